"""The numbers that rules test, each with the words that report it."""

from dataclasses import dataclass

from nervetrace.analysis._block import Block
from nervetrace.analysis._findings.rules import Entrapment, Limits
from nervetrace.analysis._measure import Measurements, compare
from nervetrace.analysis._origin import Origin, Sourced

_SAME_DISTANCE_MM = 10  # 0.2 ms at a healthy velocity


@dataclass(frozen=True)
class Stimulation:
    name: str
    measurements: Measurements
    distance_mm: Sourced[float] | None = None  # from the recording electrode


@dataclass(frozen=True)
class Span:
    """Two sites, by their index, and the block between them."""

    distal: int
    proximal: int
    length_mm: Sourced[float] | None
    block: Block


@dataclass(frozen=True)
class Fact:
    value: float
    words: str
    assumed: bool = False  # it rests on a distance that nobody measured


def site_facts(site: Stimulation, limits: Limits, temperature_c: float | None) -> dict[str, Fact]:
    found = site.measurements
    amplitude = f"distal amplitude {found.amplitude_mv:.1f} mV"
    facts = {}
    if limits.amplitude_mv:
        amplitude += f" (lower limit {limits.amplitude_mv:g})"
        facts["amplitude_of_limit"] = Fact(100 * found.amplitude_mv / limits.amplitude_mv, amplitude)
    facts["distal_amplitude"] = Fact(found.amplitude_mv, amplitude)
    facts["starts_downward"] = Fact(found.starts_downward, "the response starts downward")
    if limits.latency_ms and found.latency_ms is not None:
        facts["latency_above_limit"] = _latency(found.latency_ms, limits.latency_ms, site, limits)
    if temperature_c is not None:
        facts["temperature"] = Fact(temperature_c, f"limb temperature {temperature_c:g} °C")
    return facts


def span_facts(span: Span, distal: Stimulation, proximal: Stimulation, limits: Limits) -> dict[str, Fact]:
    length = span.length_mm
    segment = compare(distal.measurements, proximal.measurements, segment_mm=length.value if length else None)
    facts = {}
    if (drop := segment.amplitude_drop_percent) is not None:
        facts["amplitude_drop"] = Fact(drop, _change("amplitude", -drop))
    if (drop := segment.negative_area_drop_percent) is not None:
        facts["area_drop"] = Fact(drop, _change("negative area", -drop))
    if (rise := segment.dispersion_percent) is not None:
        facts["duration_rise"] = Fact(rise, _change("duration", rise))
    if span.block.interval_percent is not None and not proximal.measurements.absent:
        facts["least_block"] = Fact(span.block.interval_percent[0], _block(span.block))
    if length is None:
        return facts
    assumed = length.origin is Origin.ASSUMED
    over = f"over {'an assumed ' if assumed else ''}{length.value:.0f} mm"
    facts["length"] = Fact(length.value, over, assumed)
    crossed = entrapment_between(distal, proximal, limits)
    limit = (crossed and crossed.velocity_m_s) or limits.velocity_m_s
    if limit and (velocity := segment.velocity_m_s) is not None:
        across = f" across {crossed.name}" if crossed and crossed.velocity_m_s else ""
        words = f"{velocity:.1f} m/s {over} (lower limit {limit:g}{across})"
        facts["velocity_below_limit"] = Fact(100 * (1 - velocity / limit), words, assumed)
    return facts


def entrapment_between(distal: Stimulation, proximal: Stimulation, limits: Limits) -> Entrapment | None:
    site = limits.entrapment
    return (
        site
        if site and distal.name.casefold() in site.below and proximal.name.casefold() in site.above
        else None
    )


def _latency(latency_ms: float, limit_ms: float, site: Stimulation, limits: Limits) -> Fact:
    words, distance, assumed = f"{latency_ms:.2f} ms (upper limit {limit_ms:g}", site.distance_mm, False
    if limits.distance_mm:
        words += f" at {limits.distance_mm:g} mm"
        if distance is None or distance.origin is Origin.ASSUMED:
            words, assumed = f"{words}, a distance that is assumed here", True
        elif abs(distance.value - limits.distance_mm) > _SAME_DISTANCE_MM:
            words += f", which may not suit this site at {distance.value:.0f} mm"
    return Fact(100 * (latency_ms / limit_ms - 1), words + ")", assumed)


def _change(what: str, percent: float) -> str:
    return f"{what} {'rises' if percent > 0 else 'falls'} {abs(percent):.0f}%"


def _block(block: Block) -> str:
    low, high = (round(end) for end in block.interval_percent or (0, 0))
    percent = round(block.percent or 0)
    words = f"block {percent}% (interval {low} to {high}{', needs review' if block.doubts else ''})"
    if block.dispersion_percent is not None and block.dispersion_percent >= 1:
        words += f", with {block.dispersion_percent:.0f} points of the fall in amplitude due to dispersion"
    return words
