"""Velocity distributions, wave components and onset detectors, in the manner of the block figures."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from nervetrace.analysis import CLASS_M_S, DEFAULT, Cmap, Components, Steadiness, Velocities, measure
from nervetrace.output._figures.block import _finish, _inks

_DASHES = {"threshold": "--", "envelope": ":", "triangle": "-.", DEFAULT: "-"}


def draw_velocities(ax: Axes, velocities: Velocities) -> None:
    """The share of the conducting fibres in each class of velocity."""
    median = velocities.percentile_m_s(50)
    title = "No velocities" if median is None else f"Velocities, median {median:.0f} m/s"
    ax.bar(velocities.m_s, 100 * velocities.share, 0.85 * CLASS_M_S, color=_inks(ax)[1])
    ax.set_xlim(0, velocities.m_s.max(initial=70) + 5)
    _finish(ax, title + (" (rough)" if velocities.warnings else ""), "Velocity (m/s)", "% of fibres")
    if velocities.failure:
        reason = textwrap.fill(velocities.failure, 30)
        ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", va="center", size=8, c=_inks(ax)[0])
        ax.set_yticks([])


def draw_components(ax: Axes, cmap: Cmap, components: Components, *, unit: str = "mV") -> None:
    """The response, each of its waves with a dot on the peak, and the sum of the principal ones."""
    ink, accent = _inks(ax)
    found = measure(cmap)
    shown = cmap.time_ms >= min(2.5, (found.latency_ms or 0) - 0.3)  # the artefact would set the scale
    time_ms = cmap.time_ms[shown]
    ax.plot(time_ms, cmap.mv[shown] - found.baseline_mv, c=ink, lw=1.2, label="Response")
    for wave in components.waves:
        colour = accent if wave.principal else ink
        ax.fill_between(time_ms, wave.mv[shown], color=colour, alpha=0.2, lw=0)
        ax.plot(wave.peak_ms, wave.height_mv, "o" if wave.principal else "s", c=colour, ms=3)
    if (principal := components.principal_mv) is not None:
        ax.plot(time_ms, principal[shown], c=accent, lw=1.5, ls=(0, (3, 1.5)), label="Principal")
    last_ms = max((wave.peak_ms + 3 * wave.width_ms for wave in components.waves), default=np.inf)
    ax.set_xlim(0, max(1, min(last_ms, cmap.time_ms[-1])))
    count = len(components.waves)
    title = f"{count} wave{'s' * (count > 1)}, error {components.error_percent:.0f}%" if count else "No waves"
    _finish(ax, title, "Time (ms)", unit)


def draw_onsets(ax: Axes, cmap: Cmap, onsets_ms: Mapping[str, float | None], *, unit: str = "mV") -> None:
    """The start of the response, with a line where each detector puts its onset."""
    ink, accent = _inks(ax)
    found = {name: ms for name, ms in onsets_ms.items() if ms is not None}
    first, last = (min(found.values()) - 1, max(found.values()) + 2.5) if found else (0, np.inf)
    shown = (cmap.time_ms >= first) & (cmap.time_ms <= last)
    ax.plot(cmap.time_ms[shown], cmap.mv[shown] - measure(cmap).baseline_mv, c=ink, lw=1.2)
    for name, ms in found.items():
        colour = accent if name == DEFAULT else ink
        ax.axvline(ms, c=colour, lw=1, ls=_DASHES[name], label=f"{name.capitalize()} {ms:.2f}")
    _finish(ax, "Onset by detector" if found else "No onset", "Time (ms)", unit)
    if legend := ax.get_legend():
        ax.set_xlim(first, first + 1.7 * (last - first))  # leaves it room under the peak
        legend.set_loc("lower right")


def draw_detectors(ax: Axes, compared: Mapping[str, Steadiness]) -> None:
    """Each counted trial's latency by each detector, under their mean and standard deviation."""
    ink, accent = _inks(ax)
    for row, steadiness in enumerate(compared.values()):
        latencies = np.array(steadiness.latencies_ms, dtype=float)[list(steadiness.counted)]
        ax.plot(latencies, row + np.linspace(0.05, 0.3, latencies.size), ".", c=ink, ms=3, alpha=0.6)
        if steadiness.mean_ms is not None:
            ax.errorbar(steadiness.mean_ms, row - 0.15, xerr=steadiness.spread_ms, fmt="o", c=accent, ms=4)
    _finish(ax, "Trials, mean and spread", "Latency (ms)", "")
    ax.set_yticks(range(len(compared)), [name.capitalize() for name in compared])
    ax.set_ylim(len(compared) - 0.5, -0.5)
