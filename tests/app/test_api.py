import json
from importlib.resources import files

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import nervetrace
from nervetrace._cli import cli
from nervetrace.analysis import measure
from nervetrace.sample_scans import _draw

TRUTH = json.loads((files("nervetrace.sample_scans") / "truth.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("api") / "healthy.nervetrace"
    nervetrace.read(nervetrace.sample("healthy")).save(path)
    return path


@pytest.mark.parametrize("name", TRUTH)
def test_each_sample_is_read_unaided(name):
    study, truth = nervetrace.read(nervetrace.sample(name)), TRUTH[name]
    (nerve,) = study.nerves
    traces, pairs = nerve["traces"], nerve["pairs"][: len(truth["block_percent"])]
    assert (study.status, study.messages, nerve["nerve"]) == ("ok", [], truth["nerve"])
    assert [trace["distance_mm"] for trace in traces] == truth["distances_mm"]
    assert [trace["latency_ms"] for trace in traces] == pytest.approx(truth["latency_ms"], abs=0.15)
    assert [trace["amplitude_mv"] for trace in traces] == pytest.approx(truth["amplitude_mv"], rel=0.03)
    assert [p["block_percent"]["deconvolution"] for p in pairs] == pytest.approx(
        truth["block_percent"], abs=4
    )
    signals = np.loadtxt(nervetrace.sample(name).with_suffix(".csv"), delimiter=",", skiprows=1).T[1:]
    for trace, true in zip(traces, signals, strict=True):
        true = true[: len(trace["mv"])]
        assert np.linalg.norm(trace["mv"] - true) < 0.05 * np.linalg.norm(true)
        assert not any(trace["mv"][: int(trace["latency_ms"] * 2.048)])


def test_corrections_change_the_numbers_and_can_be_undone(saved):
    study = nervetrace.read(saved)
    before = study.nerves
    study.set_scales(mv_per_div=10)
    study.set_marker(1, "onset", 8.0)
    study.set_distances([80, 330])
    distal, proximal = study.nerves[0]["traces"]
    assert distal["amplitude_mv"] == pytest.approx(2 * TRUTH["healthy"]["amplitude_mv"][0], rel=0.02)
    assert proximal["latency_ms"] == pytest.approx(8.0)
    assert study.nerves[0]["pairs"][0]["velocity_m_s"] == pytest.approx(
        250 / (8 - distal["latency_ms"]), abs=0.01
    )
    assert study.status == "review"  # the printed table now disagrees
    study.accept("AB")
    assert study.status == "ok"
    for _ in range(4):
        study.undo()
    assert study.nerves == before
    study.redo()
    assert study.nerves[0]["mv_per_div"] == 10


def test_a_pin_moves_only_its_stretch_and_erased_ink_is_bridged(saved):
    study = nervetrace.read(saved)
    path = study._study.tests[0].sites[0].trace.path_px
    before = study.cmap(0)
    at = int(0.8 * len(path))
    study.pin(0, path[at] - (30, 0))  # half a division up
    change = study.cmap(0).mv - before.mv
    assert change.max() == pytest.approx(2.5, abs=0.4)
    assert np.abs(change[before.time_ms < 15]).max() < 0.02
    study.undo()
    study.erase([path[at]], 15)
    assert study._study.tests[0].sites[0].trace.bridged[at]


@pytest.mark.parametrize(
    "mistake",
    [
        lambda study, _: study.cmap(2),
        lambda study, _: study.set_scales(mv_per_div=5, panel=1),
        lambda study, _: study.set_scales(mv_per_div=0),
        lambda study, _: study.set_marker(0, "start", 3),
        lambda study, _: study.set_distances([80]),
        lambda study, _: study.pin(0, (-500, -500)),
        lambda study, _: study.pin(0, 5),
        lambda study, _: study.erase((100, 100), 5),
        lambda study, _: study.accept(None),
        lambda study, _: measure(study.cmap(0).mv),
        lambda study, folder: study.save(folder / "a.doc"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(saved, mistake, tmp_path):
    study = nervetrace.read(saved)
    before = study.nerves
    with pytest.raises(nervetrace.InputError):
        mistake(study, tmp_path)
    assert study.nerves == before


def test_the_input_is_never_overwritten(tmp_path):
    content = nervetrace.sample("healthy").with_suffix(".csv").read_bytes()
    (path := tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(nervetrace.InputError, match="file that was read"):
        nervetrace.read(path).save(path)
    nervetrace.read(path).save(tmp_path / "a.nervetrace")
    with pytest.raises(nervetrace.InputError, match="original of this study"):
        nervetrace.read(tmp_path / "a.nervetrace").save(path)
    assert path.read_bytes() == content


def test_the_demo_reads_a_whole_scanned_report_as_it_was_drawn(tmp_path):
    result = CliRunner().invoke(cli, ["demo", "-o", str(tmp_path)], env={"QT_QPA_PLATFORM": "offscreen"})
    assert result.exit_code == 0
    assert "Bl. elbow to Ab. elbow" in result.stdout
    with Image.open(next(tmp_path.glob("sample.overlay*.png"))) as overlay:
        assert overlay.width >= 900

    study, drawn = nervetrace.read(tmp_path / "sample.nervetrace"), _draw.report().tests
    assert study.status == "ok"
    drawn = sorted(drawn, key=lambda test: not test.has_panel)
    for found, test in zip(study.nerves, drawn, strict=True):
        assert (found["test"], found["nerve"], found["side"]) == (test.kind, test.nerve, test.side)
        assert found["f_latency_ms"] == pytest.approx(test.f_latency_ms, abs=0.4)
        for trace, cmap, mv in zip(found["traces"], test.cmaps, test.amplitudes_mv, strict=False):
            assert trace["latency_ms"] == pytest.approx(cmap.markers.onset_ms, abs=0.2)
            assert trace["amplitude_mv"] == pytest.approx(mv, rel=0.05)
