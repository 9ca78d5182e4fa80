"""The files of EMG machines and laboratory systems."""

from contextlib import suppress
from functools import cache

import known_files as files
import known_streams as known
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.ndimage import gaussian_filter1d

from nervetrace.analysis import InputError
from nervetrace.output import to_json
from nervetrace.study import Options, assess, open_file
from nervetrace.study._model import Source
from nervetrace.study._recording.files import from_signals


@pytest.fixture
def opened(tmp_path):
    def opened(content, name, **said):
        (tmp_path / name).write_bytes(content)
        return open_file(tmp_path / name, Options(recorded=said))

    return opened


@pytest.mark.parametrize("name", files.FILES)
def test_each_makers_file_gives_the_known_responses(opened, name):
    study = opened(files.FILES[name](), name, **({"gain": 20} if name.endswith(".byb") else {}))
    known.assert_truth(record := to_json("", assess(study)))
    assert {doubt["code"] for doubt in record["doubts"]} <= {"sorted-by-latency"}


@pytest.mark.parametrize("xml", [False, True])
def test_an_edf_nerve_study_names_its_nerve_sites_strengths_and_distances(opened, xml):
    (test,) = opened(files.edf_nerve_study(xml), "a.edf").tests
    assert (test.nerve.value, test.side.value, test.doubts) == ("median", "right", ())
    found = [(it.name.value, it.recording.sweeps[0].strength, it.distance_mm.value) for it in test.sites]
    assert found == [("wrist", 8.2, 65), ("elbow", 15.3, 285)]


def test_a_cadwell_ramp_is_one_site_though_its_weak_stimuli_give_only_a_reflex(opened):
    time_ms = np.arange(640) / 12.8
    steps = {0: (0, 0), 5: (0, 2), 8: (0.2, 3), 12: (3, 1), 20: (6, 0), 30: (6, 0)}
    rows = [
        known.response(time_ms, 4, direct)
        + known.response(time_ms, 20, reflex)
        + known.artefact(time_ms, ma / 2, 5)
        for ma, (direct, reflex) in steps.items()
    ]
    labels = [f"Tr {n} : {ma} mA" for n, ma in enumerate(steps, 1)]
    study = opened(files.cadwell(-np.array(rows), labels, item="Left TA"), "a.csv")
    (site,) = assess(study).tests[0].sites
    assert (site.latency_ms, site.amplitude_mv) == (pytest.approx(4, abs=0.2), pytest.approx(6, rel=0.05))
    recording = study.tests[0].sites[0].recording
    assert [(it.strength, it.rate_hz) for it in recording.sweeps] == [(ma, 12_800) for ma in steps]
    assert (study.tests[0].nerve, study.tests[0].side.value) == (None, "left")
    assert "The amplifier passed 3 to 10000 Hz" in [entry.action for entry in study.log]


def test_an_artefact_that_filters_spread_to_before_the_stimulus_still_gives_time_zero(opened):
    time_ms = np.arange(640) / 6.4 - 10
    mv = known.response(time_ms) - 12 * np.exp(-(((time_ms - 0.2) / 0.4) ** 2))
    result = assess(opened(files.cadwell([mv], ["Tr 1 : 50 mA"], "0.1563"), "a.csv"))
    assert (result.status, result.tests[0].sites[0].latency_ms) == (
        "ok",
        pytest.approx(known.WRIST_MS, abs=0.2),
    )


@pytest.mark.parametrize(("artefact_mv", "doubts"), [(5, []), (0, ["no-artefact"])])
def test_a_long_pulse_gives_time_zero_and_none_at_all_gives_a_doubt(opened, artefact_mv, doubts):
    time_ms = np.arange(640) / 6.4 - 10
    pulse = gaussian_filter1d(artefact_mv * ((time_ms >= 0) & (time_ms < 1.0)).astype(float), 1.3)
    (test,) = opened(files.cadwell([known.response(time_ms) + pulse], ["Tr 1"], "0.1563"), "a.csv").tests
    assert [doubt.code for doubt in test.doubts] == doubts
    assert test.sites[0].recording.sweeps[0].start_ms == (0 if doubts else -10)


@pytest.mark.parametrize("sign", [1, -1])
def test_of_two_phases_the_first_is_turned_upward_though_it_is_the_smaller(opened, sign):
    mv = known.response(np.arange(640) / 12.8)
    (test,) = assess(opened(files.cadwell([sign * np.where(mv < 0, 4 * mv, mv)], ["Tr 1"]), "a.csv")).tests
    assert test.sites[0].amplitude_mv == pytest.approx(known.PEAK_MV, rel=0.03)


def test_each_test_of_a_cadwell_export_stays_apart(opened):
    parts = [
        files.cadwell(files.sweeps(12_800, 640), ["Wrist", "Elbow"], item=it)
        for it in ("L Median", "R Ulnar")
    ]
    tests = opened(b"\r\n".join(parts), "a.csv").tests
    assert [(it.nerve.value, it.side.value, len(it.sites)) for it in tests] == [
        ("median", "left", 2),
        ("ulnar", "right", 2),
    ]


def test_comments_typed_by_hand_give_strengths_and_the_artefact_gives_the_time(opened):
    mv, _, stimuli = known.stream(each=1)
    comments = {stimuli[0] - 1500: "wrist 20 mA", stimuli[1] - 900: "elbow 30 mA"}
    study = opened(files.labchart([(mv, "mV", comments)]), "a.txt")
    known.assert_truth(to_json("", assess(study)))
    assert [site.recording.sweeps[0].strength for site in study.tests[0].sites] == [20, 30]


def test_spike_recorders_markers_are_taken_from_beside_its_sound(opened):
    sound, events = files.spike_recorder()
    with pytest.raises(InputError, match="Open the WAV file beside it"):
        opened(events, "a-events.txt")
    known.assert_truth(to_json("", assess(opened(sound, "a.wav", gain=20))))


def test_a_train_of_stimuli_is_not_measured(opened):
    time_ms = np.arange(3000) / 20
    mv = known.response(time_ms, 23.5, 0.5) + sum(known.artefact(time_ms - 4 * n, 1) for n in range(5))
    study = opened(files.edf([(mv, "+0.7\x14\x14")], 0.15), "a.edf")
    assert not study.tests
    assert "a train of 5 stimuli" in study.doubts[0].message


@pytest.mark.parametrize("name", ["Cadwell.csv", "LabChart.txt", "a record a stimulus.edf"])
def test_a_file_that_is_cut_short_says_so(opened, name):
    content = files.FILES[name]()
    torn = content[: content.index(b"\n", len(content) * 9 // 10) + 3] if name[-1] == "t" else content[:-900]
    assert "cut-short" in [doubt.code for doubt in assess(opened(torn, name)).doubts]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.smr", b"", "Spike2.*export it as MATLAB"),
        ("a", b'CEDFILE"', "CED Signal.*export it as MATLAB"),
        ("a.ibw", b"\5\0", "Igor.*delimited text"),
        ("a.adicht", b"\0", "LabChart.*export it as text"),
        ("a.study", b"\1\2\3", "machine's own study file.*PDF"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "option -v7"),
        ("a.mat", files.mat({"emg": np.zeros((500, 2))}), "--rate"),
        ("a.mat", files.mat({"fs": 1}), "no array of samples"),
    ],
    ids=lambda value: value[:10] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named_with_the_way_out(opened, name, content, words):
    with pytest.raises(InputError, match=words):
        opened(content, name)


@settings(max_examples=150)
@given(
    st.sampled_from(list(files.FILES)),
    st.integers(0, 1400) | st.integers(0, 20_000),
    st.integers(0, 4) | st.just(10**6),
    st.binary(max_size=4) | st.text("0159-.,e\t\n#\x14", max_size=4).map(str.encode),
)
def test_damage_anywhere_gives_a_study_or_a_refusal(name, at, lost, junk):
    content = content_of(name)
    with suppress(InputError):
        study = from_signals(Source(name, content[:at] + junk + content[at + lost :]))
        assert study.tests or study.doubts


@cache
def content_of(name):
    return files.FILES[name]()


@given(st.sampled_from([".edf", ".bdf", ".acq", ".wav", ".byb", ".mat", ".csv"]), st.binary(max_size=600))
def test_rubbish_is_refused_with_a_message(suffix, content):
    with pytest.raises(InputError):
        from_signals(Source(f"a{suffix}", content))
