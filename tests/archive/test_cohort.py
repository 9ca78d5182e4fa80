import csv
from dataclasses import replace

import numpy as np
import pytest
from known_studies import noted, signal_site, study
from typer.testing import CliRunner

from nervetrace._cli import cli
from nervetrace.analysis._origin import Doubt
from nervetrace.archive._cohort import figures
from nervetrace.archive._cohort.selection import select
from nervetrace.archive._dataset.gather import Gathered, gather
from nervetrace.output._export.records import records_of
from nervetrace.study import edit
from nervetrace.study._file import load, save
from nervetrace.study._model import Source


def blocked(percent, name, subject="", **notes):
    sites = signal_site("wrist", 3, 8), signal_site("elbow", 7, 8 * (1 - percent / 100))
    source = Source(f"{name}.png", name.encode())
    return noted(replace(study(*sites, nerve="median"), sources=(source,)), subject, **notes)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    doubtful = replace(blocked(90, "doubtful"), doubts=(Doubt("odd", "division", "Check the grid."),))
    studies = {
        **{f"a{n}": blocked(percent, f"a{n}") for n, percent in enumerate((10, 20, 30))},
        "b": edit.decide(replace(blocked(60, "b"), doubts=doubtful.doubts), "accepted", "Ada"),
        "a_copy_of_b": blocked(61, "b"),
        "doubtful": doubtful,
        "rejected": edit.decide(blocked(90, "rejected"), "rejected", "Ada"),
        "excluded": blocked(90, "excluded", excluded_because="a cold hand"),
    }
    for name, document in studies.items():
        save(document, folder / f"studies/{name}.nervetrace")
    lines = [f"a{n}.png,A,mmn,{2020 + n}-01-01" for n in range(3)] + ["b.nervetrace,山田,MMN.,", "lost,C,,"]
    (folder / "sheet.csv").write_text("\n".join(["file,subject,diagnosis,date", *lines]), encoding="utf-8")
    call = ["cohort", folder / "studies", "-o", folder, "--metadata", folder / "sheet.csv", "--subject", "a"]
    done = CliRunner().invoke(cli, list(map(str, call)))
    assert done.exit_code == 0, done.output
    return folder


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_table_has_a_row_a_pair_with_its_provenance(folder):
    pairs = rows(folder / "pairs.csv")
    np.testing.assert_allclose(
        [float(row["block_deconvolution_percent"]) for row in pairs], [10, 20, 30, 60], atol=2
    )
    assert [row["visit"] for row in pairs] == ["1", "2", "3", ""]
    assert (pairs[3]["file"], pairs[3]["verdict"], pairs[3]["reviewer"]) == ("b.png", "accepted", "Ada")
    assert load(folder / "studies/a0.nervetrace").subject.code == ""
    assert rows(folder / "mismatches.csv")[0]["row_or_file"] == "line 6: lost"


def test_what_is_left_out_is_listed_with_its_reason(folder):
    assert {row["record"]: row["excluded_because"] for row in rows(folder / "excluded.csv")} == {
        "a_copy_of_b": "a copy of another study",
        "doubtful": "doubtful and not reviewed",
        "excluded": "excluded by a person",
        "rejected": "rejected by a reviewer",
    }
    assert len(gather([folder / "studies"], include_doubtful=True).kept) == 5


def test_a_subject_who_was_tested_often_counts_once(folder):
    wanted = ("mmn", "median", "block_amplitude_percent")
    (group,) = (row for row in rows(folder / "groups.csv") if tuple(row.values())[:3] == wanted)
    assert (group["subjects"], group["pairs"]) == ("2", "4")
    assert (float(group["subject_mean"]), float(group["pair_mean"])) == pytest.approx((40, 30), abs=0.1)


def test_every_figure_is_drawn_and_every_column_explained(folder):
    expected = {"block_by_method", "block_by_diagnosis", "block_by_nerve", "error_by_diagnosis", "subject_a"}
    assert {path.stem for path in folder.glob("*.png")} == expected
    explained = {(row["table"], row["column"]) for row in rows(folder / "dictionary.csv")}
    assert {
        (t, c) for t in ("pairs", "groups", "exclusions") for c in rows(folder / f"{t}.csv")[0]
    } < explained


def test_the_papers_exclusions_apply_only_on_request_and_are_counted():
    cases = [(20, "A", 5.0), (20, "A", 26.0), (-40, "B", 26.0), (-40, "C", 25.0)]
    records = [records_of(blocked(percent, "x", subject), "x")[0] for percent, subject, _ in cases]
    for record, (_, _, error) in zip(records, cases, strict=True):
        record.pairs[0].row["reconstruction_error_percent"] = error
    assert len(select(Gathered(records)).pairs) == 4
    assert select(Gathered(records), max_error=25, min_block=-30).counts[-2:] == [
        ("reconstruction error above 25%", 2, 1, 2, 2),
        ("block below -30%", 1, 1, 1, 1),
    ]


def test_pairs_start_at_the_most_distal_site_as_in_the_paper():
    document = study(signal_site("wrist", 3, 8), signal_site("elbow", 7, 6), signal_site("axilla", 9, 4))
    selection = select(Gathered(records_of(document, "x")))
    assert [row["proximal_site"] for row in selection.pairs] == ["elbow", "axilla"]
    assert [row["distal_site"] for row in selection.excluded] == ["elbow"]


def test_a_subjects_block_is_one_line_in_order_of_date_however_the_sites_are_spelt():
    visits = [blocked(40, "x", "A", date="2022-01-01"), blocked(10, "y", "A", date="2020")]
    pairs = [row for visit in visits for row in records_of(visit, "x")[0].pair_rows()]
    pairs[0] |= {"distal_site": "Polso", "proximal_site": "GOMITO"}
    pairs[1] |= {"distal_site": "Wrist", "proximal_site": "Elbow"}
    days, block = figures.over_the_years(pairs).axes[0].lines[0].get_data()
    assert np.diff(days) == 731
    np.testing.assert_allclose(np.array(block, float), [10, 40], atol=2)


@pytest.mark.parametrize("named", [["studeis"], ["studies", "mroe"], ["sheet.csv"]])
def test_a_mistyped_input_leaves_the_earlier_results(folder, named):
    before = {path: path.read_bytes() for path in folder.glob("*.*")}
    done = CliRunner().invoke(cli, ["cohort", *(str(folder / name) for name in named), "-o", str(folder)])
    assert (done.exit_code, named[-1] in done.output) == (1, True)
    assert {path: path.read_bytes() for path in folder.glob("*.*")} == before
