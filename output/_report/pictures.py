"""The responses, on their scan where there is one, and the block beside them. All in greys."""

from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator
from numpy.typing import NDArray

from nervetrace.analysis import Floats
from nervetrace.digitize import Panel, flatten
from nervetrace.output._figures.block import draw_delays
from nervetrace.output._fonts import printable
from nervetrace.output._overlay.shapes import shapes
from nervetrace.output._report.page import (
    GREY,
    HEADING,
    INK,
    LEFT,
    RIGHT,
    RULE,
    SMALL,
    Pages,
    Text,
    Type,
    wrapped,
)
from nervetrace.output._report.tables import signed
from nervetrace.output._report.wording import sentence
from nervetrace.study import PairResult, Study, TestResult, page_of

_STYLES: dict[str, dict[str, Any]] = {
    "trace": {"color": INK, "linewidth": 0.75},
    "reconstruction": {
        "color": INK,
        "linewidth": 1.9,
        "linestyle": (0, (0.01, 2.4)),
        "dash_capstyle": "round",
    },
    "marker": {"marker": "o", "markersize": 3.6, "mfc": "white", "mec": INK, "mew": 0.7, "zorder": 3},
}
_SCAN_PX = 1300  # across the frame: about 270 dpi on paper
_SCAN_INK = 0.5  # how dark the scan's ink is printed
_MARGIN = 0.14  # of the frame: scale labels within this are shown
_CARD_MM = (9.0, 31.0)
_ROW_MM = 3.3


def draw_responses(pages: Pages, study: Study, test: TestResult, width: float, height: float) -> float:
    """Draw within this room, and return the height that was used."""
    if test.test.panel and study.pictures:
        return _draw_scan(pages, study, test, test.test.panel, (width, height))
    _draw_signals(pages.axes(LEFT, pages.y, width, height - 7), test)
    return height


def _draw_scan(
    pages: Pages, study: Study, test: TestResult, panel: Panel, room: tuple[float, float]
) -> float:
    mapping, pixels = panel.mapping, page_of(study, panel.page).pixels
    counts = np.array([mapping.rows, mapping.columns])
    down, across = np.multiply(mapping.px_per_div, _SCAN_PX / max(counts * mapping.px_per_div))
    flat = flatten(pixels, mapping, px_per_div=(down, across), margin_div=tuple(_MARGIN * counts))
    ink = _ink(flat.pixels)

    seen = [flat.from_div(np.outer([-0.012, 1.012], counts))]
    for scale in (panel.mv_scale, panel.ms_scale):
        box = flat.from_page(scale.box_px) if scale and scale.box_px else None
        if box is not None and (box > 0).all() and (box < ink.shape).all():
            seen += [box - 6, box + 6]
    (top, left), (bottom, right) = np.vstack(seen).min(axis=0), np.vstack(seen).max(axis=0)
    width = min(
        room[0], room[1] * (right - left) / (bottom - top) * 1.5
    )  # a division need not keep its shape
    height = min(room[1], width * (bottom - top) / (right - left))
    axes = pages.axes(LEFT, pages.y, width, height)
    axes.imshow(255 * (1 - _SCAN_INK * ink), cmap="gray", vmin=0, vmax=255, aspect="auto")
    for shape in shapes(test):
        if shape.kind in _STYLES:
            axes.plot(*flat.from_page(shape.points_px).T[::-1], **_STYLES[shape.kind])
    inside = (w for w in panel.words if (np.abs(mapping.to_div(w.box_px) / counts - 0.5) < 0.51).all())
    printed = {word.text for word in inside}
    for site, result in zip(test.test.sites, test.sites, strict=True):
        if site.trace and result.name not in printed:
            level = flat.from_page(site.trace.baseline_px.value)[0]
            _name(axes, result.name, (flat.from_div(counts)[1], level), below=True)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    return height


def _ink(pixels: NDArray[np.uint8]) -> Floats:
    """From 0 to 1, without stains and shadows. A dark screen is reversed, to spare the printer."""
    grey = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    grey = grey if np.median(grey) >= 100 else 255 - grey
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((_SCAN_PX // 30,) * 2, np.uint8))
    ink = 1 - grey / np.maximum(paper, 1) - 0.08
    return np.clip(ink / max(np.percentile(ink, 99.5), 0.2), 0, 1)


def _draw_signals(axes: Axes, test: TestResult) -> None:
    """Stacked as a machine prints them, distal first."""
    waves = dict(_waves(test))
    size = max((np.ptp(mv[ms > 1.5]) for ms, mv in waves.values() if ms[-1] > 1.5), default=0) or 1
    ticks = MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, float(size))
    step = ticks[1] - ticks[0]
    gap = step * np.ceil(0.6 * size / step)
    ends = [site.measurements.markers.end_ms or 0 for site in test.sites if site.measurements]
    last_ms = min(max((ms[-1] for ms, _ in waves.values()), default=50), max(1.5 * max(ends, default=0), 30))
    pairs = {pair.proximal: pair for pair in reversed(test.pairs)}
    heights = [0.0]
    for place, (index, (ms, mv)) in enumerate(waves.items()):
        site, level = test.sites[index], -place * gap
        assert site.measurements is not None
        axes.plot(ms, mv + level, **_STYLES["trace"])
        for at in filter(None, vars(site.measurements.markers).values()):
            axes.plot(at, np.interp(at, ms, mv) + level, **_STYLES["marker"])
        if index in pairs and (fit := pairs[index].block.reconstruction):
            after = fit.time_ms >= (site.latency_ms or 0)
            axes.plot(fit.time_ms[after], fit.mv[after] + level, **_STYLES["reconstruction"])
        _name(axes, site.name, (last_ms, level), below=False)
        heights += [level, *(level + mv[ms > 1.5])]  # the stimulus artefact may leave the frame
    axes.set(xlim=(0, last_ms), ylim=(min(heights) - 0.12 * size, max(heights) + 0.12 * size))
    axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MultipleLocator(step))
    axes.grid(color=RULE, linewidth=0.5, linestyle=(0, (1, 2)))
    axes.tick_params(length=0, labelsize=SMALL.size, labelcolor=GREY, labelleft=False, pad=2.5)
    for spine in axes.spines.values():
        spine.set(color=GREY, linewidth=0.5)
    calibrated = all(test.sites[index].calibrated for index in waves)
    gain = f"{step:g} mV between rows" if calibrated else "Height is not calibrated"
    axes.set_xlabel(f"ms from the stimulus. {gain}.", size=SMALL.size, color=GREY, labelpad=2)


def _waves(test: TestResult) -> Iterator[tuple[int, tuple[Floats, Floats]]]:
    for index in test.order:
        cmap, found = test.sites[index].cmap, test.sites[index].measurements
        if cmap and found:
            yield index, (cmap.time_ms, cmap.mv - found.baseline_mv)


def _name(axes: Axes, name: str, at: tuple[float, float], *, below: bool) -> None:
    words, families = printable(sentence(name[:40]))
    axes.annotate(
        words,
        at,
        (-4, -6 if below else 5),
        textcoords="offset points",
        annotation_clip=False,
        ha="right",
        va="top" if below else "bottom",
        size=7,
        family=families,
        parse_math=False,
        bbox={"fc": "white", "ec": "none", "pad": 0.8},
    )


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
    lines = wrapped(Text(sentence(test.pair_name(pair)), Type(7.2)), RIGHT - left - 2)
    pages.write(left, y, Text(lines[0].words + "…" * (len(lines) > 1), lines[0].type))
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
