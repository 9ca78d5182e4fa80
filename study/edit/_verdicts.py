"""What a person says of a whole study: who was examined, their notes, and whether they accept the reading."""

from dataclasses import replace
from importlib.metadata import version
from typing import Any, Literal

from nervetrace.analysis import InputError
from nervetrace.study._model import Study, Verdict
from nervetrace.study._results import assess
from nervetrace.study._typed import typed_sex
from nervetrace.study.edit._change import logged, now

Decision = Literal["accepted", "rejected"]

# Anything beyond these is a slip, or in another unit.
_RANGES = {
    "temperature_c": (15, 45, "A limb is not at {:g} °C. Give degrees Celsius, such as 33."),
    "age_years": (0, 120, "Nobody is {:g} years old. Give the age in years, not the year of birth."),
    "height_cm": (30, 250, "Nobody is {:g} cm tall. Give centimetres, such as 172."),
}
_WORDS = {"code": "subject", "excluded_because": "exclusion"}


def annotate(study: Study, **details: Any) -> Study:
    """Change any of the study's `details`. No measurement depends on them, so a verdict stands."""
    if unknown := details.keys() - study.details.keys():
        raise InputError(f"A study has no {min(unknown)}. Give one of {', '.join(study.details)}.")
    check_details(**details)
    if "sex" in details:
        details["sex"] = typed_sex(details["sex"] or "")
    notes = {name: value for name, value in details.items() if name in vars(study.notes)}
    own = {name: value for name, value in details.items() if name not in notes}
    read = tuple(name for name in study.subject.read if name not in own)
    study = replace(
        study, subject=replace(study.subject, **own, read=read), notes=replace(study.notes, **notes)
    )
    return logged(study, f"Changed the notes: {', '.join(map(detail_in_words, details))}")


def check_details(**details: Any) -> None:
    for name, (low, high, message) in _RANGES.items():
        if (value := details.get(name)) is not None and not low <= value <= high:
            raise InputError(message.format(value))


def detail_in_words(name: str) -> str:
    return _WORDS.get(name, name.partition("_")[0])


def decide(study: Study, decision: Decision, by: str) -> Study:
    by, results = by.strip(), assess(replace(study, verdict=None))
    if not by:
        raise InputError("Type your name beside Accept first. It is saved with your decision.")
    if decision == "accepted" and not results.complete:
        raise InputError(f"There are no numbers to accept yet. {' '.join(results.messages[:1])}")
    verdict = Verdict(decision, by, now(), version("nervetrace"), results.numbers)
    return replace(logged(study, f"{decision.capitalize()} by {by}"), verdict=verdict)
