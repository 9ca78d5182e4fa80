"""The ``nervetrace`` command."""

import importlib
import io
import pkgutil
import sys

import typer

from nervetrace import _commands

cli = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None)


@cli.callback()
def _nervetrace() -> None:
    """Read nerve conduction studies from paper or hardware, and estimate conduction block."""


for _module in pkgutil.iter_modules(_commands.__path__):
    if not _module.name.startswith("_"):
        cli.command()(getattr(importlib.import_module(f"{_commands.__name__}.{_module.name}"), _module.name))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows cannot take every name
        sys.stdout.reconfigure(errors="backslashreplace")
    cli(prog_name="nervetrace")
