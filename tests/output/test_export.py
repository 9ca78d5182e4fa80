"""Each format is read back by a library that had no part in writing it."""

import csv
import errno
import io
import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from importlib import metadata

import cv2
import known_scans
import mat4py
import numpy as np
import pyedflib
import pytest
from known_studies import noted, read, signal_site, study
from PIL import Image, PngImagePlugin
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from nervetrace._cli import cli
from nervetrace.analysis import simulate_sensory
from nervetrace.analysis._origin import Doubt
from nervetrace.archive import Key, write_dataset
from nervetrace.digitize._model import Word
from nervetrace.output._export import export_study
from nervetrace.output._export.picture import masked_picture
from nervetrace.output._export.records import records_of
from nervetrace.study import Site, Study, Subject, Test, assess, edit, locked, open_file
from nervetrace.study._file import save
from nervetrace.study._model import LogEntry, Notes, Source

FORMULA = '=HYPERLINK("x")'
NAME = "Zebulon"


def export(*arguments, exit_code=0):
    done = CliRunner().invoke(cli, ["export", *map(str, arguments)])
    assert done.exit_code == exit_code, done.output
    return done.output


def rows(path, separator=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=separator))


def halved(**notes):
    """8 mV upward from 3 ms, and 4 mV from 7 ms."""
    sites = signal_site("wrist", 3, 8), signal_site("elbow", 7, 4)
    return noted(study(*sites, nerve="median"), **notes)


def assert_is_the_wrist(mv, rate_hz):
    ms = np.arange(len(mv)) * 1000 / rate_hz
    assert rate_hz == pytest.approx(2048)
    np.testing.assert_allclose(mv, 8 * np.sin(2 * np.pi * (ms - 3) / 10) * (abs(ms - 8) < 5), atol=0.3)


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    save(halved(subject=FORMULA, centre="Città", date="2021-03-25"), folder / "in/a.nervetrace")
    export(folder / "in", "-o", folder / "out", "--identified")
    return folder / "out"


def test_csv_holds_the_signals_and_the_block_and_no_formula(dataset):
    ms, wrist, _ = np.loadtxt(dataset / "signals/a.csv", delimiter=",", skiprows=1, unpack=True)
    assert list(rows(dataset / "signals/a.csv")[0]) == ["time_ms", "wrist_mV", "elbow_mV"]
    assert_is_the_wrist(wrist, 1000 / np.diff(ms).mean())
    (pair,) = rows(dataset / "pairs.csv")
    assert (pair["subject"], pair["centre"], pair["segment_origin"]) == (f"'{FORMULA}", "Città", "assumed")
    assert float(pair["block_deconvolution_percent"]) == pytest.approx(50, abs=2)


def test_the_dictionary_explains_every_column(dataset):
    explained = {(row["table"], row["column"]) for row in rows(dataset / "dictionary.csv") if row["meaning"]}
    assert {
        (table, name) for table in ("pairs", "sites") for name in rows(dataset / f"{table}.csv")[0]
    } < explained


def test_xlsx_holds_numbers_as_numbers_and_text_as_text(dataset):
    book = CalamineWorkbook.from_path(dataset / "dataset.xlsx")
    pair = dict(zip(*book.get_sheet_by_name("pairs").to_python(), strict=True))
    assert (pair["subject"], pair["distal_latency_ms"]) == (FORMULA, 3.0)
    header, *samples = book.get_sheet_by_name("signals").to_python()
    assert header[:2] == ["time_ms", "wrist_mV"]
    assert_is_the_wrist([row[1] for row in samples], 1000 / samples[1][0])


def test_matlab_holds_the_tables_and_the_signals(dataset):
    content = mat4py.loadmat(str(dataset / "dataset.mat"))
    assert_is_the_wrist(np.ravel(content["sites"]["mv"][0]), content["rate_hz"])
    assert np.ravel(content["sites"]["latency_ms"]).tolist() == [3, 7]
    assert np.ravel(content["sites"]["site"]).tolist() == ["wrist", "elbow"]


@pytest.mark.parametrize("pattern", ["edf/a.edf", "bids/sub-001/ses-01/emg/*acq-Median_run-1_emg.edf"])
def test_edf_holds_true_polarity_and_the_markers(dataset, pattern):
    with pyedflib.EdfReader(str(next(dataset.glob(pattern)))) as edf:
        assert (edf.filetype, edf.getPhysicalDimension(0)) == (pyedflib.FILETYPE_EDFPLUS, "mV")
        assert_is_the_wrist(-edf.readSignal(0), edf.getSampleFrequency(0))
        seconds, _, texts = edf.readAnnotations()
        markers = {text: s for s, text in zip(seconds, texts, strict=True)}
        assert markers[f"{edf.getLabel(0)}: onset"] == pytest.approx(0.003)
        assert markers[f"{edf.getLabel(0)}: negative peak"] == pytest.approx(0.0055, abs=1e-4)


def test_one_open_study_is_exported_by_the_suffix(tmp_path):
    document = halved(date="1979-01-01")  # before EDF's calendar begins
    twice = replace(document, tests=document.tests * 2)
    assert [path.name for path in export_study(twice, tmp_path / "a.edf")] == ["a.panel1.edf", "a.panel2.edf"]
    assert [row["panel"] for row in rows(*export_study(twice, tmp_path / "a.csv"))] == ["1", "2"]


def scribbled(pixels, sample):
    """A name printed above the frame, and written across the grid where no text was read."""
    pixels = pixels.copy()
    for down in (-0.6, 5.1):
        row, column = known_scans.grid_point(sample, down, 5.2)
        cv2.putText(
            pixels, NAME, (int(column), int(row)), cv2.FONT_HERSHEY_SCRIPT_SIMPLEX, 1.2, (0, 0, 200), 2
        )
    return pixels


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """A folder of studies with a name in every place that can hold text."""
    folder = tmp_path_factory.mktemp("planted")
    sample, document = known_scans.healthy(), known_scans.study()
    details = PngImagePlugin.PngInfo()
    details.add_text("Author", NAME)
    Image.fromarray(scribbled(sample.printout.pixels, sample)).save(
        png := io.BytesIO(), "PNG", pnginfo=details
    )
    nerve = document.tests[0]
    nerve = replace(
        nerve,
        sites=tuple(
            replace(site, name=read(name))
            for site, name in zip(nerve.sites, (f"Wrist {NAME}", NAME), strict=True)
        ),
        panel=replace(nerve.panel, words=(Word(NAME, nerve.panel.mapping.corners_px[:1] * 4),)),
        nerve=read(f"median {NAME}"),
        side=read(NAME),
        doubts=(Doubt("odd", "name", NAME),),
    )
    notes = Notes(f"St {NAME}", f"CIDP, Mr {NAME}", 33.0, NAME)
    source = Source(f"{NAME}.png", png.getvalue(), (f"/{NAME}/{NAME}.png",))
    document = replace(
        document,
        sources=(source,),
        tests=(nerve,),
        subject=Subject(NAME, date="2017-08-19"),
        notes=notes,
        log=(LogEntry("2017-08-19", NAME),),
    )
    save(edit.decide(document, "accepted", NAME), folder / "in" / NAME / f"{NAME}.nervetrace")
    later = halved(subject=NAME.upper(), centre=f"St {NAME}", date="2019-08-19", diagnosis="cidp")
    save(later, folder / "in/later.nervetrace")
    export(folder / "in", "-o", folder / "out", "--pictures")
    return folder


def contents(folder):
    """All that a folder holds, with workbooks and MATLAB files unpacked."""
    for path in folder.rglob("*"):
        yield path.relative_to(folder).as_posix().encode()
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                yield from map(book.read, book.namelist())
        elif path.suffix == ".mat":
            yield repr(mat4py.loadmat(str(path))).encode()
        elif path.is_file():
            yield path.read_bytes()


def test_a_planted_name_and_date_are_nowhere_in_a_shared_export(planted):
    secrets = [NAME.lower().encode(), b"2017-08", b"19.08.17", b"aug-2017"]
    export(planted / "in", "-o", planted / "named", "--identified")
    shared, named = (b"\n".join(contents(planted / name)).lower() for name in ("out", "named"))
    assert [secret for secret in secrets if secret in named] == secrets
    assert [secret for secret in secrets if secret in shared] == []
    assert NAME in (planted / "in/pseudonyms.json").read_text("utf-8")
    assert not (planted / "named/pictures").exists()


def test_a_shared_picture_keeps_the_traces_and_the_grid_but_no_writing(planted):
    (path,) = (planted / "out/pictures").iterdir()
    with Image.open(path) as picture:
        assert picture.info == {}
        assert picture.size == pytest.approx((750, 480), abs=2)  # 10 by 8 divisions of 75 by 60 pixels
        pixels = np.asarray(picture).astype(int)
    assert not (pixels[..., 2] - pixels[..., 0] > 40).any()  # the name was in blue
    dark = pixels.max(axis=2) < 140
    assert (dark[:, 50:-2].sum(axis=0) >= 2).all()
    assert dark[58:63, 400:].sum() > 20


def test_words_that_lie_along_a_grid_line_are_masked_too():
    sample, nerve = known_scans.healthy(), known_scans.study().tests[0]
    box = tuple(known_scans.grid_point(sample, *at) for at in ((0.8, 5), (0.8, 9), (1.2, 9), (1.2, 5)))
    nerve = replace(nerve, panel=replace(nerve.panel, words=(Word(NAME, box),)))
    with Image.open(io.BytesIO(masked_picture(sample.printout.pixels, nerve))) as picture:
        assert np.ptp(np.asarray(picture.convert("L"))[50:70, 380:670]) == 0


def test_a_word_that_a_trace_runs_through_keeps_only_a_hairline():
    sample, nerve = known_scans.healthy(), known_scans.study().tests[0]
    box = tuple(known_scans.grid_point(sample, *at) for at in ((2.6, 8), (2.6, 9), (3.4, 9), (3.4, 8)))
    pixels = cv2.fillPoly(sample.printout.pixels.copy(), [np.int32(box)[:, ::-1]], (0, 0, 0))
    nerve = replace(nerve, panel=replace(nerve.panel, words=(Word(NAME, box),)))
    with Image.open(io.BytesIO(masked_picture(pixels, nerve))) as picture:
        assert set((np.asarray(picture.convert("L"))[160:200, 605:670] < 100).sum(axis=0)) <= {1, 2}


def test_pseudonyms_are_stable_and_keep_what_research_needs(planted):
    first, later = rows(planted / "out/pairs.csv")
    assert first["subject"] == later["subject"]
    assert (first["nerve"], first["distal_site"], first["proximal_site"]) == ("median", "wrist", "site 2")
    assert (later["diagnosis"], later["visit"], later["years_since_first_visit"]) == ("CIDP", "2", "2.0")
    export(planted / "in" / NAME, "-o", planted / "again", "--format", "csv")
    assert rows(planted / "again/pairs.csv") == [first]


def test_the_key_cannot_go_into_the_export_nor_the_export_among_other_files(planted):
    key = planted / "new/key.json"
    assert "inside the export" in export(planted / "in", "-o", planted / "new", "--key", key, exit_code=2)
    assert "not an empty folder" in export(planted / "in", "-o", planted / "out", exit_code=2)


def test_the_bids_validator_finds_no_error(planted):
    (deno,) = (file for file in metadata.files("deno") if file.name in ("deno", "deno.exe"))
    (validator,) = (file for file in metadata.files("bids-validator-deno") if file.suffix == ".js")
    # Run without leave to use the network, which the validator's own launcher would give it.
    call = [deno.locate(), "run", "--allow-read", "--allow-env", "--allow-sys", "--no-prompt"]
    call += [validator.locate(), planted / "out/bids", "--format", "json"]
    done = subprocess.run(
        call, capture_output=True, env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"}, check=False
    )
    result = json.loads(done.stdout)
    assert [issue for issue in result["issues"]["issues"] if issue["severity"] == "error"] == []
    assert (done.returncode, result["summary"]["dataTypes"]) == (0, ["emg"])
    assert result["summary"]["sessions"] == ["01", "02"]


@pytest.mark.filterwarnings("ignore:Unable to map the following column")  # MNE has no field for a diagnosis
def test_mne_bids_opens_the_dataset(dataset):
    import mne_bids

    run = {"subject": "001", "session": "01", "task": "motorconduction", "acquisition": "Median", "run": 1}
    raw = mne_bids.read_raw_bids(mne_bids.BIDSPath(root=dataset / "bids", datatype="emg", **run))
    assert raw.get_channel_types() == ["emg"]
    assert_is_the_wrist(-1000 * raw.get_data()[0], raw.info["sfreq"])
    assert dict(zip(raw.annotations.description, raw.annotations.onset, strict=True))[
        "onset"
    ] == pytest.approx(0.003)


def reopened(*paths):
    return [test for path in paths for test in assess(open_file(path)).tests]


@pytest.mark.parametrize("form", ["edf/*.edf", "dataset.xlsx", "dataset.mat", "signals/*.csv"])
def test_every_export_reopens_as_it_was_written(tmp_path, form):
    wrist = signal_site("wrist", 3, 8)
    wrist = replace(wrist, signal=replace(wrist.signal, mv=wrist.signal.mv[:310]))
    elbow = signal_site("below the élbow crease", 7, 4, segment_mm=read(210))
    motor = replace(study(wrist, elbow, nerve="median").tests[0], side=read("left"), simulated=True)
    snap = Site(signal=simulate_sensory(rng=0).cmap, name=read("wrist"), distance_mm=read(140))
    written = Study(
        tests=(motor, Test((snap,), nerve=read("ulnar"), kind="sensory"), replace(motor, side=None))
    )
    save(written, tmp_path / "a.nervetrace")
    export(tmp_path / "a.nervetrace", "-o", tmp_path / "out", "--identified", "--include-doubtful")
    for was, now in zip(assess(written).tests, reopened(*sorted((tmp_path / "out").glob(form))), strict=True):
        assert now.test.kind == was.test.kind
        for before, after in zip(was.sites, now.sites, strict=True):
            assert after.name == before.name
            np.testing.assert_allclose(after.cmap.mv, before.standard_mv, atol=before.amplitude_mv / 500)
            assert after.latency_ms == pytest.approx(before.latency_ms, abs=0.2 if "csv" in form else 0.001)
            assert after.amplitude_mv == pytest.approx(before.amplitude_mv, rel=0.02)
        if "csv" not in form:  # which holds only the signals
            assert (now.test.nerve, now.test.side, now.simulated) == (
                was.test.nerve,
                was.test.side,
                was.simulated,
            )
            speeds = [[it.velocity_m_s or 0 for it in (*test.pairs, *test.sites)] for test in (now, was)]
            assert speeds[0] == pytest.approx(speeds[1], rel=0.001)


@pytest.mark.parametrize("suffix", [".edf", ".mat", ".xlsx"])
def test_an_export_of_one_site_reopens(tmp_path, suffix):
    (test,) = reopened(*export_study(study(signal_site("wrist", 3, 8)), tmp_path / f"a{suffix}"))
    assert [(site.name, site.latency_ms) for site in test.sites] == [("wrist", 3)]


def test_a_run_of_bids_reopens_with_its_site(dataset):
    (test,) = reopened(*dataset.glob("bids/*/*/emg/*run-2_emg.edf"))
    assert [(site.name, site.latency_ms) for site in test.sites] == [("elbow", 7)]


def test_two_exports_that_began_with_one_new_key_keep_each_others_pseudonyms(tmp_path):
    keys = [Key(tmp_path / "key.json") for _ in "ab"]
    for name, key in zip("ab", keys, strict=True):
        write_dataset(records_of(halved(subject=name), name), tmp_path / name, [], key)
    known = json.loads((tmp_path / "key.json").read_text("utf-8"))["subjects"]
    assert [known[rows(tmp_path / name / "pairs.csv")[0]["subject"]] for name in "ab"] == ["a", "b"]


def test_a_killed_export_does_not_block_the_rerun_but_a_running_one_does(dataset, tmp_path):
    call = [dataset.parent / "in", "-o", tmp_path, "--format", "csv", "--identified"]
    with locked(tmp_path / "unfinished-"):
        assert "Another program is writing" in export(*call, exit_code=1)
    killed = "import os, nervetrace._cli, nervetrace.archive._dataset.write as w\n"
    killed += "w.write_signal_tables = lambda *_: os._exit(9); nervetrace._cli.main()"
    assert subprocess.run([sys.executable, "-c", killed, "export", *call], check=False).returncode == 9
    assert list(tmp_path.glob("unfinished-*/pairs.csv"))
    export(*call)
    assert {path.stem for path in tmp_path.iterdir()} == {"README", "pairs", "sites", "dictionary", "signals"}


def test_a_full_disk_is_no_wrong_call(dataset, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    said = export(dataset.parent / "in", "-o", tmp_path, "--identified", exit_code=1)
    assert "No space left" in said
    assert "Usage" not in said
    assert not list(tmp_path.iterdir())
