"""A column of dates, however they are spelt, as ISO 8601."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from nervetrace.analysis import InputError

Order = Literal["day first", "month first"]

# How each month begins in English, Italian, French, German, Spanish, Portuguese and Dutch.
_MONTHS = (
    "jan|gen|ene",
    "feb|fev",
    "mar|maa|mrt|mrz",
    "apr|avr|abr",
    "may|mag|mai|mei",
    "jun|giu|juin",
    "jul|lug|juil",
    "aug|ago|aou",
    "sep|set",
    "oct|ott|okt|out",
    "nov",
    "dec|dic|dez",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(r"(?:t|,? (?:at )?)\d{1,2}:\d\d.*$")
_DAY_AND_MONTH = re.compile(r"(\d{1,2}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{4}|\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})(?:\W+|年 ?|년 ?)(\d{1,2})(?:(?:\W+|月 ?|월 ?)(\d{1,2}))?[.月日일]?")
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)
_FIRST_YEAR = 1940  # nobody measured nerve conduction before


def find_order(heading: str, cells: Iterable[str]) -> Order | None:
    """What the heading states, as in ``date (dd/mm/yyyy)``, or else what a date such as 31/01/2024 proves."""
    if stated := re.search(r"\b(?:(dd|gg|jj|tt)\W?mm|mm\W?dd)\W?(yy|aa|jj)", heading.casefold()):
        return "day first" if stated[1] else "month first"
    proofs: dict[Order, str] = {}
    for cell in cells:
        if parts := _DAY_AND_MONTH.fullmatch(_plain(cell)):
            first, second = int(parts[1]), int(parts[3])
            if (first > 12) != (second > 12):
                proofs.setdefault("day first" if first > 12 else "month first", cell)
    if len(proofs) == 2:
        raise InputError(
            f"The dates put the day first in '{proofs['day first']}' but the month first in "
            f"'{proofs['month first']}'. Write them all as year-month-day."
        )
    return next(iter(proofs), None)


def read_date(cell: str, order: Order | None) -> str:
    """A year alone, or a year and month, stays as short as it is."""
    parts = _parts(cell, order)
    try:
        year, month, day = (*parts, 1, 1)[:3]
        date = datetime.date(year, month, day)
    except ValueError:
        raise InputError(f"'{cell}' is not a date. Write it as year-month-day, such as 2024-01-31.") from None
    if year < _FIRST_YEAR:
        raise InputError(f"'{cell}' is too early for a nerve study. Write it as year-month-day.")
    return "-".join(date.isoformat().split("-")[: len(parts)])


def _plain(cell: str) -> str:
    letters = unicodedata.normalize("NFKD", cell.casefold())
    text = unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))
    return _CLOCK.sub("", _WEEKDAY.sub("", text)).strip()


def _parts(cell: str, order: Order | None) -> tuple[int, ...]:
    text = _plain(cell)
    if re.fullmatch(r"\d{5}(\.\d+)?", text):  # a spreadsheet's count of days
        return (_EXCEL_DAY_ZERO + datetime.timedelta(int(text[:5]))).timetuple()[:3]
    if parts := re.fullmatch(r"(\d{4})(?:(\d\d)(\d\d))?", text) or _YEAR_FIRST.fullmatch(text):
        return tuple(int(part) for part in parts.groups() if part)
    if parts := re.fullmatch(r"(\d{1,2})[-/.](\d{4})", text):
        return int(parts[2]), int(parts[1])
    if parts := _DAY_AND_MONTH.fullmatch(text):
        first, second = int(parts[1]), int(parts[3])
        if not order and parts[2] != "." and first != second and max(first, second) <= 12:
            raise InputError(
                f"'{cell}' may put the day or the month first. Write dates as year-month-day, or name the "
                "column 'date (dd/mm/yyyy)' or 'date (mm/dd/yyyy)'."
            )
        return (_year(parts[4]), *((first, second) if order == "month first" else (second, first)))
    return _with_month_name(text)


def _with_month_name(text: str) -> tuple[int, ...]:
    months = [number for number, start in enumerate(_MONTHS, 1) if re.search(f"(?<![a-z])({start})", text)]
    numbers = re.findall(r"\d+", text)
    if len(months) != 1 or not numbers or len(numbers) > 2:
        return ()
    if len(numbers[0]) == 4:
        return int(numbers[0]), months[0], *(int(day) for day in numbers[1:])
    return (_year(numbers[1]), months[0], int(numbers[0][:3])) if len(numbers) == 2 else ()


def _year(digits: str) -> int:
    if len(digits) != 2:
        return int(digits[:5])
    return 2000 + int(digits) - (100 if 2000 + int(digits) > datetime.date.today().year else 0)
