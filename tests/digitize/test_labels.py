"""What words mean, given exactly as a PDF gives them. test_text.py reads them from pixels."""

from dataclasses import replace

import pytest
from stated_pages import BELOW, HEADING, TITLE, doubts, read, reading, scales, table

from nervetrace.digitize._model import Printed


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


def test_an_unknown_word_is_no_nerve_and_no_site():
    found = read(("CTS", TITLE), ("47.9 m/s", (350, 50)), ("Div", (430, 60)))
    assert (found.nerve, found.title, [row.site for row in found.rows]) == (None, None, [None, None])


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
    printed = [replace(row.printed, peak_latency_ms=None, velocity_m_s=None) for row in found.rows]
    assert (printed, doubts(found)) == ([WRIST, ELBOW], "")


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
        (["Wrist|3.5|80", "Forearm|5.5|100|50", "Elbow|7.5|120|60"], (None, 120), False),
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
