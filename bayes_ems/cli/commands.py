"""The commands, gathered into one application."""

from importlib import import_module
from typing import Annotated

import typer

from bayes_ems.cli.command import as_command
from bayes_ems.version import __version__

COMMANDS = (
    "app",
    "demo",
    "run",
    "counts",
    "jobs",
    "fit",
    "forecast",
    "staff",
    "shifts",
    "simulate",
    "backtest",
    "paper",
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"bayes-ems {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How many ambulance calls to expect in each hour, how sure that is, and how many units to staff.

    Start with `bayes-ems app`, or with `bayes-ems demo` and `bayes-ems run EXPORT.csv --tz ZONE --out DIR`.
    """


def build() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_top)
    for name in COMMANDS:
        module = import_module(f"{__package__}.{name}")
        app.command(name)(as_command(getattr(module, name), seeded=name != "app"))
    return app
