"""`bayes-ems run`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import Exports, say
from bayes_ems.cli.flags.forecast import Horizon, Start
from bayes_ems.cli.flags.model import ModelFlags
from bayes_ems.cli.flags.read import ReadFlags
from bayes_ems.cli.flags.service import ServiceFlags
from bayes_ems.cli.flags.shifts import Lengths, Starts, Weekly, hours_in
from bayes_ems.cli.flags.staffing import StaffingFlags
from bayes_ems.cli.flags.stages import StageFlags

Folder = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder for report.html, the tables and the model file.")
]


def run(
    files: Exports,
    out: Folder,
    read: ReadFlags,
    flags: ModelFlags,
    stages: StageFlags,
    service_flags: ServiceFlags,
    staffing: StaffingFlags,
    seed: int,
    start: Start = None,
    horizon: Horizon = "28d",
    title: Annotated[
        str | None, typer.Option(metavar="NAME", help="The service's name, for the top of the report.")
    ] = None,
    current: Annotated[
        Path | None,
        typer.Option(
            metavar="ROSTER", help="The roster worked today, to compare with: dated, or a standing week."
        ),
    ] = None,
    shifts: Lengths = None,
    starts: Starts = None,
    weekly: Weekly = False,
) -> None:
    """From a dispatch export to a forecast, a staffing plan and a report, in one step."""
    from bayes_ems.service.service import jobs_in_words
    from bayes_ems.tables.whole_table import side_file
    from bayes_ems.workflow import service_choice, shift_plan
    from bayes_ems.workflow.run import ModelChoice, check_folder, run_with

    allowed = shift_plan.allowed(
        None if shifts is None else hours_in(shifts, "--shifts", "8,12"),
        None if starts is None else hours_in(starts, "--starts", "6,7,18,19"),
        weekly,
    )
    inputs = [*files, *flags.inputs, *service_flags.inputs, current]
    check_folder(
        out,
        inputs,
        measuring=not service_flags.inputs,
        shifts=allowed is not None,
        standards=bool(staffing.standards),
    )
    choice, given = ModelChoice(**flags.options()), service_flags.lengths(files, read.options())
    calls = read.read(files)
    found = service_choice.find_jobs(files, calls, stages, read.options())
    basis = service_choice.choose(given, found, service_flags.within, service_flags.handover_minutes)
    if basis.account:
        say("\n".join(basis.account))
    if basis.measured:
        say(f"Measured from the export: {jobs_in_words(basis.today)}")
    result = run_with(
        calls,
        out,
        choice,
        basis,
        staffing,
        start=start,
        horizon=horizon,
        title=title,
        seed=seed,
        current=side_file(current, read.encoding, read.day_first),
        shifts=allowed,
    )
    say(f"\n{result.describe()}")
