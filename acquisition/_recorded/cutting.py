"""The sweeps of a recorded file: where each stimulus was given, and what the markers say of it."""

from dataclasses import dataclass, replace

import numpy as np

from nervetrace.acquisition import _stimuli
from nervetrace.acquisition._device import Device, Markers, check_rate
from nervetrace.acquisition._filters import filled
from nervetrace.acquisition._recorded.model import LONGEST_SWEEP_S, Block, Recorded, Track
from nervetrace.acquisition._recording import Recording
from nervetrace.acquisition._sweeper import BY_ARTEFACT, Cut, Sweeper, Wiring
from nervetrace.analysis import Floats

_FED_SAMPLES = 500_000  # at a time, so that a long file is never copied whole
_ONE_SWEEP_S = 0.5  # a block as short as this is a sweep even if it shows no stimulus
_TRAIN_MS = 60.0  # is searched for further stimuli
_SHOWN_LEAD_MS = 1.0  # an artefact that begins sooner is at the start


@dataclass(frozen=True)
class Cuts:
    cuts: list[Cut]
    device: Device
    channel: int
    timed_by: str
    missed: int = 0  # stimuli too near the end
    train: int = 0  # the stimuli in a sweep, where there are several
    came_cut: bool = False

    @property
    def by_artefact(self) -> bool:
        return self.timed_by == BY_ARTEFACT


def cut_sweeps(
    recorded: Recorded, name: str, channel: int, timing: str | None, *, sensory: bool = False
) -> Cuts:
    """Unless the timing is chosen, the first that finds a response is taken.

    A trigger channel may have been left unplugged, and markers may have been typed by hand.
    """
    tried = []
    for choice in [timing] if timing else [None, "marker", "artefact"]:
        tried.append(found := _cut(recorded, name, channel, choice))
        sweeps = tuple(cut.sweep for cut in found.cuts)
        if sweeps and (sensory or Recording(sweeps).recruitment.state != "absent"):
            return found
    return next((each for each in tried if each.cuts), tried[-1])


def device_of(recorded: Recorded, block: Block, name: str, channel: int) -> Device:
    track, channels = block.tracks[channel], tuple(each.channel for each in block.tracks)
    return Device(name, check_rate(track.rate_hz), channels, track.bits, recorded.simulated)


def stream_of(block: Block, channel: int, first: int = 0, last: int | None = None) -> tuple[Floats, Markers]:
    """All the channels at the rate of one, whose samples stay as they are."""
    rate_hz, size = block.tracks[channel].rate_hz, block.tracks[channel].values.size
    rows = range(size)[first:last]
    markers = ((int(np.clip(at_s * rate_hz + 0.5, -1, size)), text) for at_s, text in block.markers_s)
    samples = np.column_stack([_at_rate(track, rate_hz, rows) for track in block.tracks])
    return samples, [(at, text) for at, text in markers if min(max(at, 0), size - 1) in rows]


def _at_rate(track: Track, rate_hz: float, rows: range) -> Floats:
    if track.rate_hz == rate_hz and track.values.size >= rows.stop:
        return track.values[rows.start : rows.stop]
    places = np.arange(rows.start, rows.stop + 1) * track.rate_hz / rate_hz + 1e-6
    at = np.minimum(places, track.values.size - 1).astype(int)
    if track.rate_hz <= rate_hz:
        return track.values[at[:-1]]
    # It can only serve as the trigger, so a pulse shorter than one sample must survive.
    values = track.values[at[0] : at[-1] + 1]
    return np.maximum.reduceat(np.abs(values - np.median(values)), at[:-1] - at[0])


def _cut(recorded: Recorded, name: str, channel: int, timing: str | None) -> Cuts:
    short = [block for block in recorded.blocks if _seconds(block, channel) <= LONGEST_SWEEP_S]
    lead_ms = _stimuli.lead_ms([block.tracks[channel] for block in short])
    cuts: list[Cut] = []
    missed, train, came_cut, unused = 0, 0, True, tuple[tuple[float, str], ...]()
    for block in recorded.blocks:
        block = replace(block, markers_s=unused + block.markers_s)
        device = device_of(recorded, block, name, channel)
        sweeper = Sweeper(device, Wiring(timing=timing), channel)
        placed = _stimulus_of_sweep(block, sweeper, lead_ms, timing)
        if placed:
            found, timed_by = _whole(block, sweeper, placed[0]), placed[1]
            train = max(train, _train(block, placed[0] / device.rate_hz) if found else 0)
        else:
            found, timed_by, came_cut = _running(block, sweeper, timing), sweeper.timed_by, False
            train = max(train, _train(block, found[-1].at / device.rate_hz) if found else 0)
        cuts, missed = cuts + found, missed + sweeper.missed
        # A site that was named after the last stimulus of a block is that of the next block.
        unused = () if placed else tuple((-1.0, text) for text in sweeper.waiting_labels[-20:])
    return Cuts(
        cuts,
        device_of(recorded, recorded.blocks[0], name, channel),
        channel,
        timed_by,
        missed,
        train,
        came_cut,
    )


def _seconds(block: Block, channel: int) -> float:
    return block.tracks[channel].values.size / block.tracks[channel].rate_hz


def _stimulus_of_sweep(
    block: Block, sweeper: Sweeper, lead_ms: float | None, timing: str | None
) -> tuple[float, str] | None:
    """If the block is one sweep, the place of its stimulus among its samples, and what shows that."""
    rate_hz, seconds = sweeper.device.rate_hz, _seconds(block, sweeper.channel)
    if seconds > LONGEST_SWEEP_S:
        return None
    samples, markers = stream_of(block, sweeper.channel)
    marked = sorted({at for at, text in markers if 0 < at < len(samples) and sweeper.is_stimulus(text)})
    pulses = []
    if sweeper.trigger is not None:  # a pulse may be under way at the first sample
        trigger = filled(samples[:, sweeper.trigger])
        pulses = [at - 1 for at, _ in _stimuli.find_pulses(np.r_[np.median(trigger), trigger], rate_hz, 30)]
    artefacts = _stimuli.find_artefacts(filled(samples[:, sweeper.channel]), rate_hz, _TRAIN_MS)
    if block.start_s is None and max(map(len, (pulses, marked, artefacts))) > 1:
        return None
    if pulses:
        return pulses[0], sweeper.timed_by
    if marked and timing and sweeper.timed_by == "markers":
        return marked[0], "markers"
    if block.start_s is not None and not (timing and lead_ms is not None):
        return -block.start_s * rate_hz, "the file's times"
    if marked and (lead_ms is None or abs(1000 * marked[0] / rate_hz - lead_ms) < _SHOWN_LEAD_MS):
        return marked[0], "markers"
    if lead_ms is not None and lead_ms > _SHOWN_LEAD_MS:
        return round(lead_ms * rate_hz / 1000), BY_ARTEFACT
    is_labelled = any(at <= 0 and sweeper.is_stimulus(text) for at, text in markers)
    is_sweep = lead_ms is not None or is_labelled or (seconds <= _ONE_SWEEP_S and not artefacts)
    return (0, "the start of each sweep") if is_sweep else None


def _whole(block: Block, sweeper: Sweeper, stimulus: float) -> list[Cut]:
    values, ms = block.tracks[sweeper.channel].values, 1000 / sweeper.device.rate_hz
    if not -values.size < stimulus < values.size - 3 or values.size < 4:
        return []
    labels = [text for _, text in sorted(block.markers_s, key=lambda marker: marker[0])]
    return [sweeper.as_cut(np.where(np.isinf(values), np.nan, values), -stimulus * ms + 0.0, labels)]


def _running(block: Block, sweeper: Sweeper, timing: str | None) -> list[Cut]:
    if not timing and any(at_s >= 0 and sweeper.is_stimulus(text) for at_s, text in block.markers_s):
        sweeper.prefer_markers()
    size, cuts = block.tracks[sweeper.channel].values.size, []
    for first in range(0, size, _FED_SAMPLES):
        samples, markers = stream_of(block, sweeper.channel, first, first + _FED_SAMPLES)
        cuts += sweeper.feed(samples, markers, last=first + _FED_SAMPLES >= size)
    return cuts


def _train(block: Block, at_s: float) -> int:
    """Any channel may show it, since the muscle that responds is far from the stimulator."""
    counts = [
        len({at for at, text in block.markers_s if 0 <= at - at_s < 0.015 and _stimuli.marks_stimulus(text)})
    ]
    for track in block.tracks:
        first, last = (max(0, round((at_s + ms / 1000) * track.rate_hz)) for ms in (-1, _TRAIN_MS))
        counts.append(_stimuli.count_train(filled(track.values[first:last]), track.rate_hz))
    return max(counts) if max(counts) > 2 else 0
