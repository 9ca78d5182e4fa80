"""The study that is open: its history, its results, what is chosen in it, and its safety on disk."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from psygnal import Signal

from nervetrace.analysis import InputError
from nervetrace.digitize import Panel
from nervetrace.napari_plugin._background import Job, Worker
from nervetrace.output import View, view_of
from nervetrace.study import ChangedError, Draft, History, Results, Study, TestResult, assess, edit, save

Edit = Callable[..., Study]


def first_shown(results: Results, *, is_preview: bool = False) -> tuple[int, int | None]:
    """The test that most needs a look, and where there are or may yet be several, the page to show whole."""
    test = next((index for index, result in enumerate(results.tests) if result.doubts), 0)
    panel = results.tests[test].test.panel if len(results.tests) > (0 if is_preview else 1) else None
    return test, panel.page if panel else None


class Session:
    switching = Signal()  # to another study: what is half typed must be entered now
    opened = Signal()  # another study
    changed = Signal()  # the document, or what is shown of it
    refined = Signal()  # the results gained the published method
    stored = Signal()  # the study was written to its file
    conflicted = Signal(object)  # someone else saved it meanwhile: the ChangedError
    told = Signal(str, str)  # a message, and its tone: "plain", "good", "warn" or "bad"

    def __init__(self) -> None:
        self.history = History(Study())
        self.results = assess(self.study)
        self.path: Path | None = None  # where the study is, or will be, saved
        self.test = 0
        self.site = 0
        self.whole_page: int | None = None  # the page that is shown in place of one panel
        self.turns = 0  # anticlockwise quarters, of a page that has no plot to tell which way is up
        self.view: View | None = None
        self.saves_itself = False  # otherwise edits go to a draft
        self.failure: InputError | None = None  # why it was last not saved
        self.is_preview = False  # the study is still being read, so it cannot be edited
        self.opening = object()  # stays the same from a study's first preview until another is opened
        self.earlier: tuple[str, Panel] | None = None  # a file that was open before, and its calibration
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
        """Of the chosen test."""
        return self.results.tests[self.test] if self.results.tests else None

    @property
    def drawn(self) -> TestResult | None:
        """The chosen test as it is drawn, if it is in view."""
        return self.view.tests.get(self.test) if self.view else None

    @property
    def unsaved(self) -> bool:
        return self.path is not None and self.study is not self._saved

    @property
    def panel(self) -> Panel | None:
        return self.result.test.panel if self.result else None

    @property
    def unseen(self) -> list[int]:
        """The measured traces' tests that were not in view since the study was opened."""
        tests = enumerate(self.study.tests)
        traced = [n for n, it in tests if it.kind != "other" and any(site.has_response for site in it.sites)]
        return [index for index in traced if index not in self._seen]

    @property
    def calibrations(self) -> list[tuple[str, Panel]]:
        """Those that the chosen panel could take over, each with what it belongs to."""
        own = {it.test.panel: f"{n}. {it.title}" for n, it in enumerate(self.results.tests, 1)}
        others = [(name, panel) for panel, name in own.items() if panel and panel != self.panel]
        return [it for it in [*others, *filter(None, [self.earlier])] if _is_calibrated(it[1])]

    def complain(self, message: str) -> None:
        self.told.emit(message, "bad")

    def show(
        self,
        study: Study | History,
        path: Path | None,
        *,
        saves_itself: bool = False,
        draft: Draft | None = None,
        is_preview: bool = False,
    ) -> None:
        """Open a study, or return to one. Unsaved work on the one before stays in its draft."""
        history = study if isinstance(study, History) else History(study)
        study, results = history.study, assess(history.study)
        goes_on = self.is_preview and study.sources[:1] == self.study.sources[:1]
        chosen = self.panel.mapping if goes_on and self.panel and self.whole_page is None else None
        self.switching.emit()
        if self.path and self.panel and _is_calibrated(self.panel):
            self.earlier = (self.study.name, self.panel)
        self.history, self.path, self.saves_itself, self.is_preview = history, path, saves_itself, is_preview
        self._saved = study if path and path.exists() and not draft else None
        self.draft, self._keeping, self._seen = draft, None, set()
        self.opening, self.site, self.turns = self.opening if goes_on else object(), 0, 0
        self.test, self.whole_page = next(
            ((n, None) for n, it in enumerate(study.tests) if it.panel and it.panel.mapping == chosen),
            first_shown(results, is_preview=is_preview),
        )
        self._refresh(keeps_picture=False)
        if not (goes_on and is_preview):
            self.opened.emit()

    def bookmark(self) -> Callable[[], None]:
        """A way back to what is open now."""
        self.switching.emit()
        draft = self.draft if self.unsaved else None
        return partial(self.show, self.history, self.path, saves_itself=self.saves_itself, draft=draft)

    def turn(self, quarters: int) -> None:
        """Clockwise: the chosen plot, or the page if it has none."""
        if self.drawn:
            self.edit_test(edit.turn, quarters)
        else:
            self.turns -= quarters
            self._refresh()

    def choose(
        self, *, test: int | None = None, site: int | None = None, whole_page: int | None = None
    ) -> None:
        """Choosing a test shows its panel, and choosing a site leaves the view as it is."""
        if site is None:
            self.whole_page = whole_page
        self.test = self.test if test is None else test
        self.site = self.site if site is None else site
        self._refresh(keeps_picture=site is not None)

    def edit(self, change: Edit, *arguments: Any, **options: Any) -> bool:
        """Apply an edit, and say whether it was taken. One that cannot be measured changes nothing."""
        try:
            if self.is_preview:
                raise InputError("The file is still being read. Correct it in a moment.")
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
            self._not_saved(self.history, error)
            return False
        if self.draft:
            self.draft.delete()
        self.saves_itself &= path == self.path
        self.path, self.draft = path, None
        self._mark_saved(self.history, self.study)
        return True

    def discard(self) -> None:
        """Give up the unsaved changes. They can be recovered for a while."""
        self.writing.wait()
        if self.draft:
            self.draft.discard()
        self.draft = None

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

            def write(job: Job) -> None:
                try:
                    save(study, path)
                except InputError as error:
                    job.report(self._not_saved, history, error)
                else:
                    job.report(self._mark_saved, history, study)

            self._keeping = self.writing.run(write)
            return
        draft = self.draft = self.draft or Draft.new(path)
        unsaved = self.unsaved
        self._keeping = self.writing.run(lambda _: draft.write(study) if unsaved else draft.delete())

    def _not_saved(self, history: History, error: InputError) -> None:
        """The work goes to a draft from now on."""
        self.failure = error
        self.complain(str(error))
        if history is self.history:
            if self.saves_itself:
                self.saves_itself = False
                self._keep()
            if isinstance(error, ChangedError):
                self.conflicted.emit(error)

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
        self.site = min(self.site, max(len(self.result.sites) - 1, 0)) if self.result else 0
        last = self.view if keeps_picture else None
        try:
            view = view_of(study, self.results.tests, self.test, self.whole_page, last, turns=self.turns)
            self.view, problem = view, None
        except InputError as error:
            self.view, problem = None, str(error)
        self._seen.update(self.view.tests if self.view else [self.test])
        self.changed.emit()
        if problem:
            self.complain(problem)
        if self._refining:
            self._refining.cancel()
        if not self.is_preview:
            self._refining = self.computing.run(lambda _: assess(study, landweber=True), self._refine)

    def _refine(self, results: Results) -> None:
        self.results = results
        self.refined.emit()


def _is_calibrated(panel: Panel) -> bool:
    return bool(all(panel.measured) and panel.mv_scale and panel.ms_scale)
