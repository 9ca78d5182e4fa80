"""A working copy of a page's ink, with its tilt and perspective roughly undone."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nervetrace.analysis import Floats
from nervetrace.digitize._mapping import Flat
from nervetrace.digitize._panels.ink import Bytes, levels, shrink

_LONG_SHARE = 0.04  # of the sheet: no dash or letter is longer
_SURVEY_PX = 900  # the direction of lines shows in a picture this small
_SURVEY_POINTS = 6000
_SLOPES = 0.006 * np.arange(-50, 51)  # a step moves the end of a line by about a pixel
_BLOCKS = 40  # across the page; within one, converging lines are as good as parallel
_PERSPECTIVE_GAIN = 1.12  # lines count as converging only if that makes them this much sharper


@dataclass(frozen=True, eq=False)
class Sheet:
    """Ink whose ruled lines run along the rows and columns. Its points are (row, column)."""

    ink: Bytes
    to_page_matrix: Floats
    grain: float
    strong: float
    unbent: Flat | None = None  # of a sheet that was cut from another and straightened further

    def to_page(self, points: ArrayLike) -> Floats:
        return _apply(self.to_page_matrix, self.unbent.to_page(points) if self.unbent else points)

    def from_page(self, points_px: ArrayLike) -> Floats:
        points = _apply(np.linalg.inv(self.to_page_matrix), points_px)
        return self.unbent.from_page(points) if self.unbent else points

    def turned(self) -> "Sheet":
        """The same after a quarter turn anticlockwise."""
        back = np.array([[0, 1, 0], [-1, 0, self.ink.shape[1] - 1], [0, 0, 1]])
        ink = cv2.rotate(self.ink, cv2.ROTATE_90_COUNTERCLOCKWISE)
        return Sheet(ink, self.to_page_matrix @ back, self.grain, self.strong)

    @cached_property
    def mask(self) -> Bytes:
        """1 on firm strokes, with the pinholes of a fax closed."""
        firm = (self.ink > self.strong).view(np.uint8)
        return cv2.morphologyEx(firm, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))

    @cached_property
    def blots(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The connected pieces of the mask: their labels, and (left, top, width, height, area) of each."""
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(self.mask)
        return labels, boxes

    @cached_property
    def letters(self) -> NDArray[np.bool_]:
        """Which blots are as large as a letter or a word, and not thin like a dash."""
        sizes = self.blots[1][:, 2:4]
        return (
            (sizes.min(axis=1) >= 4) & (sizes.max(axis=1) >= 6) & (sizes[:, 1] < 0.06 * max(self.ink.shape))
        )

    @cached_property
    def layers(self) -> tuple[Bytes, Bytes, Bytes]:
        """The ink above the grain: only its specks, then with its letters, then with its long strokes too."""
        labels, boxes = self.blots
        kinds = np.where(boxes[:, 2:4].max(axis=1) > _LONG_SHARE * max(self.ink.shape), 2, self.letters)
        kinds[0] = 0
        kind = cv2.dilate(kinds.astype(np.uint8).take(labels), np.ones((5, 5), np.uint8))
        ink = cv2.subtract(self.ink, self.grain / 2)
        return ink * (kind < 1), ink * (kind < 2), ink


def between(first: float, last: float) -> slice:
    """The rows or columns of a sheet from one place to another."""
    return slice(max(round(first), 0), max(round(last) + 1, 1))


def straighten(ink: Bytes, to_page_matrix: Floats, guide: Bytes | None = None) -> Sheet:
    """Find where the ruled lines of both directions converge, and send those points to infinity.

    `guide` is the part of the ink to go by, if not all of it.
    """
    grain, strong = levels(ink)
    factor = -(-max(ink.shape) // _SURVEY_PX)
    survey = shrink(cv2.threshold(ink if guide is None else guide, grain, 0, cv2.THRESH_TOZERO)[1], factor)
    places = np.flatnonzero(survey > grain / factor)
    if not len(places):
        return Sheet(ink, to_page_matrix, grain, strong)
    if len(places) > _SURVEY_POINTS:
        places = np.random.default_rng(0).choice(places, _SURVEY_POINTS, replace=False)
    weights = np.sqrt(np.minimum(survey.ravel()[places], strong), dtype=float)
    points = np.column_stack(np.divmod(places, survey.shape[1]))
    centre = np.round(np.average(points, axis=0, weights=weights))

    angle = _main_angle(survey)
    turn = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    down, right = ((points - centre) @ turn[:2, :2].T).T
    row_slope, row_fan = _pencil(down, right, weights)
    column_slope, column_fan = _pencil(right, down, weights)
    if not any((angle, row_slope, row_fan, column_slope, column_fan)):
        return Sheet(ink, to_page_matrix, grain, strong)
    # Its columns are the two vanishing points and the centre.
    lean = np.array([[1, row_slope, 0], [column_slope, 1, 0], [-column_fan / factor, -row_fan / factor, 1]])
    back = _shift(factor * centre) @ turn.T @ lean

    inked = np.argwhere(shrink(ink, 8) > strong / 8) * 8
    outline = _apply(np.linalg.inv(back), np.vstack([inked, factor * points]))
    limit = max(ink.shape)  # strong perspective sends the far corners very far
    first, last = np.clip([outline.min(axis=0) - 30, outline.max(axis=0) + 30], -limit, limit).round()
    back = back @ _shift(first)
    size = (last - first).astype(int)[::-1]
    swap = np.ix_([1, 0, 2], [1, 0, 2])
    straight = cv2.warpPerspective(ink, back[swap], size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    return Sheet(straight, to_page_matrix @ back, grain, strong)


def _main_angle(ink: Bytes) -> float:
    """The direction of most strokes, up to a quarter turn, in steps so coarse that a level page gives 0."""
    soft = cv2.GaussianBlur(ink, (5, 5), 1.2)
    right, down = (part[::2, ::2].ravel() for part in cv2.spatialGradient(soft))
    edges = np.flatnonzero(right | down)
    gradient = right[edges] + 1j * down[edges]
    step = np.radians(6)
    return float(step * np.round(np.angle(np.sum(gradient**4 / np.abs(gradient) ** 2)) / 4 / step))


def _pencil(across: Floats, along: Floats, weights: Floats) -> tuple[float, float]:
    """The lines `across = offset + (slope + fan * offset) * along` that hold the most ink."""
    reach = np.abs(across).max() + _SLOPES[-1] * np.abs(along).max() + 1
    block = int(2 * reach / _BLOCKS) + 1
    size = block * _BLOCKS
    across, along = (across + size / 2).astype(np.float32), along.astype(np.float32)
    profiles = np.array(
        [np.bincount((across - slope * along).astype(np.int32), weights, size) for slope in _SLOPES.tolist()],
        np.float32,
    )
    ridges = np.maximum(cv2.blur(profiles, (2, 1)) - cv2.blur(profiles, (12, 1)), 0)
    energy = (ridges**2).reshape(len(_SLOPES), _BLOCKS, block).sum(axis=2)

    offsets = (np.arange(_BLOCKS) + 0.5) * block - size / 2
    step = _SLOPES[1] - _SLOPES[0]
    fans = np.arange(-40, 41) * step / (size / 2)
    padded = np.pad(energy, ((40, 40), (0, 0)))
    rows = 40 + np.arange(len(_SLOPES))[:, None, None] + np.round(fans[:, None] * offsets / step).astype(int)
    scores = padded[rows, np.arange(_BLOCKS)].sum(axis=2)
    scores[:, 40] *= _PERSPECTIVE_GAIN
    scores *= 1 - 0.2 * np.abs(fans) * reach  # a single line leaves the fan open
    slope, fan = np.unravel_index(scores.argmax(), scores.shape)
    return (float(_SLOPES[slope]), float(fans[fan])) if scores.any() else (0.0, 0.0)


def _shift(by: Floats) -> Floats:
    return np.array([[1, 0, by[0]], [0, 1, by[1]], [0, 0, 1]])


def _apply(matrix: Floats, points: ArrayLike) -> Floats:
    moved = np.asarray(points, dtype=float) @ matrix[:, :2].T + matrix[:, 2]
    return moved[..., :2] / moved[..., 2:]
