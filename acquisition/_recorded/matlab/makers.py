"""The layouts in which recording programs export MATLAB files."""

import numpy as np

from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._recorded.matlab.variables import Variables, texts
from nervetrace.acquisition._recorded.model import Block, Recorded, Track
from nervetrace.acquisition._tables import MS_PER
from nervetrace.acquisition._tables.units import as_unit, mv_per


def labchart(variables: Variables) -> Recorded:
    """One vector holds all the samples. Tables of channels by blocks say where, from 1, or -1 for none."""
    titles, units, comments = (texts(variables.get(name, [])) for name in ("titles", "unittext", "comtext"))
    shape = len(titles), np.size(variables["datastart"]) // len(titles)

    def table(name: str, otherwise: float = np.nan) -> np.ndarray:
        return np.reshape(variables[name], shape) if name in variables else np.full(shape, otherwise)

    firsts, lasts, rates_hz, unit_numbers = map(table, ("datastart", "dataend", "samplerate", "unittextmap"))
    offsets, scales = table("scaleoffset", 0), table("scaleunits", 1)  # only for samples of 16 bits
    used = np.flatnonzero((firsts > 0).any(axis=1))
    notes, tick_rates_hz = (
        np.reshape(variables.get("com", []), (-1, 5)),
        np.ravel(variables.get("tickrate", [])),
    )

    def track(at: tuple[np.integer, np.integer]) -> Track:
        values = variables["data"][int(firsts[at]) - 1 : int(lasts[at])].astype(float)
        factor = mv_per(units[int(unit_numbers[at]) - 1]) if unit_numbers[at] > 0 else None
        values = (values + offsets[at]) * scales[at] * (factor or 1)
        return Track(Channel(titles[at[0]], factor and 1.0), float(rates_hz[at]), values)

    blocks = []
    for block in np.flatnonzero((firsts[used] > 0).all(axis=0)):
        own = notes[notes[:, 1] == block + 1]
        markers = tuple((tick / tick_rates_hz[block], comments[int(text) - 1]) for _, _, tick, _, text in own)
        blocks.append(Block(tuple(track((channel, block)) for channel in used), markers))
    return Recorded(tuple(blocks))


def acqknowledge(variables: Variables) -> Recorded:
    labels, units = texts(variables["labels"]), texts(variables["units"])
    rate_hz = 1000 / (float(variables["isi"]) * MS_PER[as_unit(variables["isi_units"]) or ""])
    columns = np.asarray(variables["data"], float).reshape(-1, len(labels)).T
    channels = map(Channel, labels, map(mv_per, units))
    return Recorded((Block(tuple(Track(it, rate_hz, v) for it, v in zip(channels, columns, strict=True))),))


def signal(data: Variables) -> Recorded:
    """CED's Signal: points by channels by frames, and each frame is a sweep."""
    described, frames = (_listed(data.get(name, [])) for name in ("chaninfo", "frameinfo"))
    channels = [Channel(_text(each, "title"), mv_per(_text(each, "units"))) for each in described]
    values = np.asarray(data["values"], float)
    rate_hz = 1000 / (float(data["interval"]) * MS_PER[as_unit(_text(data, "xunits")) or "s"])
    start_s = float(data.get("start", 0)) / float(data["interval"]) / rate_hz
    labels = {index: _text(frame, "label") for index, frame in enumerate(frames)}
    return Recorded(
        tuple(
            Block(
                tuple(Track(channel, rate_hz, each) for channel, each in zip(channels, frame, strict=True)),
                ((0, labels.get(index, "")),),
                start_s or None,
            )
            for index, frame in enumerate(values.reshape(len(values), len(channels), -1).T)
        )
    )


def spike2(structs: list[Variables]) -> Recorded:
    """A struct for each channel: a waveform, or the times of events, which may have texts."""
    waves = [each for each in structs if "interval" in each and np.ndim(each.get("values", 0)) == 1]
    start_s = float(waves[0].get("start", 0))
    tracks, markers = [], list[tuple[float, str]]()
    for each in waves:
        values, interval_s = each["values"].astype(float), float(each["interval"])
        if each["values"].dtype.kind == "i":
            values = values * each["scale"] + each["offset"]
        tracks.append(
            Track(Channel(_text(each, "title"), mv_per(_text(each, "units"))), 1 / interval_s, values)
        )
    for each in (each for each in structs if "times" in each and "values" not in each):
        times_s, title = np.ravel(each["times"]) - start_s, _text(each, "title")
        if "level" in each:
            times_s = times_s[np.ravel(each["level"]) > 0]
        said = texts(each["text"]) if "text" in each else [title if "codes" in each else f"trigger {title}"]
        markers += zip(times_s.tolist(), said if "text" in each else said * times_s.size, strict=False)
    return Recorded((Block(tuple(tracks), tuple(markers)),))


def _listed(structs: Variables | list[Variables]) -> list[Variables]:
    return [structs] if isinstance(structs, dict) else list(structs)


def _text(struct: Variables, field: str) -> str:
    return " ".join(texts(struct.get(field, "")))
