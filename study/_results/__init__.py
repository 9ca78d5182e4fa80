"""Derives every number, doubt and finding from a study."""

from collections.abc import Iterator
from dataclasses import replace

from nervetrace.study._model import Study, Verdict
from nervetrace.study._results.findings import with_findings
from nervetrace.study._results.measuring import assess_test
from nervetrace.study._results.model import OpenDoubt, Results, TestResult

_NOTHING_FOUND = OpenDoubt(
    "no-panel",
    "panels",
    "No plot of a nerve conduction study was found. Check that this is the right picture and that its "
    "grid or scale bar is visible, or draw the panel in the viewer.",
)
_NOTHING_MEASURED = OpenDoubt(
    "nothing-measured",
    "kind",
    "No motor, sensory or F-wave test was found, so nothing is measured. If there is one, set its kind in "
    "the viewer.",
)
_UNSEEN = {"latency_ms": 0.05, "amplitude_mv": 0.05, "velocity_m_s": 0.5, "block_percent": 0.5}  # rounding


def assess(study: Study, *, landweber: bool = False) -> Results:
    """Measure a study. The published method is slow, so it runs only on request."""
    doubts = [OpenDoubt(**vars(doubt)) for doubt in study.doubts]
    if not study.tests:
        return Results("failed", tuple(doubts or [_NOTHING_FOUND]))

    def assessed(*, accepted: bool) -> tuple[TestResult, ...]:
        return tuple(assess_test(test, landweber, accepted) for test in study.tests)

    results, verdict = Results("ok", (), assessed(accepted=False)), study.verdict
    if verdict and verdict.decision == "accepted" and results.complete:
        doubts = list(_changes(verdict, results.numbers))
        results = results if doubts else Results("ok", (), assessed(accepted=True))
    else:
        doubts += _of_tests(results.tests)
        doubts += [_NOTHING_MEASURED] * all(test.kind == "other" for test in study.tests)
    if verdict and verdict.decision == "rejected":
        message = f"{verdict.by} rejected this reading on {verdict.at[:10]}."
        doubts.insert(0, OpenDoubt("rejected", "signal", message))
    tests, conclusion = with_findings(results.tests, study.subject.age_years, study.notes.temperature_c)
    return Results("review" if doubts else "ok", tuple(doubts), tests, conclusion)


def _of_tests(tests: tuple[TestResult, ...]) -> Iterator[OpenDoubt]:
    """What is doubted of a plot that two tests share is said once."""
    said = set()
    for index, result in enumerate(tests):
        where = f"Panel {index + 1}: " if len(tests) > 1 else ""
        for doubt in result.doubts:
            key = (result.test.panel or index, index if doubt.sites else None, doubt)
            if key not in said:
                said.add(key)
                yield replace(doubt, message=where + doubt.message, test=index)


def _changes(verdict: Verdict, numbers: dict[str, float | None]) -> Iterator[OpenDoubt]:
    for key, then in verdict.numbers.items():
        now, quantity = numbers.get(key), key.rpartition(" ")[2]
        unseen = _UNSEEN.get(quantity.removeprefix("f_"), 0)
        if quantity == "amplitude_mv" and then:  # a sensory response is smaller than a motor one's rounding
            unseen = min(unseen, 0.05 * then)
        if now != then and (now is None or then is None or abs(now - then) > unseen):
            then_text, now_text = ("unknown" if value is None else _figures(value) for value in (then, now))
            yield OpenDoubt(
                "changed-since-accepted",
                "signal",
                f"In {key} was {then_text} when it was accepted with nervetrace {verdict.version}, "
                f"and is now {now_text}. Check it, and accept the study again.",
            )


def _figures(value: float) -> str:
    return f"{value:.2g}" if 0 < abs(value) < 0.1 else f"{value:.2f}"
