"""Where a value came from, and what is doubted about it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, Literal, TypeVar

T = TypeVar("T")

# "kind" doubts that the input is a plain motor study at all, so only accepting the study settles it.
Topic = Literal["grid", "scale", "trace", "baseline", "marker", "label", "signal", "kind"]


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
    """Something that a person must check. An edit of the same topic settles it."""

    topic: Topic
    message: str
