"""Reads a folder of studies into records, and says which of them a dataset must leave out."""

import datetime
import json
import os
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from nervetrace.analysis import InputError
from nervetrace.archive._batch.files import STUDY_SUFFIX, Found, find_files
from nervetrace.archive._batch.pool import Failure, allow_time, run_all
from nervetrace.archive._batch.progress import with_progress
from nervetrace.archive._batch.summary import counted, listed, mismatch_lines
from nervetrace.archive._metadata.apply import apply_metadata
from nervetrace.archive._metadata.dates import read_date
from nervetrace.archive._metadata.join import Mismatch, folded, join
from nervetrace.archive._metadata.sheet import Metadata, SheetEntry
from nervetrace.output import Record, Row, records_of, subject_of
from nervetrace.study import MAX_INDEX_BYTES, Options, Study, load, page_of

COPY, REJECTED, EXCLUDED, DOUBTFUL = REASONS = (
    "a copy of another study",
    "rejected by a reviewer",
    "excluded by a person",
    "doubtful and not reviewed",
)
_FEW = 8  # studies that are measured sooner than a worker starts


@dataclass
class Gathered:
    records: list[Record] = field(default_factory=list)
    left_out: dict[Record, str] = field(default_factory=dict)  # one of REASONS
    unreadable: list[str] = field(default_factory=list)
    empty: list[str] = field(default_factory=list)  # studies in which no plot was found
    mismatches: list[Mismatch] = field(default_factory=list)

    @property
    def kept(self) -> list[Record]:
        return [record for record in self.records if record not in self.left_out]

    def remarks(self, *, every_mismatch: bool = False) -> Iterator[str]:
        """What a person should know of the studies, in lines for a terminal."""
        kept = [record.about for record in self.kept]
        if nameless := {row["study"] for row in kept if not row["subject"]}:
            yield f"Taken as a subject each, as they name none: {counted(len(nameless), 'study')}."
        if simulated := sum(bool(row["simulated"]) for row in kept):
            yield f"SIMULATED: {counted(simulated, 'nerve')}."
        if DOUBTFUL in self.left_out.values():
            yield "Review the doubtful with nervetrace view, or take them with --include-doubtful."
        yield from listed("Could not be opened", self.unreadable, None)
        yield from listed("No plot was found in", self.empty)
        yield from (
            mismatch_lines(self.mismatches, None) if every_mismatch else mismatch_lines(self.mismatches)
        )


@dataclass(frozen=True)
class _Task:
    path: Path
    name: str
    entries: tuple[SheetEntry, ...] | None
    pictures: bool


def gather(
    paths: Sequence[Path],
    metadata: Metadata | None = None,
    *,
    include_doubtful: bool = False,
    pictures: bool = False,
    workers: int | None = None,
) -> Gathered:
    """A sheet is joined for this once: the studies are not changed."""
    found = list({file.path.resolve(): file for file in find_files(paths, {STUDY_SUFFIX})[0]}.values())
    if not found:
        raise InputError(f"There is no study in {paths[0]}. Make them with: nervetrace digitize SCANS -o DIR")
    gathered = Gathered()
    entries: dict[Path, tuple[SheetEntry, ...]] = {}
    if metadata:
        joined = join(metadata.entries, {file.path: _known_as(file.path) for file in found})
        entries, gathered.mismatches = joined.entries, joined.mismatches
    names = _names(found)
    tasks = [_Task(f.path, name, entries.get(f.path), pictures) for f, name in zip(found, names, strict=True)]
    few = len(tasks) <= _FEW
    results = (next(run_all(_read, [t])) for t in tasks) if few else run_all(_read, tasks, workers=workers)
    for task, result in zip(tasks, with_progress(results, len(tasks)), strict=True):
        if isinstance(result, Failure):
            gathered.unreadable.append(f"{task.path}: {result.message}")
            continue
        gathered.records += result[0]
        gathered.empty += [str(task.path)] * (not result[0])
        gathered.mismatches += [Mismatch(str(task.path), remark) for remark in result[1]]
    _unify_spellings([record.about for record in gathered.records])
    gathered.left_out = _left_out(gathered.records, include_doubtful)
    _count_visits([record.about for record in gathered.records])
    return gathered


def _names(found: list[Found]) -> list[str]:
    """Each study's path from the folder that was named, or from further up where that would not be unique."""
    names = [file.relative.as_posix() for file in found]
    if len(set(names)) == len(names):
        return names
    paths = [file.path.resolve() for file in found]
    with suppress(ValueError):  # on different drives
        paths = [path.relative_to(os.path.commonpath(paths)) for path in paths]
    return [path.as_posix() for path in paths]


def _known_as(study_path: Path) -> list[str]:
    """The paths of a study's source, and its own. Only its index is unpacked, which takes a millisecond."""
    own = study_path.absolute()
    with suppress(Exception), zipfile.ZipFile(study_path) as archive:  # loading it will say what is wrong
        with archive.open("study.json") as index:
            stored = json.loads(index.read(MAX_INDEX_BYTES))["study"]
        sources = stored["sources"] if "sources" in stored else [stored["source"]]
        paths = [path for it in sources for path in it.get("paths") or [(own.parent / it["name"]).as_posix()]]
        return [*map(str, paths), own.as_posix()]
    return [own.as_posix()]


def _read(task: _Task) -> tuple[list[Record], list[str]]:
    study, remarks = apply_metadata(load(task.path), Options(), task.entries)
    allow_time(len(study.tests))
    records = records_of(study, task.name)
    if task.pictures:
        records = [replace(it, picture=_picture(study, int(it.about["panel"] or 0) - 1)) for it in records]
    return records, remarks


def _picture(study: Study, index: int) -> bytes | None:
    from nervetrace.output import masked_picture

    test = study.tests[index]
    return (
        masked_picture(page_of(study, test.panel.page).pixels, test)
        if test.panel and study.pictures
        else None
    )


def _unify_spellings(rows: list[Row]) -> None:
    """CIDP, cidp and "CIDP." are one diagnosis. Each takes its most frequent spelling."""
    for column in ("subject", "centre", "diagnosis"):
        spellings: dict[str, Counter[str]] = defaultdict(Counter)
        for row in rows:
            spellings[folded(row[column])][str(row[column]).strip()] += 1
        for row in rows:
            row[column] = spellings[folded(row[column])].most_common(1)[0][0]


def _left_out(records: list[Record], include_doubtful: bool) -> dict[Record, str]:
    def care(record: Record) -> tuple[str, int]:
        return str(record.about["reviewed_at"] or ""), int(record.about["log_entries"] or 0)

    # Of the studies of one file, the one that a person last decided on, or else worked on most, stands.
    best: dict[object, object] = {}
    reasons = {}
    for record in sorted(records, key=care, reverse=True):
        about = record.about
        applying = {
            COPY: best.setdefault(about["sha256"], about["study"]) != about["study"],
            REJECTED: about["verdict"] == "rejected",
            EXCLUDED: record.excluded,
            DOUBTFUL: about["status"] != "ok" and not include_doubtful,
        }
        if reason := next((reason for reason, applies in applying.items() if applies), None):
            reasons[record] = reason
    return reasons


def _count_visits(rows: list[Row]) -> None:
    dates = defaultdict(set)
    for row in rows:
        dates[subject_of(row)].add(date_of(row))
    for row in rows:
        if date := date_of(row):
            known = sorted(filter(None, dates[subject_of(row)]))
            row["visit"] = known.index(date) + 1
            row["years_since_first_visit"] = round((date - known[0]).days / 365.25, 2)


def date_of(row: Row) -> datetime.date | None:
    """A year or a month alone counts from its first day."""
    with suppress(InputError):
        return datetime.date.fromisoformat(f"{read_date(str(row['date']), None)}-01-01"[:10])
    return None
