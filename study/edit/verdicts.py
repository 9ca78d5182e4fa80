"""What a person says of a whole study: their notes, and whether they accept the reading."""

import getpass
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from typing import Any, Literal

from nervetrace.analysis import InputError
from nervetrace.study._drafts import home
from nervetrace.study._file import replace_atomically
from nervetrace.study._model import Document, LogEntry, Verdict
from nervetrace.study._results import assess
from nervetrace.study.edit.labels import now

Decision = Literal["accepted", "rejected"]

_LIMB_C = (15, 45)  # anything else is a slip, or degrees Fahrenheit


def annotate(document: Document, **notes: Any) -> Document:
    """Change fields of the notes. No measurement depends on them, so a verdict stands."""
    celsius = notes.get("temperature_c")
    if celsius is not None and not _LIMB_C[0] <= celsius <= _LIMB_C[1]:
        raise InputError(f"A limb is not at {celsius:g} °C. Give degrees Celsius, such as 33.")
    fields = ", ".join(name.removesuffix("_c").replace("excluded_because", "exclusion") for name in notes)
    log = (*document.log, LogEntry(now(), f"Changed the notes: {fields}"))
    return replace(document, notes=replace(document.notes, **notes), log=log)


def decide(document: Document, decision: Decision, by: str) -> Document:
    by, results = by.strip(), assess(replace(document, verdict=None))
    if not by:
        raise InputError("Type your name beside Accept first. It is saved with your decision.")
    sites = [site for nerve in results.nerves for site in nerve.sites]
    if decision == "accepted" and not (sites and all(site.cmap for site in sites)):
        raise InputError(f"There are no numbers to accept yet. {' '.join(results.messages[:1])}")
    verdict = Verdict(decision, by, now(), version("nervetrace"), results.numbers)
    log = (*document.log, LogEntry(verdict.at, f"{decision.capitalize()} by {by}"))
    return replace(document, verdict=verdict, log=log)


def usual_reviewer() -> str:
    """The name last used on this account, or else the account's own."""
    with suppress(OSError, UnicodeError):
        return (home() / "reviewer.txt").read_text(encoding="utf-8").strip()
    with suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return ""


def remember_reviewer(name: str) -> None:
    with suppress(InputError), replace_atomically(home() / "reviewer.txt") as file:
        file.write_text(name, encoding="utf-8")
