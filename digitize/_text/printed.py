"""Matches a table's nerves to panels and its rows to traces."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from nervetrace.analysis._onset import find_onset
from nervetrace.analysis._origin import Doubt
from nervetrace.digitize._calibrate import to_cmap
from nervetrace.digitize._model import Printed, Reading
from nervetrace.digitize._text.table import Entry, Group
from nervetrace.digitize._vocabulary import site_named, site_rank

_AGREES = 0.15  # mean relative difference at which a table with no nerve's name is taken to be a panel's
_VELOCITY_TOLERANCE = 0.12  # latencies are rounded to 0.1 ms, which is 7% across an elbow
_FASTEST_M_S = 75
_LENGTH_MM = (10, 1200)


def with_printed(readings: Sequence[Reading], groups: list[Group]) -> list[Reading]:
    groups = _merged(groups)
    options = []
    for index, reading in enumerate(readings):
        measured = _measured(reading) if groups else []
        for number, group in enumerate(groups):
            if (rows := _rows(reading, group, measured)) and _may_be_same(reading, group):
                misfit = _misfit(rows, measured)
                named = reading.nerve is not None and reading.nerve == group.nerve
                if named or len(groups) == len(readings) == 1 or misfit < _AGREES:
                    # Where the numbers cannot tell, tables and panels come in the same order.
                    options.append((not named, round(misfit, 2), index, number, rows))
    matched, used = list(readings), set()
    for _, _, index, number, rows in sorted(options, key=lambda option: option[:4]):
        if matched[index] is readings[index] and number not in used:
            used.add(number)
            matched[index] = _filled(readings[index], groups[number], rows)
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
        if not any(target is it for it in merged):
            merged.append(target)
    return merged


def _may_be_same(reading: Reading, group: Group) -> bool:
    pairs = (reading.nerve, group.nerve), (reading.side, group.side)
    return all(one is None or other is None or one == other for one, other in pairs)


def _measured(reading: Reading) -> list[dict[str, float | None]]:
    if not (reading.panel.mv_scale and reading.panel.ms_scale):
        return [{} for _ in reading.rows]
    measured = []
    for row in reading.rows:
        cmap = to_cmap(reading.panel, row.trace)
        onset = cmap.markers.onset_ms or find_onset(cmap)
        measured.append(
            {"latency": onset, "amplitude": float(cmap.mv[cmap.time_ms >= (onset or 0)].max(initial=0))}
        )
    return measured


def _rows(reading: Reading, group: Group, measured: list[dict[str, float | None]]) -> dict[int, Entry]:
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


def _misfit(rows: dict[int, Entry], measured: list[dict[str, float | None]]) -> float:
    differences = [
        min(abs(found - entry.values[key]) / max(entry.values[key], 1), 1)
        for index, entry in rows.items()
        for key, found in measured[index].items()
        if found is not None and key in entry.values
    ]
    return sum(differences) / len(differences) if differences else 1


def _filled(reading: Reading, group: Group, matched: dict[int, Entry]) -> Reading:
    lengths, doubts = _lengths(group, list(matched.values()))
    rows = list(reading.rows)
    for index, entry in matched.items():
        printed = Printed(
            entry.values.get("latency"), entry.values.get("amplitude"), **lengths.get(id(entry), {})
        )
        rows[index] = replace(rows[index], site=rows[index].site or entry.label or None, printed=printed)
    panel = replace(reading.panel, doubts=(*reading.panel.doubts, *doubts))
    return Reading(panel, tuple(rows), reading.nerve or group.nerve, reading.side or group.side)


def _lengths(group: Group, traced: list[Entry]) -> tuple[dict[int, dict[str, float]], list[Doubt]]:
    """Each entry's distance from the electrode, or from the traced site before it, by the entry's id."""
    entries = group.entries
    if all(site_rank(entry.label) for entry in entries):
        entries = sorted(entries, key=lambda entry: site_rank(entry.label) or 0)
    mm = [entry.values.get("distance", 0) for entry in entries]
    mm = [length if _LENGTH_MM[0] <= length <= _LENGTH_MM[1] else 0 for length in mm]
    between = [max(far - near, 0) if near else 0 for near, far in pairwise(mm)]
    if (
        all(between)
        and not any(it.since for it in entries)
        and _faults(entries, between) < _faults(entries, mm[1:])
    ):
        return {
            id(entry): {"distance_mm": length} for entry, length in zip(entries, mm, strict=True) if length
        }, []

    lengths = {id(entries[0]): {"distance_mm": mm[0]}} if mm[0] and not entries[0].since else {}
    doubts, run = [], 0.0
    for (before, entry), length in zip(pairwise(entries), mm[1:], strict=True):
        known = length and entry.since in (None, site_named(before.label))
        if known and "velocity" in entry.values and _faults([before, entry], [length]):
            message = f"The table's {length:g} mm to {entry.label or 'a site'} does not fit its velocity. Check the distance."
            doubts.append(Doubt("label", message))
        run = (0 if any(before is it for it in traced) else run) + (length if known else float("nan"))
        if run > 0:
            lengths[id(entry)] = {"segment_mm": run}
    return lengths, doubts


def _faults(entries: list[Entry], segments_mm: list[float]) -> int:
    """How many segments contradict the printed velocity or, with none, are faster than a nerve."""
    faults = 0
    for (before, entry), length in zip(pairwise(entries), segments_mm, strict=True):
        delay = entry.values.get("latency", 0) - before.values.get("latency", float("inf"))
        if delay > 0 and (velocity := entry.values.get("velocity")):
            faults += abs(length / delay / velocity - 1) > _VELOCITY_TOLERANCE
        elif delay > 0:
            faults += length / delay > _FASTEST_M_S
    return faults
