"""How strongly each pixel is inked, whatever the paper, the light and the theme."""

import cv2
import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

_WIDEST_STROKE_PX = 13  # anything wider is a fill or a shadow
_PAPER_STEP_PX = 6  # paper changes slowly, so every sixth pixel shows it
_DIMMEST_PAPER = 40  # of 255: nothing darker can be printed on it
_BRIGHTEST_SCREEN = 150  # of 255: nobody draws in light ink on a lighter ground
_STRONG_SHARE = 0.27  # of the darkest ink: keeps faded traces and drops the halo of blur


def shrink(pixels: Bytes, factor: int) -> Bytes:
    """Average blocks of pixels. Pixel i of the result is centred on `factor * i + (factor - 1) / 2`."""
    if factor == 1:
        return pixels
    rows, columns = (max(size // factor, 1) for size in pixels.shape[:2])
    return cv2.resize(
        pixels[: rows * factor, : columns * factor], (columns, rows), interpolation=cv2.INTER_AREA
    )


def ink_of(pixels: Bytes) -> Bytes:
    """The contrast of thin strokes with their ground: 0 for paper, 255 for black on white or the reverse."""
    red, green, blue = cv2.split(pixels)
    darkest, brightest = cv2.min(cv2.min(red, green), blue), cv2.max(cv2.max(red, green), blue)
    brush = np.ones((_WIDEST_STROKE_PX, _WIDEST_STROKE_PX), np.uint8)
    paper = cv2.min(_ground(darkest), cv2.morphologyEx(darkest, cv2.MORPH_CLOSE, brush))
    # Dividing by the paper's brightness undoes a shadow.
    ink = cv2.divide(cv2.subtract(paper, darkest), np.maximum(paper, 2 * _DIMMEST_PAPER), scale=255)
    ink *= paper > _DIMMEST_PAPER
    if paper.min() < _BRIGHTEST_SCREEN:
        screen = cv2.max(_ground(brightest), cv2.morphologyEx(brightest, cv2.MORPH_OPEN, brush))
        ink = cv2.max(ink, cv2.subtract(brightest, screen) * (screen < _BRIGHTEST_SCREEN))
    return ink


def _ground(channel: Bytes) -> Bytes:
    sparse = np.ascontiguousarray(channel[::_PAPER_STEP_PX, ::_PAPER_STEP_PX])
    return cv2.resize(cv2.medianBlur(cv2.medianBlur(sparse, 5), 3), channel.shape[::-1])


def levels(ink: Bytes) -> tuple[float, float]:
    """The level that grain stays under, and the level above which ink is a firm stroke."""
    counts = np.cumsum(cv2.calcHist([ink], [0], None, [256], [0, 256]).ravel())
    grain = 3 + 3 * int(np.searchsorted(counts, 0.8 * counts[-1]))  # most of a page is bare
    below = counts[min(grain, 255)]
    darkest = int(np.searchsorted(counts, below + 0.97 * (counts[-1] - below)))
    return min(grain, 0.4 * darkest), max(_STRONG_SHARE * darkest, min(1.3 * grain, 0.5 * darkest), 8)
