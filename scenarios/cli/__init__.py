"""The ``damtwin`` command.

Each module of ``scenarios.cli.commands`` is one command: a function named `command`, and the
`PANEL` of the help page on which it is listed. These modules import nothing heavy until their
command runs, which keeps ``damtwin --help`` quick.
"""

import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys
import warnings
from typing import Annotated, Any

import typer

from scenarios.cli import commands, output

PANELS = ("Simulate a dam", "Study a flow record", "Follow the real dam")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"damtwin {version('damtwin')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A digital twin for dams and reservoirs."""


def _application() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    modules = {
        found.name.rstrip("_"): importlib.import_module(f"{commands.__name__}.{found.name}")
        for found in pkgutil.iter_modules(commands.__path__)
    }
    for name, module in sorted(modules.items(), key=lambda item: PANELS.index(item[1].PANEL)):
        app.command(name.replace("_", "-"), rich_help_panel=module.PANEL)(module.command)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    output.warn(str(message))


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Bad input exits with 2; set DAMTWIN_DEBUG=1 to see its traceback."""
    atexit.register(gc.freeze)  # spares a second of searching for garbage on the way out
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console cannot print every name
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            _application()(arguments, prog_name="damtwin")
    except (ValueError, OSError) as error:
        if os.environ.get("DAMTWIN_DEBUG"):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
