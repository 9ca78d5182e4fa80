from pathlib import Path
from typing import Annotated

import typer

from nervetrace._commands import _flags


def report(
    files: Annotated[
        list[Path], typer.Argument(metavar="STUDY...", help="Studies or their folders, or scans or signals.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="A folder, or one file's PDF. Else beside each file."
        ),
    ] = None,
) -> None:
    """Write a PDF report of each study: a page for the whole examination, and then its tests."""
    from nervetrace.archive import STUDY_SUFFIX, Failure, find_files, report_on, report_paths, run_all
    from nervetrace.output import joined

    found, _ = find_files(files, {STUDY_SUFFIX})
    if not found:
        raise typer.BadParameter(f"There is no study in {files[0]}. Make them with nervetrace digitize -o.")
    with _flags.as_wrong_call():
        tasks = list(zip((file.path for file in found), report_paths(found, output), strict=True))
    failed, earlier = False, {pdf for _, pdf in tasks if pdf.exists()}
    for (path, pdf), result in zip(tasks, run_all(report_on, tasks), strict=True):
        failed |= isinstance(result, Failure)
        line = f"{path}: failed. {result.message}" if isinstance(result, Failure) else str(result)
        typer.echo(joined([line]), err=isinstance(result, Failure))
        if pdf in earlier and not isinstance(result, Failure):
            typer.echo(joined([f"{pdf} replaced an earlier report of that name."]), err=True)
    raise typer.Exit(int(failed))
