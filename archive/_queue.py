"""The review of a folder. Verdicts live in the studies themselves, so a review resumes from them alone."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Literal, get_args

from nervetrace.analysis import InputError
from nervetrace.archive._batch.files import find_files, find_studies
from nervetrace.archive._batch.plan import plan
from nervetrace.digitize import SUFFIXES
from nervetrace.study import (
    Study,
    assess,
    explained,
    load,
    open_file,
    open_study,
    replace_atomically,
    save,
)

State = Literal["review", "failed", "ok", "unreadable", "rejected", "accepted"]  # in the order of the queue
STATES: tuple[State, ...] = get_args(State)

_MEMO = ".nervetrace-review.json"  # spares measuring a thousand studies again. It may be deleted.
_OWN_OUTPUT = re.compile(r"\.(overlay|report|velocities|components|onsets)\.\w+$")


@dataclass(frozen=True)
class Entry:
    path: Path  # of the study, or of the file that gave none
    state: State
    remark: str = ""  # the first thing to check, or who decided and when

    @property
    def pending(self) -> bool:
        return self.state in ("review", "failed", "ok")


def entry_of(path: Path, study: Study) -> Entry:
    results, verdict = assess(study), study.verdict
    if verdict and (verdict.decision == "rejected" or results.status == "ok"):
        return Entry(path, verdict.decision, f"By {verdict.by} on {verdict.at[:10]}")
    return Entry(path, results.status, "".join(results.messages[:1]))


class Queue:
    """The doubtful first, then the rest, and last those that are done."""

    def __init__(self) -> None:
        self._entries: dict[Path, Entry] = {}

    def put(self, entry: Entry) -> None:
        self._entries[entry.path] = entry

    def __contains__(self, path: object) -> bool:
        return path in self._entries

    @property
    def entries(self) -> list[Entry]:
        return sorted(self._entries.values(), key=lambda entry: STATES.index(entry.state))

    @property
    def pending(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.pending]


def survey(paths: Sequence[Path]) -> Iterator[tuple[Entry, int]]:
    """An entry for each study in these files and folders, with the number still to come.

    Then each scan that has no study yet is read, and its study is saved beside it.
    """
    studies, scans = find_studies(path for path in paths if path.is_dir()), []
    for folder in (path for path in paths if path.is_dir()):
        found = [each for each in find_files([folder], SUFFIXES)[0] if not _OWN_OUTPUT.search(each.path.name)]
        scans += [
            (job.paths[0], job.study_path) for job in plan(found, folder)[0] if job.study_path not in studies
        ]
    files = [path for path in paths if not path.is_dir()]
    left = len(studies) + len(scans) + len(files)
    if not left:
        raise InputError(f"There is no scan or study in {paths[0]}. Choose the folder that holds them.")
    for entry in _remembered(studies, paths[0] / _MEMO):
        left -= 1
        yield entry, left
    for path, study_path in [*scans, *((file, None) for file in files)]:
        left -= 1
        yield _read(path, study_path), left


def _remembered(studies: list[Path], memo: Path) -> Iterator[Entry]:
    known: dict[str, Entry] = {}
    with suppress(OSError, ValueError, TypeError):
        rows = json.loads(memo.read_text(encoding="utf-8"))
        known = {key: Entry(memo, state, str(remark)) for key, state, remark in rows if state in STATES}
    kept, program = [], version("nervetrace")
    for study_path in studies:
        key = ""
        with suppress(OSError):
            key = f"{program} {study_path.name} {study_path.stat().st_size} {study_path.stat().st_mtime_ns}"
        entry = (
            Entry(study_path, known[key].state, known[key].remark) if key in known else _loaded(study_path)
        )
        if entry.state != "unreadable":
            kept.append((key, entry.state, entry.remark))
        yield entry
    if kept:
        with suppress(InputError), replace_atomically(memo) as draft:
            draft.write_text(json.dumps(kept), encoding="utf-8")


def _loaded(study_path: Path) -> Entry:
    try:
        return entry_of(study_path, load(study_path))
    except Exception as error:  # one bad file never stops the rest
        return Entry(study_path, "unreadable", explained(error))


def _read(path: Path, study_path: Path | None) -> Entry:
    try:
        study, study_path = (open_file(path), study_path) if study_path else open_study([path])
        if not study_path.exists():
            save(study, study_path)
        return entry_of(study_path, study)
    except Exception as error:
        return Entry(path, "unreadable", explained(error))
