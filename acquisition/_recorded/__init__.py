"""Recorded files: text tables, EDF and BDF, BIOPAC and WAV."""

from nervetrace.acquisition._recorded.binary import read_acq, read_edf, read_wav
from nervetrace.acquisition._recorded.model import Recorded
from nervetrace.acquisition._recorded.text import read_text
from nervetrace.analysis import InputError

__all__ = ["BINARY_SUFFIXES", "Recorded", "read_recorded"]

_READERS = {".edf": read_edf, ".bdf": read_edf, ".acq": read_acq, ".wav": read_wav}
BINARY_SUFFIXES = tuple(_READERS)


def read_recorded(content: bytes, name: str, rate_hz: float | None = None) -> Recorded:
    """Read any recorded file. `rate_hz` is for a table that states none."""
    suffix = name[-4:].lower()
    if suffix not in _READERS:
        return read_text(content, name, rate_hz)
    try:
        recorded = _READERS[suffix](content)
    except Exception as error:  # each library fails in its own ways
        kind = suffix[1:].upper()
        raise InputError(f"{name} is damaged, or is no {kind} file. Export it again.") from error
    if not recorded.tracks or not all(track.values.size for track in recorded.tracks):
        raise InputError(f"{name} holds no samples. Export it again.")
    if rate_hz and all(abs(track.rate_hz / rate_hz - 1) > 0.001 for track in recorded.tracks):
        raise InputError(
            f"{name} states its own rate, {recorded.tracks[0].rate_hz:g} Hz. Leave the rate out."
        )
    return recorded
