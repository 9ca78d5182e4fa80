"""A trace's baseline, and the markers printed on it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import Floats, MarkerName
from nervetrace.digitize._tracing.curve import STEP, Curve
from nervetrace.digitize._tracing.marks import Marks, find_marks, leftovers
from nervetrace.digitize._tracing.sheet import Sheet, quantile, sample

_UNDER_WAY = 0.2  # share of the response's size by which it has surely begun
_SETTLING = 0.08  # share of the sweep in which the tail of an artefact dies away
_TAIL_MISFIT = 0.3  # share of its spread that an exponential may leave unexplained
_AT_BASELINE = 0.04  # share of its size within which a response is at rest
_AT_EXTREME = 0.03  # a marker this close to the height of a peak marks that peak
_NEAR = 0.025  # share of the sweep by which a marker and the wave itself usually agree


def find_baseline(sheet: Sheet, curve: Curve, onset_x: float | None = None) -> float:
    """The height of the level stretch between the stimulus artefact and the response."""
    curve = curve.traced
    before = curve.x <= (under_way(sheet, curve) if onset_x is None else max(onset_x, curve.x[0]))
    y, x, slope = curve.y[before], curve.x[before], np.abs(curve.slope[before])
    inked = np.clip(sample(sheet.ink, y, x) / 0.3, 0.01, 1) ** 2
    roughness = quantile(slope, 0.4)  # or only the crests of noise would count as level
    level = 1 / (1 + (slope / max(0.04, 2 * roughness)) ** 2)
    order = np.argsort(y)
    weight = np.cumsum((level * inked * (x - x[0] + 1))[order])  # the later, the less is left of the artefact
    middle = float(y[order][np.searchsorted(weight, weight[-1] / 2)])

    calm = np.flatnonzero((slope <= roughness) & (inked > 0.5))
    tail = (inked > 0.5) & (x <= x[calm.max(initial=0)] - sheet.stroke / 2)
    return _settled(x[tail], y[tail], middle) if tail.sum() * STEP > 3 * sheet.stroke else middle


def _settled(x: Floats, y: Floats, level: float) -> float:
    """The level that an artefact's tail is heading for, if the stretch plainly is one. Otherwise `level`."""
    decays = np.exp(-(x - x[0]) / np.ptp(x) / np.linspace(0.1, 0.6, 11)[:, None])
    centred = decays - decays.mean(axis=1, keepdims=True)
    sizes = centred @ y / np.sum(centred**2, axis=1)
    misfits = np.std(y - sizes[:, None] * centred, axis=1)
    best = misfits.argmin()
    is_tail = misfits[best] < _TAIL_MISFIT * y.std() and abs(sizes[best]) > 0.7
    return float(y.mean() - sizes[best] * decays[best].mean()) if is_tail else level


def find_markers(
    sheet: Sheet, curves: Sequence[Curve], count: int | None = None
) -> list[dict[MarkerName, float]]:
    """The x of the printed markers of the first `count` curves, named by their place on the wave."""
    spare = leftovers(sheet, curves)
    return [
        _name(
            sheet, curve, find_marks(sheet, spare, curve), [other for other in curves if other is not curve]
        )
        for curve in curves[:count]
    ]


def under_way(sheet: Sheet, curve: Curve) -> float:
    """Where the trace first strays far from the level at which the stimulus artefact left it."""
    curve = curve.traced
    x = curve.x[curve.x < curve.x[0] + _SETTLING * sheet.width]
    slope = np.abs(curve.at(x + 2 * sheet.stroke) - curve.at(x)) / (2 * sheet.stroke)
    rising = np.logical_or.accumulate(slope > np.minimum.accumulate(slope) + 0.4)
    first = int(
        np.argmin(np.where(rising | (x > curve.x[-1] - 2 * sheet.stroke), np.inf, np.maximum(slope, 0.02)))
    )
    begun, later = _departure(sheet, curve, first), _departure(sheet, curve, len(x) - 1)
    # A crest of noise on the artefact's tail looks level too. The real rest and the response come after it.
    rests = later - x[-1] > _SETTLING * sheet.width and np.ptp(curve.y[len(x) - 1 :]) > np.ptp(curve.at(x))
    return later if begun < x[-1] and rests else begun


def _departure(sheet: Sheet, curve: Curve, first: int) -> float:
    """Where the trace first strays far from the level of its sample `first`."""
    y = curve.y[first:]
    strayed = np.abs(y - y[0]) > max(_UNDER_WAY * np.ptp(y), 0.7 * sheet.stroke)
    return float(curve.x[first + strayed.argmax()] if strayed.any() else curve.x[-1])


def top_to_bottom(sheet: Sheet, curves: list[Curve]) -> list[int]:
    """Of traces that share a baseline, the earliest comes first."""
    baselines = np.array([find_baseline(sheet, curve) for curve in curves])
    above = (baselines[:, None] > baselines + 2 * sheet.stroke).sum(axis=1)
    return sorted(range(len(curves)), key=lambda index: (above[index], under_way(sheet, curves[index])))


def _name(sheet: Sheet, curve: Curve, marks: Marks, others: Sequence[Curve]) -> dict[MarkerName, float]:
    up, x = find_baseline(sheet, curve) - curve.y, marks.x
    if not len(x) or up.max() < sheet.stroke:
        return {}
    height, resting = np.interp(x, curve.x, up), _AT_BASELINE * np.abs(up).max()
    trough = up.argmax() + up[up.argmax() :].argmin()
    quiet_x = curve.x[np.abs(up) > resting][-1]
    is_peak = height > (1 - _AT_EXTREME) * up.max()
    is_trough = (height < up[trough] + _AT_EXTREME * np.ptp(up)) & (height < -2 * resting)
    is_end = (
        (x > curve.x[trough])
        & (np.abs(x - quiet_x) < 2 * _NEAR * sheet.width)
        & (np.abs(height) < 2 * resting)
    )
    fits: dict[MarkerName, ArrayLike] = {
        "onset": _as_onset(sheet, curve, up, marks, others),
        "peak": is_peak,
        "trough": is_trough & (x > curve.x[up.argmax()]),
        "end": is_end,
    }
    return {
        name: float(x[np.argmax(np.asarray(fit) * marks.strength)])
        for name, fit in fits.items()
        if np.any(fit)
    }


def _as_onset(sheet: Sheet, curve: Curve, up: Floats, marks: Marks, others: Sequence[Curve]) -> Floats:
    """How well each mark's place suits an onset, from 0 to 1."""
    x, begun = marks.x, np.searchsorted(curve.x, under_way(sheet, curve))
    risen = begun + np.argmax(up[begun:] > 1.5 * _UNDER_WAY * up.max())
    at_rest = np.flatnonzero(np.abs(up[: begun + 1]) <= _AT_BASELINE * np.abs(up).max())
    remoteness = np.abs(x - curve.x[at_rest.max(initial=0)]) / (_NEAR * sheet.width)
    # Far from the wave's foot, a mark may be a letter, a speck or another trace's. A marker is one of a set.
    apart = np.all([other.distance(curve.at(x), x) > 9 * sheet.stroke for other in others], axis=0)
    credible = (remoteness < 1) | (apart & marks.uncluttered & (len(x) > 1))
    lead_in = x - sheet.stroke * np.array([[1.5], [2.5]])  # what has no trace before it is the artefact
    credible &= (sample(sheet.ink, curve.at(lead_in), lead_in).max(axis=0) > 0.3) & (
        x > sheet.left + 0.015 * sheet.width
    )
    return (x < curve.x[risen]) * credible / (1 + remoteness)
