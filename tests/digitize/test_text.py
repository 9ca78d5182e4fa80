"""Text read from pixels, and the exact strokes and words of a vector PDF."""

import io
from dataclasses import replace

import numpy as np
import pytest

from nervetrace.analysis._simulate import simulate_nerve
from nervetrace.digitize._files import decode_page
from nervetrace.digitize._model import Page
from nervetrace.digitize._pipeline import label, read_page
from nervetrace.digitize._printout import Plot, Style, Wear
from nervetrace.digitize._printout.makers import MAKERS, draw_report, true_readings
from nervetrace.digitize._signal import to_cmap
from nervetrace.digitize._text import PageText, upright_turns

DISTANCES_MM = (80, 300)
SCAN = Wear(tilt_deg=2, fading=0.3, yellowing=0.15, blur_px=0.7, noise=0.02)


def report(name, style, wear=Wear(), levels=(2.3, 4.6), **options):
    maker = MAKERS[name]
    cmaps = simulate_nerve("median", distances_mm=DISTANCES_MM, amplitude_mv=3.4, rng=1).clean
    plot = Plot(tuple(cmaps), maker.sites[:2], levels, maker.titles[0], mv_per_div=2, ms_per_div=3, rows=6)
    return draw_report(maker, [plot], [DISTANCES_MM], style, wear, **options)


@pytest.mark.parametrize(
    ("name", "style", "wear"),
    [
        ("whole sweep on each trace", Style(grid="lines"), SCAN),
        ("microvolts and norms", Style(font="DejaVu Serif", font_px=20), Wear(blur_px=0.5, fax=True)),
        ("Italian, decimal commas", Style(font="STIXGeneral", font_px=18), replace(SCAN, tilt_deg=91)),
        ("French, settings in words", Style(paper="black", ink="cyan", grid_ink="grey"), Wear()),
        ("Spanish, numbered axes", Style(grid="dashes"), replace(SCAN, perspective=0.06, shadow=0.4)),
    ],
)
def test_a_worn_report_is_read(name, style, wear):
    printout = report(name, style, wear)
    (found,) = label(Page(printout.pixels), true_readings(printout))
    assert (found.panel.mv_scale.per_div, found.panel.ms_scale.per_div, found.panel.doubts) == (2, 3, ())
    assert (found.nerve, found.side) == ("median", "right")
    assert tuple(row.site for row in found.rows) == MAKERS[name].sites[:2]
    if MAKERS[name].row:
        printed, truth = found.rows[1].printed, printout.plots[0].cmaps[1]
        assert printed.latency_ms == pytest.approx(truth.markers.onset_ms, abs=0.05)
        assert printed.amplitude_mv == pytest.approx(truth.mv.max(), abs=0.05)
        assert printed.segment_mm == 220


def test_words_are_found_where_they_were_printed():
    printout = report("French, settings in words", Style())
    text = PageText(Page(printout.pixels))
    words = {word.text: word.box_px for word in map(text.word, text.read(text.spots))}
    assert np.mean(words["Poignet"], axis=0)[0] == pytest.approx(printout.to_px(0, (2.3, 0))[0], abs=4)


@pytest.mark.parametrize("turns", range(4))
def test_text_tells_which_way_is_up_despite_an_axis_title(turns):
    pixels = report("Spanish, numbered axes", Style(), SCAN).pixels
    assert upright_turns(Page(np.ascontiguousarray(np.rot90(pixels, -turns)))) == turns


def test_mirrored_text_or_none_does_not_pass_for_upright():
    pixels = report("French, settings in words", Style(), SCAN).pixels
    assert upright_turns(Page(np.ascontiguousarray(pixels[:, ::-1]))) is None
    assert upright_turns(Page(np.full_like(pixels, 255))) is None


def test_a_vector_pdf_is_read_exactly_even_where_its_traces_overlap():
    style = Style(font_px=6, division_px=(20, 22), stroke_px=0.7, grid="lines", grid_ink="silver")
    printout = report("Italian, decimal commas", style, levels=(3.3, 3.5), pdf=(pdf := io.BytesIO()))
    (found,) = read_page(decode_page(pdf.getvalue(), "report.pdf", 0))
    assert {word.confidence for word in found.panel.words} == {1}
    for row, truth in zip(found.rows, printout.plots[0].cmaps, strict=True):
        cmap = to_cmap(found.panel, row.trace)
        np.testing.assert_allclose(cmap.mv, np.interp(cmap.time_ms, truth.time_ms, truth.mv), atol=0.005)
        assert cmap.markers.onset_ms == pytest.approx(truth.markers.onset_ms, abs=0.001)
