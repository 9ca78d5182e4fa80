"""Works the real window as a person would."""

import os
import time

import pytest
from qtpy.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from qtpy.QtGui import QDragEnterEvent, QDropEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QMessageBox,
    QScrollArea,
    QWidget,
)

from nervetrace.napari_plugin._screen import has_screen
from nervetrace.study._file import save

needs_screen = pytest.mark.skipif(
    not (has_screen() or os.environ.get("CI")), reason="there is no display: run the tests under xvfb-run"
)
LEFT, RIGHT, PLAIN, CTRL = (
    Qt.MouseButton.LeftButton,
    Qt.MouseButton.RightButton,
    Qt.KeyboardModifier.NoModifier,
    Qt.KeyboardModifier.ControlModifier,
)


class Person:
    """Sends events to the window as a whole, so they reach only what is really there to be clicked."""

    def __init__(self):
        self.start()

    def start(self):
        from nervetrace.napari_plugin._window import open_window

        self.bench = open_window()
        self.session, self.window = self.bench.session, self.bench.window()
        self.window.showNormal()
        self.window.setGeometry(0, 0, 1366, 700)  # leaves room for a title bar and a task bar
        assert QTest.qWaitForWindowActive(self.window, 60_000)
        widgets = self.window.centralWidget().findChildren(QWidget)
        self.canvas = next(widget for widget in widgets if widget.inherits("QOpenGLWidget"))

    def quit(self):
        self.bench.viewer.close()
        QApplication.processEvents()

    def wait(self, until=lambda: True):
        deadline = time.monotonic() + 240
        while True:
            QApplication.processEvents()
            if until() and not self.bench.review.busy:
                QApplication.processEvents()  # new widgets are shown and laid out a turn later
                return
            assert time.monotonic() < deadline, self.bench.strip.message.text()
            time.sleep(0.05)

    def drop(self, *paths, answer=None):
        content = QMimeData()
        content.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        where, handle = self.canvas.mapTo(self.window, QPoint(200, 200)), self.window.windowHandle()
        for kind in (QDragEnterEvent, QDropEvent):
            QApplication.sendEvent(
                handle, kind(QPointF(where), Qt.DropAction.CopyAction, content, LEFT, PLAIN)
            )
        if answer:
            self._button(answer).click()
            self.window.activateWindow()
        assert self.bench.review.busy, "the drop did not return at once, with the reading under way"
        self.wait()

    @property
    def question(self):
        return next((box for box in self.window.findChildren(QMessageBox) if box.isVisible()), None)

    def _button(self, text):
        return next(button for button in self.question.buttons() if button.text() == text)

    def answer(self, text):
        QTest.mouseClick(self._button(text), LEFT)
        self.window.activateWindow()  # as a window manager would
        assert QTest.qWaitForWindowActive(self.window, 60_000)
        self.wait()

    def pick(self, text):
        """From the menu that is open."""
        menu = QApplication.activePopupWidget()
        action = next(action for action in menu.actions() if action.text().startswith(text))
        QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())
        self.wait()

    def choose(self, letter):
        """From the list that is open."""
        for key in (letter, Qt.Key.Key_Return):
            self.press(key, to=QApplication.activePopupWidget())

    def accept(self):
        self.press(Qt.Key.Key_Return, CTRL)

    def open(self, document, folder):
        save(document, folder / "scan.nervetrace")
        self.drop(folder / "scan.nervetrace")

    def on_screen(self, at_px):
        camera = self.bench.viewer.scene.camera
        down, right = (self.session.view.flat.from_page(at_px) - camera.center[1:]) * camera.zoom
        place = QPoint(round(self.canvas.width() / 2 + right), round(self.canvas.height() / 2 + down))
        assert self.canvas.rect().contains(place)
        return self.canvas.mapTo(self.window, place)

    def click(self, target, button=LEFT):
        if isinstance(target, QWidget):
            assert target.isVisible()
            place = target.mapTo(self.window, target.rect().center())
        else:
            place = target if isinstance(target, QPoint) else self.on_screen(target)
        QTest.mouseClick(self.window.windowHandle(), button, PLAIN, place)
        self.wait()

    def drag(self, from_px, to_px):
        handle, start, stop = self.window.windowHandle(), self.on_screen(from_px), self.on_screen(to_px)
        QTest.mousePress(handle, LEFT, PLAIN, start)
        QTest.mouseMove(handle, stop)
        QTest.mouseRelease(handle, LEFT, PLAIN, stop)
        self.wait()

    def press(self, key, modifiers=PLAIN, to=None):
        QTest.keyClick((to or self.window).windowHandle(), key, modifiers)
        self.wait()

    def type(self, text, into=None):
        if into:
            self.click(into)
            if not (isinstance(into, QLineEdit) and into.hasSelectedText()):
                self.press(Qt.Key.Key_A, CTRL)
        for letter in text:
            QTest.keyClick(self.window.windowHandle(), letter)
        self.press(Qt.Key.Key_Return)

    def open_tab(self, tab):
        bar = self.bench.tabs.tabBar()
        self.click(bar.mapTo(self.window, bar.tabRect(self.bench.tabs.indexOf(tab)).center()))

    def use(self, command):
        self.click(self.bench.toolbar.widgetForAction(self.bench.toolbar.named[command]))


def assert_legible(*parts):
    """No text is clipped, and every control has a tooltip."""
    QTest.qWait(100)  # a scroll bar that appears lays its area out again
    for widget in (each for part in parts for each in part.findChildren(QWidget) if each.isVisible()):
        assert _fits(widget), widget.text() if hasattr(widget, "text") else widget
        if isinstance(widget, QAbstractButton | QLineEdit | QComboBox):
            assert widget.toolTip() or widget.parentWidget().toolTip(), widget


def _fits(widget):
    if isinstance(widget, QScrollArea):
        return widget.widget().width() <= widget.viewport().width()
    if isinstance(widget, QLabel) and widget.wordWrap():
        return widget.height() >= widget.heightForWidth(widget.width())
    if isinstance(widget, QLabel | QAbstractButton):
        return widget.width() >= widget.fontMetrics().size(0, widget.text()).width()
    return True
