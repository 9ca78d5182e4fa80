"""Frames, calibrations and tests, against sine waves on a square grid of 50 pixels, from pixel (20, 30)."""

from dataclasses import replace

import known_scans as scans
import numpy as np
import pytest
from known_studies import ink_site, panel, signal_site, study, wave

from nervetrace.acquisition import Recording, Sweep
from nervetrace.analysis import InputError
from nervetrace.digitize import Mapping, as_box
from nervetrace.study import History, Site, Study, assess, edit, load, save

INKED = study(ink_site("Wrist", 4, 8, 150), ink_site("Elbow", 8, 4, 300), nerve="median", panel=panel())
MUSCLES = study(
    *(ink_site(None, ms, mv, row) for ms, mv, row in [(4, 2, 90), (8, 2, 170), (3, 5, 270), (5, 5, 360)]),
    nerve="peroneal",
    panel=panel(),
)


def numbers(document, test=0):
    return [
        value for site in assess(document).tests[test].sites for value in (site.latency_ms, site.amplitude_mv)
    ]


@pytest.mark.parametrize("quarters", [1, -1, 2])
def test_a_plot_that_was_read_on_its_side_is_turned_upright_and_traced(quarters):
    right = scans.study()
    old = right.tests[0].panel.mapping
    counts = (old.columns, old.rows) if quarters % 2 else (old.rows, old.columns)
    wrong = edit.with_panel(
        right, 0, mapping=Mapping(as_box(np.roll(old.corners_px, -quarters, axis=0)), *counts)
    )
    turned = edit.turn(wrong, 0, quarters)
    assert scans.snr_db(scans.healthy(), 1, assess(turned).tests[0]) > 25
    assert len(turned.log) == 1


def test_resizing_a_frame_changes_no_number_and_keeps_its_grid():
    resized = edit.resize_frame(INKED, 0, 0, (5, 10))
    found = resized.tests[0].panel
    assert np.array(found.mapping.corners_px) == pytest.approx(
        np.array([(5, 10), (5, 530), (420, 530), (420, 10)])
    )
    assert (*found.mapping.px_per_div, *found.grid_offset_div) == pytest.approx((50, 50, 0.3, 0.4))
    assert numbers(resized) == pytest.approx([4, 8, 8, 4], abs=0.03)
    with pytest.raises(InputError, match="fold"):
        edit.resize_frame(INKED, 0, 0, (500, 600))


def upside_down(site):
    level = site.trace.baseline_px.value[0]
    return replace(site, trace=replace(site.trace, path_px=site.trace.path_px * (-1, 1) + (2 * level, 0)))


@pytest.mark.parametrize("source", ["ink", "signal", "sweeps"])
def test_flipping_the_polarity_of_any_response_puts_its_first_phase_up(source):
    sweep = Sweep(np.r_[np.zeros(100), wave(4, -8)], 10_000, -10)
    inverted = {
        "ink": study(upside_down(ink_site("Wrist", 4, 8, 150)), panel=panel()),
        "signal": study(signal_site("Wrist", 4, -8)),
        "sweeps": study(Site(recording=Recording((sweep,), 1.0))),
    }[source]
    (site,) = assess(edit.flip_polarity(inverted, 0)).tests[0].sites
    assert (site.measurements.peak_latency_ms, site.amplitude_mv) == pytest.approx((6.5, 8), abs=0.2)


def test_a_trace_has_its_own_gain_and_sweep_speed_until_they_are_taken_back():
    own = edit.set_sweep_speed(edit.set_gain(INKED, 0, 1, 10), 0, 1, 10)
    assert numbers(own) == pytest.approx([4, 8, 16, 8], abs=0.03)
    back = edit.set_sweep_speed(edit.set_gain(own, 0, 1, None), 0, 1, None)
    assert numbers(back) == pytest.approx([4, 8, 8, 4], abs=0.03)


def test_a_split_gain_scales_what_is_right_of_it_and_gives_no_size_until_it_is_typed():
    late = study(ink_site(None, 30, 8, 150), panel=panel())
    placed = edit.split_gain(late, 0, (100, 230))
    assert (assess(placed).status, numbers(placed)) == ("review", [pytest.approx(30), None])
    typed = edit.split_gain(placed, 0, (100, 230), 0.5)
    assert numbers(typed) == pytest.approx([30, 0.8], abs=0.01)
    assert numbers(edit.split_gain(typed, 0, None)) == pytest.approx([30, 8], abs=0.03)


def test_calibration_points_are_saved_and_hold_when_the_frame_is_changed(tmp_path):
    points = ((600.0, 700.0), (700.0, 700.0))  # a scale bar far from the plot
    save(edit.measure_division(INKED, 0, 0, *points), tmp_path / "a")
    document = load(tmp_path / "a")
    assert document.tests[0].panel.rulers[0].points_px == points
    redrawn = edit.draw_frame(document, 0, 0, [(10, 30), (10, 530), (470, 530), (470, 30)])
    redrawn = edit.count_divisions(redrawn, 0, 1, 10)
    assert numbers(redrawn) == pytest.approx([4, 4, 8, 2], abs=0.03)


def test_a_calibration_is_reused_in_another_study_in_one_step():
    drawn = edit.draw_frame(
        study(*INKED.tests[0].sites, panel=panel(None, None)),
        0,
        0,
        [(0, 30), (0, 600), (430, 600), (430, 30)],
    )
    history = History(drawn)
    history.push(edit.reuse_calibration(drawn, 0, panel()))
    assert numbers(history.study) == pytest.approx([4, 8, 8, 4], abs=0.03)
    assert (
        [entry.action for entry in history.study.log[1:]]
        == [history.to_undo]
        == ["Reused a calibration for panel 1"]
    )
    with pytest.raises(InputError, match="not calibrated"):
        edit.reuse_calibration(INKED, 0, drawn.tests[0].panel)


def test_two_muscles_on_one_plot_are_paired_each_with_itself_once_split(tmp_path):
    assert min(pair.block.percent for pair in assess(MUSCLES).tests[0].pairs) < -100
    split = edit.set_muscle(edit.split_test(MUSCLES, 0, [2, 3]), 1, "TA")
    blocks = [[pair.block.percent for pair in test.pairs] for test in assess(split).tests]
    assert blocks == [[pytest.approx(0, abs=2)]] * 2
    assert assess(split).tests[1].title == "Peroneal nerve to TA"

    save(split, tmp_path / "a")
    doubled = edit.set_scales(load(tmp_path / "a"), 1, mv_per_div=10)
    assert numbers(doubled, 0) == pytest.approx([4, 4, 8, 4], abs=0.03)  # they still share the plot
    assert numbers(edit.join_tests(split, 0, 1)) == numbers(MUSCLES)


def test_a_typed_segment_is_not_carried_across_a_split():
    typed = edit.set_segments(study(*(signal_site(None, ms) for ms in (3, 7, 9))), 0, (200, 100))
    first, second = assess(edit.split_test(typed, 0, [1])).tests
    assert (first.pairs[0].length_mm, second.test.sites[0].segment_mm) == (None, None)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda: edit.split_test(INKED, 0, [0, 1]), "not all"),
        (lambda: edit.split_test(INKED, 0, [5]), "not all"),
        (
            lambda: edit.join_tests(Study(tests=INKED.tests + study(signal_site("A", 3)).tests), 0, 1),
            "one plot",
        ),
        (lambda: edit.set_kind(INKED, 0, "reflex"), "motor, sensory"),
        (lambda: edit.set_side(INKED, 0, "up"), "left or right"),
        (lambda: edit.split_gain(INKED, 0, (100, 900), 1), "outside the plot"),
        (lambda: edit.annotate(INKED, age_years=1961), "year of birth"),
        (lambda: edit.annotate(INKED, height_cm=1.7), "centimetres"),
        (lambda: edit.annotate(INKED, sex="yes"), "female or male"),
        (lambda: edit.annotate(INKED, weight=70), "has no weight"),
    ],
)
def test_an_impossible_edit_says_why(change, says):
    with pytest.raises(InputError, match=says):
        change()


def test_a_person_overrules_what_the_page_says_of_the_subject():
    from_page = replace(
        INKED, subject=replace(INKED.subject, age_years=16, sex="male", read=("age_years", "sex"))
    )
    subject = edit.annotate(from_page, age_years=61, height_cm=170).subject
    assert (subject.age_years, subject.sex, subject.height_cm, subject.read) == (61, "male", 170, ("sex",))
