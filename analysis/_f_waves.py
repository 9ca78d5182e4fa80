"""F waves: small late responses that differ from one stimulus to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high

import numpy as np

from nervetrace.analysis._baseline import smoothed, spread
from nervetrace.analysis._cmap import Cmap, Floats
from nervetrace.analysis._measure import measure

_STEP_MS = 0.1
_EARLIEST_MS = 15.0  # no impulse returns from the cord sooner
_AFTER_TROUGH_MS = (4.0, 9.0)  # the direct response is only a decay from about this long after its trough
_AFTER_SPLIT_MS = 1.0  # the trace jumps where the gain changes
_SMOOTHING_MS, _TREND_MS = 0.25, 2.0  # an F wave is what lies between these
_SMALLEST_MV = 0.02  # peak to peak
_CLEAR = 6.0  # standard deviations of the background by which an F wave stands out
_LEAD_MS = 3.5  # a wave starts within this long before its first clear part
_FLANK = 0.15  # of the steepest slope: the first flank
_FOOT = 0.3  # of that flank's own slope: its foot
_STRAY = 0.25  # a lone wave that is earlier or later than the others by this share is no F wave
_FEWEST = 3  # sweeps, for a persistence to mean anything


@dataclass(frozen=True)
class FWaves:
    """A series of stimuli at one site."""

    latencies_ms: tuple[float | None, ...]  # of each sweep, or None where it has no F wave

    @property
    def latency_ms(self) -> float | None:
        """The shortest."""
        return min(self._present, default=None)

    @property
    def persistence_percent(self) -> float | None:
        sweeps = len(self.latencies_ms)
        return 100 * len(self._present) / sweeps if sweeps >= _FEWEST else None

    @property
    def chronodispersion_ms(self) -> float | None:
        """The longest latency less the shortest."""
        return max(self._present) - min(self._present) if len(self._present) > 1 else None

    @property
    def _present(self) -> list[float]:
        return [ms for ms in self.latencies_ms if ms is not None]


def measure_f_waves(sweeps: Sequence[Cmap], *, split_ms: float | None = None) -> FWaves:
    """Find the F wave in each sweep.

    Parameters
    ----------
    sweeps
        Each in mV throughout. An onset marker that lies after the direct response is taken for the F wave's.
    split_ms
        The time from which the gain was raised. The level may jump there, and nothing before it is used.

    Examples
    --------
    >>> from nervetrace.analysis import simulate_f_waves
    >>> found = measure_f_waves(simulate_f_waves(latency_ms=28, persistence=0.8, rng=0).sweeps)
    >>> round(found.latency_ms), found.persistence_percent
    (28, 80.0)
    """
    if not sweeps:
        return FWaves(())
    from_ms = _after_direct(sweeps) if split_ms is None else split_ms + _AFTER_SPLIT_MS
    from_ms = max(from_ms, _EARLIEST_MS)
    marked = [ms if (ms := sweep.markers.onset_ms) and ms >= _EARLIEST_MS else None for sweep in sweeps]
    waves = [[ms] if ms else _onsets(sweep, from_ms) for sweep, ms in zip(sweeps, marked, strict=True)]
    if not any(waves):
        return FWaves((None,) * len(sweeps))
    usual_ms = median_high(onsets[0] for onsets in waves if onsets)
    return FWaves(
        tuple(
            ms or next((each for each in sorted(onsets) if abs(each / usual_ms - 1) < _STRAY), None)
            for ms, onsets in zip(marked, waves, strict=True)
        )
    )


def _after_direct(sweeps: Sequence[Cmap]) -> float:
    ends_ms = []
    for sweep in sweeps[:_FEWEST]:
        found = measure(sweep).markers
        ends_ms.append(np.clip(found.end_ms or 0, *np.add(found.trough_ms or 0, _AFTER_TROUGH_MS)))
    return float(np.median(ends_ms))


def _onsets(sweep: Cmap, from_ms: float) -> list[float]:
    """Of each burst that stands out of the direct response's decay, the largest first."""
    time_ms = np.arange(max(from_ms, sweep.start_ms), sweep.time_ms[-1], _STEP_MS)
    if time_ms.size * _STEP_MS < 2 * _LEAD_MS:
        return []
    late = sweep.time_ms >= time_ms[0]
    mv = smoothed(sweep.mv[late], _SMOOTHING_MS * sweep.rate_hz / 1000)
    mv = np.interp(time_ms, sweep.time_ms[late], mv)
    ages = (time_ms - time_ms[0]) / _TREND_MS
    decays = np.exp(-ages / np.array([[1.5], [3], [6], [np.inf]]))

    def quick(values: Floats) -> Floats:
        return values - smoothed(values, _TREND_MS / _STEP_MS)

    # The decay is fitted to the quiet parts, so that neither it nor its steep start passes for a wave.
    shapes, stir, weights = np.array([quick(decay) for decay in decays[:-1]]), quick(mv), np.ones(mv.size)
    for _ in range(4):
        sizes = np.linalg.lstsq((shapes * weights).T, stir * weights)[0]
        left = np.abs(stir - sizes @ shapes)
        background = max(spread(left), sweep.uncertainty_mv / 3, _SMALLEST_MV / 20)
        weights = 1 / np.hypot(1, smoothed(left, _TREND_MS / _STEP_MS) / background) ** 2
    mv = mv - sizes @ decays[:-1]

    clear = np.flatnonzero(left > max(_CLEAR * background, _SMALLEST_MV / 2))
    bursts = np.split(clear, np.flatnonzero(np.diff(clear) * _STEP_MS > _LEAD_MS) + 1) if clear.size else []
    starts = [
        _start(mv, burst[np.argmax(left[burst] > left[burst].max() / 4)])
        for burst in sorted(bursts, key=lambda burst: -left[burst].max())
    ]
    return [float(time_ms[start]) for start in starts if start is not None]


def _start(mv: Floats, clear: int) -> int | None:
    """The foot of the wave's first flank, or None where the trace shows no quiet before it."""
    lead = round(_LEAD_MS / _STEP_MS)
    first = max(clear - lead, clear // 3)
    slope = np.gradient(mv)
    quiet = slope[max(0, first - lead) : first]
    if quiet.size * _STEP_MS < _AFTER_SPLIT_MS / 2:
        return None
    speed = np.abs(slope - np.median(quiet))[: clear + lead]
    most = speed[first:].max()
    at = first + int(np.argmax(speed[first:] >= np.clip(5 * quiet.std(), _FLANK * most, most / 2)))
    while at + 1 < speed.size and speed[at + 1] > speed[at]:
        at += 1
    steepest = speed[at]
    while (
        at > first
        and speed[at] > _FOOT * steepest
        and (speed[at - 1] < speed[at] or speed[at] > steepest / 2)
    ):
        at -= 1
    return at
