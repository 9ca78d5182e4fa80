"""Cutting a running signal into sweeps."""

from dataclasses import dataclass, replace

import numpy as np

from nervetrace.acquisition import _stimuli
from nervetrace.acquisition._artefacts import EARLIEST_RESPONSE_MS
from nervetrace.acquisition._device import Device, Markers, channel_named, response_channel
from nervetrace.acquisition._filters import filled
from nervetrace.acquisition._recording import Sweep
from nervetrace.analysis import Floats, InputError

BY_ARTEFACT = "the artefact"
BASELINE_MS = 40.0  # two cycles of the mains, from which the notch learns the hum
HISTORY_S = 3.0  # shown as the running signal, and as late as a marker may come
_SEARCH_MS = 600.0  # enough quiet around a stimulus to know the noise
_SEARCH_EVERY_MS = 15.0
_HARMLESS_GAP_MS = 0.3


@dataclass(frozen=True, kw_only=True)
class Wiring:
    """Where the response and the stimuli are found."""

    channel: str | None = None
    timing: str | None = None  # "artefact", "marker", "marker:TEXT" or a channel; chosen if None
    sweep_ms: float = 60.0

    def __post_init__(self) -> None:
        if not 20 <= self.sweep_ms <= 500:
            raise InputError(f"A sweep of {self.sweep_ms:g} ms cannot be used. Give 20 to 500 ms.")


@dataclass(frozen=True)
class Cut:
    sweep: Sweep  # with the strength that a marker spelt out
    code: float | None  # a marker's bare number, which is the strength unless one was typed
    pulse: float | None  # the height of the trigger pulse
    labels: tuple[str, ...]  # the markers since the sweep before
    at: int = 0  # the stimulus's sample in a running signal


class Sweeper:
    """Takes samples in blocks of any size, and gives each sweep as soon as it is complete."""

    def __init__(self, device: Device, wiring: Wiring, channel: int | None = None) -> None:
        self.device = device
        self.channel = response_channel(device.channels, wiring.channel) if channel is None else channel
        self._choose_timing((wiring.timing or "").strip())
        start_ms, end_ms = device.window_ms or (-BASELINE_MS, wiring.sweep_ms)
        self._before, self._after = self._samples(-start_ms), self._samples(end_ms)
        self._start_ms = start_ms if device.window_ms else -self._before * 1000 / device.rate_hz
        self._columns = [self.channel] if self.trigger is None else [self.channel, self.trigger]
        self._held = np.empty((len(self._columns), 0))
        self._searched = 0
        self._due: list[tuple[int, float | None]] = []
        self._markers: Markers = []
        self._last = -np.inf
        self._largest_pulse = 0.0
        self._strength: float | None = None
        self.count = 0
        self.lost = 0
        self.missed = 0  # stimuli whose sweep lay outside the samples
        self.ignored: str | None = None  # the latest marker that was not taken for a stimulus

    def _choose_timing(self, timing: str) -> None:
        kind, _, self._marker_text = timing.casefold().partition(":")
        self.trigger: int | None = None
        self._by_marker = kind in ("marker", "markers") or self.device.window_ms is not None
        self._open_to_markers = not timing
        if timing and not self._by_marker and kind not in ("artefact", "artifact"):
            self.trigger = channel_named(self.device.channels, timing)
            if self.trigger == self.channel:
                raise InputError(f"Channel {timing} cannot be both response and trigger. Choose another.")
        elif not timing:
            names = enumerate(channel.name for channel in self.device.channels)
            self.trigger = next(
                (i for i, n in names if i != self.channel and _stimuli.is_trigger_name(n)), None
            )

    @property
    def timed_by(self) -> str:
        if self._by_marker:
            return "markers"
        return BY_ARTEFACT if self.trigger is None else f"channel {self.device.channels[self.trigger].name}"

    @property
    def recent(self) -> Floats:
        """The latest samples of the response's channel. The array is never changed afterwards."""
        return self._held[0]

    def feed(self, samples: Floats, markers: Markers, *, last: bool = False) -> list[Cut]:
        new = np.asarray(samples)[:, self._columns].T.astype(float) if len(samples) else self._held[:, :0]
        new[np.isinf(new)] = np.nan
        self._held = np.hstack([self._held[:, -self._samples(1000 * HISTORY_S) :], new])
        self.count += new.shape[1]
        self.lost += int(np.isnan(new[0]).sum())
        for index, text in sorted(markers, key=lambda marker: marker[0]):
            self._take_marker(index, text)
        waited = self.count - self._searched >= self._samples(_SEARCH_EVERY_MS)
        if not self._by_marker and (last or (waited and self.count >= self._samples(_SEARCH_MS / 3))):
            self._search()
        cuts = []
        while self._due and (last or self._due[0][0] + self._after < self.count):
            cuts.append(self._cut(*self._due.pop(0)))
        return [cut for cut in cuts if cut]

    def interrupt(self) -> None:
        """Mark a pause in the stream, over which samples may have been lost."""
        self._held = self._held.copy()
        self._held[0, -1 - 2 * self._samples(_HARMLESS_GAP_MS) :] = np.nan

    def _samples(self, ms: float) -> int:
        return round(ms * self.device.rate_hz / 1000)

    def is_stimulus(self, text: str) -> bool:
        return self._marker_text in text.casefold() if self._marker_text else _stimuli.marks_stimulus(text)

    def prefer_markers(self) -> None:
        """Unless the timing was chosen, the artefact serves only until the first marker."""
        if self._open_to_markers and not self._by_marker and self.trigger is None:
            self._by_marker = True
            if self._due:
                self._due, self._last = [], -np.inf

    @property
    def waiting_labels(self) -> list[str]:
        """The markers since the last sweep."""
        return [text for _, text in self._markers]

    def _take_marker(self, index: int, text: str) -> None:
        self._markers.append((index, text))
        if index < 0 or not self.is_stimulus(text):
            self.ignored = text
            return
        self.prefer_markers()
        if self._by_marker:
            self._expect(index, None)

    def _expect(self, index: int, pulse: float | None) -> None:
        if index - self._last > self._after:
            self._due.append((index, pulse))
            self._last = index

    def _search(self) -> None:
        signal = filled(self._held[-1, -(self.count - self._searched + self._samples(_SEARCH_MS)) :])
        first, rate_hz = self.count - signal.size, self.device.rate_hz
        apart_ms = self._after * 1000 / rate_hz
        found: list[tuple[int, float | None]] = []
        if self.trigger is None:
            found += [(index, None) for index in _stimuli.find_artefacts(signal, rate_hz, apart_ms)]
        elif signal.size:
            found += _stimuli.find_pulses(signal, rate_hz, apart_ms / 2, self._largest_pulse)
        ahead = self._samples(_stimuli.LOOK_AHEAD_MS) + 1
        for index, pulse in found:
            if self._searched - 2 * ahead <= first + index < self.count - ahead:
                self._expect(first + index, pulse)
                self._largest_pulse = max(self._largest_pulse, pulse or 0)
        self._searched = self.count

    def _cut(self, index: int, pulse: float | None) -> Cut | None:
        # A marker that comes a little after its stimulus still belongs to it.
        labels = [text for at, text in self._markers if at <= index + self._after / 2]
        self._markers = [(at, text) for at, text in self._markers if at > index + self._after / 2]
        at = index - (self.count - self._held.shape[1])
        if at < 0 or at + self._after >= self._held.shape[1] or self._after < 2:
            self.missed += 1
            return None
        short = max(0, self._before - at)  # of the baseline, at the very start
        raw = self._held[0, at - self._before + short : at + self._after + 1].copy()
        start_ms = self._start_ms + short * 1000 / self.device.rate_hz
        return replace(self.as_cut(raw, start_ms, labels), pulse=pulse, at=index)

    def as_cut(self, raw: Floats, start_ms: float, labels: list[str]) -> Cut:
        code = None
        for text in labels:
            stated = _stimuli.strength_in(text, bare=False)
            self._strength = self._strength if stated is None else stated
            code = _stimuli.strength_in(text, bare=True) or code
        after = raw[max(0, self._samples(-start_ms)) :]
        low, high = self.device.channels[self.channel].limits or (-np.inf, np.inf)
        response = after[self._samples(EARLIEST_RESPONSE_MS) + 1 :]
        sweep = Sweep(
            raw,
            self.device.rate_hz,
            start_ms,
            strength=self._strength,
            accepted=bool(np.isnan(after).sum() <= self._samples(_HARMLESS_GAP_MS)),
            at_limit=bool(((response <= low) | (response >= high)).any()),
        )
        return Cut(sweep, code, None, tuple(labels))
