"""What a file of signals holds: raw samples that are still to be cut, or finished responses."""

from dataclasses import dataclass
from pathlib import Path

from nervetrace.acquisition._device import Channel
from nervetrace.analysis import Cmap, Doubt, Floats, Kind

LONGEST_SWEEP_S = 1.0  # anything longer is a continuous recording
CUT_SHORT = Doubt(
    "cut-short", "signal", "The file is cut short or damaged, so sweeps may be missing. Export it again."
)


@dataclass(frozen=True)
class File:
    """What a reader is given."""

    name: str
    content: bytes
    rate_hz: float | None = None  # from a person, for a file that states none
    path: Path | None = None

    def beside(self, name: str) -> bytes:
        """The content of a file in the same folder, or nothing."""
        other = self.path and self.path.with_name(name)
        return other.read_bytes() if other and other.is_file() else b""


@dataclass(frozen=True, eq=False)
class Track:
    channel: Channel
    rate_hz: float
    values: Floats
    bits: int | None = None


@dataclass(frozen=True, eq=False)
class Block:
    """A stretch that was recorded without a pause: one sweep, or a whole session."""

    tracks: tuple[Track, ...]
    markers_s: tuple[tuple[float, str], ...] = ()  # one at its very start may be a mere label
    start_s: float | None = None  # of a sweep's first sample after the stimulus, where the file says


@dataclass(frozen=True, eq=False)
class Recorded:
    """Blocks that have the same channels."""

    blocks: tuple[Block, ...]
    title: str = ""  # which may name the nerve, the side and the kind of test
    remarks: tuple[str, ...] = ()  # for the log
    doubts: tuple[Doubt, ...] = ()
    simulated: bool = False

    @property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(track.channel for track in self.blocks[0].tracks)


@dataclass(frozen=True, eq=False)
class Response:
    site: str
    cmap: Cmap
    distance_mm: float | None = None  # from the recording electrode
    segment_mm: float | None = None  # from the site before


@dataclass(frozen=True, eq=False)
class Finished:
    """One test whose responses need no cutting, cleaning or averaging. The distal site is first."""

    responses: tuple[Response, ...]
    nerve: str | None = None
    side: str | None = None
    muscle: str | None = None
    kind: Kind | None = None
    doubts: tuple[Doubt, ...] = ()
    simulated: bool = False


Contents = list[Recorded | Finished]
