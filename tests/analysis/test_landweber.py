from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.special import eval_hermite, factorial

from nervetrace.analysis._cmap import Cmap
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._kernel import hermite_functions, slow_afterwave
from nervetrace.analysis._landweber import landweber
from nervetrace.analysis._nerves import NERVES
from nervetrace.analysis._simulate import Recorder, simulate_nerve

PAIR = simulate_nerve(block_percent=40, dispersion=0.4, rng=0).cmaps


def test_the_hermite_functions_match_their_definition():
    x, n = np.linspace(-4, 4, 41)[:, None], np.arange(10)
    defined = eval_hermite(n, x) * np.exp(-(x**2) / 2) / np.sqrt(2**n * factorial(n) * np.sqrt(np.pi) * 1.5)
    assert hermite_functions(1.5 * x[:, 0], 1.5) == pytest.approx(defined)


def test_the_afterwave_follows_an_exponential_tail_and_spares_the_peak():
    time_ms = np.arange(0, 50, 0.5)
    tail = -3 * np.exp(-time_ms / 12)
    afterwave = slow_afterwave(time_ms, tail, 5, 9)
    assert afterwave[time_ms > 13] == pytest.approx(tail[time_ms > 13], abs=0.05)
    assert np.abs(afterwave[time_ms <= 5]).max() < 0.02


@pytest.mark.parametrize("name", NERVES)
def test_block_is_found_within_the_range_of_each_nerve(name):
    nerve = simulate_nerve(name, block_percent=40, dispersion=0.3, rng=1)
    result = landweber(*nerve.cmaps, nerve=name)
    assert result.percent == pytest.approx(nerve.block_percent[0], abs=7)
    assert result.error_percent < 8
    assert result.notes == ()
    slowest, fastest = NERVES[name].velocities_m_s
    for site, distance in zip((result.distal, result.proximal), nerve.distances_mm, strict=True):
        assert site.delays_ms[[0, -1]] == pytest.approx([distance / fastest, distance / slowest], abs=0.5)
        assert (site.weights >= 0).all()


def test_each_reconstruction_is_the_kernel_convolved_with_delays_from_the_stimulus():
    result = landweber(*PAIR, nerve="median")
    for site in (result.distal, result.proximal):
        spikes = np.r_[np.zeros(round(site.delays_ms[0] * 2.048)), site.weights]
        rebuilt = np.convolve(result.kernel.mv, spikes)[: site.reconstruction.mv.size]
        assert site.reconstruction.mv == pytest.approx(rebuilt, abs=0.02)


def test_optimising_the_kernel_brings_a_poor_first_fit_to_eight_percent(monkeypatch):
    pair = simulate_nerve(polyphasia=0.4, dispersion=0.3, rng=4).cmaps
    assert landweber(*pair).error_percent < 8
    monkeypatch.setattr("nervetrace.analysis._landweber._KERNEL_STEPS", 0)
    assert landweber(*pair).error_percent > 8


def test_onsets_outside_the_range_widen_it_and_say_so():
    nerve = simulate_nerve(velocity_m_s=12, block_percent=30, recorder=Recorder(end_ms=80), rng=2)
    result = landweber(*nerve.cmaps, nerve="median")
    assert result.velocities_m_s[0] < 10
    assert "widened from 15–70" in result.notes[0]
    assert result.percent == pytest.approx(30, abs=7)


def test_saturation_removes_late_drift():
    def spoiled(cmap):
        return replace(cmap, mv=cmap.mv + 0.1 * np.maximum(cmap.time_ms - 25, 0), baseline_mv=0.0)

    pair = [spoiled(cmap) for cmap in PAIR]
    assert landweber(*pair).proximal.filtered.mv[-1] > 2
    assert abs(landweber(*pair, saturate=True).proximal.filtered.mv[-1]) < 0.1


@given(st.floats(0.01, 100), st.floats(0.1, 1.5))
def test_a_common_gain_changes_nothing_and_the_proximal_gain_scales_the_fraction(gain, k):
    scaled = landweber(replace(PAIR[0], mv=gain * PAIR[0].mv), replace(PAIR[1], mv=gain * k * PAIR[1].mv))
    assert 100 - scaled.percent == pytest.approx(k * (100 - landweber(*PAIR).percent), rel=0.02)


def test_an_absent_response_gives_no_result():
    flat = Cmap(np.zeros(100), 2048)
    assert landweber(flat, PAIR[1]) is None
    assert landweber(PAIR[0], flat) is None


@pytest.mark.parametrize(
    "options", [{"distances_mm": (250, 80)}, {"distances_mm": (80,)}, {"velocities_m_s": (70, 15)}]
)
def test_impossible_settings_are_refused(options):
    with pytest.raises(InputError, match="Give"):
        landweber(*PAIR, **options)
