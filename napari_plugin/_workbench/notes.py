"""A tab: what a person says of the study, and the record of what was done to it."""

from datetime import datetime
from functools import partial
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFormLayout, QPlainTextEdit, QWidget

from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.parts import Field
from nervetrace.study import LogEntry, edit, typed_date, typed_number

_FIELDS = {
    "code": ("Subject code", "A code, not a name", "Links this study to others of the same person"),
    "date": ("Date", "YYYY-MM-DD", "The day of the examination: year, month, day"),
    "diagnosis": ("Diagnosis", "", "Studies are grouped by this in a cohort"),
    "temperature_c": ("Limb, °C", "", "The skin temperature. A cold limb conducts slowly."),
    "excluded_because": (
        "Exclude because",
        "Empty keeps it in",
        "A reason here leaves the study out of cohorts",
    ),
}


class _Text(QPlainTextEdit):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setToolTip("Anything else worth keeping with the study")
        self.setTabChangesFocus(True)
        self.setFixedHeight(90)

    def focusOutEvent(self, event: Any) -> None:
        super().focusOutEvent(event)
        if self.toPlainText() != self._session.study.notes.text:
            self._session.edit(edit.annotate, text=self.toPlainText())


class NotesTab(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.fields = {
            name: Field(tooltip, partial(self._enter, name)) for name, (*_, tooltip) in _FIELDS.items()
        }
        self.text = _Text(session)
        self._log = parts.label(look="small", wraps=True)
        form = QFormLayout()
        form.setLabelAlignment(Qt.AlignmentFlag.AlignLeft)
        for name, field in self.fields.items():
            form.addRow(parts.label(_FIELDS[name][0]), field)
        form.insertRow(len(self.fields) - 1, parts.label("Notes"), self.text)
        history = parts.framed(parts.column(parts.label("History", "strong"), self._log))
        self.setLayout(
            parts.column(parts.scrolling(parts.column(parts.framed(form), history, parts.STRETCH)))
        )
        session.changed.connect(self.refresh)

    def showEvent(self, event: Any) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        study = self._session.study
        for name, field in self.fields.items():
            value = study.details[name]
            field.present(f"{value:g}" if isinstance(value, float) else value or "", _FIELDS[name][1])
        if not self.text.hasFocus():
            self.text.setPlainText(study.notes.text)
        self._log.setText("\n".join(map(_line, reversed(study.log))))

    def _enter(self, name: str, text: str) -> None:
        read = {
            "date": typed_date,
            "temperature_c": lambda text: typed_number(text, "°C"),
            "excluded_because": lambda text: text.strip() or None,
        }.get(name, str.strip)
        self._session.edit(lambda study: edit.annotate(study, **{name: read(text)}))


def _line(entry: LogEntry) -> str:
    try:
        return f"{datetime.fromisoformat(entry.at).astimezone():%Y-%m-%d %H:%M}   {entry.action}"
    except ValueError:
        return entry.action
