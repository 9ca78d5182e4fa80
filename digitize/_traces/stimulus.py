"""Where along the sweep the stimulus was given, and where the gain may change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nervetrace.analysis import Doubt, Floats, Origin, Sourced
from nervetrace.digitize._model import Panel, Split
from nervetrace.digitize._profiles import quantile, runs
from nervetrace.digitize._traces.curve import Curve
from nervetrace.digitize._traces.landmarks import under_way
from nervetrace.digitize._traces.tracing import Tracing, sample

# Shares of the sweep
_PROMPT, _LATEST = 0.02, 0.25  # an earlier artefact is at the edge, and a later spike is no stimulus
_BRIEF = 0.028  # that an artefact lasts, and no response does
_LATE_START = 0.035
_GRIDDED = 7  # upright lines


def with_time_zero(tracing: Tracing, panel: Panel, curves: Sequence[Curve]) -> Panel:
    """Time zero is the left edge, unless the traces show an artefact further on, or only start there."""
    if panel.time_zero_px or not curves:
        return panel
    spikes = np.array([_spike(tracing, curve) for curve in curves])
    middle = np.nanmedian(spikes) if np.isfinite(spikes).any() else np.nan
    together = np.abs(spikes - middle) < 2 * tracing.stroke
    inked = tracing.drawn[round(tracing.top) : round(tracing.bottom)].max(axis=0, initial=0) > 0.4
    start = min(float(tracing.left + inked[round(tracing.left) :].argmax()), *(it.x[0] for it in curves))
    first = min(under_way(tracing, curve) for curve in curves)
    lines = [x for x in cursors(tracing) if _PROMPT < (x - tracing.left) / tracing.width < _LATEST]
    lines = [x for x in lines if x < first - 0.04 * tracing.width]
    if together.mean() > 0.5:
        zero, sign = float(spikes[together].mean()), "" if together.all() and len(curves) > 1 else "a spike"
    elif start > tracing.left + _LATE_START * tracing.width and (
        panel.has_grid or any(abs(cursors(tracing) - tracing.left) < 4)
    ):
        zero, sign = start, "the start of the traces"
    elif lines and _is_quiet(tracing, len(curves), lines[0]):
        message = "A line comes before the responses. If that is the stimulus, move time zero onto it."
        place = tracing.on_page(tracing.top, lines[0]), tracing.on_page(tracing.bottom, lines[0])
        return replace(panel, doubts=(*panel.doubts, Doubt("early-line", "time_zero", message, place)))
    else:
        return panel
    at_px = tracing.on_page(curves[0].at(zero), zero)
    doubt = Doubt("late-zero", "time_zero", f"Time zero was put at {sign}. Check it.", (at_px,))
    return replace(
        panel, time_zero_px=Sourced(at_px, Origin.DETECTED), doubts=panel.doubts + (doubt,) * bool(sign)
    )


def with_split(tracing: Tracing, panel: Panel) -> Panel:
    """Mark the first line across the middle of the sweep. The scales then tell if the gain changes there."""
    lines = [x for x in cursors(tracing) if 0.15 < (x - tracing.left) / tracing.width < 0.75]
    if panel.split or not lines:
        return panel
    return replace(panel, split=Split(tracing.on_page((tracing.top + tracing.bottom) / 2, lines[0])))


def cursors(tracing: Tracing) -> Floats:
    """The x of the upright lines that run through most of the panel and are not of its grid."""
    rows = slice(round(tracing.top), round(tracing.bottom))
    ruled = (tracing.kinds.rule[rows] > 110).mean(axis=0)
    is_ruled = (np.convolve(ruled, np.ones(3), "same") > 0.6) & (ruled > 0.2)
    weight = np.convolve(tracing.ink[rows].mean(axis=0), np.ones(3), "same")
    weight -= quantile(sliding_window_view(np.pad(weight, 7, "symmetric"), 15), axis=1)
    # The network may take a line of the grid for a rule. A true one is heavier than most of those.
    within = weight[round(tracing.left) + 6 : round(tracing.right) - 6]
    peaks = sorted(within[first : last + 1].max() for first, last in runs(within > 0.06))[-_GRIDDED:]
    if len(peaks) == _GRIDDED:
        is_ruled &= weight > 1.5 * np.median(peaks)
    # On a line of the grid, one shows only by being darker than the rest.
    darkness = np.convolve(quantile(tracing.ink[rows][::3], 0.5), np.ones(3), "same")
    inner = darkness[round(tracing.left) + 6 : round(tracing.right) - 6]
    lines = sorted(inner[first : last + 1].max() for first, last in runs(inner > 0.1))
    return runs(is_ruled | (darkness > max(1.0, 1.8 * lines[-3] if len(lines) > 2 else 0))).mean(axis=1)


def _is_quiet(tracing: Tracing, count: int, until: float) -> bool:
    """Whether the traces only run level up to there, with no artefact, as they do before a stimulus."""
    columns = slice(round(tracing.left + tracing.stroke), round(until - 2 * tracing.stroke))
    rows = (tracing.drawn[round(tracing.top) : round(tracing.bottom), columns] > 0.4).any(axis=1)
    return bool(rows.sum() < 4 * tracing.stroke * count)


def _spike(tracing: Tracing, curve: Curve) -> float:
    """Where a brief spike first stands on a trace that came in level from the edge, or NaN."""
    x = np.arange(tracing.left + 1.5 * tracing.stroke, tracing.left + _LATEST * tracing.width)
    rows = curve.y[0] + np.arange(-0.5, 0.5, 1 / tracing.division) * tracing.division
    if len(x) < 8 or len(rows) < 3:
        return np.nan
    lead_in = sample(tracing.drawn, rows[:, None], x[: max(round(_PROMPT * tracing.width / 2), 2)]).min(
        axis=1
    )
    rest = rows[np.argmax(lead_in - np.abs(rows - curve.y[0]) / tracing.division)]
    off = tracing.stroke * np.linspace(1.2, 2.8, 4)[:, None, None] * [[-1], [1]]
    beside = np.max([sample(tracing.drawn, rest + off, x + aside) for aside in (-1, 0, 1)], axis=0)
    stands = np.flatnonzero((beside.min(axis=0) > 0.35).any(axis=0))
    if not stands.size or x[stands[0]] < tracing.left + max(_PROMPT * tracing.width, 4 * tracing.stroke):
        return np.nan
    at = x[stands[0]]
    before, after = x[x < at - tracing.stroke], at + tracing.width * np.linspace(_BRIEF, 1.5 * _BRIEF, 5)
    level = sample(tracing.drawn, rest + np.arange(-1, 2)[:, None], before).max(axis=0)
    height = np.abs(curve.y[curve.x > at] - rest).max(initial=0)
    is_over = np.abs(curve.at(after) - rest).max() < max(2 * tracing.stroke, 0.08 * height)
    return float(at + tracing.stroke / 2) if is_over and quantile(level, 0.2) > 0.3 else np.nan
