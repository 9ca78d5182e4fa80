"""What ``--velocities``, ``--components`` and ``--onsets`` add to the results of a study."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from nervetrace.analysis import (
    DEFAULT_METHOD,
    Components,
    Method,
    Origin,
    Steadiness,
    Velocities,
    check_order,
    compare_detectors,
    detect_onsets,
    estimate_velocities,
    find_components,
    method_named,
)
from nervetrace.study import PairResult, Results, TestResult

_STRONG = 0.8  # of the largest trial; weaker ones may lack the fastest fibres, so they are not averaged
_FEWEST_COUNTED = 3  # unless that would leave too few for a spread


@dataclass(frozen=True, kw_only=True)
class Wanted:
    velocities: Method | None = None
    components: bool = False
    order: int | None = None
    onsets: bool = False

    @classmethod
    def from_flags(
        cls, velocities: bool, method: str | None, components: bool, order: int | None, onsets: bool
    ) -> "Wanted":
        """A method or an order asks for its analysis by itself."""
        check_order(order)
        chosen = method_named(method or DEFAULT_METHOD) if velocities or method else None
        return cls(velocities=chosen, components=components or bool(order), order=order, onsets=onsets)


@dataclass(frozen=True, eq=False)
class Extras:
    """For one nerve, by the index of the pair or site. What was not wanted, or has no signal, is left out."""

    test: TestResult
    wanted: Wanted
    velocities: dict[int, Velocities] = field(default_factory=dict)
    components: dict[int, Components] = field(default_factory=dict)
    onsets_ms: dict[int, dict[str, float | None]] = field(default_factory=dict)
    trials: dict[int, dict[str, Steadiness]] = field(default_factory=dict)


def extend(results: Results, wanted: Wanted) -> tuple[Results, list[Extras]]:
    """The extras of each nerve, and the results with a message for every fit that failed or is rough."""
    extras = [extras_of(test, wanted) for test in results.tests]
    messages = [
        (f"Panel {number}: " if len(extras) > 1 else "") + message
        for number, extra in enumerate(extras, 1)
        for message in _messages(extra)
    ]
    if messages:
        results = replace(results.remarking("extra-analysis", *messages), status="review")
    return results, extras


def extras_of(test: TestResult, wanted: Wanted) -> Extras:
    extras = Extras(test, wanted)
    for index, pair in enumerate(test.pairs):
        if wanted.velocities and (velocities := _velocities(test, pair, wanted.velocities)):
            extras.velocities[index] = velocities
    for index in test.order:
        site = test.sites[index]
        if site.cmap and wanted.components:
            extras.components[index] = find_components(site.cmap, order=wanted.order)
        if site.cmap and wanted.onsets:
            extras.onsets_ms[index] = detect_onsets(site.cmap, calibrated=site.calibrated)
            if compared := _trials(test, index):
                extras.trials[index] = compared
    return extras


def _velocities(test: TestResult, pair: PairResult, method: Method) -> Velocities | None:
    distal, proximal = test.sites[pair.distal].cmap, test.sites[pair.proximal].cmap
    if distal is None or proximal is None:
        return None
    mm = pair.length_mm.value if pair.length_mm else None
    return estimate_velocities(distal, proximal, segment_mm=mm, method=method, block=pair.block)


def _trials(test: TestResult, index: int) -> dict[str, Steadiness] | None:
    recording, distance = test.test.sites[index].recording, test.sites[index].distance_mm
    if recording is None:
        return None
    sizes = recording.recruitment.sizes
    least = min(_STRONG * sizes.max(), np.sort(sizes)[-_FEWEST_COUNTED:][0])
    return compare_detectors(
        [recording.response(sweep) for sweep in recording.accepted],
        distance_mm=distance.value if distance and distance.origin is not Origin.ASSUMED else None,
        counted=np.flatnonzero(sizes >= least).tolist(),
        calibrated=recording.calibrated,
    )


def _messages(extras: Extras) -> Iterator[str]:
    test = extras.test
    if extras.wanted.velocities and not test.pairs:
        yield "A distribution of velocities needs the responses of two sites."
    for index, velocities in extras.velocities.items():
        for text in filter(None, (velocities.failure, *velocities.warnings)):
            yield f"{test.pair_name(test.pairs[index])}: {text}"
    for index, components in extras.components.items():
        if components.failure and test.sites[index].latency_ms is not None:
            yield f"{test.sites[index].name}: {components.failure}"
