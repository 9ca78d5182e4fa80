"""A panel's picture, straightened on its divisions, with its kinds of ink apart."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nervetrace.digitize._ink import Bytes, Ink, separate, strongest, unbroken
from nervetrace.digitize._mapping import Flat, flatten
from nervetrace.digitize._model import Page, Panel
from nervetrace.digitize._patches import Patches
from nervetrace.digitize._profiles import quantile

Picture = NDArray[np.float32]

_AREA_PX = 330_000  # a panel is resampled to about this size, where a stroke is two or three pixels wide
_ZOOM = (0.3, 1.5)  # beyond this, thin strokes are lost or nothing is gained
_NARROWEST_PX = 320  # the network needs a small panel enlarged to this
_MARGIN_PX = 16
_FAINTEST = 0.07  # of full ink
_TAIL = 0.6  # of its darkness, for a level line that only may be a trace
_CROSSES = 0.1  # share of a grid's crossings: markers fall on fewer by chance
_BARELY = 50  # of 255
_ARM_PX = 3  # from the middle of a cross, where a dot has no ink
_PALE = 0.5  # what is surely a trace counts as at least this dark


@dataclass(frozen=True, eq=False)
class Tracing:
    """Ink is 0 on paper and about 1 in the middle of a trace.

    Its points are called (y, x), to tell them from pixels of the page.
    """

    flat: Flat
    kinds: Ink
    ink: Picture  # of any kind
    drawn: Picture  # of traces alone
    compared: bool  # whether a dashed curve lies over a solid one
    stroke: float  # width of a trace
    top: float
    bottom: float
    left: float  # time zero
    right: float
    rows: float = 1  # of divisions

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def division(self) -> float:
        """About the size of one, whether or not the page marks them."""
        return self.width / 10

    def only(self, kept: Picture | NDArray[np.bool_]) -> "Tracing":
        """The same tracing with no ink outside a mask."""
        return replace(self, ink=self.ink * kept, drawn=self.drawn * kept)

    def on_page(self, y: ArrayLike, x: ArrayLike) -> tuple[float, float]:
        row, column = self.flat.to_page(np.array([y, x], float)).tolist()
        return row, column


_latest: WeakKeyDictionary[Page, tuple[object, Tracing]] = WeakKeyDictionary()


def read_tracing(page: Page, panel: Panel) -> Tracing:
    """The ink of a panel, less its erasures. A page's latest is kept, since corrections come in runs."""
    key = (panel.mapping.corners_px, panel.mapping.curl)
    latest = _latest.get(page)
    if not latest or latest[0] != key:
        latest = _latest[page] = key, _separated(page, panel)
    tracing = replace(latest[1], rows=panel.mapping.rows)
    if panel.time_zero_px:
        zero = tracing.flat.from_page(panel.time_zero_px.value)[1]
        tracing = replace(tracing, left=float(np.clip(zero, tracing.left, tracing.right - tracing.division)))
    if not panel.erasures:
        return tracing
    kept = np.ones_like(tracing.ink)
    zoom = np.mean(np.divide(tracing.flat.px_per_div, tracing.flat.mapping.px_per_div))
    for erasure in panel.erasures:
        points = tracing.flat.from_page(erasure.points_px + erasure.points_px[-1:])
        brush = int(np.clip(2 * erasure.radius_px * zoom, 1, max(kept.shape)))
        cv2.polylines(kept, [np.round(points[:, ::-1]).astype(np.int32)], False, 0, brush)
    return tracing.only(kept)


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


def _separated(page: Page, panel: Panel) -> Tracing:
    frame = replace(panel.mapping, rows=1, columns=1)
    size = np.array(frame.px_per_div)
    zoom = max(np.clip(np.sqrt(_AREA_PX / size.prod()), *_ZOOM), min(_NARROWEST_PX / size[1], 5))
    size = np.maximum(np.round(min(zoom, 1600 / size.max()) * size), 8)
    flat = flatten(page.pixels, frame, px_per_div=tuple(size), margin_div=tuple(_MARGIN_PX / size))
    (top, left), (bottom, right) = flat.from_div(np.array([(0, 0), (1, 1)])).tolist()
    kinds = _without_grid_crosses(separate(flat.pixels), flat, panel)
    ink = cv2.sqrt(sum(np.square(it, dtype=np.float32) for it in kinds.contrast) / (3 * 255**2))
    ink = np.maximum(ink - quantile(ink[::7, ::7].ravel()), 0)

    dashed, compared = _dashed_traces(kinds, left, right)
    sure = cv2.max(kinds.trace, dashed).astype(np.float32) / 255
    brush = np.ones((3, 3), np.uint8)
    own = np.clip(3 * cv2.blur(cv2.dilate(sure, brush), (3, 3)) - 0.3, 0, 1)
    level, stroke = _pen(ink * own)
    ink /= level
    # Where other ink lies on a trace, only the network can tell where the trace runs.
    bare = (kinds.grid[::2, ::2] > 128) & (own[::2, ::2] == 0)
    grid = cv2.convertScaleAbs(
        kinds.grid, alpha=min(float(ink[::2, ::2][bare].mean()), 1) if bare.any() else 1
    )
    others = strongest(grid, kinds.rule, kinds.text, kinds.marker, kinds.bar, kinds.cover, kinds.dashed)
    mixed = np.clip(cv2.blur(cv2.dilate(others, brush), (3, 3)) / np.float32(128) - 0.3, 0, 1)
    seen = cv2.GaussianBlur(sure, (0, 0), 0.6)
    drawn = np.maximum(ink * own * (1 - mixed) + seen * mixed, _PALE * seen)
    is_grid, tails = _level_lines(ink, kinds, flat, panel)
    drawn = np.maximum(drawn, _TAIL * tails * (1 - own)) * ~is_grid
    return Tracing(flat, kinds, np.maximum(ink, drawn), drawn, compared, stroke, top, bottom, left, right)


def _without_grid_crosses(kinds: Ink, flat: Flat, panel: Panel) -> Ink:
    """A cross of the grid looks like a marker, above all on a trace. In a grid of crosses, none is one."""
    size = np.array([panel.mapping.rows, panel.mapping.columns])
    lines = (
        np.arange(first or 1, last - 0.1) for first, last in zip(panel.grid_offset_div, size, strict=True)
    )
    y, x = flat.from_div(np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2) / size).T
    if not (panel.has_grid and len(y)):
        return kinds
    cell = flat.px_per_div[0] / size[0]
    arms = sample(kinds.darkness, np.add.outer([-_ARM_PX, _ARM_PX], y), x).min(axis=0)
    between = sample(kinds.darkness, y + cell * np.linspace(0.3, 0.7, 15)[:, None], x).max(axis=0)
    is_marked = (sample(kinds.marker, y, x) > 60) & (sample(kinds.trace, y, x) < 60)
    if quantile(arms) < 2 * quantile(between) + 10 and is_marked.mean() < _CROSSES:
        return kinds
    marker, radius = kinds.marker.copy(), round(0.14 * flat.px_per_div[1] / size[1])
    for middle in np.round([x, y]).astype(int).T.tolist():
        cv2.circle(marker, middle, radius, 0, cv2.FILLED)
    return replace(kinds, marker=marker, grid=cv2.max(kinds.grid, cv2.subtract(kinds.marker, marker)))


def _level_lines(ink: Picture, kinds: Ink, flat: Flat, panel: Panel) -> tuple[NDArray[np.bool_], Picture]:
    """Far from its response a trace looks like a ruled line, and the reverse, but the grid's rows are known.

    Gives where a row has no more ink than rows usually do, and the dark, level ink that is elsewhere.
    """
    down = (np.arange(len(ink)) - flat.origin[0]) / flat.px_per_div[0]
    steps, row_px = (
        down * panel.mapping.rows - panel.grid_offset_div[0],
        flat.px_per_div[0] / panel.mapping.rows,
    )
    inside, off_px = (
        np.minimum(down, 1 - down) * flat.px_per_div[0] > 6,
        np.abs(steps - np.round(steps)) * row_px,
    )
    mass = cv2.boxFilter(ink, -1, (1, 7), normalize=False)
    middles = np.flatnonzero(inside & (off_px < 0.6) & panel.has_grid)
    masses = quantile(mass[middles], 0.3, axis=1)
    bare = masses[
        kinds.trace[middles[:, None] + np.arange(-2, 3)].max(axis=1).mean(axis=1) < 128
    ]  # traces may rest on most of the rows
    usual = float(quantile(bare, 0.4)) if bare.size else 0.0
    added = np.full(ink.shape, np.inf, np.float32)
    for row in middles:
        added[row - 2 : row + 3] = mass[row] / max(usual, 0.01)
    ruled = cv2.dilate(cv2.max(kinds.grid, kinds.rule), np.ones((3, 1), np.uint8)) > 60
    level = cv2.morphologyEx(ink * ruled, cv2.MORPH_OPEN, np.ones((1, 25), np.uint8))
    is_dark = (cv2.dilate(level, np.ones((5, 1), np.uint8)) > 0.6) & (added > 1.7)  # light may be uneven
    return added < 1.3, level * is_dark * inside[:, None]


def _dashed_traces(kinds: Ink, left: float, right: float) -> tuple[Bytes, bool]:
    """The dashed curves that are traces, and whether one runs beside a solid trace that it is joined to.

    That is a normal response, drawn for comparison.
    """
    if np.count_nonzero(kinds.dashed > _BARELY) < 0.05 * (right - left):
        return np.zeros_like(kinds.dashed), False
    dashed = unbroken(kinds.dashed)
    patches = Patches.of(cv2.add(kinds.trace, dashed) > 70)
    is_solid = (kinds.trace > kinds.dashed) & (kinds.trace > 128)
    is_apart = (dashed > 128) & (cv2.dilate(is_solid.view(np.uint8), np.ones((9, 9), np.uint8)) == 0)
    ruled = [cv2.morphologyEx(dashed, cv2.MORPH_OPEN, np.ones(size, np.uint8)) for size in ((1, 61), (61, 1))]
    is_apart &= cv2.dilate(cv2.max(*ruled), np.ones((5, 5), np.uint8)) < 70  # a grid may be dashed too
    traces, compared = np.zeros_like(dashed), False
    for number in np.flatnonzero(patches.sizes[:, 1] > 0.1 * (right - left)):
        window, own = patches.cut_out(number)
        both = (own & is_solid[window]).any(axis=0) & (own & is_apart[window]).any(axis=0)
        if both.sum() > 0.08 * (right - left):
            compared = True
        else:
            np.copyto(traces[window], dashed[window], where=own)
    return traces, compared


def _pen(drawn: Picture) -> tuple[float, float]:
    """The darkness and width of the strongest long, level stroke."""
    drawn = np.pad(drawn[:, ::2], ((12, 12), (0, 0)))
    level_strokes = cv2.erode(cv2.blur(drawn, (1, 5)), np.ones((1, drawn.shape[1] // 25 + 1), np.uint8))
    columns = np.flatnonzero(level_strokes.max(axis=0) > 0.02)
    if not columns.size:
        return 1.0, 2.0
    rows = np.clip(level_strokes.argmax(axis=0)[columns] + np.arange(-9, 10)[:, None], 0, len(drawn) - 1)
    profiles = drawn[rows, columns]
    peaks = profiles[7:12].max(axis=0)
    level = max(float(quantile(peaks, 0.6)), _FAINTEST)
    clear = peaks > 0.7 * level
    if not clear.any():
        return level, 2.0
    widths = np.where(profiles > 0.15 * peaks, profiles, 0)[:, clear].sum(axis=0) / peaks[clear]
    return level, float(np.clip(quantile(widths, 0.35), 1.5, 10))
