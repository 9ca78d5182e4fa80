"""What the commands that work on a whole archive share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from nervetrace.archive import Metadata

Studies = Annotated[list[Path], typer.Argument(metavar="STUDIES...", help="Study files, or folders of them.")]
Folder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Write the results here.")]
Sheet = Annotated[
    Path | None,
    typer.Option(
        "--metadata",
        metavar="SHEET",
        help="A CSV or xlsx sheet of file, subject, centre, diagnosis, date, age, sex, height, temperature, "
        "nerve and distances_mm.",
    ),
]
Jobs = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Files at a time. One a core if left out.")
]
IncludeDoubtful = Annotated[
    bool, typer.Option("--include-doubtful", help="Also take readings that need review and have had none.")
]


_WRITTEN = ("summary", "mismatches", "pairs", "sites", "excluded", "exclusions", "groups", "dictionary")


def read_sheet(path: Path | None, output: Path | None) -> "Metadata | None":
    from nervetrace.archive import read_metadata
    from nervetrace.output import joined

    if path and output and any(path.resolve() == (output / f"{name}.csv").resolve() for name in _WRITTEN):
        raise typer.BadParameter(f"A table of results could take the place of {path}. Rename the sheet.")
    metadata = read_metadata(path) if path else None
    if metadata and metadata.warnings:
        typer.echo(joined(metadata.warnings), err=True)
    return metadata
