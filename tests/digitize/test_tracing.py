from dataclasses import replace

import cv2
import numpy as np
import pytest
from drawn_panels import MS, drawn, wave

from nervetrace.analysis._cmap import Markers
from nervetrace.analysis._measure import measure
from nervetrace.digitize._mapping import Mapping, as_box
from nervetrace.digitize._model import Page
from nervetrace.digitize._printout import Wear
from nervetrace.digitize._signal import to_cmap, to_signal
from nervetrace.digitize._traces import find_traces

DARK = {"paper": "black", "ink": "white", "grid_ink": "gray", "trace_inks": ("yellow", "#4060ff")}


def assert_read(picture, least_db=30, allowed=()):
    traces = picture.traces()
    assert len(traces) == len(picture.printout.plots[0].cmaps)
    assert min(picture.snr_db(trace, site) for site, trace in enumerate(traces)) > least_db
    assert {doubt.code for trace in traces for doubt in trace.doubts} <= set(allowed)
    return traces


def doubts(traces):
    return " ".join(doubt.message for trace in traces for doubt in trace.doubts)


def stroke(picture, points_px, colour=(20, 20, 20), width=2):
    points = np.round(16 * np.asarray(points_px)[:, ::-1]).astype(np.int32)
    cv2.polylines(picture.page.pixels, [points], False, colour, width, cv2.LINE_AA, 4)


@pytest.mark.parametrize(
    "options",
    [
        {"grid": "dots"},
        {"grid": "lines", "baselines": (3, 6)},
        {"grid": "dashes", "wear": Wear(tilt_deg=2, blur_px=0.5, noise=0.08, fax=True)},
        {"grid": "lines", "wear": Wear(tilt_deg=-6, perspective=0.15, shadow=0.5, blur_px=1, noise=0.02)},
        {"grid": "crossings", **DARK},
        {"grid": "none", "wear": Wear(fading=0.7, yellowing=0.2, noise=0.01)},
        {"division_px": (28, 30), "stroke_px": 1, "font_px": 8},
        {"division_px": (150, 180), "stroke_px": 8, "font_px": 40},
    ],
    ids=["dots", "along rules", "fax", "photo", "dark", "faded figure", "small", "large"],
)
def test_signals_are_recovered(options):
    assert_read(drawn(**options))


def test_traces_keep_their_identity_where_they_cross():
    assert_read(
        drawn([wave(3.5, 14), wave(7, 12), wave(9.5, 10)], (3.4, 4.0, 4.6)), allowed=["merged-flanks"]
    )


def test_a_peak_that_touches_the_trough_above_is_no_crossing():
    upper, lower = wave(3, 12, 3), wave(6.3, 10, 3)
    assert_read(
        drawn([upper, lower], (3, 3 + (10 - upper.mv.min()) / 5), markers="none"),
        25,
        ["hidden-peak"],
    )


def test_superimposed_traces_come_in_order_of_latency():
    picture = drawn([wave(3.5, 14), wave(8.5, 11)], (4.4, 4.4), markers="none")
    assert [picture.snr_db(trace, site) > 25 for site, trace in enumerate(picture.traces())] == [True, True]


@pytest.mark.parametrize("tails_mv", [(4, 1), (0, 4)])
def test_a_shared_baseline_gives_no_dip_before_the_response(tails_mv):
    waves = zip((wave(2.6, 16, 2.5), wave(8.5, 11)), tails_mv, strict=True)
    tailed = [replace(each, mv=each.mv + mv * np.exp(-MS / 0.7)) for each, mv in waves]
    picture = drawn(tailed, (4.4, 4.4), markers="none", stroke_px=2)
    cmap = to_cmap(picture.panel, picture.traces()[0])
    assert cmap.mv[cmap.time_ms < 3].min() > -0.15


def test_six_traces_are_read():
    assert_read(drawn([wave(3 + 1.5 * n, 4.5) for n in range(6)], 1.3 + 1.15 * np.arange(6)))


def test_a_jagged_trace_is_followed():
    ripple = 0.35 * np.sin(2 * np.pi * MS / 0.8)
    assert_read(drawn([replace(wave(5), mv=wave(5).mv + ripple)], (4.4,), markers="none", stroke_px=1.3), 22)


def test_a_label_across_a_trace_stays_out_of_the_signal():
    picture = drawn()
    for site, ms in ((0, 18), (1, 2), (1, 11)):
        row, column = np.round(picture.px(site, ms)).astype(int).tolist()
        cv2.putText(
            picture.page.pixels, "42 mA", (column, row + 5), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (20, 20, 20)
        )
    traces = assert_read(picture, 28)
    assert to_cmap(picture.panel, traces[1]).markers.onset_ms == pytest.approx(8.2, abs=0.1)


def test_a_grid_that_is_out_of_register_adds_no_trace():
    picture = drawn(grid="lines")
    corners = picture.printout.corners_px(0) + np.array([(1, 0), (-1, 0), (1, 0), (-1, 0)])
    assert (
        len(find_traces(picture.page, replace(picture.panel, mapping=Mapping(as_box(corners), 8, 10)))) == 2
    )


def test_heavier_rules_are_no_traces():
    picture = drawn(grid="lines", grid_ink="#b0b0b0")
    for line in ([(4, 0), (4, 10)], [(0, 5), (8, 5)]):
        stroke(picture, picture.printout.to_px(0, line), width=1)
    assert len(picture.traces()) == 2


def test_traces_may_end_at_different_times():
    short = replace(wave(3.5), mv=wave(3.5).mv[MS < 18])
    picture = drawn([short, wave(8.2, 6)], grid="none")
    traces = assert_read(picture)
    assert to_signal(picture.panel, traces[0], traces[0].path_px[-1])[0] == pytest.approx(18, abs=0.6)


def test_an_absent_response_is_a_flat_trace():
    picture = drawn([wave(3.5), wave(8, 0)], (2.4, 6), Wear(tilt_deg=1, blur_px=0.7, noise=0.03))
    traces = picture.traces()
    assert [measure(to_cmap(picture.panel, trace)).absent for trace in traces] == [False, True]
    assert not doubts(traces)


@pytest.mark.parametrize("grid", ["dots", "lines"])
def test_an_empty_grid_has_no_trace(grid):
    assert drawn([], (), Wear(tilt_deg=3, blur_px=0.6, noise=0.03), grid=grid).traces() == []


@pytest.mark.parametrize("fill", [0, 255])
def test_a_blank_picture_has_no_trace(fill):
    picture = drawn()
    assert find_traces(Page(np.full_like(picture.page.pixels, fill)), picture.panel) == []


@pytest.mark.parametrize("markers", ["ticks", "crosses", "triangles", "arrows"])
def test_printed_markers_are_named_by_their_place_and_kept_out_of_the_signal(markers):
    early = replace(wave(8.2, 6), markers=Markers(onset_ms=6.8, peak_ms=wave(8.2).markers.peak_ms))
    picture = drawn([wave(3.5), early], markers=markers)
    for trace, true in zip(assert_read(picture, 35), picture.printout.plots[0].cmaps, strict=True):
        assert vars(to_cmap(picture.panel, trace).markers) == pytest.approx(vars(true.markers), abs=0.1)


def test_a_marker_at_the_first_baseline_crossing_is_not_the_end():
    crossing_ms = MS[(wave(3.5).mv < 0) & (MS > 4)][0]
    picture = drawn([replace(wave(3.5), markers=Markers(onset_ms=3.5, end_ms=crossing_ms))], (3.4,))
    assert {"onset"} <= set(picture.traces()[0].markers_px) <= {"onset", "crossing"}


@pytest.mark.parametrize("grid", ["dots", "dashes"])
def test_a_grid_is_not_taken_for_markers(grid):
    picture = drawn(markers="none", grid=grid, wear=Wear(tilt_deg=2, blur_px=0.5, noise=0.08, fax=True))
    assert [trace.markers_px for trace in picture.traces()] == [{}, {}]


def test_the_tail_of_the_artefact_adds_nothing_to_the_amplitude():
    tailed = replace(wave(6, 3), mv=wave(6, 3).mv + 3 * np.exp(-MS / 0.8))
    picture = drawn([tailed], (4.4,))
    assert measure(to_cmap(picture.panel, picture.traces()[0])).amplitude_mv == pytest.approx(3, abs=0.1)


def test_a_sloping_baseline_is_taken_at_the_onset():
    picture = drawn([replace(wave(6), mv=wave(6).mv - np.minimum(MS, 6) / 4)], (3.4,))
    assert picture.panel.mapping.to_div(picture.traces()[0].baseline_px.value)[0] == pytest.approx(
        3.7, abs=0.02
    )


def test_the_baseline_is_not_a_ledge_on_the_tail_of_the_artefact():
    ledge = np.interp(MS, [1.4, 2], [1.5, 0])
    picture = drawn([replace(wave(9, 4), mv=wave(9, 4).mv * (MS > 1) + ledge)], (4.4,), markers="none")
    assert picture.panel.mapping.to_div(picture.traces()[0].baseline_px.value)[0] == pytest.approx(
        4.4, abs=0.01
    )


def test_a_clipped_peak_is_marked_and_doubted():
    picture = drawn([wave(3.5, 16), wave(8.2, 6)])
    traces = picture.traces()
    ms = to_signal(picture.panel, traces[0], traces[0].path_px[traces[0].clipped])[0]
    assert ms[[0, -1]] == pytest.approx(MS[wave(3.5, 16).mv > 12][[0, -1]], abs=0.2)
    assert [to_cmap(picture.panel, trace).clipped for trace in traces] == [True, False]
    assert "cut off" in doubts(traces[:1])


@pytest.mark.parametrize(("ms", "doubted"), [(22, False), (6, True)])
def test_a_gap_is_bridged_and_doubted_only_where_it_could_hide_something(ms, doubted):
    picture = drawn(markers="none")
    cv2.circle(
        picture.page.pixels, np.round(picture.px(0, ms)[::-1]).astype(int).tolist(), 12, (255,) * 3, -1
    )
    trace = picture.traces()[0]
    times = to_signal(picture.panel, trace, trace.path_px)[0]
    assert times[trace.bridged & (times > 2)].mean() == pytest.approx(ms, abs=0.2)
    assert np.interp(ms, times, trace.confidence) < 0.2 < 0.9 < np.interp(ms + 3, times, trace.confidence)
    assert picture.snr_db(trace, 0) > 25
    assert ("gap" in doubts([trace])) == doubted


def test_traces_that_run_together_and_part_again_are_doubted():
    first, second = wave(3, 8, 3), wave(20, 8, 3)
    picture = drawn([replace(first, mv=first.mv + wave(22, 4, 2).mv), second], (4.4, 4.4), markers="none")
    assert "which is which" in doubts(picture.traces())


def test_a_stroke_that_no_trace_explains_is_doubted():
    picture = drawn()
    ms = np.linspace(18, 24, 60)
    stroke(picture, picture.px(1, ms, 3 + 6 * np.sin(np.pi * (ms - 18) / 6)))
    assert picture.read()[1] & {"stray-stroke", "late-start"}


def test_every_sweep_of_a_raster_is_followed():
    assert len(drawn([wave(3.5, 5)] * 10, 1.5 + 0.55 * np.arange(10), markers="none").traces()) == 10


def test_a_sweep_that_stops_during_the_response_is_doubted():
    assert "ends far from its baseline" in doubts(drawn([wave(3.5), wave(27, 8)]).traces()[1:])


@pytest.mark.parametrize("delay_ms", [0.8, 2, 4])
def test_a_stimulus_inside_the_sweep_is_time_zero(delay_ms):
    spike = 5 * np.exp(-np.abs(MS - delay_ms) / 0.1) * (delay_ms <= MS)
    late = [replace(it, mv=it.mv * (MS > 1) + spike) for it in (wave(3.5 + delay_ms), wave(8 + delay_ms))]
    panel, doubted = drawn(late).read()
    assert 3 * panel.mapping.to_div(panel.time_zero_px.value)[1] == pytest.approx(delay_ms, abs=0.15)
    assert not doubted


def test_a_dashed_line_before_the_responses_is_doubted():
    picture = drawn([replace(it, mv=it.mv * (MS > 1)) for it in (wave(6), wave(10))])
    (top, column), (bottom, _) = np.int_(picture.printout.to_px(0, [(0, 1), (8, 1)]))
    rows = np.arange(top, bottom)
    picture.page.pixels[rows[rows % 11 < 7], column - 1 : column + 1] = 0
    assert "early-line" in picture.read()[1]
