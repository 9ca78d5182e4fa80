"""What the ink gives reason to doubt."""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import Doubt, Floats
from nervetrace.digitize._model import Trace
from nervetrace.digitize._tracing.assemble import to_curve
from nervetrace.digitize._tracing.curve import STEP, Curve, runs
from nervetrace.digitize._tracing.landmarks import find_baseline, under_way
from nervetrace.digitize._tracing.paths import (
    ARTEFACT,
    MOST_TRACES,
    Threading,
    has_artefact,
    is_straight,
    spikes,
)
from nervetrace.digitize._tracing.sheet import Sheet, quantile, sample

# Lengths of a gap, as shares of the sweep, that can hide something
_GAP_AT_PEAK = 0.012
_GAP_IN_RESPONSE = 0.045
_GAP_ANYWHERE = 0.1
_LEVEL, _STEEP = 0.35, 3.0  # slopes
_MERGED = 6  # strokes over which two flanks may share their ink and still be told apart
_TOUCHING = 1.8  # strokes: a path that turns back before another trace leaves about this much room
_SURE_PEAK = 60  # strokes: a higher peak cannot be hidden by enough to matter
_PROMPT, _LATEST_STIMULUS = 0.012, 0.25  # shares of the sweep: an earlier artefact is at time zero
_OTHER_HUE = 0.25
_ADRIFT_DIV = 0.6  # no slow afterwave leaves a trace this far from its baseline
_CUT_SHORT = 0.15  # share of its size at which a trace that stops early was still responding


def trace_doubts(sheet: Sheet, trace: Trace, unsure_x: Sequence[float]) -> Iterator[Doubt]:
    curve = to_curve(sheet, trace)
    up = sheet.flat.from_page(trace.baseline_px.value)[0] - curve.y
    if unsure_x:
        yield Doubt(
            "unsure-crossing",
            "path",
            f"It meets another trace {_place(sheet, unsure_x[0])}, and the ink does not show which is which. "
            "Check both from there on, and pin them if they are swapped.",
        )
    if trace.clipped.any():
        yield Doubt(
            "clipped",
            "signal",
            "The response is cut off by the frame, so its size and any block are unreliable. "
            "Print it at a lower gain.",
        )
    for first, last in runs(trace.bridged):
        if first and _hides_something(sheet, curve, np.abs(up), slice(first, last + 1)):
            where = _place(sheet, curve.x[(first + last) // 2])
            yield Doubt(
                "gap",
                "path",
                f"The trace is drawn across a gap in the ink {where}. Check it, and pin it if it is wrong.",
            )
            break
    resting = (curve.x < under_way(sheet, curve)) & (np.abs(curve.slope) < _LEVEL) & ~trace.bridged
    if curve.x[0] > sheet.left + ARTEFACT * sheet.width or resting.sum() * STEP < sheet.stroke:
        yield Doubt(
            "no-baseline",
            "baseline",
            "No level stretch was found before the response. Check the baseline and time zero.",
        )
    early = curve.x[-1] < sheet.right - ARTEFACT * sheet.width
    allowed = (
        _CUT_SHORT * np.abs(up).max()
        if early
        else max(_ADRIFT_DIV * sheet.flat.px_per_div[0], 0.3 * np.abs(up).max())
    )
    if abs(up[-1]) > max(allowed, 2 * sheet.stroke):
        yield Doubt(
            "ends-off-baseline",
            "path",
            "The trace ends far from its baseline. Check that it stays on its own ink, "
            "and that the sweep shows the whole response.",
        )
    on_rule = np.abs(sheet.grid_rows - quantile(curve.y)).min(initial=np.inf) < 1.5
    if on_rule and is_straight(curve) and not has_artefact(sheet, curve):
        yield Doubt(
            "grid-line",
            "traces",
            "A straight line along the grid was read as an absent response. Delete it if it is no trace.",
        )


def panel_doubts(sheet: Sheet, threading: Threading, curves: Sequence[Curve]) -> Iterator[Doubt]:
    if len(curves) > MOST_TRACES:
        yield Doubt(
            "many-traces",
            "kind",
            f"This panel has about {len(curves)} traces, more than a motor study has sites. "
            "Check whether it is an F-wave, H-reflex or repetitive stimulation study.",
        )
    if threading.dashed:
        yield Doubt(
            "dashed-curve",
            "traces",
            "A dashed curve was left out, as one drawn for comparison. "
            "Check that the solid ones are the patient's.",
        )
    if threading.strays:
        stray = max(threading.strays, key=lambda path: path.worth.sum())
        yield Doubt(
            "stray-stroke",
            "traces",
            f"A stroke {_place(sheet, float(quantile(stray.x)))} belongs to no trace. "
            "Check whether a trace, or a part of one, was missed.",
        )
    if len(curves) <= MOST_TRACES and (x := _shared_flank(sheet, curves)) is not None:
        yield Doubt(
            "merged-flanks",
            "path",
            f"Two steep flanks merge {_place(sheet, x)}. Check that each trace keeps to its own.",
        )
    if len(curves) <= MOST_TRACES and (x := _hidden_peak(sheet, curves)) is not None:
        yield Doubt(
            "hidden-peak", "path", f"A peak lies on another trace {_place(sheet, x)}. Check its height."
        )
    if (x := _other_ink(sheet, curves)) is not None:
        yield Doubt(
            "other-colour", "path", f"A trace follows ink of another colour {_place(sheet, x)}. Check it."
        )
    if (x := _divider(sheet, curves)) is not None:
        yield Doubt(
            "divider",
            "mv_scale",
            f"A line divides the panel {_place(sheet, x)}. Check that the gain is the same on both sides "
            "(split gain cannot be read), and that the line is not the stimulus.",
        )
    if (x := _late_artefact(sheet, curves)) is not None:
        yield Doubt(
            "late-artefact",
            "time_zero",
            f"Every trace has a spike {_place(sheet, x)}. If that is the stimulus, move time zero onto it.",
        )


def _place(sheet: Sheet, x: float) -> str:
    return f"{(x - sheet.left) / sheet.flat.px_per_div[1]:.1f} divisions into the sweep"


def _hides_something(sheet: Sheet, curve: Curve, size: Floats, gap: slice) -> bool:
    length = np.ptp(curve.arc[gap]) / sheet.width
    if size.max() < sheet.stroke or size[gap].max() < 0.05 * size.max():
        return bool(length > _GAP_ANYWHERE)
    return bool(length > (_GAP_AT_PEAK if gap.start <= curve.y.argmin() < gap.stop else _GAP_IN_RESPONSE))


def _shared_flank(sheet: Sheet, curves: Sequence[Curve]) -> float | None:
    for curve, other in combinations(curves, 2):
        y, x = curve.evenly()
        slopes = np.array([np.interp(x, each.x, each.slope) for each in (curve, other)])
        shared = (other.distance(y, x) < 2 * sheet.stroke) & (np.abs(slopes).min(axis=0) > _STEEP)
        for first, last in runs(shared):
            if abs(y[last] - y[first]) > _MERGED * sheet.stroke:
                return float(x[first])
    return None


def _hidden_peak(sheet: Sheet, curves: Sequence[Curve]) -> float | None:
    """A peak that only touches another trace may as well have gone through it."""
    for curve, other in permutations(curves, 2):
        y, x = curve.traced.y, curve.traced.x
        top = y.argmin(0, keepdims=True)
        height = quantile(y) - y[top[0]]
        is_level = abs(np.interp(x[top[0]], other.x, other.slope)) < 1
        touches = is_level and other.distance(y[top], x[top])[0] < _TOUCHING * sheet.stroke
        if touches and 2 < height / sheet.stroke < _SURE_PEAK:
            return float(x[top[0]])
    return None


def _other_ink(sheet: Sheet, curves: Sequence[Curve]) -> float | None:
    """A stretch of a response in another hue than the rest of its trace, as under a pen stroke."""
    for curve in curves:
        y, x = curve.traced.evenly()
        tint = sample(sheet.tint, y, x) + 12  # so that noise in faint ink has no hue
        hue = tint / np.linalg.norm(tint, axis=1, keepdims=True)
        foreign = (np.linalg.norm(hue - quantile(hue), axis=1) > _OTHER_HUE) & (
            sample(sheet.drawn, y, x) > 0.5
        )
        for other in curves:
            foreign &= (other is curve) | (other.distance(y, x) > 2 * sheet.stroke)
        for first, last in runs(foreign & (np.abs(y - quantile(y)) > 0.1 * np.ptp(y) + sheet.stroke)):
            if last - first > _GAP_IN_RESPONSE * sheet.width:
                return float(x[first])
    return None


def _divider(sheet: Sheet, curves: Sequence[Curve]) -> float | None:
    """A line from top to bottom that is neither the grid's nor a cursor on an onset or a peak.

    Before the responses, where it may mark the stimulus, a dashed one counts too.
    """
    x = np.arange(round(sheet.left + 0.04 * sheet.width), round(sheet.right - 0.1 * sheet.width))
    rows = sheet.ink[round(sheet.top) : round(sheet.bottom) : 6]
    on_grid = np.abs(x[:, None] - sheet.grid_columns) < 3

    def stands_out(share: float) -> NDArray[np.bool_]:
        ink = quantile(rows[:, x - 1] + rows[:, x] + rows[:, x + 1], share, axis=0)
        rules = np.sort((ink[:, None] * on_grid).max(axis=0, initial=0))  # heavy ones come in sets
        return ink > 0.3 + 1.6 * (rules[-2] if len(rules) > 1 else 0)

    early = x < min((under_way(sheet, curve) for curve in curves), default=0)
    found = x[stands_out(0.15) | (early & stands_out(0.5))].astype(float)
    for curve in curves if len(curves) <= MOST_TRACES else ():
        landmarks = under_way(sheet, curve), curve.x[curve.y.argmin()], curve.x[curve.y.argmax()]
        unbroken = np.abs(
            curve.at(found + 2 * sheet.stroke) - curve.at(found - 2 * sheet.stroke)
        ) < 0.25 * np.ptp(curve.y)
        found = found[~(unbroken & (np.abs(found[:, None] - landmarks).min(axis=1) < 0.03 * sheet.width))]
    return float(found[0]) if len(found) else None


def _late_artefact(sheet: Sheet, curves: Sequence[Curve]) -> float | None:
    """A spike that all traces have at one time, after a level start and before any peak."""
    rests = np.sort([find_baseline(sheet, curve) for curve in curves])
    if len(curves) < 2 or np.diff(rests).min() < 4 * sheet.stroke:
        return None
    x = np.arange(sheet.left + 1.5 * sheet.stroke, sheet.left + _LATEST_STIMULUS * sheet.width)
    shared = x > sheet.left + max(4 * sheet.stroke, _PROMPT * sheet.width)
    for rest in rests:
        level = Curve(x, np.full(len(x), rest))
        first = x[spikes(sheet, level, x)].min(initial=np.inf)
        own = sheet.across(sheet.ink, level.y, x) - sample(sheet.ruled, level.y, x)
        leads_in = own[x < first - sheet.stroke] > 0.3
        shared &= (np.abs(x - first) < sheet.stroke) & (leads_in.sum() > 0.8 * len(leads_in))
    if not shared.any():
        return None
    # Responses with one latency also rise together, but none is over so soon.
    after = x[shared.argmax()] + np.linspace(0.02, 0.06, 9) * sheet.width
    away = [np.abs(curve.at(after) - find_baseline(sheet, curve)).min() for curve in curves]
    return float(x[shared].mean()) if min(away) < 2 * sheet.stroke else None
