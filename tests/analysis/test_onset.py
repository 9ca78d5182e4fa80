from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

from nervetrace.analysis._cmap import Cmap
from nervetrace.analysis._onset import find_onset
from nervetrace.analysis._onset_detectors import compare_detectors, detect_onsets

RECORDING = Path(__file__).parents[1] / "data" / "recruitment.csv"
FOOT_MS = 6 / np.pi * np.arcsin(np.sqrt(0.015))  # where sin² over 6 ms reaches 1.5%


def times(rate_hz, start_ms=0.0):
    return np.arange(start_ms, 40, 1000 / rate_hz)


def arch(time_ms, start_ms, span_ms=6.0):
    return np.sin(np.pi * np.clip((time_ms - start_ms) / span_ms, 0, 1)) ** 2


def response(time_ms, start_ms):
    return arch(time_ms, start_ms) - 0.5 * arch(time_ms, start_ms + 5, 9)


def artefact(time_ms):
    return np.select([time_ms < 0, time_ms < 1], [0, 2], -0.3 * np.exp(-np.abs(time_ms) / 0.7))


@pytest.mark.parametrize("rate_hz", [2048, 10_000, 50_000])
def test_the_onset_survives_noise_and_an_artefact(rate_hz):
    rng, time_ms = np.random.default_rng(0), times(rate_hz)
    errors = []
    for start_ms in rng.uniform(3, 15, 15):
        mv = response(time_ms, start_ms) + artefact(time_ms) + rng.normal(0, 0.01, time_ms.size)
        errors.append(abs(find_onset(Cmap(mv, rate_hz)) - start_ms - FOOT_MS))
    assert np.median(errors) < 0.1
    assert max(errors) < 0.3 + 500 / rate_hz


@given(st.floats(1.6, 20), st.floats(-2, 3), st.sampled_from([1, -1]), st.floats(-50, 50))
def test_gain_polarity_and_offset_do_not_move_the_onset(start_ms, decades, sign, offset_mv):
    mv = sign * 10**decades * response(times(5000), start_ms) + offset_mv
    assert find_onset(Cmap(mv, 5000)) == pytest.approx(start_ms + FOOT_MS, abs=0.05)


@pytest.mark.parametrize("rate_hz", [2048, 10_000])
@pytest.mark.parametrize("rise_ms", [3, 5, 9])
def test_a_response_that_rises_slowly_and_falls_steeply_starts_at_its_foot(rise_ms, rate_hz):
    time_ms = times(rate_hz)
    mv = np.interp(time_ms, 3.5 + np.array([0, rise_ms, rise_ms + 1, rise_ms + 4]), [0, 7, -10, 0])
    mv += np.random.default_rng(0).normal(0, 0.01, mv.size)
    assert find_onset(Cmap(mv, rate_hz)) == pytest.approx(3.6, abs=0.3)


def test_a_response_may_rise_straight_out_of_a_falling_tail():
    time_ms = times(10_000)
    mv = 3 * np.interp(time_ms, [2.4, 4.5, 7.5, 12], [0, 1, -0.5, 0]) + 2.2 * np.exp(-time_ms / 5)
    assert find_onset(Cmap(mv, 10_000, uncertainty_mv=0.02)) == pytest.approx(2.45, abs=0.2)


@pytest.mark.parametrize("rate_hz", [2048, 10_000])
def test_the_return_from_an_overshoot_is_no_response(rate_hz):
    time_ms = times(rate_hz)
    mv = response(time_ms, 8) + 2 * np.exp(-time_ms / 0.6) - 1.5 * np.exp(-time_ms / 5)
    assert find_onset(Cmap(mv, rate_hz)) == pytest.approx(8 + FOOT_MS, abs=0.3)


def test_a_small_first_dip_is_the_onset():
    time_ms = times(10_000)
    mv = response(time_ms, 6.5) - 0.12 * arch(time_ms, 5, 2.5)
    assert find_onset(Cmap(mv, 10_000)) == pytest.approx(5.3, abs=0.1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["flat", "noise", "smooth noise", "hum", "artefact", "last bit"])
def test_an_absent_response_has_no_onset(kind, seed):
    rng, time_ms = np.random.default_rng(seed), times(10_000, -5)
    noise = rng.normal(0, 0.005, time_ms.size)
    mv = {
        "flat": 0 * noise,
        "noise": noise,
        "last bit": 0.013 * np.round(noise / 0.03),
        "smooth noise": np.convolve(noise, np.hanning(25), "same"),
        "hum": noise + 0.2 * (1 + seed) * np.sin(np.pi * time_ms / 10 + seed),
        "artefact": noise + artefact(time_ms),
    }[kind]
    assert set(detect_onsets(Cmap(mv, 10_000, -5)).values()) == {None}


@given(
    arrays(float, st.integers(2, 300), elements=st.floats(-50, 50).map(lambda mv: round(mv, 6))),
    st.sampled_from([200, 2048, 50_000]),
    st.floats(-20, 20),
)
def test_any_signal_gives_an_onset_inside_the_sweep_or_none(mv, rate_hz, start_ms):
    cmap = Cmap(mv, rate_hz, start_ms)
    for onset_ms in detect_onsets(cmap).values():
        assert onset_ms is None or max(0, start_ms) - 1e-9 <= onset_ms <= cmap.time_ms[-1] + 1e-9


@pytest.mark.parametrize("rate_hz", [5000, 50_000])
def test_the_textbook_detectors_find_a_ramp_where_their_formulas_say(rate_hz):
    time_ms = times(rate_hz)
    mv = np.interp(time_ms, [6, 8, 10], [0, 4, 0])
    found = detect_onsets(Cmap(mv + artefact(time_ms) * (time_ms < 1), rate_hz))
    # Before the wave, the envelope is one exponential, whose time constant follows from the pole.
    fine, tau_ms = times(50_000), -0.02 / np.log(0.98)
    power = np.interp(fine, [6, 8, 10], [0, 4, 0]) ** 2
    at_start, at_peak = (power @ np.exp(-np.abs(fine - ms) / tau_ms) for ms in (6, 8))
    assert found["envelope"] == pytest.approx(6 + tau_ms * np.log(0.1 * at_peak / at_start), abs=0.02)
    assert found["threshold"] == pytest.approx(6.1, abs=0.01)
    assert found["triangle"] == pytest.approx(6.0, abs=0.01)


def test_the_threshold_needs_millivolts():
    mv = response(times(5000), 4)
    assert detect_onsets(Cmap(0.1 * mv, 5000))["threshold"] is None
    assert detect_onsets(Cmap(mv, 5000), calibrated=False)["threshold"] is None


def test_only_counted_trials_with_a_response_are_averaged():
    time_ms = times(5000)
    trials = [Cmap(response(time_ms, ms - FOOT_MS), 5000) for ms in (4, 5, 99, 20)]
    foot = compare_detectors(trials, distance_mm=200, counted=[0, 1, 2])["foot"]
    assert foot.latencies_ms == pytest.approx((4, 5, None, 20), abs=0.03)
    assert (foot.mean_ms, foot.spread_ms, foot.velocity_m_s) == pytest.approx((4.5, 0.707, 45), rel=0.02)


def test_the_real_m_wave_starts_near_six_ms_and_a_blanked_artefact_is_no_response():
    sweeps = [Cmap(mv, 3200) for mv in np.loadtxt(RECORDING, delimiter=",")[1:, 1:].T]
    assert [find_onset(sweep) for sweep in sweeps[-5:]] == pytest.approx([6.3] * 5, abs=0.3)
    assert [find_onset(sweep) for sweep in sweeps[:3]] == [None] * 3


@pytest.mark.parametrize("gain", [0.05, 5])
def test_a_dispersed_response_that_fills_the_sweep_starts_at_its_lower_first_hump(gain):
    time_ms = np.arange(0, 20, 0.25)
    mv = 0.5 * arch(time_ms, 3, 4) + arch(time_ms, 5.5, 5) - 0.6 * arch(time_ms, 9) + 0.4 * arch(time_ms, 14)
    assert find_onset(Cmap(gain * mv, 4000)) == pytest.approx(3.22, abs=0.1)
