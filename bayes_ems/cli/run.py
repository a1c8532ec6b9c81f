"""`bayes-ems run`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import Exports, say
from bayes_ems.cli.flags.forecast import Horizon, Start
from bayes_ems.cli.flags.model import ModelFlags
from bayes_ems.cli.flags.read import ReadFlags
from bayes_ems.cli.flags.service import ServiceFlags
from bayes_ems.cli.flags.staffing import StaffingFlags

Folder = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder for report.html, the tables and the model file.")
]


def run(
    files: Exports,
    out: Folder,
    read: ReadFlags,
    flags: ModelFlags,
    service_flags: ServiceFlags,
    staffing: StaffingFlags,
    seed: int,
    start: Start = None,
    horizon: Horizon = "28d",
    title: Annotated[
        str | None, typer.Option(metavar="NAME", help="The service's name, for the top of the report.")
    ] = None,
) -> None:
    """From a dispatch export to a forecast, a staffing plan and a report, in one step."""
    from bayes_ems.workflow.run import ModelChoice, check_folder, run_with

    check_folder(out, [*files, *flags.inputs, *service_flags.inputs])
    choice, service = ModelChoice(**flags.options()), service_flags.service(files, read.options())
    result = run_with(
        read.read(files), out, choice, service, staffing, start=start, horizon=horizon, title=title, seed=seed
    )
    say(f"\n{result.describe()}")
