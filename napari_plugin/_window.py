"""The window of ``nervetrace view``: napari with the workbench docked, and all else tidied away."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import QEvent, QObject
from qtpy.QtWidgets import QApplication, QDockWidget, QMainWindow, QWidget

from nervetrace.napari_plugin._workbench.dock import Workbench
from nervetrace.napari_plugin._workbench.style import palette_of

_SIZE_PX = (1600, 950)  # or the screen, if that is smaller
_SAMPLES = 4  # of each pixel, for lines without jagged edges


def show(paths: Sequence[Path] = ()) -> None:
    """Open the window, and return when it is closed."""
    open_window().opening.open(paths)
    napari.run()


def workbench_of(viewer: napari.Viewer) -> Workbench:
    """The viewer's workbench, docked now if it was not yet."""
    dock, workbench = viewer.window.add_plugin_dock_widget("nervetrace", "Workbench")
    dock.show()
    return getattr(workbench, "__wrapped__", workbench)


def open_window() -> Workbench:
    viewer = napari.Viewer(title="nervetrace", show=False, show_welcome_screen=False)
    viewer.mouse_double_click_callbacks.clear()  # two quick pins are no request to zoom
    workbench = workbench_of(viewer)
    window = workbench.window()
    for widget in window.centralWidget().findChildren(QWidget):
        if widget.inherits("QOpenGLWidget"):
            smooth = widget.format()
            smooth.setSamples(_SAMPLES)
            widget.setFormat(smooth)
    tidy = _Tidy(workbench, window)
    workbench.surround(owns_window=True)
    viewer.show()
    tidy.show_napari(False)
    room = QApplication.primaryScreen().availableGeometry()
    if room.width() <= _SIZE_PX[0] or room.height() <= _SIZE_PX[1]:
        window.setGeometry(room)
        window.showMaximized()
    else:
        window.resize(*_SIZE_PX)
        window.move(room.center() - window.rect().center())
    window.activateWindow()
    return workbench


class _Tidy(QObject):
    def __init__(self, workbench: Workbench, window: QMainWindow) -> None:
        super().__init__(window)
        self._workbench, self._window = workbench, window
        self._dock: QDockWidget = workbench.parentWidget()
        layer_docks = [
            dock for dock in window.findChildren(QDockWidget) if dock.objectName().startswith("layer ")
        ]
        self._napari = [window.menuBar(), window.statusBar(), *layer_docks]
        self._dock.setTitleBarWidget(QWidget())
        self._dock.setFeatures(QDockWidget.DockWidgetFeature.NoDockWidgetFeatures)
        self._dock.hide()
        workbench.welcome.enlarge()
        workbench.welcome.setParent(window.centralWidget())
        window.centralWidget().installEventFilter(self)
        menu = workbench.toolbar.more
        menu.addSeparator()
        menu.addAction("Switch between light and dark", self._switch_theme)
        panels = menu.addAction("Show napari's layers and menus")
        panels.setCheckable(True)
        panels.toggled.connect(self.show_napari)
        workbench.session.opened.connect(self._opened)
        workbench.viewer.events.theme.connect(self._paint)
        self._paint()

    def show_napari(self, shown: bool) -> None:
        for widget in self._napari:
            widget.setVisible(shown)

    def eventFilter(self, watched: Any, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._workbench.welcome.setGeometry(watched.rect())
        return False

    def _opened(self) -> None:
        self._dock.setVisible(self._workbench.is_in_use)

    def _paint(self) -> None:
        viewer = self._workbench.viewer
        viewer.canvas.background_color_override = palette_of(viewer.theme).ground

    def _switch_theme(self) -> None:
        from napari.settings import get_settings

        viewer = self._workbench.viewer
        viewer.theme = get_settings().appearance.theme = "dark" if viewer.theme == "light" else "light"
