"""Tracing that a person steers: pins, erasures, and the path between clicked points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import Floats, InputError, Origin
from nervetrace.digitize._model import Page, Panel, Trace
from nervetrace.digitize._profiles import runs
from nervetrace.digitize._traces.assemble import to_curve, to_edges, to_trace
from nervetrace.digitize._traces.curve import STEP, Curve, centre, through
from nervetrace.digitize._traces.hints import with_missed_ink, without_refused
from nervetrace.digitize._traces.landmarks import find_markers
from nervetrace.digitize._traces.paths import ARTEFACT, after_artefact
from nervetrace.digitize._traces.pieces import Indices
from nervetrace.digitize._traces.routes import route
from nervetrace.digitize._traces.tracing import Tracing, read_tracing, sample

_SAME_PX = 0.3  # of the tracing; a path or a baseline that moves less has not moved


def trace_through(page: Page, panel: Panel, points_px: ArrayLike, *, follows_ink: bool = True) -> Trace:
    """The trace through clicked points.

    Along the ink it runs on to both ends of its stroke, so one point is enough. Straight lines run from the
    first point to the last.
    """
    tracing = read_tracing(page, panel)
    pins = _pins(tracing, points_px)
    if follows_ink and len(pins):
        curve = _follow(tracing, pins, (tracing.left + ARTEFACT / 3 * tracing.width, tracing.right))
    elif len(pins) > 1:
        x = np.union1d(np.arange(pins[0, 1], pins[-1, 1], STEP), pins[:, 1])
        curve = Curve(x, np.interp(x, pins[:, 1], pins[:, 0]))
    else:
        curve = None
    if curve is None:
        raise InputError("That is too little to draw a trace through. Click more points along it.")
    return replace(
        to_trace(tracing, curve, [], find_markers(tracing, [curve])[0] if follows_ink else {}),
        pins_px=tuple((row, column) for row, column in np.reshape(points_px, (-1, 2)).astype(float).tolist()),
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
    tracing = read_tracing(page, panel)
    before, pins = to_curve(tracing, old), _pins(tracing, old.pins_px)
    others = [to_curve(tracing, trace) for number, trace in enumerate(traces) if number != index]
    rubbed = (
        sample(read_tracing(page, replace(panel, erasures=())).ink - tracing.ink, before.y, before.x) > 0.1
    )
    spoilt = np.r_[pins[before.distance(*pins.T) > _SAME_PX, 1], before.x[rubbed & ~old.bridged]]
    if not len(spoilt):
        return _keeping(old, _with_landmarks(tracing, old, old, before, others)) if panel.erasures else old

    start = min(before.traced.x[0], tracing.left + ARTEFACT / 2 * tracing.width)
    fresh = _follow(without_refused(tracing, pins), pins, (start, tracing.right), others, before)
    if fresh is None:
        raise InputError("None of this trace's ink is left. Undo the erasure, or delete the trace.")
    curve, source = _splice(tracing, before, fresh, spoilt)
    new, kept = to_trace(tracing, curve, others, {}), source >= 0
    for name in ("path_px", "confidence", "clipped", "bridged"):
        getattr(new, name)[kept] = getattr(old, name)[source[kept]]
    return _keeping(old, _with_landmarks(tracing, old, new, curve, others))


def _pins(tracing: Tracing, points_px: ArrayLike) -> Floats:
    """On the tracing, in order of time. Of pins at one time, the latest counts."""
    points = np.asarray(points_px, float).reshape(-1, 2)
    if not np.isfinite(points).all():
        raise InputError("A point of the trace has no place on the picture. Remove it and click again.")
    height, width = tracing.ink.shape
    pins = np.clip(tracing.flat.from_page(points), (-height, 0), (2 * height, width - 1))
    pins = pins[~np.triu(np.abs(pins[:, 1, None] - pins[:, 1]) < STEP, 1).any(axis=1)]
    return pins[np.argsort(pins[:, 1])]


def _follow(
    tracing: Tracing,
    pins: Floats,
    span: tuple[float, float],
    others: Sequence[Curve] = (),
    before: Curve | None = None,
) -> Curve | None:
    tracing = with_missed_ink(tracing, pins)
    path = route(tracing, pins, span, others, before)
    if len(path) < 2:
        return None
    settled = after_artefact(tracing, path)
    if before and settled.x[0] > span[0]:  # an early response is no artefact, if the old path had it
        settled = path[max(int(np.searchsorted(path.x, span[0])) - 1, 0) :]
    if len(settled) > 1 and np.all(pins[:, 1] >= settled.x[0]):
        path = settled
    return to_edges(tracing, centre(tracing, through(path), others, pins))


def _splice(tracing: Tracing, before: Curve, fresh: Curve, spoilt: Floats) -> tuple[Curve, Indices]:
    """Take from `fresh` each stretch that leaves `before` around a spoilt place.

    Also gives the index in `before` of each sample that comes from it, and -1 for the others.
    """
    apart = before.distance(fresh.y, fresh.x) > _SAME_PX
    apart[np.minimum(np.searchsorted(fresh.x, spoilt), len(apart) - 1)] = True
    margin = round(tracing.stroke / STEP)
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
    return Curve(x[order], y[order], fresh.scatter, (fresh if taken[0] else before).lead), source[order]


def _with_landmarks(tracing: Tracing, old: Trace, new: Trace, curve: Curve, others: Sequence[Curve]) -> Trace:
    """Find the markers and the baseline again. Those that have not moved stay exactly where they were."""
    found = to_trace(tracing, curve, others, find_markers(tracing, [curve, *others])[0])
    markers = dict(found.markers_px)
    for name in markers.keys() & old.markers_px.keys():
        places = tracing.flat.from_page([markers[name].value, old.markers_px[name].value])
        if np.ptp(places, axis=0).max() < tracing.stroke / 2:
            markers[name] = old.markers_px[name]
    moved = np.ptp(tracing.flat.from_page([old.baseline_px.value, found.baseline_px.value])[:, 0]) > _SAME_PX
    return replace(new, markers_px=markers, baseline_px=found.baseline_px if moved else old.baseline_px)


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
