"""Everything that derives from a study. None of it is saved."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nervetrace.analysis import (
    STANDARD_RATE_HZ,
    Block,
    Cmap,
    Conclusion,
    Doubt,
    Finding,
    Floats,
    FWaves,
    Kind,
    Landweber,
    Limited,
    Measurements,
    Origin,
    Segment,
    Sourced,
    at_standard_rate,
)
from nervetrace.study._model import Test

_SENSORY_RATE_HZ = 8 * STANDARD_RATE_HZ  # a sensory response rises in half a millisecond

Status = Literal["ok", "review", "failed"]


@dataclass(frozen=True)
class OpenDoubt(Doubt):
    """A doubt that nobody has settled, with what it concerns. Its message names that too."""

    test: int | None = None  # None where it is of the whole study, and within a `TestResult`
    sites: tuple[int, ...] = ()  # none where it is of the whole test


@dataclass(frozen=True)
class Check:
    """A value of the report's own table, beside the same value of the tracing."""

    quantity: str  # as `Printed` names it
    printed: float
    measured: float | None
    agrees: bool


@dataclass(frozen=True, eq=False)
class SiteResult:
    """`cmap` is None where a scale is missing or no sweep is accepted. Times need only the time scale."""

    name: str  # as read or set, or else "Trace 2"
    kind: Kind = "motor"
    cmap: Cmap | None = None
    measurements: Measurements | None = None
    calibrated: bool = False  # otherwise sizes are in no known unit: show times and ratios, and no mV
    distance_mm: Sourced[float] | None = None  # from the recording electrode
    checks: tuple[Check, ...] = ()
    from_table: bool = False  # it has no response, so its measurements are the printed values
    velocity_m_s: float | None = None  # of a sensory response
    fault: Doubt | None = None  # why it could not be measured

    @property
    def latency_ms(self) -> float | None:
        return self.measurements.latency_ms if self.measurements else None

    @property
    def amplitude_mv(self) -> float | None:
        sized = self.calibrated and self.kind != "f-wave"
        return self.measurements.amplitude_mv if self.measurements and sized else None

    @property
    def rate_hz(self) -> int:
        """That of `standard_mv`."""
        return _SENSORY_RATE_HZ if self.kind == "sensory" else STANDARD_RATE_HZ

    @property
    def standard_mv(self) -> Floats | None:
        """At `rate_hz` from time zero, less its baseline. A motor response is zero before its onset."""
        if not (self.cmap and self.measurements and self.calibrated):
            return None
        if self.kind != "sensory":
            return at_standard_rate(self.cmap, self.latency_ms if self.kind == "motor" else None)
        time_ms = np.arange(0, self.cmap.time_ms[-1], 1000 / self.rate_hz)
        return np.interp(time_ms, self.cmap.time_ms, self.cmap.mv) - self.measurements.baseline_mv


@dataclass(frozen=True, eq=False)
class PairResult:
    """Two sites, by their index in the test. `segment` is None where either has no signal."""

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
class TestResult:
    test: Test
    sites: tuple[SiteResult, ...]  # as in the test, top to bottom
    order: tuple[int, ...]  # from distal to proximal
    pairs: tuple[PairResult, ...] = ()  # the distal site to each other one, then each further one to the next
    findings: tuple[Finding, ...] = ()
    doubts: tuple[OpenDoubt, ...] = ()  # all of them, each naming its site or pair
    notes: tuple[str, ...] = ()
    f_latency_ms: float | None = None  # of an F-wave test, the shortest
    f_waves: FWaves | None = None  # of one whose sweeps were measured
    limits: tuple[Limited, ...] = ()  # each value that has a reference limit, and how it stands to it

    def limit(self, quantity: str, *sites: int) -> Limited | None:
        return next((it for it in self.limits if (it.quantity, it.sites) == (quantity, sites)), None)

    @property
    def title(self) -> str:
        """Such as "Right median nerve", or "Left sural nerve, sensory"."""
        test = self.test
        known = [part.value for part in (test.side, test.nerve) if part]
        title = " ".join([*known, "nerve"]) if known else "Unnamed nerve"
        if test.kind == "other":
            title = test.title or (f"{title}, not measured" if known else "Other test")
        else:
            title += f" to {test.muscle.value}" if test.muscle else ""
            title += {"sensory": ", sensory", "f-wave": ", F waves"}.get(test.kind, "")
        return title[0].upper() + title[1:]

    @property
    def simulated(self) -> bool:
        return self.test.simulated or any(
            site.recording and site.recording.simulated for site in self.test.sites
        )

    def pair_name(self, pair: PairResult) -> str:
        return f"{self.sites[pair.distal].name} to {self.sites[pair.proximal].name}"


@dataclass(frozen=True, eq=False)
class Results:
    status: Status
    doubts: tuple[OpenDoubt, ...]  # what a person must check, or why it failed
    tests: tuple[TestResult, ...] = ()
    conclusion: Conclusion = Conclusion()

    @classmethod
    def failure(cls, message: str) -> "Results":
        return cls("failed", (OpenDoubt("unreadable", "signal", message),))

    def remarking(self, code: str, *messages: str) -> "Results":
        """With remarks on how the study was handled, which leave its status as it is."""
        return replace(self, doubts=(*self.doubts, *(OpenDoubt(code, "signal", text) for text in messages)))

    @property
    def messages(self) -> tuple[str, ...]:
        return tuple(doubt.message for doubt in self.doubts)

    @property
    def complete(self) -> bool:
        """Whether there is anything to accept, and every response that should have numbers has them."""
        sites = [site for each in self.tests if each.test.kind != "other" for site in each.sites]
        has_any = bool(sites) or any(each.test.kind == "other" for each in self.tests)
        return has_any and all(site.cmap or site.from_table for site in sites)

    @property
    def numbers(self) -> dict[str, float | None]:
        """What a verdict stores. Saved studies hold these keys, so they never change."""
        numbers: dict[str, float | None] = {}
        for n, test in enumerate(self.tests, 1):
            for s, site in enumerate(test.sites, 1):
                numbers[f"panel {n}, trace {s}, latency_ms"] = site.latency_ms
                numbers[f"panel {n}, trace {s}, amplitude_mv"] = site.amplitude_mv
            if test.test.kind == "f-wave":
                numbers[f"panel {n}, f_latency_ms"] = test.f_latency_ms
            for pair in test.pairs:
                where = f"panel {n}, traces {pair.distal + 1} to {pair.proximal + 1}"
                numbers[f"{where}, velocity_m_s"] = pair.velocity_m_s
                numbers[f"{where}, block_percent"] = pair.block.percent
        return numbers
