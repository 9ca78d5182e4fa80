"""Turns a curve on a sheet into a trace on the page, with what the ink says of each stretch."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import Floats, MarkerName, Origin, Sourced
from nervetrace.digitize._mapping import Point
from nervetrace.digitize._model import Trace
from nervetrace.digitize._tracing.curve import STEP, Curve, runs
from nervetrace.digitize._tracing.landmarks import find_baseline
from nervetrace.digitize._tracing.sheet import Sheet, quantile, sample

_BLANK = 0.3  # of the trace's usual ink
_FINEST_PX = 0.15  # even a perfect stroke is placed no better than this


def to_trace(sheet: Sheet, curve: Curve, others: Sequence[Curve], markers: dict[MarkerName, float]) -> Trace:
    baseline = find_baseline(sheet, curve, markers.get("onset"))
    ink = np.max([sample(sheet.ink, curve.y + shift, curve.x) for shift in (-1, 0, 1)], axis=0)
    speck = np.ones((1, 2 * round(sheet.stroke / STEP) + 1), np.uint8)  # a dot of the grid does not end a gap
    ink = cv2.morphologyEx(ink[None], cv2.MORPH_OPEN, speck)[0] / max(float(quantile(ink)), 0.25)
    clipped = _clipped(sheet, curve)
    confidence = np.where(clipped, 0.2, np.clip(ink / (2 * _BLANK), 0, 1))
    for other in others:
        confidence *= np.clip(0.6 + 0.2 * other.distance(curve.y, curve.x) / sheet.stroke, 0, 1)
    rows_per_div = sheet.flat.mapping.px_per_div[0]
    return Trace(
        sheet.flat.to_page(np.column_stack([curve.y, curve.x])),
        confidence,
        clipped,
        ((ink < _BLANK) & ~clipped) | (np.arange(len(ink)) < curve.lead),
        Sourced(on_page(sheet, baseline, curve.x[0]), Origin.DETECTED),
        {name: Sourced(on_page(sheet, curve.at(x), x), Origin.READ) for name, x in markers.items()},
        uncertainty_div=float(np.hypot(curve.scatter / sheet.flat.px_per_div[0], _FINEST_PX / rows_per_div)),
    )


def to_curve(sheet: Sheet, trace: Trace) -> Curve:
    y, x = sheet.flat.from_page(trace.path_px).T
    return Curve(np.maximum.accumulate(x), y, lead=int(np.argmin(trace.bridged & (np.abs(y - y[0]) < 1e-3))))


def on_page(sheet: Sheet, y: float | Floats, x: float) -> Point:
    row, column = sheet.flat.to_page((float(y), x))
    return float(row), float(column)


def to_edges(sheet: Sheet, curve: Curve) -> Curve:
    """Carry a curve level to time zero, under the stimulus artefact, and into the frame at its end."""
    reach = 0.03 * sheet.width
    before = (
        np.arange(curve.x[0] - STEP, sheet.left, -STEP)[::-1]
        if curve.x[0] < sheet.left + 3 * reach
        else np.zeros(0)
    )
    after = (
        np.arange(curve.x[-1] + STEP, sheet.right, STEP) if curve.x[-1] > sheet.right - reach else np.zeros(0)
    )
    x = np.r_[before, curve.x, after]
    return Curve(x, curve.at(x), curve.scatter, len(before))


def _clipped(sheet: Sheet, curve: Curve) -> NDArray[np.bool_]:
    """Stretches along the frame. A peak that only touches it is whole."""
    clipped = np.zeros(len(curve.x), bool)
    for first, last in runs((curve.y < sheet.top + 1.2) | (curve.y > sheet.bottom - 1.2)):
        clipped[first : last + 1] = curve.x[last] - curve.x[first] > sheet.stroke
    return clipped
