"""Where a value came from, and what is doubted about it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, Literal, TypeVar

T = TypeVar("T")

Point = tuple[float, float]  # (row, column), with pixel centres at integers

Kind = Literal["motor", "sensory", "f-wave", "other"]  # of test; "other" is kept as a picture only

About = Literal[
    "rotation",
    "frame",
    "division",  # its size in pixels
    "mv_scale",
    "ms_scale",
    "split",  # where along the sweep the gain changes, and to what
    "time_zero",
    "polarity",
    "traces",  # which traces a panel has
    "path",
    "baseline",
    "onset",
    "peak",
    "crossing",
    "trough",
    "end",
    "kind",
    "name",  # of the nerve
    "side",
    "muscle",
    "sites",  # their names and order
    "distance",
    "panels",  # which plots a page has
    "signal",  # what no edit changes, so that only accepting the study settles it
]


class Origin(StrEnum):
    DETECTED = "detected"  # found in the ink or the signal
    READ = "read"  # printed on the page, or stated in the file
    ASSUMED = "assumed"
    SET = "set"  # by a person: no automatic step may replace it


@dataclass(frozen=True)
class Sourced(Generic[T]):
    value: T
    origin: Origin


@dataclass(frozen=True)
class Doubt:
    """Something that a person must check. Only a change to the value that it is about settles it."""

    code: str  # stable and kebab-case, such as "no-grid"
    about: About
    message: str  # what is wrong, and the remedy
    place_px: tuple[Point, ...] = ()  # one point, or the corners of a box, on the page
