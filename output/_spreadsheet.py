"""Writes tables in which a person's text can never become a formula."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from nervetrace.study import replace_atomically

Value = str | float | int | bool | None
Row = dict[str, Value]
Table = Iterable[Sequence[Value]]  # the header first

_FORMULA = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r]")  # noqa: RUF001
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def tabulate(rows: Iterable[Mapping[str, Value]], columns: Sequence[str]) -> Table:
    yield columns
    for row in rows:
        yield [row.get(column) for column in columns]


def write_csv(table: Table, path: Path) -> None:
    """UTF-8 with a byte-order mark, without which Excel garbles accents."""
    with (
        replace_atomically(path) as draft,
        draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        csv.writer(file).writerows([as_text(cell) for cell in row] for row in table)


def as_text(cell: Value) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if _FORMULA.match(cell) else cell
    return "" if cell is None else str(cell).upper() if isinstance(cell, bool) else str(cell)


def write_xlsx(sheets: Mapping[str, Table], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def as_cell(value: Value, *, bold: bool) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        cell.data_type = "s"
        if bold:
            cell.font = Font(name="Calibri", size=11, bold=True)
        return cell

    with replace_atomically(path) as draft, draft.open("wb") as file:
        book = Workbook(write_only=True)
        book.properties.creator = "nervetrace"
        for title, table in sheets.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "B2"
            for number, row in enumerate(table):
                for column, heading in enumerate(() if number else row, 1):
                    sheet.column_dimensions[get_column_letter(column)].width = max(14, len(str(heading)) + 3)
                sheet.append([as_cell(value, bold=not number) for value in row])
        book.save(file)
