"""Edits of the ink on a picture: pins, erasures, baselines, markers, and what was missed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from nervetrace.analysis import InputError, MarkerName, Origin, Sourced
from nervetrace.digitize import Box, Erasure, Page, Panel, Point, Reading, Trace, decode_page
from nervetrace.study._model import Document, Nerve, Site, Source
from nervetrace.study._open import nerve_of
from nervetrace.study.edit.doubts import settle_site
from nervetrace.study.edit.grid import drawn_panel, panel_of, turn
from nervetrace.study.edit.labels import edited, settled, topic_of, with_nerve, with_site
from nervetrace.study.edit.sites import add_site, called

_OUTSIDE_DIV = 0.25  # ink may stand this far beyond a frame
_SAME_TIME_DIV = 0.01  # a trace has one height at a time, so a pin this near another replaces it
_LOOSE_BOX = 0.08  # a box that is drawn by hand may cut this share off the plot


def page_of(document: Document, number: int) -> Page:
    if document.source is None:
        raise InputError("This study was saved without its picture. Open the original scan to correct it.")
    return _decoded(document.source, number)


@lru_cache(maxsize=2)
def _decoded(source: Source, number: int) -> Page:
    return decode_page(source.content, source.name, number)


def trace_of(document: Document, nerve: int, site: int) -> Trace:
    trace = document.nerves[nerve].sites[site].trace
    if trace is None:
        raise InputError("This response was recorded, so it has no ink to follow.")
    return trace


def pin(
    document: Document, nerve: int, site: int, at_px: Point, *, instead_of: Point | None = None
) -> Document:
    """Make a trace pass through a point."""
    document = _pinned(document, nerve, site, at_px, instead_of)
    return edited(_retraced(document, nerve, site), f"Pinned {called(document, nerve, site)}")


def unpin(document: Document, nerve: int, site: int, pins_px: Sequence[Point]) -> Document:
    kept = tuple(point for point in trace_of(document, nerve, site).pins_px if point not in pins_px)
    document = _afresh(_with_trace(document, nerve, site, pins_px=kept), nerve, [site])
    return edited(document, f"Unpinned {called(document, nerve, site)}")


def follow_ink(document: Document, nerve: int, site: int, follows: bool) -> Document:
    """Follow the ink between a trace's pins, or join them with straight lines as the paper does."""
    document = _afresh(_with_trace(document, nerve, site, follows_ink=follows), nerve, [site])
    how = "follow the ink" if follows else "run straight"
    return edited(document, f"Made {called(document, nerve, site)} {how} between its pins")


def erase(document: Document, nerve: int, stroke_px: Sequence[Point], radius_px: float) -> Document:
    """Rub out ink that is no trace. The picture itself is never changed."""
    panel = panel_of(document, nerve)
    erasures = (*panel.erasures, Erasure(tuple(stroke_px), radius_px))
    document = with_nerve(document, nerve, panel=replace(panel, erasures=erasures))
    for site in range(len(document.nerves[nerve].sites)):
        retraced = _retraced(document, nerve, site)
        if not np.array_equal(
            trace_of(retraced, nerve, site).path_px, trace_of(document, nerve, site).path_px
        ):
            document = retraced
    return edited(document, f"Erased ink in panel {nerve + 1}")


def restore_ink(document: Document, nerve: int, erasure: int) -> Document:
    panel = panel_of(document, nerve)
    erasures = panel.erasures[:erasure] + panel.erasures[erasure + 1 :]
    document = with_nerve(document, nerve, panel=replace(panel, erasures=erasures))
    document = _afresh(document, nerve, range(len(document.nerves[nerve].sites)))
    return edited(document, f"Restored erased ink in panel {nerve + 1}")


def trace_again(document: Document, nerve: int) -> Document:
    """Follow every trace afresh, as after its frame was moved. What a person set is kept."""
    from nervetrace.digitize import find_traces

    if count := len(document.nerves[nerve].sites):
        document = _afresh(document, nerve, range(count))
    else:
        panel = panel_of(document, nerve)
        sites = tuple(map(Site, find_traces(page_of(document, panel.page), panel)))
        document = with_nerve(document, nerve, sites=sites, order=None, pairs=None)
    return edited(document, f"Traced panel {nerve + 1} again")


def turn_and_trace(document: Document, nerve: int) -> Document:
    """Traces that were followed across a plot on its side are of no use, so they are found anew."""
    return trace_again(with_nerve(turn(document, nerve), nerve, sites=()), nerve)


def set_baseline(document: Document, nerve: int, site: int, at_px: Point) -> Document:
    _check_inside(panel_of(document, nerve), at_px)
    document = _with_trace(document, nerve, site, baseline_px=Sourced(at_px, Origin.SET))
    document = settle_site(document, nerve, site, "baseline")
    return edited(document, f"Moved the baseline of {called(document, nerve, site)}")


def place_marker(
    document: Document, nerve: int, site: int, name: MarkerName, at_px: Point | None, *, pins: bool = False
) -> Document:
    """Place a marker, and with `pins` lead the trace through it. None hands it back to the measurement."""
    markers = dict(trace_of(document, nerve, site).markers_px)
    old = markers.pop(name, None)
    if at_px is not None:
        _check_inside(panel_of(document, nerve), at_px)
        markers[name] = Sourced(at_px, Origin.SET)
    document = settle_site(_with_trace(document, nerve, site, markers_px=markers), nerve, site, "marker")
    if pins and at_px is not None:
        document = _retraced(_pinned(document, nerve, site, at_px, old.value if old else None), nerve, site)
    verb = "Reset" if at_px is None else "Moved"
    return edited(document, f"{verb} the {name} marker of {called(document, nerve, site)}")


def add_trace(document: Document, nerve: int, at_px: Point, *, is_baseline: bool = False) -> Document:
    """Follow the ink that passes through a point, which may also be its baseline."""
    panel = panel_of(document, nerve)
    _check_inside(panel, at_px)
    others = [site.trace for site in document.nerves[nerve].sites if site.trace]
    trace = _through(page_of(document, panel.page), panel, (at_px,), others)
    if is_baseline:
        baseline = Sourced(at_px, Origin.SET)
        trace = replace(trace, baseline_px=baseline, doubts=settled(trace.doubts, "baseline"))
    return add_site(document, nerve, Site(trace))


def add_panel(document: Document, page_number: int, box_px: Box) -> Document:
    """Read the plot in a box. Where no grid is found, the box is its frame and the rest is left to do."""
    from nervetrace.digitize import label, read_panel

    page, drawn = page_of(document, page_number), drawn_panel(page_number, box_px)
    nerve = Nerve(panel=drawn)
    if found := _panel_within(page, drawn):
        readings: list[Reading] = list(label(page, [read_panel(page, found)]))
        nerve = nerve_of(readings[0])
    document = replace(document, nerves=(*document.nerves, nerve), doubts=settled(document.doubts, "grid"))
    return edited(document, f"Added panel {len(document.nerves)}")


def _panel_within(page: Page, drawn: Panel) -> Panel | None:
    from nervetrace.digitize import find_panels

    corners = np.array(drawn.mapping.corners_px)
    room = _LOOSE_BOX * np.ptp(corners, axis=0)
    top, left = np.maximum(corners.min(axis=0) - room, 0).astype(int)
    bottom, right = np.maximum(corners.max(axis=0) + room, 0).astype(int)
    piece = np.ascontiguousarray(page.pixels[top:bottom, left:right])
    if min(piece.shape[:2]) < 32:
        raise InputError("That box holds too little of the picture. Drag it around the whole plot.")
    found = [panel for panel in find_panels(Page(piece, page.number)) if panel.origin is not Origin.ASSUMED]
    if not found:
        return None
    panel = max(found, key=lambda panel: np.ptp(panel.mapping.corners_px, axis=0).prod())

    def shifted(box: Any) -> Any:
        return box and tuple((row + float(top), column + float(left)) for row, column in box)

    mapping = replace(panel.mapping, corners_px=shifted(panel.mapping.corners_px))
    return replace(panel, mapping=mapping, bar_px=shifted(panel.bar_px))


def _with_trace(document: Document, nerve: int, site: int, **changes: Any) -> Document:
    return with_site(document, nerve, site, trace=replace(trace_of(document, nerve, site), **changes))


def _pinned(document: Document, nerve: int, site: int, at_px: Point, instead_of: Point | None) -> Document:
    panel = panel_of(document, nerve)
    _check_inside(panel, at_px)

    def right(point: Point) -> float:
        return float(panel.mapping.to_div(point)[1])

    others = [point for point in trace_of(document, nerve, site).pins_px if point != instead_of]
    kept = [point for point in others if abs(right(point) - right(at_px)) > _SAME_TIME_DIV]
    return _with_trace(document, nerve, site, pins_px=tuple(sorted([*kept, at_px], key=right)))


def _retraced(document: Document, nerve: int, site: int) -> Document:
    """Mend a trace where it misses a pin or crosses erased ink, and leave the rest of it."""
    from nervetrace.digitize import retrace

    document, panel = settle_site(document, nerve, site, "trace"), panel_of(document, nerve)
    traces = [trace_of(document, nerve, index) for index in range(len(document.nerves[nerve].sites))]
    return with_site(document, nerve, site, trace=retrace(page_of(document, panel.page), panel, traces, site))


def _afresh(document: Document, nerve: int, sites: Iterable[int]) -> Document:
    """Forget these traces' paths, and take for each the nearest that is found, led through its pins."""
    from nervetrace.digitize import find_traces, retrace

    panel = panel_of(document, nerve)
    page = page_of(document, panel.page)
    traces = [trace_of(document, nerve, index) for index in range(len(document.nerves[nerve].sites))]
    found = find_traces(page, panel)
    for site in sites:
        old = new = traces[site]
        if old.follows_ink:
            its = [each for each in found if _nearest(panel, each, traces) is old]
            if its:
                new = _nearest(panel, old, its)
            elif old.pins_px:
                new = _through(page, panel, old.pins_px, [each for each in traces if each is not old])
        traces[site] = _with_what_was_set(old, new)
        document = with_site(document, nerve, site, trace=retrace(page, panel, traces, site))
    return document


def _through(page: Page, panel: Panel, pins_px: tuple[Point, ...], others: list[Trace]) -> Trace:
    """A trace across the whole panel. It starts as a line above the frame, so none of that is kept."""
    from nervetrace.digitize import retrace

    path = panel.mapping.to_px(np.linspace((-1, 0), (-1, panel.mapping.columns), 50))
    never = np.zeros(len(path), bool)
    start = Trace(
        path, np.zeros(len(path)), never, never, Sourced(pins_px[0], Origin.ASSUMED), pins_px=pins_px
    )
    trace = retrace(page, panel, [start, *others], 0)
    if trace is start:
        raise InputError("There is no ink to follow from there. Click on the trace itself.")
    return trace


def _with_what_was_set(old: Trace, new: Trace) -> Trace:
    placed = {name: marker for name, marker in old.markers_px.items() if marker.origin is Origin.SET}
    own_baseline = old.baseline_px.origin is Origin.SET
    doubts = [*new.doubts, *(doubt for doubt in old.doubts if topic_of(doubt) in ("kind", "scale", "label"))]
    answered = {"baseline": own_baseline, "marker": placed, "trace": old.pins_px}
    return replace(
        new,
        baseline_px=old.baseline_px if own_baseline else new.baseline_px,
        markers_px=new.markers_px | placed,
        pins_px=old.pins_px,
        mv_scale=old.mv_scale,
        doubts=tuple(doubt for doubt in dict.fromkeys(doubts) if not answered.get(topic_of(doubt))),
    )


def _nearest(panel: Panel, trace: Trace, candidates: Sequence[Trace]) -> Trace:
    down, right = panel.mapping.to_div(trace.path_px).T

    def gap_div(other: Trace) -> float:
        heights, times = panel.mapping.to_div(other.path_px).T
        return float(np.median(np.abs(np.interp(right, times, heights) - down)))

    return min(candidates, key=gap_div)


def _check_inside(panel: Panel, at_px: Point) -> None:
    place = panel.mapping.to_div(at_px)
    if (
        place.min() < -_OUTSIDE_DIV
        or (place - (panel.mapping.rows, panel.mapping.columns)).max() > _OUTSIDE_DIV
    ):
        raise InputError("That point lies outside the plot. Click inside it, or drag its corners out first.")
