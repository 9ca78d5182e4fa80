"""A doubt stays until the value that it is about is changed, and no number or finding rests on one."""

from contextlib import suppress
from dataclasses import replace
from typing import get_args

import known_scans as scans
import pytest
from hypothesis import given, settings, strategies as st
from known_studies import ink_site, panel, study

from nervetrace.analysis import About, Doubt, InputError
from nervetrace.digitize import Reading, Row
from nervetrace.output import doubt_words, to_json
from nervetrace.study import Study, assess, edit
from nervetrace.study._readings import tests_of as from_readings

SCAN = scans.study()
OF_A_TRACE = ("path", "baseline", "onset", "peak", "crossing", "trough", "end")


def grid(down, right):
    return scans.grid_point(scans.healthy(), down, right)


def on_elbow(ms):
    return scans.point(scans.healthy(), 1, ms)


# Each edit, with the values that it changes. Those of one trace are made on the last one.
EDITS = {
    "rotate": (lambda it: edit.set_rotation(it, 0, grid(1, 1), grid(1, 9)), "rotation"),
    "corner": (lambda it: edit.move_corner(it, 0, 2, grid(8.02, 10)), "frame"),
    "resize": (lambda it: edit.resize_frame(it, 0, 2, grid(8.2, 10.1)), "frame"),
    "redraw": (lambda it: edit.draw_frame(it, 0, 0, SCAN.tests[0].panel.mapping.corners_px), "frame"),
    "height": (lambda it: edit.measure_division(it, 0, 0, grid(1, 1), grid(2, 1)), "division"),
    "width": (lambda it: edit.count_divisions(it, 0, 1, 10), "division"),
    "gain": (lambda it: edit.set_scales(it, 0, mv_per_div=2), "mv_scale"),
    "own gain": (lambda it: edit.set_gain(it, 0, -1, 2), "mv_scale"),
    "sweep": (lambda it: edit.set_scales(it, 0, ms_per_div=5), "ms_scale"),
    "own sweep": (lambda it: edit.set_sweep_speed(it, 0, -1, 2), "ms_scale"),
    "split gain": (lambda it: edit.split_gain(it, 0, grid(4, 8), 0.5), "split"),
    "zero": (lambda it: edit.set_time_zero(it, 0, grid(0, 0.1)), "time_zero"),
    "flip": (lambda it: edit.flip_polarity(it, 0), "polarity"),
    "pin": (lambda it: edit.pin(it, 0, len(it.tests[0].sites) - 1, on_elbow(20)), "path"),
    "baseline": (lambda it: edit.set_baseline(it, 0, -1, on_elbow(2)), "baseline"),
    "onset": (lambda it: edit.place_marker(it, 0, -1, "onset", on_elbow(7)), "onset"),
    "peak": (lambda it: edit.set_marker(it, 0, -1, "peak", 9), "peak"),
    "kind": (lambda it: edit.set_kind(it, 0, "sensory"), "kind"),
    "nerve": (lambda it: edit.name_nerve(it, 0, "ulnar"), "name"),
    "side": (lambda it: edit.set_side(it, 0, "left"), "side"),
    "muscle": (lambda it: edit.set_muscle(it, 0, "ADM"), "muscle"),
    "site": (lambda it: edit.name_site(it, 0, 0, "Palm"), "sites"),
    "order": (lambda it: edit.move_site(it, 0, 0, 1), "sites"),
    "distance": (lambda it: edit.set_distances(it, 0, (80, 300)), "distance"),
    "artefact": (lambda it: edit.exclude_artefact(it, 0, -1, 20, 22), None),
    "notes": (lambda it: edit.annotate(it, age_years=40), None),
    "delete the first trace": (lambda it: edit.delete_site(it, 0, 0) if it.tests[0].sites[1:] else it, None),
    "split": (lambda it: edit.split_test(it, 0, [0]), None),
    "join": (lambda it: edit.join_tests(it, 0, 1) if it.tests[1:] else it, None),
}


def doubted(about, place_px=()):
    """As the digitiser gives it: on the last trace if it is of one, and otherwise on the first."""
    (test,) = SCAN.tests
    rows = [Row(site.trace, site.name.value) for site in test.sites]
    doubts, at = (Doubt("planted", about, "Check it.", place_px),), -1 if about in OF_A_TRACE else 0
    if about == "sites":  # one that is on a trace is about that site alone
        return replace(SCAN, tests=(replace(test, doubts=doubts),))
    rows[at] = replace(rows[at], trace=replace(rows[at].trace, doubts=doubts))
    return replace(SCAN, tests=from_readings([Reading(test.panel, tuple(rows), "median")]))


def is_doubted(document):
    return any(doubt.code == "planted" for doubt in assess(document).doubts)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([it for it in get_args(About) if it != "signal"]),
    st.lists(st.sampled_from(list(EDITS)), max_size=6),
)
def test_no_sequence_of_edits_to_other_values_removes_a_doubt(about, names):
    document = doubted(about)
    for change, changes in (EDITS[name] for name in names):
        if changes != about and not (about in OF_A_TRACE and document.tests[1:] and changes is None):
            with suppress(InputError):
                document = change(document)
    assert is_doubted(document)


@pytest.mark.parametrize(
    "name", [name for name, (_, about) in EDITS.items() if about not in (None, "division")]
)
def test_a_change_to_its_value_settles_a_doubt(name):
    change, about = EDITS[name]
    document = change(doubted(about))
    if name.startswith("own"):  # the other trace still has the panel's scale
        assert is_doubted(document)
        document = {"own gain": edit.set_gain, "own sweep": edit.set_sweep_speed}[name](document, 0, 0, 3)
    assert not is_doubted(document)


def test_a_doubt_about_a_division_needs_both_its_sides_measured():
    half = EDITS["height"][0](doubted("division"))
    assert (is_doubted(half), is_doubted(EDITS["width"][0](half))) == (True, False)


def test_a_pin_answers_only_the_doubt_at_its_place():
    document = doubted("path", (on_elbow(10),))
    assert is_doubted(edit.pin(document, 0, 1, on_elbow(22)))
    assert not is_doubted(edit.pin(document, 0, 1, on_elbow(10.3)))


def test_a_stray_stroke_is_settled_by_the_trace_that_is_added_on_it_and_by_no_other():
    without_elbow = edit.delete_site(doubted("traces", (on_elbow(25), on_elbow(26))), 0, 1)
    assert is_doubted(without_elbow)
    assert not is_doubted(edit.add_trace(without_elbow, 0, on_elbow(14)))
    elsewhere = edit.delete_site(doubted("traces", (grid(0.3, 9),)), 0, 1)
    assert is_doubted(edit.add_trace(elsewhere, 0, on_elbow(14)))


def test_erasing_a_stray_stroke_settles_its_doubt_and_erasing_elsewhere_does_not():
    document = doubted("traces", (grid(0.2, 8), grid(0.2, 9), grid(0.6, 9), grid(0.6, 8)))
    assert is_doubted(edit.erase(document, 0, [grid(0.4, 5)], 5))
    assert not is_doubted(edit.erase(document, 0, [grid(0.4, 8.4)], 5))


def test_tracing_again_drops_what_was_doubted_of_the_old_path_only():
    assert not is_doubted(edit.trace_again(doubted("path"), 0))
    assert is_doubted(edit.trace_again(doubted("time_zero"), 0))


def test_a_missed_plot_is_still_missed_when_the_panel_that_said_so_is_deleted():
    document = doubted("panels")
    assert is_doubted(edit.delete_test(replace(document, tests=(*document.tests, *SCAN.tests)), 0))


def test_typed_scales_and_a_rotation_give_no_number_until_a_division_is_measured():
    unmeasured = replace(panel(None, None), measured=(False, False))
    document = edit.set_scales(
        study(ink_site("Wrist", 4, 8, 150), panel=unmeasured), 0, mv_per_div=5, ms_per_div=5
    )
    document = edit.set_rotation(document, 0, (20, 30), (20, 530))

    def numbers():
        (trace,) = to_json("a", assess(document))["nerves"][0]["traces"]
        return assess(document).status, trace["latency_ms"], trace["amplitude_mv"], trace["mv"] is not None

    assert numbers() == ("review", None, None, False)
    document = edit.measure_division(document, 0, 1, (500, 30), (500, 80))
    assert numbers() == ("review", 4, None, False)
    document = edit.measure_division(document, 0, 0, (600, 700), (650, 700))
    assert numbers() == ("ok", 4, pytest.approx(8, abs=0.02), True)


def test_a_finding_waits_for_the_value_that_it_rests_on():
    def findings(about):
        doubts = (Doubt("planted", about, "Check it."),) if about else ()
        document = study(ink_site("Wrist", 6, 2, 150), nerve="median", panel=replace(panel(), doubts=doubts))
        return edit.set_distances(document, 0, [80])

    def said(document):
        text = " ".join(finding.text for finding in assess(document).tests[0].findings)
        return "latency" in text, "amplitude" in text

    assert [said(findings(about)) for about in (None, "mv_scale", "time_zero", "division")] == [
        (True, True),
        (True, False),
        (False, True),
        (False, False),
    ]
    assert said(edit.decide(findings("division"), "accepted", "Reader")) == (True, True)


def test_the_json_gives_each_message_its_code_panel_trace_and_place():
    document = Study(SCAN.sources, (*SCAN.tests, *doubted("onset").tests))
    record = to_json("a", assess(document))
    (doubt,) = record["doubts"]
    assert record["messages"] == [doubt["message"]] == ["Panel 2: Elbow: Check it."]
    assert (doubt["code"], doubt["panel"], doubt["trace"]) == ("planted", 1, 1)
    onset_ms = record["nerves"][1]["traces"][1]["latency_ms"]
    assert doubt["place_px"] == [pytest.approx(on_elbow(onset_ms), abs=1)]


def test_a_plot_with_no_calibration_asks_for_two_things():
    (test,) = SCAN.tests
    bare = replace(test.panel, mv_scale=None, ms_scale=None, measured=(False, False))
    unknown = replace(SCAN, tests=(replace(test, panel=bare),))
    division, scales = assess(unknown).doubts
    assert division.message.startswith("The size of a division")
    assert doubt_words(scales) == "The scales in mV/div and ms/div are not known. Type them below."
    assert "no-ms-scale" in {it.code for it in assess(edit.set_scales(unknown, 0, mv_per_div=5)).doubts}
