"""Applies the clinical rules to the whole examination. No finding rests on a value that is in doubt."""

import re
from dataclasses import replace
from functools import lru_cache

from nervetrace.analysis import About, Conclusion, Judged, Span, Stimulation, Tested, judge, site_named
from nervetrace.study._results.model import TestResult

# These say nothing against either response.
_OF_PAIRS = ("unsure-block", "unlike-responses", "no-block")
_ORTHODROMIC = re.compile(r"\borth?o|順行", re.IGNORECASE)


@lru_cache(maxsize=16)
def with_findings(
    results: tuple[TestResult, ...], age_years: float | None, temperature_c: float | None
) -> tuple[tuple[TestResult, ...], Conclusion]:
    judged, conclusion = judge(list(map(_tested, results)), age_years=age_years, temperature_c=temperature_c)
    return tuple(map(_judged, results, judged)), conclusion


def _tested(result: TestResult) -> Tested:
    def doubted(*sites: int) -> frozenset[About]:
        return frozenset(
            doubt.about
            for doubt in result.doubts
            if set(sites) <= set(doubt.sites or sites) and (doubt.code in _OF_PAIRS) == (len(sites) == 2)
        )

    def stimulation(index: int) -> Stimulation:
        site = result.sites[index]
        name = (site_named(site.name) or "").capitalize() or site.name
        return Stimulation(name, site.measurements, site.distance_mm, site.calibrated, doubted(index))

    test, place = result.test, result.order.index
    sites = tuple(map(stimulation, result.order))
    nerve, side, muscle = (it.value if it else None for it in (test.nerve, test.side, test.muscle))
    from_finger = any(site_named(site.name) == "finger" for site in sites)
    return Tested(
        kind=test.kind,
        nerve=nerve,
        side=side,
        muscle=muscle,
        orthodromic=test.kind == "sensory" and (from_finger or bool(_ORTHODROMIC.search(test.title or ""))),
        sites=sites,
        spans=tuple(
            Span(
                place(it.distal), place(it.proximal), it.length_mm, it.block, doubted(it.distal, it.proximal)
            )
            for it in result.pairs
        ),
        f_latency_ms=result.f_latency_ms,
    )


def _judged(result: TestResult, judged: Judged) -> TestResult:
    """With each site by its index in the test, where the rules count from the distal one."""

    def own(places: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(result.order[place] for place in places)

    return replace(
        result,
        findings=tuple(replace(it, sites=own(it.sites)) for it in judged.findings),
        limits=tuple(replace(it, sites=own(it.sites)) for it in judged.limits),
        notes=(*result.notes, *judged.notes),
    )
