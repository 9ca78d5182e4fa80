"""The line from which a response rises, and the noise on it.

The baseline is a level, the tail of the stimulus artefact, and a slow drift. It shows before the onset and
again as the response dies away, and is fitted to both. Tail and drift count only as far as the trace calls
for them, so a quiet trace keeps a level baseline.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from nervetrace.analysis._cmap import Cmap, Floats

_PULSE_MS = 1.0  # stimuli last up to this long, and the artefact only decays afterwards
_FOOT_MS = 0.4  # the wave has left the baseline this long before its onset
_LEVEL_MS = 3.0  # the last stretch before a response sets the level
_DIP_MS, _DIP_SLOPE = 3.0, 0.008  # a first dip lasts no longer, and has this share of the steepest slope
_BIN_MS = 1.5  # of the response; the stretch before it is cut into as many bins as follow
_BINS_BEFORE, _LONGEST_MS = 12, 70.0
_STIR_MS = 2.0  # whatever changes faster than this is no baseline
_REACH = 2.5  # a response lies within this many times its stir of the baseline
_STRONG = 0.5  # of the greatest stir: until the last such bin, the response is in full course
_AFTERWAVE_MS = 7.0  # and dies away about this fast
_ALIKE_MS = 4.0  # over which a response, or the background, keeps its sign
_BACKGROUND = (0.003, 0.03)  # the least and the most, as shares of the response
_DRIFT_MS = 50.0
_QUICK_MS, _SLOW_MS = (0.2, 0.45, 1.0, 2.0), (4.0, 8.0)  # time constants of the artefact
# Each part is absent, small or large: (standard deviation as a share of the response, prior probability).
_SIZES = (
    ((1e-4, 0.6), (0.05, 0.25), (0.25, 0.15)),  # drift
    ((1e-4, 0.5), (0.05, 0.3), (0.6, 0.2)),  # quick tail
    ((1e-4, 0.85), (0.08, 0.1), (0.5, 0.05)),  # slow tail
)


@dataclass(frozen=True, eq=False)
class Baseline:
    """At each sample. Drift and tail are zero just before the onset, where the baseline is at its level."""

    level_mv: float
    drift_mv: Floats
    tail_mv: Floats

    @property
    def mv(self) -> Floats:
        return self.level_mv + self.drift_mv + self.tail_mv


def without_baseline(cmap: Cmap, onset_ms: float | None) -> Floats:
    """The samples less the known level, or else less the whole baseline as it is found."""
    if cmap.baseline_mv is not None:
        return cmap.mv - cmap.baseline_mv
    return cmap.mv - (np.median(cmap.mv) if onset_ms is None else find_baseline(cmap, onset_ms).mv)


@lru_cache(maxsize=32)
def noise_mv(cmap: Cmap) -> float:
    """Standard deviation of white noise as rough as the trace, which the response itself hardly raises."""
    if cmap.mv.size < 8:
        return 0.0
    stride = max(1, min(round(cmap.rate_hz / 4000), cmap.mv.size // 8))  # filters make near samples alike
    return float(1.4826 * np.median(np.abs(np.diff(cmap.mv[::stride], 4))) / np.sqrt(70))


def spread(values: Floats) -> float:
    """Standard deviation about zero, judged by the smallest third, since a response may fill the rest."""
    return float(np.quantile(np.abs(values), 0.35)) / 0.454


def smoothed(mv: Floats, samples: float) -> Floats:
    """By a Gaussian of this standard deviation. A straight line stays as it is, even at the ends."""
    reach = int(np.ceil(3 * samples))
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / samples) ** 2)
    return np.convolve(np.pad(mv, reach, "reflect", reflect_type="odd"), window / window.sum(), "valid")


@lru_cache(maxsize=32)
def find_baseline(cmap: Cmap, onset_ms: float) -> Baseline:
    """The baseline under a response that starts at this time. A known level is respected."""
    time_ms, start_ms = cmap.time_ms, _first_stir_ms(cmap, onset_ms)
    resting = (time_ms < 0) & (time_ms > -_LEVEL_MS)
    quiet = (time_ms > _PULSE_MS) & (time_ms <= start_ms - _FOOT_MS)
    if not quiet.any():
        quiet = np.arange(time_ms.size) == max(0, np.searchsorted(time_ms, start_ms - _FOOT_MS / 2) - 1)
    drift, tail = _drift_and_tail(cmap, resting, quiet, start_ms)
    recent = quiet & (time_ms >= time_ms[quiet][-1] - _LEVEL_MS)
    drift, tail = (part - np.interp(onset_ms - _FOOT_MS, time_ms, part) for part in (drift, tail))
    level = np.mean((cmap.mv - drift - tail)[recent]) if cmap.baseline_mv is None else cmap.baseline_mv
    return Baseline(float(level), drift, tail)


def _first_stir_ms(cmap: Cmap, onset_ms: float) -> float:
    """The onset, or the start of a dip that its marker has passed over. A tail never gathers speed."""
    time_ms = cmap.time_ms[1:]
    speed = np.abs(np.diff(smoothed(cmap.mv, _FOOT_MS / 2 * cmap.rate_hz / 1000)))
    before = (time_ms > max(_PULSE_MS + 2 * _FOOT_MS, onset_ms - _DIP_MS)) & (time_ms < onset_ms)
    gained = speed[before] - np.minimum.accumulate(speed[before])
    jitter = max(noise_mv(cmap), cmap.uncertainty_mv) * min(1, 2000 / cmap.rate_hz)
    stirs = time_ms[before][gained > max(_DIP_SLOPE * speed[time_ms >= onset_ms].max(initial=0), 3 * jitter)]
    return float(stirs[0]) - _FOOT_MS if stirs.size else onset_ms


def _drift_and_tail(
    cmap: Cmap, resting: np.ndarray, quiet: np.ndarray, onset_ms: float
) -> tuple[Floats, Floats]:
    """Their posterior means, with the response itself as noise that dies away."""
    time_ms = cmap.time_ms
    after = np.flatnonzero((time_ms > max(onset_ms, time_ms[quiet][-1])) & (time_ms < onset_ms + _LONGEST_MS))
    step = max(1, round(_BIN_MS * cmap.rate_hz / 1000))
    size = np.abs(cmap.mv[after] - cmap.mv[quiet][-1]).max(initial=0)
    if after.size < 4 * step or size == 0:
        return np.zeros(time_ms.size), np.zeros(time_ms.size)
    mv = cmap.mv / size

    before = [
        *np.array_split(np.flatnonzero(resting), 2),
        *np.array_split(np.flatnonzero(quiet), _BINS_BEFORE),
    ]
    bins = [each for each in (*before, *np.array_split(after, after.size // step)) if each.size]
    counts = np.array([each.size for each in bins])
    members, starts = np.concatenate(bins), np.cumsum(counts) - counts
    parts = _shapes(time_ms, time_ms[quiet][0])
    columns = np.vstack([np.ones(time_ms.size), *parts, mv, time_ms])
    *binned, at_ms = np.add.reduceat(columns[:, members], starts, axis=1) / counts

    stir = np.zeros(time_ms.size)
    stir[after] = _REACH * np.abs(mv[after] - smoothed(mv[after], _STIR_MS * cmap.rate_hz / 1000))
    stir = np.maximum.reduceat(stir[members], starts)
    strong = np.flatnonzero(stir >= _STRONG * stir.max())[-1]
    begun, ages_ms = at_ms > onset_ms, at_ms[:, None] - at_ms
    background = np.clip(np.median(stir[begun][-begun.sum() // 3 :]), *_BACKGROUND)
    stir[:strong] = stir.max()  # a broad phase hardly stirs, and is response all the same
    reach = (stir * np.exp(-np.maximum(ages_ms, 0) / _AFTERWAVE_MS) * (ages_ms > -_ALIKE_MS)).max(
        axis=1
    ) * begun
    noise = np.hypot(noise_mv(cmap) / np.sqrt(counts), cmap.uncertainty_mv) / size
    covariance = (np.outer(reach, reach) + background**2) * np.exp(-np.abs(ages_ms) / _ALIKE_MS)
    whitened = np.linalg.solve(np.linalg.cholesky(covariance + np.diag(noise**2)), np.transpose(binned))

    sizes, odds = np.array(list(product(*_SIZES))).T
    spreads = np.column_stack([np.full(len(sizes.T), 1e3), np.repeat(sizes.T, list(map(len, parts)), axis=1)])
    scaled = whitened[:, :-1] * spreads[:, None]
    precision = scaled.mT @ scaled + np.eye(spreads.shape[1])
    seen = scaled.mT @ whitened[:, -1]
    means = np.linalg.solve(precision, seen[..., None])[..., 0]
    evidence = (np.sum(seen * means, axis=1) - np.linalg.slogdet(precision)[1]) / 2 + np.log(odds).sum(axis=0)
    weights = size * np.average(means * spreads, axis=0, weights=np.exp(evidence - evidence.max()))[1:]
    return weights[: len(parts[0])] @ parts[0], weights[len(parts[0]) :] @ np.vstack(parts[1:])


def _shapes(time_ms: Floats, first_ms: float) -> tuple[Floats, Floats, Floats]:
    """What drift, a quick tail and a slow one are made of. A tail is level until it is first seen."""
    along = np.clip(time_ms / _DRIFT_MS, None, 2)
    drift = np.array([along, 0.3 * np.cos(np.pi * along), 0.3 * np.sin(np.pi * along)])
    quick, slow = (
        np.exp(-np.maximum(time_ms - first_ms, 0) / np.array(taus)[:, None]) * (time_ms >= 0)
        for taus in (_QUICK_MS, _SLOW_MS)
    )
    return drift, quick, slow
