"""Finding lost samples, and the sample of each marker, from a stream's timestamps."""

from collections import deque

import numpy as np

from nervetrace.analysis import Floats

_LEARN_S = 0.4  # before any step is judged
_MEMORY_S = 3.0
_JITTERY_PER_S = 5  # so many uneven steps are a habit of the sender, not losses
_BEYOND_JITTER = 8.0
_CATCH_UP_S = 0.25  # samples that were only late are back on time by then
_LONGEST_GAP_S = 1.0  # that is filled in full; a longer one spoils the same sweeps


class Timeline:
    """Turns stamped samples into evenly spaced rows, with NaN for those that were lost.

    A sender that stamps each sample from its own clock shows a single lost sample. One that stamps each
    chunk as it leaves shows only a loss well beyond its jitter.
    """

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._rate_hz = rate_hz
        self._rows, self._stamps = np.empty((0, channels)), np.empty(0)  # not yet given out
        self._uneven: deque[tuple[float, float]] = deque()  # each step's time, and its excess in samples
        self._given: deque[tuple[Floats, Floats]] = deque()  # stamps, and their samples' numbers
        self._first: float | None = None
        self._latest = np.nan
        self._count = 0

    def add(self, rows: Floats, stamps: Floats) -> Floats:
        if stamps.size:
            self._first = stamps[0] if self._first is None else self._first
            excess = np.diff(stamps, prepend=self._latest) * self._rate_hz - 1
            uneven = np.flatnonzero(np.abs(excess) > 0.5)[-100:]
            self._uneven += zip(stamps[uneven], np.abs(excess[uneven]), strict=True)
            self._latest = stamps[-1]
            self._rows, self._stamps = np.vstack([self._rows, rows]), np.r_[self._stamps, stamps]
        if self._first is None or not self._stamps.size or abs(self._latest - self._first) < _LEARN_S:
            return self._rows[:0]
        return self._give(self._losses(self._jitter(min(_MEMORY_S, abs(self._latest - self._first)))))

    def place(self, stamp: float) -> int | None:
        """The number of the sample nearest to a time, or None if that has not been given out yet."""
        if not self._given or stamp > self._given[-1][0][-1]:
            return None
        stamps, numbers = (np.concatenate(each) for each in zip(*self._given, strict=True))
        nearest = np.abs(stamps - stamp).argmin()
        return int(numbers[nearest]) + round((stamp - stamps[nearest]) * self._rate_hz)

    def _jitter(self, span_s: float) -> float:
        while self._uneven and (self._uneven[0][0] < self._latest - _MEMORY_S or len(self._uneven) > 1000):
            self._uneven.popleft()
        if len(self._uneven) < max(3, _JITTERY_PER_S * span_s):
            return 0.0
        return float(np.median([excess for _, excess in self._uneven]))

    def _losses(self, jitter: float) -> np.ndarray:
        """The samples lost before each row, for as many rows as can be judged yet."""
        before = self._given[-1][0][-1] if self._given else self._stamps[0] - 1 / self._rate_hz
        excess = np.diff(self._stamps, prepend=before) * self._rate_hz - 1
        lost = np.zeros(excess.size, int)
        wait = round(_CATCH_UP_S * self._rate_hz) if jitter else 1
        tolerance = max(0.5, _BEYOND_JITTER * jitter)
        for row in np.flatnonzero(excess > tolerance):
            behind = np.cumsum(excess[row : row + wait])
            if behind.min() > tolerance:
                if behind.size < wait:
                    return lost[:row]
                lost[row] = min(round(behind.min()), round(_LONGEST_GAP_S * self._rate_hz))
        return lost

    def _give(self, lost: np.ndarray) -> Floats:
        if not lost.size:
            return self._rows[:0]
        places = np.cumsum(lost + 1) - 1
        rows = np.full((places[-1] + 1, self._rows.shape[1]), np.nan)
        rows[places] = self._rows[: lost.size]
        self._given.append((self._stamps[: lost.size], self._count + places))
        while len(self._given) > 1 and self._given[0][1][-1] < self._count - _MEMORY_S * self._rate_hz:
            self._given.popleft()
        self._rows, self._stamps = self._rows[lost.size :], self._stamps[lost.size :]
        self._count += len(rows)
        return rows
