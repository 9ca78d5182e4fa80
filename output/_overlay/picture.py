"""Paints the overlay on a copy of its page, upright and at a size for a screen."""

import textwrap
from collections.abc import Sequence
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFont

from nervetrace.analysis import Floats
from nervetrace.output._overlay.shapes import DOUBT_COLOUR, Shape, shapes
from nervetrace.output._table import site_table
from nervetrace.output._text import block_with_interval, f_wave_line, shown
from nervetrace.study import Results, TestResult

Pixels = NDArray[np.uint8]

_SIDES_PX = (1000, 2000)  # the longer side is brought within these
_SUBPIXEL_BITS = 4
_LATIN = 0x530  # Latin, Greek and Cyrillic letters end here
_KEY = (
    "Solid: the trace as read. Dashed: the same, rebuilt from the distal response. Rings: markers. "
    "Along the bottom: when the conducting fibres arrive. Yellow: doubtful."
)


def paint(pixels: Pixels, results: Results, page: int) -> Image.Image:
    """The page with the overlay of its panels, above their figures and anything that must be checked."""
    tests = [n for n in results.tests if n.test.panel and n.test.panel.page == page]
    canvas, matrix = _upright(pixels, tests)
    labels = []
    for test in (test for test in tests if test.test.kind != "other"):
        assert test.test.panel is not None
        mapping = test.test.panel.mapping
        unit = float(np.hypot(*matrix[0, :2]) * mapping.px_per_div[1] * mapping.columns / 550)
        placed = [(shape, shape.points_px @ matrix[:, :2].T + matrix[:, 2]) for shape in shapes(test)]
        _paint_panel(canvas, placed, max(unit, 0.8))
        labels += [(shape, points[0], unit) for shape, points in placed if shape.kind == "label"]
    picture = Image.fromarray(canvas)
    pen = ImageDraw.Draw(picture)
    for shape, corner, unit in labels:
        font = _font(shape.text, max(11, round(12 * unit)))
        box = np.add(pen.textbbox(tuple(corner), shape.text, font, "rt"), 3 * unit * np.array([-1, -1, 1, 1]))
        pen.rounded_rectangle(box.tolist(), 3 * unit, shape.colour)
        pen.text(tuple(corner), shape.text, "white", font, "rt")
    return _captioned(picture, _caption(results, tests))


def _upright(pixels: Pixels, tests: Sequence[TestResult]) -> tuple[Pixels, Floats]:
    """The resized and turned picture, and the affine matrix from (row, column) to its (x, y)."""
    zoom = np.clip(max(pixels.shape), *_SIDES_PX) / max(pixels.shape)
    size = np.maximum(1, np.round(zoom * np.array(pixels.shape[1::-1]))).astype(int)
    canvas = cv2.resize(pixels, size.tolist(), interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC)
    x, y = size / pixels.shape[1::-1]
    matrix = np.array([[0, x, (x - 1) / 2], [y, 0, (y - 1) / 2]])
    panel = tests[0].test.panel if tests else None
    down, right = np.subtract(*panel.mapping.corners_px[1::-1]) if panel else (0, 1)
    for _ in range(round(np.arctan2(down, right) / (np.pi / 2)) % 4):
        matrix = np.array([matrix[1], (0, 0, canvas.shape[1] - 1) - matrix[0]])
        canvas = cv2.rotate(canvas, cv2.ROTATE_90_COUNTERCLOCKWISE)
    return canvas, matrix


def _paint_panel(canvas: Pixels, placed: Sequence[tuple[Shape, Floats]], unit: float) -> None:
    everything = np.vstack([points for _, points in placed])
    left, top = np.clip(everything.min(axis=0) - 10 * unit, 0, None).astype(int)
    right, bottom = np.clip(everything.max(axis=0) + 10 * unit, 0, None).astype(int)
    view = canvas[top:bottom, left:right]
    if not view.size:
        return
    # The ink is faded, so that it shows through the overlay and cannot be mistaken for it.
    paper = np.median(view[::8, ::8], axis=(0, 1))
    faded = cv2.transform(view, np.c_[0.7 * np.eye(3), 0.3 * paper])
    wash = faded.copy()
    for layer, kinds in (
        (wash, ("grid", "baseline", "doubtful", "delays")),
        (view, ("trace", "reconstruction", "marker")),
    ):
        if layer is view:
            view[:] = cv2.addWeighted(faded, 0.45, wash, 0.55, 0)
        for kind in kinds:
            for shape, points in placed:
                if shape.kind == kind:
                    _stroke(layer, shape, points - (left, top), unit, dark=bool(paper.mean() < 128))


def _stroke(layer: Pixels, shape: Shape, points: Floats, unit: float, *, dark: bool) -> None:
    colour: tuple[int, ...] = ImageColor.getrgb(shape.colour)
    options = {"lineType": cv2.LINE_AA, "shift": _SUBPIXEL_BITS}
    fixed = np.round(np.clip(points, -1e5, 1e5) * 2**_SUBPIXEL_BITS).astype(np.int32)
    lines, width = [fixed], {"doubtful": 9, "trace": 1.1, "reconstruction": 0.7}.get(shape.kind, 0.5)
    if shape.kind == "marker":
        radius = round(3.5 * unit * 2**_SUBPIXEL_BITS)
        cv2.circle(layer, fixed[0].tolist(), radius, colour, max(1, round(unit)), **options)
        return
    if shape.kind == "delays":
        cv2.fillPoly(layer, lines, colour, **options)
    elif shape.kind == "reconstruction":
        colour = (255, 255, 255) if dark else (0, 0, 0)
        along = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
        ends = np.arange(0, min(along[-1], 1e5), 8 * unit)[:, None] + np.array([0, 2, 4]) * unit
        dashes = np.stack([np.interp(ends, along, part) for part in fixed.T], axis=-1)
        lines = list(dashes.astype(np.int32))
    cv2.polylines(layer, lines, False, colour, max(1, round(width * unit)), **options)


def _caption(results: Results, tests: Sequence[TestResult]) -> list[tuple[str, str | None]]:
    """Each paragraph, and the colour behind it. A doubt about another page's plot stands on that page."""
    elsewhere = [index for index, it in enumerate(results.tests) if it.test.panel and it not in tests]
    lines: list[tuple[str, str | None]] = [
        (f"Check: {doubt.message}", DOUBT_COLOUR) for doubt in results.doubts if doubt.test not in elsewhere
    ]
    if others := len(results.doubts) - len(lines):
        lines.append((f"Other pages have {others} more to check.", DOUBT_COLOUR))
    for test in tests:
        if said := _in_brief(test):
            lines.append((f"{test.title}: {said}.", None))
        for pair in test.pairs:
            if pair.block.percent is not None:
                drops = (pair.block_percent[key] for key in ("area", "amplitude"))
                area, amplitude = ("unknown" if drop is None else f"{shown(drop, 0)}%" for drop in drops)
                text = (
                    f"{test.title}, {test.pair_name(pair)}: block {block_with_interval(pair)}. "
                    f"Total area drop {area}, amplitude drop {amplitude}."
                )
                lines.append((text, None))
    return [*lines, (_KEY, "#eeeeee")] if tests else lines


def _in_brief(test: TestResult) -> str:
    """Of a test that has no pairs to speak of."""
    if test.test.kind == "other":
        return "not measured"
    if test.test.kind == "f-wave":
        line = f_wave_line(test) if test.f_waves else ""
        return line[:1].lower() + line[1:]
    said = []
    for row in site_table(test).rows if test.test.kind == "sensory" else ():
        onset, peak, size = (row.cells[key].text for key in ("latency_ms", "peak_latency_ms", "amplitude_mv"))
        found = f"onset {onset} ms, peak {peak} ms" + f", {size} µV" * bool(size)
        said += [f"{row.name}, {'no response' if onset == 'absent' else found}"] * bool(onset)
    return "; ".join(said)


def _captioned(picture: Image.Image, paragraphs: list[tuple[str, str | None]]) -> Image.Image:
    size = max(14, picture.width // 75)
    step, letters = round(1.6 * size), max(20, round(picture.width / (0.56 * size)) - 4)
    lines = [(line, colour) for text, colour in paragraphs for line in textwrap.wrap(text, letters)]
    page = Image.new("RGB", (picture.width, picture.height + step * len(lines)), "white")
    page.paste(picture)
    pen = ImageDraw.Draw(page)
    for number, (line, colour) in enumerate(lines):
        top = picture.height + number * step
        pen.rectangle((0, top, page.width, top + step), colour or "white")
        pen.text((size, top + step / 2), line, "black", _font(line, size), "lm")
    return page


def _font(text: str, size: int) -> ImageFont.FreeTypeFont:
    if any(letter.isalpha() and ord(letter) > _LATIN for letter in text):
        from matplotlib.font_manager import FontProperties, findfont

        from nervetrace.output._fonts import printable

        return _loaded(str(findfont(FontProperties(family=printable(text)[1][-1:]))), size)
    spec = find_spec("matplotlib")  # importing it would take longer than painting does
    assert spec is not None
    return _loaded(str(Path(spec.origin or "").parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"), size)


_loaded = lru_cache(maxsize=8)(ImageFont.truetype)
