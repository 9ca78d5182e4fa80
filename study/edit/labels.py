"""The edits that say what a nerve is: its scales, name and distances. Flags and the viewer share them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from nervetrace.analysis import Doubt, InputError, Origin, Sourced, check_positive
from nervetrace.digitize import Scale
from nervetrace.study._model import Document, LogEntry


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def edited(document: Document, action: str) -> Document:
    """Log an edit that may change the numbers, which withdraws any verdict on them."""
    return replace(document, verdict=None, log=(*document.log, LogEntry(now(), action)))


def with_nerve(document: Document, nerve: int, /, **changes: Any) -> Document:
    nerves = list(document.nerves)
    nerves[nerve] = replace(nerves[nerve], **changes)
    return replace(document, nerves=tuple(nerves))


def with_site(document: Document, nerve: int, site: int, /, **changes: Any) -> Document:
    sites = list(document.nerves[nerve].sites)
    sites[site] = replace(sites[site], **changes)
    return with_nerve(document, nerve, sites=tuple(sites))


TOPICS = {
    "grid": ("division", "rotation", "frame", "time_zero"),
    "scale": ("mv_scale", "ms_scale"),
    "trace": ("path", "traces"),
    "baseline": ("baseline",),
    "marker": ("onset", "peak", "crossing", "trough", "end"),
    "label": ("name", "sites", "distance"),
}


def topic_of(doubt: Doubt) -> str:
    return next((topic for topic, values in TOPICS.items() if doubt.about in values), "kind")


def settled(doubts: tuple[Doubt, ...], topic: str) -> tuple[Doubt, ...]:
    return tuple(doubt for doubt in doubts if topic_of(doubt) != topic)


def set_scales(
    document: Document, nerve: int, *, mv_per_div: float | None = None, ms_per_div: float | None = None
) -> Document:
    """Set a panel's scales. A trace that has a gain of its own keeps it."""
    panel = document.nerves[nerve].panel
    if panel is None:
        raise InputError("Scales per division apply only to pictures. Leave them out for a signal.")
    if mv_per_div is not None:
        panel = replace(panel, mv_scale=Scale(check_positive(mv_per_div, "mV/div"), Origin.SET))
        document = edited(document, f"Set panel {nerve + 1} to {mv_per_div:g} mV/div")
    if ms_per_div is not None:
        panel = replace(panel, ms_scale=Scale(check_positive(ms_per_div, "ms/div"), Origin.SET))
        document = edited(document, f"Set panel {nerve + 1} to {ms_per_div:g} ms/div")
    # A doubt does not say which scale it concerns, so one typed scale cannot settle it.
    if all(scale and scale.origin is Origin.SET for scale in (panel.mv_scale, panel.ms_scale)):
        panel = replace(panel, doubts=settled(panel.doubts, "scale"))
    return with_nerve(document, nerve, panel=panel)


def set_nerve_name(document: Document, nerve: int, name: str) -> Document:
    document = with_nerve(document, nerve, name=Sourced(name, Origin.SET) if name else None)
    return edited(document, f"Named nerve {nerve + 1} {name!r}")


def set_distances(document: Document, nerve: int, order: Sequence[int], mm: Sequence[float]) -> Document:
    """Set each site's distance from the recording electrode. `order` lists the sites, distal first."""
    if len(mm) != len(order):
        raise InputError(
            f"There are {len(order)} sites but {len(mm)} distances. Give one for each site, in mm from the "
            "recording electrode and distal first, or give the lengths between sites as segments."
        )
    for site, distance in zip(order, check_distances(mm), strict=True):
        document = with_site(
            document, nerve, site, distance_mm=Sourced(distance, Origin.SET), segment_mm=None
        )
    return edited(document, f"Set the distances of nerve {nerve + 1} to {_listed(mm)} mm")


def set_segments(document: Document, nerve: int, order: Sequence[int], mm: Sequence[float]) -> Document:
    """Set the length between each site and the next. `order` lists the sites, distal first."""
    if len(mm) != len(order) - 1:
        raise InputError(
            f"There are {len(order)} sites but {len(mm)} segments. Give one length in mm between each site "
            "and the next, distal first."
        )
    for site, length in zip(order[1:], mm, strict=True):
        segment = Sourced(check_positive(length, "A segment's length"), Origin.SET)
        document = with_site(document, nerve, site, segment_mm=segment, distance_mm=None)
    return edited(document, f"Set the segments of nerve {nerve + 1} to {_listed(mm)} mm")


def check_distances(mm: Sequence[float]) -> list[float]:
    distances = [check_positive(distance, "A distance") for distance in mm]
    if distances != sorted(set(distances)):
        raise InputError(
            f"The distances {_listed(mm)} do not rise. Give mm from the recording electrode, distal first, "
            "or give the lengths between sites as segments."
        )
    return distances


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
