"""What the lengths that a report prints are lengths of. Its velocities tell."""

from collections.abc import Sequence
from itertools import pairwise

from nervetrace.analysis import Doubt, site_named
from nervetrace.digitize._labels.entries import Entry

_TOLERANCE = 0.12  # latencies are rounded to 0.1 ms, which is 7% across an elbow
_FASTEST_M_S = 75
_SHORTEST_MM = 10
_FURTHEST_DISTAL_MM = 140  # from a muscle's electrode, in the arm and the foot

Lengths = dict[Entry, dict[str, float]]


def lengths_of(entries: Sequence[Entry]) -> tuple[Lengths, list[Doubt]]:
    """Each site's distance from the electrode, or from the site before it.

    `entries` run from distal to proximal. A length reaches back to the site before, as most reports have it,
    unless the velocities fit better if it reaches to the electrode, or on to the next site.
    """
    mm = [entry.values.get("distance", 0) for entry in entries]
    mm = [length if length >= _SHORTEST_MM else 0 for length in mm]
    is_named = any(entry.since for entry in entries)
    if not any(mm):
        return {}, []
    if len(mm) > 1 and all(mm[:-1]) and not mm[-1] and mm[0] > _FURTHEST_DISTAL_MM and not is_named:
        speeds = [entry.values.get("velocity") for entry in entries]
        speeds = speeds[:-1] if speeds[0] else speeds[1:]
        fits = [_fits(*part) for part in zip(entries, entries[1:], mm, speeds, strict=False)]
        message = "Each length in the table was taken to reach to the next row's site. Check them."
        doubts = [] if all(speeds) and all(fits) else [Doubt("lengths-unclear", "distance", message)]
        return _segments(entries, [0, *mm[:-1]]), doubts

    def misfits(segments: Sequence[float]) -> list[float]:
        parts = zip(entries, entries[1:], segments, strict=False)
        return [
            length for a, b, length in parts if length and not _fits(a, b, length, b.values.get("velocity"))
        ]

    between = [far - near if near else 0 for near, far in pairwise(mm)]
    from_electrode = all(length > 0 for length in between) and len(misfits(between)) < len(misfits(mm[1:]))
    if not is_named and (from_electrode or _each_on_its_own(entries)):
        return {it: {"distance_mm": length} for it, length in zip(entries, mm, strict=True) if length}, []
    doubts = [
        Doubt(
            "length-misfit",
            "distance",
            f"The table's length of {it:g} mm does not fit its velocity. Check it.",
        )
        for it in misfits(mm[1:])
        if "velocity" in entries[mm.index(it, 1)].values
    ]
    lengths = _segments(entries, mm)
    first = entries[0].values
    is_whole = abs(mm[0] - first.get("latency", 0) * first.get("velocity", 0)) < _TOLERANCE * mm[0]
    if mm[0] and (is_whole or not entries[0].since):
        lengths[entries[0]] = {"distance_mm": mm[0]}
    return lengths, doubts


def _fits(before: Entry, entry: Entry, length_mm: float, printed_m_s: float | None) -> bool:
    first, second = (it.values.get("latency") or it.values.get("peak") for it in (before, entry))
    if not (first and second and second > first):
        return True
    velocity = length_mm / (second - first)
    return abs(velocity / printed_m_s - 1) < _TOLERANCE if printed_m_s else velocity < _FASTEST_M_S


def _each_on_its_own(entries: Sequence[Entry]) -> bool:
    """As when two fingers are stimulated in turn: each velocity is of the whole way to the electrode."""
    later = [it.values for it in entries[1:] if it.values.keys() >= {"distance", "latency", "velocity"}]
    whole = [
        abs(it["distance"] - it["latency"] * it["velocity"]) < _TOLERANCE * it["distance"] for it in later
    ]
    return any(whole) or all(site_named(entry.label) == "finger" for entry in entries)


def _segments(entries: Sequence[Entry], mm: Sequence[float]) -> Lengths:
    return {
        entry: {"segment_mm": length}
        for before, entry, length in zip(entries, entries[1:], mm[1:], strict=False)
        if length and entry.since in (None, site_named(before.label))
    }
