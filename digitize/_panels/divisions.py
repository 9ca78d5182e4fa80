"""From a plot's outline to its panel: the frame, and the divisions that its grid or its ticks mark."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import cv2
import numpy as np

from nervetrace.analysis import Doubt, Floats
from nervetrace.digitize._ink import Ink, strongest
from nervetrace.digitize._mapping import Mapping, as_box
from nervetrace.digitize._model import Page, Panel
from nervetrace.digitize._panels.fit import fit_grid
from nervetrace.digitize._panels.grids import along_rows, find_lattices
from nervetrace.digitize._panels.outlines import Outline
from nervetrace.digitize._panels.ridges import Ridges

_NOMINAL_COLUMNS = 10  # where nothing marks the divisions, until a scale bar or an axis does
_MARGIN_PX = 8  # around traces that have no frame
_AXIS_REACH = 0.4  # share of the width by which an axis may reach above and below its traces
_STRAY = (0.35, 0.22)  # shares of the rows and the columns that may be out of step: traces imitate rows
_FINE_ROWS, _FINE_COLUMNS = 13, 15  # a machine that prints more of both has lines at half divisions
_FEW_LINES, _LONG_CELL = 5.5, 1.55  # so few divisions, so much longer than wide, may each be two
_BOWED_PX = 3
_OFF_LINE = 0.12  # divisions
_CORNERS = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])


def to_panel(page: Page, ink: Ink, outline: Outline) -> Panel:
    outline = outline if outline.left else _with_artefacts(ink, outline)
    right = np.array([0.0, 1.0]) if outline.left or outline.bottom else along_rows(ink, outline)
    rough = ink.to_page(_corners(outline, right, lambda ends: ends))
    ridges = Ridges.around(page, ink, rough, is_framed=outline.is_framed)
    walls = np.array([[outline.top, outline.bottom], [outline.left, outline.right]], bool)
    corners = _corners(outline, right, lambda ends: ink.from_page(ridges.centre_line(ink.to_page(ends))))
    on_ink = _bowed(outline, corners) or Mapping(as_box(corners), 1, 1)
    frame = replace(on_ink, corners_px=as_box(ink.to_page(on_ink.corners_px)))
    size = np.array(on_ink.px_per_div)
    lattices, is_grid = find_lattices(ink, on_ink, outline, walls)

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
    if outline.left and not is_grid:  # the plot is as tall as its axis, and its labels stand by that
        reach = _AXIS_REACH * outline.traces.width
        axis = outline.left.ends(outline.traces.top - reach, outline.traces.bottom + reach)
        top, bottom = mapping.to_div(ink.to_page(axis))[:, 0]
        spans[0] = np.where(walls[0], spans[0], (min(top, spans[0, 0]), max(bottom, spans[0, 1])))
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
    is_even &= not is_grid or _follows_sides(ink, mapping, outline)
    return replace(panel, doubts=tuple(_doubts(page, ink, panel, outline, is_even)))


def _bowed(outline: Outline, corners: Floats) -> Mapping | None:
    """A frame whose sides are bowed, as on curled paper, with their bows carried across it."""
    top, left, bottom, right = outline.top, outline.left, outline.bottom, outline.right
    if (
        not (top and left and bottom and right)
        or max(it.bow for it in (top, left, bottom, right)) < _BOWED_PX
    ):
        return None
    for _ in range(2):
        sides = zip(corners, (top, top, bottom, bottom), (left, right, right, left), strict=True)
        corners = np.array([(level.at(column), upright.at(row)) for (row, column), level, upright in sides])
    plain = Mapping(as_box(corners), 1, 1)

    def place(shares: Floats) -> Floats:
        points = plain.to_px(shares)
        for side, end in ((top, 0), (bottom, 1), (left, 0), (right, 1)):
            edge = plain.to_px(np.where(np.arange(2) == side.way, end, shares))
            bow = side.at(edge[:, 1 - side.way]) - edge[:, side.way]
            points[:, side.way] += bow * (1 - np.abs(shares[:, side.way] - end))
        return points

    return Mapping.through(place, 1, 1)


def _follows_sides(ink: Ink, mapping: Mapping, outline: Outline) -> bool:
    """Whether the drawn sides come out straight, as they do if the paper's curl was found."""
    for side in filter(None, (outline.top, outline.left, outline.bottom, outline.right)):
        places = mapping.to_div(ink.to_page(side.points[::8]))
        is_along = np.abs(places[:, 1 - side.way] / (mapping.columns, mapping.rows)[side.way] - 0.5) < 0.5
        off = np.sort(places[is_along, side.way])
        if len(off) > 10 and off[-len(off) // 10] - off[len(off) // 10] > _OFF_LINE:
            return False
    return True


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


def _corners(outline: Outline, right: Floats, centred: Callable[[Floats], Floats]) -> Floats:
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
