"""A trace's baseline, and the markers printed on it."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis._cmap import Floats, MarkerName
from nervetrace.digitize._tracing.curve import Curve, cover, runs
from nervetrace.digitize._tracing.sheet import Picture, Sheet, sample

_UNDER_WAY = 0.2  # share of the response's size by which it has surely begun
_SETTLING = 0.08  # share of the sweep in which the tail of an artefact dies away
_AT_BASELINE = 0.04    # share of its size within which a response is at rest
_AT_EXTREME = 0.03  # a marker this close to the height of a peak marks that peak
_INKED = 0.22
_SHORTEST = 1.5  # stroke widths of a marker that show beside the trace; a dot has fewer
_LOPSIDED = 0.33  # share of the ink around a marker that may lack a mirror image


def find_baseline(sheet: Sheet, curve: Curve, onset_x: float | None = None) -> float:
    """The height of the level stretch between the stimulus artefact and the response."""
    before = curve.x <= (under_way(sheet, curve) if onset_x is None else max(onset_x, curve.x[0]))
    y, x = curve.y[before], curve.x[before]
    level = 1 / (1 + (curve.slope[before] / 0.04) ** 2)
    inked = np.clip(sample(sheet.ink, y, x) / 0.3, 0.01, 1) ** 2
    order = np.argsort(y)
    weight = np.cumsum((level * inked * (x - x[0] + 1))[order])  # the later, the less is left of the artefact
    return float(y[order][np.searchsorted(weight, weight[-1] / 2)])


def find_markers(
    sheet: Sheet, curves: Sequence[Curve], count: int | None = None
) -> list[dict[MarkerName, float]]:
    """The time, as x, of the printed markers of the first `count` curves, named by their place on the wave."""
    hidden = cover(sheet, curves, 0.5 * sheet.stroke + 1)
    spare = cv2.GaussianBlur(np.where(hidden, 0, np.minimum(sheet.drawn, 1)), (3, 1), 0)
    unseen = (hidden | (cv2.dilate(sheet.grid, np.ones((3, 3))) > 0.6)).astype(np.float32)
    return [
        _name(sheet, curve, *_marks(sheet, curve, spare, unseen), spare, [c for c in curves if c is not curve])
        for curve in curves[:count]
    ]


def under_way(sheet: Sheet, curve: Curve) -> float:
    """Where the trace first strays far from the level at which the stimulus artefact left it."""
    x = curve.x[curve.x < curve.x[0] + _SETTLING * sheet.width]
    slope = np.abs(curve.at(x + 2 * sheet.stroke) - curve.at(x)) / (2 * sheet.stroke)
    rising = np.logical_or.accumulate(slope > np.minimum.accumulate(slope) + 0.4)
    first = int(np.argmin(np.where(rising | (x > curve.x[-1] - 2 * sheet.stroke), np.inf, np.maximum(slope, 0.02))))
    y = curve.y[first:]
    strayed = np.abs(y - y[0]) > max(_UNDER_WAY * np.ptp(y), 0.7 * sheet.stroke)
    return float(curve.x[first + strayed.argmax()] if strayed.any() else curve.x[-1])


def _marks(sheet: Sheet, curve: Curve, spare: Picture, unseen: Picture) -> tuple[Floats, Floats]:
    """Time and strength of each mark on the trace or pointing at it.

    Ticks, crosses, triangles and arrows have this in common, and lettering has not: each is its own mirror
    image about the time that it marks.
    """
    size = _size(sheet)
    down, aside = np.arange(-round(7 * size), round(7 * size) + 1), np.arange(round(2.6 * size) + 1)
    x = np.arange(curve.x[0] + 1, curve.x[-1] - 3 * size, 0.5)
    x = x[
        (sample(spare, curve.at(x)[:, None] + down, x[:, None]) > _INKED).any(axis=1)
        | _flanked(curve, spare, x, size)
    ]
    if not len(x):
        return x, x
    y = curve.at(x)[:, None, None] + down[:, None]
    left, right, left_unseen, right_unseen = (
        sample(picture, y, x[:, None, None] + side * aside) for picture in (spare, unseen) for side in (-1, 1)
    )
    seen = np.maximum(left_unseen, right_unseen) < 0.5
    matched, unmatched = np.minimum(left, right) * seen, np.abs(left - right) * seen
    inked, central = (matched[:, :, :reach].max(axis=2) > _INKED for reach in (None, round(1.9 * size) + 1))
    matched[:, :, 0] /= 2  # the axis is its own image
    body = _body(inked, ~seen[:, :, 0], central, size)
    both, lone = ((part.sum(axis=2) * body).sum(axis=1) for part in (matched, unmatched))
    on_rule = np.abs(x[:, None] - sheet.grid_columns).min(axis=1, initial=np.inf) < size
    long_enough = body.sum(axis=1) >= _SHORTEST * size * (1 + on_rule)
    strength = np.where(long_enough & (lone < _LOPSIDED * (2 * both + lone)), both - 0.3 * lone, 0)
    nearby = np.abs(x[:, None] - x) < 3 * size
    best = np.flatnonzero((strength > 0) & (strength >= (nearby * strength).max(axis=1)))
    weights = (np.abs(x[best, None] - x) < size) * np.maximum(strength - 0.5 * strength[best, None], 0)
    return weights @ x / weights.sum(axis=1), strength[best]


def _flanked(curve: Curve, spare: Picture, x: Floats, size: float) -> NDArray[np.bool_]:
    """Whether a slanted cross could be here: it alone has no ink straight above or below its middle."""
    arm = 1.5 * size * np.array([-1, 1])
    corners = sample(spare, curve.at(x)[:, None, None] + arm[:, None], x[:, None, None] + arm)
    return (corners.min(axis=2) > _INKED).any(axis=1)


def _body(
    inked: NDArray[np.bool_], hidden: NDArray[np.bool_], central: NDArray[np.bool_], size: float
) -> NDArray[np.bool_]:
    """Of the rows above and below each place, the unbroken ones that start on its axis near the trace."""
    middle, body = inked.shape[1] // 2, np.zeros_like(inked)
    distance = np.arange(middle + 1)
    for side in (np.s_[:, middle:], np.s_[:, middle::-1]):
        tip = inked[side].argmax(axis=1)[:, None]
        broken = np.logical_or.accumulate((distance > tip) & ~(inked | hidden)[side], axis=1)
        gap = ((distance < tip) & ~hidden[side]).sum(axis=1, keepdims=True)
        part = inked[side] & ~broken & np.take_along_axis(central[side], tip, axis=1) & (gap < 2.5 * size)
        # What stands clear of the trace is a pointer only if it is longer than a dot.
        body[side] |= part & ((gap < 1.5) | (part.sum(axis=1, keepdims=True) > 2.5 * size))
    return body


def _uncluttered(sheet: Sheet, spare: Picture, y: Floats, x: Floats) -> NDArray[np.bool_]:
    """Whether each mark has no neighbours, as a letter has."""
    size = _size(sheet)
    down, aside = np.arange(-3.5 * size, 3.5 * size), np.arange(-6 * size, 6 * size)
    ink = (sample(spare, y[:, None, None] + down[:, None], x[:, None, None] + aside) > _INKED).sum(axis=1)
    own = np.abs(aside) < 3.2 * size
    return ink[:, ~own].sum(axis=1) < 0.35 * ink[:, own].sum(axis=1)


def _size(sheet: Sheet) -> float:
    """Markers are a few of these across, even where the pen is a hairline."""
    return max(sheet.stroke, 0.004 * sheet.width)


def _name(
    sheet: Sheet, curve: Curve, x: Floats, strength: Floats, spare: Picture, others: Sequence[Curve]
) -> dict[MarkerName, float]:
    up = find_baseline(sheet, curve) - curve.y
    if not len(x) or up.max() < sheet.stroke:
        return {}
    size, height = np.abs(up).max(), np.interp(x, curve.x, up)
    peak_x, trough_x = curve.x[up.argmax()], curve.x[up.argmax() + up[up.argmax() :].argmin()]
    active = curve.x[np.abs(up) > _AT_BASELINE * size]
    risen = np.argmax(up > 1.5 * _UNDER_WAY * up.max())
    resting = runs(np.abs(up[: risen + 1]) <= _AT_BASELINE * size)
    foot_x = curve.x[resting[np.diff(resting).argmax(), 1] if len(resting) else 0]
    # A mark far from the wave's foot may be a letter, a speck or another trace's. A marker is one of a set.
    alone = np.all([other.distance(curve.at(x), x) > 9 * sheet.stroke for other in others], axis=0)
    alone = alone & _uncluttered(sheet, spare, curve.at(x), x)
    remoteness = np.abs(x - foot_x) / (0.025 * sheet.width)
    trough = np.interp(trough_x, curve.x, up)
    scores: dict[MarkerName, Floats] = {
        "onset": (x < curve.x[risen]) * ((remoteness < 1) | alone & (len(x) > 1)) / (1 + remoteness),
        "peak": 1.0 * (height > (1 - _AT_EXTREME) * up.max()),
        "trough": 1.0
        * (x > peak_x)
        * (height < trough + _AT_EXTREME * size)
        * (height < -2 * _AT_BASELINE * size),
        "end": 1.0
        * (x > max(peak_x, trough_x))
        * (np.abs(x - active[-1]) < 0.05 * sheet.width)
        * (np.abs(height) < 2 * _AT_BASELINE * size),
    }
    return {name: float(x[np.argmax(score * strength)]) for name, score in scores.items() if score.any()}
