"""Results as plain text for a terminal."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from nervetrace.analysis import Origin
from nervetrace.study import NerveResult, PairResult, Results, SiteResult

_WIDTH = 100
_THRESHOLDS = re.compile(r" \([^()]*\)")  # the JSON and the report give them


def to_text(source: str, results: Results) -> str:
    lines = [f"{source}: {results.status}", *_bullets(results.messages, "  ! ")]
    for number, nerve in enumerate(results.nerves, 1):
        lines += ["", _heading(nerve, number if len(results.nerves) > 1 else None), *_nerve(nerve)]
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


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Align a table: its first column to the left, and the rest to the right."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def line(row: Sequence[str]) -> str:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        return "  ".join(["", row[0] + gaps[0], *map(str.__add__, gaps[1:], row[1:])]).rstrip()

    return [line(row) for row in rows]


def _heading(result: NerveResult, number: int | None) -> str:
    panel = result.nerve.panel
    scales = ((panel.mv_scale, "mV"), (panel.ms_scale, "ms")) if panel else ()
    parts = [
        result.title,
        *(f"{shown_scale.per_div:g} {unit}/div" for shown_scale, unit in scales if shown_scale),
    ]
    return (f"Panel {number}: " if number else "") + ", ".join(parts)


def _nerve(result: NerveResult) -> Iterator[str]:
    sites = [result.sites[index] for index in result.order]
    if not any(site.measurements for site in sites):
        yield f"  Not measured: {', '.join(site.name for site in result.sites) or 'no trace'}"
        return
    rows = [
        ["Site", "Latency", "Amplitude", "Neg. area", "Neg. duration", "Phases", "Report's table"],
        ["", "ms", "mV", "mV ms", "ms", "", ""],
        *map(_site, sites),
    ]
    yield from columns(rows if any(site.checks for site in sites) else [row[:-1] for row in rows])
    if result.pairs:
        yield ""
        yield from columns(
            [
                ["Segment", "Length", "Velocity", "Block", "Landweber", "Area", "Amplitude", "Fit error"],
                ["", "mm", "m/s", "(interval)", "block", "drop", "drop", ""],
                *(_pair(result, pair) for pair in result.pairs),
            ]
        )
    findings = [f"{found.text} [{_THRESHOLDS.sub('', found.rule)}]" for found in result.findings]
    if findings or result.notes:
        yield ""
    yield from _bullets([*findings, *result.notes], "  - ")


def _site(site: SiteResult) -> list[str]:
    found = site.measurements
    agreement = (
        ("agrees" if all(check.agrees for check in site.checks) else "CONFLICT") if site.checks else "-"
    )
    if found is None or found.absent:
        return [site.name, "absent" if found else "-", *"----", agreement]
    return [
        site.name,
        shown(found.latency_ms),
        shown(site.amplitude_mv, 1 if found.amplitude_mv >= 1 else 2),
        shown(found.negative_area_mv_ms if site.calibrated else None),
        shown(found.negative_duration_ms),
        str(found.phases),
        agreement,
    ]


def _pair(result: NerveResult, pair: PairResult) -> list[str]:
    length, by = pair.length_mm, pair.block_percent
    assumed = " assumed" if length and length.origin is Origin.ASSUMED else ""
    percents = (by["landweber"], by["area"], by["amplitude"], pair.block.error_percent)
    return [
        result.pair_name(pair),
        f"{length.value:g}{assumed}" if length else "-",
        shown(pair.velocity_m_s, 0),
        block_with_interval(pair),
        *("-" if percent is None else f"{shown(percent, 0)}%" for percent in percents),
    ]


def _bullets(texts: Sequence[str], bullet: str) -> Iterator[str]:
    for text in texts:
        yield from textwrap.wrap(
            text, _WIDTH, initial_indent=bullet, subsequent_indent="    ", break_on_hyphens=False
        )
