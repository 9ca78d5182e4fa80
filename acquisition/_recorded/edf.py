"""EDF and BDF, with annotations and pauses (Kemp and Olivan, 2003).

A nerve study is stored as one record a stimulus. edfio does not tell when a record began, so this reads them.
"""

import re
from bisect import bisect_right
from itertools import accumulate, pairwise

import numpy as np

from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._recorded import exported
from nervetrace.acquisition._recorded.model import CUT_SHORT, Block, Contents, File, Recorded, Track
from nervetrace.acquisition._stimuli import marks_stimulus
from nervetrace.acquisition._tables.units import mv_per
from nervetrace.analysis import InputError

_FIELDS = {
    "label": 16,
    "sensor": 80,
    "unit": 8,
    "low": 8,
    "high": 8,
    "min": 8,
    "max": 8,
    "filters": 80,
    "size": 8,
}
_NOTES = re.compile(rb"(?<![^\0])([+-]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)")
_BIOSEMI_TRIGGERS = 0xFFFF  # the higher bits of the status channel are the amplifier's own state

Signal = dict[str, str]
Notes = list[tuple[float, str]]


def read(file: File) -> Contents:
    content = file.content
    header, width = content[:256].decode("latin-1"), 3 if content[:1] == b"\xff" else 2
    signals, record_s = _signals(content, int(header[252:256])), _number(header[244:252])
    edges = list(accumulate((width * int(signal["size"]) for signal in signals), initial=0))
    body = np.frombuffer(content, np.uint8, offset=256 * (len(signals) + 1))
    count, left_over = divmod(body.size, edges[-1])
    if not count or not record_s:
        raise InputError(f"{file.name} is cut short, or holds no samples. Export it again.")
    records = body[: count * edges[-1]].reshape(count, -1)
    tracks, annotations = [], []
    for signal, (first, last) in zip(signals, pairwise(edges), strict=True):
        if signal["label"].endswith("DF Annotations"):
            annotations.append(records[:, first:last])
        elif last > first:
            tracks.append(_track(signal, _integers(records[:, first:last], width), record_s))
    starts_s, notes = _notes(annotations, count, record_s)
    about, is_simulated = header[88:168].split(), "simulated" in (header[8:168] + str(notes)).lower()
    doubts = (CUT_SHORT,) * bool(left_over or _number(header[236:244]) > count)
    if about[4:5] == ["nervetrace"]:
        return [exported.from_edf(tracks, notes, doubts, simulated=is_simulated)]
    if header[195:197] != "+D":
        starts_s = starts_s[0] + record_s * np.arange(count)
    blocks = _blocks(tracks, starts_s, record_s, notes, may_pause=header[195:197] == "+D")
    title = " ".join(about[5:] if about[:1] == ["Startdate"] else about)
    return [Recorded(blocks, title.replace("_", " "), doubts=doubts, simulated=is_simulated)]


def _signals(content: bytes, count: int) -> list[Signal]:
    signals: list[Signal] = [{} for _ in range(count)]
    at = 256
    for field, size in _FIELDS.items():
        for signal in signals:
            signal[field], at = _text(content[at : at + size]).strip(" \0"), at + size
    if min(int(signal["size"]) for signal in signals) < 0:
        raise ValueError("a signal has a negative size")
    return signals


def _text(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _number(text: str) -> float:
    return float(text.replace(",", ".").strip(" \0") or 0)


def _integers(raw: np.ndarray, width: int) -> np.ndarray:
    if width == 2:
        return np.ascontiguousarray(raw).view("<i2").ravel()
    return np.pad(raw.reshape(-1, 3), ((0, 0), (1, 0))).view("<i4").ravel() >> 8


def _track(signal: Signal, digital: np.ndarray, record_s: float) -> Track:
    low, high, least, most = (_number(signal[field]) for field in ("low", "high", "min", "max"))
    label, rate_hz = signal["label"], round(int(signal["size"]) / record_s, 6)
    if label == "Status" and digital.itemsize > 2:
        return Track(Channel(label), rate_hz, (digital & _BIOSEMI_TRIGGERS).astype(float))
    if low == high or least == most:  # as writers leave a channel that is not in use
        return Track(Channel(label), rate_hz, digital.astype(float))
    step = (high - low) / (most - least)
    limits = min(low, high) + abs(step) / 2, max(low, high) - abs(step) / 2
    bits = int(np.ceil(np.log2(abs(most - least) + 1)))
    return Track(
        Channel(label, mv_per(signal["unit"]), limits), rate_hz, (digital - least) * step + low, bits
    )


def _notes(annotations: list[np.ndarray], count: int, record_s: float) -> tuple[np.ndarray, Notes]:
    """When each record began, which its first annotation says, and every text with its time."""
    starts_s, notes = record_s * np.arange(count), []
    for number, records in enumerate(annotations):
        for index, record in enumerate(records):
            lists = _NOTES.findall(record.tobytes())
            if lists and not number:
                starts_s[index] = float(lists[0][0])
            notes += [
                (float(at), _plain(_text(it))) for at, texts in lists for it in texts.split(b"\x14") if it
            ]
    return starts_s, notes


def _plain(note: str) -> str:
    """A note in the standard's XML, as its plain counterpart would say it."""
    if not note.lstrip().startswith("<"):
        return note
    said = []
    for tag, attributes, text in re.findall(r"<(position|intensity|distance)([^<>]*)>([^<>]*)", note):
        unit = "".join(re.findall(r'unit="(\w+)"', attributes))
        said.append(
            f"{text} {unit}" + " from recording site" * (tag == "distance" and "recording" in attributes)
        )
    return ", ".join(said)


def _blocks(
    tracks: list[Track], starts_s: np.ndarray, record_s: float, notes: Notes, *, may_pause: bool
) -> tuple[Block, ...]:
    """A block begins after a pause, and where records are sweeps that each begin with a stimulus."""
    slack_s = min(record_s / 100, 1e-3)
    stimuli_s = [at_s for at_s, text in notes if marks_stimulus(text)]
    begins = np.abs(np.diff(starts_s, prepend=-np.inf) - record_s) > slack_s
    begins |= may_pause and bool(np.isin(starts_s, stimuli_s).all())
    firsts = np.flatnonzero(begins)
    markers: list[Notes] = [[] for _ in firsts]
    firsts_s, ends_s = starts_s[firsts].tolist(), starts_s[np.r_[firsts[1:], 0] - 1] + record_s
    for at_s, text in notes:
        index = max(bisect_right(firsts_s, at_s + slack_s) - 1, 0)
        index += bool(
            at_s > ends_s[index] and index + 1 < len(firsts)
        )  # in a pause, it tells of what follows
        markers[index].append((at_s - firsts_s[index], text))

    def part(track: Track, first: int, last: int) -> Track:
        values = track.values.reshape(len(starts_s), -1)[first:last].ravel()
        return Track(track.channel, track.rate_hz, values, track.bits)

    return tuple(
        Block(tuple(part(track, *span) for track in tracks), tuple(marked))
        for span, marked in zip(pairwise([*firsts, len(starts_s)]), markers, strict=True)
    )
