"""Evenly spaced peaks in a profile: the lines of a grid, or the ticks of an axis."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from nervetrace.analysis import Floats

_MOST_PEAKS = 90
_MOST_LINES = 64
_FEWEST_LINES = 4
_MOST_PLAIN_LINES = 12  # so few are all divisions, even if rounding to pixels makes every other one heavier
_SLACK = 0.045  # of the pitch: what is left of perspective and curl moves a line no further
_FAINTEST = 0.3  # of its fellows: a fainter peak is no line of the same grid
_LEAST_INK = 0.12  # of 255, averaged along a line: even one dim dot a division gives more
_HEAVIEST = (
    1.25  # of the lines that cross them: what is heavier is a frame or a trace, and counts for no more
)
_MISSING, _HIDDEN = -1, -2  # in place of a peak's index
_MAJOR = 1.3  # how much heavier than the lines between them the major lines are


@dataclass(frozen=True, eq=False)
class Comb:
    """Consecutive lines. One that is hidden has its place filled in, and a height of 0."""

    places: Floats
    heights: Floats
    score: float

    @property
    def pitch(self) -> float:
        return float(self.places[-1] - self.places[0]) / (len(self.places) - 1)

    @cached_property
    def height(self) -> float:
        return float(np.median(self.heights[self.heights > 0]))

    def halfway(self) -> Floats:
        """The places of the lines, with those halfway between them."""
        return np.interp(np.arange(2 * len(self.places) - 1) / 2, np.arange(len(self.places)), self.places)

    def part(self, keep: slice) -> "Comb":
        return Comb(self.places[keep], self.heights[keep], self.score)


def ridges(profile: Floats, width: int) -> Floats:
    """The ink of each line up to `width` wide, above what lies on both sides of it."""
    row = cv2.blur(profile.astype(np.float32)[None], (3, 1))
    thin = cv2.morphologyEx(row, cv2.MORPH_TOPHAT, np.ones((1, width | 1), np.uint8))
    return cv2.GaussianBlur(thin, (5, 1), 1.0)[0].astype(float)


def peaks_of(profile: Floats) -> tuple[Floats, Floats]:
    """Places, between samples, and heights."""
    before, here, after = profile[:-2], profile[1:-1], profile[2:]
    at = np.flatnonzero((here > before) & (here >= after))
    return at + 1 + (after - before)[at] / (2 * (2 * here - before - after)[at]), here[at]


def find_comb(
    profile: Floats,
    span: tuple[float, float],
    pitches: tuple[float, float],
    *,
    like: Comb | None = None,
    fewest: int = _FEWEST_LINES,
) -> Comb | None:
    """The best run of evenly spaced peaks that reaches into `span`.

    Lines are expected to be about as heavy, and as far apart, as those of `like`. Heavier ink may hide one.
    """
    cap = _HEAVIEST * like.height if like else np.inf
    places, heights = peaks_of(profile)
    keep = np.sort(np.argsort(-heights)[: min(_MOST_PEAKS, np.sum(heights > _LEAST_INK))])
    places, heights = places[keep], heights[keep]
    gaps = places - places[:, None]
    first, second = np.nonzero((gaps >= pitches[0]) & (gaps <= pitches[1]))
    if not len(first):
        return None
    capped = np.minimum(heights, cap)
    chains = _walk(places, capped, first, second, profile > cap)
    found = chains >= 0
    counts, lengths = found.sum(axis=1), found.shape[1] - found[:, ::-1].argmax(axis=1)
    weights = np.where(found, capped[chains], 0)
    typical = np.sort(weights, axis=1)[np.arange(len(first)), -1 - counts // 2]
    missing = np.sum((chains == _MISSING) & (np.arange(chains.shape[1]) < lengths[:, None]), axis=1)
    scores = (np.minimum(weights, typical[:, None]).sum(axis=1) - typical * (1.5 + missing)) / np.sqrt(
        counts + missing
    )
    pitch, last = gaps[first, second], places[chains.max(axis=1)]
    if like:
        scores /= 1 + 0.4 * np.log(pitch / like.pitch) ** 2
    scores[(counts < fewest) | (places[first] - pitch > span[1]) | (last + pitch < span[0])] = 0
    best = int(scores.argmax())
    if scores[best] <= 0:
        return None
    chain, seen = chains[best, : lengths[best]], np.flatnonzero(found[best])
    filled = np.interp(np.arange(len(chain)), seen, places[chain[seen]])
    return _major_lines(Comb(filled, np.where(chain >= 0, heights[chain], 0), float(scores[best])), cap)


def _walk(
    places: Floats, heights: Floats, first: np.ndarray, second: np.ndarray, heavy: np.ndarray
) -> np.ndarray:
    """Continue every pair of peaks at its own pitch, until two lines in a row are missing."""
    chains = np.full((len(first), _MOST_LINES), _MISSING)
    chains[:, 0], chains[:, 1] = first, second
    between = (places[1:] + places[:-1]) / 2
    floor = _FAINTEST * np.minimum(heights[first], heights[second])
    last, pitch = places[second], places[second] - places[first]
    alive = np.arange(len(first))
    for step in range(2, _MOST_LINES):
        expected = last[alive] + pitch[alive]
        nearest = np.searchsorted(between, expected)
        miss = places[nearest] - expected
        hit = (np.abs(miss) <= np.maximum(1.2, _SLACK * pitch[alive])) & (heights[nearest] >= floor[alive])
        chains[alive[hit], step] = nearest[hit]
        last[alive] = expected + 0.7 * hit * miss
        pitch[alive] += hit * miss / min(step, 4)
        chains[alive[~hit & heavy.take(np.round(expected).astype(int), mode="clip")], step] = _HIDDEN
        alive = alive[(chains[alive, step - 1 : step + 1] != _MISSING).any(axis=1) & (expected < places[-1])]
        if not len(alive):
            break
    return chains[:, : step + 1]


def _major_lines(comb: Comb, cap: float) -> Comb:
    """Where every so-manieth line is heavier, those are the divisions and the others a minor grid.

    Lines that come near `cap` are no minor ones: what is heavier among them has a trace on it.
    """
    if comb.height > 0.6 * cap:
        return comb
    best, contrast = comb, _MAJOR
    for every in (2, 4, 5, 10) if len(comb.places) > _MOST_PLAIN_LINES else ():
        for start in range(every):
            major = comb.heights[start::every]
            if len(major) < _FEWEST_LINES:
                continue
            minor = np.sort(np.delete(comb.heights, slice(start, None, every)))
            ratio = np.sort(major)[(len(major) - 1) // 2] / max(minor[(3 * len(minor)) // 4], 1e-9)
            if ratio > contrast:
                best, contrast = comb.part(slice(start, None, every)), 1.15 * ratio
    return best
