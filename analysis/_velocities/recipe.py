"""The simulated median nerves of Nodera and Matsui (Frontiers in Neurology 12:699339, 2021).

They count 200 axons into 28 classes of velocity from one noiseless waveform. The axons are slowed over 200 mm
in six patterns, each with and without 40% block. Accuracy is how often the largest class matches.

Figures from this recipe compare with the paper's in method only:

- The paper's unit potential is unpublished. Ours is a spline of the same span.
- The paper mentions a weighted draw of velocities but gives no weights. Ours is even, which leaves the
  largest classes nearly tied where there is no block, and so lowers the accuracy.
- Our LSTM has 64 hidden units and no dropout, reads 16 samples a step, also sees the waveform whitened, and
  learns from 117,600 nerves rather than 9600.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis._cmap import Floats

RATE_HZ = 10_000
TIME_MS = np.arange(251) * (1000 / RATE_HZ)
DISTAL_MM, SEGMENT_MM = 70.0, 200.0
CLASSES_M_S = np.r_[0.0, 11:64:2]  # the first holds the blocked axons
PATTERNS = ("all", "severe", "moderate", "mild", "moderate 2", "two groups")
BLOCK_CHANCE = 0.4

# Table 1
HEALTHY_M_S = np.arange(37.0, 64, 2)
HEALTHY_AXONS = np.array([1, 2, 4, 9, 17, 27, 39, 42, 30, 18, 6, 2, 2, 1])

# The paper's unit is unpublished. This one has its span: 3.5 to 12.1 ms after a stimulus at the wrist.
_TERMINAL_MS = 3.5 - DISTAL_MM / 50
_UNIT_MS = (0.0, 0.5, 1.2, 2.1, 3.2, 4.1, 5.2, 6.5, 7.7, 8.6)
_UNIT_MV = (0.0, 0.010, 0.038, 0.055, 0.030, -0.008, -0.031, -0.021, -0.006, 0.0)


@dataclass(frozen=True, eq=False)
class DataSet:
    """One row a nerve. The waveforms are sampled at `TIME_MS`, and `axons` counts each of `CLASSES_M_S`."""

    wrist_mv: Floats
    elbow_mv: Floats
    axons: NDArray[np.int64]
    pattern: NDArray[np.int64]  # 1 to 6, as in table 2
    blocked: NDArray[np.bool_]


def simulate_data_set(count: int = 12_000, *, rng: np.random.Generator | int = 0) -> DataSet:
    """Simulate `count` nerves, which take turns at the six patterns without block and the six with it."""
    rng = np.random.default_rng(rng)
    blocked, pattern = np.divmod(np.arange(count) % (2 * len(PATTERNS)), len(PATTERNS))
    lost = rng.binomial(HEALTHY_AXONS, BLOCK_CHANCE * blocked[:, None])
    slowed = rng.multinomial(HEALTHY_AXONS - lost, _chances()[pattern])  # nerve, healthy class, slowed class
    distal_ms = _TERMINAL_MS + DISTAL_MM / HEALTHY_M_S
    proximal_ms = distal_ms[:, None] + SEGMENT_MM / CLASSES_M_S[1:]
    return DataSet(
        wrist_mv=np.tile(HEALTHY_AXONS @ _units(distal_ms), (count, 1)),
        elbow_mv=slowed.reshape(count, -1) @ _units(proximal_ms.ravel()),
        axons=np.column_stack([lost.sum(axis=1), slowed.sum(axis=1)]),
        pattern=pattern + 1,
        blocked=blocked.astype(bool),
    )


@cache
def _chances() -> Floats:
    """Table 2: by pattern and healthy velocity, the chance of each velocity in the forearm."""
    healthy, slowed = np.meshgrid(HEALTHY_M_S, CLASSES_M_S[1:], indexing="ij")
    slower, severe = slowed <= healthy, slowed <= 19
    mild = slower & (slowed >= healthy - 8)
    moderate = (slowed >= 21) & (slowed <= 35)
    allowed = np.array([slower, severe, moderate, mild, slower & (slowed >= healthy - 20), mild | severe])
    return allowed / allowed.sum(axis=-1, keepdims=True)


def _units(starts_ms: Floats) -> Floats:
    from scipy.interpolate import CubicSpline

    age_ms = TIME_MS - starts_ms[:, None]
    unit = CubicSpline(_UNIT_MS, _UNIT_MV, bc_type="clamped")
    return np.where((age_ms > 0) & (age_ms < _UNIT_MS[-1]), unit(age_ms), 0.0)
