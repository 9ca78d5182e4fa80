import json
from pathlib import Path
from typing import Annotated

import typer

from nervetrace._commands import _archive, _flags

_INTERRUPTED = 130  # as shells report Ctrl+C


def digitize(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Pictures, PDFs or folders.")],
    as_json: _flags.Json = False,
    output: _flags.Output = None,
    mv_per_div: _flags.MvPerDiv = None,
    ms_per_div: _flags.MsPerDiv = None,
    nerve: _flags.Nerve = None,
    distances: _flags.Distances = None,
    segments: _flags.Segments = None,
    polarity: Annotated[
        str | None,
        typer.Option(metavar="WAY", help="flipped, where negative is drawn downward, or as-drawn."),
    ] = None,
    together: _flags.Together = False,
    text: Annotated[bool, typer.Option(help="Read scales, names and tables from the page.")] = True,
    sheet: _archive.Sheet = None,
    jobs: _archive.Jobs = None,
    timeout: Annotated[
        float,
        typer.Option(min=1, metavar="SECONDS", help="Give a file up if one page takes this long."),
    ] = 120,
) -> None:
    """Read scanned tracings, and estimate conduction block.

    With -o, running it again resumes, and keeps every correction. What an older nervetrace read and nobody
    corrected is read again.
    """
    from nervetrace.archive import Batch, Summary, reused_line, with_progress
    from nervetrace.output import joined
    from nervetrace.study import Options

    with _flags.as_wrong_call():
        options = Options(
            mv_per_div=mv_per_div,
            ms_per_div=ms_per_div,
            nerve=nerve,
            distances_mm=_flags.lengths_mm(distances),
            segments_mm=_flags.lengths_mm(segments),
            polarity=polarity,
            read_text=text,
        )
        batch = Batch(files, output, options, _archive.read_sheet(sheet, output), together=together)
    has_folders = any(path.is_dir() for path in files)
    if has_folders and not output:
        typer.echo("Nothing will be saved, as there is no -o DIR.", err=True)
    summary = Summary(batch.others, batch.mismatches if sheet else None)
    outcomes = batch.outcomes(workers=jobs, timeout_s=timeout)
    try:
        for path, outcome, original in with_progress(outcomes, len(batch.files)):
            summary.add(path, outcome, original)
            if as_json:
                typer.echo(json.dumps(outcome.json | {"source": str(path)}))
            elif not (has_folders and output):  # a thousand tables would bury the summary
                reused = (
                    ["", "", reused_line(outcome.study_path)]
                    if outcome.resumed and outcome.study_path
                    else []
                )
                typer.echo(joined([str(path)]) + outcome.text + joined(reused) + "\n")
    except KeyboardInterrupt:
        typer.echo("\nStopped." + " Run the same command to resume." * bool(output), err=True)
        raise typer.Exit(_INTERRUPTED) from None
    if has_folders or sheet or len(batch.files) > 1:
        typer.echo(joined(list(summary.lines(output))), err=as_json)
        if output:
            with _flags.as_wrong_call():
                summary.write(output)
    raise typer.Exit(int(summary.failed))
