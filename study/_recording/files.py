"""A file of signals as a study: its finished responses, or its sweeps sorted into tests and sites."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from nervetrace import acquisition
from nervetrace.acquisition import Cuts, File, Finished, Recorded, Settings, listed
from nervetrace.analysis import (
    Doubt,
    InputError,
    Kind,
    Origin,
    Sourced,
    names,
    nerve_named,
    side_named,
    site_named,
)
from nervetrace.study import edit
from nervetrace.study._model import LogEntry, Site, Source, Study, Test
from nervetrace.study._readings import as_read
from nervetrace.study._recording.settings import with_settings

_BAND = re.compile(r"\W*[\d.]+ *- *[\d.]+ *Hz\W*")  # two bands of one muscle need no choice
_NO_CONDUCTION = {"repetitive-stimulation", "needle", "blink-reflex", "evoked-potential", "skin-response"}


@dataclass(frozen=True, kw_only=True)
class _Given:
    """What a person says of the file."""

    rate_hz: float | None = None
    channel: str | None = None
    timing: str | None = None
    gain: float | None = None
    polarity: str = "auto"
    kind: Kind | None = None


def from_signals(source: Source, path: Path | None = None, **said: object) -> Study:
    """`said` takes the fields of `_Given`. With a `path`, markers may come from a file beside it."""
    given = _Given(**said)  # type: ignore[arg-type]
    settings = Settings(gain=given.gain, polarity=given.polarity)
    if given.kind not in (None, *acquisition.KINDS, "f-wave"):
        raise InputError(f"The kind of test is {given.kind!r}. Give motor or sensory, or for a table f-wave.")
    file = File(source.name, source.content, given.rate_hz, path)
    study = Study((replace(source, first_page=None),), log=(LogEntry(edit.now(), "Read the file"),))
    for part in acquisition.read_signals(file):
        if isinstance(part, Finished):
            refuse_for_raw(said.keys() - {"polarity", "kind"}, source.name)
            study = replace(study, tests=(*study.tests, _finished(part, given.kind)))
            study = edit.flip_polarity(study, len(study.tests) - 1) if given.polarity == "flipped" else study
        else:
            study = _with_recorded(study, part, given, replace(settings, kind=given.kind or "motor"))
    if given.kind:
        study = replace(study, tests=tuple(replace(test, kind_origin=Origin.SET) for test in study.tests))
    return replace(study, corrected=False)


def refuse_for_raw(options: set[str], name: str) -> None:
    if options:
        flags = " and ".join(
            f"--{key.removesuffix('_hz').replace('kind', 'test')}" for key in sorted(options)
        )
        raise InputError(f"{name} is no raw recording, so {flags} cannot apply to it. Leave that out.")


def _finished(part: Finished, kind: Kind | None) -> Test:
    from_electrode = all(it.distance_mm for it in part.responses)
    sites = (
        Site(
            signal=it.cmap,
            name=as_read(it.site),
            distance_mm=_mm(it.distance_mm),
            segment_mm=None if from_electrode else _mm(it.segment_mm),
        )
        for it in part.responses
    )
    return Test(
        tuple(sites),
        nerve=as_read(part.nerve),
        side=as_read(part.side),
        muscle=as_read(part.muscle),
        kind=kind or part.kind or "motor",
        order=tuple(range(len(part.responses))),
        doubts=part.doubts,
        simulated=part.simulated,
    )


def _with_recorded(study: Study, recorded: Recorded, given: _Given, settings: Settings) -> Study:
    channels = recorded.channels
    chosen = given.channel and [acquisition.channel_named(channels, given.channel)]
    likely = chosen or acquisition.response_channels(channels)
    named = [index for index in likely if site_named(channels[index].name)]
    if not given.kind and names(f"{recorded.title}, {channels[likely[0]].name}", "studies") == ["sensory"]:
        settings = replace(settings, kind="sensory")
    found = [
        acquisition.cut_sweeps(recorded, study.name, index, given.timing, sensory=settings.kind == "sensory")
        for index in named or likely[:1]
    ]
    doubts = [doubt for doubt in recorded.doubts if not (given.gain and doubt.about == "mv_scale")]
    doubts += _about_the_file(recorded, [] if named else likely)
    # A heart's beats would pass for artefacts.
    usable = [
        it
        for it in found
        if chosen or not (it.by_artefact and acquisition.is_other_organ(channels[it.channel]))
    ]
    train = max(each.train for each in found)
    tests = [] if train else [_tested(it, recorded, doubts, settings) for it in _grouped(usable, settings)]
    log = [*recorded.remarks, *(line for each in found for line in _logged(each))]
    log += ["Flipped the polarity"] * any(
        it.recording and it.recording.flipped for t in tests for it in t.sites
    )
    failures = (
        () if tests else (*recorded.doubts, _train(train) if train else _no_stimulus(recorded, likely[0]))
    )
    return replace(
        study,
        tests=(*study.tests, *tests),
        doubts=(*study.doubts, *failures),
        log=(*study.log, *(LogEntry(edit.now(), action) for action in log)),
    )


def _grouped(found: list[Cuts], settings: Settings) -> Iterator[Test]:
    """A test for each nerve and side that the markers name."""
    groups: dict[tuple[str | None, str | None], list[acquisition.Sorted]] = {}
    for each in found:
        empty = acquisition.blank_recording(each.device, each.channel, settings.gain)
        empty = replace(empty, sensory=settings.kind == "sensory")
        site = site_named(each.device.channels[each.channel].name)
        for key, cuts in acquisition.by_nerve(each.cuts).items():
            groups.setdefault(key, []).extend(acquisition.by_site(cuts, empty, site, came_cut=each.came_cut))
    for (nerve, side), sites in groups.items():
        message = f"The sweeps were sorted into {len(sites)} sites by their latency. Check that."
        is_unsure = len(sites) > 1 and any(it.is_guess for it in sites)
        if not is_unsure and len({bool(it.site or it.distance_mm) for it in sites}) > 1:
            message, is_unsure = "The first sweeps come before any marker of a site. Name their site.", True
        yield Test(
            tuple(
                Site(recording=it.recording, name=as_read(it.site), distance_mm=_mm(it.distance_mm))
                for it in sites
            ),
            nerve=as_read(nerve),
            side=as_read(side),
            kind=settings.kind,
            doubts=(Doubt("sorted-by-latency", "sites", message),) * is_unsure,
        )


def _tested(test: Test, recorded: Recorded, doubts: list[Doubt], settings: Settings) -> Test:
    """With what the file as a whole says."""
    muscles = names(recorded.title, "muscles")
    test = replace(
        test,
        nerve=test.nerve or as_read(nerve_named(recorded.title)),
        side=test.side or as_read(side_named(recorded.title)),
        muscle=as_read(muscles[0]) if len(muscles) == 1 else None,
        doubts=(*doubts, *test.doubts),
    )
    return with_settings(test, settings)


def _about_the_file(recorded: Recorded, likely: list[int]) -> Iterator[Doubt]:
    channels = recorded.channels
    if len({_BAND.sub("", channels[index].name) for index in likely}) > 1:
        yield Doubt(
            "which-channel",
            "signal",
            f"The response was read from {channels[likely[0]].name}. Confirm or change that with "
            f"--channel: {listed(channels)}.",
        )
    if _NO_CONDUCTION.intersection(names(recorded.title, "studies")):
        message = f"The file calls itself {recorded.title[:60]!r}. Check that it is a nerve conduction study."
        yield Doubt("other-test", "kind", message)


def _logged(found: Cuts) -> Iterator[str]:
    name = found.device.channels[found.channel].name
    yield f"Cut {len(found.cuts)} sweeps from {name}, timed by {found.timed_by}"
    if found.missed:
        yield f"Left out {found.missed} stimuli too near the end of the file"


def _train(count: int) -> Doubt:
    return Doubt(
        "stimulus-train",
        "signal",
        f"The file shows a train of {count} stimuli, as is used for evoked potentials, so it is no nerve "
        "conduction study and nothing is measured. Open a recording of single stimuli.",
    )


def _no_stimulus(recorded: Recorded, channel: int) -> Doubt:
    tracks = [block.tracks[channel] for block in recorded.blocks]
    seconds = sum(track.values.size / track.rate_hz for track in tracks)
    return Doubt(
        "no-stimulus",
        "signal",
        f"The file opened, with {seconds:.3g} s of {tracks[0].channel.name} at {tracks[0].rate_hz:g} Hz, but "
        "it shows no stimulus. If it is a nerve study, name the response with --channel and the trigger with "
        f"--timing. Its channels are {listed(recorded.channels)}.",
    )


def _mm(value: float | None) -> Sourced[float] | None:
    return Sourced(value, Origin.READ) if value and value > 0 else None
