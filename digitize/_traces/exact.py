"""Takes a panel's frame, traces and markers exactly from the strokes of a vector PDF."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nervetrace.analysis import Floats, MarkerName
from nervetrace.digitize._mapping import as_box
from nervetrace.digitize._model import Page, Panel
from nervetrace.digitize._traces.curve import STEP, Curve
from nervetrace.digitize._traces.tracing import Tracing, sample

_SNAP_PX = 1.5  # a rendering moves a thin line by less than this
_JOINED_PX = 0.05
_SHORTEST = 0.25  # share of the panel's width that a trace spans
_ARTEFACT = 0.08  # share of the width within which the stimulus artefact dies away
_MARKER = 0.06  # share of the width that a marker's strokes stay within
_LEVEL = 0.15  # slope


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


def exact_curves(page: Page, tracing: Tracing, at_least: int) -> list[Curve]:
    """The panel's traces as the PDF draws them, or none if it draws fewer than the ink shows."""
    if not page.strokes_px:
        return []
    strokes = [tracing.flat.from_page(stroke) for stroke in _joined(page.strokes_px) if len(stroke) > 4]
    curves = [curve for stroke in strokes for part in _sweeps(stroke) if (curve := _curve(tracing, part))]
    # What is no trace ink is a rule, or white, or painted over.
    curves = [curve for curve in curves if np.mean(sample(tracing.drawn, curve.y, curve.x) > 0.3) > 0.5]
    whole = [curve for curve in curves if curve.x[0] < tracing.left + 2 * _ARTEFACT * tracing.width]
    return curves if len(curves) == len(whole) >= at_least else []


def exact_markers(
    page: Page, tracing: Tracing, markers: list[dict[MarkerName, float]]
) -> list[dict[MarkerName, float]]:
    """Move each marker onto the middle of the small stroke that draws it."""
    first, last = np.quantile(tracing.flat.mapping.corners_px, [0, 1], axis=0)
    near = [it for it in page.strokes_px if len(it) < 20 and np.all((first < it[0]) & (it[0] < last))]
    xs = [tracing.flat.from_page(stroke)[:, 1] for stroke in near]
    middles = np.array(
        [(x.min() + x.max()) / 2 for x in xs if np.ptp(x) < _MARKER * tracing.width] + [np.inf]
    )

    def snapped(x: float) -> float:
        nearest = float(middles[np.abs(middles - x).argmin()])
        return nearest if abs(nearest - x) < _SNAP_PX else x

    return [{name: snapped(x) for name, x in its.items()} for its in markers]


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


def _curve(tracing: Tracing, points: Floats) -> Curve | None:
    y, x = points[:, 0], np.maximum.accumulate(points[:, 1])
    first, last = max(x[0], tracing.left), min(x[-1], tracing.right)
    if last - first < _SHORTEST * tracing.width or not tracing.top < np.median(y) < tracing.bottom:
        return None
    even = np.arange(first, last, STEP)
    curve = Curve(even, np.clip(np.interp(even, x, y), tracing.top, tracing.bottom))
    run = max(round(0.01 * tracing.width / STEP), 2)
    resting = np.convolve(np.abs(curve.slope) < _LEVEL, np.ones(run), "valid") == run
    start = int(resting[: round(_ARTEFACT * tracing.width / STEP)].argmax())
    return Curve(curve.x[start:], curve.y[start:])
