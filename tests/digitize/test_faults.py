"""Each way in which real pictures mislead, drawn by matplotlib alone, with its right value."""

import numpy as np
import pytest
from drawn_panels import MS, wave
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

import nervetrace
from nervetrace.digitize._model import Page
from nervetrace.digitize._pipeline import read_page

LATENCIES_MS, AMPLITUDES_MV = [3.5, 8.2], [8, 6]
RESTS = (5.4, 2.3)  # divisions above the bottom


class Picture:
    """Two responses at 5 mV and 3 ms a division, in coordinates of divisions."""

    def __init__(self, *, grid=True, axis=True, scales="5 mV/div   3 ms/div", delay_div=0, traces=True):
        self.figure = Figure((7.4, 5.6), dpi=100)
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(-1.6, 11.8), ylim=(-1.1, 9))
        self.axes.axis("off")
        self.delay_div = delay_div
        self.write(0, 8.4, "Right median motor study")
        if grid:
            self.axes.vlines(range(1, 10), 0, 8, "#b0b0b0", lw=0.7)
            self.axes.hlines(range(1, 8), 0, 10, "#b0b0b0", lw=0.7)
            self.line([0, 10, 10, 0, 0], [0, 0, 8, 8, 0])
        elif axis:
            self.line([0, 0], [0.6, 7.8])
        if scales:
            self.write(6, -0.5, scales)
        for site, name in enumerate(("Wrist", "Elbow")):
            self.write(-1.3, RESTS[site], name)
            if traces:
                self.trace(site)

    def trace(self, site, times=1, top_mv=np.inf, artefact=1, **style):
        mv = wave(LATENCIES_MS[site], AMPLITUDES_MV[site]).mv * np.where(MS < 1, artefact, times)
        x, y = MS / 3 + self.delay_div, RESTS[site] + np.minimum(mv, top_mv) / 5
        self.line(np.r_[0, x[x <= 10]], np.r_[RESTS[site], y[x <= 10]], **{"lw": 1.5} | style)
        self.line([self.delay_div + LATENCIES_MS[site] / 3] * 2, RESTS[site] + np.array([-0.2, 0.2]))

    def line(self, x, y, **style):
        self.axes.plot(x, y, **{"color": "black", "lw": 1.1} | style)

    def write(self, x, y, text, **style):
        self.axes.text(x, y, text, va="center", fontsize=12, **style)

    def bar(self, x, y, mv="5 mV", ms="3 ms", size=(1, 1)):
        self.line([x, x, x + size[1]], [y + size[0], y, y], lw=1.6)
        self.write(x - 0.15, y + size[0] / 2, mv, ha="right")
        self.write(x + size[1] / 2, y - 0.3, ms, ha="center")

    @property
    def pixels(self):
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3]


@pytest.fixture
def read(tmp_path):
    def reading(picture, turns=0, **options):
        Image.fromarray(np.rot90(picture.pixels, turns)).save(tmp_path / "picture.png")
        return nervetrace.read(tmp_path / "picture.png", **options)

    return reading


def codes(study):
    return {doubt["code"] for doubt in study.doubts}


def assert_right(study, *doubts):
    (test,) = study.nerves
    assert [trace["latency_ms"] for trace in test["traces"]] == pytest.approx(LATENCIES_MS, abs=0.2)
    assert [trace["amplitude_mv"] for trace in test["traces"]] == pytest.approx(AMPLITUDES_MV, rel=0.04)
    assert codes(study) == set(doubts)


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_the_text_says_which_way_is_up(read, turns):
    assert_right(read(Picture(), turns))


@pytest.mark.parametrize("axis", [True, False], ids=["on an axis", "bare"])
def test_a_scale_bar_gives_the_division(read, axis):
    picture = Picture(grid=False, axis=axis, scales="")
    picture.bar(8, 6.6, "10 mV", "3 ms", size=(2, 1))
    assert_right(read(picture))


def test_a_second_bar_serves_the_traces_below_it(read):
    picture = Picture(grid=False, scales="", traces=False)
    picture.trace(0)
    picture.trace(1, times=2.5)
    picture.bar(9, 6.6)
    picture.bar(9, 3.3, "2 mV")
    assert_right(read(picture))


def test_a_trace_that_is_marked_as_magnified_is_read_so_and_doubted(read):
    picture = Picture(traces=False)
    picture.trace(0)
    picture.trace(1, times=2)
    picture.write(10.2, RESTS[1], "x2")
    assert_right(read(picture), "unsure-scale")


def test_a_point_before_the_number_is_kept(read):
    (test,) = read(Picture(scales=".5 mV/div   3 ms/div")).nerves
    assert test["mv_per_div"] == 0.5


def test_a_bar_of_two_divisions_is_not_taken_for_one(read):
    picture = Picture(scales="")
    picture.bar(7.5, 0.5, "5 mV", "6 ms", size=(1, 2))
    assert_right(read(picture))


def test_a_bar_outweighs_a_grid_that_lost_every_other_row(read):
    picture = Picture(grid=False, scales="")
    picture.axes.vlines(range(1, 10), 0, 8, "#b0b0b0", lw=0.7)
    picture.axes.hlines(range(2, 8, 2), 0, 10, "#b0b0b0", lw=0.7)
    picture.line([0, 10, 10, 0, 0], [0, 0, 8, 8, 0])
    picture.bar(8.5, 0.6)
    assert_right(read(picture), "lost-lines")


def test_a_sparse_grid_of_dots_gives_the_division(read):
    picture = Picture(grid=False)
    x, y = np.mgrid[1:10, 1:8].reshape(2, -1)
    seen = np.random.default_rng(0).random(len(x)) < 0.6
    picture.axes.plot(x[seen], y[seen], "k.", ms=2.5)
    assert_right(read(picture))


def test_a_typed_scale_gives_no_number_until_a_division_is_measured(read):
    study = read(Picture(grid=False, scales=""), mv_per_div=5, ms_per_div=3)
    assert [trace["amplitude_mv"] for trace in study.nerves[0]["traces"]] == [None, None]
    assert codes(study) == {"no-height", "no-width"}


def arrow(picture):
    picture.axes.annotate("look", (0.7, RESTS[0]), (1.5, 3.9), arrowprops={"width": 3, "color": "black"})


def fold(picture):
    picture.line([-1.6, 4, 11.8], [3.9, 3.95, 4.05], color="#777777", lw=2)


def streak(picture):
    picture.line([-1.6, 11.8], [0.6, 0.6], lw=1.3)


def cursor(picture):
    picture.line([6.5, 6.5], [0, 8], ls="--")


def show_through(picture):
    picture.line(10 - MS / 3, 4 + wave(5).mv / 4, color="#e2e2e2", lw=2.5, zorder=0)


@pytest.mark.parametrize("clutter", [arrow, fold, streak, cursor, show_through])
def test_clutter_is_neither_a_trace_nor_an_onset(read, clutter):
    picture = Picture()
    clutter(picture)
    assert_right(read(picture))


def test_a_dotted_trace_is_read(read):
    picture = Picture(traces=False)
    picture.trace(0)
    picture.trace(1, ls=":")
    assert_right(read(picture))


def test_a_dashed_comparison_is_left_out_and_doubted(read):
    picture = Picture()
    picture.trace(1, times=1.7, ls="--", lw=1.2)
    assert_right(read(picture), "dashed-curve")


def test_a_small_panel_on_a_large_page_is_found():
    page = np.full((2340, 1650, 3), 255, np.uint8)
    page[1900:2180, 1100:1470] = Image.fromarray(Picture().pixels).resize((370, 280), Image.LANCZOS)
    (reading,) = read_page(Page(page))
    assert (reading.panel.mapping.rows, reading.panel.mapping.columns, len(reading.rows)) == (8, 10, 2)


def test_a_saturated_peak_is_doubted(read):
    picture = Picture(traces=False)
    picture.trace(0, top_mv=5.5)
    picture.trace(1)
    assert "flat-peak" in codes(read(picture))


@pytest.mark.parametrize("colour", ["black", "white"])
def test_a_hole_in_a_peak_is_doubted(read, colour):
    picture = Picture()
    picture.axes.add_patch(Circle((2, RESTS[0] + 1.6), 0.35, fc=colour, ec="grey", zorder=9))
    assert codes(read(picture)) & {"covered-peak", "gap"}


def test_time_zero_is_at_an_artefact_that_comes_after_the_axis(read):
    assert_right(read(Picture(delay_div=1)))


@pytest.mark.parametrize(
    ("place", "text"), [((0, -0.5), "Delay 1 div"), ((0, -0.5), "Delay 3 ms"), ((0.65, -0.5), "Stim")]
)
def test_time_zero_is_where_the_text_puts_it(read, place, text):
    picture = Picture(delay_div=1, traces=False)
    picture.trace(0, artefact=0)
    picture.trace(1, artefact=0)
    picture.write(*place, text)
    assert_right(read(picture), "stated-zero")


def test_a_slip_of_the_sheet_feeder_is_doubted(tmp_path):
    Image.fromarray(np.delete(Picture().pixels, np.s_[112:130], axis=1)).save(tmp_path / "slip.png")
    assert "off-grid-edge" in codes(nervetrace.read(tmp_path / "slip.png"))


def test_a_second_axis_serves_the_second_trace(tmp_path):
    figure = Figure((8, 5))
    axes = figure.add_subplot(xlabel="Time (ms)", ylabel="Wrist (mV)", xlim=(0, 30), ylim=(-20, 10))
    axes.plot(MS, wave(3.5).mv * (MS > 1), "k")
    twin = axes.twinx()
    twin.set(ylabel="Elbow (mV)", ylim=(-3, 12), yticks=range(0, 13, 3))
    twin.plot(MS, wave(8.2, 3).mv * (MS > 1), "r")
    figure.savefig(tmp_path / "axes.png", dpi=110)
    (test,) = nervetrace.read(tmp_path / "axes.png").nerves
    assert [trace["amplitude_mv"] for trace in test["traces"]] == pytest.approx([8, 3], rel=0.04)


@pytest.mark.parametrize("seed", range(12))
def test_no_crop_turn_or_size_raises(seed):
    rng = np.random.default_rng(seed)
    picture = Picture(grid=seed % 2, axis=seed % 4)
    picture.bar(8.5, 0.6)
    whole = Image.fromarray(picture.pixels).rotate(rng.choice([0, 0, 90, rng.uniform(0, 360)]), expand=True)
    first = rng.uniform(0, 0.5, 2) * whole.size
    size = np.maximum(rng.uniform(0, 1, 2) ** 0.5 * (whole.size - first), 1)
    piece = whole.resize(
        np.maximum(size * rng.uniform(0.2, 1.6), 1).astype(int).tolist(), box=(*first, *(first + size))
    )
    for reading in read_page(Page(np.array(piece))):
        assert all(np.isfinite(row.trace.path_px).all() for row in reading.rows if row.trace)
