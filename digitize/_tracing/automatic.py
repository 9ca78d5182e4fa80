"""Finds every trace of a panel."""

from dataclasses import replace

from nervetrace.digitize._model import Page, Panel, Trace
from nervetrace.digitize._tracing.assemble import to_edges, to_trace
from nervetrace.digitize._tracing.crossings import untangle
from nervetrace.digitize._tracing.curve import Curve, centre, through
from nervetrace.digitize._tracing.doubts import panel_doubts, trace_doubts
from nervetrace.digitize._tracing.landmarks import find_markers, top_to_bottom
from nervetrace.digitize._tracing.paths import MOST_TRACES, find_paths
from nervetrace.digitize._tracing.sheet import read_sheet


def find_traces(page: Page, panel: Panel) -> list[Trace]:
    """The traces of a panel, from the top baseline to the bottom one. An empty grid has none.

    Doubts about the panel as a whole are those of its first trace.
    """
    sheet = read_sheet(page, panel)
    threading = find_paths(sheet)
    paths, unsure = untangle(sheet, threading.paths)
    rough = [through(path) for path in paths]
    curves = [centre(sheet, curve, _without(rough, curve)) for curve in rough]
    markers = find_markers(sheet, curves)

    traces: list[Trace] = []
    for index in top_to_bottom(sheet, curves):
        curve = curves[index]
        trace = to_trace(sheet, to_edges(sheet, curve), _without(curves, curve), markers[index])
        doubts = [] if traces else list(panel_doubts(sheet, threading, curves))
        if len(curves) <= MOST_TRACES:
            doubts += trace_doubts(sheet, trace, unsure[index])
        traces.append(replace(trace, doubts=tuple(doubts)))
    return traces


def _without(curves: list[Curve], curve: Curve) -> list[Curve]:
    return [other for other in curves if other is not curve]
