"""The page turned upright and flat, whose text is read only when something asks for it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nervetrace.analysis import Floats
from nervetrace.digitize._mapping import Box, as_box
from nervetrace.digitize._model import Page, Panel, Word
from nervetrace.digitize._text.finding import find_spots, ink_of
from nervetrace.digitize._text.layout import Rect, Text
from nervetrace.digitize._text.networks import LINE_HEIGHT_PX, recognise

_WORKING_PIXELS = 4_000_000  # finding text needs less detail than reading it
_MAX_LINE_PX = 3000
_SURE = 0.9
_RUB_PX = 4  # a grid line or a trace, at the height that lines are read at
_SOFTEN_PX = 1.8  # half a stroke


class Sheet:
    """Places on a sheet are (down, right), in about the picture's own pixels."""

    def __init__(self, page: Page, panels: Sequence[Panel], paths_px: Sequence[Floats] = ()) -> None:
        self._page = page
        self._to_sheet = _straightening(page, panels)
        self._to_page = np.linalg.inv(self._to_sheet)
        self.frames = [self.rect(panel.mapping.corners_px) for panel in panels]
        grids = (line for panel in panels for line in _grid_lines(panel))
        self._lines = [self.from_page(line) for line in (*paths_px, *grids)]
        self._stated = {text.rect: text for text in map(self._state, page.words)}
        self._read: dict[Rect, Text] = {}

    def from_page(self, points_px: ArrayLike) -> Floats:
        return _project(self._to_sheet, points_px)

    def to_page(self, points: ArrayLike) -> Floats:
        return _project(self._to_page, points)

    def rect(self, box_px: Box) -> Rect:
        return Rect.around(self.from_page(box_px))

    def box(self, rect: Rect) -> Box:
        return as_box(self.to_page(rect.corners))

    def word(self, text: Text) -> Word:
        return Word(text.string, self.box(text.rect), round(text.confidence, 3))

    @cached_property
    def spots(self) -> list[Rect]:
        """Where there is text. What a PDF states exactly is not looked for again."""
        outline = self.rect(as_box(Rect(0, 0, *self._page.pixels.shape[:2]).corners))
        zoom = min(1, (_WORKING_PIXELS / outline.height / outline.width) ** 0.5)
        zoom = 1 / np.ceil(1 / zoom)  # shrinking by a whole number is several times faster
        pixels = cv2.resize(self._page.pixels, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
        ink = ink_of(pixels)
        for word in self._page.words:
            cv2.fillConvexPoly(ink, np.rint(np.multiply(word.box_px, zoom)[:, ::-1]).astype(np.int32), 0)
        ink = self._warp(ink, zoom, outline, (zoom, zoom), cv2.BORDER_CONSTANT)
        origin = np.array([outline.top, outline.left])
        frames = [Rect.around((frame.corners - origin) * zoom) for frame in self.frames if not self._stated]
        found = [Rect.around((spot.corners + 0.5) / zoom + origin) for spot in find_spots(ink, frames)]
        return [*self._stated, *(spot for spot in found if not any(it.holds(spot) for it in self._stated))]

    def read(self, spots: Iterable[Rect]) -> list[Text]:
        texts = []
        for spot in spots:
            if spot not in self._stated and spot not in self._read:
                self._read[spot] = self._read_any_way(spot)
            if (text := self._stated.get(spot) or self._read.get(spot)) and text.string.strip():
                texts.append(text)
        return texts

    def recognise(
        self, rect: Rect, *, stretch: float = 1, rub_lines: bool = False, soften: bool = False, turns: int = 0
    ) -> Text:
        """Read a box afresh. Softening mends broken strokes. `turns` are anticlockwise quarter turns."""
        height, width = (rect.width, rect.height) if turns % 2 else (rect.height, rect.width)
        length = int(np.clip(round(stretch * width / height * LINE_HEIGHT_PX / 8) * 8, 24, _MAX_LINE_PX))
        ink = self.ink(rect, (length, LINE_HEIGHT_PX) if turns % 2 else (LINE_HEIGHT_PX, length))
        if rub_lines:
            zoom = np.divide(ink.shape, (rect.height, rect.width))
            ink = _rubbed(ink, [(line - (rect.top, rect.left)) * zoom - 0.5 for line in self._lines])
        if soften:
            ink = cv2.GaussianBlur(ink, (0, 0), _SOFTEN_PX)
            ink = cv2.convertScaleAbs(ink, alpha=255 / max(np.percentile(ink, 97), 60))
        characters = recognise(255 - np.rot90(ink, turns))
        string = "".join(character for character, _, _ in characters)
        xs = tuple(rect.left + place * rect.width for _, place, _ in characters)
        return Text(string, rect, xs, tuple(sureness for _, _, sureness in characters), turns=turns)

    def ink(self, rect: Rect, shape: tuple[int, int], *, inked_share: float = 0.08) -> NDArray[np.uint8]:
        """A box resampled to `shape`, as ink from 0 to 255 whatever the colours of text and paper."""
        zoom = shape[0] / rect.height, shape[1] / rect.width
        extra = int(np.ceil(1 / min(zoom)))  # large text is sampled finely and then averaged
        crop = self._warp(
            self._page.pixels, 1, rect, (zoom[0] * extra, zoom[1] * extra), cv2.BORDER_REPLICATE
        )
        crop = cv2.resize(crop, shape[::-1], interpolation=cv2.INTER_AREA).astype(np.float32)
        away = crop - np.median(crop[::2, ::2].reshape(-1, 3), axis=0)
        strength = np.abs(away).sum(axis=2)
        colour = away[strength >= np.quantile(strength, 1 - inked_share)].mean(axis=0)
        ink = away @ colour / max(colour @ colour, 300)
        return np.clip(235 * ink + 10, 0, 255).astype(np.uint8)

    def _read_any_way(self, spot: Rect) -> Text:
        """An unsure number gets a second look, and a tall box may be the title of a vertical axis."""
        level = self.recognise(spot)
        if re.fullmatch(r"\W?[\d.,]+\W?", level.string) and min(level.sureness) < _SURE:
            again = self.recognise(spot.grown(-0.06 * spot.height, 0.1 * spot.height), stretch=1.3)
            if again.string == level.string:  # it is wrong only if both readings are
                doubt = np.subtract(1, level.sureness) * np.subtract(1, again.sureness)
                level = replace(level, sureness=tuple((1 - doubt).tolist()))
            elif again.string and min(again.sureness) > _SURE:
                level = again
        is_digit = level.string.isdigit() and level.confidence > _SURE and spot.height < 2 * spot.width
        if is_digit or spot.height < 1.1 * spot.width:
            return level
        turned = self.recognise(spot, turns=3)
        if not turned.is_legible and spot.height > 1.8 * spot.width:
            turned = max(turned, self.recognise(spot, turns=1), key=lambda text: text.legibility)
        return turned if turned.legibility > max(level.legibility, 1) else level

    def _state(self, word: Word) -> Text:
        down, right = np.diff(self.from_page(word.box_px[:2]), axis=0)[0]
        turns = round(np.arctan2(down, right) / (np.pi / 2)) % 4
        return replace(Text.stated(word.text, self.rect(word.box_px)), turns=turns)

    def _warp(
        self,
        pixels: NDArray[np.uint8],
        pixels_zoom: float,
        rect: Rect,
        zoom: tuple[float, float],
        border: int,
    ) -> NDArray[np.uint8]:
        from_crop = [
            [0, 1 / zoom[0], rect.top + 0.5 / zoom[0]],
            [1 / zoom[1], 0, rect.left + 0.5 / zoom[1]],
            [0, 0, 1],
        ]
        shift = pixels_zoom / 2 - 0.5
        matrix = (
            np.array([[0, pixels_zoom, shift], [pixels_zoom, 0, shift], [0, 0, 1]])
            @ self._to_page
            @ from_crop
        )
        size = max(round(rect.width * zoom[1]), 1), max(round(rect.height * zoom[0]), 1)
        flags = cv2.WARP_INVERSE_MAP | (cv2.INTER_CUBIC if zoom[0] > pixels_zoom else cv2.INTER_LINEAR)
        return cv2.warpPerspective(pixels, matrix, size, flags=flags, borderMode=border)


def _straightening(page: Page, panels: Sequence[Panel]) -> Floats:
    """Undo the largest panel's perspective, or only its tilt where that would not hold page-wide."""
    if not panels:
        return np.eye(3)
    mapping = max(
        (panel.mapping for panel in panels),
        key=lambda it: cv2.contourArea(np.array(it.corners_px, np.float32)),
    )
    corners = np.array(mapping.corners_px)
    upright = Rect(0, 0, *np.multiply(mapping.px_per_div, (mapping.rows, mapping.columns))).corners
    matrix = cv2.getPerspectiveTransform(np.float32(corners), np.float32(upright))
    depths = Rect(0, 0, *page.pixels.shape[:2]).corners @ matrix[2, :2] + matrix[2, 2]
    if depths.min() > 0.5 * depths.max():
        return matrix
    affine = np.linalg.lstsq(np.column_stack([corners, np.ones(4)]), upright)[0].T
    return np.vstack([affine, (0, 0, 1)])


def _project(matrix: NDArray[np.floating], points: ArrayLike) -> Floats:
    points = np.asarray(points, dtype=float)
    return cv2.perspectiveTransform(points.reshape(1, -1, 2), matrix).reshape(points.shape)


def _grid_lines(panel: Panel) -> list[Floats]:
    """The frame and the grid, in pixels of the page."""
    size = np.array([panel.mapping.rows, panel.mapping.columns])
    lines = []
    for way in (0, 1) if panel.has_grid else ():
        for place in [0, *np.arange(panel.grid_offset_div[way], size[way]), size[way]]:
            points = np.linspace((0, 0), size, 9)
            points[:, way] = place
            lines.append(panel.mapping.to_px(points))
    return lines


def _rubbed(ink: NDArray[np.uint8], lines: list[Floats]) -> NDArray[np.uint8]:
    """Remove known lines from a crop, and keep the strokes of letters that cross them."""
    mask = np.zeros_like(ink)
    points = [np.rint(16 * line[:, ::-1].clip(-1e6, 1e6)).astype(np.int32) for line in lines]
    cv2.polylines(mask, points, isClosed=False, color=255, thickness=_RUB_PX, shift=4)
    bare = cv2.subtract(ink, mask)
    spans = [
        cv2.morphologyEx(bare, cv2.MORPH_CLOSE, np.ones(size, np.uint8))
        for size in [(1, _RUB_PX + 3), (_RUB_PX + 3, 1)]
    ]
    return np.where(mask, np.minimum(ink, np.maximum(*spans)), ink)
