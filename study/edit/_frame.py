"""Edits of a panel's place on the page: its frame, its angle and time zero."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import About, Doubt, InputError, Origin, Point, Sourced
from nervetrace.digitize import Box, Mapping, Panel, as_box
from nervetrace.study._model import Study, Test
from nervetrace.study.edit._change import as_point, edited, panel_of, settle_panel, with_panel
from nervetrace.study.edit._scales import LEAST_PX, checked, remeasured

NO_TIME_ZERO = Doubt(
    "assumed-time-zero",
    "time_zero",
    "The stimulus is taken to be the left edge of the box. Drag time zero onto it.",
)
_LATEST_ZERO = 0.9  # of the frame's width


def drawn_panel(page: int, corners_px: ArrayLike) -> Panel:
    """A panel with only its frame known. Its divisions merely give the tracer something to count in."""
    mapping = checked(Mapping(_convex(corners_px), rows=8, columns=10))
    return Panel(page, mapping, Origin.SET, doubts=(NO_TIME_ZERO,), measured=(False, False))


def draw_frame(study: Study, test: int | None, page: int, corners_px: ArrayLike) -> Study:
    """Frame a plot by hand: a new one, or again one whose grid was misread. What a person set is kept."""
    drawn = drawn_panel(page, corners_px)
    if test is None:
        return edited(
            replace(study, tests=(*study.tests, Test(panel=drawn))), f"Drew panel {len(study.tests) + 1}"
        )
    old = panel_of(study, test)
    zero = old.time_zero_px if old.time_zero_px and old.time_zero_px.origin is Origin.SET else None
    study = with_panel(
        study,
        test,
        page=page,
        measured=drawn.measured,
        rulers=tuple(ruler if ruler and ruler.points_px else None for ruler in old.rulers),
        grid_offset_div=(0.0, 0.0),
        bar_px=None,
        time_zero_px=zero,
        doubts=old.doubts if zero else tuple(dict.fromkeys([*old.doubts, NO_TIME_ZERO])),
    )
    return _remapped(study, test, drawn.mapping, "frame", "Drew the frame")


def move_corner(study: Study, test: int, corner: int, to_px: Point) -> Study:
    """Put one corner on the grid's own, as under perspective. The frame keeps its number of divisions."""
    mapping = panel_of(study, test).mapping
    corners = np.array(mapping.corners_px)
    corners[corner] = to_px
    return _remapped(study, test, replace(mapping, corners_px=_convex(corners)), "frame", "Moved a corner")


def resize_frame(study: Study, test: int, corner: int, to_px: Point) -> Study:
    """Move the two edges that meet at a corner. The angle, the divisions and time zero stay as they are."""
    panel = panel_of(study, test)
    mapping = panel.mapping
    edges = np.array([(0, 0), (mapping.rows, mapping.columns)], float)
    edges[int(corner in (2, 3)), 0], edges[int(corner in (1, 2)), 1] = mapping.to_div(to_px)
    (top, left), (bottom, right) = edges
    corners_div = np.array([(top, left), (top, right), (bottom, right), (bottom, left)])
    _convex(mapping.to_px(corners_div) if top < bottom and left < right else np.zeros((4, 2)))
    zero = panel.time_zero_px
    if zero is None and left and NO_TIME_ZERO not in panel.doubts:
        zero = Sourced(mapping.corners_px[0], Origin.DETECTED)
    offset = as_point((panel.grid_offset_div - edges[0]) % 1)
    study = with_panel(study, test, grid_offset_div=offset, time_zero_px=zero)
    return _remapped(study, test, mapping.reframed(corners_div), "frame", "Resized the frame")


def set_rotation(study: Study, test: int, first_px: Point, second_px: Point) -> Study:
    """Turn the frame about its centre until two points lie on one grid line, horizontal or vertical."""
    mapping = panel_of(study, test).mapping
    if np.hypot(*np.subtract(first_px, second_px)) < 5 * LEAST_PX:
        raise InputError("Those two points are too close to give an angle. Click two that are far apart.")
    corners = np.array(mapping.corners_px) @ (1j, 1)
    centre = corners.mean()
    for _ in range(3):  # under perspective, the grid's direction at the two points changes as it turns
        down, right = np.diff(mapping.to_div([first_px, second_px]), axis=0)[0] * mapping.px_per_div
        angle = (np.arctan2(down, right) + np.pi / 4) % (np.pi / 2) - np.pi / 4
        corners = centre + (corners - centre) * np.exp(1j * angle)
        mapping = replace(mapping, corners_px=as_box(np.stack([corners.imag, corners.real], axis=-1)))
    return _remapped(study, test, mapping, "rotation", "Set the rotation")


def turn_frame(study: Study, test: int, quarters: int) -> Study:
    """Turn the plot clockwise, or with negative `quarters` the other way. `turn` also finds its traces."""
    for _ in range(quarters % 4):
        panel = panel_of(study, test)
        old, (down, right) = panel.mapping, panel.grid_offset_div
        corners = np.array([(old.rows, 0), (0, 0), (0, old.columns), (old.rows, old.columns)])
        mapping = Mapping.through(
            lambda shares, old=old, at=corners: old.to_px(at[0] + shares @ (at[[3, 1]] - at[0])),  # type: ignore[misc]
            old.columns,
            old.rows,
        )
        study = with_panel(
            study,
            test,
            mapping=mapping,
            grid_offset_div=(right, (old.rows - down) % 1),
            measured=panel.measured[::-1],
            rulers=panel.rulers[::-1],
            time_zero_px=None,
            split=None,
        )
    return _remapped(study, test, panel_of(study, test).mapping, "rotation", "Turned the frame")


def set_time_zero(study: Study, test: int, at_px: Point) -> Study:
    mapping = panel_of(study, test).mapping
    if mapping.to_div(at_px)[1] > _LATEST_ZERO * mapping.columns:
        raise InputError("Time zero is the stimulus. Put it to the left of the responses.")
    study = with_panel(study, test, time_zero_px=Sourced(as_point(at_px), Origin.SET))
    return edited(settle_panel(study, test, "time_zero"), f"Moved time zero of panel {test + 1}")


def _remapped(study: Study, test: int, mapping: Mapping, about: About, action: str) -> Study:
    study = remeasured(with_panel(study, test, mapping=checked(mapping), origin=Origin.SET), test)
    return edited(settle_panel(study, test, about), f"{action} of panel {test + 1}")


def _convex(corners_px: ArrayLike) -> Box:
    down, right = (np.roll(corners_px, -1, axis=0) - np.asarray(corners_px)).T
    if np.min(right * np.roll(down, -1) - down * np.roll(right, -1)) < LEAST_PX**2:
        raise InputError("That would fold the frame over. Keep each corner on its own side of the plot.")
    return as_box(corners_px)
