"""The copy of a response that deconvolution and exports get."""

import numpy as np

from nervetrace.analysis._baseline import without_baseline
from nervetrace.analysis._cmap import STANDARD_RATE_HZ, Cmap, Floats

STEP_MS = 1000 / STANDARD_RATE_HZ

_LOBES = 6  # of the sinc, on each side
_TAPER = 6.0  # of its Kaiser window: ripple under 0.1%
_FOOT_MS = 0.5  # a wave starts this much before its onset, and the filter must see it start


def at_standard_rate(cmap: Cmap, onset_ms: float | None) -> Floats:
    """The response in mV at 2048 Hz, from time zero to the end of the sweep, less its baseline.

    Samples before the onset are zero. With no onset, none is zeroed.
    """
    time_ms = standard_times(cmap)
    mv = sample_response(cmap, onset_ms, time_ms)
    return mv if onset_ms is None else np.where(time_ms < onset_ms, 0.0, mv)


def standard_times(cmap: Cmap) -> Floats:
    return np.arange(max(1, int(cmap.time_ms[-1] / STEP_MS + 1e-3) + 1)) * STEP_MS


def sample_response(cmap: Cmap, onset_ms: float | None, time_ms: Floats) -> Floats:
    """The response at any times, without its baseline, its artefact, or what 2048 Hz cannot hold."""
    mv = without_baseline(cmap, onset_ms)
    if onset_ms is not None:
        mv = np.where(cmap.time_ms < onset_ms - _FOOT_MS, 0.0, mv)
    places = (time_ms - cmap.start_ms) * cmap.rate_hz / 1000
    return np.where(places > -1, interpolate(mv, places, max(1.0, cmap.rate_hz / STANDARD_RATE_HZ)), 0.0)


def interpolate(values: Floats, places: Floats, stretch: float = 1.0) -> Floats:
    """Values between samples, by a windowed sinc that keeps ``1 / stretch`` of the band."""
    reach = int(np.ceil(_LOBES * stretch))
    padded = np.pad(values, reach, "reflect", reflect_type="odd")
    places = np.clip(places, 0, values.size - 1)
    near = places.astype(int)[:, None] + np.arange(1 - reach, reach + 1)
    weights = _SINC.take((np.abs(near - places[:, None]) * (_STEPS / stretch) + 0.5).astype(int), mode="clip")
    return np.sum(weights * padded[near + reach], axis=1) / weights.sum(axis=1)


_STEPS = 2048  # of the table, to a lobe
_OFFSETS = np.linspace(0, _LOBES, _STEPS * _LOBES + 1)
_SINC = np.sinc(_OFFSETS) * np.kaiser(2 * _OFFSETS.size - 1, _TAPER)[_OFFSETS.size - 1 :]
