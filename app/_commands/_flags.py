"""The flags that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one line of JSON for each input.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="DIR", help="Write the results here.")]
MvPerDiv = Annotated[float | None, typer.Option(help="The gain, where the page does not show it.")]
MsPerDiv = Annotated[float | None, typer.Option(help="The sweep speed, where the page does not show it.")]
Nerve = Annotated[str | None, typer.Option(metavar="NAME", help="The nerve, such as median or ulnar.")]
Distances = Annotated[
    str | None,
    typer.Option(metavar="80,250", help="mm from the recording electrode to each site, distal first."),
]
Segments = Annotated[
    str | None, typer.Option(metavar="170", help="mm between each site and the next, as reports print them.")
]
Together = Annotated[
    bool,
    typer.Option(
        "--together", help="The files named, or those of each folder, are parts of one examination."
    ),
]


def lengths_mm(text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is no list of lengths. Write mm with commas between, as in 80,250."
        ) from None


@contextmanager
def as_wrong_call() -> Iterator[None]:
    """End with exit status 2 where the flags make no sense, and with 1 where a result cannot be saved."""
    from nervetrace.analysis import InputError, WriteError

    try:
        yield
    except WriteError as error:
        typer.echo(error, err=True)
        raise typer.Exit(1) from None
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
