from typing import Annotated

import typer

from nervetrace._commands import _archive, _flags


def cohort(
    studies: _archive.Studies,
    output: _archive.Folder,
    sheet: _archive.Sheet = None,
    max_error: Annotated[
        float | None,
        typer.Option(min=0, metavar="25", help="Leave out pairs whose reconstruction error is above this %."),
    ] = None,
    min_block: Annotated[
        float | None,
        typer.Option(max=100, metavar="-30", help="Leave out pairs whose block is below this %."),
    ] = None,
    include_doubtful: _archive.IncludeDoubtful = False,
    subject: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Also draw this subject's block over the years.")
    ] = None,
    jobs: _archive.Jobs = None,
) -> None:
    """Tabulate studies, one row a pair, and compare block by method, diagnosis and nerve."""
    from nervetrace.archive import describe, gather, select, write_cohort, write_mismatches, write_subject
    from nervetrace.output import joined

    def stop(causes: list[str]) -> None:
        typer.echo(joined([*causes, f"Nothing in {output} was changed."]), err=True)
        raise typer.Exit(1)

    if missing := [path for path in studies if not path.exists()]:
        stop([f"There is no {path}. Check the path." for path in missing])
    with _flags.as_wrong_call():
        gathered = gather(
            studies, _archive.read_sheet(sheet, output), include_doubtful=include_doubtful, workers=jobs
        )
        if gathered.unreadable and not gathered.records:
            stop(gathered.unreadable)
        selection = select(gathered, max_error=max_error, min_block=min_block)
        write_cohort(selection, output)
        if sheet:
            write_mismatches(gathered.mismatches, output)
        where = f"The tables and figures are in {output}. They name subjects: share an export instead."
        typer.echo(joined([*describe(selection), *gathered.remarks(), "", where]))
        for name in subject or ():
            write_subject(selection, name, output)
    raise typer.Exit(int(bool(gathered.unreadable)))
