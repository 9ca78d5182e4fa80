"""Long strokes that run across a sheet. Every panel has one, so they say where to look."""

from dataclasses import dataclass

import cv2
import numpy as np

from nervetrace.digitize._panels.ink import Bytes
from nervetrace.digitize._panels.sheet import Sheet

_RULE_SHARE = 0.085  # of the sheet: no flank of a response stays upright for so long
_NARROWEST_SHARE = 0.06  # of the sheet: a narrower plot could not be read
_NARROWEST_PX = 70
_WORD_FILL = 0.3  # letters fill more of their box than curves do
_WAVY = 0.02
_RULE_PX = 7  # the most that a ruled line covers, with its blur and what is left of its tilt


@dataclass(frozen=True)
class Stroke:
    """The box of a trace, or of a ruled line, with whatever touches it."""

    top: int
    bottom: int
    left: int
    right: int
    waviness: float  # the share of its width over which its outline slopes

    @property
    def curved(self) -> bool:
        return self.waviness > _WAVY

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def centre(self) -> tuple[float, float]:
        return (self.top + self.bottom) / 2, (self.left + self.right) / 2

    def is_beside(self, other: "Stroke") -> bool:
        """Whether both span the same times, as the traces of one panel do."""
        return abs(self.left - other.left) + abs(self.right - other.right) < 0.3 * self.width


def upright_rules(mask: Bytes, length: int) -> Bytes:
    """The pixels of upright lines that are at least so long."""
    wide = cv2.dilate(mask, np.ones((1, 2), np.uint8))
    found = cv2.morphologyEx(wide, cv2.MORPH_OPEN, np.ones((length | 1, 1), np.uint8), borderValue=0)
    return cv2.dilate(found, np.ones((1, 3), np.uint8))


def find_strokes(sheet: Sheet) -> list[Stroke]:
    """Cut the ink at the upright rules that it does not cross. The waviest strokes come first."""
    size = max(sheet.ink.shape)
    rules = upright_rules(sheet.mask, max(50, int(_RULE_SHARE * size)))
    rest = cv2.subtract(sheet.mask, rules)
    tall = cv2.dilate(rest, np.ones((5, 1), np.uint8))
    crossing = cv2.morphologyEx(tall, cv2.MORPH_CLOSE, np.ones((1, _RULE_PX + 2), np.uint8))
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(rest | (crossing & rules))
    strokes = []
    for label in 1 + np.flatnonzero(boxes[1:, 2] >= max(_NARROWEST_PX, _NARROWEST_SHARE * size)):
        left, top, width, height, area = map(int, boxes[label])
        if height > _RULE_PX + 0.02 * width and area > _WORD_FILL * width * height:
            continue
        own = labels[top : top + height, left : left + width] == label
        strokes.append(Stroke(top, top + height - 1, left, left + width - 1, _waviness(own.view(np.uint8))))
    return sorted(strokes, key=lambda stroke: -(stroke.waviness * stroke.curved + 1e-3) * stroke.width)


def _waviness(own: Bytes) -> float:
    """The upper and lower outlines climb by small steps on a wave, and by leaps on a box."""
    climbed = 0
    for outline in (own.argmax(axis=0), own[::-1].argmax(axis=0)):
        steps = np.abs(outline[2:] - outline[:-2])
        sloping = (steps > 0) & (steps < 40)
        climbed += int(np.sum(sloping[:-4] & sloping[2:-2] & sloping[4:]))
    height, width = own.shape
    if climbed > 2 * _WAVY * width or height < 0.1 * width:
        return climbed / width / 2
    # Among solid rows a wave is no part of the outline, but it is all that is long, thin and not level.
    level = cv2.morphologyEx(
        cv2.dilate(own, np.ones((2, 1), np.uint8)), cv2.MORPH_OPEN, np.ones((1, width // 10 | 1), np.uint8)
    )
    _, _, wide, tall, area = cv2.connectedComponentsWithStats(cv2.subtract(own, level))[2][1:].T
    arcs = (np.minimum(wide, 2 * tall) > max(0.025 * width, 8)) & (area < _WORD_FILL * wide * tall)
    return float(wide[arcs].sum() / width / 2)
