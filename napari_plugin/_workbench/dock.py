"""The workbench itself. Once docked, it also puts its commands, hints and queue around napari's canvas."""

from pathlib import Path
from typing import Any

from napari.components import ViewerModel
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qtpy.QtGui import QAction
from qtpy.QtWidgets import QDockWidget, QMainWindow, QSizePolicy, QTabWidget, QWidget

from nervetrace.napari_plugin._canvas import Canvas
from nervetrace.napari_plugin._gestures import Gestures, Tool
from nervetrace.napari_plugin._layers import STUDY_KEY, crosses
from nervetrace.napari_plugin._procedure import Procedure, Step
from nervetrace.napari_plugin._review import Review
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts, style
from nervetrace.napari_plugin._workbench.guide import GuideTab
from nervetrace.napari_plugin._workbench.notes import NotesTab
from nervetrace.napari_plugin._workbench.plots import PlotsTab
from nervetrace.napari_plugin._workbench.queue import QueueList
from nervetrace.napari_plugin._workbench.results import ResultsTab
from nervetrace.napari_plugin._workbench.strip import Strip
from nervetrace.napari_plugin._workbench.toolbar import Toolbar
from nervetrace.napari_plugin._workbench.verdict import Footer, Header
from nervetrace.napari_plugin._workbench.welcome import Welcome
from nervetrace.study import edit

_WIDTH_PX = 490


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
        self.toolbar = Toolbar(session, self.review, self.gestures, self.canvas)
        self.strip = Strip(session, self.review, self.gestures, self.procedure)
        self.queue, self.welcome = QueueList(session, self.review), Welcome(self.review, self.toolbar)
        self.header, self.footer = Header(session), Footer(session, self.review)
        self.results, self.notes = ResultsTab(session), NotesTab(session)
        self.plots = PlotsTab(session, lambda: self.results.pair, lambda: style.palette_of(viewer.theme))
        self.guide = GuideTab(session, self.procedure)
        self.tabs = QTabWidget()
        self.tabs.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for tab, name, tooltip in (
            (self.results, "Results", "Block, measurements and findings"),
            (self.plots, "Plots", "The responses, and how each method sees them"),
            (self.guide, "Step by step", "The full manual procedure, for a scan that could not be read"),
            (self.notes, "Notes", "Subject, date, diagnosis, temperature, exclusion and history"),
        ):
            self.tabs.setTabToolTip(self.tabs.addTab(tab, name), tooltip)
        self._study = parts.framed(parts.column(self.header, self.tabs, self.footer), "", (0, 0))
        self._study.layout().setStretch(1, 1)
        self._study.hide()
        self.setLayout(parts.column(self.welcome, self._study))
        self.layout().setContentsMargins(4, 8, 10, 8)
        self.setMinimumWidth(_WIDTH_PX)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self._surroundings: Surroundings | None = None
        self._connect()
        self._paint()
        self._adopt()

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH_PX, 600)

    def showEvent(self, event: Any) -> None:
        self.surround()

    def surround(self) -> None:
        """Take places in the main window, if there is one by now."""
        window = self.window()
        if self._surroundings is None and isinstance(window, QMainWindow):
            self._surroundings = Surroundings(self, window)

    def shut(self) -> None:
        """Stop all work but the saving, and let go of the viewer."""
        self.review.close()
        self.session.close()
        self.gestures.close()
        self.canvas.close()
        self.viewer.events.theme.disconnect(self._paint)
        self.viewer.layers.events.inserted.disconnect(self._adopt_soon)

    def _connect(self) -> None:
        self.session.leaving.connect(parts.enter_typing)
        self.toolbar.recorder_wanted.connect(self._record)
        self.session.opened.connect(self._opened)
        self.session.changed.connect(self._keep_tool_usable)
        self.gestures.clicked.connect(self.procedure.click)
        self.gestures.menu_wanted.connect(self.results.sites.pop_up)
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
        self.welcome.hide()
        self._study.show()
        self._show_results()
        self.gestures.use(Tool.MOVE if self.session.result or not self.session.view else Tool.PANEL)
        if not self.toolbar.named["Overlay"].isChecked():
            self.toolbar.named["Overlay"].trigger()

    def _keep_tool_usable(self) -> None:
        view, tool = self.session.view, self.gestures.tool
        self.tabs.setTabEnabled(self.tabs.indexOf(self.guide), view is not None and view.page is not None)
        if tool not in (Tool.GUIDE, Tool.MOVE) and not self.toolbar.named[tool].isEnabled():
            self.gestures.use(Tool.MOVE)

    def _panel_added(self) -> None:
        panel = self.procedure.panel
        if panel and edit.NO_TIME_ZERO in panel.doubts:
            self.tabs.setCurrentWidget(self.guide)
            self.session.told.emit(
                "No grid was found in that box, so do it by hand. " + self.procedure.prompt, ""
            )
        else:
            self.gestures.use(Tool.MOVE)

    def _tab_changed(self) -> None:
        if self.tabs.currentWidget() is self.guide:
            if self.session.result:
                self.session.choose(site=0)
            self.procedure.start()
            self.gestures.use(Tool.GUIDE)
        elif self.gestures.tool is Tool.GUIDE:
            self.gestures.use(Tool.MOVE)

    def _leave_guide(self) -> None:
        if self.gestures.tool is not Tool.GUIDE and self.tabs.currentWidget() is self.guide:
            self._show_results()

    def _show_results(self) -> None:
        self.tabs.setCurrentWidget(self.results)

    def _show_step(self) -> None:
        session, view, step = self.session, self.session.view, self.procedure.step
        if self.gestures.tool is not Tool.GUIDE or view is None:
            return
        if (step is Step.FRAME) != (session.whole_page is not None):  # a frame is drawn on the whole page
            session.choose(whole_page=view.page if step is Step.FRAME else None)
        else:
            self.canvas.sketch(crosses(view, self.procedure.clicks if step is not Step.MARKERS else []))


class Surroundings(QObject):
    """The workbench's hold on the main window: its toolbar, two bare docks, its keys, and what is dropped."""

    def __init__(self, workbench: Workbench, window: QMainWindow) -> None:
        super().__init__(window)
        self._workbench, self._window = workbench, window
        self._closing = False
        window.addToolBar(workbench.toolbar)
        window.setCorner(Qt.Corner.TopRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        window.setCorner(Qt.Corner.TopLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
        self._strip = self._dock(workbench.strip, Qt.DockWidgetArea.TopDockWidgetArea)
        self._queue = self._dock(workbench.queue, Qt.DockWidgetArea.LeftDockWidgetArea)
        self._show_queue()
        workbench.review.queue_changed.connect(self._show_queue)
        ours = [*workbench.toolbar.named.values(), *workbench.footer.actions()]
        keys = [key for action in ours for key in action.shortcuts()]
        menus = [action.menu() for action in window.menuBar().actions() if action.menu()]
        theirs: list[QAction] = [action for menu in menus for action in menu.actions()]
        self._borrowed = {
            each: each.shortcuts() for each in theirs if any(key in keys for key in each.shortcuts())
        }
        for action in self._borrowed:  # Qt ignores a key that two commands claim
            action.setShortcuts([])
        self._targets = [each for each in window.centralWidget().findChildren(QWidget) if each.acceptDrops()]
        window.setAcceptDrops(True)
        for target in (window, workbench, *self._targets):
            target.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind in (QEvent.Type.DragEnter, QEvent.Type.DragMove, QEvent.Type.Drop):
            paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
            if paths:
                event.setDropAction(Qt.DropAction.CopyAction)
                event.accept()
                if kind == QEvent.Type.Drop:
                    self._workbench.review.open(paths)
            return bool(paths)
        if kind == QEvent.Type.Close and watched is self._window:
            parts.enter_typing()
            self._closing = True  # unless napari's question keeps it open
        elif (
            kind == QEvent.Type.Hide and watched is self._window and self._closing and not event.spontaneous()
        ):
            self._workbench.shut()
        elif kind == QEvent.Type.ParentChange and watched is self._workbench and watched.parent() is None:
            self._leave()
        return False

    def _dock(self, widget: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        dock = QDockWidget(self._window, objectName=f"nervetrace {type(widget).__name__}")
        dock.setTitleBarWidget(QWidget())
        dock.setFeatures(QDockWidget.DockWidgetFeature.NoDockWidgetFeatures)
        dock.setWidget(widget)
        self._window.addDockWidget(area, dock)
        return dock

    def _show_queue(self) -> None:
        self._queue.setVisible(self._workbench.review.queue is not None)

    def _leave(self) -> None:
        """The workbench was closed, and napari goes on without it."""
        self._workbench.shut()
        for target in (self._window, self._workbench, *self._targets):
            target.removeEventFilter(self)
        for action, keys in self._borrowed.items():
            action.setShortcuts(keys)
        for widget in (self._workbench.toolbar, self._strip, self._queue):
            widget.hide()
            widget.deleteLater()
