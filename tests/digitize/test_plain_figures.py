"""Figures that matplotlib draws with its own defaults, and so with none of the renderer's habits."""

import pytest
from drawn_panels import MS, wave
from matplotlib.figure import Figure

import nervetrace


@pytest.mark.parametrize("suffix", ["png", "pdf"])
@pytest.mark.parametrize("apart_mv", [0, 14], ids=["superimposed", "stacked on a grid"])
def test_numbered_axes_give_the_responses(apart_mv, suffix, tmp_path):
    figure = Figure((8, 5))
    axes = figure.add_subplot(title="Median nerve motor study", xlabel="Time (ms)", ylabel="Amplitude (mV)")
    axes.plot(MS, wave(3.5).mv * (MS > 1), label="Wrist")
    axes.plot(MS, wave(8, 6).mv * (MS > 1) - apart_mv, label="Elbow")
    axes.grid(bool(apart_mv))
    axes.legend()
    figure.savefig(tmp_path / f"figure.{suffix}", dpi=110)
    (nerve,) = nervetrace.read(tmp_path / f"figure.{suffix}").nerves
    assert [trace["site"] for trace in nerve["traces"]] == ["Wrist", "Elbow"]
    assert [trace["latency_ms"] for trace in nerve["traces"]] == pytest.approx([3.7, 8.2], abs=0.2)
    assert [trace["amplitude_mv"] for trace in nerve["traces"]] == pytest.approx([8, 6], abs=0.15)
