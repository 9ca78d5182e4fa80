"""Gathers the rows of a table into tests, each with an entry for each site."""

from dataclasses import dataclass, field, replace

from nervetrace.analysis import Kind, names, site_named, site_rank, terms, usual_site
from nervetrace.digitize._labels.columns import Column
from nervetrace.digitize._labels.names import Names
from nervetrace.digitize._labels.sites import site_in

_RESULTS = {"latency", "peak", "amplitude", "f_latency"}
_SHORTEST_F_MS = 14  # even in a child
_LARGEST_SENSORY_MV, _LARGEST_MOTOR_MV = 0.2, 50


@dataclass(frozen=True)
class Line:
    """One row of a table: its words, and its numbers in ms, mV, mm and m/s."""

    words: list[str]
    values: list[tuple[Column, float]]

    @property
    def is_site(self) -> bool:
        string = " | ".join(self.words)
        return bool(site_named(string)) and not names(string, "nerves")


@dataclass(eq=False)
class Entry:
    """One site's results."""

    label: str
    values: dict[str, float] = field(default_factory=dict)
    since: str | None = None  # the distal end of the segment, where the table names it

    @property
    def key(self) -> str:
        return site_key(self.label)

    def values_as(self, kind: Kind | None) -> dict[str, float]:
        """A sensory test's voltages are in µV, though that unit may be missing or misread."""
        voltages = ("amplitude", "gain") if kind == "sensory" else ()
        return {
            key: round(value / 1000, 6) if key in voltages and value > _LARGEST_SENSORY_MV else value
            for key, value in self.values.items()
        }


@dataclass(eq=False)
class Group:
    """One test's rows."""

    names: Names
    entries: list[Entry] = field(default_factory=list)

    @property
    def has_results(self) -> bool:
        return any(_RESULTS & entry.values.keys() for entry in self.entries)


def site_key(label: str) -> str:
    """The same for every spelling of a site. Fingers differ by their numbers."""
    if "finger" in names(label, "sites"):
        return "".join(filter(str.isalnum, label.casefold())).replace("l", "i")
    return usual_site(label)


def grouped(lines: list[Line], caption: Names) -> list[Group]:
    """A table with columns for the left and the right holds two tests in each row."""
    sides = dict.fromkeys(column.side for line in lines for column, _ in line.values if column.side)
    groups = []
    for side in [*sides, *[None] * (not sides)]:
        own = [Line(it.words, [pair for pair in it.values if pair[0].side in (side, None)]) for it in lines]
        found = _groups(own, caption)
        groups += [replace(it, names=Names(side=side) | it.names | Names(kind=_kind(it))) for it in found]
    return [group for group in groups if group.names.kind != "other"]


def _groups(lines: list[Line], caption: Names) -> list[Group]:
    groups, section = [Group(caption)], Names(kind=caption.kind)
    for line in lines:
        said, group = Names.within(" ".join(line.words)), groups[-1]
        entries = _entries(line) if line.values or line.is_site else []
        # A line with no results heads the rows below, known or not. A lone letter is a piece of a rule.
        if not entries and (len("".join(line.words)) > 1 or said.side):
            section = section if said.nerve else Names(kind=said.kind) | section
            carried = Names() if group.entries or said.conflicts(group.names) else group.names
            if group.entries and not group.names.nerve and len(groups) > 1 and len(line.words) == 1:
                group.names = said | group.names  # or it stands midway down a merged cell
            else:
                groups.append(Group(said | carried | section))
        elif entries:
            if (said.nerve or said.side or said.muscle) and said.conflicts(group.names):
                same = Names() if said.nerve else Names(group.names.nerve, group.names.side)
                groups.append(Group(said | same | section))
            elif any(_repeats(entries[0], earlier) for earlier in group.entries):
                groups.append(Group(said | section))
            groups[-1].names |= said
            groups[-1].entries += entries
    return [_tidied(group) for group in groups if any(entry.values for entry in group.entries)]


def _repeats(entry: Entry, earlier: Entry) -> bool:
    return entry.key == earlier.key and bool(entry.values.keys() & earlier.values.keys() & _RESULTS)


def _entries(line: Line) -> list[Entry]:
    """Some makers print a segment's results on the row of its distal site."""
    values = _values(line)
    sited = [word for word in line.words if site_named(word)]
    sited = [word for word in sited if not names(word, "nerves")] or sited
    unknown = [word for word in line.words[:3] if sum(map(str.isalpha, word)) > 1 and not terms(word)]
    label = site_in(next(iter(sited + unknown), ""))
    ends = names(" | ".join(sited[1:]), "sites")
    ends = sorted(ends if len(ends) == 2 else names(label, "sites"), key=lambda site: site_rank(site) or 0)
    if len(ends) != 2 or "finger" in ends:
        return [Entry(label, values)]
    segment: dict[str, float] = {key: values.pop(key) for key in ("distance", "velocity") if key in values}
    return [entry for entry in (Entry(label, values), Entry(ends[1], segment, since=ends[0])) if entry.values]


def _values(line: Line) -> dict[str, float]:
    """Of two columns for one measure, the first counts. One with a known title comes before one without."""
    values: dict[str, float] = {}
    for column, value in sorted(line.values, key=lambda pair: not pair[0].is_named):
        if column.measure == "f_latency" and value < _SHORTEST_F_MS:
            continue
        if column.is_named or column.measure != "latency" or not values.keys() & {"peak", "f_latency"}:
            values.setdefault(column.measure, value)
    if (swing := values.pop("peak-to-peak", None)) is not None:
        values.setdefault("amplitude", swing)
    return values


def _tidied(group: Group) -> Group:
    """Give each site one entry, though its segment is in another row."""
    tidy = Group(group.names)
    has_labels = any(entry.label for entry in group.entries)  # then a lone number with none is a stray
    absorb(tidy, [it for it in group.entries if it.label or len(it.values) > 1 or not has_labels])
    for entry in tidy.entries:
        entry.values = entry.values_as(group.names.kind)
        if entry.values.get("amplitude", 0) > _LARGEST_MOTOR_MV:  # its decimal point was lost
            del entry.values["amplitude"]
    for entry in tidy.entries if group.names.kind == "f-wave" else ():
        if entry.values.get("latency", 0) > _SHORTEST_F_MS:
            entry.values.setdefault("f_latency", entry.values.pop("latency"))
    return tidy


def absorb(group: Group, entries: list[Entry]) -> None:
    for entry in sorted(entries, key=lambda entry: entry.since is not None):
        same = [it for it in group.entries if entry.label and it.key == entry.key]
        if not same:
            group.entries.append(replace(entry))
        elif "distance" not in same[0].values:
            same[0].values, same[0].since = entry.values | same[0].values, entry.since


def _kind(group: Group) -> Kind | None:
    """What the columns show, where no title tells."""
    measures = {measure for entry in group.entries for measure in entry.values}
    largest = max((entry.values.get("amplitude", 0) for entry in group.entries), default=0)
    if "f_latency" in measures and len(group.entries) == 1 and not measures & {"distance", "velocity"}:
        return "f-wave"
    if largest:
        return "motor" if largest > _LARGEST_SENSORY_MV or group.names.muscle else "sensory"
    return None
