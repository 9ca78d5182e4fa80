"""Writes records as CSV, xlsx, MATLAB and EDF+."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from nervetrace.analysis import STANDARD_RATE_HZ
from nervetrace.output._export import columns
from nervetrace.output._export.edf import channels_of, write_edf
from nervetrace.output._export.records import Record, Response
from nervetrace.output._spreadsheet import Table, Value, tabulate, write_csv, write_xlsx
from nervetrace.study import replace_atomically

_SHEET_COLUMNS = 16_000  # Excel ends at 16,384


def tables_of(records: Sequence[Record], *, identified: bool) -> dict[str, Table]:
    pairs = (row for record in records for row in record.pair_rows())
    sites = (row for record in records for row in record.site_rows())
    return {
        "pairs": tabulate(pairs, columns.names("pairs", identified=identified)),
        "sites": tabulate(sites, columns.names("sites", identified=identified)),
        "dictionary": columns.dictionary(columns.TABLES | {"signals": columns.SIGNAL}, identified=identified),
    }


def file_stems(records: Sequence[Record]) -> list[str]:
    """A file name for each record that every system allows, and that no other record has."""
    stems: dict[str, str] = {}
    for record in records:
        name = re.sub(r"[^\w-]+", "_", str(record.about["record"]))[-60:].strip("_-") or "record"
        while name.casefold() in stems or re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name.casefold()):
            name += f"_{len(stems) + 1}"
        stems[name.casefold()] = name
    return list(stems.values())


def write_tables(records: Sequence[Record], folder: Path, *, identified: bool) -> None:
    for name, table in tables_of(records, identified=identified).items():
        write_csv(table, folder / f"{name}.csv")


def write_signal_tables(records: Sequence[Record], folder: Path) -> None:
    for record, stem in zip(records, file_stems(records), strict=True):
        if record.calibrated:
            write_csv(_signals([(_heading(r), r) for r in record.calibrated]), folder / f"{stem}.csv")


def write_edf_files(records: Sequence[Record], folder: Path) -> None:
    for record, stem in zip(records, file_stems(records), strict=True):
        if record.calibrated:
            write_edf(record, channels_of(record), folder / f"{stem}.edf")


def write_workbook(records: Sequence[Record], path: Path, *, identified: bool) -> None:
    named = [
        (f"{record.about['record']}: " * (len(records) > 1) + _heading(response), response)
        for record in records
        for response in record.calibrated
    ]
    sheets = tables_of(records, identified=identified)
    dictionary = sheets.pop("dictionary")
    for rate_hz in sorted({response.rate_hz for _, response in named}):
        alike = [(heading, response) for heading, response in named if response.rate_hz == rate_hz]
        title = "signals" if rate_hz == STANDARD_RATE_HZ else "sensory signals"
        for number, start in enumerate(range(0, len(alike), _SHEET_COLUMNS), 1):
            sheets[f"{title} {number}" if start else title] = _signals(alike[start : start + _SHEET_COLUMNS])
    write_xlsx(sheets | {"dictionary": dictionary}, path)


def write_matlab(records: Sequence[Record], path: Path, *, identified: bool) -> None:
    """Each table as a struct of columns, which ``struct2table`` takes. `sites.mv` holds the signals."""
    from scipy.io import savemat

    content: dict[str, Any] = {"rate_hz": float(STANDARD_RATE_HZ)}
    for name, table in tables_of(records, identified=identified).items():
        content[name] = {heading: _vector(cells) for heading, *cells in zip(*table, strict=True)}
    signals = [np.zeros(0) if r.mv is None else r.mv for record in records for r in record.responses]
    content["sites"]["mv"] = _cells(signals)
    with replace_atomically(path) as draft, draft.open("wb") as file:
        savemat(file, content, long_field_names=True, do_compression=True, oned_as="column")


def _heading(response: Response) -> str:
    return "_".join([*re.findall(r"[^\W_]+", str(response.row["site"]))] or ["site"]) + "_mV"


def _signals(named: Sequence[tuple[str, Response]]) -> Iterator[Sequence[Value]]:
    yield ["time_ms", *(heading for heading, _ in named)]
    rate_hz = named[0][1].rate_hz
    digits = 5 if rate_hz == STANDARD_RATE_HZ else 7
    samples = (response.mv.round(digits) + 0.0 for _, response in named if response.mv is not None)
    for index, row in enumerate(zip_longest(*samples)):
        yield [round(index * 1000 / rate_hz, 8), *(None if mv is None else float(mv) for mv in row)]


def _vector(cells: Sequence[Value]) -> np.ndarray:
    if any(isinstance(cell, str) for cell in cells):
        return _cells([str(cell or "").encode("utf-8", "replace").decode() for cell in cells])
    return np.array([np.nan if cell is None else cell for cell in cells], float)


def _cells(values: Sequence[object]) -> np.ndarray:
    array = np.empty(len(values), object)
    for index, value in enumerate(values):
        array[index] = value
    return array
