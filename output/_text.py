"""Results as plain text for a terminal."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from nervetrace.output._table import pair_table, site_table
from nervetrace.study import PairResult, Results, TestResult

_WIDTH = 100
_OF_PAIRS = (
    "segment_mm",
    "velocity_m_s",
    *(f"block_{method}_percent" for method in ("deconvolution", "landweber", "area", "amplitude")),
    "reconstruction_error_percent",
)
_THRESHOLDS = re.compile(r" \([^()]*\)")  # the JSON and the report give them


def to_text(source: str, results: Results) -> str:
    lines = [f"{source}: {results.status}", *_bullets(results.messages, "  ! ")]
    for number, test in enumerate(results.tests, 1):
        lines += ["", _heading(test, number if len(results.tests) > 1 else None), *_test(test)]
    return joined(lines)


def joined(lines: Sequence[str]) -> str:
    """A name read from a file must not be able to steer the terminal."""
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def shown(value: float | None, digits: int = 1) -> str:
    return "-" if value is None else f"{round(value, digits) + 0.0:.{digits}f}"


def block_with_interval(pair: PairResult) -> str:
    """Such as "42% (38 to 46)"."""
    percent, interval = pair.block.percent, pair.block.interval_percent
    if percent is None or interval is None:
        return "-"
    return f"{shown(percent, 0)}% ({shown(interval[0], 0)} to {shown(interval[1], 0)})"


def f_wave_line(result: TestResult) -> str:
    """Such as "Shortest F latency 28.1 ms; in 8 of 10 sweeps; chronodispersion 2.4 ms"."""
    parts = [
        "No F wave" if result.f_latency_ms is None else f"Shortest F latency {shown(result.f_latency_ms)} ms"
    ]
    if (found := result.f_waves) and found.persistence_percent:
        parts.append(f"in {sum(map(bool, found.latencies_ms))} of {len(found.latencies_ms)} sweeps")
    if found and found.chronodispersion_ms:
        parts.append(f"chronodispersion {shown(found.chronodispersion_ms)} ms")
    return "; ".join(parts)


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Align a table: its first column to the left, and the rest to the right."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def line(row: Sequence[str]) -> str:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        return "  ".join(["", row[0] + gaps[0], *map(str.__add__, gaps[1:], row[1:])]).rstrip()

    return [line(row) for row in rows]


def _heading(result: TestResult, number: int | None) -> str:
    panel = result.test.panel
    scales = ((panel.mv_scale, "mV"), (panel.ms_scale, "ms")) if panel else ()
    parts = [
        result.title,
        *(f"{shown_scale.per_div:g} {unit}/div" for shown_scale, unit in scales if shown_scale),
    ]
    return (f"Panel {number}: " if number else "") + ", ".join(parts)


def _test(result: TestResult) -> Iterator[str]:
    if result.test.kind == "f-wave" and any(site.measurements for site in result.sites):
        yield f"  {f_wave_line(result)}"
    elif any(site.measurements for site in result.sites):
        yield from _sites(result)
    elif result.test.kind != "other":
        yield f"  Not measured: {', '.join(site.name for site in result.sites) or 'no trace'}"
        return
    if result.pairs:
        yield from ["", *_pairs(result)]
    findings = [f"{found.text} [{_THRESHOLDS.sub('', found.rule)}]" for found in result.findings]
    if (findings or result.notes) and result.test.kind != "other":
        yield ""
    yield from _bullets([*findings, *result.notes], "  - ")


def _sites(result: TestResult) -> list[str]:
    table = site_table(result)
    shown_here = [column for column in table.columns if column.key != "distance_mm"]
    rows = [
        ["Site", *(column.heading for column in shown_here), "Report's table"],
        ["", *(column.unit for column in shown_here), ""],
    ]
    for row in table.rows:
        site = result.sites[row.sites[0]]
        agreement = "agrees" if all(check.agrees for check in site.checks) else "CONFLICT"
        said = "as printed" if site.from_table else agreement if site.checks else "-"
        rows.append([row.name, *(row.cells[column.key].text or "-" for column in shown_here), said])
    return columns(rows if any(row[-1] != "-" for row in rows[2:]) else [row[:-1] for row in rows])


def _pairs(result: TestResult) -> list[str]:
    table = pair_table(result, _OF_PAIRS)
    rows = [["Segment"], [""]]
    for column in table.columns:
        *first, last = column.heading.split() if column.unit == "%" else (column.heading, column.unit)
        rows[0].append(" ".join(first) or last)
        rows[1].append(last if first else "(interval)")
    for pair, row in zip(result.pairs, table.rows, strict=True):
        length, velocity, _, *percents = row.cells.values()
        rows.append(
            [
                row.name,
                (length.text or "-") + " assumed" * length.assumed,
                velocity.text or "-",
                block_with_interval(pair),
                *(f"{cell.text}%" if cell.text else "-" for cell in percents),
            ]
        )
    return columns(rows)


def _bullets(texts: Sequence[str], bullet: str) -> Iterator[str]:
    for text in texts:
        yield from textwrap.wrap(
            text, _WIDTH, initial_indent=bullet, subsequent_indent="    ", break_on_hyphens=False
        )
