"""Cuts a test into the places that rules speak of, each with its facts against the limits that hold there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from nervetrace.analysis._findings import facts
from nervetrace.analysis._findings.facts import Fact
from nervetrace.analysis._findings.model import Span, Stimulation, Tested
from nervetrace.analysis._findings.rules import Limits, Rules
from nervetrace.analysis._nerves import NERVES
from nervetrace.analysis._vocabulary import site_named, site_rank

_ADULT_YEARS = 18
_F_MARGIN_MS = 0.5  # an F wave is small, and starts gently
_VAGUE = (None, "distal", "proximal")


@dataclass(frozen=True)
class Place:
    """The distal site, one segment, or a series of F waves."""

    sites: tuple[int, ...]
    name: str
    facts: dict[str, Fact]
    first: bool = True  # it starts at the distal site and has no site inside it
    entrapment: str | None = None
    ends_at: str = ""  # the usual name of a segment's proximal site
    parts: tuple[tuple[int, ...], ...] = ()  # the shorter segments within it
    caveat: str | None = None  # what must be so before block here counts


@dataclass(frozen=True)
class Context:
    rules: Rules
    age_years: float | None
    temperature_c: float | None

    def limits(self, test: Tested) -> Limits:
        return (self.rules.sensory_limits if test.kind == "sensory" else self.rules.limits).get(
            test.nerve or "", Limits()
        )

    def distal(self, test: Tested) -> int:
        """The site that the limits are for, or else the most distal one."""
        usual = (self.limits(test).site or "").casefold()
        return next((i for i, site in enumerate(test.sites) if _usual_name(site) == usual), 0)


def places_of(test: Tested, others: Sequence[Tested], context: Context) -> list[Place]:
    """The distal site first, and then each segment after those within it."""
    if test.kind == "f-wave":
        places = [_f_waves(test, others, context)]
    elif test.kind == "other" or not test.sites:
        places = []
    else:
        distal = _distal_site(test, others, context)
        places = [distal, *sorted(_segments(test, distal, context), key=lambda place: len(place.parts))]
    if context.age_years is None or context.age_years >= _ADULT_YEARS:
        return places
    child = Fact(why="the limits are for adults")
    return [
        replace(it, facts={key: child if fact.limit else fact for key, fact in it.facts.items()})
        for it in places
    ]


def opposite(test: Tested, others: Sequence[Tested], context: Context) -> int | None:
    """The same test on the other side."""

    def alike(it: Tested) -> tuple[object, ...]:
        site = _usual_name(it.sites[context.distal(it)]) if it.sites and it.kind != "f-wave" else None
        return it.kind, it.nerve, it.muscle, it.orthodromic, site

    if not (test.nerve and test.side) or test.kind == "other":
        return None
    sided = (i for i, it in enumerate(others) if it.side not in (None, test.side))
    return next((i for i in sided if alike(others[i]) == alike(test)), None)


def f_latency(test: Tested) -> Fact:
    if any(facts.doubted(site.doubted, "latency") for site in test.sites):
        return Fact(why=facts.IN_DOUBT)
    if (ms := test.f_latency_ms) is None:
        return Fact(why=facts.ABSENT)
    return Fact.around(ms, _F_MARGIN_MS, f"{ms:.1f} ms")


def _distal_site(test: Tested, others: Sequence[Tested], context: Context) -> Place:
    index, limits, sensory = context.distal(test), context.limits(test), test.kind == "sensory"
    site = test.sites[index]
    size = facts.amplitude(site, "amplitude" if sensory else "distal amplitude", micro=sensory)
    known = {"distal_amplitude": size}
    unfit = _unfit(test, site, limits)
    if least := limits.amplitude_at(context.age_years):
        words = f"lower limit {1000 * least:g} µV" if sensory else f"lower limit {least:g}"
        words += " at this age" * (least != limits.amplitude_mv)
        absent = site.measurements and site.measurements.absent  # which no technique makes normal
        known["amplitude_of_limit"] = (unfit if unfit and not absent else size).percent_of(least, words)
        known["distal_amplitude"] = replace(size, words=known["amplitude_of_limit"].words)
    if limits.latency_ms:
        ms = unfit or facts.latency(site, peak=sensory)
        known["latency_above_limit"] = facts.latency_above(ms, site, limits.latency_ms, limits.distance_mm)
    if site.measurements and not site.doubted:
        downward = site.measurements.starts_downward
        known["starts_downward"] = Fact.around(downward, 0, "the response starts downward")
    if (celsius := context.temperature_c) is not None:
        known["temperature"] = Fact.around(celsius, 0, f"limb temperature {celsius:g} °C")
    if (other := opposite(test, others, context)) is not None:
        theirs = others[other].sites[context.distal(others[other])]
        larger = facts.amplitude(theirs, "against", micro=sensory)
        if size.known and larger.low > 0:
            words = f"{size.words}, {larger.words} on the {others[other].side}"
            known["amplitude_of_other_side"] = Fact(
                100 * size.low / larger.high, 100 * size.high / larger.low, words
            )
    return Place((index,), site.name, known)


def _unfit(test: Tested, site: Stimulation, limits: Limits) -> Fact | None:
    """Where the technique is not the one that the limits of latency and amplitude were set with."""
    if test.orthodromic:
        return Fact(why="the limits are for antidromic responses")
    if limits.muscle and test.muscle and test.muscle.casefold() != limits.muscle.casefold():
        return Fact(why=f"the limits are for the muscle {limits.muscle}")
    if limits.site and site_named(site.name) not in _VAGUE and site_rank(site.name) != site_rank(limits.site):
        return Fact(why=f"the limits are for the {limits.site}")
    return None


def _segments(test: Tested, distal: Place, context: Context) -> Iterator[Place]:
    limits, reference = context.limits(test), distal.sites[0]
    # A site with no name is taken for the nerve's standard one, so that no entrapment goes unseen.
    standard = [name.casefold() for name in NERVES[test.nerve].sites] if test.nerve in NERVES else []
    names = [
        standard[i] if site_named(site.name) in _VAGUE and i < len(standard) else _usual_name(site)
        for i, site in enumerate(test.sites)
    ]
    for span in test.spans if test.kind == "motor" else ():
        near, far, parts = test.sites[span.distal], test.sites[span.proximal], _within(span, test.spans)
        known = distal.facts | facts.span_facts(span, near, far)
        site = limits.entrapment
        crossed = (
            site if site and names[span.distal] in site.below and names[span.proximal] in site.above else None
        )
        limit, where = limits.velocity_m_s, ""
        if crossed:
            limit, where = crossed.velocity_m_s, f" across {crossed.name}"
            if limit and span.distal == reference:  # it is mostly the ordinary stretch
                limit = min(limit, limits.velocity_m_s or limit)
        elif site and site.velocity_above_m_s and names[span.distal] in site.above:
            limit, where = site.velocity_above_m_s, f" above {site.name}"
        if limit and not parts:
            words = f"lower limit {limit:g}{where}"
            known["velocity_below_limit"] = facts.velocity(span, near, far).percent_of(
                limit, words, less=100, sign=-1
            )
        first = span.distal == reference and not parts
        yield Place(
            (span.distal, span.proximal),
            f"{near.name} to {far.name}",
            known,
            first,
            crossed.name if crossed else None,
            names[span.proximal],
            parts,
            limits.block_counts_once if span.distal == reference else None,
        )


def _within(span: Span, spans: Sequence[Span]) -> tuple[tuple[int, ...], ...]:
    inside = (
        it for it in spans if it is not span and span.distal <= it.distal < it.proximal <= span.proximal
    )
    return tuple((it.distal, it.proximal) for it in inside)


def _f_waves(test: Tested, others: Sequence[Tested], context: Context) -> Place:
    known = {"amplitude_of_limit": Fact(why="the distal amplitude is not known")}
    for motor in others:
        if (motor.kind, motor.nerve, motor.side) == ("motor", test.nerve, test.side) and motor.sites:
            size = _distal_site(motor, (), context).facts.get("amplitude_of_limit")
            known |= {"amplitude_of_limit": size} if size and size.known else {}
    if limit := context.limits(test).f_latency_ms:
        words = f"upper limit {limit:g}, not adjusted for height"
        known["f_latency_above_limit"] = f_latency(test).percent_of(limit, words, less=100)
    return Place((), "F waves", known)


def _usual_name(site: Stimulation) -> str:
    return (site_named(site.name) or site.name).casefold()
