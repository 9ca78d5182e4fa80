"""From a running signal to an averaged response."""

from dataclasses import replace
from pathlib import Path

import known_streams as known
import numpy as np
import pytest
from hypothesis import given, strategies as st

from nervetrace.acquisition._artefacts import bridge
from nervetrace.acquisition._calibration import size_of_test_signal
from nervetrace.acquisition._device import Channel, Device
from nervetrace.acquisition._filters import Filters
from nervetrace.acquisition._quality import running_faults
from nervetrace.acquisition._recording import Recording, Sweep
from nervetrace.acquisition._stimuli import find_artefacts, marks_stimulus, strength_in
from nervetrace.acquisition._sweeper import Sweeper, Wiring
from nervetrace.analysis._cmap import Cmap
from nervetrace.analysis._errors import InputError

TIME_MS = np.arange(-400, 601) / 10
NOISE = np.random.default_rng(1).normal(0, 0.005, TIME_MS.size)


def sweep(peak_mv=6.0, strength=None, onset_ms=3.5, plus=0.0):
    return Sweep(known.response(TIME_MS, onset_ms, peak_mv) + NOISE + plus, 10_000, -40, strength)


def doubts(*sweeps, **options):
    return " ".join(doubt.message for doubt in Recording(sweeps, 1.0, **options).doubts())


def cut(samples, rate_hz, names, timing=None, markers=(), size=10**9):
    sweeper = Sweeper(Device("test", rate_hz, tuple(map(Channel, names))), Wiring(timing=timing))
    cuts = []
    for at in range(0, len(samples), size):
        cuts += sweeper.feed(samples[at : at + size], [m for m in markers if at <= m[0] < at + size])
    return cuts + sweeper.feed(samples[:0], [], last=True)


@given(
    st.sampled_from([2000, 5000, 10_000, 44_100]),
    st.sampled_from(["trigger", "artefact", "marker"]),
    st.integers(37, 9000),
    st.sampled_from([1, -1]),
)
def test_stimuli_are_exact_to_the_sample_however_the_stream_is_split(rate_hz, timing, size, sign):
    mv, trigger, stimuli = known.stream(rate_hz)
    samples = np.column_stack([sign * mv + 100, sign * trigger + 2])
    cuts = cut(samples, rate_hz, ["emg", "trigger"], timing, [(at, "stim") for at in stimuli], size)
    assert [each.sweep.raw[np.abs(each.sweep.time_ms).argmin()] for each in cuts] == list(samples[stimuli, 0])
    assert all(each.sweep.start_ms == pytest.approx(-40, abs=0.5) for each in cuts)


@pytest.mark.parametrize("rate_hz", [2000, 10_000, 50_000])
def test_a_response_or_hum_is_never_taken_for_the_artefact(rate_hz):
    mv = known.stream(rate_hz, artefact_mv=0)[0]
    hum = 0.3 * np.sin(2 * np.pi * 50 * np.arange(mv.size) / rate_hz)
    assert find_artefacts(mv, rate_hz, 60) == find_artefacts(mv + hum, rate_hz, 60) == []


def test_a_long_trigger_pulse_is_one_stimulus():
    trigger = np.zeros(20_000)
    trigger[5000:7000] = trigger[12_000:14_000] = 1
    samples = np.column_stack([np.arange(trigger.size), trigger])
    assert [each.sweep.raw[400] for each in cut(samples, 10_000, ["emg", "ttl"], size=100)] == [5000, 12_000]


@pytest.mark.parametrize(
    ("text", "is_stimulus", "strength"),
    [
        ("stim 12,5 mA", True, 12.5),
        ('{"strength": 30}', True, 30),
        ("17", True, 17),
        ("Stimulus/S  1", True, None),
        ("stim_off", False, None),
        ("Segment 1", False, None),
        ("site elbow", False, None),
    ],
)
def test_markers_are_read_as_people_write_them(text, is_stimulus, strength):
    assert (marks_stimulus(text), strength_in(text, bare=True)) == (is_stimulus, strength)


def test_a_gap_marks_its_sweep_and_a_long_one_rejects_it():
    mv, trigger, stimuli = known.stream()
    samples = np.column_stack([mv, trigger])
    samples[stimuli[0] + 70] = samples[stimuli[2] + 70 : stimuli[2] + 100] = np.nan
    sweeps = [each.sweep for each in cut(samples, 10_000, ["emg", "trigger"])]
    assert [(each.lost, each.accepted) for each in sweeps] == [(1, True), (0, True), (30, False), (0, True)]
    assert Recording(tuple(sweeps[:2])).counted == (sweeps[1],)
    assert "lost 1 samples" in doubts(sweeps[0])


@pytest.mark.parametrize(("size_mv", "decay_ms"), [(5, 0.3), (-20, 0.8), (10, 2.0), (-3, 3.0)])
def test_the_artefact_and_its_tail_are_removed(size_mv, decay_ms):
    cmap = Recording((sweep(plus=known.artefact(TIME_MS, size_mv, decay_ms) + 7),), 1.0).cmap()
    assert np.abs(cmap.mv - known.response(cmap.time_ms)).max() < 0.1


def test_an_early_response_is_not_taken_for_the_artefact():
    cmap = Recording((sweep(onset_ms=1.8),), 1.0).cmap()
    assert np.abs(cmap.mv - known.response(cmap.time_ms, 1.8)).max() < 0.05


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_notch_is_off_until_asked_for_and_leaves_the_response_and_raw_data_alone(mains_hz):
    humming = sweep(plus=np.sin(2 * np.pi * (mains_hz + 0.05) * TIME_MS / 1000 + 1))
    raw = humming.raw.copy()
    assert f"heavy {mains_hz} Hz hum" in doubts(humming)
    notched = Recording((humming,), 1.0, filters=Filters(notch_hz=mains_hz))
    assert np.abs(notched.cmap().mv - known.response(notched.cmap().time_ms)).max() < 0.06
    assert not notched.doubts()
    assert np.array_equal(humming.raw, raw)


def test_the_band_removes_what_lies_outside_it():
    ripple = sweep(0, plus=np.sin(2 * np.pi * 4 * TIME_MS) + (TIME_MS > 10))
    cmap = Recording((ripple,), 1.0, filters=Filters(high_pass_hz=20, low_pass_hz=500, blank_ms=0)).cmap()
    assert np.interp([18, 55], cmap.time_ms, cmap.mv) == pytest.approx([np.exp(-1), 0], abs=0.02)


def test_a_movement_artefact_is_extrapolated_to_rest():
    cmap = Cmap(np.r_[np.zeros(5), np.full(16, -1.0), np.full(30, 9.0)], 1000, baseline_mv=0)
    assert list(bridge(cmap, [(20.5, 1000)]).mv[[20, 25, 30, 50]]) == [-1, -0.5, 0, 0]
    assert list(bridge(cmap, [(8.5, 2.5)]).mv[[2, 9]]) == [0, -1]
    assert bridge(cmap, [(8.5, 2.5)]).mv[5] == pytest.approx(-3 / 7)


def test_only_accepted_sweeps_of_full_size_are_averaged():
    sweeps = (sweep(2, 10), sweep(5.9, 20), replace(sweep(9, 20), accepted=False), sweep(6, 25), sweep(3, 25))
    recording = Recording(sweeps, 0.5, flipped=True)
    assert recording.counted == (sweeps[1], sweeps[3])
    assert recording.cmap().mv.min() == pytest.approx(-5.95 / 2, abs=0.02)


def test_the_hint_is_withdrawn_on_any_growth():
    sweeps = (sweep(3, 10), sweep(6, 20), sweep(6, 25), sweep(6.4, 25), sweep(6.4, 26))
    states = [Recording(sweeps[:count], 1.0).recruitment.state for count in range(1, 6)]
    assert states == ["untested", "growing", "plateau", "growing", "level"]


def test_the_false_plateau_of_the_real_recording_is_never_trusted():
    table = np.loadtxt(Path(__file__).parents[1] / "data/recruitment.csv", delimiter=",")
    sweeps = tuple(Sweep(column[1:], 3200, 0, column[0]) for column in table.T[1:])
    steps = [Recording(sweeps[:count], 1.0, flipped=True) for count in range(1, 42)]
    assert all(step.recruitment.state != "plateau" and "maxim" not in step.recruitment.hint for step in steps)
    assert steps[23].recruitment.hint.startswith("No growth from 3.5 to 4, but that may be a pause")
    assert "mimics block" in steps[23].doubts()[0].message
    assert steps[24].recruitment.state == "growing"
    assert steps[-1].recruitment.level_from == 6
    assert steps[-1].counted == sweeps[-5:]


@pytest.mark.parametrize(
    ("sweeps", "words"),
    [
        ([sweep(3, 10), sweep(6, 20)], "still growing"),
        ([sweep(0)], "No response"),
        ([sweep(-6)], "points down"),
        ([sweep(600)], "no muscle gives"),
        ([sweep(), sweep(onset_ms=7.5)], "another site"),
        ([sweep(), sweep(9), sweep()], "No other sweep repeats"),
        ([sweep(plus=known.artefact(TIME_MS + 3))], "artefact is at -3.0 ms"),
        ([Sweep(np.minimum(sweep().raw, 5), 10_000, -40)], "clipped"),
        ([Sweep(np.full(1001, 512.0), 10_000, -40)], "flat line"),
        ([Sweep(sweep().raw[::10], 1000, -40)], "2 kHz"),
        ([Sweep(np.round(sweep().raw * 4) / 4, 10_000, -40)], "12 bits"),
        ([replace(sweep(), accepted=False)], "No sweep is accepted"),
    ],
)
def test_each_fault_is_named(sweeps, words):
    assert words in doubts(*sweeps)


def test_a_sound_recording_raises_no_doubt_even_in_coarse_steps():
    assert doubts(sweep(3, 10), sweep(6, 20), sweep(6, 25, plus=known.artefact(TIME_MS))) == ""
    assert doubts(Sweep(np.round(sweep().raw * 30) / 30, 10_000, -40)) == ""
    assert "10 bits" in doubts(sweep(), bits=10)


def test_the_running_signal_is_checked_before_any_stimulus():
    channel, noise = Channel("emg", 1.0, (-5, 5)), np.random.default_rng(0).normal(0, 0.01, 10_000)
    hum = np.sin(2 * np.pi * 60 * np.arange(10_000) / 10_000)
    said = [
        running_faults(each, 10_000, channel) for each in (noise, 0 * noise, hum, np.clip(9 * hum, -5, 5))
    ]
    assert said[0] == []
    assert all(word in fault for (fault,), word in zip(said[1:], ["flat", "60 Hz", "clipped"], strict=True))


@pytest.mark.parametrize("rate_hz", [2000, 10_000, 48_000])
def test_a_test_signal_gives_its_size_even_behind_a_high_pass_filter(rate_hz):
    from scipy.signal import butter, lfilter

    time_s = np.arange(2 * rate_hz) / rate_hz
    noise = np.random.default_rng(0).normal(512, 0.5, time_s.size)
    square = 200.0 * ((time_s + 0.03) * 5 % 1 < 0.1)
    sagging = lfilter(*butter(1, 10, "highpass", fs=rate_hz), square)
    for signal in (square, sagging, 100 * np.sin(2 * np.pi * 200 * time_s)):
        assert size_of_test_signal(signal + noise, rate_hz, (0, 1023)) == pytest.approx(200, rel=0.02)
    hum = 100 * np.sin(2 * np.pi * 50 * time_s)
    for signal in (noise, noise + hum, known.stream(rate_hz)[0], np.minimum(noise + 5 * square, 1023)):
        with pytest.raises(InputError, match="test pulse"):
            size_of_test_signal(signal, rate_hz, (-1000, 1023))
