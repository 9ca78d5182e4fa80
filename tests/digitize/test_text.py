"""Text found and read in pixels, and the exact strokes and words of a vector PDF."""

from dataclasses import replace

import numpy as np
import pytest

from nervetrace.digitize import House, Page, Plot, Report, Style, Wear, decode_page, draw, motor_test, to_cmap
from nervetrace.digitize._pipeline import read_pages
from nervetrace.digitize._text import PageText, upright_turns

SCAN = Wear(tilt_deg=2, fading=0.3, yellowing=0.15, blur_px=0.7, noise=0.02)
TEST = motor_test("median", "right", np.random.default_rng(1), amplitude_mv=9)
PLOT = Plot(TEST.cmaps, ("Wrist", "Elbow"), (2.5, 5), "Right Median - APB", rows=6)


def strings(pixels, **options):
    text = PageText(Page(pixels), **options)
    return {word.text: word.box_px for word in map(text.word, text.read(text.spots))}


@pytest.mark.parametrize(
    ("style", "wear"),
    [
        (Style(grid="lines"), SCAN),
        (Style(font="DejaVu Serif", font_px=20), Wear(blur_px=0.5, fax=True)),
        (Style(font="DejaVu Sans Mono", paper="black", ink="cyan", grid_ink="grey"), Wear()),
    ],
)
def test_words_are_read_where_they_were_printed(style, wear):
    printout = draw([PLOT], style, wear)
    words = strings(printout.pixels)
    assert {"Wrist", "Elbow", "5 mV/Div", "5 ms/Div"} <= words.keys()
    assert np.abs(np.subtract(words["Elbow"][2], printout.path_px(0, 1)[-1])).max() < style.font_px


def test_a_leading_point_is_kept():
    assert {".5 mV", "0.5 mV"} & strings(draw([PLOT], Style(mv_label=".5 mV", grid="lines")).pixels).keys()


def test_an_axis_title_is_read_on_its_side():
    assert {"mV", "Time (ms)", "20"} <= strings(draw([PLOT], Style(grid="axes")).pixels).keys()


@pytest.mark.parametrize("turns", range(4))
def test_text_tells_which_way_is_up_despite_an_axis_title(turns):
    pixels = np.ascontiguousarray(np.rot90(draw([PLOT], Style(grid="axes"), SCAN).pixels, -turns))
    assert upright_turns(PageText(Page(pixels))) == turns
    assert "Wrist" in strings(pixels, turns=turns)


def test_mirrored_text_or_none_does_not_pass_for_upright():
    pixels = draw([PLOT], Style(), SCAN).pixels
    assert upright_turns(PageText(Page(np.ascontiguousarray(pixels[:, ::-1])))) is None
    assert upright_turns(PageText(Page(np.full_like(pixels, 255)))) is None


def test_a_vector_pdf_is_read_exactly():
    house = House(
        "Italian", style=replace(House().style, grid="lines", grid_ink="silver"), tables="beside", abreast=1
    )
    (found,) = read_pages([decode_page(Report([TEST], house).content("vector"), "report.pdf", 0)]).readings
    for row, truth in zip(found.rows, TEST.cmaps, strict=True):
        cmap = to_cmap(found.panel, row.trace)
        late = cmap.time_ms > 1
        np.testing.assert_allclose(
            cmap.mv[late], np.interp(cmap.time_ms, truth.time_ms, truth.mv)[late], atol=0.03
        )
        assert cmap.markers.onset_ms == pytest.approx(truth.markers.onset_ms, abs=0.03)


def test_each_test_is_told_as_it_is_traced():
    plots = [replace(PLOT, title=title) for title in ("Right Median", "Left Ulnar", "Left Tibial")]
    told = []
    found = read_pages([Page(draw(plots, Style()).pixels)], progress=told.append)
    assert [len(known.readings) for known in told] == [1, 2, 3]
    assert [reading.nerve for reading in found.readings] == ["median", "ulnar", "tibial"]


def test_sharing_the_work_among_threads_changes_nothing(monkeypatch):
    def read(threads):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        readings = read_pages([Page(draw([PLOT] * 2, Style(), SCAN).pixels)]).readings
        return [(it.panel.words, [row.trace.path_px.tolist() for row in it.rows]) for it in readings]

    assert read("1") == read("3") != []
