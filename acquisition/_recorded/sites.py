"""Sorts the sweeps of a file into stimulation sites: by their markers, or else by their latency."""

import re
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from nervetrace.acquisition._artefacts import EARLIEST_RESPONSE_MS
from nervetrace.acquisition._filters import filled
from nervetrace.acquisition._recording import OTHER_SITE_MS, Recording, Sweep
from nervetrace.acquisition._recruitment import rough_onset_ms
from nervetrace.acquisition._stimuli import site_in
from nervetrace.acquisition._sweeper import Cut
from nervetrace.analysis import Floats, measure_sensory, nerve_named, side_named, site_named

_LATEST_DIRECT_MS = 25.0  # a later response is a reflex
_CLEARLY_OTHER_MS = (2.5, 12.0)  # a weak stimulus delays the onset by less, and a reflex comes later
_WEAK_SIZE, _WEAK_STRENGTH = 0.08, 0.75
_RAMP = 4  # so many strengths make a recruitment series
_SAME_PULSE = 0.04  # trigger pulses that differ by less were meant to be equal
_DISTANCE = re.compile(r"(\d{1,4}(?:[.,]\d+)?) ?([cm]m) from (?:the )?recording", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sorted:
    recording: Recording
    site: str | None = None
    distance_mm: float | None = None
    is_guess: bool = False  # that these sweeps are a site apart from the others


def by_nerve(cuts: list[Cut]) -> dict[tuple[str | None, str | None], list[Cut]]:
    """By the nerve and the side that the markers last named."""
    placed = [[text for text in cut.labels if nerve_named(text) or site_named(text)] for cut in cuts]
    nerves, sides = (
        _carried([next(filter(None, map(named, texts[::-1])), None) for texts in placed])
        for named in (nerve_named, side_named)
    )
    groups: dict[tuple[str | None, str | None], list[Cut]] = {}
    for cut, nerve, side in zip(cuts, nerves, sides, strict=True):
        groups.setdefault((nerve, side), []).append(cut)
    return groups


def by_site(cuts: list[Cut], empty: Recording, channel_site: str | None, *, came_cut: bool) -> list[Sorted]:
    """`empty` describes the channel, which may itself be named for a site."""
    sweeps = [replace(cut.sweep, strength=value) for cut, value in zip(cuts, _strengths(cuts), strict=True)]
    groups: dict[tuple[str | None, float | None], list[Sweep]] = {}
    site, mm = channel_site, None
    for cut, sweep in zip(cuts, sweeps, strict=True):
        named = channel_site or site_in(cut.labels) or site
        site, mm = named, _distance_mm(cut.labels) or (mm if named == site else None)
        groups.setdefault((site, mm), []).append(sweep)
    if list(groups) != [(None, None)]:
        return [Sorted(replace(empty, sweeps=tuple(group)), *place) for place, group in groups.items()]
    places, apart_ms = _places(sweeps, empty)
    is_plain = (
        came_cut
        and _CLEARLY_OTHER_MS[0] < apart_ms < _CLEARLY_OTHER_MS[1]
        and len(list(groupby(places))) == len(set(places))
    )
    return [
        Sorted(replace(empty, sweeps=own), is_guess=len(own) < len(sweeps) and not is_plain)
        for place in sorted(set(places))
        if (own := tuple(sweep for sweep, its in zip(sweeps, places, strict=True) if its == place))
    ]


def _carried(names: list[str | None]) -> list[str | None]:
    """Each holds until the next, and the first also for what came before it."""
    last = next(filter(None, names), None)
    return [last := name or last for name in names]


def _distance_mm(labels: tuple[str, ...]) -> float | None:
    found = _DISTANCE.search(" ".join(labels))
    return float(found[1].replace(",", ".")) * (10 if found[2].lower() == "cm" else 1) if found else None


def _strengths(cuts: list[Cut]) -> list[float | None]:
    """From the markers, or from the trigger channel where its pulses follow the stimulator's output."""
    if any(cut.sweep.strength for cut in cuts):
        return [cut.sweep.strength for cut in cuts]
    if len({cut.code for cut in cuts}) > 1:
        return [cut.code for cut in cuts]
    heights = np.array([cut.pulse or np.nan for cut in cuts])
    if not heights.max() > (1 + 3 * _SAME_PULSE) * heights.min():
        return [None] * len(cuts)
    steps = _clusters(np.log(heights), _SAME_PULSE)
    return [float(f"{np.median(heights[steps == step]):.3g}") for step in steps]


def _places(sweeps: list[Sweep], empty: Recording) -> tuple[list[int], float]:
    """Each sweep's site, distal first, and the least difference between the onsets of two sites."""
    onsets, sizes = _onsets_and_sizes(sweeps, empty)
    # The onset of a weak response is late and unsure, so it goes with the stronger ones that follow it.
    clear = np.flatnonzero((onsets < _LATEST_DIRECT_MS) & (sizes > _WEAK_SIZE * sizes.max()))
    strengths = np.array([sweep.strength or 0 for sweep in sweeps])
    if clear.size and len(set(strengths)) >= _RAMP:  # what only weak stimuli give is late, or is a reflex
        places = _clusters(onsets[clear], OTHER_SITE_MS)
        tops = np.array([strengths[clear[places == place]].max() for place in places])
        clear = clear[tops >= _WEAK_STRENGTH * tops[sizes[clear].argmax()]]
    if not clear.size:
        return [0] * len(sweeps), np.inf
    following = np.minimum(np.searchsorted(clear, np.arange(len(sweeps))), clear.size - 1)
    gaps_ms = np.diff(np.sort(onsets[clear]))
    apart_ms = gaps_ms[gaps_ms > OTHER_SITE_MS].min(initial=np.inf)
    return _clusters(onsets[clear], OTHER_SITE_MS)[following].tolist(), apart_ms


def _onsets_and_sizes(sweeps: list[Sweep], empty: Recording) -> tuple[Floats, Floats]:
    if empty.sensory:  # either phase is good enough to sort by
        unit = replace(empty, mv_per_unit=empty.mv_per_unit or 1 / float(np.ptp(filled(sweeps[-1].raw)) or 1))
        found = [measure_sensory(unit.response(sweep)) for sweep in sweeps]
        return np.array([it.latency_ms or np.inf for it in found]), np.array(
            [it.amplitude_mv for it in found]
        )
    responses = [empty.response(sweep) for sweep in sweeps]
    onsets = np.array([rough_onset_ms(response) or np.inf for response in responses])
    return np.where(onsets < EARLIEST_RESPONSE_MS, np.inf, onsets), np.array(
        [np.ptp(it.mv) for it in responses]
    )


def _clusters(values: np.ndarray, gap: float) -> np.ndarray:
    """Number the values, in rising order, by the groups that a gap parts."""
    ordered = np.sort(values)
    return np.searchsorted(ordered[1:][np.diff(ordered) > gap], values, side="right")
