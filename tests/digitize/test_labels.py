"""What words mean, given exactly as a PDF gives them. test_text.py reads them from pixels."""

from dataclasses import replace

import numpy as np
import pytest
from drawn_reports import faults, labelled_exactly
from hypothesis import given, settings, strategies as st
from stated_pages import BELOW, HEADING, TITLE, doubts, read, reading, scales, stated, table

from nervetrace.analysis import Doubt, Origin
from nervetrace.digitize import Page, Person, Printed, Row, Scale, label, read_pages
from nervetrace.digitize._labels import settle_kind
from nervetrace.digitize._labels.subject import subject_in
from nervetrace.digitize._printout.report import random_report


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
    "a piece of a rule read as a letter": [
        *("Site|Lat (ms)|Amp (mV)|Dist (mm)", "Wrist|3.5|7.5|80", "F", "Elbow|7.5|7.1|220"),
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


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("NCV [Left Median Anti Sensory]", ("sensory", "median", "left", None)),
        ("VCM n. mediano dx", ("motor", "median", "right", None)),
        ("F-Welle N. peronaeus re.", ("f-wave", "peroneal", "right", None)),
        ("Sens. N. ulnaris links", ("sensory", "ulnar", "left", None)),
        ("Cubital I (ADM), Sens. 5 mV", ("motor", "ulnar", "left", "ADM")),
        ("Saphène externe G", ("sensory", "sural", "left", None)),
        ("Ulnar E - Condução motora", ("motor", "ulnar", "left", None)),
        ("Mediano D II sensitivo", ("sensory", "median", None, None)),
        ("右脛骨神経 F波", ("f-wave", "tibial", "right", None)),
        ("Tibiale, riflesso H", ("other", "tibial", None, None)),
        ("Ulnar RNS 3 Hz", ("other", "ulnar", None, None)),
        ("EMG M. tibialis anterior re.", ("other", None, "right", "TA")),
    ],
)
def test_a_title_tells_the_test(title, expected):
    found = read((title, TITLE), ("5 mV 5 ms", BELOW))
    assert ((found.kind, found.nerve, found.side, found.muscle), found.title) == (expected, title)
    assert not found.doubts


def test_two_titles_over_tables_are_no_heading():
    words = [("Median nerve F wave", (520, 100)), ("Ulnar nerve F wave", (520, 480))]
    words += table("Site|F min (ms)||||Site|F min (ms)", "Wrist|27.1||||Wrist|29.5", top=540)
    found = read(*words, readings=[reading(), reading(480)], pixels=np.full((620, 800, 3), 255, np.uint8))
    assert [(it.nerve, it.rows[0].printed.f_latency_ms) for it in found] == [
        ("median", 27.1),
        ("ulnar", 29.5),
    ]


def test_a_person_s_name_is_no_title():
    assert read(("Patient: Test", TITLE)).title is None


def test_titles_under_their_panels_are_not_taken_by_the_next():
    lower = reading()
    corners = tuple((row + 235, column) for row, column in lower.panel.mapping.corners_px)
    lower = replace(
        lower, panel=replace(lower.panel, mapping=replace(lower.panel.mapping, corners_px=corners))
    )
    pixels = np.full((800, 500, 3), 255, np.uint8)
    found = read(("Median", (518, 200)), ("Ulnar", (753, 200)), readings=[reading(), lower], pixels=pixels)
    assert [it.nerve for it in found] == ["median", "ulnar"]


def shaped(waves, mv_per_div, **panel):
    """A reading with no words, whose traces are these functions of the divisions across."""
    plain, x = reading(mv_scale=Scale(mv_per_div, Origin.READ), **panel), np.linspace(0, 10, 1001)
    trace = plain.rows[0].trace
    rows = [
        Row(replace(trace, path_px=np.column_stack([350 - 25 * wave(x), 100 + 25 * x]))) for wave in waves
    ]
    return replace(plain, rows=tuple(rows))


def bumps(*places, width=0.4):
    return lambda x: sum(2 * np.exp(-(((x - at) / width) ** 2)) for at in places)


@pytest.mark.parametrize(
    ("waves", "mv_per_div", "kind"),
    [
        ([bumps(2), bumps(3)], 5, "motor"),
        ([bumps(2 + 0.3 * site) for site in range(7)], 5, "motor"),
        ([bumps(2, 3, 4.5)], 0.2, "motor"),
        ([bumps(2)], 0.02, "sensory"),
        ([bumps(1)] * 8, 5, "f-wave"),
        ([bumps(1, 3.2, 4, 8, width=0.05)], 0.2, "other"),
        ([bumps(1, 2.5, 4, 5.5, 7, 8.5, width=0.25)], 5, "other"),
    ],
)
def test_scales_and_shapes_tell_the_kind_where_no_title_does(waves, mv_per_div, kind):
    assert settle_kind(shaped(waves, mv_per_div)).kind == kind


def test_a_test_that_is_not_measured_has_no_doubts():
    needle = replace(
        shaped([bumps(2)], 0.2, doubts=(Doubt("no-grid", "division", "No grid."),)), kind="other"
    )
    assert doubts(settle_kind(needle)) == ""


def test_two_muscles_on_one_plot_are_two_tests():
    upper = reading()
    raised = [replace(row.trace, path_px=row.trace.path_px - (30, 0)) for row in upper.rows]
    rows = (Row(raised[0]), upper.rows[0], Row(raised[1]), upper.rows[1])
    words = ("R Peroneal", TITLE), ("EDB", (335, 70)), ("Tib. ant.", (415, 40))
    page = Page(np.full((560, 800, 3), 255, np.uint8), words=stated(words))
    first, second = label(page, [replace(upper, rows=rows)])
    assert [(it.nerve, it.muscle, len(it.rows)) for it in (first, second)] == [
        ("peroneal", "EDB", 2),
        ("peroneal", "TA", 2),
    ]
    assert first.panel is second.panel


def test_one_trace_each_of_two_muscles_is_doubted():
    assert "ADM and FDI" in doubts(read(("Wrist ADM", (340, 290)), ("Wrist FDI", (420, 290))))


def test_numbers_beside_the_traces_are_kept_as_printed():
    words = [("3.6 ms", (385, 110)), ("7.4 ms", (465, 130)), ("Amp = 7.2", (330, 180)), ("220 mm", (390, 50))]
    found = read(*words, ("5 mV 5 ms", BELOW), ("25 mA 0.2 ms", (440, 270)))
    assert [row.printed for row in found.rows] == [Printed(3.6, 7.2), Printed(7.4, segment_mm=220)]


def test_a_nerve_that_is_only_in_a_table_keeps_its_values():
    rows = ["Nerve|Site|Lat (ms)|Peak (ms)|Amp (µV)", "L Sural|Calf|2.9|3.6|14.5", "R Sural|Calf|NR||NR"]
    page = Page(np.full((560, 800, 3), 255, np.uint8), words=stated(table(*rows)))
    left, right = read_pages([page]).readings
    assert (left.panel, left.kind, left.side, left.rows[0].trace) == (None, "sensory", "left", None)
    assert (left.rows[0].printed, right.rows[0].printed) == (
        Printed(2.9, 0.0145, peak_latency_ms=3.6),
        Printed(None, 0),
    )


def test_left_and_right_may_stand_side_by_side():
    rows = ["Median motor", "|Right||Left", "Site|Lat (ms)|Amp (mV)|Lat (ms)|Amp (mV)"]
    rows += ["Wrist|3.5|7.5|4.5|3.5", "Elbow|7.5|7.1|8.5|3.1"]
    found = read(*table(*rows), ("L Median", TITLE))
    assert [row.printed for row in found.rows] == [Printed(4.5, 3.5), Printed(8.5, 3.1)]


def test_two_tables_abreast_stay_apart_though_a_heading_is_misread():
    rows = [
        "Median||Ulnar",
        "Estímulo|Lat (ms)|Estimulo|Lat (ms)",
        "Wrist|3.5|Wrist|2.5",
        "Elbow|7.5|Elbow|6.5",
    ]
    page = Page(np.full((560, 800, 3), 255, np.uint8), words=stated(table(*rows)))
    found = {it.nerve: [row.printed.latency_ms for row in it.rows] for it in read_pages([page]).readings}
    assert found == {"median": [3.5, 7.5], "ulnar": [2.5, 6.5]}


def test_a_label_of_the_plot_is_no_last_row_of_the_table_above():
    rows = table("Site|Lat|Amp", "Wrist|3.5|7.5", "Elbow|7.5|7.1", top=236)
    found = read(*rows, ("5 ms", (290, 115)), ("5 mV", BELOW))
    assert (scales(found), found.panel.ms_scale.origin, doubts(found)) == ((5, 5), Origin.READ, "")


def test_microvolts_that_were_read_as_millivolts_are_mended_by_the_panel_s_title():
    rows = table("Site|Lat (ms)|Amp (mV)|Gain (mV)", "Wrist|1.4|30|20", "Elbow|3.0|28|20")
    found = read(*rows, ("Median sensory", TITLE), ("2 ms/div", BELOW))
    assert ([row.printed.amplitude_mv for row in found.rows], scales(found)) == ([0.03, 0.028], (0.02, 2))


def test_a_lost_name_is_doubted_where_the_other_nerves_have_theirs():
    titles = [("Median motor", (288, 20)), ("Uxxar motor", (288, 280)), ("Tibial motor", (288, 540))]
    found = read(*titles, readings=[reading(left) for left in (20, 280, 540)])
    assert ["name of this nerve" in doubts(it) for it in found] == [False, True, False]


def test_results_that_belong_to_no_plot_and_no_nerve_are_kept():
    rows = ["Site|Lat (ms)|Amp (mV)", "Median", "Wrist|3.5|7.5", "Elbow|7.5|7.1"]
    words = [*table(*rows), *table(rows[0], "Ankle|4.4|2.5", "Knee|12.5|2.1", top=300)]
    page = Page(np.full((560, 800, 3), 255, np.uint8), words=stated(words))
    found = {it.nerve: [row.printed.latency_ms for row in it.rows] for it in read_pages([page]).readings}
    assert found == {"median": [3.5, 7.5], None: [4.4, 12.5]}


def test_a_japanese_sentence_is_no_title():
    prose = "四肢は33度に加温した。正中神経の所見については別紙の報告書を参照のこと。"
    assert read(("針筋電図 短趾伸筋 左", TITLE), (prose, (530, 100))).kind == "other"


def test_a_title_and_a_table_that_agree_on_all_but_the_side_are_doubted():
    rows = table("Site|Lat (ms)|Amp (mV)", "L Median", "Wrist|3.6|7.5", "Elbow|7.6|7.4")
    assert "says right, but its table says left" in doubts(read(*rows, ("R Median", TITLE)))


def test_a_site_with_a_response_and_no_trace_is_doubted():
    rows = ["Site|Lat (ms)|Amp (mV)", "Wrist|3.5|7.5", "Elbow|7.5|7.1", "Axilla|9.5|7.0"]
    found = read(*table(*rows), ("Wrist", (350, 60)), ("Elbow", (430, 60)))
    assert (found.rows[2].trace, found.rows[2].site) == (None, "Axilla")
    assert "3 sites" in doubts(found)


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("Age: 78 | Sex: M | Height: 5' 9\" | Test date: 05/04/2025", Person(78, "male", 175, None)),
        ("Date of birth: 1950-06-30 | Date: 2020-06-29 | Female", Person(69, "female", None, "2020-06-29")),
        ("Età: 35 | Altezza: 158 cm | Data esame: 03/06/2025", Person(35, None, 158, "2025-06-03")),
        ("geb. 01.02.1960 | Größe (cm): 181 | Datum: 07.03.2024", Person(64, None, 181, "2024-03-07")),
        ("61 anos | Sexo: M | Altura: 1,68 m", Person(61, None, 168, None)),
        ("年齢: 58歳 | 性別: 女 | 身長: 152 cm", Person(58, "female", 152, None)),
        ("Page 1 | Age: 340 | Weight: 80 kg", Person()),
    ],
)
def test_the_heading_says_who_was_examined(heading, expected):
    assert subject_in(heading) == expected


@given(
    st.lists(
        st.sampled_from([*"0159.,-/<%F", "ms", "mV", "Lat", "Wrist", "L", "Age", "NR", "|", "|"]), max_size=40
    )
)
@settings(max_examples=40, deadline=None)
def test_no_table_raises_or_gives_an_impossible_value(parts):
    rows = ["Site|Lat (ms)|Amp|Dist (cm)", "".join(parts[:20]), "".join(parts[20:]), "Wrist|3.5|7.5|8"]
    found = read(*table(*rows))
    assert all(0 <= (row.printed.latency_ms or 0) <= 150 for row in found.rows)


@pytest.mark.parametrize("seed", range(7))
def test_a_report_in_each_language_is_labelled_as_it_was_printed(seed):
    report = random_report(seed)
    readings, subject = labelled_exactly(report)
    assert list(faults(readings, report)) == []
    assert subject == Person(58, "female", 168, "2024-03-07")


def test_more_named_sites_than_traces_are_doubted():
    labels = [("Wrist", (350, 60)), ("Elbow", (430, 60))]
    assert "fewer traces" not in doubts(read(*labels))
    assert "3 sites are named" in doubts(read(*labels, ("Axilla", (480, 55))))


def test_titles_may_stand_well_below_traces_that_have_no_grid():
    words = [("Left Ulnar Motor", (575, 170)), ("Right Tibial Motor", (575, 550))]
    readings = [reading(left, has_grid=False) for left in (100, 480)]
    found = read(*words, readings=readings, pixels=np.full((620, 800, 3), 255, np.uint8))
    assert [(it.nerve, it.side) for it in found] == [("ulnar", "left"), ("tibial", "right")]
