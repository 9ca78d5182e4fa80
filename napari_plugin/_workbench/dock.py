"""The workbench itself. Once docked, it also puts its commands, hints and queue around napari's canvas."""

from functools import partial
from typing import Any

from napari.components import ViewerModel
from qtpy.QtCore import QSize, Qt, QTimer
from qtpy.QtGui import QAction, QKeySequence
from qtpy.QtWidgets import QMainWindow, QSizePolicy, QTabWidget, QWidget

from nervetrace.napari_plugin._canvas import Canvas
from nervetrace.napari_plugin._gestures import Gestures, Tool
from nervetrace.napari_plugin._layers import STUDY_KEY, crosses
from nervetrace.napari_plugin._procedure import Procedure, Step
from nervetrace.napari_plugin._review import Review
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts, remedies, style
from nervetrace.napari_plugin._workbench.guide import GuideTab
from nervetrace.napari_plugin._workbench.menus import Menus
from nervetrace.napari_plugin._workbench.notes import NotesTab
from nervetrace.napari_plugin._workbench.opening import Opening
from nervetrace.napari_plugin._workbench.overview import OverviewTab
from nervetrace.napari_plugin._workbench.plots import PlotsTab
from nervetrace.napari_plugin._workbench.queue import QueueList
from nervetrace.napari_plugin._workbench.results import ResultsTab
from nervetrace.napari_plugin._workbench.strip import Strip
from nervetrace.napari_plugin._workbench.surroundings import Surroundings
from nervetrace.napari_plugin._workbench.toolbar import Toolbar
from nervetrace.napari_plugin._workbench.verdict import Footer, Header
from nervetrace.napari_plugin._workbench.welcome import Welcome

_WIDTH_PX = 490
_ARROWS = {"Up": (-1, 0), "Down": (1, 0), "Left": (0, -1), "Right": (0, 1)}


class Workbench(QWidget):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__()
        style.add_fonts()
        # A proxy would slow each call.
        self.viewer = viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.session = session = Session()
        self.review, self.procedure, self.canvas = (
            Review(session),
            Procedure(session),
            Canvas(viewer, session),
        )
        self.gestures = Gestures(viewer, session, self.canvas)
        self.opening, self.menus = (
            Opening(viewer, session, self.review, self),
            Menus(session, self.gestures, self),
        )
        self.toolbar = Toolbar(session, self.review, self.opening, self.gestures, self.canvas)
        self.strip = Strip(session, self.review, self.opening, self.gestures, self.procedure)
        self.queue = QueueList(session, self.review)
        self.welcome = Welcome(self.review, self.opening, self.toolbar)
        self.header, self.footer = Header(session), Footer(session, self.review)
        self.overview, self.notes = OverviewTab(session), NotesTab(session)
        self.results = ResultsTab(session, self.menus)
        self.plots = PlotsTab(session, lambda: self.results.pair, lambda: style.palette_of(viewer.theme))
        self.guide = GuideTab(session, self.procedure)
        self.tabs = QTabWidget()
        self.tabs.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for tab, name, tooltip in (
            (self.overview, "Examination", "The subject, the findings, and every test"),
            (self.results, "Results", "Block, measurements and findings of one test"),
            (self.plots, "Plots", "The responses, and how each method sees them"),
            (self.guide, "Step by step", "The full manual procedure, for a scan that could not be read"),
            (self.notes, "Notes", "Subject, date, diagnosis, temperature, exclusion and history"),
        ):
            self.tabs.setTabToolTip(self.tabs.addTab(tab, name), tooltip)
        self._study = parts.framed(parts.column(self.header, self.tabs, self.footer), "", (0, 0))
        self._study.layout().setStretch(1, 1)
        policy = self.tabs.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.tabs.setSizePolicy(policy)
        self._study.hide()
        self.setLayout(parts.column(self.welcome, self._study))
        self.layout().setContentsMargins(4, 8, 10, 8)
        self.setMinimumWidth(_WIDTH_PX)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.surroundings: Surroundings | None = None
        self._was_whole_page = False
        self._bind_keys()
        self._connect()
        self._paint()
        self._adopt()

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH_PX, 600)

    def showEvent(self, event: Any) -> None:
        self.surround()

    @property
    def is_in_use(self) -> bool:
        return bool(self.session.study.sources or self.session.study.tests)

    def surround(self, *, owns_window: bool = False) -> None:
        """Take places in the main window, if there is one by now."""
        window = self.window()
        if self.surroundings is None and isinstance(window, QMainWindow):
            self.surroundings = Surroundings(self, window)
        if self.surroundings:
            self.surroundings.owns_window |= owns_window

    def open_test(self, test: int) -> None:
        self.session.choose(test=test)
        self._show_results()

    def open_step(self, step: Step) -> None:
        self.tabs.setCurrentWidget(self.guide)
        self.procedure.go(step)

    def shut(self) -> None:
        """Stop all work but the saving, and let go of the viewer."""
        self.review.close()
        self.session.close()
        self.gestures.close()
        self.canvas.close()
        self.opening.close()
        self.viewer.events.theme.disconnect(self._paint)
        self.viewer.layers.events.inserted.disconnect(self._adopt_soon)

    def _bind_keys(self) -> None:
        """On the strip, which is in view even before anything is open."""
        self.strip.addAction(self.toolbar.paste)
        for key, (down, right) in _ARROWS.items():
            for prefix, step_px in (("", 1), ("Shift+", 5)):
                action = QAction(self.strip, shortcut=QKeySequence(prefix + key))
                action.triggered.connect(partial(self.gestures.nudge, down * step_px, right * step_px))
                self.strip.addAction(action)

    def _connect(self) -> None:
        self.session.switching.connect(parts.enter_typing)
        self.toolbar.recorder_wanted.connect(self._record)
        self.session.opened.connect(self._opened)
        self.session.changed.connect(self._follow)
        self.gestures.clicked.connect(self.procedure.click)
        self.gestures.menu_wanted.connect(self.menus.pop_up_at)
        self.gestures.measured.connect(self._measured)
        self.menus.gain_wanted.connect(self._ask_gain)
        self.header.doubt_chosen.connect(lambda doubt: remedies.go_to(doubt, self))
        self.header.test_wanted.connect(self.open_test)
        self.overview.test_wanted.connect(self.open_test)
        self.gestures.boxed.connect(self.review.add_panel)
        self.gestures.tool_changed.connect(self._leave_guide)
        self.review.panel_added.connect(self._panel_added)
        self.procedure.changed.connect(self._show_step)
        self.procedure.finished.connect(self._show_results)
        self.results.pair_chosen.connect(self.plots.refresh)
        self.tabs.currentChanged.connect(self._tab_changed)
        self.viewer.events.theme.connect(self._paint)
        self.viewer.layers.events.inserted.connect(self._adopt_soon)

    def _paint(self) -> None:
        palette = style.palette_of(self.viewer.theme)
        for widget in (self, self.toolbar, self.strip, self.queue, self.welcome):
            widget.setStyleSheet(style.stylesheet(palette))
        self.toolbar.paint_icons(palette)
        self.queue.paint_icons(palette)
        self.plots.refresh()

    def _adopt_soon(self) -> None:
        QTimer.singleShot(0, self, self._adopt)

    def _adopt(self) -> None:
        """Take over a study whose layers a script or the reader has added."""
        for layer in reversed(self.viewer.layers):
            if STUDY_KEY in layer.metadata and not self.canvas.owns(layer):
                study, path = layer.metadata[STUDY_KEY]
                if study is not self.session.study:
                    self.session.show(study, path)
                return

    def _record(self) -> None:
        self.viewer.window.add_plugin_dock_widget("nervetrace", "Recorder")[0].show()

    def _opened(self) -> None:
        session = self.session
        self.welcome.setVisible(not self.is_in_use)
        self._study.setVisible(self.is_in_use)
        self.tabs.setVisible(bool(session.view or session.result))
        is_bare = session.view and not session.result and not session.is_preview
        self.gestures.use(Tool.PANEL if is_bare else Tool.MOVE)
        shows_one = len(session.study.tests) == 1 or (session.panel and session.whole_page is None)
        self.tabs.setCurrentWidget(self.results if shows_one and not session.is_preview else self.overview)
        if not self.toolbar.named["Overlay"].isChecked():
            self.toolbar.named["Overlay"].trigger()

    def _follow(self) -> None:
        """Keep the tab and the tool fit for what is in view."""
        view, tool = self.session.view, self.gestures.tool
        self.tabs.setTabEnabled(self.tabs.indexOf(self.guide), self.toolbar.named[Tool.PANEL].isEnabled())
        if tool in self.toolbar.named and tool is not Tool.MOVE and not self.toolbar.named[tool].isEnabled():
            self.gestures.use(Tool.MOVE)
        if view and self._was_whole_page and not view.is_whole_page and self.overview.isVisible():
            self._show_results()
        self._was_whole_page = bool(view and view.is_whole_page)

    def _panel_added(self) -> None:
        self._show_results()
        self.gestures.use(Tool.MOVE)
        if self.session.panel and not all(self.session.panel.measured):
            self.gestures.use(Tool.SCALE)
        else:
            self.results.scales.ask_missing()

    def _measured(self) -> None:
        if self.session.panel and all(self.session.panel.measured):
            self._show_results()
            self.results.scales.ask_missing()

    def _ask_gain(self, site: int | None) -> None:
        self._show_results()
        self.results.scales.ask_gain(site)

    def _tab_changed(self) -> None:
        session, tab = self.session, self.tabs.currentWidget()
        if tab is self.guide:
            session.choose()
            self.gestures.use(Tool.GUIDE)
            self.procedure.start()
            return
        if self.gestures.tool is Tool.GUIDE:
            self.gestures.use(Tool.MOVE)
        if session.panel and len(session.study.tests) > 1 and tab in (self.overview, self.results):
            page = session.panel.page if tab is self.overview else None
            if page != session.whole_page:
                session.choose(whole_page=page)

    def _leave_guide(self) -> None:
        if self.gestures.tool is not Tool.GUIDE and self.tabs.currentWidget() is self.guide:
            self._show_results()

    def _show_results(self) -> None:
        self.tabs.setCurrentWidget(self.results)

    def _show_step(self) -> None:
        session, view, step = self.session, self.session.view, self.procedure.step
        if self.gestures.tool is not Tool.GUIDE or view is None:
            return
        # A frame is drawn on the whole page, and a scale bar may lie anywhere on it.
        if (step is Step.FRAME) != view.is_whole_page and not self.procedure.unit:
            session.choose(whole_page=view.page if step is Step.FRAME else None)
        else:
            self.canvas.sketch(crosses(view, self.procedure.clicks if step is not Step.MARKERS else []))
