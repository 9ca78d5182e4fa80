"""CSV, text and xlsx tables as people really save them: the one place that decodes them."""

from nervetrace.acquisition._tables.cells import TABLE_SUFFIXES, Row, Sheet, read_sheets
from nervetrace.acquisition._tables.numbers import Column, Numbers, read_numbers, read_sheet
from nervetrace.acquisition._tables.units import MS_PER, MV_PER

__all__ = [
    "MS_PER",
    "MV_PER",
    "TABLE_SUFFIXES",
    "Column",
    "Numbers",
    "Row",
    "Sheet",
    "read_numbers",
    "read_sheet",
    "read_sheets",
]
