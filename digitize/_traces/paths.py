"""Threads the pieces of a panel into all its traces at once."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from nervetrace.analysis import Floats
from nervetrace.digitize._traces.curve import Curve, near, through
from nervetrace.digitize._traces.pieces import Links, Pieces, find_links, find_pieces
from nervetrace.digitize._traces.tracing import Tracing, sample

MOST_TRACES = 6
ARTEFACT = 0.07  # share of the sweep that a stimulus artefact may take

_LOOSE_END = 30.0  # cost of starting or ending a trace at all
_SHORTFALL = 0.6  # of each pixel by which it misses its edge of the panel
_FAR = 0.25  # share of the sweep beyond which a miss gets no dearer, since traces may end early
_SPARE = 0.02  # share of the sweep: more ink than this left over calls for a second try
_SUPPLE = 0.3  # of the usual cost of bending, for jagged or spiky traces
_OWN = 0.08  # share of the sweep's length that a trace must have to itself
_STRAY = 0.06  # and that a slanting stroke must have to be more than a letter or a marker
_CALM = 0.1  # share of its range that a noisy baseline stays within
_SURE_STRAIGHT, _SURE_CURVED = 0.4, 0.15  # shares of a trace that the network must be sure of
_LEVEL, _UPRIGHT = 0.25, 1.2  # radians


@dataclass(frozen=True, eq=False)
class Threading:
    paths: list[Pieces]
    strays: list[Pieces]  # strokes that look like part of a trace, and are in none
    unexplained: float  # the length of trace ink that is in none


def find_paths(tracing: Tracing) -> Threading:
    pieces = find_pieces(tracing)
    links = find_links(tracing, pieces)
    stiff = _threading(tracing, pieces, links, 1.0)
    if stiff.unexplained < _SPARE * tracing.width or len(stiff.paths) > MOST_TRACES:
        return stiff
    supple = _threading(tracing, pieces, links, _SUPPLE)
    return supple if supple.unexplained < 0.75 * stiff.unexplained else stiff


def after_artefact(tracing: Tracing, path: Pieces) -> Pieces:
    """Leave out the stimulus artefact: all that comes before the first level stretch, if that comes early."""
    left_frame = np.flatnonzero(
        (path.worth == 0)
        & (path.x < tracing.left + 1.5 * ARTEFACT * tracing.width)
        & (path.y > tracing.bottom - 1)
    )
    path = path[min(left_frame.max(initial=-1) + 1, max(len(path) - 3, 0)) :]  # its bottom is no baseline
    level = np.abs(path.angle) < _LEVEL
    early = path.x[:-2] < tracing.left + ARTEFACT * tracing.width * (1.5 if left_frame.size else 1)
    ahead = np.searchsorted(path.x, path.x + ARTEFACT / 2 * tracing.width, side="right")
    calm = [np.ptp(path.y[i : ahead[i]]) < _CALM * np.ptp(path.y) for i in np.flatnonzero(early)]
    for settled in (early & level[:-2] & level[1:-1] & level[2:], np.array(calm)):
        if settled.any():
            return path[int(settled.argmax()) :]
    # A response that follows at once leaves only the bend between the two.
    brief = np.flatnonzero(path.x[:-2] < tracing.left + ARTEFACT / 2 * tracing.width)
    return path[int(np.abs(path.angle[brief]).argmin()) :] if level[brief].any() else path


def _threading(tracing: Tracing, pieces: Pieces, links: Links, stiffness: float) -> Threading:
    start, end = (
        _LOOSE_END + _SHORTFALL * np.minimum(shortfall, _FAR * tracing.width)
        for shortfall in (pieces.x - tracing.left, tracing.right - pieces.x)
    )
    found = thread(pieces, links.weighed(bend=stiffness), start, end)
    curves: list[Curve] = []
    paths, spent = [], np.zeros(len(pieces), bool)
    for path in sorted(found, key=lambda path: -path.worth.sum()):
        curve = through(path)
        if path.worth[~near(tracing, curves, path)].sum() > _OWN * tracing.width and not _is_ruled(
            tracing, curve
        ):
            paths.append(path)
            curves.append(curve)
        spent |= near(tracing, [curve], pieces, 1.3)
    spare = ~spent & (pieces.x > tracing.left + ARTEFACT * tracing.width) & (pieces.worth > 0)
    return Threading(
        [after_artefact(tracing, _off_frame(tracing, _completed(tracing, path, paths))) for path in paths],
        _strays(tracing, pieces[spare], links.among(spare)),
        float(pieces.worth[spare].sum()),
    )


def _off_frame(tracing: Tracing, path: Pieces) -> Pieces:
    """Leave out an end that turns along the frame's right side."""
    on_frame = (path.x > tracing.right - 2 * tracing.stroke) & (np.abs(path.angle) > _UPRIGHT)
    return path[: max(int(on_frame.argmax()), 2)] if on_frame.any() else path


def _completed(tracing: Tracing, path: Pieces, paths: list[Pieces]) -> Pieces:
    """A path that starts or ends on another, as superimposed traces do, runs on underneath it."""
    for other in paths:
        clear = 2 * tracing.stroke
        earlier, later = other[other.x < path.x[0] - clear], other[other.x > path.x[-1] + clear]
        if len(earlier) or len(later):
            starts_on, ends_on = near(tracing, [through(other)], path[np.array([0, -1])], 3)
            path = earlier + path if starts_on else path
            path = path + later if ends_on else path
    return path


def thread(pieces: Pieces, links: Links, start: Floats, end: Floats) -> list[Pieces]:
    """The set of paths, however many, whose pieces are worth the most above the cost of their links and ends.

    This is an assignment, and is solved exactly: each piece is given a successor, or itself if it is
    left out, or an end of its own. A piece that is given to none starts a path.
    """
    count, own = len(pieces), np.arange(len(pieces))
    if not count:
        return []
    cost = np.r_[links.cost - start[links.target], pieces.worth - start, end]
    places = np.r_[links.source, own, own], np.r_[links.target, own, own + count]
    choices = csr_array((np.round(10 * (cost - cost.min())) + 1, places), shape=(count, 2 * count))
    successor = min_weight_full_bipartite_matching(choices)[1].tolist()
    paths = []
    for first in np.setdiff1d(own, successor).tolist():
        path = [first]
        while successor[path[-1]] < count:
            path.append(successor[path[-1]])
        paths.append(pieces[np.array(path)])
    return paths


def _strays(tracing: Tracing, pieces: Pieces, links: Links) -> list[Pieces]:
    """Long, slanting strokes among the spare pieces. A straight one is the shaft of an arrow."""
    if pieces.worth.sum() <= _STRAY * tracing.width:
        return []
    ends = np.full(len(pieces), _LOOSE_END / 3)

    def slanting(path: Pieces) -> float:
        steepness = np.abs(np.arctan2(np.diff(path.y), np.diff(path.x)))
        return path.worth[1:][(steepness > 0.15) & (steepness < 1.53)].sum()

    return [
        path
        for path in thread(pieces, links, ends, ends)
        if (
            slanting(path) > _STRAY * tracing.width
            and np.ptp(path.y) > 0.6 * _STRAY * tracing.width
            and np.std(path.angle) > _LEVEL / 2
        )
        or (path.worth.sum() > _FAR * tracing.width and not _is_ruled(tracing, through(path)))
    ]


def _is_ruled(tracing: Tracing, curve: Curve) -> bool:
    """Whether this is a ruled line, or a fold or a streak, which runs on past both sides of the frame."""
    if np.mean(np.minimum(curve.y - tracing.top, tracing.bottom - curve.y) < 6) > 0.7:
        return True
    kinds = tracing.kinds
    sure = sample(kinds.trace, curve.y, curve.x) + sample(kinds.dashed, curve.y, curve.x)
    is_straight = np.std(curve.y - np.polyval(np.polyfit(curve.x, curve.y, 1), curve.x)) < 1
    if np.mean(sure > 128) < (_SURE_STRAIGHT if is_straight else _SURE_CURVED):
        return True
    if is_straight and sample(kinds.grid, curve.y, curve.x).mean() > 1.5 * sure.mean():  # a heavier row
        return True
    outside = np.arange(4, 14)
    ends = [(curve.y[0], tracing.flat.origin[1] - outside), (curve.y[-1], tracing.right + outside)]
    beyond = [sample(tracing.ink, y + np.arange(-3, 4)[:, None], x).max(axis=0).min() for y, x in ends]
    if is_straight and curve.x[0] > tracing.left + tracing.width / 2:  # it only runs beside a trace's tail
        return True
    is_late = curve.x[0] > tracing.left + _FAR * tracing.width
    return bool(np.ptp(curve.y) < 0.3 * tracing.division and min(beyond[int(is_late) :]) > 0.25)
