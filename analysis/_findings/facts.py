"""The numbers that rules test. Each is a range, so that a rule holds only where the whole range meets it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import hypot, inf

from nervetrace.analysis._block import Block
from nervetrace.analysis._findings.model import Span, Stimulation
from nervetrace.analysis._measure import Measurements, compare
from nervetrace.analysis._origin import About, Origin

IN_DOUBT, ABSENT = "a value is in doubt", "there is no response"
UNMEASURED, NO_LENGTH = "a value was not measured", "no length was measured"
CLOSE = "a value is too close to call"

_SAME_DISTANCE_MM = 10  # 0.2 ms at a healthy velocity
_USUAL_DISTANCE_MM = 30  # laboratories stimulate within this of a limit's distance
_SLOW_M_S = 45  # what a difference in distance is allowed to cost

# What a doubt puts in question. One that is not listed puts everything in question.
_TOUCHES: dict[About, set[str]] = {
    "panels": set(),
    "mv_scale": {"amplitude", "area"},
    "ms_scale": {"latency", "velocity", "area", "duration"},
    "time_zero": {"latency"},
    "distance": {"latency", "velocity"},
    "baseline": {"amplitude", "area", "duration"},
    "crossing": {"area", "duration"},
    "end": {"area", "duration"},
    "trough": set(),
}


@dataclass(frozen=True)
class Fact:
    low: float = -inf
    high: float = inf
    words: str = ""
    why: str = CLOSE  # a rule on it may be undecided
    limit: float | None = None  # of a fact that is a percentage of one

    @classmethod
    def around(cls, value: float, margin: float, words: str = "") -> "Fact":
        return cls(value - margin, value + margin, words)

    @property
    def known(self) -> bool:
        return self.low > -inf

    @property
    def value(self) -> float:
        return (self.low + self.high) / 2

    def percent_of(self, limit: float, words: str, *, less: float = 0, sign: int = 1) -> "Fact":
        low, high = sorted(sign * (100 * end / limit - less) for end in (self.low, self.high))
        return Fact(low, high, f"{self.words} ({words})", self.why, limit)


def listed(items: Iterable[str], last: str = "and") -> str:
    """Each once, as in "a, b and c"."""
    *others, final = dict.fromkeys(items)
    return f"{', '.join(others)} {last} {final}" if others else final


def doubted(abouts: Iterable[About], what: str) -> bool:
    return any(what in _TOUCHES.get(about, {what}) for about in abouts)


def amplitude(site: Stimulation, name: str = "distal amplitude", *, micro: bool = False) -> Fact:
    found = site.measurements
    if not (found and site.calibrated):
        return Fact(why=UNMEASURED)
    if doubted(site.doubted, "amplitude"):
        return Fact(why=IN_DOUBT)
    size = f"{1000 * found.amplitude_mv:.1f} µV" if micro else f"{found.amplitude_mv:.1f} mV"
    words = f"{name} {size}" if found.amplitude_mv else "no response"
    return Fact.around(found.amplitude_mv, found.margins.amplitude_mv, words)


def latency(site: Stimulation, *, peak: bool = False) -> Fact:
    found = site.measurements
    ms = found and (found.peak_latency_ms if peak else found.latency_ms)
    if doubted(site.doubted, "latency"):
        return Fact(why=IN_DOUBT)
    if not (found and ms):
        return Fact(why=ABSENT if found and found.absent else UNMEASURED)
    return Fact.around(ms, found.margins.latency_ms, f"{ms:.2f} ms")


def latency_above(fact: Fact, site: Stimulation, limit_ms: float, at_mm: float | None) -> Fact:
    """A limit holds only at its distance, so another one, or an unknown one, widens the range."""
    words, distance = f"upper limit {limit_ms:g}", site.distance_mm
    if at_mm and fact.known:
        is_measured = distance is not None and distance.origin is not Origin.ASSUMED
        words += f" at {at_mm:g} mm" * is_measured
        if distance is None or not is_measured:
            slack_ms, why = _USUAL_DISTANCE_MM / _SLOW_M_S, "the distance was not measured"
            fact = Fact(fact.low - slack_ms, fact.high, fact.words, why)
            words += "; the distance was not measured, but no usual one would explain this"
        elif abs(further_mm := distance.value - at_mm) > _SAME_DISTANCE_MM:
            slack_ms, why = further_mm / _SLOW_M_S, f"the limit is for {at_mm:g} mm"
            fact = Fact(fact.low - max(slack_ms, 0), fact.high - min(slack_ms, 0), fact.words, why)
            fact = fact if abs(further_mm) <= _USUAL_DISTANCE_MM else Fact(why=why)
            words += f"; {distance.value:.0f} mm would not explain this"
    return fact.percent_of(limit_ms, words, less=100)


def velocity(span: Span | None, near: Stimulation | None, far: Stimulation) -> Fact:
    """Over a span, or with none from the stimulus to the electrode, as for a sensory response."""
    length = span.length_mm if span else far.distance_mm
    sites = [site for site in (near, far) if site]
    abouts = [about for each in (span, *sites) if each for about in each.doubted]
    if doubted(abouts, "velocity" if span else "latency"):
        return Fact(why=IN_DOUBT)
    found = [site.measurements for site in sites if site.measurements]
    times = [each.latency_ms for each in found if each.latency_ms is not None]
    if len(times) < len(sites):
        return Fact(why=ABSENT if any(each.absent for each in found) else UNMEASURED)
    if length is None or length.origin is Origin.ASSUMED:
        return Fact(why=NO_LENGTH)
    ms, margin = times[-1] - sum(times[:-1]), hypot(*(each.margins.latency_ms for each in found))
    if ms <= margin:
        return Fact(why=IN_DOUBT)
    mm = length.value
    return Fact(mm / (ms + margin), mm / (ms - margin), f"{mm / ms:.1f} m/s over {mm:.0f} mm")


def span_facts(span: Span, near: Stimulation, far: Stimulation) -> dict[str, Fact]:
    length = span.length_mm
    measured = length and length.origin is not Origin.ASSUMED
    facts = {
        "length": Fact.around(length.value, 0, f"over {length.value:.0f} mm")
        if length and measured
        else Fact(why=NO_LENGTH)
    }
    if not (near.measurements and far.measurements):
        return facts
    abouts, both = span.doubted | near.doubted | far.doubted, (near.measurements, far.measurements)
    segment, sized = compare(*both), near.calibrated == far.calibrated
    for name, what, field, rise in (
        ("amplitude_drop", "amplitude", "amplitude_mv", segment.amplitude_drop_percent),
        ("area_drop", "area", "negative_area_mv_ms", segment.negative_area_drop_percent),
        ("duration_rise", "duration", "negative_duration_ms", segment.dispersion_percent),
    ):
        if doubted(abouts, what):
            facts[name] = Fact(why=IN_DOUBT)
        elif rise is None or not (sized or what == "duration"):
            facts[name] = Fact(why=ABSENT if any(each.absent for each in both) else UNMEASURED)
        else:
            facts[name] = _change(what, field, *both)
    if span.block.interval_percent is not None and not far.measurements.absent:
        sure = not any(doubted(abouts, what) for what in ("amplitude", "area"))
        least = span.block.interval_percent[0]
        facts["least_block"] = Fact.around(least, 0, _block(span.block)) if sure else Fact(why=IN_DOUBT)
    return facts


def _change(what: str, field: str, near: Measurements, far: Measurements) -> Fact:
    """A rise in duration, or a drop in size, in percent."""
    before, after = getattr(near, field), getattr(far, field)
    ratio = after / before
    margin = hypot(getattr(far.margins, field), ratio * getattr(near.margins, field)) / before
    words = f"{'negative ' * (what != 'amplitude')}{what} {'rises' if ratio > 1 else 'falls'}"
    fact = Fact.around(100 * (ratio - 1) * (1 if what == "duration" else -1), 100 * margin)
    return replace(fact, words=f"{words} {100 * abs(ratio - 1):.0f}%")


def _block(block: Block) -> str:
    low, high = (round(end) for end in block.interval_percent or (0, 0))
    words = f"block {round(block.percent or 0)}% (interval {low} to {high})"
    if block.dispersion_percent is not None and block.dispersion_percent >= 2:
        words += f", with {block.dispersion_percent:.0f} points of the fall in amplitude due to dispersion"
    return words
