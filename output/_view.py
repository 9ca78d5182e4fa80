"""The picture that a person works on: a straightened panel, a whole page, or signals drawn on paper."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nervetrace.analysis import Floats, Origin, Sourced
from nervetrace.digitize import Box, Flat, Mapping, Page, Panel, Scale, Trace, as_box, flatten, to_px
from nervetrace.study import Site, Study, TestResult, edit, page_of

_MARGIN = (0.22, 0.7)  # of the frame: enough to show its labels, and where there is more, a far scale bar
_NUDGE = 0.012  # of the frame: under a degree of tilt
_INK_CONTRAST = 70  # of 255
_SHIFT_COST = 0.03  # moving a label by its height is worth uncovering this share of ink
_SCALE_COST = 100  # a row of a scale's label, against a row of solid ink
_PANEL_PX = (1400, 2000)  # with its margin. It fills a screen without blur, and is still redrawn at once.
_PAGE_PX = (800, 2000)
_PAPER_PX = (640, 850)


@dataclass(frozen=True, eq=False)
class View:
    """`tests` are those drawn on it, by their index in the study. Each has a panel."""

    flat: Flat
    tests: dict[int, TestResult]
    page: int | None  # None for signals
    is_whole_page: bool = False
    sharing: dict[int, TestResult] = field(default_factory=dict)  # the other tests on the same plot


def view_of(
    study: Study,
    results: tuple[TestResult, ...],
    test: int,
    page: int | None,
    last: View | None = None,
    *,
    turns: int = 0,
) -> View | None:
    """One test, or with `page` that whole page. A test that is only in a table is shown by a page too.

    The `last` view's picture stays as it is while the frame is only nudged, so that nothing jumps. A page
    with no plot on it is shown after `turns` anticlockwise quarter turns.
    """
    chosen = results[test].test if results else None
    if chosen and page is None and (chosen.panel or any(site.has_response for site in chosen.sites)):
        return _panel_view(study, test, results, last)
    if not study.pictures:
        return None
    return _page_view(study, page or 0, results, turns)


def _panel_view(study: Study, index: int, results: tuple[TestResult, ...], last: View | None) -> View:
    result, panel = results[index], results[index].test.panel
    if panel is None:
        result = _plotted(result)
    assert result.test.panel
    if panel is None or not study.pictures:
        return View(_straightened(None, result.test.panel.mapping), {index: result}, None)
    stays = last and last.page == panel.page and _is_nudged(last.flat.mapping, panel.mapping)
    flat = last.flat if last and stays else _straightened(page_of(study, panel.page), panel.mapping)
    sharing = {other: results[other] for other in study.sharing(index) if other != index}
    return View(flat, {index: result}, panel.page, sharing=sharing)


def _is_nudged(old: Mapping, new: Mapping) -> bool:
    moved_px = np.abs(np.subtract(old.corners_px, new.corners_px)).max()
    return bool(moved_px < _NUDGE * np.ptp(old.corners_px, axis=0).max())


def _page_view(study: Study, number: int, results: tuple[TestResult, ...], turns: int) -> View:
    """A whole page, turned the way up of its first panel."""
    panels = {index: result.test.panel for index, result in enumerate(results)}
    here = {index: panel for index, panel in panels.items() if panel and panel.page == number}
    if here:
        down, right = np.diff(next(iter(here.values())).mapping.corners_px[:2], axis=0)[0]
        turns = round(np.arctan2(down, right) / (np.pi / 2))
    tests = {index: results[index] for index in here}
    return View(_whole(page_of(study, number), turns % 4), tests, number, is_whole_page=True)


def scale_boxes(result: TestResult) -> Iterator[Box]:
    """Where the scales of a test were read."""
    if panel := result.test.panel:
        traces = [site.trace for site in result.test.sites if site.trace]
        scales = [panel.mv_scale, panel.ms_scale, panel.split.mv_scale if panel.split else None]
        scales += [scale for trace in traces for scale in (trace.mv_scale, trace.ms_scale)]
        yield from filter(None, [panel.bar_px, *(scale and scale.box_px for scale in scales)])


def clear_place(view: View, corner: Floats, size: Floats) -> Floats:
    """Move a label's top right corner up or down, to where it covers no scale and the least ink."""
    inked = np.zeros(view.flat.pixels.shape[0])
    left, right = np.clip((corner[1] - size[1], corner[1]), 0, view.flat.pixels.shape[1]).astype(int)
    if right > left:
        grey = view.flat.pixels[:, left:right:2, 1].astype(float)
        inked += np.mean(np.abs(grey - np.median(grey[::4])) > _INK_CONTRAST, axis=1)
    for trace in (site.trace for result in view.tests.values() for site in result.test.sites if site.trace):
        down, along = view.flat.from_page(trace.path_px).T
        inked[np.clip(down[(along >= left) & (along <= right)], 0, inked.size - 1).astype(int)] += 0.5
    for box in (view.flat.from_page(box) for result in view.tests.values() for box in scale_boxes(result)):
        (top, first), (bottom, last) = box.min(axis=0).clip(0), box.max(axis=0).clip(0)
        inked[int(top) : int(bottom) + 1] += _SCALE_COST * (first < right and last > left)
    shifts = np.linspace(-4, 3, 57) * size[0]
    above, below = np.interp(
        np.add.outer([0, size[0]], corner[0] + shifts), np.arange(inked.size), inked.cumsum()
    )
    cost = (below - above) / size[0] + _SHIFT_COST * np.abs(shifts) / size[0]
    return corner + np.array([shifts[cost.argmin()], 0])


def cut_out(page: Page, box_px: Box, height_px: int) -> NDArray[np.uint8]:
    """The upright piece of a page that a value was read from."""
    mapping = Mapping(box_px, 1, 1)
    high, wide = mapping.px_per_div
    size = (height_px / 1.3, height_px / 1.3 * wide / high)
    return flatten(page.pixels, mapping, px_per_div=size, margin_div=(0.15, 0.15 * high / wide)).pixels


@lru_cache(maxsize=2)
def _straightened(page: Page | None, mapping: Mapping) -> Flat:
    counts = np.array([mapping.rows, mapping.columns])
    pixels, share = np.full((1, 1, 4), 255, np.uint8), np.full(2, _MARGIN[0] / 4)
    if page:
        pixels, (bottom, right) = _with_clear_edge(page), page.pixels.shape[:2]
        ends = mapping.to_div([(0, 0), (0, right), (bottom, right), (bottom, 0)]) / counts
        share = np.clip(np.abs(ends - 0.5).max(axis=0) - 0.5, *_MARGIN)
    margin = counts * share
    scale = _zoom((counts + 2 * margin) * mapping.px_per_div, _PANEL_PX) * np.array(mapping.px_per_div)
    return flatten(pixels, mapping, px_per_div=edit.as_point(scale), margin_div=edit.as_point(margin))


@lru_cache(maxsize=1)
def _whole(page: Page, turns: int) -> Flat:
    bottom, right = np.subtract(page.pixels.shape[:2], 1)
    corners = np.roll([(0, 0), (0, right), (bottom, right), (bottom, 0)], -turns, axis=0)
    mapping = Mapping(as_box(corners), 1, 1)
    size = np.array(mapping.px_per_div)
    return flatten(_with_clear_edge(page), mapping, px_per_div=edit.as_point(size * _zoom(size, _PAGE_PX)))


@lru_cache(maxsize=1)
def _with_clear_edge(page: Page) -> NDArray[np.uint8]:
    """Flattening repeats the edge beyond the picture, where nothing should show."""
    alpha = np.zeros(page.pixels.shape[:2], np.uint8)
    alpha[1:-1, 1:-1] = 255
    return np.dstack([page.pixels, alpha])


def _zoom(size_px: Floats, limits_px: tuple[int, int]) -> float:
    return float(np.clip(size_px.max(), *limits_px) / size_px.max())


def _plotted(result: TestResult) -> TestResult:
    """The same result with its signals drawn as a machine would print them, distal first."""
    cmaps = [site.cmap for site in result.sites if site.cmap]
    found = [site.measurements for site in result.sites if site.measurements]
    sweep_ms = max((cmap.time_ms[-1] for cmap in cmaps), default=50.0)
    last_ms = max((each.markers.end_ms or sweep_ms for each in found), default=sweep_ms)
    ms_per_div = _round_up(
        min(sweep_ms, max(1.5 * last_ms, 10 if result.test.kind == "sensory" else 30)) / 14
    )
    columns = float(np.clip(np.ceil(sweep_ms / ms_per_div - 0.05), 4, 14))
    largest_mv = max((each.peak_to_peak_mv for each in found), default=0)
    mv_per_div = _round_up(largest_mv / (4 if len(result.sites) > 1 else 6) or 1)
    rows = max(8.0, 2.0 * len(result.sites) + 4)
    high, wide = _PAPER_PX
    mapping = Mapping(as_box([(0, 0), (0, wide), (high, wide), (high, 0)]), rows, columns)
    panel = Panel(
        0, mapping, mv_scale=Scale(mv_per_div, Origin.READ), ms_scale=Scale(ms_per_div, Origin.READ)
    )
    levels = np.linspace(3, rows - 2, len(result.sites)) if len(result.sites) > 1 else [rows / 2]
    sites: list[Site] = []
    for index, (site, measured) in enumerate(zip(result.test.sites, result.sites, strict=True)):
        trace = None
        if (cmap := measured.cmap) and measured.measurements:
            rest_div = measured.measurements.baseline_mv / mv_per_div
            trace = _trace(np.zeros((2, 2)), mapping.to_px((levels[result.order.index(index)] + rest_div, 0)))
            seen = (cmap.time_ms >= 0) & (cmap.time_ms <= columns * ms_per_div)
            path = to_px(panel, trace, cmap.time_ms[seen], cmap.mv[seen]).clip(0, (high, wide))
            trace = _trace(path, trace.baseline_px.value) if len(path) > 1 else None
        sites.append(replace(site, trace=trace))
    return replace(result, test=replace(result.test, panel=panel, sites=tuple(sites)))


def _trace(path_px: Floats, baseline_px: ArrayLike) -> Trace:
    never = np.zeros(len(path_px), bool)
    return Trace(
        path_px, np.ones(len(path_px)), never, never, Sourced(edit.as_point(baseline_px), Origin.DETECTED)
    )


def _round_up(value: float) -> float:
    decade = 10.0 ** np.floor(np.log10(max(value, 1e-6)))
    return float(next(step * decade for step in (1, 2, 5, 10) if step * decade >= value))
