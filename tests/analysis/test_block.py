from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from nervetrace import InputError
from nervetrace.analysis import Cmap, compare, estimate_block, measure, simulate_nerve
from nervetrace.analysis._simulate import Recorder

RATE_HZ = 5000
TIME_MS = np.arange(300) * 1000 / RATE_HZ
seeds = st.integers(0, 1000)


def wave(*arrivals):
    """Copies of one biphasic shape, each given as (onset in ms, weight)."""
    ages = np.maximum(TIME_MS[:, None] - [ms for ms, _ in arrivals], 0)
    shape = ages**3 * np.exp(-ages / 0.7) - 0.02 * ages**3 * np.exp(-ages / 1.9)
    return Cmap(20 * shape @ [weight for _, weight in arrivals], RATE_HZ)


def pair(seed, **spoilt):
    recorder = Recorder(**{"rate_hz": RATE_HZ, "noise_mv": 0.01} | spoilt)
    return simulate_nerve(block_percent=seed % 70, dispersion=seed % 3 / 3, recorder=recorder, rng=seed)


def scaled(cmap, gain):
    return replace(cmap, mv=gain * cmap.mv)


def messages(block):
    return " ".join(doubt.message for doubt in block.doubts)


def test_known_copies_give_their_sum_and_their_delays():
    block = estimate_block(wave((3, 1)), wave((7, 0.3), (11, 0.3)))
    assert block.percent == pytest.approx(40, abs=1.5)
    for delay_ms in (4, 8):
        assert block.weights[np.abs(block.delays_ms - delay_ms) < 0.6].sum() == pytest.approx(0.3, abs=0.03)
    assert block.error_percent < 5
    assert not block.doubts


def test_dispersion_without_block_reads_as_zero():
    distal, proximal = wave((3, 1)), wave(*((ms, 0.1) for ms in np.linspace(7, 15, 10)))
    block = estimate_block(distal, proximal)
    assert measure(proximal).amplitude_mv < 0.55 * measure(distal).amplitude_mv
    assert block.percent == pytest.approx(0, abs=3)
    assert block.dispersion_percent > 42


@pytest.mark.parametrize(
    "spoilt",
    [{"noise_mv": 0.08}, {"drift_mv": 0.25}, {"hum_mv": 0.2}, {"artefact_mv": 5}, {"high_pass_hz": 20}],
    ids=lambda spoilt: next(iter(spoilt)),
)
def test_poor_recordings_stay_near_the_truth_and_inside_the_interval(spoilt):
    nerves = [pair(seed, **spoilt) for seed in range(0, 120, 11)]
    blocks, true = [estimate_block(*it.cmaps) for it in nerves], np.ravel([it.block_percent for it in nerves])
    low, high = np.transpose([block.interval_percent for block in blocks])
    assert np.abs([block.percent for block in blocks] - true).mean() < 2.5
    assert np.mean((low <= true) & (true <= high)) > 0.8


@given(seeds, st.floats(0.2, 50))
def test_a_common_gain_changes_nothing(seed, gain):
    distal, proximal = pair(seed).cmaps
    before, after = (
        estimate_block(distal, proximal),
        estimate_block(scaled(distal, gain), scaled(proximal, gain)),
    )
    assert after.interval_percent == pytest.approx(before.interval_percent, abs=0.01)


@given(seeds, st.floats(0, 15))
def test_a_common_delay_changes_nothing(seed, delay_ms):
    clean = pair(seed).clean
    late = [
        replace(it, start_ms=delay_ms, markers=type(it.markers)(onset_ms=it.markers.onset_ms + delay_ms))
        for it in clean
    ]
    assert estimate_block(*late).percent == pytest.approx(estimate_block(*clean).percent, abs=0.05)


@given(seeds, st.floats(0.2, 3))
def test_scaling_the_proximal_response_scales_the_conducting_fraction(seed, k):
    distal, proximal = pair(seed).cmaps
    before, after = (100 - estimate_block(distal, each).percent for each in (proximal, scaled(proximal, k)))
    assert after == pytest.approx(k * before, rel=1e-3)


def test_the_interval_widens_with_noise_and_with_a_coarse_scan():
    distal, proximal = pair(30).cmaps
    sharp = np.ptp(estimate_block(distal, proximal).interval_percent)
    coarse = estimate_block(distal, replace(proximal, uncertainty_mv=0.2))
    noisy = estimate_block(*pair(30, noise_mv=0.4).cmaps)
    assert min(np.ptp(coarse.interval_percent), np.ptp(noisy.interval_percent)) > 1.2 * sharp


def test_a_larger_proximal_response_never_excludes_no_block():
    slightly, far = (estimate_block(wave((3, 1)), wave((7, weight))) for weight in (1.1, 2))
    assert slightly.interval_percent[0] < -10 < 0 < slightly.interval_percent[1]
    assert "far larger" in messages(far)


def test_a_response_that_rings_like_hum_keeps_its_block():
    def ringing(onset_ms, height, longer=1.0):
        age = np.maximum(TIME_MS - onset_ms, 0) / longer
        mv = np.sin(2 * np.pi * age / 20) * np.exp(-age / 12) * (1 - np.exp(-age))
        return Cmap(height / longer * mv + np.random.default_rng(0).normal(0, 0.005, mv.size), RATE_HZ)

    block = estimate_block(ringing(3, 8), ringing(9, 4.8, 1.04))
    assert block.percent == pytest.approx(40, abs=4)
    assert not any("hum" in note for note in block.notes)


@pytest.mark.parametrize("block_percent", [0, 40])
def test_a_longer_response_with_a_shallower_trough_gains_no_fibres(block_percent):
    for seed in range(4):
        distal, proximal = simulate_nerve(stretch=0.05, units=40, rng=seed).cmaps
        mv = proximal.mv * (1 - block_percent / 100)
        longer, shallower = (
            estimate_block(distal, replace(proximal, mv=np.where(mv < 0, depth, 1) * mv)).percent
            for depth in (1, 0.87)
        )
        assert longer == pytest.approx(block_percent, abs=2)
        assert 0 < shallower - block_percent < 7  # it has lost 7% of its area


@pytest.mark.parametrize("traits", [{"dispersion": 1.0}, {"fascicles": 6, "variety": 0.1, "dispersion": 0.4}])
def test_a_narrow_wave_that_cancels_itself_does_not_lean_on_the_areas(traits):
    errors, by_area = [], []
    for seed in range(6):
        nerve = simulate_nerve(
            first_phase="slow", block_percent=30, recorder=Recorder(rate_hz=2048), rng=seed, **traits
        )
        errors.append(estimate_block(*nerve.cmaps).percent - nerve.block_percent[0])
        by_area.append(compare(*map(measure, nerve.cmaps)).area_drop_percent - nerve.block_percent[0])
    assert np.median(np.abs(errors)) < 4 < 10 < np.mean(by_area)


def test_a_rough_fit_says_how_far_it_leans_on_the_areas_and_needs_no_review():
    distal = wave((3, 1))
    spiky = wave((8, 0.5)).mv * (1 + 0.5 * np.sin(2 * TIME_MS))
    block = estimate_block(distal, Cmap(spiky, RATE_HZ))
    assert block.from_areas > 0.3
    assert f"{block.from_areas:.0%} of the estimate is the ratio of total areas" in " ".join(block.notes)
    assert not block.doubts


def test_an_absent_response_needs_review():
    flat = Cmap(np.zeros(300), RATE_HZ)
    proximal, distal = estimate_block(wave((3, 1)), flat), estimate_block(flat, wave((7, 1)))
    assert (proximal.percent, distal.percent) == (100, None)
    assert "failed stimulus" in messages(proximal)
    assert "no distal response" in messages(distal)


def test_a_clipped_or_cut_response_is_doubted():
    distal, proximal = wave((3, 1)), wave((7, 1))
    assert "clipped" in messages(estimate_block(replace(distal, clipped=True), proximal))
    assert "sweep ends" in messages(estimate_block(distal, Cmap(proximal.mv[:65], RATE_HZ)))


@pytest.mark.parametrize("mv", [[], [0, np.nan, 1], [[0, 1], [1, 0]]], ids=["empty", "NaN", "a table"])
def test_what_is_no_signal_is_refused(mv):
    with pytest.raises(InputError):
        estimate_block(wave((3, 1)), Cmap(mv, RATE_HZ))


def test_samples_without_their_rate_are_refused():
    with pytest.raises(InputError, match="Cmap"):
        estimate_block(wave((3, 1)), wave((7, 1)).mv)
