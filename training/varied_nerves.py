"""Training pairs of varied shape, noise, filter, sweep and distance.

They share no code or formula with ``simulate_nerve``, which is kept for testing.
"""

import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis._cmap import Floats
from nervetrace.analysis._onset import ONSET_SHARE
from nervetrace.analysis._resample import STEP_MS
from nervetrace.analysis._velocities import network

_SAMPLES, _FINER = 256, 4  # units arrive on a grid this much finer than 2048 Hz
_TIME_MS = np.arange(_SAMPLES) * STEP_MS
_HZ = np.fft.rfftfreq(_SAMPLES, STEP_MS / 1000)
_SHAPES = 6  # in one muscle


def simulate_examples(count: int, rng: np.random.Generator) -> tuple[NDArray[np.float32], ...]:
    """The network's channels, the true share at each delay, and the m/s from each delay to the next."""
    examples: list[list[NDArray[np.float32]]] = []
    while len(examples) < count:
        if example := _example(rng):
            examples.append([values.astype(np.float32) for values in example])
    return tuple(np.array(column) for column in zip(*examples, strict=True))


def _example(rng: np.random.Generator) -> tuple[Floats, Floats, Floats] | None:
    units = int(_log_uniform(15, 300, rng))
    segment_mm = rng.uniform(*network.SEGMENTS_MM)
    healthy = rng.uniform(36, 64) * (1 + rng.uniform(0.04, 0.11) * rng.normal(size=units))
    slowed = np.clip(_slow(healthy, rng), *network.VELOCITIES_M_S)
    conducts = rng.random(units) >= rng.choice([0, rng.uniform(0, 0.85)])
    distal_ms = (
        rng.uniform(1, 4) + rng.uniform(50, 130) / healthy + rng.uniform(0, 0.3) * rng.normal(size=units)
    )
    delays_ms = segment_mm / slowed
    sizes, kinds = rng.lognormal(0, rng.uniform(0.2, 0.9), units), rng.integers(_SHAPES, size=units)

    spectra = _unit_spectra(rng)
    clean = [
        _response(spectra, kinds, distal_ms, sizes),
        _response(spectra, kinds, distal_ms + delays_ms, sizes * conducts),
    ]
    peaks = np.abs(clean).max(axis=1)
    end_ms = max(rng.choice([30, 50, 100]), np.quantile(distal_ms + delays_ms, 0.9) + 6)
    noise = peaks[0] * _log_uniform(3e-4, network.MOST_NOISE, rng)
    if peaks[1] < max(network.LEAST_RATIO * peaks[0], 5 * noise):
        return None
    time_ms = _TIME_MS[end_ms >= _TIME_MS]
    recorded, onsets_ms = [], []
    for mv, peak in zip(clean, peaks, strict=True):
        onset_ms = _TIME_MS[np.argmax(np.abs(mv) > max(ONSET_SHARE * peak, noise))] + rng.normal(-0.25, 0.25)
        drift = peaks[0] * _log_uniform(1e-3, 0.04, rng) * (rng.normal() * time_ms / 50 + rng.normal(0, 0.2))
        recorded.append(
            (mv[: time_ms.size] + drift + rng.normal(0, noise, time_ms.size)) * (time_ms >= onset_ms)
        )
        onsets_ms.append(onset_ms)

    channels, grid_ms = network.pair_input(recorded[0], recorded[1], (onsets_ms[0], onsets_ms[1]), segment_mm)
    edges_ms = grid_ms + STEP_MS / 4
    shares = np.bincount(np.searchsorted(edges_ms[:-1], delays_ms[conducts]), minlength=grid_ms.size)
    m_s = segment_mm / np.maximum(grid_ms, segment_mm / 100)
    return channels, shares / shares.sum(), -np.diff(m_s, append=m_s[-1])


def _slow(healthy: Floats, rng: np.random.Generator) -> Floats:
    """No lesion, or one that slows all fibres alike, each by its own amount, or in two groups."""
    share, severity = rng.random(healthy.size), rng.random()
    return [
        healthy,
        healthy * rng.uniform(0.3, 1),
        healthy * (1 - 0.8 * severity * share ** _log_uniform(0.4, 2.5, rng)),
        healthy * (1 - 0.7 * severity) * rng.lognormal(0, rng.uniform(0.05, 0.25), healthy.size),
        healthy * np.where(rng.random(healthy.size) < rng.random(), 1 - 0.15 * share, 0.8 - 0.6 * severity),
    ][rng.integers(5)]


def _unit_spectra(rng: np.random.Generator) -> NDArray[np.complex128]:
    """Skewed arches: a small dip, the upward phase, the downward one, a rebound and an afterwave."""
    phase_ms = rng.uniform(3, 9)
    starts = phase_ms * np.array([0, rng.uniform(0, 0.25), *rng.uniform([0.4, 1.0, 0.7], [0.9, 1.8, 1.3])])
    spans = phase_ms * np.array([0.5, 1, *rng.uniform([0.9, 0.7, 2.5], [2.2, 1.6, 6])])
    areas = rng.uniform([-0.12, 1, -1.1, -0.1, -0.5], [0, 1, -0.5, 0.3, 0])
    areas[[0, 3]] *= rng.random(2) < 0.3
    if rng.random() < 0.4:
        areas[2] -= areas.sum()  # no net area
    jitter = rng.lognormal(0, rng.uniform(0, 0.1), (3, _SHAPES, starts.size, 1))
    starts, spans, areas = jitter * np.array([starts, spans, areas])[:, None, :, None]
    along = np.clip((_TIME_MS - starts) / spans, 0, 1)
    arches = along ** rng.uniform(1.2, 3) * (1 - along) ** rng.uniform(2, 6)
    shapes = np.sum(areas * arches / arches.sum(axis=-1, keepdims=True), axis=1)
    return np.fft.rfft(shapes) * 1j * _HZ / (1j * _HZ + _log_uniform(0.5, 30, rng))


def _response(
    spectra: NDArray[np.complex128], kinds: NDArray[np.int64], at_ms: Floats, sizes: Floats
) -> Floats:
    length = _SAMPLES * _FINER
    places = kinds * length + np.round(at_ms / STEP_MS * _FINER).astype(int).clip(0, length - 1)
    arrivals = np.bincount(places, sizes, _SHAPES * length).reshape(_SHAPES, length)
    return np.fft.irfft(np.sum(np.fft.rfft(arrivals)[:, : _HZ.size] * spectra, axis=0))


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return low * (high / low) ** rng.random()
