"""What a worker does with one file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nervetrace.archive._batch.plan import Job, spared_message
from nervetrace.archive._metadata.apply import as_supplied, beside_sheet, supply
from nervetrace.archive._metadata.sheet import Entry
from nervetrace.output import to_json, to_text, write_overlays, write_signals
from nervetrace.study import SUFFIX, Document, Options, Results, assess, load, open_file, save


@dataclass(frozen=True)
class Task:
    job: Job
    options: Options
    entries: tuple[Entry, ...] | None  # None where there is no sheet


@dataclass(frozen=True)
class Outcome:
    json: dict[str, Any]  # this and the text lack the name of the file, which its copies do not share
    text: str
    study: Path | None = None
    resumed: bool = False
    verdict: str = ""
    remarks: tuple[str, ...] = ()  # what the flags or the sheet said in vain


def outcome_of(results: Results) -> Outcome:
    return Outcome(to_json("", results), to_text("", results))


def read(task: Task) -> Outcome:
    """A study that exists is never read again: it may hold a person's work."""
    path, options = task.job.paths[0], beside_sheet(task.options, task.entries or ())
    study = None if path.suffix.lower() == SUFFIX else task.job.study
    saved = load(study) if study and study.exists() else None
    document, remarks = supply(saved or as_supplied(open_file(path, options)), options, task.entries)
    results = assess(document, landweber=True)
    said = [remark for remark in remarks if remark not in results.messages]
    if study:
        document = _with_paths(document, task.job.paths)
        if document is not saved:
            save(document, study)
        if results.nerves and not _has_fresh_overlay(document, study):
            if task.job.spared:
                said.append(spared_message(task.job.spared))
            else:
                write_signals(results, study)
                write_overlays(document, results, study)
    return replace(
        outcome_of(replace(results, messages=(*results.messages, *said))),
        study=study,
        resumed=saved is not None,
        verdict=document.verdict.decision if document.verdict else "",
        remarks=tuple(remarks),
    )


def _with_paths(document: Document, paths: tuple[Path, ...]) -> Document:
    source = document.source
    assert source is not None
    known = tuple(dict.fromkeys([*source.paths, *(path.absolute().as_posix() for path in paths)]))
    return document if known == source.paths else replace(document, source=replace(source, paths=known))


def _has_fresh_overlay(document: Document, study: Path) -> bool:
    """The last overlay is written last, so it tells whether a run was cut short or an edit came since."""
    last = max((nerve.panel.page for nerve in document.nerves if nerve.panel), default=0)
    overlays = (study.with_suffix(suffix) for suffix in (".overlay.png", f".page{last + 1}.overlay.png"))
    return any(path.exists() and path.stat().st_mtime_ns >= study.stat().st_mtime_ns for path in overlays)
