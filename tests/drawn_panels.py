"""Small printouts of waves given by a formula, with their true corners and scales."""

from dataclasses import dataclass, replace

import numpy as np

from nervetrace.analysis._cmap import Cmap, Markers
from nervetrace.analysis._origin import Origin
from nervetrace.digitize._mapping import Mapping, as_box
from nervetrace.digitize._model import Page, Panel, Scale
from nervetrace.digitize._printout import Plot, Printout, Style, Wear, draw
from nervetrace.digitize._signal import to_cmap
from nervetrace.digitize._traces import find_traces, trace_panel

MS = np.arange(0, 30.01, 0.05)


def wave(onset_ms, mv=8.0, width_ms=5.0):
    """One upward phase of `mv` and a slower downward one, after a stimulus artefact."""
    t = np.maximum(MS - onset_ms, 0) / width_ms
    shape = np.sin(np.pi * np.minimum(t, 1)) ** 2 - 0.4 * np.sin(np.pi * np.clip((t - 0.6) / 2, 0, 1)) ** 2
    artefact = 3 * np.sin(np.pi * np.minimum(MS / 0.5, 1))
    markers = Markers(onset_ms=onset_ms, peak_ms=MS[shape.argmax()], trough_ms=MS[shape.argmin()])
    return Cmap(mv * shape / shape.max() + artefact, 20_000, markers=markers if mv else Markers())


@dataclass(frozen=True)
class Drawn:
    printout: Printout
    page: Page
    panel: Panel

    def traces(self):
        return find_traces(self.page, self.panel)

    def read(self):
        """The panel as its traces show it, and the codes of every doubt."""
        panel, traces = trace_panel(self.page, self.panel)
        return panel, {doubt.code for owner in (panel, *traces) for doubt in owner.doubts}

    def px(self, site, ms, mv=None):
        """The place on a trace, or at `mv` above its baseline."""
        plot = self.printout.plots[0]
        mv = np.interp(ms, plot.cmaps[site].time_ms, plot.cmaps[site].mv) if mv is None else mv
        return self.printout.to_px(0, plot.to_div(site, ms, mv))

    def snr_db(self, trace, site):
        found, true = to_cmap(self.panel, trace), self.printout.plots[0].cmaps[site]
        ms, mv = (values[true.time_ms > 1.5] for values in (true.time_ms, true.mv))
        return 10 * np.log10(np.sum(mv**2) / np.sum((np.interp(ms, found.time_ms, found.mv) - mv) ** 2))


def drawn(cmaps=None, baselines=(2.4, 5.6), wear=Wear(), **style):
    cmaps = (wave(3.5), wave(8.2, 6)) if cmaps is None else tuple(cmaps)
    names = ("Wrist", "Elbow", *[""] * len(cmaps))[: len(cmaps)]
    style = replace(Style(division_px=(50, 60), font_px=13), **style)
    printout = draw([Plot(cmaps, names, tuple(baselines), ms_per_div=3)], style, wear)
    panel = Panel(
        0,
        Mapping(as_box(printout.corners_px(0)), 8, 10),
        has_grid=style.grid != "none",
        mv_scale=Scale(5, Origin.SET),
        ms_scale=Scale(3, Origin.SET),
    )
    return Drawn(printout, Page(printout.pixels), panel)
