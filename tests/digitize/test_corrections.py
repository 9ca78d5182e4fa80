from dataclasses import replace

import cv2
import numpy as np
import pytest
from drawn_panels import MS, drawn, wave
from hypothesis import given, settings, strategies as st

from nervetrace.analysis._errors import InputError
from nervetrace.analysis._origin import Origin, Sourced
from nervetrace.digitize._ink import separate
from nervetrace.digitize._model import Erasure, Page, Scale
from nervetrace.digitize._signal import to_cmap, to_signal
from nervetrace.digitize._traces import retrace, trace_through


@pytest.fixture(scope="module")
def plain():
    sheet = drawn()
    return sheet, sheet.traces()


def pinned(sheet, traces, index, *points, **changes):
    traces = list(traces)
    traces[index] = replace(traces[index], pins_px=tuple(map(tuple, points)), **changes)
    return retrace(sheet.page, sheet.panel, traces, index)


def as_if_found(sheet, signals_mv):
    """Traces along these signals, whatever the ink, as if they had been found unaided."""
    traces = [
        trace_through(sheet.page, sheet.panel, sheet.px(0, MS, mv)[20:], follows_ink=False)
        for mv in signals_mv
    ]
    return [replace(trace, follows_ink=True, pins_px=(), origin=Origin.DETECTED) for trace in traces]


def changed_ms(sheet, old, new):
    """Times of the new path's points that the old one does not have, to the last digit."""
    had = set(map(tuple, old.path_px))
    return to_signal(sheet.panel, new, [point for point in new.path_px if tuple(point) not in had])[0]


def miss_px(trace, point):
    steps = np.linspace(trace.path_px[:-1], trace.path_px[1:], 30)
    return np.linalg.norm(steps - point, axis=-1).min()


def test_a_pin_off_the_ink_changes_only_the_stretch_around_it(plain):
    sheet, traces = plain
    pin = sheet.px(0, 22, 1.5)
    new = pinned(sheet, traces, 0, pin)
    assert miss_px(new, pin) < 0.2
    assert np.abs(changed_ms(sheet, traces[0], new) - 22).max() < 3
    assert (new.markers_px, new.baseline_px) == (traces[0].markers_px, traces[0].baseline_px)


def test_a_pin_on_the_path_changes_nothing(plain):
    sheet, traces = plain
    assert np.array_equal(pinned(sheet, traces, 0, traces[0].path_px[200]).path_px, traces[0].path_px)


def test_what_a_person_set_outlives_a_pin(plain):
    sheet, traces = plain
    settings = {"baseline_px": Sourced((140.0, 60.0), Origin.SET), "mv_scale": Scale(2, Origin.SET)}
    onset = Sourced(tuple(sheet.px(0, 3)), Origin.SET)
    new = pinned(sheet, traces, 0, sheet.px(0, 22, 1.5), markers_px={"onset": onset}, **settings)
    assert {name: getattr(new, name) for name in settings} == settings
    assert new.markers_px["onset"] == onset


def test_one_pin_undoes_a_swap_at_a_crossing():
    sheet = drawn([wave(3.5, 14), wave(8, 12)], (3.6, 4.4), markers="none")
    upper, lower = (wave(3.5, 14).mv, wave(8, 12).mv - 4)
    envelopes = np.maximum(upper, lower), np.minimum(upper, lower)
    swapped = as_if_found(sheet, envelopes)
    assert sheet.snr_db(swapped[0], 0) < 5
    assert sheet.snr_db(pinned(sheet, swapped, 0, sheet.px(0, 11)), 0) > 30


def test_one_pin_takes_over_a_neighbouring_tail():
    parted = np.interp(MS, [17, 20], [0, 0.5])
    waves = [replace(each, mv=each.mv + mv) for each, mv in ((wave(3.5), parted), (wave(4, 4), -parted))]
    sheet = drawn(waves, (4.4, 4.4), markers="none")
    swapped = as_if_found(sheet, (waves[0].mv - 2 * parted, waves[1].mv + 2 * parted))
    cmap = to_cmap(sheet.panel, pinned(sheet, swapped, 0, sheet.px(0, 24)))
    assert np.interp([21, 24, 28], cmap.time_ms, cmap.mv) == pytest.approx(0.5, abs=0.15)


def test_a_pin_in_a_tear_refuses_the_writing_beside_it():
    sheet = drawn([wave(8)], (4.4,), markers="none")
    (top, left), (bottom, right) = np.round([sheet.px(0, 21, 3), sheet.px(0, 27, -3)]).astype(int).tolist()
    cv2.rectangle(sheet.page.pixels, (left, top), (right, bottom), (255,) * 3, -1)
    writing = np.round([sheet.px(0, ms, 1.2) for ms in (21.5, 26.5)])[:, ::-1].astype(int).tolist()
    cv2.line(sheet.page.pixels, *writing, (0,) * 3, 2, cv2.LINE_AA)
    traces = sheet.traces()
    before, after = (
        to_cmap(sheet.panel, each) for each in (traces[0], pinned(sheet, traces, 0, sheet.px(0, 24)))
    )
    assert before.mv[before.time_ms > 21].max() > 1
    assert np.abs(after.mv[after.time_ms > 21]).max() < 0.15


@pytest.mark.parametrize("miss_px", [-5, 5])
def test_a_click_that_just_misses_keeps_the_ink_beside_it(miss_px):
    sheet = drawn([wave(8, 8, 4)], (4.4,), markers="crosses")
    traces = sheet.traces()
    for ms in (9, 10, 11, 13, 14.4):
        click = sheet.px(0, ms) + np.array([miss_px, 0])
        assert sheet.snr_db(pinned(sheet, traces, 0, click), 0) > 25
        assert sheet.snr_db(trace_through(sheet.page, sheet.panel, [click]), 0) > 25


def test_erased_ink_is_ignored():
    sheet = drawn(
        [replace(wave(3.5), mv=wave(3.5).mv + wave(20, 3, 2).mv * (MS < 22) * (MS > 1)), wave(8.2, 6)]
    )
    traces = sheet.traces()
    panel = replace(
        sheet.panel, erasures=(Erasure(tuple(map(tuple, sheet.px(0, np.arange(20, 22.1, 0.2)))), 8),)
    )
    new = retrace(sheet.page, panel, traces, 0)
    cmap = to_cmap(panel, new)
    assert np.abs(cmap.mv[cmap.time_ms > 18]).max() < 0.15
    assert np.abs(changed_ms(sheet, traces[0], new) - 21).max() < 2.5
    assert new.bridged[np.abs(to_signal(panel, new, new.path_px)[0] - 21) < 0.8].all()
    assert np.array_equal(retrace(sheet.page, panel, traces, 1).path_px, traces[1].path_px)


def test_erasing_a_marker_removes_it(plain):
    sheet, traces = plain
    panel = replace(sheet.panel, erasures=(Erasure((tuple(sheet.px(1, 8.2)),), 9),))
    assert set(retrace(sheet.page, panel, traces, 1).markers_px) == {"peak", "trough"}


@pytest.mark.parametrize("clicked_ms", [[9.5], [8.2, 10.7, 16, 22]])
def test_the_path_between_clicks_follows_the_ink(clicked_ms):
    sheet = drawn([wave(3.5, 14), wave(8.2, 12)], (3.6, 4.4))
    assert sheet.snr_db(trace_through(sheet.page, sheet.panel, sheet.px(1, np.array(clicked_ms))), 1) > 30


def test_straight_lines_join_clicks_in_any_order_whatever_the_ink(plain):
    sheet, _ = plain
    ms, mv = np.array([9.0, 0, 6, 3]), np.array([0.0, 0, 7, 0])
    cmap = to_cmap(
        sheet.panel, trace_through(sheet.page, sheet.panel, sheet.px(1, ms, mv), follows_ink=False)
    )
    assert cmap.mv == pytest.approx(np.interp(cmap.time_ms, [3, 6, 9], [0, 7, 0]), abs=0.01)


def test_clicks_across_ruined_ink_are_still_joined():
    sheet = drawn(markers="none")
    (top, left), (bottom, right) = np.round([sheet.px(0, 3, 10), sheet.px(0, 10, -4)]).astype(int).tolist()
    cv2.rectangle(sheet.page.pixels, (left, top), (right, bottom), (255,) * 3, -1)
    assert sheet.snr_db(trace_through(sheet.page, sheet.panel, sheet.px(0, np.arange(3.5, 10, 0.8))), 0) > 25


@pytest.mark.parametrize("points", [[], [(100, 100)], [(100, 100), (np.nan, 200)]])
def test_too_few_clicks_are_refused(plain, points):
    sheet, _ = plain
    with pytest.raises(InputError, match="lick"):
        trace_through(Page(np.full_like(sheet.page.pixels, 255)), sheet.panel, points, follows_ink=False)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(0, 20), st.floats(-20, 11), min_size=1, max_size=4))
def test_a_trace_passes_through_any_pins_from_left_to_right(plain, mv_by_step):
    sheet, traces = plain
    pins = [sheet.px(0, 1.5 * step, mv) for step, mv in mv_by_step.items()]
    new = pinned(sheet, traces, 0, *pins)
    assert max(miss_px(new, pin) for pin in pins) < 0.6
    assert np.diff(to_signal(sheet.panel, new, new.path_px)[0]).min() > 0


def test_a_pin_leads_along_ink_that_the_network_missed(plain, monkeypatch):
    def blind(pixels):
        kinds = separate(pixels)
        lower = np.arange(len(pixels))[:, None] > 0.5 * len(pixels)
        return replace(kinds, trace=kinds.trace * ~lower)

    monkeypatch.setattr("nervetrace.digitize._traces.tracing.separate", blind)
    sheet = plain[0]
    trace = trace_through(Page(sheet.page.pixels), sheet.panel, [sheet.px(1, 9.5)])
    assert sheet.snr_db(trace, 1) > 20
