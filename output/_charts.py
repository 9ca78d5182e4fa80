"""The plots of the workbench. Each computes first, away from the window, and then draws on given axes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from nervetrace.analysis import Cmap, Origin
from nervetrace.output._overlay.shapes import SITE_COLOURS
from nervetrace.output._wording import size_unit
from nervetrace.study import PairResult, TestResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing = Callable[["Axes"], None]


@dataclass(frozen=True)
class Chart:
    explanation: str
    drawings: Callable[[TestResult, PairResult | None], list[Drawing]]  # of the chosen pair, if there is one


def _responses(result: TestResult, _: PairResult | None) -> list[Drawing]:
    measured = sum(bool(site.cmap and site.measurements) for site in result.sites)
    count = min(measured, 1 if result.test.kind == "f-wave" else 2)
    return [partial(_draw_responses, result=result, aligned=aligned) for aligned in (False, True)[:count]]


def _draw_responses(ax: "Axes", result: TestResult, aligned: bool) -> None:
    from nervetrace.output._figures.block import _finish
    from nervetrace.output._fonts import printable

    ends_ms, families = [], []
    for index in result.order:
        site = result.sites[index]
        if site.cmap and (found := site.measurements):
            shift_ms = (found.latency_ms or 0) * aligned
            name, needed = printable(site.name.replace("$", r"\$").lstrip("_"))
            colour = SITE_COLOURS[index % len(SITE_COLOURS)]
            size = (site.cmap.mv - found.baseline_mv) * size_unit(result)[1]
            ax.plot(site.cmap.time_ms - shift_ms, size, c=colour, lw=1.5, label=name)
            end_ms = found.markers.end_ms if result.test.kind == "motor" else None
            ends_ms.append(min((end_ms or float("inf")) + 5, site.cmap.time_ms[-1]) - shift_ms)
            families += needed
    ax.set_xlim(-aligned, max(ends_ms))
    title = "Superimposed at their onsets" if aligned else "As recorded"
    _finish(ax, title, f"Time after the {'onset' if aligned else 'stimulus'} (ms)", _unit(result))
    for text in legend.get_texts() if (legend := ax.get_legend()) else ():
        text.set_fontfamily(list(dict.fromkeys(families)))


def _reconstruction(result: TestResult, pair: PairResult | None) -> list[Drawing]:
    from nervetrace.output._figures.block import draw_delays, draw_reconstruction

    if pair is None or len(cmaps := _cmaps(result, pair)) < 2:
        return []

    def rebuilt(ax: "Axes") -> None:
        draw_reconstruction(ax, cmaps[0], cmaps[1], pair.block)
        ax.set_ylabel(_unit(result))

    return [rebuilt, partial(draw_delays, block=pair.block)]


def _kernel(result: TestResult, pair: PairResult | None) -> list[Drawing]:
    from nervetrace.output._figures.block import draw_kernel, draw_landweber_delays, draw_landweber_fits

    if pair is None or (published := pair.landweber) is None:
        return []

    def sized(ax: "Axes", draw: Callable[..., None]) -> None:
        draw(ax, published)
        ax.set_ylabel(_unit(result))

    fits = [partial(sized, draw=draw) for draw in (draw_kernel, draw_landweber_fits)]
    return [*fits, partial(draw_landweber_delays, result=published)]


def _velocities(result: TestResult, pair: PairResult | None) -> list[Drawing]:
    from nervetrace.analysis import estimate_velocities
    from nervetrace.output._figures.extra_analyses import draw_velocities

    if pair is None or pair.length_mm is None or len(cmaps := _cmaps(result, pair)) < 2:
        return []
    found = estimate_velocities(cmaps[0], cmaps[1], segment_mm=pair.length_mm.value, block=pair.block)

    def draw(ax: "Axes") -> None:
        draw_velocities(ax, found)
        if pair.length_mm and pair.length_mm.origin is Origin.ASSUMED:
            ax.set_xlabel(f"{ax.get_xlabel()}, over an assumed {pair.length_mm.value:g} mm")

    return [draw]


def _components(result: TestResult, pair: PairResult | None) -> list[Drawing]:
    from nervetrace.analysis import find_components
    from nervetrace.output._figures.extra_analyses import draw_components

    draw = partial(draw_components, unit=_unit(result))
    return [partial(draw, cmap=cmap, components=find_components(cmap)) for cmap in _cmaps(result, pair)]


def _onsets(result: TestResult, pair: PairResult | None) -> list[Drawing]:
    from nervetrace.analysis import detect_onsets
    from nervetrace.output._figures.extra_analyses import draw_onsets

    draw = partial(draw_onsets, unit=_unit(result))
    return [partial(draw, cmap=cmap, onsets_ms=detect_onsets(cmap)) for cmap in _cmaps(result, pair)]


def _cmaps(result: TestResult, pair: PairResult | None) -> list[Cmap]:
    """Those of a pair, or with none the distal one. The published methods are for motor responses."""
    indices = (pair.distal, pair.proximal) if pair else result.order[:1]
    return [cmap for index in indices if result.test.kind == "motor" and (cmap := result.sites[index].cmap)]


def _unit(result: TestResult) -> str:
    return (
        size_unit(result)[0]
        if all(site.calibrated for site in result.sites if site.cmap)
        else "Not calibrated"
    )


CHARTS = {
    "Responses": Chart(
        "Block makes the proximal response smaller. Dispersion makes it wider too.", _responses
    ),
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
