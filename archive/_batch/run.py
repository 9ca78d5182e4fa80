"""A whole batch: from the paths that a person names to an outcome for each file."""

import errno
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from nervetrace.analysis import InputError, WriteError
from nervetrace.archive._batch.files import as_examinations, find_files
from nervetrace.archive._batch.plan import plan
from nervetrace.archive._batch.pool import TIMEOUT_S, Failure, run_all
from nervetrace.archive._batch.read import Outcome, Task, outcome_of, read
from nervetrace.archive._metadata.join import Mismatch, join
from nervetrace.archive._metadata.sheet import Metadata
from nervetrace.digitize import SUFFIXES
from nervetrace.study import Options, Results

OWN_OUTPUT = re.compile(
    r"\.((overlay|velocities|components|onsets)\.png|report\.pdf|signals\.csv|nervetrace)$"
)
_DRAFT = f".{'[0-9a-f]' * 12}.part.*"
_ABANDONED_S = 600  # a younger draft may be another program's save in progress


class Batch:
    def __init__(
        self,
        paths: Sequence[Path],
        folder: Path | None,
        options: Options,
        metadata: Metadata | None = None,
        *,
        together: bool = False,
    ) -> None:
        found, others = find_files(paths, SUFFIXES, outside=folder)
        named = set(paths)
        self.files = [file for file in found if file.path in named or not OWN_OUTPUT.search(file.path.name)]
        if together:
            self.files = as_examinations(self.files, named)
        self.others = [path for path in others if not OWN_OUTPUT.search(path.name)]
        if not self.files:
            raise InputError(
                f"There is no picture or PDF in {paths[0]}. Name the folder that holds the scans."
            )
        if folder:
            _prepare(folder)
        jobs, self._job_of = plan(self.files, folder, unread=[*others, *(file.path for file in found)])
        for place in {job.study_path.parent for job in jobs if job.study_path}:
            _remove_abandoned_drafts(place)
        self.mismatches: list[Mismatch] = []
        self._tasks = [Task(job, options, None) for job in jobs]
        if metadata:
            known_as = {
                n: [path.absolute().as_posix() for path in (*job.paths, *job.further)]
                for n, job in enumerate(jobs)
            }
            joined = join(metadata.entries, known_as)
            self.mismatches = joined.mismatches
            self._tasks = [Task(job, options, joined.entries.get(n)) for n, job in enumerate(jobs)]

    def outcomes(
        self, *, workers: int | None = None, timeout_s: float = TIMEOUT_S
    ) -> Iterator[tuple[Path, Outcome, Path | None]]:
        """Each file in order, with its outcome, and with the earlier file that it is a copy of."""
        last_need = {job: index for index, job in enumerate(self._job_of)}
        results = run_all(read, self._tasks, workers=workers, timeout_s=timeout_s)
        held: dict[int, Outcome] = {}  # only until the last copy, so memory does not grow with the archive
        try:
            for index, (file, job) in enumerate(zip(self.files, self._job_of, strict=True)):
                original = self._tasks[job].job.paths[0] if job in held else None
                outcome = held.pop(job, None) or _outcome(next(results))
                if last_need[job] > index:
                    held[job] = outcome
                yield file.path, _as_copy(outcome, original) if original else outcome, original
        finally:
            results.close()


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        kind = WriteError if error.errno == errno.ENOSPC else InputError
        raise kind(f"Could not make the folder {folder}: {error.strerror}. Choose another.") from error


def _remove_abandoned_drafts(folder: Path) -> None:
    """A kill in the middle of a save leaves one."""
    with suppress(OSError):
        for draft in folder.glob(_DRAFT):
            if time.time() - draft.stat().st_mtime > _ABANDONED_S:
                draft.unlink()


def _outcome(result: Outcome | Failure) -> Outcome:
    return outcome_of(Results.failure(result.message)) if isinstance(result, Failure) else result


def _as_copy(outcome: Outcome, original: Path) -> Outcome:
    message = f"This file is a copy of {original}."
    said = outcome_of(Results("ok", ()).remarking("copy", message)).json
    json = outcome.json | {key: outcome.json[key] + said[key] for key in ("messages", "doubts")}
    return replace(outcome, json=json, text=f": {json['status']}. {message}", remarks=())
