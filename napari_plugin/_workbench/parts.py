"""The small widgets that the rest are made of."""

import html
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from qtpy.QtCore import QEvent, Qt
from qtpy.QtGui import QPainter
from qtpy.QtWidgets import (
    QAbstractButton,
    QApplication,
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStyle,
    QStyleOption,
    QVBoxLayout,
    QWidget,
)

from nervetrace.analysis import InputError
from nervetrace.napari_plugin._session import Session
from nervetrace.study import typed_number

STRETCH = None


def styled(widget: QWidget, **properties: str) -> QWidget:
    """Set the `look` or `tone` by which the style sheet knows a widget."""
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


class Tile(QAbstractButton):
    """A button that holds a layout, so that its text can wrap or have several colours."""

    def __init__(self, layout: QLayout, act: Callable[[], Any], margins: tuple[int, int] = (6, 3)) -> None:
        super().__init__()
        layout.setContentsMargins(*margins, *margins)
        self.setLayout(layout)
        self.setProperty("look", "link")
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.clicked.connect(after_typing(act))

    def paintEvent(self, event: Any) -> None:
        option = QStyleOption()
        option.initFrom(self)
        with QPainter(self) as painter:
            self.style().drawPrimitive(QStyle.PrimitiveElement.PE_Widget, option, painter, self)


class Choice(QComboBox):
    """Reports only what a person chose, and takes neither the wheel nor the keys meant for others."""

    def __init__(
        self, tooltip: str, options: Iterable[tuple[str, Any]], chosen: Callable[[Any], Any]
    ) -> None:
        super().__init__()
        self.setToolTip(tip(tooltip))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.values: list[Any] = []
        self.offer(options)
        self.activated.connect(lambda index: chosen(self.values[index]))

    def offer(self, options: Iterable[tuple[str, Any]]) -> None:
        options = list(options)
        if options != [(self.itemText(index), value) for index, value in enumerate(self.values)]:
            self.values = [value for _, value in options]
            self.clear()
            self.addItems([text for text, _ in options])

    def present(self, value: Any) -> None:
        if value not in self.values:  # as in a study that was begun in the terminal
            self.values.append(value)
            self.addItem(str(value))
        self.setCurrentIndex(self.values.index(value))

    def wheelEvent(self, event: Any) -> None:
        event.ignore()


def ask(parent: QWidget, question: str, detail: str, answers: Mapping[str, Callable[[], Any]]) -> None:
    """Enter and Escape both give the last answer, so that one must be harmless."""
    box = QMessageBox(QMessageBox.Icon.NoIcon, "nervetrace", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setInformativeText(detail)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    for text, act in answers.items():
        made = box.addButton(text, QMessageBox.ButtonRole.ActionRole)
        made.clicked.connect(lambda _=False, act=act: act())
    box.setDefaultButton(made)
    box.setEscapeButton(made)
    box.open()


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
        self._entered, self._is_entered_by_click = entered, False
        self.commands = ""  # letters that keep their meaning as keys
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

    def ask(self) -> None:
        """Take the next thing that is typed, in place of what is there."""
        parent = self.parentWidget()
        while parent and not isinstance(parent, QScrollArea):
            parent = parent.parentWidget()
        if parent:
            parent.ensureWidgetVisible(self)
        self.setFocus()
        self.selectAll()

    def focusInEvent(self, event: Any) -> None:
        super().focusInEvent(event)
        self._is_entered_by_click = event.reason() == Qt.FocusReason.MouseFocusReason

    def mousePressEvent(self, event: Any) -> None:
        """The first click selects all, so that typing 2 beside a 5 does not make 52."""
        super().mousePressEvent(event)
        if self._is_entered_by_click:
            self._is_entered_by_click = False
            self.selectAll()

    def event(self, event: Any) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and event.key() == Qt.Key.Key_Escape:
            event.accept()  # here it abandons the typing, whatever it means elsewhere
            return True
        if event.type() == QEvent.Type.ShortcutOverride and event.text().lower() in set(self.commands):
            event.ignore()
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
