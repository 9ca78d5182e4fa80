"""Applies the clinical rules to a test. No finding rests on a value that is in doubt."""

from dataclasses import replace

from nervetrace.analysis import About, Finding, Span, Stimulation, find, site_named
from nervetrace.study._model import Subject
from nervetrace.study._results.model import OpenDoubt, TestResult

# The words in a quantity's name that show it to be safe from a doubt. Any other doubt puts all in question.
_SAFE_FROM: dict[About, tuple[str, ...]] = {
    "panels": ("",),
    "mv_scale": ("latency", "velocity"),
    "distance": ("amplitude", "area", "duration"),
    "time_zero": ("amplitude", "area", "duration", "velocity", "block"),
}


def findings_of(
    result: TestResult, subject: Subject, temperature_c: float | None
) -> tuple[tuple[Finding, ...], int]:
    """Those that stand, each with its sites by their index in the test, and how many are withheld."""
    sites = [result.sites[index] for index in result.order]
    stimulations = [
        Stimulation((site_named(it.name) or "").capitalize() or it.name, it.measurements, it.distance_mm)
        for it in sites
        if it.measurements and it.calibrated
    ]
    if result.test.kind != "motor" or not sites or len(stimulations) < len(sites):
        return (), 0
    place, nerve = result.order.index, result.test.nerve
    spans = [Span(place(p.distal), place(p.proximal), p.length_mm, p.block) for p in result.pairs]
    found = find(nerve.value if nerve else None, stimulations, spans, temperature_c=temperature_c)
    findings = [replace(each, sites=tuple(result.order[at] for at in each.sites)) for each in found]
    sure = tuple(each for each in findings if not any(_rests_on(each, doubt) for doubt in result.doubts))
    return sure, len(findings) - len(sure)


def _rests_on(finding: Finding, doubt: OpenDoubt) -> bool:
    if doubt.sites and not set(doubt.sites) & set(finding.sites):
        return False
    safe = _SAFE_FROM.get(doubt.about, ())
    return not all(any(word in quantity for word in safe) for quantity in finding.quantities or ("",))
