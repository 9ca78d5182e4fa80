"""The angle at which the marks of a page line up."""

import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import Floats

_FEWEST, _MOST = 100, 3000  # marks
_BIN_PX = 1.5
_PLAINLY = 1.15  # times as sharp as when level
_ROUGH_DEG = np.r_[-44:-12:2, -12.0:13, 14:45:2]
_FINE_DEG = np.linspace(-0.8, 0.8, 17)


def tilt_deg(marks: NDArray[np.bool_]) -> float:
    """The anticlockwise turn that gathers them best into rows and columns."""
    places = np.flatnonzero(marks)
    if len(places) < _FEWEST:
        return 0.0
    points = np.array(np.divmod(places[:: len(places) // _MOST + 1], marks.shape[1]), np.float32) / _BIN_PX
    rough = _sharpness(points, _ROUGH_DEG)
    degrees = _ROUGH_DEG[rough.argmax()] + _FINE_DEG
    fine = _sharpness(points, degrees)
    return round(float(degrees[fine.argmax()]), 1) if fine.max() > _PLAINLY * rough[_ROUGH_DEG == 0] else 0.0


def _sharpness(points: NDArray[np.float32], degrees: Floats) -> Floats:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    along = np.array([[cos, -sin], [sin, cos]], np.float32).transpose(2, 0, 1).reshape(-1, 2) @ points
    bins = (along - along.min(axis=1, keepdims=True)).astype(np.intp)
    return np.reshape([counts @ counts for counts in map(np.bincount, bins)], (-1, 2)).sum(axis=1)
