"""Results as the workbench words them: their status, cells and findings, and the clipboard."""

import re
from collections.abc import Sequence

from nervetrace.output._spreadsheet import as_text
from nervetrace.output._table import Cell, Quantity, pair_table, site_table
from nervetrace.output._text import shown
from nervetrace.study import OpenDoubt, PairResult, Results, Study, TestResult

_WORTH_SAYING = 10  # points of block or dispersion
_COMPLETE = 99.5  # rounds to 100%
_COPIED = (
    "segment_mm",
    "velocity_m_s",
    *(f"block_{what}_percent" for what in ("deconvolution", "low", "high", "landweber", "area", "amplitude")),
)
MISSING = ("no-height", "no-width", "no-mv-scale", "no-ms-scale")  # the doubts that leave no number at all
_KEY_NUMBERS = {
    "motor": ("latency_ms", "amplitude_mv"),
    "sensory": ("latency_ms", "peak_latency_ms", "amplitude_mv", "sensory_velocity_m_s"),
}
# Flags, and the way to the viewer, mean nothing to someone who is in it.
_ELSEWHERE = re.compile(r"Pass --\S*, or |,? or pass --[\w-]+( and --[\w-]+| \w+)?| in the viewer")


def status_words(study: Study, results: Results) -> tuple[str, str, str]:
    """A headline, what to do when no doubt says it, and whether all that is "good", "warn" or "bad"."""
    verdict, count = study.verdict, len(results.doubts)
    if verdict and (verdict.decision == "rejected" or not count):
        headline = f"{verdict.decision.capitalize()} by {verdict.by} on {verdict.at[:10]}"
        return headline, "A correction takes that back.", "good" if verdict.decision == "accepted" else "bad"
    if results.status == "failed" and not study.pictures:
        return "This file could not be read", " ".join(results.messages), "bad"
    if results.status == "failed":
        why = "".join(f" {doubt_words(each)}" for each in results.doubts if each.code != "no-panel")
        advice = "Drag a box around the plot, or go to Step by step. Turn a page that lies on its side first."
        return "No plot was found", advice + why, "bad"
    if count:
        return f"Check {'this' if count == 1 else f'these {count} things'}: click to go there", "", "warn"
    checks = [check for test in results.tests for site in test.sites for check in site.checks]
    headline = "Nothing doubtful was found" + ", and the report's own table agrees" * bool(checks)
    return headline, "See that the coloured lines and the scales match the picture, and then accept.", "good"


def doubt_words(doubt: OpenDoubt) -> str:
    message = doubt.message.replace("set it in the viewer.", "type it below.")
    message = message.replace("Set them in the viewer", "Type them below")
    return re.sub(r"(?<=\. )[a-z]", lambda start: start[0].upper(), _ELSEWHERE.sub("", message))


def first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", text, maxsplit=1)[0]


def reservations(results: Results, unseen: Sequence[int]) -> list[str]:
    """What a person should know before they accept a study."""
    measured = [result for result in results.tests if result.test.kind != "other"]
    said = [first_sentence(doubt_words(doubt)) for doubt in results.doubts if doubt.code != "rejected"]
    if unnamed := sum(result.test.nerve is None for result in measured):
        which = "The nerve is" if len(measured) == 1 else f"{unnamed} of {len(measured)} nerves are"
        said.append(f"{which} not named, so no normal limits apply.")
    if unseen:
        said.append(f"You have not looked at: {'; '.join(results.tests[index].title for index in unseen)}.")
    return said


def key_numbers(result: TestResult) -> list[tuple[str, bool]]:
    """A test in a few numbers, and whether each is abnormal: its distal site, and its worst segment."""
    if result.test.kind == "f-wave" and result.f_latency_ms is not None:
        limit = result.limit("f_latency_ms")
        late = bool(limit and limit.state == "abnormal")
        return [(f"shortest {'▲ ' * late}{shown(result.f_latency_ms)} ms", late)]
    if result.test.kind not in _KEY_NUMBERS or not result.sites:
        return []
    sites, pairs = site_table(result, _KEY_NUMBERS[result.test.kind]), pair_table(result)
    chosen = [(column, sites.rows[0].cells[column.key]) for column in sites.columns]
    for column in pairs.columns[1:]:
        known = [row.cells[column.key] for row in pairs.rows if row.cells[column.key].value is not None]
        worst = sorted(known, key=lambda it: (it.abnormal, (it.value or 0) * (-1 if column.too_low else 1)))
        chosen += [(column, cell) for cell in worst[-1:]]
    words = {"peak_latency_ms": "peak ", "block_deconvolution_percent": "block "}
    return [
        (words.get(it.key, "") + marked(it, cell) + f" {it.unit}" * (cell.value is not None), cell.abnormal)
        for it, cell in chosen
        if cell.text
    ]


def size_unit(result: TestResult) -> tuple[str, float]:
    """The unit in which a test's sizes are shown, and how many of it make 1 mV."""
    return ("µV", 1000) if result.test.kind == "sensory" else ("mV", 1)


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


def finding_lines(result: TestResult, *, detail: bool) -> list[tuple[str, str, str]]:
    """The findings and notes, as (text, look, tooltip). In detail, findings have numbers and rules."""
    lines = []
    for sites in dict.fromkeys(finding.sites for finding in result.findings):
        place = " to ".join(result.sites[index].name for index in sites)
        lines += [(place, "strong", "")] * bool(place)
        for finding in (each for each in result.findings if each.sites == sites):
            claim = finding.text.split(": ", 1)[-1]
            claim = claim[:1].upper() + claim[1:]
            lines.append((claim if detail else first_sentence(claim), "", f"{claim}\n{finding.rule}"))
            lines += [(re.sub(r" \([^)]*\)", "", finding.rule), "small", finding.rule)] * detail
    notes = result.notes if detail else result.notes[:1]
    return lines + [(note if detail else first_sentence(note), "small", note) for note in notes]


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
