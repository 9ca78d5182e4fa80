"""Non-negative weights on the delayed copies.

A response has almost no net area, so a broad, flat run of weights is nearly invisible, and a plain fit
uses one to soak up whatever it cannot explain. Each step here is a guard against that.
"""

from dataclasses import dataclass

import numpy as np

from nervetrace.analysis._block.window import Window, mains
from nervetrace.analysis._cmap import Floats

_FIRST_PENALTY = 2.0  # standard deviations of the residual that a delay must explain in the first fit
_NOISE_LEFT = 0.5  # the share of the noise's energy that a plain fit is sure to leave
_LEAST_MISFIT = 0.009  # units are never quite alike
_SMOOTHING_MS = 1.3  # units differ most in their fast detail, so the fit looks past it
_OFFSET = 0.35  # of the baseline, in standard deviations of a row: it was measured before the onset
_SLOPE = 1.2  # of the baseline, as a multiple of the slope that the first fit left
_DRIFT_MS = 50.0
_FREE = 100.0  # standard deviations: large enough to leave a term unconstrained
_NOISE_PENALTY, _MISFIT_PENALTY = 2.5, 50.0  # for a lone delay, in standard deviations
_POOR = 0.2  # the penalty for misfit grows with its square up to this share of the wave
_NEAR_MS = 1.3  # weights this near each other belong to one group of fibres
_LONE = 0.0005  # share of the weight per ms below which a delay has no group
_GROUPED = 0.004  # the share of the penalty that remains inside a group
_LATE, _EARLY = 0.5, 2.0  # added penalty for each further conduction time, and each ms before the onset
_SHORTEST_LAG_MS = 3.0
_HUM_LEAVES = 0.35  # of the residual, at most, or the ripple is no hum
_STRETCH = 0.1  # the penalty for doubling the length of every copy, as a share of that for a lone delay
_GROUP_MS = 0.7  # a healthy nerve's delays lie this near their median
_STRAYS, _GROUP_ERROR, _HIDING = 0.28, 0.2, 0.45  # shares of the weight, of the wave and of the misfit


@dataclass(frozen=True, eq=False)
class Fit:
    weights: Floats
    rebuilt: Floats  # the copies, weighted and stretched
    baseline: Floats  # the drift and hum that lie under the wave
    hum_hz: float | None
    misfit: float  # what neither copies nor noise explain, as a share of the wave
    noise: float  # as a share of the wave


def fit_copies(window: Window) -> Fit:
    copies, wave, rows = window.copies, window.wave, window.wave.size
    along = (window.time_ms - window.time_ms[0]) / _DRIFT_MS
    line = np.array([np.ones(rows), along])

    # A plain fit, free of the baseline, says how well the copies can do at best.
    free = _without(_FREE * line)
    weights, residual = _solve(free @ copies, free @ wave, 0)
    hum_hz = window.hum_hz
    if hum_hz:
        humless = _without(_FREE * np.vstack([line, _hum(window, weights)]))
        others, left = _solve(humless @ copies, humless @ wave, 0)
        stretched = _solve(free @ np.c_[copies, window.stretches @ weights], free @ wave, 0)[1]
        if stretched > max(left / _HUM_LEAVES, _LEAST_MISFIT * np.linalg.norm(wave)):
            free, weights, residual = humless, others, left
        else:
            hum_hz = None
    weights = _penalised(free @ copies, free @ wave, _FIRST_PENALTY * residual / np.sqrt(rows), weights)
    noise = np.hypot(window.proximal_noise, window.distal_noise * np.linalg.norm(weights))
    size = np.sqrt(np.mean(wave**2)) + 1e-300
    excess = np.sqrt(max(residual**2 / rows - _NOISE_LEFT * noise**2, 0) + (_LEAST_MISFIT * size) ** 2)

    # The baseline may now move only as far as that fit gave reason to think it does.
    slope = abs(np.linalg.lstsq(line.T, wave - copies @ weights)[0][1]) / np.hypot(noise, excess)
    shapes = np.array([_OFFSET * line[0], _SLOPE * slope * along, _SLOPE * slope * along**2])
    if hum_hz:
        shapes = np.vstack([shapes, _FREE * _hum(window, weights)])
    smooth = np.exp(-0.5 * ((window.time_ms[:, None] - window.time_ms) / _SMOOTHING_MS) ** 2)
    smooth /= smooth[rows // 2].sum()
    seen = _without(shapes @ smooth) @ smooth

    # A poor fit wants a larger penalty, and a lone delay is more likely an error than one in a group.
    penalty = _NOISE_PENALTY * noise + _MISFIT_PENALTY * excess * min(excess / size / _POOR, 1)
    past_ms = window.delays_ms - window.lag_ms
    unlikely = 1 + np.maximum(_LATE * past_ms / max(window.lag_ms, _SHORTEST_LAG_MS), -_EARLY * past_ms)
    near = np.exp(-0.5 * ((past_ms[:, None] - past_ms) / _NEAR_MS) ** 2) / (np.sqrt(2 * np.pi) * _NEAR_MS)
    for _ in range(2):
        density = near @ weights / max(weights.sum(), 1e-300)
        costs = penalty * (unlikely / (1 + density / _LONE) + _GROUPED)
        # A last column makes all the copies longer, as a real proximal response is.
        columns = np.c_[copies, window.stretches @ weights]
        costs = np.r_[costs, _STRETCH * penalty * weights.sum()]
        sizes = _penalised(seen @ columns, seen @ wave, costs, np.r_[weights, 0])
        weights = sizes[:-1]
    if weights.any():
        sizes = _as_one_group(seen @ columns, seen @ wave, sizes, past_ms, noise / excess)

    rebuilt = columns @ sizes
    baseline = np.linalg.solve(shapes @ shapes.T + np.eye(len(shapes)), shapes @ (wave - rebuilt)) @ shapes
    return Fit(sizes[:-1], rebuilt, baseline, hum_hz, float(excess / size), float(noise / size))


def _as_one_group(columns: Floats, wave: Floats, sizes: Floats, delays_ms: Floats, noisy: float) -> Floats:
    """Leans towards the fit of one tight group of delays, where the few others only mend its shape.

    A healthy proximal response has a shallower trough, which late copies can imitate by cancelling it. They
    are believed if they are many, if the group fits badly without them, or if noise could hide that it does.
    """
    weights = sizes[:-1] / sizes[:-1].sum()
    apart_ms = np.abs(delays_ms - delays_ms[np.searchsorted(np.cumsum(weights), 0.5)])
    kept, group = np.r_[apart_ms < _GROUP_MS, True], np.zeros(sizes.size)
    group[kept], left = _solve(columns[:, kept], wave, 0)
    strays, error = weights[apart_ms > 0.7 * _GROUP_MS].sum(), left / np.linalg.norm(wave)
    odds = (strays / _STRAYS) ** 8 + (error / _GROUP_ERROR) ** 8 + (noisy / _HIDING) ** 4
    return (group + odds * sizes) / (1 + odds)


def _hum(window: Window, weights: Floats) -> Floats:
    """Hum on the proximal response, the distal hum that the copies carry, and the offsets that it left."""
    begun = window.ages_ms > 0
    carried = (mains(window.ages_ms, window.hum_hz or 0) * begun) @ weights
    return np.vstack(
        [mains(window.time_ms, window.hum_hz or 0), carried, begun @ weights, np.ones(len(begun))]
    )


def _without(shapes: Floats) -> Floats:
    """The matrix that whitens unit noise to which these shapes are added with random unit weights."""
    directions, sizes, _ = np.linalg.svd(shapes.T, full_matrices=False)
    return np.eye(shapes.shape[1]) - directions * (1 - 1 / np.hypot(1, sizes)) @ directions.T


def _penalised(copies: Floats, wave: Floats, costs: Floats | float, otherwise: Floats) -> Floats:
    """The penalty chooses the delays, and least squares then undoes its shrinking of their weights."""
    weights = _solve(copies, wave, costs)[0]
    rebuilt = copies @ weights
    return weights * (rebuilt @ wave) / (rebuilt @ rebuilt) if rebuilt.any() else otherwise


def _solve(copies: Floats, wave: Floats, costs: Floats | float) -> tuple[Floats, float]:
    """Weights of zero or more that minimise half the squared residual plus the cost of each."""
    from scipy.optimize import nnls

    if np.any(costs):
        # One faint row with a far target adds a linear term, and next to no quadratic one.
        largest, length = np.max(costs), np.linalg.norm(copies, axis=0).max()
        row = np.broadcast_to(1e-3 * length * costs / largest, copies.shape[1])
        copies, wave = np.vstack([copies, row]), np.append(wave, -1e3 * largest)
    return nnls(copies, wave, maxiter=50 * copies.shape[1])
