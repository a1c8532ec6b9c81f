"""Gathering what report.html shows. A section is an entry in `_SECTIONS` and a template of its name."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from bayes_ems.api.simulation import responses_of
from bayes_ems.calendar import DAY
from bayes_ems.report import (
    formats,
    page,
    staffing_charts,
)
from bayes_ems.report.usual_week import usual_units
from bayes_ems.schedules.schedule import unit_hours
from bayes_ems.service.service import wait_in_words
from bayes_ems.simulation.experiment import by_hour_of_day
from bayes_ems.staffing.planned import overall_level
from bayes_ems.workflow.checks import response_check
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.publish import change_text, run_tables, run_text
from bayes_ems.workflow.publish.run_text import Headline
from bayes_ems.workflow.publish.sections import (
    change_content,
    forecast_content,
    jobs_content,
    standards_content,
)

_HARDEST_DAYS = 5


def html(run: Result) -> str:
    sections = {name: gather(run) for name, gather in _SECTIONS.items()}
    if run.plan.roster:  # The hours that no shift could work are then of less interest than the calls.
        order = ["roster", "standards", "answer", "months", "calls", "units"]
        sections = dict.fromkeys(order) | sections
    elif run.comparison and not run.comparison.inferred:  # A roster that was given is the first question.
        sections = {"today": None} | sections
    total = Headline.of(run.forecast, run.plan, run.performance)
    several_weeks = run.plan.timestamps[-1] - run.plan.timestamps[0] >= 7 * DAY
    return forecast_content.as_page(run, "Staffing plan", sections, total=total, several_weeks=several_weeks)


def _answer(run: Result) -> dict[str, Any]:
    return {
        "answer": run_text.answer(run),
        "average_units": unit_hours(run.plan) / run.plan.hours.sum(),
        "level_range": run.performance.interval,
        "days": run_text.hardest_days(run, _HARDEST_DAYS).to_dict("records"),
    }


def _months(run: Result) -> dict[str, Any] | None:
    table = run_tables.months(run)
    return None if table is None else {"rows": table.to_dict("records"), "today": "today_hours" in table}


def _trust(run: Result) -> dict[str, Any]:
    return forecast_content.trust_section(run) | {
        "busy": jobs_content.busy_chart(run),
        "reached": standards_content.reached_chart(run),
        "weeks": standards_content.weeks_chart(run),
        "of_responses": response_check.QUESTION,
    }


def _basis(run: Result) -> dict[str, Any]:
    return forecast_content.basis_section(run, run_text.assumptions(run), run.basis.account)


def _staffing(run: Result) -> dict[str, Any]:
    plan, usual = run.plan, usual_units(run.plan)
    shades = (usual - usual.min()) / max(usual.max() - usual.min(), 3)
    return {
        "week": change_content.week_grid(usual, shades, plan.timestamps),
        "by_the_hour": change_text.by_the_hour(run),
        "peak_time": plan.timestamps[plan.units.argmax()],
        "units": page.wide(
            staffing_charts.plan,
            plan.timestamps,
            plan.units,
            plan.expected_calls / plan.hours,
            None if plan.zones else plan.settings.max_units,
        ),
        "free_units": None if responses_of(run.simulation) else _free_units(run),
    }


def _free_units(run: Result) -> dict[str, Any]:
    plan, hourly, curve = run.plan, run.simulation.to_frame(), run.prices
    level, planned, by_hour = overall_level(plan), unit_hours(plan), by_hour_of_day(hourly)
    target = plan.settings.target if plan.settings.budget is None else None
    return {
        "in_time": wait_in_words(plan.service),
        "curve": page.half(staffing_charts.curve, curve, planned, level),
        "price": _price(curve, planned, level),
        "service": page.half(staffing_charts.service, hourly, target) if len(by_hour) else None,
        "weakest": (by_hour.idxmin(), by_hour.min()) if len(by_hour) else None,
    }


def _price(curve: pd.DataFrame, unit_hours: float, level: float) -> str:
    better = curve[(curve["service_level"] > level + 0.005) & (curve["unit_hours"] > unit_hours)]
    if better.empty:
        return "Within the limits on units, a higher target would add little or nothing."
    step = better.iloc[0]
    more, points = step["unit_hours"] - unit_hours, 100 * (step["service_level"] - level)
    return (
        f"By calculation, going from {level:.1%} to {step['service_level']:.1%} of calls in time takes "
        f"{more:,.0f} more unit-hours: about {formats.number(more / points)} for each point."
    )


def _zones(run: Result) -> list[dict[str, Any]]:
    """Each zone's totals, with its mean units in each hour of the day, the busiest zone first."""
    rows = [
        {
            "name": name,
            "total": Headline.of(run.forecast.zones[name], plan, run.performance.zones[name]),
            "shape": pd.Series(plan.units).groupby(plan.timestamps.hour).mean() / max(plan.units.max(), 1),
            "converged": run.model.zones[name].converged,
            "fleet_short": plan.fleet_short.any(),
        }
        for name, plan in run.plan.zones.items()
    ]
    return sorted(rows, key=lambda row: -row["total"].calls)


# In the order of the page. A section with no content is left out.
_SECTIONS: dict[str, Callable[[Result], Any]] = {
    "roster": change_content.roster_section,
    "standards": standards_content.standards_section,
    "today": change_content.today_section,
    "answer": _answer,
    "months": _months,
    "calls": forecast_content.calls_section,
    "units": _staffing,
    "zones": _zones,
    "jobs": jobs_content.jobs_section,
    "drivers": forecast_content.drivers_section,
    "trust": _trust,
    "basis": _basis,
}
