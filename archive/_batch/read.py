"""What a worker does with one file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nervetrace.archive._batch.plan import Job, spared_message
from nervetrace.archive._batch.pool import allow_time
from nervetrace.archive._batch.reread import carried_over, is_outdated
from nervetrace.archive._metadata.apply import apply_metadata, as_applied, beside_sheet
from nervetrace.archive._metadata.sheet import SheetEntry
from nervetrace.output import remove_outputs, to_json, to_text, write_overlays, write_signals
from nervetrace.study import SUFFIX, Options, Results, Source, Study, assess, load, open_files, save


@dataclass(frozen=True)
class Task:
    job: Job
    options: Options
    entries: tuple[SheetEntry, ...] | None  # None where there is no sheet


@dataclass(frozen=True)
class Outcome:
    json: dict[str, Any]  # this and the text lack the name of the file, which its copies do not share
    text: str
    study_path: Path | None = None
    resumed: bool = False
    reread: bool = False  # it had a study, which a newer digitiser replaced
    verdict: str = ""
    remarks: tuple[str, ...] = ()  # what the flags or the sheet said in vain


def outcome_of(results: Results) -> Outcome:
    return Outcome(to_json("", results), to_text("", results))


def read(task: Task) -> Outcome:
    """A study that exists is read again only if it is outdated, and holds no person's work."""
    job, options = task.job, beside_sheet(task.options, task.entries or ())
    study_path = None if job.paths[0].suffix.lower() == SUFFIX else job.study_path
    saved = load(study_path) if study_path and study_path.exists() else None
    resumed = bool(saved and not (is_outdated(saved) and options.read_text))
    paths = [job.paths[0], *job.further]
    study = saved if saved and resumed else as_applied(open_files(paths, options, lambda _: allow_time()))
    allow_time(len(study.tests))  # to measure and draw them all
    if saved and saved.tests and not study.tests:  # the older reading is better than none
        study, resumed = saved, True
    study, remarks = apply_metadata(study, options, task.entries)
    if saved and study_path and not resumed:
        study = carried_over(saved, study)
        if not job.spared:
            remove_outputs(saved, study_path)
    results = assess(study, landweber=True)
    said = [remark for remark in remarks if remark not in results.messages]
    if study_path:
        study = _with_paths(study, job)
        if study is not saved:
            save(study, study_path)
        if results.tests and not _has_fresh_overlay(study, study_path):
            if task.job.spared:
                said.append(spared_message(task.job.spared))
            else:
                write_signals(results, study_path)
                write_overlays(study, results, study_path)
    return replace(
        outcome_of(results.remarking("not-applied", *said)),
        study_path=study_path,
        resumed=resumed,
        reread=bool(saved) and not resumed,
        verdict=study.verdict.decision if study.verdict else "",
        remarks=tuple(remarks),
    )


def _with_paths(study: Study, job: Job) -> Study:
    def located(number: int, source: Source) -> Source:
        paths = [path for path in job.further if path.name == source.name] if number else job.paths
        return replace(
            source, paths=tuple(dict.fromkeys([*source.paths, *(it.absolute().as_posix() for it in paths)]))
        )

    sources = tuple(located(*each) for each in enumerate(study.sources))
    return study if sources == study.sources else replace(study, sources=sources)


def _has_fresh_overlay(study: Study, study_path: Path) -> bool:
    """The last overlay is written last, so it tells whether a run was cut short or an edit came since."""
    last = max((test.panel.page for test in study.tests if test.panel), default=0)
    overlays = (study_path.with_suffix(suffix) for suffix in (".overlay.png", f".page{last + 1}.overlay.png"))
    return any(
        path.exists() and path.stat().st_mtime_ns >= study_path.stat().st_mtime_ns for path in overlays
    )
