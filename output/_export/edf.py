"""EDF+C, in true polarity."""

import datetime
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from nervetrace.analysis import STANDARD_RATE_HZ
from nervetrace.output._export.records import Record, Response
from nervetrace.output._spreadsheet import Row
from nervetrace.study import replace_atomically

_RECORD_SAMPLES = 32  # the fewest whose duration fits the header's eight characters
_OF_THE_TEST, _OF_A_SITE = ("nerve", "side", "muscle", "test"), ("site", "distance_mm", "segment_mm")
_MARKERS = {"latency_ms": "onset", "peak_ms": "negative peak", "trough_ms": "positive peak", "end_ms": "end"}


def write_edf(about: Record, channels: Sequence[tuple[str, Response]], path: Path) -> None:
    """One channel a response, each starting at its stimulus, and padded with its last value."""
    import edfio

    size = padded_size([response for _, response in channels])
    signals, notes = [], [(0.0, "stimulus"), *_said("", about.about, _OF_THE_TEST)]
    for label, response in channels:
        assert response.mv is not None
        limit = float(np.ceil(np.abs(response.mv).max() + 0.01))
        signals.append(
            edfio.EdfSignal(
                -np.pad(response.mv.astype(float), (0, size - response.mv.size), "edge"),
                response.rate_hz,
                label=label,
                physical_dimension="mV",
                physical_range=(-limit, limit),
                digital_range=(-32767, 32767),  # symmetric, so that zero stays zero
            )
        )
        notes += [(s, f"{label}: {name}") for s, name in events(response)]
        notes += _said(f"{label}: ", _of_the_site(about, response), _OF_A_SITE)
    date = str(about.about.get("date") or "")
    recording = edfio.Recording(
        # The header cannot hold a year before 1985.
        startdate=datetime.date.fromisoformat(date)
        if re.fullmatch(r"\d{4}-\d\d-\d\d", date) and date > "1985"
        else None,
        equipment_code="nervetrace",
        additional=["SIMULATED"] if about.about["simulated"] else [],
    )
    edf = edfio.Edf(
        signals,
        patient=edfio.Patient(code=in_ascii(str(about.about["subject"] or ""), 60).replace(" ", "_") or "X"),
        recording=recording,
        data_record_duration=_RECORD_SAMPLES / STANDARD_RATE_HZ,
        annotations=[edfio.EdfAnnotation(at_s, None, text) for at_s, text in notes],
    )
    with replace_atomically(path) as draft:
        edf.write(draft)


def _said(prefix: str, row: Row, columns: Sequence[str]) -> list[tuple[float, str]]:
    """What the header has no room for, as annotations, which may be of any length and in any script."""
    known = ((column, row[column]) for column in columns if row.get(column))
    return [(0.0, f"{prefix}{name}={''.join(filter(str.isprintable, str(value)))}") for name, value in known]


def _of_the_site(record: Record, response: Response) -> Row:
    """With the lengths that were measured, and not those that are assumed."""
    index = record.responses.index(response)
    row = dict(response.row)
    for pair in record.pairs:
        if (pair.distal, pair.proximal) == (index - 1, index):
            row |= pair.row
    assumed = [
        f"{length}_mm" for length in ("distance", "segment") if row.get(f"{length}_origin") == "assumed"
    ]
    return row | dict.fromkeys(assumed)


def channels_of(record: Record) -> list[tuple[str, Response]]:
    """Labels such as ``EMG 1 wrist``. The number keeps them apart within EDF's 16 characters."""
    return [
        (in_ascii(f"EMG {response.row['site_number']} {response.row['site']}", 16), response)
        for response in record.calibrated
    ]


def padded_size(responses: Sequence[Response]) -> int:
    longest = max(response.mv.size for response in responses if response.mv is not None)
    step = _RECORD_SAMPLES * responses[0].rate_hz // STANDARD_RATE_HZ
    return -(-longest // step) * step


def events(response: Response) -> Iterator[tuple[float, str]]:
    """The markers, and the end of the real samples, in seconds."""
    assert response.mv is not None
    for column, name in _MARKERS.items():
        if isinstance(ms := response.row[column], float):
            yield round(ms / 1000, 6), name
    yield round((response.mv.size - 1) / response.rate_hz, 6), "last sample"


def in_ascii(text: str, length: int) -> str:
    return re.sub("[^ -~]", "", unicodedata.normalize("NFKD", text)).strip()[:length].strip()
