"""A recorded file, played as if it were live."""

from pathlib import Path

from nervetrace.acquisition._device import Markers, response_channel
from nervetrace.acquisition._recorded import read_recorded
from nervetrace.acquisition._sources.pace import Pace
from nervetrace.analysis import Floats, InputError


class Replay:
    def __init__(self, address: str, rate: float | None = None, speed: float = 1, channel: str = "") -> None:
        path = Path(address).expanduser()
        try:
            recorded = read_recorded(path.read_bytes(), path.name, rate)
        except OSError as error:
            raise InputError(f"Could not open {path}: {error.strerror}. Check the path.") from error
        channels = recorded.channels
        chosen = response_channel(channels, channel)
        device, self._samples, self._markers = recorded.as_stream(path.name, chosen)
        self.rate_hz, self.bits, self.window_ms = device.rate_hz, device.bits, device.window_ms
        self.simulated, self.doubts = device.simulated, recorded.doubts
        self.channels = [each.name for each in channels]
        self.mv_per_unit = [each.mv_per_unit for each in channels]
        self.limits = [each.limits for each in channels]
        self._pace = Pace(self.rate_hz, speed)

    def read(self) -> tuple[Floats, Markers]:
        if self._pace.count >= len(self._samples):
            raise EOFError
        due = self._pace.advance()
        return self._samples[due.start : due.stop], [marker for marker in self._markers if marker[0] in due]

    def close(self) -> None:
        pass
