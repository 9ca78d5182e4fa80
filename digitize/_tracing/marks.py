"""Finds the marks that are printed on a trace or point at it, whatever they mean."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import Floats
from nervetrace.digitize._tracing.curve import Curve, cover
from nervetrace.digitize._tracing.sheet import Picture, Sheet, quantile, sample

Mask = NDArray[np.bool_]

_INKED = 0.22  # of the trace's own ink
_SHORTEST = 1.5  # sizes of a marker that show beside the trace; a dot has fewer
_LOPSIDED = 0.33  # share of the ink around a marker that may lack a mirror image
_CLUTTER = 0.35  # ink beside a mark, as a share of its own, that makes it a letter of a word


@dataclass(frozen=True, eq=False)
class Marks:
    x: Floats
    strength: Floats
    uncluttered: Mask


@dataclass(frozen=True, eq=False)
class Leftovers:
    """What remains of a sheet without its grid and its traces."""

    ink: Picture
    unseen: Picture  # 1 where a trace or a dark rule would hide a mark
    size: float  # markers are a few of these across, even where the pen is a hairline


def leftovers(sheet: Sheet, curves: Sequence[Curve]) -> Leftovers:
    hidden = cover(sheet, curves, 0.5 * sheet.stroke + 1)
    ink = cv2.GaussianBlur(np.minimum(sheet.drawn, 1) * ~hidden, (3, 1), 0)
    unseen = hidden | (cv2.dilate(sheet.grid, np.ones((3, 3), np.uint8)) > 0.6)
    return Leftovers(ink, unseen.astype(np.float32), max(sheet.stroke, 0.004 * sheet.width))


def find_marks(sheet: Sheet, spare: Leftovers, curve: Curve) -> Marks:
    inked = _INKED * float(np.clip(quantile(sample(sheet.drawn, curve.y, curve.x)), 0.6, 1))
    size = spare.size
    x = np.arange(curve.x[0] + 1, curve.x[-1] - 3 * size, 0.5)
    crossed = _crossed(sheet, spare, curve.at(x), x, inked)
    above_or_below = curve.at(x) + size * np.arange(-4.5, 4.6, 0.75)[:, None]
    likely = (crossed > 0) | ((sample(spare.ink, above_or_below, x) > inked).sum(axis=0) > 1)
    x, crossed = x[likely], crossed[likely]
    strength = np.maximum(_mirrored(sheet, spare, curve.at(x), x, inked), crossed)
    x, strength = x[strength > 0], strength[strength > 0]

    best = strength >= ((np.abs(x[:, None] - x) < 3 * size) * strength).max(axis=1, initial=0)
    weights = (np.abs(x[best, None] - x) < size) * np.maximum(strength - 0.5 * strength[best, None], 0)
    x = weights @ x / weights.sum(axis=1)
    down, aside = np.arange(-3.5 * size, 3.5 * size), np.arange(-6 * size, 6 * size)
    around = sample(spare.ink, curve.at(x)[:, None, None] + down[:, None], x[:, None, None] + aside) > inked
    own, beside = (
        around[:, :, side].sum(axis=(1, 2)) for side in (abs(aside) < 3.2 * size, abs(aside) >= 3.2 * size)
    )
    return Marks(x, strength[best], beside < _CLUTTER * own)


def _mirrored(sheet: Sheet, spare: Leftovers, y: Floats, x: Floats, inked: float) -> Floats:
    """How much ink at each place is its own mirror image, from left to right.

    Ticks, crosses, triangles and arrows all have it, about the time that they mark. Lettering has not.
    """
    size = spare.size
    down, aside = np.arange(-round(7 * size), round(7 * size) + 1), np.arange(round(2.6 * size) + 1)
    rows = (y[:, None] + down).astype(np.float32)
    left, right, left_unseen, right_unseen = (
        sample(picture, rows, (x + side * aside[:, None])[:, :, None])
        for picture in (spare.ink, spare.unseen)
        for side in (-1, 1)
    )  # each is (aside, place, down)
    seen = np.maximum(left_unseen, right_unseen) < 0.5
    matched, unmatched = np.minimum(left, right) * seen, np.abs(left - right) * seen
    anywhere, central = (matched[:reach].max(axis=0) > inked for reach in (None, round(1.9 * size) + 1))
    body = _body(anywhere, central, ~seen[0], size)
    matched[0] /= 2  # the axis is its own image
    both, lone = ((part.sum(axis=0) * body).sum(axis=1) for part in (matched, unmatched))
    on_rule = np.abs(x[:, None] - sheet.grid_columns).min(axis=1, initial=np.inf) < size
    long_enough = body.sum(axis=1) >= _SHORTEST * size * (1 + on_rule)
    return np.where(long_enough & (lone < _LOPSIDED * (2 * both + lone)), both - 0.3 * lone, 0)


def _body(inked: Mask, central: Mask, hidden: Mask, size: float) -> Mask:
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


def _crossed(sheet: Sheet, spare: Leftovers, y: Floats, x: Floats, inked: float) -> Floats:
    """How well a slanted cross fits each place. A rising trace hides one stroke, and so its symmetry."""
    reach = spare.size * np.array([0.9, 1.2, 1.5])[:, None]
    arms = [(y + down * reach, x + aside * reach) for down, aside in ((1, 1), (-1, -1), (1, -1), (-1, 1))]
    drawn, free = (
        np.array([sample(ink, *arm).mean(axis=0) for arm in arms]) for ink in (sheet.drawn, spare.ink)
    )
    stroke = np.maximum(free[:2].min(axis=0), free[2:].min(axis=0))
    notch = sample(sheet.drawn, y + 1.8 * spare.size * np.array([[-1], [1]]), x).min(axis=0)
    fits = (drawn.min(axis=0) > inked) & (stroke > 1.3 * inked) & (notch < 0.5 * stroke)
    return fits * stroke * 8 * spare.size**2  # about the ink of a whole cross
