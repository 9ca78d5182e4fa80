"""A folder read into memory, a study a file. Nothing is written."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from nervetrace.analysis import InputError
from nervetrace.archive._batch.files import find_files
from nervetrace.archive._batch.pool import Failure, run_all
from nervetrace.archive._batch.run import OWN_OUTPUT
from nervetrace.archive._metadata.apply import apply_metadata
from nervetrace.archive._metadata.join import join
from nervetrace.archive._metadata.sheet import SheetEntry, read_metadata
from nervetrace.digitize import SUFFIXES
from nervetrace.study import SUFFIX, Options, Results, Study, assess, load, open_file, signal_suffixes

Read = tuple[Study, Results]

_OWN_TABLES = ("summary.csv", "mismatches.csv")


class Folder:
    def __init__(self, paths: Sequence[Path], sheet: Path | None = None) -> None:
        if len(paths) == 1 and not paths[0].exists():
            raise InputError(f"There is no folder {paths[0]}. Check the path.")
        found = [file.path for file in find_files(paths, {SUFFIX, *SUFFIXES, *signal_suffixes()})[0]]
        known_as = _once([path for path in found if path in paths or _is_input(path, sheet)])
        self.paths = list(known_as)
        self.mismatches: list[str] = []
        self._entries: dict[Path, tuple[SheetEntry, ...]] = {}
        if sheet:
            metadata = read_metadata(sheet)
            joined = join(metadata.entries, known_as)
            self._entries = joined.entries
            self.mismatches = [*metadata.warnings, *(f"{it.what}: {it.why}" for it in joined.mismatches)]

    def studies(self, workers: int | None = None) -> Iterator[tuple[Path, Read | Failure]]:
        tasks = [(path, self._entries.get(path)) for path in self.paths]
        with closing(run_all(_read, tasks, workers=workers)) as outcomes:
            yield from zip(self.paths, outcomes, strict=True)


def _is_input(path: Path, sheet: Path | None) -> bool:
    is_own = OWN_OUTPUT.search(path.name) or path.name in _OWN_TABLES
    return path.suffix.lower() == SUFFIX or not (is_own or (sheet and path.resolve() == sheet.resolve()))


def _once(paths: list[Path]) -> dict[Path, list[str]]:
    """Each file to read, with the paths that a sheet may know it by. A saved study stands for its sources."""
    known_as = {path: [path.absolute().as_posix()] for path in paths}
    saved_in: dict[bytes, Path] = {}
    for path in (path for path in paths if path.suffix.lower() == SUFFIX):
        with suppress(InputError):  # it fails again when it is read, and is reported then
            for source in load(path).sources:
                saved_in[hashlib.sha256(source.content).digest()] = path
                known_as[path] += source.paths or [path.absolute().with_name(source.name).as_posix()]
    for path in paths if saved_in else ():
        with suppress(OSError), path.open("rb") as file:
            if study := saved_in.get(hashlib.file_digest(file, "sha256").digest()):
                known_as[study] += known_as.pop(path)
    return {path: list(dict.fromkeys(names)) for path, names in known_as.items()}


def _read(task: tuple[Path, tuple[SheetEntry, ...] | None]) -> Read | Failure:
    path, entries = task
    study = open_file(path)
    study = apply_metadata(study, Options(), entries)[0] if entries and study.tests else study
    results = assess(study, landweber=True)
    return (study, results) if study.tests else Failure(" ".join(results.messages))
