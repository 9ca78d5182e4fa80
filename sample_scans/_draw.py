"""Simulates and prints the samples. ``python -m nervetrace.sample_scans._draw`` writes them anew."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

from nervetrace.analysis import (
    Recorder,
    SimulatedNerve,
    at_standard_rate,
    measure,
    simulate_nerve,
    standard_times,
)
from nervetrace.digitize import (
    House,
    Plot,
    Printout,
    Report,
    Style,
    Wear,
    draw,
    f_wave_test,
    motor_test,
    needle_test,
    sensory_test,
)

_RECORDER = Recorder(noise_mv=0.004, artefact_mv=2.5)


@dataclass(frozen=True, eq=False)
class Sample:
    truth: SimulatedNerve
    printout: Printout


def healthy() -> Sample:
    nerve = simulate_nerve("median", distances_mm=(80, 300), amplitude_mv=10, recorder=_RECORDER, rng=3)
    wear = Wear(tilt_deg=0.7, yellowing=0.06, shadow=0.04, blur_px=0.5)
    return _printed(nerve, "Right", (3, 6.4), Style(), wear, ms_per_div=3)


def block() -> Sample:
    """Half of the fibres fail in the forearm, and those that cross it stay together."""
    nerve = simulate_nerve(
        "ulnar", distances_mm=(80, 280, 380), block_percent=50, amplitude_mv=9, recorder=_RECORDER, rng=8
    )
    wear = Wear(tilt_deg=-2.2, yellowing=0.12, shadow=0.1, fading=0.1, blur_px=0.6)
    return _printed(
        nerve, "Left", (2.4, 4.7, 6.7), Style(grid="dashes", grid_ink="#555555"), wear, ms_per_div=3
    )


def dispersion() -> Sample:
    """The amplitude falls by half, though every fibre conducts."""
    nerve = simulate_nerve(
        "median", distances_mm=(80, 310), dispersion=0.9, amplitude_mv=8, recorder=_RECORDER, rng=5
    )
    style = Style(grid="lines", markers="crosses", grid_ink="#a8a8a8", font="DejaVu Sans Mono", font_px=15)
    return _printed(
        nerve, "Left", (3, 6.2), style, Wear(tilt_deg=1.4, shadow=0.06, blur_px=0.6), ms_per_div=5
    )


def report() -> Report:
    """A whole examination: carpal tunnel syndrome on the right, and a block of the left ulnar nerve."""
    rng = np.random.default_rng(4)
    tests = [
        motor_test("median", "right", rng, amplitude_mv=6.5, delay_ms=2.2),
        motor_test("median", "left", rng, amplitude_mv=9),
        motor_test("ulnar", "left", rng, sites=3, amplitude_mv=9, block_percent=(0, 55)),
        replace(motor_test("ulnar", "right", rng, sites=3, amplitude_mv=10), has_panel=False),
        sensory_test("median", "right", rng, amplitude_mv=0.012, m_s=36),
        sensory_test("median", "left", rng, amplitude_mv=0.034, m_s=56),
        sensory_test("ulnar", "right", rng, amplitude_mv=0.028, m_s=57),
        f_wave_test("median", "left", rng),
        needle_test("APB", "right", rng),
    ]
    return Report(tests, House(wording=0))


def _printed(
    nerve: SimulatedNerve,
    side: str,
    baselines_div: tuple[float, ...],
    style: Style,
    wear: Wear,
    ms_per_div: float,
) -> Sample:
    marked = [
        replace(cmap, markers=clean.markers) for cmap, clean in zip(nerve.cmaps, nerve.clean, strict=True)
    ]
    title = f"{side} {nerve.nerve.capitalize()} - motor"
    plot = Plot(tuple(marked), nerve.sites, baselines_div, title, ms_per_div=ms_per_div)
    table = [("Site", "Latency (ms)", "Amplitude (mV)", "Distance (mm)")]
    for site, cmap, mm in zip(nerve.sites, nerve.clean, np.diff(nerve.distances_mm, prepend=0), strict=True):
        found = measure(cmap)
        table.append((site, f"{found.latency_ms:.1f}", f"{found.amplitude_mv:.1f}", f"{mm:.0f}"))
    heading = ("Nerve conduction study", "Simulated sample, from no patient")
    return Sample(nerve, draw([plot], style, wear, heading=heading, table=table))


def write_samples(folder: Path) -> None:
    (folder / "report.pdf").write_bytes(report().content("scan", rng=1))
    truths = {}
    for make in (healthy, block, dispersion):
        sample, name = make(), make.__name__
        Image.fromarray(sample.printout.pixels).quantize(128).save(folder / f"{name}.png", optimize=True)
        nerve = sample.truth
        signals = [at_standard_rate(cmap, cmap.markers.onset_ms) for cmap in nerve.clean]
        header = ",".join(["time_ms", *(f"{site.lower().replace(' ', '_')}_mV" for site in nerve.sites)])
        table = np.column_stack([standard_times(nerve.clean[0]), *signals])
        np.savetxt(folder / f"{name}.csv", table, "%.5f", ",", header=header, comments="")
        truths[name] = {
            "nerve": nerve.nerve,
            "distances_mm": nerve.distances_mm,
            "latency_ms": np.round([cmap.markers.onset_ms for cmap in nerve.clean], 3).tolist(),
            "amplitude_mv": np.round([cmap.mv.max() for cmap in nerve.clean], 3).tolist(),
            "block_percent": np.round(nerve.block_percent, 2).tolist(),
        }
    lines = ",\n".join(f'  "{name}": {json.dumps(truth)}' for name, truth in truths.items())
    (folder / "truth.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    write_samples(Path(__file__).parent)
