"""The ways out, each in one click. Files go beside the study, and a dialog comes only when that fails."""

import csv
import html
import io
from collections.abc import Callable, Sequence
from pathlib import Path

from qtpy.QtCore import QMimeData, QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QApplication, QFileDialog, QWidget

from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.output import table_rows
from nervetrace.study import SUFFIX, ChangedError, Study, assess


class Saving:
    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session, self._parent = session, parent
        session.conflicted.connect(self._offer_copy)

    def save(self) -> None:
        if self._session.save():
            self._session.told.emit(f"Saved as {self._session.path}", "good")
        elif not isinstance(self._session.failure, ChangedError):
            self.save_as()

    def save_as(self) -> None:
        session = self._session
        name, _ = QFileDialog.getSaveFileName(
            self._parent, "Save the study", str(session.path), f"Study (*{SUFFIX})"
        )
        path = Path(name if name.endswith(SUFFIX) else name + SUFFIX)
        if name and path.exists() and str(path) != str(Path(name)):  # the dialog did not ask about this one
            session.complain(f"{path.name} already exists. Choose it in the dialog to replace it.")
        elif name and session.save(path):
            session.told.emit(f"Saved as {path}", "good")

    def _offer_copy(self, error: ChangedError) -> None:
        def save_copy() -> None:
            if self._session.save(error.copy):
                self._session.told.emit(f"Saved as {error.copy}", "good")

        answers = {"Save a copy": save_copy, "Not now": lambda: None}
        parts.ask(self._parent.window(), "Save your changes as a copy?", str(error), answers)

    def report(self) -> None:
        def write(study: Study, study_path: Path) -> list[Path]:
            from nervetrace.output import write_report

            write_report(study, study_path.with_suffix(".report.pdf"))
            return [study_path.with_suffix(".report.pdf")]

        self._write(write, then=open_outside)

    def export(self) -> None:
        def write(study: Study, study_path: Path) -> list[Path]:
            from nervetrace.output import write_overlays, write_signals

            results = assess(study, landweber=True)
            workbook = _exported(study, study_path, ".xlsx")
            return [
                *workbook,
                *write_signals(results, study_path),
                *write_overlays(study, results, study_path),
            ]

        self._write(write)

    def export_as(self, suffix: str) -> None:
        self._write(lambda study, study_path: _exported(study, study_path, suffix))

    def copy_table(self) -> None:
        rows = table_rows(assess(self._session.study, landweber=True))
        text = io.StringIO()
        csv.writer(text, "excel-tab", lineterminator="\n").writerows(rows)
        cells = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in rows)
        content = QMimeData()
        content.setText(text.getvalue())
        content.setHtml(f'<meta charset="utf-8"><table>{"".join(f"<tr>{row}</tr>" for row in cells)}</table>')
        QApplication.clipboard().setMimeData(content)
        self._session.told.emit("The table is copied. Paste it into a letter or a spreadsheet.", "good")

    def show_folder(self) -> None:
        if self._session.path:
            open_outside(self._session.path.parent)

    def _write(
        self, write: Callable[[Study, Path], Sequence[Path]], then: Callable[[Path], None] | None = None
    ) -> None:
        session, study, study_path = self._session, self._session.study, self._session.path

        def done(paths: Sequence[Path]) -> None:
            if not paths:
                session.complain("There is no calibrated signal or picture to export yet.")
                return
            session.told.emit(f"Wrote {', '.join(path.name for path in paths)} in {paths[0].parent}", "good")
            if then:
                then(paths[0])

        if study_path:
            session.told.emit("Writing…", "plain")
            session.writing.run(lambda _: write(study, study_path), done)


def _exported(study: Study, study_path: Path, suffix: str) -> list[Path]:
    from nervetrace.output import export_study

    return export_study(
        study, study_path.with_suffix(f".export{suffix}")
    )  # the source may have this suffix too


def open_outside(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
