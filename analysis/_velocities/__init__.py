"""The distribution of conduction velocities over a segment, from the responses at its two ends.

The default is a two-layer bidirectional LSTM, which training/train.py makes. It reads both responses, two
damped quotients of their spectra, the length and the delay between the onsets, and gives the share of fibres
at each delay. It warns of what it was not trained on: a segment outside 70 to 450 mm, an onset velocity
outside 9 to 75 m/s, noise above 3% of the distal peak, a proximal response under 3% of the distal one, more
than four distal phases, or clipping.
"""

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis._baseline import noise_mv
from nervetrace.analysis._block import Block, estimate_block
from nervetrace.analysis._brief import brief
from nervetrace.analysis._cmap import Cmap, Floats
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._measure import check_length, measure
from nervetrace.analysis._resample import at_standard_rate
from nervetrace.analysis._velocities import network

Method = Literal["deconvolution", "network"]
METHODS: tuple[Method, ...] = get_args(Method)
DEFAULT_METHOD: Method = "network"  # the more accurate on nerves that it never saw
CLASS_M_S = 2.0  # the width of a class, as in the paper

_FASTEST_M_S = 100.0  # no motor fibre is faster
_WORST_ERROR_PERCENT = 50.0  # of the reconstruction; beyond it the two responses have too little in common
_POOR_ERROR_PERCENT = 20.0
_APART_M_S = 5.0  # earth mover's distance between the two methods; each is usually within 2 of the truth
_COARSE_MS = 1.5  # with a shorter conduction time, 0.1 ms is over 3 m/s


@dataclass(frozen=True, eq=False)
class Velocities:
    """The share of the conducting fibres in each class of velocity. If empty, `failure` says why.

    Each fibre weighs as much as its motor unit adds to the response.
    """

    method: Method
    m_s: Floats = field(default_factory=lambda: np.zeros(0))  # the middle of each class
    share: Floats = field(default_factory=lambda: np.zeros(0))  # sums to one
    warnings: tuple[str, ...] = ()
    failure: str | None = None

    __repr__ = brief

    def percentile_m_s(self, percent: float) -> float | None:
        """The velocity that this percentage of the fibres do not exceed."""
        if not self.share.size:
            return None
        reached = np.cumsum(self.share)
        at = min(int(np.searchsorted(reached, max(percent / 100, 1e-12))), reached.size - 1)
        return float(self.m_s[at] + CLASS_M_S * (0.5 - (reached[at] - percent / 100) / self.share[at]))


def estimate_velocities(
    distal: Cmap,
    proximal: Cmap,
    *,
    segment_mm: float | None,
    method: Method = DEFAULT_METHOD,
    block: Block | None = None,
) -> Velocities:
    """Estimate how fast the fibres that cross a segment conduct over it.

    Parameters
    ----------
    segment_mm
        The length between the two stimulation sites. If it is unknown, the estimate fails.
    method
        "deconvolution" converts the delays of `estimate_block`, and assumes no shape, nerve or distance.
        "network" is an LSTM trained on simulated pairs, and warns of a pair that is unlike them.
    block
        The result of `estimate_block` for this pair, if it is at hand.
    """
    method = method_named(method)
    check_length(segment_mm)
    if segment_mm is None:
        return Velocities(method, failure="Velocities need a length. Give the distances between the sites.")
    near_ms, far_ms = measure(distal).latency_ms, measure(proximal).latency_ms
    if near_ms is None or far_ms is None:
        return Velocities(method, failure="Velocities need a response at both sites.")
    if far_ms - near_ms < segment_mm / _FASTEST_M_S:
        reason = (
            f"No fibre crosses {segment_mm:g} mm in {far_ms - near_ms:.1f} ms, so there are no velocities."
        )
        return Velocities(
            method, failure=f"{reason} Check the distance, the onsets and the order of the sites."
        )
    block = block or estimate_block(distal, proximal)
    error = block.error_percent
    if error is None or not block.weights.any() or error > _WORST_ERROR_PERCENT:
        reason = (
            "Delayed copies of the distal response do not fit the proximal one, so there are no velocities."
        )
        return Velocities(method, failure=reason)

    warnings = []
    if error > _POOR_ERROR_PERCENT:
        warnings.append(f"The velocities are rough: {error:.0f}% of the proximal response is unexplained.")
    if far_ms - near_ms < _COARSE_MS:
        warnings.append("The velocities are rough: the segment is too short to tell fibres apart.")
    m_s, share = _classes(block.delays_ms, block.weights, segment_mm)
    if method == "network" and share.size:
        signals = at_standard_rate(distal, near_ms), at_standard_rate(proximal, far_ms)
        channels, delays_ms = network.pair_input(*signals, (near_ms, far_ms), segment_mm)
        model_free, (m_s, share) = (
            (m_s, share),
            _classes(delays_ms, network.pair_shares(channels), segment_mm),
        )
        if unfamiliar := _unfamiliar(distal, proximal, segment_mm, segment_mm / (far_ms - near_ms)):
            warnings.append(
                f"This pair lies outside what the network was trained on: {', '.join(unfamiliar)}."
            )
        if share.size and (apart := earth_movers_m_s(m_s, share, *model_free)) > _APART_M_S:
            warnings.append(f"The velocities are rough: network and deconvolution differ by {apart:.0f} m/s.")
    if not share.size:
        return Velocities(method, failure="The delays are too short for any fibre. Check the distance.")
    return Velocities(method, m_s, share, tuple(warnings))


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"There is no velocity method {name!r}. Use {' or '.join(METHODS)}.")
    return METHODS[METHODS.index(name)]


def earth_movers_m_s(m_s: ArrayLike, share: ArrayLike, other_m_s: ArrayLike, other_share: ArrayLike) -> float:
    """How far, on average, the fibres of one distribution must move to make the other."""
    places = np.concatenate([m_s, other_m_s])
    surplus = np.concatenate([np.divide(share, np.sum(share)), -np.divide(other_share, np.sum(other_share))])
    order = np.argsort(places)
    return float(np.abs(np.cumsum(surplus[order])[:-1]) @ np.diff(places[order]))


def _classes(delays_ms: Floats, weights: Floats, segment_mm: float) -> tuple[Floats, Floats]:
    """Each weight is spread evenly over its step of delay, which may span several classes."""
    edges_m_s = np.arange(0, _FASTEST_M_S + 1, CLASS_M_S)
    step_ms = delays_ms[1] - delays_ms[0]
    edges_ms = np.r_[delays_ms[0] - step_ms / 2, delays_ms + step_ms / 2]
    sooner = np.interp(np.r_[np.inf, segment_mm / edges_m_s[1:]], edges_ms, np.r_[0, np.cumsum(weights)])
    share = -np.diff(sooner) / weights.sum()
    held = np.flatnonzero(share > 5e-4)
    if share[held].sum() < 0.5:
        return np.zeros(0), np.zeros(0)
    span = slice(held[0], held[-1] + 1)
    return edges_m_s[span] + CLASS_M_S / 2, share[span] / share[span].sum()


def _unfamiliar(distal: Cmap, proximal: Cmap, segment_mm: float, onset_m_s: float) -> list[str]:
    near, far = measure(distal), measure(proximal)
    (shortest, longest), (slowest, fastest) = network.SEGMENTS_MM, network.VELOCITIES_M_S
    noise = max(noise_mv(cmap) * min(1, np.sqrt(2048 / cmap.rate_hz)) for cmap in (distal, proximal))
    departures = {
        f"a segment outside {shortest:g} to {longest:g} mm": not shortest <= segment_mm <= longest,
        f"a velocity outside {slowest:g} to {fastest:g} m/s": not slowest <= onset_m_s <= fastest,
        f"noise above {network.MOST_NOISE:.0%}": noise > network.MOST_NOISE * near.amplitude_mv,
        "a tiny proximal response": far.peak_to_peak_mv < network.LEAST_RATIO * near.peak_to_peak_mv,
        "a polyphasic distal response": near.phases > network.MOST_PHASES,
        "a clipped response": distal.clipped or proximal.clipped,
    }
    return [departure for departure, present in departures.items() if present]
