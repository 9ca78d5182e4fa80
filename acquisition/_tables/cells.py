"""A file as rows of text cells."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from nervetrace.acquisition._tables.encoding import as_utf8
from nervetrace.analysis import InputError

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
MAX_BYTES = 500_000_000  # of a text table, and of a workbook once unpacked

_PIECE_BYTES = 1 << 17
_SEPARATORS = ("\t", ";", ",", "|", " ")  # a comma may be a decimal mark, so it loses a tie
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"  # an .xls workbook, or any workbook with a password
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


class Row(NamedTuple):
    line: int  # as an editor or a spreadsheet numbers it
    cells: list[str]  # trimmed, and without the empty ones at the end


@dataclass(frozen=True)
class Sheet:
    """A text table, or one sheet of a workbook, whose numbers and dates are then spelt as in Python."""

    name: str
    utf8: bytes = b""  # the file itself where possible, as a long recording is too large to copy
    separator: str = ","
    worksheet: Any = None
    warning: str | None = None

    @property
    def title(self) -> str:
        return "" if self.worksheet is None else self.worksheet.title

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty."""
        rows = self._text_rows() if self.worksheet is None else self._worksheet_rows()
        for line, raw in rows:
            cells = [_clean(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith("```"):
                yield Row(line, cells)

    def pieces(self, start: int = 0, end: int | None = None) -> Iterator[str]:
        """The text between two of its bytes, in whole lines, a few at a time."""
        end = len(self.utf8) if end is None else end
        while start < end:
            stop = self.utf8.find(b"\n", start + _PIECE_BYTES, end) + 1 or end
            yield self.utf8[start:stop].decode().replace("\r\n", "\n")
            start = stop

    def _text_rows(self) -> Iterator[tuple[int, list[str]]]:
        reader = _split(self.pieces(), self.separator)
        line = 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"Line {line} of {self.name} opens a quotation mark that never closes. Remove it."
            ) from None

    def _worksheet_rows(self) -> Iterator[tuple[int, list[str]]]:
        self.worksheet.reset_dimensions()  # some programs write wrong ones
        rows = enumerate(self.worksheet.iter_rows(values_only=True), 1)
        while True:
            try:
                with warnings.catch_warnings(action="ignore"):  # about features that openpyxl drops
                    batch = list(islice(rows, 200))
            except Exception as error:  # openpyxl has no error class of its own
                raise _damaged(self.name) from error
            if not batch:
                return
            yield from ((line, [_spell(value) for value in values]) for line, values in batch)


def read_sheets(content: bytes, name: str) -> list[Sheet]:
    """The one sheet of a text file, or the visible sheets of a workbook. The content tells which it is."""
    check_size(len(content), name)
    if content.startswith(_OLD_OFFICE):
        raise InputError(f"{name} has a password or is an old .xls file. Save it as xlsx with no password.")
    if content.startswith(b"PK\x03\x04"):
        sheets = _read_workbook(content, name)
    else:
        sheets = [_text_sheet(content, name)]
    filled = [sheet for sheet in sheets if next(sheet.rows(), None)]
    if not filled:
        raise InputError(f"{name} is empty. Export it again.")
    return filled


def _text_sheet(content: bytes, name: str) -> Sheet:
    utf8, warning = as_utf8(content, name)
    if re.search(rb"\r(?!\n)", utf8):
        utf8 = re.sub(rb"\r\n?", b"\n", utf8)
    if stated := re.match(rb'"?sep=([\0-\x7f])"?(?=\r?\n)', utf8, re.IGNORECASE):
        return Sheet(name, utf8[stated.end() :], stated[1].decode(), warning=warning)
    return Sheet(name, utf8, _find_separator(next(Sheet(name, utf8).pieces(), "")), warning=warning)


def check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} holds {size / 1e6:.0f} MB; the limit is {MAX_BYTES / 1e6:.0f} MB. Split it."
        )


def _damaged(name: str) -> InputError:
    return InputError(f"{name} is cut short, damaged, or not an xlsx workbook. Save it again as xlsx or CSV.")


def _read_workbook(content: bytes, name: str) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), f"Unpacked, {name}")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:
        raise _damaged(name) from error
    return [Sheet(name, worksheet=sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _spell(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)


def _clean(cell: str) -> str:
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())


def _split(pieces: Iterable[str], separator: str) -> Any:
    lines = (line[0] for text in pieces for line in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_separator(text: str) -> str:
    """The one that splits the most lines into the same number of cells."""
    head = text[:100_000]

    def agreement(separator: str) -> float:
        try:
            widths = Counter(len(cells) for cells in islice(_split([head], separator), 200) if cells)
        except csv.Error:
            return 0
        unsplit, lines = widths.pop(1, 0), max(widths.values(), default=0)
        if unsplit > 10 * lines:  # a single column, under a title
            return 0
        # Spaces and decimal commas also turn up inside cells, and in titles, where they split nothing.
        return lines * {" ": 0.4, ",": 0.7, "|": 0.6}.get(separator, 1)

    best = max(_SEPARATORS, key=agreement)
    if best == "," and re.search(r"\d,\d+ +-?\d+,\d", head) and agreement(" "):
        return " "
    return best if agreement(best) else ";"
