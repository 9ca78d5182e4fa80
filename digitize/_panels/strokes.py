"""Connected trace ink, and which pieces of it are one trace."""

from dataclasses import dataclass

import cv2
import numpy as np

from nervetrace.digitize._ink import Ink, unbroken
from nervetrace.digitize._panels.lines import Line
from nervetrace.digitize._panels.sides import NEAR_PX, ends_at, is_plumb
from nervetrace.digitize._patches import Patches

NARROWEST_PX = 60  # of a plot
GAP = 0.15  # share of a plot's width that a hole or a label may cut out of a trace

_DRIFT_PX = 30  # of a trace's level tail
_SURE = 135  # of 255, over a whole stroke
_WAVY = 0.2  # slanting ink for each pixel of a stroke's width
_LOWEST_PX = 24  # of a plain response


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
        is_spike = first.bottom - first.top > 3 * first.width  # an artefact, which rests only at its end
        rest = first.last_row if is_spike else first.first_row
        return Stroke(top, first.left, bottom, last.right, rest, last.last_row, self.is_wavy or other.is_wavy)


def find_strokes(ink: Ink, levels: list[Line], uprights: list[Line]) -> list[Stroke]:
    curves = cv2.add(ink.trace, unbroken(ink.dashed))
    sides = [it for it in levels if any(ends_at(side, it) for side in uprights)]
    sides += [
        it
        for it in uprights
        if (is_plumb(it) and it.mean(ink.trace) > 90) or any(ends_at(it, level) for level in sides)
    ]
    cv2.polylines(curves, [np.int32(np.round(it.points[:, ::-1])) for it in sides], False, 0, 5)
    inked = (curves > 90).view(np.uint8)
    straight = [
        cv2.morphologyEx(inked, cv2.MORPH_OPEN, np.ones(size, np.uint8)) for size in ((1, 15), (25, 1))
    ]
    slanting = inked > cv2.dilate(cv2.max(*straight), np.ones((3, 3), np.uint8))
    patches, found = Patches.of(inked.view(np.bool_)), []
    for number in np.flatnonzero((patches.sizes[:, 1] > 8) & (patches.mean(patches.on(curves)) > _SURE)):
        (top, left, bottom, right), (window, own) = patches.boxes[number].tolist(), patches.cut_out(number)
        width = right - left
        if width < NARROWEST_PX or bottom - top < 5 * width:
            first, last = (
                top + int(it.sum(axis=1).argmax()) for it in (own[:, : width // 8 + 1], own[:, -width // 8 :])
            )
            right -= 1
            if width > NARROWEST_PX:
                last, right = _run_on(ink, top + round(np.flatnonzero(own[:, -1]).mean()), right)
            is_wavy = (
                width > NARROWEST_PX
                and bottom - top > _LOWEST_PX
                and np.sum(slanting[window] & own) > _WAVY * width
            )
            found.append(Stroke(top, left, bottom - 1, right, first, last, bool(is_wavy)))
    return sorted(found, key=lambda it: (it.is_wavy, it.width), reverse=True)[:600]


def whole(ink: Ink, seed: Stroke, strokes: list[Stroke], uprights: list[Line]) -> Stroke:
    """A trace with its pieces beyond each gap."""
    while True:
        pairs = (sorted([seed, other], key=lambda stroke: stroke.left) for other in strokes)
        found = next((pair for pair in pairs if _goes_on(ink, pair[0], pair[1], uprights)), None)
        if not found:
            return seed
        seed = found[0].joined(found[1])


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


def _goes_on(ink: Ink, first: Stroke, last: Stroke, uprights: list[Line]) -> bool:
    """Two lines in a gap part two frames. So does one, unless the trace runs up to it or a label hides it."""
    gap, reach = last.left - first.right, GAP * (last.right - first.left)
    drop = max(last.top - first.bottom, first.top - last.bottom)
    if min(last.right - first.right, last.left - first.left) < 3 or max(abs(gap), drop) > reach:
        return False
    if gap > reach / 2 and min(first.width, last.width) > 2 * reach:  # they are two plots with no axis
        return False
    row = round((first.last_row + last.first_row) / 2)
    walls = sum(
        it.start < row < it.stop and first.right - NEAR_PX < it.at(row) < last.left + NEAR_PX
        for it in uprights
    )
    # Sweeps jump where the gain changes, but then waves follow.
    is_level = abs(first.last_row - last.first_row) < 8 + 0.03 * first.width or drop < -0.1 * last.width
    label = ink.text[max(row - 5, 0) : row + 6, round(first.right) : round(last.left)]
    is_hidden = first.width < 2 * reach and drop < 0 and label.max(initial=0) > 128
    return not walls or (walls == 1 and ((gap <= NEAR_PX and is_level) or is_hidden))
