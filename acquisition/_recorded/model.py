"""What any recorded file holds."""

from dataclasses import dataclass

import numpy as np

from nervetrace.acquisition._device import Channel, Device, Markers, check_rate
from nervetrace.analysis import Doubt, Floats


@dataclass(frozen=True, eq=False)
class Track:
    channel: Channel
    rate_hz: float
    values: Floats
    bits: int | None = None


@dataclass(frozen=True, eq=False)
class Recorded:
    tracks: tuple[Track, ...]
    markers_s: tuple[tuple[float, str], ...] = ()
    window_ms: tuple[float, float] | None = None  # of each sweep about its marker, if they came ready cut
    doubts: tuple[Doubt, ...] = ()
    simulated: bool = False

    @property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(track.channel for track in self.tracks)

    def as_stream(self, name: str, channel: int) -> tuple[Device, Floats, Markers]:
        """All the channels at the rate of one, whose samples stay as they are."""
        chosen = self.tracks[channel]
        rate_hz = check_rate(chosen.rate_hz)
        samples = np.column_stack([_at_rate(track, rate_hz, chosen.values.size) for track in self.tracks])
        device = Device(name, rate_hz, self.channels, chosen.bits, self.simulated, self.window_ms)
        return device, samples, [(round(at_s * rate_hz), text) for at_s, text in self.markers_s]


def _at_rate(track: Track, rate_hz: float, count: int) -> Floats:
    if track.rate_hz == rate_hz and track.values.size == count:
        return track.values
    at = np.minimum(np.arange(count) * track.rate_hz / rate_hz + 1e-6, track.values.size - 1).astype(int)
    if track.rate_hz <= rate_hz:
        return track.values[at]
    # It can only serve as the trigger, so a pulse shorter than one sample must survive.
    return np.maximum.reduceat(np.abs(track.values - np.median(track.values)), at)
