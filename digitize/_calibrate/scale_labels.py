"""Finds what could be a scale's label, and reads it several ways until its value is beyond doubt."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace

from nervetrace.analysis import terms
from nervetrace.digitize._text.layout import Rect, Text
from nervetrace.digitize._text.page import PageText
from nervetrace.digitize._text.quantities import Quantity, quantities

_STEPS = {1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 8}  # times a power of ten
_RANGES = {"mV": (0.0002, 20), "ms": (0.5, 500)}  # a time may be the whole sweep's
_LOOKS_LIKE_ONE = re.compile(
    r"[mμu] ?[Vv]|\d ?[a-z]?[sSV]\b|(?<![a-z]{3})[mM][sS]\b|\S ?/ ?D|[^/][Dd]iv\b|\S ?/div|\d ?м"
)
_SURE, _PLAIN = 0.9, 0.995  # a label that is read more surely than this needs no second look
_MAJORITY = 0.78  # of the readings' weight: one dissent in five passes, and one in four does not

# Room added on the left in line heights, so that a digit that the box cut off shows; stretch; rub lines
# out; soften. Reading stops as soon as all the ways so far agree.
_WAYS = [
    (1.0, 1.3, False, False),
    (0.4, 1.0, True, False),
    (1.6, 1.0, False, True),
    (0.8, 1.4, True, True),
    (0.2, 1.2, False, True),
    (1.2, 1.2, True, False),
]


@dataclass(frozen=True)
class Label:
    quantity: Quantity
    sure: bool = True

    @property
    def rect(self) -> Rect:
        return self.quantity.text.rect


def is_round(quantity: Quantity) -> bool:
    """Whether a machine could be set to this. Annotations such as "6.3 ms" seldom are."""
    low, high = _RANGES[quantity.unit]
    if not low <= quantity.value <= high or (quantity.unit, quantity.value) == ("mV", 15):  # 5 beside a line
        return False
    return round(quantity.value / 10 ** math.floor(math.log10(quantity.value) + 1e-9), 6) in _STEPS


def nearest_round(value: float) -> float | None:
    """The usual setting of a machine that is close to a value, if there is one."""
    decade = 10 ** math.floor(math.log10(value))
    return next(
        (round(it * decade, 9) for it in (1, 2, 3, 5, 10) if abs(value / it / decade - 1) < 0.12), None
    )


def find_labels(page: PageText, texts: list[Text]) -> list[Label]:
    labels: list[Label] = []
    for text in texts:
        neighbour = _left_neighbour(text, texts)
        before = neighbour.string if neighbour else ""
        if neighbour and _completes(neighbour, text):
            text, before = neighbour.followed_by(text), ""
        first = quantities(text, before)
        settled = {(it.quantity.unit, it.quantity.value) for it in labels if it.sure}
        repeats = [
            (it.unit, it.value) in settled and it.sureness >= _SURE and not it.after_point for it in first
        ]
        is_plain = all(it.sureness > _PLAIN and is_round(it) and not it.after_point for it in first)
        if text.exact or (first and (is_plain or all(map(_is_no_scale, first)) or all(repeats))):
            labels += map(Label, first)
        elif first and any(it.value < 1 and "0." in it.text.string for it in first):
            labels += [
                Label(it, it.sureness >= _SURE) for it in first
            ]  # a second look would skip a bare point
        elif first or _may_be_misread(text):
            labels += _vote(page, text, before, first)
    return labels


def _may_be_misread(text: Text) -> bool:
    blurred = min(text.sureness) < _SURE and len(text.string) < 9 and text.rect.width > 1.8 * text.rect.height
    return len(text.string) < 30 and (
        bool(_LOOKS_LIKE_ONE.search(text.string)) or (blurred and not terms(text.string))
    )


def _is_no_scale(quantity: Quantity) -> bool:
    return quantity.role == "measurement" or (
        quantity.role == "bare" and quantity.decimals > 0 and not is_round(quantity)
    )


def _completes(neighbour: Text, text: Text) -> bool:
    """Whether a number and its unit stand apart, as "mV/div" and "5" do in a list of settings."""
    joined = [] if quantities(neighbour) or quantities(text) else quantities(neighbour.followed_by(text))
    is_close = neighbour.rect.gap(text.rect) < text.rect.height
    return any(quantity.role == "division" or is_close for quantity in joined)


def _left_neighbour(text: Text, texts: list[Text]) -> Text | None:
    rect = text.rect
    beside = [
        other
        for other in texts
        if other.rect.is_level_with(rect)
        and other.rect.x < rect.left
        and other.rect.gap(rect) < 4 * rect.height
    ]
    return max(beside, key=lambda other: other.rect.right, default=None)


def _vote(page: PageText, text: Text, before: str, first: list[Quantity]) -> list[Label]:
    groups = [[quantity] for quantity in first]
    rect, height = text.rect, text.rect.height
    # The side of a frame would be read as the 1 of "15 ms".
    sides = [x for frame in page.frames if frame.gap(rect) < 2 * height for x in (frame.left, frame.right)]
    edges = [x for x in sides if x < rect.left + 0.2 * height]
    for count, (room, stretch, rub_lines, soften) in enumerate(_WAYS, 2):
        left = max([rect.left - room * height, *(min(edge + 0.15 * height, rect.left) for edge in edges)])
        wider = Rect(rect.top, left, rect.bottom, rect.right + 0.3 * height)
        if text.turns:
            wider = rect.grown(room * rect.width, 0)
        again = page.recognise(wider, stretch=stretch, rub_lines=rub_lines, soften=soften, turns=text.turns)
        for quantity in quantities(again, before):
            if (group := next((it for it in groups if _is_same_label(it[0], quantity)), None)) is not None:
                group.append(quantity)
            elif rect.holds(quantity.text.rect):
                groups.append([quantity])
        if groups and all(_is_unanimous(group, count) for group in groups):
            break
    return [_decide(group) for group in groups]


def _is_same_label(one: Quantity, other: Quantity) -> bool:
    a, b = one.text.rect, other.text.rect
    return one.unit == other.unit and min(a.right, b.right) - max(a.left, b.left) > 0.3 * min(
        a.width, b.width
    )


def _is_unanimous(group: list[Quantity], count: int) -> bool:
    values = {(quantity.value, quantity.after_point) for quantity in group}
    return len(group) == count and len(values) == 1 and min(it.sureness for it in group) >= _SURE


def _decide(group: list[Quantity]) -> Label:
    """A reading that no machine could be set to is a misreading, unless most readings are such."""
    possible = [quantity for quantity in group if is_round(quantity) and quantity.role != "measurement"]
    if not possible or (group[0].role != "division" and 2 * len(possible) < len(group)):
        return Label(next(quantity for quantity in group if quantity not in possible))
    weights: dict[float, float] = defaultdict(float)
    for quantity in possible:
        weights[quantity.value] += quantity.sureness
    value = max(weights, key=weights.__getitem__)
    agreeing = [quantity for quantity in possible if quantity.value == value]
    best = max(agreeing, key=lambda quantity: quantity.role != "bare")
    sure = weights[value] >= max(2 * _SURE - 0.1, _MAJORITY * sum(weights.values()))
    best = replace(best, after_point=any(quantity.after_point for quantity in agreeing))
    return Label(best, sure)
