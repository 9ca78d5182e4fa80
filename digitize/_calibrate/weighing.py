"""Chooses among the scales that a page allows, by the report's table and by what a nerve can do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nervetrace.analysis import Doubt, Kind, Origin
from nervetrace.digitize._calibrate.scale_labels import nearest_round
from nervetrace.digitize._calibrate.statements import Option
from nervetrace.digitize._model import Panel, Printed, Scale, Trace
from nervetrace.digitize._text.quantities import Unit

# Costs are logarithms of odds, roughly.
_SURE = 2.0  # the lead that is no close call
_AGREES, _DISAGREES = -2.5, 1.0  # with one printed value
_UNSTATED = 6.0  # of a scale that only the printed values suggest
_USUAL_WIDTH_MS = {"motor": 3.3, "sensory": 0.9}  # of the peak, at half its height
_WIDTH_SPREAD, _ODD = 0.55, 7.0  # the deviation of its logarithm, and the cost at which no nerve is like that
_SWEEPS_MS = {"f-wave": (35, 300), "sensory": (4, 60)}  # no machine is set beyond these
_BROADEST = 0.4  # share of the sweep: what is broader is drift
_LARGEST_MV = 40
_SAME = 0.025  # share by which two readings of one scale may differ
_ARTEFACT, _LATE = 0.04, 0.25  # shares of the sweep. An onset after the second is an F wave's.


@dataclass(frozen=True)
class Peak:
    """A trace's largest one, in divisions, beside what is printed of it. All are 0 where there is none."""

    printed: Printed
    height: float = 0
    swing: float = 0  # down to the trough
    width: float = 0  # at half its height
    onset: float = 0
    time: float = 0

    @classmethod
    def of(cls, panel: Panel, trace: Trace, printed: Printed) -> "Peak":
        mapping = panel.mapping
        zero = mapping.to_div(panel.time_zero_px.value)[1] if panel.time_zero_px else 0
        down, right = (mapping.to_div(trace.path_px) - (mapping.to_div(trace.baseline_px.value)[0], zero)).T
        marked = {name: mapping.to_div(it.value)[1] - zero for name, it in trace.markers_px.items()}
        if (
            printed.f_latency_ms
            and not printed.amplitude_mv
            and marked.get("onset", 0) > _LATE * mapping.columns
        ):
            return cls(Printed(printed.f_latency_ms), 1, onset=marked["onset"])
        up = np.where(right > marked.get("onset", _ARTEFACT * mapping.columns), -down, 0)
        up[np.logical_and.accumulate((up <= 0) | (np.diff(up, append=up[-1]) < 0))] = 0  # the artefact's tail
        top = int(up.argmax())
        if up[top] * mapping.px_per_div[0] < 0.015 * mapping.columns * mapping.px_per_div[1]:
            return cls(printed)
        start, rise = (
            right[np.flatnonzero(up[:top] < share * up[top]).max(initial=0)] for share in (0.05, 0.5)
        )
        fall = right[top + np.argmax(np.r_[up[top:-1], 0] < up[top] / 2)]
        return cls(
            printed, up[top], up[top] - up[top:].min(), fall - rise, marked.get("onset", start), right[top]
        )

    def ratios(self, unit: Unit) -> list[float]:
        """The scales at which it would have a printed value."""
        if not self.height:
            return []
        printed = self.printed
        pairs = [(printed.latency_ms, self.onset), (printed.peak_latency_ms, self.time)]
        pairs = (
            [(printed.amplitude_mv, self.height), (printed.amplitude_mv, self.swing)]
            if unit == "mV"
            else pairs
        )
        return [value / size for value, size in pairs if value and size > 0]


def weigh(
    options: Sequence[Option], peaks: Sequence[Peak], unit: Unit, kind: Kind, columns: float
) -> tuple[Scale | None, list[Doubt]]:
    """The likeliest scale of some traces. A close call is a doubt."""
    guesses = {nearest_round(ratios[0]) for peak in peaks if (ratios := peak.ratios(unit))}
    if options and kind == "f-wave":  # a raster's marks are too unsure to overrule a label
        guesses.clear()
    inferred = [
        Option(it, _UNSTATED, None, "the printed values", "No label says so.") for it in guesses if it
    ]
    if not (options := _merged([*options, *inferred])):
        return None, []

    def cost(option: Option) -> float:
        oddness = _oddness(option.per_div, peaks, unit, kind, columns)
        return option.cost + oddness + sum(_agreements(option.per_div, peaks, unit))

    best, *others = sorted(options, key=cost)
    agreements = _agreements(best.per_div, peaks, unit)
    is_borne_out = bool(agreements) and max(agreements) < 0
    if best.cost >= _UNSTATED:  # a peak-to-peak amplitude would make 3 mV of 2
        is_borne_out &= len(agreements) > 1 and (unit == "ms" or not f"{best.per_div:e}".startswith("3"))
    if others and cost(others[0]) - cost(best) < _SURE:
        code, why = "unclear-scale", f"It could also be {others[0].per_div:g}, by {others[0].quoted}."
    elif best.doubt and not is_borne_out and (kind, unit) != ("f-wave", "mV"):  # of F waves, only times count
        code, why = "unsure-scale", best.doubt
    elif _oddness(best.per_div, peaks, unit, kind, columns) >= _ODD and not is_borne_out:
        code, why = "odd-scale", "That would make a very unusual response."
    else:
        code = why = ""
    message = f"The scale was taken to be {best.per_div:g} {unit}/div, from {best.quoted}. {why} Check it."
    doubt = Doubt(code, "mv_scale" if unit == "mV" else "ms_scale", message, best.box_px or ())
    origin = Origin.READ if best.cost < _UNSTATED else Origin.DETECTED
    return Scale(best.per_div, origin, best.box_px), [doubt] if code else []


def _merged(options: Sequence[Option]) -> list[Option]:
    """One for each value: the likeliest, and of those one that is beyond doubt and round."""
    kept: list[Option] = []
    for option in sorted(options, key=lambda it: (it.cost, bool(it.doubt), len(f"{it.per_div:g}"))):
        if all(abs(option.per_div / other.per_div - 1) > _SAME for other in kept):
            kept.append(option)
    return kept


def _agreements(per_div: float, peaks: Sequence[Peak], unit: Unit) -> list[float]:
    misses = [np.abs(np.log(np.divide(ratios, per_div))).min() for it in peaks if (ratios := it.ratios(unit))]
    return [_AGREES if miss < 0.15 else _DISAGREES for miss in misses]


def _oddness(per_div: float, peaks: Sequence[Peak], unit: Unit, kind: Kind, columns: float) -> float:
    largest = max(peaks, key=lambda peak: peak.height, default=Peak(Printed()))
    if unit == "mV":
        return _ODD * (largest.height * per_div > _LARGEST_MV)
    if kind in _SWEEPS_MS and not _SWEEPS_MS[kind][0] < columns * per_div < _SWEEPS_MS[kind][1]:
        return _ODD
    is_response = largest.printed.amplitude_mv != 0 and 0 < largest.width < _BROADEST * columns
    if kind not in _USUAL_WIDTH_MS or not is_response:
        return 0
    return min(float(np.log(largest.width * per_div / _USUAL_WIDTH_MS[kind]) / _WIDTH_SPREAD) ** 2 / 2, _ODD)
