import numpy as np
import pytest

from nervetrace.analysis._errors import InputError
from nervetrace.analysis._nerves import NERVES
from nervetrace.analysis._simulate import Recorder, simulate_nerve


def test_block_adds_up_over_segments():
    nerve = simulate_nerve("ulnar", sites=4, block_percent=[0, 50, 50], rng=0)
    assert nerve.block_percent == pytest.approx((0, 50, 75), abs=1.5)
    assert nerve.sizes[np.isnan(nerve.velocities_m_s[2])].sum() == pytest.approx(0.75, abs=0.015)


def test_dispersion_lowers_the_peak_and_keeps_the_net_area():
    distal, proximal = simulate_nerve(dispersion=1, recorder=Recorder(end_ms=120), rng=1).cmaps
    assert proximal.mv.max() < 0.7 * distal.mv.max()
    assert proximal.mv.sum() == pytest.approx(distal.mv.sum(), rel=1e-3)


@pytest.mark.parametrize("name", NERVES)
def test_the_onsets_of_a_healthy_nerve_give_about_its_fastest_velocity(name):
    nerve = simulate_nerve(name, velocity_m_s=55, rng=2)
    distal, proximal = (cmap.markers.onset_ms for cmap in nerve.clean)
    assert 47 < np.diff(nerve.distances_mm)[0] / (proximal - distal) < 55


def test_complete_block_leaves_only_noise():
    nerve = simulate_nerve(block_percent=100, recorder=Recorder(noise_mv=0.05), rng=3)
    assert nerve.clean[1].markers.onset_ms is None
    assert nerve.cmaps[1].mv.std() == pytest.approx(0.05, rel=0.15)


@pytest.mark.parametrize(
    "options", [{"nerve": "vagus"}, {"sites": 5}, {"distances_mm": (80, 70)}, {"block_percent": 120}]
)
def test_an_impossible_nerve_is_refused(options):
    with pytest.raises(InputError):
        simulate_nerve(**options)
