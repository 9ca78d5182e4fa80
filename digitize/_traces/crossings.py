"""Decides which trace is which where two meet."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._profiles import quantile, runs
from nervetrace.digitize._traces.curve import Curve, smooth, through
from nervetrace.digitize._traces.paths import MOST_TRACES
from nervetrace.digitize._traces.pieces import Pieces
from nervetrace.digitize._traces.tracing import Tracing

# Costs here are logarithms of odds, roughly.
_TOUCHING = 3.0  # stroke widths; a marker can carry a path across this much
_AROUND = 5.0  # stroke widths on either side of a meeting that show how the traces go on
_THREADED = 0.7  # in favour of the way that the pieces were threaded
_RECOLOUR = 12.0
_DRIFT_DIV = 0.4  # a trace usually ends within this of where it began
_SURE = 1.5
_HARMLESS = 0.12  # traces that differ by less than this share of their size may be confused
_BEAM = 400


@dataclass(frozen=True)
class Meeting:
    pair: tuple[int, int]
    y: float
    x: float
    swap_cost: float
    matters: bool


def untangle(tracing: Tracing, paths: list[Pieces]) -> tuple[list[Pieces], list[list[float]]]:
    """Exchange the rest of two paths wherever that smooths them, or returns them to their baselines.

    A peak that touches the trough above it looks like a crossing, and only the ends tell the two apart.
    Also gives, for each path, the x of the meetings that could as well go the other way.
    """
    paths, curves = list(paths), [through(path) for path in paths]
    meetings = sorted(
        (m for pair in combinations(range(len(paths)), 2) for m in _meetings(tracing, paths, curves, pair)),
        key=lambda meeting: meeting.x,
    )
    unsure: list[list[float]] = [[] for _ in paths]
    if not meetings or len(paths) > MOST_TRACES:
        return paths, unsure
    swaps, costs = _ways(tracing, curves, meetings)
    owner, since = list(range(len(paths))), [-np.inf] * len(paths)
    pieces: list[list[Pieces]] = [[] for _ in paths]
    for meeting, swapped in zip(meetings, swaps.T, strict=True):
        a, b = meeting.pair
        if meeting.matters and np.any(costs[swapped != swapped[0]] < costs[0] + _SURE):
            for strand in meeting.pair:
                unsure[owner[strand]].append(meeting.x)
        if swapped[0]:
            for strand in meeting.pair:
                path = paths[strand] = _clear_of(tracing, paths[strand], meeting.y, meeting.x)
                pieces[owner[strand]].append(path[(path.x >= since[strand]) & (path.x < meeting.x)])
                since[strand] = meeting.x
            owner[a], owner[b] = owner[b], owner[a]
    for strand, path in enumerate(paths):
        pieces[owner[strand]].append(path[path.x >= since[strand]])
    return [sum(rest, first) for first, *rest in pieces], unsure


def _meetings(
    tracing: Tracing, paths: list[Pieces], curves: list[Curve], pair: tuple[int, int]
) -> list[Meeting]:
    one, other = (curves[index] for index in pair)
    x = np.arange(max(one.x[0], other.x[0]), min(one.x[-1], other.x[-1]), 0.5)
    gap = np.minimum(other.distance(one.at(x), x), one.distance(other.at(x), x))
    apart = np.abs(one.at(x) - other.at(x))
    stretches = runs((gap < _TOUCHING * tracing.stroke) & (apart < 3 * _TOUCHING * tracing.stroke))
    closest = [first + int(apart[first : last + 1].argmin()) for first, last in stretches]
    harmless = _HARMLESS * min(np.ptp(one.y), np.ptp(other.y)) + tracing.stroke
    parted = [part.max(initial=0) > harmless for part in np.split(apart, closest)]
    meetings = []
    for number, ((first, last), at) in enumerate(zip(stretches, closest, strict=True)):
        if first > 0 and last < len(x) - 1:
            y = float(one.at(x[at]) + other.at(x[at])) / 2
            ours, theirs = (_clear_of(tracing, paths[index], y, x[at]) for index in pair)
            cost = _swap_cost(tracing, ours, theirs, x[at])
            meetings.append(Meeting(pair, y, float(x[at]), cost, parted[number] and parted[number + 1]))
    return meetings


def _clear_of(tracing: Tracing, path: Pieces, y: float, x: float) -> Pieces:
    return path[np.hypot(path.y - y, path.x - x) > 2 * tracing.stroke]


def _swap_cost(tracing: Tracing, one: Pieces, other: Pieces, x: float) -> float:
    (a, b), (c, d) = (
        (path[:cut][-max(4, np.sum(near[:cut])) :], path[cut:][: max(4, np.sum(near[cut:]))])
        for path in (one, other)
        for near, cut in [(np.abs(path.x - x) < _AROUND * tracing.stroke, np.searchsorted(path.x, x))]
    )
    if min(map(len, (a, b, c, d))) < 2:
        return np.inf
    rough = (_roughness(tracing, a + d) + _roughness(tracing, c + b)) / (
        _roughness(tracing, a + b) + _roughness(tracing, c + d)
    )
    hues = np.array([quantile(part.hue, axis=0) for part in (a, b, c, d)])
    recolour = np.linalg.norm(hues[[0, 2, 0, 2]] - hues[[3, 1, 1, 3]], axis=1) @ (1, 1, -1, -1)
    return float(np.log(rough) + _RECOLOUR * np.sign(recolour) * max(abs(recolour) - 0.1, 0) + _THREADED)


def _roughness(tracing: Tracing, path: Pieces) -> float:
    """How badly a smooth signal fits the pieces."""
    grid = np.linspace(path.x[0], path.x[-1] + 1, 40)
    weight = np.cos(path.angle) ** 2 + 0.01
    misfit = path.y - np.interp(path.x, grid, smooth(grid, path.y, path.x, weight, 0.8 * tracing.stroke))
    # At the smoother's optimum, this sum is the misfit and the penalty together.
    return float(np.sum(weight * misfit * (path.y - path.y.mean()))) + 0.04 * tracing.stroke**2


def _ways(tracing: Tracing, curves: list[Curve], meetings: list[Meeting]) -> tuple[Floats, Floats]:
    """The likeliest choices of swaps, one to a row, and their costs, best first."""
    owners, swaps, costs = np.arange(len(curves))[None], np.zeros((1, 0)), np.zeros(1)
    for meeting in meetings:
        pair, exchanged = list(meeting.pair), owners.copy()
        exchanged[:, pair] = owners[:, pair[::-1]]
        swaps = np.column_stack([np.tile(swaps, (2, 1)), np.repeat([0, 1], len(swaps))])
        owners, costs = np.vstack([owners, exchanged]), np.r_[costs, costs + meeting.swap_cost]
        best = np.argsort(costs)[:_BEAM]
        owners, swaps, costs = owners[best], swaps[best], costs[best]
    starts, ends = (
        np.array([quantile(curve.y[part]) for curve in curves]) for part in (np.s_[:30], np.s_[-30:])
    )
    costs = costs + np.log1p(((ends - starts[owners]) / (_DRIFT_DIV * tracing.division)) ** 2).sum(axis=1)
    return swaps[np.argsort(costs)], np.sort(costs)
