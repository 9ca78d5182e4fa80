"""The default onset detector: where the response reaches 1.5% of its peak.

A stimulus artefact only ever slows down, and a response speeds up. That finds the response whatever the
gain, offset and polarity. The baseline before it is fitted, tail of the artefact included, and a curve
through the foot of the wave gives the onset, which may lie between samples or under the noise.
"""

import numpy as np

from nervetrace.analysis._baseline import smoothed
from nervetrace.analysis._cmap import Cmap, Floats

ONSET_SHARE = 0.015

_FINEST_STEP_MS = 0.1  # a CMAP holds nothing above 5 kHz, so faster samples are averaged
_ARTEFACT_MS = 1.8  # no response is at its steepest this early, so a steep edge here is the stimulus
_SPIKE_MS = 2.6  # and until here, so is an edge that turns back at once, as when an amplifier's blanking ends
_HELD_MS = 2.6  # a longer level start is the baseline itself
_OVERSHOOT_MS, _RETURN_MS = 5.0, 2.0  # an overshoot turns back by then, and takes longer than this to fade
_SETTLING_MS = 0.21  # an edge that falls between samples, or is filtered, lingers this long
_SMOOTHING_MS = (0.12, 0.25, 0.5, 1.0)  # tried in turn, until the slope stands clear of the noise
_CLEAR, _PRESENT, _STIRRING = 50.0, 6.0, 4.0  # slopes, in standard deviations of their noise
_FLANK, _FOOT = 0.2, 0.05  # slopes, as shares of the steepest
_DIP_MS = 2.5  # a small first phase lasts no longer, so what moves before that is background
_SLOW_MS, _TALL = 12.0, 0.15  # a slow one lasts no longer, and reaches this share of the range
_STANDS_OUT = 6.0  # the steepest slope, in standard deviations of the slopes all along the sweep
_ABOVE_HUM = 1.6  # a sine stays under this, and even a response that fills the sweep does not
_LARGE_MV = 0.6  # peak to peak; background activity stays below it
_FLICKER = 4  # so few distinct values are a converter's last bits
_CALM, _CALM_MS = 0.04, 2.0  # a baseline that stays within this share of the range for so long
_PAUSE_MS = 1.0  # a small deflection followed by a longer quiet is no part of the response
_TAILS_MS = (0.15, 0.3, 0.5, 0.8, 1.3, 2.0, 3.5, 7.0, 50.0)  # time constants; the last one is drift
_POWERS = np.array([1.5, 2.0, 2.5, 3.0, 4.0])  # the foot of a wave rises as a power of time


def find_onset(cmap: Cmap) -> float | None:
    """Time in ms at which the response leaves the baseline, or None where there is no response.

    Markers are ignored. The first deflection counts, whether it is upward or downward.
    """
    time_ms, mv = _binned(cmap)
    if np.count_nonzero(time_ms > _ARTEFACT_MS) < 8 or np.ptp(mv) == 0:
        return None
    noise = max(_noise(time_ms, mv), cmap.uncertainty_mv / 2, 1e-6 * float(np.ptp(mv)))
    first = max(_after_artefact(time_ms, mv, noise), _after_hold(time_ms, mv, cmap.baseline_mv, noise))
    first += _after_overshoot(time_ms[first:], mv[first:])
    time_ms, mv = time_ms[first:], mv[first:]
    found = _first_flank(mv, time_ms[1] - time_ms[0], noise)
    if found is None:
        return None
    quiet, steepest, prominence = found
    levels = np.unique(cmap.mv[cmap.time_ms >= time_ms[quiet]])
    flicker = levels.size <= _FLICKER and np.ptp(levels) < _LARGE_MV
    if flicker or not _is_response(time_ms, mv, quiet, prominence):
        return None
    wave = mv - _baseline(time_ms, mv, quiet, noise)
    return _foot(time_ms, wave, quiet, steepest, noise)


def _binned(cmap: Cmap) -> tuple[Floats, Floats]:
    width = max(1, min(int(cmap.rate_hz * _FINEST_STEP_MS / 1000), cmap.mv.size))
    size = cmap.mv.size // width * width
    time_ms, mv = (values[:size].reshape(-1, width).mean(axis=1) for values in (cmap.time_ms, cmap.mv))
    return time_ms, mv


def _noise(time_ms: Floats, mv: Floats) -> float:
    """The white noise that would be as rough as the trace over a third of a millisecond."""
    width = max(1, min(round(0.3 / (time_ms[1] - time_ms[0])), mv.size // 8))
    rough = np.convolve(mv, np.repeat([1.0, -3.0, 3.0, -1.0], width), "valid") / np.sqrt(20 * width)
    return float(1.4826 * np.median(np.abs(rough)))


def _after_artefact(time_ms: Floats, mv: Floats, noise: float) -> int:
    """The first sample after the last steep edge of the artefact."""
    speed = np.abs(np.diff(mv, prepend=mv[0], append=mv[-1]))
    edge = (speed[:-1] > 5 * noise) & (speed[:-1] >= speed[1:]) & (speed[:-1] > np.r_[0, speed[:-2]])
    soon = max(1, round(0.3 / (time_ms[1] - time_ms[0])))
    padded = np.pad(mv, soon, "edge")
    rise, fall = mv - padded[: -2 * soon], mv - padded[2 * soon :]
    # A response that rises out of a falling tail also turns, but it then goes far further than it came.
    later = mv - np.pad(mv, (0, 3 * soon), "edge")[3 * soon :]
    turns = (rise * fall > 0.2 * rise**2) & (rise * later < 3 * rise**2)
    spike = turns & (np.abs(rise) > 5 * noise) & (time_ms <= _SPIKE_MS)
    edges = np.flatnonzero((edge & (time_ms <= _ARTEFACT_MS)) | spike)
    settled_ms = time_ms[edges[-1]] + _SETTLING_MS if edges.size else 0.0
    return max(
        int(np.searchsorted(time_ms, max(0.3, settled_ms), "right")) - 1, int(np.searchsorted(time_ms, 0.3))
    )


def _after_hold(time_ms: Floats, mv: Floats, baseline_mv: float | None, noise: float) -> int:
    """A scanned trace is held level under its artefact. Where that ends, the tail would seem to speed up."""
    if baseline_mv is None or abs(mv[0] - baseline_mv) < 3 * noise:
        return 0
    moved = int(np.argmax(np.abs(mv - mv[0]) > noise))
    returns = abs(mv[moved] - baseline_mv) < abs(mv[0] - baseline_mv)
    return moved + 1 if returns and time_ms[moved] < _HELD_MS and moved + 8 < mv.size else 0


def _after_overshoot(time_ms: Floats, mv: Floats) -> int:
    """An artefact that overshoots turns, and gathers speed once more on its way back. That ends here."""
    step_ms = time_ms[1] - time_ms[0]
    early = min(int(np.searchsorted(time_ms, _OVERSHOOT_MS)), mv.size - 8)
    calm = smoothed(mv, 0.3 / step_ms)[: max(early, 0) + 1]
    left = np.mean(mv[-mv.size // 4 :]) - calm[:-1]
    speed = np.diff(calm) / step_ms * np.sign(left)
    back = np.flatnonzero(speed > 0)
    if back.size == 0 or back[0] == 0:
        return 0
    fastest = back[0] + int(np.argmax(np.diff(speed[back[0] :], append=np.inf) < 0))
    return fastest if fastest > back[0] and speed[fastest] < abs(left[fastest]) / _RETURN_MS else 0


def _first_flank(mv: Floats, step_ms: float, noise: float) -> tuple[int, int, float] | None:
    """The last quiet sample, the steepest one of the first deflection, and how far the slopes stand out."""
    steps = np.diff(mv)
    for smoothing_ms in _SMOOTHING_MS:
        width = smoothing_ms / step_ms
        reach = int(np.ceil(3 * width))
        window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        window /= window.sum()
        slope = np.convolve(np.pad(steps, reach, "symmetric"), window, "valid")
        speed = np.abs(slope)
        gained = speed - np.minimum.accumulate(speed)
        gained[gained.size - reach :] = 0  # the mirrored end is noisier than the rest
        jitter = noise * float(np.linalg.norm(np.diff(window, prepend=0, append=0)))
        if gained.max() > _CLEAR * jitter:
            break
    else:
        if gained.max() < _PRESENT * jitter:
            return None
    start = int(np.argmax(gained >= max(_FLANK * gained.max(), _PRESENT * jitter)))
    # Background is alike all along the sweep. What moves only before the flank is a slow first phase.
    background = gained[: max(0, start - round(_DIP_MS / step_ms))]
    late = slope[-max(slope.size // 4, 1) :]
    restless = min(np.median(background), np.std(late)) if background.size * step_ms > _PAUSE_MS else 0.0
    least = max(_FOOT * gained.max(), _STIRRING * max(jitter, restless))
    for earlier in np.flatnonzero(gained[:start] > least)[::-1]:
        if (start - earlier) * step_ms > _PAUSE_MS + step_ms + smoothing_ms:
            break
        start = int(earlier)
    start = _slow_start(np.cumsum(np.sign(slope) * gained * (gained > _STIRRING * jitter)), start, step_ms)
    quiet = steepest = start
    while quiet > 0 and speed[quiet - 1] < speed[quiet] and gained[quiet] > jitter:
        quiet -= 1
    while steepest + 1 < speed.size and slope[steepest + 1] * slope[steepest] > slope[steepest] ** 2:
        steepest += 1
    usual = np.quantile(np.abs(slope - np.median(slope)), 0.4) / 0.524  # as if the slopes were normal
    return quiet, steepest + 1, float(gained.max() / max(usual, jitter))


def _slow_start(travel: Floats, start: int, step_ms: float) -> int:
    """A first phase that is tall, however gently it rises, starts where the trace began to gather speed."""
    first = max(0, start - round(_SLOW_MS / step_ms))
    gone = np.abs(travel[first : start + 1] - travel[first])
    if gone.max() < _TALL * np.ptp(travel):
        return start
    return first + int(np.argmax(gone > ONSET_SHARE * gone.max()))


def _is_response(time_ms: Floats, mv: Floats, quiet: int, prominence: float) -> bool:
    """Hum and background activity are smooth too, but they are alike all along the sweep."""
    size = np.ptp(mv[quiet:])
    from_ms = max(time_ms[quiet] - _CALM_MS, time_ms[0])
    before = mv[(time_ms >= from_ms) & (time_ms <= from_ms + _CALM_MS)]
    calm = before.size > 2 and np.ptp(before) < _CALM * size
    return prominence > (_ABOVE_HUM if calm or size > _LARGE_MV else _STANDS_OUT)


def _baseline(time_ms: Floats, mv: Floats, quiet: int, noise: float) -> Floats:
    """The level of the quiet samples, with a decaying tail if they call for one."""
    known = mv[: quiet + 1]
    best = np.full(mv.size, known.mean())
    if known.size > 2:
        tails = np.exp((time_ms[0] - time_ms) / np.array(_TAILS_MS)[:, None])
        tails -= tails[:, : known.size].mean(axis=1, keepdims=True)
        shared, lengths = tails[:, : known.size] @ known, np.sum(tails[:, : known.size] ** 2, axis=1)
        which = np.argmax(shared**2 / lengths)
        if shared[which] ** 2 / lengths[which] > 10 * noise**2:
            best += tails[which] * shared[which] / lengths[which]
    # Whatever the model misses long before the response must not shift the level just before it.
    recent = (time_ms > time_ms[quiet] - 3) & (time_ms <= time_ms[quiet])
    return best + np.mean((mv - best)[recent])


def _foot(time_ms: Floats, wave: Floats, quiet: int, steepest: int, noise: float) -> float:
    """Where curves ``a (t - t0)^p`` reach the onset level, averaged by how well each fits the foot."""
    peak = float(np.abs(wave[quiet:][time_ms[quiet:] < time_ms[steepest] + 20]).max())
    level = ONSET_SHARE * peak
    wave = wave * (1 if wave[steepest] > 0 else -1)
    while steepest + 1 < wave.size and wave[steepest] < 2 * level and wave[steepest + 1] > wave[steepest]:
        steepest += 1
    high = np.flatnonzero(wave[quiet : steepest + 1] > max(4 * level, 25 * noise))
    last = quiet + int(high[0]) if high.size else steepest
    if last < steepest and wave[last - 1] < 2 * noise + level / 2:
        last += 1  # one sample above the baseline cannot place a curve
    span_ms = max(time_ms[last] - time_ms[quiet], time_ms[1] - time_ms[0])
    starts = np.linspace(time_ms[last] - 1.5 * span_ms, time_ms[last], 60, endpoint=False)
    used = (time_ms >= starts[0]) & (time_ms <= time_ms[last])
    weight = 1 / np.sqrt(noise**2 + (0.1 * level) ** 2 + (0.03 * wave[used]) ** 2)
    curves = np.maximum(time_ms[used] - starts[:, None], 0) ** _POWERS[:, None, None] * weight
    sizes = np.maximum(curves @ (wave[used] * weight) / np.sum(curves**2, axis=-1), 1e-9 * level)
    misfit = np.sum((sizes[..., None] * curves - wave[used] * weight) ** 2, axis=-1)
    likelihood = np.exp((misfit.min() - misfit) / 2)
    onsets = np.clip(starts + (level / sizes) ** (1 / _POWERS[:, None]), time_ms[0], time_ms[last])
    return float(np.average(onsets, weights=likelihood))
