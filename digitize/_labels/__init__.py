"""What the pages say of each test: its kind, nerve, side, muscle, sites, distances and printed values.

The kind of test comes from the first of these that says anything: the panel's title, its table, the shape of
its traces, a sensory gain, and a split gain or a raster of sweeps. Anything else is motor.

Names come from the title, else from the table, else from the nearest heading above. A plot whose traces are
labelled with two muscles, nerves or sides becomes two tests, if each has at least two traces.

Rows of tables go to panels by kind of test, nerve and side, and then by sites, numbers and order. A printed
distance reaches back to the site before, unless the printed velocities fit better in another way.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from nervetrace.digitize._labels.annotations import is_in_microvolts, with_annotations
from nervetrace.digitize._labels.entries import Group
from nervetrace.digitize._labels.matching import match_tables
from nervetrace.digitize._labels.names import Names
from nervetrace.digitize._labels.shapes import settle_kind
from nervetrace.digitize._labels.sites import parted, with_sites
from nervetrace.digitize._labels.subject import merged_subject, read_subject
from nervetrace.digitize._labels.tables import Table, read_tables
from nervetrace.digitize._labels.titles import find_titles, tables_beside
from nervetrace.digitize._model import Person, Reading
from nervetrace.digitize._text.page import PageText
from nervetrace.digitize._text.surroundings import Surroundings, surroundings

__all__ = [
    "Group",
    "PageLabels",
    "label_page",
    "match_tables",
    "merged_subject",
    "read_tables",
    "settle_kind",
]


@dataclass(frozen=True, eq=False)
class PageLabels:
    """What one page says. It holds none of the page's pixels."""

    readings: list[Reading]  # two for a panel that holds two tests
    groups: list[Group]  # the tests in its tables, for `match_tables`
    subject: Person


def label_page(text: PageText, readings: Sequence[Reading], tables: Sequence[Table]) -> PageLabels:
    """`readings` are the page's panels with their traces, in the order of `text.frames`."""
    places = [table.place for table in tables]
    around = surroundings(text, readings, places)
    owned = {label.rect for near in around for label in near.texts}
    free = [
        it for it in text.spots if it not in owned and not any(box.holds(it) for box in places + text.frames)
    ]
    beside = tables_beside(text, tables)
    titles = find_titles(around, free, beside)
    labelled = [part for parts in map(_labelled, readings, around, titles) for part in parts]
    said = {table: titles[index] for index, table in beside.items()}
    groups = [_named(group, said.get(table), titles) for table in tables for group in table.groups]
    outside = [it for it in text.spots if not any(box.holds(it) for box in text.frames)]
    subject = read_subject(text, outside, below=min((box.top for box in places + text.frames), default=1e9))
    return PageLabels(labelled, groups, subject)


def _labelled(reading: Reading, near: Surroundings, said: Names) -> list[Reading]:
    panel = replace(near.panel, words=tuple(map(near.text.word, near.texts)))
    said = Names.of(reading) | said
    kind = said.kind or ("sensory" if is_in_microvolts(near) else "motor")
    reading = Reading(
        panel, reading.rows, said.nerve, said.side, kind, said.muscle, said.title, reading.doubts
    )
    return [reading] if kind == "other" else parted(with_annotations(with_sites(reading, near), near), near)


def _named(group: Group, beside: Names | None, titles: Sequence[Names]) -> Group:
    """A table is named by the panel beside it if it names no nerve, or only by another panel's title."""
    if beside is None:
        return group
    if beside.conflicts(group.names) and any(it.title == group.names.title for it in titles if it.title):
        return replace(group, names=beside)
    return group if group.names.nerve else replace(group, names=beside | group.names)
