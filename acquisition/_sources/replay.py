"""A recorded file, played as if it were live."""

from pathlib import Path

import numpy as np

from nervetrace.acquisition._device import Markers, response_channel
from nervetrace.acquisition._recorded import read_signals
from nervetrace.acquisition._recorded.cutting import Cuts, cut_sweeps, device_of, stream_of
from nervetrace.acquisition._recorded.model import File, Recorded
from nervetrace.acquisition._sources.pace import Pace
from nervetrace.analysis import Floats, InputError

_PAUSE_S = 0.5  # between ready-cut sweeps, so that a replay can be watched


class Replay:
    def __init__(self, address: str, rate: float | None = None, speed: float = 1, channel: str = "") -> None:
        path = Path(address).expanduser()
        try:
            recorded, *others = read_signals(File(path.name, path.read_bytes(), rate, path))
        except OSError as error:
            raise InputError(f"Could not open {path}: {error.strerror}. Check the path.") from error
        if others or not isinstance(recorded, Recorded):
            raise InputError(
                f"{path.name} is not one raw recording, so it cannot be replayed. Open it instead."
            )
        channels = recorded.channels
        chosen = response_channel(channels, channel)
        device = device_of(recorded, recorded.blocks[0], path.name, chosen)
        self.rate_hz, self.bits, self.window_ms = device.rate_hz, device.bits, device.window_ms
        self.simulated, self.doubts = device.simulated, recorded.doubts
        found = cut_sweeps(recorded, path.name, chosen, None)
        if found.cuts and (found.came_cut or len(recorded.blocks) > 1):
            channels = channels[chosen : chosen + 1]
            self._lay_out(found)
        else:
            self._samples, self._markers = stream_of(recorded.blocks[0], chosen)
        self.channels = [each.name for each in channels]
        self.mv_per_unit = [each.mv_per_unit for each in channels]
        self.limits = [each.limits for each in channels]
        self._pace = Pace(self.rate_hz, speed)

    def _lay_out(self, found: Cuts) -> None:
        """The sweeps one after another, over the times that they all have."""
        sweeps, step_ms = [cut.sweep for cut in found.cuts], 1000 / self.rate_hz
        start_ms = max(sweep.start_ms for sweep in sweeps)
        time_ms = np.arange(start_ms, min(sweep.time_ms[-1] for sweep in sweeps) + step_ms / 2, step_ms)
        pause, before = round(_PAUSE_S * self.rate_hz), round(-start_ms / step_ms)
        self.window_ms = start_ms, (time_ms.size - 1 - before) * step_ms
        rows = [np.r_[np.zeros(pause), np.interp(time_ms, it.time_ms, it.raw)] for it in sweeps]
        self._samples = np.concatenate(rows)[:, None]
        self._markers = [
            (index * rows[0].size + pause + before, text)
            for index, cut in enumerate(found.cuts)
            for text in ("stimulus", *cut.labels)
        ]

    def read(self) -> tuple[Floats, Markers]:
        if self._pace.count >= len(self._samples):
            raise EOFError
        due = self._pace.advance()
        return self._samples[due.start : due.stop], [marker for marker in self._markers if marker[0] in due]

    def close(self) -> None:
        pass
