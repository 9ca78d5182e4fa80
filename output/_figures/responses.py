"""A test's responses, stacked as a machine prints them, on a grid that suits their size. All in greys."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from nervetrace.analysis import Cmap, Floats, InputError
from nervetrace.output._fonts import printable
from nervetrace.study import SiteResult, TestResult

INK, GREY, RULE = "#111111", "#555555", "#b4b4b4"
STYLES: dict[str, dict[str, Any]] = {
    "trace": {"color": INK, "linewidth": 0.75},
    "reconstruction": {"color": INK, "lw": 1.9, "linestyle": (0, (0.01, 2.4)), "dash_capstyle": "round"},
    "marker": {"marker": "o", "markersize": 3.6, "mfc": "white", "mec": INK, "mew": 0.7, "zorder": 3},
}
_ARTEFACT_MS = 1.5  # the stimulus artefact may leave the frame
_SHORTEST_MS = {"motor": 30.0, "sensory": 10.0}
_FLAT_MV = {"motor": 1.0, "sensory": 0.02}  # the room for an absent response, whose noise must not fill it
_LATE_MS, _LEAD_MS = 15.0, 4.0  # the F waves' gain starts no sooner than this, and this long before the first


def plot_tests(tests: Sequence[TestResult]) -> Figure:
    """A figure of pyplot, with axes for each test that has a signal."""
    from matplotlib import pyplot

    if not (drawn := [test for test in tests if has_signals(test)]):
        raise InputError("There is no calibrated response to draw. See the study's messages.")
    across = min(len(drawn), 2 if len(drawn) <= 4 else 3)
    down = -(-len(drawn) // across)
    figure = pyplot.figure(figsize=(4 * across + 1.5 * (across == 1), 3.2 * down), layout="constrained")
    for place, test in enumerate(drawn, 1):
        axes = figure.add_subplot(down, across, place, facecolor="white")
        draw_responses(axes, test, points=8)
        words, families = printable(shortened(test.title, 44) + " (to review)" * bool(test.doubts))
        axes.set_title(words, family=families, loc="left", size=10, parse_math=False)
    return figure


def has_signals(test: TestResult) -> bool:
    return any(site.cmap and site.measurements for site in test.sites)


def draw_responses(axes: Axes, test: TestResult, *, points: float) -> None:
    """Distal first, with a row of the grid as the unit of height. `points` is the size of text."""
    sites = {i: test.sites[i] for i in test.order if test.sites[i].cmap and test.sites[i].measurements}
    steps_mv = (
        _draw_f_waves(axes, test) if test.test.kind == "f-wave" else _draw_sites(axes, test, sites, points)
    )
    axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MultipleLocator(1))
    axes.grid(color=RULE, linewidth=0.5, linestyle=(0, (1, 2)))
    axes.tick_params(length=0, labelsize=points, labelcolor=GREY, labelleft=False, pad=2.5)
    for spine in axes.spines.values():
        spine.set(color=GREY, linewidth=0.5)
    axes.set_xlabel("ms from the stimulus", size=points, color=GREY, labelpad=1.5)
    if all(site.calibrated for site in sites.values()):
        draw_scale_bar(axes, axes.get_ylim()[0], 1, ", then ".join(map(volts, steps_mv)), points)
    else:
        axes.set_ylabel("Height is not calibrated", size=points, color=GREY)


def draw_scale_bar(axes: Axes, start: float, length: float, words: str, points: float) -> None:
    """Just left of the axes, from `start` upward."""
    bar: dict[str, Any] = {
        "color": INK,
        "lw": 1.4,
        "solid_capstyle": "butt",
        "clip_on": False,
        "scaley": False,
    }
    axes.plot([-0.012] * 2, [start, start + length], transform=axes.get_yaxis_transform(), **bar)
    where: dict[str, Any] = {
        "xycoords": axes.get_yaxis_transform(),
        "textcoords": "offset points",
        "annotation_clip": False,
    }
    axes.annotate(words, (-0.012, start), (-2, 0), rotation=90, ha="right", va="bottom", size=points, **where)


def draw_name(axes: Axes, name: str, at: tuple[float, float], points: float, *, below: bool = False) -> None:
    words, families = printable(name[:1].upper() + name[1:])
    axes.annotate(
        words,
        at,
        (-4, -6 if below else 5),
        textcoords="offset points",
        annotation_clip=False,
        ha="right",
        va="top" if below else "bottom",
        size=points,
        color=INK,
        family=families,
        parse_math=False,
        bbox={"fc": "white", "ec": "none", "pad": 0.8},
    )


def volts(mv: float) -> str:
    return f"{mv:g} mV" if mv >= 1 else f"{1000 * mv:.4g} µV"


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def _draw_sites(axes: Axes, test: TestResult, sites: dict[int, SiteResult], points: float) -> list[float]:
    kind, found = test.test.kind, [site.measurements for site in sites.values() if site.measurements]
    size_mv = max(it.peak_to_peak_mv for it in found) or _FLAT_MV[kind]
    step_mv = _step(size_mv / 3)
    gap = np.ceil(0.6 * size_mv / step_mv)
    ends_ms = [it.markers.end_ms or it.markers.trough_ms or 0 for it in found]
    last_ms = max(site.cmap.time_ms[-1] for site in sites.values() if site.cmap)
    last_ms = min(last_ms, max(1.5 * max(ends_ms), _SHORTEST_MS[kind]))
    pairs = {pair.proximal: pair for pair in reversed(test.pairs)}
    heights = [1.0]
    for place, (index, site) in enumerate(sites.items()):
        assert site.cmap and site.measurements  # noqa: PT018
        level, ms = -place * gap, site.cmap.time_ms
        rows = (site.cmap.mv - site.measurements.baseline_mv) / step_mv + level
        axes.plot(ms, rows, **STYLES["trace"])
        marks_ms = [at for at in vars(site.measurements.markers).values() if at is not None]
        axes.plot(marks_ms, np.interp(marks_ms, ms, rows), linestyle="", **STYLES["marker"])
        if index in pairs and (fit := pairs[index].block.reconstruction):
            after = fit.time_ms >= (site.latency_ms or 0)
            axes.plot(fit.time_ms[after], fit.mv[after] / step_mv + level, **STYLES["reconstruction"])
        draw_name(axes, shortened(site.name, 32), (last_ms, level), points)
        # A muscle's wave after a sensory response may leave the frame too.
        during = (ms >= min(marks_ms, default=np.inf)) & (ms <= max(marks_ms, default=0))
        heights += [level - 1, *rows[during]]
    axes.set(xlim=(0, last_ms), ylim=(np.floor(min(heights) - 0.15), np.ceil(max(heights) + 0.15)))
    return [step_mv]


def _draw_f_waves(axes: Axes, test: TestResult) -> list[float]:
    """The direct response is some twenty times as tall, so it gets a gain of its own."""
    sweeps = _sweeps(test)
    last_ms = max(sweep.time_ms[-1] for sweep in sweeps)
    split_ms = min(max((test.f_latency_ms or 0) - _LEAD_MS, _LATE_MS), 0.6 * last_ms)
    early, late = (
        [
            float(np.ptp(mv))
            for it in sweeps
            if (mv := it.mv[(it.time_ms > start) & (it.time_ms <= stop)]).size
        ]
        for start, stop in ((_ARTEFACT_MS, split_ms), (split_ms, last_ms))
    )
    steps_mv = [_step(max([*early, 0.2]) / 3), _step(max(float(np.median(late)), 0.2) / 1.2)]
    onsets_ms = test.f_waves.latencies_ms if test.f_waves else ()
    heights = [1.0, -len(sweeps)]
    for place, sweep in enumerate(sweeps):
        ms, is_late = sweep.time_ms, sweep.time_ms > split_ms
        rows = _levelled(sweep.mv, is_late) / np.where(is_late, *steps_mv[::-1]) - place
        for part in (is_late, ~is_late):
            axes.plot(ms[part], rows[part], color=INK, linewidth=0.55)
        if len(onsets_ms) == len(sweeps) and (at := onsets_ms[place]):
            axes.plot(at, np.interp(at, ms, rows), "o", ms=2.6, mfc="white", mec=INK, mew=0.7)
        heights += [*rows[~is_late & (ms > _ARTEFACT_MS)]]
    axes.axvline(split_ms, color=GREY, linewidth=0.5)
    axes.set(xlim=(0, last_ms), ylim=(np.floor(min(heights)), np.ceil(max(heights))))
    return steps_mv


def _sweeps(test: TestResult) -> list[Cmap]:
    sweeps = []
    for site, result in zip(test.test.sites, test.sites, strict=True):
        if result.cmap:
            raw = site.recording if "onset" not in site.markers else None
            sweeps += [raw.response(sweep) for sweep in raw.accepted] if raw else [result.cmap]
    return sweeps


def _levelled(mv: Floats, is_late: Any) -> Floats:
    return mv - (np.median(mv[is_late]) if is_late.any() else 0)


def _step(least: float) -> float:
    """The next of 1, 2, 5, 10 and so on."""
    decade = 10 ** np.floor(np.log10(least))
    return float(next(step * decade for step in (1, 2, 5, 10) if step * decade >= 0.999 * least))
