"""The shapes that traces take. Only their look matters here, so none is a model of a nerve."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

Floats = NDArray[np.floating]


def response(rng: Generator, time: Floats, onset: float, length: float) -> Floats:
    """A response of height 1, over a `time` from 0 to 1: simple, notched, triphasic or dispersed."""
    if rng.random() < 0.5:
        heights = np.array([0, rng.choice([0.2, -0.2]), 1, rng.uniform(-0.2, 1), -rng.uniform(0, 1), -0.2, 0])
        knots = onset + length * np.r_[0, np.cumsum(rng.uniform(0.12, 0.4, 6) * [0.5, 1, 1, 1.3, 2, 3])]
        up = CubicSpline(knots, heights, bc_type="clamped")(np.clip(time, knots[0], knots[-1]))
    else:
        up, count = np.zeros_like(time), rng.choice([1, 1, 2, 5, 12])
        for number in range(count):
            late = np.maximum(time - onset - bool(number) * rng.exponential(0.7 * length), 0)
            late /= length * rng.uniform(0.3, 0.7) / count**0.6
            up += rng.uniform(0.3, 1) * np.sin(np.pi * np.log1p(late) / 0.8) * late * np.exp(-1.3 * late**0.9)
    return up / (np.abs(up).max() + 1e-9)


def artefact(rng: Generator, time: Floats, start: float) -> Floats:
    """A spike at the stimulus, which may swing both ways, be cut off flat, and leave a tail."""
    late = np.maximum(time - start, 0)
    width = rng.uniform(0.002, 0.012)
    up = rng.choice([-1, 1]) * rng.uniform(0.1, 1.6) * (late / width) * np.exp(1 - late / width)
    if rng.random() < 0.4:
        tail = rng.uniform(0.01, 0.12)
        up += rng.normal(0, 0.7) * (np.exp(-late / tail) - np.exp(-late / (3 * width)))
    return np.clip(5 * up, *rng.uniform(0.2, 1, 2) * (-1, 1)) if rng.random() < 0.25 else up


def noise(rng: Generator, count: int, size: float) -> Floats:
    rough = gaussian_filter1d(rng.standard_normal(count), rng.uniform(1, 9))
    return size * rough / rough.std()


def needle(rng: Generator, time: Floats) -> Floats:
    """The irregular spikes of needle EMG."""
    spikes = rng.standard_normal(len(time)) * (rng.random(len(time)) < rng.uniform(0.004, 0.05))
    up = gaussian_filter1d(spikes, rng.uniform(2, 5), order=1)
    return up / (np.abs(up).max() + 1e-9) + 0.03 * rng.standard_normal(len(time))


def scribble(rng: Generator, centre: Floats, size: float) -> Floats:
    """A closed or looping line, as of a pen, a signature or an anatomical drawing."""
    count = rng.integers(5, 14) * rng.choice([1, 1, 2])
    angles = np.sort(rng.uniform(0, rng.choice([2, 2, 5]) * np.pi, count)) + rng.uniform(0, 6)
    points = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.3, 1, (count, 1))
    points = np.vstack([points, points[:1]]) * size * rng.uniform(0.5, 1, 2) + centre
    return CubicSpline(np.arange(count + 1), points, bc_type="periodic")(np.linspace(0, count, 160))
