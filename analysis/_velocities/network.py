"""Runs the two shipped LSTMs, and knows what each was trained on."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis._cmap import Floats
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._network import Network, open_network
from nervetrace.analysis._resample import STEP_MS
from nervetrace.analysis._velocities.recipe import HEALTHY_AXONS, TIME_MS

# What the pair network was trained on
SEGMENTS_MM = (70.0, 450.0)
VELOCITIES_M_S = (9.0, 75.0)
MOST_NOISE = 0.03  # standard deviation, as a share of the distal peak
LEAST_RATIO = 0.03  # of the proximal peak to the distal one
MOST_PHASES = 4  # of the distal response

_WINDOW = 96  # samples at 2048 Hz, so 47 ms of each response
_LEAD = 3  # samples before each onset, and before the difference of the onsets
_DAMPINGS = (0.02, 0.15)  # of the two linear deconvolutions, as shares of the distal spectrum's peak
_STRANGE = 1.5  # simulated waveforms stay under 1.1, and noise of 0.01% exceeds it many times
_MISCOUNT = 5  # axons; the total for a simulated waveform is within 2 of the truth


def count_axons(elbow_mv: ArrayLike) -> Floats:
    """Axons in each of the paper's 28 classes, by its network, for one waveform or a row each.

    A waveform is 251 samples at 10 kHz. The network knows one unit shape, one gain, one distance and no
    noise, so it warns of a waveform that is unlike the simulator's. A lower gain may pass for block.
    """
    mv = np.asarray(elbow_mv, dtype=np.float32)
    if mv.ndim not in (1, 2) or mv.shape[-1] != TIME_MS.size or not mv.size or not np.isfinite(mv).all():
        raise InputError(f"The network needs rows of {TIME_MS.size} finite samples, 0 to 25 ms at 10 kHz.")
    axons, strangeness = _network("paper")(np.atleast_2d(mv))
    axons = np.maximum(axons, 0).astype(float)
    miscounts = np.abs(axons.sum(axis=1) - HEALTHY_AXONS.sum())
    if strange := np.count_nonzero((strangeness > _STRANGE) | (miscounts > _MISCOUNT)):
        warnings.warn(
            f"{strange} of {strangeness.size} waveforms lie outside what the paper's network was trained on, "
            "so their counts mean nothing. Estimate velocities from a pair of responses.",
            stacklevel=2,
        )
    return axons.reshape(*mv.shape[:-1], -1)


def pair_input(
    distal: Floats, proximal: Floats, onsets_ms: tuple[float, float], segment_mm: float
) -> tuple[Floats, Floats]:
    """The pair network's channels for two responses at 2048 Hz, and the delay of each of its outputs.

    The channels are both responses, two damped quotients of their spectra, the length and the delay.
    """
    starts = [int(onset_ms / STEP_MS) - _LEAD for onset_ms in onsets_ms]
    windows = np.zeros((2, _WINDOW))
    for window, mv, start in zip(windows, (distal, proximal), starts, strict=True):
        part = mv[max(0, start) : start + _WINDOW]
        window[max(0, -start) :][: part.size] = part
    windows /= np.maximum(np.abs(windows).max(axis=1, keepdims=True), 1e-12)
    near, far = np.fft.rfft(windows, 2 * _WINDOW)
    power = np.abs(near) ** 2
    quotients = np.fft.irfft(far * near.conj() / (power + np.square(_DAMPINGS)[:, None] * power.max()))
    quotients = np.roll(quotients, _LEAD, axis=1)[:, :_WINDOW]
    quotients /= np.maximum(np.abs(quotients).max(axis=1, keepdims=True), 1e-12)
    shift_ms = (starts[1] - starts[0]) * STEP_MS
    constants = np.log([[segment_mm / 200], [max(shift_ms, STEP_MS) / 5]]) * np.ones(_WINDOW)
    delays_ms = shift_ms + (np.arange(2 * _WINDOW) / 2 - _LEAD) * STEP_MS
    return np.vstack([2 * windows, 2 * quotients, constants]).T, delays_ms


def pair_shares(channels: Floats) -> Floats:
    return _network("pair")(channels[None].astype(np.float32))[0][0].astype(float)


@cache
def _network(name: str) -> Network:
    return open_network(Path(__file__).with_name(f"{name}.onnx"))
