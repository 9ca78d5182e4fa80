"""Finds for each trace the scales that agree best with its grid, bar, axis, labels, table and physiology.

`list_scales` lists the readings that a page allows. Once the tables of all pages are known, `choose_scales`
weighs them.

- "5 mV/Div", "mV/div: 5", "Gain 5 mV", and a bare "3 msec" by the frame are one division.
- "5 mV/2 div" is two divisions, and "Full scale: 20 mV" is the grid's height, with a doubt.
- "40 ms/sweep", "Analysis time 30 ms" and any time over 20 ms are the whole sweep. A bare 10 to 20 ms may be
  either, and the table and the width of the peak decide.
- The point of ".5 mV" may be a dot of the grid, so it is doubted unless the table agrees.
- A label by a scale bar is the bar's length, and each bar serves the traces below it. On a grid the label is
  one division, unless the bar spans a whole number of them.
- A gain beside a trace is that trace's own. So are "x2" and a second axis on the right, with a doubt.
- Two gains on one line, with a line across the sweep, are a split gain.
- Three numbers along an axis, and a unit, give the scale and time zero.
- Both scales in the page's heading serve every panel that has none.
- "6.3ms", "Lat 4 ms", a time after a current, and "5 mV/cm" are no scales.

The likeliest scale is doubted if another comes close, if its label is hard to read, if only the table
suggests it, or if it makes a response that no nerve gives.
"""

from collections.abc import Sequence
from dataclasses import replace

from nervetrace.analysis import Doubt, Kind, Origin
from nervetrace.digitize._calibrate.listing import UNITS, Options, key, list_scales
from nervetrace.digitize._calibrate.statements import Option, from_table
from nervetrace.digitize._calibrate.weighing import Peak, weigh
from nervetrace.digitize._labels.shapes import SENSORY_MV_PER_DIV
from nervetrace.digitize._model import Panel, Printed, Reading, Row, Scale, Trace
from nervetrace.digitize._text.quantities import Unit

__all__ = ["Options", "choose_scales", "list_scales"]


def choose_scales(readings: Sequence[Reading], options: Options) -> list[Reading]:
    """A panel gets the scales of its first trace, and a trace that differs gets its own."""
    panels: dict[int, Panel] = {}
    traces: dict[Trace, Trace] = {}
    for reading in readings:
        if (panel := reading.panel) and id(panel) not in panels:
            rows = [row for it in readings if it.panel is panel for row in it.rows if row.trace]
            panels[id(panel)] = _calibrated(panel, rows, reading.kind, options, traces)
    return [
        replace(
            reading,
            panel=reading.panel and panels[id(reading.panel)],
            rows=tuple(replace(row, trace=row.trace and traces[row.trace]) for row in reading.rows),
        )
        for reading in readings
    ]


def _calibrated(
    panel: Panel, rows: list[Row], kind: Kind, options: Options, traces: dict[Trace, Trace]
) -> Panel:
    gains, doubts = _scales(panel, rows, "mV", kind, options)
    is_faint = any(gain and gain.per_div <= SENSORY_MV_PER_DIV for gain in gains)
    sweeps, more = _scales(panel, rows, "ms", "sensory" if is_faint and kind == "motor" else kind, options)
    mv, ms = (next(filter(None, scales), None) for scales in (gains, sweeps))
    for row, gain, sweep in zip(rows, gains, sweeps, strict=True):
        assert row.trace is not None
        traces[row.trace] = replace(row.trace, mv_scale=_own(gain, mv), ms_scale=_own(sweep, ms))
    split = panel.split
    if split and not split.mv_scale:
        late = next((row.printed.split_mv_per_div for row in rows if row.printed.split_mv_per_div), None)
        split = replace(split, mv_scale=Scale(late, Origin.READ)) if late else None
    return replace(panel, mv_scale=mv, ms_scale=ms, split=split, doubts=(*panel.doubts, *doubts, *more))


def _scales(
    panel: Panel, rows: list[Row], unit: Unit, kind: Kind, options: Options
) -> tuple[list[Scale | None], list[Doubt]]:
    """Traces that have the same options are weighed together."""
    way = UNITS.index(unit)
    tabled = [(row.printed.mv_per_div, row.printed.ms_per_div)[way] for row in rows]
    if len(set(filter(None, tabled))) == 1:
        tabled = [max(filter(None, tabled))] * len(rows)
    groups: dict[tuple[Option, ...], list[int]] = {}
    peaks = []
    for index, (row, value) in enumerate(zip(rows, tabled, strict=True)):
        assert row.trace is not None
        stated = from_table(value, unit, panel.mapping.columns) if value and panel.measured[way] else ()
        groups.setdefault(options.get(key(panel, row.trace, unit), ()) + stated, []).append(index)
        printed = replace(
            row.printed, f_latency_ms=rows[0].printed.f_latency_ms
        )  # any sweep may bear its mark
        peaks.append(Peak.of(panel, row.trace, printed if panel.measured[way] else Printed()))
    scales: list[Scale | None] = [None] * len(rows)
    doubts = []
    for its, members in groups.items():
        scale, more = weigh(its, [peaks[index] for index in members], unit, kind, panel.mapping.columns)
        doubts += more
        for index in members:
            scales[index] = scale
    return scales, doubts


def _own(scale: Scale | None, common: Scale | None) -> Scale | None:
    return scale if scale and common and scale.per_div != common.per_div else None
