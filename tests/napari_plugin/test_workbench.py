"""The workbench and the plugin's contributions on a viewer that has no window."""

import os
import subprocess
import sys
import threading
import time
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from types import SimpleNamespace

import known_scans as scans
import numpy as np
import pytest
from known_studies import signal_site, study
from napari.components import ViewerModel
from npe2 import PluginManager, PluginManifest
from PIL import Image
from qtpy.QtWidgets import QMessageBox

from nervetrace.analysis import Origin
from nervetrace.digitize import Scale, as_box
from nervetrace.napari_plugin import _contributions, _review
from nervetrace.napari_plugin._gestures import Tool
from nervetrace.napari_plugin._workbench.dock import Workbench
from nervetrace.output._charts import CHARTS
from nervetrace.study import _drafts, edit, page_of
from nervetrace.study._file import load, save
from nervetrace.study._model import Source, Study

MANIFEST = files("nervetrace.napari_plugin") / "napari.yaml"


@pytest.fixture(scope="module", autouse=True)
def _plugins():
    PluginManager.instance().discover()


@pytest.fixture
def start(qapp):
    benches = []

    def start(viewer=None):
        benches.append(Workbench(viewer or ViewerModel()))
        return benches[-1]

    yield start
    for bench in benches:
        bench.shut()
        for part in (bench.toolbar, bench.strip, bench.queue, bench):
            part.deleteLater()


@pytest.fixture
def bench(start, tmp_path):
    bench = start()
    bench.session.show(scans.study(), tmp_path / "scan.nervetrace")
    return bench


def drag(bench, from_px, to_px, button=1, modifiers=()):
    start, stop = bench.session.view.flat.from_page([from_px, to_px])
    event = SimpleNamespace(
        type="mouse_press", position=start, pos=start[::-1], button=button, modifiers=modifiers
    )
    (pressed,) = (callback for callback in bench.viewer.mouse_drag_callbacks if "Gestures" in repr(callback))
    gesture = pressed(bench.viewer, event)
    for kind in ("mouse_move", "mouse_release", None):
        next(gesture, None)
        event.type, event.position, event.pos = kind, stop, stop[::-1]


def grid(down, right):
    return scans.grid_point(scans.healthy(), down, right)


def test_npe2_finds_the_manifest_valid():
    command = [sys.executable, "-m", "npe2", "validate", str(MANIFEST)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=False)
    assert done.returncode == 0
    assert "valid!" in done.stdout, done.stdout
    PluginManifest.from_file(str(MANIFEST)).validate_imports()


def test_the_plugin_leaves_ordinary_pictures_and_tables_to_napari(tmp_path):
    patterns = PluginManifest.from_file(str(MANIFEST)).contributions.readers[0].filename_patterns
    assert {pattern.lstrip("*") for pattern in patterns} < _review.openable_suffixes()
    for name in [str(tmp_path), *(f"cells{suffix}" for suffix in _review.openable_suffixes())]:
        readers = PluginManager.instance().iter_compatible_readers([name])
        assert len({reader.plugin_name for reader in readers}) <= 1, name
    Image.fromarray(np.eye(9, dtype=np.uint8)).save(tmp_path / "cells.png")
    assert ViewerModel().open(tmp_path / "cells.png", plugin=None)[0].data.shape == (9, 9)


def test_a_picture_that_is_open_in_napari_is_offered_for_reading(start, qtbot, monkeypatch):
    def read(paths, progress):
        return Study((Source(paths[0].name, paths[0].read_bytes()),), scans.study().tests)

    monkeypatch.setattr("nervetrace.study._opening.open_files", read)
    viewer, pixels = ViewerModel(), scans.healthy().printout.pixels
    bench = start(viewer)
    assert bench.strip.offer.isHidden()
    viewer.add_image(pixels, name="my/scan")
    bench.strip.offer.click()
    qtbot.waitUntil(lambda: bench.session.path is not None, timeout=120_000)
    assert bench.session.path.name == "my_scan.nervetrace"
    assert np.array_equal(page_of(bench.session.study, 0).pixels, pixels)
    assert bench.strip.offer.isHidden()


def test_a_script_reads_a_study_as_layers_and_writes_it_back(tmp_path, start):
    save(scans.study(), tmp_path / "in.nervetrace")
    viewer = ViewerModel()
    viewer.open(tmp_path / "in.nervetrace", plugin=None)
    assert {"Scan", "Traces", "Handles", "Reconstruction and delays"} < {each.name for each in viewer.layers}
    assert viewer.layers["Block"].text.values[0].startswith("Block ")

    bench = start(viewer)
    assert len({layer.name.split(" [")[0] for layer in viewer.layers}) == len(viewer.layers)
    bench.session.edit_test(edit.name_site, 0, "Palm")
    viewer.layers.save(str(tmp_path / "out.nervetrace"))
    assert load(tmp_path / "out.nervetrace").tests[0].sites[0].name.value == "Palm"


def test_the_reader_declines_what_is_not_its_own():
    assert _contributions.get_reader("cells.zarr") is None


def test_sample_data_opens_the_study_that_was_saved_of_it(tmp_path):
    document, path = scans.study(), _review.sample_path("healthy")
    source = Source(path.name, path.read_bytes())
    save(Study((source,), document.tests), tmp_path / "documents" / "nervetrace" / "healthy.nervetrace")
    viewer = ViewerModel()
    viewer.open_sample("nervetrace", "healthy")
    assert viewer.layers["Scan"].metadata["nervetrace"][1].parent.parent.name == "documents"


def test_deleting_reordering_or_editing_layers_leaves_the_study_whole(bench):
    before, names = bench.session.study, {layer.name for layer in bench.viewer.layers}
    bench.viewer.layers["Handles"].data = np.zeros((1, 2))
    bench.viewer.layers.reverse()
    bench.viewer.layers.remove("Traces")
    drag(bench, grid(-0.35, 0), grid(-0.35, 0.2))
    assert bench.session.study.tests[0].sites == before.tests[0].sites
    bench.viewer.layers.clear()
    bench.session.undo()
    assert bench.session.study is before
    assert {layer.name for layer in bench.viewer.layers} == names


def test_time_zero_a_baseline_and_the_end_of_the_negative_phase_are_dragged(bench):
    def wrist():
        return bench.session.result.sites[0]

    before = wrist()
    drag(bench, grid(-0.35, 0), grid(-0.35, 1 / 3))
    assert wrist().latency_ms == pytest.approx(before.latency_ms - 1, abs=0.1)
    drag(bench, grid(3, -0.22), grid(3.1, 1))
    assert wrist().amplitude_mv == pytest.approx(before.amplitude_mv + 0.5, abs=0.05)
    bench.session.undo()
    bench.session.undo()
    crossing_ms = before.measurements.markers.crossing_ms
    drag(bench, *(scans.point(scans.healthy(), 0, crossing_ms + ms) for ms in (0, 0.5)))
    assert wrist().measurements.markers.crossing_ms == pytest.approx(crossing_ms + 0.5, abs=0.05)


def test_a_corner_resizes_the_frame_and_skews_it_only_with_shift(bench):
    before = bench.session.result.sites[0]
    drag(bench, grid(8, 10), grid(8.3, 9))
    corners = [grid(0, 0), grid(0, 9), grid(8.3, 9), grid(8.3, 0)]
    assert np.allclose(bench.session.panel.mapping.corners_px, corners, atol=0.1)
    assert bench.session.result.sites[0].amplitude_mv == pytest.approx(before.amplitude_mv, abs=0.1)
    path = bench.session.result.test.sites[0].trace.path_px
    assert path[:, 1].max() == pytest.approx(grid(3, 9)[1], abs=5), "it was not traced again"
    drag(bench, grid(8.3, 9), grid(8.5, 9), modifiers=("Shift",))
    assert np.allclose(
        bench.session.panel.mapping.corners_px, [*corners[:2], grid(8.5, 9), corners[3]], atol=0.1
    )


def test_a_time_zero_that_is_dragged_earlier_has_the_ink_followed_back_to_it(bench):
    late = edit.trace_again(edit.set_time_zero(scans.study(), 0, grid(0, 2)), 0)
    bench.session.show(late, bench.session.path)
    drag(bench, grid(-0.35, 2), grid(-0.35, 0))
    assert bench.session.result.sites[0].amplitude_mv == pytest.approx(10, abs=0.2)


def test_no_badge_covers_a_scale(bench):
    def badge():
        layer = bench.viewer.layers["Block"]
        return layer.data[0] + np.array([(0, -60), (0, 0), (15, 0), (15, -60)])

    first = badge()
    scale = Scale(5, Origin.READ, as_box(bench.session.view.flat.to_page(first)))
    bench.session.show(edit.with_panel(scans.study(), 0, mv_scale=scale), bench.session.path)
    assert abs(badge()[0, 0] - first[0, 0]) > 15


def test_of_two_rows_with_one_name_the_abnormal_one_is_marked(bench, tmp_path):
    sites = signal_site("Wrist", 3), signal_site("Elbow", 7), signal_site("Elbow", 8, 2.6)
    bench.session.show(study(*sites, nerve="median", order=(0, 1, 2)), tmp_path / "a.nervetrace")
    normal, _, blocked = (row[3].text() for row in bench.results.segments.rows)
    assert "▲" not in normal
    assert blocked in ("▲ 67", "▲ 68")


def test_an_artefact_is_dragged_over_and_a_right_click_includes_it_again(bench):
    bench.gestures.use(Tool.ARTEFACT)
    drag(bench, grid(6.5, 9), grid(6.5, 8))
    assert bench.session.result.test.sites[1].artefacts_ms[0] == pytest.approx((24, 27))
    middle = scans.point(scans.healthy(), 1, 25.5)
    drag(bench, middle, middle, button=2)
    assert bench.session.result.test.sites[1].artefacts_ms == ()


def test_a_mistyped_scale_is_explained_and_changes_nothing(bench):
    field = bench.results.scales.mv.field
    for text, amplitude in (("five", "10.0"), ("0", "10.0"), ("2,5", "5.0")):
        field.setText(text)
        field.returnPressed.emit()
        assert bench.results.sites.rows[0][4].text() == amplitude
        assert (field.text(), bench.strip.message.property("tone")) in (("5", "bad"), ("2.5", "faint"))


def test_a_time_scale_that_no_study_has_is_refused(bench):
    bench.results.scales.ms.field.setText("500")
    bench.results.scales.ms.field.returnPressed.emit()
    assert "5000 ms long" in bench.strip.message.text()
    assert bench.session.study is scans.study()


def test_unsaved_work_is_offered_back_after_a_crash_even_if_it_was_discarded(bench, start, qtbot, tmp_path):
    bench.notes.fields["code"].setText("P-07")
    bench.notes.fields["code"].returnPressed.emit()
    bench.session.writing.wait()

    after = start()
    assert not after.strip.recovery.isHidden()
    after.strip.recovery.discard.click()
    assert after.strip.recovery.isHidden()
    after.toolbar.discarded.parent().aboutToShow.emit()
    after.toolbar.discarded.actions()[0].trigger()
    qtbot.waitUntil(lambda: after.session.study.subject.code == "P-07", timeout=120_000)
    after.toolbar.named["Save"].trigger()
    assert load(tmp_path / "scan.nervetrace").subject.code == "P-07"
    assert _drafts.left_behind() == _drafts.discarded() == []


def test_work_goes_to_a_draft_and_a_copy_when_someone_else_has_saved(bench, qtbot, tmp_path):
    save(scans.study(), path := tmp_path / "shared.nervetrace")
    bench.session.show(load(path), path, saves_itself=True)
    save(edit.annotate(load(path), code="theirs"), path)
    bench.session.edit(edit.annotate, code="mine")
    qtbot.waitUntil(lambda: bench.session.draft is not None, timeout=120_000)
    bench.toolbar.findChild(QMessageBox).buttons()[0].click()
    assert [load(each).subject.code for each in (path, bench.session.path)] == ["theirs", "mine"]


def test_a_discarded_draft_is_deleted_after_a_month(tmp_path):
    for days in (29, 31):
        (draft := _drafts.Draft.new(tmp_path / f"{days}.nervetrace")).write(Study())
        draft.discard()
        os.utime(_drafts.discarded()[0].file.with_suffix(".json"), (time.time() - days * 86400,) * 2)
    assert [draft.belongs_at.stem for draft in _drafts.discarded()] == ["29"]


def test_a_page_shows_while_it_is_read_and_cancelling_goes_back(bench, qtbot, monkeypatch):
    may_end = threading.Event()

    def slow(paths, progress, folder):
        progress(Study((replace(scans.study().sources[0], name="slow.png"),)))
        may_end.wait()
        return study(signal_site("A", 4)), paths[0]

    monkeypatch.setattr(_review, "open_study", slow)
    bench.review.open([Path("slow.png")])
    try:
        qtbot.waitUntil(lambda: bench.session.study.name == "slow.png", timeout=120_000)
        assert (bench.header.status.whole, bench.session.view.is_whole_page) == ("Reading…", True)
        assert not bench.footer.accept.isEnabled()
        bench.strip.cancel.click()
    finally:
        may_end.set()
    assert bench.session.study is scans.study()
    assert bench.session.path.name == "scan.nervetrace"


def test_tests_arrive_on_their_page_and_leave_the_zoom_and_the_chosen_one_alone(bench, tmp_path):
    session, camera, (test,) = bench.session, bench.viewer.scene.camera, scans.study().tests
    session.show(replace(scans.study(), tests=()), None, is_preview=True)
    camera.zoom = 7
    session.show(scans.study(), None, is_preview=True)
    assert (session.view.is_whole_page, bench.tabs.currentWidget(), camera.zoom) == (True, bench.overview, 7)
    bench.open_test(0)
    camera.zoom = 9
    session.show(replace(scans.study(), tests=(test, test)), tmp_path / "scan.nervetrace")
    assert (session.view.is_whole_page, bench.tabs.currentWidget(), camera.zoom) == (False, bench.results, 9)


def test_the_queue_tells_studies_of_one_name_apart(bench, qtbot, tmp_path):
    for subject in ("P01", "P02"):
        save(study(signal_site(subject, 4)), tmp_path / "studies" / subject / "scan.nervetrace")
    bench.review.open([tmp_path / "studies"])
    qtbot.waitUntil(lambda: bench.queue.list.count() == 2, timeout=120_000)
    assert {bench.queue.list.item(n).text().split()[0] for n in (0, 1)} == {"P01/scan", "P02/scan"}


def test_a_file_that_cannot_be_read_takes_the_place_of_the_study_before(bench, qtbot, tmp_path):
    (tmp_path / "torn.png").write_bytes(b"no picture")
    bench.review.open([tmp_path / "torn.png"])
    qtbot.waitUntil(lambda: not bench.review.busy, timeout=120_000)
    assert (bench.session.study.name, bench.header.status.whole) == (
        "torn.png",
        "This file could not be read",
    )
    assert not bench.viewer.layers
    assert not bench.footer.accept.isEnabled()


def test_a_picture_that_trips_the_digitiser_is_shown_for_the_way_by_hand(bench, qtbot, monkeypatch):
    monkeypatch.setattr("nervetrace.digitize.read_pages", lambda *_, **__: 1 / 0)
    bench.review.open([_review.sample_path("block")])
    qtbot.waitUntil(lambda: not bench.review.busy, timeout=120_000)
    assert (bench.session.study.name, bench.header.status.whole) == ("block.png", "No plot was found")
    assert bench.session.view.is_whole_page
    assert bench.gestures.tool is Tool.PANEL


def test_signals_open_without_a_picture_and_have_every_plot(start, qtbot):
    from matplotlib.figure import Figure

    bench = start()
    bench.review.open([_review.sample_path("block").with_suffix(".csv")])
    qtbot.waitUntil(lambda: bench.results.block.methods["landweber"].text().endswith("%"), timeout=120_000)
    assert float(bench.results.block.percent.text().rstrip("%")) == pytest.approx(50, abs=2)
    assert len(bench.viewer.layers["Handles"].data) == 15
    assert not bench.toolbar.named[Tool.PIN].isEnabled()
    bench.session.edit_test(edit.set_segment, 0, 1, 200)
    qtbot.waitUntil(lambda: bench.session.result.pairs[0].landweber is not None, timeout=120_000)
    for chart in CHARTS.values():
        drawings = chart.drawings(bench.session.result, bench.session.result.pairs[0])
        assert drawings
        for draw in drawings:
            draw(axes := Figure().add_subplot())
            assert axes.has_data()
