"""The plots that are plain to see: closed boxes, each with traces from side to side."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import Floats
from nervetrace.digitize._ink import Bytes, Ink
from nervetrace.digitize._mapping import Mapping
from nervetrace.digitize._model import Panel
from nervetrace.digitize._panels.lines import LEVEL, UPRIGHT, Line
from nervetrace.digitize._panels.outlines import Outline
from nervetrace.digitize._panels.strokes import Stroke
from nervetrace.digitize._patches import Patches

_INKED = 90  # of 255
_SMALLEST_PX = 80
_PAGE_PX = 1_500_000  # a smaller picture is quickly searched in full
# Shares of the page. A box beyond the first may be a window or a border, unless traces reach both its sides.
# One beyond the second is the edge of the picture.
_LARGEST, _WHOLE = 0.25, 0.9
_SHAPES = (0.4, 1.6)  # its height, in widths. Beyond these it may be several plots that share their sides.
_STRAIGHT_PX, _HALF_PEN_PX, _CLEAR_PX = 2, 1.2, 6
_SPANNED = 0.7  # share of its columns that traces pass through
_WORDY = 0.045  # share of its area that is text in a table, and in no plot
_SAME_SIZE = 0.015
_FAINT_GRID = {"uneven-grid", "tall-cells", "off-grid-edge"}  # the doubts that lost marks give
_WAVY_PX = 8  # a lower stroke may be a ruled line


def framed_outlines(ink: Ink) -> tuple[list[Outline], Ink | None]:
    """Also gives the rest of the ink, if any trace is left in it."""
    outlines, rest, dashed = [], ink.trace.copy(), ink.dashed.copy()
    for window, filled in _boxes(ink):
        if outline := _outline(ink, window, filled):
            outlines.append(outline)
            around = tuple(slice(max(it.start - _CLEAR_PX, 0), it.stop + _CLEAR_PX) for it in window)
            rest[around] = dashed[around] = 0
    if not outlines and ink.rule.size < _PAGE_PX:
        return [], ink
    sizes = Patches.of(cv2.add(rest, dashed) > _INKED).sizes
    is_left = (sizes > (_WAVY_PX, _SMALLEST_PX / 3)).all(axis=1).any()
    return outlines, replace(ink, trace=rest, dashed=dashed) if is_left else None


def with_shared_divisions(panel: Panel, panels: Sequence[Panel]) -> Panel:
    """Frames of one size are divided alike, so where its own marks fail, a panel has those of the rest."""

    def size(each: Panel) -> Floats:
        return np.multiply(each.mapping.px_per_div, (each.mapping.rows, each.mapping.columns))

    def count(each: Panel, way: int) -> float | None:
        """Ticks that do not fill the frame evenly were misread."""
        found = round(float((each.mapping.rows, each.mapping.columns)[way]), 2)
        is_even = each.has_grid or (found.is_integer() and not each.grid_offset_div[way])
        return (
            found
            if each.measured[way] and is_even and not _FAINT_GRID & {it.code for it in each.doubts}
            else None
        )

    own = [count(panel, way) for way in (0, 1)]
    fellows = [it for it in panels if np.abs(size(it) / size(panel) - 1).max() < _SAME_SIZE]
    counts = []
    for way in (0, 1):
        found = [own[way]] if own[way] else [count(it, way) for it in fellows if not it.grid_offset_div[way]]
        votes = Counter(filter(None, found))
        counts += [usual for usual, times in votes.items() if 2 * times > votes.total()]
    if all(own) or len(counts) < 2:
        return panel
    return replace(
        panel,
        mapping=Mapping(panel.mapping.corners_px, counts[0], counts[1]),
        grid_offset_div=(0.0, 0.0),
        measured=(True, True),
        doubts=tuple(doubt for doubt in panel.doubts if doubt.code not in _FAINT_GRID),
    )


def _boxes(ink: Ink) -> Iterator[tuple[tuple[slice, slice], NDArray[np.bool_]]]:
    """What is enclosed by ink of any kind, less the labels and ticks that touch it."""
    inked = (cv2.max(ink.grey, ink.rule) > _INKED).view(np.uint8)
    contours, _ = cv2.findContours(inked, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    holes = [
        it for it in contours if _SMALLEST_PX**2 < -cv2.contourArea(it, oriented=True) < _WHOLE * inked.size
    ]
    filled = np.zeros_like(inked)
    for hole in holes:
        cv2.drawContours(filled, [hole], 0, 1, cv2.FILLED)
    filled = cv2.morphologyEx(filled, cv2.MORPH_OPEN, np.ones((_SMALLEST_PX // 2 + 1,) * 2, np.uint8))
    for contour in cv2.findContours(filled, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0][::-1]:
        left, top, width, height = cv2.boundingRect(contour)
        if _SHAPES[0] < height / width < _SHAPES[1]:
            own = np.zeros((height, width), np.uint8)
            cv2.drawContours(own, [contour], 0, 1, cv2.FILLED, offset=(-left, -top))
            yield np.s_[top : top + height, left : left + width], own.view(np.bool_)


def _outline(ink: Ink, window: tuple[slice, slice], filled: NDArray[np.bool_]) -> Outline | None:
    top, left = window[0].start, window[1].start
    if not (sides := _sides(filled, (top, left))):
        return None
    levels, uprights = sides[:2], sides[2:]
    inside = cv2.erode(filled.view(np.uint8), np.ones((2 * _CLEAR_PX + 1,) * 2, np.uint8), borderValue=0) > 0
    traced = (ink.trace[window] > _INKED) & inside
    rows, columns = np.add(np.divmod(np.flatnonzero(traced), filled.shape[1]), [[top], [left]])
    width = uprights[1].across.mean() - uprights[0].across.mean()
    if traced.any(axis=0).sum() < _SPANNED * width:
        return None
    gaps = (columns - uprights[0].at(rows)).min(), (uprights[1].at(rows) - columns).min()
    if gaps[0] > 0.1 * width or np.mean(ink.text[window] > _INKED) > _WORDY:
        return None
    if any(
        side.mean(ink.trace) > max(side.mean(ink.rule), _INKED) and _is_passed(ink, uprights, is_bottom)
        for is_bottom, side in enumerate(levels)
    ):
        return None  # the frame has a gap, and what is closed ends at a trace
    rule = ink.rule[window] * inside
    if filled.size > _LARGEST * ink.trace.size:
        # The outermost lines of a cropped grid enclose a box too.
        is_drawn = min(max(it.mean(ink.rule), it.mean(ink.trace)) for it in uprights) > _INKED
        if max(gaps) > 2 * _CLEAR_PX or not is_drawn or _is_parted(rule.T, traced.T):
            return None
    if _is_parted(rule, traced):
        return None
    rest = top + float(traced[:, : filled.shape[1] // 4].sum(axis=1).argmax())
    is_wavy = bool(np.ptp(rows) > 2 * _WAVY_PX)
    traces = Stroke(rows[0], float(uprights[0].at(rest)), rows[-1], columns.max(), rest, rest, is_wavy)
    return Outline(traces, levels[0], uprights[0], levels[1], uprights[1], room=(top, window[0].stop))


def _sides(filled: NDArray[np.bool_], origin: tuple[int, int]) -> list[Line]:
    """The top, bottom, left and right of a patch, if each is straight, or bowed as a photo's may be."""
    rim = np.vstack(cv2.findContours(filled.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])[
        :, 0, ::-1
    ]
    shares = rim / filled.shape
    first, second, third, last = (
        rim[(shares @ way).argmax()] for way in ((-1, -1), (-1, 1), (1, 1), (1, -1))
    )
    sides = []
    for way, start, stop, is_far in (
        (LEVEL, first, second, False),
        (LEVEL, last, third, True),
        (UPRIGHT, first, last, False),
        (UPRIGHT, second, third, True),
    ):
        cuts = (filled.T if way == UPRIGHT else filled)[:, start[1 - way] : stop[1 - way] + 1]
        if cuts.shape[1] < _SMALLEST_PX / 2:
            return []
        edge = (
            len(cuts) - 1 - _HALF_PEN_PX - cuts[::-1].argmax(axis=0)
            if is_far
            else cuts.argmax(axis=0) + _HALF_PEN_PX
        )
        side = Line(way, origin[1 - way] + start[1 - way] + np.arange(float(len(edge))), origin[way] + edge)
        straight = np.interp(side.along, *side.ends().T[[1 - way, way]])
        bowed = np.polyval(np.polyfit(side.along, side.across, 2), side.along)
        if np.mean(np.abs(side.across - straight) < _STRAIGHT_PX) > 0.85:
            sides.append(replace(side, across=straight))
        elif np.mean(np.abs(side.across - bowed) < _STRAIGHT_PX) > 0.95:
            sides.append(replace(side, across=bowed))
        else:
            return []
    return sides


def _is_passed(ink: Ink, uprights: list[Line], is_bottom: int) -> bool:
    """Whether an upright side runs on beyond the top, or else the bottom."""
    for upright in uprights:
        near, far = upright.points[[-1, 0] if is_bottom else [0, -1]]
        beyond = near + np.outer(np.arange(_CLEAR_PX, 6 * _CLEAR_PX), near - far) / upright.length
        rows, columns = np.round(beyond).astype(int).clip(0, np.subtract(ink.rule.shape, 1)).T
        around = rows[:, None], (columns[:, None] + np.arange(-3, 4)).clip(0, ink.rule.shape[1] - 1)
        if np.mean(np.maximum(ink.rule[around], ink.trace[around]).max(axis=1) > _INKED) > 0.7:
            return True
    return False


def _is_parted(rule: Bytes, traced: NDArray[np.bool_]) -> bool:
    """By a line under a title, or between two plots."""
    ruled = cv2.dilate(((rule > 160) & ~traced).view(np.uint8), np.ones((3, 1), np.uint8))
    return bool((ruled.mean(axis=1) > 0.85).any())
