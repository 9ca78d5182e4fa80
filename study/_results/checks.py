"""Compares a reading with the report's own table, and with what a nerve can do."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from nervetrace.analysis import Cmap, Doubt, Floats, Measurements, without_baseline
from nervetrace.digitize import Panel
from nervetrace.study._model import Site
from nervetrace.study._results.distances import FASTEST_M_S
from nervetrace.study._results.model import Check, PairResult, SiteResult, TestResult

_MARKED_MS, _MARKED_DIV = 0.35, 0.08  # how well a printed marker is placed and read
_UNMARKED_MS = 1.0  # makers and examiners differ by this much on where a response starts
_AMPLITUDE_SHARE, _AMPLITUDE_DIV, _ROUNDING_MV = 0.08, 0.04, 0.05
_EARLIEST_MS = 1.0  # the neuromuscular junction alone takes about this long
_LARGEST_MV = 40  # beyond any surface response of a limb muscle
_SMALLEST_MV = 0.05  # peak to peak: about one motor unit, and the size of a sensory response
_LARGE_PHASE = 0.5  # of the largest: an initial dip stays below this
_INVERTED = 1.2  # an upright response's first dip is never this much larger than its peak
_ON_THE_WAVE = 0.5  # of the largest phase: one coarse sample after a true onset stays below this
_OFF_PEAK = 0.5  # of its own phase: a marker on a notch or a shoulder stands higher
_NO_PHASE = 0.05  # of the largest phase: anything lower is on the baseline
_MARKER_ORDER = (("onset", "peak"), ("peak", "trough"), ("peak", "end"))  # an end may precede the trough
_SAME_START_MS = 0.2
_SLOWEST_M_S = 8  # only the worst hereditary neuropathies are slower, and so are cm taken for mm


def against_table(site: Site, panel: Panel | None, measured: SiteResult) -> tuple[Check, ...]:
    found = measured.measurements
    if not (found and site.trace and panel and (sweep := site.trace.ms_scale or panel.ms_scale)):
        return ()
    checks = []
    if (printed := site.printed.latency_ms) is not None:
        marked = "onset" in site.markers
        room = max(_MARKED_MS if marked else _UNMARKED_MS, _MARKED_DIV * sweep.per_div)
        agrees = found.latency_ms is not None and abs(found.latency_ms - printed) <= room
        checks.append(Check("latency_ms", printed, found.latency_ms, agrees))
    gain = site.trace.mv_scale or panel.mv_scale
    if (printed := site.printed.amplitude_mv) is not None and gain and measured.calibrated:
        room = max(_AMPLITUDE_SHARE * printed, _AMPLITUDE_DIV * gain.per_div) + _ROUNDING_MV
        # Tables seldom say which of the two amplitudes they give.
        agreeing = [mv for mv in (found.amplitude_mv, found.peak_to_peak_mv) if abs(mv - printed) <= room]
        checks.append(Check("amplitude_mv", printed, [*agreeing, found.amplitude_mv][0], bool(agreeing)))
    return tuple(checks)


def site_doubts(result: TestResult, site: SiteResult) -> Iterator[Doubt]:
    for check in site.checks:
        if not check.agrees:
            what, unit = ("latency", "ms") if check.quantity == "latency_ms" else ("amplitude", "mV")
            gives = "no response" if check.measured is None else f"{check.measured:.1f} {unit}"
            yield Doubt(
                "printed-conflict",
                "ms_scale" if unit == "ms" else "mv_scale",
                f"The report prints {check.printed:g} {unit} as the {what}, but the tracing gives {gives}. "
                f"Check the {unit}/div scale, the trace and its markers.",
            )
    if result.test.kind != "motor":
        return
    if site.measurements and site.measurements.absent and len(result.sites) == 1:
        yield Doubt("no-response", "signal", "There is no response. Check that the stimulus was given.")
    if site.latency_ms is not None and site.latency_ms < _EARLIEST_MS:
        yield Doubt(
            "too-early",
            "onset",
            f"A latency of {site.latency_ms:.1f} ms is too short for a muscle response. "
            "Check the onset marker, time zero and the time scale.",
        )
    if site.amplitude_mv and site.amplitude_mv > _LARGEST_MV:
        yield Doubt(
            "too-large",
            "mv_scale",
            f"{site.amplitude_mv:.0f} mV is too large for a muscle response. Check the gain.",
        )
    found = site.measurements
    if not (site.cmap and found) or found.absent:
        return
    if site.calibrated and (size_mv := np.ptp(_wave(site))) < _SMALLEST_MV:
        yield Doubt(
            "too-small",
            "mv_scale",
            f"{1000 * size_mv:.2g} µV from peak to peak is too small for a muscle response. "
            "Check the unit and the gain, and that this is a motor study.",
        )
    wave = _wave(site)
    if fault := _marker_fault(site.cmap, found):
        yield Doubt("misplaced-marker", "peak", f"{fault} Move the markers, or reset them.")
    elif abs(wave[0]) > _ON_THE_WAVE * np.abs(wave).max():
        yield Doubt(
            "onset-off-baseline",
            "onset",
            "The onset lies far from the baseline. Check it, the baseline and time zero.",
        )


def polarity_doubts(sites: Sequence[SiteResult]) -> Iterator[Doubt]:
    """Of sites from distal to proximal. Only the distal one must be clear: dispersion evens the phases."""
    depths = [
        _first_depth(_wave(s)) for s in sites if s.cmap and s.measurements and not s.measurements.absent
    ]
    if depths and all(depths) and depths[0] > _INVERTED:
        yield Doubt(
            "points-down",
            "polarity",
            "The first large phase points down, but amplitude is measured to the upward peak, so it reads "
            "too low. If positive is up or the electrodes were exchanged, flip the polarity in the viewer, "
            "or pass --polarity flipped. Otherwise check that the active electrode is over the muscle.",
        )


def _wave(site: SiteResult) -> Floats:
    """A response that is present, from its onset on."""
    assert site.cmap is not None
    assert site.latency_ms is not None
    return without_baseline(site.cmap, site.latency_ms)[site.cmap.time_ms >= site.latency_ms]


def _first_depth(mv: Floats) -> float:
    """How many times the upward peak the first large phase is deep. It is 0 where that phase is upward."""
    largest = np.abs(mv).max()
    first = _phase_at(mv, int((np.abs(mv) >= _LARGE_PHASE * largest).argmax()))
    return float(-first.min() / max(mv.max(), _NO_PHASE * largest)) if first.min() < 0 else 0.0


def _phase_at(mv: Floats, index: int) -> Floats:
    """The samples between the baseline crossings on either side of one."""
    phase = np.cumsum(np.diff(mv > 0, prepend=False))
    return mv[phase == phase[index]]


def _marker_fault(cmap: Cmap, found: Measurements) -> str | None:
    """Of the markers that were printed or set. Those that are found follow from them."""
    given, ms = asdict(cmap.markers), asdict(found.markers)
    if given["peak_ms"] is not None and ms["peak_ms"] > ms["onset_ms"]:
        mv = without_baseline(cmap, found.latency_ms)
        top = _phase_at(mv, int(np.abs(cmap.time_ms - ms["peak_ms"]).argmin())).max()
        largest = np.abs(mv[cmap.time_ms >= ms["onset_ms"]]).max()
        if found.amplitude_mv < max(_OFF_PEAK * top, _NO_PHASE * largest):
            return f"The peak marker at {ms['peak_ms']:.1f} ms is not on an upward peak."
    for first, second in _MARKER_ORDER:
        early, late = f"{first}_ms", f"{second}_ms"
        if (given[early] is not None or given[late] is not None) and ms[late] <= ms[early]:
            return f"The {second} at {ms[late]:.1f} ms is not after the {first} at {ms[early]:.1f} ms."
    return None


def pair_doubts(pair: PairResult) -> Iterator[Doubt]:
    conduction_ms = pair.segment.conduction_ms if pair.segment else None
    velocity = pair.velocity_m_s
    if conduction_ms is not None and conduction_ms < _SAME_START_MS:
        yield Doubt(
            "proximal-first",
            "sites",
            "The proximal response starts no later than the distal one. "
            "Check the onset markers, and the names and order of the sites.",
        )
    elif velocity and pair.measured_mm and not _SLOWEST_M_S <= velocity <= FASTEST_M_S:
        yield Doubt(
            "implausible-velocity",
            "distance",
            f"A velocity of {velocity:.0f} m/s is implausible. Check that the segment is "
            f"{pair.measured_mm:g} mm long, then the time scale and the onset markers.",
        )
