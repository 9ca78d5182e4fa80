"""Random pairs of responses with a known block, by kind of difficulty."""

import numpy as np

from nervetrace.analysis._simulate import Recorder, simulate_nerve

_SPOILT = {
    "clean": {},
    "noisy": {"noise_mv": 0.08},
    "drift": {"drift_mv": 0.25},
    "hum": {"hum_mv": 0.2, "end_ms": 60},
    "artefact": {"artefact_mv": 5},
    "30 ms sweep": {"end_ms": 30},
    "20 Hz high-pass": {"high_pass_hz": 20},
    "polyphasic": {},
    "few, unlike units": {},
    "slow first phase": {},
    "first dip": {},
    "stretched": {},
    "fascicles": {},
    "artefact's tail": {"artefact_mv": 5, "tail_mv": -1.5},
}
_MUSCLES = {
    "slow first phase": {"first_phase": "slow"},
    "first dip": {"first_phase": "dip"},
    "stretched": {"stretch": 0.06},
    "fascicles": {"fascicles": 6},
}
KINDS = tuple(_SPOILT)


def make_pair(kind, number, nerve="median"):
    """A third have no block, and half have no dispersion."""
    rng = np.random.default_rng([KINDS.index(kind), number, *nerve.encode()])
    options = {"units": int(rng.integers(80, 250))}
    if kind == "polyphasic":
        options["polyphasia"] = rng.uniform(0.3, 1)
    if kind == "few, unlike units":
        options = {"units": int(rng.integers(15, 41)), "variety": rng.uniform(0.2, 0.35)}
    options |= _MUSCLES.get(kind, {})
    end_ms = 50 if nerve in ("median", "ulnar", "radial") else 80
    return simulate_nerve(
        nerve,
        block_percent=rng.uniform(10, 80) * (number % 3 > 0),
        dispersion=rng.uniform(0.1, 1) * (number % 2),
        recorder=Recorder(**{"rate_hz": 5000, "end_ms": end_ms, "noise_mv": 0.01} | _SPOILT[kind]),
        rng=rng,
        **options,
    )
