import json
import zipfile

import numpy as np
import pytest

from nervetrace.analysis._cmap import Cmap, Markers
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._origin import Origin, Sourced
from nervetrace.study import ChangedError, Draft, Marker, edit, open_study
from nervetrace.study._file import load, replace_atomically, save
from nervetrace.study._model import Site, Source, Study, Subject, Test


@pytest.fixture
def saved(tmp_path):
    site = Site(
        signal=Cmap([0.0, 1.5, -0.25], 5000, markers=Markers(onset_ms=0.1)),
        name=Sourced("Polso", Origin.READ),
    )
    document = Study((Source("à.csv", b"\x00\xff"),), (Test((site,)),), Subject("=Ω"))
    save(document, tmp_path / "a.nervetrace")
    return tmp_path / "a.nervetrace"


def test_a_saved_study_reopens_whole(saved):
    document = load(saved)
    site = document.tests[0].sites[0]
    assert document.sources == (Source("à.csv", b"\x00\xff"),)
    assert document.subject.code == "=Ω"
    assert site.name == Sourced("Polso", Origin.READ)
    assert site.markers == {"onset": Marker(Origin.READ, 0.1)}
    np.testing.assert_array_equal(site.signal.mv, [0.0, 1.5, -0.25])


def test_a_study_from_a_newer_version_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.nervetrace", "w") as archive:
        archive.writestr("study.json", json.dumps({"format": 999}))
    with pytest.raises(InputError, match="newer nervetrace"):
        load(tmp_path / "new.nervetrace")


def test_a_truncated_study_is_called_damaged(saved):
    saved.write_bytes(saved.read_bytes()[:-30])
    with pytest.raises(InputError, match="damaged"):
        load(saved)


def test_a_full_disk_leaves_the_earlier_file_whole(saved):
    def fill_the_disk():
        with replace_atomically(saved) as draft:
            draft.write_bytes(b"half")
            raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    with pytest.raises(InputError, match="No space left"):
        fill_the_disk()
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_the_second_of_two_people_cannot_erase_the_first_ones_correction(saved):
    first, second = (edit.annotate(load(saved), code=code) for code in "AB")
    save(first, saved)
    save(edit.annotate(first, centre="again"), saved)
    with pytest.raises(ChangedError, match=r"as a copy, such as a-2\.nervetrace") as refusal:
        save(second, saved)
    save(second, refusal.value.copy)
    assert {path.name: load(path).subject.code for path in saved.parent.iterdir()} == {
        "a.nervetrace": "A",
        "a-2.nervetrace": "B",
    }


def test_nor_can_one_who_read_the_same_file_or_whose_unsaved_work_was_restored(tmp_path, monkeypatch):
    monkeypatch.setenv("NERVETRACE_HOME", str(tmp_path / "home"))
    (table := tmp_path / "a.csv").write_text("time_ms,wrist_mV\n0,0\n5,1\n10,0\n")
    (first, path), (second, _) = (open_study([table], lambda _: None) for _ in "AB")
    (draft := Draft.new(path)).write(second)
    save(first, path)
    for late in (second, draft.read()):
        with pytest.raises(ChangedError):
            save(late, path)
