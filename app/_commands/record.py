import json
from pathlib import Path
from typing import Annotated

import typer

from nervetrace._commands import _flags, _recorded


def record(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="As `nervetrace devices` lists it. Try simulated.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="PATH", help="A folder, or NAME.nervetrace to start or continue."
        ),
    ] = Path(),
    as_json: _flags.Json = False,
    nerve: _flags.Nerve = None,
    side: Annotated[str | None, typer.Option(metavar="left|right")] = None,
    sites: Annotated[str, typer.Option(metavar="wrist,elbow", help="The sites, in turn.")] = "",
    distances: _flags.Distances = None,
    segments: _flags.Segments = None,
    sweeps: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Go to the next site after N sweeps, then finish.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(min=0.1, metavar="S", help="Finish after this long.")
    ] = None,
    sweep_ms: Annotated[float, typer.Option(metavar="MS", help="The length of a sweep.")] = 60,
    channel: _recorded.Channel = None,
    timing: _recorded.Timing = None,
    gain: _recorded.Gain = None,
    polarity: _recorded.Polarity = None,
    test: _recorded.Test = None,
) -> None:
    """Record a study from an amplifier. It only listens, and never drives a stimulator.

    While it runs, it takes commands from the keyboard or from standard input. Type help for the list.
    """
    from nervetrace._terminal import loop
    from nervetrace._terminal.console import Console
    from nervetrace.acquisition import JOURNAL_SUFFIX, Recorder, Settings, Wiring
    from nervetrace.analysis import InputError
    from nervetrace.output import to_json, to_text
    from nervetrace.study import SUFFIX, LiveStudy, Options, Results, assess, new_study_in

    def say(text: str) -> None:
        typer.echo(text, err=True)

    with _flags.as_wrong_call():
        lengths = Options(distances_mm=_flags.lengths_mm(distances), segments_mm=_flags.lengths_mm(segments))
        wiring = Wiring(channel=channel, timing=timing, sweep_ms=sweep_ms)
        settings = Settings(gain=gain, polarity=polarity or "auto", kind=test or "motor")  # type: ignore[arg-type]
    path = output if output.suffix in (SUFFIX, JOURNAL_SUFFIX) else new_study_in(output)
    name, results, fault = source, Results("failed", ()), None
    try:
        examination = LiveStudy(path, settings)
        console = Console(Recorder(source, examination, wiring), say)
        with _flags.as_wrong_call():
            mm = lengths.distances_mm or lengths.segments_mm or ()
            loop.plan(console, nerve, side, sites, mm, are_segments=bool(segments), sweeps=sweeps)
        saved, fault = loop.examine(console, seconds, say)
        if examination.study.tests:
            name, results = str(saved or source), assess(examination.study, landweber=True)
    except InputError as error:
        fault = str(error)
    if fault:
        results = Results(
            "review" if results.tests else "failed",
            (*Results.failure(fault).doubts, *results.doubts),
            results.tests,
        )
    typer.echo(json.dumps(to_json(name, results)) if as_json else to_text(name, results))
    raise typer.Exit(int(bool(fault)))
