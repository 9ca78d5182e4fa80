"""Edits of a test's sites: what they are called, where they lie, and how they pair up."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from nervetrace.analysis import InputError, Origin, Sourced, check_positive
from nervetrace.study._model import Site, Study, Test
from nervetrace.study._results.distances import distances_of
from nervetrace.study._results.responses import order_of
from nervetrace.study.edit._change import (
    called,
    edited,
    settle_panel,
    settle_site,
    settle_test,
    with_site,
    with_test,
)
from nervetrace.study.edit._places import lies_on


def name_site(study: Study, test: int, site: int, name: str) -> Study:
    name = " ".join(name.split())
    named = with_site(study, test, site, name=Sourced(name, Origin.SET) if name else None)
    named = settle_site(relinked(named, test, study.tests[test]), test, site, "sites")
    if all(each.name for each in named.tests[test].sites):
        named = settle_test(named, test, "sites")
    return edited(named, f"Named {called(study, test, site)} {name!r}")


def move_site(study: Study, test: int, site: int, steps: int) -> Study:
    """Move a site along the nerve. Positive `steps` are towards the spine."""
    order = list(order_of(study.tests[test]))
    order.insert(max(order.index(site) + steps, 0), order.pop(order.index(site)))
    moved = relinked(with_test(study, test, order=tuple(order)), test, study.tests[test])
    way = "proximal" if steps > 0 else "distal"
    return edited(settle_test(moved, test, "sites"), f"Made {called(study, test, site)} more {way}")


def choose_pairs(study: Study, test: int, pairs: Iterable[tuple[int, int]]) -> Study:
    chosen = _distal_first(study.tests[test], pairs)
    return edited(with_test(study, test, pairs=chosen), f"Chose the pairs of nerve {test + 1}")


def add_site(study: Study, test: int, site: Site) -> Study:
    """Add a site after the others, so that they keep their numbers and colours."""
    old = study.tests[test]
    order = None if old.order is None else (*old.order, len(old.sites))
    added = relinked(with_test(study, test, sites=(*old.sites, site), order=order, pairs=None), test, old)
    if (panel := old.panel) and (trace := site.trace):
        added = settle_panel(added, test, "traces", lambda it: not it.place_px or lies_on(panel, it, trace))
    return edited(added, f"Added {called(added, test, len(old.sites))}")


def delete_site(study: Study, test: int, site: int) -> Study:
    old, action = study.tests[test], f"Deleted {called(study, test, site)}"
    if (panel := old.panel) and (trace := old.sites[site].trace):
        study = settle_panel(
            study, test, "traces", lambda it: len(it.place_px) == 1 and lies_on(panel, it, trace)
        )
    left = keeping(study.tests[test], [index for index in range(len(old.sites)) if index != site])
    return edited(with_test(study, test, sites=left.sites, order=left.order, pairs=left.pairs), action)


def keeping(test: Test, kept: Sequence[int]) -> Test:
    """The test with only these sites. A segment that began at one of the others has no length any more."""
    neighbours = _distal_neighbours(test)

    def cut_off(site: Site) -> Site:
        return replace(
            site, segment_mm=None, printed=replace(site.printed, segment_mm=None, velocity_m_s=None)
        )

    sites = [test.sites[i] if neighbours.get(i, i) in kept else cut_off(test.sites[i]) for i in kept]
    pairs = [(kept.index(a), kept.index(b)) for a, b in test.pairs or () if a in kept and b in kept]
    order = test.order and tuple(kept.index(index) for index in test.order if index in kept)
    return replace(test, sites=tuple(sites), order=order, pairs=tuple(pairs) or None)


def relinked(study: Study, test: int, *before: Test) -> Study:
    """A typed segment ran from one particular site, so it goes when another becomes the neighbour.

    `before` are the tests whose sites, one after the other, this one now has.
    """
    was: dict[int, int] = {}
    start = 0
    for old in before:
        was |= {start + far: start + near for far, near in _distal_neighbours(old).items()}
        start += len(old.sites)
    now = _distal_neighbours(study.tests[test])
    for index, site in enumerate(study.tests[test].sites):
        if site.segment_mm and was.get(index) != now.get(index):
            study = with_site(study, test, index, segment_mm=None)
    pairs = study.tests[test].pairs
    return with_test(study, test, pairs=pairs and _distal_first(study.tests[test], pairs))


def set_distance(study: Study, test: int, site: int, mm: float | None) -> Study:
    """Set a site's distance from the recording electrode. None takes it back."""
    study = with_site(study, test, site, distance_mm=_typed(mm, "A distance"), segment_mm=None)
    if mm and study.tests[test].kind == "motor":  # the sites of a sensory test may be on different digits
        known = [study.tests[test].sites[index].distance_mm for index in order_of(study.tests[test])]
        check_distances([each.value for each in known if each and each.origin is Origin.SET])
    return _measured(study, test, f"Set the distance of {called(study, test, site)} to {_length(mm)}")


def set_segment(study: Study, test: int, distal: int, proximal: int, mm: float | None) -> Study:
    """Set the length between two neighbouring sites. None takes it back."""
    if _distal_neighbours(study.tests[test]).get(proximal) != distal:
        raise InputError("Another site lies between these two. Type the length of each part instead.")
    study = with_site(study, test, proximal, segment_mm=_typed(mm, "A segment's length"), distance_mm=None)
    return _measured(study, test, f"Set the segment up to {called(study, test, proximal)} to {_length(mm)}")


def set_distances(study: Study, test: int, mm: Sequence[float]) -> Study:
    """Set each site's distance from the recording electrode, distal first."""
    order = order_of(study.tests[test])
    if len(mm) != len(order):
        raise InputError(
            f"There are {len(order)} sites but {len(mm)} distances. Give one for each site, in mm from the "
            "recording electrode and distal first, or give the lengths between sites as segments."
        )
    for site, distance in zip(order, check_distances(mm), strict=True):
        study = with_site(study, test, site, distance_mm=Sourced(distance, Origin.SET), segment_mm=None)
    return _measured(study, test, f"Set the distances of nerve {test + 1} to {_listed(mm)} mm")


def set_segments(study: Study, test: int, mm: Sequence[float]) -> Study:
    """Set the length between each site and the next, distal first."""
    order = order_of(study.tests[test])
    if len(mm) != len(order) - 1:
        raise InputError(
            f"There are {len(order)} sites but {len(mm)} segments. Give one length in mm between each site "
            "and the next, distal first."
        )
    for site, length in zip(order[1:], mm, strict=True):
        study = with_site(
            study, test, site, segment_mm=_typed(length, "A segment's length"), distance_mm=None
        )
    return _measured(study, test, f"Set the segments of nerve {test + 1} to {_listed(mm)} mm")


def check_distances(mm: Sequence[float]) -> list[float]:
    distances = [check_positive(distance, "A distance") for distance in mm]
    if distances != sorted(set(distances)):
        raise InputError(
            f"The distances {_listed(mm)} do not rise. Give mm from the recording electrode, distal first, "
            "or give the lengths between sites as segments."
        )
    return distances


def _measured(study: Study, test: int, action: str) -> Study:
    """A doubt does not say which length it means, so it is settled once a person has set them all."""
    changed = study.tests[test]
    steps = distances_of(changed, order_of(changed), [None] * len(changed.sites)).steps_mm
    if all(step and step.origin is Origin.SET for step in steps[1:] or steps):
        study = settle_test(study, test, "distance")
    return edited(study, action)


def _typed(mm: float | None, what: str) -> Sourced[float] | None:
    return None if mm is None else Sourced(check_positive(mm, what), Origin.SET)


def _distal_neighbours(test: Test) -> dict[int, int]:
    order = order_of(test)
    return dict(zip(order[1:], order, strict=False))


def _distal_first(test: Test, pairs: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    order = order_of(test)
    places = sorted({tuple(sorted(map(order.index, pair))) for pair in pairs if pair[0] != pair[1]})
    return tuple((order[near], order[far]) for near, far in places)


def _length(mm: float | None) -> str:
    return "unknown" if mm is None else f"{mm:g} mm"


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
