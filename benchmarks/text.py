"""How well and how fast text is read, on reports in several layouts, fonts and states of wear.

Panels and traces are given, so that only the reading of text is measured.
"""

import logging
import time
from collections import Counter, defaultdict

import numpy as np
from matplotlib.font_manager import get_font_names

from nervetrace.analysis._simulate import simulate_nerve
from nervetrace.analysis._vocabulary import site_named
from nervetrace.digitize._model import Page
from nervetrace.digitize._pipeline import label
from nervetrace.digitize._printout import Plot, Style, Wear
from nervetrace.digitize._printout.makers import MAKERS, draw_report, true_readings

# The first four come with matplotlib. The others are used where they are installed.
FONTS = ["DejaVu Sans", "DejaVu Serif", "DejaVu Sans Mono", "STIXGeneral"]
FONTS += ["Nimbus Sans", "Nimbus Sans Narrow", "Nimbus Mono PS", "URW Gothic", "Arial", "Courier New"]
WEAR = {
    "clean": Wear(),
    "scan": Wear(tilt_deg=2, fading=0.3, yellowing=0.15, blur_px=0.7, noise=0.02),
    "photo": Wear(tilt_deg=-4, perspective=0.06, curl_px=4, shadow=0.4, blur_px=0.8, noise=0.02),
    "fax": Wear(tilt_deg=1, blur_px=0.5, noise=0.08, fax=True),
}
NERVES = [("median", "right", (0, 1), (80, 300)), ("ulnar", "left", (0, 2, 3), (70, 270, 375))]


def report(number):
    rng = np.random.default_rng(number)
    name, wear = list(MAKERS)[number % len(MAKERS)], list(WEAR)[number // len(MAKERS) % len(WEAR)]
    maker, ms, mv = MAKERS[name], rng.choice([2, 3, 5]), rng.choice([0.5, 1, 2, 3, 5, 10])
    plots = []
    for (nerve, _, sites, distances), title in zip(NERVES, maker.titles, strict=True):
        names = tuple(maker.sites[site] for site in sites)
        cmaps = simulate_nerve(
            nerve, sites=len(sites), distances_mm=distances, amplitude_mv=1.6 * mv, rng=rng
        ).clean
        levels = 2 + rng.uniform(-0.2, 0.4) + rng.uniform(1.8, 2.2) * np.arange(len(sites))
        plots.append(Plot(tuple(cmaps), names, tuple(levels), title, mv, ms))
    style = Style(
        grid=rng.choice(["dots", "dashes", "lines", "crossings"]),
        font=rng.choice([font for font in FONTS if font in get_font_names()]),
        font_px=rng.uniform(15, 20) * (1.3 if wear == "fax" else 1),
        division_px=(55, 65),
    )
    distances = [nerve[3] for nerve in NERVES]
    return name, wear, draw_report(maker, plots, distances, style, WEAR[wear], rng=rng)


def judge(reading, plot, nerve, has_table):
    found = [scale and scale.per_div for scale in (reading.panel.mv_scale, reading.panel.ms_scale)]
    right = found == [plot.mv_per_div, plot.ms_per_div] and not any(
        row.trace.mv_scale for row in reading.rows
    )
    verdict = {
        "scales right": right,
        "no doubt raised": not reading.panel.doubts,
        "no wrong scale without a doubt": right or None in found or bool(reading.panel.doubts),
        "nerve and side": (reading.nerve, reading.side) == nerve[:2],
        "sites": [site_named(row.site or "") for row in reading.rows] == list(map(site_named, plot.sites)),
    }
    if has_table:
        printed = [row.printed for row in reading.rows]
        pairs = [(it.latency_ms, cmap.markers.onset_ms) for it, cmap in zip(printed, plot.cmaps, strict=True)]
        pairs += [(it.amplitude_mv, cmap.mv.max()) for it, cmap in zip(printed, plot.cmaps, strict=True)]
        verdict["table's results"] = all(read is not None and abs(read - true) < 0.06 for read, true in pairs)
        lengths = [
            (it.segment_mm, far - near) if it.segment_mm else (it.distance_mm, far)
            for it, near, far in zip(printed[1:], nerve[3], nerve[3][1:], strict=False)
        ]
        verdict["table's distances"] = all(read == true for read, true in lengths)
        verdict["no wrong distance without a doubt"] = bool(reading.panel.doubts) or all(
            read in (None, true) for read, true in lengths
        )
    return verdict


def main():
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # not every font has a bold
    passed, tried, seconds = Counter(), Counter(), defaultdict(list)
    for number in range(len(MAKERS) * len(WEAR)):
        name, wear, printout = report(number)
        start = time.process_time()
        readings = label(Page(printout.pixels), true_readings(printout))
        seconds["table" if MAKERS[name].row else MAKERS[name].place].append(time.process_time() - start)
        for reading, plot, nerve in zip(readings, printout.plots, NERVES, strict=True):
            verdict = judge(reading, plot, nerve, MAKERS[name].row)
            tried.update(verdict.keys())
            passed.update(key for key, good in verdict.items() if good)
            if missed := [key for key, good in verdict.items() if not good]:
                print(f"  page {number} ({name}, {wear}, {printout.style.font}), {nerve[0]} fails: {missed}")
    for key, count in tried.items():
        print(f"{key}: {passed[key]} of {count} panels" + " (target: all)" * key.startswith("no wrong"))
    print(f"CPU time a panel with scale labels: {np.median(seconds['below']) / 2:.2f} s (target 0.6)")
    print(f"CPU time a panel with numbered axes: {np.median(seconds['axes']) / 2:.2f} s")
    print(f"CPU time a page of two panels and a table: {np.median(seconds['table']):.2f} s (target 2.5)")


if __name__ == "__main__":
    main()
