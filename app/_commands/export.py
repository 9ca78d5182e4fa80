from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from nervetrace._commands import _archive, _flags


def export(
    studies: _archive.Studies,
    output: _archive.Folder,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="NAME", help="csv, xlsx, mat, edf or bids. All if left out."),
    ] = None,
    sheet: _archive.Sheet = None,
    key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The key of pseudonyms. Among the studies if left out."),
    ] = None,
    pictures: Annotated[
        bool, typer.Option("--pictures", help="Add each scan, cropped to its grid and with its text masked.")
    ] = False,
    identified: Annotated[
        bool, typer.Option("--identified", help="Keep names, dates, file names and notes. Not for sharing.")
    ] = False,
    include_doubtful: _archive.IncludeDoubtful = False,
    jobs: _archive.Jobs = None,
) -> None:
    """Write studies as a de-identified dataset, in a new folder."""
    from nervetrace.archive import FORMATS, Key, check_places, counted, gather, usual_place, write_dataset
    from nervetrace.output import joined, subject_of

    chosen = {name.strip().lower() for names in formats or FORMATS for name in names.split(",")}
    if unknown := chosen - set(FORMATS):
        raise typer.BadParameter(f"There is no format {min(unknown)!r}. Use {', '.join(FORMATS)}.")
    with _flags.as_wrong_call():
        pseudonyms = None if identified else Key(key or usual_place(studies[0]))
        check_places(output, pseudonyms.path if pseudonyms else None)
        metadata = _archive.read_sheet(sheet, output)
        gathered = gather(
            studies, metadata, include_doubtful=include_doubtful, pictures=pictures, workers=jobs
        )
        kept = gathered.kept
        if kept:
            write_dataset(kept, output, chosen, pseudonyms)

    subjects = counted(len({subject_of(record.about) for record in kept}), "subject")
    lines = [
        f"Exported {counted(len(kept), 'nerve')} of {subjects} to {output}." if kept else "Nothing to export."
    ]
    lines += [
        f"Left out {counted(n, 'nerve')}: {why}." for why, n in Counter(gathered.left_out.values()).items()
    ]
    if kept and pseudonyms:
        lines.append(f"The key is {pseudonyms.path}. Keep it, and never share it.")
    if kept and identified:
        lines.append("This export identifies people.")
    if kept and pictures:
        lines.append("Look through the pictures before you share them.")
    typer.echo(joined([*lines, *gathered.remarks(every_mismatch=True)]))
    raise typer.Exit(int(bool(gathered.unreadable) or not kept))
