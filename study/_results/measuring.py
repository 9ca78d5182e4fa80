"""Measures one test: its sites, then its pairs, then what is doubtful, and then what they show."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from nervetrace.analysis import NERVES, Doubt, InputError, Origin, compare, estimate_block, landweber, measure
from nervetrace.study._model import Subject, Test
from nervetrace.study._results.checks import against_table
from nervetrace.study._results.distances import Distances, distances_of
from nervetrace.study._results.doubts import open_doubts
from nervetrace.study._results.findings import findings_of
from nervetrace.study._results.model import PairResult, SiteResult, TestResult
from nervetrace.study._results.responses import order_of, printed_measurements, response_of, timed_response

# An edit changes one site, so most pairs are as they were.
_estimate_block = lru_cache(maxsize=32)(estimate_block)
_landweber = lru_cache(maxsize=32)(landweber)


@lru_cache(maxsize=128)  # a whole examination, with and without the published method
def assess_test(
    test: Test, subject: Subject, temperature_c: float | None, published: bool, accepted: bool
) -> TestResult:
    result = _measured(test, published)
    if not accepted:
        result = replace(result, doubts=open_doubts(result))
    findings, withheld = findings_of(result, subject, temperature_c)
    return replace(result, findings=findings, notes=tuple(_notes(result, withheld)))


@lru_cache(maxsize=64)
def _measured(test: Test, published: bool) -> TestResult:
    sites = tuple(_measure_site(test, index) for index in range(len(test.sites)))
    order = order_of(test)
    if test.kind == "other":
        return TestResult(test, sites, order)
    distances = distances_of(test, order, [site.latency_ms for site in sites])
    sites = tuple(replace(site, distance_mm=distances.from_electrode(i)) for i, site in enumerate(sites))
    if test.kind == "f-wave":
        printed = [site.printed.f_latency_ms for site in test.sites if not site.has_response]
        return TestResult(test, sites, order, f_latency_ms=min(filter(None, printed), default=None))
    usual = [(order[0], proximal) for proximal in order[1:]] + list(pairwise(order[1:]))
    chosen = () if test.kind != "motor" else usual if test.pairs is None else test.pairs
    return TestResult(
        test, sites, order, tuple(_measure_pair(test, sites, it, distances, published) for it in chosen)
    )


def _measure_site(test: Test, index: int) -> SiteResult:
    site = test.sites[index]
    name = site.name.value if site.name else f"Trace {index + 1}"
    if test.kind == "other":
        return SiteResult(name)
    if not site.has_response:
        found = printed_measurements(site.printed)
        return SiteResult(name, None, found, site.printed.amplitude_mv is not None, from_table=True)
    try:
        if timed := timed_response(site, test.panel):
            result = SiteResult(name, None, measure(timed))
        else:
            cmap = response_of(site, test.panel)
            result = SiteResult(name, cmap, measure(cmap), not site.recording or site.recording.calibrated)
    except InputError as error:
        return SiteResult(name, fault=Doubt("unmeasured", "ms_scale" if site.trace else "signal", str(error)))
    return replace(result, checks=against_table(site, test.panel, result))


def _measure_pair(
    test: Test, sites: tuple[SiteResult, ...], pair: tuple[int, int], distances: Distances, published: bool
) -> PairResult:
    near, far, length = sites[pair[0]], sites[pair[1]], distances.between(*pair)
    if not (near.measurements and far.measurements):
        return PairResult(*pair, length)
    start_mm = near.distance_mm.value if near.distance_mm else None
    segment = compare(
        near.measurements, far.measurements, segment_mm=length.value if length else None, distal_mm=start_mm
    )
    if not (near.cmap and far.cmap and near.calibrated == far.calibrated):
        drop = segment.amplitude_drop_percent if near.calibrated and far.calibrated else None
        lost = {"area_drop_percent": None, "negative_area_drop_percent": None, "amplitude_drop_percent": drop}
        return PairResult(*pair, length, replace(segment, **lost))
    result = PairResult(*pair, length, segment)
    result = replace(result, block=_estimate_block(near.cmap, far.cmap, segment_mm=result.measured_mm))
    if not published:
        return result
    name = test.nerve.value if test.nerve and test.nerve.value in NERVES else None
    ends_mm = (start_mm, start_mm + length.value) if start_mm and length else None
    return replace(
        result,
        landweber=_landweber(near.cmap, far.cmap, nerve=name if ends_mm else None, distances_mm=ends_mm),
    )


def _notes(result: TestResult, withheld: int) -> Iterator[str]:
    if result.test.kind == "other":
        yield "This is kept as a picture, and is not measured."
    if result.simulated:
        yield "These responses are simulated. They come from no patient."
    if printed := [site.name for site in result.sites if site.from_table]:
        yield f"{', '.join(printed)}: the values are those that the report prints, as it shows no trace."
    if len(result.sites) == 1 and result.test.kind == "motor":
        yield "Block needs two stimulation sites, and there is one."
    if any(pair.length_mm and pair.length_mm.origin is Origin.ASSUMED for pair in result.pairs):
        yield "Standard distances are assumed, so velocities are rough. Block does not depend on them."
    for pair in result.pairs:
        published = pair.landweber.notes if pair.landweber else ()
        yield from (f"{result.pair_name(pair)}: {note}" for note in (*pair.block.notes, *published))
    if withheld:
        yield "Findings that rest on a value in doubt are withheld until that doubt is settled."
