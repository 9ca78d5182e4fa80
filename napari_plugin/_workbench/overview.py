"""The tab of the whole examination: who was examined, what it shows, and every test with its key numbers."""

from functools import partial
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QWidget

from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.parts import STRETCH, Choice, Tile, column, label, row, styled
from nervetrace.output import key_numbers
from nervetrace.study import TestResult, edit

_SEXES = {"Sex?": None, "Female": "female", "Male": "male"}


class OverviewTab(QWidget):
    test_wanted = Signal(int)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.age = parts.number_field(
            session, "years", "In years. Some limits depend on it.", partial(self._annotate, "age_years")
        )
        self.height_cm = parts.number_field(session, "cm", "In cm", partial(self._annotate, "height_cm"))
        self.sex = Choice("Of the person who was examined", _SEXES.items(), partial(self._annotate, "sex"))
        self.sex.setFixedWidth(90)
        self.conclusion, self._read = label(wraps=True), label(look="small")
        self.tests: list[Tile] = []
        self._list = column(spacing=0)
        subject = row(
            label("Age"), self.age, label("Height, cm"), self.height_cm, self.sex, self._read, STRETCH
        )
        cards = parts.framed(column(subject, self.conclusion)), parts.framed(self._list, margins=(4, 4))
        self._area = parts.scrolling(column(*cards, STRETCH))
        self.setLayout(column(self._area))
        session.changed.connect(self.refresh)
        session.opened.connect(lambda: self._area.verticalScrollBar().setValue(0))

    def showEvent(self, event: Any) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        session, subject = self._session, self._session.study.subject
        for field, value in ((self.age, subject.age_years), (self.height_cm, subject.height_cm)):
            field.present("" if value is None else f"{value:g}")
        self.sex.present(subject.sex)
        self._read.setText("read from the page" * bool({"age_years", "sex", "height_cm"} & set(subject.read)))
        self.conclusion.setText("\n".join(f"• {line}" for line in session.results.conclusion.sentences))
        self.conclusion.setVisible(bool(self.conclusion.text()) and not session.is_preview)
        parts.empty(self._list)
        self.tests = [self._tile(index, result) for index, result in enumerate(session.results.tests)]
        for tile in self.tests:
            self._list.addWidget(tile)
            tile.show()  # Qt would wait a turn, and the list would blink
        self._list.parentWidget().setVisible(bool(self.tests))

    def _tile(self, index: int, result: TestResult) -> Tile:
        title = parts.Shortened("strong")
        is_unread = self._session.is_preview and not result.test.nerve
        title.say(f"{index + 1}. {'A plot' if is_unread else result.title}")
        status, tone = self._status(index, result)
        heading = row(title, styled(label(status), tone=tone))
        heading.setStretch(0, 1)
        numbers = [styled(label(text), tone="bad" * abnormal) for text, abnormal in key_numbers(result)]
        for number in numbers:
            number.setMinimumWidth(96)
        tile = Tile(column(heading, row(*numbers, STRETCH), spacing=0), partial(self.test_wanted.emit, index))
        tile.setToolTip("Open this test. Its numbers are those of the distal site and the worst segment.")
        return tile

    def _status(self, index: int, result: TestResult) -> tuple[str, str]:
        if self._session.is_preview:
            return "reading…", "faint"
        if any(doubt.test == index for doubt in self._session.results.doubts) or result.doubts:
            return f"{len(result.doubts)} to check", "warn"
        if result.test.kind == "other":
            return "not measured", "faint"
        return "as printed" if all(site.from_table for site in result.sites) else "no doubts", "faint"

    def _annotate(self, name: str, value: Any) -> None:
        self._session.edit(edit.annotate, **{name: value})
