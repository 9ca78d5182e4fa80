"""Finds the file that each row of the sheet speaks of."""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Generic, TypeVar

from nervetrace.archive._metadata.sheet import DETAILS, SheetEntry

Key = TypeVar("Key")
Parts = tuple[str, ...]


@dataclass(frozen=True)
class Mismatch:
    what: str  # a row or a file
    why: str


@dataclass(frozen=True)
class Join(Generic[Key]):
    entries: dict[Key, tuple[SheetEntry, ...]]
    mismatches: list[Mismatch]


def join(entries: Sequence[SheetEntry], paths: Mapping[Key, Sequence[str]]) -> Join[Key]:
    """Give each study its rows. `paths` holds every path that a study is known by, the usual one first.

    A row names the end of a path, in any letter case, with either slash, and with or without the extension.
    Where that fits several, its centre and subject may name the folders. Nothing doubtful is joined.
    """
    by_name: dict[str, list[tuple[Key, Parts]]] = defaultdict(list)
    for key, known_as in paths.items():
        for parts in map(_parts, known_as):
            stem = parts[-1].rpartition(".")[0] or parts[-1]
            by_name[parts[-1]].append((key, parts))
            by_name[stem].append((key, (*parts[:-1], stem)))
    folders = [_parts(entry.file)[:-1] for entry in entries if _is_absolute(entry.file)]
    root = list(takewhile(lambda names: len(set(names)) == 1, zip(*folders, strict=False)))  # of another disk

    joined: dict[Key, list[SheetEntry]] = defaultdict(list)
    mismatches = []
    for entry in entries:
        wanted = _parts(entry.file)[len(root) if _is_absolute(entry.file) else 0 :]
        keys = _fitting(
            entry, [(k, parts) for k, parts in by_name[wanted[-1]] if parts[-len(wanted) :] == wanted]
        )
        if len(keys) == 1:
            joined[keys[0]].append(entry)
        elif keys:
            why = f"{len(keys)} files have this name. Add its folder, as in '{_tail(paths[keys[0]][0])}'."
            mismatches.append(Mismatch(f"{entry.place}: {entry.file}", why))
        else:
            why = "No file has this name." if entry.file else "The row names no file."
            mismatches.append(Mismatch(f"{entry.place}: {entry.file}", why))

    kept = {}
    for key, known_as in paths.items():
        if why := _conflict(joined[key]) if joined[key] else "No row of the sheet is about this file.":
            mismatches.append(Mismatch(known_as[0], why))
        else:
            kept[key] = tuple(joined[key])
    return Join(kept, mismatches)


def folded(text: object) -> str:
    """What is left of a name once differences of typing are set aside."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split()).rstrip(".")


def _parts(path: str) -> Parts:
    parts = unicodedata.normalize("NFC", path).casefold().replace("\\", "/").split("/")
    return tuple(part.strip() for part in parts if part not in ("", ".", "..")) or ("",)


def _is_absolute(path: str) -> bool:
    return path.startswith(("/", "\\", "~/")) or path[1:3] in (":\\", ":/")


def _tail(path: str) -> str:
    return "/".join(path.replace("\\", "/").split("/")[-2:])


def _fitting(entry: SheetEntry, candidates: list[tuple[Key, Parts]]) -> list[Key]:
    for folder in (entry.centre.casefold(), entry.subject.casefold()):
        candidates = [(key, parts) for key, parts in candidates if folder in parts[:-1]] or candidates
    return list(dict.fromkeys(key for key, _ in candidates))


def _conflict(entries: list[SheetEntry]) -> str:
    """Several rows may describe one page, a nerve each, or copies of one file, but they must agree."""
    for field in DETAILS:
        said = {folded(getattr(entry, field)): entry for entry in entries if entry.said(field) is not None}
        if len(said) > 1:
            sides = " and ".join(f"'{getattr(entry, field)}' ({entry.place})" for entry in said.values())
            what = field.partition("_")[0]
            return f"The rows about this file or its copies give the {what} as {sides}, so none is used."
    return ""
