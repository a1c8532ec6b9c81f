"""`bayes-ems staff`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import TableOut, say
from bayes_ems.cli.flags.forecast import ForecastFlags, History, ModelFile
from bayes_ems.cli.flags.read import ReadFlags
from bayes_ems.cli.flags.service import ServiceFlags
from bayes_ems.cli.flags.staffing import StaffingFlags
from bayes_ems.cli.tables import check_table_paths, write_beside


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
        typer.Option(metavar="FILE", help="Also write what other targets, or harder standards, would cost."),
    ] = None,
) -> None:
    """Choose the units to have on duty in each hour, from a saved model."""
    from bayes_ems.api.plan import staff_with
    from bayes_ems.calendar import parse_hours
    from bayes_ems.service.response import fitted_to
    from bayes_ems.staffing.planning import check_service, check_size

    inputs = [model, *(history or ()), *period.inputs, *service_flags.inputs]
    check_table_paths({"--out": out, "--curve": curve}, [*inputs])
    service = check_service(service_flags.service(history or (), read.options()))
    fitted_to(service, staffing)
    check_size(parse_hours(period.horizon, "horizon"), 1, service, staffing)
    forecast = period.forecast_from(model, history, read, seed)
    plan = staff_with(forecast, service, staffing, seed)
    priced = plan.prices if staffing.standards else plan.curve
    write_beside(plan.to_frame(), out, (priced(), curve) if curve else None)
    say(plan.describe())
