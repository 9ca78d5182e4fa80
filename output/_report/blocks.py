"""Each pair's block with its interval, beside the picture of a motor test."""

import numpy as np
from matplotlib.axes import Axes

from nervetrace.output._figures.block import draw_delays
from nervetrace.output._report.page import GREY, HEADING, INK, RIGHT, SMALL, Pages, Text, Type, cut
from nervetrace.output._report.tables import signed
from nervetrace.output._report.wording import sentence
from nervetrace.study import PairResult, TestResult

_CARD_MM = (9.0, 31.0)
_ROW_MM = 3.3


def least_height(test: TestResult) -> float:
    return HEADING.line + SMALL.line + 1 + _CARD_MM[0] * len(_estimated(test))


def _estimated(test: TestResult) -> tuple[PairResult, ...]:
    return test.pairs if any(pair.block.percent is not None for pair in test.pairs) else ()


def draw_blocks(pages: Pages, test: TestResult, left: float, height: float) -> float:
    """Each pair's block and its interval, as large as the room allows. Returns the height that was used."""
    y = pages.y
    pages.write(left, y, Text("CONDUCTION BLOCK", HEADING))
    pages.write(left, y + HEADING.line, Text("by deconvolution, with its interval", SMALL))
    y += HEADING.line + SMALL.line + 1
    pairs = _estimated(test)
    if not pairs:
        pages.write(left, y + 1, Text("No estimate." if test.pairs else "It needs two stimulation sites."))
        return y + 6 - pages.y
    card = float(np.clip((pages.y + height - y) / len(pairs), *_CARD_MM))
    for pair in pairs:
        pages.rule(y, left)
        _draw_block(pages, test, pair, (left, y + 0.8), card)
        y += card
    if len(pairs) == 1 and pairs[0].block.weights.any() and pages.y + height - y > 32:
        pages.rule(y, left)
        pages.write(left, y + 0.8, Text("Fibres that conduct, by their delay", Type(7.2)))
        room = min(pages.y + height - y, 40)
        _draw_delays(pages.axes(left + 1, y + 6, RIGHT - left - 2, room - 13), pairs[0])
        y += room
    return y - pages.y


def _draw_block(
    pages: Pages, test: TestResult, pair: PairResult, at: tuple[float, float], room: float
) -> None:
    (left, y), block, roomy = at, pair.block, room >= 17.5
    pages.write(left, y, cut(Text(sentence(test.pair_name(pair)), Type(7.2)), RIGHT - left))
    big = Type(16 if roomy else 10.5, bold=True)
    y += 3.0
    if block.percent is None or block.interval_percent is None:
        pages.write(left, y + 0.6, Text("No estimate", Type(9, colour=GREY)))
        return
    low, high = block.interval_percent
    pages.write(left, y, Text(f"{signed(block.percent)}%", big))
    interval = Text(f"{signed(low)} to {signed(high)}%", Type(8.5))
    pages.write(RIGHT, y + 0.75 * (big.line - interval.type.line), interval, "right")
    if roomy:
        drops = {"amplitude": pair.block_percent["amplitude"], "total area": pair.block_percent["area"]}
        shown = {name: drop for name, drop in drops.items() if drop is not None and room >= 25}
        axes = pages.axes(left, y + big.line + 0.2, RIGHT - left, 2.4 + _ROW_MM * len(shown))
        _draw_scale(axes, (low, block.percent, high), shown)


def _draw_scale(axes: Axes, block: tuple[float, float, float], drops: dict[str, float]) -> None:
    """The block and its interval from 0 to 100%, above the usual measures, which dispersion inflates."""
    low, percent, high = block
    axes.barh(0, percent, height=1.7, color="#8a8a8a")
    axes.errorbar(
        percent, 0, None, [[max(percent - low, 0)], [max(high - percent, 0)]], c=INK, lw=0.9, capsize=2.2
    )
    axes.axvline(0, color=GREY, linewidth=0.4)
    for row, (name, drop) in enumerate(drops.items(), 1):
        axes.barh(_ROW_MM * row - 0.5, drop, height=2.7, color="#dcdcdc")
        axes.text(2, _ROW_MM * row - 0.4, f"{name} drop {signed(drop)}%", va="center", size=6, color=INK)
    axes.set(xlim=(min(-12, max(low, -60) - 2), 104), ylim=(1.2 + _ROW_MM * len(drops), -1.2))
    axes.set(yticks=[], xticks=[0, 25, 50, 75, 100])
    _bare(axes)


def _draw_delays(axes: Axes, pair: PairResult) -> None:
    draw_delays(axes, pair.block)
    axes.set_title("", loc="left")
    axes.set(ylabel="", yticks=[])
    axes.xaxis.label.set(size=SMALL.size, color=GREY)
    for line in axes.lines:
        line.set(color=INK, linewidth=0.75)
    for area in axes.collections:
        area.set_color(GREY)
    _bare(axes)


def _bare(axes: Axes) -> None:
    axes.spines[["left", "top", "right"]].set_visible(False)
    axes.spines["bottom"].set(color=GREY, linewidth=0.4)
    axes.tick_params(length=1.5, width=0.4, color=GREY, labelsize=5.5, labelcolor=GREY, pad=1)
