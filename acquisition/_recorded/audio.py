"""WAV, with the markers that Spike Recorder keeps beside it, or with it in a .byb archive."""

import io
import re
import warnings
import zipfile
from pathlib import PurePath

import numpy as np
from scipy.io import wavfile

from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._recorded.model import CUT_SHORT, Block, Contents, File, Recorded, Track
from nervetrace.acquisition._stimuli import looks_like_trigger
from nervetrace.acquisition._tables.cells import check_size

_EVENT = re.compile(
    r"^([^#_\n][^\n]{0,200}?),\s*(\d+(?:[.,]\d+)?)\s*$", re.MULTILINE
)  # _ begins a sorted spike


def read(file: File) -> Contents:
    if file.content.startswith(b"PK"):
        sound, events = _unpacked(file)
    else:
        sound, events = file.content, file.beside(f"{PurePath(file.name).stem}-events.txt")
    with warnings.catch_warnings(record=True, action="always") as complaints:
        rate_hz, data = wavfile.read(io.BytesIO(sound))
    markers = tuple(
        (float(at_s.replace(",", ".")), f"event {name}" if name.isdecimal() else name)
        for name, at_s in _EVENT.findall(events.decode("utf-8-sig", "replace"))
    )
    is_short = any("EOF" in str(each.message) for each in complaints)
    return [Recorded((Block(_tracks(data, rate_hz), markers),), doubts=(CUT_SHORT,) * is_short)]


def _unpacked(file: File) -> tuple[bytes, bytes]:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), f"Unpacked, {file.name}")

        def part(ending: str) -> bytes:
            found = (each for each in archive.infolist() if each.filename.lower().endswith(ending))
            return next((archive.open(each).read(each.file_size) for each in found), b"")

        return part(".wav"), part("events.txt")


def _tracks(data: np.ndarray, rate_hz: float) -> tuple[Track, ...]:
    bits, full = None, 1.0
    values = data.reshape(len(data), -1).astype(float)
    if data.dtype.kind in "iu":  # in shares of full scale, as a sound card gives them
        bits = min(24, 8 * data.dtype.itemsize)
        values /= 2 ** (8 * data.dtype.itemsize - 1)
        values -= data.dtype.kind == "u"
        full = 1 - 2.0 ** (1 - bits)
    limits = (-full, full) if values.min() >= -1 and values.max() <= 1 else None
    names = [f"channel {number}" for number in range(1, values.shape[1] + 1)]
    pulsed = [looks_like_trigger(each) for each in values.T] if len(names) > 1 else []
    if sum(pulsed) == 1:
        names[pulsed.index(True)] = "stimulus"
    return tuple(
        Track(Channel(n, None, limits), rate_hz, v, bits) for n, v in zip(names, values.T, strict=True)
    )
