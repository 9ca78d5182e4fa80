"""Conduction block on the project's simulator: dispersion alone, each kind of difficulty, each nerve, speed.

``--figure`` also draws docs/images/dispersion.png.
"""

import sys
import time
from pathlib import Path

import numpy as np
from _nerves import KINDS, make_pair
from matplotlib.figure import Figure

from nervetrace.analysis import estimate_block, landweber, measure, simulate_nerve
from nervetrace.analysis._measure import compare
from nervetrace.analysis._nerves import NERVES
from nervetrace.analysis._simulate import Recorder

METHODS = ("Deconvolution", "Landweber", "Area", "Amplitude")
DISPERSIONS = np.linspace(0, 1.2, 7)
PAIRS = 48
seconds = {method: [] for method in METHODS[:2]}


def timed(method, function, *arguments, **options):
    start = time.process_time()
    result = function(*arguments, **options)
    seconds[method].append(time.process_time() - start)
    return result


def estimates(nerve):
    """Block by each method, the ends of the interval, and the truth."""
    block = timed("Deconvolution", estimate_block, *nerve.cmaps)
    published = timed("Landweber", landweber, *nerve.cmaps, nerve=nerve.nerve)
    drops = compare(*map(measure, nerve.cmaps))
    methods = block.percent, published.percent, drops.area_drop_percent, drops.amplitude_drop_percent
    return *methods, *block.interval_percent, nerve.block_percent[0]


def show(name, nerves):
    *methods, low, high, true = np.array(list(map(estimates, nerves))).T
    errors = np.abs(methods - true)
    print(
        f"{name:20}{errors[0].mean():6.1f}{np.percentile(errors[0], 95):6.1f}"
        f"{np.mean((low <= true) & (true <= high)):9.0%}{np.median(high - low):7.1f}"
        + "".join(f"{each.mean():11.1f}" for each in errors[1:])
    )


def dispersion_alone():
    recorder = Recorder(rate_hz=5000, noise_mv=0.01)
    found = np.array(
        [
            [
                estimates(simulate_nerve(dispersion=each, recorder=recorder, rng=seed))[:4]
                for seed in range(30)
            ]
            for each in DISPERSIONS
        ]
    )
    print(f"No block. Mean, and furthest from zero:\ndispersion{''.join(f'{m:>16}' for m in METHODS)}")
    for dispersion, rows in zip(DISPERSIONS, found, strict=True):
        print(f"{dispersion:10.1f}" + "".join(f"{m.mean():10.1f}{np.abs(m).max():6.1f}" for m in rows.T))
    return found


def draw(found):
    figure = Figure((6.4, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel="Dispersion", ylabel="Apparent block, %", title="No fibre is blocked")
    colours = "#0072b2", "#009e73", "#e69f00", "#d55e00"
    for method, rows, colour in zip(METHODS, found.T, colours, strict=True):
        axes.plot(DISPERSIONS, rows.mean(axis=0), "o-", color=colour, label=method)
        axes.fill_between(DISPERSIONS, *np.percentile(rows, [10, 90], axis=0), color=colour, alpha=0.15, lw=0)
    axes.legend(frameon=False, reverse=True)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(Path(__file__).parents[1] / "docs/images/dispersion.png", dpi=110)


def main():
    found = dispersion_alone()
    if "--figure" in sys.argv:
        draw(found)
    print(f"\n{'Error in points':20}  mean  95th  covered  width{''.join(f'{m:>11}' for m in METHODS[1:])}")
    for kind in KINDS:
        show(kind, (make_pair(kind, number) for number in range(PAIRS)))
    for nerve in NERVES:
        show(f"{nerve}, clean", (make_pair("clean", PAIRS + number, nerve) for number in range(PAIRS)))
    for method, times in seconds.items():
        median, slow = 1000 * np.percentile(times, [50, 99])
        print(f"{method}: median {median:.0f} ms of CPU, 99th percentile {slow:.0f} ms")


if __name__ == "__main__":
    main()
