"""Everything that derives from a document. None of it is saved."""

from dataclasses import dataclass
from typing import Literal

from nervetrace.analysis import (
    Block,
    Cmap,
    Doubt,
    Finding,
    Floats,
    Landweber,
    Measurements,
    Origin,
    Segment,
    Sourced,
    at_standard_rate,
)
from nervetrace.study._model import Nerve

Status = Literal["ok", "review", "failed"]


@dataclass(frozen=True)
class Check:
    """A value of the report's own table, beside the same value of the tracing."""

    quantity: Literal["latency_ms", "amplitude_mv"]
    printed: float
    measured: float | None
    agrees: bool


@dataclass(frozen=True, eq=False)
class SiteResult:
    """`cmap` and `measurements` are None where a scale is missing, or no sweep is accepted."""

    name: str  # as read or set, or else "Trace 2"
    cmap: Cmap | None
    measurements: Measurements | None
    calibrated: bool  # otherwise sizes are in a device's own units: show times and ratios, and no mV
    distance_mm: Sourced[float] | None = None  # from the recording electrode
    checks: tuple[Check, ...] = ()

    @property
    def latency_ms(self) -> float | None:
        return self.measurements.latency_ms if self.measurements else None

    @property
    def amplitude_mv(self) -> float | None:
        return self.measurements.amplitude_mv if self.measurements and self.calibrated else None

    @property
    def standard_mv(self) -> Floats | None:
        """The response at 2048 Hz from time zero, with zeros before its onset."""
        return at_standard_rate(self.cmap, self.latency_ms) if self.cmap and self.calibrated else None


@dataclass(frozen=True, eq=False)
class PairResult:
    """Two sites, by their index in the nerve. `segment` is None where either has no signal."""

    distal: int
    proximal: int
    length_mm: Sourced[float] | None
    segment: Segment | None = None
    block: Block = Block()
    landweber: Landweber | None = None

    @property
    def measured_mm(self) -> float | None:
        """The length, unless it is only assumed."""
        length = self.length_mm
        return length.value if length and length.origin is not Origin.ASSUMED else None

    @property
    def velocity_m_s(self) -> float | None:
        return self.segment.velocity_m_s if self.segment else None

    @property
    def block_percent(self) -> dict[str, float | None]:
        return {
            "deconvolution": self.block.percent,
            "landweber": self.landweber.percent if self.landweber else None,
            "area": self.segment.area_drop_percent if self.segment else None,
            "amplitude": self.segment.amplitude_drop_percent if self.segment else None,
        }


@dataclass(frozen=True, eq=False)
class NerveResult:
    nerve: Nerve
    sites: tuple[SiteResult, ...]  # as in the nerve, top to bottom
    order: tuple[int, ...]  # from distal to proximal
    pairs: tuple[PairResult, ...]  # the distal site to each other one, then each further site to the next
    findings: tuple[Finding, ...] = ()
    doubts: tuple[Doubt, ...] = ()  # all of them, each naming its site or pair
    notes: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """Such as "Right median nerve"."""
        known = [part.value for part in (self.nerve.side, self.nerve.name) if part]
        title = " ".join([*known, "nerve"]) if known else "Unnamed nerve"
        return title[0].upper() + title[1:]

    @property
    def simulated(self) -> bool:
        return any(site.recording and site.recording.simulated for site in self.nerve.sites)

    def pair_name(self, pair: PairResult) -> str:
        return f"{self.sites[pair.distal].name} to {self.sites[pair.proximal].name}"


@dataclass(frozen=True, eq=False)
class Results:
    status: Status
    messages: tuple[str, ...]  # what a person must check
    nerves: tuple[NerveResult, ...] = ()

    @property
    def numbers(self) -> dict[str, float | None]:
        """What a verdict stores. Saved studies hold these keys, so they never change."""
        numbers: dict[str, float | None] = {}
        for n, nerve in enumerate(self.nerves, 1):
            for s, site in enumerate(nerve.sites, 1):
                numbers[f"panel {n}, trace {s}, latency_ms"] = site.latency_ms
                numbers[f"panel {n}, trace {s}, amplitude_mv"] = site.amplitude_mv
            for pair in nerve.pairs:
                where = f"panel {n}, traces {pair.distal + 1} to {pair.proximal + 1}"
                numbers[f"{where}, velocity_m_s"] = pair.velocity_m_s
                numbers[f"{where}, block_percent"] = pair.block.percent
        return numbers
