"""Finding the sample at which each stimulus was given, and reading what a marker says of it."""

import re
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from nervetrace.acquisition._filters import filled
from nervetrace.analysis import Floats, site_named

LOOK_AHEAD_MS = 2.0  # an edge is judged by this much of what follows it
_FRAME_MS = 20.0  # one cycle of the mains, so that hum counts as noise
_ABOVE_NOISE = 4.0  # in the peaks of a typical frame
_WEAKEST_SHARE = 0.03  # of the largest pulse: less is crosstalk or a flickering last bit
_EDGE_MS = 0.2  # an artefact rises in this time, which no muscle can
_SLOWEST_HZ = 900  # at a lower rate, everything looks abrupt
_PULSE_MS, _CALM_MS = 2.0, 3.0  # an artefact's steep part is over by the first, and no muscle's by the second
_RISE_MS = 1.0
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


def site_in(labels: tuple[str, ...]) -> str | None:
    """The site that the last of these markers to name one names."""
    return next(filter(None, map(site_named, reversed(labels))), None)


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


class Sampled(Protocol):
    @property
    def values(self) -> Floats: ...
    @property
    def rate_hz(self) -> float: ...


def lead_ms(sweeps: Sequence[Sampled]) -> float | None:
    """How long after the start of ready-cut sweeps their stimulus artefact begins, if most agree on that."""
    times_ms = [_first_artefact_ms(filled(sweep.values), sweep.rate_hz) for sweep in sweeps[-200:]]
    found = np.array([ms for ms in times_ms if ms is not None])
    usual = float(np.sort(found)[found.size // 2]) if found.size else np.nan
    agreeing = np.sum(np.abs(found - usual) < 0.5)
    return usual if agreeing > len(times_ms) / 2 else None


def _first_artefact_ms(signal: Floats, rate_hz: float) -> float | None:
    """The first thing to stand out is an artefact if it is over at once, however the filters rounded it."""
    lag, pulse, calm = (_samples(ms, rate_hz) for ms in (_EDGE_MS, _PULSE_MS, _CALM_MS))
    if signal.size < 4 * calm or rate_hz < _SLOWEST_HZ:
        return None
    jump = np.abs(signal[lag:] - signal[:-lag])
    noise = np.percentile(jump[: jump.size // pulse * pulse].reshape(-1, pulse).max(axis=1), 25)
    above = np.flatnonzero(jump[: -2 * calm] > max(2 * _ABOVE_NOISE * noise, 0.01 * jump.max()))
    if not above.size:
        return None
    edge, later = jump[above[0] : above[0] + pulse], jump[above[0] + pulse :]
    # A nerve's own response is as brief, but nothing follows it.
    is_followed = later[calm:].max() > max(_ABOVE_NOISE * noise, 0.02 * edge.max())
    if edge.max() < 3 * later[: calm - pulse].max() or not (is_followed or above[0] < lag):
        return None
    # A muscle's response is level too, at its peak, but it takes longer to get there.
    rising = (signal[lag:] - signal[:-lag])[above[0] : above[0] + pulse]
    rising *= np.sign(rising[edge.argmax()])
    if np.sum(rising > 0.3 * edge.max()) > _samples(_RISE_MS, rate_hz):
        return None
    first = above[0] + (edge > 0.2 * edge.max()).argmax()
    return 0.0 if first == 0 else float(1000 * (first + lag) / rate_hz)


def count_train(signal: Floats, rate_hz: float) -> int:
    """How many like edges, too sheer for a muscle, follow the first at even intervals of under 15 ms."""
    lag, apart = _samples(_EDGE_MS / 2, rate_hz), _samples(1.5, rate_hz)
    if signal.size < 10 * apart or rate_hz < 4 * _SLOWEST_HZ:
        return 0
    jump, counts = signal[lag:] - signal[:-lag], [0]
    for signed in (jump, -jump):
        steep = np.flatnonzero(signed > 0.5 * signed.max())
        edges = steep[np.diff(steep, prepend=-np.inf) > apart]
        gaps_ms = 1000 * np.diff(edges) / rate_hz
        is_sheer = signed.max() > max(0.2 * np.ptp(signal), 20 * np.median(np.abs(jump)))
        if is_sheer and gaps_ms.size and gaps_ms.max() < min(15, 1.1 * gaps_ms.min()):
            counts.append(edges.size)
    return max(counts)


def _samples(ms: float, rate_hz: float) -> int:
    return max(1, round(ms * rate_hz / 1000))


def _typical_peak(size: Floats, rate_hz: float) -> float:
    """The largest value in a quiet frame."""
    frame = max(1, min(_samples(_FRAME_MS, rate_hz), size.size // 4))
    peaks = size[: size.size // frame * frame].reshape(-1, frame).max(axis=1)
    return float(np.sort(peaks)[peaks.size // 3])
