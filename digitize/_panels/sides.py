"""The ruled lines that may be the sides of plots, and where they meet."""

import cv2
import numpy as np

from nervetrace.digitize._ink import Ink, strongest
from nervetrace.digitize._panels.lines import LEVEL, UPRIGHT, Line, find_lines

NEAR_PX = 7  # lines this close meet

_SHORTEST_PX = 25
_RULED = 60  # of 255, along a whole line
_PLUMB_PX = 250


def find_sides(ink: Ink) -> tuple[list[Line], list[Line]]:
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
        if it.mean(ruled) > _RULED or is_plumb(it) or sum(ends_at(it, level) for level in levels) > 1
    ]
    levels = [
        it for it in levels if it.mean(ruled) > _RULED or sum(ends_at(side, it) for side in uprights) > 1
    ]
    levels = [it for it in levels if not (it.mean(ink.trace) > it.mean(ruled) and it.has_bump)]
    return [line for line in levels if not _is_streak(line, uprights, ink.rule.shape[1])], uprights


def is_plumb(upright: Line) -> bool:
    """Longer and more upright than any flank of a response."""
    return (
        upright.length > _PLUMB_PX
        and float(np.ptp(np.quantile(upright.across, [0.1, 0.9]))) < upright.length / 60
    )


def ends_at(upright: Line, level: Line) -> bool:
    gaps = np.abs(upright.points[[0, -1], None] - level.points[[0, -1]]).max(axis=-1)
    return bool(gaps.min() < 2 * NEAR_PX and level.length > upright.length / 2)


def meets(upright: Line, level: Line) -> bool:
    row = float(level.at(upright.across.mean()))
    column, slack = float(upright.at(row)), NEAR_PX + 0.06 * min(upright.length, level.length)
    return (
        upright.start - slack < row < upright.stop + slack
        and level.start - slack < column < level.stop + slack
    )


def is_corner(upright: Line, level: Line) -> bool:
    """Whether a long line starts at one end of an upright one."""
    return ends_at(upright, level) and abs(float(upright.at(level.across[0])) - level.start) < 2 * NEAR_PX


def _distinct(lines: list[Line]) -> list[Line]:
    """The longest of those that lie on each other."""
    kept: list[Line] = []
    for line in sorted(lines, key=lambda it: -it.length):
        middle = (line.start + line.stop) / 2
        if not any(it.start < middle < it.stop and abs(it.at(middle) - line.at(middle)) < 3 for it in kept):
            kept.append(line)
    return kept


def _is_streak(line: Line, uprights: list[Line], width: int) -> bool:
    """Folds and dirty glass run across the whole sheet, and no side of a frame ends at them."""
    ends = [end for it in uprights for end in (it.start, it.stop) if abs(line.at(it.at(end)) - end) < NEAR_PX]
    return line.length > 0.93 * width and not ends
