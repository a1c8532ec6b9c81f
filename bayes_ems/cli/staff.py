"""`bayes-ems staff`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import TableOut, say
from bayes_ems.cli.flags.forecast import ForecastFlags, History, ModelFile
from bayes_ems.cli.flags.read import ReadFlags
from bayes_ems.cli.flags.service import ServiceFlags
from bayes_ems.cli.flags.staffing import StaffingFlags


def staff(
    model: ModelFile,
    staffing: StaffingFlags,
    service_flags: ServiceFlags,
    period: ForecastFlags,
    read: ReadFlags,
    seed: int,
    history: History = None,
    out: TableOut = None,
    curve: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write a table of service level against unit-hours."),
    ] = None,
) -> None:
    """Choose the units to have on duty in each hour, from a saved model."""
    from bayes_ems import files
    from bayes_ems.api.plan import staff_with
    from bayes_ems.calendar import parse_hours
    from bayes_ems.errors import InputError
    from bayes_ems.staffing.planning import check_service, check_size
    from bayes_ems.tables.writing import check_table_path, write_table

    for table in (out, curve):
        check_table_path(table, [model, *(history or ()), *period.inputs, *service_flags.inputs])
    if out and curve and out.resolve() == curve.resolve():
        raise InputError(f"--out and --curve both name {out}. Give each its own file.")
    service = check_service(service_flags.service(history or (), read.options()))
    check_size(parse_hours(period.horizon, "horizon"), 1, service, staffing)
    forecast = period.forecast_from(model, history, read, seed)
    plan = staff_with(forecast, service, staffing, seed)
    with files.together():
        if curve:
            write_table(plan.curve(), curve)
        if out:
            write_table(plan.to_frame(), out)
    if not out:  # After the curve is safe, since a reader such as `head` may stop this.
        write_table(plan.to_frame(), None)
    say(plan.describe())
