"""The workbench and the plugin's contributions on a viewer that has no window."""

import subprocess
import sys
import threading
from importlib.resources import files
from pathlib import Path
from types import SimpleNamespace

import known_scans as scans
import numpy as np
import pytest
from known_studies import signal_site, study
from napari.components import ViewerModel
from napari.utils import interactions
from napari.utils._proxies import ReadOnlyWrapper
from npe2 import PluginManager, PluginManifest

from nervetrace.napari_plugin import _contributions, _review
from nervetrace.napari_plugin._gestures import Tool
from nervetrace.napari_plugin._workbench.dock import Workbench
from nervetrace.output._charts import CHARTS
from nervetrace.study import _drafts, edit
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


def drag(bench, from_px, to_px, button=1):
    start, stop = bench.session.view.flat.from_page([from_px, to_px])
    for kind, place in (("press", start), ("move", stop), ("release", stop)):
        event = SimpleNamespace(
            type=f"mouse_{kind}",
            position=place,
            pos=place[::-1],
            button=button,
            modifiers=(),
            is_dragging=True,
        )
        wrapped = ReadOnlyWrapper(event, ("handled",)) if kind == "press" else event
        getattr(interactions, f"mouse_{kind}_callbacks")(bench.viewer, wrapped)


def grid(down, right):
    return scans.grid_point(scans.healthy(), down, right)


def test_npe2_finds_the_manifest_valid():
    command = [sys.executable, "-m", "npe2", "validate", str(MANIFEST)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=False)
    assert done.returncode == 0
    assert "valid!" in done.stdout, done.stdout
    PluginManifest.from_file(str(MANIFEST)).validate_imports()


def test_the_manifest_lists_every_kind_of_file_that_opens():
    patterns = PluginManifest.from_file(str(MANIFEST)).contributions.readers[0].filename_patterns
    assert {pattern.lstrip("*") for pattern in patterns} == _review.openable_suffixes()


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


def test_the_reader_declines_what_is_not_its_own(tmp_path):
    assert _contributions.get_reader(str(tmp_path)) is None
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


def test_time_zero_a_baseline_and_a_corner_are_dragged(bench):
    def wrist():
        return bench.session.result.sites[0]

    before = wrist()
    drag(bench, grid(-0.35, 0), grid(-0.35, 1 / 3))
    assert wrist().latency_ms == pytest.approx(before.latency_ms - 1, abs=0.1)
    drag(bench, grid(3, -0.22), grid(3.1, 1))
    assert wrist().amplitude_mv == pytest.approx(before.amplitude_mv + 0.5, abs=0.05)
    drag(bench, grid(8, 10), grid(8.3, 10))
    assert bench.session.result.test.panel.mapping.corners_px[2] == pytest.approx(grid(8.3, 10))


def test_an_artefact_is_dragged_over_and_a_right_click_includes_it_again(bench):
    bench.gestures.use(Tool.ARTEFACT)
    drag(bench, grid(6.5, 9), grid(6.5, 8))
    assert bench.session.result.test.sites[1].artefacts_ms[0] == pytest.approx((24, 27))
    middle = scans.point(scans.healthy(), 1, 25.5)
    drag(bench, middle, middle, button=2)
    assert bench.session.result.test.sites[1].artefacts_ms == ()


def test_a_right_click_on_a_trace_offers_to_delete_it(bench):
    on_wrist = scans.point(scans.healthy(), 0, 14)
    drag(bench, on_wrist, on_wrist, button=2)
    menu = bench.results.sites.rows[0][0].menu()
    menu.actions()[-1].trigger()
    menu.close()
    assert [site.name for site in bench.session.result.sites] == ["Elbow"]


def test_every_nerve_is_shown_before_the_study_is_accepted(bench):
    session = bench.session
    session.show(Study(session.study.sources, 2 * session.study.tests), session.path)
    bench.footer.reviewer.setText("Reader")
    bench.footer.accept.click()
    assert (session.test, session.study.verdict) == (1, None)
    bench.footer.accept.click()
    assert load(session.path).verdict.decision == "accepted"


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


def test_unsaved_work_is_offered_back_after_a_crash(bench, start, qtbot, tmp_path):
    bench.notes.fields["code"].setText("P-07")
    bench.notes.fields["code"].returnPressed.emit()
    bench.session.writing.wait()

    after = start()
    assert not after.strip.recovery.isHidden()
    after.strip.recovery.restore.click()
    qtbot.waitUntil(lambda: after.session.study.subject.code == "P-07", timeout=120_000)
    after.toolbar.named["Save"].trigger()
    assert load(tmp_path / "scan.nervetrace").subject.code == "P-07"
    assert _drafts.left_behind() == []


def test_cancelling_keeps_the_study_that_was_open(bench, qtbot, monkeypatch, tmp_path):
    may_end, began = threading.Event(), threading.Event()

    def slow(path, *_):
        began.set()
        may_end.wait()
        return study(signal_site("A", 4)), path

    monkeypatch.setattr(_review, "open_study", slow)
    bench.review.open([Path("slow.png")])
    assert began.wait(120)
    assert bench.strip.message.text() == "Opening slow.png…"
    bench.strip.cancel.click()
    may_end.set()
    monkeypatch.undo()
    bench.review.open([tmp_path / "missing.png"])
    qtbot.waitUntil(lambda: "Could not open" in bench.strip.message.text(), timeout=120_000)
    assert bench.session.study is scans.study()


def test_signals_open_without_a_picture_and_have_every_plot(start, qtbot):
    from matplotlib.figure import Figure

    bench = start()
    bench.review.open([_review.sample_path("block").with_suffix(".csv")])
    qtbot.waitUntil(lambda: bench.results.block.methods["landweber"].text().endswith("%"), timeout=120_000)
    assert float(bench.results.block.percent.text().rstrip("%")) == pytest.approx(50, abs=2)
    assert len(bench.viewer.layers["Handles"].data) == 12
    assert not bench.toolbar.named[Tool.PIN].isEnabled()
    bench.session.edit_test(edit.set_segment, 0, 1, 200)
    qtbot.waitUntil(lambda: bench.session.result.pairs[0].landweber is not None, timeout=120_000)
    for chart in CHARTS.values():
        drawings = chart.drawings(bench.session.result, bench.session.result.pairs[0])
        assert drawings
        for draw in drawings:
            draw(axes := Figure().add_subplot())
            assert axes.has_data()
