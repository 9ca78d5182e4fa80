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
_THRIFT = 0.06  # the cost of a wave's own size, against large waves that cancel each other
_SHAPE_COSTS = (0.003, 0.03, 2.0)  # of q, skew and level: a broad wave must not stand in for the baseline
_WIDEST = 12  # logarithm of a width, so that no trial step overflows
_EVALUATIONS = 20


def refit(signal: Floats, start: Waves) -> Waves:
    """The bells nearest to a signal whose largest value is about one."""
    from scipy.optimize import leastsq

    count, samples = start.peaks.size, np.arange(signal.size)
    log_widths = np.log(np.clip(start.half_widths, 1, signal.size / 8) / 1.3)
    guess = np.r_[np.ones(count), start.peaks, log_widths, -1.0, 0.0, 0.0]
    shapes = _bells(guess, samples)[0]
    guess[:count] = np.linalg.solve(shapes @ shapes.T + 0.1 * np.eye(count), shapes @ signal)
    shape_costs = np.eye(guess.size)[:, -3:] * _SHAPE_COSTS

    def wave_costs(values: Floats) -> Floats:
        return _THRIFT * np.exp(np.minimum(values[2 * count : -3], _WIDEST) / 2)

    def misfit(values: Floats) -> Floats:
        model = values[:count] @ _bells(values, samples)[0] + values[-1]
        return np.concatenate([model - signal, values[:count] * wave_costs(values), values @ shape_costs])

    def slopes(values: Floats) -> Floats:
        shapes, z, widths, q, skew = _bells(values, samples)
        waves, base = values[:count, None] * shapes, 1 + q * z * z
        by_peak = 2 * waves * z / (base * widths)
        by_width = by_peak * z * widths
        by_q = np.sum(waves * np.log(base) / q - by_width / 2, axis=0) * (1 - q)
        by_skew = np.sum(by_width / (np.copysign(1, z) + skew), axis=0) * (_MOST_SKEW - skew**2 / _MOST_SKEW)
        costs = np.diag(wave_costs(values))
        of_signal = np.vstack([shapes, by_peak, by_width, by_q, by_skew, np.ones(signal.size)])
        of_costs = np.vstack([costs, 0 * costs, costs * values[:count] / 2, np.zeros((3, count))])
        return np.hstack([of_signal, of_costs, shape_costs])

    values = leastsq(
        misfit,
        guess,
        Dfun=slopes,
        col_deriv=True,
        full_output=True,
        ftol=3e-3,
        maxfev=_EVALUATIONS,
        factor=0.1,
    )[0]
    shapes, _, widths, q, _ = _bells(values, samples)
    half_widths = (widths[:, 0] + widths[:, -1]) / 2 * np.sqrt((2**q - 1) / q)
    return Waves(values[count : 2 * count], half_widths, values[:count, None] * shapes, float(values[-1]))


def _bells(values: Floats, samples: np.ndarray) -> tuple[Floats, Floats, Floats, float, float]:
    """`values` holds the heights, the peaks, the logarithms of the widths, then q, skew and level."""
    _, peaks, log_widths = values[:-3].reshape(3, -1, 1)
    q, skew = 1 / (1 + np.exp(-np.clip(values[-3], -12, 12))), _MOST_SKEW * np.tanh(values[-2])
    widths = np.exp(np.clip(log_widths, -2, _WIDEST)) * (1 + skew * np.copysign(1, samples - peaks))
    z = (samples - peaks) / widths
    return np.exp(np.log1p(q * z * z) / -q), z, widths, q, skew
