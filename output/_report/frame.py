"""What surrounds a report: who was examined, the warnings, the limitations, a place to sign and the feet."""

from collections.abc import Sequence
from importlib.metadata import version

from nervetrace.output._report import wording
from nervetrace.output._report.page import (
    BODY,
    BOTTOM,
    FINE,
    GREY,
    LEFT,
    RIGHT,
    SMALL,
    STRONG,
    Pages,
    Text,
    Type,
    cut,
    wrapped,
)
from nervetrace.study import Results, Study, edit

SIGNED_BOTTOM = BOTTOM - 12  # of a page that has the place to sign
_VALUE, _MISSING = Type(9), Type(9, colour="#8a8a8a")


def head(pages: Pages, study: Study, results: Results, kicker: str, title: str) -> None:
    pages.write(LEFT, pages.y, Text(kicker.upper(), Type(7.2, colour=GREY)))
    for number, line in enumerate(wording.standing(study, results)):
        pages.write(RIGHT, pages.y + number * STRONG.line, cut(Text(line, STRONG), 70), "right")
    pages.y += 3.4
    for text in wrapped(Text(title, Type(17 if len(title) < 30 else 12, bold=True)), 104):
        pages.write(LEFT, pages.y, text)
        pages.y += text.type.line
    pages.rule(pages.y + 0.8, heavy=True)
    pages.y += 2.2
    who, notes = study.subject, study.notes
    age, height, warmth = (
        "" if value is None else f"{value:.4g} {unit}"
        for value, unit in ((who.age_years, "years"), (who.height_cm, "cm"), (notes.temperature_c, "°C"))
    )
    row = [("Subject", who.code, 66), ("Age", age, 22), ("Sex", who.sex or "", 20), ("Height", height, 20)]
    _fields(pages, [*row, ("Examined", who.date, 26), ("Limb temperature", warmth, 24)])
    if notes.centre or notes.diagnosis:
        _fields(pages, [("Centre", notes.centre, 66), ("Stated diagnosis", notes.diagnosis, 112)])
    pages.rule(pages.y)
    if simulated := [test.title for test in results.tests if test.simulated]:
        which = [] if len(simulated) == len(results.tests) else ["; ".join(simulated)]
        pages.banner("SIMULATED: these responses come from no patient.", which)


def _fields(pages: Pages, fields: Sequence[tuple[str, str, float]]) -> None:
    x, lines = LEFT, 1
    for label, value, width in fields:
        pages.write(x, pages.y, Text(label, SMALL))
        text = Text(value, _VALUE) if value else Text("not given", _MISSING)
        for number, line in enumerate(wrapped(text, width - 2), 1):
            pages.write(x, pages.y + SMALL.line + (number - 1) * line.type.line, line)
            lines = max(lines, number)
        x += width
    pages.y += SMALL.line + lines * _VALUE.line + 1


def findings(pages: Pages, results: Results) -> None:
    pages.heading("Findings")
    for text in wording.conclusion(results):
        pages.paragraph(Text(text, BODY), mark="•")


def ending(pages: Pages, study: Study, results: Results, *sources: str) -> None:
    if study.notes.text.strip():
        pages.heading("Notes")
        pages.paragraph(Text(study.notes.text.strip(), FINE))
    pages.heading("Source and limitations" if sources else "Limitations")
    for text in (*sources, " ".join(wording.limitations(study, results))):
        pages.paragraph(Text(text, Type(6.6)))


def finish(parts: Sequence[Pages], study: Study, results: Results) -> None:
    """The first part is the one that is signed."""
    for label, left, right in (("Physician", LEFT, 84), ("Signature", 90, 156), ("Date", 162, RIGHT)):
        parts[0].rule(SIGNED_BOTTOM + 10, left, right, heavy=True)
        parts[0].write(left, SIGNED_BOTTOM + 10.4, Text(label, SMALL))
    made = f"nervetrace {version('nervetrace')}, {edit.now()[:10]}. Research software, not a medical device."
    simulated = "SIMULATED" * any(test.simulated for test in results.tests)
    about = " · ".join(filter(None, [simulated, study.subject.date, study.subject.code]))
    places = [(pages, page) for pages in parts for page in range(len(pages.figures))]
    for number, (pages, page) in enumerate(places, 1):
        pages.write(LEFT, BOTTOM + 5, Text(made, SMALL), page=page)
        pages.write(RIGHT, BOTTOM + 5, Text(f"Page {number} of {len(places)}", SMALL), "right", page)
        if number > 1:
            pages.write(LEFT, 11, cut(Text(about, BODY), 125), page=page)
            pages.write(
                RIGHT, 11, Text("Nerve conduction study, continued", Type(colour=GREY)), "right", page
            )
