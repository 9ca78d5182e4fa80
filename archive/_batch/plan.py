"""Decides, before anything is read, which study each file becomes.

A study is known by the content of its source, not by its name. So a run resumes from the studies alone,
and finds a corrected study again after its scan, or the study itself, was moved.
"""

import hashlib
import itertools
import os
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from nervetrace.archive._batch.files import STUDY_SUFFIX, Found, find_studies

_LARGEST_BYTES = 2**30  # a file beyond this is refused unread, so its content need not be known
_STEM_BYTES = 200  # leaves room for the suffixes within a file system's 255
_BESIDE = re.compile(r"(.+)\.(signals\.csv|(overlay|velocities|components|onsets)\.png)", re.IGNORECASE)
_NUMBERED = re.compile(r"\.(panel|page)\d+$", re.IGNORECASE)


@dataclass(frozen=True)
class Job:
    """One content to read."""

    paths: tuple[Path, ...]  # the file, then its copies
    study_path: Path | None  # where it is, or will be, saved
    spared: Path | None = None  # an input of the run that the tables or figures of the study would replace
    further: tuple[Path, ...] = ()  # the other files of its examination


class Inputs:
    """The inputs of a run that are named as the tables and figures beside a study are."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._by_study: dict[str, Path] = {}
        for path in paths:
            for place in (real(path.parent) / path.name, real(path)):  # a link, and what it leads to
                if match := _BESIDE.fullmatch(place.name):
                    for stem in (match[1], _NUMBERED.sub("", match[1])):
                        self._by_study[folded(place.with_name(stem + STUDY_SUFFIX))] = path

    def beside(self, study_path: Path | None) -> Path | None:
        return self._by_study.get(folded(real(study_path.parent) / study_path.name)) if study_path else None


def spared_message(path: Path) -> str:
    return (
        f"No table or figure was written, as one could replace {path}, which is also an input. "
        "Leave that file out, or choose another folder."
    )


def reused_line(study_path: Path) -> str:
    return f"Reused the study {study_path}, with its corrections and the flags of earlier runs."


def plan(
    found: Sequence[Found], folder: Path | None, *, afresh: bool = False, unread: Iterable[Path] = ()
) -> tuple[list[Job], list[int]]:
    """The jobs in order of first need, and the job of each file. With `afresh`, none resumes a study.

    No new study is named so that its outputs replace an input, or one of the `unread` files among them.
    """
    sizes = [max(map(_size, (file.path, *file.further))) for file in found]
    studies = find_studies([folder]) if folder and folder.is_dir() else []
    saved = {} if afresh else _by_source(studies, set(sizes))
    repeated = Counter([*sizes, *(size for size, _ in saved)])
    groups: dict[object, list[Found]] = {}
    keys: list[object] = []
    for index, (file, size) in enumerate(zip(found, sizes, strict=True)):
        digest = _digest([file.path, *file.further]) if size and repeated[size] > 1 else None
        keys.append((size, digest) if digest else index)
        groups.setdefault(keys[-1], []).append(file)

    taken = {folded(study_path) for study_path in studies}
    inputs = Inputs(path for file in found for path in (file.path, *file.further))
    present = Inputs([*(file.path for file in found), *unread])
    jobs = []
    for key, files in groups.items():
        study_path = saved.get(key) if isinstance(key, tuple) else None
        if folder and not study_path:
            study_path = _free_name(folder / files[0].relative, taken, present)
        jobs.append(
            Job(tuple(file.path for file in files), study_path, inputs.beside(study_path), files[0].further)
        )
    numbers = {key: number for number, key in enumerate(groups)}
    return jobs, [numbers[key] for key in keys]


def _size(path: Path) -> int:
    try:
        size = path.stat().st_size if path.is_file() else 0
    except OSError:
        return 0
    return size if size <= _LARGEST_BYTES else 0


def _digest(paths: Sequence[Path]) -> bytes | None:
    digests = set()
    for path in paths:
        try:
            with path.open("rb") as file:
                digests.add(hashlib.file_digest(file, "sha256").digest())
        except OSError:
            return None
    return b"".join(sorted(digests))


def _by_source(studies: list[Path], sizes: set[int]) -> dict[tuple[int, bytes], Path]:
    """The studies by their largest source's size and the digests of all. Only these sizes are unpacked."""
    saved: dict[tuple[int, bytes], Path] = {}
    for study_path in studies:
        try:
            with zipfile.ZipFile(study_path) as archive:
                members = [member for member in archive.infolist() if member.filename.endswith(".source")]
                if (size := max((member.file_size for member in members), default=None)) in sizes:
                    digests = {hashlib.sha256(archive.read(member)).digest() for member in members}
                    key = size or 0, b"".join(sorted(digests))
                    if key not in saved or study_path.stat().st_mtime > saved[key].stat().st_mtime:
                        saved[key] = study_path
        except Exception:  # a damaged study is left alone, and its scan is read again under another name
            continue
    return saved


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # `resolve` raises on a loop of links


def folded(path: Path) -> str:
    """Windows and macOS take names that differ in case or in the form of an accent for one."""
    return unicodedata.normalize("NFC", str(path)).casefold()


def _free_name(wanted: Path, taken: set[str], inputs: Inputs) -> Path:
    stem = (
        wanted.stem.encode("utf-8", "ignore")[:_STEM_BYTES].decode("utf-8", "ignore").lstrip(".~") or "scan"
    )
    for name in itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2))):
        study_path = wanted.with_name(name + STUDY_SUFFIX)
        if folded(study_path) not in taken and not inputs.beside(study_path):
            break
    taken.add(folded(study_path))
    return study_path
