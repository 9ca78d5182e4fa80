"""Edits of the ink on a picture: pins, erasures, baselines, and what was missed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from nervetrace import digitize
from nervetrace.analysis import MARKER_NAMES, Doubt, InputError, MarkerName, Origin, Point, Sourced
from nervetrace.digitize import Erasure, Page, Panel, Trace
from nervetrace.study._model import Marker, Site, Study
from nervetrace.study._pages import page_of
from nervetrace.study.edit._change import (
    as_point,
    called,
    edited,
    panel_of,
    settle_site,
    trace_of,
    traced,
    with_panel,
    with_site,
    with_trace,
    without,
)
from nervetrace.study.edit._markers import with_marker
from nervetrace.study.edit._places import is_near, left_behind
from nervetrace.study.edit._sites import add_site

Place = tuple[int, int]  # a test, and one of its sites

_OUTSIDE_DIV = 0.25  # ink may stand this far beyond a frame
_SAME_TIME_DIV = 0.01  # a trace has one height at a time, so a pin this near another replaces it
_OF_THE_PATH = ("path", "baseline", *MARKER_NAMES, "signal")  # tracing finds these


def pin(study: Study, test: int, site: int, at_px: Point, *, instead_of: Point | None = None) -> Study:
    """Make a trace pass through a point."""
    return edited(_pinned(study, test, site, at_px, instead_of), f"Pinned {called(study, test, site)}")


def unpin(study: Study, test: int, site: int, pins_px: Sequence[Point]) -> Study:
    kept = tuple(point for point in trace_of(study, test, site).pins_px if point not in pins_px)
    study = afresh(with_trace(study, test, site, pins_px=kept), test, [(test, site)])
    return edited(study, f"Unpinned {called(study, test, site)}")


def follow_ink(study: Study, test: int, site: int, follows: bool) -> Study:
    """Follow the ink between a trace's pins, or join them with straight lines as the paper does."""
    study = afresh(with_trace(study, test, site, follows_ink=follows), test, [(test, site)])
    how = "follow the ink" if follows else "run straight"
    return edited(study, f"Made {called(study, test, site)} {how} between its pins")


def erase(study: Study, test: int, stroke_px: Sequence[Point], radius_px: float) -> Study:
    """Rub out ink that is no trace. The picture itself is never changed."""
    panel = panel_of(study, test)

    def is_rubbed_out(doubt: Doubt) -> bool:
        middle = (as_point(np.mean(doubt.place_px, axis=0)),) if doubt.place_px else ()
        return bool(middle) and is_near(panel, replace(doubt, place_px=middle), stroke_px)

    erasures = (*panel.erasures, Erasure(tuple(stroke_px), radius_px))
    study = with_panel(study, test, erasures=erasures, doubts=without(panel.doubts, "traces", is_rubbed_out))
    for place in traced(study, test):
        mended = _mended(study, *place)
        if not np.array_equal(trace_of(mended, *place).path_px, trace_of(study, *place).path_px):
            study = mended
    return edited(study, f"Erased ink in panel {test + 1}")


def restore_ink(study: Study, test: int, erasure: int) -> Study:
    erasures = panel_of(study, test).erasures
    study = with_panel(study, test, erasures=erasures[:erasure] + erasures[erasure + 1 :])
    return edited(afresh(study, test, traced(study, test)), f"Restored erased ink in panel {test + 1}")


def set_baseline(study: Study, test: int, site: int, at_px: Point) -> Study:
    _check_inside(panel_of(study, test), at_px)
    study = with_trace(study, test, site, baseline_px=Sourced(at_px, Origin.SET))
    return edited(
        settle_site(study, test, site, "baseline"), f"Moved the baseline of {called(study, test, site)}"
    )


def place_marker(
    study: Study, test: int, site: int, name: MarkerName, at_px: Point, *, pins: bool = False
) -> Study:
    """Put a marker on a point, which needs no scales. With `pins`, lead the trace through it."""
    trace_of(study, test, site)
    _check_inside(panel_of(study, test), at_px)
    if pins:
        old = study.tests[test].sites[site].markers.get(name)
        study = _pinned(study, test, site, at_px, old.at_px if old else None)
    return with_marker(study, test, site, name, Marker(Origin.SET, at_px=at_px))


def add_trace(study: Study, test: int, at_px: Point, *, is_baseline: bool = False) -> Study:
    """Follow the ink that passes through a point, which may also be its baseline."""
    panel = panel_of(study, test)
    _check_inside(panel, at_px)
    trace = _through(page_of(study, panel.page), panel, (at_px,), _traces(study, test))
    if is_baseline:
        trace = replace(
            trace, baseline_px=Sourced(at_px, Origin.SET), doubts=without(trace.doubts, "baseline")
        )
    return add_site(study, test, Site(trace))


def afresh(study: Study, test: int, places: Iterable[Place]) -> Study:
    """Forget these traces' paths, and take for each the nearest that is found, led through its pins.

    What was doubted of an old path gives way to what is doubted of the new one.
    """
    panel = panel_of(study, test)
    page = page_of(study, panel.page)
    found = digitize.find_traces(page, panel)
    for place in places:
        traces = _traces(study, test)
        old = new = traces[traced(study, test).index(place)]
        if old.follows_ink:
            if its := [each for each in found if _nearest(panel, each, traces) is old]:
                new = _nearest(panel, old, its)
            elif old.pins_px:
                new = _through(page, panel, old.pins_px, [each for each in traces if each is not old])
        study = _with_path(study, *place, _with_what_was_set(old, new))
        study = _mended(study, *place, old.pins_px)
    return study


def _traces(study: Study, test: int) -> list[Trace]:
    sites = (study.tests[index].sites[site] for index, site in traced(study, test))
    return [trace for site in sites if (trace := site.marked_trace)]


def _with_path(study: Study, test: int, site: int, trace: Trace) -> Study:
    """The markers that were found on the new path take the place of those on the old one."""
    return with_site(study, test, site, trace=trace, markers=study.tests[test].sites[site].set_markers)


def _pinned(study: Study, test: int, site: int, at_px: Point, instead_of: Point | None) -> Study:
    panel = panel_of(study, test)
    _check_inside(panel, at_px)

    def right(point: Point) -> float:
        return float(panel.mapping.to_div(point)[1])

    others = [point for point in trace_of(study, test, site).pins_px if point != instead_of]
    kept = [point for point in others if abs(right(point) - right(at_px)) > _SAME_TIME_DIV]
    study = with_trace(study, test, site, pins_px=tuple(sorted([*kept, at_px], key=right)))
    return _mended(study, test, site, [at_px])


def _mended(study: Study, test: int, site: int, pins_px: Sequence[Point] = ()) -> Study:
    """Mend a trace where it misses a pin or crosses erased ink, and leave the rest of it.

    A doubt about its path goes only if one of `pins_px` is at its place, or the path has left that place.
    """
    panel, old = panel_of(study, test), trace_of(study, test, site)
    index = traced(study, test).index((test, site))
    new = digitize.retrace(page_of(study, panel.page), panel, _traces(study, test), index)
    touched = np.vstack([np.reshape(pins_px, (-1, 2)), left_behind(panel, old, new)])

    def is_answered(doubt: Doubt) -> bool:
        return is_near(panel, doubt, touched, in_time_only=True) if doubt.place_px else bool(len(touched))

    doubts = without(old.doubts, "path", is_answered)
    return _with_path(
        study, test, site, replace(new, mv_scale=old.mv_scale, ms_scale=old.ms_scale, doubts=doubts)
    )


def _through(page: Page, panel: Panel, pins_px: tuple[Point, ...], others: list[Trace]) -> Trace:
    """A trace across the whole panel. It starts as a line above the frame, so none of that is kept."""
    path = panel.mapping.to_px(np.linspace((-1, 0), (-1, panel.mapping.columns), 50))
    never = np.zeros(len(path), bool)
    start = Trace(
        path, np.zeros(len(path)), never, never, Sourced(pins_px[0], Origin.ASSUMED), pins_px=pins_px
    )
    trace = digitize.retrace(page, panel, [start, *others], 0)
    if trace is start:
        raise InputError("There is no ink to follow from there. Click on the trace itself.")
    return trace


def _with_what_was_set(old: Trace, new: Trace) -> Trace:
    answered: set[str] = {name for name, marker in old.markers_px.items() if marker.origin is Origin.SET}
    if own_baseline := old.baseline_px.origin is Origin.SET:
        answered.add("baseline")
    found = [doubt for doubt in new.doubts if doubt.about in _OF_THE_PATH and doubt.about not in answered]
    return replace(
        new,
        baseline_px=old.baseline_px if own_baseline else new.baseline_px,
        pins_px=old.pins_px,
        mv_scale=old.mv_scale,
        ms_scale=old.ms_scale,
        doubts=(*found, *(doubt for doubt in old.doubts if doubt.about not in _OF_THE_PATH)),
    )


def _nearest(panel: Panel, trace: Trace, candidates: Sequence[Trace]) -> Trace:
    down, right = panel.mapping.to_div(trace.path_px).T

    def gap_div(other: Trace) -> float:
        heights, times = panel.mapping.to_div(other.path_px).T
        return float(np.median(np.abs(np.interp(right, times, heights) - down)))

    return min(candidates, key=gap_div)


def _check_inside(panel: Panel, at_px: Point) -> None:
    place, size = panel.mapping.to_div(at_px), (panel.mapping.rows, panel.mapping.columns)
    if place.min() < -_OUTSIDE_DIV or (place - size).max() > _OUTSIDE_DIV:
        raise InputError("That point lies outside the plot. Click inside it, or drag its corners out first.")
