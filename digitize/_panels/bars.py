"""Scale bars: two arms at a right angle, joined or apart."""

from dataclasses import dataclass

import cv2
import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._panels.ink import Bytes
from nervetrace.digitize._panels.patch import Patch
from nervetrace.digitize._panels.sheet import Sheet

_ARM_SHARES = 0.025, 0.6  # of the plot's width
_OVER_LETTERS = 1.25  # an upright arm is this much taller than the letters near it, which L and T are not
_BARE = 0.65  # the arms hold at least this share of the bar's ink; the rest is serifs or a touching label


@dataclass(frozen=True, eq=False)
class Bar:
    """The ends of each arm, in pixels of the page."""

    upright_px: Floats
    level_px: Floats
    joined: bool

    @property
    def ends_px(self) -> Floats:
        return np.vstack([self.upright_px, self.level_px])


def find_bars(sheet: Sheet, plot_width: float) -> list[Bar]:
    """The joined bars of a sheet, or where there are none, its pairs of lone arms."""
    labels, boxes = sheet.blots
    shortest, longest = max(_ARM_SHARES[0] * plot_width, 10), _ARM_SHARES[1] * plot_width
    sizes, centres = boxes[:, 2:4].max(axis=1), boxes[:, :2] + boxes[:, 2:4] / 2
    joined = []
    uprights: list[Floats] = []
    levels: list[Floats] = []
    for label in 1 + np.flatnonzero((sizes[1:] >= shortest) & (sizes[1:] <= longest)):
        left, top, width, height, area = boxes[label]
        near = sheet.letters & (np.abs(centres - centres[label]).max(axis=1) < 2.5 * sizes[label])
        near[label] = False
        if not near.any():  # a bar has its labels
            continue
        least = max(shortest, _OVER_LETTERS * np.percentile(boxes[near, 3], 75))
        if sizes[label] < least:
            continue
        own = (labels[top : top + height, left : left + width] == label).view(np.uint8)
        (upright, upright_area), (level, level_area) = _arm(own.T, least), _arm(own, 0.8 * least)
        if upright_area + level_area < _BARE * area:
            continue
        arms = [sheet.to_page(ends + np.array([top, left])) for ends in (upright[:, ::-1], level)]
        if upright_area and level_area:
            joined.append(Bar(arms[0], arms[1], joined=True))
        else:
            (uprights if upright_area else levels).append(arms[0 if upright_area else 1])
    if joined or not uprights:
        return joined
    nearest = [min(uprights, key=lambda arm: np.hypot(*(arm - level).mean(axis=0))) for level in levels]
    return [Bar(upright, level, joined=False) for upright, level in zip(nearest, levels, strict=True)]


def _arm(own: Bytes, least: float) -> tuple[Floats, int]:
    """The ends and the area of a blot's one thin level line. The area is 0 if there is none."""
    thick = cv2.dilate(np.ascontiguousarray(own), np.ones((2, 1), np.uint8))
    length = int(max(least, 0.5 * own.shape[1])) | 1
    line = cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones((1, length), np.uint8), borderValue=0) & own
    rows, columns = np.nonzero(line)
    if not len(rows) or np.ptp(rows) > 1 + 0.2 * np.ptp(columns):
        return np.zeros((2, 2)), 0
    return np.array([(rows.mean(), columns.min()), (rows.mean(), columns.max())]), len(rows)


def measure_bar(patch: Patch, bar: Bar, sweep_px: float) -> tuple[float, float]:
    """The length of the upright and the level arm, in pixels.

    A pen may overshoot a free end by anything up to half its width. Where some such overshoot makes the
    sweep a whole number of bars, that is the one.
    """
    arms = bar.upright_px, bar.level_px
    lengths, free_ends, pens = [], [], []
    for arm, other in (arms, arms[::-1]):
        way = (arm[1] - arm[0]) / np.hypot(*(arm[1] - arm[0]))
        crossing = (other.mean(axis=0) - arm.mean(axis=0)) @ way
        ends, pen = _inked_ends(patch, arm, way, crossing if bar.joined else np.nan)
        at_corner = bar.joined & (np.abs(ends - crossing) < 1.5 * pen)
        lengths.append(float(np.ptp(np.where(at_corner, crossing, ends))))
        free_ends.append(2 - int(at_corner.sum()))
        pens.append(pen)
    pen = float(np.mean(pens))
    whole = max(round(sweep_px / (lengths[1] - free_ends[1] * pen / 4)), 1)
    overshoot = (whole * lengths[1] - sweep_px) / (whole * max(free_ends[1], 1) - 0.5)
    if not -0.15 * pen < overshoot < 0.7 * pen:
        overshoot = pen / 4
    return lengths[0] - free_ends[0] * overshoot, lengths[1] - free_ends[1] * overshoot


def _inked_ends(patch: Patch, arm: Floats, way: Floats, crossing: float) -> tuple[Floats, float]:
    """Where the ink of an arm falls to half, measured from its middle, and the width of the pen."""
    step, length = patch.factor / 8, np.hypot(*(arm[1] - arm[0]))
    middle, side = arm.mean(axis=0)[None], np.array([way[1], -way[0]])
    reach = int(length / 2 / step) + 40
    along = patch.profiles(middle, step * way, side, reach)[0]
    inked = np.flatnonzero(along >= np.median(along[40:-40]) / 2)
    across = patch.profiles(middle, step * side, 0.5 * length * way, 48)[0]
    pen = step * np.sum(across >= across.max() / 2)
    places = (inked - reach) * step
    ends = places[[0, -1]] + np.array([-0.5, 0.5]) * step
    # Broken ink on the far side of the other arm is a label that touches the bar.
    spans = np.abs(ends - crossing)
    solid = step * np.array([np.sum(places < crossing), np.sum(places > crossing)]) / (spans + 1e-9)
    if ends[0] < crossing < ends[1] and solid.min() < _BARE < solid.max():
        ends[solid.argmin()] = crossing
    return ends, float(pen)
