"""Where the plots of a page are: trace ink that belongs together, and the ruled lines around it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import cv2
import numpy as np
from skimage.measure import regionprops

from nervetrace.digitize._ink import Ink, strongest, unbroken
from nervetrace.digitize._panels.lines import LEVEL, UPRIGHT, Line, find_lines

_NARROWEST_PX = 60
_DRIFT_PX = 30  # of a trace's level tail
_SHORTEST_PX = 25
_RULED, _SURE = 60, 135  # of 255: along a whole line, and over a whole stroke
_WAVY = 0.2  # slanting ink for each pixel of a stroke's width
_LOWEST_PX = 24  # of a plain response
_PLUMB_PX = 250
_NEAR_PX = 7  # lines this close meet
# Shares of a plot's width
_GAP = 0.15  # that a hole or a label may cut out of a trace
_APART = 0.65  # between two traces that no axis joins
_FLATTEST = 0.45  # that is the least height of a plot
_NARROWEST = 0.75  # share of its height that is the least width of one


@dataclass(frozen=True)
class Stroke:
    """A connected piece of trace ink."""

    top: float
    left: float
    bottom: float
    right: float
    first_row: float  # where it rests, near its start
    last_row: float
    is_wavy: bool = True  # otherwise it may as well be a ruled line

    @property
    def width(self) -> float:
        return self.right - self.left

    def joined(self, other: "Stroke") -> "Stroke":
        first, last = (
            (self if self.left <= other.left else other),
            (self if self.right >= other.right else other),
        )
        top, bottom = min(self.top, other.top), max(self.bottom, other.bottom)
        return Stroke(
            top, first.left, bottom, last.right, first.first_row, last.last_row, self.is_wavy or other.is_wavy
        )


@dataclass(frozen=True, eq=False)
class Outline:
    """The traces of one plot, and whichever sides of a frame they have."""

    traces: Stroke
    top: Line | None = None
    left: Line | None = None
    bottom: Line | None = None
    right: Line | None = None
    room: tuple[float, float] = (-np.inf, np.inf)  # the rows between which its grid may lie

    @property
    def is_framed(self) -> bool:
        return all((self.top, self.left, self.bottom, self.right))

    @property
    def area(self) -> float:
        height = self.left.length if self.left else self.traces.bottom - self.traces.top
        return height * self.traces.width

    def holds(self, stroke: Stroke) -> bool:
        row, column = (stroke.top + stroke.bottom) / 2, (stroke.left + stroke.right) / 2
        return bool(
            (self.top.at(column) if self.top else self.traces.top) - _NEAR_PX < row
            and (self.bottom.at(column) if self.bottom else self.traces.bottom) + _NEAR_PX > row
            and (self.left.at(row) if self.left else self.traces.left) < column
            and (self.right.at(row) if self.right else self.traces.right) > column
        )


def find_outlines(ink: Ink) -> list[Outline]:
    """The framed ones first, and none that lies within another."""
    levels, uprights = _ruled_lines(ink)
    strokes = _strokes(ink, levels, uprights)
    outlines: list[Outline] = []
    while strokes and strokes[0].width > _NARROWEST_PX / 2:
        outline = _around(_whole(ink, strokes[0], strokes, uprights), strokes, levels, uprights)
        strokes = [stroke for stroke in strokes[1:] if not outline.holds(stroke)]
        if outline.traces.width > _NARROWEST_PX:
            outlines += _side_by_side(outline, uprights)
    outlines = _stacked(outlines)
    outlines.sort(key=lambda it: (not it.is_framed, -it.area))
    return [
        it
        for number, it in enumerate(outlines)
        if not any(other.holds(it.traces) for other in outlines[:number])
    ]


def _ruled_lines(ink: Ink) -> tuple[list[Line], list[Line]]:
    """Level and upright ones. A long line counts as a whole, though parts of it may pass for other ink."""
    ruled = cv2.add(ink.rule, ink.bar)
    straight, others = (
        cv2.add(ruled, ink.trace),
        strongest(ruled, ink.trace, ink.grid, ink.marker, ink.text, ink.cover),
    )
    levels, uprights = (
        [
            line
            for line in find_lines(straight, way, shortest_px=_SHORTEST_PX, under=others)
            if line.is_straight
        ]
        for way in (LEVEL, UPRIGHT)
    )
    levels += find_lines(ruled, LEVEL, shortest_px=_SHORTEST_PX, under=others)
    uprights += find_lines(ruled, UPRIGHT, shortest_px=_SHORTEST_PX, under=others)
    levels, uprights = _distinct(levels), _distinct(uprights)
    uprights = [
        it
        for it in uprights
        if it.mean(ruled) > _RULED or _is_plumb(it) or sum(_ends_at(it, level) for level in levels) > 1
    ]
    levels = [
        it for it in levels if it.mean(ruled) > _RULED or sum(_ends_at(side, it) for side in uprights) > 1
    ]
    return [line for line in levels if not _is_streak(line, uprights, ink.rule.shape[1])], uprights


def _is_plumb(upright: Line) -> bool:
    """Longer and more upright than any flank of a response."""
    return (
        upright.length > _PLUMB_PX
        and float(np.ptp(np.quantile(upright.across, [0.1, 0.9]))) < upright.length / 60
    )


def _ends_at(upright: Line, level: Line) -> bool:
    gaps = np.abs(upright.points[[0, -1], None] - level.points[[0, -1]]).max(axis=-1)
    return bool(gaps.min() < 2 * _NEAR_PX and level.length > upright.length / 2)


def _distinct(lines: list[Line]) -> list[Line]:
    """The longest of those that lie on each other."""
    kept: list[Line] = []
    for line in sorted(lines, key=lambda it: -it.length):
        middle = (line.start + line.stop) / 2
        if not any(it.start < middle < it.stop and abs(it.at(middle) - line.at(middle)) < 3 for it in kept):
            kept.append(line)
    return kept


def _strokes(ink: Ink, levels: list[Line], uprights: list[Line]) -> list[Stroke]:
    curves = cv2.add(ink.trace, unbroken(ink.dashed))
    sides = [it for it in levels if any(_ends_at(side, it) for side in uprights)]
    sides += [
        it
        for it in uprights
        if (_is_plumb(it) and it.mean(ink.trace) > 90) or any(_ends_at(it, level) for level in sides)
    ]
    cv2.polylines(curves, [np.int32(np.round(it.points[:, ::-1])) for it in sides], False, 0, 5)
    inked = (curves > 90).view(np.uint8)
    straight = [
        cv2.morphologyEx(inked, cv2.MORPH_OPEN, np.ones(size, np.uint8)) for size in ((1, 15), (25, 1))
    ]
    slanting = inked > cv2.dilate(cv2.max(*straight), np.ones((3, 3), np.uint8))
    found = []
    for region in regionprops(cv2.connectedComponents(inked)[1], curves):
        top, left, bottom, right = region.bbox
        width, own = right - left, region.image
        if (
            width > 8
            and region.intensity_mean > _SURE
            and (width < _NARROWEST_PX or bottom - top < 5 * width)
        ):
            first, last = (
                top + int(it.sum(axis=1).argmax()) for it in (own[:, : width // 8 + 1], own[:, -width // 8 :])
            )
            right -= 1
            if width > _NARROWEST_PX:
                last, right = _run_on(ink, top + round(np.flatnonzero(own[:, -1]).mean()), right)
            is_wavy = (
                width > _NARROWEST_PX
                and bottom - top > _LOWEST_PX
                and np.sum(slanting[region.slice] & own) > _WAVY * width
            )
            found.append(Stroke(top, left, bottom - 1, right, first, last, bool(is_wavy)))
    return sorted(found, key=lambda it: (it.is_wavy, it.width), reverse=True)[:600]


def _run_on(ink: Ink, row: int, column: int) -> tuple[int, int]:
    """Where a stroke's ink ends. Far from its response, a level trace looks like any ruled line."""
    top = max(row - _DRIFT_PX, 0)
    window = np.s_[top : row + _DRIFT_PX + 1, column:]
    band = ink.darkness[window] * (ink.text[window] < 128)
    walls = np.flatnonzero((cv2.max(ink.rule[window], ink.trace[window]) > 100).mean(axis=0) > 0.8)
    band = band[:, : walls.min(initial=band.shape[1]) + 1]
    row, least, last = row - top, band[max(row - top - 2, 0) : row - top + 3, 0].max() / 2, 0
    for step, cut in enumerate(band.T.tolist()):
        best = max(
            range(max(row - 1, 0), min(row + 2, len(cut))), key=lambda at: cut[at] - 20 * abs(at - row)
        )
        if cut[best] > least:
            row, last = best, step
        elif step > last + 2:
            break
    return top + row, column + last


def _is_streak(line: Line, uprights: list[Line], width: int) -> bool:
    """Folds and dirty glass run across the whole sheet, and no side of a frame ends at them."""
    ends = [
        end for it in uprights for end in (it.start, it.stop) if abs(line.at(it.at(end)) - end) < _NEAR_PX
    ]
    return line.length > 0.93 * width and not ends


def _around(seed: Stroke, strokes: list[Stroke], levels: list[Line], uprights: list[Line]) -> Outline:
    reach = 1.5 * seed.width
    sides = [line for line in uprights if line.start - _NEAR_PX < seed.first_row < line.stop + _NEAR_PX]
    sides = [line for line in sides if line.length > 0.15 * seed.width]
    lefts = [
        line
        for line in sides
        for inset in [line.at(seed.first_row) - seed.left - _NEAR_PX]
        if -reach < inset < seed.width * (_GAP if any(_is_corner(line, it) for it in levels) else 0.04)
    ]
    rights = [it for it in sides if -0.02 * seed.width - _NEAR_PX < it.at(seed.last_row) - seed.right < reach]
    lefts.sort(key=lambda line: abs(seed.left - line.at(seed.first_row)) - 0.02 * line.length)
    rights.sort(key=lambda line: float(line.at(seed.last_row)))

    middle = (seed.left + seed.right) / 2
    across = [
        it
        for it in levels
        if it.covers(seed.left, seed.right) > 0.7 and abs(it.at(middle) - seed.first_row) < reach
    ]
    across.sort(key=lambda line: abs(line.at(middle) - seed.first_row))
    above = [
        line
        for line in across
        if line.at(middle) < min(seed.top + _NEAR_PX + 0.02 * seed.width, seed.first_row - 3)
    ]
    below = [
        line
        for line in across
        if line.at(middle) > max(seed.bottom - _NEAR_PX - 0.02 * seed.width, seed.first_row + 3)
    ]

    outline = Outline(seed)
    for left in lefts:
        top, bottom = (_closing(left, lines, seed) for lines in (above, below))
        # An axis runs past the start of a trace both ways, and a stimulus artefact only one way.
        is_axis = bottom or left.start + _NEAR_PX < seed.first_row < left.stop - _NEAR_PX
        if (top and bottom) or (is_axis and seed.left - left.at(seed.first_row) < _GAP * seed.width):
            ends = [line for line in (top, bottom) if line]
            right = next((it for it in rights if ends and all(_meets(it, line) for line in ends)), None)
            if not outline.left or (top and bottom):
                outline = Outline(seed, top, left, bottom, right)
            if top and bottom:
                break
    if outline.top and outline.bottom and not outline.right:
        outline = replace(outline, right=_between_ends(outline.top, outline.bottom, seed))
    return _with_fellows(outline, strokes, above, below)


def _between_ends(top: Line, bottom: Line, seed: Stroke) -> Line | None:
    """The right side of a frame, where the ends of its top and its bottom say that it must be."""
    (first_row, first), (last_row, last) = top.points[-1], bottom.points[-1]
    beyond = (np.array([first, last]) - seed.right) / seed.width
    if np.abs(beyond).max() > _GAP and not (abs(first - last) < 2 * _NEAR_PX and 0 < beyond.max() < 1.5):
        return None
    count = max(round(last_row - first_row), 2)
    return Line(UPRIGHT, np.linspace(first_row, last_row, count), np.linspace(first, last, count))


def _whole(ink: Ink, seed: Stroke, strokes: list[Stroke], uprights: list[Line]) -> Stroke:
    """A trace with its pieces beyond each gap."""
    while True:
        pairs = (sorted([seed, other], key=lambda stroke: stroke.left) for other in strokes)
        found = next((pair for pair in pairs if _goes_on(ink, pair[0], pair[1], uprights)), None)
        if not found:
            return seed
        seed = found[0].joined(found[1])


def _goes_on(ink: Ink, first: Stroke, last: Stroke, uprights: list[Line]) -> bool:
    """Two lines in a gap part two frames. So does one, unless the trace runs up to it or a label hides it."""
    gap, reach = last.left - first.right, _GAP * (last.right - first.left)
    drop = max(last.top - first.bottom, first.top - last.bottom)
    if min(last.right - first.right, last.left - first.left) < 3 or max(abs(gap), drop) > reach:
        return False
    if gap > reach / 2 and min(first.width, last.width) > 2 * reach:  # they are two plots with no axis
        return False
    row = round((first.last_row + last.first_row) / 2)
    walls = sum(
        it.start < row < it.stop and first.right - _NEAR_PX < it.at(row) < last.left + _NEAR_PX
        for it in uprights
    )
    # Sweeps jump where the gain changes, but then waves follow.
    is_level = abs(first.last_row - last.first_row) < 8 + 0.03 * first.width or drop < -0.1 * last.width
    label = ink.text[max(row - 5, 0) : row + 6, round(first.right) : round(last.left)]
    is_hidden = first.width < 2 * reach and drop < 0 and label.max(initial=0) > 128
    return not walls or (walls == 1 and ((gap <= _NEAR_PX and is_level) or is_hidden))


def _meets(upright: Line, level: Line) -> bool:
    row = float(level.at(upright.across.mean()))
    column, slack = float(upright.at(row)), _NEAR_PX + 0.06 * min(upright.length, level.length)
    return (
        upright.start - slack < row < upright.stop + slack
        and level.start - slack < column < level.stop + slack
    )


def _is_corner(upright: Line, level: Line) -> bool:
    """Whether a long line starts at one end of an upright one."""
    return _ends_at(upright, level) and abs(float(upright.at(level.across[0])) - level.start) < 2 * _NEAR_PX


def _closing(left: Line, lines: list[Line], seed: Stroke) -> Line | None:
    """The nearest line at which the left side ends, or that has room for a plot on either side of it."""
    for line in lines:
        row = float(line.at(left.across.mean()))
        beyond, within = (row - left.start, left.stop - row)[:: 1 if row < seed.first_row else -1]
        is_end = beyond < _NEAR_PX + 0.06 * seed.width
        if _meets(left, line) and (is_end or min(beyond, within) > _FLATTEST * seed.width):
            return line
    return None


def _with_fellows(outline: Outline, strokes: list[Stroke], above: list[Line], below: list[Line]) -> Outline:
    """Take in the traces above and below: those in the frame, on the axis, or else starting in line."""
    traces, left = outline.traces, outline.left
    middle = (traces.left + traces.right) / 2
    first, last = (
        float(lines[0].at(middle)) if lines and (wall or not left) else beyond
        for wall, others, beyond in ((outline.top, above, -np.inf), (outline.bottom, below, np.inf))
        for lines in [[wall] if wall else others]
    )
    waiting = [it for it in strokes if first < it.first_row < last]
    for stroke in sorted(waiting, key=lambda it: abs(it.first_row - traces.first_row)):
        shared = min(stroke.right, traces.right) - max(stroke.left, traces.left)
        gap = max(stroke.top - traces.bottom, traces.top - stroke.bottom)
        if left:
            belongs = left.start - _NEAR_PX < stroke.first_row < left.stop + _NEAR_PX or gap < 0
        else:
            belongs = gap < 0 or (gap < _APART * traces.width and stroke.width > 0.3 * traces.width)
        belongs &= (
            not outline.right or stroke.right < float(outline.right.at(stroke.last_row)) + 0.05 * traces.width
        )
        if belongs and shared > 0.6 * min(stroke.width, traces.width) and stroke.width > 0.08 * traces.width:
            traces = traces.joined(stroke)
    return replace(outline, traces=replace(traces, is_wavy=outline.traces.is_wavy), room=(first, last))


def _stacked(outlines: list[Outline]) -> list[Outline]:
    """Join those with no frame that lie close above each other, unless each has an axis of its own."""
    joined: list[Outline] = []
    for outline in sorted(outlines, key=lambda it: it.traces.top):
        own = outline.traces
        for number, above in enumerate(joined):
            apart = np.abs([own.left - above.traces.left, own.right - above.traces.right]).max()
            is_open = not (above.bottom or outline.top or (above.left and outline.left))
            if is_open and apart < 0.04 * own.width and own.top - above.traces.bottom < 2 * _GAP * own.width:
                joined[number] = Outline(above.traces.joined(own), room=(above.room[0], outline.room[1]))
                break
        else:
            joined.append(outline)
    return joined


def _side_by_side(outline: Outline, uprights: list[Line]) -> Iterator[Outline]:
    """Plots may share the sides of their frames. Unlike cursors, those are evenly spaced."""
    walls = [outline.left, outline.right]
    if outline.top and outline.left and outline.bottom and outline.right:
        row, column = outline.traces.first_row, outline.traces.left
        first, last = float(outline.left.at(row)), float(outline.right.at(row))
        height = float(outline.bottom.at(column) - outline.top.at(column))
        full = [it for it in uprights if _meets(it, outline.top) and _meets(it, outline.bottom)]
        for count in range(2, int((last - first) / height / _NARROWEST) + 1):
            places = np.linspace(first, last, count + 1)
            found = [next((it for it in full if abs(it.at(row) - at) < _NEAR_PX), None) for at in places]
            if all(found) and last - first > 1.9 * height:
                walls = found
    for left, right in pairwise(walls):
        traces = outline.traces
        if len(walls) > 2 and left and right:
            traces = replace(
                traces, left=float(left.at(traces.first_row)), right=float(right.at(traces.first_row))
            )
        yield replace(outline, traces=traces, left=left, right=right)
