"""Measures a scale bar that is drawn on a grid, where its label is otherwise taken for one division."""

import cv2
import numpy as np

from nervetrace.digitize._text.layout import Rect
from nervetrace.digitize._text.quantities import Quantity
from nervetrace.digitize._text.surroundings import Surroundings

_PX_PER_DIV = 40
_REACH_DIV = 3  # either way from the label. What runs further is a grid line, the frame or a trace.
_SHORTEST_DIV = 1.6  # bars of about one division are often drawn carelessly
_BOLDER = 1.7  # than what lies beyond each end, or it is only an unbroken piece of a longer line
_OFF_CENTRE = 0.12  # share of a bar's length by which its label may miss its middle


def long_bar_div(near: Surroundings, quantity: Quantity) -> float | None:
    """The length of a straight stroke that is centred beside a label and spans several divisions."""
    rect, way = quantity.text.rect, int(quantity.unit == "ms")
    reach, aside = _REACH_DIV * near.division[way], 1.2 * rect.height
    middle = (
        Rect(rect.top, rect.x, rect.bottom, rect.x) if way else Rect(rect.y, rect.left, rect.y, rect.right)
    )
    window = middle.grown(aside, reach) if way else middle.grown(reach, aside)
    length, breadth = 2 * _REACH_DIV * _PX_PER_DIV, 100
    ink = near.text.ink(window, (breadth, length)) if way else near.text.ink(window, (length, breadth)).T
    pen = np.ones((1, round(_SHORTEST_DIV * _PX_PER_DIV)), np.uint8)
    straight = cv2.morphologyEx((ink > 150).astype(np.uint8), cv2.MORPH_OPEN, pen, borderValue=0)
    centre = length // 2
    for row in np.flatnonzero(straight[:, centre]):
        before, after = straight[row, centre::-1].argmin(), straight[row, centre:].argmin()  # 0 if endless
        if min(before, after) and abs(before - after) < 2 * _OFF_CENTRE * (before + after):
            weight = ink[max(row - breadth // 8, 0) : row + breadth // 8].mean(axis=0) - np.median(ink)
            left, bar, right = np.split(weight, [centre - before + 1, centre + after])
            if np.median(bar) > _BOLDER * max(np.percentile(left, 70), np.percentile(right, 70)):
                return float(before + after) / _PX_PER_DIV
    return None
