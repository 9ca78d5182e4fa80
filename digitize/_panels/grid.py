"""The grid around a stroke, and the edges of its panel, to about a pixel."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from nervetrace.analysis._cmap import Floats
from nervetrace.digitize._panels.ink import Bytes
from nervetrace.digitize._panels.lattice import Comb, find_comb, peaks_of, ridges
from nervetrace.digitize._panels.sheet import Sheet, between
from nervetrace.digitize._panels.strokes import Stroke

_FINEST_PX = 7  # closer lines merge
_SPANNED = 0.45  # the columns of a grid reach over at least this share of a stroke on it
_FAINTEST = 0.15  # of 255, averaged along a line: even one dim dot a division gives more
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
    is_partial: bool  # the stroke that led to it goes on beyond its edges

    @property
    def window(self) -> tuple[slice, slice]:
        return between(*self.rows.edges), between(*self.columns.edges)


def find_grids(sheet: Sheet, stroke: Stroke) -> Iterator[Grid]:
    """The grids that a stroke may lie on, likeliest first. Columns lead, as traces imitate rows."""
    width = stroke.width
    near = (
        between(stroke.top - 1.5 * width, stroke.bottom + 1.5 * width),
        between(stroke.left - width, stroke.right + width),
    )
    band = between(stroke.top - 0.3 * width, stroke.bottom + 0.3 * width)
    across = between(stroke.left - 0.02 * width, stroke.right + 0.02 * width)
    pitches = max(_FINEST_PX, width / 70), width / 2.8
    # Dots and dashes stand out once traces, frames and letters are gone. Small crosses go with the letters,
    # and solid lines with the frame.
    found = []
    for favour, layer in zip((2.0, 1.3, 1.0), sheet.layers, strict=True):
        columns = find_comb(_profile(layer, band, across, width, 0), _middle(stroke), pitches)
        if columns and columns.height > _FAINTEST and np.ptp(columns.places) > _SPANNED * width:
            found.append((favour * columns.score, layer, columns))
    for _, layer, columns in sorted(found, key=lambda each: -each[0]):
        if grid := _grid_of(sheet, layer, near, stroke, columns):
            yield grid


def _middle(stroke: Stroke) -> tuple[float, float]:
    return stroke.left + 0.3 * stroke.width, stroke.right - 0.3 * stroke.width


def _grid_of(
    sheet: Sheet, layer: Bytes, near: tuple[slice, slice], stroke: Stroke, guess: Comb
) -> Grid | None:
    ink = sheet.layers[-1]
    across = between(guess.places[0] - 4, guess.places[-1] + 4)
    profile = _profile(layer, near[0], across, stroke.width, 1)
    pitches = max(_FINEST_PX, guess.pitch / 6), 3 * guess.pitch
    rows = find_comb(profile, (stroke.top, stroke.bottom), pitches, cap=1.25 * guess.height)
    if rows is None or rows.height < 0.2 * guess.height:
        return None
    rows = _halved(rows, profile, guess.height)
    rows = _joined(rows, _along(ink, guess.places), stroke.centre[0])
    profile = _profile(layer, between(rows.places[0] - 4, rows.places[-1] + 4), near[1], stroke.width, 0)
    columns = find_comb(
        profile, _middle(stroke), (0.9 * guess.pitch, 1.1 * guess.pitch), cap=2 * guess.height
    )
    if columns is None:
        return None
    columns = _joined(columns, _along(ink.T, rows.places), stroke.centre[1])
    right = _axis(ink.T, sheet.grain, columns, rows, (stroke.left, stroke.right), None)
    sides = np.array(right.edges)[list(right.framed)]
    down = _axis(ink, sheet.grain, rows, columns, (stroke.top, stroke.bottom), sides)
    beyond = np.array([right.edges[0] - stroke.left, stroke.right - right.edges[1]]) / columns.pitch
    return Grid(down, right, bool(np.any(beyond > np.where(right.framed, 2.0, 0.6))))


def _halved(rows: Comb, profile: Floats, height: float) -> Comb:
    """Traces on every other row can outweigh the rows between them."""
    places = np.interp(np.arange(0, len(rows.places) - 0.9, 0.5), np.arange(len(rows.places)), rows.places)
    heights = profile[
        np.clip(np.round(places).astype(int)[:, None] + np.arange(-2, 3), 0, len(profile) - 1)
    ].max(1)
    if rows.pitch > 2 * _FINEST_PX and np.median(heights[1::2]) > 0.8 * min(height, rows.height):
        return Comb(places, heights, rows.score)
    return rows


def is_table(sheet: Sheet, grid: Grid) -> bool:
    """Whether the cells are full of letters."""
    boxes = sheet.blots[1][1:][sheet.letters[1:]]
    inside, cells = np.ones(len(boxes), bool), 1.0
    for axis, first, size in (
        (grid.rows, boxes[:, 1], boxes[:, 3]),
        (grid.columns, boxes[:, 0], boxes[:, 2]),
    ):
        clear = np.abs((first + size / 2)[:, None] - axis.lines.places).min(axis=1) > size / 2 + 1
        inside &= clear & (first > axis.edges[0]) & (first < axis.edges[1])
        cells *= (axis.edges[1] - axis.edges[0]) / axis.lines.pitch
    return bool(inside.sum() > _GLYPHS_A_CELL * cells)


def _profile(ink: Bytes, rows: slice, columns: slice, width: int, axis: int) -> Floats:
    """The mean ink of the thin lines in a window, over the whole length of the sheet."""
    profile = np.zeros(ink.shape[1 - axis] + 1)
    window = ink[rows, columns]
    if window.size:
        sums = cv2.reduce(window, axis, cv2.REDUCE_SUM, dtype=cv2.CV_32S).ravel()
        profile[:-1][rows if axis else columns] = sums / window.shape[axis]
    return ridges(profile, max(9, width // 60))


def _along(ink: Bytes, columns: Floats) -> Floats:
    """For each row, the ink on each of the lines at `columns`, less the grain beside them."""
    places = columns + np.array([[0], [0.37]]) * np.ptp(columns) / (len(columns) - 1)
    near = np.clip(np.round(places).astype(int)[..., None] + np.arange(-2, 3), 0, ink.shape[1] - 1)
    on, beside = np.moveaxis(ink[:, near].max(axis=-1), 1, 0).astype(float)
    return on - beside


def _carried(crossing: Floats, first: float, last: float) -> float:
    """The ink of a typical crossing line between two places."""
    part = crossing[between(min(first, last) + 3, max(first, last) - 3)]
    return float(np.median(part.mean(axis=0))) if len(part) else 0.0


def _usual(crossing: Floats, lines: Comb) -> float:
    """The ink of the crossing lines halfway between lines. It is 0 if only the crossings are marked."""
    ink = np.median([_carried(crossing, a + (b - a) / 5, b - (b - a) / 5) for a, b in pairwise(lines.places)])
    return float(ink) if ink > 0.4 * lines.height else 0.0


def _joined(lines: Comb, crossing: Floats, centre: float) -> Comb:
    """Cut the lines where the crossing ones stop: a neighbour or a title may be in step by chance."""
    marks = np.interp(np.arange(0, len(lines.places) - 0.9, 0.5), np.arange(len(lines.places)), lines.places)
    halves = np.array([_carried(crossing, *pair) for pair in pairwise(marks)]).reshape(-1, 2)
    usual = _usual(crossing, lines)
    breaks = np.flatnonzero((halves.min(axis=1) < 0.15 * usual) & (usual > 0))
    first = max((index + 1 for index in breaks if lines.places[index + 1] <= centre), default=0)
    last = min((index for index in breaks if index >= first), default=len(halves))
    # A far heavier line at either end is a frame, which is found as an edge, or else a stranger.
    like = first + np.flatnonzero(np.abs(lines.heights[first : last + 1] / lines.height - 1.6) < 1.4)
    return lines.part(slice(like[0], like[-1] + 1)) if len(like) > 2 else lines


def _axis(
    ink: Bytes, grain: float, lines: Comb, others: Comb, stroke: tuple[int, int], sides: Floats | None
) -> Axis:
    """Find the edges beyond the first and last of `lines`, which run along the rows of `ink`.

    `sides` are the columns of the frame's upright sides. Along time they are None, and the stroke says as much.
    """
    is_time = sides is None
    pitch = lines.pitch
    near = between(lines.places[0] - 2.5 * pitch, lines.places[-1] + 2.5 * pitch)
    window = np.ascontiguousarray(ink[near, between(others.places[0], others.places[-1])])
    slack = np.ones((max(3, int(0.1 * pitch)) | 1, 3), np.uint8)
    covered = (cv2.dilate(window, slack) > grain).mean(axis=1)
    rules, _ = peaks_of(ridges(np.pad(window.mean(axis=1), 8), 15))
    rules = rules[covered[np.clip(np.round(rules - 8).astype(int), 0, len(covered) - 1)] > _SOLID]
    rules += near.start - 8

    crossing = _along(ink, others.places)
    usual = _usual(crossing, lines)
    bare = not usual
    edges = []
    for side, step in ((0, -pitch), (-1, pitch)):
        line, reach = lines.places[side], 1.0 * bare
        while not bare and reach < 2:
            if _carried(crossing, line + reach * step, line + (reach + 0.5) * step) < 0.4 * usual:
                break
            reach += 0.5
        drawn = (stroke[side] - line) / step if sides is None else _run(ink, grain, sides, line, step)
        reach, framed = _reach((rules - line) / step, reach, drawn, bare)
        if not (framed or is_time):  # take in every peak
            reach = max(reach, min(np.ceil((stroke[side] - line) / step - 0.1), reach + 2))
        edges.append((float(line + reach * step), framed))
    return Axis(lines, (edges[0][0], edges[1][0]), (edges[0][1], edges[1][1]))


def _run(ink: Bytes, grain: float, sides: Floats, line: float, step: float) -> float:
    """How many divisions beyond a line the sides of the frame end. NaN if they are missing or run on."""
    rows = np.round(line + step * np.arange(0, 2.4, 0.05)).astype(int)
    columns = np.round(sides).astype(int)[:, None] + np.arange(-3, 4)
    inked = ink[rows.clip(0, len(ink) - 1)][:, columns.clip(0, ink.shape[1] - 1)].max(axis=2) > grain
    gaps = np.flatnonzero(np.convolve(inked.all(axis=1), np.ones(3), "valid") == 0)
    return 0.05 * float(gaps[0]) if len(gaps) else np.nan


def _reach(rules: Floats, carried: float, drawn: float, bare: bool) -> tuple[float, bool]:
    """How many divisions beyond the last line the edge lies, and whether a frame marks it.

    The crossing lines run on for `carried` divisions, and the trace or the frame for `drawn`.
    """
    if -0.3 < drawn < 2.3 and (bare or np.any(np.abs(rules - drawn) < 0.15)):
        carried = drawn
    close = rules[(rules > -0.1) & (np.abs(rules - carried) < (1.1 if bare and np.isnan(drawn) else 0.55))]
    if len(close):
        return float(close[np.argmin(np.abs(close - carried) + np.abs(close - np.round(close)))]), True
    return drawn if abs(drawn - carried) < 0.6 else carried, False
