"""Compares a reading with the report's own table, and with what a nerve can do."""

from collections.abc import Iterator

from nervetrace.analysis._measure import Measurements
from nervetrace.analysis._origin import Doubt
from nervetrace.digitize._model import Panel
from nervetrace.study._model import Site
from nervetrace.study._results.distances import FASTEST_M_S
from nervetrace.study._results.model import Check, PairResult, SiteResult

_MARKED_MS, _MARKED_DIV = 0.35, 0.08  # how well a printed marker is placed and read
_UNMARKED_MS = 1.0  # makers and examiners differ by this much on where a response starts
_AMPLITUDE_SHARE, _AMPLITUDE_DIV, _ROUNDING_MV = 0.08, 0.04, 0.05
_EARLIEST_MS = 1.0  # the neuromuscular junction alone takes about this long
_LARGEST_MV = 40  # beyond any surface response of a limb muscle
_SAME_START_MS = 0.2
_SLOWEST_M_S = 8  # only the worst hereditary neuropathies are slower, and so are cm taken for mm


def against_table(site: Site, panel: Panel | None, found: Measurements | None) -> tuple[Check, ...]:
    if not (found and site.trace and panel and panel.ms_scale):
        return ()
    checks = []
    if (printed := site.printed.latency_ms) is not None:
        marked = "onset" in site.trace.markers_px
        room = max(_MARKED_MS if marked else _UNMARKED_MS, _MARKED_DIV * panel.ms_scale.per_div)
        agrees = found.latency_ms is not None and abs(found.latency_ms - printed) <= room
        checks.append(Check("latency_ms", printed, found.latency_ms, agrees))
    if (printed := site.printed.amplitude_mv) is not None and (gain := site.trace.mv_scale or panel.mv_scale):
        room = max(_AMPLITUDE_SHARE * printed, _AMPLITUDE_DIV * gain.per_div) + _ROUNDING_MV
        # Tables seldom say which of the two amplitudes they give.
        agreeing = [mv for mv in (found.amplitude_mv, found.peak_to_peak_mv) if abs(mv - printed) <= room]
        checks.append(Check("amplitude_mv", printed, [*agreeing, found.amplitude_mv][0], bool(agreeing)))
    return tuple(checks)


def site_doubts(site: SiteResult) -> Iterator[Doubt]:
    for check in site.checks:
        if not check.agrees:
            what, unit = ("latency", "ms") if check.quantity == "latency_ms" else ("amplitude", "mV")
            found = "no response" if check.measured is None else f"{check.measured:.1f} {unit}"
            yield Doubt(
                "scale",
                f"The report prints {check.printed:g} {unit} as the {what}, but the tracing gives {found}. "
                f"Check the {unit}/div scale, the trace and its markers.",
            )
    if site.latency_ms is not None and site.latency_ms < _EARLIEST_MS:
        yield Doubt(
            "marker",
            f"A latency of {site.latency_ms:.1f} ms is too short for a muscle response. "
            "Check the onset marker, time zero and the time scale.",
        )
    if site.amplitude_mv and site.amplitude_mv > _LARGEST_MV:
        yield Doubt(
            "scale", f"{site.amplitude_mv:.0f} mV is too large for a muscle response. Check the gain."
        )


def pair_doubts(pair: PairResult) -> Iterator[Doubt]:
    conduction_ms = pair.segment.conduction_ms if pair.segment else None
    velocity = pair.velocity_m_s
    if conduction_ms is not None and conduction_ms < _SAME_START_MS:
        yield Doubt(
            "label",
            "The proximal response starts no later than the distal one. "
            "Check the onset markers, and the names and order of the sites.",
        )
    elif velocity and pair.measured_mm and not _SLOWEST_M_S <= velocity <= FASTEST_M_S:
        yield Doubt(
            "label",
            f"A velocity of {velocity:.0f} m/s is implausible. Check that the segment is "
            f"{pair.measured_mm:g} mm long, then the time scale and the onset markers.",
        )
