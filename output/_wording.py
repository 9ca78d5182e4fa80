"""Results as the workbench words them: the cells of its tables, its sentence on block, and the clipboard."""

import re

from nervetrace.output._spreadsheet import as_text
from nervetrace.output._table import Cell, Quantity, pair_table, site_table
from nervetrace.output._text import shown
from nervetrace.study import PairResult, Results, Study, TestResult

_WORTH_SAYING = 10  # points of block or dispersion
_COMPLETE = 99.5  # rounds to 100%
_COPIED = (
    "segment_mm",
    "velocity_m_s",
    *(f"block_{what}_percent" for what in ("deconvolution", "low", "high", "landweber", "area", "amplitude")),
)
_FLAGS = re.compile(r"Pass --\S*, or set it in the viewer\.")  # which mean nothing to someone who is in it


def status_words(study: Study, results: Results) -> tuple[str, tuple[str, ...], str]:
    """A headline, what is left to check, and whether that is "good", "warn" or "bad"."""
    verdict, messages = study.verdict, results.messages
    if verdict and (verdict.decision == "rejected" or not messages):
        headline = f"{verdict.decision.capitalize()} by {verdict.by} on {verdict.at[:10]}"
        return headline, (), "good" if verdict.decision == "accepted" else "bad"
    if results.status == "failed":
        return "No plot was found", ("Drag a box around the plot, or go to Step by step.",), "bad"
    if messages:
        messages = tuple(_FLAGS.sub("Type it below.", message) for message in messages)
        return f"Check {'this' if len(messages) == 1 else f'these {len(messages)} things'}", messages, "warn"
    checks = [check for test in results.tests for site in test.sites for check in site.checks]
    return "Nothing doubtful was found" + ", and the report's own table agrees" * bool(checks), (), "good"


def marked(quantity: Quantity, cell: Cell) -> str:
    """A mark as well as a colour says that a value is abnormal."""
    if cell.value is None:
        return cell.text or "–"
    mark = ("▼ " if quantity.too_low else "▲ ") * cell.abnormal + "≈ " * cell.assumed
    return mark + cell.text.replace("-", "−")


def block_sentence(result: TestResult, pair: PairResult) -> str:
    near, far, block = result.sites[pair.distal], result.sites[pair.proximal], pair.block
    between = f"between {near.name} and {far.name}"
    if block.percent is None or block.interval_percent is None:
        if near.cmap is None or far.cmap is None:
            return f"Block {between} will appear once both responses and their scales are known."
        return f"Block {between} cannot be estimated."
    low, high = block.interval_percent
    if block.percent >= _COMPLETE:
        return f"No response is left {between}: the block is complete, or the stimulus missed the nerve."
    if high < -_WORTH_SAYING:
        return f"The estimate {between} is well below zero, which block cannot cause. Compare the responses."
    lost = round(low) > 0  # as the interval is shown
    if not lost:
        text = f"No block is shown {between}."
    else:
        text = f"About {shown(block.percent, 0)}% of the response is lost {between}."
    drop = pair.block_percent["amplitude"]
    if drop is not None and drop >= 2 * _WORTH_SAYING and (block.dispersion_percent or 0) >= _WORTH_SAYING:
        what = "the extra fall" if lost else "that"
        text += f" The amplitude falls by {shown(drop, 0)}%, and dispersion can explain {what}."
    return text


def finding_lines(result: TestResult) -> list[tuple[str, str, str]]:
    """The findings under the place that they concern, then the notes, as (text, look, tooltip)."""
    lines = []
    for sites in dict.fromkeys(finding.sites for finding in result.findings):
        lines.append((" to ".join(result.sites[index].name for index in sites), "strong", ""))
        for finding in (each for each in result.findings if each.sites == sites):
            claim = finding.text.split(": ", 1)[-1]
            lines.append((claim[:1].upper() + claim[1:], "", finding.rule))
            lines.append((re.sub(r" \([^)]*\)", "", finding.rule), "small", finding.rule))
    return lines + [(note, "small", "") for note in result.notes]


def table_rows(results: Results) -> list[list[str]]:
    """Every test's tables, for pasting into a letter or a spreadsheet."""
    rows: list[list[str]] = [["To check", message] for message in results.messages]
    for test in results.tests:
        rows.append([test.title])
        for first, table in (("Site", site_table(test)), ("Segment", pair_table(test, _COPIED))):
            if table.rows and table.columns:
                rows.append([first, *(f"{column.heading} {column.unit}" for column in table.columns)])
                rows += [
                    [row.name, *(cell.text + " (assumed)" * cell.assumed for cell in row.cells.values())]
                    for row in table.rows
                ]
        rows += [[note] for note in test.notes]
    return [[as_text(" ".join(name.replace('"', "'").split())), *rest] for name, *rest in rows]
