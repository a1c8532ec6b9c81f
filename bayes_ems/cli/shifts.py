"""`bayes-ems shifts`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import TableOut, say
from bayes_ems.errors import InputError


def shifts(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A table with timestamp and units, such as staff writes.")
    ],
    lengths: Annotated[str, typer.Option(metavar="LIST", help="The lengths allowed, in hours.")] = "8,10,12",
    starts: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="The hours at which a shift may start, such as 6,7,18,19.",
            show_default="any",
        ),
    ] = None,
    max_units: Annotated[
        int | None, typer.Option(metavar="N", help="The fleet size: the most units at once, in each zone.")
    ] = None,
    weekly: Annotated[bool, typer.Option("--weekly", help="Use the same shifts in every week.")] = False,
    tz: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The time zone, for a plan without an hours column.")
    ] = None,
    out: TableOut = None,
) -> None:
    """Find the cheapest shifts that cover a plan."""
    from bayes_ems.api import roster as rostering
    from bayes_ems.tables.writing import check_table_path, write_table

    check_table_path(out, [plan])
    roster = rostering.shifts(
        plan,
        lengths=_hours(lengths, "--lengths", "8,10,12"),
        starts=None if starts is None else _hours(starts, "--starts", "6,7,18,19"),
        max_units=max_units,
        weekly=weekly,
        tz=tz,
    )
    write_table(roster.to_frame(), out)
    say(roster.describe())


def _hours(text: str, flag: str, example: str) -> list[int]:
    found = [re.fullmatch(r"\s*(\d{1,9})(?::00|h)?\s*", word) for word in text.split(",")]
    if not all(found):
        raise InputError(f"{flag}: cannot read {text!r}. Give whole hours, such as {example}.")
    return [int(match[1]) for match in found if match]
