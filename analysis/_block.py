"""The default estimate of conduction block: the proximal response as delayed copies of the distal one."""

from dataclasses import dataclass, field

import numpy as np

from nervetrace.analysis._cmap import STANDARD_RATE_HZ, Cmap, Floats
from nervetrace.analysis._measure import check_length, compare, measure
from nervetrace.analysis._origin import Doubt
from nervetrace.analysis._resample import STEP_MS, at_standard_rate, interpolate


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """Block between two sites, in percent. ``percent`` is None where there is no distal response."""

    percent: float | None = None
    interval_percent: tuple[float, float] | None = None
    dispersion_percent: float | None = None  # the part of the amplitude drop that is not block
    error_percent: float | None = None  # of the reconstruction
    reconstruction: Cmap | None = None  # of the proximal response: 2048 Hz from time zero, baseline zero
    delays_ms: Floats = field(default_factory=lambda: np.zeros(0))  # over the segment, evenly spaced
    weights: Floats = field(default_factory=lambda: np.zeros(0))  # they sum to the conducting fraction
    doubts: tuple[Doubt, ...] = ()  # the number may mislead, so a person must look
    notes: tuple[str, ...] = ()


def estimate_block(distal: Cmap, proximal: Cmap, *, segment_mm: float | None = None) -> Block:
    """Estimate the share of the distal response that fails to cross the segment."""
    from scipy.optimize import nnls

    check_length(segment_mm)
    near, far = measure(distal), measure(proximal)
    if near.latency_ms is None:
        return Block(doubts=(Doubt("signal", "There is no distal response, so block cannot be estimated."),))
    if far.latency_ms is None:
        message = "There is no proximal response. A failed stimulus looks like complete block: check it."
        return Block(percent=100.0, interval_percent=(0.0, 100.0), doubts=(Doubt("signal", message),))
    d, p = at_standard_rate(distal, near.latency_ms), at_standard_rate(proximal, far.latency_ms)
    lag = far.latency_ms - near.latency_ms
    latest = min(max(7 * lag, lag + 8, (segment_mm or 0) / 10), p.size * STEP_MS - near.latency_ms - 3)
    delays = np.arange(lag - 1, max(latest, lag + 1), STEP_MS / 2)
    places = np.arange(p.size)[:, None] - delays / STEP_MS
    copies = interpolate(d, places.ravel()).reshape(places.shape)
    drift = np.linalg.qr(np.vander(np.arange(p.size), 2))[0]
    a, b = copies - drift @ (drift.T @ copies), p - drift @ (drift.T @ p)
    g, residual = nnls(a, b, maxiter=5000)
    small = 1e-3 * np.linalg.norm(d)
    g, _ = nnls(np.vstack([a, np.full(g.size, small)]), np.r_[b, -300 * residual], maxiter=5000)
    g *= (a @ g) @ b / max(np.sum((a @ g) ** 2), 1e-30)
    error = float(100 * np.linalg.norm(b - a @ g) / np.linalg.norm(p))
    percent, drop = float(100 * (1 - g.sum())), compare(near, far).amplitude_drop_percent
    return Block(
        percent=percent,
        interval_percent=(percent - 2 - error / 2, min(100.0, percent + 2 + error / 2)),
        dispersion_percent=None if drop is None else drop - percent,
        error_percent=error,
        reconstruction=Cmap(p - b + a @ g, STANDARD_RATE_HZ, baseline_mv=0.0),
        delays_ms=delays,
        weights=g,
    )
