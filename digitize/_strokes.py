"""Takes a panel's frame, traces and markers exactly from the strokes of a vector PDF."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._mapping import as_box
from nervetrace.digitize._model import Page, Panel, Trace
from nervetrace.digitize._tracing.assemble import to_edges, to_trace
from nervetrace.digitize._tracing.curve import STEP, Curve
from nervetrace.digitize._tracing.landmarks import find_markers, top_to_bottom
from nervetrace.digitize._tracing.sheet import Sheet, read_sheet

_SNAP_PX = 1.5  # a rendering moves a thin line by less than this
_JOINED_PX = 0.05
_SHORTEST = 0.4  # share of the panel's width that a trace spans
_ARTEFACT = 0.08  # share of the width within which the stimulus artefact dies away
_LEVEL = 0.15  # slope
_MARKER = 0.06  # share of the width that a marker's strokes stay within


def on_strokes(page: Page, panel: Panel) -> Panel:
    """Put the frame's corners exactly where the PDF has them."""
    if not page.strokes_px:
        return panel
    points = np.concatenate(page.strokes_px)
    distances = np.linalg.norm(points - np.array(panel.mapping.corners_px)[:, None], axis=-1)
    if distances.min(axis=1).max() > _SNAP_PX:
        return panel
    corners = as_box(points[distances.argmin(axis=1)])
    return replace(panel, mapping=replace(panel.mapping, corners_px=corners, curl=()))


def exact_traces(page: Page, panel: Panel, traced: list[Trace]) -> list[Trace]:
    """The panel's traces as the PDF draws them. Those `traced` in the ink stand if it draws fewer."""
    if not page.strokes_px:
        return traced
    sheet = read_sheet(page, panel)
    strokes = [sheet.flat.from_page(stroke) for stroke in _joined(page.strokes_px)]
    curves = [curve for stroke in strokes for part in _sweeps(stroke) if (curve := _curve(sheet, part))]
    curves = [curves[index] for index in top_to_bottom(sheet, curves)]
    small = [stroke for stroke in strokes if np.ptp(stroke, axis=0).max() < _MARKER * sheet.width]
    axes = np.array([(stroke[:, 1].min() + stroke[:, 1].max()) / 2 for stroke in small])
    traces = []
    for curve, markers in zip(curves, find_markers(sheet, curves) if curves else (), strict=True):
        snapped = {name: _snapped(x, axes) for name, x in markers.items()}
        trace = to_trace(sheet, to_edges(sheet, curve), [], snapped)
        if trace.bridged.mean() < 0.5:  # otherwise it is white, or painted over
            certain = np.where(trace.clipped, trace.confidence, 1.0)
            traces.append(replace(trace, confidence=certain, doubts=(), uncertainty_div=0.0))
    if not traces or len(traces) < len(traced):
        return traced
    # Exact strokes settle where the traces run, but not the kind of study or its time zero.
    kinds = tuple(
        doubt
        for trace in traced
        for doubt in trace.doubts
        if doubt.about in ("kind", "mv_scale", "time_zero")
    )
    return [replace(traces[0], doubts=kinds), *traces[1:]]


def _joined(strokes: Sequence[Floats]) -> Iterator[Floats]:
    """Printer drivers often draw a curve as many pieces, each from where the last one ended."""
    pieces = [strokes[0]]
    for stroke in strokes[1:]:
        if np.abs(stroke[0] - pieces[-1][-1]).max() > _JOINED_PX:
            yield np.concatenate(pieces)
            pieces = []
        pieces.append(stroke)
    yield np.concatenate(pieces)


def _sweeps(stroke: Floats) -> list[Floats]:
    """Its stretches that run from left to right."""
    if stroke[-1, 1] < stroke[0, 1]:
        stroke = stroke[::-1]
    return np.split(stroke, np.flatnonzero(np.diff(stroke[:, 1]) < -STEP) + 1)


def _curve(sheet: Sheet, points: Floats) -> Curve | None:
    y, x = points[:, 0], np.maximum.accumulate(points[:, 1])
    first, last = max(x[0], sheet.left), min(x[-1], sheet.right)
    if last - first < _SHORTEST * sheet.width or not sheet.top < np.median(y) < sheet.bottom:
        return None
    is_ruled = np.abs(np.diff(points, axis=0)).min(axis=1) < STEP / 2
    if len(points) < 10 and is_ruled.all():  # a grid line, or two sides of a box
        return None
    even = np.arange(first, last, STEP)
    curve = Curve(even, np.clip(np.interp(even, x, y), sheet.top, sheet.bottom))
    if np.ptp(curve.y) < _JOINED_PX and np.abs(sheet.grid_rows - curve.y[0]).min(initial=np.inf) < _SNAP_PX:
        return None
    run = max(round(0.01 * sheet.width / STEP), 2)
    resting = np.convolve(np.abs(curve.slope) < _LEVEL, np.ones(run), "valid") == run
    start = int(resting[: round(_ARTEFACT * sheet.width / STEP)].argmax())
    return Curve(curve.x[start:], curve.y[start:])


def _snapped(x: float, axes: Floats) -> float:
    near = axes[np.abs(axes - x) < _SNAP_PX]
    return float(near[np.abs(near - x).argmin()]) if near.size else x
