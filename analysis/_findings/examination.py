"""What takes more than one test to say: the criteria of the guidelines, the sides and the carpal tunnel."""

from collections.abc import Iterator, Sequence
from itertools import product

from nervetrace.analysis._findings import facts
from nervetrace.analysis._findings.facts import Fact
from nervetrace.analysis._findings.model import CarpalTunnel, Criterion, Sides, Stimulation, Tested
from nervetrace.analysis._findings.nerve import Outcome, concerns, of_a_segment
from nervetrace.analysis._findings.places import Context, f_latency, opposite
from nervetrace.analysis._findings.rules import Grading, Rule
from nervetrace.analysis._vocabulary import site_named


def criteria(
    tests: Sequence[Tested], outcomes: Sequence[Sequence[Outcome]], rules: Sequence[Rule]
) -> Iterator[Criterion]:
    """Rules that share a guideline and a criterion are different ways to meet it."""
    for key in dict.fromkeys((rule.guideline, rule.criterion) for rule in rules if rule.guideline):
        alike = [rule for rule in rules if (rule.guideline, rule.criterion) == key]
        met, not_met, unjudged = [], [], []
        for index, test in enumerate(tests):
            own = [outcome for outcome in outcomes[index] if outcome.rule in alike]
            why = next((outcome.why for outcome in own if outcome.met is None), None)
            if not test.spans and any(concerns(rule, test) and of_a_segment(rule) for rule in alike):
                why = "only one site was stimulated"
            if any(outcome.met for outcome in own):
                met.append(index)
            elif why:
                unjudged.append((index, why))
            elif own:
                not_met.append(index)
        yield Criterion(
            guideline=key[0],
            name=key[1] or alike[0].says,
            nerves_needed=alike[0].nerves_needed,
            met=tuple(met),
            not_met=tuple(not_met),
            unjudged=tuple(unjudged),
        )


def sides(tests: Sequence[Tested], context: Context) -> Iterator[Sides]:
    for left, test in enumerate(tests):
        if test.side != "left" or (right := opposite(test, tests, context)) is None:
            continue
        both = (test, tests[right])
        if test.kind == "f-wave":
            times, sizes = [f_latency(it) for it in both], [Fact(), Fact()]
        elif test.sites:
            sites = [it.sites[context.distal(it)] for it in both]
            times, sizes = [facts.latency(site) for site in sites], [facts.amplitude(site) for site in sites]
        else:
            continue
        sized = all(size.known for size in sizes) and sizes[0].value > 0
        yield Sides(
            left=left,
            right=right,
            latency_difference_ms=times[1].value - times[0].value if all(it.known for it in times) else None,
            amplitude_ratio=sizes[1].value / sizes[0].value if sized else None,
        )


def carpal_tunnels(tests: Sequence[Tested], context: Context) -> Iterator[CarpalTunnel]:
    """For each hand, every grade that its values allow. None is given where they also allow a normal one."""
    grading = context.rules.carpal_tunnel
    for side in dict.fromkeys(test.side for test in tests):
        motor, sensory = (_at_wrist(tests, kind, side, context) for kind in ("motor", "sensory"))
        if not (grading and motor):
            continue
        ms, mv = facts.latency(motor), facts.amplitude(motor)
        if not (mv.known and (ms.known or mv.high < grading.motor_amplitude_mv)):
            continue
        m_s = facts.velocity(None, None, sensory) if sensory else Fact()
        responses: list[float | None] = [m_s.low, m_s.high, None]  # its velocity, or None for no response
        if sensory and sensory.measurements and facts.amplitude(sensory).known:
            responses = [None] if sensory.measurements.absent else responses[:2]
        grades = {_grade(grading, *each) for each in product((ms.low, ms.high), (mv.low, mv.high), responses)}
        if 0 not in grades:
            yield CarpalTunnel(side, tuple(sorted(grades)))


def _at_wrist(tests: Sequence[Tested], kind: str, side: str | None, context: Context) -> Stimulation | None:
    for test in tests:
        if (test.kind, test.nerve, test.side) == (kind, "median", side) and test.sites:
            site, muscle = test.sites[context.distal(test)], context.limits(test).muscle
            usual = not (test.muscle and muscle) or test.muscle.casefold() == muscle.casefold()
            if usual and site_named(site.name) in (None, "distal", "wrist", "finger"):
                return site
    return None


def _grade(grading: Grading, motor_ms: float, motor_mv: float, sensory_m_s: float | None) -> int:
    """0 where the values fit no grade. Grade 1 needs tests that are not read here."""
    if motor_mv < grading.motor_amplitude_mv:
        return 6
    if motor_ms > grading.very_long_latency_ms:
        return 5
    if motor_ms > grading.long_latency_ms:
        return 4 if sensory_m_s is None else 3
    return 2 if sensory_m_s is not None and sensory_m_s < grading.sensory_velocity_m_s else 0
