"""What is done to a copy of each sweep before it is shown or averaged."""

from dataclasses import dataclass

import numpy as np

from nervetrace.acquisition._artefacts import LEAD_MS, RINGING_MS, without_stimulus
from nervetrace.analysis import Floats, InputError

MAINS_HZ = (50, 60)
CYCLE_MS = 1000 / min(MAINS_HZ)
_HARMONICS = (1, 2, 3)


@dataclass(frozen=True, kw_only=True)
class Filters:
    high_pass_hz: float | None = None
    low_pass_hz: float | None = None
    notch_hz: float | None = None
    blank_ms: float | None = None  # where the stimulus artefact ends: found if None, and kept if zero

    def __post_init__(self) -> None:
        low, high = self.high_pass_hz or 0, self.low_pass_hz or np.inf
        if not (0 <= low <= 100 and high >= 200):
            raise InputError(
                f"A band of {low:g} to {high:g} Hz would remove the response. Start it at 100 Hz or less, "
                "and end it at 200 Hz or more."
            )
        if self.notch_hz not in (None, *MAINS_HZ):
            raise InputError(f"The notch is at {self.notch_hz:g} Hz. Give the mains frequency, 50 or 60.")
        if not 0 <= (self.blank_ms or 0) <= 10:
            raise InputError(f"Blanking {self.blank_ms:g} ms would hide the response. Give 0 to 10 ms.")


def filtered(raw: Floats, time_ms: Floats, filters: Filters, *, sensory: bool = False) -> Floats:
    """A sweep that rests at zero, with its gaps filled and its stimulus artefact removed."""
    signal = filled(raw)
    before = time_ms < (-RINGING_MS if time_ms[0] < -2 * RINGING_MS else -LEAD_MS)
    if filters.notch_hz and time_ms[0] <= -CYCLE_MS:
        signal = signal - hum(signal[before], time_ms, filters.notch_hz)
    resting = signal[before & (time_ms >= -CYCLE_MS - RINGING_MS)]
    signal = signal - (resting.mean() if resting.size >= 3 else np.median(signal))
    signal = without_stimulus(signal, time_ms, filters.blank_ms, sensory=sensory)
    if filters.high_pass_hz or filters.low_pass_hz:
        from scipy.signal import butter, sosfilt, sosfiltfilt

        rate_hz = 1000 / (time_ms[1] - time_ms[0])
        # Causal, as in an amplifier: with zero phase it would dig a dip before the onset.
        if filters.high_pass_hz and filters.high_pass_hz < rate_hz / 2:
            signal = sosfilt(butter(1, filters.high_pass_hz, "highpass", fs=rate_hz, output="sos"), signal)
        if filters.low_pass_hz and filters.low_pass_hz < 0.49 * rate_hz:
            signal = sosfiltfilt(butter(2, filters.low_pass_hz, fs=rate_hz, output="sos"), signal, padlen=0)
    return signal


def filled(raw: Floats) -> Floats:
    """The samples, with straight lines through those that were lost."""
    known = np.isfinite(raw)
    if known.all():
        return raw
    if not known.any():
        return np.zeros(raw.size)
    return np.interp(np.arange(raw.size), np.flatnonzero(known), raw[known])


def hum(baseline: Floats, time_ms: Floats, mains_hz: float) -> Floats:
    """The mains wave fitted to the samples that begin a sweep, and continued through it.

    Subtracting it cannot ring or take energy from the response, as a notch filter would.
    """
    phases = np.outer(time_ms, _HARMONICS) * (2 * np.pi * mains_hz / 1000)
    waves = np.column_stack([np.sin(phases), np.cos(phases), np.ones(time_ms.size)])
    weights = np.linalg.lstsq(waves[: baseline.size], baseline)[0]
    return waves[:, :-1] @ weights[:-1]
