"""Results as the workbench words them: the cells of its tables, its sentence on block, and the clipboard."""

import re
from dataclasses import dataclass

from nervetrace.analysis import Origin
from nervetrace.output._spreadsheet import as_text
from nervetrace.output._text import shown
from nervetrace.study import Document, NerveResult, PairResult, Results

_WORTH_SAYING = 10  # points of block or dispersion
_COMPLETE = 99.5  # rounds to 100%
_FLAGS = re.compile(r"Pass --.*, or set it in the viewer\.")  # which mean nothing to someone who is in it


@dataclass(frozen=True)
class Cell:
    text: str
    abnormal: bool = False
    why: str = ""


def status_words(document: Document, results: Results) -> tuple[str, tuple[str, ...], str]:
    """A headline, what is left to check, and whether that is "good", "warn" or "bad"."""
    verdict, messages = document.verdict, results.messages
    if verdict and (verdict.decision == "rejected" or not messages):
        headline = f"{verdict.decision.capitalize()} by {verdict.by} on {verdict.at[:10]}"
        return headline, (), "good" if verdict.decision == "accepted" else "bad"
    if results.status == "failed":
        return "No plot was found", ("Drag a box around the plot, or go to Step by step.",), "bad"
    if messages:
        messages = tuple(_FLAGS.sub("Type it below.", message) for message in messages)
        return f"Check {'this' if len(messages) == 1 else f'these {len(messages)} things'}", messages, "warn"
    checks = [check for nerve in results.nerves for site in nerve.sites for check in site.checks]
    return "Nothing doubtful was found" + ", and the report's own table agrees" * bool(checks), (), "good"


def site_cells(result: NerveResult, index: int) -> list[Cell]:
    """Latency, amplitude, negative area and negative duration."""
    site, where = result.sites[index], (result.order.index(index),)
    found = site.measurements
    if found is None:
        return [Cell("–")] * 4
    digits = 1 if found.amplitude_mv >= 1 or found.absent else 2
    printed = {check.quantity: f"The report prints {check.printed:g}." for check in site.checks}
    latency = _judged(
        result, where, "latency_above_limit", found.latency_ms, 1, "▲", printed.get("latency_ms")
    )
    return [
        Cell("absent", True, "There is no response.") if found.absent else latency,
        _judged(
            result, where, "amplitude_of_limit", site.amplitude_mv, digits, "▼", printed.get("amplitude_mv")
        ),
        Cell(_number(found.negative_area_mv_ms if site.calibrated else None, 1)),
        Cell(_number(found.negative_duration_ms, 1)),
    ]


def pair_cells(result: NerveResult, pair: PairResult) -> list[Cell]:
    """Velocity, and block by deconvolution."""
    where = (result.order.index(pair.distal), result.order.index(pair.proximal))
    rough = pair.velocity_m_s is not None and pair.length_mm and pair.length_mm.origin is Origin.ASSUMED
    mark = "▼ ≈" if rough else "▼"
    velocity = _judged(result, where, "velocity_below_limit", pair.velocity_m_s, 0, mark)
    if rough and not velocity.abnormal:
        velocity = Cell(f"≈ {velocity.text}", why="It rests on a standard length. Type the measured one.")
    return [velocity, _judged(result, where, "least_block", pair.block.percent, 0, "▲")]


def block_sentence(result: NerveResult, pair: PairResult) -> str:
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


def finding_lines(result: NerveResult) -> list[tuple[str, str, str]]:
    """The findings under the place that they concern, then the notes, as (text, look, tooltip)."""
    lines = []
    for sites in dict.fromkeys(finding.sites for finding in result.findings):
        lines.append((" to ".join(result.sites[result.order[place]].name for place in sites), "strong", ""))
        for finding in (each for each in result.findings if each.sites == sites):
            claim = finding.text.split(": ", 1)[-1]
            lines.append((claim[:1].upper() + claim[1:], "", finding.rule))
            lines.append((re.sub(r" \([^)]*\)", "", finding.rule), "small", finding.rule))
    return lines + [(note, "small", "") for note in result.notes]


def table_rows(results: Results) -> list[list[str]]:
    """Every nerve's tables, for pasting into a letter or a spreadsheet."""
    rows: list[list[str]] = [["To check", message] for message in results.messages]
    for nerve in results.nerves:
        rows += [[nerve.title], ["Site", "Latency ms", "Amplitude mV", "Area mV·ms", "Duration ms"]]
        for site in (nerve.sites[index] for index in nerve.order):
            found = site.measurements
            area = found.negative_area_mv_ms if found and site.calibrated else None
            values = site.latency_ms, site.amplitude_mv, area, found.negative_duration_ms if found else None
            rows.append([site.name, *(_plain(value, 2) for value in values)])
        methods = ["Published method %", "Area drop %", "Amplitude drop %"]
        rows.append(["Segment", "Length mm", "Velocity m/s", "Block %", "From %", "To %", *methods])
        for pair in nerve.pairs:
            best, *others = pair.block_percent.values()
            length = pair.length_mm
            numbers = pair.velocity_m_s, best, *(pair.block.interval_percent or (None, None)), *others
            mm = f"{length.value:g}{' (assumed)' * (length.origin is Origin.ASSUMED)}" if length else ""
            rows.append([nerve.pair_name(pair), mm, *(_plain(value, 0) for value in numbers)])
        rows += [[note] for note in nerve.notes]
    return [[as_text(" ".join(name.replace('"', "'").split())), *rest] for name, *rest in rows]


def _judged(
    result: NerveResult,
    sites: tuple[int, ...],
    quantity: str,
    value: float | None,
    digits: int,
    mark: str,
    remark: str | None = None,
) -> Cell:
    """A mark as well as a colour says that a value is abnormal."""
    met = [each.text for each in result.findings if each.sites == sites and quantity in each.quantities]
    text = _number(value, digits)
    return Cell(f"{mark} {text}" if met else text, bool(met), "\n".join([*met, *filter(None, [remark])]))


def _number(value: float | None, digits: int) -> str:
    return "–" if value is None else shown(value, digits).replace("-", "−")


def _plain(value: float | None, digits: int) -> str:
    return "" if value is None else shown(value, digits)
