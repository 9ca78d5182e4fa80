"""Finding a device's gain from a test signal of known size."""

import numpy as np

from nervetrace.acquisition._filters import filled
from nervetrace.acquisition._quality import has_flat_top
from nervetrace.analysis import Floats, InputError

_ABOVE_NOISE = 20.0  # in standard deviations, which keeps the gain's error near 1%
_PURE = 0.98  # of the variance; a noisy hum is no test signal


def size_of_test_signal(signal: Floats, rate_hz: float, limits: tuple[float, float] | None) -> float:
    """The height of square pulses, or the peak-to-peak size of a sine, in the device's units."""
    signal = filled(signal)
    if limits and signal.size and (signal.min() <= limits[0] or signal.max() >= limits[1]):
        raise InputError("The test pulse is clipped. Use a smaller one, or lower the amplifier's gain.")
    size = (
        signal.size > rate_hz / 10 and np.ptp(signal) and (_sine(signal, rate_hz) or _square(signal, rate_hz))
    )
    if not size:
        raise InputError(
            "No test pulse stands out of the noise. Feed in square pulses of 5 ms or longer, or a sine, and "
            "calibrate while they show in the running signal."
        )
    return float(size)


def _square(signal: Floats, rate_hz: float) -> float | None:
    """Measured at the edges, because behind a high-pass filter the top sags and the ends overshoot."""
    ms = max(2, round(rate_hz / 1000))
    jump = np.abs(signal[ms:] - signal[:-ms])
    steep = np.flatnonzero(jump > 0.6 * jump.max())
    heights = []
    for run in np.split(steep, np.flatnonzero(np.diff(steep) > ms) + 1):
        edge = int(run[0] + np.abs(np.diff(signal[run[0] : run[-1] + ms + 1])).argmax())
        if 4 * ms <= edge < signal.size - 4 * ms:
            away = np.arange(ms, 4 * ms)
            after, before = (
                np.polyfit(away, signal[edge + way * away], 2 if ms > 4 else 1) for way in (1, -1)
            )
            height = abs(after[-1] - before[-1])
            wobble = np.std(signal[edge + away] - np.polyval(after, away))
            held = abs(signal[edge + 3 * ms] - signal[edge - ms]) > 0.5 * height
            heights.append(height if held and height > max(_ABOVE_NOISE * wobble, jump.max() / 2) else np.nan)
    if not heights or not np.ptp(heights) <= 0.2 * np.median(heights):
        return None
    return float(np.mean(heights))


def _sine(signal: Floats, rate_hz: float) -> float | None:
    power = np.abs(np.fft.rfft((signal - signal.mean()) * np.hanning(signal.size))) ** 2
    peak = int(power.argmax())
    if peak < 5 or power[peak - 3 : peak + 4].sum() < _PURE * power.sum() or has_flat_top(signal):
        return None
    if any(abs(peak * rate_hz / signal.size - mains_hz) < 1.5 for mains_hz in (50, 60)):
        return None
    return float(2 * np.sqrt(2) * signal.std())
