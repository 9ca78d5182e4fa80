"""Files of signals. Each format has a module whose `read` takes a `File` and gives its `Contents`."""

import re
import warnings
from importlib import import_module
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from nervetrace.acquisition._recorded import foreign
from nervetrace.acquisition._recorded.model import Contents, File, Recorded
from nervetrace.acquisition._tables import TABLE_SUFFIXES
from nervetrace.analysis import InputError


class _Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    start: bytes  # a pattern


_FORMATS = {
    "edf": _Format("EDF or BDF", (".edf", ".bdf"), rb"(0 {7}|\xffBIOSEMI).{176}\d+ "),
    "audio": _Format("WAV or Spike Recorder", (".wav", ".byb"), rb"RI?F..{4,5}WAVE"),
    "matlab": _Format("MATLAB", (".mat",), rb"MATLAB \d\.\d MAT-file"),
    "biopac": _Format("BIOPAC", (".acq",), rb"(?!)"),
    "dicom": _Format("DICOM waveform", (), rb".{128}DICM.{0,99}1\.2\.840\.10008\.5\.1\.4\.1\.1\.9\.\d"),
    "text": _Format("text or xlsx", TABLE_SUFFIXES, rb"Interval=|Test Name,"),
}
_LARGEST = 1e20  # in any unit
SIGNAL_SUFFIXES = tuple(suffix for each in _FORMATS.values() for suffix in each.suffixes)


def holds_signals(content: bytes, name: str) -> bool:
    """Whether it is for `read_signals`, which may still refuse it and say how to export it."""
    return bool(_module_for(content, name) or foreign.advice(content, name))


def read_signals(file: File) -> Contents:
    if advice := foreign.advice(file.content, file.name):
        raise InputError(f"{file.name} {advice}")
    if not file.content:
        raise InputError(f"{file.name} is empty. Export it again.")
    module = _module_for(file.content, file.name) or "text"
    reader = import_module(f"{__name__}.{module}")
    try:
        with warnings.catch_warnings(action="ignore"):
            contents: Contents = reader.read(file)
    except InputError:
        raise
    except Exception as error:  # each library fails in its own ways
        kind = _FORMATS[module].name
        raise InputError(f"{file.name} is damaged, or is no {kind} file. Export it again.") from error
    if not contents:
        raise InputError(f"{file.name} holds no samples. Export it again.")
    for part in contents:
        if isinstance(part, Recorded):
            _check(part, file)
    return contents


def _module_for(content: bytes, name: str) -> str | None:
    by_content = (module for module, it in _FORMATS.items() if re.match(it.start, content, re.DOTALL))
    by_name = (module for module, it in _FORMATS.items() if PurePath(name).suffix.lower() in it.suffixes)
    return next(by_content, None) or next(by_name, None)


def _check(recorded: Recorded, file: File) -> None:
    tracks = [track for block in recorded.blocks for track in block.tracks]
    if not tracks or not all(track.values.size and 0 < track.rate_hz < 1e9 for track in tracks):
        raise InputError(f"{file.name} holds no samples. Export it again.")
    if any(np.fmax.reduce(it.values) > _LARGEST or np.fmin.reduce(it.values) < -_LARGEST for it in tracks):
        raise InputError(
            f"{file.name} holds numbers that no amplifier gives, so it is damaged. Export it again."
        )
    if file.rate_hz and all(abs(track.rate_hz / file.rate_hz - 1) > 0.01 for track in tracks):
        raise InputError(f"{file.name} states its own rate, {tracks[0].rate_hz:g} Hz. Leave the rate out.")
