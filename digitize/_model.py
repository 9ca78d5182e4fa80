"""What is observed on a page.

Every place is kept in pixels of the untouched picture, so it stays on the ink when the grid or a scale
is corrected. `Panel`, `Trace` and `Printed` are saved in study files, so a new field needs a default.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import Doubt, Floats, Kind, MarkerName, Origin, Sourced
from nervetrace.digitize._mapping import Box, Mapping, Point

EDITION = 2  # raise it when pictures are read better: a rerun then reads untouched studies again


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
    number: int = 0  # counted on through all the files of an examination
    words: tuple[Word, ...] = ()
    strokes_px: tuple[Floats, ...] = ()
    dpi: float | None = None  # where the file states a believable one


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
class Split:
    """Right of a time, the sweep is drawn at another gain, as F waves are."""

    at_px: Point
    mv_scale: Scale | None = None


@dataclass(frozen=True)
class Ruler:
    """Two points that a person says are so many divisions apart. With none, they counted the frame's."""

    points_px: tuple[Point, ...]
    divisions: float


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
    # Whether a division's (height, width) in pixels is known. If not, there is no number in that unit.
    measured: tuple[bool, bool] = (True, True)
    inverted: bool = False  # negative is drawn downward
    split: Split | None = None
    rulers: tuple[Ruler | None, Ruler | None] = (None, None)  # down, and across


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
    ms_scale: Scale | None = None  # where it differs from the panel's


@dataclass(frozen=True)
class Printed:
    """What the report's table says of a site. It checks the tracing and never replaces it."""

    latency_ms: float | None = None
    amplitude_mv: float | None = None
    distance_mm: float | None = None  # from the recording electrode
    segment_mm: float | None = None  # from the next more distal site
    peak_latency_ms: float | None = None
    velocity_m_s: float | None = None  # over the segment, or of a sensory test's distal site
    f_latency_ms: float | None = None
    mv_per_div: float | None = None  # from a column of settings
    ms_per_div: float | None = None  # as printed, so it may be of the whole sweep
    split_mv_per_div: float | None = None  # the F waves' gain


@dataclass(frozen=True, eq=False)
class Row:
    """A trace and what the page says of it."""

    trace: Trace | None  # None for a site that is only in a table
    site: str | None = None
    printed: Printed = Printed()


@dataclass(frozen=True, eq=False)
class Reading:
    """One test, with its traces from top to bottom. Two tests on one plot share its `Panel` object."""

    panel: Panel | None  # None for a test that is only in a table
    rows: tuple[Row, ...]
    nerve: str | None = None  # its lower-case English name, where the vocabulary knows it
    side: str | None = None  # "left" or "right"
    kind: Kind = "motor"
    muscle: str | None = None
    title: str | None = None  # as printed; it names a test of another kind
    doubts: tuple[Doubt, ...] = ()


@dataclass(frozen=True)
class Person:
    """What the pages say of who was examined, and when."""

    age_years: float | None = None
    sex: str | None = None  # "female" or "male"
    height_cm: float | None = None
    date: str | None = None  # ISO 8601


@dataclass(frozen=True, eq=False)
class Examination:
    readings: tuple[Reading, ...] = ()
    subject: Person = Person()
