from dataclasses import replace

import known_files as files
import known_streams as known
import numpy as np
import pytest

from nervetrace.acquisition import Recording, Sweep
from nervetrace.analysis import measure_sensory
from nervetrace.study import LiveStudy, Options, edit, load, open_file

TIME_MS = np.arange(-400, 400) / 20


def sweep_mv(onset_ms, size_mv, rng, noise_mv=0.002, time_ms=TIME_MS):
    """A peak of this size 0.7 ms after the onset, a trough, an artefact and noise."""
    age = (time_ms - onset_ms) / 0.7
    wave = np.where((age > 0) & (age < 2), np.sin(np.pi * age / 2) ** 2, 0)
    wave -= np.where((age > 2) & (age < 5), 0.4 * np.sin(np.pi * (age - 2) / 3) ** 2, 0)
    return size_mv * wave + known.artefact(time_ms, 0.4) + rng.normal(0, noise_mv, time_ms.size)


def recording(onset_ms, sizes_mv, strengths, noise_mv=0.002):
    rng = np.random.default_rng(0)
    raw = [sweep_mv(onset_ms, size, rng, noise_mv) for size in sizes_mv]
    sweeps = (Sweep(mv, 20_000, TIME_MS[0], ma) for mv, ma in zip(raw, strengths, strict=True))
    return Recording(tuple(sweeps), 1.0, sensory=True)


def test_a_response_as_small_as_the_noise_is_averaged_from_all_its_sweeps():
    faint = recording(3, [0.005] * 30, [None] * 30, noise_mv=0.004)
    assert len(faint.counted) >= 28
    assert measure_sensory(faint.cmap()).amplitude_mv == pytest.approx(0.005, rel=0.3)


@pytest.mark.parametrize("onset_ms", [1.3, 3])
def test_weak_sweeps_of_a_ramp_are_left_out_and_an_early_response_is_not_blanked(onset_ms):
    ramp = recording(onset_ms, [0, 0.01, 0.03, 0.03, 0.03], [4, 8, 12, 16, 20])
    found = measure_sensory(ramp.cmap())
    assert (ramp.recruitment.counted, ramp.doubts()) == ((2, 3, 4), ())
    assert found.peak_latency_ms == pytest.approx(onset_ms + 0.7, abs=0.1)
    assert found.amplitude_mv == pytest.approx(0.03, rel=0.12)
    assert replace(ramp, flipped=True).is_reversed


@pytest.mark.parametrize(("title", "said"), [("SNC_L_Median_Nerve", {}), ("", {"kind": "sensory"})])
def test_a_file_is_sensory_if_it_or_a_person_says_so(tmp_path, title, said):
    rng = np.random.default_rng(0)
    records = [
        (-1000 * sweep_mv(onset_ms, mv, rng, 0.0003, TIME_MS[400:]), f"+{n}\x14\x14")
        for n, (onset_ms, mv) in enumerate([(2.6, 0.03), (6.5, 0.015)])
    ]
    (path := tmp_path / "a.edf").write_bytes(files.edf(records, 0.02, title=title, unit="uV", reach=500))
    (test,) = open_file(path, Options(recorded=said)).tests
    recordings = [site.recording for site in test.sites]
    assert (test.kind, test.doubts, *(each.doubts() for each in recordings)) == ("sensory", (), (), ())
    found = [measure_sensory(each.cmap()) for each in recordings]
    assert [each.latency_ms for each in found] == pytest.approx([2.6, 6.5], abs=0.15)
    assert [each.amplitude_mv for each in found] == pytest.approx([0.03, 0.015], rel=0.1)


def test_the_motor_and_sensory_tests_of_a_nerve_stay_apart(tmp_path):
    live, empty = LiveStudy(tmp_path / "a.nervetrace"), Recording((), 1.0)
    live.choose_nerve("median")
    live.add(Sweep(known.response(TIME_MS), 20_000, TIME_MS[0]), empty)
    live.choose_kind("sensory")
    live.add(recording(3, [0.03], [None]).sweeps[0], empty)
    study = load(live.finish())
    assert [(test.kind, test.sites[0].recording.sensory) for test in study.tests] == [
        ("motor", False),
        ("sensory", True),
    ]
    assert not edit.set_kind(study, 1, "motor").tests[1].sites[0].recording.sensory
