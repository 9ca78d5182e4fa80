"""The points of a panel that a person can take hold of, and the edits that moving or removing them makes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, cast

import numpy as np

from nervetrace.analysis import Floats, MarkerName
from nervetrace.digitize import Panel, Point, to_px, to_signal
from nervetrace.output._overlay.shapes import shapes
from nervetrace.study import Study, TestResult, edit

Kind = MarkerName | Literal["pin", "baseline", "zero", "corner", "ruler", "split", "artefact", "erasure"]

shapes_of = lru_cache(maxsize=8)(shapes)  # both the lines and the handles need them

_ASIDE = 0.022  # of the frame: handles stand this far outside it, clear of the ink


@dataclass(frozen=True)
class Handle:
    kind: Kind
    at_px: Point
    site: int | None = None
    number: int = 0  # among the corners, artefacts or erasures

    @property
    def movable(self) -> bool:
        return self.kind not in ("artefact", "erasure")

    @property
    def removable(self) -> bool:
        return self.kind not in ("baseline", "zero", "corner", "ruler")


def handles(drawn: TestResult, *, on_ink: bool) -> list[Handle]:
    """Those of a test as a view draws it. A signal has only its markers and artefacts."""
    panel = drawn.test.panel
    assert panel
    mapping = panel.mapping
    found = [
        Handle(cast(Kind, shape.text), edit.as_point(shape.points_px[0]), shape.site)
        for shape in shapes_of(drawn)
        if shape.kind == "marker"
    ]
    for index in range(len(drawn.sites)):
        for number, line in enumerate(artefact_lines(drawn, index)):
            found.append(Handle("artefact", edit.as_point(line[len(line) // 2]), index, number))
    if not on_ink:
        return found
    for index, site in enumerate(drawn.test.sites):
        if site.trace:
            marked = [marker.at_px for marker in site.markers.values()]
            found += [Handle("pin", point, index) for point in site.trace.pins_px if point not in marked]
            level = mapping.to_div(site.trace.baseline_px.value)[0]
            found.append(
                Handle("baseline", edit.as_point(mapping.to_px((level, -_ASIDE * mapping.columns))), index)
            )
    zero = mapping.to_div(panel.time_zero_px.value)[1] if panel.time_zero_px else 0
    found.append(Handle("zero", edit.as_point(mapping.to_px((-2 * _ASIDE * mapping.rows, zero)))))
    found += [Handle("corner", point, number=number) for number, point in enumerate(mapping.corners_px)]
    ends = (point for ruler in panel.rulers if ruler for point in ruler.points_px)
    found += [Handle("ruler", point) for point in dict.fromkeys(ends)]
    if panel.split:
        top = (-2 * _ASIDE * mapping.rows, mapping.to_div(panel.split.at_px)[1])
        found.append(Handle("split", edit.as_point(mapping.to_px(top))))
    return found + [Handle("erasure", each.points_px[0], number=n) for n, each in enumerate(panel.erasures)]


def artefact_lines(drawn: TestResult, site: int) -> list[Floats]:
    """The response as it is measured, over each stretch that is excluded."""
    panel, trace, cmap = drawn.test.panel, drawn.test.sites[site].trace, drawn.sites[site].cmap
    if not (panel and trace and cmap):
        return []
    times = [np.linspace(*stretch, 21) for stretch in drawn.test.sites[site].artefacts_ms]
    return [to_px(panel, trace, ms, np.interp(ms, cmap.time_ms, cmap.mv)) for ms in times]


def calibration_lines(panel: Panel) -> Iterator[Floats]:
    """What a division was measured on, and where time starts and the gain changes."""
    mapping = panel.mapping
    for axis, ruler in enumerate(panel.rulers):
        if ruler and ruler.points_px:
            first, second = mapping.to_div(ruler.points_px)
            yield mapping.to_px([first, np.where(np.arange(2) == axis, second, first), second])
    if all(panel.measured) and not (panel.has_grid or any(panel.rulers)):
        # One division, in the corner of the scale bar or else of the frame, to hold against the print.
        box = mapping.to_div(panel.bar_px or mapping.corners_px)
        square = np.array([(0, 0), (0, 1), (-1, 1), (-1, 0), (0, 0)])
        yield mapping.to_px(np.array([box[:, 0].max(), box[:, 1].min()]) + square)
    for at_px in (panel.time_zero_px and panel.time_zero_px.value, panel.split and panel.split.at_px):
        if at_px:
            right = mapping.to_div(at_px)[1]
            yield mapping.to_px([(0, right), (mapping.rows, right)])


def guide_line(drawn: TestResult, handle: Handle, to_px: Point, *, skews: bool = False) -> Floats:
    """What shows where a handle would land."""
    assert drawn.test.panel
    mapping = drawn.test.panel.mapping
    down, right = mapping.to_div(to_px)
    if handle.kind == "corner":
        corners = mapping.corners_px
        if skews:
            return np.array([corners[handle.number - 1], to_px, corners[(handle.number + 1) % 4]])
        top, left = mapping.to_div(corners[handle.number - 2])
        return mapping.to_px([(top, left), (top, right), (down, right), (down, left), (top, left)])
    if handle.kind == "baseline":
        return mapping.to_px([(down, 0), (down, mapping.columns)])
    if handle.kind in ("pin", "ruler"):
        return mapping.to_px(np.add((down, right), [(0, -0.15), (0, 0.15), (0, 0), (-0.15, 0), (0.15, 0)]))
    return mapping.to_px([(0, right), (mapping.rows, right)])


def move_handle(
    study: Study, test: int, drawn: TestResult, handle: Handle, to_px: Point, *, skews: bool = False
) -> Study:
    """A corner takes its two edges along, unless it `skews` the frame, as perspective does."""
    if handle.kind == "corner":
        move = edit.move_corner if skews else edit.resize_frame
        return retraced(move(study, test, handle.number, to_px), test)
    if handle.kind == "ruler":
        return _move_ruler(study, test, handle.at_px, to_px)
    if handle.kind == "split":
        return edit.split_gain(study, test, to_px)
    if handle.site is None:
        return _move_time_zero(study, test, to_px)
    if handle.kind == "baseline":
        mapping = edit.panel_of(study, test).mapping
        level = edit.as_point(mapping.to_px((mapping.to_div(to_px)[0], 0)))
        return edit.set_baseline(study, test, handle.site, level)
    if handle.kind == "pin":
        return edit.pin(study, test, handle.site, to_px, instead_of=handle.at_px)
    name, on_trace = cast(MarkerName, handle.kind), _on_trace(drawn, handle.site, to_px)
    if study.tests[test].panel:
        return edit.place_marker(study, test, handle.site, name, on_trace)
    signal = signal_at(drawn, handle.site, on_trace)
    return edit.set_marker(study, test, handle.site, name, signal[0] if signal else None)


def retraced(study: Study, test: int) -> Study:
    """Follow the ink afresh in a frame that was just changed, as a part of that same edit."""
    return replace(edit.trace_again(study, test), log=study.log)


def _move_time_zero(study: Study, test: int, to_px: Point) -> Study:
    """Traces are followed from time zero on, so one that is much earlier has more ink to follow."""
    panel = edit.panel_of(study, test)
    old, new = panel.mapping.to_div(
        [panel.time_zero_px.value if panel.time_zero_px else panel.mapping.corners_px[0], to_px]
    )[:, 1]
    moved = edit.set_time_zero(study, test, to_px)
    return retraced(moved, test) if old - max(new, 0) > _ASIDE * panel.mapping.columns else moved


def _move_ruler(study: Study, test: int, from_px: Point, to_px: Point) -> Study:
    for axis, ruler in enumerate(edit.panel_of(study, test).rulers):
        if ruler and from_px in ruler.points_px:
            first, second = (to_px if point == from_px else point for point in ruler.points_px)
            study = edit.measure_division(study, test, cast(edit.Axis, axis), first, second, ruler.divisions)
    return study


def remove_handle(study: Study, test: int, handle: Handle) -> Study:
    if handle.kind == "split":
        return edit.split_gain(study, test, None)
    if handle.site is None:
        return edit.restore_ink(study, test, handle.number)
    if handle.kind == "artefact":
        return edit.include_again(study, test, handle.site, handle.number)
    if handle.kind == "pin":
        return edit.unpin(study, test, handle.site, [handle.at_px])
    return edit.set_marker(study, test, handle.site, cast(MarkerName, handle.kind), None)


def signal_at(drawn: TestResult, site: int, at_px: Point) -> tuple[float, float] | None:
    """The (ms, mV) of a point as one trace has it, where the scales are known."""
    panel, trace = drawn.test.panel, drawn.test.sites[site].trace
    return (
        edit.as_point(to_signal(panel, trace, at_px)) if panel and trace and drawn.sites[site].cmap else None
    )


def nearest_site(drawn: TestResult, at_px: Point, within_px: float = np.inf) -> int | None:
    gaps = {
        index: np.hypot(*(site.trace.path_px - at_px).T).min()
        for index, site in enumerate(drawn.test.sites)
        if site.trace
    }
    return min((site for site in gaps if gaps[site] <= within_px), key=gaps.__getitem__, default=None)


def _on_trace(drawn: TestResult, site: int, at_px: Point) -> Point:
    panel, trace = drawn.test.panel, drawn.test.sites[site].trace
    assert panel
    assert trace
    down, right = panel.mapping.to_div(trace.path_px).T
    time = np.clip(panel.mapping.to_div(at_px)[1], right[0], right[-1])
    return edit.as_point(panel.mapping.to_px((np.interp(time, np.maximum.accumulate(right), down), time)))


def is_inside(drawn: TestResult, at_px: Point) -> bool:
    assert drawn.test.panel
    mapping = drawn.test.panel.mapping
    down, right = mapping.to_div(at_px)
    return bool(0 <= down <= mapping.rows and 0 <= right <= mapping.columns)
