"""Between a trace's pixels and its signal in ms and mV."""

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis._cmap import Cmap, Floats, Markers
from nervetrace.analysis._errors import InputError
from nervetrace.digitize._model import Panel, Trace

_HELD_DIV = 0.2  # the frame can hide this much of either end of a trace
_SHORTEST_MS, _LONGEST_MS = 2, 600  # motor sweeps last 20 to 200 ms
_CLIPPED_FROM_MS = 1.5  # before this, what leaves the frame is the stimulus artefact


def to_cmap(panel: Panel, trace: Trace) -> Cmap:
    """The trace from time zero to the end of the sweep, with one sample for each column of pixels.

    Its baseline is 0 mV, and so is any part of the sweep that the trace does not reach.
    """
    mv_per_div, ms_per_div = _scales(panel, trace)
    ms, mv = to_signal(panel, trace, trace.path_px)
    ms = np.maximum.accumulate(ms)
    sweep_ms = (panel.mapping.columns - _zero_div(panel)) * ms_per_div
    if sweep_ms <= 0:
        raise InputError("Time zero lies beyond the right edge of the panel. Move it to the stimulus.")
    if not _SHORTEST_MS <= sweep_ms <= _LONGEST_MS:
        raise InputError(
            f"{ms_per_div:g} ms/div makes the sweep {sweep_ms:.4g} ms long, which suits no muscle response. "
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
        uncertainty_mv=trace.uncertainty_div * mv_per_div,
        clipped=bool(trace.clipped[ms > _CLIPPED_FROM_MS].any()),
    )


def to_signal(panel: Panel, trace: Trace, points_px: ArrayLike) -> tuple[Floats, Floats]:
    """The (ms, mV) of points of the picture, on the scales and the baseline of `trace`."""
    mv_per_div, ms_per_div = _scales(panel, trace)
    points = panel.mapping.to_div(points_px)
    baseline = panel.mapping.to_div(trace.baseline_px.value)[0]
    return (points[..., 1] - _zero_div(panel)) * ms_per_div, (baseline - points[..., 0]) * mv_per_div


def to_px(panel: Panel, trace: Trace, ms: ArrayLike, mv: ArrayLike) -> Floats:
    """Where `trace` would show `mv` at `ms`, as (row, column) of the picture."""
    mv_per_div, ms_per_div = _scales(panel, trace)
    down = panel.mapping.to_div(trace.baseline_px.value)[0] - np.asarray(mv, dtype=float) / mv_per_div
    right = _zero_div(panel) + np.asarray(ms, dtype=float) / ms_per_div
    return panel.mapping.to_px(np.stack(np.broadcast_arrays(down, right), axis=-1))


def _zero_div(panel: Panel) -> float:
    return float(panel.mapping.to_div(panel.time_zero_px.value)[1]) if panel.time_zero_px else 0.0


def _scales(panel: Panel, trace: Trace) -> tuple[float, float]:
    mv, ms = trace.mv_scale or panel.mv_scale, panel.ms_scale
    if mv is None or ms is None:
        missing = [unit for unit, scale in (("mV", mv), ("ms", ms)) if scale is None]
        names = " and ".join(f"{unit}/div" for unit in missing)
        flags = " and ".join(f"--{unit.lower()}-per-div" for unit in missing)
        raise InputError(f"The scale in {names} is not known. Pass {flags}, or set it in the viewer.")
    return mv.per_div, ms.per_div
