"""What the traces' shapes say, in divisions, before and after the scales are known."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nervetrace.analysis import Floats, Kind
from nervetrace.digitize._labels.names import Names
from nervetrace.digitize._labels.sites import MORE_SITES, TWO_TESTS
from nervetrace.digitize._model import Panel, Reading, Trace

SENSORY_MV_PER_DIV = 0.05  # at or below this, a gain is set for a nerve's microvolts

_SAMPLES, _RISE = 400, 60  # of a sweep, and of the longest rise to a peak
_ARTEFACT = 0.04  # share of the sweep
_FLAT_DIV = 0.15
_RASTER = 6  # sweeps. A motor study seldom has so many sites, and then their latencies differ.
_NEEDLE_SPIKES = 3
_SPIKE_WIDTH = 0.02  # share of the sweep, at half its height. A response to a stimulus is set to look wider.
_TRAIN = 5  # responses in one sweep


def settle_kind(reading: Reading) -> Reading:
    """Tell a test's kind from its scales and its shape, where neither a title nor a table has told it."""
    is_tabled = any(row.printed.latency_ms and row.printed.amplitude_mv for row in reading.rows)
    kind = reading.kind
    if reading.panel and not (Names.of(reading).kind or is_tabled):
        kind = _kind(reading, reading.panel)
    if kind == "other":
        rows = tuple(replace(row, trace=row.trace and replace(row.trace, doubts=())) for row in reading.rows)
        panel = reading.panel and replace(reading.panel, doubts=())
        return replace(reading, kind=kind, panel=panel, rows=rows, doubts=())
    # Only motor responses are compared with each other.
    doubts = tuple(
        doubt for doubt in reading.doubts if kind == "motor" or doubt.code not in (TWO_TESTS, MORE_SITES)
    )
    return replace(reading, kind=kind, doubts=doubts)


def onset_and_height(panel: Panel, trace: Trace) -> tuple[float, float] | None:
    """Roughly, in divisions. None for a flat trace."""
    right, up = _wave(panel, trace)
    rise = up - sliding_window_view(np.pad(up, (_RISE - 1, 0), mode="edge"), _RISE).min(axis=1)
    peak = int(np.minimum(rise, up - np.median(up)).argmax())  # the tail of an artefact is no rise
    if rise[peak] < _FLAT_DIV:
        return None
    onset = right[np.flatnonzero(up[: peak + 1] < up[peak] - 0.92 * rise[peak]).max(initial=0)]
    if marker := trace.markers_px.get("onset"):
        onset = panel.mapping.to_div(marker.value)[1]
    zero = panel.mapping.to_div(panel.time_zero_px.value)[1] if panel.time_zero_px else 0
    return float(onset - zero), float(rise[peak])


def _kind(reading: Reading, panel: Panel) -> Kind:
    traces = [row.trace for row in reading.rows if row.trace]
    waves = [_wave(panel, trace)[1] for trace in traces]
    sites = {row.site for row in reading.rows if row.site}
    gains = [scale.per_div for trace in traces if (scale := trace.mv_scale or panel.mv_scale)]
    if waves and not sites and 2 * sum(map(_is_many_responses, waves)) > len(waves):
        return "other"
    if gains and max(gains) <= SENSORY_MV_PER_DIV:
        return "sensory"
    peaks = [up.argmax() for up in waves]
    if len(sites) < 2 and (
        panel.split or (len(waves) >= _RASTER and np.ptp(np.percentile(peaks, [20, 80])) < 0.015 * _SAMPLES)
    ):
        return "f-wave"
    return "motor" if gains else reading.kind


def _wave(panel: Panel, trace: Trace) -> tuple[Floats, Floats]:
    """A trace at even steps after its artefact: how far right, and how far above its baseline."""
    down, right = panel.mapping.to_div(trace.path_px).T
    steps = right.min() + np.linspace(_ARTEFACT, 1, _SAMPLES) * np.ptp(right)
    baseline = panel.mapping.to_div(trace.baseline_px.value)[0]
    return steps, baseline - np.interp(steps, np.maximum.accumulate(right), down)


def _is_many_responses(up: Floats) -> bool:
    """Needle EMG has narrow spikes all along the sweep, and repetitive stimulation a train of like ones."""
    up = up - np.median(up)
    edges = np.flatnonzero(np.diff(np.r_[0, up > max(0.4 * up.max(), _FLAT_DIV), 0]))
    starts, widths = edges[::2], np.diff(edges)[::2]
    if len(starts) < _NEEDLE_SPIKES or np.ptp(starts) < 0.45 * _SAMPLES:
        return False
    is_even = len(starts) >= _TRAIN and np.std(np.diff(starts)) < 0.1 * np.mean(np.diff(starts))
    return bool(is_even or np.median(widths) < _SPIKE_WIDTH * _SAMPLES)
