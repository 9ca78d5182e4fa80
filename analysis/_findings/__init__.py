"""Findings in plain words, from rules and limits that a laboratory can replace. None is a diagnosis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from nervetrace.analysis._findings.facts import (
    Fact,
    Span,
    Stimulation,
    entrapment_between,
    site_facts,
    span_facts,
)
from nervetrace.analysis._findings.rules import (
    QUANTITIES,
    SITE_QUANTITIES,
    Kind,
    Limits,
    Rule,
    Rules,
    current_rules,
    read_rules,
)

__all__ = ["DISCLAIMER", "Finding", "Rules", "Span", "Stimulation", "current_rules", "find", "read_rules"]

DISCLAIMER = "Findings compare measurements with published rules. None is a diagnosis."


@dataclass(frozen=True)
class Finding:
    kind: Kind
    text: str  # where, what, and the numbers behind it
    rule: str  # each rule that was met, with its thresholds
    sites: tuple[int, ...]  # one site, or the two ends of a segment
    assumed: bool  # it rests on a distance that nobody measured, as the text also says
    quantities: tuple[str, ...] = ()  # what each rule is first of all about, for marking it in a table


@dataclass(frozen=True)
class _Place:
    """The distal site or one segment, with what is known of it."""

    sites: tuple[int, ...]
    name: str
    facts: dict[str, Fact]
    first: bool = True  # it starts at the most distal site and has no site inside it
    entrapment: str | None = None


def find(
    nerve: str | None,
    sites: Sequence[Stimulation],
    spans: Sequence[Span],
    *,
    rules: Rules | None = None,
    temperature_c: float | None = None,
) -> tuple[Finding, ...]:
    """Apply the rules to one nerve. A finding is given for the shortest segments that show it."""
    if not sites:
        return ()
    rules = rules or current_rules()
    limits = rules.limits.get(nerve or "", Limits())
    findings: list[Finding] = []
    said: dict[tuple[int, ...], set[str]] = {}
    for place in _places(sites, spans, limits, temperature_c):
        inside = [said.get(part, set()) for part in _parts(place.sites, spans)]
        met: dict[str, list[Rule]] = {}
        for rule in rules.rules:
            if _applies(rule, nerve, place) and _is_met(rule, place):
                met.setdefault(rule.says, []).append(rule)
        said[place.sites] = set(met).union(*inside)
        findings += [
            _finding(alike, nerve, place) for says, alike in met.items() if not any(says in s for s in inside)
        ]
    return tuple(sorted(findings, key=lambda finding: finding.kind == "mimic"))


def _places(
    sites: Sequence[Stimulation], spans: Sequence[Span], limits: Limits, temperature_c: float | None
) -> Iterator[_Place]:
    proximal = {span.proximal for span in spans}
    lowest = next((span.distal for span in spans if span.distal not in proximal), 0)
    named = (
        index for index, site in enumerate(sites) if site.name.casefold() == (limits.site or "").casefold()
    )
    reference = next(named, lowest)
    yield _Place((reference,), sites[reference].name, site_facts(sites[reference], limits, temperature_c))
    for span in sorted(spans, key=lambda span: len(_parts((span.distal, span.proximal), spans))):
        ends, near, far = (span.distal, span.proximal), sites[span.distal], sites[span.proximal]
        facts = site_facts(near, limits, temperature_c) | span_facts(span, near, far, limits)
        whole = not _parts(ends, spans)
        if not whole:
            facts.pop("velocity_below_limit", None)  # limits are for single segments
        crossed = entrapment_between(near, far, limits)
        first = whole and span.distal == reference
        yield _Place(ends, f"{near.name} to {far.name}", facts, first, crossed.name if crossed else None)


def _parts(ends: tuple[int, ...], spans: Sequence[Span]) -> list[tuple[int, ...]]:
    """The shorter spans that make up this one, at any depth."""
    known = {(span.distal, span.proximal) for span in spans if (span.distal, span.proximal) != ends}
    parts: list[tuple[int, ...]] = []
    for start, middle in known if len(ends) == 2 else ():
        if start == ends[0] and (middle, ends[1]) in known:
            rest = [span for span in spans if span.proximal != ends[1]]
            parts += [(start, middle), (middle, ends[1]), *_parts((start, middle), rest)]
    return parts


def _applies(rule: Rule, nerve: str | None, place: _Place) -> bool:
    of_a_site = all(condition.quantity in SITE_QUANTITIES for condition in rule.when)
    return (
        of_a_site == (len(place.sites) == 1)
        and (not rule.nerves or nerve in rule.nerves)
        and nerve not in rule.except_nerves
        and not (rule.except_entrapments and place.entrapment)
        and (place.first or not rule.first_segment)
    )


def _is_met(rule: Rule, place: _Place) -> bool:
    """Every condition holds. A side condition on a limit that the nerve lacks is passed over, and named."""
    return all(
        condition.holds(fact.value)
        if (fact := place.facts.get(condition.quantity))
        else index > 0 and condition.quantity.endswith("_limit")
        for index, condition in enumerate(rule.when)
    )


def _finding(rules: list[Rule], nerve: str | None, place: _Place) -> Finding:
    quantities = dict.fromkeys(condition.quantity for rule in rules for condition in rule.when)
    facts = [place.facts[quantity] for quantity in quantities if quantity in place.facts]
    numbers = "; ".join(dict.fromkeys(fact.words for fact in facts))
    text = f"{place.name}: {rules[0].says}. {numbers[0].upper()}{numbers[1:]}."
    if unchecked := [QUANTITIES[quantity][0] for quantity in quantities if quantity not in place.facts]:
        text += f" There is no reference limit to check {' or '.join(unchecked)} against."
    if nerve is None and (excepted := sorted({name for rule in rules for name in rule.except_nerves})):
        text += f" The nerve is not known, and not every rule holds for the {' or '.join(excepted)} nerve."
    if place.entrapment and rules[0].kind in ("block", "slowing"):
        text += f" The segment crosses {place.entrapment}, a site of entrapment."
    named = "; ".join(_described(rule) for rule in rules)
    about = tuple(dict.fromkeys(rule.when[0].quantity for rule in rules))
    return Finding(rules[0].kind, text, named, place.sites, any(fact.assumed for fact in facts), about)


def _described(rule: Rule) -> str:
    if rule.kind in ("limit", "mimic", "deconvolution"):
        return rule.name  # the text holds the limit, or the threshold only chooses when to speak
    return f"{rule.name} ({', '.join(map(str, rule.when))})"
