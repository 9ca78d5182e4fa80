"""Measures one nerve: its sites, then its pairs, then what they show."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from nervetrace.acquisition import signal_doubts
from nervetrace.analysis import (
    NERVES,
    Doubt,
    Finding,
    InputError,
    Origin,
    Span,
    Stimulation,
    compare,
    estimate_block,
    find,
    landweber,
    measure,
    site_named,
)
from nervetrace.study._model import Nerve
from nervetrace.study._results.checks import against_table, pair_doubts, polarity_doubts, site_doubts
from nervetrace.study._results.distances import Distances, distances_of
from nervetrace.study._results.model import NerveResult, PairResult, SiteResult
from nervetrace.study._results.responses import order_of, response_of

# An edit changes one site, so most pairs are as they were.
_estimate_block = lru_cache(maxsize=32)(estimate_block)
_landweber = lru_cache(maxsize=32)(landweber)


@lru_cache(maxsize=16)
def assess_nerve(nerve: Nerve, temperature_c: float | None, published: bool) -> NerveResult:
    measured = [_measure_site(nerve, index) for index in range(len(nerve.sites))]
    order = order_of(nerve)
    distances = distances_of(nerve, order, [site.latency_ms for site, _ in measured])
    sites = tuple(
        replace(site, distance_mm=distances.from_electrode(i)) for i, (site, _) in enumerate(measured)
    )
    usual = [(order[0], proximal) for proximal in order[1:]] + list(pairwise(order[1:]))
    pairs = tuple(
        _measure_pair(nerve, sites, pair, distances, published)
        for pair in (usual if nerve.pairs is None else nerve.pairs)
    )
    result = NerveResult(nerve, sites, order, pairs)
    doubts = [*nerve.doubts, *(nerve.panel.doubts if nerve.panel else ()), *_located(result, measured)]
    return replace(
        result,
        findings=_findings(result, temperature_c),
        doubts=tuple(dict.fromkeys(doubts)),
        notes=tuple(_notes(result)),
    )


def _measure_site(nerve: Nerve, index: int) -> tuple[SiteResult, list[Doubt]]:
    site = nerve.sites[index]
    name = site.name.value if site.name else f"Trace {index + 1}"
    doubts = [
        *(site.trace.doubts if site.trace else ()),
        *(site.recording.doubts() if site.recording else ()),
        *(signal_doubts(site.signal) if site.signal else ()),
    ]
    try:
        cmap = response_of(site, nerve.panel)
    except InputError as error:
        return SiteResult(name, None, None, False), doubts if site.recording else [
            Doubt("no-scale", "mv_scale", str(error)),
            *doubts,
        ]
    found = measure(cmap)
    calibrated = not site.recording or site.recording.calibrated
    result = SiteResult(name, cmap, found, calibrated, checks=against_table(site, nerve.panel, found))
    if found.absent and len(nerve.sites) == 1:
        doubts.append(
            Doubt("no-response", "signal", "There is no response. Check that the stimulus was given.")
        )
    return result, [*doubts, *site_doubts(result)]


def _measure_pair(
    nerve: Nerve, sites: tuple[SiteResult, ...], pair: tuple[int, int], distances: Distances, published: bool
) -> PairResult:
    near, far, length = sites[pair[0]], sites[pair[1]], distances.between(*pair)
    if not (near.cmap and far.cmap and near.measurements and far.measurements):
        return PairResult(*pair, length)
    if near.calibrated != far.calibrated:
        return PairResult(*pair, length)
    start_mm = near.distance_mm.value if near.distance_mm else None
    segment = compare(
        near.measurements, far.measurements, segment_mm=length.value if length else None, distal_mm=start_mm
    )
    result = PairResult(*pair, length, segment)
    result = replace(result, block=_estimate_block(near.cmap, far.cmap, segment_mm=result.measured_mm))
    if not published:
        return result
    name = nerve.name.value if nerve.name and nerve.name.value in NERVES else None
    ends_mm = (start_mm, start_mm + length.value) if start_mm and length else None
    return replace(
        result,
        landweber=_landweber(near.cmap, far.cmap, nerve=name if ends_mm else None, distances_mm=ends_mm),
    )


def _located(result: NerveResult, measured: list[tuple[SiteResult, list[Doubt]]]) -> Iterator[Doubt]:
    if not measured:
        yield Doubt("no-trace", "traces", "This panel has no trace. Add one, or delete the panel.")
    if not any(site.recording for site in result.nerve.sites):  # a recording doubts its own polarity
        yield from polarity_doubts([result.sites[index] for index in result.order])
    yield from _named([(site.name, doubts) for site, doubts in measured])
    yield from _named([(result.pair_name(p), [*pair_doubts(p), *p.block.doubts]) for p in result.pairs])


def _named(owners: list[tuple[str, list[Doubt]]]) -> Iterator[Doubt]:
    """Each doubt once, after the names of those that it concerns. A scale that all lack needs no names."""
    for doubt in dict.fromkeys(doubt for _, doubts in owners for doubt in doubts):
        names = [name for name, doubts in owners if doubt in doubts]
        general = doubt.about in ("mv_scale", "ms_scale", "kind") and len(names) == len(owners)
        yield doubt if general or doubt.about == "kind" else _prefixed(names, doubt)


def _prefixed(names: Iterable[str], doubt: Doubt) -> Doubt:
    return replace(doubt, message=f"{', '.join(names)}: {doubt.message}")


def _notes(result: NerveResult) -> Iterator[str]:
    if result.simulated:
        yield "These responses are simulated. They come from no patient."
    if len(result.sites) == 1:
        yield "Block needs two stimulation sites, and there is one."
    if any(pair.length_mm and pair.length_mm.origin is Origin.ASSUMED for pair in result.pairs):
        yield "Standard distances are assumed, so velocities are rough. Block does not depend on them."
    for pair in result.pairs:
        published = pair.landweber.notes if pair.landweber else ()
        yield from (f"{result.pair_name(pair)}: {note}" for note in (*pair.block.notes, *published))


def _findings(result: NerveResult, temperature_c: float | None) -> tuple[Finding, ...]:
    sites = [result.sites[index] for index in result.order]
    stimulations = [
        Stimulation(
            (site_named(site.name) or "").capitalize() or site.name, site.measurements, site.distance_mm
        )
        for site in sites
        if site.measurements and site.calibrated
    ]
    if not sites or len(stimulations) < len(sites):
        return ()
    place = result.order.index
    spans = [Span(place(p.distal), place(p.proximal), p.length_mm, p.block) for p in result.pairs]
    name = result.nerve.name.value if result.nerve.name else None
    findings = find(name, stimulations, spans, temperature_c=temperature_c)
    return tuple(replace(found, sites=tuple(result.order[at] for at in found.sites)) for found in findings)
