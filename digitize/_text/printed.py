"""Matches a table's nerves to panels and its rows to traces."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from nervetrace.analysis import Doubt, find_onset, site_named, site_rank
from nervetrace.digitize._model import Printed, Reading
from nervetrace.digitize._signal import to_cmap
from nervetrace.digitize._text.table import Entry, Group

_AGREES = 0.15  # mean relative difference at which a table with no nerve's name is taken to be a panel's
_VELOCITY_TOLERANCE = 0.12  # latencies are rounded to 0.1 ms, which is 7% across an elbow
_FASTEST_M_S = 75
_SHORTEST_MM = 10
_FURTHEST_DISTAL_MM = 140  # from the electrode, in the arm and the foot
_ON_START = Doubt(
    "lengths-to-next",
    "distance",
    "Each length in the table was taken to reach to the next row's site. Check them.",
)

_Values = dict[str, float | None]


def with_printed(readings: Sequence[Reading], groups: list[Group]) -> list[Reading]:
    groups = _merged(groups)
    options = []
    measured = [_measured(reading) if groups else [] for reading in readings]
    for index, reading in enumerate(readings):
        for number, group in enumerate(groups):
            if _may_be_same(reading, group) and (rows := _rows(reading, group, measured[index])):
                misfit = _misfit(rows, measured[index])
                named = reading.nerve is not None and reading.nerve == group.nerve
                if named or len(groups) == len(readings) == 1 or misfit < _AGREES:
                    # Where the numbers cannot tell, tables and panels come in the same order.
                    options.append((not named, round(misfit, 2), index, number, rows))
    matched, used = list(readings), set()
    for _, _, index, number, rows in sorted(options, key=lambda option: option[:4]):
        if matched[index] is readings[index] and number not in used:
            used.add(number)
            matched[index] = _filled(readings[index], groups[number], rows, measured[index])
    return matched


def _merged(groups: list[Group]) -> list[Group]:
    """Give each site one entry, though its segment is in another row or another table."""
    merged: list[Group] = []
    for group in groups:
        target = Group(group.nerve, group.side)
        if not any("latency" in entry.values or "amplitude" in entry.values for entry in group.entries):
            alike = [it for it in merged if (it.nerve, it.side) == (group.nerve, group.side)]
            target = alike[0] if len(alike) == 1 else target
        for entry in sorted(group.entries, key=lambda entry: entry.since is not None):
            site = site_named(entry.label)
            if same := [it for it in target.entries if site and site_named(it.label) == site]:
                if "distance" not in same[0].values:
                    same[0].values, same[0].since = entry.values | same[0].values, entry.since
            else:
                target.entries.append(replace(entry))
        if target not in merged:
            merged.append(target)
    return merged


def _may_be_same(reading: Reading, group: Group) -> bool:
    pairs = (reading.nerve, group.nerve), (reading.side, group.side)
    return all(one is None or other is None or one == other for one, other in pairs)


def _measured(reading: Reading) -> list[_Values]:
    if not (reading.panel.mv_scale and reading.panel.ms_scale):
        return [{} for _ in reading.rows]
    measured: list[_Values] = []
    for row in reading.rows:
        cmap = to_cmap(reading.panel, row.trace)
        onset = cmap.markers.onset_ms or find_onset(cmap)
        measured.append(
            {"latency": onset, "amplitude": float(cmap.mv[cmap.time_ms >= (onset or 0)].max(initial=0))}
        )
    return measured


def _rows(reading: Reading, group: Group, measured: list[_Values]) -> dict[int, Entry]:
    """By the name of the site, and otherwise by order, where as many rows as traces are left."""
    rows: dict[int, Entry] = {}
    left = list(group.entries)
    for index, row in enumerate(reading.rows):
        if same := [entry for entry in left if row.site and _key(entry.label) == _key(row.site)]:
            rows[index] = same[0]
            left.remove(same[0])
    unmatched = [index for index in range(len(reading.rows)) if index not in rows]
    if len(unmatched) == len(left):
        latencies = [measured[index].get("latency") or 0.0 for index in unmatched]
        if all(latencies) and all("latency" in entry.values for entry in left):
            unmatched = [index for _, index in sorted(zip(latencies, unmatched, strict=True))]
            left.sort(key=lambda entry: entry.values["latency"])
        rows |= dict(zip(unmatched, left, strict=True))
    return rows


def _key(label: str) -> str:
    return site_named(label) or "".join(filter(str.isalnum, label.casefold()))


def _misfit(rows: dict[int, Entry], measured: list[_Values]) -> float:
    differences = [
        min(abs(found - entry.values[key]) / max(entry.values[key], 1), 1)
        for index, entry in rows.items()
        for key, found in measured[index].items()
        if found is not None and key in entry.values
    ]
    return sum(differences) / len(differences) if differences else 1


def _filled(reading: Reading, group: Group, matched: dict[int, Entry], measured: list[_Values]) -> Reading:
    lengths, doubts = _lengths(
        group.entries, {entry: measured[index].get("latency") for index, entry in matched.items()}
    )
    rows = list(reading.rows)
    for index, entry in matched.items():
        printed = Printed(
            entry.values.get("latency"), entry.values.get("amplitude"), **lengths.get(entry, {})
        )
        site = rows[index].site
        if not site or _key(entry.label).endswith(f" {_key(site)}"):  # the panel's label lost its "B."
            site = entry.label or None
        rows[index] = replace(rows[index], site=site, printed=printed)
    panel = replace(reading.panel, doubts=(*reading.panel.doubts, *doubts))
    return Reading(panel, tuple(rows), reading.nerve or group.nerve, reading.side or group.side)


def _lengths(
    entries: list[Entry], traced: dict[Entry, float | None]
) -> tuple[dict[Entry, dict[str, float]], list[Doubt]]:
    """Each entry's distance from the electrode, or from the traced site before it.

    `traced` gives the latencies on the panel. Lengths are between sites, as most reports print them, unless
    the velocities fit only distances from the electrode.
    """

    def misfits(before: Entry, entry: Entry, length: float) -> bool:
        first, second = (it.values.get("latency") or traced.get(it) for it in (before, entry))
        if not (first and second and second > first):
            return False
        velocity, printed = length / (second - first), entry.values.get("velocity")
        return abs(velocity / printed - 1) > _VELOCITY_TOLERANCE if printed else velocity > _FASTEST_M_S

    if all(site_rank(entry.label) for entry in entries):
        entries = sorted(entries, key=lambda entry: site_rank(entry.label) or 0)
    mm = [entry.values.get("distance", 0) for entry in entries]
    mm = [length if length >= _SHORTEST_MM else 0 for length in mm]
    if len(mm) > 1 and all(mm[:-1]) and not mm[-1] and mm[0] > _FURTHEST_DISTAL_MM and not entries[0].since:
        starts = zip(pairwise(entries), mm, strict=False)
        return {entry: {"segment_mm": length} for (before, entry), length in starts if before in traced}, [
            _ON_START
        ]
    between = [max(far - near, 0) if near else 0 for near, far in pairwise(mm)]
    faults = [sum(map(misfits, entries, entries[1:], segments)) for segments in (between, mm[1:])]
    if all(between) and not any(entry.since for entry in entries) and faults[0] < faults[1]:
        return {entry: {"distance_mm": length} for entry, length in zip(entries, mm, strict=True)}, []

    lengths = {entries[0]: {"distance_mm": mm[0]}} if mm[0] and not entries[0].since else {}
    doubts, run = [], 0.0
    for (before, entry), length in zip(pairwise(entries), mm[1:], strict=True):
        known = length and entry.since in (None, site_named(before.label))
        if known and "velocity" in entry.values and misfits(before, entry, length):
            message = f"The table's length of {length:g} mm does not fit its velocity. Check the distances."
            doubts.append(Doubt("length-misfit", "distance", message))
        run = (0 if before in traced else run) + (length if known else float("nan"))
        if run > 0:
            lengths[entry] = {"segment_mm": run}
    return lengths, doubts
