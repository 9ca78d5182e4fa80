"""Goes through a page's long strokes, and finds the plot that each belongs to."""

from dataclasses import replace

import numpy as np

from nervetrace.analysis import Doubt, Origin
from nervetrace.digitize._model import Page, Panel
from nervetrace.digitize._panels.figure import find_figure
from nervetrace.digitize._panels.fit import fit_grid
from nervetrace.digitize._panels.frame import unbent, walled_rows
from nervetrace.digitize._panels.grid import find_grids, is_table
from nervetrace.digitize._panels.ink import ink_of, shrink
from nervetrace.digitize._panels.sheet import Sheet, straighten
from nervetrace.digitize._panels.strokes import Stroke, find_strokes
from nervetrace.digitize._panels.upright import coverage, reading_order

_WORKING_PX = 2000  # the smallest plot that can be read still shows its grid on a page of this size
_SMALLEST_PX = 40
_COVERED = 0.85  # traces pass through at least this share of a panel's columns
_RESPONSE = 0.06  # the waviness of one
_MISSED = Doubt(
    "missed-curve",
    "panels",
    "A curve outside the plots was not read. If it is a response, add its panel in the viewer.",
)
_EDGE_PX = 4
_CROPPED = Doubt(
    "cropped-start",
    "time_zero",
    "The picture cuts off the start of the sweep. Check that time zero is at the stimulus.",
)
_MOST_TRIES = 40  # strokes: bounds the time spent on a picture that is all texture


def find_panels(page: Page) -> list[Panel]:
    """The plots of a page in reading order, with time along their columns.

    They may still be upside down, or empty: only their traces can tell.
    """
    factor = -(-max(page.pixels.shape[:2]) // _WORKING_PX)
    if min(page.pixels.shape[:2]) < _SMALLEST_PX * factor:
        return []
    to_page = np.array([[factor, 0, (factor - 1) / 2], [0, factor, (factor - 1) / 2], [0, 0, 1]])
    sheet = straighten(ink_of(shrink(page.pixels, factor)), to_page)
    panels = _either_way(page, sheet)
    return [panels[index] for index in reading_order(panels)]


def _either_way(page: Page, sheet: Sheet) -> list[Panel]:
    """Search the sheet as it lies, and after a quarter turn if its traces do not run across it."""
    panels = _search(page, sheet)
    if all(panel.doubts for panel in panels):
        # With no frame to go by, the sheet may have been straightened on drifting traces.
        on_specks = straighten(sheet.ink, sheet.to_page_matrix, sheet.layers[1])
        again = _search(page, on_specks)
        if any(panel.has_grid and not panel.doubts for panel in again):
            sheet, panels = on_specks, again
    rows, columns = _coverage(sheet, panels)
    if columns >= _COVERED and rows < min(columns, 0.97):
        return panels
    turned = _search(page, sheet.turned())
    turned_rows, turned_columns = _coverage(sheet, turned)
    gain = turned_columns - columns + (rows - turned_rows) / 2
    return (
        turned
        if not panels or (turned_columns > max(turned_rows - 0.02, _COVERED) and gain > 0.03)
        else panels
    )


def _coverage(sheet: Sheet, panels: list[Panel]) -> tuple[float, float]:
    """That of the panel most surely read: the largest of those in least doubt."""
    if not panels:
        return 0.0, 0.0
    return coverage(sheet, max(panels, key=lambda panel: (not panel.doubts, _width_px(panel))))


def _search(page: Page, sheet: Sheet) -> list[Panel]:
    strokes = find_strokes(sheet)
    panels: list[Panel] = []
    tables: list[tuple[slice, slice]] = []
    loose: list[Stroke] = []
    for stroke in strokes:
        row, column = stroke.centre
        in_table = any(r.start <= row < r.stop and c.start <= column < c.stop for r, c in tables)
        if in_table or _is_inside(sheet, stroke, panels) or len(loose) >= _MOST_TRIES:
            continue
        if panel := _on_grid(page, sheet, stroke, strokes, tables):
            panels += [] if _overlaps(panel, panels) else [panel]
        else:
            loose.append(stroke)
    for stroke in loose:
        if stroke.curved and not _is_inside(sheet, stroke, panels):
            panel = find_figure(page, sheet, stroke, strokes)
            if panel and not _overlaps(panel, panels):
                panels.append(panel)
    # Beside a real plot, a small one in doubt is a logo or a signature.
    widest = max((_width_px(panel) for panel in panels if panel.origin is Origin.DETECTED), default=0)
    panels = [panel for panel in panels if _width_px(panel) > (0.6 if panel.doubts else 0.25) * widest]
    if panels and _misses_a_response(sheet, strokes, panels):
        panels[0] = replace(panels[0], doubts=(*panels[0].doubts, _MISSED))
    return panels


def _misses_a_response(sheet: Sheet, strokes: list[Stroke], panels: list[Panel]) -> bool:
    """Whether a long stroke outside the panels is plainly one, or is curved and shares a frame with one."""
    read = [stroke for stroke in strokes if stroke.curved and _is_inside(sheet, stroke, panels)]
    for stroke in strokes:
        ends = sheet.to_page([(stroke.top, stroke.left), (stroke.top, stroke.right)])
        is_long = np.hypot(*(ends[1] - ends[0])) > 0.6 * min(map(_width_px, panels))
        if is_long and stroke.curved and stroke not in read:
            first, last = walled_rows(sheet, stroke) or (0, 0)
            if stroke.waviness > _RESPONSE or any(
                first < other.centre[0] < last and other.is_beside(stroke) for other in read
            ):
                return True
    return False


def _on_grid(
    page: Page, sheet: Sheet, stroke: Stroke, strokes: list[Stroke], tables: list[tuple[slice, slice]]
) -> Panel | None:
    doubtful = None
    if stroke.curved and (framed := unbent(sheet, stroke)):
        (sheet, stroke), strokes = framed, []
    for grid in find_grids(sheet, stroke, strokes):
        if is_table(sheet, grid):
            tables += [] if stroke.curved else [grid.window]
        elif panel := fit_grid(page, sheet, grid):
            if _is_cropped(page, sheet, stroke, panel):
                panel = replace(panel, doubts=(*panel.doubts, _CROPPED))
            if not panel.doubts:
                return panel
            doubtful = doubtful or panel
    return doubtful if stroke.curved else None


def _is_cropped(page: Page, sheet: Sheet, stroke: Stroke, panel: Panel) -> bool:
    """Whether a trace comes in from the picture's edge, so that the first line of the grid is no frame."""
    start_px = sheet.to_page((stroke.centre[0], stroke.left))
    room_px = np.minimum(start_px, page.pixels.shape[:2] - start_px).min()
    outside_px = -panel.mapping.to_div(start_px)[1] * panel.mapping.px_per_div[1]
    return bool(stroke.curved and room_px < _EDGE_PX < outside_px)


def _width_px(panel: Panel) -> float:
    return panel.mapping.columns * panel.mapping.px_per_div[1]


def _holds(panel: Panel, point_px: np.ndarray) -> bool:
    shares = panel.mapping.to_div(point_px) / (panel.mapping.rows, panel.mapping.columns)
    return bool(np.all(np.abs(shares - 0.5) < 0.52))


def _is_inside(sheet: Sheet, stroke: Stroke, panels: list[Panel]) -> bool:
    return any(_holds(panel, sheet.to_page(stroke.centre)) for panel in panels)


def _overlaps(panel: Panel, others: list[Panel]) -> bool:
    return any(
        _holds(outer, np.mean(inner.mapping.corners_px, axis=0))
        for other in others
        for outer, inner in ((panel, other), (other, panel))
    )
