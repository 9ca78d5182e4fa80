"""The one description of the result table. The terminal, window, report, JSON and exports all start here.

Each chooses the columns that it has room for, and its own way to show a cell that is abnormal or assumed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

from nervetrace.analysis import Origin
from nervetrace.study import PairResult, SiteResult, TestResult


@dataclass(frozen=True)
class Quantity:
    key: str  # its name in the JSON and the exports, which ends in the unit that they use
    heading: str
    unit: str  # as it is shown
    meaning: str
    path: str | Callable[[Any], float | None]  # from a `SiteResult` or a `PairResult` to its value
    digits: int = 1
    judged_as: str = ""  # the quantity by which findings speak of it
    too_low: bool = False  # it is abnormal when low, not when high
    factor: float = 1.0  # from the key's unit to the one that is shown

    def of(self, result: SiteResult | PairResult | TestResult) -> float | None:
        if callable(self.path):
            return self.path(result)
        value: Any = result
        for step in self.path.split("."):
            value = None if value is None else attrgetter(step)(value)
        return value


@dataclass(frozen=True)
class Cell:
    value: float | None  # in the unit that is shown
    text: str  # rounded, "absent", or empty where it is not known
    abnormal: bool = False
    assumed: bool = False  # it is, or rests on, a standard length
    limit: float | None = None
    why: str = ""  # the findings that mark it, and what the report prints
    state: str | None = None  # how it stands to its limit: normal, abnormal, borderline or unjudged
    printed: bool = False  # it is only in the original's table


@dataclass(frozen=True)
class TableRow:
    name: str
    sites: tuple[int, ...]  # one site, or the two of a pair, by their index in the test
    cells: dict[str, Cell]


@dataclass(frozen=True)
class ResultTable:
    columns: tuple[Quantity, ...]
    rows: tuple[TableRow, ...]


def _size(name: str) -> Callable[[SiteResult], float | None]:
    """No size is given without a calibration, and no area but of a motor response."""
    kinds = ("motor",) if "area" in name else ("motor", "sensory")
    return lambda it: (
        getattr(it.measurements, name) if it.cmap and it.calibrated and it.kind in kinds else None
    )


def _phases(site: SiteResult) -> int | None:
    return (
        site.measurements.phases
        if site.measurements and site.kind == "motor" and not site.from_table
        else None
    )


def _block(method: str) -> Callable[[PairResult], float | None]:
    return lambda pair: pair.block_percent[method]


def _interval(end: int) -> Callable[[PairResult], float | None]:
    return lambda pair: pair.block.interval_percent[end] if pair.block.interval_percent else None


# fmt: off
SITE_QUANTITIES = {quantity.key: quantity for quantity in (
    Quantity("distance_mm", "Distance", "mm", "From the recording electrode.", "distance_mm.value", 0),
    Quantity("latency_ms", "Latency", "ms", "From the stimulus to the onset.", "latency_ms",
             judged_as="latency_above_limit"),
    Quantity("peak_latency_ms", "Peak latency", "ms", "From the stimulus to the negative (upward) peak.",
             "measurements.peak_latency_ms", judged_as="latency_above_limit"),
    Quantity("trough_ms", "Trough", "ms", "From the stimulus to the positive (downward) peak.",
             "measurements.markers.trough_ms"),
    Quantity("end_ms", "End", "ms", "From the stimulus to the return to the baseline.",
             "measurements.markers.end_ms"),
    Quantity("amplitude_mv", "Amplitude", "mV", "Baseline to negative (upward) peak.", "amplitude_mv",
             judged_as="amplitude_of_limit", too_low=True),
    Quantity("peak_to_peak_mv", "Peak to peak", "mV", "Negative peak to positive peak.",
             _size("peak_to_peak_mv")),
    Quantity("negative_area_mv_ms", "Neg. area", "mV·ms", "The area of the negative (upward) phases.",
             _size("negative_area_mv_ms")),
    Quantity("area_mv_ms", "Total area", "mV·ms", "The area of the whole rectified response.",
             _size("area_mv_ms")),
    Quantity("negative_duration_ms", "Neg. duration", "ms",
             "From the onset to the end of the last negative phase.", "measurements.negative_duration_ms"),
    Quantity("duration_ms", "Duration", "ms", "From the onset to the end.", "measurements.duration_ms"),
    Quantity("phases", "Phases", "", "How many times the response leaves the baseline.", _phases, 0),
    Quantity("sensory_velocity_m_s", "Velocity", "m/s",
             "Of a sensory response: its distance over its onset latency.", "velocity_m_s", 0,
             "velocity_below_limit", too_low=True),
)}
PAIR_QUANTITIES = {quantity.key: quantity for quantity in (
    Quantity("segment_mm", "Length", "mm", "The length between the two sites.", "length_mm.value", 0),
    Quantity("velocity_m_s", "Velocity", "m/s", "The segment's length over the difference in latency.",
             "velocity_m_s", 0, "velocity_below_limit", too_low=True),
    Quantity("residual_latency_ms", "Residual latency", "ms",
             "What conduction leaves of the distal latency.", "segment.residual_latency_ms"),
    Quantity("block_deconvolution_percent", "Block", "%",
             "The best estimate of block. Positive is loss; not clipped.", _block("deconvolution"), 0,
             "least_block"),
    Quantity("block_low_percent", "From", "%", "The lower end of that estimate's interval.", _interval(0), 0),
    Quantity("block_high_percent", "To", "%", "The upper end of that estimate's interval.", _interval(1), 0),
    Quantity("block_landweber_percent", "Landweber block", "%",
             "Block by the published Landweber deconvolution.", _block("landweber"), 0),
    Quantity("block_area_percent", "Total area drop", "%",
             "The drop in the area of the whole rectified response.", _block("area"), 0),
    Quantity("block_amplitude_percent", "Amplitude drop", "%", "The drop in amplitude.", _block("amplitude"),
             0, "amplitude_drop"),
    Quantity("negative_area_drop_percent", "Neg. area drop", "%",
             "The drop in the area of the negative (upward) phases.", "segment.negative_area_drop_percent", 0,
             "area_drop"),
    Quantity("duration_rise_percent", "Neg. duration rise", "%",
             "The rise in the duration of the negative peak.", "segment.dispersion_percent", 0,
             "duration_rise"),
    Quantity("drop_by_dispersion_percent", "Drop by dispersion", "%",
             "The points of the drop in amplitude that are not block.", "block.dispersion_percent", 0),
    Quantity("reconstruction_error_percent", "Fit error", "%",
             "The misfit of the best estimate's deconvolution.", "block.error_percent", 0),
    Quantity("landweber_error_percent", "Landweber error", "%", "The misfit of the Landweber deconvolution.",
             "landweber.error_percent", 0),
)}
_OF_F_WAVES = (
    Quantity("f_latency_ms", "F latency", "ms", "The shortest of the series.", "f_latency_ms"),
    Quantity("f_persistence_percent", "Persistence", "%", "The share of sweeps that have an F wave.",
             "f_waves.persistence_percent", 0),
    Quantity("f_chronodispersion_ms", "Chronodispersion", "ms", "The longest latency less the shortest.",
             "f_waves.chronodispersion_ms"),
)
# fmt: on

_USUAL_OF_SITES = {
    "motor": ("distance_mm", "latency_ms", "amplitude_mv", "negative_area_mv_ms", "negative_duration_ms"),
    "sensory": (
        "distance_mm",
        "latency_ms",
        "peak_latency_ms",
        "amplitude_mv",
        "sensory_velocity_m_s",
        "peak_to_peak_mv",
    ),
    "f-wave": ("distance_mm", "latency_ms"),
    "other": (),
}
_USUAL_OF_PAIRS = ("segment_mm", "velocity_m_s", "block_deconvolution_percent")


def site_table(result: TestResult, keys: Sequence[str] | None = None) -> ResultTable:
    """A row for each site, distal first. Without `keys`, it has the usual columns of its kind of test."""
    columns = [SITE_QUANTITIES[key] for key in keys or _USUAL_OF_SITES[result.test.kind]]
    if result.test.kind == "sensory":
        columns = [replace(it, unit="µV", factor=1000) if it.unit == "mV" else it for it in columns]
    rows = [
        TableRow(
            result.sites[index].name, (index,), {it.key: _site_cell(result, index, it) for it in columns}
        )
        for index in result.order
    ]
    return ResultTable(tuple(columns), tuple(rows))


def pair_table(result: TestResult, keys: Sequence[str] = _USUAL_OF_PAIRS) -> ResultTable:
    """A row for each of `result.pairs`."""
    columns = tuple(PAIR_QUANTITIES[key] for key in keys)
    rows = [
        TableRow(
            result.pair_name(pair),
            (pair.distal, pair.proximal),
            {it.key: _pair_cell(result, pair, it) for it in columns},
        )
        for pair in result.pairs
    ]
    return ResultTable(columns, tuple(rows))


def f_wave_table(result: TestResult) -> ResultTable:
    """One row for the whole series of sweeps."""
    cells = {it.key: _cell(result, (), it, it.of(result)) for it in _OF_F_WAVES}
    if result.f_waves and result.f_latency_ms is None:
        cells["f_latency_ms"] = replace(cells["f_latency_ms"], text="none", why="No F wave was found.")
    elif not result.f_waves and result.f_latency_ms:
        cells["f_latency_ms"] = replace(cells["f_latency_ms"], printed=True)
    name = next((site.name.value for site in result.test.sites if site.name), "Site not stated")
    return ResultTable(_OF_F_WAVES, (TableRow(name, (), cells),))


def _site_cell(result: TestResult, index: int, quantity: Quantity) -> Cell:
    site = result.sites[index]
    cell = _cell(result, (index,), quantity, quantity.of(site))
    if quantity.key == "distance_mm":
        return replace(cell, assumed=bool(site.distance_mm and site.distance_mm.origin is Origin.ASSUMED))
    if quantity.key == "latency_ms" and site.measurements and site.measurements.absent:
        cell = replace(cell, text="absent", abnormal=site.kind != "f-wave", why="There is no response.")
    printed = [
        f"The report prints {it.printed * quantity.factor:g}."
        for it in site.checks
        if it.quantity == quantity.key
    ]
    printed += ["As the report prints it."] * (site.from_table and cell.value is not None)
    why = "\n".join(filter(None, [cell.why, *printed]))
    return replace(cell, why=why, printed=site.from_table and bool(cell.text))


def _pair_cell(result: TestResult, pair: PairResult, quantity: Quantity) -> Cell:
    cell = _cell(result, (pair.distal, pair.proximal), quantity, quantity.of(pair))
    if quantity.key in ("segment_mm", "velocity_m_s") and cell.value is not None and not pair.measured_mm:
        cell = replace(cell, assumed=True, why="It rests on a standard length. Type the measured one.")
    return cell


def _cell(result: TestResult, sites: tuple[int, ...], quantity: Quantity, value: float | None) -> Cell:
    limited = result.limit(quantity.key, *sites)
    limit = limited.limit * quantity.factor if limited else None
    if value is None:
        return Cell(None, "", limit=limit)
    value *= quantity.factor
    digits = quantity.digits + (quantity.unit in ("mV", "µV") and 0 < value < 1)
    met = [
        finding.text
        for finding in result.findings
        if finding.sites == sites and quantity.judged_as in finding.quantities and finding.kind != "mimic"
    ]
    abnormal = limited.state == "abnormal" if limited else bool(met) and len(sites) == 2
    why = met * abnormal + ([f"It is not judged, since {limited.why}."] if limited and limited.why else [])
    text, state = f"{round(value, digits) + 0.0:.{digits}f}", limited.state if limited else None
    return Cell(value, text, abnormal, limit=limit, why="\n".join(why), state=state)
