"""Draws one panel on axes whose units are pixels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from nervetrace.analysis import Cmap, Floats

ToPixels = Callable[[ArrayLike], Floats]


@dataclass(frozen=True, eq=False)
class Plot:
    """What one panel shows. The markers of each response are printed on it."""

    cmaps: tuple[Cmap, ...]
    sites: tuple[str, ...]
    baselines_div: tuple[float, ...]  # below the top of the frame
    title: str = ""
    mv_per_div: float = 5
    ms_per_div: float = 5
    rows: int = 8
    columns: int = 10

    def to_div(self, site: int, time_ms: ArrayLike, mv: ArrayLike) -> Floats:
        down = np.clip(self.baselines_div[site] - np.asarray(mv) / self.mv_per_div, 0, self.rows)
        return np.stack([down, np.asarray(time_ms) / self.ms_per_div], axis=-1)

    def path_div(self, site: int) -> Floats:
        cmap = self.cmaps[site]
        path = self.to_div(site, cmap.time_ms, cmap.mv)
        return path[(path[:, 1] >= 0) & (path[:, 1] <= self.columns)]

    def markers_div(self, site: int) -> dict[str, Floats]:
        cmap = self.cmaps[site]
        return {
            name.removesuffix("_ms"): self.to_div(site, ms, np.interp(ms, cmap.time_ms, cmap.mv))
            for name, ms in vars(cmap.markers).items()
            if ms is not None and ms < self.columns * self.ms_per_div
        }


@dataclass(frozen=True)
class Style:
    """How a maker prints."""

    # "none" draws a scale bar, "axes" numbered ticks, and "ticks" a frame with nothing but ticks.
    grid: Literal["dots", "dashes", "lines", "crossings", "pluses", "ticks", "axes", "none"] = "dots"
    markers: Literal["ticks", "crosses", "pluses", "triangles", "arrows", "letters", "digits", "none"] = (
        "ticks"
    )
    division_px: tuple[float, float] = (60, 75)  # height, width
    stroke_px: float = 2.0
    font: str = "DejaVu Sans"
    font_px: float = 16
    mv_label: str = "{mv:g} mV/Div"  # may use {uv} instead
    ms_label: str = "{ms:g} ms/Div"
    decimal: str = "."
    paper: str = "white"
    ink: str = "#141414"
    grid_ink: str = "#141414"
    trace_inks: tuple[str, ...] = ("#141414",)
    frame: bool = True
    minor: int = 1  # fainter lines divide each division into so many


def write(axes: Axes, style: Style, at_px: ArrayLike, text: str, **options: Any) -> None:
    row, column = np.asarray(at_px)
    axes.text(
        column, row, text, color=style.ink, family=style.font, size=style.font_px, parse_math=False, **options
    )


def rule(axes: Axes, points_px: ArrayLike, colour: str, width_px: float, **options: Any) -> None:
    rows, columns = np.asarray(points_px).T
    axes.plot(columns, rows, color=colour, linewidth=width_px, snap=False, **options)


def draw_plot(axes: Axes, plot: Plot, style: Style, origin_px: Floats) -> None:
    def to_px(points_div: ArrayLike) -> Floats:
        return origin_px + np.multiply(points_div, style.division_px)

    if style.grid == "none":
        _draw_scale_bar(axes, plot, style, to_px)
    elif style.grid == "axes":
        _draw_axes(axes, plot, style, to_px)
    else:
        _draw_grid(axes, plot, style, to_px)
    write(axes, style, to_px((0, 0)) - (0.6 * style.font_px, 0), plot.title)
    for site, name in enumerate(plot.sites):
        colour = style.trace_inks[site % len(style.trace_inks)]
        path = to_px(plot.path_div(site))
        rule(axes, path, colour, style.stroke_px, solid_joinstyle="round", solid_capstyle="butt")
        write(axes, style, path[-1] - (0.7 * style.font_px, 0.5 * style.font_px), name, ha="right")
        for number, (marker, point) in enumerate(plot.markers_div(site).items(), 1):
            if style.markers in ("letters", "digits"):
                sign = _MARKER_LETTERS[marker] if style.markers == "letters" else str(number)
                shift = (1.5 if marker in ("onset", "trough") else -0.8) * style.font_px, 0
                write(
                    axes,
                    replace(style, font_px=0.85 * style.font_px),
                    to_px(point) + shift,
                    sign,
                    ha="center",
                )
            _draw_marker(axes, style, to_px(point), colour, below=marker == "trough")


def _scale_labels(plot: Plot, style: Style) -> list[str]:
    values = {"mv": plot.mv_per_div, "uv": 1000 * plot.mv_per_div, "ms": plot.ms_per_div}
    return [label.format(**values).replace(".", style.decimal) for label in (style.mv_label, style.ms_label)]


def _draw_grid(axes: Axes, plot: Plot, style: Style, to_px: ToPixels) -> None:
    rows, columns, thin = plot.rows, plot.columns, 0.55 * style.stroke_px
    frame = [(0, 0), (0, columns), (rows, columns), (rows, 0), (0, 0)]
    for step in range(1, max(rows, columns) * style.minor if style.minor > 1 else 0):
        at = step / style.minor
        for line in [[(at, 0), (at, columns)]] * (at < rows) + [[(0, at), (rows, at)]] * (at < columns):
            rule(axes, to_px(line), style.grid_ink, 0.7 * thin, alpha=0.4)
    if style.frame:
        rule(axes, to_px(frame), style.ink, 0.75 * style.stroke_px, solid_joinstyle="miter")
    if style.grid == "ticks":
        inward = 0.15 * min(style.division_px) * np.array([[0], [1]])
        for row, way in ((0, 1), (rows, -1)):
            _stamp(axes, to_px([(row, at) for at in range(1, columns)]), inward * (way, 0), style.ink, thin)
        for column, way in ((0, 1), (columns, -1)):
            _stamp(axes, to_px([(at, column) for at in range(1, rows)]), inward * (0, way), style.ink, thin)
    elif style.grid == "pluses":
        crossings = np.mgrid[1:rows, 1:columns].reshape(2, -1).T
        arms = 2 * style.stroke_px * np.array([(-1, 0), (1, 0), (np.nan, np.nan), (0, -1), (0, 1)])
        _stamp(axes, to_px(crossings), arms, style.grid_ink, thin)
    elif style.grid in ("dots", "crossings"):
        steps = 5 if style.grid == "dots" else 1
        down, right = np.mgrid[1 : rows * steps, 1 : columns * steps]
        dots = np.stack([down, right], axis=-1)[(down % steps == 0) | (right % steps == 0)] / steps
        size = style.stroke_px * (1.0 if style.grid == "dots" else 1.5)
        _stamp(axes, to_px(dots), np.array([(0, -0.01), (0, 0.01)]), style.grid_ink, size)
    else:
        dashes = (0, (5, 4)) if style.grid == "dashes" else "-"
        across = [[(row, 0), (row, columns)] for row in range(1, rows)]
        for ends in across + [[(0, column), (rows, column)] for column in range(1, columns)]:
            rule(axes, to_px(ends), style.grid_ink, thin, linestyle=dashes)
    mv_label, ms_label = _scale_labels(plot, style)
    below = (1.5 * style.font_px, 0)
    write(axes, style, to_px((rows, 0)) + below, mv_label)
    write(axes, style, to_px((rows, columns)) + below, ms_label, ha="right")


def _stamp(axes: Axes, places_px: Floats, shape_px: Floats, colour: str, width_px: float) -> None:
    """The same small stroke at many places. Matplotlib's markers would land half a pixel off."""
    strokes = places_px[:, None] + np.vstack([shape_px, [(np.nan, np.nan)]])
    rule(axes, strokes.reshape(-1, 2), colour, width_px, solid_capstyle="round")


def _draw_axes(axes: Axes, plot: Plot, style: Style, to_px: ToPixels) -> None:
    rows, columns, thin, gap = plot.rows, plot.columns, 0.6 * style.stroke_px, 0.4 * style.font_px
    outline = [(0, 0), (rows, 0), (rows, columns), (0, columns), (0, 0)]
    rule(axes, to_px(outline if style.frame else outline[:3]), style.ink, thin)
    for row in range(rows + 1):
        tick = to_px((row, 0)) - np.array([(0, 0), (0, gap)])
        rule(axes, tick, style.ink, thin)
        write(axes, style, tick[1] - (0, 2), f"{(rows - row) * plot.mv_per_div:g}", ha="right", va="center")
    for column in range(columns + 1):
        tick = to_px((rows, column)) + np.array([(0, 0), (gap, 0)])
        rule(axes, tick, style.ink, thin)
        write(axes, style, tick[1] + (2, 0), f"{column * plot.ms_per_div:g}", ha="center", va="top")
    write(axes, style, to_px((rows / 2, 0)) - (0, 5.5 * gap), "mV", rotation=90, ha="right", va="center")
    write(axes, style, to_px((rows, columns / 2)) + np.array([6.5 * gap, 0]), "Time (ms)", ha="center")


def _draw_scale_bar(axes: Axes, plot: Plot, style: Style, to_px: ToPixels) -> None:
    rows, right = plot.rows, plot.columns - 1
    rule(axes, to_px([(0, 0), (rows - 1, 0)]), style.ink, style.stroke_px)
    bar = to_px([(rows, right - 1), (rows, right), (rows - 1, right)])
    rule(axes, bar, style.ink, style.stroke_px, solid_capstyle="butt", solid_joinstyle="miter")
    mv_label, ms_label = _scale_labels(plot, style)
    write(axes, style, bar[1:].mean(axis=0) + np.array([0, 0.5 * style.font_px]), mv_label, va="center")
    write(axes, style, bar[:2].mean(axis=0) + np.array([1.4 * style.font_px, 0]), ms_label, ha="center")


# (down, right) from the point on the trace, in marker sizes
_MARKER_STROKES: dict[str, list[list[tuple[float, float]]]] = {
    "ticks": [[(-1, 0), (1, 0)]],
    "crosses": [[(-0.8, -0.8), (0.8, 0.8)], [(-0.8, 0.8), (0.8, -0.8)]],
    "triangles": [[(-0.4, 0), (-1.7, -0.7), (-1.7, 0.7), (-0.4, 0)]],
    "arrows": [[(-0.6, 0), (-3.6, 0)], [(-1.5, -0.5), (-0.6, 0), (-1.5, 0.5)]],
    "pluses": [[(-1, 0), (1, 0)], [(0, -1), (0, 1)]],
    "letters": [[(-0.7, 0), (0.7, 0)]],
    "digits": [[(-0.7, 0), (0.7, 0)]],
    "none": [],
}
_MARKER_LETTERS = {"onset": "O", "peak": "P", "crossing": "B", "trough": "T", "end": "R"}


def _draw_marker(axes: Axes, style: Style, at_px: Floats, colour: str, *, below: bool) -> None:
    size = 0.13 * min(style.division_px)
    for stroke in _MARKER_STROKES[style.markers]:
        rule(axes, at_px + (-size if below else size) * np.array(stroke), colour, 0.75 * style.stroke_px)
