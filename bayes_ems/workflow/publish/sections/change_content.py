"""What report.html shows of the usual week, today's roster and the shifts."""

from typing import Any

import pandas as pd

from bayes_ems.api.roster import shifts_of
from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.report import page, staffing_charts
from bayes_ems.report.usual_week import DAYS, place_in_week
from bayes_ems.schedules.schedule import on_shift
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.publish import change_text, run_tables

_MOST_KINDS_OF_SHIFT = 14


def week_grid(
    values: pd.Series, shades: pd.Series, times: pd.DatetimeIndex
) -> dict[str, list[tuple[int, float] | None]]:
    """Each weekday's values, each with a shade from 0 to 1. Less than a week keeps the order of `times`."""
    days = times.day_of_week.unique()
    return {
        DAYS[day]: [
            (int(values[hour]), round(shades[hour], 2)) if hour in values.index else None
            for hour in range(HOURS_PER_DAY * day, HOURS_PER_DAY * (day + 1))
        ]
        for day in (days.sort_values() if len(days) == len(DAYS) else days)
    }


def today_section(run: Result) -> dict[str, Any] | None:
    if run.comparison is None:
        return None
    spare = run_tables.spare_units(run.comparison)
    options = run_tables.compared(run)
    figures = [metric.heading for metric in run.performance.metrics]
    options[figures] = [
        [one.text for one in option.performance.metrics] for option in run_tables.options(run).values()
    ]
    return {
        "answer": change_text.against_today(run),
        "options": options.to_dict("records"),
        "figures": figures,
        "notes": run.comparison.notes,
        "gaps": change_text.short_and_spare(run.comparison),
        "week": week_grid(spare, spare.abs() / max(spare.abs().max(), 3), run.plan.timestamps),
    }


def shifts_section(run: Result) -> dict[str, Any] | None:
    if run.shifts is None:
        return None
    roster, times = run.shifts.roster, run.plan.timestamps
    worked = shifts_of(roster)
    by_length = {
        f"{length}-hour shifts": on_shift(part, times).mean(axis=1)
        for length, part in worked.groupby("usual")
    }
    week = pd.DataFrame({"Units needed": roster.needed} | by_length).groupby(place_in_week(times)).mean()
    return {
        "answer": change_text.of_shifts(run),
        "chart": page.wide(staffing_charts.shift_week, week),
        "pattern": _pattern(worked) if run.shifts.allowed.weekly else None,
        "days": DAYS,
    }


def _pattern(worked: pd.DataFrame) -> dict[str, list[int]] | None:
    """The crews that start each kind of weekly shift on each weekday, if the kinds are few enough to list."""
    crews = worked.groupby(["due", "usual"], as_index=False)["units"].sum()
    due = crews["due"].dt
    table = crews.pivot_table(
        "units", [due.hour.rename("hour"), "usual"], due.day_of_week, "max", fill_value=0
    )
    if len(table) > _MOST_KINDS_OF_SHIFT:
        return None
    return {
        f"{hour:02}:00, {length} hours": row.reindex(range(len(DAYS)), fill_value=0).tolist()
        for (hour, length), row in table.iterrows()
    }
