"""Results as the JSON of the command line. Keys may be added, and never renamed. See docs/formats.md."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from nervetrace.analysis import STANDARD_RATE_HZ, Measurements, Sourced
from nervetrace.digitize import Scale, Trace
from nervetrace.study import NerveResult, PairResult, Results, SiteResult

Json = dict[str, Any]

_TIMES = ("latency_ms", "peak_latency_ms", "negative_duration_ms", "duration_ms", "phases")
_SIZES = ("amplitude_mv", "peak_to_peak_mv", "negative_area_mv_ms", "area_mv_ms")


def to_json(source: str, results: Results) -> Json:
    nerves = [_nerve(nerve) for nerve in results.nerves]
    return {"source": source, "status": results.status, "messages": list(results.messages), "nerves": nerves}


def failure(source: str, message: str) -> Json:
    return to_json(source, Results("failed", (message,)))


def number(value: float | None, digits: int = 3) -> float | None:
    """Rounded, and null where it is unknown."""
    return round(float(value), digits) + 0.0 if value is not None and math.isfinite(value) else None


def _nerve(result: NerveResult) -> Json:
    nerve, panel = result.nerve, result.nerve.panel
    mv, ms = (panel.mv_scale, panel.ms_scale) if panel else (None, None)
    origins = {"nerve": nerve.name, "side": nerve.side, "mv_per_div": mv, "ms_per_div": ms}
    return {
        "nerve": nerve.name.value if nerve.name else None,
        "side": nerve.side.value if nerve.side else None,
        "page": panel.page + 1 if panel else None,
        "mv_per_div": mv.per_div if mv else None,
        "ms_per_div": ms.per_div if ms else None,
        "origins": {key: _origin(value) for key, value in origins.items()},
        "simulated": result.simulated,
        "traces": [_trace(result, index) for index in range(len(result.sites))],
        "pairs": [_pair(pair) for pair in result.pairs],
        "findings": [
            {"text": finding.text, "rule": finding.rule, "assumed_distance": finding.assumed}
            for finding in result.findings
        ],
        "notes": list(result.notes),
    }


def _trace(nerve: NerveResult, index: int) -> Json:
    site, result, panel = nerve.nerve.sites[index], nerve.sites[index], nerve.nerve.panel
    found, mv = result.measurements, result.standard_mv
    gain = (site.trace.mv_scale or panel.mv_scale) if site.trace and panel else None
    return {
        "site": site.name.value if site.name else None,
        "rate_hz": STANDARD_RATE_HZ,
        "mv": None if mv is None else (np.round(mv, 5) + 0.0).tolist(),
        "absent": found.absent if found else None,
        **{key: _measured(found, key) for key in _TIMES},
        **{key: _measured(found if result.calibrated else None, key) for key in _SIZES},
        "markers_ms": _markers(result),
        "distance_mm": result.distance_mm.value if result.distance_mm else None,
        "distance_origin": _origin(result.distance_mm),
        "mv_per_div": gain.per_div if gain else None,
        "clipped": result.cmap.clipped if result.cmap else None,
        "confidence": _confidence(site.trace) if site.trace else None,
        "printed": {
            check.quantity: {"value": check.printed, "agrees": check.agrees} for check in result.checks
        },
    }


def _pair(pair: PairResult) -> Json:
    segment, block = pair.segment, pair.block
    return {
        "distal": pair.distal,
        "proximal": pair.proximal,
        "segment_mm": pair.length_mm.value if pair.length_mm else None,
        "segment_origin": _origin(pair.length_mm),
        "velocity_m_s": number(pair.velocity_m_s),
        "residual_latency_ms": number(segment.residual_latency_ms if segment else None),
        "duration_rise_percent": number(segment.dispersion_percent if segment else None),
        "negative_area_drop_percent": number(segment.negative_area_drop_percent if segment else None),
        "block_percent": {method: number(percent) for method, percent in pair.block_percent.items()},
        "block_interval_percent": block.interval_percent and list(map(number, block.interval_percent)),
        "drop_by_dispersion_percent": number(block.dispersion_percent),
        "reconstruction_error_percent": number(block.error_percent),
        "landweber_error_percent": number(pair.landweber.error_percent if pair.landweber else None),
    }


def _measured(found: Measurements | None, key: str) -> float | None:
    value = getattr(found, key, None)
    return value if isinstance(value, int) else number(value, 4)


def _markers(site: SiteResult) -> Json | None:
    if site.measurements is None:
        return None
    return {name.removesuffix("_ms"): number(ms) for name, ms in asdict(site.measurements.markers).items()}


def _confidence(trace: Trace) -> list[float | None]:
    """The lowest in each twentieth of the trace, from left to right."""
    parts = np.array_split(trace.confidence, min(20, trace.confidence.size))
    return [number(part.min(), 2) for part in parts]


def _origin(value: Sourced[Any] | Scale | None) -> str | None:
    return value.origin.value if value else None
