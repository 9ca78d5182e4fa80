import csv
import json
import os
import shutil
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from known_studies import TIME_MS, ink_site, panel, read, wave
from typer.testing import CliRunner

from nervetrace._cli import cli
from nervetrace.archive._batch import read as worker
from nervetrace.archive._batch.files import find_files, find_studies
from nervetrace.archive._batch.plan import plan
from nervetrace.archive._batch.run import Batch
from nervetrace.archive._metadata.apply import apply_metadata
from nervetrace.archive._metadata.sheet import Metadata, SheetEntry
from nervetrace.study import Options, edit
from nervetrace.study._file import load, save
from nervetrace.study._model import Source, Study, Test
from nervetrace.study._results import assess


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def planned(*paths, into):
    jobs, job_of = plan(find_files(paths, {".png", ".jpg"})[0], into)
    return [jobs[job].study_path.relative_to(into).as_posix() for job in job_of]


def test_files_of_one_name_get_studies_of_their_own_and_copies_share_one(tmp_path):
    for name, content in {"a/x.jpg": b"1", "a/x.png": b"2", "b/X.png": b"3", "b/z.png": b"1"}.items():
        write(tmp_path / "in" / name, content)
    out = tmp_path / "out"
    assert planned(tmp_path / "in", into=out) == [f"{n}.nervetrace" for n in ("a/x", "a/x-2", "b/X", "a/x")]
    assert planned(tmp_path / "in/a/x.png", tmp_path / "in/b/X.png", into=out) == [
        "x.nervetrace",
        "X-2.nervetrace",
    ]


def test_a_study_is_found_by_content_and_never_given_to_another_file(tmp_path):
    save(Study((Source("x.png", b"old"),)), tmp_path / "out/moved/x.nervetrace")
    write(tmp_path / "in/moved/x.png", b"new")
    write(tmp_path / "in/renamed.png", b"old")
    assert planned(tmp_path / "in", into=tmp_path / "out") == ["moved/x-2.nervetrace", "moved/x.nervetrace"]


def test_a_batch_passes_over_its_own_output_and_hidden_files(tmp_path):
    for name in ("a10.PNG", "a9.png", "a9.overlay.png", "._a9.png", "out/b.png", "notes.pptx"):
        write(tmp_path / name, name.encode())
    batch = Batch([tmp_path], tmp_path / "out", Options())
    assert [file.path.name for file in batch.files] == ["a9.png", "a10.PNG"]
    assert [path.name for path in batch.others] == ["notes.pptx"]


@pytest.fixture
def run(tmp_path):
    """Runs a batch on one table of signals, which is quick, and gives its outcome."""
    table = tmp_path / "a.csv"
    signals = np.column_stack([TIME_MS, wave(3, 8), wave(7, 4)])
    np.savetxt(table, signals, "%.4f", ",", header="time_ms,wrist_mV,elbow_mV", comments="")

    def run(row=None, **flags):
        sheet = row and Metadata((SheetEntry("line 2", "a.csv", **row),), ())
        ((_, outcome, _),) = Batch([table], tmp_path / "out", Options(**flags), sheet).outcomes()
        return outcome

    return run


def segment_mm(outcome):
    return outcome.json["nerves"][0]["pairs"][0]["segment_mm"]


def test_a_rerun_reads_nothing_again_and_restores_what_a_kill_left_out(run, monkeypatch):
    first = run({"subject": "A"}, distances_mm=(80, 280))
    before = first.study_path.read_bytes()
    first.study_path.with_suffix(".signals.csv").unlink()
    draft = write(first.study_path.with_name(".0123456789ab.part.nervetrace"), b"half")
    os.utime(draft, (0, 0))
    monkeypatch.setattr(worker, "open_files", None)
    second = run({"subject": "A"}, distances_mm=(80, 280))
    assert (second.resumed, second.json, second.study_path.read_bytes()) == (True, first.json, before)
    assert sorted(path.name for path in first.study_path.parent.iterdir()) == [
        "a.nervetrace",
        "a.signals.csv",
    ]


def test_a_rerun_corrects_its_own_values_but_not_those_of_a_person(run):
    study = run({"subject": "A", "diagnosis": "MMM"}, distances_mm=(80, 280)).study_path
    assert segment_mm(run({"distances_mm": (80, 290)}, distances_mm=(80, 280))) == 210
    save(edit.annotate(edit.set_distances(load(study), 0, (80, 305)), code="B"), study)

    outcome = run({"subject": "A", "diagnosis": "MMN", "distances_mm": (80, 290)})
    assert segment_mm(outcome) == 225
    assert (load(study).subject.code, load(study).notes.diagnosis) == ("B", "MMN")
    assert "the subject is B, not A" in outcome.remarks[0]
    assert "80 305, not 80 290" in outcome.remarks[1]


def test_a_rerun_keeps_a_verdict_and_its_numbers_but_takes_new_notes(run):
    study = run(distances_mm=(80, 280)).study_path
    save(edit.decide(load(study), "accepted", "Ada"), study)
    outcome = run({"subject": "A"}, distances_mm=(80, 330))
    assert (outcome.verdict, segment_mm(outcome), load(study).subject.code) == ("accepted", 200, "A")
    assert "only the viewer" in outcome.json["messages"][0]


def test_a_row_that_does_not_fit_calls_for_review_until_the_sheet_is_corrected(run):
    assert run({"distances_mm": (80, 280, 380)}).json["status"] == "review"
    assert run().json["status"] == "review"
    assert run({"distances_mm": (80, 280)}).json["status"] == "ok"


def test_each_row_goes_to_the_panel_of_its_nerve_and_side():
    sites = (ink_site("wrist", 3, 8, 150), ink_site("elbow", 7, 4, 320))
    left = Test(sites, panel(), read("median"), read("left"))
    page = Study(tests=(left, replace(left, side=read("right")), replace(left, nerve=read("ulnar"))))
    rows = [
        SheetEntry("line 2", "", nerve="R Median", distances_mm=(80, 280)),
        SheetEntry("line 3", "", nerve="ulnar", segments_mm=(190,)),
        SheetEntry("line 4", "", nerve="median", distances_mm=(80, 333)),
        SheetEntry("line 5", "", nerve="tibial"),
    ]
    document, remarks = apply_metadata(page, Options(), rows)
    assert [nerve.pairs[0].measured_mm for nerve in assess(document).tests] == [None, 200, 190]
    assert "line 4 fit 2 panels" in remarks[0]
    assert "line 5 is about the tibial nerve" in remarks[1]


def test_a_sheet_is_never_written_over(tmp_path):
    sheet = write(tmp_path / "summary.csv", b"file\na.png\n")
    done = CliRunner().invoke(cli, ["digitize", "a.png", "-o", str(tmp_path), "--metadata", str(sheet)])
    assert (done.exit_code, sheet.read_bytes()) == (2, b"file\na.png\n")


def test_a_folder_gives_a_line_for_every_file_and_a_summary(tmp_path):
    scan = write(tmp_path / "in/a/scan.png", (files("nervetrace.sample_scans") / "healthy.png").read_bytes())
    write(tmp_path / "in/b/scan.png", scan.read_bytes()[:900])
    shutil.copy(scan, tmp_path / "in/b/twin.png")
    sheet = write(tmp_path / "sheet.csv", b"file;subject\ntwin;=A\nlost.png;B\n")
    out = tmp_path / "out"
    call = ["digitize", tmp_path / "in", "-o", out, "--json", "--metadata", sheet, "--jobs", "1"]
    done = CliRunner().invoke(cli, list(map(str, call)))

    first, cut, twin = map(json.loads, done.stdout.splitlines())
    assert (done.exit_code, first["status"], cut["status"], cut["nerves"]) == (1, "ok", "failed", [])
    assert (twin["source"], twin["nerves"]) == (str(tmp_path / "in/b/twin.png"), first["nerves"])
    assert "3 files: 1 ok, 0 to review, 1 failed, 1 duplicate." in done.stderr
    assert [load(study).subject.code for study in find_studies([out])] == ["=A"]
    assert (out / "a/scan.overlay.png").exists()
    summary, mismatches = (
        list(csv.DictReader((out / name).read_text("utf-8-sig").splitlines()))
        for name in ("summary.csv", "mismatches.csv")
    )
    assert [(row["status"], row["copy_of"]) for row in summary] == [
        ("ok", ""),
        ("failed", ""),
        ("ok", str(scan)),
    ]
    assert [row["row_or_file"][-10:] for row in mismatches] == [": lost.png", "b/scan.png"]


@pytest.mark.parametrize("name", ["x.overlay.png", "x.panel2.signals.csv"])
def test_a_new_study_leaves_the_other_files_of_its_folder_alone(tmp_path, name):
    write(tmp_path / "x.png", b"1")
    write(tmp_path / name, b"2")
    (task,) = Batch([tmp_path], tmp_path, Options())._tasks
    assert task.job.study_path == tmp_path / "x-2.nervetrace"


def test_dicom_files_are_found_whatever_their_names(tmp_path):
    for name in ("IM0001", "1.2.840.5", "1.2.840.6", "DICOMDIR"):
        (tmp_path / name).write_bytes(bytes(128) + b"DICM" + name.encode())
    (tmp_path / "README").write_text("These are the scans.")
    found, _ = find_files([tmp_path], {".dcm"})
    assert [file.path.name for file in found] == ["1.2.840.5", "1.2.840.6", "IM0001"]
    assert len({job.study_path for job in plan(found, tmp_path / "out")[0]}) == 3
