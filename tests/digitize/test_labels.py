"""What words mean, given exactly as a PDF gives them. test_ocr.py reads them from pixels."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from nervetrace.analysis._origin import Origin, Sourced
from nervetrace.digitize._mapping import Mapping
from nervetrace.digitize._model import Page, Panel, Printed, Reading, Row, Scale, Trace, Word
from nervetrace.digitize._text import label

# A panel is 8 by 10 divisions of 25 px. Its traces rest on rows 350 and 430.
BELOW, TITLE, HEADING = (512, 110), (288, 100), (20, 20)


def box(top, left, height, width):
    return (top, left), (top, left + width), (top + height, left + width), (top + height, left)


def reading(left=100, onsets_div=(0.7, 1.5), height_div=1.5, **panel):
    """At 5 ms/div, its peaks are 3.5 ms wide."""
    x = np.linspace(0, 10, 201)
    rows = []
    for level, onset in zip((350, 430), onsets_div, strict=True):
        up = height_div * np.clip(1 - np.abs(x - onset - 0.7) / 0.7, 0, 1)
        path, never = np.column_stack([level - 25 * up, left + 25 * x]), x < 0
        rows.append(Row(Trace(path, np.ones(201), never, never, Sourced((level, left), Origin.DETECTED))))
    return Reading(Panel(0, Mapping(box(300, left, 200, 250), 8, 10), **panel), tuple(rows))


def read(*words, readings=None, pixels=None):
    """Each word is its text and the (row, column) of the middle of its left edge."""
    stated = tuple(Word(text, box(row - 6, column, 12, 6 * len(text))) for text, (row, column) in words)
    pixels = np.full((560, 800, 3), 255, np.uint8) if pixels is None else pixels
    found = label(Page(pixels, words=stated), readings or [reading()])
    return found if readings and len(readings) > 1 else found[0]


def scales(found):
    return tuple(scale and scale.per_div for scale in (found.panel.mv_scale, found.panel.ms_scale))


def doubts(found):
    return " ".join(doubt.message for doubt in found.panel.doubts)


def table(*rows, top=40):
    cells = (
        (text, line, column) for line, row in enumerate(rows) for column, text in enumerate(row.split("|"))
    )
    return [(text, (top + 18 * line, 20 + 95 * column)) for text, line, column in cells if text]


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
    assert mv is None or 0.001 <= mv <= 20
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


def test_what_a_person_set_is_kept():
    mine = Scale(2, Origin.SET)
    found = read(("5 mV/div 3 ms/div", BELOW), readings=[reading(mv_scale=mine)])
    assert (found.panel.mv_scale, found.panel.ms_scale.per_div) == (mine, 3)


def test_each_trace_may_have_its_own_gain():
    found = read(("5 mV 3 ms", (350, 356)), ("500 µV 3 ms", (430, 356)))
    assert (scales(found), doubts(found)) == ((5, 3), "")
    assert [row.trace.mv_scale and row.trace.mv_scale.per_div for row in found.rows] == [None, 0.5]


@pytest.mark.parametrize(
    ("words", "doubt"),
    [
        ([("5 mV/div", BELOW), ("200 µV/div", (512, 250))], "gain may change"),
        ([("5 ms/div", BELOW), ("2 ms/div", (288, 250))], "labelled both"),
        ([("5 mV/div", BELOW), ("2 mV/div", (430, 356))], "different gains"),
        ([("5 mV", (350, 356)), ("? mV", (430, 356))], "could not be read"),
        ([("20 µV/div", BELOW)], "sensory"),
        ([("100 ms/div", BELOW)], "ms wide"),
        ([("Full scale: 20 mV, 50 ms", BELOW)], "whole height"),
        ([("Delay: 2 ms", BELOW)], "delay"),
        ([("R Median F-Wave", TITLE)], "F-wave"),
        ([("Tibiale, riflesso H", TITLE)], "H-reflex"),
        ([("Ulnar sensory", TITLE)], "sensory"),
        ([("L Sural", TITLE)], "sensory"),
        ([("Ulnar RNS 3 Hz", TITLE)], "repetitive"),
        ([("Needle EMG", HEADING)], "needle"),
        ([("Wrist ADM", (340, 290)), ("Wrist FDI", (420, 290))], "ADM and FDI"),
        ([("5 ms/div", BELOW), ("2 mV/div", HEADING)], "far from the panel"),
    ],
)
def test_what_needs_a_person_is_doubted(words, doubt):
    assert doubt in doubts(read(*words))


def test_a_gain_that_makes_the_response_impossible_is_doubted():
    assert "60 mV" in doubts(read(("20 mV/div", BELOW), readings=[reading(height_div=3)]))


def test_a_label_is_not_one_division_where_its_bar_spans_two():
    pixels = np.full((560, 800, 3), 255, np.uint8)
    pixels[468:471, 275:325] = 0
    found = read(("10 ms", (480, 285)), pixels=pixels)
    assert scales(found) == (None, 5)
    assert "spans 2.0 divisions" in doubts(found)


def test_one_scale_bar_serves_several_figures_and_is_never_the_whole_sweep():
    figures = [reading(left, has_grid=False, bar_px=box(470, 700, 25, 25)) for left in (100, 420)]
    found = read(("2 mV", (480, 730)), ("10 ms", (505, 700)), ("8 mV", (320, 150)), readings=figures)
    assert [scales(it) for it in found] == [(2, 10), (2, 10)]


def test_numbered_axes_give_scales_and_time_zero():
    times = [(f"{ms:3}", (512, 116 + 5 * ms)) for ms in (0, 10, 20, 30, 40)]
    volts = [
        (text, (300 + 50 * index, 62)) for index, text in enumerate([" 4000", "    0", " 4000", "-8000"])
    ]
    found = read(*times, *volts, ("Time (ms)", (530, 200)), ("µV", (288, 70)))
    assert (scales(found), doubts(found)) == ((2, 5), "")
    assert found.panel.time_zero_px.value[1] == pytest.approx(125)
    assert scales(read(*times, *volts)) == (None, None)


def test_the_numbers_of_traces_are_no_axis():
    found = read(*((str(number), (270 + 60 * number, 88)) for number in (1, 2, 3)), ("5 mV 3 ms", BELOW))
    assert (scales(found), doubts(found)) == ((5, 3), "")


def test_each_panel_gets_its_own_words():
    words = [("Mediano Dx", TITLE), ("5 mV 3 ms", BELOW), ("Polso", (350, 60)), ("Gomito", (430, 60))]
    words += [
        ("Left Ulnar", (288, 480)),
        ("2 mV 5 ms", (512, 480)),
        ("B.Elbow", (340, 680)),
        ("Wrist", (420, 690)),
    ]
    found = read(*words, readings=[reading(), reading(480)])
    assert [(it.nerve, it.side, scales(it), [row.site for row in it.rows]) for it in found] == [
        ("median", "right", (5, 3), ["Polso", "Gomito"]),
        ("ulnar", "left", (2, 5), ["B.Elbow", "Wrist"]),
    ]


def test_unknown_text_is_kept_as_read():
    found = read(("Nervo ipoglosso", TITLE), ("Mento", (350, 60)), ("Stim 2", (430, 60)))
    assert (found.nerve, [row.site for row in found.rows]) == ("Nervo ipoglosso", ["Mento", "Stim 2"])
    assert read(("Patient: Test", TITLE)).nerve is None


def test_a_lone_label_goes_to_its_own_trace():
    assert [row.site for row in read(("Elbow", (420, 310))).rows] == [None, "Elbow"]


def test_a_heading_may_name_the_nerve_and_state_the_scales():
    found = read(("Left tibial nerve, 2 mV/div, 5 ms/div", HEADING))
    assert (found.nerve, found.side, scales(found), doubts(found)) == ("tibial", "left", (2, 5), "")


WRIST, ELBOW = Printed(3.5, 7.5, 80), Printed(7.5, 7.1, None, 220)
TABLES = {
    "plain": ["Site|Lat (ms)|Amp (mV)|Dist (mm)", "Wrist|3.5|7.5|80", "Elbow|7.5|7.1|220"],
    "units below": ["Sito|Latenza|Ampiezza|Distanza", "|ms|µV|cm", "Polso|3,5|7500|8", "Gomito|7,5|7100|22"],
    "other columns": [
        "Site|Peak|Onset|Amp|Amp|Lat Diff|Dist",
        "|Lat ms|ms|%|mV|ms|mm",
        "Wrist|6.0|3.5|100|7.5||80",
        "Elbow|10.1|7.5|95|7.1|4.0|220",
    ],
    "segments apart": [
        *("Site|Lat (ms)|Amp (mV)|Dist (mm)", "Wrist|3.5|7.5|80", "Elbow|7.5|7.1", "", ""),
        *("Segment|Dist (cm)|CV (m/s)", "Elbow-Wrist|22|55"),
    ],
    "sensory first": [
        *("Site|Lat (ms)|Amp|Dist (mm)", "Median sensory", "Wrist|2.5|30|140", "Elbow|6.5|20|230"),
        *("Median motor", "Wrist|3.5|7.5|80", "Elbow|7.5|7.1|220"),
    ],
    "other side first": [
        *("Nerve|Site|Lat (ms)|Amp (mV)|Dist (mm)", "L Median|Wrist|3.5|7.5|70", "|Elbow|7.5|7.5|200"),
        *("R Median|Wrist|3.5|7.5|80", "|Elbow|7.5|7.1|220"),
    ],
    "proximal first": ["Site|Lat (ms)|Amp (mV)|Dist (mm)", "Elbow|7.5|7.1|220", "Wrist|3.5|7.5|80"],
}


@pytest.mark.parametrize("layout", TABLES)
def test_a_table_gives_each_trace_its_results(layout):
    found = read(*table(*TABLES[layout]), ("R Median", TITLE), ("5 mV 5 ms", BELOW))
    assert ([row.printed for row in found.rows], doubts(found)) == ([WRIST, ELBOW], "")


def test_the_numbers_tell_two_panels_of_one_nerve_apart():
    rows = ["Nerve|Site|Lat (ms)|Amp (mV)", "Ulnar|Wrist|3.5|2.5", "Ulnar|Elbow|7.5|2.5"]
    rows += ["Ulnar|Wrist|3.5|7.5", "Ulnar|Elbow|7.5|7.5"]
    panels = [replace(it, nerve="ulnar") for it in (reading(), reading(480, height_div=0.5))]
    found = read(*table(*rows), ("5 mV 5 ms", BELOW), ("5 mV 5 ms", (512, 480)), readings=panels)
    assert [it.rows[0].printed.amplitude_mv for it in found] == [7.5, 2.5]


def test_another_nerves_table_is_not_used():
    found = read(
        *table("Site|Lat (ms)|Amp (mV)", "Ulnar", "Wrist|3.5|7.5", "Elbow|7.5|7.1"), ("Median", TITLE)
    )
    assert [row.printed for row in found.rows] == [Printed(), Printed()]


@pytest.mark.parametrize(
    ("rows", "expected", "doubted"),
    [
        (["Wrist|3.5|80", "Elbow|7.5|300|55"], (300, None), False),
        (["Wrist|3.5|80", "Elbow|7.5|300|75"], (None, 300), False),
        (["Wrist|3.5|80", "Elbow|7.5|150|55"], (None, 150), True),
        (["Wrist|3.5|80", "Forearm|5.5|100|50", "Elbow|7.5|120|60"], (None, 220), False),
    ],
)
def test_the_printed_velocity_says_what_a_distance_is(rows, expected, doubted):
    sites = ("Wrist", (350, 60)), ("Elbow", (430, 60))
    found = read(*table("Site|Lat (ms)|Dist (mm)|CV (m/s)", *rows), *sites)
    assert (found.rows[1].printed.distance_mm, found.rows[1].printed.segment_mm) == expected
    assert ("does not fit" in doubts(found)) == doubted


def test_a_length_on_the_row_where_its_segment_starts_is_used_and_doubted():
    rows = table("Site|Lat (ms)|Amp (mV)|Dist (mm)", "Wrist|3.5|7.5|230", "Elbow|7.5|7.5|")
    found = read(("5 mV/div  5 ms/div", BELOW), *rows)
    assert [(it.printed.distance_mm, it.printed.segment_mm) for it in found.rows] == [
        (None, None),
        (None, 230),
    ]
    assert "next row" in doubts(found)


def test_a_distance_with_no_unit_is_not_guessed():
    found = read(*table("Site|Lat|Amp|Dist", "Wrist|3.5|7.5|8", "Elbow|7.5|7.1|22"))
    assert found.rows[1].printed == Printed(7.5, 7.1)
