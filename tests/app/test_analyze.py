import json
import shutil
import subprocess
import sys
from importlib.resources import files

import pytest
from typer.testing import CliRunner

from nervetrace._cli import cli

SAMPLES = files("nervetrace.sample_scans")
TRUTH = json.loads((SAMPLES / "truth.json").read_text(encoding="utf-8"))


def analyze(*arguments):
    result = CliRunner().invoke(cli, ["analyze", *map(str, arguments), "--json"], catch_exceptions=False)
    return result.exit_code, [json.loads(line) for line in result.stdout.splitlines()]


def test_dispersion_lowers_the_amplitude_but_is_no_block():
    code, (record,) = analyze(SAMPLES / "dispersion.csv")
    block = record["nerves"][0]["pairs"][0]["block_percent"]
    assert (code, record["status"]) == (0, "ok")
    assert block["amplitude"] > 40
    assert block["deconvolution"] == pytest.approx(0, abs=4)


def test_every_input_gets_a_line_and_a_bad_one_stops_nothing(tmp_path):
    (tmp_path / "empty.csv").touch()
    code, records = analyze(tmp_path / "missing.csv", tmp_path / "empty.csv", tmp_path, SAMPLES / "block.csv")
    assert code == 1
    assert [record["status"] for record in records] == ["failed", "failed", "failed", "ok"]
    assert all(record["nerves"] == [] and record["messages"] for record in records[:3])
    assert not any("fault of its own" in record["messages"][0] for record in records[:3])
    block = records[3]["nerves"][0]["pairs"][0]["block_percent"]
    assert block["deconvolution"] == pytest.approx(TRUTH["block"]["block_percent"][0], abs=3)


@pytest.mark.parametrize(
    "flags",
    [
        ("--distances", "80;250"),
        ("--distances", "250,80"),
        ("--distances", "nan,80"),
        ("--distances", "80,250", "--segments", "170"),
        ("--nerve", "optic"),
    ],
)
def test_a_wrong_call_ends_with_status_two(flags):
    assert analyze(SAMPLES / "healthy.csv", *flags) == (2, [])


def test_the_saved_study_and_signals_give_the_same_result_and_the_input_is_untouched(tmp_path):
    folder = tmp_path / "già fatto"
    folder.mkdir()
    source = folder / "a.b.csv"
    shutil.copy(SAMPLES / "block.csv", source)
    _, (first,) = analyze(source, "-o", folder, "--distances", "80,280,380")
    _, (rerun, saved, signals) = analyze(
        source, folder / "a.b.nervetrace", folder / "a.b.signals.csv", "-o", folder
    )
    assert source.read_bytes() == (SAMPLES / "block.csv").read_bytes()
    assert first["nerves"] == saved["nerves"] == rerun["nerves"]  # the distances were kept
    first_block, again = (
        r["nerves"][0]["pairs"][0]["block_percent"]["deconvolution"] for r in (first, signals)
    )
    assert again == pytest.approx(first_block, abs=1)


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("nervetrace._cli", {"numpy", "rich"}),
        ("nervetrace.analysis", {"cv2", "rapidocr", "onnxruntime", "qtpy", "PySide6", "matplotlib"}),
    ],
)
def test_light_imports_stay_light(module, heavy):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert module in loaded.split()
    assert not heavy & set(loaded.split())


@pytest.mark.parametrize("resumed", [False, True])
def test_an_output_never_replaces_another_input(tmp_path, resumed):
    first, second = shutil.copy(SAMPLES / "dispersion.csv", tmp_path / "d.csv"), tmp_path / "d.signals.csv"
    if resumed:
        analyze(first, "-o", tmp_path)
    shutil.copy(SAMPLES / "block.csv", second)
    code, records = analyze(first, second, "-o", tmp_path)
    assert code == 0
    assert second.read_bytes() == (SAMPLES / "block.csv").read_bytes()
    assert (
        "also an input" in records[0]["messages"][0] if resumed else (tmp_path / "d-2.signals.csv").exists()
    )


@pytest.mark.parametrize(("command", "name"), [("analyze", "healthy.csv"), ("digitize", "healthy.png")])
def test_the_table_names_a_study_that_was_reused(tmp_path, command, name):
    first, second = (
        CliRunner().invoke(cli, [command, str(SAMPLES / name), "-o", str(folder)]).stdout
        for folder in (tmp_path / "sub", tmp_path)
    )
    assert "Reused" not in first
    assert f"Reused the study {tmp_path / 'sub' / 'healthy.nervetrace'}" in second
