"""Refits partial fractions as bells.

A fraction has tails that never return to the baseline, and a lopsided part that shifts its peak. Its
neighbours cancel both, so the sum fits but no wave stands alone. Here each becomes
``height * (1 + q z²) ** (-1 / q)``: the fraction's own bell at q = 1, and a Gaussian near 0.
All waves share q and a skew, which makes z grow faster on one side.
"""

import numpy as np

from nervetrace.analysis._cmap import Floats
from nervetrace.analysis._components.poles import Waves

_MOST_SKEW = 0.6  # one flank is at most four times as long as the other
_THRIFT = 0.05  # the cost of a wave's own size, against large waves that cancel each other
_SHAPE_COSTS = (0.003, 0.03, 2.0)  # of q, skew and level: a broad wave must not stand in for the baseline
_WIDEST = 12  # logarithm of a width, so that no trial step overflows
_STEPS = 16
_SETTLED = 2e-3  # a step that lowers the cost by a smaller share is the last


def refit(signal: Floats, start: Waves) -> Waves:
    """The bells nearest to a signal whose largest value is about one, by Levenberg-Marquardt."""
    count, samples = start.peaks.size, np.arange(signal.size)
    log_widths = np.log(np.clip(start.half_widths, 1, signal.size / 8) / 1.3)
    values = np.r_[np.ones(count), start.peaks, log_widths, -1.0, 0.0, 0.0]
    shapes = _bells(values, samples)[0]
    values[:count] = np.linalg.solve(shapes @ shapes.T + 0.1 * np.eye(count), shapes @ signal)
    scales = np.r_[np.ones(count), np.exp(-2 * log_widths), np.ones(count + 3)]  # a peak moves in widths

    misfit, slopes = _misfit(values, signal)
    damping = 0.3
    for _ in range(_STEPS):
        trial = values - np.linalg.solve(slopes @ slopes.T + np.diag(damping * scales), slopes @ misfit)
        tried = _misfit(trial, signal)
        gain = 1 - (tried[0] @ tried[0]) / (misfit @ misfit)
        damping *= 0.3 if gain > 0 else 6
        if gain > 0:
            values, (misfit, slopes) = trial, tried
            if gain < _SETTLED:
                break
    shapes, _, widths, q, _ = _bells(values, samples)
    half_widths = (widths[:, 0] + widths[:, -1]) / 2 * np.sqrt((2**q - 1) / q)
    return Waves(values[count : 2 * count], half_widths, values[:count, None] * shapes, float(values[-1]))


def _misfit(values: Floats, signal: Floats) -> tuple[Floats, Floats]:
    """The residual followed by the costs, and a row of their slopes for each value."""
    heights, _, log_widths = values[:-3].reshape(3, -1)
    shapes, z, widths, q, skew = _bells(values, np.arange(signal.size))
    waves, base = heights[:, None] * shapes, 1 + q * z * z
    by_width = 2 * waves * z * z / base
    by_q = np.sum(waves * np.log(base) / q - by_width / 2, axis=0) * (1 - q)
    by_skew = np.sum(by_width / (np.copysign(1, z) + skew), axis=0) * (_MOST_SKEW - skew**2 / _MOST_SKEW)
    of_signal = np.vstack(
        [shapes, 2 * waves * z / (base * widths), by_width, by_q, by_skew, np.ones(signal.size)]
    )

    costs = np.diag(_THRIFT * np.exp(np.minimum(log_widths, _WIDEST) / 2))
    of_sizes = np.vstack([costs, 0 * costs, costs * heights / 2, np.zeros((3, heights.size))])
    of_shape = np.eye(values.size)[:, -3:] * _SHAPE_COSTS
    misfit = np.concatenate([waves.sum(axis=0) + values[-1] - signal, heights @ costs, values @ of_shape])
    return misfit, np.hstack([of_signal, of_sizes, of_shape])


def _bells(values: Floats, samples: np.ndarray) -> tuple[Floats, Floats, Floats, float, float]:
    """`values` holds the heights, the peaks, the logarithms of the widths, then q, skew and level."""
    _, peaks, log_widths = values[:-3].reshape(3, -1, 1)
    q, skew = 1 / (1 + np.exp(-np.clip(values[-3], -12, 12))), _MOST_SKEW * np.tanh(values[-2])
    widths = np.exp(np.clip(log_widths, -2, _WIDEST)) * (1 + skew * np.copysign(1, samples - peaks))
    z = (samples - peaks) / widths
    return np.exp(np.log1p(q * z * z) / -q), z, widths, q, skew
