"""Panels that are hard to trace, drawn with known signals in every style."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from matplotlib.colors import to_rgb

from nervetrace.analysis._origin import Origin
from nervetrace.analysis._simulate import Recorder, simulate_nerve
from nervetrace.digitize._mapping import Mapping, as_box
from nervetrace.digitize._model import Page, Panel, Scale
from nervetrace.digitize._printout import Plot, Printout, Style, Wear, draw
from nervetrace.digitize._signal import to_cmap

KINDS = (
    "stacked",
    "crossing",
    "superimposed",
    "on rules",
    "noisy",
    "steep",
    "gaps",
    "scribbled",
    "six",
    "ruined",
)
_THEMES = [
    {},
    {},
    {"grid_ink": "#a0a0a0"},
    {"grid_ink": "#e08080", "trace_inks": ("#1030a0",)},
    {"grid_ink": "#909090", "trace_inks": ("#c01010", "#1040c0", "#108030", "#d08000")},
    {
        "paper": "#101820",
        "ink": "#e0e0e0",
        "grid_ink": "#707070",
        "trace_inks": ("#ffff30", "#30ffff", "#5070ff"),
    },
]
_WEARS = [
    Wear(),
    Wear(tilt_deg=2, fading=0.3, yellowing=0.15, blur_px=0.7, noise=0.02),
    Wear(tilt_deg=-5, perspective=0.12, shadow=0.45, blur_px=1.0, noise=0.025),
    Wear(tilt_deg=1, blur_px=0.5, noise=0.08, fax=True),
]


@dataclass(frozen=True)
class Case:
    kind: str
    printout: Printout
    page: Page
    panel: Panel  # with its true corners and scales

    @property
    def plot(self):
        return self.printout.plots[0]

    def error(self, trace, site):
        """Times at 2048 Hz from the onset on, the printed signal at them, and the trace's error."""
        found, plot = to_cmap(self.panel, trace), self.plot
        ms = np.arange(plot.cmaps[site].markers.onset_ms, plot.columns * plot.ms_per_div - 0.5, 1 / 2.048)
        true = np.interp(ms, plot.cmaps[site].time_ms, plot.cmaps[site].mv)
        return ms, true, np.interp(ms, found.time_ms, found.mv) - true

    def snr_db(self, trace, site):
        _, true, error = self.error(trace, site)
        return 10 * np.log10(np.sum(true**2) / np.sum(error**2))


def hard_case(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    plot, theme = _plot(kind, rng), _THEMES[rng.integers(len(_THEMES))]
    width = rng.uniform(42, 105)
    style = Style(
        grid="lines" if kind == "on rules" else rng.choice(["dots", "dashes", "lines", "crossings", "none"]),
        markers=rng.choice(["ticks", "crosses", "triangles", "arrows", "none"]),
        division_px=(width * rng.uniform(0.65, 1.1), width),
        stroke_px=max(width * rng.uniform(0.018, 0.045), 1.2),
        font=rng.choice(["DejaVu Sans", "DejaVu Serif", "DejaVu Sans Mono"]),
        font_px=0.24 * width,
        **theme,
    )
    printout = draw([plot], style, _WEARS[rng.integers(len(_WEARS) - bool(theme))], rng=rng)
    if kind in ("gaps", "scribbled"):
        _deface(printout, kind, rng)
    if kind == "ruined":
        _ruin(printout, rng)
    panel = Panel(
        0,
        Mapping(as_box(printout.corners_px(0)), plot.rows, plot.columns),
        has_grid=style.grid != "none",
        mv_scale=Scale(plot.mv_per_div, Origin.SET),
        ms_scale=Scale(plot.ms_per_div, Origin.SET),
    )
    return Case(kind, printout, Page(printout.pixels), panel)


def _plot(kind, rng):
    count = {"six": 6, "superimposed": rng.integers(2, 4)}.get(kind, rng.integers(2, 5))
    ms_per_div = 10 if kind == "steep" else rng.choice([3, 5])
    height_div = rng.uniform(
        *{"steep": (2, 3.5), "crossing": (2, 3.5), "superimposed": (2, 3.5)}.get(kind, (0.9, 2))
    )
    recorder = Recorder(
        rate_hz=5000,
        end_ms=10 * ms_per_div,
        artefact_mv=rng.uniform(0, 6),
        noise_mv=rng.uniform(0.02, 0.08) * (kind == "noisy"),
    )
    cmaps = []
    for first_mm in range(80, 80 + 30 * (1 + count // 5), 30):  # no nerve has six sites, so take two nerves
        sites = count // (1 + count // 5)
        nerve = simulate_nerve(
            "ulnar",
            distances_mm=[first_mm, *(first_mm + 200 + 100 * np.arange(sites - 1))],
            block_percent=rng.choice([0, 30, 60]),
            dispersion=rng.choice([0, 0.3, 0.7]),
            polyphasia=rng.choice([0, 0.4]),
            amplitude_mv=5 * height_div,
            units=40,
            recorder=recorder,
            rng=rng,
        )
        cmaps += [replace(c, markers=true.markers) for c, true in zip(nerve.cmaps, nerve.clean, strict=True)]
    apart = {"crossing": rng.uniform(0.3, 1), "superimposed": 0, "on rules": 2, "six": 1.2}.get(
        kind, rng.uniform(1.1, 1.9)
    )
    top = np.ceil(height_div + 0.2) if kind == "on rules" else height_div + rng.uniform(0.2, 0.8)
    baselines = top + apart * np.arange(count)
    lowest = max(baseline - cmap.mv[10:].min() / 5 for baseline, cmap in zip(baselines, cmaps, strict=True))
    names = ("Wrist", "B. elbow", "A. elbow", "Axilla", "Erb", "Root")[:count]
    return Plot(tuple(cmaps), names, tuple(baselines), "Ulnar", 5, ms_per_div, max(int(lowest + 1.5), 8))


def _deface(printout, kind, rng):
    """Rub out pieces of the traces, or write across them in their own ink."""
    style, pixels = printout.style, printout.pixels
    size = style.division_px[1]
    for site in range(len(printout.plots[0].sites)):
        path = printout.path_px(0, site)
        for row, column in path[rng.integers(len(path) // 12, len(path) * 2 // 3, 2)]:
            if kind == "gaps":
                around = pixels[
                    max(int(row - size), 0) : int(row + size), int(column) : int(column + size / 4)
                ]
                paper = np.median(around, axis=(0, 1)).tolist()
                cv2.circle(
                    pixels, (round(column), round(row)), round(size * rng.uniform(0.05, 0.3)), paper, -1
                )
            else:
                ink = [255 * part for part in to_rgb(style.trace_inks[0])]
                at = round(column - size / 2), round(row + size * rng.uniform(0, 0.3))
                font = rng.choice([cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_SCRIPT_SIMPLEX])
                word = str(rng.choice(["block?", "6.3 ms", "rpt", "42 mA"]))
                cv2.putText(pixels, word, at, int(font), size / 90, ink, round(style.stroke_px), cv2.LINE_AA)


def _ruin(printout, rng):
    """Tear away each trace's peak or trough, or continue it with a pen stroke that leads astray."""
    style, plot = printout.style, printout.plots[0]
    ink, paper = [255 * part for part in to_rgb(style.trace_inks[0])], np.median(printout.pixels, axis=(0, 1))
    for site, cmap in enumerate(plot.cmaps):
        ms = rng.choice([cmap.markers.peak_ms, cmap.markers.trough_ms or cmap.markers.peak_ms])
        middle = plot.to_div(site, ms, np.interp(ms, cmap.time_ms, cmap.mv))
        centre = np.round(printout.to_px(0, middle)[::-1]).astype(int).tolist()
        cv2.circle(
            printout.pixels, centre, round(style.division_px[1] * rng.uniform(0.3, 0.6)), paper.tolist(), -1
        )
        if rng.random() < 0.5:
            along = np.linspace(-1, 1, 40)
            arc = middle + np.column_stack(
                [rng.uniform(-0.7, 0.7) * (1 - 2 * along**2), rng.uniform(0.5, 1) * along]
            )
            points = np.round(printout.to_px(0, arc)[:, ::-1]).astype(np.int32)
            cv2.polylines(printout.pixels, [points], False, ink, round(style.stroke_px), cv2.LINE_AA)
