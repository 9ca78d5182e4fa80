"""A recorded file as a study: its sweeps, sorted into sites."""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from nervetrace.acquisition import (
    BY_ARTEFACT,
    OTHER_SITE_MS,
    Cut,
    Device,
    Recorded,
    Recording,
    Sweep,
    Sweeper,
    Wiring,
    blank_recording,
    channel_named,
    is_other_organ,
    listed,
    read_recorded,
    response_channels,
    rough_onset_ms,
    site_in,
)
from nervetrace.analysis import Doubt, nerve_named, site_named
from nervetrace.study._model import LogEntry, Site, Source, Study, Test
from nervetrace.study._readings import as_read
from nervetrace.study._recording.settings import Settings, with_settings
from nervetrace.study.edit import now

_LATEST_DIRECT_MS = 25.0  # a later response is a reflex
_BAND = re.compile(r"\W*[\d.]+ *- *[\d.]+ *Hz\W*")  # two bands of one muscle need no choice
_SAME_PULSE = 0.04  # trigger pulses that differ by less were meant to be equal


def from_recorded_file(
    content: bytes,
    name: str,
    *,
    rate_hz: float | None = None,
    channel: str | None = None,
    timing: str | None = None,
    gain: float | None = None,
    polarity: str = "auto",
) -> Study:
    """Read a continuous recording or a table of sweeps."""
    settings = Settings(gain=gain, polarity=polarity)
    recorded = read_recorded(content, name, rate_hz)
    channels = recorded.channels
    likely = [channel_named(channels, channel)] if channel else response_channels(channels)
    named = [index for index in likely if site_named(channels[index].name)]
    doubts = [doubt for doubt in recorded.doubts if not (gain and doubt.about == "mv_scale")]
    sites: list[Site] = []
    log, labels = [], []
    for index in named or likely[:1]:
        sweeper, cuts = _cut(recorded, name, index, timing)
        empty = blank_recording(sweeper.device, index, gain)
        # A heart's beats would pass for artefacts.
        if cuts and (channel or sweeper.timed_by != BY_ARTEFACT or not is_other_organ(channels[index])):
            sites += _sites(cuts, empty, site_named(channels[index].name), by_latency=not recorded.window_ms)
        labels += [label for cut in cuts for label in cut.labels]
        log.append(f"Cut {len(cuts)} sweeps from {channels[index].name}, timed by {sweeper.timed_by}")
        if sweeper.missed:
            log.append(f"Left out {sweeper.missed} stimuli too near the end of the file")
    source = Source(name, content, first_page=None)
    if not sites:
        return Study((source,), doubts=(*doubts, _no_stimulus(sweeper.device, recorded, likely[0])))
    if not named and len({_BAND.sub("", channels[index].name) for index in likely}) > 1:
        doubts.append(
            Doubt(
                "which-channel",
                "signal",
                f"The response was read from {channels[likely[0]].name}. Confirm or change that with "
                f"--channel: {listed(channels)}.",
            )
        )
    if len(sites) > 1 and not all(site.name for site in sites):
        doubts.append(
            Doubt(
                "sorted-by-latency",
                "sites",
                f"The sweeps were sorted into {len(sites)} sites by their latency. Check that.",
            )
        )
    nerves = {nerve_named(label) for label in labels} - {None}
    if len(nerves) > 1:
        doubts.append(
            Doubt("several-nerves", "signal", "The markers name several nerves. Export one file for each.")
        )
    test = Test(tuple(sites), nerve=as_read(nerves.pop() if len(nerves) == 1 else None), doubts=tuple(doubts))
    test = with_settings(test, settings)
    if any(site.recording and site.recording.flipped for site in test.sites):
        log.append("Flipped the polarity")
    return Study((source,), (test,), log=tuple(LogEntry(now(), action) for action in log))


def _cut(recorded: Recorded, name: str, index: int, timing: str | None) -> tuple[Sweeper, list[Cut]]:
    device, samples, markers = recorded.as_stream(name, index)
    # A trigger channel may have been left unplugged.
    for choice in [timing] if timing else [None, "marker", "artefact"]:
        sweeper = Sweeper(device, Wiring(timing=choice), index)
        if cuts := sweeper.feed(samples, markers, last=True):
            break
    return sweeper, cuts


def _sites(cuts: list[Cut], empty: Recording, site: str | None, *, by_latency: bool) -> list[Site]:
    sweeps = [replace(cut.sweep, strength=value) for cut, value in zip(cuts, _strengths(cuts), strict=True)]
    by_name: dict[str | None, list[Sweep]] = {}
    for cut, sweep in zip(cuts, sweeps, strict=True):
        site = site_in(cut.labels) or site
        by_name.setdefault(site, []).append(sweep)
    groups = list(by_name.items())
    if by_latency and list(by_name) == [None]:
        groups = [(None, group) for group in _by_latency(sweeps, empty)]
    return [Site(recording=replace(empty, sweeps=tuple(group)), name=as_read(name)) for name, group in groups]


def _strengths(cuts: list[Cut]) -> list[float | None]:
    """From the markers, or from the trigger channel where its pulses follow the stimulator's output."""
    if any(cut.sweep.strength for cut in cuts):
        return [cut.sweep.strength for cut in cuts]
    if len({cut.code for cut in cuts}) > 1:
        return [cut.code for cut in cuts]
    heights = np.array([cut.pulse or np.nan for cut in cuts])
    if not heights.max() > (1 + 3 * _SAME_PULSE) * heights.min():
        return [None] * len(cuts)
    steps = _clusters(np.log(heights), _SAME_PULSE)
    return [float(f"{np.median(heights[steps == step]):.3g}") for step in steps]


def _by_latency(sweeps: list[Sweep], empty: Recording) -> list[list[Sweep]]:
    """Part a file in which the stimulator was moved with no marker, distal site first."""
    responses = [empty.response(sweep) for sweep in sweeps]
    sizes = np.array([np.ptp(response.mv) for response in responses])
    onsets = np.array([rough_onset_ms(response) or np.inf for response in responses])
    # The onset of a weak response is late and unsure, so it goes with the stronger ones that follow it.
    clear = np.flatnonzero((onsets < _LATEST_DIRECT_MS) & (sizes > 0.08 * sizes.max()))
    if not clear.size:
        return [sweeps]
    following = np.minimum(np.searchsorted(clear, np.arange(len(sweeps))), clear.size - 1)
    places = _clusters(onsets[clear], OTHER_SITE_MS)[following]
    ordered = sorted(range(len(sweeps)), key=lambda index: places[index])
    return [[sweeps[index] for index in group] for _, group in groupby(ordered, lambda index: places[index])]


def _clusters(values: np.ndarray, gap: float) -> np.ndarray:
    """Number the values, in rising order, by the groups that a gap parts."""
    ordered = np.sort(values)
    return np.searchsorted(ordered[1:][np.diff(ordered) > gap], values, side="right")


def _no_stimulus(device: Device, recorded: Recorded, channel: int) -> Doubt:
    track = recorded.tracks[channel]
    return Doubt(
        "no-stimulus",
        "signal",
        f"The file opened, with {track.values.size / track.rate_hz:.3g} s of {track.channel.name} at "
        f"{track.rate_hz:g} Hz, but it shows no stimulus. If it is a nerve study, name the response with "
        f"--channel and the trigger with --timing. Its channels are {listed(device.channels)}.",
    )
