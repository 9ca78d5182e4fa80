"""The raw sweeps of one stimulation site, and what a person decided about them. Saved in study files."""

from dataclasses import dataclass

from nervetrace.analysis._cmap import Floats


@dataclass(frozen=True, eq=False)
class Sweep:
    """The response to one stimulus, as the device gave it."""

    raw: Floats
    rate_hz: float
    start_ms: float
    strength: float | None = None
    accepted: bool = True


@dataclass(frozen=True, eq=False)
class Recording:
    sweeps: tuple[Sweep, ...]
    mv_per_unit: float | None = None
    simulated: bool = False
