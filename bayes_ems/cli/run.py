"""`bayes-ems run`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.arguments import Help
from bayes_ems.cli.command import say
from bayes_ems.workflow.settings.run_settings import RunSettings

_FILES = "Dispatch exports or tables of counts: CSV, xlsx, Parquet or JSON."
_SETTINGS = "Repeat the run that wrote this settings.toml. Flags and files given here replace its own."


def run(
    typed: Annotated[dict, RunSettings],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help=_FILES, show_default=False)
    ] = None,
    settings: Annotated[Path | None, Help("The run", _SETTINGS, "FILE")] = None,
) -> None:
    """From a dispatch export to a forecast, a staffing plan and a report, in one step."""
    from bayes_ems.workflow import run as workflow

    given = {name: value for name, value in typed.items() if name not in ("files", "quiet")}
    say(f"\n{workflow.run(files or None, **given).describe()}")
