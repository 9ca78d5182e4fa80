"""The ``simulate`` command."""

from pathlib import Path
from typing import Annotated

import typer


def simulate(
    out: Annotated[Path, typer.Option("-o", "--out", metavar="DIR", help="Folder to write.")] = Path(
        "simulated"
    ),
    printouts: Annotated[
        bool, typer.Option("--printouts", help="Draw printouts of varied nerves, with their true signals.")
    ] = False,
    count: Annotated[
        int | None,
        typer.Option(min=1, max=1_000_000, help="How many: by default 12000 nerves, or 10 printouts."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")] = 0,
) -> None:
    """Write simulated nerves with their true velocities, or printouts with their true signals."""
    from nervetrace.analysis._errors import InputError
    from nervetrace.study._simulated import write_data_set, write_printouts

    count = count or (10 if printouts else 12_000)
    try:
        (write_printouts if printouts else write_data_set)(out, count, seed)
    except (InputError, OSError) as error:
        typer.echo(error, err=True)
        raise typer.Exit(1) from error
    typer.echo(f"Wrote {count} simulated {'printout' if printouts else 'nerve'}{'s' * (count > 1)} to {out}")
