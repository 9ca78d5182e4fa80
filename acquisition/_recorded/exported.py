"""nervetrace's own exports, as they were written. docs/reference.md describes them."""

import re
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from nervetrace.acquisition._recorded.model import Contents, Finished, Response, Track
from nervetrace.acquisition._tables import Sheet, read_sheet
from nervetrace.analysis import MARKER_NAMES, STANDARD_RATE_HZ, Cmap, Doubt, Floats, Kind, Markers

Row = Mapping[str, Any]  # by the columns of sites.csv

_EVENTS = {  # EDF's annotations, as columns
    "onset": "latency_ms",
    "negative peak": "peak_ms",
    "positive peak": "trough_ms",
    "end": "end_ms",
    "last sample": "last_ms",
}


def from_edf(
    tracks: list[Track], notes: list[tuple[float, str]], doubts: tuple[Doubt, ...], *, simulated: bool
) -> Finished:
    """An annotation is "LABEL: EVENT" or "LABEL: COLUMN=VALUE", and with no label it is of every channel."""
    sites: list[tuple[Row, Floats]] = []
    for track in tracks:
        label = track.channel.name
        row: dict[str, Any] = {"site": re.sub(r"^EMG( \d+)? ?", "", label), "simulated": simulated}
        for at_s, text in notes:
            column, is_value, value = text.removeprefix(f"{label}: ").partition("=")
            row[_EVENTS.get(column, column)] = value if is_value else 1000 * at_s
        row["rate_hz"] = track.rate_hz
        size = round(row.get("last_ms", 1e7) * track.rate_hz / 1000) + 1
        sites.append((row, -track.values[:size] * (track.channel.mv_per_unit or np.nan)))
    return _finished(sites, doubts)


def is_workbook(sheets: list[Sheet]) -> bool:
    return {"pairs", "sites", "dictionary"} <= {sheet.title for sheet in sheets}


def from_workbook(sheets: list[Sheet]) -> Contents:
    rows, pairs = (_rows(next(it for it in sheets if it.title == title)) for title in ("sites", "pairs"))
    signals: dict[int, Floats] = {}
    for sheet in (sheet for sheet in sheets if "signals" in sheet.title):
        if table := read_sheet(sheet):
            time_ms, *columns = table.columns
            rate_hz = round(1000 / (time_ms.values[1] - time_ms.values[0]))
            alike = (at for at, row in enumerate(rows) if _rate_hz(row) == rate_hz and at not in signals)
            for column in columns:  # in the order of the rows, but a row may have no signal
                at = next(at for at in alike if _names(rows[at], column.heading))
                signals[at] = column.values[np.isfinite(column.values)]
    return _by_record([(rows[at], signals[at]) for at in sorted(signals)], pairs)


def _rows(sheet: Sheet) -> list[Row]:
    header, *lines = (row.cells for row in sheet.rows())
    return [dict(zip(header, cells, strict=False)) for cells in lines]


def _names(row: Row, heading: str) -> bool:
    record, _, site = heading.rpartition(": ")
    words = re.findall(r"[^\W_]+", row["site"]) or ["site"]
    return record in ("", row["record"]) and site.split("_")[:-1] == words


def from_matlab(variables: Row) -> Contents:
    def rows(table: Row) -> list[Row]:
        if isinstance(table["record"], str):  # the columns of a table of one row have become their values
            return [table]
        return [dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)]

    return _by_record(
        [(it, it["mv"]) for it in rows(variables["sites"]) if it["mv"].size], rows(variables["pairs"])
    )


def _by_record(sites: list[tuple[Row, Floats]], pairs: list[Row]) -> Contents:
    segments = {
        (pair["record"], far): {column: pair.get(column) for column in ("segment_mm", "segment_origin")}
        for pair in pairs
        if (far := float(pair["proximal_site_number"])) == float(pair["distal_site_number"]) + 1
    }
    records: dict[str, list[tuple[Row, Floats]]] = {}
    for row, mv in sites:
        segment = segments.get((row["record"], float(row["site_number"])), {})
        records.setdefault(row["record"], []).append(({**row, **segment}, mv))
    return [_finished(each) for each in records.values()]


def _finished(sites: list[tuple[Row, Floats]], doubts: tuple[Doubt, ...] = ()) -> Finished:
    responses = []
    for row, mv in sites:
        times = {f"{name}_ms": _number(row, f"{name}_ms") for name in MARKER_NAMES}
        markers = Markers(**times | {"onset_ms": _number(row, "latency_ms")})
        lengths_mm = (
            None if _word(row, f"{length}_origin") == "assumed" else _number(row, f"{length}_mm")
            for length in ("distance", "segment")
        )
        cmap = Cmap(mv, _rate_hz(row), markers=markers, baseline_mv=0.0)
        responses.append(Response(_word(row, "site") or "", cmap, *lengths_mm))
    about = sites[0][0]
    kind = next((kind for kind in get_args(Kind) if kind == _word(about, "test")), None)
    nerve, side, muscle = (_word(about, column) for column in ("nerve", "side", "muscle"))
    is_simulated = str(about.get("simulated")).lower() in ("true", "1.0")
    return Finished(tuple(responses), nerve, side, muscle, kind, doubts, is_simulated)


def _rate_hz(row: Row) -> float:
    return _number(row, "rate_hz") or STANDARD_RATE_HZ


def _word(row: Row, column: str) -> str | None:
    value = row.get(column)
    return value if isinstance(value, str) and value else None


def _number(row: Row, column: str) -> float | None:
    value = row.get(column)
    number = np.nan if value is None or (isinstance(value, str) and not value) else float(value)
    return number if np.isfinite(number) else None
