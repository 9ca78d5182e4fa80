"""Conduction block as published: one kernel, two delay distributions, and the ratio of their integrals.

This is chapter 3 of Giampani and Ganci. Both responses are low-passed and aligned. The kernel is 6 to 10
Associated Hermite functions and a slow afterwave. A Tikhonov solution starts a projected Landweber iteration
within the velocity range, and the kernel is optimised until the joint error is under 8%.

Where the thesis is silent or unclear, the constants below choose, and so do these:

- The Hermite factor of equation 3.19 is ``1 / sqrt(2ⁿ n!)``.
- The delay that the alignment removes is kept.
- Post-event saturation is off unless it is asked for, since it cuts off late units.
- The velocity range is widened to hold both onsets, with a note.
- A result that the thesis would discard as too negative is reported, with a note.
"""

from dataclasses import dataclass

import numpy as np

from nervetrace.analysis._brief import brief
from nervetrace.analysis._cmap import STANDARD_RATE_HZ, Cmap, Floats, Markers
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._kernel import hermite_fit, slow_afterwave
from nervetrace.analysis._measure import check_length, measure
from nervetrace.analysis._nerves import NERVES, WIDEST_VELOCITIES_M_S
from nervetrace.analysis._resample import STEP_MS, at_standard_rate

_LOW_PASS_HZ = 350
_ALPHA = 1e-3  # as a share of the largest eigenvalue of K'K, so that it is free of the gain
_RELAXATION = 0.9  # equation 3.17
_ITERATIONS = 10
_GOOD_ERROR = 0.08
_IMPLAUSIBLE_PERCENT = -30  # section 5.1
_KERNEL_STEPS = 60
_FIRST_STEP, _LAST_STEP = 0.1, 0.002  # lengths of a step, as shares of the Hermite coefficients
_JUNCTION_MS = 1.0  # the part of a latency that is not conduction
_USUAL_M_S = 50.0  # stands in for a distance that is not known
_ROOM = 1.25  # a range must reach this factor past an onset's delay, or no later unit could fit in it
_LONGEST_MS = 100.0  # nothing this long after its onset belongs to a response


@dataclass(frozen=True, eq=False)
class Deconvolved:
    """One response as the kernel convolved with delays, which count from the stimulus."""

    filtered: Cmap
    reconstruction: Cmap
    delays_ms: Floats
    weights: Floats

    __repr__ = brief


@dataclass(frozen=True, eq=False, kw_only=True)
class Landweber:
    """The result of the published method. The distal weights sum to one."""

    percent: float
    error_percent: float  # of both reconstructions together (equation 3.24)
    kernel: Cmap
    first_kernel: Cmap  # before optimisation
    distal: Deconvolved
    proximal: Deconvolved
    velocities_m_s: tuple[float, float]  # the range that was used
    notes: tuple[str, ...]

    __repr__ = brief


def landweber(
    distal: Cmap,
    proximal: Cmap,
    *,
    nerve: str | None = None,
    distances_mm: tuple[float, float] | None = None,
    velocities_m_s: tuple[float, float] | None = None,
    saturate: bool = False,
) -> Landweber | None:
    """Estimate block by Tikhonov and projected Landweber deconvolution. None if a response is absent.

    Parameters
    ----------
    nerve
        Gives the standard distances of its first two sites, and its velocity range.
    distances_mm, velocities_m_s
        Replace those: both distances from the recording electrode, and the slowest and fastest velocity.
    saturate
        Hold each response at the baseline from its first return after the downward peak.
    """
    markers = measure(distal).markers, measure(proximal).markers
    onsets_ms = np.array([marks.onset_ms for marks in markers], dtype=float)
    travels_ms = np.maximum(onsets_ms - _JUNCTION_MS, STEP_MS)
    distances, velocities, notes = _ranges(travels_ms, nerve, distances_mm, velocities_m_s)
    if not (onsets_ms > 0).all():
        return None
    waves = [
        _prepared(cmap, marks, saturate) for cmap, marks in zip((distal, proximal), markers, strict=True)
    ]
    scale = np.abs(waves[0]).max()  # one factor for both: separate ones would erase the block
    if scale == 0:
        return None
    lag = _lag(waves[0], waves[1], onsets_ms[1] - onsets_ms[0])
    fits = [
        _Problem(wave / scale, _delays(distance, velocities, travel_ms), start)
        for wave, distance, travel_ms, start in zip(waves, distances, travels_ms, (0, lag), strict=True)
    ]

    # The first kernel is the distal response, as if it had been stimulated at the muscle.
    length = max(wave.size for wave in waves)
    time_ms = np.arange(length) * STEP_MS + round(travels_ms[0] / STEP_MS) * STEP_MS
    shape = np.interp(time_ms, np.arange(waves[0].size) * STEP_MS, waves[0] / scale, right=0)
    afterwave = slow_afterwave(time_ms, shape, markers[0].peak_ms or 0, markers[0].trough_ms or 0)
    basis, coefficients = hermite_fit(time_ms, shape - afterwave)
    first_kernel = basis @ coefficients + afterwave
    kernel, weights, error = _optimise(fits, basis, coefficients, afterwave)
    total = weights[0].sum()
    if total == 0:
        return None
    if error > _GOOD_ERROR:
        notes += (f"The published method's error stays at {100 * error:.0f}%, above its aim of 8%.",)
    percent = float(100 * (1 - weights[1].sum() / total))  # equation 3.25
    if percent < _IMPLAUSIBLE_PERCENT:
        notes += (
            f"The published method gives {percent:.0f}%, which its paper would discard as a failed fit.",
        )
    near, far = (
        Deconvolved(
            _cmap(wave),
            _cmap(np.r_[np.zeros(fit.start), scale * fit.matrix(kernel) @ x]),
            fit.delays * STEP_MS,
            x / total,
        )
        for wave, fit, x in zip(waves, fits, weights, strict=True)
    )
    return Landweber(
        percent=percent,
        error_percent=100 * error,
        kernel=_cmap(kernel * scale * total),
        first_kernel=_cmap(first_kernel * scale),
        distal=near,
        proximal=far,
        velocities_m_s=velocities,
        notes=notes,
    )


class _Problem:
    """One response, less its first ``start`` samples, and the delays in samples that may explain it."""

    def __init__(self, wave: Floats, delays: np.ndarray, start: int) -> None:
        self.wave, self.delays, self.start = wave[start:], delays, start
        self._ages = np.maximum(np.arange(start, wave.size)[:, None] - delays, -1)
        slope = np.diff(np.eye(delays.size), axis=0)
        self._penalty = np.eye(delays.size) + slope.T @ slope

    def matrix(self, kernel: Floats) -> Floats:
        return np.append(kernel, 0.0)[self._ages]  # equation 3.12

    def solve(self, kernel: Floats) -> tuple[Floats, float, Floats]:
        """The delay distribution, the squared error, and the direction in which the kernel lowers that."""
        matrix = self.matrix(kernel)
        gram, right = matrix.T @ matrix, matrix.T @ self.wave
        largest = max(np.linalg.eigvalsh(gram)[-1], 1e-12)
        x = np.linalg.solve(gram + _ALPHA * largest * self._penalty, right)  # equation 3.14
        for _ in range(_ITERATIONS):
            x = np.maximum(x - _RELAXATION / largest * (gram @ x - right), 0)  # equation 3.16
        residual = self.wave - matrix @ x
        downhill = np.bincount(self._ages.ravel() + 1, np.outer(residual, x).ravel(), kernel.size + 1)[1:]
        return x, float(residual @ residual), downhill.astype(float)


def _optimise(
    fits: list[_Problem], basis: Floats, coefficients: Floats, afterwave: Floats
) -> tuple[Floats, list[Floats], float]:
    """Steps of set length against the gradient (equation 3.23). A step that fails is halved."""
    energy = sum(fit.wave @ fit.wave for fit in fits)

    def attempt(coefficients: Floats) -> tuple[float, list[Floats], Floats]:
        weights, errors, downhill = zip(
            *(fit.solve(basis @ coefficients + afterwave) for fit in fits), strict=True
        )
        return float(np.sqrt(sum(errors) / energy)), list(weights), basis.T @ sum(downhill)

    error, weights, downhill = attempt(coefficients)
    step = _FIRST_STEP
    for _ in range(_KERNEL_STEPS):
        if error < _GOOD_ERROR or step < _LAST_STEP or not downhill.any():
            break
        moved = coefficients + step * np.linalg.norm(coefficients) * downhill / np.linalg.norm(downhill)
        if (trial := attempt(moved))[0] < error:
            coefficients, (error, weights, downhill) = moved, trial
        else:
            step /= 2
    return basis @ coefficients + afterwave, weights, error


def _ranges(
    travels_ms: Floats,
    nerve: str | None,
    distances_mm: tuple[float, float] | None,
    velocities_m_s: tuple[float, float] | None,
) -> tuple[Floats, tuple[float, float], tuple[str, ...]]:
    """The distances, and a velocity range that is wide enough for both onsets."""
    anatomy = NERVES.get(nerve or "")
    slowest, fastest = velocities_m_s or (anatomy.velocities_m_s if anatomy else WIDEST_VELOCITIES_M_S)
    if not 0 < slowest < fastest < np.inf:
        raise InputError(
            f"The velocity range is {slowest:g} to {fastest:g} m/s. Give the slowest first, above zero."
        )
    if distances_mm is None:
        distances = np.array(anatomy.distances_mm[:2]) if anatomy else _USUAL_M_S * travels_ms
    else:
        distances = np.array(distances_mm, dtype=float)
        if distances.shape != (2,):
            raise InputError(f"{distances.size} distances were given. Give the distal and the proximal one.")
        check_length(distances[0])
        check_length(distances[1] - distances[0])
    shown = distances / travels_ms
    low = float(shown.min() / _ROOM**2 if shown.min() < _ROOM * slowest else slowest)
    high = float(shown.max() * _ROOM if shown.max() > fastest else fastest)
    note = (
        f"To fit the onsets, the published method's velocity range was widened from {slowest:g}–{fastest:g} "
        f"to {low:.0f}–{high:.0f} m/s."
    )
    return distances, (low, high), () if (low, high) == (slowest, fastest) else (note,)


def _delays(distance_mm: float, velocities_m_s: tuple[float, float], travel_ms: float) -> np.ndarray:
    latest, earliest = np.clip(distance_mm / np.array(velocities_m_s), travel_ms - 30, travel_ms + 60)
    return np.arange(int(earliest / STEP_MS), int(np.ceil(latest / STEP_MS)) + 1)


def _prepared(cmap: Cmap, markers: Markers, saturate: bool) -> Floats:
    """The response with its baseline shifted to zero, saturated if asked (section 5.1), and low-passed."""
    mv = at_standard_rate(cmap, markers.onset_ms)[: int(((markers.onset_ms or 0) + _LONGEST_MS) / STEP_MS)]
    if saturate:
        returned = (np.arange(mv.size) * STEP_MS > (markers.trough_ms or 0)) & (mv >= 0)
        mv = np.where(np.cumsum(returned) > 0, mv[returned.argmax()], mv)
    mirrored = np.r_[mv, mv[::-1]]
    gain = 1 / (1 + (np.fft.rfftfreq(mirrored.size, 1 / STANDARD_RATE_HZ) / _LOW_PASS_HZ) ** 8)
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[: mv.size]  # fourth-order Butterworth, run both ways


def _lag(distal: Floats, proximal: Floats, between_onsets_ms: float) -> int:
    """Samples by which to advance the proximal response: never so many that its start is lost."""
    lag = int(np.correlate(proximal, distal, "full").argmax()) - (distal.size - 1)
    return max(0, min(lag, int(between_onsets_ms / STEP_MS), proximal.size - 2))


def _cmap(mv: Floats) -> Cmap:
    return Cmap(mv, STANDARD_RATE_HZ, baseline_mv=0.0)
