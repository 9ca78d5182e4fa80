"""Box plots as in figures 4.12 to 4.20 of the paper, and one subject's block over the years."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nervetrace.analysis import usual_site
from nervetrace.archive._batch.summary import counted
from nervetrace.archive._cohort.groups import METHODS, Sample, grouped, sample
from nervetrace.archive._cohort.selection import BLOCK, ERROR, subjects
from nervetrace.archive._dataset.gather import date_of
from nervetrace.output import SITE_COLOURS, Row, printable

_KEY = "Boxes: pairs (quartiles, whiskers to 1.5 IQR, diamond at the mean). Dots: each subject's mean."
_MOST_GROUPS = 8  # the largest are drawn, and the table has the rest
_COLOURS = dict(zip(METHODS, ("#999999", "#e69f00", "#56b4e9", "#0072b2"), strict=True))
_MARKERS = "osD^vP"

Boxes = list[tuple[str, Sample, str]]  # label, values, colour


def comparisons(rows: list[Row]) -> Iterator[tuple[str, Figure]]:
    diagnoses, tests = _largest(grouped(rows, "diagnosis")), _largest(grouped(rows, "nerve"))
    by_method = {
        f"{name[:45]}\n{counted(subjects(members), 'subject')}, {counted(len(members), 'pair')}": [
            (method, sample(members, column), _COLOURS[method]) for method, column in METHODS.items()
        ]
        for name, members in diagnoses.items()
    }
    yield "block_by_method", _figure("Conduction block by method", "Block (%)", by_method)
    for word, groups in (("diagnosis", diagnoses), ("nerve", tests)):
        panels = {method: _boxes(groups, column, _COLOURS[method]) for method, column in METHODS.items()}
        yield f"block_by_{word}", _figure(f"Conduction block by {word}", "Block (%)", panels)
    errors = {"Landweber": "landweber_error_percent", "Deconvolution": ERROR}
    panels = {method: _boxes(diagnoses, column, _COLOURS[method]) for method, column in errors.items()}
    yield "error_by_diagnosis", _figure("Reconstruction error by diagnosis", "Error (%)", panels)


def _largest(groups: dict[str, list[Row]]) -> dict[str, list[Row]]:
    drawn = sorted(groups, key=lambda name: -len(groups[name]))[:_MOST_GROUPS]
    return {name: members for name, members in groups.items() if name in drawn}


def _boxes(groups: dict[str, list[Row]], column: str, colour: str) -> Boxes:
    boxes = []
    for name, rows in groups.items():
        values = sample(rows, column)
        sizes = counted(values.subjects.size, "subject"), counted(values.pairs.size, "pair")
        boxes.append(("\n".join([*textwrap.wrap(name, 14, max_lines=3), *sizes]), values, colour))
    return boxes


def _font(text: str) -> tuple[str, dict[str, Any]]:
    words, families = printable(text)
    return words, {"family": families, "parse_math": False}


def _figure(title: str, quantity: str, panels: dict[str, Boxes]) -> Figure:
    boxes = max(len(each) for each in panels.values())
    across = len(panels) if boxes * len(panels) <= 9 else 2
    down = -(-len(panels) // across)
    figure = Figure((max(7.6, 0.8 + across * (0.3 + 1.0 * boxes)), 1.0 + 3.4 * down), layout="constrained")
    grid = figure.subplots(down, across, sharey=True, squeeze=False)
    for axes, (name, members) in zip(grid.flat, panels.items(), strict=False):
        _draw_boxes(axes, members)
        words, font = _font(name)
        axes.set_title(words, size=10, **font)
    for axes in grid.flat[len(panels) :]:
        axes.set_axis_off()
    for axes in grid[:, 0]:
        axes.set_ylabel(quantity)
    figure.suptitle(title, weight="bold")
    figure.supxlabel(_KEY, size=8, color="#555555")
    return figure


def _draw_boxes(axes: Axes, boxes: Boxes) -> None:
    line = {"color": "#222222", "linewidth": 0.9}
    for place, (_, values, colour) in enumerate(boxes):
        if values.pairs.size:
            axes.boxplot(
                values.pairs,
                positions=[place - 0.13],
                widths=0.34,
                patch_artist=True,
                showmeans=True,
                boxprops={"facecolor": (colour, 0.55), "edgecolor": "#222222", "linewidth": 0.9},
                medianprops=line | {"linewidth": 1.8, "solid_capstyle": "butt"},
                whiskerprops=line,
                capprops=line,
                flierprops={"marker": "+", "markersize": 4, "markeredgewidth": 0.7},
                meanprops={
                    "marker": "D",
                    "markersize": 4,
                    "markerfacecolor": "white",
                    "markeredgecolor": "#222",
                },
            )
            spread = np.random.default_rng(0).uniform(-0.09, 0.09, values.subjects.size)
            axes.scatter(place + 0.22 + spread, values.subjects, 11, colour, alpha=0.8, linewidths=0)
    font = _font(" ".join(label for label, _, _ in boxes))[1]
    axes.set_xticks(range(len(boxes)), [_font(label)[0] for label, _, _ in boxes], size=8.5, **font)
    axes.set_xlim(-0.55, len(boxes) - 0.45)
    _finish(axes)


def _finish(axes: Axes) -> None:
    axes.axhline(0, color="#888888", linewidth=0.7, zorder=0)
    axes.grid(axis="y", color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(length=2)


def over_the_years(rows: list[Row]) -> Figure:
    """One line for each segment of each nerve. Every row has a date."""
    lines = defaultdict(list)
    for row in sorted(rows, key=lambda row: str(date_of(row))):
        nerve = " ".join(str(part) for part in (row["side"], row["nerve"] or "unnamed nerve") if part)
        distal, proximal = (usual_site(str(row[column])) for column in ("distal_site", "proximal_site"))
        lines[f"{nerve}, {distal} to {proximal}".capitalize()].append(row)
    figure = Figure((8, 4.2 + 0.11 * len(lines)), layout="constrained")
    axes = figure.subplots()
    for number, (name, members) in enumerate(lines.items()):
        low, block, high = np.array(
            [[row["block_low_percent"], row[BLOCK], row["block_high_percent"]] for row in members], float
        ).T
        axes.errorbar(
            matplotlib.dates.date2num([date_of(row) for row in members]),
            block,
            np.clip([block - low, high - block], 0, None),
            color=SITE_COLOURS[number % len(SITE_COLOURS)],
            marker=_MARKERS[(number + number // len(SITE_COLOURS)) % len(_MARKERS)],
            capsize=3,
            label=_font(name)[0].replace("$", r"\$"),
        )
    first, last = axes.get_xlim()
    axes.set(xlim=(first - 60, last + 60), ylabel="Block by deconvolution (%), with its interval")
    axes.set_ylim(min(-10, axes.get_ylim()[0]), 102)
    locator = matplotlib.dates.AutoDateLocator(minticks=3)
    axes.xaxis.set(major_locator=locator, major_formatter=matplotlib.dates.ConciseDateFormatter(locator))
    _finish(axes)
    about = ", ".join(
        str(rows[-1][column]) for column in ("subject", "centre", "diagnosis") if rows[-1][column]
    )
    words, font = _font(f"Subject {about}")
    axes.set_title(words, **font)
    families = _font(" ".join(lines))[1]["family"]
    figure.legend(loc="outside lower center", ncols=2, frameon=False, prop={"family": families, "size": 9})
    return figure
