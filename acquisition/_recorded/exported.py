"""nervetrace's own exports, as they were written. docs/exports.md describes them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, get_args

import numpy as np

from nervetrace.acquisition._recorded.model import Contents, Finished, Response, Track
from nervetrace.acquisition._tables import Sheet, read_sheet
from nervetrace.analysis import MARKER_NAMES, Cmap, Doubt, Floats, Kind, Markers

Row = Mapping[str, Any]  # by the columns of sites.csv

_EVENTS = {  # EDF's annotations, as columns
    "onset": "latency_ms",
    "negative peak": "peak_ms",
    "baseline crossing": "crossing_ms",
    "positive peak": "trough_ms",
    "end": "end_ms",
    "last sample": "last_ms",
}


def from_edf(
    tracks: list[Track], notes: list[tuple[float, str]], doubts: tuple[Doubt, ...], *, simulated: bool
) -> Finished:
    """An annotation is "LABEL: EVENT" or "LABEL: COLUMN=VALUE", and with no label it is of every channel."""
    sites: list[tuple[Row, Floats, float]] = []
    for track in tracks:
        label = track.channel.name
        row: dict[str, Any] = {"site": re.sub(r"^EMG( \d+)? ?", "", label), "simulated": simulated}
        for at_s, text in notes:
            column, is_value, value = text.removeprefix(f"{label}: ").partition("=")
            row[_EVENTS.get(column, column)] = value if is_value else 1000 * at_s
        size = round(row.get("last_ms", 1e7) * track.rate_hz / 1000) + 1
        sites.append((row, -track.values[:size] * (track.channel.mv_per_unit or np.nan), track.rate_hz))
    return _finished(sites, doubts)


def is_workbook(sheets: list[Sheet]) -> bool:
    return {"sites", "signals", "dictionary"} <= {sheet.title for sheet in sheets}


def from_workbook(sheets: list[Sheet]) -> Contents:
    header, *lines = (row.cells for row in next(it for it in sheets if it.title == "sites").rows())
    rows = (dict(zip(header, cells, strict=False)) for cells in lines)
    sites: list[tuple[Row, Floats, float]] = []
    for table in filter(None, (read_sheet(sheet) for sheet in sheets if sheet.title.startswith("signals"))):
        time_ms, *columns = table.columns
        rate_hz = round(1000 / (time_ms.values[1] - time_ms.values[0]))
        for column in columns:  # in the order of the rows, but a row may have no signal
            row = next(row for row in rows if _names(row, column.heading))
            sites.append((row, column.values[np.isfinite(column.values)], float(rate_hz)))
    order = {record: at for at, record in enumerate(dict.fromkeys(line[0] for line in lines))}
    return _by_record(sorted(sites, key=lambda site: order[site[0]["record"]]))


def _names(row: Row, heading: str) -> bool:
    record, _, site = heading.rpartition(": ")
    words = re.findall(r"[^\W_]+", row["site"]) or ["site"]
    return record in ("", row["record"]) and site.split("_")[:-1] == words


def from_matlab(variables: Row) -> Contents:
    """Each column of `sites` is a cell or a vector, which for one site has become its only value."""
    table = dict(variables["sites"])
    signals = table.pop("mv")
    if np.ndim(table["site_number"]) == 0:
        signals, table = [signals], {name: [value] for name, value in table.items()}
    rows = (dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True))
    return _by_record(
        (row, mv, _number(row, "rate_hz") or float(variables["rate_hz"]))
        for row, mv in zip(rows, signals, strict=True)
        if np.size(mv)
    )


def _by_record(sites: Iterable[tuple[Row, Floats, float]]) -> Contents:
    records: dict[str, list[tuple[Row, Floats, float]]] = {}
    for site in sites:
        records.setdefault(str(site[0]["record"]), []).append(site)
    return [_finished(each) for each in records.values()]


def _finished(sites: list[tuple[Row, Floats, float]], doubts: tuple[Doubt, ...] = ()) -> Finished:
    responses = []
    for row, mv, rate_hz in sites:
        times = {f"{name}_ms": _number(row, f"{name}_ms") for name in MARKER_NAMES}
        markers = Markers(**times | {"onset_ms": _number(row, "latency_ms")})
        distance_mm = None if _word(row, "distance_origin") == "assumed" else _number(row, "distance_mm")
        cmap = Cmap(mv, rate_hz, markers=markers, baseline_mv=0.0)
        responses.append(Response(_word(row, "site") or "", cmap, distance_mm))
    about = sites[0][0]
    kind = next((kind for kind in get_args(Kind) if kind == _word(about, "test")), None)
    nerve, side, muscle = (_word(about, column) for column in ("nerve", "side", "muscle"))
    is_simulated = str(about.get("simulated")).lower() in ("true", "1.0")
    return Finished(tuple(responses), nerve, side, muscle, kind, doubts, is_simulated)


def _word(row: Row, column: str) -> str | None:
    value = row.get(column)
    return value if isinstance(value, str) and value else None


def _number(row: Row, column: str) -> float | None:
    value = row.get(column)
    number = np.nan if value is None or (isinstance(value, str) and not value) else float(value)
    return number if np.isfinite(number) else None
