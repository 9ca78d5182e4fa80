from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from nervetrace.analysis._cmap import Cmap, Markers
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._measure import compare, measure
from nervetrace.analysis._resample import at_standard_rate
from nervetrace.analysis._simulate import Recorder, simulate_nerve


def half_sines(phases, onset_ms=4.0, rate_hz=20_000, end_ms=40):
    """One half sine for each (height, duration), whose area is 2 / pi times their product."""
    time_ms = np.arange(0, end_ms, 1000 / rate_hz)
    mv = np.zeros(time_ms.size)
    for height, duration in phases:
        along = (time_ms - onset_ms) / duration
        mv += height * np.sin(np.pi * along) * ((along > 0) & (along < 1))
        onset_ms += duration
    return Cmap(mv, rate_hz)


def test_a_biphasic_wave_gives_its_known_measurements():
    found = measure(half_sines([(8, 5), (-4, 8)]))
    assert found.latency_ms == pytest.approx(4.02, abs=0.1)
    assert found.peak_latency_ms == pytest.approx(6.5, abs=0.05)
    assert found.markers.trough_ms == pytest.approx(13, abs=0.05)
    assert found.amplitude_mv == pytest.approx(8, rel=0.002)
    assert found.peak_to_peak_mv == pytest.approx(12, rel=0.002)
    assert found.negative_area_mv_ms == pytest.approx(2 / np.pi * 40, rel=0.005)
    assert found.area_mv_ms == pytest.approx(2 / np.pi * 72, rel=0.005)
    assert found.negative_duration_ms == pytest.approx(5, abs=0.1)
    assert found.duration_ms == pytest.approx(13, abs=0.35)
    assert (found.phases, found.starts_downward, found.cut_off) == (2, False, False)


def test_every_upward_phase_counts_for_area_and_duration():
    found = measure(half_sines([(-1, 2), (4, 4), (-3, 3), (2, 4), (-2, 5)]))
    assert (found.phases, found.starts_downward) == (5, True)
    assert found.negative_area_mv_ms == pytest.approx(2 / np.pi * 24, rel=0.01)
    assert found.negative_duration_ms == pytest.approx(13, abs=0.15)


def test_given_markers_and_baseline_are_respected():
    markers = Markers(onset_ms=4.4, peak_ms=4 + 5 / 6, crossing_ms=8.0, trough_ms=12.0, end_ms=13.0)
    found = measure(replace(half_sines([(8, 5), (-4, 8)]), markers=markers, baseline_mv=-1.0))
    assert found.markers == markers
    assert found.amplitude_mv == pytest.approx(8 * np.sin(np.pi / 6) + 1, rel=0.002)


def test_an_end_marker_at_the_first_crossing_does_not_shrink_the_area():
    wave = half_sines([(8, 5), (-4, 8)])
    marked = measure(replace(wave, markers=Markers(end_ms=9.0)))
    assert marked.area_mv_ms == pytest.approx(measure(wave).area_mv_ms, rel=0.005)


@given(st.integers(0, 999), st.sampled_from([2048, 5000, 20_000]), st.sampled_from([0, -5]))
def test_amplitude_is_within_two_percent_despite_artefact_and_offset(seed, rate_hz, start_ms):
    recorder = Recorder(rate_hz=rate_hz, start_ms=start_ms, end_ms=25, noise_mv=0.01, artefact_mv=15)
    cmap = simulate_nerve(sites=1, units=20, amplitude_mv=8, recorder=recorder, rng=seed).cmaps[0]
    assert measure(replace(cmap, mv=cmap.mv + 3)).amplitude_mv == pytest.approx(8, rel=0.02)


@pytest.mark.parametrize("noise_mv", [0, 0.02])
def test_a_trace_with_no_response_has_amplitude_zero_and_no_latency(noise_mv):
    found = measure(Cmap(1 + noise_mv * np.random.default_rng(0).normal(size=500), 10_000))
    assert (found.absent, found.amplitude_mv, found.latency_ms) == (True, 0, None)


def test_a_sweep_that_ends_inside_the_response_is_cut_off():
    assert measure(half_sines([(8, 5), (-4, 8)], end_ms=14)).cut_off


SHIFTS = {
    "ramp": lambda ms: ms / 50,
    "settling": lambda ms: 1 - np.exp(-ms / 15),
    "late": lambda ms: np.clip(ms - 20, 0, 30) / 30,
    "tail": lambda ms: np.exp(-ms / 5),
}


@pytest.mark.parametrize("shift", SHIFTS)
@pytest.mark.parametrize("share", [-0.25, 0.25])
@pytest.mark.parametrize("known", [False, True], ids=["signal", "scan"])
def test_duration_and_area_survive_a_slow_shift_of_a_quarter_of_the_peak(shift, share, known):
    for seed in range(4):
        clean = simulate_nerve(units=20, dispersion=seed % 2 / 4, rng=seed).clean[seed % 2]
        true = measure(clean)
        moved = share * true.amplitude_mv * SHIFTS[shift](clean.time_ms)
        level = np.interp(true.latency_ms - 0.4, clean.time_ms, moved) if known else None
        found = measure(Cmap(clean.mv + moved, clean.rate_hz, baseline_mv=level))
        assert found.negative_duration_ms == pytest.approx(true.negative_duration_ms, rel=0.15)
        assert found.negative_area_mv_ms == pytest.approx(true.negative_area_mv_ms, rel=0.15)
        assert found.area_mv_ms == pytest.approx(true.area_mv_ms, rel=0.15)


@pytest.mark.parametrize("rate_hz", [2048, 10_000])
def test_a_dip_before_the_onset_marker_is_no_drift(rate_hz):
    wave = half_sines([(-1.5, 1.5), (8, 5), (-4, 8)], rate_hz=rate_hz)
    assert measure(wave).latency_ms == pytest.approx(4.05, abs=0.3)
    found = measure(replace(wave, markers=Markers(onset_ms=5.5)))
    assert (found.amplitude_mv, found.negative_duration_ms) == pytest.approx((8, 5), rel=0.03)


def test_a_broad_plateau_is_no_baseline():
    time_ms = np.arange(0, 28, 0.1)
    found = measure(Cmap(np.interp(time_ms, [2.5, 6, 16, 21, 28], [0, 6, 6, -4, -1]), 10_000))
    assert (found.amplitude_mv, found.markers.crossing_ms) == pytest.approx((6, 19), rel=0.03)


@pytest.mark.parametrize("marker", ["crossing_ms", "end_ms"])
def test_a_marker_ends_the_negative_phase(marker):
    wave = half_sines([(8, 5), (-4, 3), (3, 4)])
    assert measure(wave).markers.crossing_ms == pytest.approx(16, abs=0.1)
    found = measure(replace(wave, markers=Markers(**{marker: 9.0})))
    assert found.negative_duration_ms == pytest.approx(5, abs=0.1)
    assert found.negative_area_mv_ms == pytest.approx(2 / np.pi * 40, rel=0.01)


def test_a_phase_that_barely_counts_widens_the_margin_of_duration():
    clear, close = (measure(half_sines([(8, 5), (-4, 3), (mv, 2)])).margins for mv in (4, 1.25))
    assert clear.negative_duration_ms < 0.3
    assert close.negative_duration_ms > 4


def test_a_segment_gives_velocity_residual_latency_and_drops():
    distal, proximal = half_sines([(8, 5), (-4, 8)]), half_sines([(4, 7.5), (-2, 12)], onset_ms=8)
    segment = compare(measure(distal), measure(proximal), segment_mm=200, distal_mm=80)
    assert segment.velocity_m_s == pytest.approx(50, abs=0.5)
    assert segment.residual_latency_ms == pytest.approx(2.4, abs=0.1)
    assert segment.amplitude_drop_percent == pytest.approx(50, abs=0.2)
    assert segment.area_drop_percent == pytest.approx(25, abs=0.5)
    assert segment.negative_area_drop_percent == pytest.approx(25, abs=0.5)
    assert segment.dispersion_percent == pytest.approx(50, abs=2)
    assert compare(measure(proximal), measure(distal), segment_mm=200).velocity_m_s is None
    with pytest.raises(InputError, match="-5 mm"):
        compare(measure(distal), measure(proximal), segment_mm=-5)


@given(st.floats(2048, 50_000), st.floats(-5, 0))
def test_resampling_keeps_the_wave_from_any_rate_and_start(rate_hz, start_ms):
    def wave(time_ms):
        age = np.maximum(time_ms - 3, 0) / 0.7
        return age**3 * np.exp(-age) * (4 - age)

    time_ms = np.arange(start_ms, 30, 1000 / rate_hz)
    mv = at_standard_rate(Cmap(wave(time_ms) + 2, rate_hz, start_ms), 3.1)
    truth = wave(np.arange(mv.size) / 2.048)
    assert mv.size in (61, 62)
    assert not mv[:7].any()
    assert 10 * np.log10(np.sum(truth**2) / np.sum((mv - truth) ** 2)) > 35


def test_resampling_does_not_fold_fast_noise_into_the_band():
    tone = np.sin(2 * np.pi * 1900 * np.arange(1000) / 20_000)
    assert np.abs(at_standard_rate(Cmap(tone, 20_000, baseline_mv=0), None)[8:-8]).max() < 0.01
