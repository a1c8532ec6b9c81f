"""What report.html shows of the usual week, today's roster and the shifts."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOUR, HOURS_PER_DAY
from bayes_ems.report import page, staffing_charts
from bayes_ems.report.usual_week import DAYS, place_in_week
from bayes_ems.schedules.schedule import QUARTERS, Schedule, by_quarter
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.publish import change_text, run_tables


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
        "answer": [
            *([] if run.plan.roster else change_text.against_today(run)),
            change_text.moved(run.comparison),
        ],
        "options": options.to_dict("records"),
        "figures": figures,
        "notes": () if run.plan.roster else run.comparison.notes,
        "gaps": change_text.short_and_spare(run.comparison),
        "week": week_grid(spare, spare.abs() / max(spare.abs().max(), 3), run.plan.timestamps),
    }


def roster_section(run: Result) -> dict[str, Any] | None:
    if (roster := run.plan.roster) is None:
        return None
    compared, weekly = run.comparison, run.plan.settings.weekly
    crews, extras = run_tables.usual_crews(roster, weekly), roster.to_frame(extra=True)
    return {
        "answer": [*change_text.of_shifts(run), *change_text.against_today(run)[1:]],
        "rosters": run_tables.side_by_side(run),
        "notes": compared.notes if compared else (),
        "chart": page.wide(staffing_charts.shift_week, _week_on_duty(run)),
        "weekly": weekly,
        "days": {day: DAYS[day] for day in crews.columns},
        "crews": [
            (start, f"{pd.Timestamp(start) + hours * HOUR:%H:%M}", f"{hours:g}", row.tolist())
            for (start, hours), row in crews.iterrows()
        ],
        "breaks": bool(run.plan.settings.break_minutes),
        "extras": extras.groupby(["start", "end"], as_index=False)["units"].sum().to_dict("records"),
        "suggestions": compared.suggestions if compared else [],
    }


def _week_on_duty(run: Result) -> pd.DataFrame:
    """The usual units in each quarter hour of the week from Monday: the plan's, and any of today."""
    schedules: dict[str, Schedule] = {run_tables.THIS_PLAN: run.plan}
    if run.comparison:
        schedules[run_tables.today_name(run.comparison)] = run.comparison.today.schedule
    slot = (QUARTERS * place_in_week(run.plan.timestamps)[:, None] + np.arange(QUARTERS)).ravel()
    units = pd.DataFrame({name: by_quarter(schedule).ravel() for name, schedule in schedules.items()})
    return units.groupby(slot).quantile(0.5, "lower")
