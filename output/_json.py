"""Results as the JSON of the command line. Keys may be added, and never renamed. See docs/reference.md."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from nervetrace.analysis import Conclusion, Sourced
from nervetrace.digitize import Panel, Scale, Trace
from nervetrace.output._table import PAIR_QUANTITIES, SITE_QUANTITIES, Quantity
from nervetrace.study import OpenDoubt, PairResult, Results, SiteResult, TestResult

Json = dict[str, Any]

_OF_TRACES = (
    "latency_ms",
    "peak_latency_ms",
    "negative_duration_ms",
    "duration_ms",
    "phases",
    "amplitude_mv",
    "peak_to_peak_mv",
    "negative_area_mv_ms",
    "area_mv_ms",
    "distance_mm",
)


def to_json(source: str, results: Results) -> Json:
    return {
        "source": source,
        "status": results.status,
        "messages": list(results.messages),
        "doubts": [_doubt(doubt, results) for doubt in results.doubts],
        "nerves": [_test(test) for test in results.tests],
        "conclusion": _conclusion(results.conclusion),
    }


def value_of(quantity: Quantity, result: SiteResult | PairResult, digits: int = 3) -> float | None:
    """Rounded so that a sensory response of under a microvolt keeps its figures."""
    value = quantity.of(result)
    if value is None or isinstance(value, int):
        return value
    return number(value, digits + 3 if "mV" in quantity.unit and abs(value) < 0.1 else digits)


def number(value: float | None, digits: int = 3) -> float | None:
    """Rounded, and null where it is unknown."""
    return round(float(value), digits) + 0.0 if value is not None and math.isfinite(value) else None


def _test(result: TestResult) -> Json:
    test, panel, f_waves = result.test, result.test.panel, result.f_waves
    mv, ms = _scales(panel)
    origins = {
        "nerve": test.nerve,
        "side": test.side,
        "muscle": test.muscle,
        "mv_per_div": mv,
        "ms_per_div": ms,
    }
    return {
        "test": test.kind,
        "title": test.title,
        "nerve": test.nerve.value if test.nerve else None,
        "side": test.side.value if test.side else None,
        "muscle": test.muscle.value if test.muscle else None,
        "page": panel.page + 1 if panel else None,
        "mv_per_div": mv.per_div if mv else None,
        "ms_per_div": ms.per_div if ms else None,
        "origins": {key: _origin(value) for key, value in origins.items()} | {"test": test.kind_origin.value},
        "simulated": result.simulated,
        "f_latency_ms": number(result.f_latency_ms),
        "f_persistence_percent": number(f_waves.persistence_percent if f_waves else None),
        "f_chronodispersion_ms": number(f_waves.chronodispersion_ms if f_waves else None),
        "traces": [_trace(result, index) for index in range(len(result.sites))],
        "pairs": [_pair(pair) for pair in result.pairs],
        # No finding rests on an assumed distance. The key remains for the programs that read it.
        "findings": [{"text": it.text, "rule": it.rule, "assumed_distance": False} for it in result.findings],
        "limits": [
            {
                "quantity": it.quantity,
                "traces": list(it.sites),
                "upper" if it.upper else "lower": it.limit,
                "state": it.state,
                "why": it.why or None,
            }
            for it in result.limits
        ],
        "notes": list(result.notes),
    }


def _trace(test: TestResult, index: int) -> Json:
    site, result, panel = test.test.sites[index], test.sites[index], test.test.panel
    found, mv = result.measurements, result.standard_mv
    gain, sweep = _scales(panel, site.trace) if site.trace else (None, None)
    return {
        "site": site.name.value if site.name else None,
        "rate_hz": result.rate_hz,
        "mv": None if mv is None else (np.round(mv, 7 if result.kind == "sensory" else 5) + 0.0).tolist(),
        "absent": found.absent if found else None,
        "from_table": result.from_table,
        **{key: value_of(SITE_QUANTITIES[key], result, 4) for key in _OF_TRACES},
        "velocity_m_s": number(result.velocity_m_s),
        "markers_ms": _markers(result),
        "distance_origin": _origin(result.distance_mm),
        "mv_per_div": gain.per_div if gain else None,
        "ms_per_div": sweep.per_div if sweep else None,
        "clipped": result.cmap.clipped if result.cmap else None,
        "confidence": _confidence(site.trace) if site.trace else None,
        "printed": {
            check.quantity: {"value": check.printed, "agrees": check.agrees} for check in result.checks
        },
    }


def _pair(pair: PairResult) -> Json:
    interval = pair.block.interval_percent
    return {
        "distal": pair.distal,
        "proximal": pair.proximal,
        **{key: value_of(it, pair) for key, it in PAIR_QUANTITIES.items() if not key.startswith("block_")},
        "segment_origin": _origin(pair.length_mm),
        "block_percent": {method: number(percent) for method, percent in pair.block_percent.items()},
        "block_interval_percent": list(map(number, interval)) if interval else None,
    }


def _conclusion(conclusion: Conclusion) -> Json:
    """A test is given by its index in `nerves`."""
    return {
        "sentences": list(conclusion.sentences),
        "criteria": [
            {
                "guideline": it.guideline,
                "criterion": it.name,
                "nerves_needed": it.nerves_needed,
                "met": list(it.met),
                "not_met": list(it.not_met),
                "unjudged": [{"panel": test, "why": why} for test, why in it.unjudged],
            }
            for it in conclusion.criteria
        ],
        "sides": [
            {
                "left": it.left,
                "right": it.right,
                "latency_difference_ms": number(it.latency_difference_ms),
                "amplitude_ratio": number(it.amplitude_ratio),
            }
            for it in conclusion.sides
        ],
        "carpal_tunnel": [{"side": it.side, "grades": list(it.grades)} for it in conclusion.carpal_tunnel],
    }


def _doubt(doubt: OpenDoubt, results: Results) -> Json:
    panel = None if doubt.test is None else results.tests[doubt.test].test.panel
    return {
        "code": doubt.code,
        "about": doubt.about,
        "message": doubt.message,
        "panel": doubt.test,
        "trace": doubt.sites[0] if len(doubt.sites) == 1 else None,
        "traces": list(doubt.sites),
        "page": panel.page + 1 if panel else None,
        "place_px": [[number(along, 1) for along in point] for point in doubt.place_px],
    }


def _markers(site: SiteResult) -> Json | None:
    if site.measurements is None:
        return None
    return {name.removesuffix("_ms"): number(ms) for name, ms in asdict(site.measurements.markers).items()}


def _confidence(trace: Trace) -> list[float | None]:
    """The lowest in each twentieth of the trace, from left to right."""
    parts = np.array_split(trace.confidence, min(20, trace.confidence.size))
    return [number(part.min(), 2) for part in parts]


def _scales(panel: Panel | None, trace: Trace | None = None) -> tuple[Scale | None, Scale | None]:
    if panel is None:
        return None, None
    own = (trace.mv_scale, trace.ms_scale) if trace else (None, None)
    return own[0] or panel.mv_scale, own[1] or panel.ms_scale


def _origin(value: Sourced[Any] | Scale | None) -> str | None:
    return value.origin.value if value else None
