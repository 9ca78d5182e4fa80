"""Finds every trace of a panel."""

from nervetrace.digitize._model import Page, Panel, Trace
from nervetrace.digitize._tracing.assemble import to_edges, to_trace
from nervetrace.digitize._tracing.beads import find_beads, find_links
from nervetrace.digitize._tracing.curve import centre, through
from nervetrace.digitize._tracing.landmarks import find_baseline, find_markers
from nervetrace.digitize._tracing.paths import after_artefact, thread
from nervetrace.digitize._tracing.sheet import read_sheet


def find_traces(page: Page, panel: Panel) -> list[Trace]:
    """The traces of a panel, from the top baseline to the bottom one. An empty grid has none."""
    sheet = read_sheet(page, panel)
    beads = find_beads(sheet)
    paths = thread(sheet, beads, find_links(sheet, beads))
    rough = [through(after_artefact(sheet, path)) for path in paths]
    curves = [centre(sheet, curve, [c for c in rough if c is not curve]) for curve in rough]
    curves.sort(key=lambda curve: find_baseline(sheet, curve))
    return [
        to_trace(sheet, to_edges(sheet, curve), [c for c in curves if c is not curve], markers)
        for curve, markers in zip(curves, find_markers(sheet, curves), strict=True)
    ]
