"""Scales from the numbers along a panel's edges."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from nervetrace.analysis import Floats, Origin
from nervetrace.digitize._mapping import Point
from nervetrace.digitize._model import Scale
from nervetrace.digitize._text.layout import Rect, Text
from nervetrace.digitize._text.quantities import Unit, quantities, unit_named
from nervetrace.digitize._text.surroundings import Surroundings

_NUMBER = re.compile(r"(?<![\w.,])([-−–]?)(\d+(?:[.,]\d+)?)(?: ?(?:ms|mV|[μu]V))?(?![\w.,])")
_FEWEST_NUMBERS = 3
_REACH_LINES = 2.5  # from the frame to its numbers
_OFF_LINE = 0.4  # line heights that a number may lie from its place
_SNAP = 0.025  # a step this close to a whole count of divisions is that count


@dataclass(frozen=True)
class Axis:
    scale: Scale
    zero_px: Point | None  # of time, where it is not the frame's left edge
    doubt: str | None
    step: float  # from one number to the next


@dataclass(frozen=True)
class _Tick:
    value: float
    text: Text


def read_axis(near: Surroundings, unit: Unit, *, on_right: bool = False) -> Axis | None:
    way = int(unit == "ms")  # which of (down, right) the axis runs along
    ticks = [
        tick
        for text in near.texts
        for tick in _ticks(text)
        if _is_along(near.frame, tick.text.rect, way, on_right)
    ]
    if not _FEWEST_NUMBERS <= len(ticks) <= 40:
        return None
    line_div = float(np.median([tick.text.rect.height for tick in ticks])) / near.division[way]
    places = np.array([near.to_div(_inked(near, tick.text.rect))[way] for tick in ticks])
    values, agreeing = _straight_run(places, np.array([tick.value for tick in ticks]), _OFF_LINE * line_div)
    if agreeing.sum() < max(_FEWEST_NUMBERS, 0.6 * len(ticks)):
        return None
    if (factor := _unit_factor(near, unit, [tick.text for tick in ticks])) is None:
        return None
    places, values = places[agreeing], values[agreeing]
    per_div, on_grid = _slope(places, values, near.panel.measured[way])
    if way and per_div < 0:
        return None
    zero = float(np.median((_on_lines(near, places, line_div) if on_grid else places) - values / per_div))
    zero_px = None
    if way and abs(zero) > (0.01 if on_grid else 0.15 * line_div):
        row, column = near.panel.mapping.to_px([0, zero]).tolist()
        zero_px = row, column
    box = near.text.box(Rect.around([tick.text.rect.corners for tick in ticks]))
    sure = on_grid or agreeing.sum() > _FEWEST_NUMBERS
    doubt = None if sure else f"The {unit}/div comes from only three numbers on the axis. Check it."
    scale = Scale(float(f"{abs(per_div) * factor:.6g}"), Origin.READ, box)
    return Axis(scale, zero_px, doubt, float(f"{_step(values) * factor:.6g}"))


def _ticks(text: Text) -> list[_Tick]:
    if any(map(str.isalpha, _NUMBER.sub("", text.string))):
        return []
    return [
        _Tick(float(match[2].replace(",", ".")) * (-1 if match[1] else 1), text.part(*match.span()))
        for match in _NUMBER.finditer(text.string)
    ]


def _is_along(frame: Rect, rect: Rect, way: int, on_right: bool) -> bool:
    aside = rect.x > frame.right if on_right else rect.x < frame.left
    beside = rect.y > frame.bottom if way else aside and rect.y < frame.bottom + rect.height / 2
    return beside and frame.gap(rect) < _REACH_LINES * rect.height


def _inked(near: Surroundings, rect: Rect) -> Rect:
    """The box of a number's own ink, which is centred on its tick more exactly than the detector's box."""
    shape = 40, max(round(40 * rect.width / rect.height), 8)
    ink = near.text.ink(rect, shape) > 128
    spans = []
    for profile in (ink.max(axis=1), ink.max(axis=0)):
        free = np.flatnonzero(~profile)  # ink that reaches the edge of the box is a tick mark or the frame
        inside = free[0] + np.flatnonzero(profile[free[0] : free[-1]]) if free.size else free
        spans.append((inside[0], inside[-1] + 1) if inside.size else (0, len(profile)))
    corners = np.transpose(spans) / shape * (rect.height, rect.width)
    return Rect.around(corners + np.array([rect.top, rect.left]))


def _straight_run(places: Floats, values: Floats, tolerance: float) -> tuple[Floats, np.ndarray]:
    """The most numbers that lie on one line, with either sign: OCR loses a minus, or takes a tick for one."""
    best, best_score = (values, np.zeros(len(values), bool)), 0.0
    may_flip = values.min() <= 0  # or the gains "5 mV", "2 mV" and "2 mV" of three traces would be an axis
    for one, other in combinations(range(len(values)), 2):
        if values[one] != values[other] and abs(places[one] - places[other]) > 2 * tolerance:
            slope = (values[other] - values[one]) / (places[other] - places[one])
            expected = values[one] + slope * (places - places[one])
            signed = np.copysign(values, expected) if may_flip else values
            agreeing = np.abs(signed - expected) < abs(slope) * tolerance
            if (score := agreeing.sum() - 0.1 * (signed != values).sum()) > best_score:
                best, best_score = (signed, agreeing), score
    return best


def _step(values: Floats) -> float:
    return float(np.diff(np.unique(values)).min())


def _slope(places: Floats, values: Floats, is_divided: bool) -> tuple[float, bool]:
    """Units a division, and whether the numbers keep step with the divisions."""
    slope = float(np.polyfit(places, values, 1)[0])
    step = _step(values)
    divisions = step / abs(slope)
    whole = round(divisions) if divisions > 0.75 else 1 / round(1 / divisions)
    if is_divided and abs(divisions / whole - 1) < _SNAP:
        return float(np.sign(slope)) * step / whole, True
    return slope, False


def _on_lines(near: Surroundings, places: Floats, line_div: float) -> Floats:
    offset = near.panel.grid_offset_div[1]
    lines = np.round(places - offset) + offset
    return lines if np.median(np.abs(lines - places)) < _OFF_LINE * line_div else places


def _unit_factor(near: Surroundings, unit: Unit, numbers: list[Text]) -> float | None:
    """From the title nearest to the numbers. With no unit, an axis gives no scale."""
    around = Rect.around([text.rect.corners for text in numbers])
    texts = [text for text in near.texts if not quantities(text)]  # "5 mV" beside numbered traces is no title
    titles = [text.string for text in sorted(texts + numbers, key=lambda text: text.rect.gap(around))]
    named = [it for title in titles if (it := unit_named(title)) and it[0] == unit]
    if not named and unit == "mV" and (it := unit_named(_upright_title(near, numbers))) and it[0] == unit:
        named = [it]
    return named[0][1] if named else None


def _upright_title(near: Surroundings, numbers: list[Text]) -> str:
    """A short title that stands close to the numbers is taken for part of one, so it is looked for apart."""
    line = float(np.median([text.rect.height for text in numbers]))
    middle = near.frame.grown(-near.frame.height / 4, 0)
    edge = min((it.xs[0] for it in numbers if middle.top < it.rect.y < middle.bottom), default=middle.left)
    strip = Rect(middle.top, edge - 2.5 * line, middle.bottom, edge - 0.4 * line)
    shape = round(strip.height) + 1, round(strip.width) + 1
    inked = np.argwhere(near.text.ink(strip, shape, inked_share=0.005) > 128)
    if not len(inked):
        return ""
    title = Rect.around(inked + np.array([strip.top, strip.left])).grown(0.2 * line, 0.15 * line)
    return near.text.recognise(title, turns=3).string
