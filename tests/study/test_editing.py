"""Edits, checked against sine waves on a square grid: 10 pixels a ms and a mV, from pixel (20, 30)."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from known_studies import ink_site, panel, signal_site, study, wave

from nervetrace.acquisition._recording import Recording, Sweep
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._origin import Doubt, Origin
from nervetrace.output import _handles, _wording, site_table
from nervetrace.output._view import view_of
from nervetrace.study import _drafts, _typed, edit
from nervetrace.study._history import History
from nervetrace.study._model import Site, Study
from nervetrace.study._results import assess
from nervetrace.study.edit._frame import turn_frame

INKED = study(ink_site("Wrist", 4, 8, 150), ink_site("Elbow", 8, 4, 300), nerve="median", panel=panel())
THREE = study(signal_site("A", 4), signal_site("B", 8), signal_site("C", 10))


def nerve(document):
    return assess(document).tests[0]


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [("2,5", "mV", 2.5), (" .5 ", "ms", 0.5), ("500 µV", "mV", 0.5), ("5mV/Div", "mV", 5),
     ("24 cm", "mm", 240), ("\uff12", "ms", 2), ("32,5 °C", "°C", 32.5), ("", "mm", None)],
)  # fmt: skip
def test_numbers_are_read_as_people_type_them(text, unit, value):
    assert _typed.typed_number(text, unit) == value


@pytest.mark.parametrize("text", ["five", "5 ms", "1,000", "1,2,3", "nan", "inf", "1e9", "2 5"])
def test_a_number_that_could_be_misread_is_refused(text):
    with pytest.raises(InputError, match="Type one"):
        _typed.typed_number(text, "mV")


def test_only_a_date_that_starts_with_its_year_is_taken():
    assert _typed.typed_date("2024/3/8") == "2024-03-08"
    for text in ("03/04/2024", "24-03-04", "2024-02-30"):
        with pytest.raises(InputError, match="year, month and day"):
            _typed.typed_date(text)


@given(st.floats(-40, 40), st.booleans(), st.booleans())
def test_two_points_on_any_grid_line_give_its_angle(degrees, upright, backwards):
    along = np.array([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])
    line = np.array([along[1], -along[0]]) if upright else along
    points = [(100, 100), tuple((100, 100) + 300 * line)][:: -1 if backwards else 1]
    corners = np.array(edit.set_rotation(INKED, 0, *points).tests[0].panel.mapping.corners_px)
    assert corners[1] - corners[0] == pytest.approx(500 * along, abs=1e-6)


def test_a_division_that_is_twice_as_high_halves_the_amplitude():
    measured = nerve(edit.measure_division(INKED, 0, 0, (45, 100), (245, 400), divisions=2))
    assert measured.sites[0].amplitude_mv == pytest.approx(4, abs=0.02)
    assert measured.test.panel.grid_offset_div == pytest.approx((0.25, 0))
    assert measured.sites[0].latency_ms == pytest.approx(4)


def test_time_zero_shifts_latency_and_the_baseline_shifts_amplitude():
    moved = nerve(edit.set_baseline(edit.set_time_zero(INKED, 0, (0, 40)), 0, 0, (155, 30)))
    assert [site.latency_ms for site in moved.sites] == pytest.approx([3, 7])
    assert moved.sites[0].amplitude_mv == pytest.approx(8.5, abs=0.05)


def test_a_drawn_frame_stays_in_doubt_until_both_divisions_and_time_zero_are_given():
    document = edit.draw_frame(INKED, 0, 0, panel().mapping.corners_px)
    document = edit.move_corner(document, 0, 2, (420, 530))
    for change, *arguments in [
        (edit.count_divisions, 0, 8),
        (edit.count_divisions, 1, 10),
        (edit.set_time_zero, (0, 30)),
    ]:
        assert assess(document).status == "review"
        document = change(document, 0, *arguments)
    assert assess(document).status == "ok"


def test_turning_a_plot_clockwise_puts_its_bottom_left_corner_top_left():
    mapping = turn_frame(INKED, 0, 1).tests[0].panel.mapping
    assert (*mapping.corners_px[0], mapping.rows, mapping.columns) == pytest.approx((420, 30, 10, 8))


@pytest.mark.parametrize(
    ("change", "arguments", "says"),
    [
        (edit.move_corner, (0, (500, 600)), "fold the frame"),
        (edit.set_rotation, ((5, 5), (6, 6)), "too close"),
        (edit.measure_division, (0, (50, 40), (51, 400)), "same grid line"),
        (edit.count_divisions, (1, 4000), "does not fit"),
        (edit.set_time_zero, ((0, 600),), "left of the responses"),
        (edit.set_baseline, (0, (900, 30)), "outside the plot"),
        (edit.set_distance, (0, -3), "above zero"),
        (edit.set_segment, (1, 0, 200), "Another site"),
    ],
)
def test_an_impossible_edit_says_why(change, arguments, says):
    with pytest.raises(InputError, match=says):
        change(INKED, 0, *arguments)


def test_an_edit_is_set_and_logged_and_settles_only_its_own_doubts():
    wrist, elbow = INKED.tests[0].sites
    doubts = (Doubt("odd", "onset", "Check the onset."), Doubt("odd", "path", "Check the path."))
    doubtful = study(replace(wrist, trace=replace(wrist.trace, doubts=doubts)), elbow, panel=panel())
    document = edit.place_marker(doubtful, 0, 0, "onset", (150, 65))
    assert document.tests[0].sites[0].markers["onset"].origin is Origin.SET
    assert document.log[-1].action == "Moved the onset marker of Wrist"
    assert assess(document).messages == ("Wrist: Check the path.",)


def test_a_trace_with_half_the_gain_shows_no_block():
    assert nerve(edit.set_gain(INKED, 0, 1, 10)).pairs[0].block.percent == pytest.approx(0, abs=1)


def test_a_recording_shows_mv_once_its_gain_is_given():
    sweep = Sweep(np.r_[np.zeros(100), wave(4, 800)], 10_000, -10)
    recorded = study(Site(recording=Recording((sweep,), nominal_per_unit=0.02)))
    assert nerve(recorded).sites[0].amplitude_mv is None
    assert nerve(edit.calibrate(recorded, 0, 0.01)).sites[0].amplitude_mv == pytest.approx(8, rel=0.03)


def test_a_typed_segment_never_passes_to_another_pair_of_sites():
    document = edit.set_segment(edit.set_segment(THREE, 0, 0, 1, 200), 0, 1, 2, 100)
    assert [pair.velocity_m_s for pair in nerve(document).pairs] == pytest.approx([50, 50, 50])
    for changed in (edit.delete_site(document, 0, 1), edit.move_site(document, 0, 2, -1)):
        assert nerve(changed).pairs[0].length_mm is None


def test_distances_must_rise_along_the_nerve():
    with pytest.raises(InputError, match="do not rise"):
        edit.set_distance(edit.set_distance(THREE, 0, 1, 300), 0, 2, 100)


def test_chosen_pairs_follow_their_sites_through_reordering_and_deletion():
    document = edit.choose_pairs(THREE, 0, [(2, 1)])
    for changed, name in [
        (document, "B to C"),
        (edit.move_site(document, 0, 1, 1), "C to B"),
        (edit.delete_site(document, 0, 0), "B to C"),
    ]:
        assert [nerve(changed).pair_name(pair) for pair in nerve(changed).pairs] == [name]


def test_an_excluded_spike_no_longer_counts_as_the_peak():
    site = signal_site("A", 4)
    spiked = study(
        replace(
            site, signal=replace(site.signal, mv=site.signal.mv + 20 * (abs(site.signal.time_ms - 30) < 0.5))
        )
    )
    excluded = edit.exclude_artefact(spiked, 0, 0, 32, 28)
    assert nerve(excluded).sites[0].amplitude_mv == pytest.approx(8, abs=0.1)
    assert nerve(edit.include_again(excluded, 0, 0, 0)).sites[0].amplitude_mv > 15


def test_a_signal_s_marker_is_dragged_on_drawn_paper():
    drawn = view_of(THREE, assess(THREE).tests, 0, None).tests[0]
    onsets = [handle for handle in _handles.handles(drawn, on_ink=False) if handle.kind == "onset"]
    halfway = tuple(np.mean([onsets[0].at_px, onsets[1].at_px], axis=0))
    moved = _handles.move_handle(THREE, 0, drawn, onsets[1], halfway)
    assert nerve(moved).sites[1].latency_ms == pytest.approx(6)
    assert nerve(_handles.remove_handle(moved, 0, onsets[1])).sites[1].latency_ms == pytest.approx(8, abs=0.2)


def test_a_new_edit_after_an_undo_ends_the_redo():
    history = History(INKED)
    for mv in (1, 2):
        history.push(edit.set_scales(history.study, 0, mv_per_div=mv))
    for _ in range(3):
        history.undo()
    assert (history.study, history.to_undo, history.to_redo) == (INKED, None, "Set panel 1 to 1 mV/div")
    history.redo()
    history.push(edit.set_side(history.study, 0, "left"))
    assert (history.study.tests[0].panel.mv_scale.per_div, history.to_redo) == (1, None)


def test_a_verdict_stores_the_numbers_and_outlives_notes_but_not_corrections():
    accepted = edit.decide(replace(INKED, doubts=(Doubt("odd", "kind", "Odd."),)), "accepted", "Reader")
    assert accepted.verdict.numbers["panel 1, trace 2, latency_ms"] == pytest.approx(8)
    assert assess(edit.annotate(accepted, diagnosis="CIDP")).status == "ok"
    assert assess(edit.set_time_zero(accepted, 0, (0, 35))).status == "review"


def test_nothing_is_accepted_without_numbers_or_a_name():
    unscaled = study(*INKED.tests[0].sites, panel=panel(mv_per_div=None))
    for document, by in ((unscaled, "Reader"), (Study(), "Reader"), (INKED, " ")):
        with pytest.raises(InputError):
            edit.decide(document, "accepted", by)
    assert edit.decide(unscaled, "rejected", "Reader").verdict.decision == "rejected"


def test_fahrenheit_is_refused():
    with pytest.raises(InputError, match="Celsius"):
        edit.annotate(INKED, temperature_c=91)


def test_a_draft_is_found_again_even_without_its_label(tmp_path, monkeypatch):
    monkeypatch.setenv("NERVETRACE_HOME", str(tmp_path))
    draft = _drafts.Draft.new(tmp_path / "é.nervetrace")
    draft.write(edit.annotate(INKED, text="kept"))
    assert _drafts.left_behind() == [draft]
    draft.file.with_suffix(".json").write_text("{", encoding="utf-8")
    assert _drafts.left_behind()[0].read().notes.text == "kept"
    draft.discard()
    assert _drafts.left_behind() == []


def test_abnormal_values_are_marked_and_block_is_put_in_words():
    result = nerve(study(signal_site("Wrist", 6, 8), signal_site("Elbow", 9, 4), nerve="median"))
    table = site_table(result, ["latency_ms", "amplitude_mv"])
    assert list(map(_wording.marked, table.columns, table.rows[0].cells.values())) == ["▲ 6.0", "8.0"]
    assert not any(cell.abnormal for cell in table.rows[1].cells.values())
    assert (
        _wording.block_sentence(result, result.pairs[0])
        == "About 50% of the response is lost between Wrist and Elbow."
    )
    assert _wording.block_sentence(nerve(THREE), nerve(THREE).pairs[0]).startswith("No block is shown")


def test_a_name_stays_text_on_the_clipboard():
    rows = _wording.table_rows(assess(edit.name_site(INKED, 0, 0, "=1+1")))
    assert rows[2][0] == "'=1+1"
