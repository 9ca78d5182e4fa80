"""Removing the artefacts of the stimulus and of movement."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from nervetrace.analysis import Cmap, Floats

LEAD_MS = 0.3  # a converter's filter rings a little before the edge
RINGING_MS = 1.0  # and an EMG machine's for up to this long
PULSE_MS = 1.2  # the longest clinical pulse, and its falling edge
EARLIEST_RESPONSE_MS = 2.0
_SENSORY_MS = (0.4, 0.9)  # the same two, for the brief pulses of a sensory test and its early response
_RETURN_MS = 10.0  # about as long as an afterwave takes to die away
_TAIL_MS = 6.0
_DECAYS_MS = np.geomspace(0.1, 6, 60)


def bridge(cmap: Cmap, stretches_ms: Iterable[tuple[float, float]]) -> Cmap:
    """Replace each stretch by a straight line.

    One that reaches the end of the sweep, as a movement artefact does, is extrapolated from its start to the
    resting level. One that reaches the beginning starts from that level.
    """
    time_ms = cmap.time_ms
    cut = np.zeros(time_ms.size, bool)
    for stretch in stretches_ms:
        cut |= (time_ms >= min(stretch)) & (time_ms <= max(stretch))
    if not cut.any():
        return cmap
    kept_ms, kept = time_ms[~cut], cmap.mv[~cut]
    rest = cmap.baseline_mv
    if rest is None:  # the response has not begun in the first millisecond that is kept
        rest = float(np.median(kept[kept_ms <= max(kept_ms[0] + 1, 0)] if kept.size else cmap.mv))
    if cut[0]:
        kept_ms, kept = np.r_[time_ms[0], kept_ms], np.r_[rest, kept]
    if cut[-1]:
        kept_ms, kept = np.r_[kept_ms, min(kept_ms[-1] + _RETURN_MS, time_ms[-1])], np.r_[kept, rest]
    return replace(cmap, mv=np.interp(time_ms, kept_ms, kept))


def without_stimulus(
    signal: Floats, time_ms: Floats, blank_ms: float | None = None, *, sensory: bool = False
) -> Floats:
    """Blank the pulse and subtract its exponential tail, from a signal that rests at zero.

    `blank_ms` is where the blanking ends. It is found unless it is given, and zero leaves the artefact in.
    """
    if blank_ms == 0:
        return signal
    first = _start_of_pulse(signal, time_ms)
    within_ms = _SENSORY_MS if sensory else (PULSE_MS, EARLIEST_RESPONSE_MS)
    last = _end_of_pulse(signal, time_ms, (blank_ms, blank_ms) if blank_ms else within_ms)
    if not first < last < signal.size:
        return signal
    cleaned = signal.copy()
    cleaned[last:] -= _tail(signal[last:], time_ms[last:] - time_ms[last])
    cleaned[first:last] = np.linspace(signal[first - 1] if first else 0, cleaned[last], last - first + 2)[
        1:-1
    ]
    return cleaned


def _start_of_pulse(signal: Floats, time_ms: Floats) -> int:
    earliest, usual = np.searchsorted(time_ms, [-RINGING_MS, -LEAD_MS])
    stirred = np.abs(signal[earliest:usual]) > 3 * np.abs(signal[:earliest]).max(initial=0)
    return int(earliest if earliest and stirred.any() else usual)


def _end_of_pulse(signal: Floats, time_ms: Floats, within_ms: tuple[float, float]) -> int:
    """The top of the pulse's overshoot. What is still rising when a response could begin is the response."""
    first, last = np.searchsorted(time_ms, within_ms)
    top = first + np.abs(signal[first : last + 1]).argmax() if first < signal.size else first
    return int(top if top < last else first)


def _tail(signal: Floats, time_ms: Floats) -> Floats:
    """The exponential that fits the signal for as long as it keeps falling towards zero."""
    early = signal[time_ms <= _TAIL_MS] * np.sign(signal[0])
    # A response shows as a rise from the lowest level so far, or as a crossing of zero.
    turned = (early > np.minimum.accumulate(early) + 0.1 * early[0]) | (early <= 0)
    falling = early[: turned.argmax()] if turned.any() else early
    # The response has begun before it shows, so the last part is left out.
    count = max(3, 2 * int(falling.argmin() + 1) // 3) if falling.size >= 3 else 0
    if not count:
        return np.zeros(signal.size)
    shapes = np.exp(-time_ms[:count] / _DECAYS_MS[:, None])
    heights = shapes @ signal[:count] / (shapes**2).sum(axis=1)
    best = ((heights[:, None] * shapes - signal[:count]) ** 2).sum(axis=1).argmin()
    return heights[best] * np.exp(-time_ms / _DECAYS_MS[best])
