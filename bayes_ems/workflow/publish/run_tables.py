"""A run as tables, for its files, its workbook and its report alike."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from bayes_ems.api.simulation import responses_of
from bayes_ems.calendar import DAY, HOUR, WEEK_HOURS
from bayes_ems.forecasting.summaries import quantiles
from bayes_ems.report.usual_week import place_in_week, usual_units
from bayes_ems.schedules.schedule import Schedule
from bayes_ems.service.service import Service
from bayes_ems.workflow import outputs
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.planner import Option
from bayes_ems.workflow.today import Comparison

RANGE = (0.05, 0.95)
_THREE_MONTHS = 92 * DAY


def csv_files(run: Result) -> dict[str, Callable[[], pd.DataFrame]]:
    """Each table is made only when called for, since those of many zones are large."""
    tables: dict[str, Callable[[], pd.DataFrame]] = {
        outputs.PLAN: run.plan.to_frame,
        outputs.FORECAST: run.forecast.to_frame,
    }
    if run.forecast.zones:
        tables[outputs.TOTAL] = partial(run.forecast.to_frame, total=True)
    tables[outputs.SIMULATION] = run.simulation.to_frame
    if responses_of(run.simulation):
        tables[outputs.RESPONSES] = run.simulation.responses
    if run.shifts:
        tables[outputs.SHIFTS] = run.shifts.roster.to_frame
    return tables


def service_to_save(run: Result) -> Service | None:
    """The service, if it was measured or given as an object, and so is in no other file."""
    given = run.problem.settings.job_lengths.service
    return given if isinstance(given, Service) else run.basis.today if run.basis.measured else None


def options(run: Result) -> dict[str, Option]:
    """Whatever was simulated on the same calls, by name."""
    found, own = {}, {"This plan": Option(run.plan, run.simulation, run.performance)}
    if run.shifts:
        own["This plan in shifts"] = run.shifts.worked
    if compared := run.comparison:
        found[f"Today's roster{' (inferred)' * compared.inferred}"] = compared.today
        found["The same hours, moved"] = compared.moved
        if compared.planned.schedule is not run.plan:
            return found | {"This plan as one fleet": compared.planned}
    return found | own


def compared(run: Result) -> pd.DataFrame:
    """The `options`, each with its size and then the figures by which it is judged."""
    rows = [
        {"option": name, "unit_hours": option.unit_hours, "peak_units": option.schedule.units.max()}
        | {metric.heading: metric.value for metric in option.performance.metrics}
        for name, option in options(run).items()
    ]
    table = pd.DataFrame(rows)
    table.insert(2, "against_today", table["unit_hours"] - table["unit_hours"].iloc[0])
    return table


def spare_units(comparison: Comparison) -> pd.Series:
    """Today's units less the plan's in the usual week, so that a shortage is negative."""
    return usual_units(comparison.today.schedule) - usual_units(comparison.planned.schedule)


def week(run: Result) -> pd.DataFrame:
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


def by_period(run: Result, by: str) -> pd.DataFrame:
    """The whole service's calls, unit-hours and peak `units` in each "day" or "month"."""
    plan, table = run.plan, run.forecast.to_frame(by, RANGE, total=True)
    starts = plan.timestamps.searchsorted(table["timestamp"])
    table["unit_hours"] = np.add.reduceat(plan.units * plan.hours, starts)
    table["peak_units"] = np.maximum.reduceat(plan.units, starts)
    for name, schedule in _beside_the_plan(run).items():
        table[f"{name}_hours"] = np.add.reduceat(schedule.units * schedule.hours, starts)
    return table


def months(run: Result) -> pd.DataFrame | None:
    """For a plan of more than three months."""
    start, end = run.plan.timestamps[0], run.plan.timestamps[-1] + HOUR
    if end - start <= _THREE_MONTHS:
        return None
    table = by_period(run, "month").rename(columns={"timestamp": "month"})
    month = table["month"].dt.to_period("M").dt
    table.insert(1, "whole_month", (month.start_time >= start) & (month.end_time < end))
    return table


def _beside_the_plan(run: Result) -> dict[str, Schedule]:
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
