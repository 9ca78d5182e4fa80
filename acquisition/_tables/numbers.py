"""A table as columns of numbers, with their names and units."""

from array import array
from dataclasses import dataclass
from itertools import islice

import numpy as np

from nervetrace.acquisition._tables.cells import Row, Sheet
from nervetrace.acquisition._tables.spelling import decimal_mark, is_missing, split_number, to_number
from nervetrace.acquisition._tables.units import as_unit, split_unit
from nervetrace.analysis import Floats, InputError

_HEAD_ROWS = 300  # enough to see past any title and export details
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}


@dataclass(frozen=True, eq=False)
class Column:
    heading: str  # as written; empty where the table has no header
    name: str  # the heading without its unit
    unit: str | None  # such as a key of MS_PER or MV_PER
    values: Floats  # in that unit; NaN where a cell is empty


@dataclass(frozen=True, eq=False)
class Numbers:
    columns: tuple[Column, ...]  # those that hold numbers, and empty ones that have a unit
    preamble: tuple[Row, ...]  # the rows above the header


def read_numbers(sheets: list[Sheet]) -> Numbers:
    """Read the first sheet that holds rows of numbers."""
    if table := next(filter(None, map(read_sheet, sheets)), None):
        return table
    raise InputError(f"{sheets[0].name} holds no rows of numbers. Export the samples with one row for each.")


def read_sheet(sheet: Sheet) -> Numbers | None:
    head = list(islice(sheet.rows(), _HEAD_ROWS))
    numeric = _numeric_columns(head)
    return _read(sheet, head, numeric) if numeric else None


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _numeric_columns(head: list[Row]) -> list[int]:
    """Those whose filled cells are mostly numbers, below any preamble."""
    start = next((i for i, row in enumerate(head) if split_number(row.cells[0])), len(head) // 2)
    body = head[start:]
    numeric = []
    for index in range(max(len(row.cells) for row in body)):
        filled = (cell for row in body if not is_missing(cell := _cell(row, index)))
        sample = list(filled)[-20:]
        if sum(split_number(cell) is not None for cell in sample) > len(sample) / 2:
            numeric.append(index)
    return numeric


def _first_data_row(head: list[Row], numeric: list[int]) -> int:
    def count(row: Row) -> int:
        return sum(split_number(_cell(row, index)) is not None for index in numeric)

    def is_data(row: Row) -> bool:
        cells = [_cell(row, index) for index in numeric]
        return count(row) > len(cells) / 2 and all(is_missing(cell) or split_number(cell) for cell in cells)

    clean = next((i for i, row in enumerate(head) if is_data(row)), 0)
    # Rows between the header and the first clean row are data with a fault, which must not pass as a title.
    for i in reversed(range(clean)):
        if not count(head[i]) and len(head[i].cells) > numeric[-1]:
            return i + 1
    return clean


def _headings(above: list[Row], width: int) -> tuple[list[str], list[Row]]:
    """The column names, joined with any row of units below them, and the rows above."""
    if not above or len(above[-1].cells) == 1 < width:
        return [""] * width, above
    last = above[-1]
    width = max(width, len(last.cells))
    filled = [cell for cell in last.cells if not is_missing(cell)]
    if len(above) == 1 or sum(as_unit(cell) is not None for cell in filled) < len(filled) / 2:
        return [_cell(last, index) for index in range(width)], above[:-1]
    headings = []
    for index in range(width):
        heading, unit = _cell(above[-2], index), _cell(last, index)
        stated = split_unit(heading)[1]
        if stated and as_unit(unit) not in (None, stated):
            raise InputError(
                f"Column '{heading}' has a second unit, '{unit}', in line {last.line}. Keep one."
            )
        headings.append(heading if stated or is_missing(unit) else f"{heading} {unit}".strip())
    return headings, above[:-2]


def _read(sheet: Sheet, head: list[Row], numeric: list[int]) -> Numbers:
    start = _first_data_row(head, numeric)
    body = head[start:] or head
    headings, preamble = _headings(head[:start], numeric[-1] + 1)
    named = max((index + 1 for index, heading in enumerate(headings) if heading), default=0)
    if named and numeric[-1] >= named and sheet.separator == "," and sheet.worksheet is None:
        raise InputError(
            f"{sheet.name} has more cells in its rows than names in its header. If its commas are also "
            "decimal marks, save it with semicolons or decimal points. Otherwise name every column."
        )
    wanted = [i for i, heading in enumerate(headings) if i in numeric or split_unit(heading)[1]]
    values = _parse_plain(sheet, body, len(headings))
    if values is None:
        values = _parse_cells(sheet, body[0].line, headings, wanted)
    columns = (Column(headings[i], *split_unit(headings[i]), values[:, i]) for i in wanted)
    return Numbers(tuple(columns), tuple(preamble))


def _parse_plain(sheet: Sheet, body: list[Row], width: int) -> Floats | None:
    """By NumPy's parser, which is fast, if the rows hold nothing but plain numbers."""
    if sheet.worksheet is not None:
        return None
    text, separator, start = sheet.utf8, sheet.separator, 0
    for _ in range(body[0].line - 1):
        start = text.find(b"\n", start) + 1
    has_commas = separator != "," and text.find(b",", start) >= 0
    if has_commas:
        cells = (cell for row in body for cell in row.cells)
        if text.find(b".", start) >= 0 or decimal_mark(cells, sheet.name) != ",":
            return None
    values, count = np.empty((text.count(b"\n", start) + 1, width), order="F"), 0
    for piece in filter(str.strip, sheet.pieces(start)):
        lines = (piece.replace(",", ".") if has_commas else piece).replace(separator + "\n", "\n").split("\n")
        try:
            part = np.loadtxt(
                lines,
                delimiter=None if separator == " " else separator,
                quotechar='"',
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None
        if part.shape[1] != width or np.isinf(part).any():
            return None
        values[count : count + len(part)], count = part, count + len(part)
    return values[:count]


def _parse_cells(sheet: Sheet, first_line: int, headings: list[str], wanted: list[int]) -> Floats:
    rows = (row for row in sheet.rows() if row.line >= first_line)
    sample = [_cell(row, index) for row in islice(rows, 5000) for index in wanted]
    mark = decimal_mark(sample, sheet.name)
    width = len(headings)
    values = array("d")
    for row in sheet.rows():
        if row.line < first_line or row.cells[0].casefold() in _SUMMARIES:
            continue
        if any(split_number(cell) for cell in row.cells[width:]):
            raise InputError(f"Line {row.line} of {sheet.name} has more cells than the others. Correct it.")
        parsed = [np.nan] * width
        for index in wanted:
            cell = _cell(row, index)
            number = _parse(cell, mark, headings[index])
            if number is None:
                column = f"'{headings[index]}'" if headings[index] else index + 1
                raise InputError(
                    f"Line {row.line} of {sheet.name} has '{cell[:40]}' in column {column}, "
                    "where a number belongs. Correct or remove it."
                )
            parsed[index] = number
        values.extend(parsed)
    return np.frombuffer(values).reshape(-1, width)


def _parse(cell: str, mark: str, heading: str) -> float | None:
    if mark == "." and "_" not in cell:
        try:
            number = float(cell)
        except ValueError:
            pass
        else:
            return None if abs(number) == np.inf else number
    if is_missing(cell):
        return np.nan
    digits, unit = split_number(cell) or ("", "")
    if unit and (as_unit(unit) or unit) != split_unit(heading)[1]:
        return None
    return to_number(digits, mark)
