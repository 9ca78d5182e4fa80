"""The files under the paths that a person names."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

STUDY_SUFFIX = ".nervetrace"  # that of study._file, which the parent of a batch need not wait to import
_CLUTTER = {"thumbs.db", "desktop.ini", "__macosx", "@eadir"}


@dataclass(frozen=True)
class Found:
    path: Path
    relative: Path  # its place under the folder that was named, or just its name
    further: tuple[Path, ...] = ()  # the other files of its examination


def as_examinations(found: Iterable[Found], named: Collection[Path]) -> list[Found]:
    """The files that were named as one examination, and those of each folder as another."""
    groups: dict[Path | None, list[Found]] = {}
    for file in found:
        groups.setdefault(None if file.path in named else file.path.parent, []).append(file)
    return [replace(first, further=tuple(it.path for it in rest)) for first, *rest in groups.values()]


def find_files(
    paths: Iterable[Path], suffixes: Collection[str], *, outside: Path | None = None
) -> tuple[list[Found], list[Path]]:
    """The files named and those of these kinds in the folders named, then the folders' other files.

    The subfolder `outside` is passed over. One that cannot be listed counts as a file, and so fails aloud.
    """
    paths = list(paths)
    several = sum(path.is_dir() for path in paths) > 1
    found, others = [], []
    for given in paths:
        if not given.is_dir():
            found.append(Found(given, Path(given.name)))
            continue
        top = Path(given.resolve().name if several else "")
        for path in _walk(given, {outside.resolve()} if outside else set()):
            if path.suffix.lower() in suffixes or path.is_dir() or (".dcm" in suffixes and _is_dicom(path)):
                found.append(Found(path, top / path.relative_to(given)))
            else:
                others.append(path)
    return found, others


def find_studies(paths: Iterable[Path]) -> list[Path]:
    """The studies named and those anywhere in the folders named, in the order of a file manager."""
    return [found.path for found in find_files(paths, {STUDY_SUFFIX})[0]]


def _is_dicom(path: Path) -> bool:
    """Archives name these IM0001, or by a number with dots in it. DICOMDIR only lists them."""
    if path.suffix[1:].isalpha() or path.name.upper() == "DICOMDIR" or not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        return file.read(132)[128:] == b"DICM"
    return False


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())  # a link may lead back here
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: (_natural(entry.name), entry.name))
    except OSError:
        yield folder
        return
    for entry in entries:
        path = folder / entry.name
        if entry.name.startswith((".", "~$")) or entry.name.casefold() in _CLUTTER:
            continue
        if not path.is_dir():
            yield path
        elif path.resolve() not in seen:
            yield from _walk(path, seen)


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
