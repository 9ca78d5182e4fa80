"""Turns presses, drags, clicks and arrow keys on the canvas into edits."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import StrEnum
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from psygnal import Signal

from nervetrace.analysis import Floats
from nervetrace.digitize import Point, as_box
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
    size_unit,
)
from nervetrace.study import Study, edit

_REACH_PX = 11  # on the screen, as are the next three
_ON_TRACE_PX = 4  # any farther from a trace, a drag moves the picture
_STILL_PX = 4  # a hand moves this much in a click
_BRUSH_PX = 18
_ASKEW = 0.2  # a drag along one arm of a scale bar strays sideways by less than this share
HANDLE_NAMES = {
    "onset": "Onset",
    "peak": "Negative (upward) peak",
    "crossing": "End of the negative phase",
    "trough": "Positive (downward) peak",
    "end": "End of the response",
    "pin": "Pin",
    "baseline": "Baseline",
    "zero": "Time zero, the stimulus",
    "corner": "Corner of the frame",
    "ruler": "Calibration point",
    "split": "Where the gain changes",
    "artefact": "Excluded stretch",
    "erasure": "Erased ink",
}


class Tool(StrEnum):
    MOVE = "Move"
    PIN = "Pin"
    ERASE = "Erase"
    TRACE = "Add trace"
    ARTEFACT = "Artefact"
    SCALE = "Calibrate"
    PANEL = "Add panel"
    PLACE = "Place"  # the next click puts the chosen handle there
    GUIDE = "Step by step"


class Gestures:
    tool_changed = Signal()
    hovered = Signal(str, str)  # what the handle under the cursor does, and the cursor's ms and mV
    aimed = Signal(object, object)  # a point of the view where exactness matters, or None; its screen place
    clicked = Signal(tuple)  # a point of the page, for the guided steps
    menu_wanted = Signal(tuple, object)  # at a point of the page, for the site there or for None
    boxed = Signal(tuple)  # a box of the page, around a plot
    measured = Signal()  # a division

    def __init__(self, viewer: ViewerModel, session: Session, canvas: Canvas) -> None:
        self._viewer, self._session, self._canvas = viewer, session, canvas
        self.tool = Tool.MOVE
        self._handles: list[Handle] = []
        self._places: Floats = np.zeros((0, 2))
        self._wanted: tuple[object, Handle | None] = (None, None)  # the chosen handle, after what it is of
        self._callbacks = [
            (viewer.mouse_drag_callbacks, self._press),
            (viewer.mouse_move_callbacks, self._hover),
        ]
        for callbacks, callback in self._callbacks:
            callbacks.append(callback)
        session.changed.connect(self._refresh)

    def close(self) -> None:
        for callbacks, callback in self._callbacks:
            if callback in callbacks:
                callbacks.remove(callback)

    def use(self, tool: Tool) -> None:
        self.tool = tool
        self._canvas.sketch([])
        self._viewer.cursor.style = "standard" if tool is Tool.MOVE else "cross"
        self.aimed.emit(None, None)
        self.tool_changed.emit()

    @property
    def chosen(self) -> Handle | None:
        """The handle that was last touched. A marker that an absent response lacks can be chosen too."""
        of, handle = self._wanted
        return handle if of == (self._session.history, self._session.test) else None

    def choose(self, handle: Handle) -> None:
        self._want(handle)
        self._refresh()

    def place(self, handle: Handle, to_px: Point, *, skews: bool = False) -> bool:
        self._want(replace(handle, at_px=to_px))
        return self._session.edit_test(move_handle, self._session.drawn, handle, to_px, skews=skews)

    def nudge(self, down: int, right: int) -> None:
        """Move the chosen handle by pixels of the screen."""
        view, handle = self._session.view, self._canvas.chosen
        if view and handle and handle.movable:
            step = np.array([down, right]) / self._viewer.scene.camera.zoom
            self.place(handle, self._on_page(view.flat.from_page(handle.at_px) + step))

    def _want(self, handle: Handle) -> None:
        self._wanted = ((self._session.history, self._session.test), handle)
        if handle.site is not None:
            self._session.site = handle.site

    def _refresh(self) -> None:
        view, wanted = self._session.view, self.chosen
        self._handles = view_handles(view, self._session.test) if view else []
        if view:
            self._places = view.flat.from_page(np.reshape([each.at_px for each in self._handles], (-1, 2)))
        self._canvas.chosen = wanted and min(
            (each for each in self._handles if replace(each, at_px=wanted.at_px) == wanted),
            key=lambda each: np.hypot(*np.subtract(each.at_px, wanted.at_px)),
            default=None,
        )
        self._canvas.redraw()

    def _handle_at(self, place: Floats) -> Handle | None:
        if not self._handles:
            return None
        gaps = np.hypot(*(self._places - place).T) * self._viewer.scene.camera.zoom
        return self._handles[gaps.argmin()] if gaps.min() <= _REACH_PX else None

    def _grabbed_at(self, place: Floats) -> Handle | None:
        """What a drag from here would move. Taking hold of a trace itself gives it a new pin."""
        handle, view = self._handle_at(place), self._session.view
        if self.tool is not Tool.MOVE:
            own = {Tool.PIN: "pin", Tool.SCALE: "ruler"}.get(self.tool)
            return handle if handle and handle.kind == own else None
        if handle or view is None or view.page is None or view.is_whole_page:
            return handle
        site = self._trace_at(place, _ON_TRACE_PX)
        return None if site is None else Handle("pin", self._on_page(place), site)

    def _trace_at(self, place: Floats, within_px: float) -> int | None:
        at_px, drawn = self._on_page(place), self._session.drawn
        return nearest_site(drawn, at_px, self._page_px(place, within_px)) if drawn else None

    def _page_px(self, place: Floats, screen_px: float) -> float:
        """A length on the screen, in pixels of the page."""
        beside = place + np.array([0, screen_px / self._viewer.scene.camera.zoom])
        return float(np.hypot(*np.subtract(self._on_page(beside), self._on_page(place))))

    def _on_page(self, place: Floats) -> Point:
        assert self._session.view
        return edit.as_point(self._session.view.flat.to_page(place))

    def _hover(self, _viewer: ViewerModel, event: Any) -> None:
        drawn, place = self._session.drawn, _place(event)
        if self._session.view is None or event.is_dragging:
            return
        handle = self._grabbed_at(place)
        is_exact = handle in self._handles or self.tool not in (Tool.MOVE, Tool.ERASE, Tool.PANEL)
        self.aimed.emit(place if is_exact else None, event.pos)
        if self.tool is Tool.MOVE:
            self._viewer.cursor.style = "pointing" if handle else "standard"
        if drawn:
            at_px = self._on_page(place)
            site = handle.site if handle and handle.site is not None else nearest_site(drawn, at_px)
            self.hovered.emit(self._explained(handle) if handle else "", self._readout(site, at_px))

    def _explained(self, handle: Handle) -> str:
        if handle not in self._handles:
            return "Drag the line onto its ink to pin it there. Right-click for more."
        removal = {"artefact": "include it again", "erasure": "restore it", "pin": "remove it"}
        removal["split"] = removal["pin"]
        actions = ["Drag it, or click it and use the arrow keys."] * handle.movable
        actions += ["Shift+drag moves it alone, for a slanted photo."] * (handle.kind == "corner")
        if handle.removable:
            actions.append(f"Right-click to {removal.get(handle.kind, 'have it placed automatically')}.")
        return " ".join([f"{HANDLE_NAMES[handle.kind]}.", *actions])

    def _readout(self, site: int | None, at_px: Point) -> str:
        drawn = self._session.drawn
        if drawn is None or site is None or not (signal := signal_at(drawn, site, at_px)):
            return ""
        unit, factor = size_unit(drawn)
        size = f"   {signal[1] * factor:.2f} {unit}" if drawn.sites[site].calibrated else ""
        return f"{drawn.sites[site].name}   {signal[0]:.2f} ms{size}"

    def _press(self, _viewer: ViewerModel, event: Any) -> Iterator[None]:
        session, view, place = self._session, self._session.view, _place(event)
        if view is None or event.button not in (1, 2):
            return
        handle, skews = self._grabbed_at(place), "Shift" in event.modifiers
        if event.button == 2:
            event.handled = True
            self._right_click(place)
            return
        if event.modifiers and not (skews and handle and handle.kind == "corner"):
            return
        sketch, finish = self._gesture(handle if handle and handle.movable else None, skews)
        event.handled = sketch is not None  # otherwise a drag moves the picture
        stroke, start_px, moved = [place], np.array(event.pos), False
        yield
        while True:
            moved |= bool(np.hypot(*(event.pos - start_px)) > _STILL_PX)
            stroke.append(_place(event))
            if event.type != "mouse_move":
                break
            if sketch and moved and session.view is view:
                sketch(np.array(stroke))
                aim = self._landing(handle, np.array(stroke)) if handle else stroke[-1]
                self.aimed.emit(aim if handle or self.tool is Tool.SCALE else None, event.pos)
            yield
        if sketch or not moved:
            self._canvas.sketch([])
            self.aimed.emit(None, None)  # the picture may move under it
            if session.view is view:  # it may have been undone meanwhile
                finish(np.array(stroke if moved else stroke[:1]))

    def _right_click(self, place: Floats) -> None:
        handle = self._handle_at(place)
        self.aimed.emit(None, None)
        if handle and handle.removable:
            self._session.edit_test(remove_handle, handle)
        elif self._session.drawn:
            self.menu_wanted.emit(self._on_page(place), self._trace_at(place, _REACH_PX))

    def _gesture(
        self, handle: Handle | None, skews: bool
    ) -> tuple[Callable[[Floats], None] | None, Callable[[Floats], Any]]:
        """What to draw during a drag, if the tool drags, and what to do with the finished stroke."""
        if handle:
            return partial(self._sketch_move, handle, skews), partial(self._move, handle, skews)
        if self.tool is Tool.ERASE:
            return lambda stroke: self._canvas.sketch([stroke], _BRUSH_PX), self._erase
        boxes = {Tool.ARTEFACT: self._exclude, Tool.PANEL: self._box, Tool.SCALE: self._measure}
        if self.tool in boxes:
            return lambda stroke: self._canvas.sketch([_outline(stroke)]), boxes[self.tool]
        return None, lambda stroke: self._click(stroke[0])

    def _landing(self, handle: Handle, stroke: Floats) -> Floats:
        """The handle moves as far as the mouse, wherever on it the press fell."""
        assert self._session.view
        return self._session.view.flat.from_page(handle.at_px) + stroke[-1] - stroke[0]

    def _sketch_move(self, handle: Handle, skews: bool, stroke: Floats) -> None:
        view, drawn = self._session.view, self._session.drawn
        to_px = self._on_page(self._landing(handle, stroke))
        if view and drawn:
            self._canvas.sketch([view.flat.from_page(guide_line(drawn, handle, to_px, skews=skews))])
            readout = self._readout(handle.site or 0, to_px) if drawn.sites else ""
            self.hovered.emit(HANDLE_NAMES[handle.kind], readout)

    def _move(self, handle: Handle, skews: bool, stroke: Floats) -> None:
        if len(stroke) > 1:
            self.place(handle, self._on_page(self._landing(handle, stroke)), skews=skews)
        elif handle in self._handles:
            self.choose(handle)
        else:
            self._session.choose(site=handle.site)

    def _click(self, place: Floats) -> None:
        session, at_px = self._session, self._on_page(place)
        if self.tool is Tool.GUIDE:
            self.clicked.emit(at_px)
        elif self.tool is Tool.PLACE:
            if self.chosen is None or self.place(self.chosen, at_px):
                self.use(Tool.MOVE)
        elif self.tool is Tool.PIN and session.result and session.result.sites:
            self.place(Handle("pin", at_px, session.site), at_px)
        elif self.tool in (Tool.TRACE, Tool.PIN):
            if session.edit_test(edit.add_trace, at_px) and session.result:
                session.choose(site=len(session.result.sites) - 1)
        else:
            self._choose_at(place)

    def _choose_at(self, place: Floats) -> None:
        """On a whole page, or where tests share a plot, a click opens the test whose trace is nearest."""
        view, at_px = self._session.view, self._on_page(place)
        assert view
        tests = {index: it for index, it in (view.tests | view.sharing).items() if is_inside(it, at_px)}

        def gap_px(index: int) -> float:
            paths = [site.trace.path_px for site in tests[index].test.sites if site.trace]
            return min((np.hypot(*(path - at_px).T).min() for path in paths), default=np.inf)

        if tests and (view.is_whole_page or min(tests, key=gap_px) in view.sharing):
            self._session.choose(test=min(tests, key=gap_px))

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
            self.boxed.emit(as_box([self._on_page(place) for place in _outline(stroke)[:4]]))

    def _measure(self, stroke: Floats) -> None:
        """A slanted drag gives both sides of a division, and an upright or level one gives one."""
        extent, (first, second) = np.abs(stroke[-1] - stroke[0]), map(self._on_page, stroke[[0, -1]])
        axes: tuple[edit.Axis, ...] = (0, 1)

        def measure(study: Study, test: int) -> Study:
            for axis in (axis for axis in axes if extent[axis] > _ASKEW * extent.max()):
                study = edit.measure_division(study, test, axis, first, second)
            return study

        if len(stroke) == 1:
            self._session.complain("Keep the button down, and drag from one end to the other.")
        elif extent.any():
            self._want(Handle("ruler", second))
            if self._session.edit_test(measure):
                self.measured.emit()


def _place(event: Any) -> Floats:
    return np.array(event.position[-2:], dtype=float)


def _outline(stroke: Floats) -> Floats:
    (top, left), (bottom, right) = np.sort(stroke[[0, -1]], axis=0)
    return np.array([(top, left), (top, right), (bottom, right), (bottom, left), (top, left)])
