"""A run as tables, for its files, its workbook and its report alike."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from bayes_ems.calendar import DAY, HOUR, WEEK_HOURS
from bayes_ems.forecasting.summaries import quantiles
from bayes_ems.report.usual_week import place_in_week, usual_units
from bayes_ems.schedules.schedule import Schedule
from bayes_ems.workflow import metrics
from bayes_ems.workflow.planner import Option
from bayes_ems.workflow.steps import Steps
from bayes_ems.workflow.today import Comparison

RANGE = (0.05, 0.95)
_THREE_MONTHS = 92 * DAY


def csv_files(run: Steps) -> dict[str, Callable[[], pd.DataFrame]]:
    """Each table is made only when called for, since those of many zones are large."""
    tables: dict[str, Callable[[], pd.DataFrame]] = {
        "plan.csv": run.plan.to_frame,
        "forecast.csv": run.forecast.to_frame,
    }
    if run.forecast.zones:
        tables["forecast_total.csv"] = partial(run.forecast.to_frame, total=True)
    tables["simulation.csv"] = run.simulation.to_frame
    if run.plan.settings.standards:
        tables["responses.csv"] = run.simulation.responses
    if run.shifts:
        tables["shifts.csv"] = run.shifts.roster.to_frame
    return tables


def options(run: Steps) -> dict[str, Option]:
    """Whatever was simulated on the same calls, by name."""
    found, own = {}, {"This plan": Option(run.plan, run.simulation)}
    if run.shifts:
        own["This plan in shifts"] = run.shifts.worked
    if compared := run.comparison:
        found[f"Today's roster{' (inferred)' * compared.inferred}"] = compared.today
        found["The same hours, moved"] = compared.moved
        if compared.planned.schedule is not run.plan:
            return found | {"This plan as one fleet": compared.planned}
    return found | own


def compared(run: Steps) -> pd.DataFrame:
    """The `options`, each with its size and then the figures by which it is judged."""
    rows = [
        {"option": name, "unit_hours": option.unit_hours, "peak_units": option.schedule.units.max()}
        | metrics.figures(run.plan, option.simulation)
        for name, option in options(run).items()
    ]
    table = pd.DataFrame(rows)
    table.insert(2, "against_today", table["unit_hours"] - table["unit_hours"].iloc[0])
    return table


def spare_units(comparison: Comparison) -> pd.Series:
    """Today's units less the plan's in the usual week, so that a shortage is negative."""
    return usual_units(comparison.today.schedule) - usual_units(comparison.planned.schedule)


def week(run: Steps) -> pd.DataFrame:
    """A row for each hour of the week that the plan has, indexed by `place_in_week`."""
    plan = run.plan
    place = place_in_week(plan.timestamps)
    units = pd.Series(plan.units).groupby(place)
    table = pd.DataFrame(
        {"expected_calls": pd.Series(plan.expected_calls / plan.hours).groupby(place).mean()}
    )
    ordinary = np.where(plan.hours == 1, place, WEEK_HOURS)
    table["q95"] = pd.Series(
        {
            hour: quantiles(run.forecast.counts[:, ordinary == hour].ravel(), RANGE)[-1]
            for hour in np.intersect1d(place, ordinary)
        }
    )
    table = table.assign(units=usual_units(plan), fewest_units=units.min(), most_units=units.max())
    for name, schedule in _beside_the_plan(run).items():
        table[f"{name}_units"] = usual_units(schedule)
    if run.comparison:
        table["today_spare"] = spare_units(run.comparison)
    return table


def by_period(run: Steps, by: str) -> pd.DataFrame:
    """The whole service's calls, unit-hours and peak `units` in each "day" or "month"."""
    plan, table = run.plan, run.forecast.to_frame(by, RANGE, total=True)
    starts = plan.timestamps.searchsorted(table["timestamp"])
    table["unit_hours"] = np.add.reduceat(plan.units * plan.hours, starts)
    table["peak_units"] = np.maximum.reduceat(plan.units, starts)
    for name, schedule in _beside_the_plan(run).items():
        table[f"{name}_hours"] = np.add.reduceat(schedule.units * schedule.hours, starts)
    return table


def months(run: Steps) -> pd.DataFrame | None:
    """For a plan of more than three months."""
    start, end = run.plan.timestamps[0], run.plan.timestamps[-1] + HOUR
    if end - start <= _THREE_MONTHS:
        return None
    table = by_period(run, "month").rename(columns={"timestamp": "month"})
    month = table["month"].dt.to_period("M").dt
    table.insert(1, "whole_month", (month.start_time >= start) & (month.end_time < end))
    return table


def _beside_the_plan(run: Steps) -> dict[str, Schedule]:
    plan, found = run.plan, {}
    if plan.settings.shrinkage:
        found["rostered"] = Schedule(plan.timestamps, plan.hours, plan.rostered)
    if run.shifts:
        found["shift"] = run.shifts.roster
    if run.comparison:
        if run.comparison.planned.schedule is not plan:
            found["one_fleet"] = run.comparison.planned.schedule
        found |= {"moved": run.comparison.moved.schedule, "today": run.comparison.today.schedule}
    return found
