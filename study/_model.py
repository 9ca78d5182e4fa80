"""One examination: what was observed and decided. Every number derives from it, so none can go stale.

Nothing here ever changes. An edit makes a new study that shares the rest. `_stored.py` says how it is saved.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from nervetrace.acquisition import Recording
from nervetrace.analysis import MARKER_NAMES, Cmap, Doubt, Kind, MarkerName, Markers, Origin, Point, Sourced
from nervetrace.digitize import Panel, Printed, Trace


@dataclass(frozen=True)
class Source:
    """A file that the study was read from, byte for byte."""

    name: str
    content: bytes = field(repr=False)
    paths: tuple[str, ...] = ()  # where a batch found it and its copies, for joining a metadata sheet
    first_page: int | None = 0  # pages count on through the study's files. A file of signals has none.
    uncropped: bool = False  # format 1 has its places in pictures as stored, and not as a viewer shows them


@dataclass(frozen=True)
class Marker:
    """A printed or set marker. On ink it is a place, so that it stays put when a scale is corrected."""

    origin: Origin
    ms: float | None = None
    at_px: Point | None = None


@dataclass(frozen=True, eq=False)
class Site:
    """One stimulation site. Its response is ink on a panel, samples from a table, or raw sweeps.

    A site that is only in the report's table has none. Markers that come with a trace or with samples are
    taken into `markers`, their one home, where they never replace one that a person set.
    """

    trace: Trace | None = None
    signal: Cmap | None = None
    recording: Recording | None = None
    name: Sourced[str] | None = None
    distance_mm: Sourced[float] | None = None  # from the recording electrode
    segment_mm: Sourced[float] | None = None  # from the next more distal site
    markers: dict[MarkerName, Marker] = field(default_factory=dict)  # the rest are found when measuring
    artefacts_ms: tuple[tuple[float, float], ...] = ()  # stretches to bridge before measuring
    printed: Printed = Printed()

    def __post_init__(self) -> None:
        given: dict[MarkerName, Marker] = {}
        if self.trace and self.trace.markers_px:
            given = {name: Marker(at.origin, at_px=at.value) for name, at in self.trace.markers_px.items()}
            object.__setattr__(self, "trace", replace(self.trace, markers_px={}))
        if self.signal and self.signal.markers != Markers():
            times = {name: getattr(self.signal.markers, f"{name}_ms") for name in MARKER_NAMES}
            given = {name: Marker(Origin.READ, ms) for name, ms in times.items() if ms is not None}
            object.__setattr__(self, "signal", replace(self.signal, markers=Markers()))
        object.__setattr__(self, "markers", self.markers | given | self.set_markers)

    @property
    def set_markers(self) -> dict[MarkerName, Marker]:
        return {name: marker for name, marker in self.markers.items() if marker.origin is Origin.SET}

    @property
    def marked_trace(self) -> Trace | None:
        """The trace with its markers on it, as the digitiser takes it."""
        places = {name: Sourced(it.at_px, it.origin) for name, it in self.markers.items() if it.at_px}
        return replace(self.trace, markers_px=places) if self.trace and places else self.trace

    @property
    def has_response(self) -> bool:
        return bool(self.trace or self.signal or self.recording)


@dataclass(frozen=True, eq=False)
class Test:
    """One nerve and one recording electrode, with its sites from top to bottom. Pairs form only within it."""

    sites: tuple[Site, ...] = ()
    panel: Panel | None = None  # tests whose panels are equal share one plot
    nerve: Sourced[str] | None = None
    side: Sourced[str] | None = None
    muscle: Sourced[str] | None = None
    kind: Kind = "motor"
    kind_origin: Origin = Origin.DETECTED
    title: str | None = None  # as printed; it names a test of another kind
    order: tuple[int, ...] | None = None  # sites from distal to proximal, where a person or the file says so
    pairs: tuple[tuple[int, int], ...] | None = None  # (distal, proximal), where a person chose them
    doubts: tuple[Doubt, ...] = ()
    simulated: bool = False  # as a file of finished responses says. A recording says it of itself.


@dataclass(frozen=True)
class Subject:
    """Who was examined, and when."""

    code: str = ""
    age_years: float | None = None
    sex: str | None = None  # "female" or "male"
    height_cm: float | None = None
    date: str = ""  # ISO 8601
    read: tuple[str, ...] = ()  # the fields that come from the page. A person or a sheet set the others.


@dataclass(frozen=True)
class Notes:
    centre: str = ""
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


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    sources: tuple[Source, ...] = ()  # none for a live recording
    tests: tuple[Test, ...] = ()
    subject: Subject = Subject()
    notes: Notes = Notes()
    verdict: Verdict | None = None
    log: tuple[LogEntry, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    # What flags and a metadata sheet last set, in words, so that a rerun can tell it from corrections.
    applied: dict[str, str] = field(default_factory=dict)
    corrected: bool = False  # by a person, so that no rerun may read it again
    edition: int = 0  # of the digitiser that read it
    # What each study file held when this study was read from it or saved to it, or None where there was
    # no file. All its edits share this, so that a save can tell whether someone else has saved since.
    seen: dict[Path, str | None] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Study of {self.name!r}: {len(self.tests)} tests>"

    @property
    def name(self) -> str:
        """That of its file, or of each of its files."""
        return " + ".join(source.name for source in self.sources)

    @property
    def pictures(self) -> tuple[Source, ...]:
        return tuple(source for source in self.sources if source.first_page is not None)

    @property
    def details(self) -> dict[str, Any]:
        """The fields of the subject and of the notes, by the names that `edit.annotate` takes."""
        return {name: value for name, value in vars(self.subject).items() if name != "read"} | vars(
            self.notes
        )

    def sharing(self, test: int) -> list[int]:
        """The tests that lie on the panel of this one, itself included."""
        panel = self.tests[test].panel
        return [
            index for index, it in enumerate(self.tests) if index == test or (panel and it.panel == panel)
        ]
