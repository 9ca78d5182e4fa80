"""What an overlay shows, in pixels of the untouched picture."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize import Panel, Trace, to_px
from nervetrace.output._text import block_with_interval
from nervetrace.study import PairResult, TestResult

Kind = Literal["grid", "baseline", "doubtful", "delays", "trace", "reconstruction", "marker", "label"]

# After Okabe and Ito: distinct under colour blindness, and visible on white and on black.
SITE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
GRID_COLOUR, DOUBT_COLOUR = "#56b4e9", "#f0e442"
DOUBTFUL_BELOW = 0.5  # confidence

_DELAYS_DIV = 0.7  # the height of the tallest delay distribution
_ARTEFACT_SHARE = 0.06  # of the sweep. The stimulus artefact is always bridged, which is no cause for doubt.
_LABEL_SHARE = 0.3  # of the sweep, that a label may cover
_GRID_POINTS = 13  # enough to follow curled paper


@dataclass(frozen=True, eq=False)
class Shape:
    """A line through its points. A marker or a label has one point: a label's is its top right corner."""

    kind: Kind
    points_px: Floats  # (n, 2)
    site: int | None = None  # of a pair's shapes, the proximal one
    text: str = ""  # a marker's name, or a label's words

    @property
    def colour(self) -> str:
        if self.kind == "doubtful":
            return DOUBT_COLOUR
        return GRID_COLOUR if self.site is None else SITE_COLOURS[self.site % len(SITE_COLOURS)]


def shapes(result: TestResult) -> list[Shape]:
    """Those of one panel. Without its scales, only what needs none."""
    panel = result.test.panel
    if panel is None:
        return []
    found = [Shape("grid", line) for line in grid_lines(panel)]
    pairs = {pair.proximal: pair for pair in reversed(result.pairs)}  # the first that ends at each site
    for index, site in enumerate(result.test.sites):
        if site.trace:
            found += _of_trace(result, index, panel, site.trace)
            if index in pairs:
                found += _of_pair(result, pairs[index], panel, site.trace)
    return found


def grid_lines(panel: Panel) -> list[Floats]:
    mapping = panel.mapping
    lines = []
    for axis, (size, offset) in enumerate(
        zip((mapping.rows, mapping.columns), panel.grid_offset_div, strict=True)
    ):
        along = np.linspace(0, (mapping.columns, mapping.rows)[axis], _GRID_POINTS)
        inner = np.arange(offset % 1, size, 1.0) if panel.has_grid and panel.measured[axis] else np.zeros(0)
        for place in np.unique(np.round([0, *inner, size], 3)):
            points = np.stack([np.full_like(along, place), along], axis=1)
            lines.append(mapping.to_px(points[:, ::-1] if axis else points))
    return lines


def _of_trace(result: TestResult, index: int, panel: Panel, trace: Trace) -> Iterator[Shape]:
    level = panel.mapping.to_div(trace.baseline_px.value)[0]
    along = np.linspace(0, panel.mapping.columns, _GRID_POINTS)
    yield Shape("baseline", panel.mapping.to_px(np.stack([np.full_like(along, level), along], axis=1)), index)
    doubtful = (trace.confidence < DOUBTFUL_BELOW) | trace.clipped | trace.bridged
    for start, stop in np.flatnonzero(np.diff(np.r_[False, doubtful, False])).reshape(-1, 2):
        if stop > _ARTEFACT_SHARE * doubtful.size:
            yield Shape("doubtful", trace.path_px[max(start - 1, 0) : stop + 1], index)
    yield Shape("trace", trace.path_px, index)
    cmap, found = result.sites[index].cmap, result.sites[index].measurements
    if cmap and found:
        for name, ms in asdict(found.markers).items():
            if ms is not None:
                point = to_px(panel, trace, [ms], np.interp([ms], cmap.time_ms, cmap.mv))
                yield Shape("marker", point, index, name.removesuffix("_ms"))
    else:
        for name, marker in result.test.sites[index].markers.items():
            yield Shape("marker", np.array([marker.at_px]), index, name)


def _of_pair(result: TestResult, pair: PairResult, panel: Panel, trace: Trace) -> Iterator[Shape]:
    block, mapping, site = pair.block, panel.mapping, pair.proximal
    if block.percent is None:
        return
    lowest = mapping.to_div(trace.path_px[-1 - int(_LABEL_SHARE * len(trace.path_px)) :])[:, 0].max()
    corner = mapping.to_px([(min(lowest + 0.25, mapping.rows - 0.5), mapping.columns - 0.1)])
    yield Shape("label", corner, site, f"Block {block_with_interval(pair)}")
    start_ms, onset_ms = result.sites[pair.distal].latency_ms, result.sites[site].latency_ms
    if block.reconstruction is None or start_ms is None or onset_ms is None:
        return
    fit = block.reconstruction
    time_ms = np.arange(onset_ms, fit.time_ms[-1], 0.1)
    yield Shape("reconstruction", to_px(panel, trace, time_ms, np.interp(time_ms, fit.time_ms, fit.mv)), site)
    if block.weights.any():
        # On the bottom of the frame, at the times when those fibres begin to respond.
        weights = np.convolve(block.weights, np.hanning(7))
        step_ms = block.delays_ms[1] - block.delays_ms[0]
        arrivals_ms = start_ms + block.delays_ms[0] + (np.arange(weights.size) - 3) * step_ms
        used = slice(*np.flatnonzero(weights > 0.01 * weights.max())[[0, -1]] + (-1, 2))
        right = mapping.to_div(to_px(panel, trace, arrivals_ms[used], 0))[:, 1]
        down = mapping.rows - _DELAYS_DIV * weights[used] / weights.max()
        yield Shape(
            "delays", mapping.to_px(np.stack([down, np.minimum(right, mapping.columns)], axis=1)), site
        )
