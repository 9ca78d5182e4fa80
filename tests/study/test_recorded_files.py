"""Recorded files, written by other libraries than those that read them."""

import wave
from pathlib import Path

import known_streams as known
import numpy as np
import pyedflib
import pytest

from nervetrace.analysis._errors import InputError
from nervetrace.output._json import to_json
from nervetrace.study._file import load, save
from nervetrace.study._open import Options, open_file
from nervetrace.study._results import assess

REAL = Path(__file__).parents[1] / "data/recruitment.csv"


def analysed(path, **options):
    return to_json("", assess(open_file(path, Options(recorded=options))))


def table(path, columns, header="", delimiter=","):
    np.savetxt(path, np.column_stack(columns), "%.7g", delimiter, header=header, comments="")
    return path


def edf(path, signals, annotations=()):
    top = 2**23 - 1 if path.suffix == ".bdf" else 2**15 - 1
    headers = [
        pyedflib.highlevel.make_signal_header(label, unit, rate_hz, -reach, reach, -top, top)
        for label, unit, rate_hz, reach, _ in signals
    ]
    with pyedflib.EdfWriter(str(path), len(signals), file_type=3 if path.suffix == ".bdf" else 1) as writer:
        writer.setSignalHeaders(headers)
        writer.set_number_of_annotation_signals(4)
        writer.writeSamples([np.resize(values, 2 * rate_hz) for _, _, rate_hz, _, values in signals])
        for at_s, text in annotations:
            writer.writeAnnotation(at_s, -1, text)
    return path


def test_a_csv_with_a_trigger_is_sorted_into_sites_and_its_lost_rows_are_found(tmp_path):
    mv, trigger, stimuli = known.stream()
    columns = np.delete([np.arange(mv.size) / 1e4, trigger, -1000 * mv], stimuli[0] + np.arange(60, 80), 1)
    path = table(tmp_path / "a.csv", columns, "time_s,trigger,emg_uV")
    known.assert_truth(record := analysed(path))
    assert record["messages"] == ["The sweeps were sorted into 2 sites by their latency. Check that."]
    assert [sweep.lost for sweep in open_file(path).tests[0].sites[0].recording.sweeps] == [20, 0]


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_annotations_give_the_stimuli_their_strengths_and_their_sites(tmp_path, suffix):
    mv, _, stimuli = known.stream(artefact_mv=0)
    notes = [(at / 1e4, f"Stim {20 + 5 * (n % 2)} mA") for n, at in enumerate(stimuli)]
    signals = [
        ("ECG", "mV", 200, 5, mv[::50]),
        ("EMG APB", "uV", 10_000, 20_000, 1000 * np.r_[mv, mv[:3000]]),
    ]
    path = edf(tmp_path / f"a{suffix}", signals, [*notes, (0.1, "median wrist"), (0.9, "elbow")])
    known.assert_truth(record := analysed(path))
    assert (record["status"], record["nerves"][0]["nerve"]) == ("ok", "median")
    assert [sweep.strength for sweep in open_file(path).tests[0].sites[1].recording.sweeps] == [20, 25]


@pytest.mark.parametrize("with_trigger", [False, True])
def test_a_wav_shows_no_mv_until_it_has_a_gain(tmp_path, with_trigger):
    mv, trigger, _ = known.stream(44_100, artefact_mv=0 if with_trigger else 4)
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1 + with_trigger, 2, 44_100, 0, "NONE", ""))
        file.writeframes(
            (np.column_stack([trigger, mv][not with_trigger :]) * 2**15 / 20).astype("<i2").tobytes()
        )
    known.assert_truth(analysed(tmp_path / "a.wav"), calibrated=False)
    known.assert_truth(analysed(tmp_path / "a.wav", gain=20))


@pytest.mark.parametrize("with_time", [False, True])
def test_the_teaching_layout_is_read_and_what_is_assumed_is_said(tmp_path, with_time):
    mv, trigger, stimuli = known.stream(50_000, each=1, lead_s=0.1)
    trigger[stimuli[1] :] *= 2
    columns = [np.arange(mv.size) / 5e4, 8 * trigger, mv, mv / 2][not with_time :]
    path = table(tmp_path / "a.txt", columns, delimiter="\t")
    known.assert_truth(record := analysed(path))
    said = " ".join(record["messages"])
    assert ("taken to be in mV" in said, "50 kHz is assumed" in said) == (True, not with_time)
    sites = open_file(path, Options(recorded={"channel": "30-1000"})).tests[0].sites
    assert [site.recording.sweeps[0].strength for site in sites] == [40, 80]
    assert sites[0].recording.cmap().mv.max() == pytest.approx(known.PEAK_MV / 2, rel=0.02)


def test_a_rate_is_never_guessed_but_may_be_given_or_stated(tmp_path):
    mv = known.stream(5000)[0]
    with pytest.raises(InputError, match="--rate"):
        open_file(table(tmp_path / "a.txt", [mv], "emg_mV"))
    known.assert_truth(analysed(tmp_path / "a.txt", rate_hz=5000))
    known.assert_truth(analysed(table(tmp_path / "b.txt", [mv], "0.2 msec/sample\nemg_mV")))


def test_the_real_table_of_sweeps_keeps_its_samples_through_a_saved_study(tmp_path):
    save(open_file(REAL, Options(recorded={"gain": 1})), tmp_path / "a.nervetrace")
    document = load(tmp_path / "a.nervetrace")
    (site,) = document.tests[0].sites
    written = np.loadtxt(REAL, delimiter=",").T[1:]
    assert np.array_equal([[sweep.strength, *sweep.raw] for sweep in site.recording.sweeps], written)
    result = assess(document).tests[0].sites[0]
    assert result.latency_ms == pytest.approx(6.2, abs=0.5)
    assert result.amplitude_mv == pytest.approx(-written[-5:, 1:].mean(axis=0).min(), rel=0.05)


def test_strengths_may_head_the_columns(tmp_path):
    time_ms = np.arange(-50, 400) / 10
    columns = [time_ms, *(known.response(time_ms, peak_mv=peak) for peak in (2, 6, 6))]
    document = open_file(table(tmp_path / "a.csv", columns, "time_ms,10 mA,20 mA,25 mA"))
    assert document.tests[0].sites[0].recording.recruitment.state == "plateau"
    assert assess(document).tests[0].sites[0].latency_ms == pytest.approx(known.WRIST_MS, abs=0.1)


def test_a_file_with_no_stimulus_says_what_it_holds(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, 4000)
    record = analysed(
        edf(tmp_path / "a.edf", [("EMG", "mV", 2000, 5, noise), ("Force", "N", 2000, 5, noise)])
    )
    assert "2 s of EMG at 2000 Hz" in record["messages"][0]
    with pytest.raises(InputError, match="1: EMG, 2: Force"):
        analysed(tmp_path / "a.edf", channel="7")
