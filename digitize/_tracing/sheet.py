"""Turns a panel's picture into soft ink, with and without the grid."""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nervetrace.analysis import Floats
from nervetrace.digitize._mapping import Flat, flatten
from nervetrace.digitize._model import Page, Panel

Picture = NDArray[np.float32]

_AREA_PX = 380_000  # a panel is resampled to about this size, where a stroke is two or three pixels wide
_ZOOM = (0.4, 1.5)  # beyond this, thin strokes are lost or nothing is gained
_MARGIN_PX = 10
_PAPER_BLOCK_PX = 6
_RULE_PX = 4  # a rule lies within this of its place
_UNCOVERED = 0.5  # the least that a rule is taken to leave, so that noise on it is not blown up
_FAINTEST = 0.07  # share of the paper's light; anything fainter is a stain or shows through
_GRID_QUANTILE = 0.35  # ink is grid when two thirds of the divisions have it, which traces never do


@dataclass(frozen=True, eq=False)
class Sheet:
    """A straightened panel. Ink is 0 on paper and about 1 in the middle of the strongest trace.

    Points on a sheet are called (y, x), to tell them from pixels of the page.
    """

    flat: Flat
    ink: Picture
    grid: Picture  # the frame, the grid and any rule that runs from top to bottom
    ruled: Picture  # ink of a level rule, summed across it: unlike `grid`, this needs no exact register
    drawn: Picture  # ink that the grid does not explain
    tint: NDArray[np.uint8]  # how far each channel is from the paper
    stroke: float  # width of a trace
    top: float
    bottom: float
    left: float  # time zero
    right: float
    grid_rows: Floats
    grid_columns: Floats

    @property
    def width(self) -> float:
        return self.right - self.left

    def only(self, kept: Picture | NDArray[np.bool_]) -> "Sheet":
        """The same sheet with no ink outside a mask."""
        return replace(self, ink=self.ink * kept, drawn=self.drawn * kept)

    def across(self, picture: Picture, y: Floats, x: Floats) -> Picture:
        """The ink just above and below each point, where a level trace has 1."""
        reach = max(round(self.stroke / 2 + 1), _RULE_PX)
        return sample(picture, y + np.arange(-reach, reach + 1)[:, None], x).sum(axis=0) / self.stroke


_latest: WeakKeyDictionary[Page, tuple[object, Sheet]] = WeakKeyDictionary()


def read_sheet(page: Page, panel: Panel) -> Sheet:
    """The ink of a panel, less its erasures. A page's latest is kept, since corrections come in runs."""
    key = (panel.mapping, panel.has_grid, panel.grid_offset_div, panel.time_zero_px, panel.bar_px)
    if page not in _latest or _latest[page][0] != key:
        _latest[page] = key, _separate(page, panel)
    sheet = _latest[page][1]
    if not panel.erasures:
        return sheet
    kept = np.ones_like(sheet.ink)
    zoom = np.mean(np.divide(sheet.flat.px_per_div, panel.mapping.px_per_div))
    for erasure in panel.erasures:
        points = sheet.flat.from_page(erasure.points_px + erasure.points_px[-1:])
        brush = int(np.clip(2 * erasure.radius_px * zoom, 1, max(kept.shape)))
        cv2.polylines(kept, [np.round(points[:, ::-1]).astype(np.int32)], False, 0, brush)
    return sheet.only(kept)


def sample(picture: NDArray[np.generic], y: ArrayLike, x: ArrayLike) -> Picture:
    """Interpolate a picture at any array of points. Beyond its edge it is 0."""
    points = np.broadcast(y, x)
    row = 256  # OpenCV takes no side longer than 32767
    maps = np.zeros((2, (points.size // row + 1) * row), np.float32)
    maps[0, : points.size].reshape(points.shape)[...] = x
    maps[1, : points.size].reshape(points.shape)[...] = y
    values = cv2.remap(picture, *maps.reshape(2, -1, row), cv2.INTER_LINEAR)
    channels = picture.shape[2:]
    return (
        values.reshape(-1, *channels)[: points.size]
        .reshape(points.shape + channels)
        .astype(np.float32, copy=False)
    )


def quantile(values: NDArray[Any], share: float = 0.5, axis: int = 0) -> Any:
    """The nearest rank. On the short arrays here, NumPy's own takes ten times as long."""
    return np.sort(values, axis=axis).take(round(share * (values.shape[axis] - 1)), axis=axis)


def _separate(page: Page, panel: Panel) -> Sheet:
    mapping = panel.mapping
    extent = np.array([mapping.rows, mapping.columns])
    zoom = np.clip(np.sqrt(_AREA_PX / np.prod(extent * mapping.px_per_div)), *_ZOOM)
    cell = np.maximum(np.round(zoom * np.array(mapping.px_per_div)), 1)
    flat = flatten(page.pixels, mapping, px_per_div=tuple(cell), margin_div=tuple(_MARGIN_PX / cell))
    (top, left), (bottom, right) = flat.from_div(np.array([(0, 0), extent]))
    tint = _tint(flat.pixels)
    ink = cv2.sqrt(cv2.transform(np.square(tint, dtype=np.float32), np.full((1, 3), 1 / (3 * 255**2))))
    inside = np.s_[int(top) : int(bottom) + 1, int(left) : int(right) + 1]
    ink = np.maximum(ink - quantile(ink[inside][::7, ::7].ravel()), 0)

    rows, columns = (
        origin + step * np.arange(offset % 1, count + 0.01) if panel.has_grid else np.empty(0)
        for origin, step, offset, count in zip(flat.origin, cell, panel.grid_offset_div, extent, strict=True)
    )
    if panel.has_grid:
        grid = _grid(ink, cell.astype(int), (top, bottom), (left, right), columns)
        ruled = _ruled(ink, int(cell[0]), inside, rows, columns)
    else:
        grid = np.tile(quantile(ink[inside[0]][::4], _GRID_QUANTILE, axis=0), (len(ink), 1))
        ruled = np.zeros_like(ink)
    level, stroke = _pen(ink[inside], grid[inside])
    ink, grid = ink / level, (grid / level).astype(np.float32)
    # Ink covers ink: over the grid, a trace adds only what the grid left uncovered.
    drawn = np.maximum(ink - grid, 0) / np.maximum(1 - grid, _UNCOVERED)
    if panel.bar_px is not None and not panel.has_grid:
        _drop_bar(drawn, flat.from_page(panel.bar_px))
    if panel.time_zero_px:
        left = float(np.clip(flat.from_page(panel.time_zero_px.value)[1], left, right - 0.1 * (right - left)))
    return Sheet(
        flat,
        ink,
        grid,
        ruled / (level * stroke),
        drawn,
        tint,
        stroke,
        top,
        bottom,
        left,
        right,
        rows,
        columns,
    )


def _tint(pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """How far each channel is from the paper around it, as a share of the way to black, or to white."""
    height, width = pixels.shape[:2]
    small = cv2.blur(pixels, (2, 2))[::_PAPER_BLOCK_PX, ::_PAPER_BLOCK_PX]
    paper = cv2.medianBlur(cv2.medianBlur(np.ascontiguousarray(small), 5), 5)
    darker, lighter = (
        np.sum(np.square(cv2.subtract(*pair), dtype=float)) for pair in ((paper, small), (small, paper))
    )
    paper = cv2.resize(paper, (width, height), interpolation=cv2.INTER_LINEAR)
    if lighter > darker:
        pixels, paper = ~pixels, ~paper
    return cv2.divide(cv2.subtract(paper, pixels), np.maximum(paper, 40), scale=255)


def _grid(
    ink: Picture,
    cell: NDArray[np.int_],
    rows: tuple[float, float],
    sides: tuple[float, float],
    columns: Floats,
) -> Picture:
    """What repeats from one division to the next, and the frame."""
    grid = _repeating(ink, cell[0], *rows)
    if len(columns):  # dashes down a column need not repeat with the rows, but do from column to column
        across = _repeating(np.ascontiguousarray(ink.T), cell[1], *sides)
        level = quantile(across[: cell[1] : max(cell[1] // 9, 1)], axis=0)  # flat traces repeat too
        near = np.abs(np.arange(ink.shape[1])[:, None] - columns).min(axis=1) <= 3
        grid[:, near] = np.maximum(grid[:, near], (across[near] - level).T)
    for edge in rows:
        band = slice(max(round(edge) - 5, 0), round(edge) + 6)
        grid[band] = np.maximum(grid[band], quantile(ink[band], axis=1)[:, None])
    return grid


def _ruled(ink: Picture, period: int, inside: tuple[slice, slice], rows: Floats, columns: Floats) -> Picture:
    summed = cv2.boxFilter(ink, -1, (1, 2 * _RULE_PX + 1), normalize=False)
    ruled = _repeating(summed, period, inside[0].start, inside[0].stop - 1)
    if min(len(rows), len(columns)) > 2:
        # Some rules are heavier than the rest. Unlike a flat trace, they have their like among the columns.
        bands = np.round(columns[1:-1, None]).astype(int) + np.arange(-_RULE_PX, _RULE_PX + 1)
        heaviest = quantile(ink[inside[0]][::4][:, bands].sum(axis=2), 0.3, axis=0).max()
        for row in np.round(rows).astype(int):
            least, usual = (quantile(summed[row, inside[1]], share) for share in (0.1, 0.5))
            if least < 1.3 * heaviest:
                band = ruled[row - 2 : row + 3]
                np.maximum(band, min(usual, 1.2 * least), out=band)
    return ruled


def _repeating(ink: Picture, period: int, first: float, last: float) -> Picture:
    """The ink that most stretches of `period` rows have in common, repeated over the whole picture."""
    start = int(first) + period // 2
    count = int(last - start) // period
    if count < 2:
        return np.zeros_like(ink)
    cells = list(ink[start : start + count * period].reshape(count, period, -1))
    for rank in range(int(_GRID_QUANTILE * count) + 1):  # a few passes of bubble sort beat np.partition
        for other in range(rank + 1, count):
            cells[rank], cells[other] = cv2.min(cells[rank], cells[other]), cv2.max(cells[rank], cells[other])
    return cells[rank][(np.arange(len(ink)) - start) % period]


def _pen(ink: Picture, grid: Picture) -> tuple[float, float]:
    """The darkness and width of the strongest long, level stroke. Lettering may be darker, but is short."""
    drawn = np.pad(np.maximum(ink - grid, 0)[5:-5, ::2], ((12, 12), (0, 0)))
    level_strokes = cv2.erode(cv2.blur(drawn, (1, 5)), np.ones((1, drawn.shape[1] // 25 + 1), np.uint8))
    columns = np.arange(drawn.shape[1])
    rows = np.clip(level_strokes.argmax(axis=0) + np.arange(-9, 10)[:, None], 0, len(drawn) - 1)
    profiles = drawn[rows, columns]
    peaks = profiles[7:12].max(axis=0)
    level = max(float(quantile(peaks, 0.6)), _FAINTEST)
    clear = peaks > 0.7 * level
    if not clear.any():
        return level, 2.0
    widths = np.where(profiles > 0.15 * peaks, profiles, 0)[:, clear].sum(axis=0) / peaks[clear]
    return level, float(np.clip(quantile(widths, 0.35), 1.5, 10))


def _drop_bar(drawn: Picture, box: Floats) -> None:
    """Remove the strokes that lie wholly in the scale bar's box. A trace through the box stays."""
    (top, left), (bottom, right) = np.maximum([box.min(axis=0) - 6, box.max(axis=0) + 7], 0).astype(int)
    patch = drawn[top:bottom, left:right]
    if patch.size:
        _, labels = cv2.connectedComponents((patch > 0.2).astype(np.uint8))
        patch[~np.isin(labels, [0, *labels[0], *labels[-1], *labels[:, 0], *labels[:, -1]])] = 0
