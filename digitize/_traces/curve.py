"""Lays a smooth curve through a path of pieces, and centres it on the stroke to a fraction of a pixel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import solveh_banded

from nervetrace.analysis import Floats
from nervetrace.digitize._profiles import quantile, runs
from nervetrace.digitize._traces.pieces import Pieces
from nervetrace.digitize._traces.tracing import Tracing, sample

STEP = 0.5  # between a curve's samples, in pixels of the tracing
_SMOOTHING = 0.55  # stroke widths; finer detail than this cannot be printed
_STEEPEST = 25.0
_INKED_PULL = 0.003  # of the pieces, against 1 for a clean stroke: enough to keep a curve from straying
_BLANK_PULL = 1e-6  # over bare paper they say next to nothing, and the smoothest curve is the best guess
_GRAZE = 10  # strokes: a parabola carries a curve this far
_ROUNDS = 3
_ACROSS = 0.5  # between samples across the stroke


@dataclass(frozen=True, eq=False)
class Curve:
    x: Floats  # rising
    y: Floats
    scatter: float = 0.0  # of the stroke's centre about the curve
    lead: int = 0  # samples at the start that only stand in for the stimulus artefact

    @cached_property
    def traced(self) -> "Curve":
        return Curve(self.x[self.lead :], self.y[self.lead :]) if 0 < self.lead < len(self.x) - 2 else self

    @cached_property
    def slope(self) -> Floats:
        return _spans(self.y) / np.maximum(_spans(self.x), 1e-6)

    @cached_property
    def arc(self) -> Floats:
        """Length from the start."""
        return np.r_[0, np.cumsum(np.hypot(np.diff(self.x), np.diff(self.y)))]

    def at(self, x: ArrayLike) -> Floats:
        return np.interp(np.asarray(x, float), self.x, self.y)

    def evenly(self) -> tuple[Floats, Floats]:
        """(y, x) of points a pixel apart along the curve."""
        x = np.interp(np.linspace(0, self.arc[-1], int(self.arc[-1]) + 2), self.arc, self.x)
        return self.at(x), x

    def distance(self, y: Floats, x: Floats) -> Floats:
        """From points to the curve's tangent at their time: true when near, and large when far."""
        slope = np.clip(np.interp(x, self.x, self.slope), -8, 8)
        beyond = np.maximum(np.maximum(self.x[0] - x, x - self.x[-1]), 0)
        return np.hypot((y - self.at(x)) / np.hypot(1, slope), beyond)


def _spans(values: Floats) -> Floats:
    """From each value's neighbour before it to the one after it."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return padded[2:] - padded[:-2]


def through(path: Pieces) -> Curve:
    """The curve that meets each piece in its own direction."""
    dy, dx = np.diff(path.y), np.diff(path.x)
    a, b = (np.clip(angle - np.arctan2(dy, dx), -1.2, 1.2) for angle in (path.angle[:-1], path.angle[1:]))
    t = np.linspace(0, 1, 6, endpoint=False)[:, None]
    bulge = t * (1 - t) * ((1 - t) * a - t * b)
    y = np.r_[(path.y[:-1] + t * dy + bulge * dx).T.ravel(), path.y[-1]]
    x = np.maximum.accumulate(np.r_[(path.x[:-1] + t * dx - bulge * dy).T.ravel(), path.x[-1]])
    even = np.linspace(path.x[0], path.x[-1], max(int((path.x[-1] - path.x[0]) / STEP), 4) + 1)
    return Curve(even, np.interp(even, x, y))


def centre(tracing: Tracing, curve: Curve, others: Sequence[Curve] = (), pins: Floats | None = None) -> Curve:
    """Move a curve to the middle of its stroke, wherever the stroke is seen alone.

    The middle is measured across the stroke, since a column's average flattens peaks and fails on flanks.
    Under markers, labels and other traces, the curve carries on as the parabola that fits both sides.
    """
    if curve.x[-1] - curve.x[0] < 2:
        return curve
    pins = np.empty((0, 2)) if pins is None else pins
    y, x = curve.evenly()
    anchor = y, x, np.cos(np.arctan(np.interp(x, curve.x, curve.slope))) ** 2
    inked = (sample(tracing.ink, y, x) > 0.3) & ~_grazing(tracing, y, x, others)
    held = (y < tracing.top + 0.5) | (y > tracing.bottom - 0.5)
    held[[0, -1]] = True
    pull = np.select([held, inked], [1, _INKED_PULL], _BLANK_PULL) * anchor[2]
    curve = Curve(curve.x, smooth(curve.x, *anchor, 0.8 * _detail(tracing, curve)))
    for _ in range(_ROUNDS):
        y, x = curve.evenly()
        angle = np.arctan(np.clip(np.interp(x, curve.x, curve.slope), -_STEEPEST, _STEEPEST))
        offset, trust = _measure(tracing, y, x, angle)
        for other in others:
            trust *= np.clip(other.distance(y, x) / tracing.stroke - 0.8, 0.02, 1)
        trust *= ~_grazing(tracing, y, x, others)
        scatter = float(np.sqrt(np.sum(trust * offset**2) / (trust.sum() + 1e-9)))
        trust /= 1 + (offset / max(3 * scatter, 0.3 * tracing.stroke)) ** 2
        fitted = smooth(
            curve.x,
            np.r_[y + offset / np.cos(angle), anchor[0], pins[:, 0]],
            np.r_[x, anchor[1], pins[:, 1]],
            np.r_[trust * np.cos(angle) ** 2, pull, np.full(len(pins), 1e4)],
            _detail(tracing, curve),
        )
        curve = Curve(curve.x, fitted, scatter)
    return curve


def _grazing(tracing: Tracing, y: Floats, x: Floats, others: Sequence[Curve]) -> NDArray[np.bool_]:
    """Short stretches along another curve. The ink there is the other's as likely as its own."""
    grazing = np.zeros(len(x), bool)
    for other in others:
        for first, last in runs(other.distance(y, x) < 1.2 * tracing.stroke):
            # With only one side to go by, a parabola would fly off.
            if min(first, len(x) - 1 - last) < _GRAZE * tracing.stroke:
                continue
            grazing[first : last + 1] |= (
                np.hypot(y[last] - y[first], x[last] - x[first]) < _GRAZE * tracing.stroke
            )
    return grazing


def cover(tracing: Tracing, curves: Sequence[Curve], radius: float) -> NDArray[np.bool_]:
    """The pixels within `radius` of any curve."""
    lines = np.full(tracing.ink.shape, 255, np.uint8)
    points = [np.round(16 * np.column_stack([curve.x, curve.y])).astype(np.int32) for curve in curves]
    cv2.polylines(lines, points, False, 0, 1, cv2.LINE_8, 4)
    return cv2.distanceTransform(lines, cv2.DIST_L2, 3) <= radius


def near(
    tracing: Tracing, curves: Sequence[Curve], pieces: Pieces, strokes: float = 1.0
) -> NDArray[np.bool_]:
    """The pieces that lie on any of the curves."""
    found = np.zeros(len(pieces), bool)
    for curve in curves:
        found |= curve.distance(pieces.y, pieces.x) < strokes * tracing.stroke
    return found


def _detail(tracing: Tracing, curve: Curve) -> Floats:
    """The length to smooth over. It is shorter beside a steep flank, whose foot would otherwise ring."""
    window = np.ones((1, 2 * round(1.5 * tracing.stroke / STEP) + 1), np.uint8)
    steepest = cv2.dilate(np.minimum(np.abs(curve.slope), _STEEPEST)[None], window)[0]
    return _SMOOTHING * tracing.stroke * (1 + steepest**2) ** (-1 / 6)


def _measure(tracing: Tracing, y: Floats, x: Floats, angle: Floats) -> tuple[Floats, Floats]:
    """How far across the curve the stroke's middle lies, and how much it looks like a lone stroke."""
    reach = round(1.7 * tracing.stroke / _ACROSS)
    across = _ACROSS * np.arange(-reach, reach + 1)
    profile = sample(
        tracing.drawn,
        y[:, None] + across * np.cos(angle)[:, None],
        x[:, None] - across * np.sin(angle)[:, None],
    )
    match = profile @ np.exp(-0.5 * ((across[:, None] - across) / (0.45 * tracing.stroke)) ** 2)
    near = np.flatnonzero(np.abs(across) <= tracing.stroke)
    best, each = near[match[:, near].argmax(axis=1)], np.arange(len(x))
    before, at, after = (match[each, best + shift] for shift in (-1, 0, 1))
    offset = across[best] + _ACROSS * np.clip(
        (before - after) / (2 * (before - 2 * at + after) - 1e-9), -1, 1
    )

    crest = (at > before) & (at >= after) & (profile[each, best] > 0.12)
    if not crest.any():
        return np.zeros(len(x)), np.zeros(len(x))
    mass = (profile * np.clip(1.7 - np.abs(across - offset[:, None]) / tracing.stroke, 0, 0.5)).sum(axis=1)
    odd = np.log(np.maximum(mass, 1e-3) / _usual(mass, crest, angle))
    tolerance = max(3 * quantile(np.abs(odd[crest])), 0.1)
    return offset * crest, crest / (1 + (odd / tolerance) ** 4)


def _usual(mass: Floats, seen: NDArray[np.bool_], angle: Floats) -> Floats:
    """The ink across a lone stroke. Screens, faxes and thermal heads draw level and steep ones unalike."""
    level, steep = (
        quantile(mass[seen & part if np.sum(seen & part) > 60 else seen])
        for part in (np.abs(angle) < 0.4, np.abs(angle) > 0.8)
    )
    return np.interp(np.abs(angle), [0.2, 1.0], [level, steep])


def smooth(grid: Floats, y: Floats, x: Floats, weight: Floats, length: Floats | float) -> Floats:
    """Weighted least squares on an even grid, with a penalty on the third derivative (Whittaker)."""
    count, step = len(grid), grid[1] - grid[0]
    place = np.clip((x - grid[0]) / step, 0, count - 1 - 1e-9)
    index, share = place.astype(int), place % 1

    def total(first: Floats, second: Floats | float) -> Floats:
        sums = np.bincount(index, weight * first, count) + np.bincount(index + 1, weight * second, count)
        return np.asarray(sums, float)

    bands = np.zeros((4, count))
    bands[0], bands[1] = total((1 - share) ** 2, share**2) + 1e-9, total(share * (1 - share), 0)
    strength = step * (np.broadcast_to(length, count)[1:-2] / step) ** 6
    third = np.array([-1, 3, -3, 1])
    for lag in range(4):
        bands[lag, : count - lag] += np.convolve(strength, third[lag:] * third[: 4 - lag])
    middle = quantile(y)
    return middle + solveh_banded(
        bands, total((1 - share) * (y - middle), share * (y - middle)), lower=True, check_finite=False
    )
