"""The study that is open: its history, its results, what is chosen in it, and its safety on disk."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from psygnal import Signal

from nervetrace.analysis import InputError
from nervetrace.napari_plugin._background import Job, Worker
from nervetrace.output import View, view_of
from nervetrace.study import Draft, History, Results, Study, TestResult, assess, edit, save

Tone = Literal["plain", "good", "bad"]
Edit = Callable[..., Study]


def first_to_check(results: Results) -> int:
    return next((index for index, test in enumerate(results.tests) if test.doubts), 0)


class Session:
    leaving = Signal()  # this study for another: what is half typed must be entered now
    opened = Signal()  # another study
    changed = Signal()  # the document, or what is shown of it
    refined = Signal()  # the results gained the published method
    stored = Signal()  # the study was written to its file
    told = Signal(str, str)  # a message, and its Tone

    def __init__(self) -> None:
        self.history = History(Study())
        self.results = assess(self.study)
        self.path: Path | None = None  # where the study is, or will be, saved
        self.test = 0
        self.site = 0
        self.whole_page: int | None = None  # the page that is shown in place of one panel
        self.view: View | None = None
        self.saves_itself = False  # otherwise edits go to a draft
        self.computing, self.writing = Worker(self.complain), Worker(self.complain)
        self._seen: set[int] = set()
        self._saved: Study | None = None
        self.draft: Draft | None = None
        self._refining: Job | None = None
        self._keeping: Job | None = None

    @property
    def study(self) -> Study:
        return self.history.study

    @property
    def result(self) -> TestResult | None:
        """Of the chosen nerve."""
        return self.results.tests[self.test] if self.results.tests else None

    @property
    def drawn(self) -> TestResult | None:
        """The chosen nerve as it is drawn, if it is in view."""
        return self.view.tests.get(self.test) if self.view else None

    @property
    def unsaved(self) -> bool:
        return self.path is not None and self.study is not self._saved

    @property
    def unseen(self) -> list[int]:
        """The nerves that were not chosen since the study was opened."""
        return [index for index in range(len(self.study.tests)) if index not in self._seen]

    def complain(self, message: str) -> None:
        self.told.emit(message, "bad")

    def show(
        self,
        study: Study | History,
        path: Path,
        *,
        saves_itself: bool = False,
        draft: Draft | None = None,
    ) -> None:
        """Open a study, or return to one. Unsaved work on the one before stays in its draft."""
        history = study if isinstance(study, History) else History(study)
        study, results = history.study, assess(history.study)
        self.leaving.emit()
        self.history, self.path, self.saves_itself = history, path, saves_itself
        self._saved = study if path.exists() and not draft else None
        self.draft, self._keeping, self._seen = draft, None, set()
        self.test, self.site, self.whole_page = first_to_check(results), 0, None
        self._refresh(keeps_picture=False)
        self.opened.emit()

    def choose(
        self, *, test: int | None = None, site: int | None = None, whole_page: int | None = None
    ) -> None:
        """Choosing a nerve shows its panel, and choosing a site leaves the view as it is."""
        if site is None:
            self.whole_page = whole_page
        self.test = self.test if test is None else test
        self.site = self.site if site is None else site
        self._refresh(keeps_picture=site is not None)

    def edit(self, change: Edit, *arguments: Any, **options: Any) -> bool:
        """Apply an edit, and say whether it was taken. One that cannot be measured changes nothing."""
        try:
            study = change(self.study, *arguments, **options)
            edit.check_sweeps(self.study, study)
            assess(study)
        except InputError as error:
            self.changed.emit()  # fields go back to what they were
            self.complain(str(error))
            return False
        self.history.push(study)
        self._keep()
        self._refresh()
        return True

    def edit_test(self, change: Edit, *arguments: Any, **options: Any) -> bool:
        return self.result is not None and self.edit(change, self.test, *arguments, **options)

    def undo(self) -> None:
        self._travel("Undid", self.history.to_undo, self.history.undo)

    def redo(self) -> None:
        self._travel("Redid", self.history.to_redo, self.history.redo)

    def save(self, path: Path | None = None) -> bool:
        path = path or self.path
        if path is None:
            return False
        self.writing.wait()
        try:
            save(self.study, path)
        except InputError as error:
            self.complain(str(error))
            return False
        if self.draft:
            self.draft.discard()
        self.saves_itself &= path == self.path
        self.path, self.draft = path, None
        self._mark_saved(self.history, self.study)
        return True

    def close(self) -> None:
        self.computing.cancel()
        self.writing.wait()
        self.writing.cancel()

    def _travel(self, verb: str, action: str | None, step: Callable[[], None]) -> None:
        if action:
            step()
            self._keep()
            self._refresh()
            self.told.emit(f"{verb}: {action}", "plain")

    def _keep(self) -> None:
        history, study, path = self.history, self.study, self.path
        if path is None:
            return
        if self._keeping:
            self._keeping.cancel()  # only the latest state matters
        if self.saves_itself:
            self._keeping = self.writing.run(
                lambda _: save(study, path), lambda _: self._mark_saved(history, study)
            )
            return
        draft = self.draft = self.draft or Draft.new(path)
        unsaved = self.unsaved
        self._keeping = self.writing.run(lambda _: draft.write(study) if unsaved else draft.discard())

    def _mark_saved(self, history: History, study: Study) -> None:
        if history is self.history and study is self.study:
            self._saved = study
            self.stored.emit()

    def _refresh(self, *, keeps_picture: bool = True) -> None:
        study, count = self.study, len(self.results.tests)
        self.results = assess(study)
        self.test = min(self.test, max(len(study.tests) - 1, 0))
        if len(study.tests) < count:  # the later ones have moved up
            self._seen = set()
        self._seen.add(self.test)
        self.site = min(self.site, max(len(self.result.sites) - 1, 0)) if self.result else 0
        last = self.view if keeps_picture else None
        try:
            self.view, problem = (
                view_of(study, self.results.tests, self.test, self.whole_page, last),
                None,
            )
        except InputError as error:
            self.view, problem = None, str(error)
        self.changed.emit()
        if problem:
            self.complain(problem)
        if self._refining:
            self._refining.cancel()
        self._refining = self.computing.run(lambda _: assess(study, landweber=True), self._refine)

    def _refine(self, results: Results) -> None:
        self.results = results
        self.refined.emit()
