"""The stretch of the proximal response that is fitted, and the delayed distal copies that may explain it."""

from dataclasses import dataclass

import numpy as np

from nervetrace.analysis._baseline import find_baseline, noise_mv
from nervetrace.analysis._cmap import Cmap, Floats
from nervetrace.analysis._measure import measure
from nervetrace.analysis._nerves import WIDEST_VELOCITIES_M_S
from nervetrace.analysis._resample import STEP_MS, interpolate

DELAY_STEP_MS = STEP_MS / 2

_STRIDE = 4  # delays to a row. Rows come at 1024 Hz, since faster detail differs from unit to unit.
_ROW_MS = _STRIDE * DELAY_STEP_MS
_FOOT_MS = 1.0  # a response may have begun this long before its onset
_EARLIEST_MS = 3.0  # an onset marker may have passed over a first downward phase this long
_LEAST_SPREAD_MS = 6.0  # a focal lesion delays fibres this much, however short the segment
_LONGEST_MS = 65.0  # after the proximal onset
_MAINS_HZ = (50, 60)
_TAIL_MS = (19, 80)  # after the onset, a response is only a smooth decay, against which hum stands out
_HUM_LEAVES = 0.15  # of the ripple of that tail
_LEAST_HUM = 0.003  # of the response


@dataclass(frozen=True, eq=False, kw_only=True)
class Window:
    """Each response has a peak of one here, so no setting of the fit can depend on either gain."""

    time_ms: Floats
    wave: Floats
    delays_ms: Floats
    copies: Floats  # (time, delay)
    stretches: Floats  # (time, delay): how each copy changes as it grows longer at the same area
    drift: Floats  # under the wave, as that response alone suggests
    ages_ms: Floats  # (time, delay): how long ago each copy began
    lag_ms: float  # between the onsets
    distal_mv: float  # the two peaks
    proximal_mv: float
    distal_noise: float  # of one row
    proximal_noise: float
    hum_hz: float | None  # of a ripple in either tail, which may only be the response ringing


def window_of(
    distal: Cmap, proximal: Cmap, onsets_ms: tuple[float, float], segment_mm: float | None
) -> Window:
    """Everything is placed from the onsets, so a delay that both responses share changes nothing."""
    near_ms, far_ms = onsets_ms
    lag_ms = far_ms - near_ms
    start_ms = min(onsets_ms) - _FOOT_MS
    end_ms = min(proximal.time_ms[-1], distal.time_ms[-1] + lag_ms, far_ms + _LONGEST_MS)
    start_ms = max(start_ms, far_ms - _LONGEST_MS / 2)
    time_ms = np.arange(start_ms, end_ms, _ROW_MS)

    slowest, fastest = WIDEST_VELOCITIES_M_S
    allowed_ms = max(lag_ms * fastest / slowest, lag_ms + _LEAST_SPREAD_MS, (segment_mm or 0) / slowest)
    # A copy whose downward phase the sweep does not show could soak up any error of the baseline.
    shown_ms = end_ms - (measure(distal).markers.trough_ms or near_ms)
    earliest_ms = np.clip(lag_ms / 2, _FOOT_MS, _EARLIEST_MS)
    latest_ms = max(min(allowed_ms, shown_ms) - lag_ms, 2 * _FOOT_MS)
    steps = np.arange(np.floor(-earliest_ms / DELAY_STEP_MS), latest_ms / DELAY_STEP_MS)
    delays_ms = lag_ms + steps * DELAY_STEP_MS

    places = _STRIDE * np.arange(time_ms.size)[:, None] + np.arange(steps.size)[::-1]
    fine_ms = start_ms - delays_ms[-1] + DELAY_STEP_MS * np.arange(places.max() + 1)
    kernel = _sampled(distal, near_ms, fine_ms, near_ms - _FOOT_MS) - _drift(distal, near_ms, fine_ms)
    wave = _sampled(proximal, far_ms, time_ms, start_ms)
    distal_mv, proximal_mv = (max(float(np.abs(mv).max()), 1e-300) for mv in (kernel, wave))
    middle_ms = np.average(fine_ms, weights=kernel**2 + 1e-300)
    return Window(
        time_ms=time_ms,
        wave=wave / proximal_mv,
        delays_ms=delays_ms,
        copies=kernel[places] / distal_mv,
        stretches=-np.gradient((fine_ms - middle_ms) * kernel, DELAY_STEP_MS)[places] / distal_mv,
        drift=_drift(proximal, far_ms, time_ms) / proximal_mv,
        ages_ms=fine_ms[places] - (near_ms - _FOOT_MS),
        lag_ms=lag_ms,
        distal_mv=distal_mv,
        proximal_mv=proximal_mv,
        distal_noise=_row_noise_mv(distal) / distal_mv,
        proximal_noise=_row_noise_mv(proximal) / proximal_mv,
        hum_hz=_hum_hz(distal, near_ms) or _hum_hz(proximal, far_ms),
    )


def mains(time_ms: Floats, hum_hz: float) -> Floats:
    """The sine and cosine, along a new first axis."""
    phase = 2 * np.pi * hum_hz * time_ms / 1000
    return np.array([np.sin(phase), np.cos(phase)])


def without_artefact(cmap: Cmap, onset_ms: float) -> Floats:
    """With its drift, which the copies tell from an afterwave better than one response can."""
    baseline = find_baseline(cmap, onset_ms)
    return cmap.mv - baseline.level_mv - baseline.tail_mv


def _drift(cmap: Cmap, onset_ms: float, time_ms: Floats) -> Floats:
    return np.interp(time_ms, cmap.time_ms, find_baseline(cmap, onset_ms).drift_mv) * (time_ms > onset_ms)


def _sampled(cmap: Cmap, onset_ms: float, time_ms: Floats, from_ms: float) -> Floats:
    mv = np.where(cmap.time_ms >= from_ms, without_artefact(cmap, onset_ms), 0)
    places = (time_ms - cmap.start_ms) * cmap.rate_hz / 1000
    return interpolate(mv, places, max(1, cmap.rate_hz * _ROW_MS / 1000)) * (time_ms > from_ms - 3 * _ROW_MS)


def _row_noise_mv(cmap: Cmap) -> float:
    return noise_mv(cmap) / np.sqrt(max(1, cmap.rate_hz * _ROW_MS / 1000))


def _hum_hz(cmap: Cmap, onset_ms: float) -> float | None:
    """The mains frequency, if one explains the ripple of a tail that is longer than its period."""
    ages_ms = np.arange(0, min(cmap.time_ms[-1] - onset_ms, _TAIL_MS[1]) - _TAIL_MS[0], _ROW_MS)
    if ages_ms.size < 24:
        return None
    tail = _sampled(cmap, onset_ms, onset_ms + _TAIL_MS[0] + ages_ms, onset_ms)
    decay = np.array([np.ones(ages_ms.size), ages_ms, np.exp(-ages_ms / 4), np.exp(-ages_ms / 12)])

    def ripple(shapes: Floats) -> float:
        return float(np.std(tail - np.linalg.lstsq(shapes.T, tail)[0] @ shapes))

    whole = ripple(decay)
    if whole <= _LEAST_HUM * measure(cmap).amplitude_mv:
        return None
    left, hum_hz = min((ripple(np.vstack([decay, mains(ages_ms, hz)])), hz) for hz in _MAINS_HZ)
    return hum_hz if left**2 < _HUM_LEAVES * whole**2 else None
