from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

from nervetrace.analysis._cmap import Cmap, Markers
from nervetrace.analysis._components import find_components
from nervetrace.analysis._components.poles import steiglitz_mcbride
from nervetrace.analysis._errors import InputError

RECORDING = Path(__file__).parents[1] / "data" / "recruitment.csv"
WAVES = np.array([(8, 5, 1.2), (11, 3, 1.4), (14.5, -2.5, 1.6), (30, 1.5, 1.5)])  # ms, mV, half-width


def known(rate_hz=2048, start_ms=0.0, bell=lambda z: 0.5 ** (z * z)):
    time_ms = np.arange(start_ms, 50, 1000 / rate_hz)
    return Cmap(sum(mv * bell((time_ms - ms) / half) for ms, mv, half in WAVES), rate_hz, start_ms)


def test_the_poles_of_a_known_system_are_found():
    steps = np.arange(120)
    response = 0.9**steps * np.cos(0.5 * steps) + 0.8**steps * np.sin(1.3 * steps)
    poles = steiglitz_mcbride(response, 4)
    assert np.sort_complex(poles[poles.imag > 0]) == pytest.approx([0.8 * np.exp(1.3j), 0.9 * np.exp(0.5j)])


def test_an_unstable_pole_is_mirrored():
    poles = steiglitz_mcbride(1.05 ** np.arange(60) * np.cos(np.arange(60)), 2)
    assert np.abs(poles) == pytest.approx([1 / 1.05] * 2)


@pytest.mark.parametrize(("rate_hz", "start_ms"), [(2048, 0), (10_000, -5), (20_000, 0)])
def test_overlapping_waves_are_recovered_within_a_sample(rate_hz, start_ms):
    found = find_components(known(rate_hz, start_ms))
    assert found.order == 8
    assert [wave.peak_ms for wave in found.waves] == pytest.approx(WAVES[:, 0], abs=1000 / rate_hz)
    assert [wave.height_mv for wave in found.waves] == pytest.approx(WAVES[:, 1], rel=0.05)
    assert [wave.width_ms for wave in found.waves] == pytest.approx(2 * WAVES[:, 2], rel=0.05)
    assert [wave.principal for wave in found.waves[:2] + found.waves[3:]] == [True, True, False]


def test_the_published_fractions_recover_their_own_kind_of_wave():
    found = find_components(known(bell=lambda z: 1 / (1 + z * z)), order=8, as_published=True)
    assert [wave.peak_ms for wave in found.waves] == pytest.approx(WAVES[:, 0], abs=0.2)


def test_the_real_m_wave_is_separated_from_the_h_reflex():
    cmap = Cmap(-np.loadtxt(RECORDING, delimiter=",")[1:, 31], 3200)
    found = find_components(cmap)
    m_wave, reflex = np.abs(cmap.time_ms - 12) < 3, np.abs(cmap.time_ms - 37) < 2
    assert np.ptp(found.principal_mv[m_wave]) == pytest.approx(np.ptp(cmap.mv[m_wave]), rel=0.15)
    assert np.abs(found.principal_mv[reflex]).max() < 0.1 * cmap.mv[reflex].max()
    assert any(abs(wave.peak_ms - 37.5) < 0.5 and not wave.principal for wave in found.waves)


@pytest.mark.parametrize(
    ("cmap", "order", "reason"),
    [
        (Cmap(np.zeros(100), 2048), None, "no response"),
        (known(), 2, "does not fit"),
        (Cmap(known().mv[:24], 2048), 20, "too few samples"),
        (Cmap(np.sin(np.arange(200.0) ** 2), 2048, markers=Markers(onset_ms=3)), None, "does not fit"),
    ],
)
def test_a_failed_fit_gives_a_reason_and_no_number(cmap, order, reason):
    found = find_components(cmap, order=order)
    assert reason in found.failure
    assert (found.waves, found.error_percent, found.principal_mv) == ((), None, None)


@pytest.mark.parametrize("order", [0, 5, 22])
def test_an_impossible_order_is_refused(order):
    with pytest.raises(InputError, match="even number"):
        find_components(known(), order=order)


@given(
    arrays(float, st.integers(2, 120), elements=st.floats(-20, 20).map(lambda mv: round(mv, 6))),
    st.booleans(),
)
def test_any_signal_gives_finite_waves_or_a_failure(mv, as_published):
    cmap = Cmap(mv, 2048, markers=Markers(onset_ms=1.0))
    found = find_components(cmap, as_published=as_published)
    assert bool(found.waves) != bool(found.failure)
    assert all(np.isfinite(wave.mv).all() and 0 <= wave.peak_ms <= cmap.time_ms[-1] for wave in found.waves)
