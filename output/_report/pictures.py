"""A test's responses, on their scan where there is one, with a time axis and a scale bar."""

import cv2
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from nervetrace.analysis import Floats
from nervetrace.digitize import Flat, Panel, Scale, flatten
from nervetrace.output._figures.responses import (
    STYLES,
    draw_name,
    draw_responses,
    draw_scale_bar,
    has_signals,
    shortened,
    volts,
)
from nervetrace.output._overlay.shapes import shapes
from nervetrace.output._report.page import GREY, LEFT, SMALL, Pages
from nervetrace.study import Study, TestResult, page_of

_SCAN_PX = 1300  # across the frame: about 270 dpi on paper
_SCAN_INK = 0.5  # how dark the scan's ink is printed under the traces
_MARGIN = 0.14  # of the frame: scale labels within this are shown
_BAR_MM, _AXIS_MM = 5.0, 7.0  # the room for the scales
_MOST_TICKS = 12
_STRETCH = 1.3  # a division need not keep its shape


def has_picture(study: Study, test: TestResult) -> bool:
    return bool(test.test.panel and study.pictures) or has_signals(test)


def draw_picture(pages: Pages, study: Study, test: TestResult, width: float, height: float) -> float:
    """Draw within this room, and return the height that was used."""
    width, height = width - _BAR_MM, height - _AXIS_MM
    if pages.is_trial:
        return height + _AXIS_MM
    if test.test.panel and study.pictures:
        return _draw_scan(pages, study, test, test.test.panel, (width, height)) + _AXIS_MM
    draw_responses(pages.axes(LEFT + _BAR_MM, pages.y, width, height), test, points=SMALL.size)
    return height + _AXIS_MM


def _draw_scan(
    pages: Pages, study: Study, test: TestResult, panel: Panel, room: tuple[float, float]
) -> float:
    mapping, pixels = panel.mapping, page_of(study, panel.page).pixels
    counts = np.array([mapping.rows, mapping.columns])
    down, across = np.multiply(mapping.px_per_div, _SCAN_PX / max(counts * mapping.px_per_div))
    flat = flatten(pixels, mapping, px_per_div=(down, across), margin_div=tuple(_MARGIN * counts))
    ink, is_measured = _ink(flat.pixels), test.test.kind != "other"

    seen = [flat.from_div(np.outer([-0.012, 1.012], counts))]
    for scale in (panel.mv_scale, panel.ms_scale):
        box = flat.from_page(scale.box_px) if scale and scale.box_px else None
        if box is not None and (box > 0).all() and (box < ink.shape).all():
            seen += [box - 6, box + 6]
    (top, left), (bottom, right) = np.vstack(seen).min(axis=0), np.vstack(seen).max(axis=0)
    width = min(room[0], room[1] * (right - left) / (bottom - top) * _STRETCH)
    height = min(room[1], width * (bottom - top) / (right - left))
    axes = pages.axes(LEFT + _BAR_MM, pages.y, width, height)
    grey = np.uint8(255 * (1 - (_SCAN_INK if is_measured else 1) * ink))
    axes.imshow(grey, cmap="gray", vmin=0, vmax=255, aspect="auto")
    axes.spines[:].set_visible(False)
    axes.set(xticks=[], yticks=[])
    if is_measured:
        for shape in shapes(test):
            if shape.kind in STYLES:
                axes.plot(*flat.from_page(shape.points_px).T[::-1], **STYLES[shape.kind])
        _draw_scales(axes, flat, test, panel)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    return height


def _draw_scales(axes: Axes, flat: Flat, test: TestResult, panel: Panel) -> None:
    """A scale that the traces do not share stands by each one's name, and no axis is drawn for it."""
    mapping = panel.mapping
    counts = np.array([mapping.rows, mapping.columns])
    traces = {index: site.trace for index, site in enumerate(test.test.sites) if site.trace}
    gains = {i: _per_div(it.mv_scale or panel.mv_scale, panel.measured[0]) for i, it in traces.items()}
    sweeps = {i: _per_div(it.ms_scale or panel.ms_scale, panel.measured[1]) for i, it in traces.items()}
    gain, sweep = (next(iter(it.values())) if len(set(it.values())) == 1 else None for it in (gains, sweeps))
    printed = {w.text for w in panel.words if (np.abs(mapping.to_div(w.box_px) / counts - 0.5) < 0.51).all()}
    for index, trace in traces.items():
        name, mv, ms = test.sites[index].name, gains[index], sweeps[index]
        words = [shortened(name, 32)] * (name not in printed and test.test.kind != "f-wave")
        words += [f"{volts(mv)}/div"] if mv and not gain else []
        words += [f"{ms:g} ms/div"] if ms and not sweep else []
        if words:
            at = (flat.from_div(counts)[1], flat.from_page(trace.baseline_px.value)[0])
            draw_name(axes, ", ".join(words), at, SMALL.size, below=True)
    if any(gains.values()):
        label = volts(gain) if gain else "1 div"
        if split := panel.split:
            axes.axvline(flat.from_page(split.at_px)[1], color=GREY, linewidth=0.5)
            label += f", then {volts(split.mv_scale.per_div) if split.mv_scale else 'not known'}"
        draw_scale_bar(axes, flat.from_div(counts)[0], -flat.px_per_div[0], label, SMALL.size)
    if sweep:
        zero = mapping.to_div(panel.time_zero_px.value)[1] if panel.time_zero_px else 0.0
        ticks = np.arange(0, mapping.columns - zero + 0.05, np.ceil(mapping.columns / _MOST_TICKS))
        axes.set_xticks(
            flat.from_div([(0, zero + it) for it in ticks])[:, 1], [f"{it * sweep:.4g}" for it in ticks]
        )
        axes.tick_params(length=2, width=0.5, color=GREY, labelsize=SMALL.size, labelcolor=GREY, pad=1)
    unit = "ms from the stimulus" if sweep else "" if any(sweeps.values()) else "Time is not calibrated"
    axes.set_xlabel(unit, size=SMALL.size, color=GREY, labelpad=1.5)


def _per_div(scale: Scale | None, is_measured: bool) -> float | None:
    return scale.per_div if scale and is_measured else None


def _ink(pixels: NDArray[np.uint8]) -> Floats:
    """From 0 to 1, without stains and shadows. A dark screen is reversed, to spare the printer."""
    grey = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    grey = grey if np.median(grey) >= 100 else 255 - grey
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((_SCAN_PX // 30,) * 2, np.uint8))
    ink = 1 - grey / np.maximum(paper, 1) - 0.08
    return np.clip(ink / max(np.percentile(ink, 99.5), 0.2), 0, 1)
