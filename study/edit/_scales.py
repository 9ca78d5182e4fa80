"""Edits of a calibration: how long a division is, what it stands for, and which way is negative."""

from dataclasses import replace
from typing import Literal

import numpy as np

from nervetrace.analysis import About, InputError, MarkerName, Origin, Point, check_positive
from nervetrace.digitize import Mapping, Panel, Ruler, Scale, Split
from nervetrace.study._model import Marker, Site, Study
from nervetrace.study.edit._change import (
    as_point,
    called,
    edited,
    panel_of,
    settle_panel,
    settle_site,
    trace_of,
    traced,
    with_panel,
    with_test,
    with_trace,
)

Axis = Literal[0, 1]  # down, right

LEAST_PX = 4.0  # clicks, corners or grid lines any closer than this cannot be told apart
_DIVISIONS = (0.5, 200)  # along a frame. A scale bar may be longer than its plot is high.
_LONGEST_MS = 600  # F-wave sweeps, the longest, last up to 200 ms
_UNITS: dict[About, str] = {"mv_scale": "mV/div", "ms_scale": "ms/div"}


def set_scales(
    study: Study, test: int, *, mv_per_div: float | None = None, ms_per_div: float | None = None
) -> Study:
    """Say what a panel's divisions stand for. A trace that has a scale of its own keeps it."""
    if study.tests[test].panel is None:
        raise InputError("Scales per division apply only to pictures. Leave them out for a signal.")
    for (about, unit), per_div in zip(_UNITS.items(), (mv_per_div, ms_per_div), strict=True):
        if per_div is not None:
            study = with_panel(study, test, **{about: Scale(check_positive(per_div, unit), Origin.SET)})
            for place in traced(study, test):
                if getattr(trace_of(study, *place), about) is None:
                    study = settle_site(study, *place, about)
            study = edited(settle_panel(study, test, about), f"Set panel {test + 1} to {per_div:g} {unit}")
    return study


def set_gain(study: Study, test: int, site: int, mv_per_div: float | None) -> Study:
    """Give one trace a gain of its own, or with None its panel's."""
    return _set_own(study, test, site, "mv_scale", mv_per_div)


def set_sweep_speed(study: Study, test: int, site: int, ms_per_div: float | None) -> Study:
    """Give one trace a sweep speed of its own, or with None its panel's."""
    return _set_own(study, test, site, "ms_scale", ms_per_div)


def _set_own(study: Study, test: int, site: int, about: About, per_div: float | None) -> Study:
    unit = _UNITS[about]
    scale = None if per_div is None else Scale(check_positive(per_div, unit), Origin.SET)
    study = settle_site(with_trace(study, test, site, **{about: scale}), test, site, about)
    scales = [getattr(trace_of(study, *place), about) for place in traced(study, test)]
    if all(each and each.origin is Origin.SET for each in scales):  # the panel's own serves no trace now
        study = settle_panel(study, test, about)
    given = f"{per_div:g} {unit}" if scale else f"the panel's {unit}"
    return edited(study, f"Gave {called(study, test, site)} {given}")


def split_gain(study: Study, test: int, at_px: Point | None, mv_per_div: float | None = None) -> Study:
    """Say that the gain changes right of a point, and to what if that is known. None removes that."""
    panel, split = panel_of(study, test), None
    if at_px is not None:
        if not 0 < panel.mapping.to_div(at_px)[1] < panel.mapping.columns:
            raise InputError("The gain cannot change outside the plot. Click where it does.")
        known = panel.split.mv_scale if panel.split else None
        gain = known if mv_per_div is None else Scale(check_positive(mv_per_div, "mV/div"), Origin.SET)
        split = Split(as_point(at_px), gain)
    study = with_panel(study, test, split=split)
    if split is None or mv_per_div is not None:  # moving it does not vouch for a gain that was read
        study = settle_panel(study, test, "split")
    return edited(study, f"{'Set' if split else 'Removed'} the split gain of panel {test + 1}")


def measure_division(
    study: Study, test: int, axis: Axis, first_px: Point, second_px: Point, divisions: float = 1
) -> Study:
    """Say that two points, anywhere on the page, are `divisions` apart down or across the plot.

    They stay in the panel's `rulers`, and hold when its frame is changed.
    """
    check_positive(divisions, "The number of divisions")
    ruler = Ruler((as_point(first_px), as_point(second_px)), divisions)
    return _with_ruler(study, test, axis, ruler, f"Measured the {('height', 'width')[axis]} of a division")


def count_divisions(study: Study, test: int, axis: Axis, count: float) -> Study:
    """Say how many divisions the frame is high or wide."""
    ruler = Ruler((), check_positive(count, "The number of divisions"))
    study = _counted(study, test, axis, count, 0.0)
    return _with_ruler(
        study, test, axis, ruler, f"Set {count:.4g} divisions {('down', 'across')[axis]} the frame"
    )


def reuse_calibration(study: Study, test: int, other: Panel) -> Study:
    """Give a panel the size of a division and the scales of another, of this study or of any other."""
    before, mapping = study, panel_of(study, test).mapping
    if not (all(other.measured) and other.mv_scale and other.ms_scale):
        raise InputError("That panel is not calibrated. Measure its divisions and type its scales first.")
    is_beside = any(it.panel == other for it in study.tests) and other.page == panel_of(study, test).page
    for axis in (0, 1):
        ruler = other.rulers[axis]
        if not (is_beside and ruler and ruler.points_px):
            step = np.eye(2)[axis] * other.mapping.px_per_div[axis] / mapping.px_per_div[axis]
            ruler = Ruler((mapping.corners_px[0], as_point(mapping.to_px(step))), 1)
        study = _with_ruler(study, test, axis, ruler, "")
    study = set_scales(study, test, mv_per_div=other.mv_scale.per_div, ms_per_div=other.ms_scale.per_div)
    return edited(replace(study, log=before.log), f"Reused a calibration for panel {test + 1}")


def _with_ruler(study: Study, test: int, axis: Axis, ruler: Ruler, action: str) -> Study:
    panel = panel_of(study, test)
    rulers, measured = list(panel.rulers), list(panel.measured)
    rulers[axis], measured[axis] = ruler, True
    study = remeasured(with_panel(study, test, rulers=tuple(rulers), measured=tuple(measured)), test)
    # A doubt does not say which side of a division it means, unless only one side was unknown.
    if all(rulers) or (all(measured) and not panel.measured[axis]):
        study = settle_panel(study, test, "division")
    return edited(study, f"{action} of panel {test + 1}")


def remeasured(study: Study, test: int) -> Study:
    """Count a frame's divisions by the points that a person measured them on."""
    for axis, ruler in enumerate(panel_of(study, test).rulers):
        if ruler and ruler.points_px:
            panel = panel_of(study, test)
            first, second = panel.mapping.to_div(ruler.points_px)[:, axis]
            if abs(second - first) * panel.mapping.px_per_div[axis] < LEAST_PX:
                where = ("one above the other", "side by side")[axis]
                raise InputError(f"Those two points lie on the same grid line. Click two lines, {where}.")
            factor = ruler.divisions / abs(second - first)
            count = (panel.mapping.rows, panel.mapping.columns)[axis] * factor
            study = _counted(study, test, axis, count, first * factor % 1)
    return study


def _counted(study: Study, test: int, axis: int, count: float, offset_div: float) -> Study:
    panel = panel_of(study, test)
    counts, offsets = [panel.mapping.rows, panel.mapping.columns], list(panel.grid_offset_div)
    measured = list(panel.measured)
    counts[axis], offsets[axis], measured[axis] = float(count), offset_div, True
    mapping = checked(replace(panel.mapping, rows=counts[0], columns=counts[1]))
    return with_panel(
        study,
        test,
        mapping=mapping,
        origin=Origin.SET,
        grid_offset_div=as_point(offsets),
        measured=tuple(measured),
    )


def checked(mapping: Mapping) -> Mapping:
    counts = (mapping.rows, mapping.columns)
    if min(mapping.px_per_div) < LEAST_PX or not _DIVISIONS[0] <= min(counts) <= max(counts) <= _DIVISIONS[1]:
        raise InputError(
            f"That makes the plot {mapping.rows:.3g} divisions high and {mapping.columns:.3g} wide, which "
            "does not fit the picture. Check the frame and the number of divisions."
        )
    return mapping


def check_sweeps(before: Study, after: Study) -> None:
    """Refuse a slip such as µV typed for ms, before it is measured at great length."""
    known = [test.panel for test in before.tests]
    for panel in (test.panel for test in after.tests if test.panel not in known and test.kind != "other"):
        ms = (
            panel.ms_scale.per_div * panel.mapping.columns
            if panel and panel.measured[1] and panel.ms_scale
            else 0
        )
        if ms > _LONGEST_MS:
            raise InputError(
                f"That makes the sweep {ms:.0f} ms long, far too long for a nerve study. "
                "Check the ms/div, and the width of a division."
            )


def flip_polarity(study: Study, test: int) -> Study:
    """Exchange up and down: of a picture that draws negative downward, or of signals or sweeps."""
    if panel := study.tests[test].panel:
        study = with_panel(study, test, inverted=not panel.inverted)
    for index in study.sharing(test):
        study = with_test(study, index, sites=tuple(map(_flipped, study.tests[index].sites)))
    return edited(settle_panel(study, test, "polarity"), f"Flipped the polarity of panel {test + 1}")


def _flipped(site: Site) -> Site:
    """A printed marker took its name from its place on the wave, so only those at its ends keep theirs."""
    opposite: dict[MarkerName, MarkerName] = {"peak": "trough", "trough": "peak"}
    markers: dict[MarkerName, Marker]
    markers = {name: marker for name, marker in site.markers.items() if name in ("onset", "end")}
    markers |= {opposite.get(name, name): marker for name, marker in site.set_markers.items()}
    signal, recording = site.signal, site.recording
    if signal:
        signal = replace(signal, mv=-signal.mv, baseline_mv=signal.baseline_mv and -signal.baseline_mv)
    if recording:
        recording = replace(recording, flipped=not recording.flipped)
    return replace(site, markers=markers, signal=signal, recording=recording)
