"""Edits of a panel's place on the page: its frame, angle, divisions and time zero."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import Doubt, InputError, Origin, Sourced, check_positive
from nervetrace.digitize import Box, Mapping, Panel, Point, as_box
from nervetrace.study._model import Document, Nerve
from nervetrace.study.edit.labels import edited, settled, topic_of, with_nerve

Axis = Literal[0, 1]  # down, right

# A frame that was drawn by hand says nothing of these, so only the edit that each one names settles it.
UNMEASURED = (
    Doubt("no-height", "division", "The height of a division is not known. Measure it under Step by step."),
    Doubt("no-width", "division", "The width of a division is not known. Measure it under Step by step."),
)
NO_TIME_ZERO = Doubt(
    "assumed-time-zero",
    "time_zero",
    "The stimulus is taken to be the left edge of the box. Drag time zero onto it.",
)

_LEAST_PX = 4.0  # clicks, corners or grid lines any closer than this cannot be told apart
_MOST_DIVISIONS = 200
_LONGEST_MS = 600  # motor sweeps last 20 to 200 ms


def panel_of(document: Document, nerve: int) -> Panel:
    panel = document.nerves[nerve].panel
    if panel is None:
        raise InputError("This study has no picture, so it has no grid or ink to correct.")
    return panel


def as_point(point: ArrayLike) -> Point:
    try:
        row, column = np.asarray(point, dtype=float)
        return float(row), float(column)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{point!r} is not a point. Give (row, column), and for a stroke a list of such points."
        ) from error


def drawn_panel(page: int, corners_px: ArrayLike) -> Panel:
    """A panel with only its frame known."""
    mapping = _checked(Mapping(_convex(corners_px), rows=8, columns=10))
    return Panel(page, mapping, Origin.SET, doubts=(*UNMEASURED, NO_TIME_ZERO))


def draw_frame(document: Document, nerve: int | None, page: int, corners_px: ArrayLike) -> Document:
    """Frame a plot by hand: a new one, or again one whose grid was misread."""
    drawn = drawn_panel(page, corners_px)
    if nerve is None:
        document = replace(document, nerves=(*document.nerves, Nerve(panel=drawn)))
        return edited(document, f"Drew panel {len(document.nerves)}")
    old = panel_of(document, nerve)
    doubts = (*settled(old.doubts, "grid"), *drawn.doubts)
    kept = {name: getattr(old, name) for name in ("mv_scale", "ms_scale", "erasures", "words")}
    document = with_nerve(document, nerve, panel=replace(drawn, doubts=doubts, **kept))
    return edited(document, f"Drew panel {nerve + 1} again")


def move_corner(document: Document, nerve: int, corner: int, to_px: Point) -> Document:
    mapping = panel_of(document, nerve).mapping
    corners = np.array(mapping.corners_px)
    corners[corner] = to_px
    return _remapped(document, nerve, replace(mapping, corners_px=_convex(corners)), "Moved a corner")


def set_rotation(document: Document, nerve: int, first_px: Point, second_px: Point) -> Document:
    """Turn the frame about its centre until two points lie on one grid line, horizontal or vertical."""
    mapping = panel_of(document, nerve).mapping
    _check_apart(first_px, second_px)
    corners = np.array(mapping.corners_px) @ (1j, 1)
    centre = corners.mean()
    for _ in range(3):  # under perspective, the grid's direction at the two points changes as it turns
        down, right = np.diff(mapping.to_div([first_px, second_px]), axis=0)[0] * mapping.px_per_div
        angle = (np.arctan2(down, right) + np.pi / 4) % (np.pi / 2) - np.pi / 4
        corners = centre + (corners - centre) * np.exp(1j * angle)
        mapping = replace(mapping, corners_px=as_box(np.stack([corners.imag, corners.real], axis=-1)))
    return _remapped(document, nerve, mapping, "Set the rotation")


def turn(document: Document, nerve: int) -> Document:
    """Turn the plot a quarter clockwise."""
    old = panel_of(document, nerve).mapping
    mapping = Mapping(as_box(np.roll(old.corners_px, 1, axis=0)), rows=old.columns, columns=old.rows)
    return _remapped(document, nerve, mapping, "Turned the frame", grid_offset_div=(0, 0), time_zero_px=None)


def measure_division(
    document: Document, nerve: int, axis: Axis, first_px: Point, second_px: Point, divisions: float = 1
) -> Document:
    """Say that two points lie on grid lines that are `divisions` apart, down or across the plot."""
    panel = panel_of(document, nerve)
    first, second = panel.mapping.to_div([first_px, second_px])[:, axis]
    if abs(second - first) * panel.mapping.px_per_div[axis] < _LEAST_PX:
        where = ("one above the other", "side by side")[axis]
        raise InputError(f"Those two points lie on the same grid line. Click two lines, {where}.")
    factor = check_positive(divisions, "The number of divisions") / abs(second - first)
    count = (panel.mapping.rows, panel.mapping.columns)[axis] * factor
    return count_divisions(document, nerve, axis, count, offset_div=first * factor % 1)


def count_divisions(
    document: Document, nerve: int, axis: Axis, count: float, *, offset_div: float = 0.0
) -> Document:
    """Say how many divisions the frame is high or wide."""
    panel = panel_of(document, nerve)
    counts, offsets = [panel.mapping.rows, panel.mapping.columns], list(panel.grid_offset_div)
    counts[axis], offsets[axis] = check_positive(count, "The number of divisions"), offset_div
    return _remapped(
        document,
        nerve,
        replace(panel.mapping, rows=counts[0], columns=counts[1]),
        f"Set {count:.4g} divisions {('down', 'across')[axis]} the frame",
        answers=UNMEASURED[axis],
        grid_offset_div=as_point(offsets),
    )


def set_time_zero(document: Document, nerve: int, at_px: Point) -> Document:
    panel = panel_of(document, nerve)
    if panel.mapping.to_div(at_px)[1] > panel.mapping.columns - 1:
        raise InputError("Time zero is the stimulus. Put it to the left of the responses.")
    doubts = tuple(doubt for doubt in panel.doubts if doubt != NO_TIME_ZERO)
    panel = replace(panel, time_zero_px=Sourced(as_point(at_px), Origin.SET), doubts=doubts)
    return edited(with_nerve(document, nerve, panel=panel), f"Moved time zero of panel {nerve + 1}")


def check_sweeps(before: Document, after: Document) -> None:
    """Refuse a slip such as µV typed for ms, before it is measured at great length."""
    known = [nerve.panel for nerve in before.nerves]
    for panel in (nerve.panel for nerve in after.nerves if nerve.panel not in known):
        if panel and panel.ms_scale and (ms := panel.ms_scale.per_div * panel.mapping.columns) > _LONGEST_MS:
            raise InputError(
                f"That makes the sweep {ms:.0f} ms long, far too long for a muscle response. "
                "Check the ms/div, and the width of a division."
            )


def _remapped(
    document: Document,
    nerve: int,
    mapping: Mapping,
    action: str,
    answers: Doubt | None = None,
    **changes: Any,
) -> Document:
    panel = panel_of(document, nerve)
    still_open = {*UNMEASURED, NO_TIME_ZERO} - {answers}
    doubts = tuple(doubt for doubt in panel.doubts if topic_of(doubt) != "grid" or doubt in still_open)
    panel = replace(panel, mapping=_checked(mapping), origin=Origin.SET, doubts=doubts, **changes)
    return edited(with_nerve(document, nerve, panel=panel), f"{action} of panel {nerve + 1}")


def _convex(corners_px: ArrayLike) -> Box:
    down, right = (np.roll(corners_px, -1, axis=0) - np.asarray(corners_px)).T
    if np.min(right * np.roll(down, -1) - down * np.roll(right, -1)) < _LEAST_PX**2:
        raise InputError("That would fold the frame over. Keep each corner on its own side of the plot.")
    return as_box(corners_px)


def _checked(mapping: Mapping) -> Mapping:
    counts = (mapping.rows, mapping.columns)
    if min(mapping.px_per_div) < _LEAST_PX or not 1 <= min(counts) <= max(counts) <= _MOST_DIVISIONS:
        raise InputError(
            f"That makes the plot {mapping.rows:.3g} divisions high and {mapping.columns:.3g} wide, which "
            "does not fit the picture. Check the frame and the number of divisions."
        )
    return mapping


def _check_apart(first_px: Point, second_px: Point) -> None:
    if np.hypot(*np.subtract(first_px, second_px)) < 5 * _LEAST_PX:
        raise InputError("Those two points are too close to give an angle. Click two that are far apart.")
