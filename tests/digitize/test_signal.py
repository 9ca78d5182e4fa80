from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from nervetrace.analysis._errors import InputError
from nervetrace.analysis._origin import Origin, Sourced
from nervetrace.digitize._mapping import Mapping
from nervetrace.digitize._model import Panel, Scale, Trace
from nervetrace.digitize._signal import to_cmap, to_px, to_signal

# 50 px a division down and 40 across, from the pixel (10, 20)
PANEL = Panel(
    0,
    Mapping(((10, 20), (10, 420), (410, 420), (410, 20)), 8, 10),
    mv_scale=Scale(5, Origin.READ),
    ms_scale=Scale(2, Origin.READ),
)


def triangle(last_column=420, last_row=210, clipped=(False,) * 5):
    """10 mV high at 6 ms."""
    path = np.array([(210, 20), (210, 100), (110, 140), (210, 180), (last_row, last_column)], float)
    onset = {"onset": Sourced((210.0, 100.0), Origin.READ)}
    baseline = Sourced((210.0, 20.0), Origin.DETECTED)
    return Trace(
        path, np.ones(5), np.array(clipped), np.zeros(5, bool), baseline, onset, uncertainty_div=0.01
    )


def test_a_trace_becomes_millivolts_at_the_resolution_of_the_picture():
    cmap = to_cmap(PANEL, triangle())
    assert cmap.rate_hz == pytest.approx(20_000)
    assert cmap.time_ms[[0, -1]] == pytest.approx([0, 20])
    assert cmap.mv == pytest.approx(np.interp(cmap.time_ms, [4, 6, 8], [0, 10, 0]), abs=1e-9)
    assert cmap.markers.onset_ms == pytest.approx(4)
    assert cmap.uncertainty_mv == pytest.approx(0.05)


def test_time_zero_and_a_scale_of_its_own_apply():
    panel = replace(PANEL, time_zero_px=Sourced((300.0, 60.0), Origin.SET))
    cmap = to_cmap(panel, replace(triangle(), mv_scale=Scale(1, Origin.SET)))
    assert (cmap.mv.max(), cmap.time_ms[cmap.mv.argmax()], cmap.time_ms[-1]) == pytest.approx((2, 4, 18))


def test_the_sweep_is_at_the_baseline_after_a_trace_has_ended():
    cmap = to_cmap(PANEL, triangle(last_column=300, last_row=215))
    assert np.interp([14, 15, 20], cmap.time_ms, cmap.mv) == pytest.approx([-0.5, 0, 0])


def test_a_clipped_stimulus_artefact_is_no_clipped_response():
    assert not to_cmap(PANEL, triangle(clipped=np.arange(5) == 0)).clipped
    assert to_cmap(PANEL, triangle(clipped=np.arange(5) == 2)).clipped


def test_a_missing_scale_is_asked_for():
    with pytest.raises(InputError, match=r"ms/div is not known\. Pass --ms-per-div"):
        to_cmap(replace(PANEL, ms_scale=None), triangle())


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(0, 20), st.floats(-20, 20))
def test_pixels_map_both_ways_in_perspective(ms, mv):
    panel = replace(PANEL, mapping=Mapping(((10, 40), (30, 400), (420, 430), (400, 10)), 8, 10))
    assert to_signal(panel, triangle(), to_px(panel, triangle(), ms, mv)) == pytest.approx((ms, mv), abs=1e-6)
