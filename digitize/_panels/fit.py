"""Lays a mapping on the printed lines of a grid, to a small fraction of a pixel."""

from dataclasses import dataclass, replace

import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._mapping import CURL_DEGREES, Mapping, as_box, curl_terms
from nervetrace.digitize._panels.ridges import Ridges, ridge_centres
from nervetrace.digitize._profiles import quantile

_FLAT_PX = 0.15  # a smaller misfit is not worth a curl
_ROUNDING_PX = 0.45  # lines that were rounded to whole pixels misfit by up to this
_CURL_GAINS = 0.5, 0.8  # the share of the misfit that a curl may leave, below and above that
_FEWEST = 50  # sightings: fewer do not fix a mapping, even within a frame
_FEWEST_OPEN = 125  # with no frame, fewer fix no perspective and no curl
_FITTING = 0.6, 0.85  # shares of the sightings that lie on an even grid, and on a curl, which can fit more
_CORNERS = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])


@dataclass(frozen=True, eq=False)
class _Sightings:
    """Stretches of line, each a division long: where they should be, and how far off they are."""

    places_div: Floats  # (n, 2)
    axes: np.ndarray  # 0 for a row, which can be off downwards, and 1 for a column
    offsets_div: Floats
    weights: Floats


def fit_grid(
    ridges: Ridges, mapping: Mapping, spans: Floats, walls: np.ndarray
) -> tuple[Mapping, Floats, bool]:
    """Move a rough mapping onto the grid.

    `spans` are the plot's edges in divisions and `walls` say which are drawn, both as (axis, side).
    Also gives the edges anew, and whether the grid is even.
    """
    inner = [np.arange(np.floor(low + 0.15) + 1, high - 0.15) for low, high in spans]
    on_lines = walls & (np.abs(spans - np.round(spans)) < 0.06)
    lines = [np.r_[each, np.round(ends[on])] for each, ends, on in zip(inner, spans, on_lines, strict=True)]
    crossings = [np.r_[each, low + 0.45, high - 0.45] for each, (low, high) in zip(inner, spans, strict=True)]
    if not all(map(len, inner)):
        return mapping, spans, True
    edges_px = mapping.to_px(
        [[(end, spans[1].mean()) for end in spans[0]], [(spans[0].mean(), end) for end in spans[1]]]
    )
    for reach_div in (0.2, 0.1, 0.05):
        parts = [
            _sight(replace(ridges, ink=ridges.grid), mapping, way, lines[way], crossings[1 - way], reach_div)
            for way in (0, 1)
        ]
        seen = _Sightings(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        if (count := np.sum(seen.weights > 0.1)) < _FEWEST:
            return mapping, spans, True
        before, is_flat = mapping, bool(not walls.all() and count < _FEWEST_OPEN)
        mapping, share = _adjust(mapping, seen, is_flat=is_flat)
        moved_px = np.abs(np.subtract(mapping.corners_px, before.corners_px)).max()
        if moved_px > min(before.px_per_div):
            return before, spans, False
        if reach_div < 0.2 and moved_px < ridges.factor and not mapping.curl:
            break
    edges = mapping.to_div(edges_px)[(0, 1), :, (0, 1)]
    for way, side in np.argwhere(walls):
        near = np.round(edges[way, side]) if on_lines[way, side] else edges[way, side]
        edges[way, side] = near + np.median(
            _sight(ridges, mapping, way, np.array([near]), inner[1 - way], 0.1)[2]
        )
    return mapping, edges, share > _FITTING[bool(mapping.curl)]


def _sight(
    ridges: Ridges, mapping: Mapping, axis: int, lines: Floats, crossings: Floats, reach_div: float
) -> tuple[np.ndarray, ...]:
    """Average the ink along each stretch of line around a crossing, and take the centre of its ridge."""
    places, profiles = ridges.across_lines(mapping, axis, lines, crossings, reach_div)
    centres, heights = ridge_centres(profiles)
    usual = quantile(heights[heights > 0.05], 0.6) if np.any(heights > 0.05) else np.inf
    weights = np.minimum(heights / usual, 1) ** 2 * (heights > 0.3 * usual)
    return places, np.full(len(places), axis), centres * ridges.factor / mapping.px_per_div[axis], weights


def _adjust(mapping: Mapping, seen: _Sightings, *, is_flat: bool) -> tuple[Mapping, float]:
    """The mapping moved onto what was seen, and the share of lines that fit."""
    if len(set(seen.axes[seen.weights > 0.1])) < 2:
        return mapping, 0.0
    size = np.array([mapping.rows, mapping.columns])
    shares = seen.places_div / size
    px_per_share = (size * mapping.px_per_div)[seen.axes]
    pick = np.eye(2)[seen.axes]
    bends = curl_terms(shares)
    # A frame may be drawn a pixel or two off its grid, so each side gets a shift of its own.
    sides = np.column_stack(
        [(seen.axes == axis) & (np.abs(shares[:, axis] - end) < 1e-6) for axis in (0, 1) for end in (0, 1)]
    )
    flat = np.einsum("na,nak->nk", pick, _perspective_terms(shares)) * px_per_share[:, None]
    flat[:, 6:] *= not is_flat
    flat = np.hstack([flat, sides * px_per_share[:, None]])
    curl = (bends[:, :, None] * pick[:, None]).reshape(len(shares), -1) * px_per_share[:, None]
    wanted_px = seen.offsets_div / size[seen.axes] * px_per_share
    if mapping.curl:
        wanted_px = wanted_px + curl @ np.ravel(mapping.curl)

    weights, misfit_px, errors = _robust_fit(flat, wanted_px, seen)
    bent: tuple = ()
    if not is_flat and misfit_px > _FLAT_PX and np.sum(seen.weights > 0.1) > curl.shape[1]:
        curled = _robust_fit(np.hstack([flat, curl]), wanted_px, seen)
        if curled[1] < _CURL_GAINS[int(misfit_px > _ROUNDING_PX)] * misfit_px:
            weights, misfit_px, errors = curled
            bent = tuple(
                (float(down), float(right)) for down, right in weights[flat.shape[1] :].reshape(-1, 2)
            )
    moved = (_CORNERS + _perspective_terms(_CORNERS.astype(float)) @ weights[:8]) * size
    corners = as_box(replace(mapping, curl=()).to_px(moved))
    pitch_px = min(mapping.px_per_div)
    fitting = (seen.weights > 0.1) & (np.abs(errors) < max(1.2, 0.03 * pitch_px))
    share = min(
        np.sum(fitting & each) / max(each.sum(), 1)
        for each in (seen.weights > 0.1) & (seen.axes == [[0], [1]])
    )
    return replace(mapping, corners_px=corners, curl=bent), float(share)


def _perspective_terms(shares: Floats) -> Floats:
    """How the eight small changes of a perspective move each point: shape (n, 2, 8)."""
    y, x = shares.T - 0.5
    one, zero = np.ones_like(y), np.zeros_like(y)
    terms = [[one, y, x, zero, zero, zero, y * y, y * x], [zero, zero, zero, one, y, x, x * y, x * x]]
    return np.moveaxis(np.array(terms), -1, 0)


def _robust_fit(terms: Floats, wanted_px: Floats, seen: _Sightings) -> tuple[Floats, float, Floats]:
    """Least squares that lets go of outliers. Gives the weights, the typical error and every error."""
    # Paper bends gently, so the more a term wiggles, the more evidence it needs.
    stiffness = np.r_[
        np.full(8, 1e-4), np.ones(4), np.repeat(3e-3 * 3.0 ** (CURL_DEGREES.sum(axis=1) - 2), 2)
    ]
    damping = np.diag(stiffness[: terms.shape[1]]) * np.abs(terms).max() ** 2
    prior = trust = seen.weights
    # Rows may bow while columns stay straight, so each has its own spread.
    groups = [np.flatnonzero((seen.axes == axis) & (prior > 0.1)) for axis in (0, 1)]
    for _ in range(5):
        weighted = terms.T * trust
        weights = np.linalg.solve(weighted @ terms + damping, weighted @ wanted_px)
        errors = wanted_px - terms @ weights
        spreads = np.array([1.48 * np.sort(np.abs(errors[each]))[len(each) // 2] for each in groups])
        trust = prior / (1 + (errors / (2.5 * np.maximum(spreads, 0.25)[seen.axes])) ** 2) ** 2
    normal = weighted @ terms
    freedom = np.trace(np.linalg.solve(normal + damping, normal)) / max(np.sum(prior > 0.1), 1)
    return (
        weights,
        float(spreads.max() / max(1 - freedom, 0.1)),
        errors,
    )  # more terms fit better by chance alone
