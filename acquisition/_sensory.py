"""Which sweeps of a sensory response to average. One alone may hardly stand out of the noise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nervetrace.acquisition._recruitment import MARGIN, Recruitment, State
from nervetrace.analysis import Cmap, Floats, measure_sensory

_FULL_SIZE = 0.9
_ERRORS = 2.5  # a sweep is smaller only by this many standard errors, so that noise alone drops none
_WAVE_MS = (-0.6, 2.0)  # about the onset: from before a dip to before any wave of the muscle


def average(responses: Sequence[Cmap]) -> Cmap:
    """Over the times that they all have."""
    shortest = min(responses, key=lambda response: response.mv.size / response.rate_hz)
    total = sum(np.interp(shortest.time_ms, response.time_ms, response.mv) for response in responses)
    clipped = any(response.clipped for response in responses)
    return replace(shortest, mv=np.divide(total, len(responses)), clipped=clipped)


def sensory_recruitment(responses: Sequence[Cmap], strengths: Sequence[float | None]) -> Recruitment:
    """Each sweep is sized by how much it holds of the response that the strongest stimuli give together."""
    if not responses:
        return Recruitment(np.empty(0), (), "absent")
    strength = np.array([abs(value or 0) for value in strengths])
    strongest = np.flatnonzero(strength == strength.max())
    sized = _sizes(responses, average([responses[index] for index in strongest.tolist()]))
    if not sized:
        return Recruitment(np.zeros(len(responses)), tuple(strongest.tolist()), "absent")
    sizes, error = sized
    if len(levels := np.unique(strength)) == 1:
        usual = np.median(np.sort(sizes)[sizes.size // 2 :])
        full = np.flatnonzero(sizes >= _FULL_SIZE * usual - _ERRORS * error)
        return Recruitment(sizes, tuple(full.tolist()), "untested")
    level_from = levels[-1]
    for level in levels[-2::-1]:
        own, above = sizes[strength == level], sizes[strength >= level_from]
        if own.mean() < _FULL_SIZE * above.mean() - _ERRORS * error / np.sqrt(own.size) or not level:
            break
        level_from = level
    counted = tuple(np.flatnonzero(strength >= level_from).tolist())
    if level_from == levels[-1]:
        return Recruitment(sizes, counted, "growing")
    state: State = "plateau" if levels[-1] >= MARGIN * level_from * (1 - 1e-9) else "level"
    return Recruitment(sizes, counted, state, float(level_from), float(levels[-1]))


def is_reversed(response: Cmap) -> bool:
    """Whether the first large phase points down. Upside down, a dip or a trough passes for the peak."""
    found = [measure_sensory(each) for each in (response, replace(response, mv=-response.mv))]
    onset_ms = min((each.latency_ms for each in found if each.latency_ms is not None), default=None)
    if onset_ms is None:
        return False
    wave = np.interp(onset_ms + np.linspace(*_WAVE_MS, 60), response.time_ms, response.mv)
    wave -= wave[:6].mean()
    return bool(wave[(np.abs(wave) >= 0.75 * np.abs(wave).max()).argmax()] < 0)


def _sizes(responses: Sequence[Cmap], mean: Cmap) -> tuple[Floats, float] | None:
    """Each one's amplitude, and how far noise moves that."""
    found = measure_sensory(mean)
    if found.markers.onset_ms is None or found.markers.trough_ms is None:
        return None
    time_ms = np.linspace(found.markers.onset_ms, found.markers.trough_ms, 40)
    shape = _level(np.interp(time_ms, mean.time_ms, mean.mv))
    shape -= shape.mean()
    weights = found.amplitude_mv * shape / (shape @ shape or 1)

    def sizes_at(times_ms: Floats) -> Floats:
        return np.array([_level(np.interp(times_ms, it.time_ms, it.mv)) @ weights for it in responses])

    # The same sum over stretches with no response: before the stimulus, or else at the sweep's end.
    span_ms, end_ms = np.ptp(time_ms), -1 if mean.start_ms < -5 else mean.time_ms[-1]
    quiet = [sizes_at(time_ms - time_ms[-1] + end_ms - span_ms * step / 2) for step in range(4)]
    return sizes_at(time_ms), float(np.sqrt(np.mean(np.square(quiet))))


def _level(mv: Floats) -> Floats:
    """Less the line between its ends."""
    return mv - np.linspace(mv[:4].mean(), mv[-4:].mean(), mv.size)
