"""A rerun reads a picture again with a newer digitiser, but never one that a person corrected or judged."""

from dataclasses import replace

from nervetrace.analysis import Doubt, Origin, Sourced
from nervetrace.archive._metadata.apply import as_applied, is_as_applied
from nervetrace.digitize import EDITION, Scale
from nervetrace.study import Options, Study, Test, apply_options, edit

_DROPPED = Doubt(
    "flags-dropped",
    "signal",
    "A newer nervetrace found other panels or traces here, so the names and distances of an earlier run no "
    "longer fit. Check the reading, and give them again.",
)


def is_outdated(study: Study) -> bool:
    untouched = not (study.corrected or study.verdict) and is_as_applied(study)
    return untouched and study.edition < EDITION and bool(study.pictures) and study.pictures == study.sources


def carried_over(old: Study, new: Study) -> Study:
    """The new reading, with what earlier flags and sheets said and those of this run leave unsaid."""
    said = {name: value for name, value in old.details.items() if value and name not in old.subject.read}
    if details := {
        name: value for name, value in said.items() if not new.details[name] or name in new.subject.read
    }:
        new = edit.annotate(new, **details)
    new = apply_options(new, _calibration_flags(old, new))
    if [len(test.sites) for test in old.tests] == [len(test.sites) for test in new.tests]:
        new = replace(new, tests=tuple(map(_with_what_was_set, old.tests, new.tests)))
    elif _kinds_set(old) - _kinds_set(new):
        new = replace(new, doubts=(*new.doubts, _DROPPED))
    paths = {source.content: source.paths for source in old.sources}
    sources = tuple(replace(source, paths=paths.get(source.content, ())) for source in new.sources)
    return as_applied(replace(new, sources=sources, log=(*old.log, *new.log), corrected=False, seen=old.seen))


def _is_set(value: Sourced | Scale | None) -> bool:
    return bool(value and value.origin is Origin.SET)


def _calibration_flags(old: Study, new: Study) -> Options:
    def flag(study: Study, name: str) -> float | None:
        scales = (getattr(test.panel, name) for test in study.tests if test.panel)
        return next((scale.per_div for scale in scales if _is_set(scale)), None)

    if not any(test.panel for test in new.tests):
        return Options()
    mv, ms = (None if flag(new, name) else flag(old, name) for name in ("mv_scale", "ms_scale"))
    flipped = any(key.startswith("the polarity") and value == "flipped" for key, value in old.applied.items())
    is_said = any(key.startswith("the polarity") for key in new.applied)
    return Options(mv_per_div=mv, ms_per_div=ms, polarity="flipped" if flipped and not is_said else None)


def _with_what_was_set(old: Test, new: Test) -> Test:
    if not any(_is_set(site.distance_mm or site.segment_mm) for site in new.sites):
        sites = [
            replace(site, distance_mm=was.distance_mm, segment_mm=was.segment_mm)
            for was, site in zip(old.sites, new.sites, strict=True)
        ]
        new = replace(new, sites=tuple(sites))
    nerve, side = (
        was if _is_set(was) and not _is_set(now) else now
        for was, now in ((old.nerve, new.nerve), (old.side, new.side))
    )
    return replace(new, nerve=nerve, side=side)


def _kinds_set(study: Study) -> set[str]:
    return {
        kind
        for kind in ("nerve", "side", "distance")
        if any(f"the {kind} of" in key for key in study.applied)
    }
