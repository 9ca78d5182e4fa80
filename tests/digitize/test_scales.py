"""What labels say of the scales."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from stated_pages import BELOW, HEADING, box, doubts, read, reading, scales, table

from nervetrace.analysis._origin import Origin


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5 mV/Div  3 ms/Div", (5, 3)),
        ("2000µV/D 5ms/D", (2, 5)),
        ("0,5 mV  3 msec", (0.5, 3)),
        ("5,000 uV per division, 2.0 mS/div", (5, 2)),
        ("10 000 µV / 5 ms", (10, 5)),
        ("5k (µV)  5 (ms)", (5, 5)),
        (".5 mV/div  3 ms/div", (0.5, 3)),
        ("Gain....5 mV  3 ms/div", (5, 3)),
        ("5 mV/2 div  10 ms/2 div", (2.5, 5)),
        ("50ms 5mV", (5, 5)),
        ("20ms 2mV", (2, 2)),
        ("mV/div: 2  ms/div: 5", (2, 5)),
        ("Gain 1 mV  Sweep 3 ms", (1, 3)),
        ("Sens. 1 mV  Tempo di analisi: 30 ms", (1, 3)),
        ("2 mV/div  40 ms/sweep", (2, 4)),
        ("A1:5mV 5ms 25 mA 0.5 ms", (5, 5)),
        ("5 мВ 2 мс", (5, 2)),
        ("1O mV/Dlv 5ns", (10, 5)),
        ("2 mV lms/D", (2, 1)),
        ("Lat 4 ms  Amp 8 mV  Area 20 mVms", (None, None)),
        ("6.3ms 7.4mV 14:5ms", (None, None)),
        ("500 mV  0.2 ms", (None, None)),
        ("5 mV/cm", (None, None)),
    ],
)
def test_scales_are_read_in_their_many_spellings_and_never_guessed(text, expected):
    found = read((text, BELOW))
    assert (scales(found), doubts(found)) == (expected, "")


@given(st.text("0159.,:/ -mVµsDivk(O", min_size=1, max_size=20))
def test_no_text_gives_an_impossible_scale(text):
    mv, ms = scales(read((text, BELOW)))
    assert mv is None or 0.0001 <= mv <= 20
    assert ms is None or 0.05 <= ms <= 500


def test_a_scale_keeps_the_box_it_was_read_from():
    found = read(("5 mV", BELOW), ("3 ms", (512, 300)))
    assert found.panel.ms_scale.origin is Origin.READ
    np.testing.assert_allclose(found.panel.ms_scale.box_px, box(506, 300, 12, 24), atol=0.01)
    assert {word.text for word in found.panel.words} == {"5 mV", "3 ms"}


def test_a_number_may_stand_apart_from_its_unit():
    words = [("Gain (mV/div)", BELOW), ("2", (512, 215)), ("3", (512, 290)), ("ms", (512, 304))]
    assert scales(read(*words)) == (2, 3)


def test_annotations_on_the_wave_are_no_scale():
    found = read(("3.0ms", (370, 150)), ("6.3ms", (330, 180)), ("8 ms", (400, 200)), ("5mV 2ms", BELOW))
    assert (scales(found), doubts(found)) == ((5, 2), "")
    assert "may be a measurement" in doubts(read(("8 ms", (400, 200))))


def test_each_trace_may_have_its_own_gain():
    found = read(("5 mV 3 ms", (350, 356)), ("500 µV 3 ms", (430, 356)))
    assert (scales(found), doubts(found)) == ((5, 3), "")
    assert [row.trace.mv_scale and row.trace.mv_scale.per_div for row in found.rows] == [None, 0.5]


@pytest.mark.parametrize(
    ("words", "doubt"),
    [
        ([("5 mV/div", BELOW), ("200 µV/div", (512, 250))], "different scales"),
        ([("5 ms/div", BELOW), ("3 ms/div", (288, 250))], "could also be 3"),
        ([("5 mV/div", BELOW), ("2 mV/div", (430, 356))], "different scales"),
        ([("100 ms/div", BELOW)], "very unusual"),
        ([("Full scale: 20 mV, 50 ms", BELOW)], "all 8 divisions"),
        ([("5 ms/div", BELOW), ("2 mV/div", HEADING)], "far from the panel"),
    ],
)
def test_what_needs_a_person_is_doubted(words, doubt):
    assert doubt in doubts(read(*words))


def test_a_gain_that_makes_the_response_impossible_is_doubted():
    assert "very unusual" in doubts(read(("20 mV/div", BELOW), readings=[reading(height_div=3)]))


def test_the_table_settles_what_the_labels_leave_open():
    rows = table("Site|Latency (ms)|Amplitude (mV)", "Wrist|2.1|7.5", "Elbow|4.5|7.5")
    found = read(*rows, ("5 mV/div 5 ms/div", BELOW), ("3 ms/div", (288, 250)))
    assert (scales(found), doubts(found)) == ((5, 3), "")


def test_a_scale_that_one_printed_value_suggests_is_doubted():
    found = read(*table("Site|Latency (ms)|Amplitude (mV)", "Wrist|2.1|7.5", "Elbow|NR|NR"))
    assert scales(found) == (5, 3)
    assert "No label says so" in doubts(found)


def test_numbered_axes_give_scales_and_time_zero():
    times = [(f"{ms:3}", (512, 116 + 5 * ms)) for ms in (0, 10, 20, 30, 40)]
    volts = [
        (text, (300 + 50 * index, 62)) for index, text in enumerate([" 4000", "    0", " 4000", "-8000"])
    ]
    found = read(*times, *volts, ("Time (ms)", (530, 200)), ("µV", (288, 70)))
    assert (scales(found), doubts(found)) == ((2, 5), "")
    assert found.panel.time_zero_px.value[1] == pytest.approx(125)
    assert scales(read(*times, *volts)) == (None, None)


def test_a_tick_that_was_read_as_a_minus_does_not_reverse_the_axis():
    times = [
        (text, (512, 92 + 50 * at)) for at, text in enumerate(["  0", "-10", "-20", " 30", " 40", " 50"])
    ]
    assert scales(read(*times, ("Time (ms)", (530, 200)))) == (None, 5)


def test_where_no_tick_shows_the_numbers_of_an_axis_mark_its_divisions():
    times = [(f"{ms:02}", (512, 94 + 6.25 * ms)) for ms in range(0, 41, 5)]
    found = read(
        *times, ("Time (ms)", (530, 200)), readings=[reading(has_grid=False, measured=(False, False))]
    )
    assert (scales(found), found.panel.mapping.columns) == ((None, 5), pytest.approx(8, abs=0.02))


def test_the_gains_beside_three_traces_are_no_axis():
    gains = [(f"{mv} mV", (row, 356)) for mv, row in ((5, 350), (2, 395), (2, 455))]
    assert scales(read(*gains, ("3 ms/div", BELOW))) == (5, 3)


def test_the_numbers_of_traces_are_no_axis():
    found = read(*((str(number), (270 + 60 * number, 88)) for number in (1, 2, 3)), ("5 mV 3 ms", BELOW))
    assert (scales(found), doubts(found)) == ((5, 3), "")
