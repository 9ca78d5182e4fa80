"""What years in a folder and a scanner, camera or fax do to a page."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nervetrace.analysis import Floats


@dataclass(frozen=True)
class Wear:
    tilt_deg: float = 0.0  # anticlockwise; add 90 for a quarter turn
    perspective: float = 0.0  # how much narrower the top is than the bottom, as a fraction
    curl_px: float = 0.0  # how far the middle of each row sags
    shadow: float = 0.0  # light lost in the darkest part, as a fraction
    fading: float = 0.0  # contrast lost, as a fraction
    yellowing: float = 0.0  # blue lost, as a fraction
    blur_px: float = 0.0
    noise: float = 0.0  # standard deviation, as a fraction of white
    fax: bool = False  # one bit a pixel, with specks and broken strokes


class Warp:
    """Carries (row, column) of the flat page to the picture of it."""

    def __init__(self, shape: tuple[int, int], wear: Wear) -> None:
        self._width, self._curl_px = shape[1], wear.curl_px
        flat = (np.array(shape) - 1) * np.array([(0.0, 0), (0, 1), (1, 1), (1, 0)])
        corners = flat + wear.perspective * shape[1] / 2 * np.array([(0, 1), (0, -1), (0, 0), (0, 0)])
        cos, sin = np.cos(np.radians(wear.tilt_deg)), np.sin(np.radians(wear.tilt_deg))
        corners = corners @ np.array([[cos, sin], [-sin, cos]])
        corners -= corners.min(axis=0)
        self.shape = tuple(np.round(corners.max(axis=0)).astype(int) + 1)
        self._matrix = cv2.getPerspectiveTransform(flat.astype(np.float32), corners.astype(np.float32))

    def forward(self, points_px: ArrayLike) -> Floats:
        points = np.array(points_px, dtype=float)
        points[..., 0] += self._sag(points[..., 1])
        return cv2.perspectiveTransform(points.reshape(1, -1, 2), self._matrix).reshape(points.shape)

    def picture(self, pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
        places = np.dstack(list(np.indices(self.shape, dtype=np.float32)))
        rows, columns = cv2.split(cv2.perspectiveTransform(places, np.linalg.inv(self._matrix)))
        rows -= self._sag(columns)
        return cv2.remap(pixels, columns, rows, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)

    def _sag(self, columns: Floats) -> Floats:
        return self._curl_px * np.sin(np.pi * columns / self._width)


def age(pixels: NDArray[np.uint8], wear: Wear, rng: np.random.Generator) -> NDArray[np.uint8]:
    shape = pixels.shape[:2]
    light = 1 - (1 - pixels.astype(np.float32) / 255) * (1 - wear.fading)
    light *= 1 - wear.yellowing * np.array([0, 0.3, 1], np.float32)
    if wear.shadow:
        patches = cv2.resize(rng.random((3, 4), np.float32), shape[::-1], interpolation=cv2.INTER_CUBIC)
        light *= 1 - wear.shadow * cv2.normalize(patches, None, 0, 1, cv2.NORM_MINMAX)[..., None]
    if wear.blur_px:
        light = cv2.GaussianBlur(light, (0, 0), wear.blur_px)
    if wear.noise:
        light += wear.noise * rng.standard_normal((*shape, 1), np.float32)
    if wear.fax:
        white = (light.mean(axis=2) > 0.6) | (rng.random(shape) < 0.03)
        light[:] = (white & (rng.random(shape) > 0.0005))[..., None]
    return np.clip(255 * light + 0.5, 0, 255).astype(np.uint8)
