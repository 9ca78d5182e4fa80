"""Evenly spaced peaks in a profile: the lines of a grid, or the ticks of an axis."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from nervetrace.analysis import Floats

_FAINTEST = 0.25  # of the usual peak
_HEAVY, _FINEST = 0.75, 0.08
_MISSING = 0.35  # what a line that does not show costs, against 1 for one that does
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
    profile: Floats, pitches: tuple[float, float], *, fewest: int, least: float
) -> Lattice | None:
    """The even spacing that explains the most peaks above `least`, and predicts the fewest absent ones."""
    places, weights = _peaks(profile, least)
    if len(places) < fewest or pitches[0] >= pitches[1]:
        return None
    pitch = np.geomspace(*pitches, int(np.log(pitches[1] / pitches[0]) / 0.004) + 2)[:, None, None]
    anchors = places[np.argsort(np.abs(places - np.median(places)) / weights)[:4], None]
    steps = (places - anchors) / pitch  # (pitch, anchor, peak)
    slack = np.maximum(_SLACK, _SLACK_PX / pitch)
    fits = np.maximum(1 - ((steps - np.round(steps)) / slack / 1.5) ** 2, 0)
    lines = np.where(fits > 0, steps, 0)
    scores = fits @ weights - _MISSING * (np.round(np.ptp(lines, axis=2)) + 1 - (fits > 0).sum(axis=2))
    best = np.unravel_index(scores.argmax(), scores.shape)
    kept, numbers = fits[best] > 0, np.round(steps[best])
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


def has_half_lines(profile: Floats, lattice: Lattice) -> bool:
    """Whether finer lines show midway between its lines."""
    steps = np.arange(lattice.count)
    whole, half, bare = (np.median(_heights(profile, lattice, steps + it)) for it in (0, 0.5, 0.25))
    return bool(half - bare > _FINEST * whole)


def without_half_lines(profile: Floats, lattice: Lattice) -> Lattice:
    """Every second line, if two of those are much heavier than any between them."""
    heights = _heights(profile, lattice, np.arange(lattice.count + 1.0))
    for odd in (0, 1):
        own, between = np.sort(heights[odd::2]), heights[1 - odd :: 2]
        if len(own) > 2 and _HEAVY * own[-2] > between.max():
            first = lattice.first + odd * lattice.pitch
            return replace(lattice, first=first, pitch=2 * lattice.pitch, count=len(own) - 1)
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
    is_heavy = row[at] > _HEAVY * usual
    if 5 <= is_heavy.sum() < 0.4 * len(at):  # the rest are finer lines
        at = at[is_heavy]
    around = np.clip(at[:, None] + np.arange(-3, 4), 0, len(row) - 1)
    mass = np.maximum(row[around] - 0.3 * row[at, None], 0)
    return (mass * around).sum(axis=1) / mass.sum(axis=1), np.minimum(row[at] / (0.8 * usual), 1) ** 2
