"""Opens files in the background, and leads through the queue of a folder."""

import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import platformdirs
from psygnal import Signal

from nervetrace.analysis import Doubt
from nervetrace.archive import Entry, Queue, entry_of, survey, write_verdicts
from nervetrace.digitize import SUFFIXES, Box
from nervetrace.napari_plugin._background import Job, Worker
from nervetrace.napari_plugin._canvas import warm_up
from nervetrace.napari_plugin._session import Session, first_shown
from nervetrace.output import retraced, view_of
from nervetrace.study import (
    SUFFIX,
    Draft,
    History,
    Source,
    Study,
    assess,
    edit,
    explained,
    load,
    open_study,
    remember_reviewer,
    signal_suffixes,
)

SAMPLES = {
    "healthy": "Healthy nerve",
    "block": "Conduction block",
    "dispersion": "Dispersion, no block",
    "report": "A whole report",
}
_FIRST_PAGE_S = 3  # the longest that the reading waits for the window


def sample_path(name: str) -> Path:
    return Path(str(files("nervetrace.sample_scans") / f"{name}.{'pdf' if name == 'report' else 'png'}"))


def openable_suffixes() -> frozenset[str]:
    return SUFFIXES | signal_suffixes() | {SUFFIX}


def own_folder() -> Path:
    """For a study that has no place beside its picture."""
    return platformdirs.user_documents_path() / "nervetrace"


def study_folder(path: Path) -> Path | None:
    """Samples lie inside the installation, which is no place for a person's work."""
    return own_folder() if path.resolve().parent == sample_path("").resolve().parent else None


def could_be_one_examination(paths: Sequence[Path]) -> bool:
    return len(paths) > 1 and not any(path.is_dir() or path.suffix.lower() == SUFFIX for path in paths)


class Review:
    busy_changed = Signal()
    queue_changed = Signal()
    panel_added = Signal()

    def __init__(self, session: Session) -> None:
        self._session = session
        self.queue: Queue | None = None
        self.folder: Path | None = None  # that the queue is of
        self.busy = ""  # what is being waited for
        self.unread = 0  # files of the folder that are not in the queue yet
        self._opening, self._surveying = Worker(self._failed), Worker(self._survey_failed)
        self._last: tuple[History, Path] | None = None  # decided and left
        self._waits = False  # for the survey to find something to show
        self._go_back: Callable[[], None] | None = None  # to what was open before a preview
        self._newest: Study | None = None  # of the previews
        session.stored.connect(self._requeue)
        self._opening.run(lambda _: warm_up())

    def open(self, paths: Sequence[Path], *, together: bool = False) -> None:
        """One file is shown. A folder becomes a queue, as do several files unless they belong `together`."""
        paths = [path.absolute() for path in paths]
        self._start_anew()
        if together or (len(paths) == 1 and not paths[0].is_dir()):
            self._show(paths[0].name, lambda job: self._read(job, paths, study_folder(paths[0])))
        elif paths:
            self.queue, self.unread, self._waits = Queue(), 1, True
            self.folder = paths[0] if len(paths) == 1 else None
            self._surveying.run(lambda job: self._survey(job, paths))
            self._set_busy(f"Looking through {paths[0].name}")
        self.queue_changed.emit()

    def open_picture(self, name: str, write: Callable[[Path], Any]) -> None:
        """Read a picture that is in no file yet. `write` saves it as PNG."""

        def read(job: Job) -> tuple[Study, Path]:
            with tempfile.TemporaryDirectory() as scratch:
                write(path := Path(scratch, f"{name}.png"))
                return self._read(job, [path], own_folder())

        self._start_anew()
        self._show(name, read)

    def restore(self, draft: Draft) -> None:
        self._start_anew()
        self._show(draft.belongs_at.name, lambda _: (draft.read(), draft.belongs_at), draft=draft)

    def visit(self, entry: Entry) -> None:
        self._waits = False
        if self._last and self._last[1] == entry.path:
            self._last = None
        if entry.state == "unreadable":
            self._opening.cancel()
            self._set_busy("")
            self._session.show(_unread(entry.path.name, entry.remark), None)
            return

        def read(_: Job) -> tuple[Study, Path]:
            self._session.writing.wait()  # it may be this very study that is being saved
            return load(entry.path), entry.path

        self._show(entry.path.name, read, saves_itself=True)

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

        def add(_: Job) -> Study:
            assert page is not None
            study = edit.add_panel(before, page, box_px)
            with suppress(Exception):  # the way by hand stays open on a picture that trips the tracer
                study = study if study.tests[-1].sites else retraced(study, len(study.tests) - 1)
            return study

        def added(study: Study) -> None:
            self._set_busy("")
            if session.study is before and session.edit(lambda _: study):
                session.choose(test=len(study.tests) - 1)
                self.panel_added.emit()

        if page is not None and not session.is_preview:
            self._opening.cancel()
            self._opening.run(add, added)
            self._set_busy("Reading the plot in the box")

    def cancel(self) -> None:
        self._opening.cancel()
        self._surveying.cancel()
        self.unread, self._waits = 0, False
        self._set_busy("")
        if self._session.is_preview and self._go_back:
            self._go_back()
        self.queue_changed.emit()

    def close(self) -> None:
        self._opening.cancel()
        self._surveying.cancel()

    def _start_anew(self) -> None:
        self.queue = self.folder = self._last = None
        self.cancel()

    def _read(self, job: Job, paths: Sequence[Path], folder: Path | None) -> tuple[Study, Path]:
        page_shown = threading.Event()

        def progress(so_far: Study) -> None:
            # Until the plots are named, a test that the tables print would be listed a second time.
            so_far = replace(so_far, tests=tuple(test for test in so_far.tests if test.panel))
            _prepare(so_far, is_preview=True)
            self._newest = so_far
            job.report(self._preview, so_far)
            job.report(page_shown.set)
            page_shown.wait(_FIRST_PAGE_S)  # beside the reading, the window would draw it far more slowly
            page_shown.set()

        return open_study(paths, progress, folder)

    def _preview(self, so_far: Study) -> None:
        if so_far is not self._newest:  # the reading is ahead of the window
            return
        if not self._session.is_preview:
            self._go_back = self._session.bookmark()
        self._session.show(so_far, None, is_preview=True)
        self._set_busy(f"Reading {so_far.name}")

    def _show(self, name: str, read: Callable[[Job], tuple[Study, Path]], **options: Any) -> None:
        """Whatever happens, the study that was open gives way, so that it cannot be taken for this one."""

        def prepared(job: Job) -> tuple[Study, Path | None]:
            try:
                study, study_path = read(job)
                _prepare(study)
            except Exception as error:
                return _unread(name, explained(error)), None
            return study, study_path

        def show(opened: tuple[Study, Path | None]) -> None:
            self._set_busy("")
            self._session.show(*opened, **options if opened[1] else {})
            self.queue_changed.emit()

        self._opening.cancel()
        self._opening.run(prepared, show)
        self._set_busy(f"Opening {name}")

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
            self._summarise()
            self._session.told.emit("Nothing is left to review in this folder.", "good")

    def _requeue(self) -> None:
        path = self._session.path
        if self.queue is not None and path and path in self.queue:
            self.queue.put(entry_of(path, self._session.study))
            self._summarise()
            self.queue_changed.emit()

    def _summarise(self) -> None:
        if self.queue and (folder := self.folder):
            entries = self.queue.entries
            self._session.writing.run(lambda _: write_verdicts(entries, folder))

    def _set_busy(self, text: str) -> None:
        self.busy = text
        self.busy_changed.emit()

    def _failed(self, message: str) -> None:
        self._set_busy("")
        self._session.complain(message)

    def _survey_failed(self, message: str) -> None:
        name = self.folder.name if self.folder else ""
        self._start_anew()
        self._session.show(_unread(name, message), None)


def _prepare(study: Study, *, is_preview: bool = False) -> None:
    """The results and the view are cached, so the window never waits for them."""
    results = assess(study)
    view_of(study, results.tests, *first_shown(results, is_preview=is_preview))


def _unread(name: str, why: str) -> Study:
    return Study((Source(name, b"", first_page=None),), doubts=(Doubt("unreadable", "signal", why),))
