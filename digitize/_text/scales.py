"""Decides a panel's scales from its labels or its numbered axes. A scale is never guessed."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from nervetrace.analysis._origin import Doubt, Origin, Sourced
from nervetrace.digitize._model import Reading, Scale
from nervetrace.digitize._text.axes import read_axis
from nervetrace.digitize._text.layout import in_order
from nervetrace.digitize._text.quantities import Unit
from nervetrace.digitize._text.scale_labels import Label, is_round
from nervetrace.digitize._text.surroundings import Surroundings

_LONGEST_DIVISION_MS = 20
_SHORTEST_SWEEP_MS = 15
_PEAK_WIDTH_MS = (1.2, 12)  # of a CMAP at half its height, from the briskest to the most dispersed
_LARGEST_CMAP_MV = 40
_SENSORY_MV_PER_DIV = 0.05  # at or below this, a gain is set for microvolts
_BAR_LINES = 3  # the two labels of a scale stand within this many lines of each other, or of the frame


@dataclass
class _Finding:
    scale: Scale | None = None
    own: dict[int, Scale] = field(default_factory=dict)  # of single traces
    doubts: list[str] = field(default_factory=list)


def with_scales(reading: Reading, near: Surroundings, labels: list[Label], general: list[Label]) -> Reading:
    """`general` are labels elsewhere on the page, which count only where the panel has none."""
    panel, doubts = reading.panel, []
    scales: dict[Unit, Scale | None] = {"mV": panel.mv_scale, "ms": panel.ms_scale}
    rows = reading.rows
    for unit, before in scales.items():
        finding = _from_labels(near, _candidates(near, labels, unit), labels)
        if axis := read_axis(near, unit):
            finding = _with_axis(finding, axis.scale, axis.doubt, unit)
            if axis.zero_px and not (panel.time_zero_px and panel.time_zero_px.origin is Origin.SET):
                panel = replace(panel, time_zero_px=Sourced(axis.zero_px, Origin.READ))
        if not (finding.scale or finding.doubts) and panel.has_grid:
            finding = _from_page(near, [label for label in general if label.quantity.unit == unit])
        if not (before and before.origin is Origin.SET):
            scales[unit] = finding.scale or before
            doubts += finding.doubts
        rows = tuple(
            replace(row, trace=replace(row.trace, mv_scale=finding.own[index]))
            if index in finding.own and not (row.trace.mv_scale and row.trace.mv_scale.origin is Origin.SET)
            else row
            for index, row in enumerate(rows)
        )
    panel = replace(panel, mv_scale=scales["mV"], ms_scale=scales["ms"])
    found = [*(Doubt("scale", message) for message in doubts), *_implausible(replace(near, panel=panel))]
    return Reading(replace(panel, doubts=(*panel.doubts, *found)), rows, reading.nerve, reading.side)


def _candidates(near: Surroundings, labels: list[Label], unit: Unit) -> list[Label]:
    """Labels that say they are scales, and bare ones that are not written like the panel's annotations."""
    ours = [label for label in labels if label.quantity.unit == unit]
    annotated = {it.quantity.decimals for it in ours if not is_round(it.quantity)} - {0}
    usable = [it for it in ours if is_round(it.quantity) and it.quantity.role not in ("measurement", "delay")]
    if not near.panel.has_grid:
        return [label for label in usable if near.is_by_bar(label.quantity.text.rect)]
    if stated := [label for label in usable if label.quantity.role != "bare"]:
        return stated + [
            it for it in usable if it not in stated and unit == "mV" and not it.quantity.decimals
        ]
    usable = [it for it in usable if it.quantity.decimals not in annotated or it.quantity.value < 1]
    return [label for label in usable if _is_placed_as_scale(near, label, labels)] or usable


def _is_placed_as_scale(near: Surroundings, label: Label, labels: list[Label]) -> bool:
    """Annotations lie on the wave. A scale lies by the frame, or beside the other scale."""
    rect = label.quantity.text.rect
    reach = _BAR_LINES * rect.height
    partners = [
        it.quantity for it in labels if it.quantity.unit != label.quantity.unit and is_round(it.quantity)
    ]
    at_edge = near.frame.grown(-reach / 2, -reach / 2).gap(rect) > 0 or not near.frame.grown(
        -reach / 2, -reach / 2 - rect.width / 2
    ).holds(rect)
    return at_edge or any(partner.text.rect.gap(rect) < reach for partner in partners)


def _from_labels(near: Surroundings, candidates: list[Label], labels: list[Label]) -> _Finding:
    if not candidates:
        return _Finding()
    unit = candidates[0].quantity.unit
    scales = [_per_division(near, label) for label in candidates]
    quoted = " and ".join(dict.fromkeys(f'"{it.quantity.text.string.strip()}"' for it in candidates))
    if not all(scales):
        return _Finding(doubts=[f"{quoted} may be one division or the whole sweep. Set the ms/div."])
    known = [scale for scale in scales if scale]
    if len({scale.per_div for scale in known}) == 1:
        finding = _Finding(known[0])
        if not any(label.sure for label in candidates):
            finding.doubts.append(f"The label {quoted} is hard to read. Check the {unit}/div.")
        elif all(_may_be_annotation(near, label, labels) for label in candidates):
            finding.doubts.append(f"{quoted} may be a measurement and not the scale. Check the {unit}/div.")
        elif (
            unit == "mV"
            and len(candidates) < len(near.paths)
            and all(_trace_of(near, it) for it in candidates)
        ):
            finding.doubts += _unlabelled(near, candidates)
        return finding
    if unit == "mV" and (finding := _per_trace(near, candidates, known)):
        return finding
    hint = ", so the gain may change along the sweep" if unit == "mV" else ""
    return _Finding(doubts=[f"The panel is labelled both {quoted}{hint}. Check it, and set the {unit}/div."])


def _may_be_annotation(near: Surroundings, label: Label, labels: list[Label]) -> bool:
    return (
        label.quantity.role == "bare" and near.panel.has_grid and not _is_placed_as_scale(near, label, labels)
    )


def _unlabelled(near: Surroundings, candidates: list[Label]) -> list[str]:
    """One label level with a trace may be there by chance, unless like text stands by the other traces."""
    rect = candidates[0].quantity.text.rect
    alike = [
        text
        for text in near.texts
        if text.rect.left < rect.right
        and rect.left < text.rect.right
        and abs(text.rect.y - rect.y) > 2 * rect.height
        and any(mark in text.string for mark in ("V", "ms", "/D"))
        and min(map(abs, near.drops(text.rect))) < 2 * rect.height
    ]
    if len(candidates) == 1 and not alike:
        return []
    return ["Each trace has its own gain, and one could not be read. Check the mV/div of each."]


def _trace_of(near: Surroundings, label: Label) -> bool:
    """Whether a label stands by a trace, and not above or below them all."""
    rect = label.quantity.text.rect
    level = near.frame.top < rect.y < near.frame.bottom
    reach = max(2.5 * rect.height, 0.9 * near.division[0])
    return level and min(map(abs, near.drops(rect)), default=np.inf) < reach


def _per_trace(near: Surroundings, candidates: list[Label], scales: list[Scale]) -> _Finding | None:
    pairs = sorted(zip(candidates, scales, strict=True), key=lambda pair: pair[0].quantity.text.rect.y)
    level = [pair for pair in pairs if near.frame.top < pair[0].quantity.text.rect.y < near.frame.bottom]
    own = level if len(level) == len(near.paths) else [pair for pair in pairs if _trace_of(near, pair[0])]
    rects = [label.quantity.text.rect for label, _ in own]
    common = [pair[1] for pair in pairs if pair not in own]
    if not own or len({scale.per_div for scale in common}) > 1:
        return None
    if any(one.is_level_with(other) for one, other in pairwise(rects)):
        return None
    matched = in_order([[abs(drop) for drop in near.drops(rect)] for rect in rects], 1e9)
    if len(matched) < len(own):
        return None
    finding = _Finding(common[0] if common else own[0][1])
    base = finding.scale.per_div if finding.scale else None
    finding.own = {trace: own[index][1] for index, trace in matched.items() if own[index][1].per_div != base}
    if len(own) < len(near.paths) or not all(label.sure for label in candidates):
        finding.doubts.append("The traces have different gains. Check the mV/div of each.")
    return finding


def _per_division(near: Surroundings, label: Label) -> Scale | None:
    """Some makers print the whole sweep's length, bare, where others print one division's."""
    quantity, columns = label.quantity, near.panel.mapping.columns
    value = quantity.value
    if quantity.unit == "ms" and near.panel.has_grid:
        whole = quantity.role == "whole-sweep" and value >= _SHORTEST_SWEEP_MS / 2
        if quantity.role in ("bare", "sweep") and value >= _SHORTEST_SWEEP_MS:
            whole = value > _LONGEST_DIVISION_MS or _fits(near, value / columns)
            if value <= _LONGEST_DIVISION_MS and whole == _fits(near, value):
                return None
        value = round(value / columns, 9) if whole else value
    return Scale(value, Origin.READ, near.sheet.box(quantity.text.rect))


def _largest_peak(near: Surroundings) -> tuple[float, float] | None:
    """Height, and width at half height, in divisions."""
    peaks = []
    for path in near.paths:
        down, right = ((path - (near.frame.top, near.frame.left)) / near.division).T
        later = right > right[0] + 0.04 * np.ptp(right)  # past the stimulus artefact
        up = np.median(down) - down[later]
        if later.sum() > 2:
            peaks.append((float(up.max()), float(np.gradient(right[later])[up > up.max() / 2].sum())))
    return peak if peaks and (peak := max(peaks))[0] > 0.2 else None


def _fits(near: Surroundings, ms_per_div: float) -> bool:
    peak = _largest_peak(near)
    return peak is not None and _PEAK_WIDTH_MS[0] <= peak[1] * ms_per_div <= _PEAK_WIDTH_MS[1]


def _with_axis(finding: _Finding, scale: Scale, doubt: str | None, unit: Unit) -> _Finding:
    if finding.scale and not finding.doubts and abs(finding.scale.per_div / scale.per_div - 1) < 0.04:
        return finding
    doubts = [doubt] if doubt else []
    if finding.scale and not finding.doubts:
        doubts.append(
            f"The axis gives {scale.per_div:g} {unit}/div but a label gives {finding.scale.per_div:g}. Check it."
        )
    return _Finding(scale, doubts=doubts)


def _from_page(near: Surroundings, general: list[Label]) -> _Finding:
    stated = [
        it
        for it in general
        if is_round(it.quantity) and it.quantity.role in ("division", "whole-sweep", "sweep")
    ]
    finding = _from_labels(near, stated, stated)
    return _Finding() if finding.own else finding


def _implausible(near: Surroundings) -> list[Doubt]:
    """What the scales make of the largest response must be something that a muscle can do."""
    mv, ms, peak = near.panel.mv_scale, near.panel.ms_scale, _largest_peak(near)
    doubts = []
    if mv and mv.origin is Origin.READ and mv.per_div <= _SENSORY_MV_PER_DIV:
        message = (
            f"A gain of {1000 * mv.per_div:g} µV/div suggests a sensory study. Check that it is a motor one."
        )
        doubts.append(Doubt("kind", message))
    if mv and mv.origin is Origin.READ and peak and peak[0] * mv.per_div > _LARGEST_CMAP_MV:
        message = f"At {mv.per_div:g} mV/div the response is {peak[0] * mv.per_div:.0f} mV. Check the mV/div."
        doubts.append(Doubt("scale", message))
    if ms and ms.origin is Origin.READ and peak and not 0.7 < peak[1] * ms.per_div < 2 * _PEAK_WIDTH_MS[1]:
        message = (
            f"At {ms.per_div:g} ms/div the peak is {peak[1] * ms.per_div:.1f} ms wide. Check the ms/div."
        )
        doubts.append(Doubt("scale", message))
    return doubts
