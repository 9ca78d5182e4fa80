"""How far apart the sites are: as a person set it, else as printed, else as is standard for the nerve."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from nervetrace.analysis import NERVES, Origin, Sourced, site_named, site_rank
from nervetrace.digitize import Printed
from nervetrace.study._model import Site, Test

Length = Sourced[float] | None

FASTEST_M_S = 90  # faster than any motor fibre, with room for the error of a tape measure
_WEAKEST_FIRST = (Origin.ASSUMED, Origin.READ, Origin.DETECTED, Origin.SET)


@dataclass(frozen=True)
class Distances:
    order: tuple[int, ...]
    steps_mm: tuple[Length, ...]  # from the electrode to the distal site, then from each site to the next
    stated_mm: tuple[Length, ...]  # from the electrode to each site, where that is given outright

    def from_electrode(self, site: int) -> Length:
        place = self.order.index(site)
        summed = _total(self.steps_mm[: place + 1])
        return summed if summed and summed.origin is Origin.SET else self.stated_mm[place] or summed

    def between(self, distal: int, proximal: int) -> Length:
        return _total(self.steps_mm[self.order.index(distal) + 1 : self.order.index(proximal) + 1])


def distances_of(test: Test, order: tuple[int, ...], latencies_ms: Sequence[float | None]) -> Distances:
    sites = [test.sites[index] for index in order]
    stated = [site.distance_mm or _read(site.printed.distance_mm) for site in sites]
    standard = _standard_mm(test, sites)
    steps = [stated[0] or standard[0]] if sites else []
    for place, (near, far) in enumerate(pairwise(latencies_ms[index] for index in order), 1):
        site = sites[place]
        implied = _implied_mm(sites[place - 1].printed, site.printed) if test.kind == "motor" else None
        given = [
            site.segment_mm,
            _difference(*stated[place - 1 : place + 1]),
            _read(site.printed.segment_mm or implied),
        ]
        step = max(filter(None, given), key=lambda mm: _WEAKEST_FIRST.index(mm.origin), default=None)
        usual = _difference(*standard[place - 1 : place + 1])
        if usual and near is not None and far is not None and usual.value > FASTEST_M_S * (far - near):
            usual = None  # these cannot be the standard sites
        steps.append(step or usual)
    return Distances(order, tuple(steps), tuple(stated))


def _implied_mm(near: Printed, far: Printed) -> float | None:
    """A table that prints a velocity and both latencies has said how long the segment is."""
    if far.velocity_m_s and far.latency_ms and near.latency_ms and not (near.distance_mm and far.distance_mm):
        return round(far.velocity_m_s * (far.latency_ms - near.latency_ms))
    return None


def _standard_mm(test: Test, sites: list[Site]) -> list[Length]:
    """By each site's name. Where no name is known, they are taken for the nerve's first standard sites."""
    anatomy = NERVES.get(test.nerve.value) if test.nerve and test.kind == "motor" else None
    if anatomy is None:
        return [None] * len(sites)
    names = [site.name.value if site.name else "" for site in sites]
    usual = [Sourced(float(mm), Origin.ASSUMED) for mm in anatomy.distances_mm]
    if not any(map(site_named, names)):
        return [*usual[: len(sites)]] if len(sites) <= len(usual) else [None] * len(sites)
    by_rank = {site_rank(name): mm for name, mm in zip(anatomy.sites, usual, strict=True)} | {None: None}
    return [by_rank.get(site_rank(name)) for name in names]


def _read(mm: float | None) -> Length:
    return Sourced(mm, Origin.READ) if mm and mm > 0 else None


def _difference(near: Length, far: Length) -> Length:
    if near is None or far is None or far.value <= near.value:
        return None
    return _total([far, Sourced(-near.value, near.origin)])


def _total(lengths: Sequence[Length]) -> Length:
    """A sum is only as well known as its least known part."""
    known = [length for length in lengths if length]
    if not known or len(known) < len(lengths):
        return None
    origin = min((length.origin for length in known), key=_WEAKEST_FIRST.index)
    return Sourced(sum(length.value for length in known), origin)
