"""Matches the tests of the tables to panels, across pages, and their sites to traces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from nervetrace.analysis import Doubt, site_named, site_rank
from nervetrace.digitize._labels.distances import lengths_of
from nervetrace.digitize._labels.entries import Entry, Group, absorb, site_key
from nervetrace.digitize._labels.names import Names
from nervetrace.digitize._labels.shapes import onset_and_height
from nervetrace.digitize._model import Printed, Reading, Row

# What counts against a pair. Past the first, a table and a panel are left apart.
_APART = 10.0
_CONFLICTS = {"nerve": 99, "kind": 99, "side": 7, "muscle": 6}
_NO_NERVE, _NO_SIDE, _OTHER_KIND, _OTHER_SITE, _OTHER_COUNT, _MISFIT = 4.0, 1.0, 3.0, 2.0, 2.0, 4.0
_USUAL_SCALES = np.log([1, 2, 3, 5, 10])
_AGREES = 0.2  # as a log of ratio

_FIELDS = {
    "latency": "latency_ms",
    "amplitude": "amplitude_mv",
    "peak": "peak_latency_ms",
    "velocity": "velocity_m_s",
    "f_latency": "f_latency_ms",
    "gain": "mv_per_div",
    "sweep": "ms_per_div",
    "f_gain": "split_mv_per_div",
}


def match_tables(readings: Sequence[Reading], groups: Sequence[Group]) -> list[Reading]:
    """Give each row its printed values. A nerve that is only in a table follows, with no panel."""
    groups = _merged(groups)
    costs = np.full((len(readings), len(groups) + len(readings)), _APART)
    for index, reading in enumerate(readings):
        for number, group in enumerate(groups):
            # Where nothing else tells, tables and panels come in the same order.
            costs[index, number] = (
                _cost(reading, group) + 0.1 * (index / len(readings) - number / len(groups)) ** 2
            )
    pairs = {int(index): int(number) for index, number in zip(*linear_sum_assignment(costs), strict=True)}
    found = [
        filled(reading, groups[pairs[index]]) if pairs[index] < len(groups) else _with_f(reading, groups)
        for index, reading in enumerate(readings)
    ]
    for number, group in enumerate(groups):
        is_whole = group.has_results and (
            group.names.nerve or all(site_named(it.label) for it in group.entries)
        )
        if number not in pairs.values() and is_whole and not any(_repeats(group, it) for it in found):
            found.append(filled(Reading(None, ()), group))
    return _with_unnamed_doubted(found)


def _with_unnamed_doubted(readings: list[Reading]) -> list[Reading]:
    """A report that names most of its nerves names them all, and the findings would skip a lost one."""
    unnamed = [it for it in readings if it.kind != "other" and not it.nerve]
    if len(unnamed) >= sum(bool(it.nerve) for it in readings):
        return readings
    doubt = Doubt("unnamed-nerve", "name", "The name of this nerve could not be read. Choose it.")
    return [replace(it, doubts=(*it.doubts, doubt)) if it in unnamed else it for it in readings]


def filled(reading: Reading, group: Group, paired: dict[int, Entry] | None = None) -> Reading:
    """A reading with what a table, or the numbers beside its traces, say of it."""
    said = Names.of(reading) | group.names
    kind = said.kind or reading.kind
    entries = _outward(group.entries)
    paired = _paired(reading, group, said) if paired is None else paired
    lengths, doubts = lengths_of(entries)
    if "side" in Names.of(reading).conflicts(group.names):
        message = (
            f"The panel's title says {said.side}, but its table says {group.names.side}. Check the side."
        )
        doubts.append(Doubt("two-sides", "side", message))
    rows = list(reading.rows)
    for entry in group.entries:
        index = next((index for index, it in paired.items() if it is entry), len(rows))
        if index == len(rows):
            if not entry.values.keys() & {"latency", "peak", "amplitude", "f_latency"}:
                continue
            rows.append(Row(None))
        values = {_FIELDS[key]: it for key, it in entry.values_as(said.kind).items() if key in _FIELDS}
        values |= lengths.get(entry, {})
        site = rows[index].site
        if not site or (site_named(entry.label) and entry.key != site_key(site)):  # no grid crosses a table
            site = entry.label or None
        rows[index] = replace(rows[index], site=site, printed=replace(rows[index].printed, **values))
    if (
        reading.panel
        and kind != "f-wave"
        and any(row.printed.amplitude_mv for row in rows[len(reading.rows) :])
    ):
        message = f"The table has {len(rows)} sites, but fewer traces were found. Check the traces."
        doubts.append(Doubt("table-has-more", "traces", message, reading.panel.mapping.corners_px))
    return Reading(
        reading.panel,
        tuple(rows),
        said.nerve,
        said.side,
        kind,
        said.muscle,
        said.title,
        (*reading.doubts, *doubts),
    )


def _merged(groups: Sequence[Group]) -> list[Group]:
    """A table of segments or of settings adds to the one with that test's results."""
    merged = [Group(group.names, list(map(replace, group.entries))) for group in groups if group.has_results]
    for group in (group for group in groups if not group.has_results):
        alike = [
            it for it in merged if it.names.nerve == group.names.nerve and not it.names.conflicts(group.names)
        ]
        if len(alike) == 1:
            absorb(alike[0], group.entries)
        else:
            merged.append(group)
    return merged


def _outward(entries: list[Entry]) -> list[Entry]:
    if all(site_rank(entry.label) for entry in entries):
        return sorted(entries, key=lambda entry: site_rank(entry.label) or 0)
    return entries


def _cost(reading: Reading, group: Group) -> float:
    own, other = Names.of(reading), group.names
    if not reading.panel or own.kind == "other":
        return 99
    cost = float(sum(_CONFLICTS[name] for name in own.conflicts(other)))
    cost += _NO_NERVE * (not (own.nerve and other.nerve)) + _NO_SIDE * (not (own.side and other.side))
    cost += _OTHER_KIND * (other.kind not in (None, reading.kind)) + 0.5 * (own.title != other.title)
    if "f-wave" in (own.kind, other.kind):
        is_raster = len(reading.rows) > 4 or own.kind
        return cost + (0 if is_raster and any("f_latency" in it.values for it in group.entries) else _APART)
    sites, keys = {site_key(row.site) for row in reading.rows if row.site}, {it.key for it in group.entries}
    cost += _OTHER_SITE * len(sites - keys) / max(len(sites), 1) * any(keys)
    cost += _OTHER_COUNT * min(abs(len(reading.rows) - len(group.entries)), 2)
    return cost + _MISFIT * _misfit(reading, _paired(reading, group, own | other))


def _misfit(reading: Reading, paired: dict[int, Entry]) -> float:
    """From 0, where the printed values fit the traces at some usual scales, to 1."""
    misses = []
    for index, entry in paired.items():
        trace = reading.rows[index].trace
        found = onset_and_height(reading.panel, trace) if reading.panel and trace else None
        if found is None or entry.values.get("amplitude") == 0:
            misses.append(_AGREES * ((found is None) != (entry.values.get("amplitude") == 0)))
            continue
        for key, divisions in zip(("latency", "amplitude"), found, strict=True):
            if entry.values.get(key) and divisions > 0:
                scale = np.log(entry.values[key] / divisions) % np.log(10)
                misses.append(min(np.abs(_USUAL_SCALES - scale).min(), _AGREES))
    return float(np.mean(misses)) / _AGREES if misses else 1.0


def _paired(reading: Reading, group: Group, said: Names) -> dict[int, Entry]:
    """By the name of the site, and otherwise by order. An F wave's results go with the first sweep."""
    if said.kind == "f-wave":
        return {0: group.entries[0]} if reading.rows else {}
    paired: dict[int, Entry] = {}
    left = list(group.entries)
    for index, row in enumerate(reading.rows):
        if same := [entry for entry in left if row.site and entry.key == site_key(row.site)]:
            paired[index] = same[0]
            left.remove(same[0])
    unpaired = [index for index in range(len(reading.rows)) if index not in paired]
    for needed in ("", "latency"):  # a site with no result may have no trace
        if len(fewer := [it for it in left if not needed or needed in it.values]) == len(unpaired):
            return paired | dict(zip(_by_latency(reading, unpaired, fewer), fewer, strict=True))
    return paired


def _by_latency(reading: Reading, indices: list[int], entries: list[Entry]) -> list[int]:
    """Traces run down the panel as rows do, unless their onsets plainly run the other way."""
    traces = [reading.rows[index].trace for index in indices]
    found = [onset_and_height(reading.panel, trace) if reading.panel and trace else None for trace in traces]
    pairs = [
        (it[0], entry.values["latency"])
        for it, entry in zip(found, entries, strict=True)
        if it and entry.values.get("latency")
    ]
    if len(pairs) < 2:
        return indices
    (first, first_ms), (last, last_ms) = pairs[0], pairs[-1]
    is_clear = max(first_ms, last_ms) > 1.3 * min(first_ms, last_ms) and max(first, last) > 1.3 * min(
        first, last
    )
    return indices[::-1] if is_clear and (last - first) * (last_ms - first_ms) < 0 else indices


def _with_f(reading: Reading, groups: list[Group]) -> Reading:
    """Some makers print the F latency in a column of the motor table."""
    own = replace(Names.of(reading), kind=None)
    for group in groups if reading.kind == "f-wave" and own.nerve and reading.rows else ():
        entry = next((it for it in group.entries if "f_latency" in it.values), None)
        if entry and group.names.nerve and not own.conflicts(group.names):
            return filled(reading, Group(own, [Entry(entry.label, {"f_latency": entry.values["f_latency"]})]))
    return reading


def _repeats(group: Group, reading: Reading) -> bool:
    """A summary or a comparison of sides prints a test again. So may a table whose panel was not matched."""
    said = replace(Names.of(reading), kind=reading.kind)
    if group.names.nerve not in (said.nerve, None) or said.conflicts(group.names):
        return False
    latencies = {row.printed.latency_ms for row in reading.rows if row.printed != Printed()}
    compared = [it for it in group.entries if "latency" in it.values or not group.names.nerve]
    return not latencies or all(it.values.get("latency") in latencies for it in compared)
