"""Tells the kinds of ink apart with one small network. training/ink makes it."""

import os
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import pairwise
from pathlib import Path
from weakref import WeakKeyDictionary

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nervetrace.analysis import Floats, Network, open_network
from nervetrace.digitize._model import Page

Bytes = NDArray[np.uint8]

KINDS = ("trace", "dashed", "grid", "rule", "text", "marker", "bar", "cover")
STRIDE_PX = 32  # the network takes multiples of this

_PAPER_STEP_PX = 6  # paper changes slowly, so every sixth pixel shows it
_FAINTEST = 24  # of 255: where nothing is stronger, the page is blank and its grain must not be blown up
_LONG_SIDE_PX = (640, 2000)  # a picture outside this is resampled into it
_BROADEST_PX = 15  # of a stroke
_STROKE_PX = 2.6  # the usual width of the strokes that the network has learned
_MOST_TILT_DEG = 3  # it tells rules from traces better on a page that slants less
_TILE_PX, _OVERLAP_PX = 1024, 96  # bounds the network's memory, and gives each tile its surroundings
_EMPTY = 16  # of 255: rows and columns with no more contrast than this need no network


@dataclass(frozen=True, eq=False)
class Ink:
    """How surely each pixel is of each kind, from 0 to 255. Where kinds overlap, a pixel is of several.

    Dashed curves and dotted grid lines are given without their gaps.
    """

    trace: Bytes
    dashed: Bytes
    grid: Bytes  # lines, dots or crosses at the divisions, without any finer ones
    rule: Bytes  # frames, axes and their ticks, cursors, and the lines of tables
    text: Bytes
    marker: Bytes
    bar: Bytes
    cover: Bytes  # what may hide a trace: a punched hole, a pointer, a stamp
    contrast: Bytes  # (rows, columns, 3): how far each channel is from the paper, with full ink at 255
    matrix: Floats  # (2, 3): takes the page's (row, column, 1) to its own (row, column)

    @property
    def zoom(self) -> float:
        """Its pixels for each of the page's."""
        return float(np.hypot(*self.matrix[0, :2]))

    @cached_property
    def darkness(self) -> Bytes:
        """The contrast, in whichever colour has the most."""
        return strongest(self.contrast)

    def to_page(self, points: ArrayLike) -> Floats:
        return (np.asarray(points, dtype=float) - self.matrix[:, 2]) @ np.linalg.inv(self.matrix[:, :2]).T

    def from_page(self, points_px: ArrayLike) -> Floats:
        return np.asarray(points_px, dtype=float) @ self.matrix[:, :2].T + self.matrix[:, 2]


_found: WeakKeyDictionary[Page, dict[float, Ink]] = WeakKeyDictionary()


def find_ink(page: Page, turn_deg: float = 0.0) -> Ink:
    """The ink of a page that is turned anticlockwise, at a size that suits the network.

    It is kept for as long as the page is.
    """
    found = _found.setdefault(page, {})
    if 0 not in found:
        zoom = _working_zoom(page.pixels)
        found[0] = separate(resized(page.pixels, zoom), np.c_[zoom * np.eye(2), [(zoom - 1) / 2] * 2])
    if turn_deg not in found:
        base, quarters = found[0], 90 * round(turn_deg / 90)
        if abs(turn_deg - quarters) > _MOST_TILT_DEG or turn_deg == quarters:
            (pixels,), matrix = _turned([resized(page.pixels, base.zoom)], base.matrix, turn_deg)
            found[turn_deg] = separate(pixels, matrix)
        else:
            base = find_ink(page, quarters)
            layers = [getattr(base, name) for name in (*KINDS, "contrast")]
            layers, matrix = _turned(layers, base.matrix, turn_deg - quarters)
            found[turn_deg] = Ink(*layers, matrix)  # type: ignore[call-arg, arg-type]
    return found[turn_deg]


def _working_zoom(pixels: Bytes) -> float:
    """Small pictures are enlarged, and those with broad strokes shrunk."""
    long_side = max(pixels.shape[:2])
    if long_side < _LONG_SIDE_PX[0]:
        return min(_LONG_SIDE_PX[0] / long_side, 4)
    zoom = min(_LONG_SIDE_PX[1] / long_side, 1)
    small = resized(pixels, zoom)
    grey = grey_of(small)
    away = cv2.absdiff(grey, cv2.resize(_paper(grey), grey.shape[::-1]))
    marked = away > 0.43 * _full(away)
    rim = np.count_nonzero(marked[1:] != marked[:-1]) + np.count_nonzero(marked[:, 1:] != marked[:, :-1])
    stroke_px = 2.4 * int(np.count_nonzero(marked)) / max(int(rim), 1)
    return zoom * float(
        np.clip(_STROKE_PX / max(stroke_px, 1), min(_LONG_SIDE_PX[0] / max(small.shape), 1), 1)
    )


def _turned(pictures: list[Bytes], matrix: Floats, turn_deg: float) -> tuple[list[Bytes], Floats]:
    angle, last = np.radians(turn_deg), np.subtract(pictures[0].shape[:2], 1)
    turn = np.round([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]], 12)
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * last @ turn.T
    shift, size = -corners.min(axis=0), np.ceil(np.ptp(corners, axis=0)).astype(int) + 1
    in_xy = np.c_[turn[::-1, ::-1], shift[::-1]]
    border = cv2.BORDER_REPLICATE if len(pictures) == 1 else cv2.BORDER_CONSTANT  # a picture, or its layers
    turned = [cv2.warpAffine(each, in_xy, size[::-1].tolist(), borderMode=border) for each in pictures]
    return turned, turn @ matrix + np.c_[np.zeros((2, 2)), shift]


def resized(pixels: Bytes, zoom: float) -> Bytes:
    if zoom == 1 or min(pixels.shape[:2]) * zoom < 1:
        return pixels
    return cv2.resize(
        pixels, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
    )


def separate(pixels: Bytes, matrix: Floats | None = None) -> Ink:
    """The ink of an RGB picture as it is."""
    given = contrasts(pixels)
    contrast = cv2.cvtColor(given, cv2.COLOR_RGBA2RGB)
    layers = np.zeros((len(KINDS), *pixels.shape[:2]), np.uint8)
    marked = grey_of(contrast) > _EMPTY
    for rows, inner_rows in _tiles(marked.max(axis=1)):
        for columns, inner_columns in _tiles(marked[inner_rows].max(axis=0)):
            found = _run(given[rows, columns])
            top, left = inner_rows.start - rows.start, inner_columns.start - columns.start
            part = layers[:, inner_rows, inner_columns]
            part[:] = found[:, top : top + part.shape[1], left : left + part.shape[2]]
    is_stroke = _is_stroke(pixels, marked)
    for kind in ("trace", "dashed", "rule", "bar"):
        layers[KINDS.index(kind)] *= is_stroke
    return Ink(*layers, contrast, np.eye(2, 3) if matrix is None else matrix)  # type: ignore[call-arg]


def _is_stroke(pixels: Bytes, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Where there is a line of any sort. Bare paper has none, nor has the edge of a sheet or of a pane."""
    grey, size = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), pixels.shape[1::-1]
    paper = _paper(grey)
    step = cv2.resize(cv2.morphologyEx(paper, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)), size)
    brush = np.ones((_BROADEST_PX, _BROADEST_PX), np.uint8)
    ridge = cv2.subtract(*(cv2.morphologyEx(grey, how, brush) for how in (cv2.MORPH_CLOSE, cv2.MORPH_OPEN)))
    return cv2.dilate((marked & (ridge > step // 2)).view(np.uint8), np.ones((7, 7), np.uint8)).view(np.bool_)


def _paper(pixels: Bytes) -> Bytes:
    """The ground without its ink, at a fraction of the size."""
    small = np.ascontiguousarray(cv2.blur(pixels, (2, 2))[2::_PAPER_STEP_PX, 2::_PAPER_STEP_PX])
    return cv2.medianBlur(cv2.medianBlur(small, 5), 5) if small.size else pixels


def contrasts(pixels: Bytes) -> Bytes:
    """What the network sees: each channel's distance from the paper, and whether that is towards light.

    This makes ink look the same on white, yellowed, shaded and black grounds, and however faded it is.
    """
    paper = cv2.resize(_paper(pixels), pixels.shape[1::-1], interpolation=cv2.INTER_LINEAR)
    away = cv2.absdiff(pixels, paper)
    lighter = grey_of(cv2.subtract(pixels, paper))
    return cv2.convertScaleAbs(cv2.merge([*cv2.split(away), lighter]), alpha=255 / _full(strongest(away)))


def _full(away: Bytes) -> int:
    """How far full ink is from the paper."""
    strength = np.sort(cv2.dilate(away, np.ones((3, 3), np.uint8))[::3, ::3], axis=None)
    marks = strength[strength > 2 * int(strength[len(strength) // 2]) + _FAINTEST / 2]
    return max(int(marks[9 * len(marks) // 10]) if marks.size else 255, _FAINTEST)


def grey_of(pixels: Bytes) -> Bytes:
    """The mean of the three colours."""
    red, green, blue, *_ = cv2.split(pixels)
    return cv2.addWeighted(cv2.addWeighted(red, 0.5, green, 0.5, 0), 2 / 3, blue, 1 / 3, 0)


def strongest(*layers: Bytes) -> Bytes:
    """The greatest of some layers, or of the channels of one picture."""
    return reduce(cv2.max, layers if len(layers) > 1 else cv2.split(layers[0]))


def unbroken(dashed: Bytes) -> Bytes:
    """Close what gaps the network has left in dashed curves."""
    soft = cv2.morphologyEx(dashed, cv2.MORPH_CLOSE, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (7, 7)))
    return cv2.convertScaleAbs(cv2.morphologyEx(soft, cv2.MORPH_CLOSE, np.ones((1, 9), np.uint8)), alpha=1.4)


def _tiles(marked: NDArray[np.bool_]) -> list[tuple[slice, slice]]:
    """Along one axis, the stretches to run the network on, and the part of each that is kept."""
    places = np.flatnonzero(marked)
    if not places.size:
        return []
    first, last = max(places[0] - STRIDE_PX, 0), min(places[-1] + STRIDE_PX, len(marked))
    cuts = np.linspace(first, last, -(-(last - first) // _TILE_PX) + 1).astype(int).tolist()
    return [
        (slice(max(start - _OVERLAP_PX, first), min(stop + _OVERLAP_PX, last)), slice(start, stop))
        for start, stop in pairwise(cuts)
    ]


def _run(given: Bytes) -> Bytes:
    bottom, right = (-size % STRIDE_PX for size in given.shape[:2])
    padded = cv2.copyMakeBorder(given, 0, bottom, 0, right, cv2.BORDER_CONSTANT, value=(0, 0, 0, 0))
    return _network()(padded[None])[0][0]


@cache
def _network() -> Network:
    threads = int(os.environ.get("OMP_NUM_THREADS", "0"))
    # Otherwise the memory of the largest page would be held for good.
    return open_network(Path(__file__).with_name("ink.onnx"), threads=threads, keeps_memory=False)
