"""Findings in plain words, from rules and limits that a laboratory can replace. None is a diagnosis."""

from collections.abc import Sequence
from dataclasses import replace

from nervetrace.analysis._findings.examination import carpal_tunnels, criteria, sides
from nervetrace.analysis._findings.model import Conclusion, Judged, Tested
from nervetrace.analysis._findings.nerve import judged, outcomes_of
from nervetrace.analysis._findings.places import Context, places_of
from nervetrace.analysis._findings.rules import Rules, current_rules
from nervetrace.analysis._findings.sentences import sentences

DISCLAIMER = "Findings compare measurements with published rules. None is a diagnosis."


def judge(
    tests: Sequence[Tested],
    *,
    age_years: float | None = None,
    temperature_c: float | None = None,
    rules: Rules | None = None,
) -> tuple[tuple[Judged, ...], Conclusion]:
    """Apply the rules to each test of an examination, and to the whole."""
    context = Context(rules or current_rules(), age_years, temperature_c)
    places = [places_of(test, tests, context) for test in tests]
    outcomes = [outcomes_of(*each, context.rules.rules) for each in zip(tests, places, strict=True)]
    each_test = tuple(judged(*each) for each in zip(tests, places, outcomes, strict=True))
    whole = Conclusion(
        criteria=tuple(criteria(tests, outcomes, context.rules.rules)),
        sides=tuple(sides(tests, context)),
        carpal_tunnel=tuple(carpal_tunnels(tests, context)),
    )
    return each_test, replace(whole, sentences=tuple(sentences(tests, each_test, whole)))
