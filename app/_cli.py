"""The ``nervetrace`` command."""

import ctypes
import importlib
import io
import os
import pkgutil
import platform
import sys
import threading

import typer

from nervetrace import _commands

_M_ARENA_MAX = -8

cli = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None)


@cli.callback()
def _nervetrace() -> None:
    """Read nerve conduction studies from paper or hardware, and estimate conduction block."""


for _module in pkgutil.iter_modules(_commands.__path__):
    if not _module.name.startswith("_"):
        cli.command()(getattr(importlib.import_module(f"{_commands.__name__}.{_module.name}"), _module.name))


def main() -> None:
    if platform.libc_ver()[0] == "glibc":  # a heap for each thread would take a fifth more memory
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows cannot take every name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            cli(prog_name="nervetrace")
        finally:
            sys.stdout.flush()
    except OSError as error:  # such as a full disk under its standard output
        typer.echo(f"Stopped: {error}. Free some space, or write somewhere else.", err=True)
        os._exit(1)  # or Python would try to write the rest again
    except SystemExit as ending:
        # A reading that was given up still runs, and would crash as its libraries are unloaded.
        if any(thread.name == "nervetrace task" for thread in threading.enumerate()):
            os._exit(ending.code if isinstance(ending.code, int) else 1)
        raise
