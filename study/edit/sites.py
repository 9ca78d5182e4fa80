"""Edits of what a nerve's sites are called, where they lie, how they pair up and how they are measured."""

from collections.abc import Iterable
from dataclasses import replace

from nervetrace.analysis import InputError, MarkerName, Origin, Sourced, check_positive, nerve_named
from nervetrace.digitize import Scale
from nervetrace.study._model import Document, Nerve, Site
from nervetrace.study._recording.settings import with_recordings
from nervetrace.study._results import order_of
from nervetrace.study.edit import labels
from nervetrace.study.edit.doubts import settle_nerve, settle_site
from nervetrace.study.edit.labels import check_distances, edited, with_nerve, with_site


def called(document: Document, nerve: int, site: int) -> str:
    """A site as the log names it."""
    name = document.nerves[nerve].sites[site].name
    where = f" in panel {nerve + 1}" if len(document.nerves) > 1 else ""
    return (name.value if name else f"trace {site + 1}") + where


def name_nerve(document: Document, nerve: int, name: str) -> Document:
    named = labels.set_nerve_name(document, nerve, nerve_named(name) or name.strip())
    return settle_nerve(named, nerve, "label")


def set_side(document: Document, nerve: int, side: str) -> Document:
    document = with_nerve(document, nerve, side=Sourced(side, Origin.SET) if side else None)
    return edited(document, f"Set the side of nerve {nerve + 1} to {side or 'unknown'}")


def name_site(document: Document, nerve: int, site: int, name: str) -> Document:
    name = " ".join(name.split())
    named = with_site(document, nerve, site, name=Sourced(name, Origin.SET) if name else None)
    named = settle_site(_relinked(document, named, nerve), nerve, site, "label")
    return edited(settle_nerve(named, nerve, "label"), f"Named {called(document, nerve, site)} {name!r}")


def set_distance(document: Document, nerve: int, site: int, mm: float | None) -> Document:
    """Set a site's distance from the recording electrode. None takes it back."""
    distance = None if mm is None else Sourced(check_positive(mm, "A distance"), Origin.SET)
    document = with_site(document, nerve, site, distance_mm=distance, segment_mm=None)
    if distance:
        changed = document.nerves[nerve]
        known = [changed.sites[index].distance_mm for index in order_of(changed)]
        check_distances([each.value for each in known if each and each.origin is Origin.SET])
    return edited(document, f"Set the distance of {called(document, nerve, site)} to {_length(mm)}")


def set_segment(document: Document, nerve: int, distal: int, proximal: int, mm: float | None) -> Document:
    """Set the length between two neighbouring sites. None takes it back."""
    if _distal_neighbours(document.nerves[nerve]).get(proximal) != distal:
        raise InputError("Another site lies between these two. Type the length of each part instead.")
    length = None if mm is None else Sourced(check_positive(mm, "A segment's length"), Origin.SET)
    document = with_site(document, nerve, proximal, segment_mm=length, distance_mm=None)
    return edited(document, f"Set the segment up to {called(document, nerve, proximal)} to {_length(mm)}")


def set_gain(document: Document, nerve: int, site: int, mv_per_div: float | None) -> Document:
    """Give one trace a gain of its own, or with None its panel's."""
    trace = document.nerves[nerve].sites[site].trace
    if trace is None:
        raise InputError("Only a trace on a picture has a gain in mV/div.")
    scale = None if mv_per_div is None else Scale(check_positive(mv_per_div, "mV/div"), Origin.SET)
    document = with_site(document, nerve, site, trace=replace(trace, mv_scale=scale))
    gain = f"{scale.per_div:g} mV/div" if scale else "the panel's gain"
    return edited(settle_site(document, nerve, site, "scale"), f"Gave {called(document, nerve, site)} {gain}")


def calibrate(document: Document, nerve: int, mv_per_unit: float) -> Document:
    """Give a recorded nerve the gain of its amplifier."""
    gain = check_positive(mv_per_unit, "The gain")
    document = with_nerve(
        document, nerve, sites=with_recordings(document.nerves[nerve], mv_per_unit=gain).sites
    )
    return edited(settle_nerve(document, nerve, "scale"), f"Set nerve {nerve + 1} to {gain:g} mV a unit")


def move_site(document: Document, nerve: int, site: int, steps: int) -> Document:
    """Move a site along the nerve. Positive `steps` are towards the spine."""
    order = list(order_of(document.nerves[nerve]))
    order.insert(max(order.index(site) + steps, 0), order.pop(order.index(site)))
    moved = _relinked(document, with_nerve(document, nerve, order=tuple(order)), nerve)
    way = "proximal" if steps > 0 else "distal"
    return edited(settle_nerve(moved, nerve, "label"), f"Made {called(document, nerve, site)} more {way}")


def choose_pairs(document: Document, nerve: int, pairs: Iterable[tuple[int, int]]) -> Document:
    chosen = _distal_first(document.nerves[nerve], pairs)
    return edited(with_nerve(document, nerve, pairs=chosen), f"Chose the pairs of nerve {nerve + 1}")


def add_site(document: Document, nerve: int, site: Site) -> Document:
    """Add a site after the others, so that they keep their numbers and colours."""
    old = document.nerves[nerve]
    order = None if old.order is None else (*old.order, len(old.sites))
    added = with_nerve(document, nerve, sites=(*old.sites, site), order=order, pairs=None)
    added = settle_nerve(_relinked(document, added, nerve), nerve, "trace")
    return edited(added, f"Added {called(added, nerve, len(old.sites))}")


def delete_site(document: Document, nerve: int, site: int) -> Document:
    old, action = document.nerves[nerve], f"Deleted {called(document, nerve, site)}"
    for index, neighbour in _distal_neighbours(old).items():
        if neighbour == site:  # its segment began at the site that goes
            printed = replace(old.sites[index].printed, segment_mm=None)
            document = with_site(document, nerve, index, segment_mm=None, printed=printed)
    kept = [index for index in range(len(old.sites)) if index != site]
    pairs = [(kept.index(a), kept.index(b)) for a, b in old.pairs or () if site not in (a, b)]
    document = with_nerve(
        document,
        nerve,
        sites=tuple(document.nerves[nerve].sites[index] for index in kept),
        order=old.order and tuple(kept.index(index) for index in old.order if index != site),
        pairs=tuple(pairs) or None,
    )
    return edited(settle_nerve(document, nerve, "trace"), action)


def delete_nerve(document: Document, nerve: int) -> Document:
    nerves = document.nerves[:nerve] + document.nerves[nerve + 1 :]
    return edited(replace(document, nerves=nerves), f"Deleted panel {nerve + 1}")


def time_marker(document: Document, nerve: int, site: int, name: MarkerName, ms: float | None) -> Document:
    """Set a marker of a signal or a recording. None hands it back to the automatic measurement."""
    markers = replace(document.nerves[nerve].sites[site].markers, **{f"{name}_ms": ms})
    document = with_site(document, nerve, site, markers=markers)
    verb = "Reset" if ms is None else "Moved"
    return edited(document, f"{verb} the {name} marker of {called(document, nerve, site)}")


def exclude_artefact(document: Document, nerve: int, site: int, from_ms: float, to_ms: float) -> Document:
    start, stop = sorted((from_ms, to_ms))
    stretches = (*document.nerves[nerve].sites[site].artefacts_ms, (start, stop))
    document = with_site(document, nerve, site, artefacts_ms=tuple(sorted(stretches)))
    return edited(document, f"Excluded {start:.1f} to {stop:.1f} ms of {called(document, nerve, site)}")


def include_again(document: Document, nerve: int, site: int, artefact: int) -> Document:
    stretches = list(document.nerves[nerve].sites[site].artefacts_ms)
    start, stop = stretches.pop(artefact)
    document = with_site(document, nerve, site, artefacts_ms=tuple(stretches))
    return edited(document, f"Included {start:.1f} to {stop:.1f} ms of {called(document, nerve, site)}")


def _distal_neighbours(nerve: Nerve) -> dict[int, int]:
    order = order_of(nerve)
    return dict(zip(order[1:], order, strict=False))


def _distal_first(nerve: Nerve, pairs: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    order = order_of(nerve)
    places = sorted({tuple(sorted(map(order.index, pair))) for pair in pairs if pair[0] != pair[1]})
    return tuple((order[near], order[far]) for near, far in places)


def _relinked(before: Document, after: Document, nerve: int) -> Document:
    """A typed segment ran from one particular site, so it goes when another becomes the neighbour."""
    was, now = (_distal_neighbours(document.nerves[nerve]) for document in (before, after))
    for index, site in enumerate(after.nerves[nerve].sites):
        if site.segment_mm and was.get(index) != now.get(index):
            after = with_site(after, nerve, index, segment_mm=None)
    pairs = after.nerves[nerve].pairs
    return with_nerve(after, nerve, pairs=pairs and _distal_first(after.nerves[nerve], pairs))


def _length(mm: float | None) -> str:
    return "unknown" if mm is None else f"{mm:g} mm"
