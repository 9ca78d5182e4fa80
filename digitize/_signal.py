"""Between a trace's pixels and its signal in ms and mV."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import Cmap, Doubt, Floats, InputError, Markers
from nervetrace.digitize._model import Panel, Trace

_HELD_DIV = 0.2  # the frame can hide this much of either end of a trace
_SHORTEST_MS, _LONGEST_MS = 2, 600  # sensory sweeps last from 5 ms, and F-wave sweeps up to 200
_ARTEFACT_MS, _ARTEFACT_SHARE = (
    1.5,
    0.12,
)  # of a short sweep: what leaves the frame before this is the stimulus
_UNMEASURED = "The {} of a division is not known. Measure it on the grid or the scale bar in the viewer."
_UNKNOWN = "The scale in {}/div is not known. Pass --{}-per-div, or set it in the viewer."


def to_cmap(panel: Panel, trace: Trace) -> Cmap:
    """The trace from time zero to the end of the sweep, with one sample for each column of pixels.

    Its baseline is 0 mV, and so is any part of the sweep that the trace does not reach.
    """
    ms_per_div = _scales(panel, trace)[1]
    ms, mv = to_signal(panel, trace, trace.path_px)
    ms = np.maximum.accumulate(ms)
    sweep_ms = (panel.mapping.columns - _zero_div(panel)) * ms_per_div
    if sweep_ms <= 0:
        raise InputError("Time zero lies beyond the right edge of the panel. Move it to the stimulus.")
    if not _SHORTEST_MS <= sweep_ms <= _LONGEST_MS:
        raise InputError(
            f"{ms_per_div:g} ms/div makes the sweep {sweep_ms:.4g} ms long, which suits no nerve study. "
            "Check the time scale and its unit."
        )
    steps = max(round(sweep_ms / ms_per_div * panel.mapping.px_per_div[1]), 1)
    time_ms = np.linspace(0, sweep_ms, steps + 1)
    beyond_div = np.maximum(ms[0] - time_ms, time_ms - ms[-1]) / ms_per_div
    markers = {
        f"{name}_ms": float(to_signal(panel, trace, point.value)[0])
        for name, point in trace.markers_px.items()
    }
    return Cmap(
        np.interp(time_ms, ms, mv) * np.clip(2 - beyond_div / _HELD_DIV, 0, 1),
        1000 * steps / sweep_ms,
        markers=Markers(**markers),
        baseline_mv=0.0,
        uncertainty_mv=trace.uncertainty_div * abs(float(_gain_at(panel, trace, np.array(np.inf)))),
        clipped=bool(trace.clipped[ms > min(_ARTEFACT_MS, _ARTEFACT_SHARE * sweep_ms)].any()),
    )


def to_signal(panel: Panel, trace: Trace, points_px: ArrayLike) -> tuple[Floats, Floats]:
    """The (ms, mV) of points of the picture, on the scales and the baseline of `trace`."""
    points = panel.mapping.to_div(points_px)
    up = panel.mapping.to_div(trace.baseline_px.value)[0] - points[..., 0]
    ms = (points[..., 1] - _zero_div(panel)) * _scales(panel, trace)[1]
    return ms, up * _gain_at(panel, trace, points[..., 1])


def to_px(panel: Panel, trace: Trace, ms: ArrayLike, mv: ArrayLike) -> Floats:
    """Where `trace` would show `mv` at `ms`, as (row, column) of the picture."""
    right = _zero_div(panel) + np.asarray(ms, dtype=float) / _scales(panel, trace)[1]
    up = np.asarray(mv, dtype=float) / _gain_at(panel, trace, right)
    down = panel.mapping.to_div(trace.baseline_px.value)[0] - up
    return panel.mapping.to_px(np.stack(np.broadcast_arrays(down, right), axis=-1))


def missing_calibration(panel: Panel, trace: Trace) -> Iterator[Doubt]:
    """What is still needed before a trace has numbers: a scale's value, or its length in pixels."""
    corners = panel.mapping.corners_px
    if not panel.measured[0]:
        yield Doubt("no-height", "division", _UNMEASURED.format("height"), corners)
    if not panel.measured[1]:
        yield Doubt("no-width", "division", _UNMEASURED.format("width"), corners)
    if not (trace.mv_scale or panel.mv_scale):
        yield Doubt("no-mv-scale", "mv_scale", _UNKNOWN.format("mV", "mv"), corners)
    if not (trace.ms_scale or panel.ms_scale):
        yield Doubt("no-ms-scale", "ms_scale", _UNKNOWN.format("ms", "ms"), corners)
    if panel.split and not panel.split.mv_scale:
        message = "The gain changes along the sweep, and the second one is not known. Set it in the viewer."
        yield Doubt("no-split-gain", "split", message, (panel.split.at_px,))


def _zero_div(panel: Panel) -> float:
    return float(panel.mapping.to_div(panel.time_zero_px.value)[1]) if panel.time_zero_px else 0.0


def _scales(panel: Panel, trace: Trace) -> tuple[float, float]:
    if missing := [doubt.message for doubt in missing_calibration(panel, trace)]:
        raise InputError(" ".join(missing))
    mv, ms = trace.mv_scale or panel.mv_scale, trace.ms_scale or panel.ms_scale
    assert mv is not None
    assert ms is not None
    return mv.per_div, ms.per_div


def _gain_at(panel: Panel, trace: Trace, right_div: Floats) -> Floats:
    """The mV that one division upward stands for, at these places along the sweep."""
    gain = np.full(np.shape(right_div), _scales(panel, trace)[0], float)
    if panel.split and panel.split.mv_scale:
        gain[right_div > panel.mapping.to_div(panel.split.at_px)[1]] = panel.split.mv_scale.per_div
    return -gain if panel.inverted else gain
