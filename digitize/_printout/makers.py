"""Whole reports, in layouts and wordings modelled on those of several makers and languages."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from nervetrace.analysis import Floats, Origin, Sourced
from nervetrace.digitize._mapping import Mapping, as_box
from nervetrace.digitize._model import Panel, Reading, Row, Trace
from nervetrace.digitize._printout.page import Printout
from nervetrace.digitize._printout.plot import Plot, Style, draw_plot, rule, write
from nervetrace.digitize._printout.wear import Warp, Wear, age

Place = Literal["below", "corners", "above", "on traces", "beside traces", "axes", "heading"]


@dataclass(frozen=True)
class Maker:
    """Templates of scales take mv, uv, ms and sweep. Those of a table's rows take the keys of `_results`."""

    scales: tuple[str, str]
    place: Place
    titles: tuple[str, str]  # of a right median and a left ulnar nerve
    sites: tuple[str, str, str, str]  # wrist, elbow, below elbow, above elbow
    heading: tuple[str, ...] = ()  # lines of cells between bars
    row: str = ""
    ruled: bool = True
    decimal: str = "."


_ENGLISH = ("Wrist", "Elbow", "B.Elbow", "A.Elbow")
MAKERS = {
    "whole sweep on each trace": Maker(
        ("{sweep:g}ms {mv:g}mV", ""),
        "on traces",
        ("R MEDIAN - APB", "L ULNAR - ADM"),
        _ENGLISH,
        ("Nerve / Sites|Latency|Amplitude|Segments|Distance|Lat Diff|Velocity", "|ms|mV||cm|ms|m/s"),
        "{site}|{latency:.2f}|{mv:.1f}|{segment}|{cm}|{delay}|{velocity}",
    ),
    "scales beside each trace": Maker(
        ("{mv:g} mV", "{ms:g} ms"),
        "beside traces",
        ("Median Nerve.R", "Ulnar Nerve.L"),
        ("Wrist", "Elbow", "Below elbow", "Above elbow"),
        ("Nerve and Site|Latency|Amplitude|Segment|Distance|Velocity",),
        "{site}|{latency:.1f} ms|{mv:.1f} mV|{segment}|{mm_unit}|{velocity}",
        ruled=False,
    ),
    "microvolts and norms": Maker(
        ("{uv:g} (µV)", "{ms:g} (ms)"),
        "corners",
        ("Right Median Motor", "Left Ulnar Motor"),
        ("Wrist", "Elbow", "B Elbow", "A Elbow"),
        ("Site|Onset|Norm Onset|O-P Amp|Norm Amp|Site1|Site2|Dist|Vel", "|(ms)|(ms)|(mV)|(mV)|||(cm)|(m/s)"),
        "{site}|{latency:.1f}|<4.2|{mv:.1f}|>5|{next_site}|{site_if_next}|{next_cm}|{next_velocity}",
        ruled=False,
    ),
    "Italian, decimal commas": Maker(
        ("{mv:.1f} mV/D", "{ms:.1f} ms/D"),
        "above",
        ("Mediano destro", "Ulnare sinistro"),
        ("Polso", "Gomito", "Sotto gomito", "Sopra gomito"),
        ("Sito|Latenza (ms)|Ampiezza (mV)|Durata (ms)|Distanza (mm)|VdC (m/s)",),
        "{site}|{latency:.1f}|{mv:.1f}|5.9|{mm}|{velocity}",
        decimal=",",
    ),
    "German, distances from the electrode": Maker(
        ("{uv:g}µV/Div", "{ms:g} msec/Div"),
        "below",
        ("N. medianus rechts", "N. ulnaris links"),
        ("Handgelenk", "Ellenbeuge", "distal Sulcus", "prox. Sulcus"),
        ("Reizort|Lat.|Ampl.|Distanz|NLG", "|[ms]|[µV]|[mm]|[m/s]"),
        "{site}|{latency:.1f}|{uv:.0f}|{total_mm:.0f}|{velocity}",
        decimal=",",
    ),
    "French, settings in words": Maker(
        ("Gain: {mv:g} mV", "Balayage: {sweep:g} ms"),
        "below",
        ("Médian droit", "Cubital gauche"),
        ("Poignet", "Coude", "Sous-coude", "Sus-coude"),
    ),
    "Spanish, numbered axes": Maker(
        ("Amplitud (mV)", "Tiempo (ms)"),
        "axes",
        ("Mediano derecho", "Cubital izquierdo"),
        ("Muñeca", "Codo", "Bajo codo", "Sobre codo"),
    ),
    "settings in the heading": Maker(
        ("Sens (mV/div): {mv:g}", "Sweep (ms/div): {ms:g}"),
        "heading",
        ("MCS Median Right", "MCS Ulnar Left"),
        _ENGLISH,
        ("Site|Lat., ms|Ampl., mV|Dur., ms|Stim., mA|Dist., mm|Vel., m/s",),
        "{site}|{latency:.1f}|{mv:.1f}|6.1|25|{mm}|{velocity}",
    ),
}


def draw_report(
    maker: Maker,
    plots: Sequence[Plot],
    distances_mm: Sequence[Sequence[float]],
    style: Style = Style(),
    wear: Wear = Wear(),
    *,
    rng: np.random.Generator | int = 0,
    pdf: io.BytesIO | None = None,
) -> Printout:
    """Print a table and `plots` side by side. `pdf` gets the page as vectors, at a point a pixel."""
    line, margin = 1.8 * style.font_px, 7 * style.font_px
    table = _table(maker, plots, distances_mm)
    cell = np.multiply((plots[0].rows, plots[0].columns), style.division_px) + np.array([0, 2 * margin])
    top = line * (len(table) + 7)
    origins = tuple(np.array([top, margin + index * cell[1]]) for index in range(len(plots)))
    height, width = (
        int(top + cell[0] + 4 * line),
        int(max(cell[1] * len(plots), 64 * style.font_px * bool(table))),
    )
    with matplotlib.rc_context({"path.simplify": False}):
        figure = Figure(((width + 1e-6) / 72, (height + 1e-6) / 72), 72, facecolor=style.paper)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5))
        axes.set_axis_off()
        _draw_table(axes, style, table, line, ruled=maker.ruled)
        for plot, origin in zip(plots, origins, strict=True):
            bare = replace(plot, sites=("",) * len(plot.sites))
            draw_plot(axes, bare, replace(style, mv_label="", ms_label=""), origin)
            _draw_labels(axes, style, maker, plot, origin)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = np.ascontiguousarray(np.asarray(canvas.buffer_rgba())[..., :3])
        if pdf is not None:
            figure.savefig(pdf, format="pdf")
    warp = Warp((height, width), wear)
    return Printout(
        age(warp.picture(pixels), wear, np.random.default_rng(rng)), tuple(plots), style, origins, warp
    )


def _table(maker: Maker, plots: Sequence[Plot], distances_mm: Sequence[Sequence[float]]) -> list[list[str]]:
    rows = [line.split("|") for line in maker.heading]
    for plot, distances in zip(plots, distances_mm, strict=True) if maker.row else ():
        rows.append([plot.title])
        for site in range(len(plot.sites)):
            cells = maker.row.format(**_results(plot, distances, site)).split("|")
            rows.append([cells[0], *(cell.replace(".", maker.decimal) for cell in cells[1:])])
    return rows


def _results(plot: Plot, distances_mm: Sequence[float], site: int) -> dict[str, object]:
    latencies = [cmap.markers.onset_ms or 0 for cmap in plot.cmaps]
    lengths, delays = np.diff(distances_mm, prepend=0), np.diff(latencies, prepend=0)
    after = site + 1 if site + 1 < len(plot.sites) else None
    return {
        "site": plot.sites[site],
        "latency": latencies[site],
        "mv": plot.cmaps[site].mv.max(),
        "uv": 1000 * plot.cmaps[site].mv.max(),
        "segment": f"{plot.sites[site]}-{plot.sites[site - 1] if site else 'APB'}",
        "total_mm": distances_mm[site],
        "mm": f"{lengths[site]:.0f}",
        "mm_unit": f"{lengths[site]:.0f} mm",
        "cm": f"{lengths[site] / 10:g}",
        "delay": f"{delays[site]:.2f}" if site else "",
        "velocity": f"{lengths[site] / delays[site]:.1f}" if site else "",
        "next_site": plot.sites[after] if after else "",
        "site_if_next": plot.sites[site] if after else "",
        "next_cm": f"{lengths[after] / 10:.1f}" if after else "",
        "next_velocity": f"{lengths[after] / delays[after]:.0f}" if after else "",
    }


def _draw_table(axes: Axes, style: Style, rows: list[list[str]], line: float, *, ruled: bool) -> None:
    full = [row for row in rows if len(row) > 1]
    widths = [0.62 * max(map(len, column)) + 1 for column in zip(*full, strict=True)]
    edges = style.font_px * (2 + np.cumsum([0, *widths]))
    for number, row in enumerate(rows):
        top = line * (number + 1.5)
        for column, text in enumerate(row):
            left, right = edges[column], edges[column + 1 if len(row) > 1 else -1]
            x, align = ((left + right) / 2, "center") if column else (left + 0.2 * line, "left")
            write(
                axes,
                style,
                (top + 0.7 * line, x),
                text,
                ha=align,
                weight="bold" if len(row) == 1 else "normal",
            )
            if ruled:
                outline = [(top, left), (top, right), (top + line, right), (top + line, left), (top, left)]
                rule(axes, outline, style.ink, 0.5 * style.stroke_px)


def _draw_labels(axes: Axes, style: Style, maker: Maker, plot: Plot, origin: Floats) -> None:
    def put(at_div: tuple[float, float], shift: tuple[float, float], text: str, **options: object) -> None:
        place = origin + np.multiply(at_div, style.division_px) + np.multiply(shift, style.font_px)
        write(axes, style, place, text, **options)

    rows, columns, mv, ms = plot.rows, plot.columns, plot.mv_per_div, plot.ms_per_div
    values = {"mv": mv, "uv": 1000 * mv, "ms": ms, "sweep": ms * columns}
    gain, time = (template.format(**values).replace(".", maker.decimal) for template in maker.scales)
    for site, level in zip(plot.sites, plot.baselines_div, strict=True):
        if maker.place in ("below", "above", "beside traces"):
            put((level, 0), (0.3, -0.4), site, ha="right")
        else:
            put((level, columns), (-0.6, -0.5), site, ha="right")
        if maker.place == "on traces":
            put((level, columns), (1.5, -0.5), gain, ha="right")
        elif maker.place == "beside traces":
            put((level, columns), (-0.2, 0.6), gain)
            put((level, columns), (1.1, 0.6), time)
    if maker.place in ("below", "corners"):
        down, inset = (1.5, 0) if maker.place == "below" else (-0.5, 0.5)
        put((rows, 0), (down, inset), gain)
        put((rows, columns), (down, -inset), time, ha="right")
    elif maker.place == "above":
        put((0, columns), (-0.6, 0), f"{gain}  {time}", ha="right")
    elif maker.place == "heading":
        write(axes, style, (1.5 * style.font_px, 2 * style.font_px), f"{gain}     {time}")
    elif maker.place == "axes":
        for row in range(0, rows + 1, 2):
            put((row, 0), (0, -0.5), f"{(2 - row) * mv:g}", ha="right", va="center")
        for column in range(0, columns + 1, 2):
            put((rows, column), (1.4, 0), f"{column * ms:g}", ha="center")
        put((rows / 2, 0), (0, -3.5), gain, rotation=90, ha="center", va="center")
        put((rows, columns / 2), (3, 0), time, ha="center")


def true_readings(printout: Printout) -> list[Reading]:
    """The panels and traces where they were drawn, with nothing that text would tell."""
    readings = []
    for index, plot in enumerate(printout.plots):
        rows = []
        for site, level in enumerate(plot.baselines_div):
            path = printout.path_px(index, site)
            row, column = printout.to_px(index, (level, 0))
            never = np.zeros(len(path), bool)
            rows.append(
                Row(Trace(path, np.ones(len(path)), never, never, Sourced((row, column), Origin.DETECTED)))
            )
        mapping = Mapping(as_box(printout.corners_px(index)), plot.rows, plot.columns)
        readings.append(Reading(Panel(0, mapping), tuple(rows)))
    return readings
