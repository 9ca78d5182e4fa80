"""An examination in the real window, by mouse and keyboard alone."""

import re

import known_scans as scans
import pytest
from person import assert_legible, needs_screen
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QPushButton

from nervetrace.acquisition._sources.simulated import RAMP_MA
from nervetrace.napari_plugin._recorder.dock import RecorderWidget
from nervetrace.study._file import load

pytestmark = needs_screen


def test_two_sites_are_recorded_printed_and_opened_in_the_workbench(person, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr("qtpy.QtGui.QDesktopServices.openUrl", lambda url: opened.append(url.toLocalFile()))
    person.click(next(it for it in person.window.findChildren(QPushButton) if it.text() == "Record live…"))
    widget = person.window.findChild(RecorderWidget)
    person.wait(widget.sources.source.currentText)

    person.click(widget.place.nerve)
    person.choose(Qt.Key.Key_M)
    person.type("simulated,block=30,speed=6", widget.sources.source.lineEdit())
    person.wait(lambda: widget.sweeps.list.count() == len(RAMP_MA))
    person.wait(lambda: "probably stopped growing" in widget.sweeps.hint.text())
    person.wait(lambda: widget.sources.summary.whole.startswith("SIMULATED"))
    person.press(Qt.Key.Key_R)
    person.wait(lambda: "rejected" in widget.sweeps.list.currentItem().text())

    person.press(Qt.Key.Key_N)
    person.wait(lambda: widget.title.text().startswith("Elbow: latency"))
    person.type("220")
    assert widget.visit.examination.strength is None
    person.wait(lambda: re.search(r"block .* m/s$", widget.block.text()))
    person.wait(lambda: widget.sweeps.list.count() == len(RAMP_MA))
    assert (person.window.width(), person.window.height()) == (1366, 700)
    assert_legible(widget)
    cells = [each.text() for each in widget.sites.findChildren(QLabel) if each.isVisible()]
    assert {"Wrist", "Elbow", "220"} < set(cells)
    assert f"latency {widget.plot.markers['onset'].x():.1f} ms" in widget.title.text()

    person.click(widget.report)
    person.wait(lambda: opened)
    person.click(widget.finish)
    (study,) = (tmp_path / "documents/nervetrace").glob("*.nervetrace*")
    assert study.with_suffix(".report.pdf").read_bytes().startswith(b"%PDF")
    wrist, elbow = load(study).tests[0].sites
    assert [sweep.accepted for sweep in wrist.recording.sweeps] == [True] * 7 + [False]
    assert elbow.segment_mm.value == 220
    assert person.bench.isVisible()
    assert float(person.bench.results.block.percent.text().rstrip("%")) == pytest.approx(30, abs=3)


def test_a_sensory_response_is_recorded_in_microvolts(person):
    person.bench.toolbar.recorder_wanted.emit()
    widget = person.window.findChild(RecorderWidget)
    person.wait(lambda: widget.isVisible() and not person.bench.isVisible())
    person.click(widget.place.kind)
    person.choose(Qt.Key.Key_S)
    person.type("simulated,speed=6", widget.sources.source.lineEdit())
    person.wait(lambda: re.search(r"amplitude \d+\.\d µV", widget.title.text()))
    person.click(widget.finish)
    assert person.session.result.test.kind == "sensory"


def test_the_window_keeps_its_size_when_recording_follows_a_scan(person, tmp_path):
    person.quit()
    person.start()
    person.open(scans.study(), tmp_path)
    for _ in range(2):
        person.bench.toolbar.recorder_wanted.emit()
        widget = person.window.findChild(RecorderWidget)
        person.wait(lambda: not person.bench.isVisible())
        assert (person.window.width(), person.window.height()) == (1366, 700)
        person.click(widget.finish)
        person.wait(person.bench.isVisible)
        assert (person.window.width(), person.window.height()) == (1366, 700)
