"""`bayes-ems staff`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import TableOut, say
from bayes_ems.cli.period import ForecastFlags, History, ModelFile
from bayes_ems.cli.tables import check_table_paths, write_beside
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.workflow.settings.job_lengths import JobLengthSettings
from bayes_ems.workflow.settings.reading import ReadSettings


def staff(
    model: ModelFile,
    staffing: StaffingSettings,
    job_lengths: JobLengthSettings,
    period: ForecastFlags,
    read: ReadSettings,
    seed: int,
    history: History = None,
    out: TableOut = None,
    curve: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write what other targets, or harder standards, would cost."),
    ] = None,
) -> None:
    """Choose the units to have on duty in each hour, from a saved model."""
    import numpy as np

    from bayes_ems.api.plan import prices_of, staff_with
    from bayes_ems.calendar import parse_hours
    from bayes_ems.staffing.aims.registry import aim_of

    inputs = [model, *(history or ()), *period.inputs, *job_lengths.inputs]
    check_table_paths({"--out": out, "--curve": curve}, [*inputs])
    aim = aim_of(staffing, job_lengths.described(history or (), read.options()))
    aim.check(np.zeros(24), parse_hours(period.horizon, "horizon"), 1)
    plan = staff_with(period.forecast_from(model, history, read, seed), aim, seed)
    write_beside(plan.to_frame(), out, (prices_of(plan), curve) if curve else None)
    say(plan.describe())
