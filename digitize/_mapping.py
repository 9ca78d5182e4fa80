"""The invertible mapping between a picture's pixels and a panel's divisions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nervetrace.analysis import Floats, Point

Box = tuple[Point, Point, Point, Point]  # top left, top right, bottom right, bottom left of the upright page

_CURL_DEGREE = 4
CURL_DEGREES = np.array([pair for pair in np.ndindex(_CURL_DEGREE + 1, _CURL_DEGREE + 1) if max(pair) > 1])
_CURL_ITERATIONS = 12  # a curl's slope is far below 1, so each one gains a digit or so
_MESH_PX = 8  # a mapping is smooth enough to be interpolated over this distance


@dataclass(frozen=True)
class Mapping:
    """Divisions are (down, right) from the top left corner of the upright frame, as pixels are.

    The corners fix a perspective. `curl` bends the paper between them: one (down, right) weight for each of
    `curl_terms`, in shares of the frame. It is empty for flat paper.
    """

    corners_px: Box
    rows: float
    columns: float
    curl: tuple[Point, ...] = ()

    def to_px(self, points_div: ArrayLike) -> Floats:
        shares = np.asarray(points_div, dtype=float) / (self.rows, self.columns)
        if self.curl:
            shares = shares + curl_terms(shares) @ self.curl
        return _project(self._homography, shares)

    def to_div(self, points_px: ArrayLike) -> Floats:
        shares = bent = _project(np.linalg.inv(self._homography), points_px)
        for _ in range(_CURL_ITERATIONS if self.curl else 0):
            shares = bent - curl_terms(shares) @ self.curl
        return shares * (self.rows, self.columns)

    @classmethod
    def through(cls, place: Callable[[Floats], Floats], rows: float, columns: float) -> "Mapping":
        """The mapping closest to `place`, which takes (n, 2) shares of the frame to pixels."""
        shares = np.mgrid[0:1:9j, 0:1:9j].reshape(2, -1).T
        points_px = place(shares)
        plain = cls(as_box(points_px[[0, 8, 80, 72]]), float(rows), float(columns))
        bent = plain.to_div(points_px) / (rows, columns) - shares
        if np.abs(bent).max() < 1e-9:
            return plain
        curl = np.linalg.lstsq(curl_terms(shares), bent)[0]
        return replace(plain, curl=tuple((float(down), float(right)) for down, right in curl))

    def reframed(self, corners_div: Floats) -> "Mapping":
        """The same paper, with the frame's corners moved to a rectangle of other divisions."""
        first, size = corners_div[0], corners_div[2] - corners_div[0]
        return Mapping.through(lambda shares: self.to_px(first + shares * size), *np.abs(size))

    @cached_property
    def px_per_div(self) -> Point:
        """The mean (height, width) of a division in the picture."""
        top, right, bottom, left = np.hypot(*(np.roll(self.corners_px, -1, axis=0) - self.corners_px).T)
        return float((left + right) / 2 / self.rows), float((top + bottom) / 2 / self.columns)

    @cached_property
    def _homography(self) -> Floats:
        equations = []
        for (y, x), (row, column) in zip([(0, 0), (0, 1), (1, 1), (1, 0)], self.corners_px, strict=True):
            equations += [
                [y, x, 1, 0, 0, 0, -row * y, -row * x],
                [0, 0, 0, y, x, 1, -column * y, -column * x],
            ]
        return np.append(np.linalg.solve(equations, np.ravel(self.corners_px)), 1.0).reshape(3, 3)


def as_box(points: ArrayLike) -> Box:
    a, b, c, d = ((float(row), float(column)) for row, column in np.asarray(points, dtype=float))
    return a, b, c, d


def curl_terms(shares: Floats) -> Floats:
    """Polynomials over the frame that vanish at its corners, and keep their edge values outside it."""
    t = 2 * np.clip(shares, 0, 1) - 1
    bows = [(1 - t * t) * t**power for power in range(_CURL_DEGREE - 1)]
    shapes = np.stack([np.ones_like(t), t, *bows], axis=-1)
    down, right = CURL_DEGREES.T
    return shapes[..., 0, down] * shapes[..., 1, right]


@dataclass(frozen=True, eq=False)
class Flat:
    """A panel's picture, upright and straightened on its divisions. Its points are (row, column) too."""

    pixels: NDArray[Any]
    mapping: Mapping
    px_per_div: Point
    origin: Point  # the frame's top left corner, always on a pixel's centre

    def to_div(self, points: ArrayLike) -> Floats:
        return (np.asarray(points, dtype=float) - self.origin) / self.px_per_div

    def from_div(self, points_div: ArrayLike) -> Floats:
        return np.asarray(points_div, dtype=float) * self.px_per_div + self.origin

    def to_page(self, points: ArrayLike) -> Floats:
        return self.mapping.to_px(self.to_div(points))

    def from_page(self, points_px: ArrayLike) -> Floats:
        return self.from_div(self.mapping.to_div(points_px))


def flatten(
    pixels: NDArray[Any],
    mapping: Mapping,
    *,
    px_per_div: float | Point | None = None,
    margin_div: float | Point = 0.0,
    sharp: bool = True,
) -> Flat:
    """Straighten a grey or colour picture, of bytes or float32, on a panel's divisions.

    `px_per_div` and `margin_div` are one number or (vertical, horizontal). The resolution defaults to the
    picture's own. Beyond the picture, its edge is repeated. `sharp` takes three times as long.
    """
    import cv2

    scale = np.broadcast_to(mapping.px_per_div if px_per_div is None else px_per_div, 2).astype(float)
    origin = np.ceil(scale * margin_div)
    shape = (np.ceil(scale * (mapping.rows, mapping.columns) - 1e-6) + 2 * origin + 1).astype(int)

    # cv2.resize puts its samples at the centres of blocks. One more block all round keeps it from clamping.
    nodes = [(np.arange(-1, size // _MESH_PX + 2) + 0.5) * _MESH_PX - 0.5 for size in shape]
    mesh = mapping.to_px((np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1) - origin) / scale)
    first = np.clip(np.floor(mesh.min(axis=(0, 1))) - 4, 0, np.subtract(pixels.shape[:2], 1)).astype(int)
    last = np.clip(np.ceil(mesh.max(axis=(0, 1))) + 5, first + 1, pixels.shape[:2]).astype(int)
    source = pixels[first[0] : last[0], first[1] : last[1]]
    rows, columns = (
        cv2.resize(part.astype(np.float32), None, fx=_MESH_PX, fy=_MESH_PX)[_MESH_PX:, _MESH_PX:][
            : shape[0], : shape[1]
        ]
        for part in np.moveaxis(mesh - first, -1, 0)
    )
    shrink = float(np.min(mapping.px_per_div / scale))
    if shrink > 1.3:  # thin lines would fall between the samples
        source = cv2.GaussianBlur(source, (0, 0), 0.4 * shrink)
    interpolation = cv2.INTER_CUBIC if sharp else cv2.INTER_LINEAR
    flat = cv2.remap(source, columns, rows, interpolation, borderMode=cv2.BORDER_REPLICATE)
    return Flat(flat, mapping, (float(scale[0]), float(scale[1])), (float(origin[0]), float(origin[1])))


def _project(matrix: NDArray[np.floating], points: ArrayLike) -> Floats:
    points = np.asarray(points, dtype=float)
    projected = matrix[:, :2] @ points.reshape(-1, 2).T + matrix[:, 2:]
    return np.ascontiguousarray((projected[:2] / projected[2]).T).reshape(points.shape)
