"""The arms of scale bars, each measured and with its label."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._calibrate.scale_labels import Label, find_labels, is_round
from nervetrace.digitize._ink import Ink
from nervetrace.digitize._panels.lines import LEVEL, UPRIGHT, find_lines
from nervetrace.digitize._text.layout import Rect
from nervetrace.digitize._text.page import PageText

_SHORTEST_PX = 11
_LABEL_LINES = 3.0  # from an arm to its label
_LIKELY = 50  # of 255
_FINE = 4  # samples for each pixel, in measuring an arm


@dataclass(frozen=True, eq=False)
class Arm:
    label: Label
    rect: Rect  # along its middle, from the other arm or the tip of the ink to the tip of the ink
    pen: float  # its width
    free_ends: int

    @property
    def is_level(self) -> bool:
        return self.rect.width > self.rect.height

    def length(self, overshoot: float) -> float:
        """A pen may overshoot each free end by a share of its width, of up to a half."""
        return max(self.rect.width, self.rect.height) - self.free_ends * overshoot * self.pen


def find_arms(text: PageText, ink: Ink, paths: Sequence[Floats]) -> list[Arm]:
    """A level arm needs a time beside it, and an upright one a voltage. What lies on `paths` is none."""
    if np.count_nonzero(ink.bar > _LIKELY) < _SHORTEST_PX:
        return []
    # Alone, an arm looks like any short rule or marker. Its label then decides.
    layer = cv2.addWeighted(ink.bar, 1.5, cv2.max(ink.rule, ink.marker), 0.45, 0)
    longest = 0.6 * max(max(frame.width, frame.height) for frame in text.frames)
    rects = [
        Rect.around(text.from_page(ink.to_page(ends)))
        for way in (LEVEL, UPRIGHT)
        for line in find_lines(layer, way, shortest_px=_SHORTEST_PX)
        for ends in [line.ends()]
        if _sureness(ink, ends) > _LIKELY
    ]
    rects = [rect for rect in rects if max(rect.width, rect.height) < longest and not _is_traced(rect, paths)]
    spots = [spot for spot in text.spots if any(_is_beside(spot, rect) for rect in rects)]
    arms = []
    for label in find_labels(text, text.read(spots)):
        quantity = label.quantity
        own = [
            it
            for it in rects
            if (it.width > it.height) == (quantity.unit == "ms") and _is_beside(label.rect, it)
        ]
        if own and is_round(quantity) and quantity.role in ("bare", "division", "sweep"):
            nearest = min(own, key=lambda it: label.rect.gap(it) - 0.5 * max(it.width, it.height))
            arms.append(_measured(text, label, nearest))
    return arms


def overshoot(arms: list[Arm], sweep: float) -> float:
    """The one that makes the sweep a whole number of bars, if any does. Otherwise the middle of its range."""
    for arm in arms:
        if arm.is_level:
            whole = max(round(sweep / arm.length(0.25)), 1)
            share = (whole * arm.length(0) - sweep) / (whole * max(arm.free_ends, 1) - 0.5) / arm.pen
            if -0.15 < share < 0.7:
                return share
    return 0.25


def _is_traced(rect: Rect, paths: Sequence[Floats]) -> bool:
    xs, near = np.linspace(rect.left, rect.right, 5), 2 + 0.02 * rect.width
    return rect.width > rect.height and any(
        path[0, 1] < rect.x < path[-1, 1] and np.abs(np.interp(xs, *path.T[::-1]) - rect.y).max() < near
        for path in paths
    )


def _sureness(ink: Ink, ends: Floats) -> float:
    points = np.round(np.linspace(ends[0], ends[1], 9)).astype(int).clip(0, np.subtract(ink.bar.shape, 1))
    return float(ink.bar[tuple(points.T)].mean())


def _is_beside(label: Rect, arm: Rect) -> bool:
    line, length = min(label.height, label.width), max(arm.width, arm.height)
    aside = abs(label.x - arm.x) - label.width / 2 if arm.width > arm.height else abs(label.y - arm.y)
    is_clear = not label.grown(-0.3 * line, -0.3 * line).holds(arm) and length > line
    return is_clear and label.gap(arm) < _LABEL_LINES * line and aside < 0.5 * length + line


def _measured(text: PageText, label: Label, rough: Rect) -> Arm:
    """Its ends are where its ink falls to half, or the middle of an arm or a cap that lies across it."""
    is_level = rough.width > rough.height
    length = max(rough.width, rough.height)
    room = 8 + 0.12 * length, 8 + length  # beside it, and beyond each end, as only a part may have been found
    middle = (
        Rect(rough.y, rough.left, rough.y, rough.right)
        if is_level
        else Rect(rough.top, rough.x, rough.bottom, rough.x)
    )
    window = middle.grown(*room[:: 1 if is_level else -1])
    shape = round(_FINE * window.height), round(_FINE * window.width)
    ink = text.ink(window, shape, inked_share=0.02).astype(float) - 10
    ink, step = (ink, window.width / shape[1]) if is_level else (ink.T, window.height / shape[0])
    margin = round(room[1] / step)
    across = np.median(ink[:, margin:-margin], axis=1)
    across[np.abs(np.arange(len(across)) - len(across) / 2) > 0.3 * len(across)] = 0
    core = np.flatnonzero(across >= across.max() / 2)
    along, pen = ink[core].mean(axis=0), len(core)
    inked = along > np.median(along[margin:-margin]) / 2
    inked[margin + pen : -margin - pen] = True
    centre, ends, free = len(along) // 2, [], 0
    for sign in (-1, 1):
        run = inked[centre::sign]
        tip = int(run.argmin()) if not run.all() else len(run) - margin  # it runs on into a line of the grid
        flanks = [
            ink[np.clip(edge + side * np.arange(pen // 2 + 2, pen + 4), 0, len(ink) - 1)]
            for edge, side in ((core[0], -1), (core[-1], 1))
        ]
        last = np.arange(max(tip - 2 * pen, 0), min(tip + pen // 2, len(run)))
        crossing = np.max([flank.min(axis=0) for flank in flanks], axis=0)[centre + sign * last]
        crossing = np.where(crossing > max(crossing.max(), across.max()) / 2, crossing, 0)
        free += not crossing.any()
        ends.append(centre + 0.5 + sign * (last @ crossing / crossing.sum() if crossing.any() else tip - 0.5))
    first, last_end = (window.left if is_level else window.top) + step * np.array(ends)
    rect = Rect(rough.y, first, rough.y, last_end) if is_level else Rect(first, rough.x, last_end, rough.x)
    return Arm(label, rect, pen * step, free)
