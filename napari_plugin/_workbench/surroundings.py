"""The workbench's hold on the main window: its toolbar, two bare docks, its keys, drops, and closing."""

from typing import TYPE_CHECKING

from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtGui import QAction
from qtpy.QtWidgets import QDockWidget, QMainWindow, QWidget

from nervetrace.napari_plugin._review import openable_suffixes
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.magnifier import Magnifier
from nervetrace.napari_plugin._workbench.opening import paths_in

if TYPE_CHECKING:
    from nervetrace.napari_plugin._workbench.dock import Workbench


class Surroundings(QObject):
    def __init__(self, workbench: "Workbench", window: QMainWindow) -> None:
        super().__init__(window)
        self._workbench, self._window = workbench, window
        self.owns_window = False  # otherwise napari is used for other things too
        self._closing = False
        window.addToolBar(workbench.toolbar)
        window.setCorner(Qt.Corner.TopRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        window.setCorner(Qt.Corner.TopLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
        self._strip = self._dock(workbench.strip, Qt.DockWidgetArea.TopDockWidgetArea)
        self._queue = self._dock(workbench.queue, Qt.DockWidgetArea.LeftDockWidgetArea)
        self._show_queue()
        workbench.review.queue_changed.connect(self._show_queue)
        ours = [*workbench.toolbar.named.values(), *workbench.footer.actions(), *workbench.strip.actions()]
        keys = [key for action in ours for key in action.shortcuts()]
        menus = [action.menu() for action in window.menuBar().actions() if action.menu()]
        theirs: list[QAction] = [action for menu in menus for action in menu.actions()]
        self._borrowed = {
            each: each.shortcuts() for each in theirs if any(key in keys for key in each.shortcuts())
        }
        for action in self._borrowed:  # Qt ignores a key that two commands claim
            action.setShortcuts([])
        self._targets = [each for each in window.centralWidget().findChildren(QWidget) if each.acceptDrops()]
        widgets = window.centralWidget().findChildren(QWidget)
        canvas = next(widget for widget in widgets if widget.inherits("QOpenGLWidget"))
        self.magnifier = Magnifier(workbench.viewer, workbench.session, canvas)
        workbench.gestures.aimed.connect(self.magnifier.aim)
        window.setAcceptDrops(True)
        for target in (window, workbench, *self._targets):
            target.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind in (QEvent.Type.DragEnter, QEvent.Type.DragMove, QEvent.Type.Drop):
            return self._drop(event)
        if kind == QEvent.Type.Close and watched is self._window:
            parts.enter_typing()
            if event.spontaneous() and (self._has_changes or self.owns_window):
                event.ignore()  # napari would ask about its layers, which only show the study
                QTimer.singleShot(0, self, self._offer_saving)
                return True
            self._closing = True  # unless napari's question keeps it open
        elif (
            kind == QEvent.Type.Hide and watched is self._window and self._closing and not event.spontaneous()
        ):
            self._workbench.shut()
        elif kind == QEvent.Type.ParentChange and watched is self._workbench and watched.parent() is None:
            self._leave()
        return False

    def _drop(self, event: QEvent) -> bool:
        paths = paths_in(event.mimeData())
        known = all(path.is_dir() or path.suffix.lower() in openable_suffixes() for path in paths)
        if not (paths and (known or self.owns_window)):
            return False
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        if event.type() == QEvent.Type.Drop:
            self._workbench.opening.open(paths)
        return True

    @property
    def _has_changes(self) -> bool:
        session = self._workbench.session
        return session.unsaved and session.draft is not None

    def _offer_saving(self) -> None:
        session = self._workbench.session

        def save() -> None:
            self._workbench.toolbar.saving.save()
            if not session.unsaved:
                self._window.close()

        def discard() -> None:
            session.discard()
            self._window.close()

        if self._has_changes and session.path:
            answers = {"Save": save, "Discard": discard, "Cancel": lambda: None}
            detail = "Discarded changes can be recovered for 30 days, under Open."
            parts.ask(self._window, f"Save your changes to “{session.path.stem}”?", detail, answers)
        else:
            self._window.close()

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
        self._workbench.gestures.aimed.disconnect(self.magnifier.aim)
        for target in (self._window, self._workbench, *self._targets):
            target.removeEventFilter(self)
        for action, keys in self._borrowed.items():
            action.setShortcuts(keys)
        for widget in (self._workbench.toolbar, self._strip, self._queue, self.magnifier):
            widget.hide()
            widget.deleteLater()
