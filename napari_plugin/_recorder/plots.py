"""The running signal, the sweep and the recruitment curve."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import Signal

from nervetrace.acquisition import HISTORY_S, Recording, Sweep
from nervetrace.analysis import MARKER_NAMES, Cmap, Floats
from nervetrace.napari_plugin._workbench.style import Palette
from nervetrace.study import Site, SiteResult, Test, response_of

_COLUMNS = 500  # of the running signal; each shows its lowest and highest sample
_POINTS = 1200
_SYMBOLS = dict(zip(MARKER_NAMES, ("o", "t1", "d", "t", "s"), strict=True))
_SENSORY_MS = (1, 20)  # after the artefact, which may be far taller than the response
_NO_UNIT = "not calibrated"


class _Plot(pg.PlotWidget):
    def __init__(self, across: str) -> None:
        super().__init__(enableMenu=False)
        self._across, self._unit, self._ink = across, "", "grey"
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.setMinimumSize(160, 90)
        self.setFocusPolicy(pg.QtCore.Qt.FocusPolicy.NoFocus)
        self.getAxis("left").setWidth(46)
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)

    def paint_in(self, palette: Palette) -> None:
        self.setBackground(palette.card)
        self._ink, self._unit = palette.faint, ""
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(palette.line)
            self.getAxis(side).setTextPen(palette.faint)
        self.setLabel("bottom", self._across, color=palette.faint)

    def _measure_in(self, unit: str | None) -> None:
        """With no calibration the axis has no numbers, which could be taken for mV."""
        if (unit or _NO_UNIT) != self._unit:
            self._unit = unit or _NO_UNIT
            self.setLabel("left", self._unit, color=self._ink)
            self.getAxis("left").setStyle(showValues=bool(unit))


class RunningPlot(_Plot):
    def __init__(self) -> None:
        super().__init__("Running signal, s")
        self._curve = pg.PlotCurveItem(connect="finite")
        self.addItem(self._curve)
        self.setXRange(-HISTORY_S, 0, padding=0.005)
        self._reach = 0.0

    def paint_in(self, palette: Palette) -> None:
        super().paint_in(palette)
        self._curve.setPen(palette.good)

    def draw(
        self, signal: Floats, rate_hz: float, count: int, mv_per_unit: float | None, flipped: bool
    ) -> None:
        width = max(1, round(HISTORY_S * rate_hz / _COLUMNS))
        end = signal.size - count % width  # columns keep their samples as they move, or they would flicker
        columns = signal[end % width : max(end, 0)].reshape(-1, width)
        if np.isnan(columns.sum(axis=1)).all():
            self._curve.setData([], [])
            return
        values = np.column_stack([columns.min(axis=1), columns.max(axis=1)]).ravel()
        values = (values - np.nanmedian(values)) * (mv_per_unit or 1) * (-1 if flipped else 1)
        self._curve.setData(np.repeat(np.arange(-len(columns), 0), 2) * width / rate_hz, values)
        self._measure_in("mV" if mv_per_unit else None)
        reach = np.nanmax(np.abs(values)) or 1
        if not self._reach / 4 < reach <= self._reach:
            self._reach = 1.3 * reach
            self.setYRange(-self._reach, self._reach, padding=0)


class SweepPlot(_Plot):
    """The chosen sweep, over the site's average and those of the other sites. Markers can be dragged."""

    marker_moved = Signal(str, float)  # to so many ms

    def __init__(self) -> None:
        super().__init__("ms after the stimulus")
        self.showGrid(True, True, 0.25)
        self._legend = self.addLegend(offset=(-8, 6))
        self._others, self._average, self.curve = (pg.PlotCurveItem(connect="finite") for _ in range(3))
        for curve, name in (
            (self.curve, "This sweep"),
            (self._average, "Average"),
            (self._others, "Other sites"),
        ):
            self.addItem(curve)
            self._legend.addItem(curve, name)
        self.markers = {name: pg.TargetItem(size=11, symbol=symbol) for name, symbol in _SYMBOLS.items()}
        for name, marker in self.markers.items():
            marker.setZValue(2)
            marker.setToolTip(f"The {name} of the average. Drag it if it is off.")
            marker.sigPositionChangeFinished.connect(
                lambda it, name=name: self.marker_moved.emit(name, it.x())
            )
            self.addItem(marker)
        self._factor = 1  # from mV to the unit in view
        self.mark(None)
        self.curve.setZValue(1)
        self._others.setZValue(-1)
        self.setRange(xRange=(-5, 60), yRange=(-5, 10))
        self.sweep: Sweep | None = None

    def paint_in(self, palette: Palette) -> None:
        super().paint_in(palette)
        self._others.setPen(palette.faint)
        self._average.setPen(palette.accent, width=3)
        self.curve.setPen(palette.text)
        for marker in self.markers.values():
            marker.setPen(palette.card)
            marker.setBrush(palette.warn)
        for _, name in self._legend.items:
            name.setText(name.text, color=palette.text)
        self._measure_in("mV, negative up")

    def mark(self, site: SiteResult | None) -> None:
        cmap, found = (site.cmap, site.measurements) if site else (None, None)
        for name, marker in self.markers.items():
            ms = getattr(found.markers, f"{name}_ms") if found and cmap else None
            marker.setVisible(ms is not None)
            if cmap and ms is not None and not marker.moving:
                marker.setPos(ms, self._factor * float(np.interp(ms, cmap.time_ms, cmap.mv)))

    def draw(self, test: Test | None, site: Site | None, sweep: Sweep | None) -> None:
        recording = site.recording if site else None
        averages = {
            each: response_of(each, None)
            for each in (test.sites if test else ())
            if each.recording and each.recording.accepted
        }
        shown = [recording.response(sweep)] if recording and sweep else []
        self.sweep = sweep
        is_sensory = bool(test and test.kind == "sensory")
        unit, self._factor = ("µV", 1000) if is_sensory else ("mV", 1)
        for curve, cmaps in (
            (self.curve, shown),
            (self._average, [cmap for each, cmap in averages.items() if each is site]),
            (self._others, [cmap for each, cmap in averages.items() if each is not site]),
        ):
            time_ms, mv = _points(cmaps)
            curve.setData(time_ms, self._factor * mv)
        if every := [*shown, *averages.values()]:
            recordings = [each.recording for each in test.sites if each.recording] if test else []
            self._measure_in(f"{unit}, negative up" if all(each.calibrated for each in recordings) else None)
            start_ms, end_ms = _SENSORY_MS if is_sensory else (-5, max(cmap.time_ms[-1] for cmap in every))
            seen = [cmap.mv[(cmap.time_ms >= start_ms) & (cmap.time_ms <= end_ms)] for cmap in every]
            low, high = self._factor * np.percentile(np.concatenate(seen), (0, 100))
            room = max(high - low, 0.5) / 12
            heights = (min(low, -4 * room) - room, max(high, 6 * room) + room)
            self.setRange(xRange=(min(start_ms, -1), end_ms), yRange=heights, padding=0)


class RecruitmentPlot(_Plot):
    def __init__(self) -> None:
        super().__init__("Strength")
        self._weaker, self._counted = (pg.ScatterPlotItem(size=8) for _ in range(2))
        self.addItem(self._weaker)
        self.addItem(self._counted)

    def paint_in(self, palette: Palette) -> None:
        super().paint_in(palette)
        self._palette = palette

    def draw(self, recording: Recording | None) -> None:
        sweeps = recording.accepted if recording else ()
        unit, factor = ("µV", 1000) if recording and recording.sensory else ("mV p-p", 1)
        sizes = factor * recording.recruitment.sizes if recording else np.empty(0)
        strengths = np.array([sweep.strength or np.nan for sweep in sweeps])
        by_number = bool(sweeps) and np.isnan(strengths).all()
        across = np.arange(len(sweeps)) + 1.0 if by_number else strengths
        counted = np.array([sweep in recording.counted for sweep in sweeps] if recording else [], bool)
        looks: list[tuple[Any, Any, str | None]] = [
            (self._weaker, ~counted, None),
            (self._counted, counted, self._palette.accent),
        ]
        for item, chosen, fill in looks:
            chosen = chosen & np.isfinite(across)
            item.setData(
                across[chosen], sizes[chosen], pen=fill or self._palette.faint, brush=pg.mkBrush(fill)
            )
        self.setLabel("bottom", "Sweep" if by_number else "Strength", color=self._ink)
        self._measure_in(unit if not recording or recording.calibrated else None)
        self.setRange(
            xRange=(0, 1.1 * np.nanmax([1, *across])), yRange=(0, 1.15 * max([0.1, *sizes])), padding=0
        )


def _points(cmaps: list[Cmap]) -> tuple[Floats, Floats]:
    time_ms, mv = [np.empty(0)], [np.empty(0)]
    for cmap in cmaps:
        stride = max(1, cmap.mv.size // _POINTS)
        time_ms += [cmap.time_ms[::stride], np.array([np.nan])]
        mv += [cmap.mv[::stride], np.array([np.nan])]
    return np.concatenate(time_ms[:-1] or time_ms), np.concatenate(mv[:-1] or mv)
