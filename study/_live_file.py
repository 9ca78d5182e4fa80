"""Where a study is kept while it is recorded: in its journal at every change, and in its file at the end."""

from datetime import date, datetime
from itertools import count
from pathlib import Path

from nervetrace.acquisition import JOURNAL_SUFFIX, Journal
from nervetrace.analysis import InputError
from nervetrace.study import _file
from nervetrace.study._model import Study, Subject
from nervetrace.study._stored import to_stored


def new_study_in(folder: Path) -> Path:
    return _unused(folder / f"recording-{datetime.now():%Y%m%d-%H%M%S}{_file.SUFFIX}")


class LiveFile:
    """`opened` is the study at `path` if there is one, or its journal if that was never finished."""

    def __init__(self, path: Path) -> None:
        self.path = path.with_suffix(_file.SUFFIX) if path.suffix == JOURNAL_SUFFIX else path
        self.fault: str | None = None
        self._journal = Journal(self.path.with_suffix(JOURNAL_SUFFIX))
        state = self._journal.recovered
        self.recovered = state is not None
        try:
            self.opened = _file.from_journal(state, self._journal.path.name) if state else self._saved()
        except InputError:
            self._journal.close(keep=False)
            raise
        # A study that is newer than the journal may hold a person's corrections.
        self._replaceable_ns = _changed_ns(self._journal.path if self.recovered else self.path)

    def write(self, study: Study) -> None:
        """Add what the journal lacks. A failure is kept in `fault`, as the sweeps must go on."""
        try:
            self._journal.write(to_stored(study))
            self.fault = None
        except OSError as error:
            self.fault = (
                f"NOT SAVED: {error.strerror or error}, in {self.path.parent}. New sweeps are only in "
                "memory. Free some space, or finish and save the study elsewhere."
            )

    def finish(self, study: Study, path: Path | None) -> Path | None:
        """Save the study and drop the journal. After an InputError it can be tried again, or elsewhere."""
        if not study.tests:
            self._journal.close(keep=False)
            return None
        if path is None:
            path = self.path if _changed_ns(self.path) <= self._replaceable_ns else _unused(self.path)
        if self.recovered or study is not self.opened or path != self.path:
            _file.save(study, path)
        self.path = path
        self._journal.close(keep=False)
        return path

    def abandon(self, study: Study) -> None:
        self._journal.close(keep=bool(study.tests))

    def _saved(self) -> Study:
        if not self.path.exists():
            return Study(subject=Subject(date=date.today().isoformat()))
        study = _file.load(self.path)
        if study.sources:
            raise InputError(f"{self.path.name} was read from a file, not recorded. Choose another name.")
        return study


def _changed_ns(path: Path) -> int:
    return path.stat().st_mtime_ns if path.exists() else 0


def _unused(path: Path) -> Path:
    names = (path if number == 1 else path.with_stem(f"{path.stem}-{number}") for number in count(1))
    return next(name for name in names if not name.exists() and not name.with_suffix(JOURNAL_SUFFIX).exists())
