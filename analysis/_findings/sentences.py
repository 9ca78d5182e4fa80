"""The conclusion of an examination in a few plain sentences."""

from collections.abc import Iterable, Iterator, Sequence

from nervetrace.analysis._findings.facts import listed
from nervetrace.analysis._findings.model import Conclusion, Criterion, Judged, State, Tested

_VALUES = {
    "latency_ms": "distal latency",
    "peak_latency_ms": "peak latency",
    "amplitude_mv": "amplitude",
    "velocity_m_s": "velocity",
    "f_latency_ms": "latency",
}
_KINDS = {"motor": "motor", "sensory": "sensory", "f-wave": "F-wave"}


def sentences(tests: Sequence[Tested], judged: Sequence[Judged], whole: Conclusion) -> Iterator[str]:
    blocked = [
        f"the {test.name} nerve ({listed(_segment(test, sites) for sites in places)})"
        for test, places in _finding(tests, judged, "deconvolution", "least_block")
    ]
    if blocked:
        yield f"Deconvolution, for which no clinical rule is validated, finds block in {listed(blocked)}."
    yield from _limits(tests, judged)
    for hand in whole.carpal_tunnel:
        grades = listed(map(str, hand.grades), "or")
        nerve = f"{hand.side or ''} median nerve".strip()
        yield f"If the cause lies at the carpal tunnel, the {nerve} has grade {grades} of 6 (Bland 2000)."
    if smaller := [f"{it.name} {_KINDS[it.kind]}" for it, _ in _finding(tests, judged, "sides")]:
        yield f"Much smaller than on the other side: {listed(smaller)}."
    yield from _guidelines(tests, judged, whole.criteria)
    yield from _unjudged(tests, whole.criteria)


def _limits(tests: Sequence[Tested], judged: Sequence[Judged]) -> Iterator[str]:
    def having(state: State) -> list[str]:
        named = []
        for test, each in zip(tests, judged, strict=True):
            values = [
                "response absent" if _absent(test, it.sites) else _VALUES[it.quantity]
                for it in each.limits
                if it.state == state
            ]
            named += [f"{test.name} {_KINDS[test.kind]} {listed(values)}"] if values else []
        return named

    abnormal, borderline = having("abnormal"), having("borderline")
    if abnormal:
        yield f"Outside the reference limits: {'; '.join(abnormal)}."
    elif having("normal"):
        yield "The latencies, distal amplitudes and velocities that could be judged are within their limits."
    elif any(test.kind != "other" for test in tests):
        yield "No value could be judged against a reference limit."
    if borderline:
        yield f"Too close to the limit to call: {'; '.join(borderline)}."


def _guidelines(
    tests: Sequence[Tested], judged: Sequence[Judged], criteria: Sequence[Criterion]
) -> Iterator[str]:
    def named(criterion: Criterion) -> str:
        few = len({tests[index].name for index in criterion.met}) < criterion.nerves_needed
        return criterion.name + f" ({criterion.nerves_needed} nerves are needed)" * few

    met: dict[str, list[Criterion]] = {}
    for criterion in criteria:
        if criterion.met:
            met.setdefault(criterion.guideline, []).append(criterion)
    if len(where := {_nerves(tests, it.met) for own in met.values() for it in own}) == 1:
        clauses = [f"{listed(map(named, own))} by {guideline}" for guideline, own in met.items()]
        said = [f"Criteria met in {where.pop()}: {'; '.join(clauses)}."]
    else:
        said = []
        for guideline, own in met.items():
            clauses = [f"{named(it)} in {_nerves(tests, it.met)}" for it in own]
            said.append(f"Criteria of {guideline} met: {'; '.join(clauses)}.")
    caveats = dict.fromkeys(
        f" Block in the {test.name} nerve counts only once {finding.caveat}."
        for test, each in zip(tests, judged, strict=True)
        for finding in each.findings
        if finding.caveat
    )
    yield from said[:-1] + [sentence + "".join(caveats) for sentence in said[-1:]]
    if unmet := [it.guideline for it in criteria if it.not_met and it.guideline not in met]:
        yield f"No nerve that could be judged meets a criterion of {listed(unmet, 'or')}."


def _unjudged(tests: Sequence[Tested], criteria: Sequence[Criterion]) -> Iterator[str]:
    by_reason: dict[str, list[int]] = {}
    for index, why in sorted(each for criterion in criteria for each in criterion.unjudged):
        by_reason.setdefault(why, []).append(index)
    if by_reason:
        clauses = (f"{_nerves(tests, indices)} ({why})" for why, indices in by_reason.items())
        yield f"Not judged on every criterion: {listed(clauses)}."


def _nerves(tests: Sequence[Tested], indices: Iterable[int]) -> str:
    names = dict.fromkeys(tests[index].name for index in indices)
    return f"the {listed(names)} nerve{'s' * (len(names) > 1)}"


def _finding(
    tests: Sequence[Tested], judged: Sequence[Judged], kind: str, quantity: str | None = None
) -> Iterator[tuple[Tested, list[tuple[int, ...]]]]:
    """The tests with such findings, and the sites of each."""
    for test, each in zip(tests, judged, strict=True):
        its = [it.sites for it in each.findings if it.kind == kind and quantity in (None, *it.quantities)]
        if its:
            yield test, its


def _absent(test: Tested, sites: tuple[int, ...]) -> bool:
    found = test.sites[sites[0]].measurements if len(sites) == 1 else None
    return bool(found and found.absent)


def _segment(test: Tested, sites: tuple[int, ...]) -> str:
    names = (test.sites[index].name for index in sites)
    return " to ".join(name if name.startswith("Erb") else name.lower() for name in names)
