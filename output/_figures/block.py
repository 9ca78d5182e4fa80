"""Reconstructions, kernels and delay distributions.

Lines differ in pattern and weight, so they survive a black and white print. The ink follows the
background of the axes, so the same calls serve paper and a dark theme.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator

from nervetrace.analysis import Block, Cmap, Floats, Landweber, measure

_POINTS = 8  # the size of text
_FAINT = 0.45  # the opacity of a line that is only there for comparison
_SHOWN = 0.002  # weights below this share of the largest do not stretch the axis


def draw_reconstruction(ax: Axes, distal: Cmap, proximal: Cmap, block: Block) -> None:
    """Both responses, and the proximal one as rebuilt from delayed copies of the distal one."""
    ink, accent = _inks(ax)
    ends_ms = []
    for cmap, label, alpha in ((distal, "Distal", _FAINT), (proximal, "Proximal", 1)):
        found = measure(cmap)
        shown = cmap.time_ms >= (found.latency_ms or 0) - 1  # the artefact would set the scale
        ax.plot(
            cmap.time_ms[shown], cmap.mv[shown] - found.baseline_mv, c=ink, lw=1, alpha=alpha, label=label
        )
        ends_ms.append(min(cmap.time_ms[-1], 1.25 * (found.markers.end_ms or np.inf)))
    if block.reconstruction is not None:
        _line(ax, block.reconstruction, c=accent, lw=1.6, ls=(0, (3, 1.5)), label="Rebuilt")
    ax.set_xlim(0, max(*ends_ms, 1))
    error = "" if block.error_percent is None else f", error {block.error_percent:.0f}%"
    _finish(ax, f"Reconstruction{error}", "Time (ms)", "mV")


def draw_delays(ax: Axes, block: Block) -> None:
    """How long the conducting fibres take over the segment. The area is the share that conducts."""
    _, accent = _inks(ax)
    if block.percent is None or block.interval_percent is None:
        title = "No estimate of block"
    else:
        low, high = (round(end) for end in block.interval_percent)
        title = f"Block {round(block.percent)}% ({low} to {high})".replace("-", "−")
    if block.weights.size > 1:
        # The fit leaves spikes, but it cannot tell delays apart that lie within half a millisecond.
        delays_ms = np.arange(block.delays_ms[0] - 1, block.delays_ms[-1] + 1, 0.05)
        bells = np.exp(-0.5 * ((delays_ms[:, None] - block.delays_ms) / 0.3) ** 2) / (
            0.3 * np.sqrt(2 * np.pi)
        )
        density = 100 * bells @ block.weights
        ax.fill_between(delays_ms, density, color=accent, alpha=0.35, lw=0)
        ax.plot(delays_ms, density, c=accent, lw=1.4)
        _show_delays(ax, [(delays_ms, density)])
    _finish(ax, title, "Delay over the segment (ms)", "% per ms")


def draw_kernel(ax: Axes, result: Landweber) -> None:
    """The kernel of the published method, before and after it was optimised."""
    ink, accent = _inks(ax)
    _line(ax, result.first_kernel, c=ink, lw=1, alpha=_FAINT, ls=":", label="First")
    _line(ax, result.kernel, c=accent, lw=1.6, label="Final")
    ax.set_xlim(0, min(result.kernel.time_ms[-1], 40))
    _finish(ax, "Kernel", "Time (ms)", "mV")


def draw_landweber_fits(ax: Axes, result: Landweber) -> None:
    """Both filtered responses, each with its reconstruction by the published method."""
    ink, accent = _inks(ax)
    _line(ax, result.distal.filtered, c=ink, lw=1, alpha=_FAINT, label="Distal")
    _line(ax, result.proximal.filtered, c=ink, lw=1, label="Proximal")
    for site, label in ((result.distal, "Rebuilt"), (result.proximal, None)):
        _line(ax, site.reconstruction, c=accent, lw=1.4, ls=(0, (3, 1.5)), label=label)
    ax.set_xlim(0, result.proximal.filtered.time_ms[-1])
    _finish(ax, f"Landweber, error {result.error_percent:.0f}%", "Time (ms)", "mV")


def draw_landweber_delays(ax: Axes, result: Landweber) -> None:
    """Both delay distributions of the published method. Block is the loss of area between them."""
    ink, accent = _inks(ax)
    curves = []
    for site in (result.distal, result.proximal):
        step_ms = 1000 / site.filtered.rate_hz
        delays_ms = site.delays_ms[0] + step_ms * np.arange(-1, site.weights.size + 1)
        curves.append((delays_ms, 100 * np.pad(site.weights, 1) / step_ms))
    ax.plot(*curves[0], c=ink, lw=1, label="Distal")
    ax.fill_between(*curves[1], facecolor=to_rgba(accent, 0.35), edgecolor=accent, lw=1.4, label="Proximal")
    _show_delays(ax, curves)
    title = f"Landweber block {round(result.percent)}%".replace("-", "−")
    _finish(ax, title, "Delay from the stimulus (ms)", "% per ms")


def _inks(ax: Axes) -> tuple[str, str]:
    """The colour of text and plain lines, and the colour of what was computed."""
    behind = ax.get_facecolor() if to_rgba(ax.get_facecolor())[3] else ax.figure.get_facecolor()
    dark = sum(to_rgba(behind)[:3]) < 1.5
    return ("#f0f1f2", "#ffb347") if dark else ("#111111", "#c2410c")


def _line(ax: Axes, cmap: Cmap, **style: Any) -> None:
    ax.plot(cmap.time_ms, cmap.mv, **style)


def _show_delays(ax: Axes, curves: list[tuple[Floats, Floats]]) -> None:
    used = np.concatenate([delays[heights >= _SHOWN * heights.max()] for delays, heights in curves])
    ax.set_xlim(min(0, used.min()), max(used.max() + 1, 8))
    ax.set_ylim(bottom=0)


def _finish(ax: Axes, title: str, across: str, up: str) -> None:
    ink, _ = _inks(ax)
    ax.set_title(title, fontsize=_POINTS + 1, color=ink, loc="left", pad=4)
    ax.set_xlabel(across, fontsize=_POINTS, color=ink, labelpad=2)
    ax.set_ylabel(up, fontsize=_POINTS, color=ink, labelpad=2)
    ax.tick_params(labelsize=_POINTS, colors=ink, length=2, pad=2)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(ink)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if ax.get_legend_handles_labels()[0]:
        spacing = {"handlelength": 1.6, "labelspacing": 0.2, "borderaxespad": 0, "handletextpad": 0.4}
        ax.legend(loc="upper right", fontsize=_POINTS, frameon=False, labelcolor=ink, **spacing)
