"""The clock of a source that has none of its own."""

import time

from nervetrace.analysis import InputError

POLL_S = 0.01


class Pace:
    def __init__(self, rate_hz: float, speed: float) -> None:
        if not speed > 0:
            raise InputError(f"The speed is {speed:g}. Give 1 for real time, or more for faster.")
        self._per_second = rate_hz * speed
        self._most = max(1, round(rate_hz / 10))
        self._start = time.monotonic()
        self.count = 0

    def advance(self) -> range:
        """Wait a moment, and give the numbers of the samples that have become due."""
        if self._due() < self._most:
            time.sleep(POLL_S)
        first = self.count
        self.count += int(min(self._due(), self._most))
        return range(first, self.count)

    def _due(self) -> float:
        return (time.monotonic() - self._start + 1e-9) * self._per_second - self.count
