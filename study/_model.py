"""The document: what was observed and decided. Every number derives from it, so none can go stale."""

from dataclasses import dataclass, field
from typing import Literal

from nervetrace.acquisition import Recording
from nervetrace.analysis import Cmap, Doubt, Markers, Sourced
from nervetrace.digitize import Panel, Printed, Trace


@dataclass(frozen=True)
class Source:
    """The file that a study was read from, byte for byte."""

    name: str
    content: bytes
    paths: tuple[str, ...] = ()  # where a batch found it and its copies, for joining a metadata sheet


@dataclass(frozen=True, eq=False)
class Site:
    """One stimulation site. Its response is one of ink on a panel, a signal from a table, or raw sweeps."""

    trace: Trace | None = None
    signal: Cmap | None = None
    recording: Recording | None = None
    name: Sourced[str] | None = None
    distance_mm: Sourced[float] | None = None  # from the recording electrode
    segment_mm: Sourced[float] | None = None  # from the next more distal site
    markers: Markers = Markers()  # set by a person on a signal or recording; a trace holds its own
    artefacts_ms: tuple[tuple[float, float], ...] = ()  # stretches to bridge before measuring
    printed: Printed = Printed()


@dataclass(frozen=True, eq=False)
class Nerve:
    """The sites of one panel or one recorded nerve, top to bottom."""

    sites: tuple[Site, ...] = ()
    panel: Panel | None = None
    name: Sourced[str] | None = None
    side: Sourced[str] | None = None
    order: tuple[int, ...] | None = None  # sites from distal to proximal, where a person or the file says so
    pairs: tuple[tuple[int, int], ...] | None = None  # (distal, proximal), where a person chose them
    doubts: tuple[Doubt, ...] = ()


@dataclass(frozen=True)
class Notes:
    subject: str = ""
    centre: str = ""
    date: str = ""  # ISO 8601
    diagnosis: str = ""
    temperature_c: float | None = None
    text: str = ""
    excluded_because: str | None = None


@dataclass(frozen=True)
class Verdict:
    """A person's decision, with the numbers that they saw, so that no upgrade changes them unnoticed."""

    decision: Literal["accepted", "rejected"]
    by: str
    at: str  # ISO 8601
    version: str
    numbers: dict[str, float | None]


@dataclass(frozen=True)
class LogEntry:
    at: str  # ISO 8601
    action: str


@dataclass(frozen=True, eq=False)
class Document:
    source: Source | None = None
    nerves: tuple[Nerve, ...] = ()
    notes: Notes = Notes()
    verdict: Verdict | None = None
    log: tuple[LogEntry, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    # What flags and a metadata sheet last set, so that a rerun can tell those values from corrections.
    supplied: dict[str, str] = field(default_factory=dict)
