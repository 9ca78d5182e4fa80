"""The small widgets that the rest are made of."""

import html
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import (
    QApplication,
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from nervetrace.analysis import InputError
from nervetrace.napari_plugin._session import Session
from nervetrace.study import typed_number

STRETCH = None


def styled(widget: QWidget, **properties: str) -> QWidget:
    """Set the `look` or `tone` by which the style view knows a widget."""
    for name, value in properties.items():
        if (widget.property(name) or "") != value:
            widget.setProperty(name, value)
            widget.style().unpolish(widget)
            widget.style().polish(widget)
    return widget


def tip(text: str) -> str:
    """Qt wraps a tooltip only if it is rich text, and a name from a file must not be taken for markup."""
    return f"<qt>{html.escape(text)}</qt>".replace("\n", "<br>") if text else ""


def label(text: str = "", look: str = "", *, wraps: bool = False) -> QLabel:
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wraps)
    made.setProperty("look", look)
    if wraps:
        made.setMinimumWidth(40)  # a long word must not widen the window
    return made


class Shortened(QLabel):
    """One line that loses its middle where there is no room, and has the whole text as its tooltip."""

    def __init__(self, look: str = "") -> None:
        super().__init__()
        self.whole = ""
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("look", look)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def say(self, text: str) -> None:
        self.whole = text
        self.setToolTip(tip(text))
        self.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, self.width()))

    def resizeEvent(self, event: Any) -> None:
        self.say(self.whole)


def button(text: str, tooltip: str, act: Callable[[], Any], look: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip(tooltip))
    made.setProperty("look", look)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(after_typing(act))
    return made


def enter_typing() -> None:
    """Make a value count that is typed but not yet entered."""
    if focused := QApplication.focusWidget():
        focused.clearFocus()


def after_typing(act: Callable[[], Any]) -> Callable[..., None]:
    def call(*_: Any) -> None:
        enter_typing()
        act()

    return call


def row(*items: QWidget | QLayout | None, spacing: int = 6) -> QBoxLayout:
    return _filled(QHBoxLayout(), items, spacing)


def column(*items: QWidget | QLayout | None, spacing: int = 6) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, spacing)


def _filled(layout: QBoxLayout, items: tuple[QWidget | QLayout | None, ...], spacing: int) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is STRETCH:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout


def framed(layout: QLayout, look: str = "card", margins: tuple[int, int] = (10, 8)) -> QFrame:
    frame = QFrame()
    frame.setProperty("look", look)
    layout.setContentsMargins(*margins, *margins)
    frame.setLayout(layout)
    return frame


def scrolling(layout: QLayout, margin: int = 8) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(framed(layout, "", (0, margin)))
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def empty(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if item.widget():
            item.widget().hide()
            item.widget().deleteLater()
        elif item.layout():
            empty(item.layout())


class Field(QLineEdit):
    """Text that counts on Enter, or on leaving it once changed. Enter also confirms what was proposed."""

    def __init__(self, tooltip: str, entered: Callable[[str], Any], width: int | None = None) -> None:
        super().__init__()
        self._entered = entered
        self.setToolTip(tip(tooltip))
        self.setAcceptDrops(False)
        if width:
            self.setFixedWidth(width)
        self.returnPressed.connect(self._confirm)
        self.editingFinished.connect(self._finish)

    def present(self, text: str, proposal: str = "") -> None:
        self.setPlaceholderText(proposal)
        if not (self.hasFocus() and self.isModified()) and text != self.text():
            self.setText(text)
            self.setCursorPosition(0)

    def event(self, event: Any) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and event.key() == Qt.Key.Key_Escape:
            event.accept()  # here it abandons the typing, whatever it means elsewhere
            return True
        return super().event(event)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            while self.isUndoAvailable():
                self.undo()
            self.setModified(False)
            self.clearFocus()
        else:
            super().keyPressEvent(event)
        event.accept()  # napari would act on it too

    def _confirm(self) -> None:
        self.setModified(self.isModified() or bool(self.text()))
        self._finish()
        self.clearFocus()

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self._entered(self.text())


def number_field(session: Session, unit: str, tooltip: str, entered: Callable[[float | None], Any]) -> Field:
    field = Field(tooltip, lambda text: with_number(session, text, unit, entered), 58)
    field.setAlignment(Qt.AlignmentFlag.AlignRight)
    return field


def with_number(session: Session, text: str, unit: str, act: Callable[[float | None], Any]) -> None:
    try:
        number = typed_number(text, unit)
    except InputError as error:
        session.changed.emit()
        session.complain(str(error))
    else:
        act(number)
