"""The default estimate of conduction block: the proximal response as delayed copies of the distal one."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from nervetrace.analysis._block.fit import Fit, fit_copies
from nervetrace.analysis._block.window import Window, window_of
from nervetrace.analysis._brief import brief
from nervetrace.analysis._cmap import STANDARD_RATE_HZ, Cmap, Floats
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._measure import Measurements, check_length, compare, measure
from nervetrace.analysis._origin import Doubt
from nervetrace.analysis._resample import interpolate, sample_response, standard_times

_SHORTEST_MS = 3.0  # of a response that the sweep must show
_EVEN_MISFIT = 0.22  # at this misfit the fit and the ratio of areas are trusted alike
_EVEN_STRAIN = 0.3  # and so they are at this product of the error and the squared cancellation

# The interval's terms, in points. `make bench ONLY=block` shows its coverage.
_SITES, _SAMPLING, _UNLIKE, _NOISE = 2.0, 4.5, 100.0, 15.0
_CANCELLING, _CUT_OFF, _DIGITISING = 2.0, 5.0, 200.0
_SWAMPING = 0.08  # from this share of the wave on, noise also moves the onset and the baseline
_HIDDEN = 10.0  # how far cancellation raises the variance of sampling

_ROUGH_ERROR, _BAD_ERROR = 15.0, 45.0  # percent. Real nerves with few units reach 35.
_WIDEST = 40.0  # points: an interval that holds both no block and a guideline's 30% says nothing
_GAIN = -20.0  # percent: dispersion and chance never add this much


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """Block between two sites, in percent. ``percent`` is None where there is nothing to compare."""

    percent: float | None = None
    interval_percent: tuple[float, float] | None = None
    dispersion_percent: float | None = None  # the part of the amplitude drop that is not block
    error_percent: float | None = None  # of the reconstruction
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
    gain = window.proximal_mv / window.distal_mv
    wave = window.wave - fit.baseline
    error = float(np.linalg.norm(wave - window.copies @ fit.weights) / np.linalg.norm(wave))
    fraction, cancelling = _fraction(window, fit, error)
    fraction *= gain
    percent, drop = 100 * (1 - fraction), compare(near, far).amplitude_drop_percent
    digitising = np.hypot(fraction * distal.uncertainty_mv, proximal.uncertainty_mv) / window.distal_mv
    half = _half_width(fraction, error, fit.noise, cancelling, digitising, far.cut_off)
    block = Block(
        percent=percent,
        interval_percent=(percent - half, min(100.0, percent + half)),
        dispersion_percent=None if drop is None else drop - percent,
        error_percent=100 * error,
        reconstruction=_reconstruction(distal, proximal, window, fit),
        delays_ms=window.delays_ms,
        weights=fit.weights * fraction / fit.weights.sum(),
    )
    doubts = tuple(Doubt("unsure-block", "signal", text) for text in _doubts(block, distal, proximal))
    return replace(block, doubts=doubts, notes=() if doubts else tuple(_notes(block, window, far)))


def _unfitted(reason: str) -> Block:
    return Block(doubts=(Doubt("no-block", "signal", reason),))


def _fraction(window: Window, fit: Fit, error: float) -> tuple[float, float]:
    """The conducting fraction on the window's scale, and how far it exceeds the ratio of areas."""
    wave = window.wave - fit.baseline
    copy = window.copies[:, np.abs(window.delays_ms - window.lag_ms).argmin()]
    by_area = np.abs(wave).sum() / np.abs(copy).sum()
    cancelling = float(max(fit.weights.sum() / by_area - 1, 0))
    # Where the copies fit badly, the cancellation that they imply is partly invented.
    trust = 1 / (1 + (fit.misfit / _EVEN_MISFIT) ** 4 + (error * cancelling**2 / _EVEN_STRAIN) ** 4)
    fraction = fit.weights.sum() ** trust * by_area ** (1 - trust)
    # Dispersion only lowers a peak, so block cannot exceed the fall in amplitude.
    between = np.arange(0, wave.size - 1, 0.25)
    by_height = np.abs(interpolate(wave, between)).max()
    return float(max(fraction, by_height)), cancelling


def _half_width(
    fraction: float, error: float, noise: float, cancelling: float, digitising: float, cut_off: bool
) -> float:
    lost = np.clip(1 - fraction, 0, 1)
    unlike = np.sqrt(max(error**2 - noise**2, 0)) / (1 + 2 * error)  # a rough fit leans on the areas
    terms = [
        _SITES * np.sqrt(fraction),  # two sites never excite quite the same response
        # The units that are lost differ by chance from the rest, and many copies can hide that.
        _SAMPLING * np.sqrt(fraction * lost * (1 + _HIDDEN * cancelling)),
        _UNLIKE * unlike * np.sqrt(fraction),
        _NOISE * noise * np.hypot(fraction, noise / _SWAMPING),
        _CANCELLING * cancelling * fraction,
        _CUT_OFF * cut_off * fraction,
        _DIGITISING * digitising,
        100 * max(fraction - 1, 0),  # no nerve gains fibres, so the error is at least this
    ]
    return float(np.linalg.norm(terms))


def _reconstruction(distal: Cmap, proximal: Cmap, window: Window, fit: Fit) -> Cmap:
    time_ms, used = standard_times(proximal), fit.weights > 0
    time_ms = time_ms[: max(2, np.searchsorted(time_ms, window.time_ms[-1] + 1))]
    ages_ms = time_ms[:, None] - window.delays_ms[used]
    copies = sample_response(distal, measure(distal).latency_ms, ages_ms.ravel()).reshape(ages_ms.shape)
    mv = copies @ fit.weights[used] / window.distal_mv + np.interp(
        time_ms, window.time_ms, fit.baseline, left=0
    )
    return Cmap(mv * window.proximal_mv, STANDARD_RATE_HZ, baseline_mv=0.0)


def _doubts(block: Block, distal: Cmap, proximal: Cmap) -> Iterator[str]:
    low, high = block.interval_percent or (0, 0)
    for cmap, name, bias in ((distal, "distal", "low"), (proximal, "proximal", "high")):
        found = measure(cmap)
        if cmap.clipped:
            yield f"The {name} response is clipped, so block may read too {bias}. Use a lower gain."
        if found.cut_off and (found.markers.trough_ms or 0) > cmap.time_ms[-1] - 1:
            yield f"The sweep ends before the {name} response turns back, so block may read too {bias}."
    if (block.error_percent or 0) > _BAD_ERROR:
        yield (
            f"The proximal response is unlike the distal one (error {block.error_percent:.0f}%), so block is "
            "unsure. Check both traces, and that they come from one muscle."
        )
    elif (block.percent or 0) < _GAIN:
        yield "The proximal response is far larger. Check the gains, the site order and the distal stimulus."
    elif high - low > _WIDEST:
        yield f"Block could be anything from {low:.0f}% to {high:.0f}%. Check the traces for noise and drift."


def _notes(block: Block, window: Window, far: Measurements) -> Iterator[str]:
    if (block.error_percent or 0) > _ROUGH_ERROR:
        yield f"The fit is rough (error {block.error_percent:.0f}%), and the interval allows for that."
    if far.cut_off:
        yield "The sweep cuts off the proximal response. Any fibres that arrive later count as blocked."
    if window.hum_hz:
        yield f"Block allows for a ripple like {window.hum_hz:g} Hz mains hum. Amplitude and area do not."
