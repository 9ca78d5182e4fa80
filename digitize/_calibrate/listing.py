"""Lists the scales that each trace of a page may have, and measures divisions that no grid marks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nervetrace.analysis import Doubt, Origin, Sourced
from nervetrace.digitize._calibrate import statements as stated
from nervetrace.digitize._calibrate.axes import Axis, read_axis
from nervetrace.digitize._calibrate.bars import Arm, find_arms, overshoot
from nervetrace.digitize._calibrate.delay import with_stated_zero
from nervetrace.digitize._calibrate.scale_labels import Label, find_labels
from nervetrace.digitize._calibrate.sharing import magnified, share, side_by_side
from nervetrace.digitize._calibrate.statements import Option, Statement
from nervetrace.digitize._ink import Ink
from nervetrace.digitize._mapping import Point
from nervetrace.digitize._model import Panel, Reading, Scale, Trace
from nervetrace.digitize._text.quantities import Unit
from nervetrace.digitize._text.surroundings import Surroundings

UNITS: tuple[Unit, Unit] = ("mV", "ms")  # in the order of (rows, columns)
Options = dict[tuple[int, Point, Unit], tuple[Option, ...]]

_MOST_ELSEWHERE = 60  # runs of text: bounds the time that a page of prose takes
_SHORTEST_DIV = 0.4  # on a grid, a shorter stroke is no scale bar
_EXACT = 0.07  # share by which a bar that is drawn with care misses its length


def key(panel: Panel, trace: Trace, unit: Unit) -> tuple[int, Point, Unit]:
    """What names a trace while other steps label it."""
    return panel.page, trace.baseline_px.value, unit


def list_scales(
    ink: Ink, readings: Sequence[Reading], around: Sequence[Surroundings]
) -> tuple[list[Reading], Options]:
    """Also gives the readings with what the text says of their divisions, time zero and split gain."""
    text = around[0].text
    sides = [it.frame.corners[ends] for it in around if all(it.panel.measured) for ends in ([0, 1], [3, 2])]
    arms = find_arms(text, ink, [*sides, *(path for near in around for path in near.paths)])
    labels = find_labels(text, list(dict.fromkeys(it for near in around for it in near.texts)))
    listed, options = [], {}
    for reading, near in zip(readings, around, strict=True):
        own = [it for it in labels if any(each.rect.gap(it.rect) == 0 for each in near.texts)]
        bars = _arms_of(near, around, arms)
        near, found = _statements(near, own, bars)
        has_own = any(found)
        for way in (0, 1):
            if not found[way] and near.panel.measured[way]:
                found[way] = _from_heading(near, around, UNITS[way], has_other=has_own)
        panel, found[0] = _with_split_gain(near, found[0])
        if not (panel.time_zero_px and panel.time_zero_px.origin in (Origin.READ, Origin.SET)):
            panel = with_stated_zero(replace(near, panel=panel), found[1][0].value if found[1] else None)
        traces = [row.trace for row in reading.rows if row.trace]
        for unit, shared in zip(
            UNITS, (magnified(near, share(near, found[0])), share(near, found[1])), strict=True
        ):
            for trace, its in zip(traces, shared, strict=True):
                options[key(panel, trace, unit)] = tuple(option for each in its for option in each.options)
        ratio = panel.mapping.rows / reading.panel.mapping.rows if reading.panel else 1
        rows = [
            replace(
                row, trace=row.trace and replace(row.trace, uncertainty_div=ratio * row.trace.uncertainty_div)
            )
            for row in reading.rows
        ]
        listed.append(replace(reading, panel=panel, rows=tuple(rows)))
    return listed, options


def _arms_of(near: Surroundings, around: Sequence[Surroundings], arms: list[Arm]) -> list[Arm]:
    """Those that are nearer to this panel than to any other. One with no marks or bar borrows the nearest."""

    def distance(arm: Arm, each: Surroundings) -> float:
        return each.frame.gap(arm.rect) + 2 * max(each.frame.left - arm.rect.x, 0)

    def owner(arm: Arm) -> Surroundings:
        return min(around, key=lambda each: distance(arm, each))

    found = []
    for is_level in (False, True):
        alike = [arm for arm in arms if arm.is_level == is_level]
        own = [arm for arm in alike if owner(arm) is near]
        if near.panel.measured[is_level]:
            own = [arm for arm in own if arm.length(0) > _SHORTEST_DIV * near.division[is_level]]
            found += [arm for arm in own if near.frame.gap(arm.rect) < 0.3 * near.frame.width]
        elif own or not (any(near.panel.measured) or any(owner(arm) is near for arm in arms)):
            found += own or sorted(alike, key=lambda arm: distance(arm, near))[:1]
    return sorted(found, key=lambda arm: arm.rect.y)


def _statements(
    near: Surroundings, labels: list[Label], arms: list[Arm]
) -> tuple[Surroundings, list[list[Statement]]]:
    """For each unit. Numbered axes need nothing more, and beside a bar, bare labels are measurements."""
    near, axes = _by_numbers(near, [read_axis(near, unit) for unit in UNITS])
    extra = overshoot(arms, near.frame.width)
    marked = [near.panel.measured[way] or bool(axes[way]) for way in (0, 1)]
    near = replace(near, panel=_divided(near, marked, arms, extra))
    found = []
    for way, (unit, axis) in enumerate(zip(UNITS, axes, strict=True)):
        own = [arm for arm in arms if arm.is_level == way and not axis]
        second = None if way else read_axis(near, unit, on_right=True)
        its = [stated.from_axis(near, each) for each in (axis, second) if each]
        its += [
            stated.from_arm(near, it, it.length(extra) / near.division[way], not marked[way]) for it in own
        ]
        apart = [it for it in labels if not any(arm.label.rect.holds(it.rect) for arm in own)]
        found.append(its + stated.from_labels(near, apart, unit, bare=not its and marked[way]))
    panel = near.panel
    if time_axis := axes[1]:
        zero = time_axis.zero_px and Sourced(time_axis.zero_px, Origin.READ)
        settled = ("time_zero", "division") if axes[0] else ("time_zero",)
        panel = replace(
            panel, time_zero_px=zero, doubts=tuple(it for it in panel.doubts if it.about not in settled)
        )
    return replace(near, panel=panel), found


def _by_numbers(near: Surroundings, axes: list[Axis | None]) -> tuple[Surroundings, list[Axis | None]]:
    """Where not every tick was found, a division is the step from one number of the axis to the next."""
    counts, stepped = [near.panel.mapping.rows, near.panel.mapping.columns], list(axes)
    for way, axis in enumerate(axes):
        is_short = axis and not near.panel.has_grid and axis.step < 0.75 * axis.scale.per_div
        if axis and (is_short or not near.panel.measured[way]):
            counts[way] *= axis.scale.per_div / axis.step
            stepped[way] = replace(axis, scale=replace(axis.scale, per_div=axis.step))
    mapping = replace(near.panel.mapping, rows=counts[0], columns=counts[1])
    return replace(near, panel=replace(near.panel, mapping=mapping)), stepped


def _divided(near: Surroundings, marked: list[bool], arms: list[Arm], extra: float) -> Panel:
    """The panel with the first bar as its division where nothing else marks one, or the grid lost lines."""
    panel = near.panel
    first = [next((arm for arm in arms if arm.is_level == way), None) for way in (0, 1)]
    ratios = np.array(
        [arm.length(extra) / size if arm else np.nan for arm, size in zip(first, near.division, strict=True)]
    )
    counts = [panel.mapping.rows, panel.mapping.columns]
    for way, arm in enumerate(first):
        if arm and not marked[way]:
            counts[way] /= float(ratios[way])
            panel = replace(panel, has_grid=False, grid_offset_div=(0.0, 0.0), bar_px=near.text.box(arm.rect))
        elif arm and panel.has_grid and abs(2 * ratios[way] - 1) < _EXACT > abs(ratios[1 - way] - 1):
            counts[way] *= 2
            message = (
                "The scale bar is half a cell of the grid, so lines seem to be lost. Check the division."
            )
            others = [doubt for doubt in panel.doubts if doubt.about != "division"]
            panel = replace(
                panel, doubts=(*others, Doubt("lost-lines", "division", message, near.text.box(arm.rect)))
            )
    measured = marked[0] or bool(first[0]), marked[1] or bool(first[1])
    return replace(
        panel, mapping=replace(panel.mapping, rows=counts[0], columns=counts[1]), measured=measured
    )


def _from_heading(
    near: Surroundings, around: Sequence[Surroundings], unit: Unit, has_other: bool
) -> list[Statement]:
    """Text that is near no panel may state the scales of them all, but seldom only one of the two."""
    text, owned = near.text, {it.rect for each in around for it in each.texts}
    spots = sorted((spot for spot in text.spots if spot not in owned), key=near.frame.gap)
    texts = [
        it
        for it in text.read(spots[:_MOST_ELSEWHERE])
        if "/" in it.string or ":" in it.string or " " in it.string
    ]
    found = stated.from_labels(near, find_labels(text, texts), unit, bare=False)
    if len({it.value for it in found}) != 1:
        return []
    return [it.doubted("That stands far from the panel.") if has_other else it for it in found]


def _with_split_gain(near: Surroundings, gains: list[Statement]) -> tuple[Panel, list[Statement]]:
    """A line across the sweep splits the gain only if two are given. Also gives those of the left side."""
    panel, both = near.panel, side_by_side(gains)
    if panel.split and len(both) == 2:
        late = Scale(both[1].value, Origin.READ, both[1].options[0].box_px)
        return replace(panel, split=replace(panel.split, mv_scale=late)), both[:1]
    return panel, gains
