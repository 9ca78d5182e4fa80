"""Tracing that a person steers: pins, erasures, and the path between clicked points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from nervetrace.analysis._cmap import Floats
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._origin import Origin, Sourced
from nervetrace.digitize._model import Page, Panel, Trace
from nervetrace.digitize._tracing.assemble import to_curve, to_edges, to_trace
from nervetrace.digitize._tracing.beads import (
    Beads,
    Links,
    find_beads,
    find_links,
    join,
    price,
    spacing,
    unseen,
)
from nervetrace.digitize._tracing.curve import STEP, Curve, centre, runs, through
from nervetrace.digitize._tracing.landmarks import find_markers
from nervetrace.digitize._tracing.paths import after_artefact
from nervetrace.digitize._tracing.sheet import Sheet, read_sheet

# Costs of a pixel's length, on top of those of a link
_TAKEN = 0.5  # on ink that only another trace follows
_UNINKED = 3.0  # of the last resort, a straight line between pins
_PIN_REACH = 0.12  # share of the sweep within which a pin is linked to beads


def trace_through(page: Page, panel: Panel, points_px: ArrayLike, *, follows_ink: bool = True) -> Trace:
    """The trace from the first to the last of the clicked points, along the ink or by straight lines."""
    points = np.asarray(points_px, float).reshape(-1, 2)
    sheet = read_sheet(page, panel)
    pins = _pins(sheet, points)
    if len(pins) < 2:
        raise InputError("A trace needs at least two points at different times. Click another along it.")
    if follows_ink:
        curve = centre(sheet, through(_route(sheet, pins, [], whole=False)), pins=pins)
    else:
        x = np.union1d(np.arange(pins[0, 1], pins[-1, 1], STEP), pins[:, 1])
        curve = Curve(x, np.interp(x, pins[:, 1], pins[:, 0]))
    return replace(
        to_trace(sheet, curve, [], find_markers(sheet, [curve])[0] if follows_ink else {}),
        pins_px=tuple((float(row), float(column)) for row, column in points),
        follows_ink=follows_ink,
        origin=Origin.SET,
    )


def retrace(page: Page, panel: Panel, traces: Sequence[Trace], index: int) -> Trace:
    """Follow `traces[index]` again where it misses one of its pins or crosses one of the panel's erasures.

    The rest of its path stays exactly as it was, and so does everything that a person set.
    """
    old = traces[index]
    if not old.follows_ink:
        return _keeping(old, trace_through(page, panel, old.pins_px, follows_ink=False))
    sheet = read_sheet(page, panel)
    before, pins = to_curve(sheet, old), _pins(sheet, old.pins_px)
    others = [to_curve(sheet, trace) for trace in traces if trace is not old]
    erased = read_sheet(page, replace(panel, erasures=())).ink != sheet.ink
    rows, columns = (
        np.clip(np.round(v).astype(int), 0, n - 1)
        for v, n in zip((before.y, before.x), erased.shape, strict=True)
    )
    spoilt = np.r_[pins[before.distance(*pins.T) > 0.3, 1], before.x[erased[rows, columns]]]
    if not len(spoilt):
        return old

    if old.origin is Origin.SET:  # it has no business beyond the points that were clicked
        ends = [
            (before.y[end], before.x[end])
            for end in (0, -1)
            if np.all(np.abs(pins[:, 1] - before.x[end]) > 1)
        ]
        path = _route(sheet, _in_order(np.vstack([pins, *ends])), others, whole=False)
    else:
        path = _route(sheet, pins, others, whole=True, before=before)
    if len(path) < 2:
        return old
    fresh = centre(sheet, through(path), others, pins)
    curve, source = _splice(
        sheet, before, fresh if old.origin is Origin.SET else to_edges(sheet, fresh), spoilt
    )
    new = to_trace(sheet, curve, others, find_markers(sheet, [curve, *others], count=1)[0])
    kept = source >= 0
    for name in ("path_px", "confidence", "clipped", "bridged"):
        getattr(new, name)[kept] = getattr(old, name)[source[kept]]
    return _keeping(old, _with_unmoved_landmarks(sheet, old, new))


def _pins(sheet: Sheet, points_px: ArrayLike) -> Floats:
    points = np.asarray(points_px, float).reshape(-1, 2)
    if not np.isfinite(points).all():
        raise InputError("A point of the trace has no place on the picture. Remove it and click again.")
    height, width = sheet.ink.shape
    return _in_order(np.clip(sheet.flat.from_page(points), (-height, 0), (2 * height, width - 1)))


def _in_order(pins: Floats) -> Floats:
    """By time. Of pins at one time, the latest counts."""
    superseded = np.triu(np.abs(pins[:, 1, None] - pins[:, 1]) < STEP, 1).any(axis=1)
    return pins[~superseded][np.argsort(pins[~superseded, 1])]


def _route(
    sheet: Sheet, pins: Floats, others: Sequence[Curve], *, whole: bool, before: Curve | None = None
) -> Beads:
    """The cheapest path through every pin: across the `whole` panel, or from the first pin to the last."""
    beads = find_beads(sheet)
    beads = beads[np.abs(beads.x[:, None] - pins[:, 1]).min(axis=1, initial=np.inf) > 0.2]
    pinned = _as_beads(sheet, beads, pins)
    is_pin = np.r_[np.zeros(len(beads), bool), np.ones(len(pins), bool)]
    order = np.argsort(np.r_[beads.x, pinned.x], kind="stable")
    beads, is_pin = (beads + pinned)[order], is_pin[order]
    stops, stage = np.flatnonzero(is_pin), np.cumsum(is_pin)

    links = join(find_links(sheet, beads), _pin_links(sheet, beads, stops))
    length = np.hypot(*(v[links.target] - v[links.source] for v in (beads.y, beads.x)))
    mine, taken = (_near(sheet, curves, beads) for curves in ([before] if before else [], others))
    cost = links.cost + _TAKEN * length * np.maximum(
        *((taken & ~mine)[end] for end in (links.source, links.target))
    )
    cost *= np.where(mine[links.source] & mine[links.target], 0.5, 1)
    allowed = stage[links.target] - is_pin[links.target] == stage[links.source]  # no link passes a pin by

    entry, leave, each = len(beads), len(beads) + 1, np.arange(len(beads))
    first, last = (each[stage - is_pin == 0], each[stage == len(pins)]) if whole else (stops[:1], stops[-1:])
    graph = _cheapest(
        join(
            Links(links.source[allowed], links.target[allowed], cost[allowed]),
            Links(
                np.full(len(first), entry),
                first,
                1 + _UNINKED * np.abs(beads.x[first] - (before.x[0] if before else 0)),
            ),
            Links(
                last,
                np.full(len(last), leave),
                1 + _UNINKED * np.maximum((before.x[-1] if before else 0) - beads.x[last], 0),
            ),
        ),
        len(beads) + 2,
    )
    previous = dijkstra(graph, indices=entry, return_predecessors=True)[1]
    path = [previous[leave]]
    while 0 <= path[-1] < entry:
        path.append(previous[path[-1]])
    found = beads[np.array(path[-2::-1], int)]
    settled = after_artefact(sheet, found) if whole and len(found) > 3 else found
    return settled if len(settled) and np.all(pins[:, 1] >= settled.x[0]) else found


def _as_beads(sheet: Sheet, beads: Beads, pins: Floats) -> Beads:
    """Each pin runs the way of the stroke that it is on, or else the way of its neighbours."""
    pinned = unseen(*pins.T)
    if len(pins) > 1:
        pinned.angle[:] = np.arctan2(*np.gradient(pins, axis=0).T)
    if len(beads):
        distance = np.hypot(*(pins.T[:, :, None] - np.array([beads.y, beads.x])[:, None]))
        on_stroke = distance.min(axis=1) < 1.5 * spacing(sheet)
        pinned.angle[on_stroke] = beads.angle[distance.argmin(axis=1)][on_stroke]
    return pinned


def _pin_links(sheet: Sheet, beads: Beads, stops: NDArray[np.intp]) -> Links:
    """Links that reach a pin off the ink, so that there is always a way."""
    distance = np.hypot(beads.y[stops, None] - beads.y, beads.x[stops, None] - beads.x)
    nearest = np.min(distance, axis=1, where=distance > 0, initial=np.inf, keepdims=True)
    pin, bead = np.nonzero((distance > 0) & (distance < nearest + _PIN_REACH * sheet.width))
    source = np.r_[np.minimum(stops[pin], bead), stops[:-1]]
    target = np.r_[np.maximum(stops[pin], bead), stops[1:]]
    return price(sheet, beads, source, target, dearest=np.inf)


def _near(sheet: Sheet, curves: Sequence[Curve], beads: Beads) -> NDArray[np.bool_]:
    near = np.zeros(len(beads), bool)
    for curve in curves:
        near |= curve.distance(beads.y, beads.x) < sheet.stroke
    return near


def _cheapest(links: Links, count: int) -> csr_array:
    """As a matrix, which would add up links that were found twice."""
    order = np.argsort(links.cost)
    once = order[np.unique((links.source * count + links.target)[order], return_index=True)[1]]
    return csr_array((links.cost[once], (links.source[once], links.target[once])), shape=(count, count))


def _splice(sheet: Sheet, before: Curve, fresh: Curve, spoilt: Floats) -> tuple[Curve, NDArray[np.intp]]:
    """Take from `fresh` each stretch that leaves `before` around a spoilt place.

    Also gives the index in `before` of each sample that comes from it, and -1 for the others.
    """
    apart = before.distance(fresh.y, fresh.x) > 0.25
    apart[np.clip(np.searchsorted(fresh.x, spoilt), 0, len(apart) - 1)] = True
    margin = round(sheet.stroke / STEP)
    apart = np.convolve(apart, np.ones(2 * margin + 1))[margin:-margin] > 0
    taken, kept = np.zeros(len(fresh.x), bool), np.ones(len(before.x), bool)
    for first, last in runs(apart):
        start, end = fresh.x[first] if first else -np.inf, fresh.x[last] if last < len(apart) - 1 else np.inf
        if np.any((spoilt >= start) & (spoilt <= end)):
            taken[first : last + 1] = True
            kept &= (before.x < start - STEP / 2) | (before.x > end + STEP / 2)
    x, y = np.r_[before.x[kept], fresh.x[taken]], np.r_[before.y[kept], fresh.y[taken]]
    order = np.argsort(x)
    source = np.r_[np.flatnonzero(kept), np.full(taken.sum(), -1)]
    return Curve(x[order], y[order], fresh.scatter), source[order]


def _with_unmoved_landmarks(sheet: Sheet, old: Trace, new: Trace) -> Trace:
    """A marker or a baseline that is found again where it was stays exactly there."""

    def steady(
        was: Sourced[tuple[float, float]] | None, now: Sourced[tuple[float, float]]
    ) -> Sourced[tuple[float, float]]:
        return was if was and np.hypot(*np.subtract(was.value, now.value)) < sheet.stroke / 2 else now

    markers = {name: steady(old.markers_px.get(name), point) for name, point in new.markers_px.items()}
    moved = np.ptp(sheet.flat.from_page([old.baseline_px.value, new.baseline_px.value])[:, 0]) > 0.3
    return replace(new, markers_px=markers, baseline_px=new.baseline_px if moved else old.baseline_px)


def _keeping(old: Trace, new: Trace) -> Trace:
    """The new path, with all that a person set on the old one."""
    set_markers = {name: point for name, point in old.markers_px.items() if point.origin is Origin.SET}
    return replace(
        new,
        baseline_px=old.baseline_px if old.baseline_px.origin is Origin.SET else new.baseline_px,
        markers_px=new.markers_px | set_markers,
        pins_px=old.pins_px,
        origin=old.origin,
        mv_scale=old.mv_scale,
        doubts=old.doubts,
    )
