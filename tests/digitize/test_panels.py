"""Panels are found in drawn pages, whose true corners are known."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from nervetrace.analysis._origin import Origin
from nervetrace.analysis._simulate import Recorder, simulate_nerve
from nervetrace.digitize._model import Page, Scale
from nervetrace.digitize._panels import find_panels
from nervetrace.digitize._panels.lattice import find_lattice, finer_parts, without_finer_lines
from nervetrace.digitize._pipeline import read_page
from nervetrace.digitize._printout import Plot, Style, Wear, draw
from nervetrace.digitize._signal import to_cmap

NERVE = simulate_nerve(amplitude_mv=7, recorder=Recorder(rate_hz=5000, artefact_mv=3), rng=1)
PLOT = Plot(NERVE.cmaps, NERVE.sites, (2.6, 5.7), "Median", rows=8, columns=10)
SCANNED = Wear(tilt_deg=2.5, fading=0.3, yellowing=0.1, blur_px=0.6, noise=0.015)
PAGES = {
    "dots": (Style(), SCANNED),
    "crossings": (Style(grid="crossings"), Wear()),
    "no frame": (Style(grid="dashes", frame=False), SCANNED),
    "tilted dots alone": (Style(grid="crossings", frame=False), replace(SCANNED, tilt_deg=-6)),
    "minor lines": (Style(grid="lines", minor=5, grid_ink="#e07070"), SCANNED),
    "dark": (Style(paper="#101418", ink="#dddddd", grid_ink="#708090", trace_inks=("#ffe030",)), Wear()),
    "photo": (Style(grid="dashes"), Wear(tilt_deg=-9, perspective=0.12, shadow=0.5, blur_px=0.8, noise=0.02)),
    "curled": (Style(grid="lines", grid_ink="#888888"), replace(SCANNED, curl_px=9)),
    "fax": (Style(grid="dashes", stroke_px=2.6), Wear(tilt_deg=1, fax=True)),
    "quarter turn": (Style(), replace(SCANNED, tilt_deg=92)),
    "upside down": (Style(), replace(SCANNED, tilt_deg=179)),
}


def assert_in_place(reading, printout, number=0):
    mapping, plot = reading.panel.mapping, printout.plots[number]
    places = np.reshape(np.stack(np.meshgrid(range(plot.rows + 1), range(plot.columns + 1)), -1), (-1, 2))
    found = mapping.to_div(printout.to_px(number, places))
    above = np.round(places[0, 0] - found[0, 0] + reading.panel.grid_offset_div[0])  # a grid with no frame
    assert (
        np.abs((found - places + (above - reading.panel.grid_offset_div[0], 0)) * mapping.px_per_div).max()
        < 1.5
    )
    assert (round(mapping.columns), len(reading.rows)) == (plot.columns, len(plot.sites))


@pytest.mark.parametrize("kind", PAGES)
def test_the_grid_is_found_to_a_pixel(kind):
    printout = draw([PLOT], *PAGES[kind])
    (reading,) = read_page(Page(printout.pixels), read_text=False)
    assert_in_place(reading, printout)


def test_half_lines_are_no_divisions_though_traces_hide_most_of_the_heavy_rows():
    plot = replace(
        PLOT, cmaps=(*NERVE.cmaps, NERVE.cmaps[1]), sites=("A", "B", "C"), baselines_div=(2, 4, 5), rows=6
    )
    printout = draw([plot], Style(grid="lines", minor=2, grid_ink="#777777"), SCANNED)
    (reading,) = read_page(Page(printout.pixels), read_text=False)
    assert round(reading.panel.mapping.rows) == 6


@pytest.mark.parametrize("turn", [0, 90])
def test_traces_on_every_other_row_neither_double_nor_turn_the_grid(turn):
    printout = draw(
        [replace(PLOT, baselines_div=(4, 10), rows=12)], Style(grid="pluses"), Wear(tilt_deg=turn)
    )
    (reading,) = read_page(Page(printout.pixels), read_text=False)
    assert_in_place(reading, printout)


@pytest.mark.parametrize("mv", [4, 7], ids=["passes for the frame", "hides the row"])
def test_a_trace_on_the_last_row_is_inside_the_panel(mv):
    nerve = simulate_nerve(sites=3, amplitude_mv=mv, block_percent=50, recorder=Recorder(end_ms=60), rng=1)
    plot = Plot(nerve.cmaps, nerve.sites, (3, 5, 7), "Median", rows=8, columns=12)
    printout = draw([plot], Style(grid="pluses", frame=False))
    (reading,) = read_page(Page(printout.pixels), read_text=False)
    assert_in_place(reading, printout)


def test_a_picture_that_lacks_the_start_of_the_sweep_is_doubted():
    printout = draw([PLOT], Style(grid="lines", grid_ink="#999999"))
    cut = round(printout.to_px(0, (0, 0.4))[1])
    (panel,) = find_panels(Page(np.ascontiguousarray(printout.pixels[:, cut:])))
    assert any("time zero" in doubt.message for doubt in panel.doubts)


def test_stacked_panels_whose_rows_are_in_step_stay_apart():
    style = Style(grid="crossings", font_px=120 / 5.28)  # this parts the frames by two whole divisions
    printout = draw([PLOT, PLOT, replace(PLOT, columns=8), PLOT], style, SCANNED, table=[("Site", "ms")] * 3)
    readings = read_page(Page(printout.pixels), read_text=False)
    assert len(readings) == 4
    for number, reading in enumerate(readings):
        assert_in_place(reading, printout, number)


def test_ticks_give_the_division():
    printout = draw([replace(PLOT, baselines_div=(2.2, 4.6))], Style(grid="ticks"), SCANNED)
    (reading,) = read_page(Page(printout.pixels), read_text=False)
    panel = replace(reading.panel, mv_scale=Scale(5, Origin.SET), ms_scale=Scale(5, Origin.SET))
    for row, true in zip(reading.rows, NERVE.clean, strict=True):
        found = to_cmap(panel, row.trace)
        assert np.abs(np.interp(true.time_ms, found.time_ms, found.mv) - true.mv)[15:-5].max() < 0.3


@pytest.mark.parametrize("spread", [0, 60], ids=["blank", "noise"])
def test_a_picture_of_nothing_has_no_nerve(spread):
    pixels = np.random.default_rng(0).normal(200, spread, (500, 600, 3)).clip(0, 255).astype(np.uint8)
    assert read_page(Page(pixels), read_text=False) == []


@pytest.mark.parametrize("turn", [0, 90])
def test_traces_that_rest_on_most_rows_hide_neither_the_grid_nor_each_other(turn):
    nerve = simulate_nerve(sites=3, amplitude_mv=6, rng=1)
    plot = Plot(nerve.cmaps, nerve.sites, (2, 3, 5), "Median", rows=6, columns=12)
    printout = draw([plot], Style(grid="dashes", grid_ink="#999999"), replace(SCANNED, tilt_deg=turn + 2))
    (reading,) = read_page(Page(printout.pixels))
    assert_in_place(reading, printout)


def profile(heights, pitch=40):
    peaks = np.zeros(pitch * (len(heights) + 1))
    peaks[pitch::pitch] = heights
    return peaks


def test_lines_of_uneven_strength_among_specks_keep_their_pitch():
    rows = profile([48, 35, 50, 33, 47, 20, 27, 35, 49, 31, 32])
    rows[[55, 133, 141, 150, 171, 333, 341, 389]] = 14
    assert find_lattice(rows, (15, 120), fewest=2, least=4).pitch == pytest.approx(40, abs=0.1)


def test_lines_that_only_happen_to_alternate_are_all_divisions():
    columns = profile([56, 68, 45, 93, 60, 112, 68, 107, 62])
    found = find_lattice(columns, (30, 100), fewest=4, least=2)
    assert round(without_finer_lines(columns, found).pitch) == 40


def test_a_line_is_not_missed_under_a_trace():
    rows = profile([800, 620, 0, 780, 0, 0, 780])
    found = find_lattice(rows, (15, 140), fewest=2, least=4, hidden=[121, 199, 240])
    assert (round(found.pitch), found.count) == (40, 6)


@pytest.mark.parametrize("parts", [2, 4, 5])
def test_finer_lines_are_told_by_their_weight(parts):
    columns = profile(np.where(np.arange(4 * parts + 1) % parts, 55, 100))
    fine = find_lattice(columns, (30, 50), fewest=4, least=2)
    found = without_finer_lines(columns, fine)
    assert (round(found.pitch), found.count, finer_parts(columns, found)) == (40 * parts, 4, parts)
    assert finer_parts(columns, fine) == 1


def test_paper_that_is_too_wavy_to_straighten_is_doubted():
    pixels = draw([PLOT], Style(grid="lines", grid_ink="#999999")).pixels
    rows, columns = np.indices(pixels.shape[:2], dtype=np.float32)
    wavy = cv2.remap(
        pixels, columns, rows + 7 * np.sin(columns / 45), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    )
    (panel,) = find_panels(Page(wavy))
    assert "uneven-grid" in {doubt.code for doubt in panel.doubts}
