"""The frame around a stroke. A panel is straightened on it where paper curls, or a cutting lies askew."""

from collections.abc import Callable
from itertools import product

import cv2
import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._mapping import Mapping, flatten
from nervetrace.digitize._panels.sheet import Sheet, between
from nervetrace.digitize._panels.strokes import Stroke

_STRAIGHT_PX = 3.0  # a side that strays less than this blurs no grid line out of a profile
_ON_SIDE = 0.55  # the share of an outline that lies on the frame; labels touch the rest
_SAMPLES = 120  # of an outline
_TRIPLES = np.array(
    list(product(range(8, 40, 8), range(44, 80, 8), range(84, 116, 8)))
)  # to try a bow through
_WALL_PX = 5
_WALLED = 0.93  # the share of a frame's side that is inked
_MARGIN = 0.15  # of the frame: room to see that nothing goes on beyond it


def unbent(sheet: Sheet, stroke: Stroke) -> tuple[Sheet, Stroke] | None:
    """A sheet of just the frame around a stroke, and the stroke on it. None if no crooked frame is there."""
    labels, boxes = sheet.blots
    held = labels[between(stroke.top, stroke.bottom), between(stroke.left, stroke.right)][:, ::9]
    label = 1 + np.bincount(held.ravel(), minlength=2)[1:].argmax()
    left, top, width, height, _ = boxes[label]
    if width > 1.5 * stroke.width or height < 0.25 * width:
        return None
    window, sides = labels[top : top + height, left : left + width], []
    for lines in (window.T, window):
        own = lines[np.linspace(0, len(lines) - 1, _SAMPLES).round().astype(int)] == label
        outlines = own.argmax(axis=1), own.shape[1] - 1 - own[:, ::-1].argmax(axis=1)
        sides += [side for outline in outlines if (side := _side(outline, (len(lines) - 1) / 2))]
    if len(sides) < 4:
        return None

    def place(shares: Floats) -> Floats:
        """Blend the four sides, each evaluated where the others put the point."""
        down, right = shares.T
        row, column = down * height, right * width
        for _ in range(4):
            row = (1 - down) * sides[0](column) + down * sides[1](column)
            column = (1 - right) * sides[2](row) + right * sides[3](row)
        return np.column_stack([row + top, column + left])

    frame = Mapping.through(place, height, width)
    mesh = frame.to_px(np.moveaxis(np.mgrid[0:height:5j, 0:width:5j], 0, -1))
    if max(np.ptp(mesh[..., 0], axis=1).max(), np.ptp(mesh[..., 1], axis=0).max()) < _STRAIGHT_PX:
        return None
    flat = flatten(sheet.ink, frame, margin_div=(_MARGIN * height, _MARGIN * width))
    (first, _), (last, _) = flat.from_page(
        [(stroke.top, stroke.centre[1]), (stroke.bottom, stroke.centre[1])]
    )
    (low, start), (high, end) = flat.from_div([(0, 0), (height, width)])
    moved = Stroke(int(max(first, low)), int(min(last, high)), int(start), int(end), stroke.waviness)
    return Sheet(flat.pixels, sheet.to_page_matrix, sheet.grain, sheet.strong, flat), moved


def walled_rows(sheet: Sheet, stroke: Stroke) -> tuple[int, int] | None:
    """The first and last row of the upright lines that stand at both ends of a stroke, if there are such."""
    sides = [
        np.asarray(sheet.mask[:, between(end - _WALL_PX, end + _WALL_PX)].any(axis=1))
        for end in (stroke.left, stroke.right)
    ]
    # A fax breaks one side here and there, but seldom both at once. Labels between two frames are short.
    either = (sides[0] | sides[1]).view(np.uint8)[:, None]
    walls = cv2.morphologyEx(either, cv2.MORPH_OPEN, np.ones((stroke.width // 25 | 1, 1), np.uint8))
    gaps = np.flatnonzero(cv2.morphologyEx(walls, cv2.MORPH_CLOSE, np.ones((_WALL_PX, 1), np.uint8)) == 0)
    first = int(max(gaps[gaps < stroke.centre[0]], default=-1)) + 1
    last = int(min(gaps[gaps > stroke.centre[0]], default=len(sheet.mask))) - 1
    if last - first < 0.2 * stroke.width or min(side[first:last].mean() for side in sides) < _WALLED:
        return None
    return first, last


def _side(heights: Floats, half: float) -> Callable[[Floats], Floats] | None:
    """The gentle curve that most of an outline follows, over a length of twice `half`."""
    powers = np.vander(np.linspace(-1, 1, _SAMPLES), 5, increasing=True)
    parabolas = np.linalg.solve(powers[_TRIPLES, :3], heights[_TRIPLES, None])[..., 0]
    errors = np.abs(parabolas @ powers[:, :3].T - heights)
    error = errors[np.minimum(errors, 3).sum(axis=1).argmin()]
    for slack in (2.5, 2.0, 1.5):
        weights = np.linalg.lstsq(powers[error < slack], heights[error < slack], rcond=0.03)[0]
        error = np.abs(powers @ weights - heights)
    if np.mean(error < 1.5) < _ON_SIDE or np.ptp(powers @ weights) > 0.3 * half:
        return None
    return lambda places: np.polyval(weights[::-1], places / half - 1)
