"""Lays a mapping on the printed lines of a grid, to a small fraction of a pixel."""

from dataclasses import dataclass, replace

import numpy as np

from nervetrace.analysis import Doubt, Floats
from nervetrace.digitize._mapping import CURL_DEGREES, Mapping, as_box, curl_terms
from nervetrace.digitize._model import Page, Panel
from nervetrace.digitize._panels.edges import Axis
from nervetrace.digitize._panels.grid import Grid
from nervetrace.digitize._panels.patch import Patch, ridge_centres
from nervetrace.digitize._panels.sheet import Sheet
from nervetrace.digitize._panels.skipped import divisions_a_cell

_FINEST_PX_PER_DIV = 70  # a larger picture is shrunk towards this, as it adds time and no precision
_ON_LINE_DIV = 0.03  # an edge this close to a grid line's place is that line
_FLAT_PX = 0.15  # a smaller misfit is not worth a curl
_ROUNDING_PX = 0.45  # lines that were rounded to whole pixels misfit by up to this
_CURL_GAINS = 0.5, 0.8  # the share of the misfit that a curl may leave, below and above that
_WORST_MISFIT_DIV = 0.025
_FEWEST_SEEN, _WELL_SEEN = 0.35, 0.55  # shares of the stretches of line that lie where they should
_FEWEST_DIVISIONS = 4
_MOST_DIVISIONS = 20.5  # no machine prints more, so a finer grid is a minor one
_TALLEST_CELL = 2.5  # widths: the columns of a narrower one are probably minor lines
_CORNERS = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])


@dataclass(frozen=True, eq=False)
class _Sightings:
    """Stretches of line, each a division long: where they should be, and how far off they are."""

    places_div: Floats  # (n, 2)
    axes: np.ndarray  # 0 for a row, which can be off downwards, and 1 for a column
    offsets_div: Floats
    weights: Floats
    clear: np.ndarray  # a crossing that no trace or label hides, so its line must show


def fit_grid(page: Page, sheet: Sheet, grid: Grid) -> Panel | None:
    """The panel of a rough grid, or None if the lines are not where it expects them."""
    axes = grid.rows, grid.columns
    spans = np.array([_span_div(axis) for axis in axes])  # (axis, side), counted from the first line
    start = np.round(spans)
    size = start[:, 1] - start[:, 0]
    box = np.array([_place(axis, ends) for axis, ends in zip(axes, start, strict=True)])
    if size.min() < _FEWEST_DIVISIONS:
        return None
    mapping = Mapping.through(lambda shares: sheet.to_page(box[:, 0] + shares * np.ptp(box, axis=1)), *size)
    spans -= start[:, :1]
    pitch_px = min(mapping.px_per_div)
    patch = Patch.around(
        page, np.array(mapping.corners_px), pitch_px, max(1, int(pitch_px / _FINEST_PX_PER_DIV))
    )

    inner = [np.arange(np.floor(low + 0.1) + 1, high - 0.1) for low, high in spans]
    lines = [
        np.r_[
            each, np.round(ends[np.array(axis.framed) & (np.abs(ends - np.round(ends)) < 2 * _ON_LINE_DIV)])
        ]
        for each, ends, axis in zip(inner, spans, axes, strict=True)
    ]
    stretches = [np.r_[each, low + 0.45, high - 0.45] for each, (low, high) in zip(inner, spans, strict=True)]
    for reach_div in (0.12, 0.07):
        before = mapping
        mapping, _, seen = _adjust(mapping, _sight(patch, mapping, lines, stretches, reach_div))
        moved_px = np.abs(np.subtract(mapping.corners_px, before.corners_px)).max()
        if seen < _FEWEST_SEEN / 2 or moved_px > pitch_px:
            return None
        if moved_px < 3 * patch.factor and not mapping.curl:
            break
    for index, axis in enumerate(axes):
        for side in (0, 1):
            spans[index, side] = _edge(patch, mapping, index, spans[index, side], inner, axis.framed[side])
    lines = [np.arange(np.ceil(low), np.floor(high) + 1) for low, high in spans]
    mapping, misfit_div, seen = _adjust(mapping, _sight(patch, mapping, lines, stretches, 0.05))
    if seen < _FEWEST_SEEN or misfit_div > 2 * _WORST_MISFIT_DIV:
        return None

    offset = np.ceil(spans[:, 0]) - spans[:, 0]
    mapping = mapping.reframed(spans[(0, 1), _CORNERS])
    parts = divisions_a_cell(patch, mapping, offset)
    if parts.min() == 1:  # lines between both rows and columns may be a heavy minor grid
        rows, columns = (parts * (mapping.rows, mapping.columns)).tolist()
        mapping, offset = replace(mapping, rows=rows, columns=columns), offset * parts % 1
    reasons = {
        Doubt(
            "faint-grid", "division", "The grid is faint or uneven. Check that the drawn grid lies on it."
        ): (seen < _WELL_SEEN or misfit_div > _WORST_MISFIT_DIV),
        Doubt(
            "no-left-edge",
            "time_zero",
            "The grid has no clear left edge. Check that time zero is at the stimulus.",
        ): (not grid.columns.framed[0] and (offset[1] or grid.columns.framed[1])),
        Doubt(
            "partial-grid", "frame", "The plot goes on beyond the grid that was found. Check its corners."
        ): grid.is_partial,
        Doubt(
            "finer-lines", "division", "Each cell holds finer lines. Check that one cell is one division."
        ): parts.min() > 1,
        Doubt(
            "fine-grid", "division", "The grid is very fine. Check that one of its cells is one division."
        ): (
            max(mapping.rows, mapping.columns) > _MOST_DIVISIONS
            or mapping.px_per_div[0] > _TALLEST_CELL * mapping.px_per_div[1]
        ),
    }
    doubts = tuple(doubt for doubt, holds in reasons.items() if holds)
    return Panel(page.number, mapping, grid_offset_div=(float(offset[0]), float(offset[1])), doubts=doubts)


def _span_div(axis: Axis) -> Floats:
    places, pitch = axis.lines.places, axis.lines.pitch
    return np.array(
        [(axis.edges[0] - places[0]) / pitch, len(places) - 1 + (axis.edges[1] - places[-1]) / pitch]
    )


def _place(axis: Axis, lines_div: Floats) -> Floats:
    places = axis.lines.places
    return np.polyval(np.polyfit(np.arange(len(places)), places, 1), lines_div)


def _sight(
    patch: Patch, mapping: Mapping, lines: list[Floats], crossings: list[Floats], reach_div: float
) -> _Sightings:
    parts = [
        _sight_lines(patch, mapping, axis, lines[axis], crossings[1 - axis], reach_div) for axis in (0, 1)
    ]
    return _Sightings(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _sight_lines(
    patch: Patch, mapping: Mapping, axis: int, lines: Floats, crossings: Floats, reach_div: float
) -> tuple[np.ndarray, ...]:
    """Average the ink along each stretch of line around a crossing, and take the centre of its ridge."""
    px_per_div = np.array(mapping.px_per_div) / patch.factor
    places, profiles = patch.across_lines(mapping, axis, lines, crossings, reach_div)
    centre, heights = ridge_centres(profiles)
    grain = np.median(np.abs(profiles[:, 0] - profiles[:, -1]))
    # A stretch much heavier than its fellows has a trace or a label on it. A frame has its own weight.
    own = np.median(heights.reshape(len(lines), -1), axis=1)
    typical = np.sort(own)[len(own) // 3]
    is_frame = (lines < 0.1) | (lines > (mapping.rows, mapping.columns)[axis] - 0.1)
    ratio = heights / np.repeat(np.maximum(np.where(is_frame, own, typical), 1e-6), len(crossings))
    weights = (heights > max(0.25 * typical, 2.5 * grain, 0.1)) / (1 + (2 * np.maximum(ratio - 1, 0)) ** 4)
    clear = np.all(places % 1 == 0, axis=1) & ((ratio < 1.8) | (heights < 0.1))
    return places, np.full(len(places), axis), centre / px_per_div[axis], weights, clear


def _edge(
    patch: Patch, mapping: Mapping, axis: int, rough: float, lines: list[Floats], framed: bool
) -> float:
    """Where an edge lies, in divisions."""
    if framed and abs(rough - round(rough)) > _ON_LINE_DIV / 2:
        rough += np.median(_sight_lines(patch, mapping, axis, np.array([rough]), lines[1 - axis], 0.1)[2])
    slack = max(_ON_LINE_DIV if framed else 3 * _ON_LINE_DIV, 1.5 * patch.factor / mapping.px_per_div[axis])
    return float(round(rough) if abs(rough - round(rough)) < slack else rough)


def _adjust(mapping: Mapping, seen: _Sightings) -> tuple[Mapping, float, float]:
    """The mapping moved onto what was seen, its misfit in divisions, and the share of lines that fit."""
    if len(set(seen.axes[seen.weights > 0.1])) < 2:
        return mapping, np.inf, 0.0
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
    flat = np.hstack([flat, sides * px_per_share[:, None]])
    curl = (bends[:, :, None] * pick[:, None]).reshape(len(shares), -1) * px_per_share[:, None]
    wanted_px = seen.offsets_div / size[seen.axes] * px_per_share
    if mapping.curl:
        wanted_px = wanted_px + curl @ np.ravel(mapping.curl)

    weights, misfit_px, errors = _robust_fit(flat, wanted_px, seen)
    bent: tuple = ()
    if misfit_px > _FLAT_PX and np.sum(seen.weights > 0.1) > curl.shape[1]:
        curled = _robust_fit(np.hstack([flat, curl]), wanted_px, seen)
        if curled[1] < _CURL_GAINS[int(misfit_px > _ROUNDING_PX)] * misfit_px:
            weights, misfit_px, errors = curled
            bent = tuple(
                (float(down), float(right)) for down, right in weights[flat.shape[1] :].reshape(-1, 2)
            )
    moved = (_CORNERS + _perspective_terms(_CORNERS.astype(float)) @ weights[:8]) * size
    corners = as_box(replace(mapping, curl=()).to_px(moved))
    pitch_px = min(mapping.px_per_div)
    fitting = (seen.weights > 0.1) & (np.abs(errors) < max(0.8, 0.015 * pitch_px))
    share = min(np.sum(fitting & each) / (each.sum() + 2) for each in seen.clear & (seen.axes == [[0], [1]]))
    return replace(mapping, corners_px=corners, curl=bent), misfit_px / pitch_px, float(share)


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
