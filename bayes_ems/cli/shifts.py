"""`bayes-ems shifts`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import TableOut, say
from bayes_ems.staffing.allowed_shifts import Starts, Weekly


def shifts(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A table with timestamp and units, such as staff writes.")
    ],
    lengths: Annotated[str, typer.Option(metavar="LIST", help="The lengths allowed, in hours.")] = "8,10,12",
    starts: Starts = None,
    max_units: Annotated[
        int | None, typer.Option(metavar="N", help="The fleet size: the most units at once, in each zone.")
    ] = None,
    weekly: Weekly = False,
    tz: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The time zone, for a plan without an hours column.")
    ] = None,
    out: TableOut = None,
) -> None:
    """Find the cheapest shifts that cover a plan."""
    from bayes_ems.api import roster as rostering
    from bayes_ems.tables.writing import check_table_path, write_table

    check_table_path(out, [plan])
    roster = rostering.shifts(plan, lengths=lengths, starts=starts, max_units=max_units, weekly=weekly, tz=tz)
    write_table(roster.to_frame(), out)
    say(roster.describe())
