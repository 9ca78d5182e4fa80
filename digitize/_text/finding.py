"""Finds where text is. The detector sees only the inked parts of a page, as small as their letters allow."""

from itertools import pairwise

import cv2
import numpy as np
from numpy.typing import NDArray

from nervetrace.digitize._text.layout import Rect, lines
from nervetrace.digitize._text.networks import detect

_LETTER_PX = 7  # the height of small letters at which the detector still finds every word
_MAX_PIXELS = 1_600_000  # for one run of the detector, which needs 300 bytes for each
_MIN_PANEL_PX = 480  # a panel is shown at least this wide, in case its small labels all touch the grid
_NEAR = 0.25  # this share of its width from a panel, any mark may be a label
_CONTEXT_PX = 96  # in a smaller picture the detector places its boxes badly
_INKED = 90  # of 255
_WORD_GAP = 0.5  # of a spot's height


def ink_of(pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """How far each pixel is from the paper around it, in any theme, with full ink near 255."""
    height, width = pixels.shape[:2]
    step = max(4, round(max(height, width) / 200))
    paper = cv2.medianBlur(np.ascontiguousarray(pixels[::step, ::step]), 11)
    red, green, blue = cv2.split(cv2.absdiff(pixels, cv2.resize(paper, (width, height))))
    ink = cv2.max(cv2.max(red, green), blue)
    sample = ink[::3, ::3]
    noise = 2 * float(np.median(sample))
    marks = sample[sample > 2 * noise + 12]
    full = max(float(np.percentile(marks, 85)), noise + 30) if marks.size else 255
    return cv2.LUT(ink, np.clip((np.arange(256) - noise) * 255 / (full - noise), 0, 255).astype(np.uint8))


def find_spots(ink: NDArray[np.uint8], panels: list[Rect]) -> list[Rect]:
    """Boxes around each run of text."""
    _, _, stats, _ = cv2.connectedComponentsWithStats((ink > _INKED).view(np.uint8))
    marks = stats[1:][np.maximum(stats[1:, 2], stats[1:, 3]) >= 4]
    letters = _letters(marks)
    usual = float(np.median(letters[:, 3])) if len(letters) else max(ink.shape) / 100
    spots = []
    for region in _regions(marks[marks[:, 3] > 0.6 * usual], panels, usual, ink.shape):
        inside = (letters[:, :2] >= (region.left, region.top)) & (
            letters[:, :2] < (region.right, region.bottom)
        )
        heights = letters[inside.all(axis=1), 3]
        widths = [panel.width for panel in panels if region.holds(panel)]
        if heights.size or any(panel.gap(region) < _NEAR * panel.width for panel in panels):
            scale = _LETTER_PX / (np.percentile(heights, 25) if heights.size > 3 else usual)
            scale = max([scale, *(_MIN_PANEL_PX / width for width in widths)])
            spots += _detect_in(
                ink, region, min(scale, 1.5, (_MAX_PIXELS / region.width / region.height) ** 0.5)
            )
    return _runs(_completed(_runs(spots + _missed(spots, letters)), marks))


def _missed(spots: list[Rect], letters: NDArray[np.int32]) -> list[Rect]:
    """Rows of letters that the detector passed over, as it may in a fax."""
    boxes = [
        Rect(top, left, top + height - 1, left + width - 1)
        for left, top, width, height, _ in letters.tolist()
    ]
    loose = [box for box in boxes[:: len(boxes) // 3000 + 1] if not any(spot.holds(box) for spot in spots)]
    runs = _runs([box.grown(0.3 * box.height, 0.3 * box.height) for box in loose])
    return [
        run for run in runs if run.width > 1.3 * run.height and not any(run.gap(spot) == 0 for spot in spots)
    ]


def _completed(spots: list[Rect], marks: NDArray[np.int32]) -> list[Rect]:
    """Take in letters just beyond a spot's ends. The detector often drops the lone digit of "5 ms"."""
    left, top, width, height, _ = marks.T
    completed = []
    for spot in spots:
        size = spot.height
        fits = (top > spot.top - 0.3 * size) & (top + height < spot.bottom + 0.2 * size)
        fits &= (height > 0.4 * size) & (width > 0.4 * height) & (width < 2 * size)
        for _ in range(3):
            close = fits & (left < spot.right + 0.6 * size) & (left + width > spot.left - 0.8 * size)
            for x, y, w, h, _ in marks[close].tolist():
                spot = spot.joined(Rect(y, x, y + h - 1, x + w - 1).grown(0.1 * size, 0.2 * size))
            fits &= ~close
        completed.append(spot)
    return completed


def _letters(marks: NDArray[np.int32]) -> NDArray[np.int32]:
    """Marks that are neither dots nor dashes, and have a like one close by on their right."""
    _, _, width, height, area = marks.T
    shaped = (height >= 5) & (width > 0.35 * height) & (width < 4 * height) & (area < 0.78 * width * height)
    marks = marks[shaped][:: shaped.sum() // 20_000 + 1]
    marks = marks[np.argsort(marks[:, 1] + marks[:, 3], kind="stable")]
    left, top, width, height, _ = marks.T
    paired = np.zeros(len(marks), bool)
    for shift in range(1, min(len(marks), 60)):
        a, b = np.s_[:-shift], np.s_[shift:]
        gap = np.maximum(left[b] - left[a] - width[a], left[a] - left[b] - width[b])
        small = np.minimum(height[a], height[b])
        near = (gap >= -1) & (gap < 0.7 * small) & (np.abs(height[a] - height[b]) < 0.7 * small)
        near &= top[b] + height[b] - top[a] - height[a] < 0.3 * small
        paired[a] |= near
        paired[b] |= near
    return marks[paired]


def _regions(
    marks: NDArray[np.int32], panels: list[Rect], letter: float, shape: tuple[int, ...]
) -> list[Rect]:
    """Boxes around clusters of marks, none of which overlap."""
    cell = max(1.5 * letter, max(shape) / 300)
    boxes = [(left, top, width, height) for left, top, width, height, _ in marks.tolist()]
    boxes = [box for box in boxes if box[2] * box[3] < 0.5 * shape[0] * shape[1]]  # not the paper's edge
    boxes += [(panel.left, panel.top, panel.width, panel.height) for panel in panels]
    covered = np.zeros((int(shape[0] / cell) + 1, int(shape[1] / cell) + 1), np.uint8)
    for left, top, width, height in boxes:
        first, last = (int(left / cell) - 2, int(top / cell) - 1), (left + width, top + height)
        cv2.rectangle(covered, first, (int(last[0] / cell) + 2, int(last[1] / cell) + 1), 1, cv2.FILLED)
    while True:
        clusters = cv2.connectedComponentsWithStats(covered)[2][1:].tolist()
        if all(width * height == area for _, _, width, height, area in clusters):
            return [Rect(y * cell, x * cell, (y + h) * cell, (x + w) * cell) for x, y, w, h, _ in clusters]
        for x, y, w, h, _ in clusters:
            covered[y : y + h, x : x + w] = 1


def _detect_in(ink: NDArray[np.uint8], region: Rect, scale: float) -> list[Rect]:
    top, left = int(region.top), int(region.left)
    crop = ink[top : int(region.bottom), left : int(region.right)]
    if min(crop.shape) * scale < _LETTER_PX:
        return []
    small = cv2.resize(
        crop, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    )
    pads = np.maximum(_CONTEXT_PX - np.array(small.shape), 0) // 2
    spots = detect(255 - np.pad(small, pads[:, None]))
    return [Rect.around((spot.corners - pads + 0.5) / scale - 0.5 + (top, left)) for spot in spots]


def _runs(spots: list[Rect]) -> list[Rect]:
    """Join what the detector parted at a space, so that a number is read with its unit."""
    runs = []
    for line in lines(spots):
        runs.append(line[0])
        for before, spot in pairwise(line):
            low, high = sorted([before.height, spot.height])
            if spot.left - before.right < _WORD_GAP * high and high < 1.7 * low:
                runs[-1] = runs[-1].joined(spot)
            else:
                runs.append(spot)
    return runs
