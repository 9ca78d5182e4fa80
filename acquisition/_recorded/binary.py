"""EDF and BDF, BIOPAC's AcqKnowledge files, and WAV."""

import io
import warnings

import numpy as np

from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._recorded.model import Recorded, Track
from nervetrace.acquisition._stimuli import looks_like_trigger
from nervetrace.acquisition._tables.units import MV_PER, as_unit
from nervetrace.analysis import Doubt

_CUT_SHORT = Doubt(
    "cut-short", "signal", "The file is cut short or damaged, so sweeps may be missing. Export it again."
)
_BIOSEMI_TRIGGERS = 0xFFFF  # the higher bits of the status channel are the amplifier's own state


def mv_per(unit: str | None) -> float | None:
    return MV_PER.get(as_unit(unit or "") or "")


def read_edf(content: bytes) -> Recorded:
    import edfio

    is_bdf = content[:1] == b"\xff"
    with warnings.catch_warnings(record=True, action="always") as complaints:
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(content, header_encoding="latin-1")
        tracks = []
        for signal in edf.signals:
            steps = signal.digital_max - signal.digital_min
            low, high = sorted(signal.physical_range)
            margin = (high - low) / steps / 2
            channel = Channel(signal.label, mv_per(signal.physical_dimension), (low + margin, high - margin))
            values = signal.data
            if is_bdf and signal.label == "Status":
                values = (signal.digital & _BIOSEMI_TRIGGERS).astype(float)
            tracks.append(Track(channel, signal.sampling_frequency, values, int(np.ceil(np.log2(steps + 1)))))
        markers = tuple((note.onset, note.text) for note in edf.annotations)
        doubts = [_CUT_SHORT] if any("record" in str(each.message).lower() for each in complaints) else []
        if not edf.is_continuous:  # annotations count the pauses, and the samples do not
            markers = ()
            doubts.append(
                Doubt("pauses", "signal", "The file has pauses, so its annotations are unused. Use EDF+C.")
            )
    described = content[8:168].decode("latin-1") + " ".join(text for _, text in markers)
    return Recorded(tuple(tracks), markers, doubts=tuple(doubts), simulated="simulated" in described.lower())


def read_acq(content: bytes) -> Recorded:
    import bioread

    file = bioread.read(io.BytesIO(content))
    tracks = tuple(
        Track(Channel(each.name, mv_per(each.units)), each.samples_per_second, np.asarray(each.data, float))
        for each in file.channels
    )
    markers = tuple(
        (marker.sample_index / file.samples_per_second, marker.text) for marker in file.event_markers or ()
    )
    return Recorded(tracks, tuple(marker for marker in markers if marker[1]))


def read_wav(content: bytes) -> Recorded:
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True, action="always") as complaints:
        rate_hz, data = wavfile.read(io.BytesIO(content))
    bits, full = None, 1.0
    values = data.reshape(len(data), -1).astype(float)
    if data.dtype.kind in "iu":  # in shares of full scale, as a sound card gives them
        bits = min(24, 8 * data.dtype.itemsize)
        values = values / 2 ** (8 * data.dtype.itemsize - 1) - (data.dtype.kind == "u")
        full = 1 - 2.0 ** (1 - bits)
    limits = (-full, full) if np.abs(values).max() <= 1 else None
    names = [f"channel {number}" for number in range(1, values.shape[1] + 1)]
    pulsed = [looks_like_trigger(each) for each in values.T] if len(names) > 1 else []
    if sum(pulsed) == 1:
        names[pulsed.index(True)] = "stimulus"
    tracks = (Track(Channel(n, None, limits), rate_hz, v, bits) for n, v in zip(names, values.T, strict=True))
    short = any("EOF" in str(each.message) for each in complaints)
    return Recorded(tuple(tracks), doubts=(_CUT_SHORT,) if short else ())
