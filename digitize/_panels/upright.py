"""Which way is up, and the order in which a page is read."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from nervetrace.digitize._mapping import Mapping, as_box, flatten
from nervetrace.digitize._model import Panel, Trace
from nervetrace.digitize._panels.sheet import Sheet

_SAMPLES = 200
_FLAT_DIV = 0.08  # a trace that strays less than this from a straight line shows no response


def coverage(sheet: Sheet, panel: Panel) -> tuple[float, float]:
    """The share of a panel's rows, and of its columns, that hold ink other than the grid's.

    Traces pass through every column, and seldom through every row.
    """
    mapping = Mapping(
        as_box(sheet.from_page(panel.mapping.corners_px)), panel.mapping.rows, panel.mapping.columns
    )
    ink = flatten(sheet.ink, replace(mapping, curl=panel.mapping.curl)).pixels
    on_lines = []
    for size, pitch, offset in zip(ink.shape, mapping.px_per_div, panel.grid_offset_div, strict=True):
        phase = (np.arange(size) / pitch - offset + 0.5) % 1 - 0.5
        on_lines.append(np.abs(phase) * pitch * panel.has_grid + 9 * (not panel.has_grid))
    drawn = ink > sheet.strong
    if panel.has_grid:
        weight = cv2.blur(ink, (5, 5))
        lines = weight[on_lines[0] < 0.6], weight.T[on_lines[1] < 0.6]
        # Most lines of a small grid may have the frame or a trace on them.
        usual = max(np.quantile(np.median(each, axis=1), 0.25) if each.size else 0 for each in lines)
        heavy = weight > max(1.4 * usual, 0.6 * sheet.strong)
        drawn &= heavy | ((on_lines[0] > 2.5)[:, None] & (on_lines[1] > 2.5))
    inner = drawn[5:-5, 5:-5]
    return (float(inner.any(axis=1).mean()), float(inner.any(axis=0).mean())) if inner.size else (0.0, 0.0)


def _heights_div(panel: Panel, trace: Trace) -> np.ndarray:
    """A trace at even steps, up positive, less its drift and the ends where an artefact may be."""
    down, right = panel.mapping.to_div(trace.path_px).T
    shares = np.linspace(0.04, 0.96, _SAMPLES)
    up = -np.interp(right.min() + shares * np.ptp(right), right, down)
    return up - np.interp(shares, shares[[0, -1]], up[[0, -1]])


def has_response(panel: Panel, trace: Trace) -> bool:
    return bool(np.ptp(_heights_div(panel, trace)) > _FLAT_DIV)


def upright_odds(panel: Panel, traces: Sequence[Trace]) -> float:
    """Positive if the traces look the right way up, and beyond 2 or so when they plainly do.

    A response comes early in its sweep, and its upward peak is the larger one.
    """
    heights = np.array([_heights_div(panel, trace) for trace in traces if has_response(panel, trace)])
    if not len(heights):
        return 0.0
    activity = ((heights[:, 4:] - heights[:, :-4]) ** 2).sum(axis=0)
    centre = activity @ np.linspace(0.05, 0.95, len(activity)) / activity.sum()
    up, down = heights.max(axis=1).sum(), -heights.min(axis=1).sum()
    return float(np.clip(12 * (0.5 - centre), -3.5, 3.5) + 3 * (up - down) / (up + down))


def turned_over(panel: Panel) -> Panel:
    """The same panel after half a turn."""
    mapping = panel.mapping
    size = np.array([mapping.rows, mapping.columns])
    offset = np.round(size - panel.grid_offset_div, 6) % 1 if panel.bar_px is None else np.zeros(2)
    return replace(
        panel,
        mapping=mapping.reframed(size * [(1, 1), (1, 0), (0, 0), (0, 1)]),
        grid_offset_div=(float(offset[0]), float(offset[1])),
        bar_px=panel.bar_px and as_box(np.roll(panel.bar_px, 2, axis=0)),
    )


def reading_order(panels: Sequence[Panel]) -> list[int]:
    """Rows of panels from the top, and each from the left, as the first panel's own axes have it."""
    if not panels:
        return []
    corners = np.array([panel.mapping.corners_px for panel in panels])
    right = (corners[:, 1] + corners[:, 2] - corners[:, 0] - corners[:, 3]).sum(axis=0)
    tops, bottoms = (corners[:, side].mean(axis=1) @ (right[1], -right[0]) for side in ([0, 1], [2, 3]))
    lefts = corners[:, 0] @ right
    order: list[int] = []
    waiting = np.argsort(tops).tolist()
    while waiting:
        middle = (tops[waiting[0]] + bottoms[waiting[0]]) / 2
        row = [waiting[0], *(index for index in waiting[1:] if tops[index] < middle)]
        order += sorted(row, key=lambda index: lefts[index])
        waiting = waiting[len(row) :]
    return order
