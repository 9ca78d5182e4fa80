"""Finds every trace of a panel."""

from dataclasses import replace

from nervetrace.digitize._model import Page, Panel, Trace
from nervetrace.digitize._traces.assemble import to_edges, to_trace
from nervetrace.digitize._traces.crossings import untangle
from nervetrace.digitize._traces.curve import Curve, centre, through
from nervetrace.digitize._traces.doubts import meeting_doubts, panel_doubts, trace_doubts
from nervetrace.digitize._traces.exact import exact_curves, exact_markers
from nervetrace.digitize._traces.landmarks import find_markers, top_to_bottom
from nervetrace.digitize._traces.paths import MOST_TRACES, find_paths
from nervetrace.digitize._traces.rasters import across_split, f_onsets
from nervetrace.digitize._traces.stimulus import with_split, with_time_zero
from nervetrace.digitize._traces.tracing import read_tracing


def find_traces(page: Page, panel: Panel) -> list[Trace]:
    """The traces of a panel, from the top baseline to the bottom one. An empty grid has none."""
    return trace_panel(page, panel)[1]


def trace_panel(page: Page, panel: Panel) -> tuple[Panel, list[Trace]]:
    """Also gives the panel with what its traces show: time zero, a split of the gain, and doubts."""
    tracing = read_tracing(page, panel)
    threading = find_paths(tracing)
    timed = with_time_zero(tracing, panel, [through(path) for path in threading.paths])
    if timed.time_zero_px != panel.time_zero_px:
        return trace_panel(page, timed)
    panel = with_split(tracing, timed)
    is_raster = len(threading.paths) > MOST_TRACES
    paths, unsure = untangle(tracing, threading.paths)
    curves = [through(path) for path in paths]
    if is_raster and panel.split:
        curves = across_split(tracing, tracing.flat.from_page(panel.split.at_px)[1]) or curves
    exact = exact_curves(page, tracing, at_least=len(curves))
    curves = exact or [centre(tracing, it, _without(curves, it) * (not is_raster)) for it in curves]
    markers = (f_onsets if is_raster else find_markers)(tracing, curves)
    markers = exact_markers(page, tracing, markers) if exact else markers
    meetings = [] if exact or is_raster else list(meeting_doubts(tracing, curves))

    traces = []
    for index in top_to_bottom(tracing, curves):
        curve, others = curves[index], [] if exact or is_raster else _without(curves, curves[index])
        trace = to_trace(tracing, to_edges(tracing, curve), others, markers[index])
        if not is_raster:
            doubts = [*trace_doubts(tracing, trace, () if exact else unsure[index])]
            trace = replace(trace, doubts=(*doubts, *(doubt for its, doubt in meetings if its is curve)))
        traces.append(replace(trace, uncertainty_div=0.0) if exact else trace)
    whole = () if exact or is_raster else tuple(panel_doubts(tracing, threading))
    return replace(panel, doubts=panel.doubts + whole), traces


def _without(curves: list[Curve], curve: Curve) -> list[Curve]:
    return [other for other in curves if other is not curve]
