"""What a research assistant does with the API beyond one file: arrays, folders, frames, names and plots."""

import inspect
import io
import re
import runpy
import subprocess
import sys
from pathlib import Path

import known_scans
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from known_examination import examination
from known_studies import signal_site, study as known
from PIL import Image

import nervetrace
from nervetrace import analysis
from nervetrace._api import corrections
from nervetrace._api.pixels import source_of_pixels
from nervetrace.acquisition import Recording, Sweep
from nervetrace.study import Site, edit, save

EXAMPLES = Path(__file__).parents[2] / "examples"
plt.switch_backend("agg")


@pytest.fixture
def whole():
    return nervetrace.Study(examination())


@pytest.fixture
def scan():
    return nervetrace.Study(known_scans.study())


@pytest.fixture(autouse=True)
def _closed_figures():
    yield
    plt.close("all")


def signals(name="healthy"):
    return nervetrace.sample(name).with_suffix(".csv")


def test_an_array_is_read_as_its_file_is_and_is_saved_with_the_study(tmp_path):
    with Image.open(nervetrace.sample("healthy")) as picture:
        study = nervetrace.read(np.asarray(picture.convert("RGB")) / 255)
    true = known_scans.healthy().truth.clean[0]
    assert study.site("wrist")["latency_ms"] == pytest.approx(true.markers.onset_ms, abs=0.15)
    study.save(tmp_path / "a.nervetrace")
    nervetrace.read(tmp_path / "a.nervetrace").save(tmp_path / "a.png")
    assert (tmp_path / "a.png").exists()


@pytest.mark.parametrize(
    "as_given",
    [
        lambda grey: grey,
        lambda grey: grey[..., None].astype(int),
        lambda grey: np.dstack([grey] * 3) / 255,
        lambda grey: grey.astype(np.uint16) * 257,
        lambda grey: Image.fromarray(grey).convert("RGB").quantize(),
    ],
)
def test_pixels_of_any_type_keep_their_shades(as_given):
    grey = np.tile(np.uint8([0, 60, 200, 255]), (40, 10))
    with Image.open(io.BytesIO(source_of_pixels(as_given(grey), 1).content)) as picture:
        assert np.array_equal(picture.convert("L"), grey)


@pytest.mark.parametrize(
    "given", [np.zeros(500), np.zeros((500, 3)), np.full((50, 50), np.nan), 5, [], b"png"]
)
def test_what_is_neither_a_file_nor_a_picture_is_explained(given):
    with pytest.raises(nervetrace.InputError):
        nervetrace.read(given)


def test_several_files_are_one_examination_and_polarity_is_obeyed():
    study = nervetrace.read([signals("healthy"), signals("block")])
    assert [len(test["traces"]) for test in study.nerves] == [2, 3]
    assert np.array_equal(nervetrace.read(signals(), polarity="flipped").cmap(0).mv, -study.cmap(0).mv)


def test_a_folder_gives_each_study_once_and_a_bad_file_stops_nothing(tmp_path, capsys):
    (tmp_path / "out").mkdir()
    for name, source in (("a.csv", signals()), ("c.csv", signals("block"))):
        (tmp_path / name).write_bytes(source.read_bytes())
    (tmp_path / "b.png").write_bytes(b"no picture")
    (sheet := tmp_path / "sheet.csv").write_text("file,subject,diagnosis\na.csv,S1,control\nc.csv,S2,MMN\n")
    corrected = nervetrace.read(tmp_path / "c.csv")
    corrected.set_marker(0, "onset", 2.5)
    corrected.save(tmp_path / "c.nervetrace")
    corrected.save(tmp_path / "out" / "c.signals.csv")
    before = sorted(tmp_path.rglob("*"))

    studies = nervetrace.read_all(tmp_path, metadata=sheet, jobs=1)
    assert [Path(study.source).name for study in studies] == ["a.csv", "c.nervetrace"]
    assert "does not hold a picture" in studies.failed[tmp_path / "b.png"]
    assert re.search(r"(?s)3 of 3 files.*Skipped .*b\.png", capsys.readouterr().err)
    distal = studies.to_frame("traces").query("trace == 0")
    assert list(distal["diagnosis"]) == ["control", "MMN"]
    assert distal["latency_ms"].iloc[1] == 2.5
    assert sorted(tmp_path.rglob("*")) == before


def test_frames_hold_the_json_under_its_keys(whole):
    traces, pairs, nerves = whole.to_frame("traces"), whole.to_frame("pairs"), whole.nerves
    for frame, key in ((traces, "traces"), (pairs, "pairs")):
        entries = [entry for test in nerves for entry in test[key]]
        assert len(frame) == len(entries)
        assert {name for it in entries for name in it if it[name] != {}} <= {c.split(".")[0] for c in frame}
    blocked = pairs.query("nerve == 'ulnar' and side == 'left' and proximal_site == 'Below elbow'").iloc[0]
    assert blocked["block_interval_percent.low"] < 55 < blocked["block_interval_percent.high"]
    assert traces.query("test == 'sensory'")["amplitude_mv"].max() == pytest.approx(0.031, rel=0.1)
    assert list(whole.to_frame("tests")["f_latency_ms"].dropna()) == pytest.approx([35, 27], abs=0.8)
    assert set(whole.to_frame("findings")["panel"]) >= {0, 2, 5}


def test_a_frame_with_no_row_has_its_columns():
    pairs = nervetrace.Study(known(signal_site("wrist", 3))).to_frame("pairs")
    assert pairs.empty
    assert pd.api.types.is_float_dtype(pairs["block_percent.deconvolution"])


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("left ulnar motor", 2),
        ("R median sensory", 5),
        ("mediano sinistro F waves", 10),
        ("tibial", 4),
        ("right ADM", 3),
        ("needle EMG, right deltoid", 11),
    ],
)
def test_a_test_is_found_by_name(whole, name, index):
    assert whole.test(name)["panel"] == index


@pytest.mark.parametrize("name", ["median", "left tibial", "radial", "right xyz other", "sural motor", ""])
def test_a_name_that_fits_no_one_test_lists_the_choices(whole, name):
    with pytest.raises(nervetrace.InputError, match="0: right median APB motor"):
        whole.test(name)


def test_a_site_is_found_in_any_language(whole):
    assert whole.site("elbow", panel="left median motor")["site"] == "Gomito"


def test_a_plot_gives_each_test_a_scale_of_its_own(whole):
    figure = whole.plot()
    scales = {axes.get_title("left"): axes.texts[-1].get_text() for axes in figure.axes}
    assert len(scales) == 10
    assert scales["Left median nerve to APB"] == "5 mV"
    assert scales["Left median nerve, sensory"] == "20 µV"


def test_a_notebook_shows_tables_in_which_names_stay_text(whole):
    whole.set_site("wrist", name="<script>", panel=0)
    html = whole._repr_html_()
    assert html.count("<table>") == 3
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
    assert f"{whole.site(1)['latency_ms']:.1f}" in html


def test_every_repr_is_short(whole):
    nerve = analysis.simulate_nerve(rng=1)
    distal, proximal = nerve.cmaps
    things = [whole, nervetrace.Studies([whole] * 1000), whole.test(9), whole.site(0), nerve, distal]
    things += [whole.nerves, analysis.measure(distal), analysis.find_components(distal)]
    things += [analysis.estimate_block(distal, proximal), analysis.landweber(distal, proximal)]
    assert [type(thing) for thing in things if len(repr(thing)) > 240] == []


def test_the_api_offers_every_edit():
    steps = {"edited", "with_panel", "add_site", "draw_frame"}  # parts of the others
    edits = {
        name
        for name in dir(edit)
        if inspect.isfunction(it := getattr(edit, name))
        and inspect.signature(it).return_annotation is corrections.Study
    }
    assert len(edits) > 30
    assert edits - steps - set(re.findall(r"edit\.(\w+)", inspect.getsource(corrections))) == set()


def test_names_order_and_lengths_are_set_in_one_step_each(whole):
    whole.set_details(age_years=np.int64(30), sex="M", date=pd.Timestamp("2020-01-02"), centre=np.nan)
    assert [whole.details[key] for key in ("age_years", "sex", "date", "centre")] == [
        30,
        "male",
        "2020-01-02",
        "",
    ]
    whole.set_site("below elbow", segment_mm=180, panel=2)
    whole.set_test(nerve="radial", side="right", pairs=[("wrist", "below elbow")], panel=2)
    assert [pair["segment_mm"] for pair in whole.test("right radial")["pairs"]] == [180]
    whole.set_test(order=[2, 0, 1], panel=2)
    assert whole._study.tests[2].order == (2, 0, 1)
    whole.undo()
    whole.split(["above elbow"], panel=2)
    assert [len(test["traces"]) for test in whole.nerves[2:4]] == [2, 1]
    whole.join(3, panel=2)
    whole.delete(panel="tibial")
    whole.delete("above elbow", panel=2)
    assert [len(test["traces"]) for test in whole.nerves[:5]] == [2, 2, 2, 2, 1]
    whole.reject("AB")
    assert "rejected" in [doubt["code"] for doubt in whole.doubts]


def test_a_scans_calibration_is_corrected_by_points(scan):
    sample, (amplitude, latency) = (
        known_scans.healthy(),
        map(scan.site(1).get, ("amplitude_mv", "latency_ms")),
    )
    scan.set_frame(
        height_px=[known_scans.grid_point(sample, down, 1) for down in (1, 3)],
        time_zero_px=known_scans.grid_point(sample, 1, 0.5),
    )
    assert scan.site(1)["amplitude_mv"] == pytest.approx(amplitude / 2, rel=0.02)
    assert scan.site(1)["latency_ms"] == pytest.approx(latency - scan.test()["ms_per_div"] / 2, abs=0.1)
    scan.undo()
    scan.set_scales(mv_per_div=1, trace="elbow")
    assert [trace["mv_per_div"] for trace in scan.test()["traces"]] == [5, 1]
    scan.set_marker("elbow", "onset", at_px=known_scans.point(sample, 1, 6.5))
    assert scan.site(1)["latency_ms"] == pytest.approx(6.5, abs=0.01)
    scan.set_marker("elbow", "onset")
    assert scan.site(1)["latency_ms"] == pytest.approx(latency, abs=0.01)


def test_a_deleted_plot_and_trace_are_found_again(scan):
    sample, amplitudes = known_scans.healthy(), list(scan.to_frame()["amplitude_mv"])
    scan.delete("elbow", panel=0)
    scan.add_trace(known_scans.point(sample, 1, 9))
    scan.add_test(sample.printout.corners_px(0)[::2])
    assert list(scan.to_frame()["amplitude_mv"]) == pytest.approx(2 * amplitudes, rel=0.04)


def test_a_recording_takes_its_gain_and_the_sweeps_that_count():
    wave = signal_site("wrist", 3, 1.0).signal.mv
    sweeps = tuple(Sweep(size * wave, 10_000, 0) for size in (2, 9))
    study = nervetrace.Study(known(Site(recording=Recording(sweeps))))
    study.set_scales(mv_per_unit=3)
    study.set_site(0, sweeps=[0])
    assert study.site(0)["amplitude_mv"] == pytest.approx(6, rel=0.03)


def test_the_example_of_one_report_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["example"])
    runpy.run_path(str(EXAMPLES / "report_to_findings.py"))
    assert "finds block in the" in capsys.readouterr().out
    assert (tmp_path / "findings.pdf").exists()


def test_the_example_of_an_archive_runs_as_a_script_with_no_main_guard(tmp_path, monkeypatch):
    (folder := tmp_path / "archive").mkdir()
    save(known_scans.study(known_scans.block), folder / "a.nervetrace")
    (folder / "b.csv").write_bytes(signals().read_bytes())
    monkeypatch.setenv("MPLBACKEND", "agg")
    command = [sys.executable, EXAMPLES / "archive_to_figure.py", folder]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "cohort.png shows 2 nerves." in done.stdout
    assert (tmp_path / "cohort.png").exists()
