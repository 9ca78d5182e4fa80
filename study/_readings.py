"""What the digitiser read, as the tests and the subject of a study."""

from collections.abc import Sequence
from dataclasses import replace

from nervetrace.analysis import MARKER_NAMES, Doubt, Origin, Sourced
from nervetrace.digitize import Person, Reading, Trace
from nervetrace.study._model import Site, Subject, Test


def as_read(text: str | None) -> Sourced[str] | None:
    return Sourced(text, Origin.READ) if text else None


def subject_of(person: Person) -> Subject:
    said = {name: value for name, value in vars(person).items() if value is not None}
    return Subject(**said, read=tuple(said))


def tests_of(readings: Sequence[Reading]) -> tuple[Test, ...]:
    return tuple(
        Test(
            tuple(Site(row.trace, name=as_read(row.site), printed=row.printed) for row in reading.rows),
            reading.panel,
            nerve=as_read(reading.nerve),
            side=as_read(reading.side),
            muscle=as_read(reading.muscle),
            kind=reading.kind,
            title=reading.title,
            doubts=reading.doubts,
        )
        for reading in _with_doubts_at_home(readings)
    )


def _is_of_the_trace(doubt: Doubt, trace: Trace) -> bool:
    """Whether it ends with that trace. No change to one trace can answer the others."""
    if doubt.about in ("mv_scale", "ms_scale"):
        return getattr(trace, doubt.about) is not None
    return doubt.about in ("path", "baseline", *MARKER_NAMES, "sites", "signal")


def _with_doubts_at_home(readings: Sequence[Reading]) -> list[Reading]:
    """A doubt that was noticed on a trace, but is about its whole panel, moves to that panel."""

    def moved(reading: Reading) -> Reading:
        if reading.panel is None:
            return reading
        traces = [row.trace for it in readings if it.panel == reading.panel for row in it.rows if row.trace]
        raised = [doubt for trace in traces for doubt in trace.doubts if not _is_of_the_trace(doubt, trace)]
        if not raised:
            return reading
        rows = tuple(
            replace(row, trace=replace(it, doubts=tuple(d for d in it.doubts if _is_of_the_trace(d, it))))
            if (it := row.trace)
            else row
            for row in reading.rows
        )
        doubts = tuple(dict.fromkeys([*reading.panel.doubts, *raised]))
        return replace(reading, panel=replace(reading.panel, doubts=doubts), rows=rows)

    return [moved(reading) for reading in readings]
