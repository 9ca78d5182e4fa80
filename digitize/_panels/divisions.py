"""From a plot's outline to its panel: the frame, and the divisions that its grid or its ticks mark."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import cv2
import numpy as np

from nervetrace.analysis import Doubt, Floats
from nervetrace.digitize._ink import Bytes, Ink, strongest, unbroken
from nervetrace.digitize._mapping import Mapping, as_box, flatten
from nervetrace.digitize._model import Page, Panel
from nervetrace.digitize._panels.fit import fit_grid
from nervetrace.digitize._panels.lattice import Lattice, find_lattice
from nervetrace.digitize._panels.outlines import Outline
from nervetrace.digitize._panels.ridges import Ridges

_NOMINAL_COLUMNS = 10  # where nothing marks the divisions, until a scale bar or an axis does
_MOST_COLUMNS, _FEWEST_COLUMNS = 21.5, 3.5
_CELL = (0.3, 2.6)  # its height, in widths
_MARGIN_PX = 8  # around traces that have no frame
_EDGE_PX = 10  # what lies nearer to a side is the frame or its ticks
_TICK_PX = np.arange(3, 6)  # from the middle of a frame's side
_OPEN = 0.3  # share of the width by which a grid with no frame may reach above and below its traces
_STRAY = (0.35, 0.22)  # shares of the rows and the columns that may be out of step: traces imitate rows
_FEWEST_CROSSINGS = 9  # of a grid's lines that must show
_FINE_ROWS, _FINE_COLUMNS = 13, 15  # a machine that prints more of both has lines at half divisions
_FEW_LINES, _LONG_CELL = 5.5, 1.55  # so few divisions, so much longer than wide, may each be two
_OFF_LINE = 0.12  # divisions
_CORNERS = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])


def to_panel(page: Page, ink: Ink, outline: Outline) -> Panel:
    outline = outline if outline.left else _with_artefacts(ink, outline)
    ridges = Ridges.around(page, ink, ink.to_page(_corners(outline, lambda ends: ends)))
    walls = np.array([[outline.top, outline.bottom], [outline.left, outline.right]], bool)
    corners = _corners(outline, lambda ends: ink.from_page(ridges.centre_line(ink.to_page(ends))))
    frame = Mapping(as_box(ink.to_page(corners)), 1, 1)
    on_ink = Mapping(as_box(ink.from_page(frame.corners_px)), 1, 1)
    size = np.array(on_ink.px_per_div)
    dots = _with_crosses(ink, on_ink)
    lattices, is_grid = _grid(ink, dots, on_ink, outline, walls), True
    if not all(lattices):  # long dashes may pass for dashed curves
        lattices = _grid(ink, cv2.add(dots, unbroken(ink.dashed)), on_ink, outline, walls)
    if not all(lattices):
        lattices, is_grid = _ticks(ink, on_ink, walls), False

    pitch = np.array([it.pitch if it else size[1] / _NOMINAL_COLUMNS for it in lattices])
    first = np.array([it.first if it else 0 for it in lattices])
    spans = (np.column_stack([np.zeros(2), size]) - first[:, None]) / pitch[:, None]  # (axis, side)
    if is_grid and lattices[0]:
        seen = np.array([min(spans[0, 0], 0), max(spans[0, 1], lattices[0].count)])
        spans[0] = np.where(walls[0], spans[0], seen)
    start = np.round(spans[:, 0])
    extent = np.maximum(np.round(spans[:, 1]) - start, 1)
    mapping = Mapping.through(lambda at: frame.to_px((first + (start + at * extent) * pitch) / size), *extent)
    spans -= start[:, None]
    is_even = True
    if is_grid:
        mapping, spans, is_even = fit_grid(ridges, mapping, spans, walls)
    slack = np.where(walls, 1.5, 3.5 * is_grid) / pitch[:, None]
    slack[0] = np.where(walls[0], slack[0], 0)
    is_on_line = (np.abs(spans - np.round(spans)) < slack) & np.array([[bool(it)] for it in lattices])
    spans = np.where(is_on_line, np.round(spans), spans)
    offset = np.ceil(spans[:, 0]) - spans[:, 0]
    mapping = mapping.reframed(spans[(0, 1), _CORNERS])
    panel = Panel(
        page.number,
        mapping,
        has_grid=is_grid,
        grid_offset_div=(float(offset[0]), float(offset[1])),
        measured=(bool(lattices[0]), bool(lattices[1])),
    )
    is_even &= not is_grid or all(it and it.stray < most for it, most in zip(lattices, _STRAY, strict=True))
    return replace(panel, doubts=tuple(_doubts(page, ink, panel, outline, is_even)))


def _with_crosses(ink: Ink, frame: Mapping) -> Bytes:
    """The grid's ink. Crosses that stand clear of every trace are no markers, and many of them are a grid."""
    crosses = cv2.subtract(ink.marker, cv2.dilate(ink.trace, np.ones((9, 9), np.uint8))) > 80
    middles = cv2.connectedComponentsWithStats(crosses.view(np.uint8))[3][1:]
    middles = middles[(np.abs(frame.to_div(middles[:, ::-1]) - 0.5) < 0.5).all(axis=1)]
    if len(middles) < 3 * _FEWEST_CROSSINGS:
        return ink.grid
    dots = ink.grid.copy()
    for middle in np.round(middles).astype(int).tolist():
        cv2.circle(dots, middle, 2, 255, cv2.FILLED)
    return dots


def _with_artefacts(ink: Ink, outline: Outline) -> Outline:
    """With no axis, the sweep starts where the traces' ink does. A square artefact looks like ruled lines."""
    traces = outline.traces
    first, start = round(max(traces.left - 0.4 * traces.width, 0)), round(traces.left) + _MARGIN_PX
    rows = slice(max(round(traces.top) - _MARGIN_PX, 0), round(traces.bottom + 0.4 * traces.width))
    drawn = strongest(*[layer[rows, first:start] for layer in (ink.trace, ink.rule, ink.bar, ink.marker)])
    labels = cv2.connectedComponents(cv2.dilate((drawn > 60).view(np.uint8), np.ones((3, 3), np.uint8)))[1]
    own = labels[:, -_MARGIN_PX:][ink.trace[rows, first:start][:, -_MARGIN_PX:] > 90]
    joined = np.argwhere(np.isin(labels, own[own > 0]))
    if not len(joined):
        return outline
    left, bottom = (
        min(first + joined[:, 1].min() + 1, traces.left),
        max(rows.start + joined[:, 0].max(), traces.bottom),
    )
    return replace(outline, traces=replace(traces, left=left, bottom=bottom))


def _corners(outline: Outline, centred: Callable[[Floats], Floats]) -> Floats:
    """Where the sides meet. One that is not drawn runs square to those that are, just clear of the traces."""
    traces = outline.traces
    columns = traces.left - _MARGIN_PX, traces.right + _MARGIN_PX
    rows = (
        outline.room
        if outline.bottom
        else (traces.top - 0.25 * traces.width, traces.bottom + 0.25 * traces.width)
    )
    walls = outline.top, outline.right, outline.bottom, outline.left
    drawn = [
        centred(wall.ends(*stretch)) if wall else None
        for wall, stretch in zip(walls, (columns, rows) * 2, strict=True)
    ]
    right = np.array([0.0, 1.0])
    if (ruled := drawn[3] if outline.left else drawn[2]) is not None:
        way = (ruled[1] - ruled[0]) / np.hypot(*(ruled[1] - ruled[0]))
        right = np.array([-way[1], way[0]]) if outline.left else way
    down, middle = np.array([right[1], -right[0]]), (traces.left + traces.right) / 2
    clear = _MARGIN_PX + abs(right[0]) * traces.width / 2
    points = np.array(
        [
            (traces.top - clear, middle),
            (traces.last_row, traces.right),
            (traces.bottom + clear, middle),
            (traces.first_row, traces.left + 1),
        ]
    )
    sides = [
        [point, point + way] if ends is None else ends
        for ends, point, way in zip(drawn, points, (right, down) * 2, strict=True)
    ]
    lines = [np.cross(*np.c_[ends, np.ones(2)]) for ends in sides]
    meetings = np.cross(np.roll(lines, 1, axis=0), lines)
    return meetings[:, :2] / meetings[:, 2:]


def _grid(
    ink: Ink, layer: Bytes, frame: Mapping, outline: Outline, walls: np.ndarray
) -> list[Lattice | None]:
    """Its rows and columns, in pixels from the frame's corner."""
    height, width = frame.px_per_div
    margin = (0 if walls[0].all() else _OPEN * width / height, 0)
    flat = flatten(
        cv2.merge([cv2.subtract(layer, ink.trace), ink.darkness]),
        frame,
        margin_div=margin,
    )
    rows = np.arange(len(flat.pixels)) - flat.origin[0]
    above, below = np.subtract(outline.room, np.mean(frame.corners_px[:2], axis=0)[0])
    inside = (rows > (0 if walls[0, 0] else above) + _EDGE_PX) & (
        rows < (height if walls[0, 1] else below) - _EDGE_PX
    )
    grid = np.clip(flat.pixels[..., 0] / np.float32(128) - 0.6, 0, 1) * inside[:, None]
    grid[:, :_EDGE_PX] = grid[:, -_EDGE_PX:] = 0
    columns = find_lattice(
        _profile(grid, flat.pixels[..., 1]),
        (width / _MOST_COLUMNS, width / _FEWEST_COLUMNS),
        fewest=4,
        least=2,
    )
    if not columns or columns.count * columns.pitch < 0.4 * width:
        return [None, None]
    cell = columns.pitch * _CELL[0], columns.pitch * _CELL[1]
    found = find_lattice(_profile(grid.T, flat.pixels[..., 1].T), cell, fewest=2, least=4)
    if not found:
        return [None, None]
    ys, xs = (np.round(it.first + it.pitch * np.arange(it.count + 1)).astype(int) for it in (found, columns))
    near = cv2.dilate(grid, np.ones((11, 11), np.uint8))
    seen = near[np.ix_(ys.clip(0, len(near) - 1), xs.clip(0, near.shape[1] - 1))] > 0.3
    if seen.sum() < max(_FEWEST_CROSSINGS, 0.25 * seen.size):
        return [None, None]
    return [replace(found, first=found.first - flat.origin[0]), columns]


def _profile(grid: Floats, contrast: Bytes) -> Floats:
    """How much of an upright line or a dot each column holds. Of finer lines, the darker ones lead."""
    grid = np.ascontiguousarray(grid)
    level = cv2.morphologyEx(
        cv2.morphologyEx(grid, cv2.MORPH_CLOSE, np.ones((1, 3))), cv2.MORPH_OPEN, np.ones((1, 11))
    )
    upright = grid * (cv2.dilate(level, np.ones((5, 1))) < 0.2)
    darkness = upright * contrast
    return darkness.sum(axis=0) * upright.sum() / max(darkness.sum(), 1)


def _ticks(ink: Ink, frame: Mapping, walls: np.ndarray) -> list[Lattice | None]:
    """The ticks on the left side and on the bottom one, which may point inwards or outwards.

    A fax loses some, so those on the opposite side fill in.
    """
    size = np.array(frame.px_per_div)
    marks = strongest(ink.darkness, cv2.add(ink.rule, ink.marker)) * (ink.text < 128)
    flat = flatten(marks, frame, margin_div=tuple(_TICK_PX.max() / size))
    first = [round(it) for it in flat.origin]
    found: list[Lattice | None] = []
    for way, picture in enumerate((flat.pixels.T[:, first[0] :], flat.pixels[::-1, first[1] :])):
        side = first[1 - way]
        if not walls[1 - way, way] or len(picture) < side + 5 * _TICK_PX.max():
            found.append(None)
            continue
        inner, outer = _beside(picture, side), picture[side - _TICK_PX].min(axis=0)
        both = np.maximum(inner, _beside(picture[::-1], side)) if walls[1 - way].all() else inner
        pitches, places = (size[way] / _MOST_COLUMNS, size[way] / 2.5), np.arange(len(inner))
        clear = np.clip(np.minimum(places, size[way] - places) / _MARGIN_PX - 1, 0, 1)  # of the corners
        lattices = [
            find_lattice(np.maximum(it - np.median(it), 0) * clear / 255, pitches, fewest=4, least=0.12)
            for it in (inner, outer, both)
        ]
        plain = [
            it
            for it in lattices
            if it and max(it.stray, it.missing) < 0.3 and it.count * it.pitch > size[way] / 2
        ]
        found.append(max(plain, key=lambda it: it.count * (1 - it.missing - it.stray), default=None))
    return found


def _beside(picture: Bytes, side: int) -> Bytes:
    """How dark the short strokes are that stand on the inside of a row. Traces go on."""
    further = cv2.dilate(picture[side + 5 * _TICK_PX[-1:] - 1], np.ones((1, 9), np.uint8))
    return cv2.subtract(picture[side + _TICK_PX - 1].mean(axis=0).astype(np.uint8)[None], further)[0]


def _doubts(page: Page, ink: Ink, panel: Panel, outline: Outline, is_even: bool) -> Iterator[Doubt]:
    mapping, traces, offset = panel.mapping, outline.traces, panel.grid_offset_div[1]
    (height, width), place = mapping.px_per_div, mapping.corners_px
    check, is_boxed = "Check that one cell is one division.", panel.has_grid and outline.is_framed
    if not is_even:
        yield Doubt(
            "uneven-grid", "division", "The grid is uneven. Check that the drawn grid lies on it.", place
        )
    if panel.has_grid and mapping.rows > _FINE_ROWS and mapping.columns > _FINE_COLUMNS:
        yield Doubt("fine-grid", "division", f"The grid is very fine. {check}", place)
    if is_boxed and mapping.rows < _FEW_LINES and height > _LONG_CELL * width:
        yield Doubt("tall-cells", "division", f"Rows of the grid may be missing. {check}", place)
    if is_boxed and mapping.columns < _FEW_LINES < mapping.rows and width > _LONG_CELL * height:
        yield Doubt("wide-cells", "division", f"Columns of the grid may be missing. {check}", place)

    off_start, off_end = (abs((edge + 0.5) % 1 - 0.5) for edge in (offset, mapping.columns - offset))
    if is_boxed and off_start > _OFF_LINE > 2 * off_end:
        yield Doubt("off-grid-edge", "time_zero", "The first division is cut short. Check time zero.", place)
    edge = round(ink.from_page(place)[[0, 3], 1].min())
    rows = slice(max(round(traces.top), 0), round(traces.bottom) + 1)
    before = ink.trace[rows, max(edge - 24, 0) : max(edge - 4, 0)] > 128
    if not outline.is_framed and before.any(axis=0).sum() > 16:
        message = "A trace starts before the line that was taken for time zero. Check it."
        yield Doubt("ink-before-zero", "time_zero", message, place)
    start_px = ink.to_page((traces.first_row, traces.left))
    is_cut = not outline.left and np.minimum(start_px, page.pixels.shape[:2] - start_px).min() < 3 / ink.zoom
    if is_cut and not (panel.has_grid and off_start < _OFF_LINE / 2):
        yield Doubt(
            "cropped", "time_zero", "The picture cuts off the start of the sweep. Check time zero.", place
        )
