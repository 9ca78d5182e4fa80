from pathlib import Path
from typing import Annotated

import typer


def view(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...", exists=True, help="A picture, PDF, study or recording, or a folder."
        ),
    ] = None,
) -> None:
    """Check and correct a reading in the viewer."""
    from nervetrace.napari_plugin._screen import has_screen

    if not has_screen():
        typer.echo("There is no screen to open the viewer on. Use nervetrace digitize instead.", err=True)
        raise typer.Exit(1)

    from nervetrace.napari_plugin._window import show

    show(files or [])
