"""Turns presses, drags and clicks on the canvas into edits."""

from collections.abc import Callable, Iterator
from enum import StrEnum
from typing import Any

import numpy as np
from napari.components import ViewerModel
from psygnal import Signal

from nervetrace.analysis import Floats
from nervetrace.digitize import Box, Point, as_box
from nervetrace.napari_plugin._canvas import Canvas
from nervetrace.napari_plugin._layers import view_handles
from nervetrace.napari_plugin._session import Session
from nervetrace.output import (
    Handle,
    guide_line,
    is_inside,
    move_handle,
    nearest_site,
    remove_handle,
    signal_at,
)
from nervetrace.study import edit

_REACH_PX = 11  # on the screen, as are the next two
_STILL_PX = 4  # a hand moves this much in a click
_BRUSH_PX = 18
_HANDLE_NAMES = {
    "onset": "Onset",
    "peak": "Negative (upward) peak",
    "crossing": "End of the negative phase",
    "trough": "Positive (downward) peak",
    "end": "End of the response",
    "pin": "Pin",
    "baseline": "Baseline",
    "zero": "Time zero, the stimulus",
    "corner": "Corner of the grid",
    "artefact": "Excluded stretch",
    "erasure": "Erased ink",
}


class Tool(StrEnum):
    MOVE = "Move"
    PIN = "Pin"
    ERASE = "Erase"
    TRACE = "Add trace"
    ARTEFACT = "Artefact"
    PANEL = "Add panel"
    GUIDE = "Step by step"


class Gestures:
    tool_changed = Signal()
    hovered = Signal(str, str)  # what the handle under the cursor does, and the cursor's ms and mV
    clicked = Signal(tuple)  # a point of the page, for the guided steps
    menu_wanted = Signal(int)  # for a site
    boxed = Signal(tuple)  # a box of the page, around a plot

    def __init__(self, viewer: ViewerModel, session: Session, canvas: Canvas) -> None:
        self._viewer, self._session, self._canvas = viewer, session, canvas
        self.tool = Tool.MOVE
        self._handles: list[Handle] = []
        self._places: Floats = np.zeros((0, 2))
        self._callbacks = [
            (viewer.mouse_drag_callbacks, self._press),
            (viewer.mouse_move_callbacks, self._hover),
        ]
        for callbacks, callback in self._callbacks:
            callbacks.append(callback)
        session.changed.connect(self._find_handles)

    def close(self) -> None:
        for callbacks, callback in self._callbacks:
            if callback in callbacks:
                callbacks.remove(callback)

    def use(self, tool: Tool) -> None:
        self.tool = tool
        self._canvas.sketch([])
        self._viewer.cursor.style = "standard" if tool is Tool.MOVE else "cross"
        self.tool_changed.emit()

    def _find_handles(self) -> None:
        view = self._session.view
        self._handles = view_handles(view, self._session.test) if view else []
        if view:
            self._places = view.flat.from_page(np.reshape([each.at_px for each in self._handles], (-1, 2)))

    def _handle_at(self, place: Floats) -> Handle | None:
        if not self._handles:
            return None
        gaps = np.hypot(*(self._places - place).T) * self._viewer.scene.camera.zoom
        return self._handles[gaps.argmin()] if gaps.min() <= _REACH_PX else None

    def _trace_at(self, place: Floats) -> int | None:
        at_px, drawn = self._on_page(place), self._session.drawn
        return nearest_site(drawn, at_px, self._page_px(place, _REACH_PX)) if drawn else None

    def _page_px(self, place: Floats, screen_px: float) -> float:
        """A length on the screen, in pixels of the page."""
        beside = place + np.array([0, screen_px / self._viewer.scene.camera.zoom])
        return float(np.hypot(*np.subtract(self._on_page(beside), self._on_page(place))))

    def _on_page(self, place: Floats) -> Point:
        assert self._session.view
        return edit.as_point(self._session.view.flat.to_page(place))

    def _hover(self, _viewer: ViewerModel, event: Any) -> None:
        drawn = self._session.drawn
        if drawn is None:
            return
        handle = self._handle_at(_place(event)) if self.tool is Tool.MOVE else None
        if self.tool is Tool.MOVE:
            self._viewer.cursor.style = "pointing" if handle else "standard"
        at_px = self._on_page(_place(event))
        site = handle.site if handle and handle.site is not None else nearest_site(drawn, at_px)
        self.hovered.emit(_explained(handle) if handle else "", self._readout(site, at_px))

    def _readout(self, site: int | None, at_px: Point) -> str:
        drawn = self._session.drawn
        if drawn is None or site is None or not (signal := signal_at(drawn, site, at_px)):
            return ""
        size = f"   {signal[1]:.2f} mV" if drawn.sites[site].calibrated else ""
        return f"{drawn.sites[site].name}   {signal[0]:.2f} ms{size}"

    def _press(self, _viewer: ViewerModel, event: Any) -> Iterator[None]:
        session = self._session
        if session.view is None or event.button not in (1, 2) or event.modifiers:
            return
        handle, view = self._handle_at(_place(event)), session.view
        if event.button == 2:
            if handle and handle.removable:
                event.handled = True
                session.edit_test(remove_handle, handle)
            elif (site := self._trace_at(_place(event))) is not None:
                event.handled = True
                self.menu_wanted.emit(site)
            return
        grabs = self.tool is Tool.MOVE or (self.tool is Tool.PIN and handle and handle.kind == "pin")
        sketch, finish = self._gesture(handle if grabs and handle and handle.movable else None)
        event.handled = sketch is not None  # otherwise a drag moves the picture
        stroke, start_px, moved = [_place(event)], np.array(event.pos), False
        yield
        while True:
            moved |= bool(np.hypot(*(event.pos - start_px)) > _STILL_PX)
            stroke.append(_place(event))
            if event.type != "mouse_move":
                break
            if sketch and moved and session.view is view:
                sketch(np.array(stroke))
            yield
        if sketch:
            self._canvas.sketch([])
        if session.view is view and (sketch or not moved):  # it may have been undone meanwhile
            finish(np.array(stroke if moved else stroke[:1]))

    def _gesture(
        self, handle: Handle | None
    ) -> tuple[Callable[[Floats], None] | None, Callable[[Floats], Any]]:
        """What to draw during a drag, if the tool drags, and what to do with the finished stroke."""
        if handle:
            return lambda stroke: self._sketch_move(handle, stroke), lambda stroke: self._move(handle, stroke)
        if self.tool is Tool.ERASE:
            return lambda stroke: self._canvas.sketch([stroke], _BRUSH_PX), self._erase
        if self.tool is Tool.ARTEFACT:
            return lambda stroke: self._canvas.sketch([_outline(stroke)]), self._exclude
        if self.tool is Tool.PANEL:
            return lambda stroke: self._canvas.sketch([_outline(stroke)]), self._box
        return None, lambda stroke: self._click(self._on_page(stroke[0]))

    def _landing(self, handle: Handle, stroke: Floats) -> Point:
        """The handle moves as far as the mouse, wherever on it the press fell."""
        assert self._session.view
        return self._on_page(self._session.view.flat.from_page(handle.at_px) + stroke[-1] - stroke[0])

    def _sketch_move(self, handle: Handle, stroke: Floats) -> None:
        view, drawn, to_px = self._session.view, self._session.drawn, self._landing(handle, stroke)
        if view and drawn:
            self._canvas.sketch([view.flat.from_page(guide_line(drawn, handle, to_px))])
            self.hovered.emit(_HANDLE_NAMES[handle.kind], self._readout(handle.site or 0, to_px))

    def _move(self, handle: Handle, stroke: Floats) -> None:
        if handle.site is not None:
            self._session.site = handle.site
        if len(stroke) > 1:
            self._session.edit_test(move_handle, self._session.drawn, handle, self._landing(handle, stroke))

    def _click(self, at_px: Point) -> None:
        session = self._session
        if self.tool is Tool.GUIDE:
            self.clicked.emit(at_px)
        elif self.tool is Tool.PIN and session.result and session.result.sites:
            session.edit_test(edit.pin, session.site, at_px)
        elif self.tool in (Tool.TRACE, Tool.PIN):
            if session.edit_test(edit.add_trace, at_px) and session.result:
                session.choose(site=len(session.result.sites) - 1)
                self.use(Tool.PIN)
        else:
            self._choose_at(at_px)

    def _choose_at(self, at_px: Point) -> None:
        session = self._session
        for index, drawn in session.view.tests.items() if session.view else ():
            if is_inside(drawn, at_px):
                if session.whole_page is not None:
                    session.choose(test=index)
                elif (site := nearest_site(drawn, at_px)) is not None:
                    session.choose(site=site)
                return

    def _erase(self, stroke: Floats) -> None:
        points = [self._on_page(place) for place in stroke]
        self._session.edit_test(edit.erase, points, self._page_px(stroke[0], _BRUSH_PX / 2))

    def _exclude(self, stroke: Floats) -> None:
        session, drawn = self._session, self._session.drawn
        site = nearest_site(drawn, self._on_page(stroke[[0, -1]].mean(axis=0))) if drawn else None
        if drawn is None or site is None or len(stroke) < 2:
            return
        start, stop = (signal_at(drawn, site, self._on_page(place)) for place in stroke[[0, -1]])
        if start and stop:
            session.edit_test(edit.exclude_artefact, site, start[0], stop[0])
        else:
            session.complain("Type both scales first, so that the stretch can be timed.")

    def _box(self, stroke: Floats) -> None:
        if len(stroke) > 1:
            box: Box = as_box([self._on_page(place) for place in _outline(stroke)[:4]])
            self.boxed.emit(box)


def _place(event: Any) -> Floats:
    return np.array(event.position[-2:], dtype=float)


def _outline(stroke: Floats) -> Floats:
    (top, left), (bottom, right) = np.sort(stroke[[0, -1]], axis=0)
    return np.array([(top, left), (top, right), (bottom, right), (bottom, left), (top, left)])


def _explained(handle: Handle) -> str:
    removal = {"pin": "remove it", "artefact": "include it again", "erasure": "restore it"}
    actions = ["Drag to move it."] * handle.movable
    if handle.removable:
        actions.append(f"Right-click to {removal.get(handle.kind, 'have it placed automatically')}.")
    return " ".join([f"{_HANDLE_NAMES[handle.kind]}.", *actions])
