"""The PDF for the record: one page a nerve."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages

from nervetrace.analysis import InputError
from nervetrace.output._report import pictures, tables, wording
from nervetrace.output._report.page import (
    BODY,
    BOTTOM,
    GREY,
    LEFT,
    RIGHT,
    SMALL,
    STRONG,
    Pages,
    Text,
    Type,
    wrapped,
)
from nervetrace.study import Results, Study, TestResult, assess, edit, replace_atomically

_LEAST_MM, _GOOD_MM, _MOST_MM = 42.0, 68.0, 104.0  # the picture takes the height that the text leaves
_PICTURE_WIDTH_MM = 122.0
_FINE = Type(7.2)
_OWN_METADATA = (b"/Title (Nerve conduction report)", b"/Creator (nervetrace ")


def write_report(study: Study, path: Path) -> Path:
    """Write the report. A nerve runs on to a second page only if its text cannot fit one."""
    _check_replaceable(path)
    results = assess(study, landweber=True)
    if not results.tests:
        raise InputError(f"There is nothing to report. {' '.join(results.messages)}")
    details = {"Title": "Nerve conduction report", "Creator": f"nervetrace {version('nervetrace')}"}
    # The default style keeps a user's or the viewer's theme off the paper.
    with (
        matplotlib.rc_context({**_default_style(), "path.simplify": False}),
        replace_atomically(path) as draft,
        draft.open("wb") as file,
        PdfPages(file, metadata=details) as pdf,
    ):
        for index in range(len(results.tests)):
            for figure in _fitted(study, results, index).figures:
                pdf.savefig(figure, dpi=300)
    return path


def _check_replaceable(path: Path) -> None:
    """Only an earlier report may be replaced: any other PDF could be the one copy of a scan."""
    try:
        content = path.read_bytes() if path.is_file() else b""
    except OSError as error:
        raise InputError(f"Could not open {path}: {error.strerror}. Choose another name.") from error
    if content and not all(entry in content for entry in _OWN_METADATA):
        raise InputError(
            f"{path} exists and is not a nervetrace report, so it was left as it is. "
            "Choose another name for the report, or move that file."
        )


def _default_style() -> dict[Any, Any]:
    return {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}


def _fitted(study: Study, results: Results, index: int) -> Pages:
    test = results.tests[index]
    least = max(_LEAST_MM, pictures.least_height(test))
    for tight, enough in ((False, max(least, _GOOD_MM)), (True, least)):
        trial = _compose(Pages(tight=tight), study, results, index, lambda _: None)
        height = min(BOTTOM - trial.y - 0.5, _MOST_MM)
        if len(trial.figures) == 1 and height >= enough:
            break
    else:
        tight, height = False, max(least, _GOOD_MM)

    def illustrate(pages: Pages) -> None:
        pages.need(height)
        used = pictures.draw_responses(pages, study, test, _PICTURE_WIDTH_MM, height)
        used = max(used, pictures.draw_blocks(pages, test, LEFT + _PICTURE_WIDTH_MM + 7, height))
        pages.y += used

    pages = _compose(Pages(tight=tight), study, results, index, illustrate)
    _feet(pages, study, test, f"Nerve {index + 1} of {len(results.tests)}")
    return pages


def _compose(
    pages: Pages, study: Study, results: Results, index: int, illustrate: Callable[[Pages], None]
) -> Pages:
    test = results.tests[index]
    _head(pages, study, test, wording.standing(study, results, index))
    for title, lines in wording.warnings(study, results, index):
        _banner(pages, title, lines)
    pages.y += 3
    illustrate(pages)
    pages.y += 1
    pages.paragraph(Text(wording.caption(test), SMALL))
    pages.heading("Measurements")
    tables.draw_tables(pages, test)
    pages.heading("Findings")
    for text, rule in wording.findings(test):
        pages.paragraph(Text(text, _FINE), mark="•")
        if rule:
            pages.paragraph(Text(rule, Type(6.0, colour=GREY)), mark=" ")
    if study.notes.text.strip():
        pages.heading("Notes")
        pages.paragraph(Text(study.notes.text.strip(), _FINE))
    pages.heading("Assumed, corrected and limits")
    for text in wording.provenance(study, test):
        pages.paragraph(Text(text, _FINE), mark="•")
    return pages


def _head(pages: Pages, study: Study, test: TestResult, standing: str) -> None:
    pages.write(LEFT, pages.y, Text("MOTOR NERVE CONDUCTION STUDY", Type(7.2, colour=GREY)))
    for number, line in enumerate(wrapped(Text(standing, STRONG), 70)[:3]):
        pages.write(RIGHT, pages.y + number * STRONG.line, line, "right")
    pages.y += 3.4
    for line in wrapped(Text(test.title, Type(17, bold=True)), 104):
        pages.write(LEFT, pages.y, line)
        pages.y += line.type.line
    pages.rule(pages.y + 0.8, heavy=True)
    pages.y += 2.4
    notes = study.notes
    celsius = "" if notes.temperature_c is None else f"{notes.temperature_c:g} °C"
    fields = [
        ("Subject", study.subject.code, 54),
        ("Examined", study.subject.date, 23),
        ("Centre", notes.centre, 44),
        ("Stated diagnosis", notes.diagnosis, 34),
        ("Limb temperature", celsius, 23),
    ]
    x, lines = LEFT, 1
    for label, value, width in fields:
        pages.write(x, pages.y, Text(label, SMALL))
        text = Text(value, Type(9)) if value else Text("not given", Type(9, colour="#8a8a8a"))
        for number, line in enumerate(wrapped(text, width - 2), 1):
            pages.write(x, pages.y + SMALL.line + (number - 1) * line.type.line, line)
            lines = max(lines, number)
        x += width
    pages.y += SMALL.line + lines * Type(9).line + 1.2
    pages.rule(pages.y)


def _banner(pages: Pages, title: str, paragraphs: list[str]) -> None:
    lines = [Text(title, STRONG), *(x for p in paragraphs for x in wrapped(Text(p, _FINE), RIGHT - LEFT - 5))]
    height = sum(line.type.line for line in lines) + 3
    pages.y += 2
    pages.box(LEFT, pages.y, RIGHT - LEFT, height)
    pages.y += 1.4
    for line in lines:
        pages.write(LEFT + 2.5, pages.y, line)
        pages.y += line.type.line
    pages.y += 1.6


def _feet(pages: Pages, study: Study, test: TestResult, place: str) -> None:
    for label, left, right in (("Physician", LEFT, 84), ("Signature", 90, 156), ("Date", 162, RIGHT)):
        pages.rule(BOTTOM + 10, left, right, heavy=True)
        pages.write(left, BOTTOM + 10.4, Text(label, SMALL))
    made = f"nervetrace {version('nervetrace')}, {edit.now()[:10]}. Research software, not a medical device."
    for page in range(len(pages.figures)):
        part = f", page {page + 1} of {len(pages.figures)}" * (len(pages.figures) > 1)
        pages.write(LEFT, BOTTOM + 17, Text(made, SMALL), page=page)
        pages.write(RIGHT, BOTTOM + 17, Text(place + part, SMALL), "right", page)
        if page:
            about = ["SIMULATED" * test.simulated, f"{test.title}, continued", study.subject.code]
            running = wrapped(Text(" · ".join(filter(None, about)), BODY), RIGHT - LEFT)[0]
            pages.write(LEFT, 13, running, page=page)
