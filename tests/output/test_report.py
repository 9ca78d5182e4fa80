import itertools
import re
from dataclasses import replace
from importlib.metadata import version

import known_scans
import numpy as np
import pypdfium2
import pytest
from known_examination import examination
from known_studies import read, signal_site, study, wave
from typer.testing import CliRunner

from nervetrace._cli import cli
from nervetrace.acquisition._recording import Recording, Sweep
from nervetrace.analysis._errors import InputError
from nervetrace.archive._batch.files import find_files
from nervetrace.archive._reports import report_paths
from nervetrace.output._fonts import printable
from nervetrace.output._report import tables, write_report
from nervetrace.output._summary import BLOCK, brief_table
from nervetrace.study import Subject, assess, edit
from nervetrace.study._file import save
from nervetrace.study._model import Notes, Site, Study


def pages_of(path):
    """Each page's text without its spaces, which readers place as they please, and its picture."""
    with pypdfium2.PdfDocument(path) as pdf:
        return [
            ("".join(page.get_textpage().get_text_range().split()), page.render().to_numpy().copy())
            for page in pdf
        ]


def assert_says(text, *phrases):
    assert [phrase for phrase in phrases if phrase.replace(" ", "") not in text] == []


def test_a_report_holds_what_the_guideline_asks_for(tmp_path):
    document = study(
        signal_site("wrist", 5, 8), signal_site("elbow", 9, 4), nerve="median", side=read("left")
    )
    subject = Subject("Łucja Müller 山田 김민준", date="2024-03-05")
    notes = Notes("Αθήνα", temperature_c=33.5, text="Costs $5, or $^")
    document = edit.decide(
        edit.set_distances(replace(document, subject=subject, notes=notes), 0, (80, 300)),
        "accepted",
        "Иванова",
    )
    ((text, _),) = pages_of(write_report(document, tmp_path / "a.pdf"))
    assert_says(text, "Left median nerve", subject.code, notes.centre, subject.date, notes.text, "33.5 °C")
    assert_says(text, "Wrist 80 ► 5.0 ≤ 4.5 8.0 ≥ 4.1", "Elbow 300 9.0 4.0", "Wrist to elbow 220 55 ≥ 49")
    assert_says(text, "Accepted by Иванова", "Set by a person: distances", "Signature", "simulation only")
    assert_says(text, f"nervetrace {version('nervetrace')}", "EFNS/PNS 2010")
    percent, low, high = map(int, re.search(r"elbow(\d+)%(\d+)to(\d+)%", text).groups())
    assert low < 50 < high
    assert percent == pytest.approx(50, abs=2)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The text of the opening page, and that of each test's section."""
    path = write_report(examination(), tmp_path_factory.mktemp("report") / "a.pdf")
    opening, *others = (text for text, _ in pages_of(path))
    titles = [f"{n}.{it.title}".replace(" ", "") for n, it in enumerate(assess(examination()).tests, 1)]
    return opening, re.split("|".join(map(re.escape, titles)), "".join(others))[1:]


def test_the_opening_page_holds_the_whole_examination_with_left_beside_right(whole):
    opening, sections = whole
    assert len(sections) == 12
    assert_says(opening, "58 years", "female", "164 cm", "Limb temperature", "LIMITATIONS", "Signature")
    assert re.search(r"MediantoAPBtest2test1Polso803\.\d≤4\.58\.0≥4\.280►5\.\d≤4\.58\.0≥4\.2", opening)
    assert_says(opening, "Ankle 80 †4.6 ≤6.1 ►†3.1 ≥5.3", "Calf 140 ►NR", "►35.0 ≤32.0", "Needle EMG")
    assert_says(opening, *assess(examination()).conclusion.sentences)
    block, low, high = map(int, re.search(r"Belowelbow210.*?►\d\d►(\d+)\((\d+)to(\d+)\)", opening).groups())
    assert low < block < high
    assert block == pytest.approx(55, abs=6)
    assert_says(sections[2], f"Wrist to Below elbow {block}% {low} to {high}%")


def test_the_parts_of_a_report_agree(whole):
    """Each value and limit of the summary is in its test's section, and what is marked has a finding."""
    (opening, sections), results = whole, assess(examination())
    for result, section in zip(results.tests, sections, strict=True):
        table = brief_table(result)
        for row, column in itertools.product(table.rows, table.columns):
            if (cell := row.cells.get(column.key)) and cell.text and column.key != BLOCK:
                said = tables.value(cell, gap="") + tables.limit(cell, column, gap="")
                assert_says(opening, said)
                assert_says(section, said)
                assert not cell.abnormal or result.findings
                if cell.state in ("normal", "abnormal"):  # as a reader would judge the printed figures
                    beyond = (float(cell.text) - cell.limit) * (-1 if column.too_low else 1)
                    assert cell.abnormal == (beyond > 0)
        assert ("►" in section) == bool(result.findings)


def test_no_finding_quotes_a_distance_that_the_table_does_not_have(tmp_path):
    document = study(signal_site("ankle", 9, 3), signal_site("fibular head", 24, 3), nerve="peroneal")
    ((text, _),) = pages_of(write_report(document, tmp_path / "a.pdf"))
    assumed = re.search(r"Ankle\*(\d+)", text)[1]
    assert set(re.findall(r"at(\d+)mm", text)) <= {assumed}
    assert "►" not in text.partition("Segment")[2].partition("FINDINGS")[0].replace("►Outside", "")


def test_each_test_of_a_scan_has_its_own_scale_and_its_own_doubts_in_greys(tmp_path):
    document = known_scans.study(known_scans.block)
    nerve = document.tests[0]
    unscaled = replace(nerve, panel=replace(nerve.panel, mv_scale=None))
    save(replace(document, tests=(nerve, unscaled)), tmp_path / "a.nervetrace")
    assert CliRunner().invoke(cli, ["report", str(tmp_path)]).exit_code == 0
    (opening, _), *others = pages_of(tmp_path / "a.report.pdf")
    first, second = "".join(text for text, _ in others).split("2.Ulnarnerve")
    assert_says(opening, "Test 2 needs review", "NEEDS REVIEW · test 2", "Assumed, not measured")
    assert_says(first, "5 mV/div, read from the page", "ms from the stimulus")
    assert_says(second, "Do not rely", "No estimate")
    assert "Donotrely" not in first
    assert "5mV" not in second
    assert np.ptp(others[0][1][..., :3], axis=2).max() <= 1


def test_a_simulated_recording_is_marked_and_an_unknown_gain_gives_no_size(tmp_path):
    sites = [
        Site(recording=Recording((Sweep(wave(ms, 7.7), 10_000, 0),), simulated=True), name=read(name))
        for name, ms in (("wrist", 3), ("elbow", 7))
    ]
    ((text, _),) = pages_of(write_report(study(*sites), tmp_path / "a.pdf"))
    assert_says(text, "SIMULATED", "Height is not calibrated")
    assert "7.7" not in text


def test_long_notes_run_on_and_nothing_is_cut(tmp_path):
    notes = Notes(text="\n".join(f"Line {number}." for number in range(60)))
    pages = pages_of(
        write_report(
            replace(study(signal_site("wrist", 3)), subject=Subject("Ada"), notes=notes), tmp_path / "a.pdf"
        )
    )
    assert_says("".join(text for text, _ in pages), *notes.text.splitlines())
    assert_says(pages[1][0], "Ada", "continued", "Page 2 of 2", "Signature")


def test_a_letter_that_no_font_has_is_spelt_out_and_never_a_blank():
    assert printable("محمد \U0010fffd")[0] == "محمد [U+10FFFD]"


def test_a_study_with_no_nerve_has_no_report(tmp_path):
    with pytest.raises(InputError, match="nothing to report"):
        write_report(Study(), tmp_path / "a.pdf")


def test_a_report_replaces_only_a_report_and_says_so(tmp_path):
    save(study(signal_site("wrist", 3)), tmp_path / "a.nervetrace")
    (pdf := tmp_path / "a.pdf").write_bytes(b"%PDF-1.4 a scan")
    command = ["report", str(tmp_path / "a.nervetrace"), "-o", str(pdf)]
    assert "not a nervetrace report" in CliRunner().invoke(cli, command).stderr
    assert pdf.read_bytes() == b"%PDF-1.4 a scan"
    pdf.unlink()
    assert "replaced" not in CliRunner().invoke(cli, command).stderr
    assert "replaced an earlier report" in CliRunner().invoke(cli, command).stderr


def test_reports_take_the_name_of_no_other_report_and_of_no_input(tmp_path):
    names = ["A/s.nervetrace", "B/s.nervetrace", "s.2.nervetrace", "s.report.pdf"]
    found, _ = find_files([tmp_path / name for name in names], ())
    paths = report_paths(found, tmp_path)
    assert len({*paths, tmp_path / "s.report.pdf"}) == 5
