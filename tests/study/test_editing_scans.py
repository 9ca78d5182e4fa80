"""Edits that follow ink, and the opening of scans alone or by the folder."""

from dataclasses import replace

import known_scans as scans
import numpy as np
import pytest

from nervetrace.analysis._errors import InputError
from nervetrace.archive import _queue
from nervetrace.digitize._mapping import as_box
from nervetrace.output._view import view_of
from nervetrace.study import edit
from nervetrace.study._file import load, save
from nervetrace.study._model import Source, Study
from nervetrace.study._opening import open_study
from nervetrace.study._pages import page_of
from nervetrace.study._results import assess


def elbow_db(document):
    return scans.snr_db(scans.healthy(), 1, assess(document).tests[0])


def test_erasing_a_pen_stroke_returns_the_trace_to_its_ink():
    document, stroke = scans.misled()
    assert elbow_db(document) < 15
    erased = edit.erase(document, 0, [tuple(point) for point in stroke[3:-3]], 4)
    assert elbow_db(erased) > 25
    assert erased.tests[0].sites[0] is document.tests[0].sites[0]
    assert edit.restore_ink(erased, 0, 0).tests[0].panel.erasures == ()


def test_removing_a_stray_pin_frees_the_trace_and_keeps_what_was_set():
    marker = scans.point(scans.healthy(), 1, 7.3)
    stray = tuple(np.add(scans.point(scans.healthy(), 1, 20), (45, 0)))
    pinned = edit.pin(edit.place_marker(scans.study(), 0, 1, "onset", marker), 0, 1, stray)
    freed = edit.unpin(pinned, 0, 1, [stray])
    assert elbow_db(pinned) < 25 < 30 < elbow_db(freed)
    assert assess(freed).tests[0].sites[1].latency_ms == pytest.approx(7.3, abs=0.01)


def test_one_click_adds_a_whole_trace_that_was_missed():
    document = edit.delete_site(scans.study(), 0, 1)
    assert elbow_db(edit.add_trace(document, 0, scans.point(scans.healthy(), 1, 14))) > 30


def test_a_loose_box_around_a_missed_plot_reads_it():
    (top, left), (bottom, right) = np.sort(scans.healthy().printout.corners_px(0)[[0, 2]], axis=0)
    box = np.add([(top, left), (top, right), (bottom, right), (bottom, left)], (9, -12))
    document = edit.add_panel(Study(scans.study().sources), 0, as_box(box))
    assert elbow_db(document) > 30


def test_a_box_with_no_grid_in_it_is_left_to_be_done_by_hand():
    blank = Study((scans.source(np.full((300, 400, 3), 255, np.uint8)),))
    document = edit.add_panel(blank, 0, as_box([(20, 20), (20, 380), (280, 380), (280, 20)]))
    assert document.tests[0].panel.measured == (False, False)


def test_the_sheet_straightens_a_tilted_scan_and_is_clear_beyond_it():
    document = scans.study(scans.block)
    flat = view_of(document, assess(document).tests, 0, None).flat
    top_left, top_right, *_ = flat.from_page(scans.block().printout.corners_px(0))
    row = round(top_left[0])
    assert top_right[0] == pytest.approx(row)
    assert (
        flat.pixels[row, round(top_left[1]) : round(top_right[1]), :3].max() < 170
    )  # all on the frame's ink
    assert flat.pixels[-1, 0, 3] == 0


def test_a_scan_opens_as_its_corrected_study_and_never_as_another_s(tmp_path):
    (tmp_path / "scan.png").write_bytes(scans.study().sources[0].content)
    save(replace(scans.study(), sources=(Source("scan.png", b"another"),)), tmp_path / "scan.nervetrace")
    save(edit.name_site(scans.study(), 0, 0, "Palm"), tmp_path / "scan-2.nervetrace")
    document, study = open_study([tmp_path / "scan.png"])
    assert (document.tests[0].sites[0].name.value, study.name) == ("Palm", "scan-2.nervetrace")


def test_a_folder_s_scans_are_read_once_and_the_doubtful_come_first(tmp_path):
    save(edit.decide(scans.study(), "accepted", "Reader"), tmp_path / "a.nervetrace")
    save(scans.study(scans.block), tmp_path / "b.nervetrace")
    for name in ("a.png", "a.overlay.png"):
        (tmp_path / name).write_bytes(scans.study().sources[0].content + name.encode() * ("overlay" in name))
    (tmp_path / "blank.png").write_bytes(scans.source(np.full((300, 400, 3), 255, np.uint8)).content)
    (tmp_path / "torn.nervetrace").write_bytes(b"torn")

    def listed():
        found = _queue.Queue()
        for entry, _ in _queue.survey([tmp_path]):
            found.put(entry)
        return [(entry.path.stem, entry.state) for entry in found.entries]

    assert (
        listed() == listed() == [("blank", "failed"), ("b", "ok"), ("torn", "unreadable"), ("a", "accepted")]
    )
    save(edit.decide(load(tmp_path / "b.nervetrace"), "rejected", "Reader"), tmp_path / "b.nervetrace")
    assert ("b", "rejected") in listed()
    assert len(list(tmp_path.glob("*.nervetrace"))) == 4


def test_an_empty_folder_says_so(tmp_path):
    with pytest.raises(InputError, match="no scan or study"):
        list(_queue.survey([tmp_path]))


def test_progress_gives_the_page_at_once_and_then_its_traces(tmp_path):
    (path := tmp_path / "scan.png").write_bytes(scans.study().sources[0].content)
    told = []
    study, _ = open_study([path], told.append)
    assert [[len(test.sites) for test in each.tests] for each in (*told, study)] == [[], [2], [2]]
    assert page_of(told[0], 0).pixels.shape == scans.healthy().printout.pixels.shape
