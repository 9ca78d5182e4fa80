"""The default estimate of conduction block: the proximal response as delayed copies of the distal one.

1. Delays run from just before the difference of the onsets to what 10 m/s and the sweep allow. A measured
   length can only admit later ones.
2. What the baselines leave of offset and drift is fitted with the copies. So is mains hum, but only where it
   explains the pair far better, since a response can ring like hum.
3. All the copies may grow a little longer at the same area, as a real proximal response does.
4. Each weight has a cost, which grows with the noise and the misfit, and is highest for a lone or late delay.
   Least squares then undoes the shrinking.
5. A healthy proximal response has a shallower trough, which a few late copies can imitate. Where most of the
   weight lies in one tight group that fits fairly on its own, the rest is dropped.
6. Where no copies fit, or noise could have invented their cancellation, the estimate leans towards the ratio
   of total areas.

The terms of the interval are added in quadrature.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from nervetrace.analysis._baseline import find_baseline, without_baseline
from nervetrace.analysis._block.fit import Fit, fit_copies
from nervetrace.analysis._block.window import Window, window_of, without_artefact
from nervetrace.analysis._brief import brief
from nervetrace.analysis._cmap import STANDARD_RATE_HZ, Cmap, Floats
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._measure import Measurements, check_length, compare, measure
from nervetrace.analysis._origin import Doubt
from nervetrace.analysis._resample import interpolate, standard_times

_SHORTEST_MS = 3.0  # of a response that the sweep must show
_EVEN_MISFIT = 0.22  # at this misfit the fit and the ratio of areas are trusted alike
_EVEN_NOISE = 0.12  # and so they are at this product of the noise and the squared cancellation

# The interval's terms, in points. `make bench ONLY=block` shows its coverage.
_SITES, _SAMPLING, _UNLIKE, _NOISE = 1.3, 4.9, 100.0, 15.0
_CANCELLING, _CUT_OFF, _DIGITISING = 66.0, 5.0, 200.0
_SWAMPING = 0.08  # from this share of the wave on, noise also moves the onset and the baseline

_ROUGH_ERROR = 15.0  # percent
_BAD_MISFIT = 0.45  # real nerves with few units reach 0.35
_WIDEST = 40.0  # points: an interval that holds both no block and a guideline's 30% says nothing
_GAIN = 1.2  # dispersion and chance never make a response this much larger


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """Block between two sites, in percent. ``percent`` is None where there is nothing to compare."""

    percent: float | None = None
    interval_percent: tuple[float, float] | None = None
    dispersion_percent: float | None = None  # the part of the amplitude drop that is not block
    error_percent: float | None = None  # of the reconstruction
    from_areas: float = 0.0  # the share of the estimate that is the ratio of areas, as the fit is rough
    reconstruction: Cmap | None = None  # of the proximal response: 2048 Hz from time zero, baseline zero
    delays_ms: Floats = field(default_factory=lambda: np.zeros(0))  # over the segment, evenly spaced
    weights: Floats = field(default_factory=lambda: np.zeros(0))  # they sum to the conducting fraction
    doubts: tuple[Doubt, ...] = ()  # the number may mislead, so a person must look
    notes: tuple[str, ...] = ()

    __repr__ = brief


def estimate_block(distal: Cmap, proximal: Cmap, *, segment_mm: float | None = None) -> Block:
    """Estimate the share of the distal response that fails to cross the segment.

    The responses may differ in rate and length. A measured ``segment_mm`` can only admit later delays.

    Examples
    --------
    >>> from nervetrace.analysis._simulate import simulate_nerve
    >>> distal, proximal = simulate_nerve(block_percent=40, dispersion=0.5, rng=0).cmaps
    >>> low, high = estimate_block(distal, proximal).interval_percent
    >>> low < 40 < high
    True
    """
    if not (isinstance(distal, Cmap) and isinstance(proximal, Cmap)):
        raise InputError(
            "Block needs two responses with their sampling rates. Give each as Cmap(mv, rate_hz)."
        )
    check_length(segment_mm)
    near, far = measure(distal), measure(proximal)
    if near.latency_ms is None:
        return _unfitted("There is no distal response, so block cannot be estimated. Check the stimulus.")
    if far.latency_ms is None:
        absent = "There is no proximal response. A failed stimulus looks like complete block: check it."
        return replace(_unfitted(absent), percent=100.0, interval_percent=(0.0, 100.0))
    if min(distal.time_ms[-1] - near.latency_ms, proximal.time_ms[-1] - far.latency_ms) < _SHORTEST_MS:
        return _unfitted(
            "The sweep ends as the response begins, so block cannot be estimated. Use a longer sweep."
        )

    window = window_of(distal, proximal, (near.latency_ms, far.latency_ms), segment_mm)
    fit = fit_copies(window)
    if not fit.weights.any():
        return _unfitted("The two responses have nothing in common. Check their polarity and their markers.")
    wave = window.wave - fit.baseline
    error = float(np.linalg.norm(wave - fit.rebuilt) / np.linalg.norm(wave))
    fraction, cancelling, from_areas = _fraction(window, fit)
    percent, drop = 100 * (1 - fraction), compare(near, far).amplitude_drop_percent
    digitising = np.hypot(fraction * distal.uncertainty_mv, proximal.uncertainty_mv) / window.distal_mv
    half = _half_width(fraction, error, fit.noise, cancelling, digitising, far.cut_off)
    block = Block(
        percent=percent,
        interval_percent=(percent - half, min(100.0, percent + half)),
        dispersion_percent=None if drop is None else drop - percent,
        error_percent=100 * error,
        from_areas=from_areas,
        reconstruction=_reconstruction(distal, proximal, window, fit),
        delays_ms=window.delays_ms,
        weights=fit.weights * fraction / fit.weights.sum(),
        doubts=tuple(_doubts(distal, proximal, fit, fraction)),
    )
    return replace(block, notes=tuple(_notes(block, fit, far)))


def _unfitted(reason: str) -> Block:
    return Block(doubts=(Doubt("no-block", "signal", reason),))


def _fraction(window: Window, fit: Fit) -> tuple[float, float, float]:
    """The conducting fraction, how far the fit exceeds the ratio of areas, and the share of that ratio."""
    gain, wave = window.proximal_mv / window.distal_mv, window.wave - fit.baseline
    by_fit = gain * float(fit.weights.sum())
    # The baseline of a rough fit may be off, and any error in a baseline adds area.
    area = min(np.abs(wave).sum(), np.abs(window.wave - window.drift).sum())
    copy = window.copies[:, np.abs(window.delays_ms - window.lag_ms).argmin()]
    by_area = gain * float(area / np.abs(copy).sum())
    by_height = gain * float(np.abs(interpolate(wave, np.arange(0, wave.size - 1, 0.25))).max())
    # Where no copies fit, or noise hides how they do, the cancellation that they imply is partly invented.
    cancelling = max(by_fit / by_area - 1, 0)
    odds = (fit.misfit / _EVEN_MISFIT) ** 4 + (fit.noise * cancelling**2 / _EVEN_NOISE) ** 4
    from_areas = odds / (1 + odds)
    # Dispersion only lowers a peak, so block cannot exceed the fall in amplitude.
    return max(by_fit ** (1 - from_areas) * by_area**from_areas, by_height), cancelling, from_areas


def _half_width(
    fraction: float, error: float, noise: float, cancelling: float, digitising: float, cut_off: bool
) -> float:
    lost = np.clip(1 - fraction, 0, 1)
    unlike = np.sqrt(max(error**2 - noise**2, 0)) / (1 + 2 * error)  # a rough fit leans on the areas
    terms = [
        _SITES * np.sqrt(fraction),  # two sites never excite quite the same response
        _SAMPLING * np.sqrt(fraction * lost),  # the units that are lost differ by chance from the rest
        _UNLIKE * unlike * np.sqrt(fraction),
        _NOISE * noise * np.hypot(fraction, noise / _SWAMPING),
        _CANCELLING * np.sqrt(cancelling * unlike) * fraction,  # and many copies can hide that
        _CUT_OFF * cut_off * fraction,
        _DIGITISING * digitising,
        100 * max(fraction - 1, 0),  # no nerve gains fibres, so the error is at least this
    ]
    return float(np.linalg.norm(terms))


def _reconstruction(distal: Cmap, proximal: Cmap, window: Window, fit: Fit) -> Cmap:
    """With the fine detail that the fit looked past, and on the baseline of the proximal response."""
    near_ms, far_ms = (measure(cmap).latency_ms or 0 for cmap in (distal, proximal))
    time_ms, used = standard_times(proximal), fit.weights > 0
    time_ms = time_ms[: max(2, np.searchsorted(time_ms, window.time_ms[-1] + 1))]
    kernel = (distal.mv - find_baseline(distal, near_ms).mv) * (distal.time_ms > near_ms - 0.5)
    copies = np.interp(time_ms[:, None] - window.delays_ms[used], distal.time_ms, kernel, left=0)
    rest = np.interp(time_ms, window.time_ms, fit.rebuilt + fit.baseline - window.copies @ fit.weights)
    mv = window.proximal_mv * (copies @ fit.weights[used] / window.distal_mv + rest)
    shown = without_baseline(proximal, far_ms) - without_artefact(proximal, far_ms)
    mv += np.interp(time_ms, proximal.time_ms, shown)
    return Cmap(mv * (time_ms >= window.time_ms[0]), STANDARD_RATE_HZ, baseline_mv=0.0)


def _doubts(distal: Cmap, proximal: Cmap, fit: Fit, fraction: float) -> Iterator[Doubt]:
    """Only what suggests a misreading, or a bias that the interval cannot allow for."""

    def unsure(message: str) -> Doubt:
        return Doubt("unsure-block", "signal", message)

    for cmap, name, bias in ((distal, "distal", "low"), (proximal, "proximal", "high")):
        found = measure(cmap)
        if cmap.clipped:
            yield unsure(f"The {name} response is clipped, so block may read too {bias}. Use a lower gain.")
        if found.cut_off and (found.markers.crossing_ms or 0) > cmap.time_ms[-1] - _SHORTEST_MS:
            yield unsure(f"The sweep ends within the {name} response, so block may read too {bias}.")
    near, far = measure(distal), measure(proximal)
    sizes = ("peak_to_peak_mv", "negative_area_mv_ms")
    larger = any(getattr(far, size) > _GAIN * getattr(near, size) for size in sizes)
    if fraction > _GAIN and larger:
        message = "The proximal response is far larger. Check the gains, the order and the distal stimulus."
        yield Doubt("larger-proximal", "mv_scale", message)
    elif fit.misfit > _BAD_MISFIT:
        message = "The proximal response is unlike the distal one, so block is unsure."
        yield Doubt(
            "unlike-responses", "signal", f"{message} Check both traces, and that they come from one muscle."
        )


def _notes(block: Block, fit: Fit, far: Measurements) -> Iterator[str]:
    low, high = block.interval_percent or (0, 0)
    if high - low > _WIDEST:
        yield f"Block could be anything from {low:.0f}% to {high:.0f}%."
    if (block.error_percent or 0) > _ROUGH_ERROR or block.from_areas >= 0.1:
        rough = f"The fit is rough (error {block.error_percent:.0f}%)"
        if block.from_areas >= 0.1:
            rough += f", so {block.from_areas:.0%} of the estimate is the ratio of total areas, which counts"
            rough += " dispersion as block"
        yield f"{rough}. The interval allows for that."
    if far.cut_off:
        yield "The sweep cuts off the proximal response. Any fibres that arrive later count as blocked."
    if fit.hum_hz:
        yield f"Block allows for {fit.hum_hz:g} Hz mains hum. Amplitude and area do not."
