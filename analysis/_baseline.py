"""The level from which a response rises, and the noise on it."""

import numpy as np

from nervetrace.analysis._cmap import Cmap, Floats

_PULSE_MS = 1.0  # stimuli last up to this long, and the artefact only decays afterwards
_FOOT_MS = 0.4  # the wave has left the baseline this long before its onset
_LEVEL_MS = 3.0  # only the last stretch before a response counts, since the baseline may drift
_TAILS_MS = (0.15, 0.25, 0.4, 0.6, 0.9, 1.3, 2.0, 3.0)  # time constants of the artefact
_CLEAR = 5.0  # standard deviations by which a tail must stand out of the noise


def without_baseline(cmap: Cmap, onset_ms: float | None) -> Floats:
    """The samples less the known baseline, or else less the level and artefact tail before the onset."""
    if cmap.baseline_mv is not None:
        return cmap.mv - cmap.baseline_mv
    if onset_ms is None:
        return cmap.mv - np.median(cmap.mv)
    time_ms = cmap.time_ms
    before = time_ms <= onset_ms - _FOOT_MS
    quiet = before & (time_ms > _PULSE_MS)
    if not quiet.any():
        resting = (time_ms < 0) & (time_ms > -_LEVEL_MS)
        last = max(0, int(np.searchsorted(time_ms, onset_ms - _FOOT_MS / 2)) - 1)
        return cmap.mv - (np.median(cmap.mv[resting]) if resting.any() else cmap.mv[last])
    mv = cmap.mv - _tail(cmap, quiet)
    return mv - np.mean(mv[quiet & (time_ms >= time_ms[quiet][-1] - _LEVEL_MS)])


def noise_mv(cmap: Cmap) -> float:
    """Standard deviation of white noise as rough as the trace, which the response itself hardly raises."""
    if cmap.mv.size < 8:
        return 0.0
    stride = max(1, min(round(cmap.rate_hz / 4000), cmap.mv.size // 8))  # filters make near samples alike
    return float(1.4826 * np.median(np.abs(np.diff(cmap.mv[::stride], 4))) / np.sqrt(70))


def _tail(cmap: Cmap, quiet: np.ndarray) -> Floats:
    """The decay that best explains the quiet samples, or zeros where noise explains them as well."""
    if np.count_nonzero(quiet) < 3:
        return np.zeros(cmap.mv.size)
    time_ms = cmap.time_ms
    known = quiet | ((time_ms < 0) & (time_ms > -_LEVEL_MS))
    tails = np.exp(-np.maximum(time_ms - time_ms[quiet][0], 0) / np.array(_TAILS_MS)[:, None]) * (
        time_ms >= 0
    )
    shapes = tails[:, known] - tails[:, known].mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(shapes, axis=1)
    explained = shapes @ cmap.mv[known] / lengths
    best = np.argmax(np.abs(explained))
    if abs(explained[best]) <= _CLEAR * noise_mv(cmap):
        return np.zeros(cmap.mv.size)
    return tails[best] * explained[best] / lengths[best]
