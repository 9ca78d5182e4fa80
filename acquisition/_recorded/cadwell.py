"""The CSV export of Cadwell's Sierra: rows of settings, then the samples, with a column for each trace."""

from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np

from nervetrace.acquisition._artefacts import RINGING_MS
from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._filters import filled
from nervetrace.acquisition._recorded.model import CUT_SHORT, Block, Contents, Recorded, Track
from nervetrace.acquisition._stimuli import lead_ms
from nervetrace.acquisition._tables import Row, Sheet
from nervetrace.acquisition._tables.spelling import decimal_mark, split_number, to_number
from nervetrace.acquisition._tables.units import mv_per, split_unit
from nervetrace.analysis import Doubt, InputError

_INTERVAL, _DATA = "ms/sample", "trace data"
_DIVISIONS = 10  # of its screen. A sweep may begin a whole number of them before the stimulus.
_UNSEEN = Doubt(
    "no-artefact",
    "signal",
    "No stimulus artefact shows, so the stimulus is taken to be at the start of each trace. If the machine "
    "showed a delay before it, every latency is too long by that much. Compare one with the machine's own.",
)


def recognises(sheet: Sheet) -> bool:
    return any(row.cells[0].casefold() == _INTERVAL for row in islice(sheet.rows(), 40))


def read(sheet: Sheet) -> Contents:
    return [_test(settings, rows, sheet.name) for settings, rows in _sections(sheet)]


def _sections(sheet: Sheet) -> Iterator[tuple[dict[str, list[str]], list[Row]]]:
    """The settings and the rows of samples of each test. A setting holds until it is stated again."""
    settings: dict[str, list[str]] = {}
    rows: list[Row] = []
    for row in sheet.rows():
        key = row.cells[0].casefold()
        if rows and key:
            yield dict(settings), rows
            rows = []
        if key.startswith(_DATA) or (rows and not key):
            rows.append(row)
        else:
            settings[key] = row.cells[1:]
    if rows:
        yield settings, rows


def _test(settings: dict[str, list[str]], rows: list[Row], name: str) -> Recorded:
    mark = decimal_mark(settings[_INTERVAL], name)
    columns = zip_longest(*(_numbers(row.cells[1:], mark, name) for row in rows), fillvalue=np.nan)
    # Only its µ varies, with the code page that the file has been through.
    unit = split_unit(rows[0].cells[0])[1] or ("uV" if rows[0].cells[0].endswith("V)") else None)
    intervals_ms, sizes = (_numbers(settings.get(key, []), mark, name) for key in (_INTERVAL, "samples"))
    tracks, is_short = {}, False
    for index, column in enumerate(map(np.array, columns)):
        if (known := np.flatnonzero(np.isfinite(column))).size:
            size = sizes[index] if index < len(sizes) else known[-1] + 1
            is_short |= known[-1] + 1 < size
            rate_hz = _rate_hz(intervals_ms[index], size)
            tracks[index] = Track(Channel("EMG", mv_per(unit)), rate_hz, column[: known[-1] + 1])
    labels = dict(enumerate(settings.get("trace label", [])))
    start_s = _start_s(list(tracks.values()))
    blocks = tuple(Block((track,), ((0, labels.get(index, "")),), start_s) for index, track in tracks.items())
    bands = zip(*(_numbers(settings.get(key, []), mark, name) for key in ("locut", "hicut")), strict=False)
    remarks = tuple(dict.fromkeys(f"The amplifier passed {low:g} to {high:g} Hz" for low, high in bands))
    title = " ".join(cell for key in ("test name", "test item") for cell in settings.get(key, []))
    largest = max((filled(track.values) for track in tracks.values()), key=np.ptp)
    may_lead = start_s is None and np.ptp(largest[: largest.size // _DIVISIONS + 1]) < 0.1 * np.ptp(largest)
    doubts = (CUT_SHORT,) * bool(is_short) + (_UNSEEN,) * bool(may_lead)
    return Recorded(blocks, title, remarks, doubts)


def _numbers(cells: list[str], mark: str, name: str) -> list[float]:
    numbers = []
    for cell in cells:
        number = to_number((split_number(cell) or ("",))[0], mark) if cell.strip("-") else np.nan
        if number is None:
            raise InputError(f"{name} has '{cell[:40]}' where a number belongs. Export it again.")
        numbers.append(number)
    return numbers


def _rate_hz(interval_ms: float, size: float) -> float:
    """The interval is rounded to four decimals, but the sweep is a round number of ms."""
    sweep_ms = float(f"{interval_ms * size:.2g}")
    return 1000 * size / sweep_ms if abs(sweep_ms / size - interval_ms) < 0.51e-4 else 1000 / interval_ms


def _start_s(tracks: list[Track]) -> float | None:
    """The export does not say whether the sweep begins before the stimulus, but the artefact shows it."""
    found_ms = lead_ms(tracks)
    if found_ms is None:
        return None
    division_ms = 1000 * tracks[0].values.size / tracks[0].rate_hz / _DIVISIONS
    whole_ms = round(found_ms / division_ms) * division_ms
    return -(whole_ms if abs(whole_ms - found_ms) < RINGING_MS else found_ms) / 1000
