"""A study as a notebook shows it: what to check, a table for each kind of test, and the findings."""

from collections.abc import Iterator
from html import escape

from nervetrace.output._summary import BLOCK, HEADINGS, brief_table, interval_of
from nervetrace.output._table import Quantity, TableRow
from nervetrace.study import Results, TestResult

_LEFT = ' style="text-align:left"'


def to_html(source: str, results: Results) -> str:
    parts = [f"<p><b>{escape(source)}</b>: {results.status}</p>", _list(results.messages)]
    for kind, heading in HEADINGS.items():
        if tests := [(index, it) for index, it in enumerate(results.tests) if it.test.kind == kind]:
            parts.append(f"<table>{''.join(_rows(heading, tests))}</table>")
    if others := [
        f"{index}: {it.title}" for index, it in enumerate(results.tests) if it.test.kind == "other"
    ]:
        parts.append(f"<p>Not measured: {escape('; '.join(others))}</p>")
    parts.append(_list(results.conclusion.sentences))
    # Dollar signs in a name must not become mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _list(texts: tuple[str, ...]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>" if texts else ""


def _rows(heading: str, tests: list[tuple[int, TestResult]]) -> Iterator[str]:
    columns = brief_table(tests[0][1]).columns
    heads = "".join(f"<th>{it.heading}, {it.unit}</th>" for it in columns)
    yield f"<thead><tr><th>Panel</th><th{_LEFT}>{heading}</th><th{_LEFT}>Site</th>{heads}</tr></thead>"
    for index, test in tests:
        for place, row in enumerate(brief_table(test).rows or [TableRow("", (), {})]):
            number, title = ("", "") if place else (index, escape(test.title))
            cells = "".join(_cell(row, column) for column in columns)
            names = f"<td{_LEFT}>{title}</td><td{_LEFT}>{escape(row.name)}</td>"
            yield f"<tr><td>{number}</td>{names}{cells}</tr>"


def _cell(row: TableRow, column: Quantity) -> str:
    if (cell := row.cells.get(column.key)) is None:
        return "<td></td>"
    text = cell.text + " (assumed)" * cell.assumed
    text += f" ({interval})" if column.key == BLOCK and (interval := interval_of(row)) else ""
    return f'<td title="{escape(cell.why)}">{f"<b>► {text}</b>" if cell.abnormal else text}</td>'
