"""The opening page: a table for each kind of test with left beside right, and what they show."""

from collections.abc import Sequence
from dataclasses import dataclass

from nervetrace.output._figures.responses import shortened
from nervetrace.output._report import frame, tables, wording
from nervetrace.output._report.page import FINE, GREY, HEADING, LEFT, RIGHT, Pages, Text, Type, cut, wrapped
from nervetrace.output._report.wording import sentence
from nervetrace.output._summary import BLOCK, HEADINGS, Group, Line, brief_table, interval_of, tables_of
from nervetrace.output._table import Cell, Quantity, TableRow
from nervetrace.study import Results, Study

_VALUE, _STRONG, _ASIDE = Type(7.2), Type(7.2, bold=True), Type(6.0, colour=GREY)
_NAME_MM, _GAP_MM = 22.0, 2.0
_ALONE_NAME_MM = 44.0
_TITLES = {
    "distance_mm": "Dist.",
    "amplitude_mv": "Amplitude",
    "peak_latency_ms": "Peak",
    "block_amplitude_percent": "Drop",
    BLOCK: "Block (interval)",
}
# The shares of a side's width for a value, and for the limit or the interval that follows it.
_SHARES = {
    "distance_mm": (6.6, 0.0),
    "latency_ms": (9.2, 6.0),
    "peak_latency_ms": (8.0, 7.0),
    "amplitude_mv": (8.8, 6.0),
    "velocity_m_s": (7.2, 5.4),
    "block_amplitude_percent": (6.8, 0.0),
    BLOCK: (7.8, 13.6),
}
_USUAL_SHARES = (12.0, 6.0)
# What is tried in turn on a full page. With the last it runs on, and so its findings go before its tables.
_TIGHT, _ENDS_OVERLEAF, _FINDINGS_FIRST = 1, 2, 3


@dataclass(frozen=True)
class _Side:
    left: float
    width: float
    columns: tuple[tuple[Quantity, float], ...]  # each with where its values end


def summary(study: Study, results: Results) -> tuple[Pages, bool]:
    """One page if it can be, and whether that had no room for the notes and the limitations."""
    for squeeze in range(_FINDINGS_FIRST + 1):
        if len(_compose(study, results, squeeze, is_trial=True).figures) == 1:
            break
    return _compose(study, results, squeeze), squeeze == _ENDS_OVERLEAF


def _compose(study: Study, results: Results, squeeze: int, *, is_trial: bool = False) -> Pages:
    pages = Pages(tight=squeeze >= _TIGHT, bottom=frame.SIGNED_BOTTOM, is_trial=is_trial)
    frame.head(pages, study, results, f"Summary of {len(results.tests)} tests", "Nerve conduction study")
    if doubts := wording.doubts_in_brief(results):
        pages.banner(wording.UNRELIABLE, doubts)
    for draw in (frame.findings, _draw_tables)[:: 1 if squeeze == _FINDINGS_FIRST else -1]:
        draw(pages, results)
    if squeeze == _ENDS_OVERLEAF:
        pages.paragraph(Text("The notes and the limitations are on the next page.", _ASIDE))
    else:
        frame.ending(pages, study, results)
    return pages


def _draw_tables(pages: Pages, results: Results) -> None:
    tests, cells = results.tests, list[Cell]()
    for kind, heading in HEADINGS.items():
        for heads, groups in tables_of(tests, kind):
            is_apart = heads == ("",) and any(it.test.side for it in tests)
            _draw_table(pages, results, heading + ", side not stated" * is_apart, heads, groups)
            rows = (row for group in groups for line in group.lines for row in line.sides if row)
            cells += [cell for row in rows for cell in row.cells.values()]
    pages.y += 1
    said = [*tables.key(cells), wording.MOTOR_KEY * any(it.pairs for it in tests)]
    pages.paragraph(Text(" ".join(said), _ASIDE))
    if others := [f"{it.title} (test {n})" for n, it in enumerate(tests, 1) if it.test.kind == "other"]:
        pages.y += 0.8
        pages.paragraph(Text(f"Kept as pictures, and not measured: {'; '.join(others)}.", FINE))


def _draw_table(
    pages: Pages, results: Results, heading: str, heads: tuple[str, ...], groups: list[Group]
) -> None:
    first = results.tests[next(index for index in groups[0].tests if index is not None)]
    sides, headed = _sides(brief_table(first).columns, len(heads)), 0
    for group in groups:
        pages.need(4 * min(len(group.lines) + 1, 8) + 12 * (not headed))
        if headed != len(pages.figures):
            pages.heading(heading)
            _draw_heads(pages, sides, heads, is_sensory=first.test.kind == "sensory")
            headed = len(pages.figures)
        _draw_title(pages, results, sides, group)
        for line in group.lines:
            _draw_line(pages, sides, line)
    pages.rule(pages.y + 0.2)


def _sides(columns: Sequence[Quantity], count: int) -> list[_Side]:
    names = _NAME_MM if count > 1 else _ALONE_NAME_MM
    width = (RIGHT - LEFT - names) / count - _GAP_MM
    shares = [_SHARES.get(column.key, _USUAL_SHARES) for column in columns]
    unit, sides = width / sum(map(sum, shares)), []
    for left in (LEFT + names + _GAP_MM + number * (width + _GAP_MM) for number in range(count)):
        ends = [left + unit * (sum(map(sum, shares[:n])) + share[0]) for n, share in enumerate(shares)]
        sides.append(_Side(left, width, tuple(zip(columns, ends, strict=True))))
    return sides


def _draw_heads(pages: Pages, sides: list[_Side], heads: tuple[str, ...], *, is_sensory: bool) -> None:
    titles = _TITLES | ({"latency_ms": "Onset"} if is_sensory else {})
    for side, head in zip(sides, heads, strict=True):
        on_heading = pages.y - HEADING.line - 1.5
        pages.write(side.left + side.width / 2, on_heading, Text(head.upper(), HEADING), "center")
        for column, end in side.columns:
            # A heading spans its value and what follows that.
            after = _SHARES.get(column.key, _USUAL_SHARES)[1]
            at = end + (3.0 if column.key == BLOCK else -1.0 if after else -2.3)
            for number, words in enumerate((titles.get(column.key, column.heading), column.unit)):
                pages.write(at, pages.y - 0.4 + number * _ASIDE.line, Text(words, _ASIDE), "center")
    pages.y += 2 * _ASIDE.line


def _draw_title(pages: Pages, results: Results, sides: list[_Side], group: Group) -> None:
    height = pages.sized(Text("", _STRONG)).type.line + 0.3
    pages.box(LEFT, pages.y, RIGHT - LEFT, height, edge="none")
    pages.write(LEFT + 0.6, pages.y + 0.1, cut(pages.sized(Text(sentence(group.name), _STRONG)), 56))
    for side, index in zip(sides, group.tests, strict=True):
        tags = Text("none", _ASIDE)
        if index is not None:
            has_doubts = bool(wording.doubts_of(results, index))
            tags = Text(
                f"{'NEEDS REVIEW · ' * has_doubts}test {index + 1}",
                Type(6.0, bold=True) if has_doubts else _ASIDE,
            )
        pages.write(side.left + side.width - 0.6, pages.y + 0.5, tags, "right")
    pages.y += height + 0.2


def _draw_line(pages: Pages, sides: list[_Side], line: Line) -> None:
    width = sides[0].left - LEFT - 2.3
    names = wrapped(pages.sized(Text(shortened(sentence(line.name), 32) or " ", _VALUE)), width)
    height = sum(name.type.line for name in names)
    pages.need(height)
    for number, name in enumerate(names):
        pages.write(LEFT + 0.6, pages.y + number * name.type.line, name)
    for side, row in zip(sides, line.sides, strict=True):
        pages.upright(side.left - _GAP_MM / 2, pages.y - 0.3, height + 0.6)
        for column, end in side.columns:
            if row and column.key in row.cells:
                _draw_cell(pages, row, column, end)
    pages.y += height + (0 if pages.tight else 0.25)


def _draw_cell(pages: Pages, row: TableRow, column: Quantity, end: float) -> None:
    cell = row.cells[column.key]
    value = pages.sized(Text(tables.value(cell, gap=""), _STRONG if cell.abnormal else _VALUE))
    pages.write(end, pages.y, value, "right")
    interval = interval_of(row) * (column.key == BLOCK)
    aside = f"({interval})" if interval else tables.limit(cell, column, gap="")
    pages.write(end + 0.8, pages.y + 0.75 * (value.type.line - _ASIDE.line), Text(aside, _ASIDE))
