"""Each test in full: its picture, its tables, its findings and where its numbers come from."""

from nervetrace.output._report import blocks, frame, pictures, tables, wording
from nervetrace.output._report.page import (
    FINE,
    GREY,
    LEFT,
    RIGHT,
    SMALL,
    STRONG,
    TOP,
    Pages,
    Text,
    Type,
    wrapped,
)
from nervetrace.study import Results, Study, TestResult

_LEAST_MM, _GOOD_MM, _MOST_MM = 42.0, 68.0, 104.0  # a lone picture takes the height that the text leaves
_HEIGHTS_MM = {"motor": 56.0, "sensory": 42.0, "f-wave": 56.0, "other": 46.0}  # among others
_WIDE_MM, _NARROW_MM, _GAP_MM = 122.0, 96.0, 7.0
_FIRST_Y = TOP + 6  # under the running head
_KINDS = {"motor": "Motor", "sensory": "Sensory", "f-wave": "F-wave", "other": "Other"}


def only_test(study: Study, results: Results) -> Pages:
    """The whole report of an examination that has one test."""
    least = max(_LEAST_MM, blocks.least_height(results.tests[0]))
    for tight, enough in ((False, max(least, _GOOD_MM)), (True, least)):
        trial = _alone(Pages(tight=tight, bottom=frame.SIGNED_BOTTOM, is_trial=True), study, results, least)
        height = min(least + trial.bottom - trial.y - 0.5, _MOST_MM)
        if len(trial.figures) == 1 and height >= enough:
            break
    else:
        tight, height = False, max(least, _GOOD_MM)
    return _alone(Pages(tight=tight, bottom=frame.SIGNED_BOTTOM), study, results, height)


def _alone(pages: Pages, study: Study, results: Results, height: float) -> Pages:
    (test,) = results.tests
    frame.head(pages, study, results, f"{_KINDS[test.test.kind]} nerve conduction study", test.title)
    if results.messages:
        pages.banner(wording.UNRELIABLE, wording.fewer(results.messages))
    pages.y += 3
    _illustrate(pages, study, test, _WIDE_MM if test.pairs else RIGHT - LEFT, height)
    if test.test.kind != "other":
        pages.heading("Measurements")
        tables.draw_tables(pages, test)
        frame.findings(pages, results)
        if test.findings:
            pages.heading("What they rest on")
            _findings(pages, test, Type(6.6))
    frame.ending(pages, study, results, wording.provenance(study, test))
    return pages


def each_test(study: Study, results: Results, *, with_ending: bool) -> Pages:
    """As many to a page as fit it whole."""
    pages = Pages()
    pages.y = _FIRST_Y
    if with_ending:
        frame.ending(pages, study, results)
        pages.y += 5
    for index in range(len(results.tests)):
        trial = Pages(is_trial=True)
        trial.y = pages.y
        _section(trial, study, results, index)
        if len(trial.figures) > 1 and pages.y > _FIRST_Y:
            pages.turn()
        _section(pages, study, results, index)
        pages.y += 5
    return pages


def _section(pages: Pages, study: Study, results: Results, index: int) -> None:
    test, doubts = results.tests[index], wording.doubts_of(results, index)
    pages.need(20)
    pages.write(RIGHT, pages.y + 1, Text("Needs review" * bool(doubts), STRONG), "right")
    for line in wrapped(Text(f"{index + 1}. {test.title}", Type(11, bold=True)), RIGHT - LEFT - 26):
        pages.write(LEFT, pages.y, line)
        pages.y += line.type.line
    pages.rule(pages.y + 0.2, heavy=True)
    if doubts:
        pages.banner(wording.UNRELIABLE, wording.fewer(doubts))
    pages.y += 2
    height = max(_HEIGHTS_MM[test.test.kind], blocks.least_height(test))
    if test.pairs or not pictures.has_picture(study, test):
        _illustrate(pages, study, test, _WIDE_MM, height)
        tables.draw_tables(pages, test)
        _words(pages, study, test)
        return
    pages.need(height)
    count, below = len(pages.figures), pages.y + pictures.draw_picture(pages, study, test, _NARROW_MM, height)
    pages.left = LEFT + _NARROW_MM + _GAP_MM
    _words(pages, study, test)
    pages.paragraph(Text(wording.caption(study, test), SMALL))
    pages.left, pages.y = LEFT, max(pages.y, below) if len(pages.figures) == count else pages.y
    tables.draw_tables(pages, test)


def _illustrate(pages: Pages, study: Study, test: TestResult, width: float, height: float) -> None:
    if pictures.has_picture(study, test):
        pages.need(height)
        used = pictures.draw_picture(pages, study, test, width, height)
        if test.pairs and not pages.is_trial:
            used = max(used, blocks.draw_blocks(pages, test, LEFT + width + _GAP_MM, height))
        pages.y += used + 0.5
        pages.paragraph(Text(wording.caption(study, test), SMALL))


def _words(pages: Pages, study: Study, test: TestResult) -> None:
    _findings(pages, test, FINE)
    pages.paragraph(Text(wording.provenance(study, test), SMALL))


def _findings(pages: Pages, test: TestResult, type: Type) -> None:
    for text, rule in wording.findings(test):
        pages.paragraph(Text(text, type), mark="•")
        if rule:
            pages.paragraph(Text(rule, Type(6.0, colour=GREY)), mark=" ")
