from pathlib import Path
from typing import Annotated

import typer


def simulate(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Write the files here.")
    ] = Path("simulated"),
    printouts: Annotated[
        bool, typer.Option("--printouts", help="Draw printouts of varied nerves, with their true signals.")
    ] = False,
    cohort: Annotated[
        bool, typer.Option("--cohort", help="Draw an archive of two diagnoses with its metadata sheet.")
    ] = False,
    count: Annotated[
        int | None,
        typer.Option(min=1, max=1_000_000, metavar="N", help="By default 12000 nerves, or 12 pictures."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same files.")] = 0,
) -> None:
    """Write simulated nerves with their true velocities, or printouts with their true signals."""
    from nervetrace.analysis import InputError
    from nervetrace.archive import write_data_set, write_printouts

    if printouts and cohort:
        raise typer.BadParameter("Give --printouts or --cohort, not both.")
    what = "printout" if printouts or cohort else "nerve"
    count = count or (12 if printouts or cohort else 12_000)
    try:
        if cohort:
            from nervetrace.archive import write_archive

            write_archive(output, count, seed)
        else:
            (write_printouts if printouts else write_data_set)(output, count, seed)
    except (InputError, OSError) as error:
        typer.echo(error, err=True)
        raise typer.Exit(1) from error
    typer.echo(f"Wrote {count} simulated {what}{'s' * (count > 1)} to {output}")
