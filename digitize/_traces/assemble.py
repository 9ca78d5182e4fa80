"""Turns a curve on a tracing into a trace on the page, with what the ink says of each stretch."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import MarkerName, Origin, Sourced
from nervetrace.digitize._model import Trace
from nervetrace.digitize._profiles import quantile, runs
from nervetrace.digitize._traces.curve import STEP, Curve
from nervetrace.digitize._traces.landmarks import find_baseline
from nervetrace.digitize._traces.tracing import Tracing, sample

_BLANK = 0.3  # of the trace's usual ink
_FINEST_PX = 0.15  # even a perfect stroke is placed no better than this


def to_trace(
    tracing: Tracing, curve: Curve, others: Sequence[Curve], markers: dict[MarkerName, float]
) -> Trace:
    baseline = find_baseline(tracing, curve, markers.get("onset"))
    ink = np.max([sample(tracing.ink, curve.y + shift, curve.x) for shift in (-1, 0, 1)], axis=0)
    speck = np.ones(
        (1, 2 * round(tracing.stroke / STEP) + 1), np.uint8
    )  # a dot of the grid does not end a gap
    ink = cv2.morphologyEx(ink[None], cv2.MORPH_OPEN, speck)[0] / max(float(quantile(ink)), 0.25)
    clipped = _clipped(tracing, curve)
    confidence = np.where(clipped, 0.2, np.clip(ink / (2 * _BLANK), 0, 1))
    for other in others:
        confidence *= np.clip(0.6 + 0.2 * other.distance(curve.y, curve.x) / tracing.stroke, 0, 1)
    height_px, printed_px = tracing.flat.px_per_div[0], tracing.flat.mapping.px_per_div[0]
    return Trace(
        tracing.flat.to_page(np.column_stack([curve.y, curve.x])),
        confidence,
        clipped,
        ((ink < _BLANK) & ~clipped) | (np.arange(len(ink)) < curve.lead),
        Sourced(tracing.on_page(baseline, curve.x[0]), Origin.DETECTED),
        {name: Sourced(tracing.on_page(curve.at(x), x), Origin.READ) for name, x in markers.items()},
        uncertainty_div=tracing.rows * float(np.hypot(curve.scatter / height_px, _FINEST_PX / printed_px)),
    )


def to_curve(tracing: Tracing, trace: Trace) -> Curve:
    y, x = tracing.flat.from_page(trace.path_px).T
    return Curve(np.maximum.accumulate(x), y, lead=int(np.argmin(trace.bridged & (np.abs(y - y[0]) < 1e-3))))


def to_edges(tracing: Tracing, curve: Curve) -> Curve:
    """Carry a curve level to time zero, under the stimulus artefact, and into the frame at its end."""
    reach = 0.03 * tracing.width
    before = (
        np.arange(curve.x[0] - STEP, tracing.left, -STEP)[::-1]
        if curve.x[0] < tracing.left + 3 * reach
        else np.zeros(0)
    )
    after = (
        np.arange(curve.x[-1] + STEP, tracing.right, STEP)
        if curve.x[-1] > tracing.right - reach
        else np.zeros(0)
    )
    x = np.r_[before, curve.x, after]
    return Curve(x, curve.at(x), curve.scatter, len(before))


def _clipped(tracing: Tracing, curve: Curve) -> NDArray[np.bool_]:
    """Stretches along the frame. A peak that only touches it is whole."""
    clipped = np.zeros(len(curve.x), bool)
    for first, last in runs((curve.y < tracing.top + 1.2) | (curve.y > tracing.bottom - 1.2)):
        clipped[first : last + 1] = curve.x[last] - curve.x[first] > tracing.stroke
    return clipped
