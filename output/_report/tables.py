"""The tables of one test, and how any table shows a value and the reference limit that judges it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nervetrace.output._report.page import (
    BODY,
    GREY,
    LEFT,
    RIGHT,
    SMALL,
    STRONG,
    Column,
    Pages,
    Text,
    Type,
    width_of,
)
from nervetrace.output._report.wording import sentence
from nervetrace.output._table import Cell, Quantity, ResultTable, f_wave_table, pair_table, site_table
from nervetrace.output._text import shown
from nervetrace.study import TestResult

_LIMIT = Type(colour=GREY)
_NAME_MM, _LIMIT_MM = 44, 14
_OF_SEGMENTS = (
    "segment_mm",
    "velocity_m_s",
    "block_amplitude_percent",
    "negative_area_drop_percent",
    "duration_rise_percent",
    "block_landweber_percent",
    "reconstruction_error_percent",
)


def draw_tables(pages: Pages, test: TestResult) -> None:
    sites = _filled(f_wave_table(test) if test.test.kind == "f-wave" else site_table(test))
    if not sites.columns:
        return
    segments = _filled(pair_table(test, _OF_SEGMENTS))
    _draw(pages, "Site", sites)
    if segments.columns:
        pages.y += 1.5
        _draw(pages, "Segment", segments)
    said = list(key([cell for row in (*sites.rows, *segments.rows) for cell in row.cells.values()]))
    said += ["Distances are from the recording electrode."] * bool(segments.columns)
    if not test.limits:
        said.append("No reference limit applies." if test.test.nerve else "Limits need the nerve's name.")
    pages.paragraph(Text(" ".join(said), SMALL))


def value(cell: Cell, *, gap: str = "\u00a0") -> str:
    mark = "►" if cell.abnormal else "▷" * (cell.state == "borderline")
    source = "*" * cell.assumed + "†" * cell.printed
    return mark + gap * bool(mark) + source + (cell.text.replace("-", "−").replace("absent", "NR") or "–")


def limit(cell: Cell, quantity: Quantity, *, gap: str = " ") -> str:
    """One that was not applied stands in brackets, so that no value seems to pass or fail it."""
    if cell.limit is None or cell.value is None:
        return ""
    words = (
        f"{'≥' if quantity.too_low else '≤'}{gap}{cell.limit:.{quantity.digits * (quantity.unit != 'µV')}f}"
    )
    return f"({words})" if cell.state == "unjudged" else words


def key(cells: Sequence[Cell]) -> Iterator[str]:
    """What the marks of these cells mean."""
    states = {cell.state for cell in cells if cell.value is not None}
    meanings = {
        "► Outside its limit, or meets a rule.": any(cell.abnormal for cell in cells),
        "▷ Too close to its limit to call.": "borderline" in states,
        "A limit in brackets could not be applied.": "unjudged" in states,
        "NR: no response.": any(cell.text == "absent" for cell in cells),
        "* Assumed, not measured.": any(cell.assumed for cell in cells),
        "† As the original prints it, with no trace to check.": any(cell.printed for cell in cells),
    }
    return (words + " " for words, is_used in meanings.items() if is_used)


def signed(value: float | None, digits: int = 0) -> str:
    return "–" if value is None else shown(value, digits).replace("-", "−")


def _filled(table: ResultTable) -> ResultTable:
    columns = (it for it in table.columns if any(row.cells[it.key].text for row in table.rows))
    return replace(table, columns=tuple(columns))


def _draw(pages: Pages, first: str, table: ResultTable) -> None:
    """A column is as wide as its heading needs, and what is left over is shared."""
    limited = [any(limit(row.cells[it.key], it) for row in table.rows) for it in table.columns]
    headings = [_heading(quantity) for quantity in table.columns]
    needs = [max(width_of(Text(line, SMALL)) for line in (*it.splitlines(), "► 000.0")) for it in headings]
    spare = (RIGHT - LEFT - _NAME_MM - _LIMIT_MM * sum(limited) - sum(needs)) / len(needs)
    columns = [Column(f"\n{first}", _NAME_MM, "left")]
    rows = [[Text(sentence(row.name))] for row in table.rows]
    for quantity, heading, need, has_limit in zip(table.columns, headings, needs, limited, strict=True):
        columns += [Column(heading, need + spare), *[Column("\n\u2003limit", _LIMIT_MM, "left")] * has_limit]
        for texts, row in zip(rows, table.rows, strict=True):
            cell = row.cells[quantity.key]
            texts.append(Text(value(cell), STRONG if cell.abnormal else BODY))
            texts += [Text(f"\u2003{limit(cell, quantity)}", _LIMIT)] * has_limit
    pages.table(columns, rows)


def _heading(quantity: Quantity) -> str:
    above, _, last = quantity.heading.rpartition(" ")
    return f"{above}\n{last}, %" if above and quantity.unit == "%" else f"{quantity.heading}\n{quantity.unit}"
