"""The study that is open: its history, its results, what is chosen in it, and its safety on disk."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from psygnal import Signal

from nervetrace.analysis import InputError
from nervetrace.napari_plugin._background import Job, Lane
from nervetrace.output import View, view_of
from nervetrace.study import Document, Draft, History, NerveResult, Results, assess, save
from nervetrace.study.edit.grid import check_sweeps

Tone = Literal["plain", "good", "bad"]
Edit = Callable[..., Document]


def first_to_check(results: Results) -> int:
    return next((index for index, nerve in enumerate(results.nerves) if nerve.doubts), 0)


class Session:
    leaving = Signal()  # this study for another: what is half typed must be entered now
    opened = Signal()  # another study
    changed = Signal()  # the document, or what is shown of it
    refined = Signal()  # the results gained the published method
    stored = Signal()  # the study was written to its file
    told = Signal(str, str)  # a message, and its Tone

    def __init__(self) -> None:
        self.history = History(Document())
        self.results = assess(self.document)
        self.path: Path | None = None  # where the study is, or will be, saved
        self.nerve = 0
        self.site = 0
        self.whole_page: int | None = None  # the page that is shown in place of one panel
        self.view: View | None = None
        self.saves_itself = False  # otherwise edits go to a draft
        self.computing, self.writing = Lane(self.complain), Lane(self.complain)
        self._seen: set[int] = set()
        self._saved: Document | None = None
        self.draft: Draft | None = None
        self._refining: Job | None = None
        self._keeping: Job | None = None

    @property
    def document(self) -> Document:
        return self.history.document

    @property
    def result(self) -> NerveResult | None:
        """Of the chosen nerve."""
        return self.results.nerves[self.nerve] if self.results.nerves else None

    @property
    def drawn(self) -> NerveResult | None:
        """The chosen nerve as it is drawn, if it is in view."""
        return self.view.nerves.get(self.nerve) if self.view else None

    @property
    def unsaved(self) -> bool:
        return self.path is not None and self.document is not self._saved

    @property
    def unseen(self) -> list[int]:
        """The nerves that were not chosen since the study was opened."""
        return [index for index in range(len(self.document.nerves)) if index not in self._seen]

    def complain(self, message: str) -> None:
        self.told.emit(message, "bad")

    def show(
        self, study: Document | History, path: Path, *, saves_itself: bool = False, draft: Draft | None = None
    ) -> None:
        """Open a study, or return to one. Unsaved work on the one before stays in its draft."""
        history = study if isinstance(study, History) else History(study)
        document, results = history.document, assess(history.document)
        self.leaving.emit()
        self.history, self.path, self.saves_itself = history, path, saves_itself
        self._saved = document if path.exists() and not draft else None
        self.draft, self._keeping, self._seen = draft, None, set()
        self.nerve, self.site, self.whole_page = first_to_check(results), 0, None
        self._refresh(keeps_picture=False)
        self.opened.emit()

    def choose(
        self, *, nerve: int | None = None, site: int | None = None, whole_page: int | None = None
    ) -> None:
        """Choosing a nerve shows its panel, and choosing a site leaves the view as it is."""
        if site is None:
            self.whole_page = whole_page
        self.nerve = self.nerve if nerve is None else nerve
        self.site = self.site if site is None else site
        self._refresh(keeps_picture=site is not None)

    def edit(self, edit: Edit, *arguments: Any, **options: Any) -> bool:
        """Apply an edit, and say whether it was taken. One that cannot be measured changes nothing."""
        try:
            document = edit(self.document, *arguments, **options)
            check_sweeps(self.document, document)
            assess(document)
        except InputError as error:
            self.changed.emit()  # fields go back to what they were
            self.complain(str(error))
            return False
        self.history.push(document)
        self._keep()
        self._refresh()
        return True

    def edit_nerve(self, edit: Edit, *arguments: Any, **options: Any) -> bool:
        return self.result is not None and self.edit(edit, self.nerve, *arguments, **options)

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
            save(self.document, path)
        except InputError as error:
            self.complain(str(error))
            return False
        if self.draft:
            self.draft.discard()
        self.saves_itself &= path == self.path
        self.path, self.draft = path, None
        self._mark_saved(self.history, self.document)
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
        history, document, path = self.history, self.document, self.path
        if path is None:
            return
        if self._keeping:
            self._keeping.cancel()  # only the latest state matters
        if self.saves_itself:
            self._keeping = self.writing.run(
                lambda _: save(document, path), lambda _: self._mark_saved(history, document)
            )
            return
        draft = self.draft = self.draft or Draft.new(path)
        unsaved = self.unsaved
        self._keeping = self.writing.run(lambda _: draft.write(document) if unsaved else draft.discard())

    def _mark_saved(self, history: History, document: Document) -> None:
        if history is self.history and document is self.document:
            self._saved = document
            self.stored.emit()

    def _refresh(self, *, keeps_picture: bool = True) -> None:
        document, count = self.document, len(self.results.nerves)
        self.results = assess(document)
        self.nerve = min(self.nerve, max(len(document.nerves) - 1, 0))
        if len(document.nerves) < count:  # the later ones have moved up
            self._seen = set()
        self._seen.add(self.nerve)
        self.site = min(self.site, max(len(self.result.sites) - 1, 0)) if self.result else 0
        last = self.view if keeps_picture else None
        try:
            self.view, problem = (
                view_of(document, self.results.nerves, self.nerve, self.whole_page, last),
                None,
            )
        except InputError as error:
            self.view, problem = None, str(error)
        self.changed.emit()
        if problem:
            self.complain(problem)
        if self._refining:
            self._refining.cancel()
        self._refining = self.computing.run(lambda _: assess(document, landweber=True), self._refine)

    def _refine(self, results: Results) -> None:
        self.results = results
        self.refined.emit()
