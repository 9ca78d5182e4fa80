"""The grid around a stroke, and the edges of its panel, to about a pixel."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from nervetrace.analysis._cmap import Floats
from nervetrace.digitize._panels.ink import Bytes
from nervetrace.digitize._panels.lattice import Comb, find_comb, peaks_of, ridges
from nervetrace.digitize._panels.sheet import Sheet, between
from nervetrace.digitize._panels.strokes import Stroke

_FINEST_PX = 7  # closer lines merge
_SPANNED = 0.45  # the columns of a grid reach over at least this share of a stroke on it
_SOLID = 0.8  # a frame is inked over at least this share of its length
_GLYPHS_A_CELL = 0.8  # a table has more letters than this, and a plot far fewer


@dataclass(frozen=True, eq=False)
class Axis:
    """Places on the sheet along one direction."""

    lines: Comb
    edges: tuple[float, float]
    framed: tuple[bool, bool]


@dataclass(frozen=True, eq=False)
class Grid:
    rows: Axis
    columns: Axis

    @property
    def window(self) -> tuple[slice, slice]:
        return between(*self.rows.edges), between(*self.columns.edges)


def find_grids(sheet: Sheet, stroke: Stroke) -> Iterator[Grid]:
    """The grids that a stroke may lie on, likeliest first. Columns lead, as traces imitate rows."""
    width = stroke.width
    ink = cv2.subtract(sheet.ink, sheet.grain / 2)
    near = (
        between(stroke.top - 1.5 * width, stroke.bottom + 1.5 * width),
        between(stroke.left - width, stroke.right + width),
    )
    band = between(stroke.top - 0.3 * width, stroke.bottom + 0.3 * width)
    across = between(stroke.left - 0.02 * width, stroke.right + 0.02 * width)
    pitches = max(_FINEST_PX, width / 70), width / 2.8
    # Dots and dashes stand out once traces, frames and letters are gone. Small crosses go with the letters,
    # and solid lines with the frame.
    large = sheet.blots[1][:, 2:4].max(axis=1) > 0.06 * width
    found = []
    for favour, gone in ((2.0, large | sheet.letters), (1.3, large), (1.0, None)):
        layer = ink if gone is None else _without(sheet, ink, gone, near)
        if columns := find_comb(_profile(layer, band, across, width, 0), _middle(stroke), pitches):
            found.append((favour * columns.score, layer, columns))
    for _, layer, columns in sorted(found, key=lambda each: -each[0]):
        if grid := _grid_of(sheet, ink, layer, near, stroke, columns):
            yield grid


def _middle(stroke: Stroke) -> tuple[float, float]:
    return stroke.left + 0.3 * stroke.width, stroke.right - 0.3 * stroke.width


def _without(sheet: Sheet, ink: Bytes, blots: np.ndarray, near: tuple[slice, slice]) -> Bytes:
    gone = blots.astype(np.uint8)
    gone[0] = 0
    layer = np.zeros_like(ink)
    layer[near] = ink[near] * (1 - cv2.dilate(gone.take(sheet.blots[0][near]), np.ones((5, 5), np.uint8)))
    return layer


def _grid_of(
    sheet: Sheet, ink: Bytes, layer: Bytes, near: tuple[slice, slice], stroke: Stroke, guess: Comb
) -> Grid | None:
    if np.ptp(guess.places) < _SPANNED * stroke.width:
        return None
    across = between(guess.places[0] - 4, guess.places[-1] + 4)
    profile = _profile(layer, near[0], across, stroke.width, 1)
    pitches = max(_FINEST_PX, guess.pitch / 6), 3 * guess.pitch
    rows = find_comb(profile, (stroke.top, stroke.bottom), pitches, cap=2 * guess.height)
    if rows is None:
        return None
    rows = _joined(rows, _along(ink, guess.places), stroke.centre[0])
    profile = _profile(layer, between(rows.places[0] - 4, rows.places[-1] + 4), near[1], stroke.width, 0)
    columns = find_comb(
        profile, _middle(stroke), (0.9 * guess.pitch, 1.1 * guess.pitch), cap=2 * guess.height
    )
    if columns is None:
        return None
    columns = _joined(columns, _along(ink.T, rows.places), stroke.centre[1])
    return Grid(
        _axis(ink, sheet.grain, rows, columns, (stroke.top, stroke.bottom), is_time=False),
        _axis(ink.T, sheet.grain, columns, rows, (stroke.left, stroke.right), is_time=True),
    )


def is_table(sheet: Sheet, grid: Grid) -> bool:
    """Whether the cells are full of letters."""
    left, top, width, height, _ = sheet.blots[1][1:].T
    letter = (np.minimum(width, height) >= 3) & (np.maximum(width, height) >= 6)
    cells = 1.0
    for axis, centre in ((grid.rows, top + height / 2), (grid.columns, left + width / 2)):
        letter &= (centre > axis.edges[0]) & (centre < axis.edges[1])
        cells *= (axis.edges[1] - axis.edges[0]) / axis.lines.pitch
    off_line = [
        np.abs(centre[letter, None] - axis.lines.places).min(axis=1) > 3
        for axis, centre in ((grid.rows, top + height / 2), (grid.columns, left + width / 2))
    ]
    return bool(np.sum(off_line[0] & off_line[1]) > _GLYPHS_A_CELL * cells)


def _profile(ink: Bytes, rows: slice, columns: slice, width: int, axis: int) -> Floats:
    """The mean ink of the thin lines in a window, over the whole length of the sheet."""
    profile = np.zeros(ink.shape[1 - axis] + 1)
    window = ink[rows, columns]
    if window.size:
        sums = cv2.reduce(window, axis, cv2.REDUCE_SUM, dtype=cv2.CV_32S).ravel()
        profile[:-1][rows if axis else columns] = sums / window.shape[axis]
    return ridges(profile, max(9, width // 60))


def _along(ink: Bytes, columns: Floats) -> Floats:
    """For each row, the ink on each of the lines at `columns`."""
    near = np.clip(np.round(columns).astype(int)[:, None] + np.arange(-2, 3), 0, ink.shape[1] - 1)
    return ink[:, near].max(axis=2).astype(float)


def _carried(crossing: Floats, first: float, last: float) -> float:
    """The ink of a typical crossing line between two places."""
    part = crossing[between(min(first, last) + 3, max(first, last) - 3)]
    return float(np.median(part.mean(axis=0))) if len(part) else 0.0


def _joined(lines: Comb, crossing: Floats, centre: float) -> Comb:
    """Cut the lines where the crossing ones stop: a neighbour or a title may be in step by chance."""
    bands = np.array(
        [_carried(crossing, *pair) for pair in zip(lines.places, lines.places[1:], strict=False)]
    )
    breaks = np.flatnonzero(bands < 0.2 * np.median(bands) - 0.3)
    first = max((index + 1 for index in breaks if lines.places[index + 1] <= centre), default=0)
    last = min((index for index in breaks if index >= first), default=len(bands))
    return lines.part(slice(first, last + 1)) if last - first >= 2 else lines


def _axis(
    ink: Bytes, grain: float, lines: Comb, others: Comb, stroke: tuple[int, int], *, is_time: bool
) -> Axis:
    """Find the edges beyond the first and last of `lines`, which run along the rows of `ink`."""
    pitch = lines.pitch
    near = between(lines.places[0] - 2.5 * pitch, lines.places[-1] + 2.5 * pitch)
    window = np.ascontiguousarray(ink[near, between(others.places[0], others.places[-1])])
    slack = np.ones((max(3, int(0.1 * pitch)) | 1, 3), np.uint8)
    covered = (cv2.dilate(window, slack) > grain).mean(axis=1)
    rules, _ = peaks_of(ridges(np.pad(window.mean(axis=1), 8), 15))
    rules = rules[covered[np.clip(np.round(rules - 8).astype(int), 0, len(covered) - 1)] > _SOLID]
    rules += near.start - 8

    crossing = _along(ink, others.places)
    usual = np.median([_carried(crossing, place, place + pitch) for place in lines.places[:-1]])
    dots_only = usual < 0.15 * lines.height + 0.3
    edges, framed = [], []
    for side, outward in ((0, -1), (-1, 1)):
        line = lines.places[side]
        reach = 0.0
        while (
            not dots_only
            and reach < 2
            and _carried(crossing, line + outward * reach * pitch, line + outward * (reach + 0.5) * pitch)
            > 0.4 * usual
        ):
            reach += 0.5
        drawn = outward * (stroke[side] - line) / pitch
        if dots_only:
            reach = 1.0
        if is_time and -0.3 < drawn < 2.3:
            reach = drawn if dots_only else max(reach, min(drawn, reach + 0.5))
        beyond = outward * (rules - line) / pitch
        close = beyond[(beyond > -0.1) & (np.abs(beyond - reach) < (1.1 if dots_only else 0.55))]
        framed.append(bool(len(close)))
        if len(close):
            reach = close[np.argmin(np.abs(close - reach) + np.abs(close - np.round(close)))]
        elif is_time and abs(drawn - reach) < 0.6:
            reach = drawn
        edges.append(float(line + outward * reach * pitch))
    return Axis(lines, (edges[0], edges[1]), (framed[0], framed[1]))
