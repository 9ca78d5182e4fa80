"""Finding the sample at which each stimulus was given, and reading what a marker says of it."""

import re

import numpy as np

from nervetrace.analysis import Floats

LOOK_AHEAD_MS = 2.0  # an edge is judged by this much of what follows it
_FRAME_MS = 20.0  # one cycle of the mains, so that hum counts as noise
_ABOVE_NOISE = 4.0  # in the peaks of a typical frame
_WEAKEST_SHARE = 0.03  # of the largest pulse: less is crosstalk or a flickering last bit
_EDGE_MS = 0.2  # an artefact rises in this time, which no muscle can
_SLOWEST_HZ = 900  # at a lower rate, everything looks abrupt
_NUMBER = r"(\d{1,6}(?:[.,]\d+)?)"
_STRENGTH = re.compile(
    rf"(?:strength|intensity|current|amplitude)(?:_ma)?\W*{_NUMBER}|{_NUMBER}\s*(?:mA|V|%)(?![a-z])", re.I
)
_BARE = re.compile(rf"(?:stim(?:ulus|ulation)?[\s:=_,/]+)?{_NUMBER}", re.I)
_STIMULUS = re.compile(r"stim|trig|pulse|shock|ttl|^(?:event|evnt|marker|s)?[\s:_]*\d*$", re.I)
_ENDING = re.compile(r"(?<![a-z])(?:off|offset|end|stop)(?![a-z])", re.I)
_TRIGGER_NAME = re.compile(r"trig|stim|ttl|sync|puls|^(?:status|sti ?\d*|markers?|events?|digital.*)$", re.I)


def is_trigger_name(channel: str) -> bool:
    return bool(_TRIGGER_NAME.search(channel))


def marks_stimulus(text: str) -> bool:
    return bool(_STIMULUS.search(text.strip()) or strength_in(text, bare=True)) and not _ENDING.search(text)


def strength_in(text: str, *, bare: bool) -> float | None:
    """The strength in ``stim 12.5 mA`` or ``strength=12.5``. A `bare` number may be just an event's code."""
    found = _STRENGTH.search(text[:200]) or (_BARE.fullmatch(text[:200].strip()) if bare else None)
    return float(found[found.lastindex or 1].replace(",", ".")) if found else None


def find_pulses(
    signal: Floats, rate_hz: float, apart_ms: float, largest: float = 0.0
) -> list[tuple[int, float]]:
    """The first sample above half height, and the height, of each pulse of either sign in a trigger channel.

    `largest` is the height of the largest pulse seen before this stretch.
    """
    away = np.abs(signal - np.median(signal[:: max(1, signal.size // 2000)]))
    level = max(_ABOVE_NOISE * _typical_peak(away, rate_hz), _WEAKEST_SHARE * max(away.max(), largest))
    above = np.flatnonzero(away > level)
    # A pulse begins after a quiet stretch, so neither its second phase nor its end counts again.
    starts = above[np.diff(above, prepend=-np.inf) > _samples(apart_ms, rate_hz)]
    pulses = []
    for start in starts[starts > 0]:
        edge = away[start : start + _samples(LOOK_AHEAD_MS, rate_hz) + 1]
        pulses.append((int(start + (edge >= edge.max() / 2).argmax()), float(edge.max())))
    return pulses


def looks_like_trigger(values: Floats) -> bool:
    """Whether a column rests but for pulses with sheer edges, all of one sign and with nothing after them."""
    values = np.nan_to_num(values - np.nanmedian(values))
    values = values * np.sign(values[np.abs(values).argmax()])
    height = values.max()
    if not height > 0 or np.abs(np.diff(values)).max() < 0.25 * height or values.min() < -0.2 * height:
        return False
    # Each stretch that stands out must begin with such an edge, which a muscle's response does not.
    pulses = find_pulses(values, 1000, 3)
    sheer = [values[at] - values[max(0, at - 4)] > 0.4 * size for at, size in pulses]
    return bool(pulses and np.mean(sheer) > 0.9)


def find_artefacts(signal: Floats, rate_hz: float, apart_ms: float) -> list[int]:
    """The first sample of each stimulus artefact: a jump out of a quiet baseline, too abrupt for a muscle."""
    lag, ahead = _samples(_EDGE_MS, rate_hz), _samples(0.75 * LOOK_AHEAD_MS, rate_hz)
    if signal.size <= lag or rate_hz < _SLOWEST_HZ:
        return []
    jump = np.r_[np.zeros(lag), np.abs(signal[lag:] - signal[:-lag])]
    moved = jump[jump > 0]
    if not moved.size:
        return []
    noise = _typical_peak(jump, rate_hz)
    if noise == 0 and moved.min() < 0.1 * moved.max():
        noise = moved.min()  # a converter too coarse to show the noise still flickers by one step
    above = np.flatnonzero(jump > _ABOVE_NOISE / 2 * noise)
    found: list[int] = []
    for start in above[np.diff(above, prepend=-np.inf) > 2 * ahead]:
        if start <= 2 * lag or (found and start - found[-1] < _samples(apart_ms, rate_hz)):
            continue
        rise = np.abs(signal[start - lag : start + ahead + 1] - signal[start - lag - 1])
        edge = rise[: 2 * lag + (lag > 1) * lag + 1]
        before = jump[max(0, start - max(2 * ahead, 10)) : start - lag].max()
        # With only a few samples to judge by, any rise is done at once, so the artefact must also fall back.
        sheer = edge.max() >= 0.7 * rise.max() and (ahead > 4 or rise[-1] < 0.5 * rise.max())
        if sheer and jump[start : start + 2 * lag].max() > _ABOVE_NOISE * before:
            found.append(int(start - lag + (edge > max(0.1 * edge.max(), noise)).argmax()))
    return found


def _samples(ms: float, rate_hz: float) -> int:
    return max(1, round(ms * rate_hz / 1000))


def _typical_peak(size: Floats, rate_hz: float) -> float:
    """The largest value in a quiet frame."""
    frame = max(1, min(_samples(_FRAME_MS, rate_hz), size.size // 4))
    peaks = size[: size.size // frame * frame].reshape(-1, frame).max(axis=1)
    return float(np.sort(peaks)[peaks.size // 3])
