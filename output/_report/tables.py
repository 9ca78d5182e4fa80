"""The tables of sites and segments, with each reference limit beside the value that it judges."""

from nervetrace.analysis import (
    Limits,
    Measurements,
    Origin,
    Sourced,
    Stimulation,
    current_rules,
    entrapment_between,
    site_named,
)
from nervetrace.output._report.page import BODY, GREY, SMALL, STRONG, Column, Pages, Text, Type
from nervetrace.output._report.wording import sentence
from nervetrace.output._text import shown
from nervetrace.study import NerveResult, PairResult

_LIMIT = Type(colour=GREY)
_SITES = (
    Column("\nSite", 46, "left"),
    Column("Distance\nmm", 16),
    Column("Latency\nms", 19),
    Column("\nlimit", 13),
    Column("Amplitude\nmV", 21),
    Column("\nlimit", 13),
    Column("Negative area\nmV·ms", 25),
    Column("Neg. duration\nms", 25),
)
_SEGMENTS = (
    Column("\nSegment", 46, "left"),
    Column("Length\nmm", 16),
    Column("Velocity\nm/s", 19),
    Column("\nlimit", 13),
    Column("Amplitude\ndrop, %", 21),
    Column("Neg. area\ndrop, %", 17),
    Column("Duration\nrise, %", 15),
    Column("Landweber\nblock, %", 18),
    Column("Fit\nerror, %", 13),
)


def draw_tables(pages: Pages, nerve: NerveResult) -> None:
    name = nerve.nerve.name.value if nerve.nerve.name else ""
    limits = current_rules().limits.get(name, Limits())
    at_limit_site = (i for i in nerve.order if site_named(nerve.sites[i].name) == (limits.site or "?"))
    reference = next(at_limit_site, nerve.order[0] if nerve.order else None)
    sites = [_site(nerve, index, limits if index == reference else Limits()) for index in nerve.order]
    segments = [_segment(nerve, pair, limits) for pair in nerve.pairs if pair.segment or pair.length_mm]
    pages.table(_SITES, sites)
    if segments:
        pages.y += 1.5
        pages.table(_SEGMENTS, segments)
    cells = "".join(text.words for row in sites + segments for text in row)
    key = ["► Outside its limit, or meets a rule."] * ("►" in cells) + ["* Assumed, not measured."] * (
        "*" in cells
    )
    key.append("Distances are from the recording electrode.")
    if limits == Limits():
        key.append(
            "There are no reference limits for this nerve." if name else "Limits need the nerve's name."
        )
    pages.paragraph(Text("   ".join(key), SMALL))


def signed(value: float | None, digits: int = 0) -> str:
    return "–" if value is None else shown(value, digits).replace("-", "−")


def _site(nerve: NerveResult, index: int, limits: Limits) -> list[Text]:
    site, marked = nerve.sites[index], _marked(nerve, (index,))
    found = site.measurements or Measurements()
    latency = "absent" if site.measurements and found.absent else signed(site.latency_ms, 1)
    return [
        Text(sentence(site.name)),
        _length(site.distance_mm),
        _value(latency, "latency_above_limit" in marked),
        _limit("≤", limits.latency_ms),
        _value(
            signed(site.amplitude_mv, 2 if 0 < found.amplitude_mv < 1 else 1), "amplitude_of_limit" in marked
        ),
        _limit("≥", limits.amplitude_mv),
        Text(signed(found.negative_area_mv_ms if site.amplitude_mv else None, 1)),
        Text(signed(found.negative_duration_ms, 1)),
    ]


def _segment(nerve: NerveResult, pair: PairResult, limits: Limits) -> list[Text]:
    marked, segment = _marked(nerve, (pair.distal, pair.proximal)), pair.segment
    names = (nerve.sites[index].name for index in (pair.distal, pair.proximal))
    near, far = (Stimulation(site_named(name) or name, Measurements()) for name in names)
    crossed = entrapment_between(near, far, limits)
    single = abs(nerve.order.index(pair.proximal) - nerve.order.index(pair.distal)) == 1
    assumed = "*" * (pair.velocity_m_s is not None and not pair.measured_mm)
    return [
        Text(sentence(nerve.pair_name(pair))),
        _length(pair.length_mm),
        _value(assumed + signed(pair.velocity_m_s, 1), "velocity_below_limit" in marked),
        _limit("≥", ((crossed and crossed.velocity_m_s) or limits.velocity_m_s) if single else None),
        _value(signed(segment.amplitude_drop_percent if segment else None), "amplitude_drop" in marked),
        _value(signed(segment.negative_area_drop_percent if segment else None), "area_drop" in marked),
        _value(signed(segment.dispersion_percent if segment else None), "duration_rise" in marked),
        Text(signed(pair.block_percent["landweber"])),
        Text(signed(pair.block.error_percent)),
    ]


def _marked(nerve: NerveResult, sites: tuple[int, ...]) -> set[str]:
    abnormal = (f for f in nerve.findings if f.sites == sites and f.kind not in ("mimic", "deconvolution"))
    return {quantity for finding in abnormal for quantity in finding.quantities}


def _value(words: str, abnormal: bool) -> Text:
    return Text(f"►\u00a0{words}", STRONG) if abnormal else Text(words, BODY)


def _limit(sign: str, value: float | None) -> Text:
    return Text(f"{sign} {value:g}" if value else "", _LIMIT)


def _length(mm: Sourced[float] | None) -> Text:
    return Text("–" if mm is None else f"{'*' * (mm.origin is Origin.ASSUMED)}{mm.value:.0f}")
