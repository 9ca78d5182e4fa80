"""The published kernel: Associated Hermite functions and a slow afterwave."""

import numpy as np

from nervetrace.analysis._cmap import Floats

_FUNCTIONS = 10  # the paper takes six to ten
_DECAYS_MS = np.geomspace(2, 60, 16)  # time constants tried for the afterwave


def hermite_functions(time_ms: Floats, width_ms: float, count: int = _FUNCTIONS) -> Floats:
    """Orthonormal functions, one a column (equations 3.19 and 3.20, with the factor ``1 / sqrt(2^n n!)``)."""
    x = time_ms / width_ms
    functions = [np.zeros(x.size), np.exp(-x * x / 2) / np.sqrt(np.sqrt(np.pi) * width_ms)]
    for n in range(1, count):
        functions.append(np.sqrt(2 / n) * x * functions[-1] - np.sqrt((n - 1) / n) * functions[-2])
    return np.array(functions[1:]).T


def slow_afterwave(time_ms: Floats, wave: Floats, peak_ms: float, trough_ms: float) -> Floats:
    """An exponential fitted to the return to the baseline, times a sigmoid (equations 3.4 to 3.6)."""
    fall_ms = max(trough_ms - peak_ms, 1.0)
    tail = time_ms >= trough_ms + fall_ms / 2
    if np.count_nonzero(tail) < 4:
        return np.zeros(time_ms.size)
    decays = np.exp(-np.maximum(time_ms - trough_ms, -fall_ms) / _DECAYS_MS[:, None])
    lengths = np.linalg.norm(decays[:, tail], axis=1)
    explained = decays[:, tail] @ wave[tail] / lengths
    best = np.argmax(np.abs(explained))
    sigmoid = (1 + np.tanh(3 * (time_ms - trough_ms) / fall_ms)) / 2
    return explained[best] / lengths[best] * decays[best] * sigmoid


def hermite_fit(time_ms: Floats, wave: Floats) -> tuple[Floats, Floats]:
    """The functions whose centre and width fit a wave best, and their coefficients (equation 3.18)."""
    energy = wave**2 + 1e-12
    centre_ms = np.average(time_ms, weights=energy)
    spread_ms = max(np.sqrt(np.average((time_ms - centre_ms) ** 2, weights=energy)), 0.5)
    fits = []
    for shift in (0, 0.5, 1):
        for width in (0.5, 0.7, 1, 1.4):
            basis = hermite_functions(time_ms - centre_ms - shift * spread_ms, width * spread_ms)
            coefficients = np.linalg.lstsq(basis, wave, rcond=1e-3)[0]
            fits.append((np.linalg.norm(wave - basis @ coefficients), basis, coefficients))
    return min(fits, key=lambda fit: fit[0])[1:]
