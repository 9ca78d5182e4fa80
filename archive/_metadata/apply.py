"""Puts what flags and the sheet say into a study, without ever undoing what a person did in it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from nervetrace.analysis import Doubt, InputError, Origin, Sourced, names, side_named
from nervetrace.archive._metadata.sheet import DETAILS, SheetEntry
from nervetrace.digitize import Panel
from nervetrace.study import LogEntry, Options, Study, Test, apply_options, edit

Edit = Callable[[Study], Study]

_SHEET = "The metadata sheet does not fit this file: "


def as_applied(study: Study) -> Study:
    """Record that all which is set in a study that was just read came from flags."""
    return replace(study, applied={key: value for key, value in _set_values(study).items() if value})


def is_as_applied(study: Study) -> bool:
    """Whether all that is set in a study is as flags and sheets left it."""
    return all(value == study.applied.get(key, "") for key, value in _set_values(study).items())


def beside_sheet(options: Options, entries: Sequence[SheetEntry]) -> Options:
    """A row is about one file, so it wins over flags, which are about all."""
    if any(entry.distances_mm or entry.segments_mm for entry in entries):
        options = replace(options, distances_mm=None, segments_mm=None)
    if any(entry.nerve for entry in entries) and not (options.distances_mm or options.segments_mm):
        options = replace(options, nerve=None)
    return options


def apply_metadata(
    study: Study, options: Options, entries: Sequence[SheetEntry] | None
) -> tuple[Study, list[str]]:
    """The study, which is the same object if nothing changed, and what was not applied to it and why."""
    remarks, misfits = [], []
    for change in (*_flag_edits(options), *_sheet_edits(entries or ())):
        try:
            wanted = change(study)
        except _Misfit as error:
            misfits.append(f"{_SHEET}{error}")
            continue
        study, remark = _offer(study, wanted)
        remarks += remark
    doubts = [doubt for doubt in study.doubts if doubt.code != "sheet-misfit"]
    doubts += [Doubt("sheet-misfit", "signal", misfit) for misfit in dict.fromkeys(misfits)]
    if entries is not None and tuple(doubts) != study.doubts:
        study = replace(study, doubts=tuple(doubts))
    return study, list(dict.fromkeys([*misfits, *remarks]))


class _Misfit(Exception):
    """A row cannot be about this study."""


def _offer(study: Study, wanted: Study) -> tuple[Study, list[str]]:
    before = _set_values(study)
    changed = {key: value for key, value in _set_values(wanted).items() if value != before[key]}
    if not changed:
        return study, []
    if own := [key for key in changed if before[key] != study.applied.get(key, "")]:
        kept = "; ".join(f"{key} is {before[key] or 'empty'}, not {changed[key]}" for key in own)
        return study, [f"A person's correction was kept: {kept}. Change it in the viewer."]
    if study.verdict and not wanted.verdict:
        unset = "; ".join(f"{key} to {value}" for key, value in changed.items())
        return study, [f"The study is {study.verdict.decision}, so only the viewer can set {unset}."]
    return replace(wanted, applied=study.applied | changed, corrected=study.corrected), []


def _set_values(study: Study) -> dict[str, str]:
    """Everything that flags or a sheet can set, in words. It is empty where nobody has set it."""
    given = {name: None if name in study.subject.read else study.details[name] for name in DETAILS.values()}
    values = {f"the {edit.detail_in_words(name)}": _in_words(value) for name, value in given.items()}
    for number, test in enumerate(study.tests, 1):
        panel = test.panel
        lengths = (f"{_if_set(s.distance_mm)}{_if_set(s.segment_mm, '+')}" for s in test.sites)
        own = {
            "nerve": _if_set(test.nerve),
            "side": _if_set(test.side),
            "mV/div": _if_set(panel and panel.mv_scale),
            "ms/div": _if_set(panel and panel.ms_scale),
            "polarity": _polarity(study, number, panel),
            "distance": " ".join(lengths).strip(),
        }
        values |= {f"the {name} of panel {number}": value for name, value in own.items()}
    return values


def _polarity(study: Study, number: int, panel: Panel | None) -> str:
    """A panel does not keep the origin of its polarity, so the log tells whether it was ever set."""
    was_set = panel and any(entry.action == f"Flipped the polarity of panel {number}" for entry in study.log)
    return ("flipped" if panel.inverted else "as drawn") if panel and was_set else ""


def _in_words(value: str | float | None) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{value:g}"


def _if_set(sourced: Any, sign: str = "") -> str:
    if not sourced or sourced.origin is not Origin.SET:
        return ""
    value = sourced.value if isinstance(sourced, Sourced) else sourced.per_div
    return value if isinstance(value, str) else f"{sign}{value:g}"


def _flag_edits(options: Options) -> Iterator[Edit]:
    scales = Options(mv_per_div=options.mv_per_div, ms_per_div=options.ms_per_div)
    yield partial(apply_options, options=scales)
    yield partial(apply_options, options=Options(polarity=options.polarity))
    yield partial(apply_options, options=replace(options, mv_per_div=None, ms_per_div=None, polarity=None))


def _sheet_edits(entries: Sequence[SheetEntry]) -> Iterator[Edit]:
    for field, name in DETAILS.items():
        for value in islice((entry.said(field) for entry in entries if entry.said(field) is not None), 1):
            yield partial(_with_note, name=name, value=value)
    said: dict[object, SheetEntry] = {}
    for entry in entries:
        yield partial(_with_names, entry=entry)
        if entry.distances_mm or entry.segments_mm:
            first = said.setdefault((tuple(names(entry.nerve, "nerves")), _side(entry)), entry)
            yield partial(_with_lengths, entry=entry, first=first)


def _with_note(study: Study, name: str, value: Any) -> Study:
    """No measurement depends on a note, so a verdict stands."""
    noted = edit.annotate(study, **{name: value})
    return replace(
        noted,
        log=(
            *study.log,
            LogEntry(edit.now(), f"Took the {edit.detail_in_words(name)} from the metadata sheet"),
        ),
    )


def _side(entry: SheetEntry) -> str | None:
    return side_named(entry.side) or side_named(entry.nerve)


def _fitting(study: Study, entry: SheetEntry) -> list[int]:
    """The panels that a row may be about: those that bear its names, or else those that bear no other."""
    said, side = names(entry.nerve, "nerves"), _side(entry)
    if entry.nerve and not said:
        raise _Misfit(
            f"{entry.place} names the nerve '{entry.nerve}', which is not known. Correct the sheet."
        )

    def borne(label: Sourced[str] | None, key: str) -> str | None:
        ours = label and label.origin is Origin.SET and study.applied.get(key) == label.value
        return label.value if label and not ours else None  # an earlier sheet may have been wrong

    def fit(number: int, test: Test) -> int:
        name = borne(test.nerve, f"the nerve of panel {number}")
        own_side = borne(test.side, f"the side of panel {number}")
        if (
            test.kind == "other"
            or (name and said and name not in said)
            or (own_side and side and own_side != side)
        ):
            return 0
        return 1 + 4 * (name in said) + 2 * bool(side and own_side) + (test.kind == "motor")

    fits = [fit(number, test) for number, test in enumerate(study.tests, 1)]
    if not any(fits):
        found = ", ".join(" ".join(x.value for x in (n.side, n.nerve) if x) for n in study.tests)
        raise _Misfit(
            f"{entry.place} is about the {' '.join(filter(None, [side, *said]))} nerve, but the study has: "
            f"{found}. Correct the sheet, or the name in the viewer."
        )
    return [index for index, score in enumerate(fits) if score == max(fits)]


def _with_names(study: Study, entry: SheetEntry) -> Study:
    panels, said, side = _fitting(study, entry), names(entry.nerve, "nerves"), _side(entry)
    if len(panels) > 1:
        return study
    index, test = panels[0], study.tests[panels[0]]
    if len(said) == 1 and not (test.nerve and test.nerve.value == said[0]):
        study = edit.name_nerve(study, index, said[0])
    if side and not (test.side and test.side.value == side):
        study = edit.set_side(study, index, side)
    return study


def _with_lengths(study: Study, entry: SheetEntry, first: SheetEntry) -> Study:
    if (entry.distances_mm, entry.segments_mm) != (first.distances_mm, first.segments_mm):
        raise _Misfit(f"{first.place} and {entry.place} give one nerve different lengths. Keep one row.")
    panels = _fitting(study, entry)
    if len(panels) > 1:
        raise _Misfit(
            f"the lengths of {entry.place} fit {len(panels)} panels. Give the row a nerve and a side."
        )
    try:
        if entry.distances_mm:
            return edit.set_distances(study, panels[0], entry.distances_mm)
        return edit.set_segments(study, panels[0], entry.segments_mm)
    except InputError as error:
        raise _Misfit(f"see {entry.place}. {error}") from None
