"""What is observed on a page.

Every place is kept in pixels of the untouched picture, so it stays on the ink when the grid or a scale
is corrected. All but `Page` are saved in study files.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis._cmap import Floats, MarkerName
from nervetrace.analysis._origin import Doubt, Origin, Sourced
from nervetrace.digitize._mapping import Box, Mapping, Point


@dataclass(frozen=True)
class Word:
    """A run of text, as it was read."""

    text: str
    box_px: Box
    confidence: float = 1.0


@dataclass(frozen=True, eq=False)
class Page:
    """One picture of a file. A vector PDF also gives its exact text and strokes."""

    pixels: NDArray[np.uint8]  # (rows, columns, 3), RGB
    number: int = 0
    words: tuple[Word, ...] = ()
    strokes_px: tuple[Floats, ...] = ()


@dataclass(frozen=True)
class Scale:
    """The mV or ms that one division stands for."""

    per_div: float
    origin: Origin
    box_px: Box | None = None  # where it was read


@dataclass(frozen=True)
class Erasure:
    """A brush stroke over ink that tracing must ignore."""

    points_px: tuple[Point, ...]
    radius_px: float


@dataclass(frozen=True)
class Panel:
    """One plot. Where it has no grid, its scale bar is one division."""

    page: int
    mapping: Mapping
    origin: Origin = Origin.DETECTED  # of the mapping
    has_grid: bool = True
    grid_offset_div: Point = (0.0, 0.0)  # of the first grid lines, where the frame is not one of them
    bar_px: Box | None = None  # around the scale bar, where that is the division
    time_zero_px: Sourced[Point] | None = None  # None is the left edge of the frame
    mv_scale: Scale | None = None
    ms_scale: Scale | None = None
    erasures: tuple[Erasure, ...] = ()
    words: tuple[Word, ...] = ()
    doubts: tuple[Doubt, ...] = ()


@dataclass(frozen=True, eq=False)
class Trace:
    """One curve of a panel, from left to right."""

    path_px: Floats  # (n, 2)
    confidence: Floats  # (n,), 0 to 1
    clipped: NDArray[np.bool_]  # (n,), held at the frame
    bridged: NDArray[np.bool_]  # (n,), drawn across a gap in the ink
    baseline_px: Sourced[Point]
    markers_px: dict[MarkerName, Sourced[Point]] = field(default_factory=dict)  # printed or set ones only
    pins_px: tuple[Point, ...] = ()
    follows_ink: bool = True  # otherwise straight lines join the pins
    origin: Origin = Origin.DETECTED
    uncertainty_div: float = 0.0  # standard deviation of the path's height
    mv_scale: Scale | None = None  # where it differs from the panel's
    doubts: tuple[Doubt, ...] = ()


@dataclass(frozen=True)
class Printed:
    """What the report's table says of a site. It checks the tracing and never replaces it."""

    latency_ms: float | None = None
    amplitude_mv: float | None = None
    distance_mm: float | None = None  # from the recording electrode
    segment_mm: float | None = None  # from the next more distal site


@dataclass(frozen=True, eq=False)
class Row:
    """A trace and what the page says of it."""

    trace: Trace
    site: str | None = None
    printed: Printed = Printed()


@dataclass(frozen=True, eq=False)
class Reading:
    """A panel with its traces, top to bottom."""

    panel: Panel
    rows: tuple[Row, ...]
    nerve: str | None = None  # its lower-case English name, where the vocabulary knows it
    side: str | None = None  # "left" or "right"
