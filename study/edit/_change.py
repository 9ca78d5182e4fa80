"""What all edits are made of: replacing a part of a study, settling its doubts, and logging that."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import About, Doubt, InputError, Point
from nervetrace.digitize import Panel, Trace
from nervetrace.study._model import LogEntry, Study

Answers = Callable[[Doubt], bool]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def logged(study: Study, action: str) -> Study:
    return replace(study, corrected=True, log=(*study.log, LogEntry(now(), action)))


def edited(study: Study, action: str) -> Study:
    """Log an edit that may change the numbers, which withdraws any verdict on them."""
    return replace(logged(study, action), verdict=None)


def called(study: Study, test: int, site: int) -> str:
    """A site as the log names it."""
    name = study.tests[test].sites[site].name
    where = f" in panel {test + 1}" if len(study.tests) > 1 else ""
    return (name.value if name else f"trace {site + 1}") + where


def as_point(point: ArrayLike) -> Point:
    try:
        row, column = np.asarray(point, dtype=float)
        return float(row), float(column)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{point!r} is not a point. Give (row, column), and for a stroke a list of such points."
        ) from error


def panel_of(study: Study, test: int) -> Panel:
    panel = study.tests[test].panel
    if panel is None:
        raise InputError("This test has no picture, so it has no grid or ink to correct.")
    return panel


def trace_of(study: Study, test: int, site: int) -> Trace:
    trace = study.tests[test].sites[site].trace
    if trace is None:
        raise InputError("This response is not on a picture, so it has no ink to correct.")
    return trace


def with_test(study: Study, test: int, /, **changes: Any) -> Study:
    tests = list(study.tests)
    tests[test] = replace(tests[test], **changes)
    return replace(study, tests=tuple(tests))


def with_panel(study: Study, test: int, /, **changes: Any) -> Study:
    """Change the panel of a test, and so of every test that shares it."""
    panel = replace(panel_of(study, test), **changes)
    for index in study.sharing(test):
        study = with_test(study, index, panel=panel)
    return study


def with_site(study: Study, test: int, site: int, /, **changes: Any) -> Study:
    sites = list(study.tests[test].sites)
    sites[site] = replace(sites[site], **changes)
    return with_test(study, test, sites=tuple(sites))


def with_trace(study: Study, test: int, site: int, /, **changes: Any) -> Study:
    return with_site(study, test, site, trace=replace(trace_of(study, test, site), **changes))


def traced(study: Study, test: int) -> list[tuple[int, int]]:
    """The (test, site) of every trace on the panel of a test."""
    return [
        (at, site) for at in study.sharing(test) for site, it in enumerate(study.tests[at].sites) if it.trace
    ]


def without(doubts: tuple[Doubt, ...], about: About, answers: Answers = lambda _: True) -> tuple[Doubt, ...]:
    return tuple(doubt for doubt in doubts if not (doubt.about == about and answers(doubt)))


def settle_site(study: Study, test: int, site: int, about: About, answers: Answers = lambda _: True) -> Study:
    trace = study.tests[test].sites[site].trace
    if trace is None or (left := without(trace.doubts, about, answers)) == trace.doubts:
        return study
    return with_trace(study, test, site, doubts=left)


def settle_test(study: Study, test: int, about: About, answers: Answers = lambda _: True) -> Study:
    """For a value of one test. Where its panel bore the doubt, the panel's other tests keep it."""
    panel = study.tests[test].panel
    if panel and (left := without(panel.doubts, about, answers)) != panel.doubts:
        taken = [doubt for doubt in panel.doubts if doubt not in left]
        for index in study.sharing(test):
            study = with_test(study, index, doubts=(*study.tests[index].doubts, *taken))
        study = with_panel(study, test, doubts=left)
    return with_test(study, test, doubts=without(study.tests[test].doubts, about, answers))


def settle_panel(study: Study, test: int, about: About, answers: Answers = lambda _: True) -> Study:
    """For a value of a whole panel, which all its tests share."""
    for index in study.sharing(test):
        study = settle_test(study, index, about, answers)
    return study
