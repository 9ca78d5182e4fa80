"""Checks a fitted grid at the picture's own resolution, as one that skips lines gives a wrong scale."""

import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._mapping import Mapping
from nervetrace.digitize._panels.patch import Patch, ridge_centres

_ALIKE = (
    0.65  # of the weight of the grid's lines. Minor lines, and the dots of crossing ones, stay under half.
)
_FINEST_PX = 7  # closer lines merge


def divisions_a_cell(patch: Patch, mapping: Mapping, offset_div: Floats) -> Floats:
    """Into how many rows and columns each cell is divided by lines as heavy as its own."""
    sizes = (mapping.rows, mapping.columns)
    lines = [
        np.arange(1, size - offset - 0.1) + offset for size, offset in zip(sizes, offset_div, strict=True)
    ]

    def weight(axis: int, back: float) -> float:
        """Of a bare line: a median along each passes over labels, and the fainter lines have no trace."""
        profiles = patch.across_lines(mapping, axis, lines[axis] - back, lines[1 - axis], 0.03)[1]
        along = np.median(profiles.reshape(len(lines[axis]), len(lines[1 - axis]), -1), axis=1)
        return float(np.sort(ridge_centres(along)[1])[len(along) // 3])

    found = np.ones(2)
    for axis in (0, 1):
        enough = _ALIKE * weight(axis, 0)
        for parts in (2, 3):
            is_clear = mapping.px_per_div[axis] / patch.factor > parts * _FINEST_PX
            if is_clear and all(weight(axis, part / parts) > enough for part in range(1, parts)):
                found[axis] = parts
                break
    return found
