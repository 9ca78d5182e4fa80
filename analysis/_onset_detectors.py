"""Three textbook onset detectors, and how steady each is beside the default over repeated trials.

They come from a teaching handout, *Nerve conduction velocity*, which works at 50 kHz. Here they work at any
rate, on the size of the deflection, so either polarity counts.

- Threshold: the first time above 0.2 mV.
- Envelope: where the power, smoothed forwards and backwards, reaches 10% of its peak. It repeats best on one
  waveform, but its bias depends on the shape.
- Triangle: the point that spans the largest triangle with the stimulus and the first peak.

The foot detector is the default because it has the least error across shapes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nervetrace.analysis._baseline import without_baseline
from nervetrace.analysis._cmap import Cmap, Floats
from nervetrace.analysis._measure import check_length
from nervetrace.analysis._onset import find_onset

DEFAULT = "foot"
TEXTBOOK = ("threshold", "envelope", "triangle")
THRESHOLD_MV = 0.2

_BLANK_MS = 2.5  # covers the stimulus artefact, unless the response comes sooner
_POLE, _POLE_RATE_HZ = 0.98, 50_000  # of the envelope's integrator: a time constant of 1 ms
_ENVELOPE_SHARE = 0.1  # of the envelope's peak
_FIRST_PEAK_SHARE = 0.05
_PEAK_REACH_MS = 0.5  # a peak is the highest point this far to either side, so noise on a flank is none


@dataclass(frozen=True)
class Steadiness:
    """One detector over the trials of one site. Trials where it found no onset are None, and not averaged."""

    latencies_ms: tuple[float | None, ...]
    counted: tuple[int, ...]  # the trials that the rest describe
    mean_ms: float | None
    spread_ms: float | None  # standard deviation
    bias_ms: float | None  # mean difference from the default detector, since the truth is unknown
    velocity_m_s: float | None  # mean of distance over latency, so the junction's delay lowers it


def detect_onsets(cmap: Cmap, *, calibrated: bool = True) -> dict[str, float | None]:
    """The onset in ms by each detector, or None where it finds none. Markers are ignored.

    The threshold is in mV, so it gives nothing for a response that is not `calibrated`.
    """
    foot_ms = find_onset(cmap)
    if foot_ms is None:
        return dict.fromkeys((*TEXTBOOK, DEFAULT))
    after = cmap.time_ms >= 0
    time_ms = cmap.time_ms[after]
    mv = without_baseline(replace(cmap, baseline_mv=None), foot_ms)  # fitted, so the artefact's tail goes too
    size = np.abs(mv)[after] * (time_ms >= min(_BLANK_MS, foot_ms - 0.3))
    envelope = _envelope(size, cmap.rate_hz)
    return {
        "threshold": _crossing(time_ms, size, THRESHOLD_MV) if calibrated else None,
        "envelope": _crossing(time_ms, envelope, _ENVELOPE_SHARE * envelope.max()),
        "triangle": _triangle(time_ms, size, cmap.rate_hz),
        DEFAULT: foot_ms,
    }


def compare_detectors(
    trials: Sequence[Cmap],
    *,
    distance_mm: float | None = None,
    counted: Sequence[int] | None = None,
    calibrated: bool = True,
) -> dict[str, Steadiness]:
    """Run each detector on repeated responses of one site, `distance_mm` from the recording electrode.

    Every trial gets a latency. The statistics cover those whose indices are `counted`, or else all.
    """
    check_length(distance_mm)
    counted = tuple(range(len(trials)) if counted is None else counted)
    onsets = [detect_onsets(trial, calibrated=calibrated) for trial in trials]
    compared = {}
    for name in (*TEXTBOOK, DEFAULT):
        pairs = np.array([[onsets[i][name], onsets[i][DEFAULT]] for i in counted], float).reshape(-1, 2)
        found, default = pairs[np.isfinite(pairs[:, 0])].T
        compared[name] = Steadiness(
            latencies_ms=tuple(onset[name] for onset in onsets),
            counted=counted,
            mean_ms=_mean(found),
            spread_ms=float(found.std(ddof=1)) if found.size > 1 else None,
            bias_ms=_mean(found - default),
            velocity_m_s=None if distance_mm is None else _mean(distance_mm / found),
        )
    return compared


def _mean(values: Floats) -> float | None:
    return float(values.mean()) if values.size else None


def _crossing(time_ms: Floats, size: Floats, level: float) -> float | None:
    first = int(np.argmax(size > level))
    return (
        float(np.interp(level, size[first - 1 : first + 1], time_ms[first - 1 : first + 1]))
        if first
        else None
    )


def _envelope(size: Floats, rate_hz: float) -> Floats:
    """A one-pole filter run forwards and backwards, which is a two-sided exponential."""
    reach = int(np.ceil(0.01 * rate_hz))  # ten time constants
    window = _POLE ** (np.abs(np.arange(-reach, reach + 1)) * _POLE_RATE_HZ / rate_hz)
    return np.convolve(size**2, window)[reach:-reach]


def _triangle(time_ms: Floats, size: Floats, rate_hz: float) -> float | None:
    """The point that spans the largest triangle with the stimulus and the first peak."""
    reach = max(1, round(_PEAK_REACH_MS * rate_hz / 1000))
    highest = np.lib.stride_tricks.sliding_window_view(np.pad(size, reach), 2 * reach + 1).max(axis=1)
    peak = int(np.argmax((size == highest) & (size > _FIRST_PEAK_SHARE * size.max())))
    area = np.abs(peak * (size[: peak + 1] - size[0]) - (size[peak] - size[0]) * np.arange(peak + 1))
    return float(time_ms[area.argmax()]) if area.any() else None
