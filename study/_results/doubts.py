"""Gathers all that is doubted of a test, stored or derived, and says where each doubt lies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nervetrace.acquisition import signal_doubts
from nervetrace.analysis import Doubt, Origin, Point
from nervetrace.digitize import missing_calibration, to_px
from nervetrace.study._results.checks import (
    f_wave_doubts,
    pair_doubts,
    polarity_doubts,
    site_doubts,
    tail_doubts,
)
from nervetrace.study._results.model import OpenDoubt, TestResult
from nervetrace.study._results.printed import confirms, conflicts

_NO_TRACE = Doubt("no-trace", "traces", "This panel has no trace. Add one, or delete the panel.")
_OF_BOTH_AXES = {  # the first code of two then speaks for both
    ("no-height", "no-width"): "The size of a division is not known. Measure it on the grid or the scale bar "
    "in the viewer.",
    ("no-mv-scale", "no-ms-scale"): "The scales in mV/div and ms/div are not known. Set them in the viewer, "
    "or pass --mv-per-div and --ms-per-div.",
}
_OF_ALL_ALIKE = (
    "mv_scale",
    "ms_scale",
    "division",
    "split",
    "kind",
)  # need no names where all sites have them

Owners = list[tuple[str, tuple[int, ...], list[Doubt]]]  # a site or a pair: its name, its sites, its doubts


def open_doubts(result: TestResult) -> tuple[OpenDoubt, ...]:
    test, panel = result.test, result.test.panel
    stored = [*test.doubts, *(panel.doubts if panel else ())]
    if test.kind == "other":  # nothing is measured, so only that it should have been can matter
        kept = [it for it in stored if it.about == "panels" or (it.about == "kind" and it in test.doubts)]
        return tuple(_placed(result, OpenDoubt(**vars(doubt))) for doubt in kept)
    if test.kind == "motor" and not any(site.recording for site in test.sites):  # a recording doubts its own
        stored += polarity_doubts([result.sites[index] for index in result.order])
    if test.kind == "f-wave":
        stored += f_wave_doubts(result)
    doubts = [
        *(OpenDoubt(**vars(doubt)) for doubt in [*stored, *[_NO_TRACE] * (not test.sites)]),
        *_named(
            [(site.name, (index,), list(_of_site(result, index))) for index, site in enumerate(result.sites)]
        ),
        *_named(
            [
                (
                    result.pair_name(pair),
                    (pair.distal, pair.proximal),
                    list(pair_doubts(result, pair)),
                )
                for pair in result.pairs
            ]
        ),
    ]
    return tuple(dict.fromkeys(_placed(result, doubt) for doubt in doubts))


def _of_site(result: TestResult, index: int) -> Iterator[Doubt]:
    site, measured, panel = result.test.sites[index], result.sites[index], result.test.panel
    missing = list(missing_calibration(panel, site.trace)) if panel and site.trace else []
    yield from _in_brief(missing)
    if measured.fault and not (missing or site.recording):
        yield measured.fault
    settled = {"hidden-peak"} if confirms(measured, "amplitude_mv") else set()
    yield from (it for it in (site.trace.doubts if site.trace else ()) if it.code not in settled)
    if (
        site.recording
    ):  # a series of F waves, or an average of small responses, is not meant to grow or repeat
        yield from (
            it for it in site.recording.doubts() if measured.kind == "motor" or it.code != "poor-recording"
        )
    yield from signal_doubts(site.signal) if site.signal else ()
    yield from conflicts(result, measured)
    yield from site_doubts(result, measured)
    if site.trace and site.trace.baseline_px.origin is not Origin.SET:
        yield from tail_doubts(measured)


def _in_brief(missing: list[Doubt]) -> list[Doubt]:
    """A plot with no scale at all is asked for each thing once, and not for each axis."""
    doubts = {doubt.code: doubt for doubt in missing}
    if doubts.keys() >= {"no-mv-scale", "no-ms-scale"}:
        for (first, second), message in _OF_BOTH_AXES.items():
            if doubts.keys() >= {first, second}:
                del doubts[second]
                doubts[first] = replace(doubts[first], message=message)
    return list(doubts.values())


def _named(owners: Owners) -> Iterator[OpenDoubt]:
    """Each doubt once, after the names of those that it concerns."""
    for doubt in dict.fromkeys(doubt for *_, doubts in owners for doubt in doubts):
        its = [(name, sites) for name, sites, doubts in owners if doubt in doubts]
        if doubt.about in _OF_ALL_ALIKE and len(its) == len(owners) and len(its[0][1]) == 1:
            yield OpenDoubt(**vars(doubt))
        else:
            message = f"{', '.join(name for name, _ in its)}: {doubt.message}"
            sites = tuple(dict.fromkeys(site for _, sites in its for site in sites))
            yield OpenDoubt(doubt.code, doubt.about, message, doubt.place_px, sites=sites)


def _placed(result: TestResult, doubt: OpenDoubt) -> OpenDoubt:
    """One that names no place lies at its marker, or else on its traces, or else on its panel."""
    panel = result.test.panel
    if panel is None or doubt.place_px:
        return doubt
    traces = {index: trace for index in doubt.sites if (trace := result.test.sites[index].trace)}
    place: list[Point] = list(panel.mapping.corners_px)
    if traces:
        points = panel.mapping.to_div(np.vstack([trace.path_px for trace in traces.values()]))
        (top, left), (bottom, right) = points.min(axis=0), points.max(axis=0)
        place = panel.mapping.to_px([(top, left), (top, right), (bottom, right), (bottom, left)]).tolist()
    if len(traces) == 1:
        ((index, trace),) = traces.items()
        cmap, found = result.sites[index].cmap, result.sites[index].measurements
        if cmap and found and (ms := getattr(found.markers, f"{doubt.about}_ms", None)) is not None:
            place = [to_px(panel, trace, ms, np.interp(ms, cmap.time_ms, cmap.mv)).tolist()]
    return replace(doubt, place_px=tuple((row, column) for row, column in place))
