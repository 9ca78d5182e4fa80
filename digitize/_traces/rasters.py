"""The many sweeps of an F-wave panel, and the cursor or the ticks that mark where their F waves start."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nervetrace.analysis import MarkerName
from nervetrace.digitize._profiles import quantile
from nervetrace.digitize._traces.curve import STEP, Curve, through
from nervetrace.digitize._traces.landmarks import find_marks
from nervetrace.digitize._traces.paths import find_paths
from nervetrace.digitize._traces.stimulus import cursors
from nervetrace.digitize._traces.tracing import Tracing

# Shares of the sweep
_EARLIEST, _LATEST_SPLIT = 0.25, 0.46  # of an F wave, and of a lone line that is taken to split the gain
_QUIET, _PROMPT = 0.04, 0.035  # before a marked onset, and from it until the wave plainly shows
_JUMP_STROKES = 2.5  # within this of a line, a trace that leaves its course has only changed its gain


def across_split(tracing: Tracing, x: float) -> list[Curve]:
    """Sweeps jump where the gain changes, so each side is followed alone, and they are joined in order."""
    sides = replace(tracing, right=x - tracing.stroke), replace(tracing, left=x + tracing.stroke)
    early, late = (
        [through(path) for path in find_paths(side).paths if np.ptp(path.x) > 0.6 * side.width]
        for side in sides
    )
    early.sort(key=lambda curve: curve.y[-1])
    late.sort(key=lambda curve: quantile(curve.y[: len(curve.y) // 5 + 1]))
    if len(early) != len(late):
        return late
    return [
        Curve(even, np.interp(even, np.r_[first.x, second.x], np.r_[first.y, second.y]))
        for first, second in zip(early, late, strict=True)
        for even in [np.arange(first.x[0], second.x[-1], STEP)]
    ]


def f_onsets(tracing: Tracing, curves: Sequence[Curve]) -> list[dict[MarkerName, float]]:
    """A mark counts if its sweep is quiet up to it and then stirs. A cursor overrules the marks."""
    late, soon = tracing.left + _EARLIEST * tracing.width, _PROMPT * tracing.width
    lines = [x for x in cursors(tracing).tolist() if 0.15 < (x - tracing.left) / tracing.width < 0.95]
    if lines and (len(lines) > 1 or lines[0] < tracing.left + _LATEST_SPLIT * tracing.width):
        late = max(late, lines[0] + soon)  # that one splits the gain
    onsets = [
        [x for x in xs.tolist() if x > late and _delay(tracing, curve, x) < soon]
        for curve, (xs, _) in zip(curves, find_marks(tracing, curves), strict=True)
    ]
    for x in (x for x in lines if x > late and curves):
        delays = np.array([_delay(tracing, curve, x) for curve in curves])
        if delays.min() < soon and np.median(delays) > _JUMP_STROKES * tracing.stroke:
            return [{"onset": x} if index == delays.argmin() else {} for index in range(len(curves))]
    return [{"onset": min(own)} if own else {} for own in onsets]


def _delay(tracing: Tracing, curve: Curve, x: float) -> float:
    """How far past a place a sweep leaves the straight course that it had. Infinite if it had none."""
    steps = np.arange(-_QUIET * tracing.width, _QUIET * tracing.width)
    y, before = curve.at(x + steps), steps < -tracing.stroke
    if before.sum() < 3:
        return np.inf
    off = np.abs(y - np.polyval(np.polyfit(steps[before], y[before], 1), steps)) / tracing.stroke
    stirs = steps[(off > 1) & ~before]
    return float(stirs[0]) if stirs.size and off[before].max() < 0.6 else np.inf
