"""Tracing of hard panels: unaided, and then corrected by a scripted user who pins the worst point."""

import argparse
import time
from dataclasses import replace

import numpy as np
from _hard_panels import KINDS, hard_case
from scipy.optimize import linear_sum_assignment

from nervetrace.analysis import Origin, Sourced
from nervetrace.digitize._traces import find_traces, retrace, trace_through

GOOD_DB = 25
WRONG_DB = 15
PINS = 3
AIM_PX = 0.5  # standard deviation of a click, in a view that is zoomed in


def timed(times, function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    times.append(1000 * (time.process_time() - start))
    return result


def by_site(case, traces):
    """The trace that starts nearest to each site's own start, or None. A person would mend that one."""
    sites = range(len(case.plot.cmaps))
    if not traces:
        return [None for _ in sites]
    starts = [case.panel.mapping.to_div(trace.baseline_px.value)[0] for trace in traces]
    away = np.abs(np.subtract.outer(starts, case.plot.baselines_div))
    likeness = [[case.snr_db(trace, site) for site in sites] for trace in traces]
    found, site = linear_sum_assignment(away - 0.02 * np.array(likeness))
    return [traces[found[site == each][0]] if each in site else None for each in sites]


def click(case, site, ms, rng):
    cmap = case.plot.cmaps[site]
    on_trace = case.plot.to_div(site, ms, np.interp(ms, cmap.time_ms, cmap.mv))
    return tuple(case.printout.to_px(0, on_trace) + rng.normal(0, AIM_PX, 2))


def worst(case, trace, site):
    """When the true response is farthest from the traced one on the picture, and by how many strokes."""
    cmap = case.plot.cmaps[site]
    ms = cmap.time_ms[cmap.time_ms >= cmap.markers.onset_ms][:-1]
    true = case.printout.to_px(0, case.plot.to_div(site, ms, np.interp(ms, cmap.time_ms, cmap.mv)))
    drawn = np.linspace(trace.path_px[:-1], trace.path_px[1:], 3, endpoint=False).reshape(-1, 2)
    away = np.linalg.norm(true[:, None] - drawn, axis=2).min(axis=1)
    return ms[away.argmax()], away.max() / case.printout.style.stroke_px


def mend(case, traces, site, times, rng):
    """Pin until the trace is good, and return how many pins that took, or None."""
    for pins in range(1, PINS + 1):
        if traces[site] is None:
            peak = click(case, site, case.plot.cmaps[site].markers.peak_ms, rng)
            traces[site] = trace_through(case.page, case.panel, [peak])
        else:
            pin = click(case, site, worst(case, traces[site], site)[0], rng)
            traces[site] = replace(traces[site], pins_px=(*traces[site].pins_px, pin))
            present = [trace for trace in traces if trace]
            traces[site] = timed(times, retrace, case.page, case.panel, present, present.index(traces[site]))
        if case.snr_db(traces[site], site) > GOOD_DB:
            return pins
    return None


def with_baseline_dragged(case, trace, site, rng):
    on_line = case.printout.to_px(0, (case.plot.baselines_div[site], 0)) + rng.normal(0, AIM_PX, 2)
    return replace(trace, baseline_px=Sourced(tuple(on_line), Origin.SET))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=20, help="of each kind")
    seeds, rng = range(100, 100 + parser.parse_args().panels), np.random.default_rng(0)
    dragging, levelled = np.random.default_rng(1), []
    finding, retracing, needed, astray, silent = [], [], [], [], 0
    print(f"kind          traces  median dB  under {GOOD_DB} dB  mended  panels doubted  silently wrong")
    for kind in KINDS:
        snr, pins, doubted, unnoticed = [], [], 0, 0
        for seed in seeds:
            case = hard_case(kind, seed)
            found = timed(finding, find_traces, case.page, case.panel)
            traces = by_site(case, found)
            own = [case.snr_db(trace, site) if trace else 0 for site, trace in enumerate(traces)]
            flagged = any(trace.doubts for trace in found)
            doubted += flagged
            unnoticed += not flagged and (min(own) < WRONG_DB or len(found) != len(traces))
            for site in np.flatnonzero(np.less(own, GOOD_DB)):
                astray.append(traces[site] is None or worst(case, traces[site], site)[1] > 1)
                pins.append(mend(case, traces, site, retracing, rng))
                dragged = with_baseline_dragged(case, traces[site], site, dragging)
                levelled.append(bool(pins[-1]) or case.snr_db(dragged, site) > GOOD_DB)
            snr += own
        print(
            f"{kind:13} {len(snr):6} {np.median(snr):10.1f} {len(pins):12} {len(pins) - pins.count(None):7}"
            f" {doubted:9} of {len(seeds)} {unnoticed:15}"
        )
        needed, silent = needed + pins, silent + unnoticed
    needed = np.array(needed, float)
    # A tiny or noisy response can be under the mark though its curve never leaves the ink.
    for name, each in ((f"under {GOOD_DB} dB", needed), ("of those, off their ink", needed[astray])):
        shares = ", ".join(f"{np.mean(each <= count):.0%}" for count in range(1, PINS + 1))
        print(f"{name}: {len(each)} traces, mended by 1, 2 and 3 pins: {shares} (target 95%)")
    print(f"mended by three pins, or by a drag of the baseline after them: {np.mean(levelled):.0%}")
    print(f"panels wrong with no doubt: {silent} of {len(finding)} (target 0)")
    print(f"finding traces: median {np.median(finding):.0f} ms of CPU a panel")
    print(f"retracing: median {np.median(retracing):.0f} ms, slowest {max(retracing):.0f} ms (target 100)")


if __name__ == "__main__":
    main()
