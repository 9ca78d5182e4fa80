"""Where the plots of a page are: traces that belong together, and the ruled lines around them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nervetrace.digitize._ink import Ink
from nervetrace.digitize._panels.lines import UPRIGHT, Line
from nervetrace.digitize._panels.sides import NEAR_PX, find_sides, is_corner, meets
from nervetrace.digitize._panels.strokes import GAP, NARROWEST_PX, Stroke, find_strokes, whole

# Shares of a plot's width
_APART = 0.65  # between two traces that no axis joins
_FLATTEST = 0.45  # that is the least height of a plot
_NARROWEST = 0.75  # share of its height that is the least width of one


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
            (self.top.at(column) if self.top else self.traces.top) - NEAR_PX < row
            and (self.bottom.at(column) if self.bottom else self.traces.bottom) + NEAR_PX > row
            and (self.left.at(row) if self.left else self.traces.left) < column
            and (self.right.at(row) if self.right else self.traces.right) > column
        )


def find_outlines(ink: Ink) -> list[Outline]:
    """The framed ones first, and none that lies within another."""
    levels, uprights = find_sides(ink)
    strokes = find_strokes(ink, levels, uprights)
    outlines: list[Outline] = []
    while strokes and strokes[0].width > NARROWEST_PX / 2:
        outline = _around(whole(ink, strokes[0], strokes, uprights), strokes, levels, uprights)
        strokes = [stroke for stroke in strokes[1:] if not outline.holds(stroke)]
        if outline.traces.width > NARROWEST_PX:
            outlines += _side_by_side(outline, uprights)
    outlines = _stacked(outlines)
    outlines.sort(key=lambda it: (not it.is_framed, -it.area))
    return [
        it
        for number, it in enumerate(outlines)
        if not any(other.holds(it.traces) for other in outlines[:number])
    ]


def _around(seed: Stroke, strokes: list[Stroke], levels: list[Line], uprights: list[Line]) -> Outline:
    reach = 1.5 * seed.width
    sides = [line for line in uprights if line.start - NEAR_PX < seed.first_row < line.stop + NEAR_PX]
    sides = [line for line in sides if line.length > 0.15 * seed.width]
    lefts = [
        line
        for line in sides
        for inset in [line.at(seed.first_row) - seed.left - NEAR_PX]
        if -reach < inset < seed.width * (GAP if any(is_corner(line, it) for it in levels) else 0.04)
    ]
    rights = [it for it in sides if -0.02 * seed.width - NEAR_PX < it.at(seed.last_row) - seed.right < reach]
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
        if line.at(middle) < min(seed.top + NEAR_PX + 0.02 * seed.width, seed.first_row - 3)
    ]
    below = [
        line
        for line in across
        if line.at(middle) > max(seed.bottom - NEAR_PX - 0.02 * seed.width, seed.first_row + 3)
    ]

    outline = Outline(seed)
    for left in lefts:
        top, bottom = (_closing(left, lines, seed) for lines in (above, below))
        # An axis runs past the start of a trace both ways, and a stimulus artefact only one way.
        is_axis = bottom or left.start + NEAR_PX < seed.first_row < left.stop - NEAR_PX
        if (top and bottom) or (is_axis and seed.left - left.at(seed.first_row) < GAP * seed.width):
            ends = [line for line in (top, bottom) if line]
            right = next((it for it in rights if ends and all(meets(it, line) for line in ends)), None)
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
    if np.abs(beyond).max() > GAP and not (abs(first - last) < 2 * NEAR_PX and 0 < beyond.max() < 1.5):
        return None
    count = max(round(last_row - first_row), 2)
    return Line(UPRIGHT, np.linspace(first_row, last_row, count), np.linspace(first, last, count))


def _closing(left: Line, lines: list[Line], seed: Stroke) -> Line | None:
    """The nearest line at which the left side ends, or that has room for a plot on either side of it."""
    for line in lines:
        row = float(line.at(left.across.mean()))
        beyond, within = (row - left.start, left.stop - row)[:: 1 if row < seed.first_row else -1]
        is_end = beyond < NEAR_PX + 0.06 * seed.width
        if meets(left, line) and (is_end or min(beyond, within) > _FLATTEST * seed.width):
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
            belongs = left.start - NEAR_PX < stroke.first_row < left.stop + NEAR_PX or gap < 0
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
            if is_open and apart < 0.04 * own.width and own.top - above.traces.bottom < 2 * GAP * own.width:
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
        full = [it for it in uprights if meets(it, outline.top) and meets(it, outline.bottom)]
        for count in range(2, int((last - first) / height / _NARROWEST) + 1):
            places = np.linspace(first, last, count + 1)
            found = [next((it for it in full if abs(it.at(row) - at) < NEAR_PX), None) for at in places]
            if all(found) and last - first > 1.9 * height:
                walls = found
    for left, right in pairwise(walls):
        traces = outline.traces
        if len(walls) > 2 and left and right:
            traces = replace(
                traces, left=float(left.at(traces.first_row)), right=float(right.at(traces.first_row))
            )
        yield replace(outline, traces=traces, left=left, right=right)
