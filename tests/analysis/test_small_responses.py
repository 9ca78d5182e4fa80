from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

from nervetrace.analysis import (
    Cmap,
    Markers,
    Recorder,
    measure_f_waves,
    measure_sensory,
    simulate_f_waves,
    simulate_sensory,
)

SPOILT = Recorder(rate_hz=20_000, end_ms=12, noise_mv=0.0004, drift_mv=0.008, artefact_mv=0.04, tail_mv=-0.01)


@pytest.mark.parametrize("dip", [0, 0.2])
@pytest.mark.parametrize("motor_mv", [0, 0.06])
def test_a_sensory_response_is_read_through_artefact_slope_and_motor_wave(dip, motor_mv):
    for seed, latency_ms in enumerate((1.6, 2.8, 4.5)):
        true = simulate_sensory(latency_ms=latency_ms, dip=dip, motor_mv=motor_mv, recorder=SPOILT, rng=seed)
        found = measure_sensory(true.cmap)
        assert found.latency_ms == pytest.approx(latency_ms, abs=0.15)
        assert found.peak_latency_ms == pytest.approx(true.markers.peak_ms, abs=0.1)
        assert found.amplitude_mv == pytest.approx(true.amplitude_mv, rel=0.15)
        assert found.peak_to_peak_mv == pytest.approx(true.peak_to_peak_mv, rel=0.15)


@pytest.mark.parametrize("motor_mv", [0, 0.06])
def test_neither_an_artefact_nor_a_motor_wave_is_a_sensory_response(motor_mv):
    for seed in range(5):
        found = measure_sensory(
            simulate_sensory(amplitude_mv=0, motor_mv=motor_mv, recorder=SPOILT, rng=seed).cmap
        )
        assert (found.absent, found.amplitude_mv) == (True, 0)


def test_printed_sensory_markers_are_respected():
    cmap = simulate_sensory(latency_ms=3, rise_ms=0.6, amplitude_mv=0.02, motor_mv=0.1, rng=0).cmap
    found = measure_sensory(replace(cmap, markers=Markers(onset_ms=3.3)))
    assert (found.latency_ms, found.peak_latency_ms) == pytest.approx((3.3, 3.6), abs=0.05)
    assert found.amplitude_mv == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(("latency_ms", "end_ms"), [(25, 50), (52, 100)])
@pytest.mark.parametrize("persistence", [0.3, 1])
def test_f_waves_give_their_shortest_latency_persistence_and_spread(latency_ms, end_ms, persistence):
    recorder = Recorder(rate_hz=5000, end_ms=end_ms, noise_mv=0.003, drift_mv=0.1)
    true = simulate_f_waves(latency_ms=latency_ms, persistence=persistence, recorder=recorder, rng=1)
    found = measure_f_waves(true.sweeps)
    assert found.latency_ms == pytest.approx(latency_ms, abs=0.4)
    assert found.persistence_percent == 100 * persistence
    assert found.chronodispersion_ms == pytest.approx(np.ptp([ms for ms in true.latencies_ms if ms]), abs=0.6)


def test_the_jump_where_the_gain_is_split_is_no_f_wave():
    sweeps = simulate_f_waves(persistence=0, rng=2).sweeps
    jumping = [replace(sweep, mv=sweep.mv + 0.5 * (sweep.time_ms > 24)) for sweep in sweeps]
    found = measure_f_waves(jumping, split_ms=24)
    assert (found.latency_ms, found.persistence_percent) == (None, 0)


def test_one_sweep_has_no_persistence_and_its_marker_is_respected():
    sweep = simulate_f_waves(sweeps=1, persistence=1, rng=3).sweeps[0]
    found = measure_f_waves([replace(sweep, markers=Markers(onset_ms=30.5))])
    assert (found.latency_ms, found.persistence_percent) == (30.5, None)


@given(
    arrays(float, st.integers(2, 300), elements=st.floats(-5, 5).map(lambda mv: round(mv, 4))),
    st.sampled_from([500, 5000, 50_000]),
    st.floats(-10, 10),
)
def test_any_signal_gives_times_inside_the_sweep_or_none(mv, rate_hz, start_ms):
    cmap = Cmap(mv, rate_hz, start_ms)
    for ms in (measure_sensory(cmap).latency_ms, measure_f_waves([cmap]).latency_ms):
        assert ms is None or start_ms <= ms <= cmap.time_ms[-1]
