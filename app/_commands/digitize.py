import json
from pathlib import Path
from typing import Annotated

import typer

from nervetrace._commands import _flags


def digitize(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Pictures, PDFs or folders.")],
    as_json: _flags.Json = False,
    output: _flags.Output = None,
    mv_per_div: _flags.MvPerDiv = None,
    ms_per_div: _flags.MsPerDiv = None,
    nerve: _flags.Nerve = None,
    distances: _flags.Distances = None,
    segments: _flags.Segments = None,
    text: Annotated[bool, typer.Option(help="Read scales, names and tables from the page.")] = True,
) -> None:
    """Read scanned tracings, and estimate conduction block."""
    from nervetrace.study._file import SUFFIX, save
    from nervetrace.study._json import to_json
    from nervetrace.study._open import Options, explained, open_file
    from nervetrace.study._outputs import write_overlays, write_signals
    from nervetrace.study._results import Results, assess
    from nervetrace.study._table import to_text

    with _flags.as_wrong_call():
        options = Options(
            mv_per_div=mv_per_div,
            ms_per_div=ms_per_div,
            nerve=nerve,
            distances_mm=_flags.lengths_mm(distances),
            segments_mm=_flags.lengths_mm(segments),
            read_text=text,
        )
    failed = False
    for path in files:
        try:
            document = open_file(path, options)
            results = assess(document, landweber=True)
            if output and results.nerves:
                study = output / (path.stem + SUFFIX)
                save(document, study)
                write_signals(results, study)
                write_overlays(document, results, study)
        except Exception as error:  # one bad file never stops the rest
            results = Results("failed", (explained(error),))
        typer.echo(json.dumps(to_json(str(path), results)) if as_json else to_text(str(path), results) + "\n")
        failed |= results.status == "failed"
    raise typer.Exit(int(failed))
