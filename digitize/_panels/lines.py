"""Straight stretches of ink, level or upright: the sides of frames, axes, cursors and scale bars."""

from dataclasses import dataclass
from functools import cached_property
from statistics import median

import cv2
import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import Floats
from nervetrace.digitize._ink import Bytes
from nervetrace.digitize._patches import Patches
from nervetrace.digitize._profiles import quantile

LEVEL, UPRIGHT = 0, 1  # the coordinate of (row, column) that stays about the same along a line

_SLANT_PX = 5  # over the shortest length, a line may stray this far
_IN_LINE_PX = 3.5
_GAP_PX = 5
_INKED = 85  # of 255


@dataclass(frozen=True, eq=False)
class Line:
    way: int
    along: Floats  # rising, a pixel apart or with gaps
    across: Floats

    @property
    def start(self) -> float:
        return float(self.along[0])

    @property
    def stop(self) -> float:
        return float(self.along[-1])

    @property
    def length(self) -> float:
        return self.stop - self.start

    @cached_property
    def points(self) -> Floats:
        return np.column_stack([self.across, self.along][:: -1 if self.way == UPRIGHT else 1])

    @cached_property
    def _misfit(self) -> Floats:
        """How far each point lies from a gentle curve through them all."""
        return np.abs(self.across - np.polyval(np.polyfit(self.along, self.across, 2), self.along))

    @property
    def is_straight(self) -> bool:
        """As the side of a frame is, even on bent paper, and a trace with a response is not."""
        return bool(self.length > 60 and quantile(self._misfit, 0.8) < 1.5 + self.length / 400)

    @property
    def bow(self) -> float:
        """How far the middle of a smooth one lies from its chord."""
        return abs(np.polyfit(self.along, self.across, 2)[0]) * self.length**2 / 4 * (not self.has_bump)

    @property
    def has_bump(self) -> bool:
        """Whether it leaves its course somewhere, as a trace with a small response does."""
        return bool(
            quantile(self._misfit, 0.97) > 2 + self.length / 400 or len(self.along) < 0.9 * self.length
        )

    def mean(self, layer: Bytes) -> float:
        return float(layer[tuple(np.round(self.points).astype(int).T)].mean())

    def at(self, along: ArrayLike) -> Floats:
        return np.interp(np.asarray(along, float), self.along, self.across)

    def covers(self, first: float, last: float) -> float:
        """The share of a stretch that it runs along."""
        return (min(self.stop, last) - max(self.start, first)) / max(last - first, 1)

    def ends(self, first: float = -np.inf, last: float = np.inf) -> Floats:
        """The (row, column) of both ends of the straight line that fits a stretch of it."""
        kept = (self.along >= first) & (self.along <= last)
        along, across = (part[kept] if kept.sum() > 4 else part for part in (self.along, self.across))
        weights = np.ones(len(along))
        for _ in range(3):  # ticks and stimulus artefacts thicken it on one side
            fitted = _straight_fit(along, across, weights)
            weights = 1 / (1 + (across - fitted) ** 2) ** 2
        points = np.column_stack([fitted, along])[[0, -1]]
        return points[:, ::-1] if self.way == UPRIGHT else points


def _straight_fit(x: Floats, y: Floats, weights: Floats) -> Floats:
    """The values of the straight line that fits best. NumPy's polyfit takes five times as long."""
    shares = weights / weights.sum()
    x = x - shares @ x
    return shares @ y + x * (shares @ (x * y)) / (shares @ (x * x))


def find_lines(layer: Bytes, way: int, *, shortest_px: int, under: Bytes | None = None) -> list[Line]:
    """The lines of one kind of ink. They run on across small gaps, and `under` other ink."""
    under = layer if under is None else under
    layer, under = (cv2.transpose(layer), under.T) if way == UPRIGHT else (layer, under)
    inked = (layer > _INKED).view(np.uint8)
    broad = cv2.dilate(inked, np.ones((_SLANT_PX - 2, 1), np.uint8))
    long = cv2.morphologyEx(broad, cv2.MORPH_OPEN, np.ones((1, shortest_px | 1), np.uint8), borderValue=0)
    patches = Patches.of(long.view(np.bool_))
    lines: list[Line] = []
    for number in np.argsort(patches.boxes[:, 1]):
        window, own = patches.cut_out(number)
        rows, columns = (np.arange(it.start, it.stop, dtype=float) for it in window)
        weights = own * (layer[window] + 1.0) ** 2
        line = Line(way, columns, rows @ weights / weights.sum(axis=0))
        before = next((it for it in lines if _leads_to(it, line, under)), None)
        if before:
            lines.remove(before)
            new = line.along > before.stop
            line = Line(way, np.r_[before.along, line.along[new]], np.r_[before.across, line.across[new]])
        lines.append(line)
    return lines


def _leads_to(first: Line, second: Line, under: Bytes) -> bool:
    gap = second.start - first.stop
    if (
        gap < -_GAP_PX * 4
        or second.stop <= first.stop
        or abs(first.across[-1] - second.across[0]) > 12 + gap / 30
    ):
        return False
    ends = [median(part.tolist()) for part in (first.across[-20:], second.across[:20])]
    if abs(ends[0] - ends[1]) >= _IN_LINE_PX + gap / 30:
        return False
    along = np.arange(first.stop + 1, second.start).astype(int)
    across = np.round(np.linspace(ends[0], ends[1], len(along))).astype(int) + np.arange(-2, 3)[:, None]
    bare = np.sum(under[across.clip(0, len(under) - 1), along].max(axis=0) < _INKED)
    return bool(bare <= _GAP_PX)
