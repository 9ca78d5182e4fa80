"""The cheapest single path through a person's pins."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from nervetrace.analysis import Floats
from nervetrace.digitize._traces.curve import Curve, near
from nervetrace.digitize._traces.hints import BARE, claimed
from nervetrace.digitize._traces.pieces import (
    Indices,
    Links,
    Pieces,
    find_links,
    find_pieces,
    join,
    price,
    unseen,
)
from nervetrace.digitize._traces.tracing import Tracing, sample

# Costs of a pixel's length, on top of those of a link
_TAKEN = 0.3  # on ink that only another trace follows
_LATE = 20.0  # by which the path misses the start of its span, and so its baseline
_SHORTFALL = 2.0  # by which it misses the end
_DRIFT = 1.5  # by which it ends above or below its start
_BLANK = 2.0  # times the usual cost of bare paper, since ink earns nothing here
_SUPPLE = 0.5  # of the usual cost of bending, since pins are mostly needed on sharp waves
_FAMILIAR = 0.8  # of the cost, along the path that is being corrected
_DEAREST_LEAP = 600.0  # a person has said that the trace goes on, so any gap may be crossed
_OLD_BEND = 30.0  # the most that a bend costs which the path has taken before
_ONWARD = 0.3  # share of the sweep that it may leap from its old end
_PIN_ANGLES = np.radians([-82, -65, -45, -22, 0, 22, 45, 65, 82])
_SWING = 1.0  # for a link that leaves a pin on bare paper upright
_PIN_REACH = 0.12  # share of the sweep within which a pin is linked to pieces


def route(
    tracing: Tracing,
    pins: Floats,
    span: tuple[float, float],
    others: Sequence[Curve] = (),
    before: Curve | None = None,
) -> Pieces:
    """Pieces through every pin, across as much of a `span` of x as the ink allows."""
    pieces = find_pieces(tracing)
    apart = np.abs(pieces.x[:, None] - pins[:, 1]).min(axis=1, initial=np.inf) > 0.05
    pieces = pieces[apart] + _as_pieces(pins)
    order = np.argsort(pieces.x, kind="stable")
    pieces, is_pin = pieces[order], order >= apart.sum()
    if not len(pieces):
        return pieces
    stops, passed = np.flatnonzero(is_pin), np.searchsorted(pins[:, 1], pieces.x, side="right")

    mine = near(tracing, [before] if before else [], pieces)
    links = join(
        _old_links(tracing, pieces, np.flatnonzero(mine & ~is_pin)),
        find_links(tracing, pieces, _DEAREST_LEAP),
        _pin_links(tracing, pieces, stops, mine),
    )
    source, target = links.source, links.target
    free = mine | near(tracing, claimed(tracing, pins, others, before) if before else [], pieces)
    taken = near(tracing, others, pieces) & ~free
    length = np.hypot(pieces.y[target] - pieces.y[source], pieces.x[target] - pieces.x[source])
    cost = links.weighed(bend=_SUPPLE, blank=_BLANK).cost + _TAKEN * length * (taken[source] | taken[target])
    cost *= np.where(mine[source] & mine[target], _FAMILIAR, 1)
    allowed = passed[target] - is_pin[target] == passed[source]  # no link passes a pin by

    start = np.where(passed - is_pin == 0, _LATE * np.maximum(pieces.x - span[0], 0), np.inf)
    end = np.where(passed == len(pins), _SHORTFALL * np.maximum(span[1] - pieces.x, 0), np.inf)
    return pieces[_shortest(source[allowed], target[allowed], cost[allowed], start, end, pieces.y)]


def _as_pieces(pins: Floats) -> Pieces:
    """A piece for each direction in which the path may pass a pin."""
    pinned = unseen(*np.repeat(pins, len(_PIN_ANGLES), axis=0).T)
    pinned.angle[:] = np.tile(_PIN_ANGLES, len(pins))
    return pinned


def _old_links(tracing: Tracing, pieces: Pieces, own: Indices) -> Links:
    """The way that the path took before stays open, so that a pin never costs a part that was right."""
    source, target = (
        np.concatenate(ends) for ends in zip(*((own[:-n], own[n:]) for n in (1, 2, 3)), strict=True)
    )
    if len(own):  # and where it stopped at a gap, it may go on
        gap = np.hypot(pieces.y - pieces.y[own[-1]], pieces.x - pieces.x[own[-1]])
        later = np.flatnonzero((np.arange(len(pieces)) > own[-1]) & (gap < _ONWARD * tracing.width))
        source, target = np.r_[source, np.full(len(later), own[-1])], np.r_[target, later]
    links = price(tracing, pieces, source, target, dearest=np.inf)
    bend = np.minimum(links.bend, _OLD_BEND)
    return Links(links.source, links.target, links.cost - links.bend + bend, bend, links.blank)


def _pin_links(tracing: Tracing, pieces: Pieces, stops: Indices, mine: NDArray[np.bool_]) -> Links:
    """Links that reach a pin off the ink, so that there is always a way."""
    distance = np.hypot(pieces.y[stops, None] - pieces.y, pieces.x[stops, None] - pieces.x)
    nearest = np.min(distance, axis=1, where=distance > 0, initial=np.inf, keepdims=True)
    reached = distance < nearest + _PIN_REACH * tracing.width
    reached |= mine & (np.abs(pieces.x[stops, None] - pieces.x) < _PIN_REACH * tracing.width)
    number = np.arange(len(stops)) // len(_PIN_ANGLES)
    reached[:, stops] = number[:, None] + 1 == number
    pin, piece = np.nonzero(reached)
    links = price(
        tracing, pieces, np.minimum(stops[pin], piece), np.maximum(stops[pin], piece), dearest=np.inf
    )
    # On bare paper nothing shows the direction, and a steep one would swing out to gather stray ink.
    is_bare = sample(tracing.ink, pieces.y[stops], pieces.x[stops]) < BARE
    swing = is_bare[pin] * distance[pin, piece] * np.sin(pieces.angle[stops[pin]]) ** 2
    return replace(links, cost=links.cost + _SWING * swing)


def _shortest(
    source: Indices, target: Indices, cost: Floats, start: Floats, end: Floats, y: Floats
) -> Indices:
    entry, first = len(start), np.flatnonzero(np.isfinite(start))
    source, target = np.r_[source, np.full(len(first), entry)], np.r_[target, first]
    once = np.unique(source * entry + target, return_index=True)[1]  # a matrix would add up repeated links
    graph = csr_array(
        (np.r_[cost, start[first] + 1][once], (source[once], target[once])), shape=(entry + 1,) * 2
    )
    total, previous = dijkstra(graph, indices=entry, return_predecessors=True)

    def back_from(piece: int) -> Indices:
        path = [piece]
        while previous[path[-1]] != entry:
            path.append(previous[path[-1]])
        return np.array(path[::-1])

    total = total[:entry] + end
    began = np.median(y[back_from(int(total.argmin()))[:5]])
    return back_from(int(np.argmin(total + _DRIFT * np.abs(y - began))))
