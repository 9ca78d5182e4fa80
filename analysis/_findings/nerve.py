"""Applies the rules to the places of one test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from nervetrace.analysis._findings.facts import ABSENT, UNMEASURED, Fact, listed
from nervetrace.analysis._findings.model import Finding, Judged, Limited, State, Tested
from nervetrace.analysis._findings.places import Place
from nervetrace.analysis._findings.rules import QUANTITIES, SITE_QUANTITIES, Condition, Rule

# For each fact that compares a value with its limit: the value, and what makes it abnormal.
_LIMITED: dict[str, tuple[Any, Condition]] = {
    "latency_above_limit": ("latency_ms", Condition("", ">", 0)),
    "amplitude_of_limit": ("amplitude_mv", Condition("", "<", 100)),
    "velocity_below_limit": ("velocity_m_s", Condition("", ">", 0)),
    "f_latency_above_limit": ("f_latency_ms", Condition("", ">", 0)),
}
_OF_GUIDELINES = ("block", "dispersion", "slowing")


@dataclass(frozen=True)
class Outcome:
    rule: Rule
    place: Place
    met: bool | None  # None where it cannot be judged
    why: str = ""


def outcomes_of(test: Tested, places: Sequence[Place], rules: Sequence[Rule]) -> list[Outcome]:
    every = [_outcome(rule, test, place) for place in places for rule in rules if _applies(rule, test, place)]
    met = {(it.rule.name, it.rule.says, it.place.sites) for it in every if it.met}
    return [it for it in every if (it.rule.yields_to, it.rule.says, it.place.sites) not in met]


def judged(test: Tested, places: Sequence[Place], outcomes: Sequence[Outcome]) -> Judged:
    """A finding is given for the shortest segments that show it."""
    met: dict[tuple[tuple[int, ...], str], list[Outcome]] = {}
    for outcome in outcomes:
        if outcome.met:
            met.setdefault((outcome.place.sites, outcome.rule.says), []).append(outcome)
    findings = [
        _finding([it.rule for it in alike], alike[0].place)
        for (_, says), alike in met.items()
        if not any((part, says) in met for part in alike[0].place.parts)
    ]
    withheld = [
        it.why
        for it in outcomes
        if it.met is None
        and it.rule.kind in ("limit", *_OF_GUIDELINES)
        and it.why not in (ABSENT, UNMEASURED)
    ]
    return Judged(
        tuple(sorted(findings, key=lambda finding: finding.kind == "mimic")),
        tuple(limited for place in places for limited in _limited(test, place)),
        (f"Some limits or criteria are not judged, since {listed(withheld)}.",) if withheld else (),
    )


def concerns(rule: Rule, test: Tested) -> bool:
    return (
        rule.test == test.kind
        and (not rule.nerves or test.nerve in rule.nerves or (not test.nerve and bool(rule.guideline)))
        and test.nerve not in rule.except_nerves
    )


def of_a_segment(rule: Rule) -> bool:
    return not all(condition.quantity in SITE_QUANTITIES for condition in rule.when)


def _applies(rule: Rule, test: Tested, place: Place) -> bool:
    first = rule.when[0].quantity
    return (
        concerns(rule, test)
        and of_a_segment(rule) == (len(place.sites) == 2)
        and (first in place.facts or first in ("amplitude_drop", "area_drop", "duration_rise"))
        and not (rule.except_entrapments and place.entrapment)
        and (place.first or not rule.first_segment)
        and (not rule.to_sites or place.ends_at in rule.to_sites)
        and place.ends_at not in rule.except_to_sites
    )


def _outcome(rule: Rule, test: Tested, place: Place) -> Outcome:
    """A side condition on a limit that the nerve lacks is passed over, and the finding names it."""
    tested = [
        (condition, place.facts.get(condition.quantity, Fact(why=UNMEASURED)))
        for condition in rule.when
        if condition.quantity in place.facts or not condition.quantity.endswith("_limit")
    ]
    answers = [(_holds(condition, fact), fact.why) for condition, fact in tested]
    if any(holds is False for holds, _ in answers):
        return Outcome(rule, place, False)
    if rule.guideline and not test.nerve:
        return Outcome(rule, place, None, "the nerve is not named")
    why = next((why for holds, why in answers if holds is None), None)
    return Outcome(rule, place, None, why) if why else Outcome(rule, place, True)


def _holds(condition: Condition, fact: Fact) -> bool | None:
    low, high = condition.holds(fact.low), condition.holds(fact.high)
    return low if low == high else None


def _limited(test: Tested, place: Place) -> Iterator[Limited]:
    for key, (quantity, condition) in _LIMITED.items():
        fact = place.facts.get(key)
        own = {0: "f_latency_ms", 2: "velocity_m_s"}.get(len(place.sites), quantity)
        if fact and fact.limit and quantity == own:
            states: dict[bool | None, State] = {True: "abnormal", False: "normal"}
            state = states.get(_holds(condition, fact), "borderline" if fact.known else "unjudged")
            yield Limited(
                quantity="peak_latency_ms"
                if (test.kind, quantity) == ("sensory", "latency_ms")
                else quantity,
                sites=place.sites,
                limit=fact.limit,
                upper="latency" in key,
                state=state,
                why="" if state in states.values() else fact.why,
            )


def _finding(rules: list[Rule], place: Place) -> Finding:
    quantities = dict.fromkeys(condition.quantity for rule in rules for condition in rule.when)
    numbers = "; ".join(dict.fromkeys(place.facts[it].words for it in quantities if it in place.facts))
    text = f"{place.name}: {rules[0].says}. {numbers[:1].upper()}{numbers[1:]}."
    if unchecked := [QUANTITIES[quantity][0] for quantity in quantities if quantity not in place.facts]:
        text += f" There is no reference limit to check {' or '.join(unchecked)} against."
    if place.entrapment and rules[0].kind in ("deconvolution", *_OF_GUIDELINES):
        text += f" The segment crosses {place.entrapment}, a site of entrapment."
    if caveat := place.caveat if rules[0].kind == "block" else None:
        text += f" It counts only once {caveat}."
    named = "; ".join(dict.fromkeys(_described(rule) for rule in rules))
    about = tuple(dict.fromkeys(rule.when[0].quantity for rule in rules))
    return Finding(rules[0].kind, text, named, place.sites, about, caveat)


def _described(rule: Rule) -> str:
    if rule.kind not in _OF_GUIDELINES:
        return rule.name  # the text holds the limit, or the threshold only chooses when to speak
    return f"{rule.name} ({', '.join(map(str, rule.when))})"
