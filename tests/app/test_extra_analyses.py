import csv
import json

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from nervetrace._cli import cli
from nervetrace.analysis._velocities.network import count_axons

LATENCIES_MS = [7.0, 7.1, 6.9, 7.0, 7.2]


def run(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def analysed(*arguments):
    return json.loads(run("analyze", *arguments, "--json").stdout)


def wave(time_ms, onset_ms):
    """It reaches 1.5% of its peak at `onset_ms`, and peaks 2.3 and 7.3 ms later."""
    age = time_ms - onset_ms + 0.2
    return 6 * 0.5 ** (((age - 2.5) / 0.935) ** 2) - 3 * 0.5 ** (((age - 7.5) / 1.5) ** 2)


@pytest.fixture
def pair(tmp_path):
    time_ms, path = np.arange(400) / 10, tmp_path / "pair.csv"
    table = np.column_stack([time_ms, wave(time_ms, 3.5), wave(time_ms, 7.5)])
    np.savetxt(path, table, "%.5f", ",", header="time_ms,wrist_mV,elbow_mV", comments="")
    return path


def handout(path, with_time):
    time_ms, rng = np.arange(35_000) / 50, np.random.default_rng(0)
    stimuli_ms = 60 + 125 * np.arange(len(LATENCIES_MS))
    pulses = sum((time_ms >= ms) & (time_ms < ms + 1) for ms in stimuli_ms)
    emg = 3 * pulses + sum(wave(time_ms - at, ms) for at, ms in zip(stimuli_ms, LATENCIES_MS, strict=True))
    channels = [
        time_ms / 1000,
        40 * pulses,
        *(emg + rng.normal(0, noise, emg.size) for noise in (0.04, 0.01)),
    ]
    np.savetxt(path, np.column_stack(channels[not with_time :]), "%.5f", "\t")
    return path


def test_the_three_flags_add_their_keys_and_figures(pair, tmp_path):
    record = analysed(
        pair, "--segments", 200, "--velocities", "--components", "--onsets", "-o", tmp_path / "out"
    )
    (nerve,) = record["nerves"]
    velocities, wrist = nerve["pairs"][0]["velocities"], nerve["traces"][0]
    assert record["status"] == "ok"
    assert np.dot(velocities["m_s"], velocities["share"]) == pytest.approx(50, abs=1.5)
    assert [wave["peak_ms"] for wave in wrist["components"]] == pytest.approx([5.8, 10.8], abs=0.1)
    assert wrist["components"][0]["principal"] is True
    assert wrist["onsets_ms"] == pytest.approx({"threshold": 3.7, "envelope": 3.0, "triangle": 4.0}, abs=0.4)
    for kind in ("velocities", "components", "onsets"):
        with Image.open(tmp_path / "out" / f"pair.{kind}.png") as picture:
            assert np.asarray(picture.convert("L")).std() > 10


def test_without_the_flags_nothing_is_added(pair):
    (nerve,) = analysed(pair)["nerves"]
    assert not {"velocities", "components", "onsets_ms"} & {*nerve["pairs"][0], *nerve["traces"][0]}


def test_what_cannot_be_fitted_calls_for_review_and_has_no_number(pair, tmp_path):
    record = analysed(pair, "--velocities", "--order", 2, "-o", tmp_path / "out")
    (nerve,) = record["nerves"]
    assert record["status"] == "review"
    assert "need a length" in record["messages"][0]
    assert "order 2 does not fit" in record["messages"][1]
    assert (nerve["pairs"][0]["velocities"], nerve["traces"][0]["components"]) == (None, [])


def test_people_get_tables(pair):
    text = run(
        "analyze", pair, "--segments", 200, "--velocity-method", "deconvolution", "--components"
    ).stdout
    rows = [line.split() for line in text.partition("by deconvolution")[2].splitlines()]
    assert float(rows[2][-3]) == pytest.approx(50, abs=1)
    assert ["wrist", "5.8"] in [row[:2] for row in rows]


@pytest.mark.parametrize("flag", [("--order", 3), ("--velocity-method", "guess")])
def test_a_wrong_order_or_method_is_a_wrong_call(pair, flag):
    assert run("analyze", pair, *flag).exit_code == 2


@pytest.mark.parametrize("with_time", [True, False])
def test_the_handouts_files_give_latency_by_trial_and_mean_velocity(tmp_path, with_time):
    path = handout(tmp_path / "ulnar.txt", with_time)
    trials = analysed(path, "--onsets", "--distances", 350)["nerves"][0]["traces"][0]["trials"]
    assert trials["foot"]["latencies_ms"] == pytest.approx(LATENCIES_MS, abs=0.1)
    assert trials["foot"]["velocity_m_s"] == pytest.approx(350 / np.mean(LATENCIES_MS), abs=0.5)
    assert trials["threshold"]["bias_ms"] == pytest.approx(0.23, abs=0.1)
    assert trials["envelope"]["spread_ms"] == pytest.approx(np.std(LATENCIES_MS, ddof=1), abs=0.02)


def test_trials_without_a_distance_get_a_table_and_a_figure_but_no_velocity(tmp_path):
    text = run("analyze", handout(tmp_path / "ulnar.txt", True), "--onsets", "-o", tmp_path).stdout
    assert "Spread" in text
    assert "needs a distance" in text
    assert (tmp_path / "ulnar.onsets.png").exists()


def test_a_simulated_data_set_is_seeded_and_fit_for_the_network(tmp_path):
    for folder in "ab":
        assert run("simulate", "-o", tmp_path / folder, "--count", 60).exit_code == 0
    mv, axons = (
        np.loadtxt(tmp_path / "a" / f"{n}.csv", delimiter=",", skiprows=1) for n in ("waveforms", "axons")
    )
    assert axons[:, :3].sum(axis=0).tolist() == [210, 30, 12]
    assert np.mean((count_axons(mv) - axons[:, 3:]) ** 2) < 0.8
    assert (tmp_path / "a" / "axons.csv").read_bytes() == (tmp_path / "b" / "axons.csv").read_bytes()


def test_simulating_never_overwrites(tmp_path):
    (tmp_path / "axons.csv").write_text("mine", encoding="utf-8")
    result = run("simulate", "-o", tmp_path, "--count", 1)
    assert (result.exit_code, (tmp_path / "axons.csv").read_text(encoding="utf-8")) == (1, "mine")
    assert "exists already" in result.stderr


def test_a_simulated_printout_comes_with_signals_that_match_its_truth(tmp_path):
    run("simulate", "-o", tmp_path, "--printouts", "--count", 1)
    truth = list(csv.DictReader((tmp_path / "truth.csv").read_text(encoding="utf-8").splitlines()))
    traces = analysed(tmp_path / "printout-001.csv")["nerves"][0]["traces"]
    assert [t["latency_ms"] for t in traces] == pytest.approx(
        [float(r["latency_ms"]) for r in truth], abs=0.1
    )
    assert (tmp_path / truth[0]["file"]).exists()
