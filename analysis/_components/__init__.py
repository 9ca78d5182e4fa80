"""Splits a response into monophasic waves, and finds the principal component among them.

1. A pole-zero model is fitted to the DCT of the response by Steiglitz-McBride, with two poles a wave.
2. Each partial fraction is one wave: its pole's angle gives the latency, and its radius the width. A real
   pole is a slope at the edge of the sweep, and gives no wave.
3. The fractions are refitted as bells.
4. The narrowest tall wave leads the principal component, and the waves near it join it.

Steps 1, 2 and 4 follow Madhukar, Murthy and Ramakrishnan, who fix the order. Here the search for it starts
at the number of visible peaks, and stops when the residual is small or within the noise.
"""

from dataclasses import dataclass

import numpy as np

from nervetrace.analysis._baseline import noise_mv, without_baseline
from nervetrace.analysis._brief import brief
from nervetrace.analysis._cmap import STANDARD_RATE_HZ, Cmap, Floats
from nervetrace.analysis._components.bells import refit
from nervetrace.analysis._components.poles import Waves, partial_fractions
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._onset import find_onset

MOST_ORDER = 20

_COEFFICIENTS = 160  # of the DCT that are modelled, or as many as reach 1024 Hz
_ARTEFACT_MS = 2.5  # the trace is held level until then, or until just before an earlier response
_LEAST_WAVE = 0.05  # as a share of the peak: nothing smaller is reported, or looked for in the residual
_ORDERS_TRIED = 3  # from the number of peaks upwards
_POLES_TRIED = 40  # in all of them together, which bounds the time
_GAIN = 0.8  # one more wave must cut the error to this share
_WORST_ERROR = 0.25  # of the model, beyond noise, as a share of the response
_LEADING = 0.7  # a narrow ripple does not lead: only a wave this tall beside the tallest can
_CLUSTER = 5.0  # half-widths of the leading wave, to either side
_WIDEST_CLUSTER_MS = 10.0  # to either side; a reflex comes later than this


@dataclass(frozen=True, eq=False)
class Component:
    """One monophasic wave, sampled like the response. Its height is negative if it points down."""

    peak_ms: float
    height_mv: float
    width_ms: float  # at half its height
    principal: bool
    mv: Floats

    __repr__ = brief


@dataclass(frozen=True, eq=False)
class Components:
    """The waves of a response, earliest first. A fit that failed has none, and `failure` says why."""

    waves: tuple[Component, ...] = ()
    order: int | None = None
    error_percent: float | None = None
    baseline_mv: float = 0.0  # the level on which the waves stand
    failure: str | None = None

    __repr__ = brief

    @property
    def principal_mv(self) -> Floats | None:
        """The sum of the principal waves."""
        return np.sum([wave.mv for wave in self.waves if wave.principal], axis=0) if self.waves else None


def find_components(cmap: Cmap, *, order: int | None = None, as_published: bool = False) -> Components:
    """Split a response into waves by a pole-zero model of its DCT.

    Parameters
    ----------
    order
        The number of poles, two a wave. By default, the lowest that leaves no wave in the residual.
    as_published
        Keep the partial fractions as they are, with their long tails, rather than refit them as bells.
    """
    check_order(order)
    onset_ms = find_onset(cmap) if cmap.markers.onset_ms is None else cmap.markers.onset_ms
    if onset_ms is None or cmap.time_ms[-1] <= max(0, onset_ms):
        return Components(failure="There is no response to split into waves.")
    after = cmap.time_ms >= 0
    mv = without_baseline(cmap, onset_ms)
    baseline_mv = float(cmap.mv[-1] - mv[-1])
    held_ms = min(_ARTEFACT_MS, onset_ms - 0.3)
    mv = np.interp(np.maximum(cmap.time_ms[after], held_ms), cmap.time_ms, mv)
    signal = _shorten(mv, max(_COEFFICIENTS, round(mv.size * STANDARD_RATE_HZ / cmap.rate_hz)))
    most = min(MOST_ORDER, signal.size // 6 * 2)
    if most < (order or 2) or not signal.any():
        return Components(failure=f"The sweep has too few samples for a model of order {order or 2}.")
    peak, stride = float(np.abs(signal).max()), mv.size / signal.size
    signal, noise = signal / peak, noise_mv(cmap) / peak / np.sqrt(stride)

    order, waves = _best_fit(signal, noise, order, most, as_published)
    error = float(np.linalg.norm(signal - waves.total) / np.linalg.norm(signal))
    kept = (np.abs(waves.heights) >= max(_LEAST_WAVE, 3 * noise)) & (waves.peaks > 0)
    kept &= waves.peaks < signal.size - 1
    if not kept.any() or not error**2 <= _WORST_ERROR**2 + min(noise**2 / np.mean(signal**2), 0.2):
        return Components(
            failure=f"A model of order {order} does not fit the response, so it gives no waves."
        )
    step_ms = stride * 1000 / cmap.rate_hz
    first_ms = cmap.time_ms[after][0] + (stride - 1) * 500 / cmap.rate_hz
    return Components(
        waves=_describe(cmap, waves, kept, first_ms + step_ms * np.arange(signal.size), peak),
        order=order,
        error_percent=100 * error,
        baseline_mv=baseline_mv + peak * waves.level,
    )


def check_order(order: int | None) -> None:
    if order is not None and order not in range(2, MOST_ORDER + 1, 2):
        raise InputError(
            f"The order is {order}. Give an even number from 2 to {MOST_ORDER}, two for each wave."
        )


def _shorten(mv: Floats, size: int) -> Floats:
    """The signal whose DCT is the start of this one's."""
    from scipy.fft import dct, idct

    return mv if size >= mv.size else idct(dct(mv)[:size]) * size / mv.size


def _best_fit(
    signal: Floats, noise: float, order: int | None, most: int, as_published: bool
) -> tuple[int, Waves]:
    least = max(_LEAST_WAVE, 4 * noise)
    lowest = min(2 * max(1, _count_peaks(signal, least)), most)
    fits: list[tuple[float, int, Waves]] = []
    for tried in [order] if order else range(lowest, most + 1, 2)[:_ORDERS_TRIED]:
        waves = partial_fractions(signal, tried)
        if waves.peaks.size and not as_published:
            waves = refit(signal, waves)
        residual = signal - waves.total
        fits.append((np.linalg.norm(residual) / _GAIN**waves.peaks.size, tried, waves))
        if np.abs(residual).max() < least or sum(fit[1] for fit in fits) + tried + 2 > _POLES_TRIED:
            break
    return min(fits, key=lambda fit: fit[0])[1:]


def _count_peaks(signal: Floats, least: float) -> int:
    from scipy.signal import find_peaks

    return sum(find_peaks(sign * signal, height=least, prominence=1.5 * least)[0].size for sign in (1, -1))


def _describe(
    cmap: Cmap, waves: Waves, kept: np.ndarray, time_ms: Floats, peak: float
) -> tuple[Component, ...]:
    """The narrowest wave has the pole nearest the unit circle, and the waves around it are principal."""
    from scipy.interpolate import CubicSpline

    peaks_ms = np.interp(waves.peaks[kept], np.arange(time_ms.size), time_ms)
    halves_ms, heights = waves.half_widths[kept] * (time_ms[1] - time_ms[0]), peak * waves.heights[kept]
    shown = np.minimum(np.abs(heights), peak * np.abs(np.interp(peaks_ms, time_ms, waves.total)))
    leading = np.argmin(np.where(shown >= _LEADING * shown.max(), halves_ms, np.inf))
    principal = np.abs(peaks_ms - peaks_ms[leading]) <= min(_CLUSTER * halves_ms[leading], _WIDEST_CLUSTER_MS)
    values = CubicSpline(time_ms, peak * waves.values[kept], axis=1)(np.maximum(cmap.time_ms, time_ms[0]))
    return tuple(
        Component(
            float(peaks_ms[i]), float(heights[i]), float(2 * halves_ms[i]), bool(principal[i]), values[i]
        )
        for i in np.argsort(peaks_ms)
    )
