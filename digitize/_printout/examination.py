"""Simulates the tests of a whole examination, with the values that a machine would print for them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nervetrace.analysis import (
    Cmap,
    Kind,
    Markers,
    Recorder,
    simulate_f_waves,
    simulate_nerve,
    simulate_sensory,
)

# The muscle, and each site with the usual length in mm from the one before it.
_MOTOR = {
    "median": ("APB", {"wrist": 80, "elbow": 220, "axilla": 130}),
    "ulnar": ("ADM", {"wrist": 75, "below elbow": 200, "above elbow": 105}),
    "peroneal": ("EDB", {"ankle": 90, "fibular head": 300, "knee": 100}),
    "tibial": ("AH", {"ankle": 90, "knee": 380}),
}
_SENSORY = {
    "median": {"wrist": 140, "elbow": 225},
    "ulnar": {"wrist": 120},
    "radial": {"forearm": 100},
    "sural": {"calf": 140},
}
_GAINS = np.outer([0.001, 0.01, 0.1, 1, 10], [1, 2, 5]).ravel().round(3)
_TALLEST_DIV = 2.4


@dataclass(frozen=True, eq=False)
class DrawnTest:
    """What one panel shows. The markers of its traces are the true ones."""

    kind: Kind
    nerve: str | None
    side: str
    muscle: str | None
    sites: tuple[str, ...]  # F waves have one for all their sweeps
    cmaps: tuple[Cmap, ...]
    gains: tuple[float, ...]  # in mV/div, of each trace
    ms_per_div: float
    amplitudes_mv: tuple[float, ...] = ()
    lengths_mm: tuple[float, ...] = ()  # from the site before, or from the electrode
    f_latency_ms: float | None = None
    split: tuple[float, float] | None = None  # from this many divisions on, the gain is that
    has_panel: bool = True


def motor_test(
    nerve: str,
    side: str,
    rng: np.random.Generator,
    *,
    sites: int = 2,
    own_gains: bool = False,
    delay_ms: float = 0,
    **lesion: Any,
) -> DrawnTest:
    """`delay_ms` slows the distal segment, as an entrapment does. `lesion` goes to `simulate_nerve`."""
    muscle, usual = _MOTOR[nerve]
    lengths = _lengths(usual, sites, rng)
    ms_per_div = 5 if "ankle" in usual or lesion.get("dispersion") else float(rng.choice([3, 5]))
    lesion = {"amplitude_mv": rng.uniform(3, 11), "velocity_m_s": 48 if "ankle" in usual else 58} | lesion
    recorder = Recorder(end_ms=10 * ms_per_div, noise_mv=0.004, artefact_mv=0.2 * lesion["amplitude_mv"])
    distances = np.cumsum(lengths) + delay_ms * lesion["velocity_m_s"]
    found = simulate_nerve(nerve, distances_mm=distances.tolist(), recorder=recorder, rng=rng, **lesion)
    cmaps = tuple(
        replace(it, markers=clean.markers) for it, clean in zip(found.cmaps, found.clean, strict=True)
    )
    heights = tuple(float(clean.mv.max()) for clean in found.clean)
    gains = tuple(_gain(height if own_gains else max(heights)) for height in heights)
    return DrawnTest(
        "motor", nerve, side, muscle, tuple(usual)[:sites], cmaps, gains, ms_per_div, heights, lengths
    )


def sensory_test(
    nerve: str,
    side: str,
    rng: np.random.Generator,
    *,
    sites: int = 1,
    amplitude_mv: float = 0.02,
    m_s: float = 54,
) -> DrawnTest:
    lengths = _lengths(_SENSORY[nerve], sites, rng)
    ms_per_div, gain = 2 if len(lengths) > 1 else float(rng.choice([1, 2])), _gain(amplitude_mv or 0.02)
    recorder = Recorder(
        rate_hz=20_000,
        end_ms=10 * ms_per_div,
        noise_mv=0.01 * gain,
        drift_mv=0.1 * gain,
        artefact_mv=1.5 * gain,
    )
    latencies = np.cumsum(np.divide(lengths, [m_s, 58][: len(lengths)]))
    heights = tuple(amplitude_mv / (1 + index) for index in range(len(lengths)))
    found = [
        simulate_sensory(latency_ms=ms, amplitude_mv=mv, recorder=recorder, rng=rng)
        for ms, mv in zip(latencies.tolist(), heights, strict=True)
    ]
    cmaps, names = tuple(replace(it.cmap, markers=it.markers) for it in found), tuple(_SENSORY[nerve])[:sites]
    return DrawnTest(
        "sensory", nerve, side, None, names, cmaps, (gain,) * len(cmaps), ms_per_div, heights, lengths
    )


def f_wave_test(nerve: str, side: str, rng: np.random.Generator) -> DrawnTest:
    muscle, usual = _MOTOR[nerve]
    latency, ms_per_div = (rng.uniform(45, 55), 10) if "ankle" in usual else (rng.uniform(26, 31), 5)
    recorder = Recorder(end_ms=10 * ms_per_div, noise_mv=0.003, artefact_mv=1)
    found = simulate_f_waves(
        latency_ms=latency, f_mv=0.25, sweeps=int(rng.integers(8, 12)), recorder=recorder, rng=rng
    )
    sweeps, split = (
        tuple(replace(it, markers=Markers()) for it in found.sweeps),
        (22 / 5 if ms_per_div == 5 else 3, 0.5),
    )
    test = DrawnTest("f-wave", nerve, side, muscle, tuple(usual)[:1], sweeps, (5,) * len(sweeps), ms_per_div)
    return replace(test, f_latency_ms=latency, split=split)


def needle_test(muscle: str, side: str, rng: np.random.Generator) -> DrawnTest:
    time_ms = np.arange(0, 100, 0.1)
    mv = rng.normal(0, 0.006, time_ms.size)
    for at in np.linspace(10, 90, 5) + rng.uniform(-7, 7, 5):
        phase = (time_ms - at) / rng.uniform(0.6, 1.1)
        mv += rng.uniform(0.2, 0.5) * (1 - 2 * phase**2) * np.exp(-(phase**2))
    return DrawnTest("other", None, side, muscle, (), (Cmap(mv, 10_000),), (0.2,), 10)


def random_tests(rng: np.random.Generator, *, own_gains: bool = False) -> list[DrawnTest]:
    """Some nerves are blocked, dispersed, weak or silent."""

    def some(nerves: list[str], count: int) -> list[tuple[str, str]]:
        pairs = [(nerve, side) for nerve in nerves for side in ("right", "left")]
        return [pairs[index] for index in sorted(rng.permutation(len(pairs))[:count])]

    tests = []
    for nerve, side in some(list(_MOTOR), int(rng.integers(2, 5))):
        lesions: list[dict[str, float]] = [
            {},
            {},
            {"block_percent": 60},
            {"dispersion": 0.5},
            {"amplitude_mv": 1.0},
        ]
        lesion, sites = lesions[rng.integers(len(lesions))], int(rng.integers(2, 4))
        tests.append(motor_test(nerve, side, rng, sites=sites, own_gains=own_gains, **lesion))
    for nerve, side in some(list(_SENSORY), int(rng.integers(2, 4))):
        height, m_s = rng.uniform(0.006, 0.04) * (rng.random() > 0.15), rng.uniform(38, 60)
        tests.append(
            sensory_test(nerve, side, rng, sites=int(rng.integers(1, 3)), amplitude_mv=height, m_s=m_s)
        )
    tests += [f_wave_test(nerve, side, rng) for nerve, side in some(list(_MOTOR), int(rng.integers(1, 3)))]
    return tests + [needle_test("EDB", "left", rng)] * int(rng.integers(2))


def _lengths(usual: dict[str, int], sites: int, rng: np.random.Generator) -> tuple[float, ...]:
    return tuple(5.0 * round(mm * rng.uniform(0.92, 1.08) / 5) for mm in list(usual.values())[:sites])


def _gain(height_mv: float) -> float:
    return float(_GAINS[np.searchsorted(_GAINS, height_mv / _TALLEST_DIV)])
