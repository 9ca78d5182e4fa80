"""A simulated patient, with a simulated examiner who turns the stimulator up."""

from functools import lru_cache

import numpy as np

from nervetrace.acquisition._device import Markers
from nervetrace.acquisition._sources.pace import Pace
from nervetrace.analysis import (
    NERVES,
    Cmap,
    Floats,
    InputError,
    Kind,
    Recorder,
    SimulatedNerve,
    simulate_nerve,
    simulate_sensory,
)

RATE_HZ = 20_000
RAMP_MA = (8, 14, 20, 26, 32, 38, 44, 50)
_EVERY = RATE_HZ * 3 // 4  # samples from one stimulus to the next
_HALF_RECRUITED_MA, _DEEPER_MA, _SPREAD_MA = 17.0, 2.0, 3.0  # a nerve lies deeper at each further site
_ARTEFACT_MV_PER_MA = 0.08
SENSORY_MS, SENSORY_MV = (2.6, 6.4, 8.4, 10.4), (0.03, 0.016, 0.011, 0.008)  # at each site
_SENSORY_SHARES = (0.1, 0.15, 0.5)  # of the motor artefact, of the noise, and of the strength that is needed


@lru_cache(maxsize=8)
def nerve_of(name: str, block: float, dispersion: float) -> SimulatedNerve:
    """The truth behind the responses."""
    return simulate_nerve(
        name,
        sites=len(NERVES[name].sites),
        block_percent=block,
        dispersion=dispersion,
        recorder=Recorder(rate_hz=RATE_HZ, end_ms=80),
        rng=0,
    )


@lru_cache(maxsize=4)
def _sensory(site: int) -> Cmap:
    """It shrinks with distance, as in any healthy nerve. The block is of motor fibres only."""
    recorder = Recorder(rate_hz=RATE_HZ, end_ms=80)
    site = min(site, len(SENSORY_MS) - 1)
    return simulate_sensory(
        latency_ms=SENSORY_MS[site], amplitude_mv=SENSORY_MV[site], recorder=recorder, rng=0
    ).cmap


class SimulatedPatient:
    """Each new site gets a ramp of strengths. A typed strength is repeated until it is changed."""

    rate_hz: float = RATE_HZ
    simulated = True

    def __init__(
        self,
        address: str,
        block: float = 40,
        dispersion: float = 0,
        noise: float = 0.01,
        hum: float = 0,
        speed: float = 1,
    ) -> None:
        if address or not (block <= 100 and dispersion <= 3 and max(noise, hum) <= 10):
            raise InputError(
                "Write the simulated patient as in simulated,block=40. The block is 0 to 100%, the "
                "dispersion 0 to 3, and the noise and hum 0 to 10 mV."
            )
        self.channels = ["EMG", "Trigger"]
        self.mv_per_unit = [1.0, None]
        self.block, self._dispersion, self._noise_mv, self._hum_mv = block, dispersion, noise, hum
        self._aim: tuple[str, int, Kind] = ("median", 0, "motor")
        self._typed: float | None = None
        self._place: tuple[str, int, Kind] | None = None
        self._ramp: list[float] = []
        self._ahead = np.zeros((0, 2))  # what the last stimulus has still to add
        self._rng = np.random.default_rng(0)
        nerve_of("median", block, dispersion)  # before the clock starts
        self._pace = Pace(RATE_HZ, speed)

    @staticmethod
    def discover() -> list[tuple[str, str]]:
        return [("", "Simulated patient, for trying it out with no hardware")]

    def follow(self, nerve: str | None, site: int, strength: float | None, kind: Kind) -> None:
        """Move the simulated stimulator to where the examiner says it is. No real source has this."""
        nerve = nerve if nerve in NERVES else "median"
        self._aim, self._typed = (nerve, min(site, len(NERVES[nerve].sites) - 1), kind), strength

    def read(self) -> tuple[Floats, Markers]:
        due = self._pace.advance()
        markers = []
        at = (_EVERY // 2 - due.start) % _EVERY
        if at < len(due) and (strength := self._next_strength()):
            self._ahead = np.vstack([np.zeros((at, 2)), self._response(strength)])
            markers.append((due.start + at, f"stimulus {strength:g} mA"))
        samples = np.zeros((len(due), 2))
        samples[: len(self._ahead)], self._ahead = self._ahead[: len(due)], self._ahead[len(due) :]
        hum = np.sin(2 * np.pi * 50 / RATE_HZ * np.arange(due.start, due.stop))
        samples[:, 0] += self._rng.normal(0, self._noise_mv * self._shares[1], len(due)) + self._hum_mv * hum
        return samples, markers

    @property
    def _shares(self) -> tuple[float, float, float]:
        return _SENSORY_SHARES if self._aim[2] == "sensory" else (1, 1, 1)

    def _next_strength(self) -> float | None:
        if self._place != self._aim:
            self._place, self._ramp = self._aim, [ma * self._shares[2] for ma in RAMP_MA]
        return self._typed or (self._ramp.pop(0) if self._ramp else None)

    def _response(self, strength: float) -> Floats:
        nerve, site, kind = self._aim
        full = (
            _sensory(site) if kind == "sensory" else nerve_of(nerve, self.block, self._dispersion).clean[site]
        )
        beyond = (strength / self._shares[2] - _HALF_RECRUITED_MA - _DEEPER_MA * site) / _SPREAD_MA
        recruited = np.clip(1.02 / (1 + np.exp(-beyond)) - 0.02, 0, 1)
        pulse = full.time_ms < 0.2
        artefact = np.where(pulse, 1, -0.3 * np.exp(-(full.time_ms - 0.2) / 0.6)) * _ARTEFACT_MV_PER_MA
        return np.column_stack([recruited * full.mv + strength * artefact * self._shares[0], 5.0 * pulse])

    def close(self) -> None:
        pass
