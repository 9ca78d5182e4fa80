"""Faults of the amplifier and its leads that show in the samples."""

import numpy as np

from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._filters import CYCLE_MS, MAINS_HZ, filled, hum
from nervetrace.analysis import Floats

LOWEST_RATE_HZ = 2000  # this and the bits are the patent's minimum
FEWEST_BITS = 12
_HUM_MV, _HUM_SHARE = 0.4, 0.03  # peak to peak; the share is of the range, where the gain is unknown
_AT_LIMIT_SHARE = 0.01  # of the time, which is more than stimulus artefacts take
FLAT = "The signal is a flat line. Check the electrodes, the leads and the channel."
CLIPPED = "The signal is clipped, so the response is too small. Lower the amplifier's gain."


def device_faults(rate_hz: float, bits: int | None) -> list[str]:
    faults = []
    if rate_hz < LOWEST_RATE_HZ:
        faults.append(
            f"The rate is {rate_hz:g} Hz, so latency and peaks are coarse. Record at 2 kHz or more."
        )
    if bits is not None and bits < FEWEST_BITS:
        faults.append(f"The device gives {bits} bits, so small responses are coarse. Use 12 bits or more.")
    return faults


def step_of(raw: Floats) -> float:
    """The converter's step, as far as the samples show it."""
    steps = np.diff(np.unique(raw))
    return float(steps.min()) if steps.size else 0.0


def has_flat_top(raw: Floats, trough_samples: int = 0) -> bool:
    """Whether an extreme is held, and is reached too steeply for a rounded peak in coarse steps.

    The lowest value counts only if it is held for `trough_samples`.
    """
    for extreme, fewest in ((raw.max(), 3), (raw.min(), max(3, trough_samples))):
        held = np.flatnonzero(raw == extreme)
        for run in np.split(held, np.flatnonzero(np.diff(held) > 1) + 1):
            reach = max(1, run.size // 2)
            if run.size >= fewest and run[0] >= reach and run[-1] + reach < raw.size:
                # A parabola that stays within one step over the run falls four steps over twice its width.
                fall = np.abs(raw[[run[0] - reach, run[-1] + reach]] - extreme).min()
                if fall > 10 * step_of(raw) and abs(extreme - np.median(raw)) > 0.1 * np.ptp(raw):
                    return True
    return False


def mains_in(baseline: Floats, rate_hz: float) -> tuple[int, float] | None:
    """The frequency and peak-to-peak size of the hum, if that is what most of a baseline is."""
    step = max(1, int(rate_hz // LOWEST_RATE_HZ))  # more samples would only cost time
    baseline, time_ms = baseline[::step], np.arange(0, baseline.size, step) * 1000 / rate_hz
    if baseline.size < 18 or time_ms[-1] < 0.9 * CYCLE_MS or np.ptp(baseline) == 0:
        return None
    waves = {mains_hz: hum(baseline, time_ms, mains_hz) for mains_hz in MAINS_HZ}
    mains_hz = min(waves, key=lambda hz: np.var(baseline - waves[hz]))
    if np.var(baseline - waves[mains_hz]) > 0.4 * np.var(baseline):
        return None
    return mains_hz, float(np.ptp(waves[mains_hz]))


def running_faults(signal: Floats, rate_hz: float, channel: Channel) -> list[str]:
    """What is wrong with the latest second of a channel, before any response is there to compare it with."""
    signal = filled(signal[-round(rate_hz) :])
    if signal.size < rate_hz / 2:
        return []
    low, high = channel.limits or (-np.inf, np.inf)
    if np.mean((signal <= low) | (signal >= high)) > _AT_LIMIT_SHARE:
        return [CLIPPED]
    if np.ptp(signal) == 0:
        return [FLAT]
    heavy = _HUM_MV / channel.mv_per_unit if channel.mv_per_unit else _HUM_SHARE * (high - low)
    # Of two stretches, at least one is free of a response.
    span = round(rate_hz / 10)
    for stretch in (signal[-span:], signal[-3 * span : -2 * span]):
        if (mains := mains_in(stretch, rate_hz)) and mains[1] > heavy:
            return [hum_message(mains[0])]
    return []


def hum_message(mains_hz: int) -> str:
    return f"There is heavy {mains_hz} Hz hum. Check the ground electrode, or turn the notch on."
