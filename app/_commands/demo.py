from pathlib import Path
from typing import Annotated

import typer


def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Write the results here.")
    ] = Path("out"),
) -> None:
    """Read a simulated report, and open it in the viewer if there is a screen."""
    from nervetrace._api import InputError, read, sample
    from nervetrace.napari_plugin._screen import has_screen

    saved = output / "sample.nervetrace"
    overlay, signals = saved.with_suffix(".overlay.png"), saved.with_suffix(".signals.csv")
    try:
        study = read(saved if saved.exists() else sample("report"))  # the viewer may have corrected it
        typer.echo(study)
        for path in (saved, overlay, signals):
            study.save(path)
    except InputError as error:
        typer.echo(error, err=True)
        raise typer.Exit(1) from None
    typer.echo(f"\nWrote {overlay}, {signals} and {saved}.")
    if has_screen():
        from nervetrace.napari_plugin._window import show

        show([saved])
    else:
        typer.echo(f'There is no screen here. Where there is one, run: nervetrace view "{saved}"')
