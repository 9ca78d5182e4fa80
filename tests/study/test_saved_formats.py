"""What each format version saved opens whole."""

import json
import zipfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import nervetrace
from nervetrace.archive._dataset.key import Key
from nervetrace.study import LiveStudy, assess, edit, open_file
from nervetrace.study._file import load, recover, save
from nervetrace.study._model import Notes, Subject
from nervetrace.study._stored import FORMAT_VERSION, unlisted_fields

DATA = Path(__file__).parents[1] / "data"
FIRST, SECOND = DATA / "format-1", DATA / "format-2"


def leaves(path):
    """Every value of a study file, by its place in the JSON."""

    def walk(part, place):
        if isinstance(part, dict) and "$member" in part:
            yield place, archive.read(part["$member"])
        elif isinstance(part, dict | list):
            for key, inner in part.items() if isinstance(part, dict) else enumerate(part):
                yield from walk(inner, (*place, key))
        else:
            yield place, part

    with zipfile.ZipFile(path) as archive:
        return dict(walk(json.loads(archive.read("study.json"))["study"], ()))


def test_the_format_lists_every_field_of_the_model():
    assert unlisted_fields() == []


def test_the_present_format_has_saved_files():
    assert list((DATA / f"format-{FORMAT_VERSION}").glob("*.nervetrace"))


@pytest.mark.parametrize("name", ["scan", "signals", "recording"])
def test_opening_and_saving_loses_no_value(name, tmp_path):
    save(load(FIRST / f"{name}.nervetrace"), tmp_path / "again")
    before, after = leaves(FIRST / f"{name}.nervetrace"), leaves(tmp_path / "again")

    def by_key(values):
        """Keys above a value have moved, but those that name it have not, but for markers and the subject."""
        names = {"subject": "code", "value": "at_px"}
        last = {place: next(key for key in reversed(place) if isinstance(key, str)) for place in values}
        return Counter(
            (names.get(last[place], last[place]), it) for place, it in values.items() if it is not None
        )

    lost = by_key(before) - by_key(after)
    assert [
        value for (key, value) in lost if not (key.endswith("_ms") and ("ms", value) in by_key(after))
    ] == []


@pytest.mark.parametrize(
    ("name", "simulated_block"),
    [
        ("scan.nervetrace", 0),
        ("signals.nervetrace", 49.9),
        ("recording.nervetrace", 30),
        ("interrupted.nervetrace-journal", 30),
    ],
)
def test_the_saved_responses_still_give_their_block(name, simulated_block):
    pair = nervetrace.read(FIRST / name).nerves[0]["pairs"][0]
    assert pair["block_percent"]["deconvolution"] == pytest.approx(simulated_block, abs=3)


def test_a_scan_keeps_what_a_person_did():
    document = load(FIRST / "scan.nervetrace")
    (nerve,) = document.tests
    assert document.notes == Notes("Città", "CIDP", 32.5, "Simulated.\n=A second line")
    assert document.subject == Subject("P-Ω1", date="2021-03-25")
    assert (document.verdict.decision, document.verdict.by) == ("accepted", "Reader 1")
    assert (len(nerve.sites[0].trace.pins_px), len(nerve.panel.erasures)) == (1, 1)
    assert [site.distance_mm.value for site in nerve.sites] == [80, 310]


def test_a_journal_holds_the_sweeps_of_its_study():
    journal = recover((FIRST / "interrupted.nervetrace-journal").read_bytes(), "journal")
    recovered, saved = (
        [sweep for site in document.tests[0].sites for sweep in site.recording.sweeps]
        for document in (journal, load(FIRST / "recording.nervetrace"))
    )
    assert [(it.strength, it.accepted) for it in recovered] == [
        (40, True),
        (50, True),
        (40, False),
        (50, True),
    ]
    np.testing.assert_array_equal([it.raw for it in recovered], [it.raw for it in saved])


def test_a_key_gives_the_same_pseudonyms():
    assert Key(FIRST / "pseudonyms.json").pseudonym("subjects", "P-Ω1") == "STFZ2MBZ"


def rewritten(tmp_path, change):
    """The scan of format 1, as that release would have saved it after some other reading."""
    with zipfile.ZipFile(FIRST / "scan.nervetrace") as old, zipfile.ZipFile(tmp_path / "a", "w") as new:
        index = json.loads(old.read("study.json"))
        index["study"]["verdict"] = None
        change(index["study"]["nerves"][0])
        for name in old.namelist():
            new.writestr(name, json.dumps(index) if name == "study.json" else old.read(name))
    return load(tmp_path / "a")


def test_a_doubt_that_format_1_kept_on_the_first_trace_outlives_that_trace(tmp_path):
    said = [
        "Every trace has a spike. If that is the stimulus, move time zero onto it.",
        "It meets another trace.",
    ]
    doubts = [{"topic": topic, "message": text} for topic, text in zip(("grid", "trace"), said, strict=True)]
    document = rewritten(tmp_path, lambda nerve: nerve["sites"][0]["trace"].update(doubts=doubts))
    assert [doubt.about for doubt in assess(document).doubts] == ["time_zero", "path"]
    assert assess(edit.delete_site(document, 0, 0)).messages == (said[0],)


def test_divisions_that_format_1_made_up_give_no_number(tmp_path):
    document = rewritten(tmp_path, lambda nerve: nerve["panel"].update(origin="assumed"))
    assert (assess(document).status, assess(document).tests[0].sites[0].amplitude_mv) == ("review", None)


def test_a_journal_of_format_1_is_continued(tmp_path):
    path = tmp_path / "a.nervetrace-journal"
    path.write_bytes((FIRST / "interrupted.nervetrace-journal").read_bytes())
    live = LiveStudy(path)
    live.add(replace(live.recording.sweeps[-1], raw=live.recording.sweeps[-1].raw.copy()), live.recording)
    live.abandon()
    assert [len(site.recording.sweeps) for site in open_file(path).tests[0].sites] == [2, 3]


@pytest.mark.parametrize("name", ["examination", "recording"])
def test_format_2_is_saved_again_with_every_value_in_its_place(name, tmp_path):
    save(load(SECOND / f"{name}.nervetrace"), tmp_path / "again")
    before, after = leaves(SECOND / f"{name}.nervetrace"), leaves(tmp_path / "again")
    assert [place for place, value in before.items() if after.get(place, ...) != value] == []


def test_format_2_holds_a_whole_examination():
    document = load(SECOND / "examination.nervetrace")
    assert [test.kind for test in document.tests] == ["motor", "motor", "motor", "sensory", "other"]
    assert (len(document.sources), document.sharing(0), document.subject.age_years) == (2, [0, 1], 61)
    assert assess(document).tests[2].sites[0].latency_ms == 3.4
    journal = open_file(SECOND / "interrupted.nervetrace-journal")
    assert assess(journal).tests[0].pairs[0].block.percent == pytest.approx(30, abs=3)
