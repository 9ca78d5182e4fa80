"""A trace's baseline, and the markers printed on it."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import Floats, MarkerName
from nervetrace.digitize._ink import Bytes
from nervetrace.digitize._patches import Patches
from nervetrace.digitize._profiles import quantile
from nervetrace.digitize._traces.curve import Curve
from nervetrace.digitize._traces.tracing import Tracing, sample

_UNDER_WAY = 0.2  # share of the response's size by which it has surely begun
_SETTLING = 0.08  # share of the sweep in which the tail of an artefact dies away
_AT_BASELINE = 0.04  # share of its size within which a response is at rest
_AT_EXTREME = 0.03  # a marker this close to the height of a peak marks that peak
_MARKED = 40  # of 255
_POINTING = 0.35  # divisions that a marker may stand clear of its trace
_NEAR = 0.025  # share of the sweep by which a marker and the wave itself usually agree


def find_baseline(tracing: Tracing, curve: Curve, onset_x: float | None = None) -> float:
    """The height of the stretch between the stimulus artefact and the response, at its end if it slopes."""
    curve = curve.traced
    before = curve.x <= (under_way(tracing, curve) if onset_x is None else max(onset_x, curve.x[0]))
    y, x, slope = curve.y[before], curve.x[before], np.abs(curve.slope[before])
    inked = np.clip(sample(tracing.ink, y, x) / 0.3, 0.01, 1) ** 2
    if (foot := _foot_of_slope(tracing, x[inked > 0.5], y[inked > 0.5], onset_x)) is not None:
        return foot
    roughness = quantile(slope, 0.4)  # or only the crests of noise would count as level
    level = 1 / (1 + (slope / max(0.04, 2 * roughness)) ** 2)
    order = np.argsort(y)
    weight = np.cumsum((level * inked * (x - x[0] + 1))[order])  # the later, the less is left of the artefact
    return float(y[order][np.searchsorted(weight, weight[-1] / 2)])


def _foot_of_slope(tracing: Tracing, x: Floats, y: Floats, onset_x: float | None) -> float | None:
    """The end of a straight slope into the response. One that rises may be the response, unless marked."""
    if not len(x):
        return None
    end = int(y.argmax() if onset_x is None else np.searchsorted(x, onset_x - tracing.stroke))
    x, y = x[end // 3 : end], y[end // 3 : end]
    if len(x) < 8 or np.ptp(x) < 4 * tracing.stroke:
        return None
    line = np.polyval(np.polyfit(x, y, 1), x)
    is_slope = np.ptp(line) > 0.6 * tracing.stroke and np.std(y - line) < 0.12 * np.ptp(line)
    return float(line[-1]) if is_slope else None


def find_markers(tracing: Tracing, curves: Sequence[Curve]) -> list[dict[MarkerName, float]]:
    """The x of each curve's printed markers, named by their place on the wave."""
    marks = find_marks(tracing, curves)
    return [_name(tracing, curve, *own) for curve, own in zip(curves, marks, strict=True)]


def find_marks(tracing: Tracing, curves: Sequence[Curve]) -> list[Floats]:
    """For each curve, the x of the marks on it and how sure each is, as two rows."""
    kinds = tracing.kinds  # alone, a long tick looks like a short rule or a bar
    layer = cv2.addWeighted(
        kinds.marker, 1, cv2.subtract(_short(cv2.max(kinds.rule, kinds.bar), tracing), kinds.grid), 0.8, 0
    )
    layer = cv2.morphologyEx(layer, cv2.MORPH_CLOSE, np.ones((11, 1), np.uint8))  # a trace cuts a tick in two
    layer *= tracing.ink > 0
    patches = Patches.of(layer > _MARKED)
    weights = (patches.on(layer) / 255) ** 2
    masses, sures = patches.mean(weights) * patches.areas, (patches.max(patches.on(layer)) / 255) ** 2
    xs = patches.middles(weights)[:, 1]
    marks: list[list[tuple[float, float, bool]]] = [[] for _ in curves]
    for number in np.flatnonzero(sures > 0.2) if curves else ():
        (top, left, bottom, right), x, sure = patches.boxes[number], xs[number], sures[number]
        ys = np.array([curve.at(x) if curve.x[0] < x < curve.x[-1] else np.inf for curve in curves])
        gaps = np.abs(ys - (top + bottom - 1) / 2) - (bottom - top) / 2
        is_clear = masses[number] > 1.2 * min(tracing.stroke, 2.2) ** 2 and sure > 0.3
        is_tick = bottom - top > max(2 * (right - left), 4)
        if (is_clear or is_tick) and gaps.min() < _POINTING * tracing.division:
            marks[gaps.argmin()].append((x, sure / (1 + max(gaps.min(), 0) / tracing.stroke / 4), is_clear))
    # Markers come in sets, so a faint tick counts beside a clear one.
    return [np.reshape(own if any(it[2] for it in own) else [], (-1, 3)).T[:2] for own in marks]


def _short(layer: Bytes, tracing: Tracing) -> Bytes:
    """The upright strokes of a layer that are no longer than a tick."""
    patches = Patches.of(layer > 40)
    heights, widths = patches.sizes.T
    return layer * patches.mask((heights < 1.5 * tracing.division) & (widths < 3 * tracing.stroke))


def under_way(tracing: Tracing, curve: Curve) -> float:
    """Where the trace first strays far from the level at which the stimulus artefact left it."""
    curve = curve.traced
    x = curve.x[curve.x < curve.x[0] + _SETTLING * tracing.width]
    slope = np.abs(curve.at(x + 2 * tracing.stroke) - curve.at(x)) / (2 * tracing.stroke)
    rising = np.logical_or.accumulate(slope > np.minimum.accumulate(slope) + 0.4)
    first = int(
        np.argmin(np.where(rising | (x > curve.x[-1] - 2 * tracing.stroke), np.inf, np.maximum(slope, 0.02)))
    )
    begun, later = _departure(tracing, curve, first), _departure(tracing, curve, len(x) - 1)
    # A crest of noise on the artefact's tail looks level too. The real rest and the response come after it.
    rests = later - x[-1] > _SETTLING * tracing.width and np.ptp(curve.y[len(x) - 1 :]) > np.ptp(curve.at(x))
    off_rest = np.abs(curve.y[[first, len(x) - 1]] - quantile(curve.y))
    return later if begun < x[-1] and rests and off_rest[1] < off_rest[0] + 2 * tracing.stroke else begun


def _departure(tracing: Tracing, curve: Curve, first: int) -> float:
    """Where the trace first strays far from the level of its sample `first`."""
    y = curve.y[first:]
    strayed = np.abs(y - y[0]) > max(_UNDER_WAY * np.ptp(y), 0.7 * tracing.stroke)
    return float(curve.x[first + strayed.argmax()] if strayed.any() else curve.x[-1])


def top_to_bottom(tracing: Tracing, curves: list[Curve]) -> list[int]:
    """Of traces that share a baseline, the earliest comes first."""
    baselines = np.array([find_baseline(tracing, curve) for curve in curves])
    above = (baselines[:, None] > baselines + 2 * tracing.stroke).sum(axis=1)
    return sorted(range(len(curves)), key=lambda index: (above[index], under_way(tracing, curves[index])))


def _name(tracing: Tracing, curve: Curve, x: Floats, strength: Floats) -> dict[MarkerName, float]:
    up = find_baseline(tracing, curve) - curve.y
    if not len(x) or up.max() < tracing.stroke:
        return {}
    height, resting = np.interp(x, curve.x, up), _AT_BASELINE * np.abs(up).max()
    trough = up.argmax() + up[up.argmax() :].argmin()
    quiet_x = curve.x[np.abs(up) > resting][-1]
    is_peak = height > (1 - _AT_EXTREME) * up.max()
    is_trough = (height < up[trough] + _AT_EXTREME * np.ptp(up)) & (height < -2 * resting)
    back = curve.x[up.argmax() + np.argmax(np.r_[up[up.argmax() : -1], 0] <= 0)]
    is_crossing = (x > curve.x[up.argmax()]) & (x < curve.x[trough]) & ~is_trough
    is_crossing = (
        is_crossing * (np.abs(height) < _UNDER_WAY * up.max()) / (1 + np.abs(x - back) / tracing.stroke)
    )
    is_end = (
        (x > curve.x[trough])
        & (np.abs(x - quiet_x) < 2 * _NEAR * tracing.width)
        & (np.abs(height) < 2 * resting)
    )
    fits: dict[MarkerName, ArrayLike] = {
        "onset": _as_onset(tracing, curve, up, x),
        "peak": is_peak,
        "crossing": is_crossing,
        "trough": is_trough & (x > curve.x[up.argmax()]),
        "end": is_end,
    }
    return {
        name: float(x[np.argmax(np.asarray(fit) * strength)]) for name, fit in fits.items() if np.any(fit)
    }


def _as_onset(tracing: Tracing, curve: Curve, up: Floats, x: Floats) -> Floats:
    """How well each mark's place suits an onset, from 0 to 1."""
    begun = np.searchsorted(curve.x, under_way(tracing, curve))
    risen = begun + np.argmax(up[begun:] > 1.5 * _UNDER_WAY * up.max())
    at_rest = np.flatnonzero(np.abs(up[: begun + 1]) <= _AT_BASELINE * np.abs(up).max())
    remoteness = np.abs(x - curve.x[at_rest.max(initial=0)]) / (_NEAR * tracing.width)
    return (x < curve.x[risen]) * (x > tracing.left + 0.015 * tracing.width) / (1 + remoteness)
