"""Printouts with their true geometry, as studies that took no reading to make."""

import io
from dataclasses import replace
from functools import cache

import cv2
import numpy as np
from PIL import Image

from nervetrace.analysis._origin import Origin, Sourced
from nervetrace.digitize._mapping import Mapping, as_box
from nervetrace.digitize._model import Panel, Scale, Trace
from nervetrace.sample_scans import _draw
from nervetrace.study._model import Site, Source, Study, Test

healthy = cache(_draw.healthy)
block = cache(_draw.block)


def source(pixels, name="scan.png"):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG", compress_level=1)
    return Source(name, file.getvalue())


def point(sample, site, ms):
    """Where a site's true response is at a time, in the picture."""
    plot = sample.printout.plots[0]
    mv = np.interp(ms, plot.cmaps[site].time_ms, plot.cmaps[site].mv)
    return tuple(map(float, sample.printout.to_px(0, plot.to_div(site, ms, mv))))


def grid_point(sample, down, right):
    return tuple(map(float, sample.printout.to_px(0, (down, right))))


def trace(sample, site, path_px=None):
    plot = sample.printout.plots[0]
    if path_px is None:
        path_px = np.array([point(sample, site, ms) for ms in np.linspace(1.5, 10 * plot.ms_per_div, 400)])
    never = np.zeros(len(path_px), bool)
    baseline = Sourced(grid_point(sample, plot.baselines_div[site], 0), Origin.DETECTED)
    return Trace(path_px, np.ones(len(path_px)), never, never, baseline)


@cache
def study(make=healthy):
    sample = make()
    plot = sample.printout.plots[0]
    mapping = Mapping(as_box(sample.printout.corners_px(0)), plot.rows, plot.columns)
    scales = [Scale(per_div, Origin.READ) for per_div in (plot.mv_per_div, plot.ms_per_div)]
    sites = tuple(
        Site(trace(sample, i), name=Sourced(name, Origin.READ)) for i, name in enumerate(plot.sites)
    )
    panel = Panel(0, mapping, mv_scale=scales[0], ms_scale=scales[1])
    nerve = Test(sites, panel, Sourced(sample.truth.nerve, Origin.READ))
    return Study((source(sample.printout.pixels),), (nerve,))


@cache
def misled():
    """The healthy sample with a pen stroke under the elbow's peak, which its trace has followed.

    Returns the study and the stroke.
    """
    sample, right = healthy(), study()
    markers = sample.truth.clean[1].markers
    path = right.tests[0].sites[1].trace.path_px.copy()
    times = np.linspace(1.5, 30, len(path))
    start_ms = markers.onset_ms + 0.9
    short_cut = (times > start_ms) & (times < 2 * markers.peak_ms - start_ms)
    path[short_cut] = np.linspace(*path[short_cut][[0, -1]], short_cut.sum())
    pixels = sample.printout.pixels.copy()
    cv2.polylines(
        pixels, [np.int32(path[short_cut][[0, -1], ::-1].round())], False, (20, 20, 20), 2, cv2.LINE_AA
    )
    wrist, elbow = right.tests[0].sites
    nerve = replace(right.tests[0], sites=(wrist, replace(elbow, trace=trace(sample, 1, path))))
    return Study((source(pixels),), (nerve,)), path[short_cut]


def snr_db(sample, site, result):
    """Of a site's signal at 2048 Hz against the truth."""
    found, true = result.sites[site].standard_mv, sample.truth.clean[site]
    expected = np.interp(np.arange(found.size) / 2.048, true.time_ms, true.mv)
    return 10 * np.log10(np.sum(expected**2) / np.sum((found - expected) ** 2))
