"""Measures one test: its sites, then its pairs, and then what is doubtful."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from nervetrace.analysis import (
    NERVES,
    Cmap,
    Doubt,
    FWaves,
    InputError,
    Kind,
    Markers,
    Measurements,
    Origin,
    compare,
    estimate_block,
    landweber,
    measure,
    measure_f_waves,
    measure_sensory,
)
from nervetrace.digitize import Panel
from nervetrace.study._model import Site, Test
from nervetrace.study._results.checks import marker_fault
from nervetrace.study._results.distances import Distances, distances_of
from nervetrace.study._results.doubts import open_doubts
from nervetrace.study._results.model import PairResult, SiteResult, TestResult
from nervetrace.study._results.printed import checks_of, f_latency_check, printed_measurements
from nervetrace.study._results.responses import order_of, response_of, split_ms, timed_response

_RIPPLE_DIV = 0.25
_F_AGREES_MS = 0.7
_F_FOOT_MS = 2.5  # what starts still earlier than a printed marker is no F wave

# An edit changes one site, so most pairs are as they were.
_estimate_block = lru_cache(maxsize=32)(estimate_block)
_landweber = lru_cache(maxsize=32)(landweber)
_MEASURE: dict[Kind, Callable[[Cmap], Measurements]] = {"motor": measure, "sensory": measure_sensory}


@lru_cache(maxsize=128)  # a whole examination, with and without the published method
def assess_test(test: Test, published: bool, accepted: bool) -> TestResult:
    result = _measured(test, published)
    return replace(result, doubts=() if accepted else open_doubts(result), notes=tuple(_notes(result)))


@lru_cache(maxsize=64)
def _measured(test: Test, published: bool) -> TestResult:
    sites, order = tuple(_measure_site(test, index) for index in range(len(test.sites))), order_of(test)
    if test.kind == "other":
        return TestResult(test, sites, order)
    distances = distances_of(test, order, [site.latency_ms for site in sites])
    sites = tuple(replace(site, distance_mm=distances.from_electrode(i)) for i, site in enumerate(sites))
    if test.kind == "f-wave":
        return _with_f_waves(TestResult(test, sites, order))
    if test.kind == "sensory":
        return TestResult(test, tuple(_with_velocity(test, sites, i) for i in range(len(sites))), order)
    usual = [(order[0], proximal) for proximal in order[1:]] + list(pairwise(order[1:]))
    chosen = usual if test.pairs is None else test.pairs
    pairs = tuple(_measure_pair(test, sites, pair, distances, published) for pair in chosen)
    return TestResult(test, sites, order, pairs)


def _measure_site(test: Test, index: int) -> SiteResult:
    site = test.sites[index]
    result = SiteResult(site.name.value if site.name else f"Trace {index + 1}", test.kind)
    if test.kind == "other":
        return result
    if not site.has_response:
        found, known = printed_measurements(site.printed, test.kind), site.printed.amplitude_mv is not None
        return replace(result, measurements=found, calibrated=known, from_table=True)
    try:
        result = _with_measurements(result, site, test.panel)
    except InputError as error:
        return replace(result, fault=Doubt("unmeasured", "ms_scale" if site.trace else "signal", str(error)))
    if test.kind == "f-wave":
        return result
    if marker_fault(result):  # a printed marker that is not where its name says is some other mark
        kept = {name: it for name, it in site.markers.items() if name == "onset" or it.origin is Origin.SET}
        result = _with_measurements(result, replace(site, markers=kept), test.panel)
    result = _absent_as_printed(result, site, test.panel)
    result = replace(result, checks=checks_of(test, index, result))
    onset = site.markers.get("onset")
    if onset and onset.origin is Origin.READ and not all(check.agrees for check in result.checks):
        # What the table contradicts may be a cross of the grid, if the wave itself starts as printed.
        others = {name: it for name, it in site.markers.items() if it is not onset}
        unmarked = _with_measurements(result, replace(site, markers=others), test.panel)
        checks = checks_of(test, index, unmarked)
        if all(check.agrees for check in checks):
            return replace(unmarked, checks=checks)
    return result


def _absent_as_printed(result: SiteResult, site: Site, panel: Panel | None) -> SiteResult:
    """Where the report prints "no response", a ripple that no person has marked is none."""
    gain, found = site.trace and panel and (site.trace.mv_scale or panel.mv_scale), result.measurements
    if not (gain and found and site.printed.amplitude_mv == 0) or any(
        it.origin is Origin.SET for it in site.markers.values()
    ):
        return result
    if found.absent or found.amplitude_mv > _RIPPLE_DIV * gain.per_div:
        return result
    return replace(
        result,
        measurements=Measurements(
            baseline_mv=found.baseline_mv, margins=replace(found.margins, amplitude_mv=found.amplitude_mv)
        ),
    )


def _with_measurements(result: SiteResult, site: Site, panel: Panel | None) -> SiteResult:
    timed = timed_response(site, panel)
    cmap = timed or response_of(site, panel)
    found = Measurements() if result.kind == "f-wave" else _MEASURE[result.kind](cmap)
    calibrated = not timed and (not site.recording or site.recording.calibrated)
    return replace(result, cmap=None if timed else cmap, measurements=found, calibrated=calibrated)


def _with_velocity(test: Test, sites: tuple[SiteResult, ...], index: int) -> SiteResult:
    """Over its segment where one is given, or else from the electrode, as no junction delays it."""
    site, result = test.sites[index], sites[index]
    mm, ms = result.distance_mm.value if result.distance_mm else None, result.latency_ms
    segment_mm = (
        site.segment_mm.value if site.segment_mm else None if site.distance_mm else site.printed.segment_mm
    )
    if index and segment_mm and ms and (before_ms := sites[index - 1].latency_ms):
        mm, ms = segment_mm, ms - before_ms
    if mm and ms and ms > 0:
        return replace(result, velocity_m_s=mm / ms)
    return replace(result, velocity_m_s=site.printed.velocity_m_s if result.from_table else None)


def _with_f_waves(result: TestResult) -> TestResult:
    """Each trace is one sweep, and a recording has many. A site's latency is the shortest of its own."""
    test, sites = result.test, list(result.sites)
    swept = [index for index, site in enumerate(sites) if site.measurements and not site.from_table]
    if not swept:
        return replace(
            result, f_latency_ms=min(filter(None, (site.latency_ms for site in sites)), default=None)
        )
    owners, sweeps = zip(*((i, it) for i in swept for it in _sweeps(test.sites[i], test.panel)), strict=True)
    found = measure_f_waves(sweeps, split_ms=split_ms(test.sites[swept[0]], test.panel))
    found = _no_earlier_than_printed(found, [test.sites[index] for index in owners])
    for index in swept:
        own = [ms for owner, ms in zip(owners, found.latencies_ms, strict=True) if owner == index and ms]
        onset = Markers(onset_ms=min(own, default=None))
        sites[index] = replace(sites[index], measurements=Measurements(markers=onset))
    if check := f_latency_check(test, found.latency_ms):
        first = min(swept, key=lambda index: sites[index].latency_ms or math.inf)
        sites[first] = replace(sites[first], checks=(check,))
    return replace(result, sites=tuple(sites), f_latency_ms=found.latency_ms, f_waves=found)


def _no_earlier_than_printed(found: FWaves, sites: list[Site]) -> FWaves:
    """A printed marker, or else a table that some sweep bears out, says where the first F wave starts."""
    origins = [marker.origin if (marker := site.markers.get("onset")) else None for site in sites]
    pairs = list(zip(found.latencies_ms, origins, strict=True))
    first = min((ms for ms, origin in pairs if ms and origin is Origin.READ), default=0)
    printed = min(filter(None, (site.printed.f_latency_ms for site in sites)), default=0)
    early = sum(ms <= printed - _F_AGREES_MS for ms, _ in pairs if ms)  # several contradict the table
    if not first and early <= 1 and any(ms and abs(ms - printed) < _F_AGREES_MS for ms, _ in pairs):
        return FWaves(tuple(ms if by or (ms and ms > printed - _F_AGREES_MS) else None for ms, by in pairs))
    kept = [ms if origin or (ms and ms > first - _F_FOOT_MS) else None for ms, origin in pairs]
    return FWaves(tuple(ms and (ms if by else max(ms, first)) for ms, by in zip(kept, origins, strict=True)))


def _sweeps(site: Site, panel: Panel | None) -> list[Cmap]:
    if site.recording and "onset" not in site.markers:
        return [site.recording.response(sweep) for sweep in site.recording.accepted]
    return [timed_response(site, panel) or response_of(site, panel)]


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


def _notes(result: TestResult) -> Iterator[str]:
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
