"""Lays out a heading, a table and panels on a page, and remembers where everything went."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from nervetrace.analysis import Floats
from nervetrace.digitize._printout.plot import Plot, Style, draw_plot, rule, write
from nervetrace.digitize._printout.wear import Warp, Wear, age

_DPI = 72  # makes a point one pixel


@dataclass(frozen=True, eq=False)
class Printout:
    """A picture, and the truth about it."""

    pixels: NDArray[np.uint8]
    plots: tuple[Plot, ...]
    style: Style
    _origins_px: tuple[Floats, ...]
    _warp: Warp

    def to_px(self, panel: int, points_div: ArrayLike) -> Floats:
        """Where (down, right) divisions of a panel lie in the picture, as (row, column)."""
        return self._warp.forward(self._origins_px[panel] + np.multiply(points_div, self.style.division_px))

    def corners_px(self, panel: int) -> Floats:
        rows, columns = self.plots[panel].rows, self.plots[panel].columns
        return self.to_px(panel, [(0, 0), (0, columns), (rows, columns), (rows, 0)])

    def path_px(self, panel: int, site: int) -> Floats:
        return self.to_px(panel, self.plots[panel].path_div(site))

    def save(self, path: Path) -> Path:
        Image.fromarray(self.pixels).save(path, quality=85, compress_level=3)
        return path


def draw(
    plots: Sequence[Plot],
    style: Style = Style(),
    wear: Wear = Wear(),
    *,
    heading: Sequence[str] = (),
    table: Sequence[Sequence[str]] = (),
    shape_px: tuple[int, int] | None = None,
    rng: np.random.Generator | int = 0,
) -> Printout:
    """Print `plots` two abreast, under lines of `heading` and a `table`, on a page that fits them."""
    line, margin = 1.9 * style.font_px, 3.3 * style.font_px
    cell = np.max([(plot.rows, plot.columns) for plot in plots], axis=0) * style.division_px + 1.6 * margin
    top = margin + line * (len(heading) + len(table) + bool(heading or table))
    origins = tuple(np.array([top, margin]) + cell * divmod(index, 2) for index in range(len(plots)))
    height, width = shape_px or np.ceil(np.max(origins, axis=0) + cell - 0.6 * margin).astype(int)

    with matplotlib.rc_context({"path.simplify": False}):
        figure = Figure(((width + 1e-6) / _DPI, (height + 1e-6) / _DPI), _DPI, facecolor=style.paper)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5))
        axes.set_axis_off()
        for number, text in enumerate(heading):
            write(axes, style, (margin + line * number, margin), text, weight="normal" if number else "bold")
        _draw_table(axes, style, table, (margin + line * (len(heading) - 0.3), margin), (line, cell[1]))
        for plot, origin in zip(plots, origins, strict=True):
            draw_plot(axes, plot, style, origin)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()

    warp = Warp((height, width), wear)
    pixels = warp.picture(np.ascontiguousarray(np.asarray(canvas.buffer_rgba())[..., :3]))
    return Printout(age(pixels, wear, np.random.default_rng(rng)), tuple(plots), style, origins, warp)


def _draw_table(
    axes: Axes, style: Style, table: Sequence[Sequence[str]], at_px: ArrayLike, row_px: tuple[float, float]
) -> None:
    for row, texts in enumerate(table):
        cell = np.array([row_px[0], (row_px[1] - 5.3 * style.font_px) / len(texts)])
        for column, text in enumerate(texts):
            corner = np.add(at_px, cell * (row, column))
            outline = corner + cell * np.array([(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)])
            rule(axes, outline, style.ink, 0.5 * style.stroke_px)
            write(axes, style, corner + cell[0] * np.array([0.7, 0.25]), text)
