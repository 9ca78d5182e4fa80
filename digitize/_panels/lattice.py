"""Evenly spaced peaks in a profile: the lines of a grid, or the ticks of an axis."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nervetrace.analysis import Floats

_FAINTEST = 0.25  # of the usual peak
_HEAVY, _FINEST = 0.75, 0.08  # shares of a division's line that a finer one stays between
_PARTS = (5, 4, 2)  # into which finer lines part a division
_MISSING = 0.35  # what a line that does not show costs, against 1 for one that does
_MOST_FILLING = 12  # divisions that a few ticks can vouch for
_SLACK, _SLACK_PX = 0.045, 1.6  # of a division


@dataclass(frozen=True)
class Lattice:
    first: float  # the place of the first line that shows
    pitch: float
    count: int  # of the divisions up to the last one
    missing: float  # the share of its lines that do not show
    stray: float  # the share of the peaks that are out of step

    def to_div(self, places: Floats) -> Floats:
        return (places - self.first) / self.pitch


def find_lattice(
    profile: Floats, pitches: tuple[float, float], *, fewest: int, least: float, hidden: ArrayLike = ()
) -> Lattice | None:
    """The even spacing that explains the most peaks above `least`, and predicts the fewest absent ones.

    A line is not missed at the `hidden` places.
    """
    places, weights = _peaks(profile, least)
    if len(places) < fewest or pitches[0] >= pitches[1]:
        return None
    pitch = np.geomspace(*pitches, int(np.log(pitches[1] / pitches[0]) / 0.004) + 2)[:, None, None]
    anchors = places[np.argsort(np.abs(places - np.median(places)) / weights)[:4], None]
    covered = [it for it in np.ravel(hidden) if np.abs(places - it).min() > 3 * _SLACK_PX]
    places, weights = np.r_[places, covered], np.r_[weights, np.zeros(len(covered))]
    steps = (places - anchors) / pitch  # (pitch, anchor, peak)
    slack = np.maximum(_SLACK, _SLACK_PX / pitch)
    fits = np.maximum(1 - ((steps - np.round(steps)) / slack / 1.5) ** 2, 0)
    lines = np.where(fits > 0, steps, 0)
    scores = fits @ weights - _MISSING * (np.round(np.ptp(lines, axis=2)) + 1 - (fits > 0).sum(axis=2))
    best = np.unravel_index(scores.argmax(), scores.shape)
    kept, numbers = fits[best] * weights > 0, np.round(steps[best])
    if len(set(numbers[kept])) < fewest:
        return None
    numbers = numbers[kept] - numbers[kept].min()
    slope, first = np.polyfit(numbers, places[kept], 1, w=np.sqrt(fits[best] * weights)[kept])
    return Lattice(
        float(first),
        float(slope),
        int(numbers.max()),
        1 - len(set(numbers)) / (int(numbers.max()) + 1),
        float(np.sum(~kept & (weights > 0.5)) / np.sum(weights > 0.5)),
    )


def filling(profile: Floats, length: float, *, least: float, hidden: NDArray[np.bool_]) -> Lattice | None:
    """The ticks of a side where traces hide most of them: those that show must part its `length` evenly.

    Each tick that is not `hidden` must show. So must one whole step, or the true steps could be finer.
    """
    places, weights = _peaks(profile, least)
    places = places[(weights > 0.5) & ~hidden[np.round(places).astype(int)]]
    for count in range(4, _MOST_FILLING + 1) if len(places) > 1 else ():
        ticks = length * np.arange(1, count) / count
        is_near, rows = np.abs(places - ticks[:, None]) < _SLACK_PX, np.round(ticks).astype(int)
        is_even = is_near.any(axis=0).all() and (is_near.any(axis=1) | hidden[rows]).all()
        if is_even and not all(step.any() for step in np.split(hidden[: round(length)], rows)):
            return Lattice(length / count, length / count, count - 2, 0, 0)
    return None


def finer_parts(profile: Floats, lattice: Lattice) -> int:
    """Into how many parts lighter lines divide each of its steps."""
    steps = np.arange(float(lattice.count))
    whole = np.median(_heights(profile, lattice, steps))
    for parts in _PARTS:
        on, off = (
            np.median(_heights(profile, lattice, np.ravel(steps[:, None] + np.arange(first, parts) / parts)))
            for first in (1, 0.5)
        )
        if on - off > _FINEST * whole:
            return parts
    return 1


def without_finer_lines(profile: Floats, lattice: Lattice, known: int = 0) -> Lattice:
    """Every second, fourth or fifth line, if nearly all of those are much heavier than any between them.

    Where the parts of a division are `known`, two heavy lines are enough.
    """
    heights = _heights(profile, lattice, np.arange(lattice.count + 1.0))
    for parts, first in ((count, each) for count in _PARTS if not known % count for each in range(count)):
        own, between = np.sort(heights[first::parts]), np.delete(heights, np.s_[first::parts])
        if len(own) > 2 and _HEAVY * own[-2 if known else len(own) // 5] > between.max():
            start = lattice.first + first * lattice.pitch
            return replace(lattice, first=start, pitch=parts * lattice.pitch, count=len(own) - 1)
    return lattice


def _heights(profile: Floats, lattice: Lattice, steps: Floats) -> Floats:
    near = np.round(lattice.first + lattice.pitch * steps).astype(int)[:, None] + np.arange(-3, 4)
    return profile[near.clip(0, len(profile) - 1)].sum(axis=1)


def _peaks(profile: Floats, least: float) -> tuple[Floats, Floats]:
    """Their places, and weights of up to 1."""
    row = cv2.GaussianBlur(profile.astype(np.float32)[None], (5, 1), 0.9)
    row = cv2.morphologyEx(row, cv2.MORPH_TOPHAT, np.ones((1, 17), np.uint8))
    row, highest = row[0], cv2.dilate(row, np.ones((1, 7), np.uint8))[0]
    at = 1 + np.flatnonzero((row[1:-1] >= highest[1:-1]) & (row[1:-1] > row[2:]) & (row[1:-1] > least))
    if not len(at):
        return np.zeros(0), np.zeros(0)
    usual = np.median(np.sort(row[at])[-5:])
    at = at[row[at] > _FAINTEST * usual]
    around = np.clip(at[:, None] + np.arange(-3, 4), 0, len(row) - 1)
    mass = np.maximum(row[around] - 0.3 * row[at, None], 0)
    return (mass * around).sum(axis=1) / mass.sum(axis=1), np.minimum(row[at] / (0.8 * usual), 1) ** 2
