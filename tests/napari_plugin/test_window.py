"""A person's whole jobs in the real window, by mouse and keyboard alone."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import known_scans as scans
import numpy as np
import pytest
from person import CTRL, assert_legible, needs_screen
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from nervetrace.analysis._origin import Doubt, Origin
from nervetrace.napari_plugin._procedure import _MARKERS, Step
from nervetrace.napari_plugin._review import sample_path
from nervetrace.study._file import load, save
from nervetrace.study._model import Study

pytestmark = needs_screen


def test_a_clean_report_needs_only_a_drop_and_one_key(person, tmp_path, monkeypatch):
    bench, opened = person.bench, []
    monkeypatch.setattr("qtpy.QtGui.QDesktopServices.openUrl", lambda url: opened.append(url.toLocalFile()))
    person.drop(shutil.copy(sample_path("block"), tmp_path / "report.png"))

    assert bench.header.status.whole.startswith("Nothing doubtful")
    assert float(bench.results.block.percent.text().rstrip("%")) == pytest.approx(50, abs=3)
    assert bench.results.segments.rows[0][3].text().startswith("▲")
    assert not bench.results.scales.mv.crop.pixmap().isNull()
    peak_ms = scans.block().truth.clean[0].markers.peak_ms
    QTest.mouseMove(person.window.windowHandle(), person.on_screen(scans.point(scans.block(), 0, peak_ms)))
    person.wait(bench.strip.readout.text)
    site, ms, _, mv, _ = bench.strip.readout.text().split()
    assert (site, float(ms), float(mv)) == (
        "Wrist",
        pytest.approx(peak_ms, abs=0.1),
        pytest.approx(9, abs=0.15),
    )
    person.press(Qt.Key.Key_H)
    assert [layer.name for layer in bench.viewer.layers if layer.visible and len(layer.data)] == ["Scan"]
    person.press(Qt.Key.Key_H)

    person.type("Reader A", bench.footer.reviewer)
    person.accept()
    verdict = load(tmp_path / "report.nervetrace").verdict
    assert (verdict.decision, verdict.by) == ("accepted", "Reader A")
    person.use("Copy table")
    assert "Wrist to Below elbow\t" in QApplication.clipboard().text()
    QApplication.clipboard().clear()
    person.use("Export")
    person.use("Report")
    person.wait(lambda: opened)
    assert (tmp_path / "report.report.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "report.signals.csv").exists()


def test_a_wrong_trace_is_fixed_with_a_pin_then_undone_and_redone(person, tmp_path):
    sample, bench = scans.healthy(), person.bench
    person.open(scans.misled()[0], tmp_path)

    def elbow_mv():
        return float(bench.results.sites.rows[1][4].text())

    wrong = elbow_mv()
    assert wrong < 6
    person.press(Qt.Key.Key_P)
    person.click(bench.strip.chips[1])
    person.click(scans.point(sample, 1, sample.truth.clean[1].markers.peak_ms))
    assert elbow_mv() == pytest.approx(8.9, abs=0.2)
    assert scans.snr_db(sample, 1, person.session.result) > 25
    person.press(Qt.Key.Key_Z, CTRL)
    assert elbow_mv() == wrong
    person.press(Qt.Key.Key_Y, CTRL)
    assert elbow_mv() == pytest.approx(8.9, abs=0.2)
    assert bench.viewer.dims.ndisplay == 2  # napari's own meaning of that key

    person.press(Qt.Key.Key_Escape)
    view, onset_ms = bench.viewer.scene.camera.center, person.session.result.sites[0].latency_ms
    person.drag(scans.point(sample, 0, onset_ms), scans.point(sample, 0, 2.5))
    assert person.session.result.sites[0].latency_ms == pytest.approx(2.5, abs=0.08)
    assert bench.viewer.scene.camera.center == view
    person.type("22,5 cm", bench.results.segments.rows[0][1])
    person.press(Qt.Key.Key_S, CTRL)
    elbow = load(tmp_path / "scan.nervetrace").tests[0].sites[1]
    assert (len(elbow.trace.pins_px), elbow.segment_mm.value) == (1, 225)


def test_the_published_procedure_recovers_a_tilted_sample(person, tmp_path):
    sample, bench, guide = scans.block(), person.bench, person.bench.guide
    person.open(Study((scans.source(sample.printout.pixels),)), tmp_path)
    assert bench.header.status.whole == "No plot was found"
    person.open_tab(guide)

    def follow(says, *points):
        assert says in guide.prompt.text()
        for at_px in points:
            person.click(at_px)

    def grid(down, right):
        return scans.grid_point(sample, down, right)

    corners = sample.printout.corners_px(0)
    follow("top left corner", tuple(corners.min(axis=0)), tuple(corners.max(axis=0)))
    follow("horizontal grid line", grid(1, 0), grid(1, 10))
    for site in range(2):
        follow("flat stretch", grid(sample.printout.plots[0].baselines_div[site], 0.9))
        if site == 0:
            follow("horizontal grid line", grid(1, 8), grid(7, 8))
            person.type("6", guide.divisions.native)
            person.type("5,0", guide.scale.native)
            follow("vertical grid line", grid(1, 2), grid(1, 8))
            person.type("3")
            follow("stimulus", grid(4, 0))
        times = np.minimum([getattr(sample.truth.clean[site].markers, f"{it}_ms") for it in _MARKERS], 29)
        follow("leaves the baseline", *(scans.point(sample, site, ms) for ms in times))
        follow("Click along", scans.point(sample, site, 16))
        person.click(guide.onward.native if site else guide.another.native)

    result = person.session.result
    assert bench.tabs.currentWidget() is bench.results
    assert person.session.results.status == "ok", person.session.results.messages
    assert result.test.panel.origin is result.test.panel.mv_scale.origin is Origin.SET
    for site in range(2):
        assert scans.snr_db(sample, site, result) > 28
        assert not result.sites[site].standard_mv[: int(2.048 * result.sites[site].latency_ms)].any()
    assert result.pairs[0].block.percent == pytest.approx(sample.truth.block_percent[0], abs=3)

    person.open_tab(guide)
    person.click(guide.steps[Step.TRACE].native)
    person.click(guide.follows.native.mapTo(person.window, QPoint(8, guide.follows.native.height() // 2)))
    trace = person.session.result.test.sites[0].trace
    pins, path = np.array(trace.pins_px), trace.path_px
    assert np.abs(np.interp(path[:, 1], pins[:, 1], pins[:, 0]) - path[:, 0]).max() < 0.5


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_everything_fits_a_small_screen_and_explains_itself(person, tmp_path, theme):
    bench = person.bench
    bench.viewer.theme = theme
    person.open(scans.study(scans.block), tmp_path)
    for tab in (bench.overview, bench.guide, bench.notes, bench.plots, bench.results):
        person.open_tab(tab)
        person.wait(lambda tab=tab: tab is not bench.plots or bench.plots.canvas)
        assert (person.window.width(), person.window.height()) == (1366, 700)
        assert all(bench.toolbar.widgetForAction(each).isVisible() for each in bench.toolbar.named.values())
        assert_legible(bench, bench.strip, bench.toolbar)


def test_a_folder_is_reviewed_interrupted_resumed_and_exported(person, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr("qtpy.QtGui.QDesktopServices.openUrl", lambda url: opened.append(url.toLocalFile()))
    folder, clean = tmp_path / "archive", scans.study()
    for name in ("a", "b", "d"):
        save(clean, folder / f"{name}.nervetrace")
    save(replace(clean, doubts=(Doubt("odd", "kind", "This may be an F wave."),)), folder / "c.nervetrace")
    (folder / "torn.png").write_bytes(b"no picture")
    person.drop(folder)
    assert person.session.path.name == "c.nervetrace"
    person.type("Reader B", person.bench.footer.reviewer)
    person.accept()
    person.answer("Accept anyway")
    person.press(Qt.Key.Key_Z, CTRL)
    assert (person.session.path.name, person.session.study.verdict) == ("c.nervetrace", None)
    person.press(Qt.Key.Key_R, CTRL)
    person.accept()
    assert person.session.path.name == "b.nervetrace"
    person.type("Palm", person.bench.results.sites.rows[0][1])
    person.quit()

    person.start()
    person.drop(folder)
    person.wait(lambda: person.bench.queue.count.text() == "2 of 4 reviewed")
    assert (person.session.path.name, person.session.result.sites[0].name) == ("b.nervetrace", "Palm")
    person.accept()
    person.accept()
    assert person.bench.strip.message.text() == "Nothing is left to review in this folder."
    verdicts = [load(folder / f"{name}.nervetrace").verdict for name in "abcd"]
    assert [each.decision for each in verdicts] == ["accepted", "accepted", "rejected", "accepted"]
    assert {each.by for each in verdicts} == {"Reader B"}
    assert verdicts[0].at <= verdicts[3].at

    person.wait(person.bench.queue.export.isEnabled)
    person.click(person.bench.queue.export)
    person.click(person.bench.queue.cohort)
    person.wait(lambda: len(opened) == 2)
    assert all(Path(each).parent == tmp_path and Path(each, "pairs.csv").exists() for each in opened)
    with (folder / "summary.csv").open(encoding="utf-8-sig") as file:
        said = {Path(row["file"]).stem: row["verdict"] for row in csv.DictReader(file)}
    assert said == {"a": "accepted", "b": "accepted", "c": "rejected", "d": "accepted", "torn": ""}
