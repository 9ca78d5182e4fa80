"""The plots of the workbench. Each computes first, away from the window, and then draws on given axes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from nervetrace.analysis._cmap import Cmap
from nervetrace.study._overlay.shapes import SITE_COLOURS
from nervetrace.study._results import NerveResult, PairResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing = Callable[["Axes"], None]


@dataclass(frozen=True)
class Chart:
    explanation: str
    make: Callable[[NerveResult, PairResult, Cmap, Cmap], list[Drawing]] | None  # None is of the whole nerve

    @property
    def of_pair(self) -> bool:
        return self.make is not None

    def drawings(self, result: NerveResult, pair: int) -> list[Drawing]:
        if self.make is None:
            measured = any(site.cmap for site in result.sites)
            return [
                partial(_draw_responses, result=result, aligned=each) for each in (False, True)
            ] * measured
        if pair >= len(result.pairs):
            return []
        chosen = result.pairs[pair]
        near, far = result.sites[chosen.distal].cmap, result.sites[chosen.proximal].cmap
        return self.make(result, chosen, near, far) if near and far else []


def _draw_responses(ax: "Axes", result: NerveResult, aligned: bool) -> None:
    from nervetrace.study._figures.block import _finish
    from nervetrace.study._fonts import printable

    ends_ms, families = [], []
    for index in result.order:
        site = result.sites[index]
        if site.cmap and (found := site.measurements):
            shift_ms = (found.latency_ms or 0) * aligned
            name, needed = printable(site.name.replace("$", r"\$").lstrip("_"))
            colour = SITE_COLOURS[index % len(SITE_COLOURS)]
            ax.plot(
                site.cmap.time_ms - shift_ms, site.cmap.mv - found.baseline_mv, c=colour, lw=1.5, label=name
            )
            ends_ms.append(min((found.markers.end_ms or float("inf")) + 5, site.cmap.time_ms[-1]) - shift_ms)
            families += needed
    ax.set_xlim(-aligned, max(ends_ms))
    title = "Superimposed at their onsets" if aligned else "As recorded"
    _finish(ax, title, f"Time after the {'onset' if aligned else 'stimulus'} (ms)", _unit(result))
    for text in legend.get_texts() if (legend := ax.get_legend()) else ():
        text.set_fontfamily(list(dict.fromkeys(families)))


def _reconstruction(result: NerveResult, pair: PairResult, near: Cmap, far: Cmap) -> list[Drawing]:
    from nervetrace.study._figures.block import draw_delays, draw_reconstruction

    def rebuilt(ax: "Axes") -> None:
        draw_reconstruction(ax, near, far, pair.block)
        ax.set_ylabel(_unit(result))

    return [rebuilt, partial(draw_delays, block=pair.block)]


def _kernel(_: NerveResult, pair: PairResult, *__: Cmap) -> list[Drawing]:
    from nervetrace.study._figures.block import draw_kernel, draw_landweber_delays, draw_landweber_fits

    drawings = (draw_kernel, draw_landweber_fits, draw_landweber_delays)
    return [partial(draw, result=pair.landweber) for draw in drawings] if pair.landweber else []


def _velocities(_: NerveResult, pair: PairResult, near: Cmap, far: Cmap) -> list[Drawing]:
    from nervetrace.analysis._velocities import estimate_velocities
    from nervetrace.study._figures.papers import draw_velocities

    mm = pair.length_mm.value if pair.length_mm else None
    return [
        partial(draw_velocities, velocities=estimate_velocities(near, far, segment_mm=mm, block=pair.block))
    ]


def _components(result: NerveResult, _: PairResult, *cmaps: Cmap) -> list[Drawing]:
    from nervetrace.analysis._components import find_components
    from nervetrace.study._figures.papers import draw_components

    return [
        partial(draw_components, cmap=c, components=find_components(c), unit=_unit(result)) for c in cmaps
    ]


def _onsets(result: NerveResult, _: PairResult, *cmaps: Cmap) -> list[Drawing]:
    from nervetrace.analysis._onset_detectors import detect_onsets
    from nervetrace.study._figures.papers import draw_onsets

    return [partial(draw_onsets, cmap=c, onsets_ms=detect_onsets(c), unit=_unit(result)) for c in cmaps]


def _unit(result: NerveResult) -> str:
    return "mV" if all(site.calibrated for site in result.sites if site.cmap) else "Not calibrated"


CHARTS = {
    "Responses": Chart("Block makes the proximal response smaller. Dispersion makes it wider too.", None),
    "Reconstruction": Chart(
        "The proximal response is rebuilt from delayed copies of the distal one. What is missing is block.",
        _reconstruction,
    ),
    "Kernel and delays": Chart(
        "The published method: one kernel, and the delays that give each response.", _kernel
    ),
    "Velocities": Chart(
        "How fast the fibres that still conduct are. It needs the segment's length.", _velocities
    ),
    "Components": Chart(
        "The distal response, above, and the proximal one, each split into waves.", _components
    ),
    "Onsets": Chart("Where three detectors put the distal onset, above, and the proximal one.", _onsets),
}
