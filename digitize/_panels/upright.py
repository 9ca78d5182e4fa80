"""Which of its plots are studies, how a page lies, and the order in which it is read."""

from collections.abc import Sequence

import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._model import Panel, Reading

_SAMPLES = 200
_FLAT_DIV = 0.08  # a trace that strays less than this from a straight line shows no response
_MONITOR = 0.55  # share of the height of the tallest plot
_ALIKE = 0.12  # share by which the widths of a page's plots differ
_SMALL = 0.2  # share of the page's width


def studies(readings: Sequence[Reading]) -> list[Reading]:
    """Leave out empty grids, and beside a study also drawings and a low or flat plot of another width.

    That is a live monitor, or some part of a window.
    """
    traced = [
        (it, np.multiply(it.panel.mapping.px_per_div, (it.panel.mapping.rows, it.panel.mapping.columns)))
        for it in readings
        if it.panel and it.rows
    ]
    tallest = max((size[0] for reading, size in traced if _responses(reading)), default=0)
    widths = [
        size[1]
        for it, size in traced
        if _responses(it) and (len(it.rows) > 1 or size[0] > _MONITOR * tallest)
    ]
    kept = [
        it for it, size in traced if not widths or np.abs(np.log(size[1] / np.array(widths))).min() < _ALIKE
    ]
    share = 0 if any(it.panel and it.panel.has_grid for it in kept) else 0.5
    return [reading for reading in kept if not _is_drawing(reading, share)] or kept


def _is_drawing(reading: Reading, share: float) -> bool:
    """Nothing marks divisions around it, and more than a share of its curves start nowhere or break off."""
    codes = [{doubt.code for doubt in row.trace.doubts} for row in reading.rows if row.trace]
    is_bare = reading.panel is not None and not all(reading.panel.measured)
    return is_bare and sum(bool(its & {"late-start", "gap"}) for its in codes) > share * len(codes)


def _responses(reading: Reading) -> list[Floats]:
    """Each trace that is not flat at even steps, less its drift and the ends where an artefact may be."""
    shares, found = np.linspace(0.04, 0.96, _SAMPLES), []
    for row in reading.rows:
        if reading.panel and row.trace:
            down, right = reading.panel.mapping.to_div(row.trace.path_px).T
            up = -np.interp(right.min() + shares * np.ptp(right), right, down)
            found.append(up - np.interp(shares, shares[[0, -1]], up[[0, -1]]))
    return [up for up in found if np.ptp(up) > _FLAT_DIV]


def upright_odds(readings: Sequence[Reading], page_px: int) -> float:
    """Positive if the traces look the right way up, and beyond 2 or so when they plainly do.

    A response comes early in its sweep, its upward peak is the larger one, and its ink is easy to follow.
    On a page that lies on its side, only small parts of the traces pass for plots.
    """
    heights = np.array([up for reading in readings for up in _responses(reading)])
    if not len(heights):
        return -9.0
    trouble = np.mean([len(row.trace.doubts) for it in readings for row in it.rows if row.trace])
    widest = max(it.panel.mapping.columns * it.panel.mapping.px_per_div[1] for it in readings if it.panel)
    trouble += 2 * (widest < _SMALL * page_px)
    activity = ((heights[:, 4:] - heights[:, :-4]) ** 2).sum(axis=0)
    centre = activity @ np.linspace(0.05, 0.95, len(activity)) / activity.sum()
    up, down = heights.max(axis=1).sum(), -heights.min(axis=1).sum()
    return float(np.clip(12 * (0.5 - centre), -3.5, 3.5) + 3 * (up - down) / (up + down) - 2 * trouble)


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
