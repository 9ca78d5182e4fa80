"""The conclusion of an examination in a few plain sentences."""

from collections.abc import Iterable, Iterator, Sequence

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
    yield from _limits(tests, judged)
    for hand in whole.carpal_tunnel:
        grades = _listed(map(str, hand.grades), "or")
        nerve = f"{hand.side or ''} median nerve".strip()
        yield f"If the cause lies at the carpal tunnel, the {nerve} has grade {grades} of 6 (Bland 2000)."
    if smaller := [f"{it.name} {_KINDS[it.kind]}" for it, _ in _finding(tests, judged, "sides")]:
        yield f"Much smaller than on the other side: {_listed(smaller)}."
    blocked = [
        f"the {test.name} nerve ({_listed(_segment(test, sites) for sites in places)})"
        for test, places in _finding(tests, judged, "deconvolution", "least_block")
    ]
    if blocked:
        yield f"Deconvolution, for which no clinical rule is validated, finds block in {_listed(blocked)}."
    yield from _guidelines(tests, judged, whole.criteria)


def _limits(tests: Sequence[Tested], judged: Sequence[Judged]) -> Iterator[str]:
    def having(state: State) -> list[str]:
        named = []
        for test, each in zip(tests, judged, strict=True):
            values = [
                "response absent" if _absent(test, it.sites) else _VALUES[it.quantity]
                for it in each.limits
                if it.state == state
            ]
            named += [f"{test.name} {_KINDS[test.kind]} {_listed(values)}"] if values else []
        return named

    abnormal, borderline = having("abnormal"), having("borderline")
    if abnormal:
        yield f"Outside the reference limits: {'; '.join(abnormal)}."
    elif having("normal"):
        yield "Every value that could be judged is within its reference limit."
    elif any(test.kind != "other" for test in tests):
        yield "No value could be judged against a reference limit."
    if borderline:
        yield f"Too close to the limit to call: {'; '.join(borderline)}."


def _guidelines(
    tests: Sequence[Tested], judged: Sequence[Judged], criteria: Sequence[Criterion]
) -> Iterator[str]:
    def nerves(indices: Iterable[int]) -> str:
        names = list(dict.fromkeys(tests[index].name for index in indices))
        return f"the {_listed(names)} nerve{'s' * (len(names) > 1)}"

    unmet = []
    for guideline in dict.fromkeys(criterion.guideline for criterion in criteria):
        own = [criterion for criterion in criteria if criterion.guideline == guideline]
        met = [
            f"{it.name} in {nerves(it.met)}"
            + f" (it takes {it.nerves_needed} nerves)"
            * (len({tests[i].name for i in it.met}) < it.nerves_needed)
            for it in own
            if it.met
        ]
        if met:
            yield f"Criteria of {guideline} that are met: {'; '.join(met)}."
        elif any(criterion.not_met for criterion in own):
            unmet.append(guideline)
    if unmet:
        yield f"No nerve that could be judged meets a criterion of {_listed(unmet, 'or')}."
    for test, each in zip(tests, judged, strict=True):
        for caveat in dict.fromkeys(finding.caveat for finding in each.findings if finding.caveat):
            yield f"Block in the {test.name} nerve counts only once {caveat}."
    for why in dict.fromkeys(why for criterion in criteria for _, why in criterion.unjudged):
        by_nerves: dict[str, list[str]] = {}
        for name in dict.fromkeys(criterion.name for criterion in criteria):
            its = [i for it in criteria if it.name == name for i, reason in it.unjudged if reason == why]
            if its:
                by_nerves.setdefault(nerves(sorted(its)), []).append(name)
        what = "; ".join(f"{_listed(names)} in {where}" for where, names in by_nerves.items())
        yield f"Not judged, since {why}: {what}."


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


def _listed(items: Iterable[str], last: str = "and") -> str:
    *others, final = dict.fromkeys(items)
    return f"{', '.join(others)} {last} {final}" if others else final
