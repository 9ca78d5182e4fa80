"""Text and its place on the upright page."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import Floats

_LEGIBLE = 0.85


@dataclass(frozen=True)
class Rect:
    top: float
    left: float
    bottom: float
    right: float

    @classmethod
    def around(cls, points: ArrayLike) -> "Rect":
        points = np.reshape(points, (-1, 2))
        return cls(*points.min(axis=0).tolist(), *points.max(axis=0).tolist())

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def y(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def x(self) -> float:
        return (self.left + self.right) / 2

    @property
    def corners(self) -> Floats:
        top, left, bottom, right = self.top, self.left, self.bottom, self.right
        return np.array([(top, left), (top, right), (bottom, right), (bottom, left)])

    def grown(self, down: float, across: float) -> "Rect":
        return Rect(self.top - down, self.left - across, self.bottom + down, self.right + across)

    def joined(self, other: "Rect") -> "Rect":
        return Rect.around([self.corners, other.corners])

    def holds(self, other: "Rect") -> bool:
        """Whether the middle of `other` is inside."""
        return self.top <= other.y <= self.bottom and self.left <= other.x <= self.right

    def gap(self, other: "Rect") -> float:
        down = max(self.top - other.bottom, other.top - self.bottom, 0)
        return math.hypot(down, max(self.left - other.right, other.left - self.right, 0))

    def is_level_with(self, other: "Rect") -> bool:
        return abs(self.y - other.y) < 0.45 * min(self.height, other.height)


@dataclass(frozen=True)
class Text:
    """A run of characters, with the middle of each and how sure its reading is."""

    string: str
    rect: Rect
    xs: tuple[float, ...]
    sureness: tuple[float, ...]
    exact: bool = False  # from a PDF, and not from OCR
    turns: int = 0  # anticlockwise quarter turns that make it level

    @classmethod
    def stated(cls, string: str, rect: Rect) -> "Text":
        xs = rect.left + rect.width * (np.arange(len(string)) + 0.5) / max(len(string), 1)
        return cls(string, rect, tuple(xs.tolist()), (1.0,) * len(string), exact=True)

    @property
    def confidence(self) -> float:
        return sum(self.sureness) / max(len(self.sureness), 1)

    @property
    def is_legible(self) -> bool:
        """Sure enough to keep, though the vocabulary cannot vouch for it."""
        return self.confidence > _LEGIBLE

    @property
    def legibility(self) -> float:
        """About how many characters were read for sure."""
        return sum(sureness**8 for sureness in self.sureness)

    def part(self, start: int, end: int) -> "Text":
        reach = 0.35 * self.rect.height  # from the middle of a character to the edge of a box around it
        left = self.xs[start] - reach if start else self.rect.left
        right = self.xs[end - 1] + reach if end < len(self.xs) else self.rect.right
        rect = self.rect if self.turns % 2 else Rect(self.rect.top, left, self.rect.bottom, right)
        span = slice(start, end)
        return Text(self.string[span], rect, self.xs[span], self.sureness[span], self.exact, self.turns)

    def followed_by(self, other: "Text") -> "Text":
        return Text(
            f"{self.string} {other.string}",
            self.rect.joined(other.rect),
            (*self.xs, self.rect.right, *other.xs),
            (*self.sureness, 1.0, *other.sureness),
            self.exact and other.exact,
        )


Placed = TypeVar("Placed", Rect, Text)


def lines(items: Iterable[Placed]) -> list[list[Placed]]:
    """Group into lines, top to bottom and left to right. Following neighbours lets a line slope a little."""
    found: list[list[tuple[Rect, Placed]]] = []
    placed = [(item.rect if isinstance(item, Text) else item, item) for item in items]
    for rect, item in sorted(placed, key=lambda pair: pair[0].left):
        level = [line for line in found if line[-1][0].is_level_with(rect)]
        if level:
            min(level, key=lambda line: abs(line[-1][0].y - rect.y)).append((rect, item))
        else:
            found.append([(rect, item)])
    return [[item for _, item in line] for line in sorted(found, key=lambda line: line[0][0].y)]


def in_order(costs: Sequence[Sequence[float]], unmatched: float) -> dict[int, int]:
    """Pair rows with columns at least cost, in the order of both. A row left out costs `unmatched`."""
    width = len(costs[0]) if costs else 0
    best: list[tuple[float, dict[int, int]]] = [(0.0, {})] * (width + 1)
    for row, row_costs in enumerate(costs):
        before, best = best, [(best[0][0] + unmatched, {})]
        for column, cost in enumerate(row_costs):
            paired = before[column][0] + cost, before[column][1] | {row: column}
            skipped = before[column + 1][0] + unmatched, before[column + 1][1]
            best.append(min(best[-1], paired, skipped, key=lambda option: option[0]))
    return best[-1][1]
