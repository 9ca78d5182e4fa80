"""Studies whose numbers can be worked out by hand: sine waves, as signals or as ink on a square grid."""

from dataclasses import replace

import numpy as np

from nervetrace.analysis._cmap import Cmap, Markers
from nervetrace.analysis._origin import Origin, Sourced
from nervetrace.digitize import to_px
from nervetrace.digitize._mapping import Mapping
from nervetrace.digitize._model import Panel, Scale, Trace
from nervetrace.study import edit
from nervetrace.study._model import Site, Study, Test

TIME_MS = np.arange(501) / 10


def wave(latency_ms, amplitude_mv):
    """One period of a sine, 10 ms long."""
    age = TIME_MS - latency_ms
    return np.where((age > 0) & (age < 10), amplitude_mv * np.sin(2 * np.pi * age / 10), 0.0)


def read(value):
    return None if value is None else Sourced(value, Origin.READ)


def signal_site(name, latency_ms, amplitude_mv=8.0, **fields):
    markers = Markers(onset_ms=latency_ms if amplitude_mv else None)
    return Site(
        signal=Cmap(wave(latency_ms, amplitude_mv), 10_000, 0, markers, 0.0), name=read(name), **fields
    )


def panel(mv_per_div=5.0, ms_per_div=5.0):
    """8 by 10 divisions of 50 pixels, from pixel (20, 30)."""
    scales = [Scale(per_div, Origin.READ) if per_div else None for per_div in (mv_per_div, ms_per_div)]
    mapping = Mapping(((20, 30), (20, 530), (420, 530), (420, 30)), 8, 10)
    return Panel(0, mapping, mv_scale=scales[0], ms_scale=scales[1])


def ink_site(name, latency_ms, amplitude_mv, row_px, **fields):
    """Drawn on `panel`, at 10 pixels a ms and 10 a mV."""
    path = np.column_stack([row_px - 10 * wave(latency_ms, amplitude_mv), 30 + 10 * TIME_MS])
    never = np.zeros(len(path), bool)
    onset = {"onset": read((row_px, 30 + 10 * latency_ms))}
    trace = Trace(path, np.ones(len(path)), never, never, Sourced((row_px, 30.0), Origin.DETECTED), onset)
    return Site(trace, name=read(name), **fields)


def drawn_site(name, cmap, on, row_px, **fields):
    """Any response as ink on a panel, at its scales."""
    never = np.zeros(cmap.mv.size, bool)
    trace = Trace(
        np.zeros((2, 2)), np.ones(cmap.mv.size), never, never, Sourced((row_px, 30.0), Origin.DETECTED)
    )
    return Site(replace(trace, path_px=to_px(on, trace, cmap.time_ms, cmap.mv)), name=read(name), **fields)


def noted(document, subject="", **details):
    return replace(edit.annotate(document, code=subject, **details), log=document.log)


def study(*sites, nerve=None, **fields):
    return Study(tests=(Test(sites, nerve=read(nerve), **fields),))
