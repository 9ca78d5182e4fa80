"""Whole examinations in a batch: several files, the subject, a newer digitiser, and what is exported."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import known_scans as scans
import pyedflib
import pytest
from known_studies import drawn_site, noted, panel, read, signal_site, study
from typer.testing import CliRunner

from nervetrace import digitize
from nervetrace._cli import cli
from nervetrace.analysis import simulate_sensory
from nervetrace.archive._batch.reread import is_outdated
from nervetrace.archive._batch.run import Batch
from nervetrace.archive._metadata.sheet import Metadata, SheetEntry, read_metadata
from nervetrace.digitize import Examination, Person, Reading, Row
from nervetrace.study import Options, Study, Test, edit, load, open_file, page_of, save

FIRST = Path(__file__).parents[1] / "data" / "format-1"


@pytest.fixture
def pages(tmp_path, monkeypatch):
    """Two scans, and a digitiser that knows what is on them."""
    samples = {
        scans.healthy().printout.pixels.sum(): scans.study(),
        scans.block().printout.pixels.sum(): scans.study(scans.block),
    }

    def read_pages(given, **_):
        found = [(page.number, samples[page.pixels.sum()].tests[0]) for page in given]
        readings = [
            Reading(
                replace(test.panel, page=number), tuple(Row(it.trace, it.name.value) for it in test.sites)
            )
            for number, test in found
        ]
        return Examination(tuple(readings), Person(age_years=30, sex="male"))

    monkeypatch.setattr(digitize, "read_pages", read_pages, raising=False)
    (tmp_path / "in").mkdir()
    for name, known in zip(("1.png", "2.png"), samples.values(), strict=True):
        (tmp_path / "in" / name).write_bytes(known.sources[0].content)
    return sorted((tmp_path / "in").iterdir())


def run(path, row=None, **flags):
    sheet = row and Metadata((SheetEntry("line 2", path.name, **row),), ())
    ((_, outcome, _),) = Batch([path], path.parents[1] / "out", Options(**flags), sheet).outcomes()
    return outcome


def call(*words):
    return [
        json.loads(line) for line in CliRunner().invoke(cli, [*map(str, words), "--json"]).stdout.splitlines()
    ]


def test_files_that_belong_together_become_one_study_which_is_found_again(pages, tmp_path):
    for given in (pages, [pages[0].parent]):
        (line,) = call("digitize", *given, "--together", "-o", tmp_path / "out")
        assert [(test["page"], len(test["traces"])) for test in line["nerves"]] == [(1, 2), (2, 3)]
    (saved,) = (tmp_path / "out").glob("*.nervetrace")
    assert (page_of(load(saved), 1).pixels == scans.block().printout.pixels).all()
    assert len(run(pages[0]).json["nerves"]) == 1  # a page alone is not the examination


def test_tables_of_signals_can_be_one_examination(tmp_path):
    samples = Path(__file__).parents[2] / "sample_scans"
    (line,) = call("analyze", samples / "healthy.csv", samples / "block.csv", "--together")
    assert [len(test["traces"]) for test in line["nerves"]] == [2, 3]


def test_a_picture_that_trips_the_digitiser_still_opens_to_be_done_by_hand(pages, monkeypatch):
    monkeypatch.setattr(digitize, "read_pages", lambda *_, **__: 1 / 0)
    assert "ZeroDivisionError" in run(pages[0]).json["messages"][0]
    drawn = edit.draw_frame(open_file(pages[0]), None, 0, scans.healthy().printout.corners_px(0))
    assert edit.add_trace(drawn, 0, scans.point(scans.healthy(), 1, 14)).tests[0].sites


def test_the_polarity_flag_flips_a_picture_once_however_often_it_is_given(pages, tmp_path):
    (upright,) = call("digitize", pages[0])
    for _ in range(2):
        (flipped,) = call("digitize", pages[0], "--polarity", "flipped", "-o", tmp_path / "out")
        assert min(flipped["nerves"][0]["traces"][0]["mv"]) == pytest.approx(
            -max(upright["nerves"][0]["traces"][0]["mv"]), rel=0.03
        )
    assert not run(pages[0], polarity="as-drawn").remarks
    assert not load(tmp_path / "out/1.nervetrace").tests[0].panel.inverted


def outdate(path, change=lambda it: it):
    """As an older digitiser left it, which found the gain twice too high."""
    old = load(path)
    gain = old.tests[0].panel.mv_scale
    save(change(replace(edit.with_panel(old, 0, mv_scale=replace(gain, per_div=10)), edition=0)), path)


def test_a_newer_digitiser_reads_an_untouched_study_again_and_keeps_the_earlier_flags(pages):
    outdate(
        run(pages[0], {"subject": "A", "age_years": 61.0}, distances_mm=(80, 280), nerve="ulnar").study_path
    )
    again = run(pages[0])
    (test,) = again.json["nerves"]
    assert (again.reread, test["mv_per_div"], test["nerve"], test["pairs"][0]["segment_mm"]) == (
        True,
        5,
        "ulnar",
        200,
    )
    subject = load(again.study_path).subject
    assert (subject.code, subject.age_years, subject.sex) == ("A", 61, "male")
    assert run(pages[0], distances_mm=(80, 290)).resumed


def test_distances_that_no_longer_fit_the_new_reading_call_for_review(pages):
    def with_a_false_trace(old):
        (test,) = old.tests
        return replace(
            old, tests=(replace(test, sites=(*test.sites, replace(test.sites[0], distance_mm=None))),)
        )

    outdate(run(pages[0], distances_mm=(80, 280)).study_path, with_a_false_trace)
    assert [doubt["code"] for doubt in run(pages[0]).json["doubts"]] == ["flags-dropped"]


@pytest.mark.parametrize(
    "change",
    [
        lambda it: edit.set_marker(it, 0, 0, "onset", 3.2),
        lambda it: edit.annotate(it, text="Seen"),
        lambda it: edit.decide(it, "accepted", "Ada"),
        lambda it: edit.decide(it, "rejected", "Ada"),
    ],
)
def test_a_study_that_a_person_touched_is_never_read_again(pages, change):
    outdate(run(pages[0]).study_path, change)
    again = run(pages[0])
    assert (again.resumed, again.json["nerves"][0]["mv_per_div"]) == (True, 10)


def test_a_corrected_study_of_the_first_release_is_not_outdated():
    assert not is_outdated(replace(load(FIRST / "scan.nervetrace"), verdict=None))


def sheet(tmp_path, text):
    (tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
    return read_metadata(tmp_path / "sheet.csv")


@pytest.mark.parametrize(
    "text",
    [
        "file,age,sex,height_cm,temperature_c\na,61,F,168,32\n",
        "Datei;Alter;Geschlecht;Größe (m);Temperatur (°C)\na;61;weiblich;1,68;32,0\n",
        "file,Age (years),Gender,Height (in),Temp (°F)\na,61 y,female,66.14,89.6\n",
    ],
)
def test_a_sheet_gives_age_sex_height_and_temperature(tmp_path, text):
    found = sheet(tmp_path, text)
    (entry,) = found.entries
    assert (entry.age_years, entry.sex, entry.height_cm, entry.temperature_c) == (61, "female", 168, 32)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("column", "cell"), [("age", "1961"), ("sex", "1"), ("temperature", "90"), ("height", "tall")]
)
def test_a_value_that_no_subject_has_is_left_out_with_a_warning(tmp_path, column, cell):
    found = sheet(tmp_path, f"file,{column}\na,{cell}\n")
    assert found.entries == (SheetEntry("line 2", "a"),)
    assert "not used, in line 2" in found.warnings[0]


def test_the_sheet_overrules_the_page_and_a_person_overrules_the_sheet(pages):
    path = run(pages[0], {"age_years": 61.0, "temperature_c": 31.0}).study_path
    assert (load(path).subject.age_years, load(path).subject.sex, load(path).notes.temperature_c) == (
        61,
        "male",
        31,
    )
    save(edit.annotate(load(path), age_years=62), path)
    assert "the age is 62, not 63" in run(pages[0], {"age_years": 63.0}).remarks[0]


def test_an_export_and_a_cohort_hold_every_kind_of_test_and_group_the_oldest(tmp_path):
    snap, on = simulate_sensory(latency_ms=2.8, amplitude_mv=0.02, rng=0), panel(0.02, 2)
    tests = (
        replace(
            study(signal_site("Wrist", 3), signal_site("Elbow", 7)).tests[0], muscle=read("APB of Mr Planted")
        ),
        Test(kind="other", title="Needle EMG"),
        Test((drawn_site("Wrist", snap.cmap, on, 200),), on, kind="sensory"),
    )
    save(noted(Study(tests=tests), "A", age_years=93, sex="f"), tmp_path / "in/a.nervetrace")
    for command in (["export", "--key", tmp_path / "key.json"], ["cohort"]):
        done = CliRunner().invoke(cli, [*map(str, [*command, tmp_path / "in", "-o", tmp_path / command[0]])])
        assert done.exit_code == 0, done.output

    def rows(folder):
        return list(csv.DictReader((tmp_path / folder / "sites.csv").read_text("utf-8-sig").splitlines()))

    shared = sorted((row["test"], row["muscle"], row["age_years"], row["sex"]) for row in rows("export"))
    assert shared == [("motor", "APB", "90", "female")] * 2 + [("sensory", "", "90", "female")]
    sensory = rows("cohort")[-1]
    assert (float(sensory["amplitude_mv"]), sensory["age_years"]) == (pytest.approx(0.02, rel=0.1), "93.0")
    record = next(row["record"] for row in rows("export") if row["test"] == "sensory")
    with pyedflib.EdfReader(str(tmp_path / "export/edf" / f"{record}.edf")) as edf:
        peak_ms = 1000 * edf.readSignal(0)[20:].argmin() / edf.getSampleFrequency(0) + 20 / 16.384
    assert peak_ms == pytest.approx(snap.markers.peak_ms, abs=0.15)
