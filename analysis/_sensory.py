"""A sensory response: a brief upward peak on a baseline that the artefact and the muscle keep moving."""

from functools import lru_cache

import numpy as np

from nervetrace.analysis._baseline import noise_mv, smoothed, spread
from nervetrace.analysis._cmap import Cmap, Floats, Markers
from nervetrace.analysis._measure import Margins, Measurements, onset_margin_ms

_STEP_MS = 0.02
_SMOOTHING_MS, _SEARCH_SMOOTHING_MS = 0.04, 0.12  # for reading heights, and for finding the wave
_EARLIEST_MS = 0.4  # whatever starts sooner is the stimulus
_LATEST_MS = 16.0  # the longest segments, at half their usual velocity
_FLANK_MS = 0.9  # a sensory peak falls away on both sides within about this long
_RISE_MS = (0.2, 2.0)  # from onset to peak: an artefact is quicker, and a muscle slower
_RIPPLE_MS, _SLOWER = 0.25, 4.0  # background is at most this many times its ripple at this scale
_CLEAR = 4.0  # standard deviations of the background by which a response stands out
_FIRST = 0.4  # an earlier peak with this share of the sharpest one is the response, and that one the muscle
_DIP = 0.06  # of the rise: a shallower dip is only noise
_FOOT = 0.25  # of the steepest slope: where the rise begins
_SMALLEST_MV = 0.0002  # below any response that averaging can bring out


@lru_cache(maxsize=32)
def measure_sensory(cmap: Cmap) -> Measurements:
    """Measure a sensory or mixed nerve response. Its own markers are respected, and the rest are found.

    The onset is the bottom of any first dip, and `amplitude_mv` runs from there to the upward peak.
    `peak_to_peak_mv` runs from that peak to the trough after it. Areas and durations are not measured.

    Examples
    --------
    >>> from nervetrace.analysis import simulate_sensory
    >>> found = measure_sensory(simulate_sensory(latency_ms=3, amplitude_mv=0.02, rng=0).cmap)
    >>> round(found.latency_ms), round(1000 * found.amplitude_mv)
    (3, 20)
    """
    time_ms = np.arange(max(cmap.start_ms, 0), cmap.time_ms[-1], _STEP_MS)
    if time_ms.size * _STEP_MS < 2 * _FLANK_MS + _EARLIEST_MS:
        return Measurements()
    mv = np.interp(time_ms, cmap.time_ms, smoothed(cmap.mv, _SMOOTHING_MS * cmap.rate_hz / 1000))
    calm = smoothed(mv, _SEARCH_SMOOTHING_MS / _STEP_MS)
    flank = round(_FLANK_MS / _STEP_MS)
    sides = np.pad(calm, flank, "reflect", reflect_type="odd")
    sharpness = calm - (sides[: -2 * flank] + sides[2 * flank :]) / 2
    # The response and the muscle's wave may fill a short sweep, and then only the finer ripple is background.
    ripple = calm - smoothed(calm, _RIPPLE_MS / _STEP_MS)
    ripple -= smoothed(ripple, _RIPPLE_MS / _STEP_MS)
    background = max(min(spread(sharpness), _SLOWER * spread(ripple)), cmap.uncertainty_mv / 2)
    least = max(_CLEAR * background, _SMALLEST_MV)

    given = cmap.markers
    onset, peak, trough = (
        None if ms is None else int(np.abs(time_ms - ms).argmin())
        for ms in (given.onset_ms, given.peak_ms, given.trough_ms)
    )
    if peak is None:
        peak = _first_peak(time_ms, calm, sharpness, least) if onset is None else _top_after(calm, onset)
        if peak is None:
            return Measurements(baseline_mv=float(np.median(mv)), margins=Margins(amplitude_mv=least))
        near = slice(max(peak - flank // 6, 0), peak + flank // 6)
        peak = near.start + int(mv[near].argmax())
    if onset is None:  # smoothing pulls a foot early, by at most its own width
        onset = _foot(calm, peak)
        sharper = _foot(smoothed(mv, _SMOOTHING_MS / _STEP_MS), peak)
        onset = int(np.clip(sharper, onset, onset + round(_SEARCH_SMOOTHING_MS / _STEP_MS)))
    trough = _top_after(-calm, peak) if trough is None else trough
    onset_ms, peak_ms, trough_ms = (
        float(time_ms[found] if ms is None else ms)
        for ms, found in ((given.onset_ms, onset), (given.peak_ms, peak), (given.trough_ms, trough))
    )
    amplitude_mv = max(0.0, float(mv[peak] - mv[onset]))
    unsure_mv = float(np.linalg.norm([noise_mv(cmap), cmap.uncertainty_mv, background]))
    return Measurements(
        markers=Markers(onset_ms=onset_ms, peak_ms=peak_ms, trough_ms=trough_ms),
        baseline_mv=float(mv[onset]),
        amplitude_mv=amplitude_mv,
        peak_to_peak_mv=float(abs(mv[peak] - mv[trough])),
        margins=Margins(latency_ms=onset_margin_ms(cmap), amplitude_mv=unsure_mv),
    )


def _first_peak(time_ms: Floats, mv: Floats, sharpness: Floats, least_mv: float) -> int | None:
    """The first clear peak that rises as a nerve's response does."""
    tops = np.flatnonzero((mv[1:-1] > mv[:-2]) & (mv[1:-1] >= mv[2:])) + 1
    scores = {}
    for top in tops[(sharpness[tops] > least_mv) & (time_ms[tops] < _LATEST_MS)].tolist():
        foot = _foot(mv, top)
        rise_ms = time_ms[top] - time_ms[foot]
        score = min(sharpness[top], mv[top] - mv[foot])
        if time_ms[foot] >= _EARLIEST_MS and _RISE_MS[0] <= rise_ms <= _RISE_MS[1] and score > least_mv:
            scores[top] = score
    return next((top for top, score in scores.items() if score >= _FIRST * max(scores.values())), None)


def _top_after(mv: Floats, start: int) -> int:
    """The top of the rise from here. A fall of a fifth ends it, before any larger motor wave."""
    rise = mv[start : start + round(_RISE_MS[1] / _STEP_MS)] - mv[start]
    highest = np.maximum.accumulate(rise)
    fallen = np.flatnonzero((rise < 0.8 * highest) & (highest > 0.2 * highest[-1]))
    return start + int(rise[: fallen[0] if fallen.size else None].argmax())


def _foot(mv: Floats, peak: int) -> int:
    """Where the rise to a peak begins: the bottom of a dip, or else where it is no longer steep."""
    slope = np.gradient(mv)
    first = max(0, peak - round(_FLANK_MS / _STEP_MS))
    at = peak
    while at > first and (slope[at - 1] > slope[at] or slope[at] < _FOOT * slope[first : peak + 1].max()):
        at -= 1
    steepest = slope[at]
    while at > 0 and slope[at] > _FOOT * steepest and (slope[at - 1] < slope[at] or slope[at] > steepest / 2):
        at -= 1
    before = mv[max(0, at - (peak - at)) : at + 1]
    bottom = int(before.argmin())
    dips = before[: bottom + 1].max() - before[bottom] > _DIP * (mv[peak] - mv[at])
    return at - (before.size - 1 - bottom) if dips else at
