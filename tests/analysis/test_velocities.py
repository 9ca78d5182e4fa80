import numpy as np
import pytest
from hypothesis import given, strategies as st

from nervetrace.analysis._cmap import Cmap
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._simulate import Recorder, simulate_nerve
from nervetrace.analysis._velocities import METHODS, Velocities, earth_movers_m_s, estimate_velocities
from nervetrace.analysis._velocities.network import count_axons
from nervetrace.analysis._velocities.recipe import CLASSES_M_S, TIME_MS, simulate_data_set

DATA = simulate_data_set(240, rng=5)


def response(*copies):
    """Copies of one biphasic wave, each given as (size, delay in ms)."""
    ages = [(size, np.maximum(np.arange(250) / 5 - 3.5 - ms, 0)) for size, ms in copies]
    return Cmap(sum(size * 9 * age**2 * np.exp(-age) * (1 - age / 3.5) for size, age in ages), 5000)


def test_the_recipe_has_200_axons_of_which_block_takes_two_fifths():
    assert (DATA.elbow_mv.shape, DATA.axons.shape) == ((240, 251), (240, 28))
    assert set(DATA.axons.sum(axis=1)) == {200}
    assert not DATA.axons[~DATA.blocked, 0].any()
    assert DATA.axons[DATA.blocked, 0].mean() == pytest.approx(80, abs=2)


@pytest.mark.parametrize(
    ("pattern", "slowest", "mean"),
    [(1, 11, 30.5), (2, 11, 15), (3, 21, 28), (4, 29, 46), (5, 17, 40), (6, 11, 30.5)],
)
def test_each_pattern_slows_as_the_papers_table_says(pattern, slowest, mean):
    axons = DATA.axons[DATA.pattern == pattern, 1:].sum(axis=0)
    assert CLASSES_M_S[1:][axons > 0].min() == slowest
    assert np.average(CLASSES_M_S[1:], weights=axons) == pytest.approx(mean, abs=0.5)


def test_a_waveform_starts_when_its_fastest_axon_arrives():
    starts_ms = TIME_MS[np.argmax(DATA.elbow_mv[DATA.pattern == 2] != 0, axis=1)]
    assert starts_ms == pytest.approx(3.35 + 200 / 19, abs=0.25)


def test_the_papers_network_counts_axons_that_it_never_saw():
    assert np.mean((count_axons(DATA.elbow_mv) - DATA.axons) ** 2) < 0.6


@pytest.mark.parametrize("spoil", [lambda mv: 6 * mv, lambda mv: mv + 0.005 * np.sin(np.arange(251) ** 2)])
def test_the_papers_network_warns_of_another_gain_or_noise(spoil):
    with pytest.warns(UserWarning, match="outside what"):
        count_axons(spoil(DATA.elbow_mv[3]))


def test_the_papers_network_refuses_another_length():
    with pytest.raises(InputError, match="251"):
        count_axons(np.zeros(100))


@pytest.mark.parametrize("method", METHODS)
def test_two_groups_of_fibres_are_found_whatever_the_block(method):
    proximal = response((0.3, 240 / 51), (0.2, 240 / 21))
    found = estimate_velocities(response((1, 0)), proximal, segment_mm=240, method=method)
    assert found.share.sum() == pytest.approx(1)
    assert earth_movers_m_s(found.m_s, found.share, [51, 21], [0.6, 0.4]) < 2.5
    assert found.warnings == ()


@pytest.mark.parametrize("method", METHODS)
def test_unlike_units_under_noise_are_within_two_metres_a_second(method):
    errors = []
    for seed in range(7):
        recorder = Recorder(rate_hz=2048, noise_mv=0.04)
        nerve = simulate_nerve(distances_mm=(80, 320), dispersion=seed / 7, recorder=recorder, rng=seed)
        found = estimate_velocities(*nerve.cmaps, segment_mm=240, method=method)
        errors.append(earth_movers_m_s(found.m_s, found.share, nerve.velocities_m_s[0], nerve.sizes))
    assert np.median(errors) < 2


def test_only_the_network_warns_of_a_distance_that_it_never_saw():
    pair = response((1, 0)), response((1, 12))
    assert "outside 70 to 450 mm" in estimate_velocities(*pair, segment_mm=600, method="network").warnings[0]
    assert estimate_velocities(*pair, segment_mm=600, method="deconvolution").warnings == ()


@pytest.mark.parametrize(
    ("proximal", "reason"),
    [
        (response((0, 5)), "both sites"),
        (response((1, -1)), "No fibre crosses"),
        (Cmap(response((1, 5)).mv * np.cos(np.arange(250) / 1.5), 5000), "do not fit"),
    ],
)
def test_a_failed_fit_gives_a_reason_and_no_number(proximal, reason):
    found = estimate_velocities(response((1, 0)), proximal, segment_mm=200)
    assert reason in found.failure
    assert (found.share.size, found.percentile_m_s(50)) == (0, None)


def test_percentiles_run_evenly_through_a_class():
    found = Velocities("network", np.array([41.0, 43, 45]), np.array([0.5, 0, 0.5]))
    assert [found.percentile_m_s(percent) for percent in (0, 25, 75, 100)] == pytest.approx([40, 41, 45, 46])


@given(st.lists(st.tuples(st.floats(5, 80), st.floats(0.01, 1)), min_size=1), st.floats(-20, 20))
def test_shifting_a_distribution_moves_it_by_the_shift(fibres, shift):
    m_s, share = np.array(fibres).T
    assert earth_movers_m_s(m_s, share, m_s + shift, 3 * share) == pytest.approx(abs(shift), abs=1e-6)
