"""The invertible mapping between a picture's pixels and a panel's divisions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis._cmap import Floats

Point = tuple[float, float]  # (row, column), with pixel centres at integers
Box = tuple[Point, Point, Point, Point]  # top left, top right, bottom right, bottom left of the upright page


@dataclass(frozen=True)
class Mapping:
    """Divisions are (down, right) from the top left corner of the upright frame, as pixels are."""

    corners_px: Box
    rows: float
    columns: float

    def to_px(self, points_div: ArrayLike) -> Floats:
        return _project(self._homography, points_div)

    def to_div(self, points_px: ArrayLike) -> Floats:
        return _project(np.linalg.inv(self._homography), points_px)

    @cached_property
    def _homography(self) -> Floats:
        corners_div = [(0, 0), (0, self.columns), (self.rows, self.columns), (self.rows, 0)]
        equations = []
        for (y, x), (row, column) in zip(corners_div, self.corners_px, strict=True):
            equations += [
                [y, x, 1, 0, 0, 0, -row * y, -row * x],
                [0, 0, 0, y, x, 1, -column * y, -column * x],
            ]
        return np.append(np.linalg.solve(equations, np.ravel(self.corners_px)), 1.0).reshape(3, 3)


def _project(matrix: Floats, points: ArrayLike) -> Floats:
    projected = np.asarray(points, dtype=float) @ matrix[:, :2].T + matrix[:, 2]
    return projected[..., :2] / projected[..., 2:]
