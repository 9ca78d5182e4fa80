"""Edits that send the digitiser over a plot again, or over one that it missed."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from nervetrace import digitize
from nervetrace.analysis import Doubt, InputError
from nervetrace.digitize import Box, Page, Panel
from nervetrace.study._model import Study, Test
from nervetrace.study._pages import page_of
from nervetrace.study._readings import tests_of
from nervetrace.study.edit._change import (
    edited,
    panel_of,
    settle_panel,
    traced,
    with_panel,
    with_test,
    without,
)
from nervetrace.study.edit._frame import drawn_panel, turn_frame
from nervetrace.study.edit._ink import afresh
from nervetrace.study.edit._places import is_near

_LOOSE_BOX = 0.08  # a box that is drawn by hand may cut this share off the plot
_SMALLEST_PX = 32


def trace_again(study: Study, test: int) -> Study:
    """Follow every trace of a panel afresh, as after its frame was moved. What a person set is kept."""
    places = traced(study, test)
    study = afresh(study, test, places) if places else _traced_anew(study, test)
    return edited(study, f"Traced panel {test + 1} again")


def turn(study: Study, test: int, quarters: int = 1) -> Study:
    """Turn a plot clockwise, or with negative `quarters` the other way.

    Traces that were followed across a plot on its side are of no use, so they are found anew, as one test.
    """
    study = _traced_anew(settle_panel(turn_frame(study, test, quarters), test, "traces"), test)
    others = set(study.sharing(test)) - {test}
    doubts = (doubt for index in study.sharing(test) for doubt in study.tests[index].doubts)
    study = with_test(study, test, doubts=tuple(dict.fromkeys(doubts)))
    return replace(study, tests=tuple(it for index, it in enumerate(study.tests) if index not in others))


def _traced_anew(study: Study, test: int) -> Study:
    panel = panel_of(study, test)
    (found,) = tests_of([digitize.read_panel(page_of(study, panel.page), panel)])
    assert found.panel is not None
    study = with_panel(study, test, doubts=tuple(dict.fromkeys([*panel.doubts, *found.panel.doubts])))
    in_table = [site for site in study.tests[test].sites if not site.has_response]
    return with_test(study, test, sites=(*found.sites, *in_table), order=None, pairs=None)


def add_panel(study: Study, page_number: int, box_px: Box) -> Study:
    """Read the plot in a box. Where that fails, the box is its frame and the rest is left to a person."""
    page, drawn = page_of(study, page_number), drawn_panel(page_number, box_px)
    piece, corner = _piece(page, drawn)
    tests: tuple[Test, ...] = (Test(panel=drawn),)
    with suppress(Exception):  # the way by hand must stay open on a picture that trips the digitiser
        down, right = np.subtract(box_px[1], box_px[0])
        turns = round(np.arctan2(down, right) / (np.pi / 2)) % 4  # the box starts at the plot's own top left
        if found := _panel_within(piece, corner, turns):
            tests = tests_of(digitize.label(page, [digitize.read_panel(page, found)], turns))

    def is_inside(doubt: Doubt) -> bool:
        return not doubt.place_px or is_near(
            drawn, doubt, drawn.mapping.to_px(np.mgrid[0:9, 0:11].reshape(2, -1).T)
        )

    for index, test in enumerate(study.tests):
        if test.panel and test.panel.page == page_number:
            study = settle_panel(study, index, "panels", is_inside)
    study = replace(study, tests=(*study.tests, *tests), doubts=without(study.doubts, "panels", is_inside))
    return edited(study, f"Added panel {len(study.tests)}")


def _piece(page: Page, drawn: Panel) -> tuple[Page, tuple[int, int]]:
    corners = np.array(drawn.mapping.corners_px)
    room = _LOOSE_BOX * np.ptp(corners, axis=0)
    top, left = np.maximum(corners.min(axis=0) - room, 0).astype(int)
    bottom, right = np.maximum(corners.max(axis=0) + room, 0).astype(int)
    pixels = np.ascontiguousarray(page.pixels[top:bottom, left:right])
    if min(pixels.shape[:2]) < _SMALLEST_PX:
        raise InputError("That box holds too little of the picture. Drag it around the whole plot.")
    return Page(pixels, page.number), (top, left)


def _panel_within(piece: Page, corner: tuple[int, int], turns: int) -> Panel | None:
    found = digitize.find_panels(piece, digitize.upright_ink(piece, turns))
    if not found:
        return None
    panel = max(found, key=lambda panel: np.ptp(panel.mapping.corners_px, axis=0).prod())

    def shifted(points: Any) -> Any:
        return points and tuple((row + float(corner[0]), column + float(corner[1])) for row, column in points)

    return replace(
        panel,
        mapping=replace(panel.mapping, corners_px=shifted(panel.mapping.corners_px)),
        bar_px=shifted(panel.bar_px),
        doubts=tuple(replace(doubt, place_px=shifted(doubt.place_px)) for doubt in panel.doubts),
    )
