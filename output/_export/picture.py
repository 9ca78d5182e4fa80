"""A panel's picture with nothing left on it but the traces and the grid."""

import io

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from nervetrace.analysis import Floats
from nervetrace.digitize import flatten
from nervetrace.study import Test

# Widths are shares of a division. Both bands are much narrower than a letter.
_TRACE_BAND = 0.07
_GRID_BAND = 0.06
_LETTER = 0.3
_INK = 40  # grey levels away from the paper


def masked_picture(pixels: NDArray[np.uint8], test: Test) -> bytes:
    """A new PNG of the straightened frame, so with none of the file's own metadata.

    Reading text would miss handwriting, so the mask works the other way round: it keeps narrow bands along
    the traces, and along the grid lines wherever no other ink is near, and paints the rest as blank paper.
    """
    panel = test.panel
    assert panel is not None
    flat = flatten(pixels, panel.mapping)
    shape = flat.pixels.shape[:2]
    division = min(*flat.px_per_div, max(shape) / 10)  # a scale bar may be far longer than a grid's cell

    def band(lines: list[Floats], share: float) -> NDArray[np.bool_]:
        mask = np.zeros(shape, np.uint8)
        points = [np.round(16 * line[:, ::-1]).astype(np.int32) for line in lines]
        cv2.polylines(mask, points, False, 1, max(1, round(share * division)), shift=4)
        return mask > 0

    paths = [flat.from_page(site.trace.path_px) for site in test.sites if site.trace]
    (down, right), rows, columns = panel.grid_offset_div, panel.mapping.rows, panel.mapping.columns
    lines = [[(row, 0), (row, columns)] for row in (0, *np.arange(down, rows), rows)]
    lines += [[(0, column), (rows, column)] for column in (0, *np.arange(right, columns), columns)]
    traces = band(paths, _TRACE_BAND)
    grid = band([flat.from_div(line) for line in lines if panel.has_grid], _GRID_BAND)

    paper = np.median(flat.pixels[::4, ::4], axis=(0, 1)).astype(np.uint8)
    grey = cv2.cvtColor(flat.pixels, cv2.COLOR_RGB2GRAY)
    local_paper = cv2.medianBlur(grey, min(255, 2 * round(division / 2) + 1))
    other = (cv2.absdiff(grey, local_paper) > _INK) & ~grid & ~band(paths, 2 * _TRACE_BAND)
    text = cv2.dilate(other.astype(np.uint8), np.ones((2 * round(_LETTER * division / 2) + 1,) * 2, np.uint8))
    words = np.zeros(shape, np.uint8)
    for word in panel.words:
        cv2.fillPoly(words, [np.round(flat.from_page(word.box_px)[:, ::-1]).astype(np.int32)], 1)

    kept = ((traces | (grid & (text == 0))) & (words == 0)) | band(paths, 0)  # a hairline crosses a word
    Image.fromarray(np.where(kept[..., None], flat.pixels, paper)).save(png := io.BytesIO(), "PNG")
    return png.getvalue()
