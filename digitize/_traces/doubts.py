"""What the ink gives reason to doubt."""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

import numpy as np

from nervetrace.analysis import Doubt, Floats
from nervetrace.digitize._model import Trace
from nervetrace.digitize._profiles import quantile, runs
from nervetrace.digitize._traces.assemble import to_curve
from nervetrace.digitize._traces.curve import Curve
from nervetrace.digitize._traces.paths import ARTEFACT, Threading
from nervetrace.digitize._traces.tracing import Tracing, sample

# Lengths of a gap, as shares of the sweep, that can hide something
_GAP_AT_PEAK = 0.012
_GAP_IN_RESPONSE = 0.06
_GAP_ANYWHERE = 0.15
_STEEP = 3.0  # slope
_MERGED = 12  # strokes over which two flanks may share their ink and still be told apart
_TOUCHING = 1.8  # strokes: a path that turns back before another trace leaves about this much room
_SURE_PEAK = 30  # strokes: a higher peak cannot be hidden by enough to matter
_INKED = 0.4  # of a stroke
_FLAT_TOP = (
    0.66  # a round peak's top hundredth is a third as wide as its top tenth, and a cut one nearly as wide
)
_CUT_SHORT = 0.6  # share of its size at which a trace that ends was still responding


def trace_doubts(tracing: Tracing, trace: Trace, unsure_x: Sequence[float] = ()) -> Iterator[Doubt]:
    curve = to_curve(tracing, trace)
    late = curve.x > curve.x[0] + ARTEFACT * tracing.width
    up = (tracing.flat.from_page(trace.baseline_px.value)[0] - curve.y) * late
    peak, responds = int(up.argmax()), up.max() > 3 * tracing.stroke

    def doubt(code: str, message: str, x: float) -> Doubt:
        return Doubt(code, "path", message, (tracing.on_page(curve.at(x), x),))

    if unsure_x:
        message = (
            "It meets another trace, and the ink does not show which is which. Pin them if they are swapped."
        )
        yield doubt("unsure-crossing", message, unsure_x[0])
    if (trace.clipped & late).any():
        message = "The response is cut off by the frame, so its size and any block are unreliable."
        yield doubt("clipped", f"{message} Print it at a lower gain.", curve.x[trace.clipped & late].mean())
    elif responds and _is_flat_topped(tracing, curve, up):
        message = (
            "The peak is flat, as if the amplifier had saturated, so its size and any block may be too low."
        )
        yield doubt("flat-peak", f"{message} Check it.", curve.x[peak])
    is_marked = "peak" in trace.markers_px
    if responds and _is_covered(tracing, curve.y[peak], curve.x[peak]):
        yield doubt(
            "covered-peak",
            "Something lies over the peak. Check it, and pin it if it is wrong.",
            curve.x[peak],
        )
    elif gaps := [
        it
        for it in runs(trace.bridged)
        if it[0] and _hides_something(tracing, curve, up, slice(it[0], it[1] + 1), is_marked)
    ]:
        message = "The trace is drawn across a gap in the ink. Check it, and pin it if it is wrong."
        yield doubt("gap", message, curve.x[gaps[0]].mean())
    start = curve.traced
    is_on_flank = (
        "onset" not in trace.markers_px and abs(quantile(start.slope[: round(4 * tracing.stroke) + 1])) > 1
    )
    if start.x[0] > tracing.left + ARTEFACT * tracing.width * (0.7 if is_on_flank else 2):
        message = "The start of the trace was not found. Check its baseline, and pin it where it starts."
        yield doubt("late-start", message, curve.x[0])
    if responds and not _only_drifts(curve, up) and up[-1] > _CUT_SHORT * up.max():
        message = "The trace ends far from its baseline. Check that the sweep shows the whole response."
        yield doubt("cut-short", message, curve.x[-1])


def meeting_doubts(tracing: Tracing, curves: Sequence[Curve]) -> Iterator[tuple[Curve, Doubt]]:
    for curve, other in combinations(curves, 2):
        if (x := _shared_flank(tracing, curve, other)) is not None:
            message = "Its flank merges with that of another trace. Check that each keeps to its own."
            yield curve, Doubt("merged-flanks", "path", message, (tracing.on_page(curve.at(x), x),))
    for curve, other in permutations(curves, 2):
        if (x := _hidden_peak(tracing, curve, other)) is not None:
            message = "Its peak lies on another trace. Check its height."
            yield curve, Doubt("hidden-peak", "path", message, (tracing.on_page(curve.at(x), x),))


def panel_doubts(tracing: Tracing, threading: Threading) -> Iterator[Doubt]:
    if tracing.compared:
        message = (
            "A dashed curve was left out, as one for comparison. Check that the solid ones are the patient's."
        )
        yield Doubt("dashed-curve", "traces", message, tracing.flat.mapping.corners_px)
    if threading.strays:
        stray = max(threading.strays, key=lambda path: path.worth.sum())
        message = "A stroke belongs to no trace. Check whether a trace, or a part of one, was missed."
        middle = len(stray) // 2
        yield Doubt("stray-stroke", "traces", message, (tracing.on_page(stray.y[middle], stray.x[middle]),))


def _only_drifts(curve: Curve, up: Floats) -> bool:
    """Whether the second half of a trace is about straight."""
    x, up = curve.x[len(up) // 2 :], up[len(up) // 2 :]
    return bool(np.abs(up - np.polyval(np.polyfit(x, up, 1), x)).max() < 0.25 * np.abs(up).max())


def _is_flat_topped(tracing: Tracing, curve: Curve, up: Floats) -> bool:
    peak, height = up.argmax(), up.max()

    def width(drop: float) -> float:
        first, last = next(run for run in runs(up >= height - drop) if run[1] >= peak)
        return float(curve.x[last] - curve.x[first])

    slight = max(0.01 * height, 0.6)
    return bool(
        height > 20 * slight and width(slight) > max(_FLAT_TOP * width(10 * slight), 4 * tracing.stroke)
    )


def _is_covered(tracing: Tracing, y: float, x: float) -> bool:
    around = np.linspace(-3, 3, 7) * tracing.stroke
    return bool(np.mean(sample(tracing.kinds.cover, y + around[:, None], x + around) > 50) > 0.08)


def _hides_something(tracing: Tracing, curve: Curve, up: Floats, gap: slice, is_marked: bool) -> bool:
    length, size = np.ptp(curve.arc[gap]) / tracing.width, np.abs(up)
    if size.max() < tracing.stroke or size[gap].max() < 0.1 * size.max():
        return bool(length > _GAP_ANYWHERE)
    # A marked peak, or a broad one, can lose a stretch with no loss of height.
    is_peak = not is_marked and up[gap].max() > 0.97 * up.max() and up[gap].min() < 0.96 * up.max()
    return bool(length > (_GAP_AT_PEAK if is_peak else _GAP_IN_RESPONSE))


def _shared_flank(tracing: Tracing, curve: Curve, other: Curve) -> float | None:
    y, x = curve.traced.evenly()
    slopes = np.array([np.interp(x, each.x, each.slope) for each in (curve, other)])
    shared = (other.distance(y, x) < 1.5 * tracing.stroke) & (np.abs(slopes).min(axis=0) > _STEEP)
    merged = [first for first, last in runs(shared) if abs(y[last] - y[first]) > _MERGED * tracing.stroke]
    return float(x[merged[0]]) if merged else None


def _hidden_peak(tracing: Tracing, curve: Curve, other: Curve) -> float | None:
    """A peak that only touches another trace may as well have gone through it, above all if ink goes on."""
    y, x = curve.traced.y, curve.traced.x
    top = y.argmin(0, keepdims=True)
    height = (quantile(y) - y[top[0]]) / tracing.stroke
    gap = other.distance(y[top], x[top])[0] / tracing.stroke
    if height <= 2 or gap > 1.5 * _TOUCHING or abs(np.interp(x[top[0]], other.x, other.slope)) >= 1:
        return None
    above = other.at(x[top]) - tracing.stroke * np.array([[1.8], [2.5]])
    goes_on = sample(tracing.drawn, above, x[top] + tracing.stroke * np.linspace(-1, 1, 5)).max(axis=1).min()
    return float(x[top[0]]) if goes_on > _INKED or (gap < _TOUCHING and height < _SURE_PEAK) else None
