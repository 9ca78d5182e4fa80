"""What the rules are given, and what they give back. Tests and sites are referred to by their index."""

from dataclasses import dataclass
from typing import Literal

from nervetrace.analysis._block import Block
from nervetrace.analysis._findings.rules import RuleKind
from nervetrace.analysis._measure import Measurements
from nervetrace.analysis._origin import About, Kind, Sourced

State = Literal["normal", "abnormal", "borderline", "unjudged"]


@dataclass(frozen=True)
class Stimulation:
    name: str
    measurements: Measurements | None
    distance_mm: Sourced[float] | None = None  # from the recording electrode
    calibrated: bool = True  # otherwise its sizes are in no known unit
    doubted: frozenset[About] = frozenset()


@dataclass(frozen=True)
class Span:
    """Two sites, and the block between them."""

    distal: int
    proximal: int
    length_mm: Sourced[float] | None
    block: Block = Block()
    doubted: frozenset[About] = frozenset()


@dataclass(frozen=True, kw_only=True)
class Tested:
    """One test, with its sites from distal to proximal."""

    kind: Kind = "motor"
    nerve: str | None = None
    side: str | None = None
    muscle: str | None = None
    orthodromic: bool = False
    sites: tuple[Stimulation, ...] = ()
    spans: tuple[Span, ...] = ()
    f_latency_ms: float | None = None

    @property
    def name(self) -> str:
        """Such as "right median"."""
        return " ".join(filter(None, (self.side, self.nerve or "unnamed")))


@dataclass(frozen=True)
class Finding:
    kind: RuleKind
    text: str  # where, what, and the numbers behind it
    rule: str  # each rule that was met, with its thresholds
    sites: tuple[int, ...]  # one site, or the two ends of a segment
    quantities: tuple[str, ...] = ()  # what each rule is first of all about, for marking it in a table
    caveat: str | None = None  # what must be so before it counts, as the text also says


@dataclass(frozen=True, kw_only=True)
class Limited:
    """A value that has a reference limit. It is borderline where its margin reaches across the limit."""

    quantity: Literal["latency_ms", "peak_latency_ms", "amplitude_mv", "velocity_m_s", "f_latency_ms"]
    sites: tuple[int, ...]  # one site, the two ends of a segment, or none for F waves
    limit: float
    upper: bool
    state: State
    why: str = ""  # it is borderline or not judged, as a clause


@dataclass(frozen=True)
class Judged:
    """What the rules say of one test."""

    findings: tuple[Finding, ...] = ()
    limits: tuple[Limited, ...] = ()
    notes: tuple[str, ...] = ()  # what was withheld, and why


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """One criterion of a guideline, over the whole examination. Tests that it excludes are in no list."""

    guideline: str
    name: str
    nerves_needed: int
    met: tuple[int, ...]
    not_met: tuple[int, ...]
    unjudged: tuple[tuple[int, str], ...]  # each with the reason, as a clause


@dataclass(frozen=True, kw_only=True)
class Sides:
    """The same test on both sides, at its distal site. A value that is unknown or in doubt gives None."""

    left: int
    right: int
    latency_difference_ms: float | None  # right less left
    amplitude_ratio: float | None  # right over left


@dataclass(frozen=True)
class CarpalTunnel:
    side: str | None
    grades: tuple[int, ...]  # of Bland 2000: more than one where the examination cannot tell them apart


@dataclass(frozen=True, kw_only=True)
class Conclusion:
    """What the rules say of the whole examination. None of it is a diagnosis."""

    sentences: tuple[str, ...] = ()
    criteria: tuple[Criterion, ...] = ()
    sides: tuple[Sides, ...] = ()
    carpal_tunnel: tuple[CarpalTunnel, ...] = ()
