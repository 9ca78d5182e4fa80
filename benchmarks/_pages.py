"""Random printouts of simulated nerves, by kind, with the truth about them."""

import io
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from nervetrace.analysis._simulate import Recorder, SimulatedNerve, simulate_nerve
from nervetrace.digitize._printout import Plot, Printout, Style, Wear, draw

KINDS = (
    "clean",
    "scan",
    "photo",
    "curled",
    "fax",
    "screen",
    "frameless",
    "minor",
    "axes",
    "figure",
    "turned",
    "page",
)
A4_PX = 3508, 2480  # at 300 dpi

_GRIDS = ("dots", "dashes", "lines", "crossings", "pluses")
_FONTS = ("DejaVu Sans", "DejaVu Sans Mono", "DejaVu Serif", "STIXGeneral")  # they come with matplotlib
_LABELS = (("{mv:g} mV/Div", "{ms:g} ms/Div"), ("{uv:g}µV/D", "{ms:g}ms/D"), ("{mv:g} mV", "{ms:g} ms"))


@dataclass(frozen=True, eq=False)
class Case:
    name: str  # of its file
    content: bytes
    printout: Printout
    nerves: list[SimulatedNerve]


def make_case(kind: str, number: int) -> Case:
    rng = np.random.default_rng([KINDS.index(kind), number])
    nerves, plots = zip(
        *(_plot(rng, kind) for _ in range(2 + number % 5 if kind == "page" else 1)), strict=True
    )
    printout = draw(
        plots,
        _style(kind, number, rng),
        _wear(kind, number, rng),
        shape_px=A4_PX if kind == "page" else None,
        rng=rng,
    )
    suffix = "png" if kind in ("clean", "fax", "screen") else "jpeg"
    file = io.BytesIO()
    Image.fromarray(printout.pixels).save(file, suffix, quality=80, compress_level=1)
    return Case(f"{kind}-{number:02}.{suffix}", file.getvalue(), printout, list(nerves))


def _plot(rng: np.random.Generator, kind: str) -> tuple[SimulatedNerve, Plot]:
    rows, columns, sites = (
        int(rng.choice([6, 8, 10, 12])),
        int(rng.choice([8, 10, 10, 12])),
        int(rng.integers(2, 4)),
    )
    mv_per_div, ms_per_div = float(rng.choice([2, 5, 10])), float(rng.choice([3, 5]) if columns > 8 else 5)
    nerve = simulate_nerve(
        str(rng.choice(["median", "ulnar"])),
        sites=sites,
        block_percent=rng.choice([0, 25, 50]),
        dispersion=rng.choice([0, 0, 0.4]),
        amplitude_mv=mv_per_div * rows * rng.uniform(0.12, 0.26),
        recorder=Recorder(end_ms=columns * ms_per_div, artefact_mv=mv_per_div * rng.uniform(0, 1)),
        rng=rng,
    )
    baselines = rows * (
        np.linspace(0.3, 0.6 if kind == "figure" else 0.78, sites) + rng.uniform(-0.02, 0.02, sites)
    )
    if rng.random() < 0.3:  # some machines rest their traces on grid rows
        baselines = np.ceil(baselines - 0.2)
    cmaps = (
        replace(cmap, markers=clean.markers) for cmap, clean in zip(nerve.cmaps, nerve.clean, strict=True)
    )
    title = f"Left {nerve.nerve.capitalize()} Motor"
    return nerve, Plot(
        tuple(cmaps), nerve.sites, tuple(baselines), title, mv_per_div, ms_per_div, rows, columns
    )


def _style(kind: str, number: int, rng: np.random.Generator) -> Style:
    width = rng.uniform(68, 78) if kind == "page" else rng.uniform(50, 100)
    mv_label, ms_label = _LABELS[-1 if kind == "figure" else rng.integers(len(_LABELS))]
    style = Style(
        grid=_GRIDS[number % len(_GRIDS)],
        markers=rng.choice(["ticks", "crosses", "triangles", "arrows", "none"]),
        division_px=(width * rng.uniform(0.6, 1.05), width),
        stroke_px=width * rng.uniform(0.028 if kind == "fax" else 0.022, 0.036),
        font=rng.choice(_FONTS),
        font_px=width * rng.uniform(0.22, 0.28),
        mv_label=mv_label,
        ms_label=ms_label,
        grid_ink="#141414" if kind == "fax" else rng.choice(["#141414", "#666666", "#999999"]),
    )
    changes = {
        "screen": {
            "paper": "#0c1018",
            "ink": "#dddddd",
            "grid_ink": "#708090",
            "trace_inks": ("#ffe030", "#40e0ff"),
        },
        "frameless": {"frame": False},
        "minor": {
            "grid": "lines",
            "minor": (5, 2, 4)[number % 3],
            "grid_ink": ("#e07070", "#777777")[number % 2],
        },
        "axes": {"grid": "axes", "frame": number % 2 == 0},
        "figure": {"grid": "none"},
    }
    return replace(style, **changes.get(kind, {}))


def _wear(kind: str, number: int, rng: np.random.Generator) -> Wear:
    scanned = Wear(
        rng.uniform(-4, 4), shadow=0.15, fading=rng.uniform(0, 0.45), yellowing=0.1, blur_px=0.6, noise=0.015
    )
    slanted = replace(scanned, tilt_deg=rng.uniform(-15, 15), shadow=0.5, blur_px=0.9)
    return {
        "clean": Wear(),
        "screen": Wear(),
        "photo": replace(slanted, perspective=rng.uniform(-0.1, 0.2)),
        "curled": replace(
            slanted, perspective=rng.uniform(0, 0.08), curl_px=rng.choice([-1, 1]) * rng.uniform(4, 16)
        ),
        "fax": Wear(scanned.tilt_deg, fax=True),
        "turned": replace(scanned, tilt_deg=scanned.tilt_deg + 90 * (1 + number % 3)),
        "page": replace(scanned, tilt_deg=scanned.tilt_deg / 2 + 90 * (number % 4)),
    }.get(kind, scanned)
