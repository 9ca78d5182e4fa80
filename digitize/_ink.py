"""Tells the kinds of ink apart with one small network. training/ink makes it."""

from collections.abc import Sequence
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
from nervetrace.digitize._threads import thread_count
from nervetrace.digitize._tilt import tilt_deg

Bytes = NDArray[np.uint8]

KINDS = ("trace", "dashed", "grid", "rule", "text", "marker", "bar", "cover")
STRIDE_PX = 32  # the network takes multiples of this
# It works in bytes: going in on a root scale, so that faint dots count, and coming out as logits.
ROOTS = np.sqrt(np.arange(256) / 255 + 0.02) - np.sqrt(0.02)
LOGITS = (np.arange(256) - 128) / 20

_PAPER_STEP_PX = 6  # paper changes slowly, so every sixth pixel shows it
_FAINTEST = 24  # of 255: where nothing is stronger, the page is blank and its grain must not be blown up
_LONG_SIDE_PX = (640, 2000)  # a picture outside this is resampled into it
_BROADEST_PX = 15  # of a stroke
_STROKE_PX = 2.6  # the usual width of the strokes that the network has learned
_MOST_TILT_DEG = 3  # it tells rules from traces better on a page that slants less
_TILE_PX, _OVERLAP_PX = 1024, 96  # bounds the network's memory, and gives each tile its surroundings
_EMPTY = 16  # of 255: rows and columns with no more contrast than this need no network
_TO_ROOTS, _FROM_LOGITS = np.uint8(np.round(255 * ROOTS / ROOTS[-1])), np.uint8(255 / (1 + np.exp(-LOGITS)))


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
    contrast: Sequence[Bytes]  # how far each of the three colours is from the paper, with full ink at 255
    matrix: Floats  # (2, 3): takes the page's (row, column, 1) to its own (row, column)

    @property
    def zoom(self) -> float:
        """Its pixels for each of the page's."""
        return float(np.hypot(*self.matrix[0, :2]))

    @cached_property
    def darkness(self) -> Bytes:
        """The contrast, in whichever colour has the most."""
        return strongest(*self.contrast)

    @cached_property
    def grey(self) -> Bytes:
        """The contrast, as the mean of the colours."""
        return _mean(*self.contrast)

    @cached_property
    def tilt_deg(self) -> float:
        """The anticlockwise turn that levels rules and text. Traces drift, so they have no say."""
        return tilt_deg(strongest(self.rule, self.grid, self.bar, self.text)[::2, ::2] > 128)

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
        pixels, zoom = _working_size(page.pixels)
        found[0] = separate(pixels, np.c_[zoom * np.eye(2), [(zoom - 1) / 2] * 2])
    if turn_deg not in found:
        base, quarters = found[0], 90 * round(turn_deg / 90)
        if abs(turn_deg - quarters) > _MOST_TILT_DEG or turn_deg == quarters:
            (pixels,), matrix = _turned([_rimmed(resized(page.pixels, base.zoom))], base.matrix, turn_deg)
            found[turn_deg] = separate(pixels, matrix)
        else:
            base = find_ink(page, quarters)
            layers = [*(getattr(base, kind) for kind in KINDS), *base.contrast]
            layers, matrix = _turned(layers, base.matrix, turn_deg - quarters)
            found[turn_deg] = Ink(*layers[:-3], layers[-3:], matrix)  # type: ignore[call-arg, arg-type]
    return found[turn_deg]


def _working_size(pixels: Bytes) -> tuple[Bytes, float]:
    """Small pictures are enlarged, and those with broad strokes shrunk. Also gives the zoom."""
    long_side = max(pixels.shape[:2])
    if long_side < _LONG_SIDE_PX[0]:
        zoom = min(_LONG_SIDE_PX[0] / long_side, 4)
        return resized(pixels, zoom), zoom
    zoom = min(_LONG_SIDE_PX[1] / long_side, 1)
    small = resized(pixels, zoom)
    grey = _mean(*cv2.split(small))
    away = cv2.absdiff(grey, _bare(grey))
    marked = away > 0.43 * _full(away)
    rim = np.count_nonzero(marked[1:] != marked[:-1]) + np.count_nonzero(marked[:, 1:] != marked[:, :-1])
    stroke_px = 2.4 * int(np.count_nonzero(marked)) / max(int(rim), 1)
    more = float(np.clip(_STROKE_PX / max(stroke_px, 1), min(_LONG_SIDE_PX[0] / max(small.shape), 1), 1))
    return small if more == 1 else resized(pixels, zoom * more), zoom * more


def _rimmed(pixels: Bytes) -> Bytes:
    """With bare paper as its outermost pixels. Turning draws those out, and noise would become streaks."""
    rimmed = _bare(pixels)
    rimmed[1:-1, 1:-1] = pixels[1:-1, 1:-1]
    return rimmed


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
    *contrast, lighter = contrasts(pixels)
    given = cv2.LUT(cv2.merge([*contrast, lighter]), _TO_ROOTS)
    layers = np.zeros((len(KINDS), *pixels.shape[:2]), np.uint8)
    marked = _mean(*contrast) > _EMPTY
    for rows, inner_rows in _tiles(marked.max(axis=1)):
        for columns, inner_columns in _tiles(marked[inner_rows].max(axis=0)):
            found = _run(given[rows, columns])
            top, left = inner_rows.start - rows.start, inner_columns.start - columns.start
            part = layers[:, inner_rows, inner_columns]
            height, width = part.shape[1:]
            for row in (0, 1):  # of each block of two by two
                first = (top + row) // 2
                part[:, row::2] = found[
                    :, (top + row) % 2, first : first + (height - row + 1) // 2, left : left + width
                ]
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
    size = [-(-side // _PAPER_STEP_PX) for side in pixels.shape[1::-1]]
    return cv2.medianBlur(cv2.medianBlur(cv2.resize(pixels, size), 5), 5)


def _bare(pixels: Bytes) -> Bytes:
    """The ground without its ink, at full size."""
    return cv2.resize(_paper(pixels), pixels.shape[1::-1])


def contrasts(pixels: Bytes) -> list[Bytes]:
    """What the network sees: each colour's distance from the paper, and whether that is towards light.

    This makes ink look the same on white, yellowed, shaded and black grounds, and however faded it is.
    """
    colours = cv2.split(pixels)
    paper = [cv2.resize(it, pixels.shape[1::-1]) for it in cv2.split(_paper(pixels))]
    away, lighter = list(map(cv2.absdiff, colours, paper)), _mean(*map(cv2.subtract, colours, paper))
    gain = 255 / _full(strongest(*away))
    return [cv2.convertScaleAbs(it, alpha=gain) for it in (*away, lighter)]


def grey_contrast(pixels: Bytes) -> Bytes:
    """How far the colours are from the paper, on average."""
    return _mean(*cv2.split(cv2.absdiff(pixels, _bare(pixels))))


def _full(away: Bytes) -> int:
    """How far full ink is from the paper."""
    below = np.cumsum(
        np.bincount(cv2.dilate(away, np.ones((3, 3), np.uint8))[::3, ::3].ravel(), minlength=256)
    )
    grain = int(np.searchsorted(below, below[-1] / 2))
    bare = below[min(2 * grain + _FAINTEST // 2, 255)]
    return (
        max(int(np.searchsorted(below, 0.1 * bare + 0.9 * below[-1])), _FAINTEST) if bare < below[-1] else 255
    )


def _mean(red: Bytes, green: Bytes, blue: Bytes) -> Bytes:
    return cv2.addWeighted(cv2.addWeighted(red, 0.5, green, 0.5, 0), 2 / 3, blue, 1 / 3, 0)


def strongest(*layers: Bytes) -> Bytes:
    return reduce(cv2.max, layers)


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
    """For each kind, its even rows and its odd rows."""
    bottom, right = (-size % STRIDE_PX for size in given.shape[:2])
    padded = cv2.copyMakeBorder(given, 0, bottom, 0, right, cv2.BORDER_CONSTANT, value=(0, 0, 0, 0))
    (blocks,) = _network()(padded[None])[0]
    # Two pixels side by side are moved as one number.
    pairs = cv2.transpose(blocks.view(np.uint16).reshape(-1, 2 * len(KINDS)))
    return cv2.LUT(pairs.view(np.uint8), _FROM_LOGITS).reshape(len(KINDS), 2, len(blocks), -1)


@cache
def _network() -> Network:
    return open_network(Path(__file__).with_name("ink.onnx"), threads=thread_count())
