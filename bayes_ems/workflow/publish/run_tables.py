"""A run as tables, for its files, its workbook and its report alike."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayes_ems.api.roster import Roster, shifts_of
from bayes_ems.api.simulation import responses_of
from bayes_ems.calendar import DAY, HOUR, WEEK_HOURS
from bayes_ems.forecasting.summaries import quantiles
from bayes_ems.report import formats
from bayes_ems.report.usual_week import place_in_week, usual_units
from bayes_ems.schedules.schedule import Schedule, by_quarter
from bayes_ems.service.service import Service
from bayes_ems.staffing.aims.aim import Metric, Performance
from bayes_ems.workflow import outputs
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.planner import Option
from bayes_ems.workflow.publish import forecast_alone
from bayes_ems.workflow.publish.forecast_alone import RANGE
from bayes_ems.workflow.resources import Resources
from bayes_ems.workflow.today import Comparison

THIS_PLAN = "This plan"
_RESOURCES = ("Paid hours", "Vehicles at the peak", "Staff, whole-time equivalents", "Cost")
_THREE_MONTHS = 92 * DAY


def csv_files(run: Result) -> dict[str, Callable[[], pd.DataFrame]]:
    tables = {
        outputs.PLAN: run.plan.to_frame,
        **forecast_alone.csv_files(run),
        outputs.SIMULATION: run.simulation.to_frame,
    }
    if responses_of(run.simulation):
        tables[outputs.RESPONSES] = run.simulation.responses
    if roster := run.plan.roster:
        tables[outputs.SHIFTS] = roster.to_frame
        if run.plan.settings.weekly:
            tables[outputs.ROSTER] = roster.pattern
    return tables


def service_to_save(run: Result) -> Service | None:
    """The service, if it was measured or given as an object, and so is in no other file."""
    given = run.problem.settings.job_lengths.service
    return given if isinstance(given, Service) else run.basis.today if run.basis.measured else None


def options(run: Result) -> dict[str, Option]:
    """Whatever was simulated on the same calls, by name."""
    found: dict[str, Option | None] = {}
    if compared := run.comparison:
        found = {today_name(compared): compared.today, "The same hours, moved": compared.moved}
    found[THIS_PLAN] = Option(run.plan, run.simulation, run.performance)
    found |= {
        "By the hour, with no shifts": run.hourly,
        "As one fleet, by the hour": compared and compared.one_fleet,
    }
    return {name: option for name, option in found.items() if option}


def today_name(compared: Comparison) -> str:
    return f"Today's roster{' (inferred)' * compared.inferred}"


def side_by_side(run: Result) -> dict[str, list[Metric]]:
    """The plan's service and resources, and today's."""
    rosters = {THIS_PLAN: (run.performance, run.resources)}
    if compared := run.comparison:
        rosters[today_name(compared)] = compared.today.performance, compared.resources
    return {name: figures(*roster) for name, roster in rosters.items()}


def figures(performance: Performance, resources: Resources) -> list[Metric]:
    taken = [
        Metric(heading, value, formats.number(value), "count")
        for heading, value in zip(_RESOURCES, resources, strict=True)
        if value is not None
    ]
    return [*performance.metrics, *taken]


def usual_crews(roster: Roster, weekly: bool) -> pd.DataFrame:
    """The crews that start each kind of shift on each weekday, from Monday. With no pattern, the median."""
    shifts = shifts_of(roster).query("not extra")
    due = shifts["due"].dt
    by_date = shifts.pivot_table(
        "units", [due.strftime("%H:%M").rename("from"), "usual"], due.normalize(), "sum"
    )
    by_weekday = (
        by_date.T.groupby(by_date.columns.day_of_week)
        if weekly
        else by_date.fillna(0).T.groupby(by_date.columns.day_of_week)
    )
    table = (by_weekday.max() if weekly else by_weekday.quantile(0.5, "lower")).T.fillna(0).astype(int)
    return table[table.any(axis=1)]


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
    table["unit_hours"] = np.add.reduceat(by_quarter(plan).mean(axis=1) * plan.hours, starts)
    table["peak_units"] = np.maximum.reduceat(plan.units, starts)
    for name, schedule in _beside_the_plan(run).items():
        table[f"{name}_hours"] = np.add.reduceat(by_quarter(schedule).mean(axis=1) * schedule.hours, starts)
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
    if plan.roster and run.hourly:
        found |= {"shift": plan.roster, "hourly": run.hourly.schedule}
    if run.comparison:
        if run.comparison.one_fleet:
            found["one_fleet"] = run.comparison.one_fleet.schedule
        found |= {"moved": run.comparison.moved.schedule, "today": run.comparison.today.schedule}
    return found
