"""The clinical measurements of one response, and of the segment between two."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nervetrace.analysis._baseline import find_baseline, noise_mv
from nervetrace.analysis._brief import brief
from nervetrace.analysis._cmap import Cmap, Floats, Markers
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._onset import find_onset
from nervetrace.analysis._resample import interpolate

_FINE_HZ = 10_000  # peaks and crossings are read at this rate or above
_BAND_HZ = 2000  # a surface response holds nothing faster
_NOISY_BAND_HZ = 700  # and its peak loses under 1% to this band
_NOISY = 0.01  # noise, as a share of the peak, that would raise the peak by more than that
_PHASE = 0.05  # of the largest phase: anything lower is no phase, and is back on the baseline
_SWELL, _SWELL_MS = 0.25, 3.0  # a late rise that is lower than this share and wider than this is overshoot
_RIPPLE = 0.15  # and however narrow it is, one that is lower than this share is no upward phase
_PAUSE_MS = 10.0  # whatever follows so long a quiet is a reflex or an F wave
_CUT_OFF = 0.15  # a sweep that ends further from the baseline than this share has cut the response
_LEVEL_MARGIN = 0.015  # of the largest phase: two readers put the baseline this far apart
_MOVED_MARGIN = 0.4  # of how far the baseline moves under the rise, which no sample shows
_ONSET_MARGIN_MS = 0.07  # two readers put the onset this far apart, however finely it is sampled
_CLOSE_CALL = 1.25  # a phase within this factor of a threshold may or may not count


@dataclass(frozen=True, kw_only=True)
class Margins:
    """How far each measurement may be off, either way, through noise, sampling and an unsure baseline."""

    latency_ms: float = 0.0
    amplitude_mv: float = 0.0
    negative_area_mv_ms: float = 0.0
    negative_duration_ms: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """What is read from one response. "Negative" is upward. An absent one has no times, and sizes of zero."""

    markers: Markers = Markers()
    baseline_mv: float = 0.0  # at the onset
    amplitude_mv: float = 0.0  # baseline to upward peak
    peak_to_peak_mv: float = 0.0
    negative_area_mv_ms: float = 0.0  # all upward phases
    area_mv_ms: float = 0.0  # total: rectified, from onset to end
    negative_duration_ms: float | None = None  # onset to the end of the last upward phase
    duration_ms: float | None = None  # onset to end
    phases: int = 0
    starts_downward: bool = False
    cut_off: bool = False  # the sweep ends before the response does
    tail_mv: float = 0.0  # what the artefact's tail adds to an amplitude that is taken from a known level
    margins: Margins = Margins()

    __repr__ = brief

    @property
    def absent(self) -> bool:
        return self.markers.onset_ms is None

    @property
    def latency_ms(self) -> float | None:
        return self.markers.onset_ms

    @property
    def peak_latency_ms(self) -> float | None:
        return self.markers.peak_ms


@dataclass(frozen=True, kw_only=True)
class Segment:
    """How a response changes from one site to a more proximal one. Drops are positive for loss."""

    conduction_ms: float | None
    velocity_m_s: float | None
    residual_latency_ms: float | None
    amplitude_drop_percent: float | None
    area_drop_percent: float | None  # rectified (equation 2.2)
    negative_area_drop_percent: float | None
    dispersion_percent: float | None  # rise in the duration of the negative peak


def measure(cmap: Cmap) -> Measurements:
    """Measure a response. Its own markers and baseline are respected, and the rest are found."""
    if not isinstance(cmap, Cmap):
        raise InputError(
            f"A response must be a Cmap, not {type(cmap).__name__}. Wrap the samples as Cmap(mv, rate_hz)."
        )
    return _measure(cmap)


@lru_cache(maxsize=32)  # a Cmap never changes, and each is measured for several pairs and methods
def _measure(cmap: Cmap) -> Measurements:
    given = cmap.markers
    onset_ms = find_onset(cmap) if given.onset_ms is None else given.onset_ms
    if onset_ms is None or onset_ms >= cmap.time_ms[-2] or np.ptp(cmap.mv[cmap.time_ms >= onset_ms]) == 0:
        return absent(cmap)
    baseline, noise = find_baseline(cmap, onset_ms), noise_mv(cmap)
    time_ms, mv = _wave(cmap, cmap.mv - baseline.mv, onset_ms, noise)
    largest = float(np.abs(mv).max())
    if largest == 0:
        return absent(cmap)

    least = min(max(_PHASE * largest, 4 * noise, 3 * cmap.uncertainty_mv), largest / 2)
    step_ms = float(time_ms[1] - time_ms[0])
    phases = _phases(mv, least, step_ms)
    last = int(np.flatnonzero(np.abs(mv[: phases[-1].stop]) >= least)[-1])

    peak_ms = _or(given.peak_ms, time_ms[mv[: last + 1].argmax()])
    after = time_ms >= min(peak_ms, time_ms[-1])
    trough_ms = _or(given.trough_ms, time_ms[after][mv[after].argmin()])
    returned_ms = time_ms[min(last + 1, mv.size - 1)]
    end_ms = _or(given.end_ms, max(returned_ms, trough_ms))
    # A printed end marker often stands at the first baseline crossing. Total area must not depend on that.
    inside = time_ms <= (max(end_ms, returned_ms) if end_ms <= trough_ms else end_ms)
    phases = [phase for phase in phases if inside[phase.start + np.abs(mv[phase]).argmax()]]

    # Machines measure amplitude from a level line, and so did those who set the limits.
    tail = baseline.tail_mv * (cmap.baseline_mv is not None)
    tails = np.interp([peak_ms, trough_ms], cmap.time_ms, tail)
    height, depth = np.interp([peak_ms, trough_ms], time_ms, mv) + tails

    duration_ms, area = _negative(time_ms, mv, least, given)
    moved = np.interp(peak_ms, cmap.time_ms, baseline.mv) - baseline.level_mv
    level = float(
        np.linalg.norm([_LEVEL_MARGIN * largest, _MOVED_MARGIN * moved, noise, cmap.uncertainty_mv])
    )
    others = [_negative(time_ms, mv + way * level, least, given, _CLOSE_CALL**-way) for way in (-1, 1)]
    duration_margin, area_margin = np.abs(np.subtract(others, (duration_ms, area))).max(axis=0)
    crossing_ms = _or(given.crossing_ms, onset_ms + duration_ms) if duration_ms else given.crossing_ms
    return Measurements(
        markers=Markers(
            onset_ms=float(onset_ms),
            peak_ms=peak_ms,
            crossing_ms=crossing_ms,
            trough_ms=trough_ms,
            end_ms=end_ms,
        ),
        baseline_mv=float(np.interp(onset_ms, cmap.time_ms, baseline.mv)),
        amplitude_mv=max(0.0, float(height)),
        peak_to_peak_mv=float(abs(height - depth)),
        negative_area_mv_ms=area,
        area_mv_ms=float(np.abs(mv[inside]).sum() * step_ms),
        negative_duration_ms=duration_ms or None,
        duration_ms=end_ms - onset_ms if end_ms > onset_ms else None,
        phases=len(phases),
        starts_downward=bool(phases and mv[phases[0]].sum() < 0),
        cut_off=bool(last == mv.size - 1 and abs(mv[-1]) > _CUT_OFF * largest),
        tail_mv=float(tails[0]),
        margins=Margins(
            latency_ms=onset_margin_ms(cmap),
            amplitude_mv=float(np.hypot(level, tails[0])),
            negative_area_mv_ms=float(area_margin),
            negative_duration_ms=float(duration_margin),
        ),
    )


def absent(cmap: Cmap) -> Measurements:
    """What a trace with no response gives. Its margin is the size of one that it could hide."""
    level = float(np.median(cmap.mv) if cmap.baseline_mv is None else cmap.baseline_mv)
    hidden_mv = 3 * max(noise_mv(cmap), cmap.uncertainty_mv)
    return Measurements(baseline_mv=level, margins=Margins(amplitude_mv=hidden_mv))


def onset_margin_ms(cmap: Cmap) -> float:
    return float(np.hypot(_ONSET_MARGIN_MS, 300 / cmap.rate_hz))


def _negative(
    time_ms: Floats, mv: Floats, least_mv: float, given: Markers, strictness: float = 1.0
) -> tuple[float, float]:
    """The duration and the area of the upward phases, up to any marker that ends them."""
    step_ms = float(time_ms[1] - time_ms[0])
    limit_ms = _or(given.crossing_ms, _or(given.end_ms, np.inf))
    upward = [
        slice(phase.start, min(phase.stop, np.searchsorted(time_ms, limit_ms)))
        for phase in _phases(mv, least_mv, step_ms, strictness)
        if mv[phase].sum() > 0 and time_ms[phase.start + mv[phase].argmax()] < limit_ms
    ]
    if given.crossing_ms is not None:
        return max(0.0, limit_ms - time_ms[0]), float(np.maximum(mv[time_ms < limit_ms], 0).sum() * step_ms)
    if not upward:
        return 0.0, 0.0
    # A phase with no downward one after it may creep along the baseline for good.
    stop = upward[-1].start + np.flatnonzero(mv[upward[-1]] > min(least_mv, mv[upward[-1]].max()) / 2)[-1] + 1
    return float(stop * step_ms), float(
        sum(mv[each.start : min(each.stop, stop)].sum() for each in upward) * step_ms
    )


def compare(
    distal: Measurements,
    proximal: Measurements,
    *,
    segment_mm: float | None = None,
    distal_mm: float | None = None,
) -> Segment:
    """Measure the segment between two sites.

    Velocity needs ``segment_mm``, the length between them. Residual latency also needs ``distal_mm``,
    from the recording electrode to the distal site.
    """
    check_length(segment_mm)
    check_length(distal_mm)
    conduction_ms = velocity_m_s = residual_ms = None
    if distal.latency_ms is not None and proximal.latency_ms is not None:
        conduction_ms = proximal.latency_ms - distal.latency_ms
        if segment_mm is not None and conduction_ms > 0:
            velocity_m_s = segment_mm / conduction_ms
            residual_ms = None if distal_mm is None else distal.latency_ms - distal_mm / velocity_m_s
    shortening = _drop(distal.negative_duration_ms, proximal.negative_duration_ms)
    return Segment(
        conduction_ms=conduction_ms,
        velocity_m_s=velocity_m_s,
        residual_latency_ms=residual_ms,
        amplitude_drop_percent=_drop(distal.amplitude_mv, proximal.amplitude_mv),
        area_drop_percent=_drop(distal.area_mv_ms, proximal.area_mv_ms),
        negative_area_drop_percent=_drop(distal.negative_area_mv_ms, proximal.negative_area_mv_ms),
        dispersion_percent=None if shortening is None else 0.0 - shortening,
    )


def check_length(length_mm: float | None) -> None:
    if length_mm is not None and not 0 < length_mm < np.inf:
        raise InputError(
            f"A length of {length_mm:g} mm is impossible. Give distances that rise from the distal site."
        )


def _drop(distal: float | None, proximal: float | None) -> float | None:
    return None if not distal or proximal is None else 100 * (1 - proximal / distal)


def _or(given: float | None, found: float) -> float:
    return float(found if given is None else given)


def _wave(cmap: Cmap, mv: Floats, onset_ms: float, noise: float) -> tuple[Floats, Floats]:
    """The response from its onset on, finely sampled, without the noise that lies above its band."""
    mv = np.where(cmap.time_ms < onset_ms - 0.5, 0.0, mv)
    band_hz = _NOISY_BAND_HZ if noise > _NOISY * np.abs(mv).max() else _BAND_HZ
    time_ms = np.arange(onset_ms, cmap.time_ms[-1], min(1000 / _FINE_HZ, 500 / cmap.rate_hz))
    places = (time_ms - cmap.start_ms) * cmap.rate_hz / 1000
    return time_ms, interpolate(mv, places, max(1.0, cmap.rate_hz / (2 * band_hz)))


def _phases(mv: Floats, least_mv: float, step_ms: float, strictness: float = 1.0) -> list[slice]:
    """Stretches between baseline crossings that reach a height, up to a pause or swell after the peak.

    Neighbours on one side count as one.
    """
    least_mv, largest = least_mv * strictness, np.abs(mv).max()
    edges = np.r_[0, np.flatnonzero(np.diff(mv > 0)) + 1, mv.size]
    high = np.maximum.reduceat(np.abs(mv), edges[:-1]) >= least_mv
    phases = list(map(slice, edges[:-1][high].tolist(), edges[1:][high].tolist()))
    kept = phases[:1]
    away = np.flatnonzero(np.abs(mv) >= least_mv)
    for phase in phases[1:]:
        first = np.searchsorted(away, phase.start)
        height = mv[phase].max()
        wide = phase.stop == mv.size or mv[phase].sum() * step_ms * strictness > _SWELL_MS * height
        if phase.start > mv.argmax() and 0 < height < _RIPPLE * strictness * largest:
            continue
        swell = wide and 0 < height < _SWELL * strictness * largest
        pause = (away[first] - away[first - 1]) * step_ms > _PAUSE_MS
        if phase.start > mv.argmax() and (swell or pause):
            break
        alike = (mv[kept[-1].start] > 0) == (height > 0)
        kept.append(slice(kept.pop().start, phase.stop) if alike else phase)
    return kept
