"""What can be done to a test, to a trace, and at a place in the picture."""

from collections.abc import Callable
from functools import partial
from typing import Any

from psygnal import Signal
from qtpy.QtGui import QCursor
from qtpy.QtWidgets import QMenu, QWidget

from nervetrace.analysis import MARKER_NAMES
from nervetrace.digitize import Point
from nervetrace.napari_plugin._gestures import HANDLE_NAMES, Gestures
from nervetrace.napari_plugin._session import Edit, Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.output import Handle
from nervetrace.study import edit


class Menus:
    gain_wanted = Signal(object)  # of a site, or None for that beyond the split

    def __init__(self, session: Session, gestures: Gestures, parent: QWidget) -> None:
        self._session, self._gestures = session, gestures
        self.menu = QMenu(parent)

    def pop_up(self, fill: Callable[[QMenu], Any]) -> None:
        self.menu.clear()
        fill(self.menu)
        self.menu.popup(QCursor.pos())

    def pop_up_at(self, at_px: Point, site: int | None) -> None:
        self.pop_up(lambda menu: self._of_place(menu, at_px, site))

    def of_test(self, menu: QMenu) -> None:
        session = self._session
        menu.clear()
        self.splits(menu)
        for other in session.study.sharing(session.test):
            if other != session.test:
                title = session.results.tests[other].title
                _add(menu, f"Join with {other + 1}. {title}", partial(self._join, other))
        if session.panel:
            self._edit(menu, "Trace again", edit.trace_again)
        self._edit(menu, "Delete this test", edit.delete_test)

    def splits(self, menu: QMenu) -> None:
        result = self._session.result
        for site in range(1, len(result.sites) if result else 0):
            assert result
            self._edit(menu, f"Start a new test at {result.sites[site].name}", *self._split_at(site))

    def of_site(self, menu: QMenu, site: int) -> None:
        result = self._session.result
        assert result
        trace, place = result.test.sites[site].trace, result.order.index(site)
        menu.clear()
        if trace:
            _add(menu, "Give it a gain of its own", partial(self.gain_wanted.emit, site))
        if trace and trace.pins_px:
            self._edit(menu, "Remove its pins", edit.unpin, site, trace.pins_px)
        if place > 0:
            self._edit(menu, "Make it more distal", edit.move_site, site, -1)
        if place < len(result.sites) - 1:
            self._edit(menu, "Make it more proximal", edit.move_site, site, 1)
        if site > 0:
            self._edit(menu, "Start a new test at this trace", *self._split_at(site))
        self._edit(menu, "Delete this trace", edit.delete_site, site)

    def _of_place(self, menu: QMenu, at_px: Point, site: int | None) -> None:
        def put(handle: Handle) -> None:
            _add(menu, f"{HANDLE_NAMES[handle.kind]}: here", partial(self._gestures.place, handle, at_px))

        if site is not None:
            self.of_site(menu, site)
            menu.addSeparator()
            for name in MARKER_NAMES:
                put(Handle(name, at_px, site))
        if self._session.panel is None:
            return
        if site is None:
            self._edit(menu, "Add the trace that passes here", edit.add_trace, at_px)
        else:
            put(Handle("baseline", at_px, site))
        put(Handle("zero", at_px))
        _add(menu, "The gain changes here", partial(self._split_gain, at_px))

    def _split_at(self, site: int) -> tuple[Edit, range]:
        return edit.split_test, range(site, len(self._session.study.tests[self._session.test].sites))

    def _split_gain(self, at_px: Point) -> None:
        if self._gestures.place(Handle("split", at_px), at_px):
            self.gain_wanted.emit(None)

    def _join(self, other: int) -> None:
        first, second = sorted((self._session.test, other))
        if self._session.edit(edit.join_tests, first, second):
            self._session.choose(test=first)

    def _edit(self, menu: QMenu, text: str, change: Edit, *arguments: Any) -> None:
        _add(menu, text, partial(self._session.edit_test, change, *arguments))


def _add(menu: QMenu, text: str, act: Callable[[], Any]) -> None:
    menu.addAction(text.replace("&", "&&"), parts.after_typing(act))
