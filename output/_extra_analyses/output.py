"""The extras of a study as JSON keys, as tables for people, and as figure files."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from nervetrace.analysis import DEFAULT, TEXTBOOK, Components, Steadiness, Velocities
from nervetrace.output._extra_analyses import Extras
from nervetrace.output._json import Json, number
from nervetrace.output._text import columns, joined, shown
from nervetrace.study import replace_atomically

_DETECTORS = (*TEXTBOOK, DEFAULT)
_HEADINGS = tuple(name.capitalize() for name in _DETECTORS)
_PLOT_INCHES = (4.2, 2.9)

Plot = tuple[str, Callable[[Any], None]]  # a caption, and what draws on given axes


def add_keys(record: Json, extras: Sequence[Extras]) -> Json:
    """Add to what `to_json` gave for the same results."""
    for test, extra in zip(record["nerves"], extras, strict=True):
        for index, pair in enumerate(test["pairs"] if extra.wanted.velocities else ()):
            pair["velocities"] = _velocities_json(extra.velocities.get(index))
        for index, trace in enumerate(test["traces"]):
            if extra.wanted.components:
                found = extra.components.get(index, Components())
                trace["components"] = _components_json(found, extra.test.sites[index].calibrated)
            if extra.wanted.onsets:
                trace["onsets_ms"] = {
                    name: number(extra.onsets_ms.get(index, {}).get(name)) for name in TEXTBOOK
                }
            if index in extra.trials:
                trace["trials"] = {name: _steadiness_json(one) for name, one in extra.trials[index].items()}
    return record


def to_tables(extras: Sequence[Extras]) -> str:
    """Text to follow the main table. It is empty where nothing was wanted."""
    lines = [""]
    for panel, extra in enumerate(extras, 1):
        for heading, rows in _tables(extra):
            lines += ["", (f"Panel {panel}: " if len(extras) > 1 else "") + heading, *columns(rows)]
    return joined(lines)


def write_figures(extras: Sequence[Extras], study_path: Path) -> list[Path]:
    """NAME.velocities.png, NAME.components.png and NAME.onsets.png beside a study, as far as they apply."""
    if not any(extra.velocities or extra.components or extra.onsets_ms for extra in extras):
        return []
    plots: dict[Path, list[Plot]] = {}
    for panel, extra in enumerate(extras, 1):
        for kind, (caption, draw) in _plots(extra):
            where = f"Panel {panel}, " if len(extras) > 1 else ""
            plots.setdefault(study_path.with_suffix(f".{kind}.png"), []).append((where + caption, draw))
    for path, drawn in plots.items():
        _save(drawn, path)
    return list(plots)


def _velocities_json(found: Velocities | None) -> Json | None:
    if found is None or found.failure:
        return None
    return {"m_s": found.m_s.tolist(), "share": found.share.round(8).tolist(), "method": found.method}


def _components_json(found: Components, calibrated: bool) -> list[Json]:
    return [
        {
            "peak_ms": number(wave.peak_ms),
            "height_mv": number(wave.height_mv if calibrated else None, 4),
            "width_ms": number(wave.width_ms),
            "principal": wave.principal,
        }
        for wave in found.waves
    ]


def _steadiness_json(found: Steadiness) -> Json:
    summary = {
        key: number(getattr(found, key)) for key in ("mean_ms", "spread_ms", "bias_ms", "velocity_m_s")
    }
    return {"latencies_ms": list(map(number, found.latencies_ms)), "counted": list(found.counted), **summary}


def _tables(extras: Extras) -> Iterator[tuple[str, list[list[str]]]]:
    test = extras.test
    if rows := [
        [
            test.pair_name(test.pairs[index]),
            *(shown(found.percentile_m_s(p), 0) for p in (5, 25, 50, 75, 95)),
        ]
        for index, found in extras.velocities.items()
    ]:
        heading = f"Velocities of the conducting fibres in m/s, by {extras.wanted.velocities}"
        yield heading, [["Segment", "Slowest 5%", "25%", "Median", "75%", "Fastest 5%"], *rows]
    if rows := [row for index in extras.components for row in _wave_rows(extras, index)]:
        yield (
            "Components",
            [["Site", "Peak", "Height", "Width", "Principal"], ["", "ms", "mV", "ms", ""], *rows],
        )
    if rows := [
        [test.sites[index].name, *(shown(found[name], 2) for name in _DETECTORS)]
        for index, found in extras.onsets_ms.items()
    ]:
        yield f"Onsets in ms ({DEFAULT} is the default detector)", [["Site", *_HEADINGS], *rows]
    for index, compared in extras.trials.items():
        yield f"{test.sites[index].name}: latency of each trial in ms", _trial_rows(compared)


def _wave_rows(extras: Extras, index: int) -> list[list[str]]:
    site = extras.test.sites[index]
    return [
        [
            "" if place else site.name,
            shown(wave.peak_ms),
            shown(wave.height_mv if site.calibrated else None, 2),
            shown(wave.width_ms),
            "yes" if wave.principal else "no",
        ]
        for place, wave in enumerate(extras.components[index].waves)
    ] or [[site.name, *"----"]]


def _trial_rows(compared: dict[str, Steadiness]) -> list[list[str]]:
    detectors = [compared[name] for name in _DETECTORS]
    counted = compared[DEFAULT].counted
    rows = [["Trial", *_HEADINGS]]
    for trial, latencies in enumerate(zip(*(one.latencies_ms for one in detectors), strict=True)):
        label = f"{trial + 1}" + ("" if trial in counted else " (weaker, not counted)")
        rows.append([label, *(shown(ms, 2) for ms in latencies)])
    rows += [
        ["Mean", *(shown(one.mean_ms, 2) for one in detectors)],
        ["Spread (standard deviation)", *(shown(one.spread_ms, 3) for one in detectors)],
        [f"Bias (from {DEFAULT})", *(shown(one.bias_ms, 2) for one in detectors)],
    ]
    if compared[DEFAULT].velocity_m_s is None:
        return [*rows, ["Mean velocity (needs a distance)", *"----"]]
    return [
        *rows,
        ["Mean velocity, m/s (distance / latency)", *(shown(one.velocity_m_s) for one in detectors)],
    ]


def _plots(extras: Extras) -> Iterator[tuple[str, Plot]]:
    from nervetrace.output._figures import extra_analyses

    test = extras.test
    for index, velocities in extras.velocities.items():
        pair = test.pairs[index]
        assumed = " (assumed length)" if pair.length_mm and pair.measured_mm is None else ""
        yield (
            "velocities",
            (test.pair_name(pair) + assumed, partial(extra_analyses.draw_velocities, velocities=velocities)),
        )
    for index in test.order:
        site = test.sites[index]
        response: dict[str, Any] = {"cmap": site.cmap, "unit": "mV" if site.calibrated else "Arbitrary units"}
        if found := extras.components.get(index):
            yield (
                "components",
                (site.name, partial(extra_analyses.draw_components, components=found, **response)),
            )
        if onsets_ms := extras.onsets_ms.get(index):
            yield "onsets", (site.name, partial(extra_analyses.draw_onsets, onsets_ms=onsets_ms, **response))
        if compared := extras.trials.get(index):
            yield "onsets", (site.name, partial(extra_analyses.draw_detectors, compared=compared))


def _save(plots: Sequence[Plot], path: Path) -> None:
    from matplotlib.figure import Figure

    from nervetrace.output._fonts import printable

    across = min(2, len(plots))
    down = -(-len(plots) // across)
    figure = Figure((across * _PLOT_INCHES[0], down * _PLOT_INCHES[1]), dpi=130, layout="constrained")
    for place, (caption, draw) in enumerate(plots, 1):
        ax = figure.add_subplot(down, across, place)
        draw(ax)
        title, families = printable(f"{caption}\n{ax.get_title('left')}")
        ax.set_title(title, loc="left", fontsize=9, family=families, parse_math=False)
    with replace_atomically(path) as draft:
        figure.savefig(draft)
