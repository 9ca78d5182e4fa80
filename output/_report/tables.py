"""The tables of sites and segments, with each reference limit beside the value that it judges."""

from dataclasses import replace

from nervetrace.output._report.page import BODY, GREY, LEFT, RIGHT, SMALL, STRONG, Column, Pages, Text, Type
from nervetrace.output._report.wording import sentence
from nervetrace.output._table import ResultTable, pair_table, site_table
from nervetrace.output._text import shown
from nervetrace.study import TestResult

_LIMIT = Type(colour=GREY)
_NAME_MM, _LIMIT_MM = 46, 13
_OF_SEGMENTS = (
    "segment_mm",
    "velocity_m_s",
    "block_amplitude_percent",
    "negative_area_drop_percent",
    "duration_rise_percent",
    "block_landweber_percent",
    "reconstruction_error_percent",
)
_WITH_LIMITS = ("latency_ms", "amplitude_mv", "velocity_m_s")


def draw_tables(pages: Pages, test: TestResult) -> None:
    sites, segments = site_table(test), pair_table(test, _OF_SEGMENTS)
    segments = replace(
        segments, rows=tuple(row for row in segments.rows if any(it.text for it in row.cells.values()))
    )
    if not sites.columns:
        return
    _draw(pages, "Site", sites)
    if segments.rows:
        pages.y += 1.5
        _draw(pages, "Segment", segments)
    cells = [cell for row in (*sites.rows, *segments.rows) for cell in row.cells.values()]
    key = ["► Outside its limit, or meets a rule."] * any(cell.abnormal for cell in cells)
    key += ["* Assumed, not measured."] * any(cell.assumed for cell in cells)
    key.append("Distances are from the recording electrode.")
    if not test.limits:
        key.append(
            "There are no reference limits for this nerve."
            if test.test.nerve
            else "Limits need the nerve's name."
        )
    pages.paragraph(Text("   ".join(key), SMALL))


def signed(value: float | None, digits: int = 0) -> str:
    return "–" if value is None else shown(value, digits).replace("-", "−")


def _draw(pages: Pages, first: str, table: ResultTable) -> None:
    limited = [it.key in _WITH_LIMITS for it in table.columns]
    width = (RIGHT - LEFT - _NAME_MM - _LIMIT_MM * sum(limited)) / len(table.columns)
    columns = [Column(f"\n{first}", _NAME_MM, "left")]
    rows = [[Text(sentence(row.name))] for row in table.rows]
    for quantity, has_limit in zip(table.columns, limited, strict=True):
        above, _, last = quantity.heading.rpartition(" ")
        heading = (
            f"{above}\n{last}, %"
            if above and quantity.unit == "%"
            else f"{quantity.heading}\n{quantity.unit}"
        )
        columns += [Column(heading, width), *[Column("\nlimit", _LIMIT_MM)] * has_limit]
        for texts, row in zip(rows, table.rows, strict=True):
            cell = row.cells[quantity.key]
            words = "*" * cell.assumed + (cell.text.replace("-", "−") or "–")
            texts.append(Text(f"►\u00a0{words}", STRONG) if cell.abnormal else Text(words, BODY))
            sign = "≥" if quantity.too_low else "≤"
            texts += [Text(f"{sign} {cell.limit:g}" if cell.limit else "", _LIMIT)] * has_limit
    pages.table(columns, rows)
