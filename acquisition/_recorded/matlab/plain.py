"""Arrays of samples that a person's own script saved, known by their names and shapes."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._recorded.matlab.variables import Variables, texts
from nervetrace.acquisition._recorded.model import LONGEST_SWEEP_S, Block, File, Recorded, Track
from nervetrace.acquisition._recorded.text import ms_per, sampling
from nervetrace.acquisition._stimuli import looks_like_trigger
from nervetrace.acquisition._tables.units import mv_per, split_unit
from nervetrace.analysis import InputError, site_named

_FEWEST_SAMPLES = 50
_RATE = re.compile(r"(fs|sf|sr|s?rate|sfreq|fsamp\w*|(samp\w* ?)(rate|freq\w*))( hz)?")
_TIME = re.compile(r"t|times?|time ?(axis|vec\w*|base)")
_STRENGTH = re.compile(r"(stim\w* ?)?(intensit\w*|strengths?|currents?|ampl\w*)|stim\w*")
_LABELS = re.compile(r"sites?|(\w+ ?)?(labels?|names?)")


def recorded(variables: Variables, file: File) -> Recorded:
    named = [(*split_unit(name), value) for name, value in _leaves(variables)]
    arrays = [(name, unit, np.asarray(value, float)) for name, unit, value in named if _is_numbers(value)]
    signals = [it for it in arrays if max(it[2].shape, default=0) >= _FEWEST_SAMPLES and it[2].ndim <= 3]
    time = next((it for it in signals if _TIME.fullmatch(it[0].lower()) and it[2].ndim == 1), None)
    signals = [it for it in signals if it is not time]
    if not signals:
        raise InputError(
            f"{file.name} holds no array of samples. Save the sweeps as a matrix with a column for each, "
            "and their rate as fs. A table or another object cannot be read."
        )
    rates = (float(value) for name, _, value in arrays if _RATE.fullmatch(name.lower()) and value.size == 1)
    rate_hz, start_s = next(rates, file.rate_hz), None
    if time:
        time_ms = time[2] * ms_per(time[1], time[2])
        rate_hz, start_s = sampling(time_ms, file.name)[0], float(time_ms[0] / 1000) or None
    if not rate_hz:
        raise InputError(f"{file.name} has no variable for its rate, such as fs. Give it with --rate, in Hz.")
    size = time[2].size if time else max(max(signals, key=lambda it: it[2].size)[2].shape)
    stated = next((value for name, _, value in named if re.fullmatch("units?", name.lower())), "")
    unit = "".join(texts(stated)[:1])
    shaped = {
        (name, own or unit): _shaped(it, size, rate_hz) for name, own, it in signals if size in it.shape
    }
    blocks = list(_blocks(shaped, rate_hz, start_s if size <= LONGEST_SWEEP_S * rate_hz else None))
    labels = _labels(named, len(blocks))
    return Recorded(
        tuple(Block(it.tracks, (*it.markers_s, *labels[n]), it.start_s) for n, it in enumerate(blocks))
    )


def _leaves(variables: Variables, within: str = "") -> Iterator[tuple[str, Any]]:
    """The fields of a struct that is named for a site keep that name."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{name} " if site_named(name) else within)
        elif isinstance(value, np.ndarray) and value.dtype == object and all(map(_is_numbers, value.flat)):
            if len({np.shape(each) for each in value.flat}) == 1:  # a cell for each sweep
                yield within + name, np.stack(list(value.flat))
        else:
            yield (within + name if np.size(np.asarray(value, object)) >= _FEWEST_SAMPLES else name), value


def _is_numbers(value: object) -> bool:
    return isinstance(value, int | float) or (isinstance(value, np.ndarray) and value.dtype.kind in "iuf")


def _shaped(array: np.ndarray, size: int, rate_hz: float) -> np.ndarray:
    """As sweeps by channels by samples. There are more sweeps than channels, and a long row is a channel."""
    array = np.moveaxis(array, array.shape.index(size), -1)
    if array.ndim == 3:
        return array if len(array) >= array.shape[1] else array.swapaxes(0, 1)
    return array.reshape((-1, 1, size) if size <= LONGEST_SWEEP_S * rate_hz else (1, -1, size))


def _blocks(
    shaped: dict[tuple[str, str], np.ndarray], rate_hz: float, start_s: float | None
) -> Iterator[Block]:
    """Arrays that are named for sites follow one another. Any others are channels of the same sweeps."""
    if sites := [key for key in shaped if site_named(key[0])]:
        for name, unit in sites:
            factor = mv_per(unit)
            for sweep in shaped[name, unit]:
                track = Track(Channel("EMG", factor and 1.0), rate_hz, sweep[0] * (factor or 1))
                yield Block((track,), ((0, name),), start_s)
        return
    count = max(map(len, shaped.values()))
    channels, rows = [], []
    for (name, unit), array in ((key, array) for key, array in shaped.items() if len(array) == count):
        for number, row in enumerate(array.swapaxes(0, 1), 1):
            is_trigger = array.shape[1] > 1 and looks_like_trigger(row[0])
            label = "stimulus" if is_trigger else f"{name} {number}" if array.shape[1] > 1 else name
            channels.append(Channel(label, mv_per(unit)))
            rows.append(row)
    for index in range(count):
        yield Block(
            tuple(Track(it, rate_hz, row[index]) for it, row in zip(channels, rows, strict=True)), (), start_s
        )


def _labels(named: list[tuple[str, str | None, Any]], count: int) -> list[list[tuple[float, str]]]:
    """From vectors of strengths or of texts that have one for each sweep."""
    labels: list[list[tuple[float, str]]] = [[] for _ in range(count)]
    for name, _, value in named:
        said = []
        if _is_numbers(value) and _STRENGTH.fullmatch(name.lower()) and np.size(value) == count:
            said = [f"strength={abs(each):f}" for each in np.ravel(value)]
        elif _LABELS.fullmatch(name.lower()):
            said = texts(value)
        for own, text in zip(labels, said if len(said) == count else [], strict=False):
            own.append((0, text))
    return labels
