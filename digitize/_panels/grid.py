"""The grid around a stroke, and the edges of its panel, to about a pixel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._panels.edges import Axis, Lines
from nervetrace.digitize._panels.frame import walled_rows
from nervetrace.digitize._panels.ink import Bytes
from nervetrace.digitize._panels.lattice import Comb, find_comb, ridges
from nervetrace.digitize._panels.sheet import Sheet, between
from nervetrace.digitize._panels.strokes import Stroke

_FINEST_PX = 7  # closer lines merge
_SPANNED = 0.45  # the columns of a grid reach over at least this share of a stroke on it
_GLYPHS_A_CELL = 0.8  # a table has more letters than this, and a plot far fewer


@dataclass(frozen=True, eq=False)
class Grid:
    rows: Axis
    columns: Axis
    is_partial: bool  # the stroke that led to it, or its frame, goes on beyond its edges

    @property
    def window(self) -> tuple[slice, slice]:
        return between(*self.rows.edges), between(*self.columns.edges)


def find_grids(sheet: Sheet, stroke: Stroke, strokes: Sequence[Stroke]) -> Iterator[Grid]:
    """The grids that a stroke may lie on, likeliest first. Columns lead, as traces imitate rows."""
    width = stroke.width
    band = between(stroke.top - 0.3 * width, stroke.bottom + 0.3 * width)
    across = between(stroke.left - 0.02 * width, stroke.right + 0.02 * width)
    pitches = max(_FINEST_PX, width / 70), width / 2.8
    # Dots and dashes stand out once traces, frames and letters are gone. Small crosses go with the letters,
    # and solid lines with the frame.
    found = []
    for favour, layer in zip((2.0, 1.3, 1.0), sheet.layers, strict=True):
        columns = find_comb(_profile(layer, band, across, width, 0), _middle(stroke), pitches)
        if columns and np.ptp(columns.places) > _SPANNED * width:
            found.append((favour * columns.score, layer, columns))
    for _, layer, columns in sorted(found, key=lambda each: -each[0]):
        if grid := _grid_of(sheet, layer, stroke, strokes, columns):
            yield grid


def _middle(stroke: Stroke) -> tuple[float, float]:
    return stroke.left + 0.3 * stroke.width, stroke.right - 0.3 * stroke.width


def _grid_of(
    sheet: Sheet, layer: Bytes, stroke: Stroke, strokes: Sequence[Stroke], guess: Comb
) -> Grid | None:
    """Rows from a guess at the columns, then the columns again over those rows, then the edges."""
    ink, width = sheet.layers[-1], stroke.width
    walls = walled_rows(sheet, stroke)
    comb = _rows(layer, stroke, guess, walls)
    if comb is None:
        return None
    rows = Lines(ink, sheet.grain, comb, guess)
    rows.keep_joined((stroke.top, stroke.bottom))
    band = between(rows.comb.places[0] - 4, rows.comb.places[-1] + 4)
    profile = _profile(layer, band, between(stroke.left - width, stroke.right + width), width, 0)
    comb = find_comb(profile, _middle(stroke), (0.9 * guess.pitch, 1.1 * guess.pitch), like=guess)
    if comb is None:
        return None
    columns = Lines(ink.T, sheet.grain, comb, rows.comb)
    columns.keep_joined((stroke.left, stroke.right))

    right = columns.along_time((stroke.left, stroke.right))
    fellows = [each for each in strokes if each.curved and each.is_beside(stroke)]
    traces = [stroke, *(each for each in fellows if each.top < band.stop and each.bottom > band.start)]
    span = min(each.top for each in traces), max(each.bottom for each in traces)
    down = rows.upright(span, np.array(right.edges)[list(right.framed)])
    beyond = np.array([right.edges[0] - stroke.left, stroke.right - right.edges[1]]) / comb.pitch
    is_partial = np.any(beyond > np.where(right.framed, 2.0, 0.6))
    if walls or not any(right.framed):
        down = _past_traces(down, walls, fellows)
    if walls:
        short = np.array([down.edges[0] - walls[0], walls[1] - down.edges[1]]) > 0.6 * down.lines.pitch
        is_partial |= np.any(short & ~np.array(down.framed))
    return Grid(down, right, bool(is_partial))


def _rows(layer: Bytes, stroke: Stroke, columns: Comb, walls: tuple[int, int] | None) -> Comb | None:
    near = between(stroke.top - 1.5 * stroke.width, stroke.bottom + 1.5 * stroke.width)
    if walls:  # the rows of a neighbour may be in step by chance
        near = between(max(near.start, walls[0] - 6), min(near.stop, walls[1] + 6))
    profile = _profile(layer, near, between(columns.places[0] - 4, columns.places[-1] + 4), stroke.width, 1)
    pitches = max(_FINEST_PX, columns.pitch / 6), 3 * columns.pitch
    rows = find_comb(profile, (stroke.top, stroke.bottom), pitches, like=columns)
    if rows is None or rows.height < 0.2 * columns.height:
        return None
    # Traces on every other row can outweigh the rows between them.
    places = rows.halfway()
    heights = np.interp(places[:, None] + np.arange(-2, 3), np.arange(len(profile)), profile).max(axis=1)
    # Most rows may have a trace or the frame on them.
    bare = float(np.quantile(rows.heights[rows.heights > 0], 0.25))
    if rows.pitch > 2 * _FINEST_PX and np.median(heights[1::2]) > 0.8 * min(columns.height, bare):
        return Comb(places, heights, rows.score)
    return rows


def _past_traces(rows: Axis, walls: tuple[int, int] | None, traces: Sequence[Stroke]) -> Axis:
    """A trace that rests on an outer row hides it, or passes for the frame. The edge lies further out."""
    edges, framed = list(rows.edges), list(rows.framed)
    for side, outwards in enumerate((-1, 1)):
        beyond = outwards * (walls[side] - edges[side]) / rows.lines.pitch if walls else 1
        slack = 2 if framed[side] else -0.1 * rows.lines.pitch
        is_trace = any(
            each.top - slack < edges[side] < each.bottom + slack
            and (framed[side] or outwards * (each.centre[0] - edges[side]) < 0.3 * rows.lines.pitch)
            for each in traces  # unlike these, a neighbour's trace reaches in with its peak alone
        )
        if is_trace and round(beyond) in (1, 2) and abs(beyond - round(beyond)) < 0.12:
            edges[side] += outwards * round(beyond) * rows.lines.pitch
            framed[side] = bool(walls)
    return Axis(rows.lines, (edges[0], edges[1]), (framed[0], framed[1]))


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
