import datetime

import openpyxl
import pytest
from hypothesis import given, strategies as st

from nervetrace.analysis._errors import InputError
from nervetrace.archive._metadata.dates import find_order, read_date
from nervetrace.archive._metadata.join import join
from nervetrace.archive._metadata.sheet import SheetEntry, read_metadata

EXPECTED = SheetEntry("line 3", "a/1.png", "007", "Città", "CIDP", "2021-03-25", "median", "", (80, 250))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "sheet.csv").write_bytes(text.encode(encoding))
        return read_metadata(tmp_path / "sheet.csv")

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'file,subject,centre,diagnosis,date,nerve,distances\n\na/1.png,007,Città,CIDP,2021-03-25,median,"80,250"',
        "Our archive\nFILE NAME;Patient ID;Center;Dx;Date;Nerve;Distances (cm)\n"
        "a/1.png;007;Città;CIDP;25/03/21;median;8,0 / 25,0",
        "\nNerve\tProximal_mm\tDistal_mm\tFile\tSubject\tCentre\tDiagnosis\tStudy date\n"
        "median\t250\t80\ta/1.png\t007\tCittà\tCIDP\t25 marzo 2021\n\t\t\n",
    ],
    ids=["plain", "continental", "reordered"],
)
def test_a_sheet_reads_the_same_however_it_is_saved(read, text, encoding):
    assert read(text, encoding).entries == (EXPECTED,)


def test_a_workbook_reads_as_its_csv_does(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Our archive"])
    book.active.append(
        ["file", "subject", "centre", "diagnosis", "date", "nerve", "distance 1", "distance 2"]
    )
    book.active.append(["a/1.png", "007", "Città", "CIDP", datetime.date(2021, 3, 25), "median", 80, 250])
    book.save(tmp_path / "sheet.xlsx")
    metadata = read_metadata(tmp_path / "sheet.xlsx")
    assert metadata.entries == (EXPECTED,)
    assert "taken as mm" in metadata.warnings[0]


@given(
    st.dates(datetime.date(1970, 1, 1), datetime.date(2025, 12, 31)),
    st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d 14:30", "%Y%m%d", "%d.%m.%Y", "%d-%b-%y", "%A, %B %d, %Y", "%d %B %Y"]
    ),
)
def test_a_date_is_read_in_any_plain_spelling(date, spelling):
    assert read_date(date.strftime(spelling), None) == date.isoformat()


@pytest.mark.parametrize(
    ("heading", "other", "expected"),
    [
        ("date", "25/03/2021", "2021-02-01"),
        ("date", "03/25/2021", "2021-01-02"),
        ("Date (mm/dd/yyyy)", "", "2021-01-02"),
    ],
)
def test_the_heading_or_another_date_says_whether_the_day_comes_first(heading, other, expected):
    assert read_date("01/02/2021", find_order(heading, [other])) == expected


@pytest.mark.parametrize(("cell", "expected"), [("44280", "2021-03-25"), ("March 2021", "2021-03")])
def test_a_count_of_days_and_a_month_alone_are_dates(cell, expected):
    assert read_date(cell, None) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,date\na,01/02/2021", "line 2: '01/02/2021' may put the day or the month first"),
        ("file,date\na,13/02/2021\nb,02/13/2021", "day first in '13/02/2021'"),
        ("file,date\na,31 Feb 2021", "not a date"),
        ("file,distances\na,8 25", "fits no limb"),
        ("file,distances\na,80250", "fits no limb"),
        ("file,distances\na,80,250", "more cells"),
        ("file,distances\na,250 80", "do not rise"),
        ("file,distances\na,about 80", "not a list of lengths"),
        ("file,subject\na,#REF!", "spreadsheet error"),
        ("file,date,Date\na", "two columns"),
        ("subject,date\na,2021", "column named 'file'"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


FILES = {1: ["/x/Turin/scan.png"], 2: ["/x/Oslo/scan.png"], 3: ["/x/Oslo/Älv.JPG", "/x/copy.jpg"]}


@pytest.mark.parametrize(
    ("entry", "key"),
    [
        (SheetEntry("", "turin\\SCAN.png"), 1),
        (SheetEntry("", "scan", centre="Oslo"), 2),
        (SheetEntry("", "A\u0308lv"), 3),
        (SheetEntry("", "./copy.jpg"), 3),
        (SheetEntry("", "scan.png"), None),
        (SheetEntry("", "Lyon/Älv.jpg"), None),
    ],
)
def test_a_row_joins_the_one_file_that_it_can_mean(entry, key):
    assert list(join([entry], FILES).entries) == ([key] if key else [])


def test_paths_from_another_computer_still_join():
    rows = [SheetEntry("", r"D:\Scans\Oslo\scan.png"), SheetEntry("", r"D:\Scans\Turin\scan.png")]
    assert join(rows, FILES).entries == {1: (rows[1],), 2: (rows[0],)}


def test_every_row_and_file_that_does_not_match_is_listed():
    rows = [
        SheetEntry("line 2", "lost.png"),
        SheetEntry("line 3", "scan.png"),
        SheetEntry("line 4", "Turin/scan.png"),
    ]
    rows += [SheetEntry("line 5", "Älv.jpg", subject="A"), SheetEntry("line 6", "copy.jpg", subject="B")]
    joined = join(rows, FILES)
    assert list(joined.entries) == [1]
    whys = {mismatch.what: mismatch.why for mismatch in joined.mismatches}
    assert list(whys) == ["line 2: lost.png", "line 3: scan.png", "/x/Oslo/scan.png", "/x/Oslo/Älv.JPG"]
    assert "'A' (line 5) and 'B' (line 6)" in whys["/x/Oslo/Älv.JPG"]
