"""Compares a reading with what a nerve can do. A sick nerve is no cause for doubt: only a misreading is."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from nervetrace.analysis import Doubt, Floats, MarkerName, without_baseline
from nervetrace.study._results.distances import FASTEST_M_S
from nervetrace.study._results.model import PairResult, SiteResult, TestResult
from nervetrace.study._results.printed import confirms

# The earliest latency and the largest amplitude. The neuromuscular junction alone takes about 1 ms.
_POSSIBLE = {"motor": ("a muscle response", 1.0, 40.0), "sensory": ("a sensory response", 0.7, 0.4)}
_SENSORY_MS = (1.5, 7.0)  # after the artefact, and before most motor waves
_TAIL = 0.08  # of the amplitude: as much as a printed one may differ
_FLAT_MV = 0.004  # the lowest normal limit of a sensory response
_STEP_MM, _STEP_MS, _INCHING_SITES = 30, 1.0, 6
_SMALLEST_MV = 0.05  # peak to peak: about one motor unit, and the size of a sensory response
_LARGE_PHASE = 0.5  # of the largest: an initial dip stays below this
_INVERTED = 1.2  # an upright response's first dip is never this much larger than its peak
_ON_THE_WAVE = 0.5  # of the largest phase: one coarse sample after a true onset stays below this
_OFF_PEAK = 0.5  # of its own phase: a marker on a notch or a shoulder stands higher
_NO_PHASE = 0.05  # of the largest phase: anything lower is on the baseline
_MARKER_ORDER: tuple[tuple[MarkerName, MarkerName], ...] = (
    ("onset", "peak"),
    ("peak", "crossing"),
    ("peak", "trough"),
    ("peak", "end"),
)
_SAME_START_MS = 0.2
_SLOWEST_M_S = 8  # only the worst hereditary neuropathies are slower, and so are cm taken for mm


def site_doubts(result: TestResult, site: SiteResult) -> Iterator[Doubt]:
    """What is odd in a response and suggests a misreading. What the report's table confirms does not."""
    found = site.measurements
    if found is None or site.kind == "f-wave":
        return
    what, earliest_ms, largest_mv = _POSSIBLE[site.kind]
    if site.from_table:
        if found.amplitude_mv > largest_mv:
            message = f"The table was read as {found.amplitude_mv:g} mV, which is too large for {what}."
            yield Doubt("too-large", "signal", f"{message} Check its unit, and the kind of test.")
        return
    if found.absent:
        yield from () if confirms(site, "amplitude_mv") else _absence(result, site)
        return
    if (found.latency_ms or 0) < earliest_ms and not confirms(site, "latency_ms"):
        message = f"A latency of {found.latency_ms:.1f} ms is too short for {what}."
        yield Doubt("too-early", "onset", f"{message} Check the onset marker, time zero and the time scale.")
    if (site.amplitude_mv or 0) > largest_mv:
        message = f"{site.amplitude_mv:.3g} mV is too large for {what}."
        yield Doubt("too-large", "mv_scale", f"{message} Check the gain, and the kind of test.")
    if site.kind == "sensory":
        yield from _velocity_doubts(site.velocity_m_s, "the distance")
    if site.cmap and (fault := marker_fault(site)):
        yield fault
    elif site.cmap and site.kind == "motor":
        yield from _shape_doubts(site)


def _absence(result: TestResult, site: SiteResult) -> Iterator[Doubt]:
    """The pairs of a motor test speak of their absent responses. A flat sensory trace is plainly absent."""
    if site.kind == "motor" and len(result.sites) == 1:
        yield Doubt("no-response", "signal", "There is no response. Check that the stimulus was given.")
    if site.kind == "sensory" and (cmap := site.cmap):
        during = (cmap.time_ms > _SENSORY_MS[0]) & (cmap.time_ms < _SENSORY_MS[1])
        time_ms, mv = cmap.time_ms[during], cmap.mv[during]
        if mv.size < 4 or np.ptp(mv - np.polyval(np.polyfit(time_ms, mv, 2), time_ms)) > _FLAT_MV:
            message = (
                "No sensory response was found, but the trace is not flat. If there is one, mark its onset."
            )
            yield Doubt("no-response", "onset", message)


def _shape_doubts(site: SiteResult) -> Iterator[Doubt]:
    wave = _wave(site)
    if site.calibrated and np.ptp(wave) < _SMALLEST_MV and not confirms(site, "amplitude_mv"):
        yield Doubt(
            "too-small",
            "mv_scale",
            f"{1000 * np.ptp(wave):.2g} µV from peak to peak is too small for a muscle response. "
            "Check the unit and the gain, and that this is a motor study.",
        )
    if abs(wave[0]) > _ON_THE_WAVE * np.abs(wave).max():
        message = "The onset lies far from the baseline. Check it, the baseline and time zero."
        yield Doubt("onset-off-baseline", "onset", message)


def tail_doubts(site: SiteResult) -> Iterator[Doubt]:
    """Of a motor response on a picture, whose baseline nobody has set."""
    found = site.measurements
    if found and found.tail_mv > _TAIL * found.amplitude_mv and not confirms(site, "amplitude_mv"):
        message = "The baseline is still rising from the stimulus, so the amplitude may read too high."
        yield Doubt("artefact-tail", "baseline", f"{message} Check the baseline.")


def f_wave_doubts(result: TestResult) -> Iterator[Doubt]:
    """A missed F wave is commoner than none in a whole series, unless the report says that there is none."""
    swept = [site for site in result.sites if site.measurements and not site.from_table]
    said = any(site.printed.amplitude_mv == 0 or site.printed.f_latency_ms for site in result.test.sites)
    if swept and result.f_latency_ms is None and not said:
        yield Doubt("no-f-wave", "onset", "No F wave was found. If a sweep has one, mark its onset.")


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


def marker_fault(site: SiteResult) -> Doubt | None:
    """Of the markers that were printed or set. Those that are found follow from them."""
    cmap, found = site.cmap, site.measurements
    if not (cmap and found) or found.absent:
        return None
    given, ms, remedy = asdict(cmap.markers), asdict(found.markers), "Move the markers, or reset them."
    if site.kind == "motor" and given["peak_ms"] is not None and ms["peak_ms"] > ms["onset_ms"]:
        mv = without_baseline(cmap, found.latency_ms)
        top = _phase_at(mv, int(np.abs(cmap.time_ms - ms["peak_ms"]).argmin())).max()
        largest = np.abs(mv[cmap.time_ms >= ms["onset_ms"]]).max()
        if found.amplitude_mv < max(_OFF_PEAK * top, _NO_PHASE * largest):
            message = f"The peak marker at {ms['peak_ms']:.1f} ms is not on an upward peak."
            return Doubt("misplaced-marker", "peak", f"{message} {remedy}")
    for first, second in _MARKER_ORDER:
        early, late = ms[f"{first}_ms"], ms[f"{second}_ms"]
        is_given = given[f"{second}_ms"] is not None
        if (is_given or given[f"{first}_ms"] is not None) and late is not None and late <= early:
            message = f"The {second} at {late:.1f} ms is not after the {first} at {early:.1f} ms."
            return Doubt("misplaced-marker", second if is_given else first, f"{message} {remedy}")
    return None


def pair_doubts(result: TestResult, pair: PairResult) -> Iterator[Doubt]:
    ends = [result.sites[pair.distal], result.sites[pair.proximal]]
    absent = [site for site in ends if site.measurements and site.measurements.absent]
    if not (absent and all(confirms(site, "amplitude_mv") for site in absent)):
        # Two dispersed responses differ. A misread one would also be unlike the most distal response.
        is_first = pair.distal == result.order[0]
        yield from (doubt for doubt in pair.block.doubts if is_first or doubt.code != "unlike-responses")
    conduction_ms = pair.segment.conduction_ms if pair.segment else None
    if conduction_ms is None:
        return
    # In inching, neighbouring sites are so close that their onsets differ by less than they can be read.
    is_step = (pair.measured_mm or np.inf) <= _STEP_MM or len(result.sites) >= _INCHING_SITES
    if conduction_ms < (-_SAME_START_MS if is_step else _SAME_START_MS):
        yield Doubt(
            "proximal-first",
            "sites",
            "The proximal response starts no later than the distal one. Check the onset markers, and the "
            "names and order of the sites. If they are two muscles, split the test.",
        )
    elif pair.measured_mm and not (is_step and conduction_ms < _STEP_MS):
        yield from _velocity_doubts(pair.velocity_m_s, f"that the segment is {pair.measured_mm:g} mm long")


def _velocity_doubts(velocity_m_s: float | None, length: str) -> Iterator[Doubt]:
    if velocity_m_s and not _SLOWEST_M_S <= velocity_m_s <= FASTEST_M_S:
        message = f"A velocity of {velocity_m_s:.0f} m/s is implausible."
        yield Doubt(
            "implausible-velocity",
            "distance",
            f"{message} Check {length}, then the time scale and the onsets.",
        )
