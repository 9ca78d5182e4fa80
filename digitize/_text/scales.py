"""Decides a panel's scales from its labels or its numbered axes. A scale is never guessed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from nervetrace.analysis import About, Doubt, Origin, Sourced
from nervetrace.digitize._model import Reading, Row, Scale
from nervetrace.digitize._text.axes import Axis, read_axis
from nervetrace.digitize._text.bars import long_bar_div
from nervetrace.digitize._text.layout import Rect, in_order
from nervetrace.digitize._text.plausibility import has_usual_width, implausible
from nervetrace.digitize._text.quantities import Unit
from nervetrace.digitize._text.scale_labels import Label, is_round
from nervetrace.digitize._text.surroundings import Surroundings

_UNITS: tuple[Unit, Unit] = ("mV", "ms")
_LONGEST_DIVISION_MS = 20
_SHORTEST_SWEEP_MS = 15
_PARTNER_LINES = 3  # the two labels of a scale stand within this many lines of each other
_EDGE_LINES = 1.5  # and a single one this close to the frame
_WHOLE_DIV = 0.15  # a bar this close to a whole count of divisions spans them
_SAME_SCALE = 0.02


@dataclass(frozen=True)
class _Finding:
    scale: Scale | None = None
    doubts: tuple[Doubt, ...] = ()
    own: dict[int, Scale] = field(default_factory=dict)  # the gains of single traces

    def doubted(self, message: str) -> "_Finding":
        about: About = "mv_scale" if "mV/div" in message else "ms_scale"
        return replace(self, doubts=(*self.doubts, Doubt("unsure-scale", about, message)))


def with_scales(
    reading: Reading, near: Surroundings, labels: list[Label], elsewhere: Callable[[], list[Label]]
) -> Reading:
    """`elsewhere` gives the labels that are near no panel, which count only where this one has none."""
    panel = reading.panel
    axes = [read_axis(near, unit) for unit in _UNITS]
    local = [
        _with_axis(_from_labels(near, _candidates(near, labels, unit), labels), axis, unit)
        for unit, axis in zip(_UNITS, axes, strict=True)
    ]
    has_own = local != [_Finding(), _Finding()]
    mv, ms = (
        _kept(before, finding if finding != _Finding() else _from_page(near, elsewhere(), unit, has_own))
        for unit, before, finding in zip(_UNITS, (panel.mv_scale, panel.ms_scale), local, strict=True)
    )
    if axes[1] and axes[1].zero_px and not _is_set(panel.time_zero_px):
        panel = replace(panel, time_zero_px=Sourced(axes[1].zero_px, Origin.READ))
    doubts = (*panel.doubts, *mv.doubts, *ms.doubts, *implausible(near, mv.scale, ms.scale))
    rows = tuple(_with_gain(row, mv.own.get(index)) for index, row in enumerate(reading.rows))
    return replace(
        reading, panel=replace(panel, mv_scale=mv.scale, ms_scale=ms.scale, doubts=doubts), rows=rows
    )


def _is_set(value: Scale | Sourced | None) -> bool:
    return value is not None and value.origin is Origin.SET


def _kept(before: Scale | None, finding: _Finding) -> _Finding:
    if not _is_set(before):
        return finding
    return _Finding(
        before, tuple(doubt for doubt in finding.doubts if doubt.code != "unsure-scale"), finding.own
    )


def _with_gain(row: Row, gain: Scale | None) -> Row:
    return (
        replace(row, trace=replace(row.trace, mv_scale=gain))
        if gain and not _is_set(row.trace.mv_scale)
        else row
    )


def _candidates(near: Surroundings, labels: list[Label], unit: Unit) -> list[Label]:
    """Labels that say they are scales, and bare ones that are not written like the panel's annotations."""
    ours = [label for label in labels if label.quantity.unit == unit]
    usable = [it for it in ours if is_round(it.quantity) and it.quantity.role not in ("measurement", "delay")]
    if near.panel.bar_px and not near.panel.has_grid:
        return [label for label in usable if near.is_by_bar(label.rect)]
    annotated = {it.quantity.decimals for it in ours if not is_round(it.quantity)} - {0}
    stated = [label for label in usable if label.quantity.role != "bare"]
    bare = [it for it in usable if it not in stated and near.panel.has_grid]
    bare = [it for it in bare if it.quantity.decimals not in annotated or _has_partner(it, labels)]
    placed = [label for label in bare if _is_placed_as_scale(near, label, labels)]
    if stated:  # a bare gain beside a stated one may still be one trace's own
        return stated + [label for label in placed if unit == "mV" and not label.quantity.decimals]
    return placed or bare


def _has_partner(label: Label, labels: list[Label]) -> bool:
    others = [it for it in labels if it.quantity.unit != label.quantity.unit and is_round(it.quantity)]
    return any(other.rect.gap(label.rect) < _PARTNER_LINES * label.rect.height for other in others)


def _is_placed_as_scale(near: Surroundings, label: Label, labels: list[Label]) -> bool:
    """Annotations lie on the wave. A scale lies by the frame, or beside the other scale."""
    inset = _EDGE_LINES * label.rect.height
    middle = near.frame.grown(-inset, -inset - label.rect.width / 2)
    return not middle.holds(label.rect) or _has_partner(label, labels)


def _from_labels(near: Surroundings, candidates: list[Label], labels: list[Label]) -> _Finding:
    if not candidates:
        return _Finding()
    first = candidates[0].quantity
    check = f"Check the {first.unit}/div."
    quoted = " and ".join(dict.fromkeys(f'"{it.quantity.text.string.strip()}"' for it in candidates))
    scales = {label: scale for label in candidates if (scale := _per_division(near, label))}
    if not scales:
        return _Finding().doubted(f"{quoted} may be one division or the whole sweep. Set the ms/div.")
    if len({scale.per_div for scale in scales.values()}) > 1:
        return _conflict(near, scales, quoted)
    finding = _Finding(next(iter(scales.values())))
    if not any(label.sure for label in candidates):
        return finding.doubted(f"The label {quoted} is hard to read. {check}")
    if first.unit == "mV" and first.role == "whole-sweep":
        return finding.doubted(f"{quoted} was taken for the whole height of the grid. {check}")
    columns = near.panel.mapping.columns
    if finding.scale and finding.scale.per_div != first.value and abs(columns - round(columns)) > _WHOLE_DIV:
        return finding.doubted(f"{quoted} was taken for the whole sweep, of {columns:.1f} divisions. {check}")
    if near.panel.has_grid and all(label.quantity.role == "bare" for label in candidates):
        if length := long_bar_div(near, first):
            shared = Scale(first.value / round(length), Origin.READ, near.text.box(first.text.rect))
            finding = _Finding(shared if abs(length - round(length)) < _WHOLE_DIV else None)
            return finding.doubted(f"The bar marked {quoted} spans {length:.1f} divisions. {check}")
        if not any(_is_placed_as_scale(near, label, labels) for label in candidates):
            return finding.doubted(f"{quoted} may be a measurement and not the scale. {check}")
    if first.unit == "mV" and _lacks_a_gain(near, candidates):
        return finding.doubted("Each trace has a gain, but one could not be read. Check the mV/div of each.")
    return finding


def _conflict(near: Surroundings, scales: dict[Label, Scale], quoted: str) -> _Finding:
    message = f"The panel is labelled both {quoted}"
    if next(iter(scales)).quantity.unit == "ms":
        return _Finding().doubted(f"{message}. Set the ms/div.")
    pairs = combinations(scales, 2)
    if any(a.rect.is_level_with(b.rect) and a.quantity.value != b.quantity.value for a, b in pairs):
        return _Finding(
            None,
            (
                Doubt(
                    "two-gains", "mv_scale", f"{message}, so the gain may change along the sweep. Check it."
                ),
            ),
        )
    return _per_trace(near, scales) or _Finding().doubted(f"{message}. Set the mV/div.")


def _is_by_a_trace(near: Surroundings, rect: Rect) -> bool:
    reach = max(2.5 * rect.height, 0.9 * near.division[0])
    return near.is_beside(rect) and min(map(abs, near.drops(rect)), default=np.inf) < reach


def _lacks_a_gain(near: Surroundings, candidates: list[Label]) -> bool:
    """One label may stand by a trace by chance, but not if like text stands by another."""
    if len(candidates) >= len(near.paths) or not all(_is_by_a_trace(near, it.rect) for it in candidates):
        return False
    rect = candidates[0].rect
    column = [it for it in near.texts if it.rect.left < rect.right and rect.left < it.rect.right]
    alike = [it for it in column if abs(it.rect.y - rect.y) > 2 * rect.height and "V" in it.string]
    return len(candidates) > 1 or any(_is_by_a_trace(near, text.rect) for text in alike)


def _per_trace(near: Surroundings, scales: dict[Label, Scale]) -> _Finding | None:
    """Gains are beyond doubt only if every trace has one, each in the same place beside it."""
    beside = sorted((label for label in scales if near.is_beside(label.rect)), key=lambda it: it.rect.y)
    own = beside if len(beside) == len(near.paths) else [it for it in beside if _is_by_a_trace(near, it.rect)]
    common = [scale for label, scale in scales.items() if label not in own]
    drops = [near.drops(label.rect) for label in own]
    matched = in_order(np.abs(drops).tolist(), unmatched=np.inf)
    if not own or len(matched) < len(own) or len({scale.per_div for scale in common}) > 1:
        return None
    base = common[0] if common else scales[own[0]]
    gains = {trace: scales[own[index]] for index, trace in matched.items()}
    finding = _Finding(base, (), {trace: it for trace, it in gains.items() if it.per_div != base.per_div})
    spread = np.ptp([(drops[index][trace], own[index].rect.x) for index, trace in matched.items()], axis=0)
    is_column = all(spread < (2 * own[0].rect.height, max(label.rect.width for label in own)))
    if len(own) == len(near.paths) and is_column and not common and all(label.sure for label in own):
        return finding
    return finding.doubted("The traces seem to have different gains. Check the mV/div of each.")


def _per_division(near: Surroundings, label: Label) -> Scale | None:
    """Some makers print the whole sweep's length, bare, where others print one division's."""
    quantity, columns = label.quantity, near.panel.mapping.columns
    value = quantity.value
    if quantity.unit == "ms" and not near.is_by_bar(label.rect):
        whole = quantity.role == "whole-sweep"
        if quantity.role in ("bare", "sweep") and value >= _SHORTEST_SWEEP_MS:
            whole = value > _LONGEST_DIVISION_MS or has_usual_width(near, value / columns)
            if value <= _LONGEST_DIVISION_MS and whole == has_usual_width(near, value):
                return None
        value = float(f"{value / columns:.6g}") if whole else value
    elif quantity.role == "whole-sweep":
        value = float(f"{value / near.panel.mapping.rows:.6g}") if quantity.unit == "mV" else value
    return Scale(value, Origin.READ, near.text.box(label.rect))


def _with_axis(finding: _Finding, axis: Axis | None, unit: Unit) -> _Finding:
    if axis is None:
        return finding
    numbered = _Finding(axis.scale).doubted(axis.doubt) if axis.doubt else _Finding(axis.scale)
    if finding.scale is None or finding.doubts:
        return numbered
    if abs(finding.scale.per_div / axis.scale.per_div - 1) < _SAME_SCALE:
        return finding
    both = f"The axis gives {axis.scale.per_div:.3g} {unit}/div, and a label {finding.scale.per_div:.3g}."
    return numbered.doubted(f"{both} Check the {unit}/div.")


def _from_page(near: Surroundings, labels: list[Label], unit: Unit, has_own: bool) -> _Finding:
    """A heading may state the scales of every panel, but seldom only one of the two."""
    stated = [it for it in _candidates(near, labels, unit) if it.quantity.role != "bare"]
    if len({label.quantity.value for label in stated}) != 1:
        return _Finding()
    finding = _from_labels(near, stated, stated)
    return finding.doubted(f"The {unit}/div was read far from the panel. Check it.") if has_own else finding
