import contextlib
import io
import tracemalloc
import zipfile

import known_streams as known
import numpy as np
import openpyxl
import pytest
from hypothesis import given, strategies as st

from nervetrace.acquisition import File, read_signals
from nervetrace.acquisition._tables import cells, read_sheets
from nervetrace.analysis._errors import InputError

MS = np.arange(60) / 2.048
MV = np.round(8 * np.sin(MS / 3) * np.exp(-MS / 12), 4)
HEADER = ("time_ms", "wrist_mV", "elbow_mV")


def table(header=HEADER, separator=",", decimal=".", per_ms=1, per_mv=1):
    rows = np.column_stack([MS * per_ms, MV * per_mv, MV / 2 * per_mv])
    lines = [separator.join(f"{value:.9g}".replace(".", decimal) for value in row) for row in rows]
    return "\n".join([separator.join(header), *lines]) + "\n"


def read_signal_table(content, name):
    (finished,) = read_signals(File(name, content))
    return [(response.site, response.cmap) for response in finished.responses]


def assert_read_right(content):
    (first, wrist), (second, elbow) = read_signal_table(content, "a.csv")
    assert (first, second, wrist.rate_hz, wrist.start_ms) == ("wrist", "elbow", 2048, 0)
    np.testing.assert_allclose([wrist.mv, elbow.mv], [MV, MV / 2], atol=1e-6)


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman"]),
    spelling=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", ".")]),
    time=st.sampled_from([("time_ms", 1), ("Time (s)", 0.001), ("TEMPO [MS]", 1), ("t/µs", 1000)]),
    volts=st.sampled_from([("_mV", 1), (" (V)", 0.001), (" [µV]", 1000), ("_UV", 1000)]),
    title=st.sampled_from(["", "Nervo mediano, età 54\n\n", "\n\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_every_usual_way_of_saving_gives_the_same_signals(encoding, spelling, time, volts, title, newline):
    text = table((time[0], f"Wrist{volts[0]}", f"elbow{volts[0]}"), *spelling, time[1], volts[1])
    assert_read_right((title + text).replace("\n", newline).encode(encoding))


def test_a_workbook_with_a_title_and_a_row_of_units_is_read():
    book = openpyxl.Workbook()
    for row in [
        ["Median"],
        [],
        ["time", "wrist", "elbow"],
        ["ms", "mV", "mV"],
        *zip(MS, MV, MV / 2, strict=True),
    ]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    assert_read_right(saved.getvalue())
    with pytest.raises(InputError, match="cut short"):
        read_signal_table(saved.getvalue()[:-99], "a.xlsx")


def test_times_rounded_to_two_decimals_give_the_exact_rate():
    lines = [f"{ms:.2f},{mv},{mv / 2}" for ms, mv in zip(MS, MV, strict=True)]
    assert_read_right("\n".join([",".join(HEADER), *lines]).encode())


def without_lines(first, last):
    lines = table().splitlines()
    return "\n".join(lines[:first] + lines[last:])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(("time", "wrist_mV", "elbow_mV")), "s or ms"),
        (table(("time_ms", "wrist", "elbow_mV")), "V, mV or µV"),
        (table(per_mv=1000), "no muscle gives"),
        (table(per_ms=0.001), "unit in the name of the time column"),
        (table(decimal=","), "more cells"),
        (table().replace(f"{MV[5]:.9g}", "#DIV/0!"), "Line 7 .* '#DIV/0!'"),
        (table(separator=";").replace(f"{MV[5]:.9g}", "1,5"), "mixes decimal points"),
        (table() + table().partition("\n")[2].replace(",0", ",1"), "go back"),
        (without_lines(1, 99), "no rows of numbers"),
        ("%PDF-1.4", "not a table"),
        ("", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_known_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read_signal_table(text.encode(), "a.csv")


@given(
    at=st.integers(0, 400), junk=st.binary(max_size=8) | st.text('",;\t\n.e-9', max_size=8).map(str.encode)
)
def test_damage_gives_signals_or_a_message(at, junk):
    content = table().encode()
    with contextlib.suppress(InputError):
        assert read_signals(File("a.csv", content[:at] + junk + content[at + 3 :]))


def test_a_plot_digitisers_table_has_uneven_and_unsorted_times_for_each_site():
    rng = np.random.default_rng(0)
    times = [np.cumsum(rng.uniform(0.1, 0.6, 100))[np.r_[0:30, 31, 30, 32:100]] for _ in "ab"]
    columns = [times[0], known.response(times[0]), times[1], known.response(times[1], known.ELBOW_MS)]
    lines = [",".join(map(str, row)) for row in np.transpose(columns)]
    text = "\n".join(["time_ms,wrist_mV,time_ms,elbow_mV", *lines, "40,0,,"])
    (finished,) = read_signals(File("a.csv", text.encode()))
    for response, onset_ms in zip(finished.responses, (known.WRIST_MS, known.ELBOW_MS), strict=True):
        cmap = response.cmap
        np.testing.assert_allclose(cmap.mv, known.response(cmap.time_ms, onset_ms), atol=0.35)
    assert not finished.doubts


def test_rows_that_are_missing_from_a_response_are_a_doubt():
    (finished,) = read_signals(File("a.csv", without_lines(14, 22).encode()))
    assert "no point from 5.85938 to 10.2539 ms" in finished.doubts[0].message


def test_times_that_start_before_the_artefact_are_counted_from_it():
    time_ms = np.arange(500) / 10
    mv = known.response(time_ms - 10) + known.artefact(time_ms - 10)
    text = "\n".join(["time_ms,wrist_mV", *(f"{ms},{value}" for ms, value in zip(time_ms, mv, strict=True))])
    (finished,) = read_signals(File("a.csv", text.encode()))
    assert finished.responses[0].cmap.start_ms == pytest.approx(-10)
    assert [doubt.code for doubt in finished.doubts] == ["late-artefact"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Müller", "cp1252"), ("Łódź Wiśniewska", "cp1250"), ("Иванова", "cp1251"), ("やまだ花子", "cp932")],
)
def test_an_old_code_page_is_recognised_and_the_guess_is_stated(name, encoding):
    (sheet,) = read_sheets(f"file,subject\na.png,{name}\n".encode(encoding), "a.csv")
    assert list(sheet.rows())[1].cells == ["a.png", name]
    assert encoding in sheet.warning


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(cells, "MAX_BYTES", 100_000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(200_000))
    with pytest.raises(InputError, match="Unpacked"):
        read_sheets(packed.getvalue(), "a.xlsx")


def test_a_long_table_is_read_with_no_copy_of_its_text():
    content = b"time_s,emg_mV\r\n" + b"".join(
        b"%.8f,-0.123456789012345678\r\n" % (n / 1e4) for n in range(200_000)
    )
    read_signals(File("a.csv", content[:99_000].rpartition(b"\r")[0]))
    tracemalloc.start()
    try:
        (recorded,) = read_signals(File("a.csv", content))
        assert tracemalloc.get_traced_memory()[1] < 1.2 * len(content)
    finally:
        tracemalloc.stop()
    assert recorded.blocks[0].tracks[0].values.size == 200_000
