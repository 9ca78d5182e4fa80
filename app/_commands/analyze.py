import json
from pathlib import Path
from typing import Annotated

import typer

from nervetrace._commands import _flags, _recorded


def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Signal tables, recorded files or studies.")
    ],
    as_json: _flags.Json = False,
    output: _flags.Output = None,
    nerve: _flags.Nerve = None,
    distances: _flags.Distances = None,
    segments: _flags.Segments = None,
    velocities: Annotated[
        bool, typer.Option("--velocities", help="Add the distribution of conduction velocities of each pair.")
    ] = False,
    velocity_method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For --velocities: network (the default) or deconvolution."),
    ] = None,
    components: Annotated[bool, typer.Option("--components", help="Split each response into waves.")] = False,
    order: Annotated[
        int | None, typer.Option(help="For --components: poles of the model, two a wave. Chosen if left out.")
    ] = None,
    onsets: Annotated[
        bool, typer.Option("--onsets", help="Compare onset detectors, trial by trial.")
    ] = False,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The sampling rate of a recording that has no times.")
    ] = None,
    channel: _recorded.Channel = None,
    timing: _recorded.Timing = None,
    gain: _recorded.Gain = None,
    polarity: _recorded.Polarity = None,
    test: _recorded.Test = None,
    together: _flags.Together = False,
) -> None:
    """Measure signals or a saved study, and estimate conduction block."""
    from nervetrace.archive import Found, Inputs, as_examinations, plan, reused_line, spared_message
    from nervetrace.output import (
        Wanted,
        add_keys,
        extend,
        joined,
        to_json,
        to_tables,
        to_text,
        write_figures,
        write_overlays,
        write_signals,
    )
    from nervetrace.study import SUFFIX, Options, Results, assess, explained, open_files, save

    recorded = {"rate_hz": rate, "channel": channel, "timing": timing, "gain": gain, "polarity": polarity}
    with _flags.as_wrong_call():
        options = Options(
            nerve=nerve,
            distances_mm=_flags.lengths_mm(distances),
            segments_mm=_flags.lengths_mm(segments),
            recorded={key: value for key, value in (recorded | {"kind": test}).items() if value is not None},
        )
        wanted = Wanted.from_flags(velocities, velocity_method, components, order, onsets)
    found = [Found(path, Path(path.name)) for path in files]
    found = as_examinations(found, files) if together else found
    # A recording that is read in another way is another study.
    jobs, job_of = plan(found, output, afresh=bool(options.recorded))
    inputs, failed = Inputs(files), False
    for path, job in zip((file.path for file in found), job_of, strict=True):
        is_study = path.suffix.lower() == SUFFIX
        study_path = output / path.name if output and is_study else jobs[job].study_path
        earlier = None
        try:
            # An earlier study of the same signals holds what a person corrected.
            earlier = study_path if study_path and not is_study and study_path.exists() else None
            study = open_files([earlier] if earlier else [path, *jobs[job].further], options)
            results, extras = extend(assess(study, landweber=True), wanted)
            if study_path and results.tests:
                if not is_study:
                    save(study, study_path)
                if spared := inputs.beside(study_path):
                    results = results.remarking("outputs-spared", spared_message(spared))
                else:
                    write_signals(results, study_path)
                    write_overlays(study, results, study_path)
                    write_figures(extras, study_path)
        except Exception as error:  # one bad file never stops the rest
            results, extras = Results.failure(explained(error)), []
        if as_json:
            typer.echo(json.dumps(add_keys(to_json(str(path), results), extras)))
        else:
            reused = ["", "", reused_line(earlier)] if earlier else []
            typer.echo(to_text(str(path), results) + to_tables(extras) + joined(reused) + "\n")
        failed |= results.status == "failed"
    raise typer.Exit(int(failed))
