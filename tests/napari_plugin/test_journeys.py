"""Misread pictures, each put right in the real window in a few actions, and the ways not to be misled."""

from dataclasses import replace

import known_scans as scans
import numpy as np
import pytest
from known_studies import read, signal_site
from person import CTRL, RIGHT, assert_legible, needs_screen
from qtpy.QtCore import QMimeData, Qt
from qtpy.QtGui import QCloseEvent, QImage
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QLabel

from nervetrace.analysis import Doubt, Origin, Sourced, simulate_sensory
from nervetrace.digitize import Mapping, Printed, as_box
from nervetrace.napari_plugin._gestures import Tool
from nervetrace.napari_plugin._procedure import Step
from nervetrace.study import Site, Source, Study, Test as NerveTest, edit, load, page_of
from nervetrace.study.edit._change import with_test, with_trace

pytestmark = needs_screen


def grid(down, right):
    return scans.grid_point(scans.healthy(), down, right)


def on_trace(site, ms):
    return scans.point(scans.healthy(), site, ms)


def misread(**changes):
    return edit.with_panel(scans.study(), 0, **changes)


def true_markers(site):
    return scans.healthy().truth.clean[site].markers


def assert_right(person):
    for site, true in zip(person.session.result.sites, scans.healthy().truth.clean, strict=True):
        assert site.latency_ms == pytest.approx(true.markers.onset_ms, abs=0.35)
        assert site.amplitude_mv == pytest.approx(true.mv.max(), rel=0.04)
    assert person.session.results.status == "ok", person.session.results.messages


def test_no_stray_key_signs_a_study_and_accepting_over_doubts_asks_once(person, tmp_path):
    doubted = misread(doubts=(Doubt("odd", "signal", "This looks odd. Look again."),))
    person.open(with_test(doubted, 0, nerve=None), tmp_path)
    person.type("peroneal ra")
    assert person.session.study.verdict is None
    person.accept()
    assert person.question.informativeText() == (
        "• This looks odd.\n• The nerve is not named, so no normal limits apply."
    )
    assert person.question.defaultButton().text() == "Go back"
    person.answer("Go back")
    assert person.session.study.verdict is None
    person.accept()
    person.answer("Accept anyway")
    assert load(tmp_path / "scan.nervetrace").verdict.decision == "accepted"


def test_an_unmeasured_plot_takes_one_drag_and_two_numbers(person, tmp_path):
    wrong = replace(scans.study().tests[0].panel.mapping, rows=5, columns=7)
    person.open(misread(mapping=wrong, measured=(False, False), mv_scale=None, ms_scale=None), tmp_path)
    bench, place = person.bench, person.bench.tabs.geometry()
    assert_legible(bench)
    person.click(bench.header.doubts[0])
    person.drag(grid(1, 7), grid(2, 8))
    person.type("5")
    person.type("3")
    assert_right(person)
    assert bench.tabs.geometry() == place, "the banner moved the controls"

    person.drag(grid(2, 8), grid(3, 8))  # the points stay, and can be dragged
    assert person.session.result.sites[0].amplitude_mv == pytest.approx(5, rel=0.04)
    person.type("2", bench.results.scales.spans[0])
    assert_right(person)

    person.open(misread(mapping=wrong, measured=(False, False), mv_scale=None), tmp_path / "next")
    bench.results.scales.reuse.menu().popup(person.window.pos())
    person.pick("Calibrate as scan.png")
    assert_right(person)


def test_a_doubt_zooms_to_its_place_and_one_click_settles_it(person, tmp_path):
    peak = on_trace(1, true_markers(1).peak_ms)
    doubt = Doubt("hidden-peak", "path", "The peak is hidden.", (peak,))
    person.open(with_trace(scans.misled()[0], 0, 1, doubts=(doubt,)), tmp_path)
    bench, camera = person.bench, person.bench.viewer.scene.camera
    zoom = camera.zoom
    person.click(bench.header.doubts[0])
    assert camera.zoom > 1.5 * zoom
    assert camera.center[1:] == pytest.approx(person.session.view.flat.from_page(peak))
    assert (bench.gestures.tool, person.session.site) == (Tool.PIN, 1)
    QTest.mouseMove(person.window.windowHandle(), person.on_screen(peak))
    person.wait(bench.surroundings.magnifier.isVisible)
    person.click(peak)
    assert_right(person)


def test_a_trace_is_dragged_onto_its_ink(person, tmp_path):
    study, stroke = scans.misled()
    person.open(study, tmp_path)
    person.drag(tuple(stroke[len(stroke) // 5]), on_trace(1, true_markers(1).peak_ms))
    assert_right(person)


def test_time_zero_is_clicked_and_nudged(person, tmp_path):
    doubt = Doubt("late-zero", "time_zero", "Check time zero.")
    person.open(misread(time_zero_px=Sourced(grid(0, 0.5), Origin.DETECTED), doubts=(doubt,)), tmp_path)
    person.open_tab(person.bench.guide)
    assert person.bench.procedure.step is Step.ZERO
    assert "✓" not in person.bench.guide.states[Step.ZERO].text()
    person.click(person.bench.header.doubts[0])
    person.click(grid(5, 0))
    assert_right(person)
    start = person.on_screen(person.session.panel.time_zero_px.value).x()
    for _ in range(3):
        person.press(Qt.Key.Key_Right)
    assert person.on_screen(person.session.panel.time_zero_px.value).x() == start + 3


def test_a_plot_on_its_side_and_one_that_points_down_are_put_right(person, tmp_path):
    corners = np.roll(scans.study().tests[0].panel.mapping.corners_px, 1, axis=0)
    person.open(with_test(misread(mapping=Mapping(as_box(corners), 10, 8)), 0, sites=()), tmp_path)
    person.use("Turn left")
    assert_right(person)
    person.use("Flip")
    person.click(person.bench.header.doubts[0])
    person.pick("Flip")
    assert_right(person)


def test_two_muscles_on_one_plot_are_split_given_their_gains_and_joined_again(person, tmp_path):
    person.open(scans.study(), tmp_path)
    bench, session = person.bench, person.session
    person.click(on_trace(1, 27), RIGHT)
    person.pick("Give it a gain")
    person.type("500 uV")
    assert [site.amplitude_mv for site in session.result.sites] == pytest.approx([10, 0.89], rel=0.03)
    person.click(on_trace(1, 27), RIGHT)
    person.pick("Start a new test")
    person.click(on_trace(1, 27))
    person.type("Thenar", bench.results.naming.muscle)
    person.click(bench.results.naming.kind)
    person.choose(Qt.Key.Key_O)
    assert [(it.kind, bool(it.muscle)) for it in session.study.tests] == [("motor", False), ("other", True)]
    bench.results.naming.more.menu().popup(person.window.pos())
    person.pick("Join with 1")
    assert [len(test.sites) for test in session.study.tests] == [2]

    person.click(grid(0.5, 2.5), RIGHT)
    person.pick("The gain changes here")
    person.type("0,2")
    assert session.panel.mapping.to_div(session.panel.split.at_px)[1] == pytest.approx(2.5, abs=0.02)
    assert session.panel.split.mv_scale.per_div == 0.2


def test_an_examination_opens_on_its_overview_with_every_kind_of_test(person, tmp_path):
    sensory = simulate_sensory(latency_ms=2.5, amplitude_mv=0.02, rng=0).cmap
    tests = (
        *scans.study().tests,
        NerveTest((Site(signal=sensory),), nerve=read("sural"), kind="sensory"),
        NerveTest((Site(printed=Printed(f_latency_ms=28.0)),), nerve=read("ulnar"), kind="f-wave"),
        NerveTest((Site(printed=Printed(9.0, 1.0)),), nerve=read("tibial")),
        NerveTest((signal_site("Deltoid", 3),), kind="other", title="Needle EMG"),
    )
    person.open(replace(scans.study(), tests=tests), tmp_path)
    bench, overview = person.bench, person.bench.overview
    said = [" ".join(each.text() for each in tile.findChildren(QLabel)) for tile in overview.tests]
    for line, words in zip(said, ("10.0 mV", " µV", "28.0 ms", "▼ 1.0 mV", "not measured"), strict=True):
        assert words in line
    assert "tibial" in overview.conclusion.text().lower()
    person.type("67", overview.age)
    person.type("1,72 m", overview.height_cm)
    person.click(overview.sex)
    person.choose(Qt.Key.Key_F)
    subject = person.session.study.subject
    assert (subject.age_years, subject.height_cm, subject.sex) == (67, 172, "female")
    person.accept()
    assert "not looked at: Sural nerve, sensory." in person.question.informativeText()
    person.answer("Go back")
    for index in range(len(tests)):
        person.open_tab(overview)
        person.click(overview.tests[index])
        assert (person.session.test, bench.tabs.currentWidget()) == (index, bench.results)
        assert_legible(bench)


def test_a_screenshot_is_pasted_and_several_files_open_as_one(person, tmp_path, monkeypatch):
    def unread(paths, progress):
        return Study(tuple(Source(path.name, path.read_bytes(), (), n) for n, path in enumerate(paths)))

    monkeypatch.setattr("nervetrace.study._opening.open_files", unread)
    picture = QImage(90, 60, QImage.Format.Format_RGB32)
    picture.fill(0xFF2040F0)
    QApplication.clipboard().setImage(picture)
    person.press(Qt.Key.Key_V, CTRL)
    QApplication.clipboard().setMimeData(QMimeData())
    assert page_of(person.session.study, 0).pixels[30, 80].tolist() == [0x20, 0x40, 0xF0]

    for name in "ab":
        picture.save(str(tmp_path / f"{name}.png"))
    person.drop(tmp_path / "a.png", tmp_path / "b.png", answer="One examination")
    assert (person.session.study.name, person.bench.review.queue) == ("a.png + b.png", None)


def test_closing_offers_to_save(person, tmp_path, monkeypatch):
    closed = []
    monkeypatch.setattr(person.window, "close", lambda: closed.append(True))
    person.open(scans.study(), tmp_path)
    person.type("Palm", person.bench.results.sites.rows[0][1])
    for answer, name in (("Cancel", "Wrist"), ("Save", "Palm")):
        assert not closed
        QApplication.sendEvent(person.window.windowHandle(), QCloseEvent())
        person.wait(lambda: person.question)
        person.answer(answer)
        assert load(tmp_path / "scan.nervetrace").tests[0].sites[0].name.value == name
    assert closed
