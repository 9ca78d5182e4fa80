"""A compound muscle action potential."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis._brief import brief
from nervetrace.analysis._errors import InputError

Floats = NDArray[np.floating]
MarkerName = Literal["onset", "peak", "crossing", "trough", "end"]
MARKER_NAMES: tuple[MarkerName, ...] = get_args(MarkerName)
STANDARD_RATE_HZ = 2048


@dataclass(frozen=True, kw_only=True)
class Markers:
    """Times of the onset, the upward peak, the end of the negative phase, the downward peak and the end."""

    onset_ms: float | None = None
    peak_ms: float | None = None
    crossing_ms: float | None = None  # where the last upward phase returns to the baseline
    trough_ms: float | None = None
    end_ms: float | None = None  # where the response has returned to it for good


@dataclass(frozen=True, eq=False)
class Cmap:
    """One evenly sampled response, at the resolution of its source.

    Parameters
    ----------
    mv
        The samples. Up on paper, which clinicians call negative, is positive.
    rate_hz
        The sampling rate.
    start_ms
        Time of the first sample after the stimulus. Negative where a baseline precedes it.
    markers
        Those that were printed or set by a person. The rest are found when measuring.
    baseline_mv
        The level just before the onset, where it is known. Otherwise it is found when measuring.
    uncertainty_mv
        Standard deviation of the error that the samples do not show, such as that of digitising.
    clipped
        Whether part of the response lay beyond the frame or the amplifier's range.
    """

    mv: Floats
    rate_hz: float
    start_ms: float = 0.0
    markers: Markers = Markers()
    baseline_mv: float | None = None
    uncertainty_mv: float = 0.0
    clipped: bool = False

    __repr__ = brief

    def __post_init__(self) -> None:
        mv = np.array(self.mv, dtype=float)
        if mv.ndim != 1 or mv.size < 2:
            raise InputError(f"A response needs one row of samples, not an array of shape {mv.shape}.")
        if not np.isfinite(mv).all():
            raise InputError("The response holds missing or infinite samples. Fill or remove them.")
        if not 0 < self.rate_hz < np.inf:
            raise InputError(f"The sampling rate is {self.rate_hz} Hz. Give a rate above zero.")
        mv.flags.writeable = False
        object.__setattr__(self, "mv", mv)

    @property
    def time_ms(self) -> Floats:
        """Time of each sample after the stimulus."""
        return self.start_ms + np.arange(self.mv.size) * (1000 / self.rate_hz)
