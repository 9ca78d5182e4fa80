"""Measures where ruled lines are, to a small fraction of a pixel, on the picture's own contrast."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import Floats
from nervetrace.digitize._ink import Ink, grey_contrast, resized, strongest
from nervetrace.digitize._mapping import Mapping
from nervetrace.digitize._model import Page

_STRETCHES = 24  # of a line: enough for most to be clear of whatever touches it
_THICKENED = 1.15
_MARGINS = 0.25, 0.07  # of the plot's size, without a frame and with one


@dataclass(frozen=True, eq=False)
class Ridges:
    """The ink of part of a page, shrunk by `factor`. Its methods speak in pixels of the page."""

    ink: NDArray[np.float32]
    grid: NDArray[np.float32]  # the part of it that is ruled, and clear of traces and text
    origin_px: Floats
    factor: int

    @classmethod
    def around(cls, page: Page, ink: Ink, corners_px: Floats, *, is_framed: bool) -> "Ridges":
        shape, margin = (
            np.array(page.pixels.shape[:2]),
            _MARGINS[is_framed] * np.ptp(corners_px, axis=0).max(),
        )
        first = np.clip(corners_px.min(axis=0) - margin, 0, shape - 1).astype(int)
        last = np.clip(corners_px.max(axis=0) + margin, first + 1, shape).astype(int)
        factor = max(min(int(1.1 / ink.zoom), int((last - first).min())), 1)
        last -= (last - first) % factor
        grey = grey_contrast(resized(page.pixels[first[0] : last[0], first[1] : last[1]], 1 / factor))
        origin = first + (factor - 1) / 2
        to_ink = np.c_[factor * ink.matrix[::-1, 1::-1], ink.from_page(origin)[::-1]]
        others = strongest(ink.trace, ink.text, ink.marker, ink.bar)
        grid, rule, others = (
            cv2.dilate(
                cv2.warpAffine(
                    layer, to_ink, grey.shape[::-1], flags=cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
                ),
                np.ones((5, 5), np.uint8),
            )
            for layer in (cv2.max(ink.grid, ink.dashed), ink.rule, others)
        )
        is_grid = (cv2.max(grid, rule) > 50) & ((others < 128) | (rule > 128))
        return cls(grey.astype(np.float32), (grey * is_grid).astype(np.float32), origin, factor)

    def profiles(self, centres_px: Floats, steps_px: Floats, stretches_px: Floats, reach: int) -> Floats:
        """The ink at `reach` steps to either side of each centre, averaged along a stretch through it."""
        steps = np.arange(-reach, reach + 1)[:, None]
        samples = int(np.linalg.norm(stretches_px, axis=-1).max() / self.factor / 1.5) | 1
        shares = (np.arange(samples) + 0.5) / samples - 0.5
        starts = ((centres_px - self.origin_px)[:, None] + steps * steps_px[..., None, :]) / self.factor
        along = stretches_px[..., None, :] * shares[:, None] / self.factor
        rows, columns = (
            (
                starts[..., None, axis].astype(np.float32) + along[..., None, :, axis].astype(np.float32)
            ).reshape(len(starts), -1)
            for axis in (0, 1)
        )
        ink = cv2.remap(self.ink, columns, rows, cv2.INTER_LINEAR)
        return ink.reshape(len(starts), len(steps), samples).mean(axis=2)

    def across_lines(
        self, mapping: Mapping, axis: int, lines: Floats, crossings: Floats, reach_div: float
    ) -> tuple[Floats, Floats]:
        """The place of each crossing of these rows (axis 0) or columns, and the line's profile around it."""
        px_per_div = mapping.px_per_div[axis] / self.factor
        places = np.stack(np.meshgrid(lines, crossings, indexing="ij"), axis=-1).reshape(-1, 2)
        places = places[:, ::-1] if axis else places
        across, along = np.eye(2)[axis], np.eye(2)[1 - axis]
        centres, *ends = mapping.to_px(
            places + np.array([(0, 0), across, -across, along, -along])[:, None] / 2
        )
        normal, tangent = ends[0] - ends[1], ends[2] - ends[3]
        reach = int(max(reach_div * px_per_div, 2)) + 3
        return places, self.profiles(centres, normal / px_per_div, tangent, reach)

    def centre_line(self, ends_px: Floats) -> Floats:
        """Two rough ends of a ruled line, moved sideways onto its middle."""
        way = ends_px[1] - ends_px[0]
        step = self.factor * np.array([way[1], -way[0]]) / np.hypot(*way)
        shares = (np.arange(_STRETCHES) + 0.5) / _STRETCHES
        profiles = self.profiles(ends_px[0] + shares[:, None] * way, step, way / _STRETCHES, 9)
        offsets, heights = ridge_centres(profiles)
        # A stimulus artefact thickens the line on one side, and may do so along most of it.
        widths = np.where(heights > 0.5 * np.median(heights), profiles.sum(axis=1) / (heights + 1e-9), np.inf)
        bare = widths <= _THICKENED * np.sort(widths)[_STRETCHES // 5]
        if bare.any() and np.ptp(shares[bare]) > 0.5:
            shares, offsets = shares[bare], offsets[bare]
        if len(shares) < 4 or not np.median(heights):
            return ends_px
        # Of all lines through two of these, the one that passes closest to half of them.
        first, second = np.triu_indices(len(shares), max(len(shares) // 4, 1))
        slopes = (offsets[second] - offsets[first]) / (shares[second] - shares[first])
        errors = np.abs(offsets - offsets[first, None] - slopes[:, None] * (shares - shares[first, None]))
        best = errors[np.sort(errors, axis=1)[:, len(shares) // 2].argmin()]
        good = best <= max(2 * np.median(best), 0.05)
        return ends_px + np.polyval(np.polyfit(shares[good], offsets[good], 1), [0, 1])[:, None] * step


def ridge_centres(profiles: Floats) -> tuple[Floats, Floats]:
    """The centre of the ridge in each profile, in steps from its middle, and its height."""
    reach = profiles.shape[1] // 2
    steps = np.arange(-reach, reach + 1)
    profiles = profiles - np.sort(profiles, axis=1)[:, len(steps) // 4, None]
    soft = cv2.GaussianBlur(profiles, (5, 1), 1.0)
    peak = 2 + (soft * (1 - 0.5 * (steps / reach) ** 2))[:, 2:-2].argmax(axis=1)
    centres = steps[peak].astype(float)
    for _ in range(4):
        mass = np.maximum(profiles, 0) * np.exp(-0.5 * ((steps - centres[:, None]) / 2.0) ** 2) + 1e-9
        centres = mass @ steps / mass.sum(axis=1)
    return centres, soft[np.arange(len(peak)), peak]
