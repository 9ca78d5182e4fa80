"""Where a grid ends: at a frame, where its crossing lines stop, or where its traces do."""

from dataclasses import dataclass

import cv2
import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._panels.ink import Bytes
from nervetrace.digitize._panels.lattice import Comb, peaks_of, ridges
from nervetrace.digitize._panels.sheet import between

_SOLID = 0.8  # a frame is inked over at least this share of its length
_FURTHEST_DIV = 2.3  # from the last line to the edge: one line between them may be hidden


@dataclass(frozen=True, eq=False)
class Axis:
    """Places on the sheet along one direction."""

    lines: Comb
    edges: tuple[float, float]
    framed: tuple[bool, bool]


class Lines:
    """Lines that run along the rows of `ink`, crossed by `others`. Transposed ink makes them columns."""

    def __init__(self, ink: Bytes, grain: float, comb: Comb, others: Comb) -> None:
        self._ink, self._grain, self._others, self.comb = ink, grain, others, comb
        places = others.places + np.array([[0], [0.37]]) * others.pitch  # on the lines, and beside them
        near = np.clip(np.round(places).astype(int) + np.arange(-2, 3)[:, None, None], 0, ink.shape[1] - 1)
        on, beside = np.ascontiguousarray(ink.T[near]).max(axis=0).astype(np.int32)
        self._sums = np.pad((on - beside).cumsum(axis=1), ((0, 0), (1, 0)))
        usual = np.median(self._crossing(comb.places[:-1] + comb.pitch / 5, 0.6 * comb.pitch))
        self._usual = float(usual) if usual > 0.4 * comb.height else 0.0  # 0 if only crossings are marked

    def _crossing(self, starts: Floats, length: float) -> Floats:
        """The ink of a typical crossing line over a stretch from each start."""
        ends = np.sort([starts, starts + length], axis=0) + np.array([[2.5], [-1.5]])
        first, last = np.clip(ends, 0, self._sums.shape[1] - 1).astype(int)
        return np.median(self._sums[:, last] - self._sums[:, first], axis=0) / np.maximum(last - first, 1)

    def keep_joined(self, span: tuple[int, int]) -> None:
        """Beyond a stroke, stop where the crossing lines do: a neighbour may be in step by chance."""
        comb = self.comb
        halves = self._crossing(comb.halfway()[:-1], comb.pitch / 2).reshape(-1, 2)
        breaks = np.flatnonzero((halves.min(axis=1) < 0.15 * self._usual) & (self._usual > 0))
        middles = comb.halfway()[1::2]
        first = max((index + 1 for index in breaks if middles[index] < span[0]), default=0)
        last = min((index for index in breaks if middles[index] > span[1]), default=len(halves))
        # A far heavier line at either end is a frame, which is found as an edge, or else a stranger.
        weights = comb.heights[first : last + 1] / comb.height
        like = first + np.flatnonzero((weights > 0.2) & (weights < 3))
        if len(like) > 2:
            self.comb = comb.part(slice(like[0], like[-1] + 1))

    def along_time(self, span: tuple[int, int]) -> Axis:
        """The edges of columns, which a trace with this span runs through."""
        rules = self._rules()
        comb = _without_text(self.comb, rules)
        # Panels may share a side. A rule at which the trace stops is that side, if the grid has few rules.
        walls = [rules[np.abs(rules - end) < 0.2 * comb.pitch] for end in span]
        is_solid = len(rules) >= len(comb.places) / 2
        if not is_solid:
            inside = (comb.places > max(walls[0], default=-np.inf) + 3) & (
                comb.places < min(walls[1], default=np.inf) - 3
            )
            if inside.sum() > 2:
                comb = comb.part(slice(inside.argmax(), inside.argmax() + inside.sum()))
        edges = []
        for line, step, end, wall in zip(
            comb.places[[0, -1]], (-comb.pitch, comb.pitch), span, walls, strict=True
        ):
            drawn = (end - line) / step
            carried = self._carried(line, step)
            # Any line of a solid grid may break a stroke. If the rows stop a division on, that is the side.
            is_broken = is_solid and carried == 1 and drawn < 0.3
            if len(wall) and -0.3 < drawn < _FURTHEST_DIV and not is_broken:
                carried = drawn
            reach, framed = self._reach((rules - line) / step, carried, drawn)
            edges.append((float(line + reach * step), framed))
        return Axis(comb, *zip(*edges, strict=True))

    def upright(self, span: tuple[int, int], sides: Floats) -> Axis:
        """The edges of rows, with traces over this span, and the frame's sides in these columns."""
        rules = self._rules()
        comb = _without_text(self.comb, rules)
        edges = []
        for line, step, end in zip(comb.places[[0, -1]], (-comb.pitch, comb.pitch), span, strict=True):
            reach, framed = self._reach(
                (rules - line) / step, self._carried(line, step), self._run(sides, line, step)
            )
            if not framed:  # take in every peak
                reach = max(reach, min(np.ceil((end - line) / step - 0.1), reach + 4))
            edges.append((float(line + reach * step), framed))
        return Axis(comb, *zip(*edges, strict=True))

    def _rules(self) -> Floats:
        """The places of the solid lines among and around the comb's."""
        comb = self.comb
        near = between(comb.places[0] - 2.5 * comb.pitch, comb.places[-1] + 2.5 * comb.pitch)
        across = between(*self._others.places[[0, -1]])
        window = np.ascontiguousarray(self._ink[near, across.start : across.stop : 3])
        nearby = cv2.dilate(window, np.ones((max(3, int(0.1 * comb.pitch)) | 1, 1), np.uint8))
        rules = peaks_of(ridges(np.pad(window.mean(axis=1), 8), 15))[0] - 8
        lines = nearby[np.clip(np.round(rules).astype(int), 0, len(nearby) - 1)]
        covered = (lines > np.maximum(self._grain, 0.4 * lines.mean(axis=1, keepdims=True))).mean(axis=1)
        return near.start + rules[covered > _SOLID]

    def _carried(self, line: float, step: float) -> float:
        """How many divisions beyond a line the crossing lines run. Marks at crossings stop one short."""
        if not self._usual:
            return 1.0
        inked = self._crossing(line + step * np.arange(0, 2, 0.5), step / 2) >= 0.4 * self._usual
        return 0.5 * float(np.cumprod(inked).sum())

    def _run(self, sides: Floats, line: float, step: float) -> float:
        """How many divisions beyond a line the sides of the frame end. NaN if they are missing or run on."""
        rows = np.round(line + step * np.arange(0, _FURTHEST_DIV + 0.1, 0.05)).astype(int)
        columns = np.round(sides).astype(int)[:, None] + np.arange(-3, 4)
        ink = self._ink[rows.clip(0, len(self._ink) - 1)][:, columns.clip(0, self._ink.shape[1] - 1)]
        gaps = np.flatnonzero(
            np.convolve((ink.max(axis=2) > self._grain).all(axis=1), np.ones(3), "valid") == 0
        )
        return 0.05 * float(gaps[0]) if len(gaps) else np.nan

    def _reach(self, rules: Floats, carried: float, drawn: float) -> tuple[float, bool]:
        """How many divisions beyond the last line the edge lies, and whether a frame marks it.

        The crossing lines run on for `carried` divisions, and the trace or the frame for `drawn`.
        """
        bare = not self._usual
        if -0.3 < drawn < _FURTHEST_DIV and (
            bare or (drawn > carried and np.any(np.abs(rules - drawn) < 0.15))
        ):
            carried = drawn
        close = rules[
            (rules > -0.1) & (np.abs(rules - carried) < (1.1 if bare and np.isnan(drawn) else 0.55))
        ]
        if len(close):
            return float(close[np.argmin(np.abs(close - carried) + np.abs(close - np.round(close)))]), True
        if not bare and carried % 1 == 0 and drawn > carried:  # a label touches the trace
            return carried, False
        return drawn if abs(drawn - carried) < 0.6 else carried, False


def _without_text(comb: Comb, rules: Floats) -> Comb:
    """Just outside the frame of a solid grid, a title or the axis's numbers may be in step with its lines."""
    solid = np.abs(comb.places[:, None] - rules).min(axis=1, initial=np.inf) < 0.06 * comb.pitch
    if len(solid) < 5 or solid[1:-1].mean() < 0.7:
        return comb
    first, last = (
        not solid[end] and np.any(np.abs(rules - comb.places[[end, inner]].mean()) < 0.42 * comb.pitch)
        for end, inner in ((0, 1), (-1, -2))
    )
    return comb.part(slice(int(first), len(solid) - int(last)))
