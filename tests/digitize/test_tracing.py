from dataclasses import replace

import cv2
import numpy as np
import pytest
from drawn_panels import MS, drawn, wave

from nervetrace.analysis._cmap import Cmap, Markers
from nervetrace.analysis._measure import measure
from nervetrace.digitize._mapping import Mapping, as_box
from nervetrace.digitize._model import Page
from nervetrace.digitize._printout import Wear
from nervetrace.digitize._signal import to_cmap, to_signal
from nervetrace.digitize._traces import find_traces

DARK = {"paper": "black", "ink": "white", "grid_ink": "gray", "trace_inks": ("yellow", "#4060ff")}


def assert_read(sheet, least_db=30, doubt=""):
    traces = sheet.traces()
    assert len(traces) == len(sheet.printout.plots[0].cmaps)
    assert min(sheet.snr_db(trace, site) for site, trace in enumerate(traces)) > least_db
    assert doubts(traces).partition(" 2.6 divisions")[0] == doubt
    return traces


def doubts(traces):
    return " ".join(doubt.message for trace in traces for doubt in trace.doubts)


def stroke(sheet, points_px, colour=(20, 20, 20), width=2):
    points = np.round(16 * np.asarray(points_px)[:, ::-1]).astype(np.int32)
    cv2.polylines(sheet.page.pixels, [points], False, colour, width, cv2.LINE_AA, 4)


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
        drawn([wave(3.5, 14), wave(7, 12), wave(9.5, 10)], (3.4, 4.0, 4.6)), doubt="Two steep flanks merge"
    )


def test_a_peak_that_touches_the_trough_above_is_no_crossing():
    upper, lower = wave(3, 12, 3), wave(6.3, 10, 3)
    assert_read(
        drawn([upper, lower], (3, 3 + (10 - upper.mv.min()) / 5), markers="none"),
        25,
        "A peak lies on another trace",
    )


def test_superimposed_traces_come_in_order_of_latency():
    sheet = drawn([wave(3.5, 14), wave(8.5, 11)], (4.4, 4.4), markers="none")
    assert [sheet.snr_db(trace, site) > 25 for site, trace in enumerate(sheet.traces())] == [True, True]


@pytest.mark.parametrize("tails_mv", [(4, 1), (0, 4)])
def test_a_shared_baseline_gives_no_dip_before_the_response(tails_mv):
    waves = zip((wave(2.6, 16, 2.5), wave(8.5, 11)), tails_mv, strict=True)
    tailed = [replace(each, mv=each.mv + mv * np.exp(-MS / 0.7)) for each, mv in waves]
    sheet = drawn(tailed, (4.4, 4.4), markers="none", stroke_px=2)
    cmap = to_cmap(sheet.panel, sheet.traces()[0])
    assert cmap.mv[cmap.time_ms < 3].min() > -0.15


def test_six_traces_are_read():
    assert_read(drawn([wave(3 + 1.5 * n, 4.5) for n in range(6)], 1.3 + 1.15 * np.arange(6)))


def test_a_jagged_trace_is_followed():
    ripple = 0.35 * np.sin(2 * np.pi * MS / 0.8)
    assert_read(drawn([replace(wave(5), mv=wave(5).mv + ripple)], (4.4,), markers="none", stroke_px=1.3), 22)


def test_a_label_across_a_trace_stays_out_of_the_signal():
    sheet = drawn()
    for site, ms in ((0, 18), (1, 2), (1, 11)):
        row, column = np.round(sheet.px(site, ms)).astype(int).tolist()
        cv2.putText(
            sheet.page.pixels, "42 mA", (column, row + 5), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (20, 20, 20)
        )
    traces = assert_read(sheet, 28)
    assert to_cmap(sheet.panel, traces[1]).markers.onset_ms == pytest.approx(8.2, abs=0.1)


def test_a_grid_that_is_out_of_register_adds_no_trace():
    sheet = drawn(grid="lines")
    corners = sheet.printout.corners_px(0) + np.array([(1, 0), (-1, 0), (1, 0), (-1, 0)])
    assert len(find_traces(sheet.page, replace(sheet.panel, mapping=Mapping(as_box(corners), 8, 10)))) == 2


def test_heavier_rules_are_no_traces():
    sheet = drawn(grid="lines", grid_ink="#b0b0b0")
    for line in ([(4, 0), (4, 10)], [(0, 5), (8, 5)]):
        stroke(sheet, sheet.printout.to_px(0, line), width=1)
    assert len(sheet.traces()) == 2


def test_traces_may_end_at_different_times():
    short = replace(wave(3.5), mv=wave(3.5).mv[MS < 18])
    sheet = drawn([short, wave(8.2, 6)], grid="none")
    traces = assert_read(sheet)
    assert to_signal(sheet.panel, traces[0], traces[0].path_px[-1])[0] == pytest.approx(18, abs=0.6)


def test_an_absent_response_is_a_flat_trace():
    sheet = drawn([wave(3.5), wave(8, 0)], (2.4, 6), Wear(tilt_deg=1, blur_px=0.7, noise=0.03))
    traces = sheet.traces()
    assert [measure(to_cmap(sheet.panel, trace)).absent for trace in traces] == [False, True]
    assert not doubts(traces)


@pytest.mark.parametrize("grid", ["dots", "lines"])
def test_an_empty_grid_has_no_trace(grid):
    assert drawn([], (), Wear(tilt_deg=3, blur_px=0.6, noise=0.03), grid=grid).traces() == []


@pytest.mark.parametrize("fill", [0, 255])
def test_a_blank_picture_has_no_trace(fill):
    sheet = drawn()
    assert find_traces(Page(np.full_like(sheet.page.pixels, fill)), sheet.panel) == []


@pytest.mark.parametrize("markers", ["ticks", "crosses", "triangles", "arrows"])
def test_printed_markers_are_named_by_their_place_and_kept_out_of_the_signal(markers):
    early = replace(wave(8.2, 6), markers=Markers(onset_ms=6.8, peak_ms=wave(8.2).markers.peak_ms))
    sheet = drawn([wave(3.5), early], markers=markers)
    for trace, true in zip(assert_read(sheet, 35), sheet.printout.plots[0].cmaps, strict=True):
        assert vars(to_cmap(sheet.panel, trace).markers) == pytest.approx(vars(true.markers), abs=0.08)


def test_a_marker_at_the_first_baseline_crossing_is_not_the_end():
    crossing_ms = MS[(wave(3.5).mv < 0) & (MS > 4)][0]
    sheet = drawn([replace(wave(3.5), markers=Markers(onset_ms=3.5, end_ms=crossing_ms))], (3.4,))
    assert set(sheet.traces()[0].markers_px) == {"onset"}


@pytest.mark.parametrize("grid", ["dots", "dashes"])
def test_a_grid_is_not_taken_for_markers(grid):
    sheet = drawn(markers="none", grid=grid, wear=Wear(tilt_deg=2, blur_px=0.5, noise=0.08, fax=True))
    assert [trace.markers_px for trace in sheet.traces()] == [{}, {}]


def test_the_baseline_is_not_the_tail_of_the_artefact():
    tailed = replace(wave(6, 3), mv=wave(6, 3).mv + 3 * np.exp(-MS / 0.8))
    sheet = drawn([tailed], (4.4,))
    assert sheet.panel.mapping.to_div(sheet.traces()[0].baseline_px.value)[0] == pytest.approx(4.4, abs=0.01)


def test_the_baseline_is_not_a_ledge_on_the_tail_of_the_artefact():
    ledge = np.interp(MS, [1.4, 2], [1.5, 0])
    sheet = drawn([replace(wave(9, 4), mv=wave(9, 4).mv * (MS > 1) + ledge)], (4.4,), markers="none")
    assert sheet.panel.mapping.to_div(sheet.traces()[0].baseline_px.value)[0] == pytest.approx(4.4, abs=0.01)


def test_a_clipped_peak_is_marked_and_doubted():
    sheet = drawn([wave(3.5, 16), wave(8.2, 6)])
    traces = sheet.traces()
    ms = to_signal(sheet.panel, traces[0], traces[0].path_px[traces[0].clipped])[0]
    assert ms[[0, -1]] == pytest.approx(MS[wave(3.5, 16).mv > 12][[0, -1]], abs=0.2)
    assert [to_cmap(sheet.panel, trace).clipped for trace in traces] == [True, False]
    assert "cut off" in doubts(traces[:1])


@pytest.mark.parametrize(("ms", "doubted"), [(22, False), (6, True)])
def test_a_gap_is_bridged_and_doubted_only_where_it_could_hide_something(ms, doubted):
    sheet = drawn(markers="none")
    cv2.circle(sheet.page.pixels, np.round(sheet.px(0, ms)[::-1]).astype(int).tolist(), 12, (255,) * 3, -1)
    trace = sheet.traces()[0]
    times = to_signal(sheet.panel, trace, trace.path_px)[0]
    assert times[trace.bridged & (times > 2)].mean() == pytest.approx(ms, abs=0.2)
    assert np.interp(ms, times, trace.confidence) < 0.2 < 0.9 < np.interp(ms + 3, times, trace.confidence)
    assert sheet.snr_db(trace, 0) > 25
    assert ("gap" in doubts([trace])) == doubted


def test_traces_that_run_together_and_part_again_are_doubted():
    first, second = wave(3, 8, 3), wave(20, 8, 3)
    sheet = drawn([replace(first, mv=first.mv + wave(22, 4, 2).mv), second], (4.4, 4.4), markers="none")
    assert "which is which" in doubts(sheet.traces())


def test_a_dashed_curve_is_left_out_and_doubted():
    sheet = drawn(markers="none")
    for start in np.arange(0, 29.5, 0.6):
        ms = np.linspace(start, start + 0.3, 5)
        stroke(sheet, sheet.px(1, ms, 2 + np.interp(ms, MS, wave(6, 5, 8).mv * (MS > 1))), width=1)
    traces = sheet.traces()
    assert len(traces) == 2
    assert "dashed" in doubts(traces)


def test_a_stroke_that_no_trace_explains_is_doubted():
    sheet = drawn()
    ms = np.linspace(18, 24, 60)
    stroke(sheet, sheet.px(1, ms, 3 + 6 * np.sin(np.pi * (ms - 18) / 6)))
    assert "belongs to no trace" in doubts(sheet.traces())


def test_a_raster_is_no_motor_study():
    traces = drawn([wave(3.5, 5)] * 10, 1.5 + 0.55 * np.arange(10), markers="none").traces()
    assert [doubt.code for doubt in traces[0].doubts] == ["dashed-curve"]
    assert "F-wave" in doubts(traces)


def test_split_gain_is_doubted():
    sheet = drawn([Cmap(wave(3.5).mv + wave(22, 4, 2).mv * (MS > 1), 20_000)], (4.4,))
    stroke(sheet, sheet.printout.to_px(0, [(0, 6), (8, 6)]), width=1)
    assert "split gain" in doubts(sheet.traces())


def test_a_delay_before_the_stimulus_is_doubted():
    delayed = [Cmap(np.r_[np.zeros(60), cmap.mv], 20_000) for cmap in (wave(3.5), wave(8.2, 6))]
    assert "move time zero" in doubts(drawn(delayed).traces())


def test_a_sweep_that_stops_during_the_response_is_doubted():
    assert "ends far from its baseline" in doubts(drawn([wave(3.5), wave(27, 8)]).traces()[1:])


@pytest.mark.parametrize("delay_ms", [0.8, 2, 4])
def test_a_stimulus_inside_the_sweep_is_doubted(delay_ms):
    spike = 5 * np.exp(-np.abs(MS - delay_ms) / 0.08)
    late = [replace(it, mv=it.mv * (MS > 1) + spike) for it in (wave(3.5 + delay_ms), wave(8 + delay_ms))]
    said = doubts(drawn(late).traces()).partition("has a spike ")[2]
    assert float(said.split()[0]) == pytest.approx(delay_ms / 3, abs=0.1)


def test_a_dashed_line_before_the_responses_is_doubted():
    sheet = drawn([wave(6), wave(10)])
    (top, column), (bottom, _) = np.int_(sheet.printout.to_px(0, [(0, 1), (8, 1)]))
    rows = np.arange(top, bottom)
    sheet.page.pixels[rows[rows % 11 < 7], column - 1 : column + 1] = 0
    assert "not the stimulus" in doubts(sheet.traces())
