"""The connected patches of a mask, and their sizes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import Floats

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Patches:
    """Only marked pixels are visited. Ink is sparse, so that is several times quicker than OpenCV's way."""

    labels: NDArray[np.int32]  # 0 on the ground, and one more than its number on each patch
    count: int
    places: Indices  # of the marked pixels, in the flattened picture
    owners: Indices  # the patch of each

    @classmethod
    def of(cls, mask: NDArray[np.bool_]) -> "Patches":
        places = np.flatnonzero(mask)
        if not places.size:
            return cls(np.zeros(mask.shape, np.int32), 0, places, places)
        count, labels = cv2.connectedComponents(mask.view(np.uint8))
        return cls(labels, count - 1, places, labels.ravel()[places].astype(np.intp) - 1)

    @cached_property
    def boxes(self) -> Indices:
        """Each one's top, left, bottom and right. The last two are just beyond it."""
        rows, columns = self._pixels
        return np.column_stack(
            [-self.max(-rows), -self.max(-columns), self.max(rows) + 1, self.max(columns) + 1]
        )

    @property
    def sizes(self) -> Indices:
        """Each one's height and width."""
        return self.boxes[:, 2:] - self.boxes[:, :2]

    @cached_property
    def areas(self) -> Indices:
        return np.bincount(self.owners, minlength=self.count)

    def middles(self, weights: NDArray[Any] | None = None) -> Floats:
        """Each one's (row, column). `weights` has one for each of the `places`."""
        weights = np.ones(len(self.places)) if weights is None else weights
        return np.column_stack([self.mean(it * weights) / self.mean(weights) for it in self._pixels])

    def on(self, layer: NDArray[Any]) -> NDArray[Any]:
        """A layer's value at each of the `places`."""
        return layer.ravel()[self.places]

    def mean(self, values: NDArray[Any]) -> Floats:
        return np.bincount(self.owners, values, self.count) / self.areas

    def max(self, values: NDArray[Any]) -> Indices:
        """Of whole numbers."""
        most = np.full(self.count, np.iinfo(np.intp).min)
        np.maximum.at(most, self.owners, values.astype(np.intp, copy=False))
        return most

    def mask(self, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        mask = np.zeros(self.labels.shape, bool)
        mask.ravel()[self.places] = chosen[self.owners]
        return mask

    def cut_out(self, number: int | np.intp) -> tuple[tuple[slice, slice], NDArray[np.bool_]]:
        """The window around one, and its own pixels in that."""
        top, left, bottom, right = self.boxes[number].tolist()
        window = np.s_[top:bottom, left:right]
        return window, self.labels[window] == number + 1

    @cached_property
    def _pixels(self) -> tuple[Indices, Indices]:
        rows = self.places // max(self.labels.shape[1], 1)
        return rows, self.places - rows * self.labels.shape[1]
