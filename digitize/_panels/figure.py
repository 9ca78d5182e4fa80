"""Plots with no grid, whose divisions come from the ticks of their axes or from a scale bar."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from nervetrace.analysis import Doubt, Floats, Origin
from nervetrace.digitize._mapping import Mapping, as_box, flatten
from nervetrace.digitize._model import Page, Panel
from nervetrace.digitize._panels.bars import Bar, find_bars, measure_bar
from nervetrace.digitize._panels.ink import Bytes
from nervetrace.digitize._panels.lattice import find_comb, ridges
from nervetrace.digitize._panels.patch import Patch
from nervetrace.digitize._panels.sheet import Sheet, between
from nervetrace.digitize._panels.strokes import Stroke

_SHORTEST_LINE = 0.15  # of the traces' width: a shorter upright line is a marker or an artefact
_SLACK = 0.13  # of that width: a label or a stretch before the stimulus may reach so far past the line
_PLAINLY_WAVY, _MOST_LETTERS = 0.06, 40  # letters that touch its rules make a table look a little wavy
_USUAL_COLUMNS = 10
_WHOLE_DIV = 0.12  # a frame this close to a whole number of bars agrees with the bar
_SKEW_DEG = 1.5  # arms further from square with the stimulus line mean a slanted photo
_SLANTED = Doubt(
    "slanted", "rotation", "The picture is slanted and has no grid to correct it by. Check the scales."
)


@dataclass(frozen=True)
class _Rule:
    """An upright line: its column, and its first and last row."""

    at: float
    first: int
    last: int

    @property
    def length(self) -> int:
        return self.last - self.first


def find_figure(page: Page, sheet: Sheet, stroke: Stroke, strokes: list[Stroke]) -> Panel | None:
    """The plot that a curved stroke belongs to, if it has a stimulus line, axes or a scale bar."""
    line, far_line = _rule_at(sheet, stroke, stroke.left, -1), _rule_at(sheet, stroke, stroke.right, 1)
    if far_line and not line:  # upside down
        rows, columns = np.subtract(sheet.ink.shape, 1)
        stroke, *strokes = (
            Stroke(
                rows - each.bottom, rows - each.top, columns - each.right, columns - each.left, each.waviness
            )
            for each in (stroke, *strokes)
        )
        sheet = sheet.turned().turned()
        line, far_line = _rule_at(sheet, stroke, stroke.left, -1), None
    top, bottom, left, right = _extent(sheet, stroke, strokes, line)
    if stroke.waviness < _PLAINLY_WAVY and _letters(sheet, top, bottom, left, right) > _MOST_LETTERS:
        return None
    floor = _floor(sheet, line, right) if line else None
    if line and floor:
        bottom = floor.at
        right = far_line.at if far_line else min(right, floor.last)
        if far_line and abs(far_line.length / line.length - 1) < 0.1:  # a frame, whose title may touch it
            top = max(line.first, far_line.first)
    corners = sheet.to_page([(top, left), (top, right), (bottom, right), (bottom, left)])
    factor = max(1, round(float(np.hypot(*(corners[1] - corners[0])) / (right - left))))
    if line:
        corners = _on_rules(page, sheet, corners, line, floor, factor)
    up, along = corners[0] - corners[3], corners[2] - corners[3]
    is_slanted = abs(up @ along) > np.radians(_SKEW_DEG / 2) * np.hypot(*up) * np.hypot(*along)
    if (
        floor and not far_line
    ):  # two axes show no perspective, and what the traces suggest is only their drift
        corners[1] = corners[0] + along
    frame = Mapping(as_box(corners), 1, 1)

    if floor and (panel := _by_ticks(page, frame, factor)):
        return replace(panel, doubts=(_SLANTED,)) if is_slanted and not far_line else panel
    panel = _by_bar(page, sheet, frame, right - left, factor)
    if panel is None:
        return _undivided(page, frame) if line else None
    doubts = list(panel.doubts)
    if not line:
        doubts.append(
            Doubt(
                "no-stimulus-line",
                "time_zero",
                "No stimulus line was found. Check that the traces start at the stimulus.",
            )
        )
    elif floor and abs(panel.mapping.columns - round(panel.mapping.columns)) > _WHOLE_DIV:
        doubts.append(
            Doubt(
                "bar-as-division",
                "division",
                "No grid was found in the frame. Check that the scale bar is one division.",
            )
        )
    return replace(panel, doubts=tuple(doubts))


def _letters(sheet: Sheet, top: float, bottom: float, left: float, right: float) -> int:
    column, row = sheet.blots[1][sheet.letters, :2].T
    return int(np.sum((row > top) & (row < bottom) & (column > left) & (column < right)))


def _longest_rule(mask: Bytes, rows: tuple[float, float], columns: slice, gap: int) -> _Rule | None:
    """The longest upright line, perhaps dashed, that passes between `rows`."""
    if not mask[:, columns].size:
        return None
    wide = cv2.dilate(np.ascontiguousarray(mask[:, columns]), np.ones((1, 3), np.uint8))
    solid = cv2.morphologyEx(wide, cv2.MORPH_CLOSE, np.ones((gap | 1, 1), np.uint8))
    column, row = np.nonzero(np.diff(solid.T, axis=1, prepend=0, append=0))
    column, first, last = column[::2], row[::2], row[1::2] - 1
    lengths = np.where((first <= rows[1]) & (last >= rows[0]), last - first, 0)
    if not lengths.any():
        return None
    best = lengths.argmax()
    same = (lengths >= 0.9 * lengths[best]) & (np.abs(column - column[best]) < 8)
    return _Rule(columns.start + float(column[same].mean()), int(first[best]), int(last[best]))


def _rule_at(sheet: Sheet, stroke: Stroke, end: int, outward: int) -> _Rule | None:
    """The stimulus line or axis at one end of a stroke. An axis may stand a little apart."""
    near = between(*sorted((end + outward * 0.09 * stroke.width, end - outward * _SLACK * stroke.width)))
    rule = _longest_rule(sheet.mask, (stroke.top, stroke.bottom), near, 3)
    dashed = _longest_rule(sheet.mask, (stroke.top, stroke.bottom), near, max(5, stroke.width // 60))
    if rule and dashed and dashed.length > 1.5 * rule.length:
        rule = dashed
    if rule is None:
        return None
    flank = outward * (end - rule.at) > 8 and stroke.top < rule.first and rule.last < stroke.bottom
    return None if flank or rule.length < _SHORTEST_LINE * stroke.width else rule


def _extent(sheet: Sheet, stroke: Stroke, strokes: list[Stroke], line: _Rule | None) -> tuple[float, ...]:
    """The top, bottom, left and right of all that starts where the stroke does."""
    left, slack = line.at if line else stroke.left, _SLACK * stroke.width
    top, bottom, right = stroke.top, stroke.bottom, stroke.right
    for other in sorted(strokes, key=lambda other: abs(other.centre[0] - stroke.centre[0])):
        if line:
            belongs = other.top <= line.last and other.bottom >= line.first
        else:
            belongs = other.top < bottom + 3 * slack and other.bottom > top - 3 * slack
        if belongs and -slack < other.left - left < slack:
            top, bottom, right = min(top, other.top), max(bottom, other.bottom), max(right, other.right)
    labels, boxes = sheet.blots
    if line:  # a flank as steep as a rule cuts a stroke in two, but not a blot
        held = labels[line.first : line.last + 1, round(line.at)]
        own = boxes[np.bincount(held[held > 0], minlength=1).argmax()]
        if held.any() and own[0] + own[2] < left + 8 * stroke.width:
            top, bottom = min(top, own[1]), max(bottom, own[1] + own[3] - 1)
            right = max(right, own[0] + own[2] - 1)
    margin = 0.015 * (right - left)  # keeps a peak from looking clipped
    if line:
        highest = line.first if top > line.first - 3 else top - margin
        return highest, line.last if bottom < line.last + 3 else bottom + margin, left, right
    return top - margin, bottom + margin, left, right


def _floor(sheet: Sheet, line: _Rule, right: float) -> _Rule | None:
    """The time axis, or the bottom of a frame: a level line at the foot of the upright one."""
    width = right - line.at
    near = between(line.last - 0.07 * width, line.last + 0.06 * width)
    rule = _longest_rule(sheet.mask.T, (line.at, right), near, 3)
    return rule if rule and rule.length > 0.85 * width else None


def _on_rules(
    page: Page, sheet: Sheet, corners: Floats, line: _Rule, floor: _Rule | None, factor: int
) -> Floats:
    """Move rough corners onto the printed lines. Time runs square to a lone line, as traces may drift."""

    def centred(ends: list[tuple[float, float]]) -> Floats:
        ends_px = sheet.to_page(ends)
        return Patch.around(page, ends_px, 30 * factor, factor).centre_line(ends_px)

    def onto(ends: Floats, points: Floats) -> Floats:
        way = (ends[1] - ends[0]) / np.hypot(*(ends[1] - ends[0]))
        return ends[0] + np.outer((points - ends[0]) @ way, way)

    left = onto(centred([(line.first, line.at), (line.last, line.at)]), corners[[0, 3]])
    if floor:
        bottom = onto(
            centred([(floor.at, floor.first), (floor.at, floor.last)]), np.array([left[1], corners[2]])
        )
        lift = bottom[0] - left[1]
        return np.array([left[0] + lift, corners[1] + bottom[1] - corners[2], bottom[1], bottom[0]])
    down = (left[1] - left[0]) / np.hypot(*(left[1] - left[0]))
    way = np.array([-down[1], down[0]])
    across = way * np.mean((corners[[1, 2]] - left) @ way)
    return np.array([left[0], left[0] + across, left[1] + across, left[1]])


def _by_ticks(page: Page, frame: Mapping, factor: int) -> Panel | None:
    size = np.array(frame.px_per_div) / factor
    patch = Patch.around(page, np.array(frame.corners_px), 30 * factor, factor)
    shifted = replace(frame, corners_px=as_box((frame.corners_px - patch.origin_px) / factor))
    flat = flatten(patch.ink, shifted, margin_div=(12 / size[0], 12 / size[1]))
    top, left = map(round, flat.origin)
    counts, offsets = [], []
    for ink, at, start, length in (
        (flat.pixels, left, top, size[0]),
        (flat.pixels.T, top + round(size[0]), left, size[1]),
    ):
        combs = [
            find_comb(ridges(strip.mean(axis=1), 9), (start, start + length), (8, length / 1.9), fewest=3)
            for strip in (ink[:, at - 5 : at - 1], ink[:, at + 2 : at + 6])
        ]
        comb = max(combs, key=lambda comb: comb.score if comb else 0)
        if comb is None or np.ptp(comb.places) < 0.5 * length or comb.height < 0.08 * ink[:, at].max():
            return None
        pitch, first = np.polyfit(np.arange(len(comb.places)), comb.places, 1)
        offset = (first - start + 1) % pitch - 1
        counts.append(float(length / pitch))
        offsets.append(max(float(offset / pitch), 0.0))
    mapping = replace(frame, rows=counts[0], columns=counts[1])
    return Panel(page.number, mapping, has_grid=False, grid_offset_div=(offsets[0], offsets[1]))


def _by_bar(page: Page, sheet: Sheet, frame: Mapping, width: float, factor: int) -> Panel | None:
    bars = find_bars(sheet, width)
    if not bars:
        return None
    height_px, width_px = frame.px_per_div
    places = np.array([frame.to_div(bar.ends_px.mean(axis=0)) for bar in bars])
    distances = np.hypot(*((places - places.clip(0, 1)) * frame.px_per_div).T)
    bar = bars[int(distances.argmin())]
    patch = Patch.around(page, bar.ends_px, 20 * factor, max(factor // 2, 1))
    bar = Bar(patch.centre_line(bar.upright_px), patch.centre_line(bar.level_px), bar.joined)
    upright_px, level_px = measure_bar(patch, bar, width_px - 0.5 * factor)
    mapping = replace(frame, rows=height_px / upright_px, columns=width_px / level_px)
    ends = mapping.to_div(bar.ends_px)
    (top, left), (bottom, right) = ends.min(axis=0), ends.max(axis=0)
    box = as_box(mapping.to_px([(top, left), (top, right), (bottom, right), (bottom, left)]))

    doubts = []
    if np.sum(distances < 1.5 * distances.min() + 0.05 * width_px) > 1:
        doubts.append(
            Doubt(
                "several-bars",
                "division",
                "More than one scale bar is near. Check that the right one was taken.",
            )
        )
    if abs(ends[3, 0] - ends[2, 0]) * upright_px / level_px > np.radians(_SKEW_DEG) + 0.5 / level_px:
        doubts.append(_SLANTED)
    return Panel(page.number, mapping, has_grid=False, bar_px=box, doubts=tuple(doubts))


def _undivided(page: Page, frame: Mapping) -> Panel:
    height_px, width_px = frame.px_per_div
    mapping = replace(frame, rows=_USUAL_COLUMNS * height_px / width_px, columns=_USUAL_COLUMNS)
    doubt = Doubt(
        "no-grid",
        "division",
        "No grid, ticks or scale bar were found. Set the size of a division in the viewer.",
    )
    return Panel(page.number, mapping, Origin.ASSUMED, has_grid=False, doubts=(doubt,))
