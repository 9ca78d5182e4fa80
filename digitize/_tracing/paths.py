"""Threads the beads of a panel into all its traces at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from nervetrace.analysis import Floats
from nervetrace.digitize._tracing.beads import Beads, Links, find_beads, find_links
from nervetrace.digitize._tracing.curve import Curve, near, runs, through
from nervetrace.digitize._tracing.sheet import Sheet, quantile, sample

MOST_TRACES = 6
ARTEFACT = 0.07  # share of the sweep that a stimulus artefact may take

_LOOSE_END = 30.0  # cost of starting or ending a trace at all
_SHORTFALL = 0.6  # of each pixel by which it misses its edge of the panel
_FAR = 0.25  # share of the sweep beyond which a miss gets no dearer, since traces may end early
_SUPPLE = 0.35  # of the usual cost of bending, for jagged or spiky traces
_OVER_DASHES = 0.15  # of the usual cost of bare paper
_OWN = 0.08  # share of the sweep's length that a trace must have to itself
_STRAY = 0.06  # and that a slanting stroke must have to be more than a letter or a marker
_CALM = 0.1  # share of its range that a noisy baseline stays within
_MARGIN_DIV = (
    0.4  # a window's tabs and scroll bar lie this near the frame, and no trace rests so near its top
)
_LEVEL, _UPRIGHT = 0.25, 1.2  # radians


@dataclass(frozen=True, eq=False)
class Threading:
    paths: list[Beads]
    dashed: bool  # whether there is a curve for comparison too
    strays: list[Beads]  # strokes that look like part of a trace, and are in none

    @property
    def unexplained(self) -> float:
        return sum(stray.worth.sum() for stray in self.strays)


def find_paths(sheet: Sheet) -> Threading:
    beads = find_beads(sheet)
    links = find_links(sheet, beads)
    stiff = _threading(sheet, beads, links, 1.0)
    if not stiff.strays or len(stiff.paths) > MOST_TRACES:
        return stiff
    supple = _threading(sheet, beads, links, _SUPPLE)
    return supple if supple.unexplained < 0.6 * stiff.unexplained else stiff


def after_artefact(sheet: Sheet, path: Beads) -> Beads:
    """Leave out the stimulus artefact: all that comes before the first level stretch, if that comes early."""
    level = np.abs(path.angle) < _LEVEL
    early = path.x[:-2] < sheet.left + ARTEFACT * sheet.width
    ahead = np.searchsorted(path.x, path.x + ARTEFACT / 2 * sheet.width, side="right")
    calm = [np.ptp(path.y[i : ahead[i]]) < _CALM * np.ptp(path.y) for i in np.flatnonzero(early)]
    for settled in (early & level[:-2] & level[1:-1] & level[2:], np.array(calm)):
        if settled.any():
            return path[int(settled.argmax()) :]
    # A response that follows at once leaves only the bend between the two.
    brief = np.flatnonzero(path.x[:-2] < sheet.left + ARTEFACT / 2 * sheet.width)
    return path[int(np.abs(path.angle[brief]).argmin()) :] if level[brief].any() else path


def is_straight(curve: Curve) -> bool:
    return bool(quantile(curve.y, 0.97) - quantile(curve.y, 0.03) < 3)


def spikes(sheet: Sheet, curve: Curve, x: Floats) -> NDArray[np.bool_]:
    """Where unbroken ink stands straight up or down from the curve."""
    reach = sheet.stroke * np.linspace(1, 2.5, 5)[:, None]
    return np.any(
        [sample(sheet.drawn, curve.at(x) + side * reach, x).min(axis=0) > 0.3 for side in (-1, 1)], axis=0
    )


def has_artefact(sheet: Sheet, curve: Curve) -> bool:
    return bool(spikes(sheet, curve, sheet.left + np.arange(sheet.stroke, ARTEFACT / 2 * sheet.width)).any())


def _threading(sheet: Sheet, beads: Beads, links: Links, stiffness: float) -> Threading:
    start, end = (
        _LOOSE_END + _SHORTFALL * np.minimum(shortfall, _FAR * sheet.width)
        for shortfall in (beads.x - sheet.left, sheet.right - beads.x)
    )
    found = thread(beads, links.weighed(bend=stiffness), start, end)
    curves: list[Curve] = []
    paths, spent = [], np.zeros(len(beads), bool)
    for path in sorted(found, key=lambda path: -path.worth.sum()):
        curve = through(path)
        if path.worth[~near(sheet, curves, path)].sum() > _OWN * sheet.width and not _is_rule(sheet, curve):
            paths.append(path)
            curves.append(curve)
        spent |= near(sheet, [curve], beads, 1.3)
    kept = [index for index, curve in enumerate(curves) if not _is_furniture(sheet, curve, curves)]
    paths, dashed = [paths[index] for index in kept], [_is_dashed(sheet, curves[index]) for index in kept]
    if all(dashed):  # then the printer is to blame
        dashed = [False] * len(paths)
    solid = [path for path, broken in zip(paths, dashed, strict=True) if not broken]
    spare = ~spent & (beads.x > sheet.left + ARTEFACT / 2 * sheet.width) & (beads.worth > 0)
    beads, links = beads[spare], links.among(spare)
    faint = _strays(sheet, beads, links.weighed(blank=_OVER_DASHES))
    return Threading(
        [after_artefact(sheet, _off_frame(sheet, _completed(sheet, path, solid))) for path in solid],
        any(dashed) or any(not is_straight(c) and _is_dashed(sheet, c) for c in map(through, faint)),
        _strays(sheet, beads, links) if faint else [],
    )


def _off_frame(sheet: Sheet, path: Beads) -> Beads:
    """Leave out an end that turns along the frame's right side."""
    on_frame = (path.x > sheet.right - 2 * sheet.stroke) & (np.abs(path.angle) > _UPRIGHT)
    return path[: max(int(on_frame.argmax()), 2)] if on_frame.any() else path


def _completed(sheet: Sheet, path: Beads, paths: list[Beads]) -> Beads:
    """A path that starts or ends on another, as superimposed traces do, runs on underneath it."""
    for other in paths:
        clear = 2 * sheet.stroke
        earlier, later = other[other.x < path.x[0] - clear], other[other.x > path.x[-1] + clear]
        if len(earlier) or len(later):
            starts_on, ends_on = near(sheet, [through(other)], path[np.array([0, -1])], 3)
            path = earlier + path if starts_on else path
            path = path + later if ends_on else path
    return path


def thread(beads: Beads, links: Links, start: Floats, end: Floats) -> list[Beads]:
    """The set of paths, however many, whose beads are worth the most above the cost of their links and ends.

    This is an assignment, and is solved exactly: each bead is given a successor, or itself if it is
    left out, or an end of its own. A bead that is given to none starts a path.
    """
    count, own = len(beads), np.arange(len(beads))
    if not count:
        return []
    cost = np.r_[links.cost - start[links.target], beads.worth - start, end]
    places = np.r_[links.source, own, own], np.r_[links.target, own, own + count]
    choices = csr_array((np.round(100 * (cost - cost.min())) + 1, places), shape=(count, 2 * count))
    successor = min_weight_full_bipartite_matching(choices)[1].tolist()
    paths = []
    for first in np.setdiff1d(own, successor).tolist():
        path = [first]
        while successor[path[-1]] < count:
            path.append(successor[path[-1]])
        paths.append(beads[np.array(path)])
    return paths


def _strays(sheet: Sheet, beads: Beads, links: Links) -> list[Beads]:
    """Long, slanting strokes among the spare beads. Scale bars, arrows and lines of text do not slant."""
    ends = np.full(len(beads), _LOOSE_END / 3)

    def slanting(path: Beads) -> float:
        steepness = np.abs(np.arctan2(np.diff(path.y), np.diff(path.x)))
        return path.worth[1:][(steepness > 0.15) & (steepness < 1.53)].sum()

    return [
        path
        for path in thread(beads, links, ends, ends)
        if (slanting(path) > _STRAY * sheet.width and np.ptp(path.y) > 0.6 * _STRAY * sheet.width)
        or (path.worth.sum() > _FAR * sheet.width and not _is_rule(sheet, through(path), _MARGIN_DIV))
    ]


def _is_rule(sheet: Sheet, curve: Curve, margin_div: float = 0) -> bool:
    """Whether this is the frame, or a line of the grid that is only a little heavier than its fellows."""
    margin = max(4, margin_div * sheet.flat.px_per_div[0])
    if np.mean(np.minimum(curve.y - sheet.top, sheet.bottom - curve.y) < margin) > 0.7:
        return True
    if curve.y.max() < sheet.top + _MARGIN_DIV * sheet.flat.px_per_div[0]:
        return True
    ruled = quantile(sample(sheet.ruled, curve.y, curve.x))
    added = quantile(sheet.across(sheet.ink, curve.y, curve.x)) - ruled
    return bool(is_straight(curve) and ruled > 0.1 and added < 0.3)


def _is_furniture(sheet: Sheet, curve: Curve, curves: list[Curve]) -> bool:
    """Whether this is a border, a scroll bar or a cursor: dead straight, and not in a response's pen."""
    responses = [other for other in curves if not is_straight(other)]
    if not responses or not is_straight(curve) or has_artefact(sheet, curve):
        return False
    darkness = [quantile(sample(sheet.drawn, each.y, each.x)) for each in (curve, *responses)]
    mass = [quantile(sheet.across(sheet.drawn, each.y, each.x)) for each in (curve, *responses)]
    return bool(
        darkness[0] < 0.4 * min(darkness[1:])
        or mass[0] < 0.4 * min(mass[1:])
        or mass[0] > 2.5 * max(mass[1:])
    )


def _is_dashed(sheet: Sheet, curve: Curve) -> bool:
    y, x = curve.evenly()
    ink = np.max([sample(sheet.ink, y + dy, x + dx) for dy, dx in ((0, 0), (1, 0), (-1, 0))], axis=0)
    gaps = runs(ink < 0.45 * quantile(ink, 0.8))
    periods = np.diff(gaps[:, 0])
    if len(periods) < 12 or np.sum(np.diff(gaps) + 1) < 0.1 * len(ink):
        return False
    return bool(np.mean(np.abs(periods / quantile(periods) - 1) < 0.25) > 0.6)
