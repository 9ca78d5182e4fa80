"""The page turned upright and flat, whose text is read only when something asks for it."""

import re
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import cv2
import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import Floats
from nervetrace.digitize._ink import Bytes, Ink, find_ink, strongest
from nervetrace.digitize._mapping import Box, as_box
from nervetrace.digitize._model import Page, Panel, Word
from nervetrace.digitize._profiles import quantile
from nervetrace.digitize._text import recogniser
from nervetrace.digitize._text.finding import find_glyphs, find_runs, leading_points, lettering
from nervetrace.digitize._text.layout import Rect, Text
from nervetrace.digitize._text.recogniser import LINE_HEIGHT_PX, STEP_PX, Characters

_MOST_STEPS = 400
_PROSE_STEPS = 125  # a longer line is no label, and is not worth a second look
_NARROW = 0.75  # of its true width, a line is read as well and so much sooner
_CROWDED = 0.62  # characters for each step, beyond which a doubled or a narrow one may have been lost
_SURE = 0.9
_SOFTEN_PX = 1.8  # half a stroke, at the height that lines are read at
_SPECKLED = str.maketrans("ŠŚȘşšśĠİŻżṁṽṿ", "SSSsssGIZzmvv")  # a dot of the grid is read as an accent
_SQUARE = 0.006  # share of its size by which a frame may lean on a page that is level enough


_lettered: WeakKeyDictionary[Ink, Bytes] = WeakKeyDictionary()  # each turn of a page is gone through once


@dataclass(frozen=True)
class Look:
    """One way to read a box."""

    rect: Rect
    stretch: float = 1
    rub_lines: bool = False  # erase grids, rules and traces
    soften: bool = False  # mends broken strokes
    turns: int = 0  # anticlockwise quarter turns
    mirror: bool = False


def first_look(rect: Rect, *, turns: int) -> Look:
    return Look(rect, _NARROW, rub_lines=True, turns=turns)


class PageText:
    """Places are (down, right), in about the picture's own pixels.

    The panels say which way is up. On a page with none, `turns` anticlockwise quarter turns make it upright.
    """

    def __init__(self, page: Page, panels: Sequence[Panel] = (), turns: int = 0) -> None:
        self.page = page
        if panels:
            turns = _turns(np.subtract(*panels[0].mapping.corners_px[1::-1]))
        self._turn_deg = 90 * (turns % 4)
        self._from_page = _straightening(page, panels) if panels else self._levelling()
        self._to_page = np.linalg.inv(self._from_page)
        self._stated = {text.rect: text for text in map(self._state, page.words)}
        self._recognised: dict[Look, Characters] = {}
        self._frame(panels)

    def around(self, panels: Sequence[Panel], turns: int) -> "PageText":
        """The same page with its panels. If they stand square on it, its text need not be found again."""
        leans = any(
            np.abs(corners - Rect.around(corners).corners).max() > _SQUARE * np.ptp(corners, axis=0).max()
            for corners in (self.from_page(panel.mapping.corners_px) for panel in panels)
        )
        if leans or 90 * (turns % 4) != self._turn_deg:
            return PageText(self.page, panels, turns)
        framed = copy(self)
        framed._frame(panels)
        return framed

    def _frame(self, panels: Sequence[Panel]) -> None:
        self.frames = [self.rect(panel.mapping.corners_px) for panel in panels]
        self._grids = [frame for frame, panel in zip(self.frames, panels, strict=True) if panel.has_grid]
        self._read: dict[Rect, Text] = dict(self._stated)

    def from_page(self, points_px: ArrayLike) -> Floats:
        return _project(self._from_page, points_px)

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
        """Where there is text, level or on its side."""
        return [*self._stated, *self._found[0], *self._found[1]]

    @cached_property
    def turned(self) -> set[Rect]:
        """The spots whose text runs up or down the page."""
        return {*self._found[1], *(rect for rect, text in self._stated.items() if text.turns % 2)}

    @cached_property
    def line_height(self) -> float:
        """Of the usual spot."""
        heights = [spot.width if spot in self.turned else spot.height for spot in self.spots]
        return float(np.median(heights)) if heights else max(self.page.pixels.shape) / 50

    def read(self, spots: Iterable[Rect]) -> list[Text]:
        """What these spots say, but for any that say nothing. Each is read once, and again if unsure."""
        spots = list(spots)
        new = [spot for spot in dict.fromkeys(spots) if spot not in self._read]
        looks = [first_look(spot, turns=3 * (spot in self.turned)) for spot in new]
        first = dict(zip(looks, self.recognise_all(looks), strict=True))
        self._read |= {look.rect: text for look, text in first.items()}
        again = [other for look, text in first.items() for other in _second_looks(look, text)]
        for text in self.recognise_all(again):
            self._read[text.rect] = _likelier(self._read[text.rect], text)
        return [self._read[spot] for spot in spots if self._read[spot].string.strip()]

    def recognise(
        self, rect: Rect, *, stretch: float = 1, rub_lines: bool = False, soften: bool = False, turns: int = 0
    ) -> Text:
        """Read any box afresh, in one of the ways of a `Look`."""
        return self.recognise_all([Look(rect, stretch, rub_lines, soften, turns)])[0]

    def recognise_all(self, looks: Sequence[Look]) -> list[Text]:
        new = [look for look in looks if look not in self._recognised]
        self._recognised.update(zip(new, recogniser.recognise(list(map(self._line, new))), strict=True))
        texts = []
        for look in looks:
            found = self._recognised[look]
            string, places, sureness = zip(*found, strict=True) if found else ((), (), ())
            xs = tuple(look.rect.left + place * look.rect.width for place in places)
            text = Text("".join(string).translate(_SPECKLED), look.rect, xs, sureness, turns=look.turns)
            texts.append(text if look.turns or look.mirror else self._with_points(text))
        return texts

    def ink(self, rect: Rect, shape: tuple[int, int], *, inked_share: float = 0.08) -> Bytes:
        """A box resampled to `shape`, from 0 for paper to 255 for ink, whatever their colours."""
        extra = int(np.ceil(max(rect.height / shape[0], rect.width / shape[1]) / 1.5))  # averages large text
        crop = self._warp(self.page.pixels, np.eye(2, 3), rect, (shape[0] * extra, shape[1] * extra))
        crop = cv2.resize(crop, shape[::-1], interpolation=cv2.INTER_AREA).astype(np.float32)
        sample = crop[::2, ::2].reshape(-1, 3)
        paper = quantile(sample)
        strength = np.abs(sample - paper).sum(axis=1)
        colour = sample[strength >= quantile(strength, 1 - inked_share)].mean(axis=0) - paper
        return np.clip(235 * (crop - paper) @ colour / max(colour @ colour, 300) + 10, 0, 255).astype(
            np.uint8
        )

    def _line(self, look: Look) -> Bytes:
        """A box as the recogniser takes it."""
        shape = (LINE_HEIGHT_PX, STEP_PX * _steps(look))[:: -1 if look.turns % 2 else 1]
        line = self.ink(look.rect, (shape[0], shape[1]))
        if look.rub_lines:
            lines = self._warp(self._lines, self._ink.matrix, look.rect, (shape[0], shape[1]))
            line = cv2.multiply(line, 255 - lines, scale=1 / 255)
        if look.soften:
            line = cv2.GaussianBlur(line, (0, 0), _SOFTEN_PX)
            line = cv2.convertScaleAbs(line, alpha=255 / max(np.percentile(line, 97), 60))
        return 255 - np.rot90(line, look.turns)[:, :: -1 if look.mirror else 1]

    def _with_points(self, text: Text) -> Text:
        """Put back the point of ".5". It gets a nought before it where it cannot be a dot of the grid."""
        box = text.rect
        for y, x in self._points[
            (np.abs(self._points - (box.y, box.x)) < (box.height / 2, box.width / 2)).all(axis=1)
        ]:
            for number in re.finditer(r"(?<![\d.,])[.,]?(\d+)(?![.,]?\d)", text.string):
                if -0.2 < (text.xs[number.start(1)] - x) / box.height < 0.6:
                    around = Rect(y, x, y, x).grown(0.3 * box.height, 0.3 * box.height)
                    is_clear = bool(self.frames) and not any(it.holds(around) for it in self._grids)
                    point, start, end = "0." if is_clear else ".", number.start(), number.start(1)
                    string = text.string[:start] + point + text.string[end:]
                    xs = (*text.xs[:start], *[x] * len(point), *text.xs[end:])
                    sureness = (*text.sureness[:start], *[1.0] * len(point), *text.sureness[end:])
                    text = replace(text, string=string, xs=xs, sureness=sureness)
                    break
        return text

    @property
    def _ink(self) -> Ink:
        return find_ink(self.page, self._turn_deg)

    @property
    def _lettering(self) -> Bytes:
        """What a PDF states exactly is not looked for again."""
        if self._ink not in _lettered:
            text = _lettered[self._ink] = lettering(self._ink)
            for word in self.page.words:
                cv2.fillConvexPoly(
                    text, np.rint(self._ink.from_page(word.box_px)[:, ::-1]).astype(np.int32), 0
                )
        return _lettered[self._ink]

    @cached_property
    def _lines(self) -> Bytes:
        """Where there is other ink and no text."""
        ink = self._ink
        others = strongest(ink.trace, ink.dashed, ink.grid, ink.rule, ink.bar)
        others = cv2.dilate(cv2.convertScaleAbs(others, alpha=1.5), np.ones((3, 3), np.uint8))
        return cv2.subtract(others, cv2.convertScaleAbs(self._lettering, alpha=4))

    @cached_property
    def _found(self) -> tuple[list[Rect], list[Rect], Floats]:
        """The level runs, those on their side, and the points that start a word."""
        outline, zoom = (
            self.rect(as_box(Rect(0, 0, *self.page.pixels.shape[:2]).corners - 0.5)),
            self._ink.zoom,
        )
        shape = max(round(outline.height * zoom), 1), max(round(outline.width * zoom), 1)
        text, rule = (
            self._warp(layer, self._ink.matrix, outline, shape, cv2.BORDER_CONSTANT)
            for layer in (self._lettering, self._ink.rule)
        )

        def placed(points: Floats) -> Floats:
            return (points + 0.5) / zoom + (outline.top, outline.left)

        glyphs = find_glyphs(text)
        level, turned = ([Rect.around(placed(it.corners)) for it in runs] for runs in find_runs(glyphs, rule))
        level = [run for run in level if not any(stated.holds(run) for stated in self._stated)]
        return level, turned, placed(leading_points(glyphs))

    @property
    def _points(self) -> Floats:
        return self._found[2]

    def _levelling(self) -> Floats:
        angle = np.radians(self._turn_deg + (0 if self.page.words else find_ink(self.page).tilt_deg))
        return np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])

    def _state(self, word: Word) -> Text:
        turns = _turns(np.diff(self.from_page(word.box_px[:2]), axis=0)[0])
        return replace(Text.stated(word.text, self.rect(word.box_px)), turns=turns)

    def _warp(
        self,
        pixels: Bytes,
        from_page: Floats,
        rect: Rect,
        shape: tuple[int, int],
        border: int = cv2.BORDER_REPLICATE,
    ) -> Bytes:
        """Cut a box from the page, or from a layer of its ink."""
        down, right = rect.height / shape[0], rect.width / shape[1]
        from_crop = [[0, down, rect.top + down / 2], [right, 0, rect.left + right / 2], [0, 0, 1]]
        matrix = np.vstack([from_page[::-1], (0, 0, 1)]) @ self._to_page @ from_crop
        flags = cv2.WARP_INVERSE_MAP | (cv2.INTER_CUBIC if pixels.ndim == 3 else cv2.INTER_LINEAR)
        return cv2.warpPerspective(pixels, matrix, shape[::-1], flags=flags, borderMode=border)


def _turns(along: Floats) -> int:
    """The anticlockwise quarter turns that make a (down, right) direction point right."""
    return round(float(np.arctan2(*along)) / (np.pi / 2)) % 4


def _steps(look: Look) -> int:
    aspect = (look.rect.width / look.rect.height) ** (-1 if look.turns % 2 else 1)
    return int(np.clip(np.ceil(look.stretch * aspect * LINE_HEIGHT_PX / STEP_PX), 4, _MOST_STEPS))


def _second_looks(look: Look, text: Text) -> list[Look]:
    """A first look is narrow, trusts the ink's kinds, and takes text on its side to run upward."""
    if _steps(look) > _PROSE_STEPS:
        return []
    looks = []
    is_crowded = len(text.string.replace(" ", "")) > _CROWDED * _steps(look)
    if is_crowded or min(text.sureness, default=0) < _SURE:
        looks.append(replace(look, stretch=1.15, rub_lines=is_crowded))
    if not text.is_legible and look.rect.height > 1.2 * look.rect.width:
        looks += [replace(look, stretch=1, turns=turns) for turns in (0, 1, 3) if turns != look.turns]
    return looks


def _likelier(one: Text, other: Text) -> Text:
    if one.string == other.string:  # it is wrong only if both readings are
        doubt = np.subtract(1, one.sureness) * np.subtract(1, other.sureness)
        return replace(one, sureness=tuple((1 - doubt).tolist()))
    return max(one, other, key=lambda text: text.legibility)


def _straightening(page: Page, panels: Sequence[Panel]) -> Floats:
    """Undo the largest panel's perspective, or only its tilt where that would not hold page-wide."""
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


def _project(matrix: Floats, points: ArrayLike) -> Floats:
    points = np.asarray(points, dtype=float)
    return cv2.perspectiveTransform(points.reshape(1, -1, 2), matrix).reshape(points.shape)
