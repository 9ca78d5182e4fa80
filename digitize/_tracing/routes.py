"""The cheapest single path through a person's pins."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from nervetrace.analysis import Floats
from nervetrace.digitize._tracing.beads import (
    Beads,
    Indices,
    Links,
    find_beads,
    find_links,
    join,
    price,
    unseen,
)
from nervetrace.digitize._tracing.curve import Curve, near
from nervetrace.digitize._tracing.hints import claimed
from nervetrace.digitize._tracing.sheet import Sheet

# Costs of a pixel's length, on top of those of a link
_TAKEN = 0.3  # on ink that only another trace follows
_LATE = 20.0  # by which the path misses the start of its span, and so its baseline
_SHORTFALL = 2.0  # by which it misses the end
_DRIFT = 1.5  # by which it ends above or below its start
_BLANK = 2.0  # times the usual cost of bare paper, since ink earns nothing here
_SUPPLE = 0.5  # of the usual cost of bending, since pins are mostly needed on sharp waves
_FAMILIAR = 0.8  # of the cost, along the path that is being corrected
_PIN_ANGLES = np.radians([-82, -65, -45, -22, 0, 22, 45, 65, 82])
_PIN_REACH = 0.12  # share of the sweep within which a pin is linked to beads


def route(
    sheet: Sheet,
    pins: Floats,
    span: tuple[float, float],
    others: Sequence[Curve] = (),
    before: Curve | None = None,
) -> Beads:
    """Beads through every pin, across as much of a `span` of x as the ink allows."""
    beads = find_beads(sheet)
    apart = np.abs(beads.x[:, None] - pins[:, 1]).min(axis=1, initial=np.inf) > 0.05
    beads = beads[apart] + _as_beads(pins)
    order = np.argsort(beads.x, kind="stable")
    beads, is_pin = beads[order], order >= apart.sum()
    if not len(beads):
        return beads
    stops, passed = np.flatnonzero(is_pin), np.searchsorted(pins[:, 1], beads.x, side="right")

    links = join(find_links(sheet, beads), _pin_links(sheet, beads, stops))
    source, target = links.source, links.target
    mine = near(sheet, [before] if before else [], beads)
    free = mine | near(sheet, claimed(sheet, pins, others, before) if before else [], beads)
    taken = near(sheet, others, beads) & ~free
    length = np.hypot(beads.y[target] - beads.y[source], beads.x[target] - beads.x[source])
    cost = links.weighed(bend=_SUPPLE, blank=_BLANK).cost + _TAKEN * length * (taken[source] | taken[target])
    cost *= np.where(mine[source] & mine[target], _FAMILIAR, 1)
    allowed = passed[target] - is_pin[target] == passed[source]  # no link passes a pin by

    start = np.where(passed - is_pin == 0, _LATE * np.maximum(beads.x - span[0], 0), np.inf)
    end = np.where(passed == len(pins), _SHORTFALL * np.maximum(span[1] - beads.x, 0), np.inf)
    return beads[_shortest(source[allowed], target[allowed], cost[allowed], start, end, beads.y)]


def _as_beads(pins: Floats) -> Beads:
    """A bead for each direction in which the path may pass a pin."""
    pinned = unseen(*np.repeat(pins, len(_PIN_ANGLES), axis=0).T)
    pinned.angle[:] = np.tile(_PIN_ANGLES, len(pins))
    return pinned


def _pin_links(sheet: Sheet, beads: Beads, stops: Indices) -> Links:
    """Links that reach a pin off the ink, so that there is always a way."""
    distance = np.hypot(beads.y[stops, None] - beads.y, beads.x[stops, None] - beads.x)
    nearest = np.min(distance, axis=1, where=distance > 0, initial=np.inf, keepdims=True)
    reached = distance < nearest + _PIN_REACH * sheet.width
    number = np.arange(len(stops)) // len(_PIN_ANGLES)
    reached[:, stops] = number[:, None] + 1 == number
    pin, bead = np.nonzero(reached)
    return price(sheet, beads, np.minimum(stops[pin], bead), np.maximum(stops[pin], bead), dearest=np.inf)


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

    def back_from(bead: int) -> Indices:
        path = [bead]
        while previous[path[-1]] != entry:
            path.append(previous[path[-1]])
        return np.array(path[::-1])

    total = total[:entry] + end
    began = np.median(y[back_from(int(total.argmin()))[:5]])
    return back_from(int(np.argmin(total + _DRIFT * np.abs(y - began))))
