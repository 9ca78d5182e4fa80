"""The pole-zero model of a signal's DCT, and its partial fractions (Madhukar, Murthy and Ramakrishnan)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis._cmap import Floats

_ITERATIONS = 5


@dataclass(frozen=True, eq=False)
class Waves:
    """Monophasic waves whose sum, with `level`, models a signal. Times are in samples."""

    peaks: Floats
    half_widths: Floats
    values: Floats  # (wave, sample)
    level: float

    @property
    def heights(self) -> Floats:
        samples = np.arange(self.values.shape[1])
        return np.array(
            [np.interp(at, samples, wave) for at, wave in zip(self.peaks, self.values, strict=True)]
        )

    @property
    def total(self) -> Floats:
        return self.values.sum(axis=0) + self.level


def partial_fractions(signal: Floats, order: int) -> Waves:
    """One wave for each pair of complex poles of an (order, order) model (equations 3 to 5).

    A real pole stands for a slope at either end of the sweep. It is fitted, but is no wave.
    """
    from scipy.fft import dct, idct

    poles = steiglitz_mcbride(dct(signal), order)
    pairs = poles[poles.imag > 0]
    size = signal.size
    powers = np.r_[pairs, poles[poles.imag == 0]][:, None] ** np.arange(size)
    basis = idct(np.vstack([powers[: pairs.size].imag, powers.real, np.eye(1, size)]))
    parts = np.linalg.lstsq(basis.T, signal)[0][:, None] * basis
    values = parts[: pairs.size] + parts[pairs.size : 2 * pairs.size]
    values -= values[:, :1]  # equation 5: each wave starts from zero
    return Waves(
        peaks=np.angle(pairs) * size / np.pi - 0.5,
        half_widths=-np.log(np.abs(pairs)) * size / np.pi,
        values=values,
        level=float(np.median(signal - values.sum(axis=0))),
    )


def steiglitz_mcbride(response: Floats, order: int) -> NDArray[np.complex128]:
    """The poles of the system whose impulse response is nearest. Unstable ones are mirrored inwards."""
    from scipy.linalg import lstsq
    from scipy.signal import lfilter

    both = np.pad([response, np.eye(1, response.size)[0]], ((0, 0), (order, 0)))
    delayed = order + np.arange(response.size)[:, None] - np.arange(order + 1)
    denominator: np.ndarray = np.ones(1)
    for _ in range(_ITERATIONS):
        out, impulse = lfilter([1], denominator, both)[:, delayed]
        columns = np.hstack([-out[:, 1:], impulse])
        lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        solution = lstsq(columns / lengths, out[:, 0], lapack_driver="gelsy", check_finite=False)[0] / lengths
        denominator = np.r_[1, solution[:order]]
        poles = np.roots(denominator).astype(complex)
        if np.abs(poles).max() > 1:
            poles /= np.maximum(np.abs(poles), 1) ** 2
            denominator = np.poly(poles).real
    return poles
