"""The list of a folder's studies, beside the picture."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from qtpy.QtCore import QSize, Qt, QTimer
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QProgressBar, QWidget

from nervetrace import archive
from nervetrace.analysis import InputError
from nervetrace.archive import Entry
from nervetrace.napari_plugin._review import Review
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts, style
from nervetrace.napari_plugin._workbench.saving import open_outside

_STATES = {
    "review": ("To check", "warn"),
    "failed": ("No plot found", "bad"),
    "ok": ("Looks right", "accent"),
    "unreadable": ("Unreadable", "faint"),
    "rejected": ("Rejected", "faint"),
    "accepted": ("Accepted", "good"),
}


class QueueList(QWidget):
    def __init__(self, session: Session, review: Review) -> None:
        super().__init__()
        self._session, self._review = session, review
        self._entries: list[Entry] = []
        self._icons: dict[str, object] = {}
        self.count, self._unread = parts.label(look="strong"), parts.label(look="small")
        self._done = QProgressBar(textVisible=False)
        self._stop = parts.button(
            "Stop", "Stop reading. Opening the folder again goes on.", review.cancel, "chip"
        )
        self.list = QListWidget()
        self.list.setIconSize(QSize(12, 12))
        self.list.setUniformItemSizes(True)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.itemClicked.connect(self._visit)
        self.export = parts.button(
            "Export", "Write a de-identified dataset beside this folder", partial(self._write, _export)
        )
        self.cohort = parts.button(
            "Cohort", "Write tables and figures of all these studies", partial(self._write, _cohort)
        )
        unread, outputs = parts.row(self._unread, self._stop), parts.row(self.export, self.cohort)
        self.setLayout(parts.column(self.count, self._done, unread, self.list, outputs))
        self.layout().setContentsMargins(8, 12, 0, 6)
        self.setFixedWidth(176)
        self._soon = QTimer(self, singleShot=True, interval=60)  # a thousand entries may arrive at once
        self._soon.timeout.connect(self.refresh)
        review.queue_changed.connect(self._refresh_soon)

    def paint_icons(self, palette: style.Palette) -> None:
        self._icons = {state: style.dot(getattr(palette, tone)) for state, (_, tone) in _STATES.items()}
        self._entries = []
        self.refresh()

    def refresh(self) -> None:
        queue, unread = self._review.queue, self._review.unread
        entries = queue.entries if queue else []
        decided = sum(entry.state in ("accepted", "rejected") for entry in entries)
        total = sum(entry.state != "unreadable" for entry in entries)
        self.count.setText(f"{decided} of {total} reviewed")
        self._done.setRange(0, max(total, 1))
        self._done.setValue(decided)
        self._unread.setText(f"{unread} to read")
        for widget in (self._unread, self._stop):
            widget.setVisible(unread > 0)
        for widget in (self.export, self.cohort):
            widget.setEnabled(bool(total and not unread))
            parts.styled(widget, look="main" if total and decided == total else "")
        while self.list.count() > len(entries):
            self.list.takeItem(self.list.count() - 1)
        for place, entry in enumerate(entries):
            if place >= self.list.count():
                self.list.addItem(QListWidgetItem())
            if self._entries[place : place + 1] != [entry]:
                item = self.list.item(place)
                item.setText(f"{self._name(entry.path)}\n{_STATES[entry.state][0]}")
                item.setIcon(self._icons[entry.state])
                item.setToolTip(parts.tip(f"{entry.path}\n{entry.remark}".strip()))
        self._entries = entries
        self.list.setCurrentRow(next((n for n, e in enumerate(entries) if e.path == self._session.path), -1))

    def _name(self, path: Path) -> str:
        """With its subfolders, since each subject's folder may hold a scan of the same name."""
        folder = self._review.folder
        within = path.relative_to(folder) if folder and path.is_relative_to(folder) else Path(path.name)
        return within.with_suffix("").as_posix()

    def _refresh_soon(self) -> None:
        if not self._soon.isActive():
            self._soon.start()

    def _visit(self, item: QListWidgetItem) -> None:
        entry = self._entries[self.list.row(item)]
        self._review.visit(entry)
        self._refresh_soon()

    def _write(self, write: Callable[[list[Path], Path], tuple[Path, str]]) -> None:
        """Beside the folder, as pictures inside it would be taken for scans."""
        studies = [entry.path for entry in self._entries if entry.state != "unreadable"]
        folder = self._review.folder or studies[0].parent

        def done(written: tuple[Path, str]) -> None:
            self._session.told.emit(written[1], "good")
            open_outside(written[0])

        self._session.told.emit("Writing…", "plain")
        self._session.writing.run(lambda _: write(studies, folder), done)


def _export(studies: list[Path], folder: Path) -> tuple[Path, str]:
    gathered, key = archive.gather(studies), archive.Key(archive.usual_place(folder))
    if not gathered.kept:
        raise InputError("No study is ready to export. Accept those that need a look first.")
    output = _beside(folder, "export")
    archive.write_dataset(gathered.kept, output, archive.FORMATS, key)
    left = f" {len(gathered.left_out)} were rejected, excluded or still to check." * bool(gathered.left_out)
    count = archive.counted(len(gathered.kept), "test")
    return output, f"Exported {count} to {output}.{left} Keep the key {key.path.name}, and never share it."


def _cohort(studies: list[Path], folder: Path) -> tuple[Path, str]:
    output = _beside(folder, "cohort")
    archive.write_cohort(archive.select(archive.gather(studies)), output)
    return output, f"The tables and figures are in {output}. They name subjects: share an export instead."


def _beside(folder: Path, what: str) -> Path:
    return folder.parent / f"{folder.name}-{what}-{datetime.now():%Y%m%d-%H%M%S}"
