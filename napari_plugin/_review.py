"""Opens files in the background, and leads through the queue of a folder."""

from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import platformdirs
from psygnal import Signal

from nervetrace.archive import Entry, Queue, entry_of, survey
from nervetrace.digitize import SUFFIXES, Box
from nervetrace.napari_plugin._background import Job, Worker
from nervetrace.napari_plugin._canvas import warm_up
from nervetrace.napari_plugin._session import Session, first_to_check
from nervetrace.output import view_of
from nervetrace.study import (
    SUFFIX,
    Draft,
    History,
    Study,
    assess,
    edit,
    load,
    open_study,
    remember_reviewer,
    signal_suffixes,
)

SAMPLES = {"healthy": "Healthy nerve", "block": "Conduction block", "dispersion": "Dispersion, no block"}


def sample_path(name: str) -> Path:
    return Path(str(files("nervetrace.sample_scans") / f"{name}.png"))


def openable_suffixes() -> frozenset[str]:
    return SUFFIXES | signal_suffixes() | {SUFFIX}


def study_folder(path: Path) -> Path | None:
    """Samples lie inside the installation, which is no place for a person's work."""
    sample = path.resolve().parent == sample_path("").resolve().parent
    return platformdirs.user_documents_path() / "nervetrace" if sample else None


class Review:
    busy_changed = Signal()
    queue_changed = Signal()
    panel_added = Signal()

    def __init__(self, session: Session) -> None:
        self._session = session
        self.queue: Queue | None = None
        self.busy = ""  # what is being waited for
        self.unread = 0  # files of the folder that are not in the queue yet
        self._opening, self._surveying = Worker(self._failed), Worker(self._survey_failed)
        self._last: tuple[History, Path] | None = None  # decided and left
        self._waits = False  # for the survey to find something to show
        session.stored.connect(self._requeue)
        self._opening.run(lambda _: warm_up())

    def open(self, paths: Sequence[Path]) -> None:
        """One file is shown. A folder, or several files, become a queue."""
        self.cancel()
        self._last = None
        paths = [path.absolute() for path in paths]
        if len(paths) == 1 and not paths[0].is_dir():
            self.queue = None
            self._show(paths[0], lambda job: open_study(paths[0], self._teller(job), study_folder(paths[0])))
        elif paths:
            self.queue, self.unread, self._waits = Queue(), 1, True
            self._surveying.run(lambda job: self._survey(job, paths))
            self._set_busy(f"Looking through {paths[0].name}")
        self.queue_changed.emit()

    def restore(self, draft: Draft) -> None:
        self.cancel()
        self._last = None
        self._show(draft.belongs_at, lambda _: (draft.read(), draft.belongs_at), draft=draft)

    def visit(self, entry: Entry) -> None:
        self._waits = False
        if self._last and self._last[1] == entry.path:
            self._last = None
        if entry.state == "unreadable":
            self._session.complain(entry.remark)
            return

        def read(_: Job) -> tuple[Study, Path]:
            self._session.writing.wait()  # it may be this very study that is being saved
            return load(entry.path), entry.path

        self._show(entry.path, read, saves_itself=True)

    def decide(self, decision: edit.Decision, by: str) -> None:
        """Record a verdict, save it, and move on."""
        session = self._session
        if session.path is None or self.busy:  # a key that is held down must not decide an unseen study
            return
        if not (session.edit(edit.decide, decision, by) and session.save()):
            return
        remember_reviewer(by)
        session.told.emit(f"{decision.capitalize()} and saved as {session.path.name}", "good")
        if self.queue is not None and session.path in self.queue:
            self._last = (session.history, session.path)
            self._waits = True
            self._move_on()

    @property
    def to_undo(self) -> str | None:
        return self._session.history.to_undo or (
            self._last and f"{self._last[0].to_undo} ({self._last[1].stem})"
        )

    def undo(self) -> None:
        """Straight after moving on, this returns to the last study and takes its verdict back."""
        session = self._session
        if self._last and (not session.history.to_undo or session.history is self._last[0]):
            (history, path), self._last, self._waits = self._last, None, False
            self._opening.cancel()
            self._set_busy("")
            session.show(history, path, saves_itself=True)
        session.undo()

    def add_panel(self, box_px: Box) -> None:
        session, before = self._session, self._session.study
        page = session.view.page if session.view else None

        def added(study: Study) -> None:
            self._set_busy("")
            if session.study is before and session.edit(lambda _: study):
                session.choose(test=len(study.tests) - 1)
                self.panel_added.emit()

        if page is not None:
            self._opening.cancel()
            self._opening.run(lambda _: edit.add_panel(before, page, box_px), added)
            self._set_busy("Reading the plot in the box")

    def cancel(self) -> None:
        self._opening.cancel()
        self._surveying.cancel()
        self.unread, self._waits = 0, False
        self._set_busy("")
        self.queue_changed.emit()

    def close(self) -> None:
        self._opening.cancel()
        self._surveying.cancel()

    def _teller(self, job: Job) -> Callable[[str], None]:
        return lambda text: job.report(self._set_busy, text)

    def _show(self, path: Path, read: Callable[[Job], tuple[Study, Path]], **options: Any) -> None:
        def prepared(job: Job) -> tuple[Study, Path]:
            study, study_path = read(job)
            results = assess(study)  # this and the view are cached, so the window never waits for them
            view_of(study, results.tests, first_to_check(results), None)
            return study, study_path

        def show(opened: tuple[Study, Path]) -> None:
            self._set_busy("")
            self._session.show(*opened, **options)
            self.queue_changed.emit()

        self._opening.cancel()
        self._opening.run(prepared, show)
        self._set_busy(f"Opening {path.name}")

    def _survey(self, job: Job, paths: Sequence[Path]) -> None:
        for news in survey(paths):
            job.report(self._found, *news)

    def _found(self, entry: Entry, unread: int) -> None:
        if self.queue is not None:
            if entry.path not in self.queue:
                self.queue.put(entry)
            self.unread = unread
            if self._waits:
                self._move_on()
            self.queue_changed.emit()

    def _move_on(self) -> None:
        """A study that looks right waits until all are read, as a doubtful one may still come."""
        pending = self.queue.pending if self.queue else []
        if pending and (pending[0].state != "ok" or not self.unread):
            self.visit(pending[0])
        elif self.unread:
            self._set_busy(f"Reading the folder: {self.unread} to go")
        else:
            self._waits = False
            self._set_busy("")
            self._session.told.emit("Nothing is left to review in this folder.", "good")

    def _requeue(self) -> None:
        path = self._session.path
        if self.queue is not None and path and path in self.queue:
            self.queue.put(entry_of(path, self._session.study))
            self.queue_changed.emit()

    def _set_busy(self, text: str) -> None:
        self.busy = text
        self.busy_changed.emit()

    def _failed(self, message: str) -> None:
        self._set_busy("")
        self._session.complain(message)

    def _survey_failed(self, message: str) -> None:
        self.queue = None
        self.cancel()
        self._session.complain(message)
