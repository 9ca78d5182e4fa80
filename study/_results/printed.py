"""Compares a reading with the values that the report prints, which check it and never replace it."""

from collections.abc import Iterator
from dataclasses import dataclass

from nervetrace.analysis import About, Doubt, Kind, Markers, Measurements
from nervetrace.digitize import Printed
from nervetrace.study._model import Test
from nervetrace.study._results.model import Check, SiteResult, TestResult


@dataclass(frozen=True)
class _Room:
    """How far a right reading may lie from the printed value."""

    marked_ms: float  # how well a printed marker is placed and read
    unmarked_ms: float  # how much makers and examiners differ on where a response starts
    amplitude_share: float
    rounding_mv: float


_ROOM: dict[Kind, _Room] = {"motor": _Room(0.35, 1.0, 0.08, 0.05), "sensory": _Room(0.2, 0.4, 0.15, 0.0005)}
_TIME_DIV, _SIZE_DIV = 0.08, 0.04  # how well a place on paper is read
_STRETCH = 0.05  # of a marked latency: copies and scans stretch paper. The nearest wrong scale is 50% off.
_F_MS, _F_DIV = 1.0, 0.15  # an F wave's foot is small and gentle
# Of each value: its name, what is wrong if one trace disagrees, and what is wrong if all do.
_VALUES: dict[str, tuple[str, About, About]] = {
    "latency_ms": ("latency", "onset", "ms_scale"),
    "peak_latency_ms": ("peak latency", "peak", "ms_scale"),
    "f_latency_ms": ("F latency", "onset", "onset"),
    "amplitude_mv": ("amplitude", "peak", "mv_scale"),
}


def printed_measurements(printed: Printed, kind: Kind) -> Measurements | None:
    """Those of a site that is only in a table, which prints an absent response with an amplitude of zero."""
    onset_ms = printed.f_latency_ms if kind == "f-wave" else printed.latency_ms
    if onset_ms is None and (printed.amplitude_mv != 0 or printed.peak_latency_ms):
        return None
    markers = Markers(onset_ms=onset_ms, peak_ms=printed.peak_latency_ms)
    return Measurements(markers=markers, amplitude_mv=printed.amplitude_mv or 0.0)


def checks_of(test: Test, index: int, measured: SiteResult) -> tuple[Check, ...]:
    """Of a motor or sensory trace."""
    site, panel, found = test.sites[index], test.panel, measured.measurements
    if not (found and site.trace and panel and (sweep := site.trace.ms_scale or panel.ms_scale)):
        return ()
    printed, room, checks = site.printed, _ROOM[test.kind], []

    def check(quantity: str, within: float, *candidates: float | None) -> None:
        if (value := getattr(printed, quantity)) is not None:
            agreeing = [it for it in candidates if it is not None and abs(it - value) <= within]
            checks.append(Check(quantity, value, [*agreeing, *candidates][0], bool(agreeing)))

    def marked(ms: float | None) -> float:
        return max(room.marked_ms, _TIME_DIV * sweep.per_div) + _STRETCH * (ms or 0)

    onset = max(marked(printed.latency_ms), 0 if "onset" in site.markers else room.unmarked_ms)
    may_be_peak = test.kind == "sensory" and printed.peak_latency_ms is None  # many tables print only that
    check("latency_ms", onset, found.latency_ms, *[found.peak_latency_ms] * may_be_peak)
    check("peak_latency_ms", marked(printed.peak_latency_ms), found.peak_latency_ms)
    if measured.calibrated and (gain := site.trace.mv_scale or panel.mv_scale):
        size = max(room.amplitude_share * (printed.amplitude_mv or 0), _SIZE_DIV * gain.per_div)
        # Tables seldom say which of the two amplitudes they give.
        check("amplitude_mv", size + room.rounding_mv, found.amplitude_mv, found.peak_to_peak_mv)
    return tuple(checks)


def f_latency_check(test: Test, shortest_ms: float | None) -> Check | None:
    printed = min(filter(None, (site.printed.f_latency_ms for site in test.sites)), default=None)
    if printed is None:
        return None
    ms_per_div = test.panel.ms_scale.per_div if test.panel and test.panel.ms_scale else 0
    agrees = shortest_ms is not None and abs(shortest_ms - printed) <= max(_F_MS, _F_DIV * ms_per_div)
    return Check("f_latency_ms", printed, shortest_ms, agrees)


def conflicts(result: TestResult, site: SiteResult) -> Iterator[Doubt]:
    for check in (check for check in site.checks if not check.agrees):
        what, of_one, of_all = _VALUES[check.quantity]
        alike = [it for other in result.sites for it in other.checks if it.quantity == check.quantity]
        about = of_one if any(it.agrees for it in alike) else of_all
        unit, factor = (
            ("ms", 1) if "ms" in check.quantity else ("µV", 1000) if site.kind == "sensory" else ("mV", 1)
        )
        gives = f"{factor * check.measured:.1f} {unit}" if check.measured else "no response"
        prints = f"{factor * check.printed:g} {unit} as the {what}" if check.printed else "no response"
        scale = f"the {'ms' if unit == 'ms' else 'mV'}/div scale, " * (about != of_one)
        message = f"The report prints {prints}, but the tracing gives {gives}."
        yield Doubt("printed-conflict", about, f"{message} Check {scale}the trace and its markers.")


def confirms(site: SiteResult, quantity: str) -> bool:
    """Whether the report prints what was read. A value that is odd is then no misreading."""
    return any(check.quantity == quantity and check.agrees for check in site.checks)
