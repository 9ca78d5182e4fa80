"""What the digitiser read, as the tests and the subject of a study."""

from collections.abc import Sequence
from dataclasses import replace

from nervetrace.analysis import Origin, Sourced
from nervetrace.digitize import Person, Reading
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


# What no change to one trace can answer, so that it must not go when that trace goes.
_OF_A_PANEL = ("rotation", "frame", "division", "split", "time_zero", "polarity", "traces", "kind", "panels")


def _with_doubts_at_home(readings: Sequence[Reading]) -> list[Reading]:
    """A doubt that was noticed on a trace, but is about its whole panel, moves to that panel."""

    def moved(reading: Reading) -> Reading:
        if reading.panel is None:
            return reading
        traces = [row.trace for it in readings if it.panel == reading.panel for row in it.rows if row.trace]
        raised = [doubt for trace in traces for doubt in trace.doubts if doubt.about in _OF_A_PANEL]
        if not raised:
            return reading
        rows = tuple(
            replace(row, trace=replace(it, doubts=tuple(d for d in it.doubts if d not in raised)))
            if (it := row.trace)
            else row
            for row in reading.rows
        )
        doubts = tuple(dict.fromkeys([*reading.panel.doubts, *raised]))
        return replace(reading, panel=replace(reading.panel, doubts=doubts), rows=rows)

    return [moved(reading) for reading in readings]
