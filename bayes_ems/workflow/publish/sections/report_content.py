"""Gathering what report.html shows. A section is an entry in `_SECTIONS` and a template of its name."""

import calendar
from collections.abc import Callable
from typing import Any

import pandas as pd

from bayes_ems.api.simulation import responses_of
from bayes_ems.calendar import DAY, HOURS_PER_DAY, WEEKDAYS
from bayes_ems.design.design import recorded_days
from bayes_ems.report import (
    component_charts,
    forecast_charts,
    formats,
    model_text,
    page,
    reading_chart,
    staffing_charts,
)
from bayes_ems.report.usual_week import usual_units
from bayes_ems.schedules.schedule import unit_hours
from bayes_ems.service.service import wait_in_words
from bayes_ems.simulation.experiment import by_hour_of_day
from bayes_ems.staffing.planned import overall_level
from bayes_ems.version import __version__
from bayes_ems.wording import listed, plural
from bayes_ems.workflow.checks import response_check
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.publish import change_text, run_tables, run_text
from bayes_ems.workflow.publish.run_text import Headline
from bayes_ems.workflow.publish.sections import change_content, jobs_content, standards_content

_HARDEST_DAYS, _HOURS_SHOWN = 5, 7 * HOURS_PER_DAY
_SLIGHT = 0.05


def html(run: Result) -> str:
    calls = run.model.history
    sections = {name: gather(run) for name, gather in _SECTIONS.items()}
    if run.plan.roster:  # The hours that no shift could work are then of less interest than the calls.
        order = ["roster", "standards", "answer", "months", "calls", "units"]
        sections = dict.fromkeys(order) | sections
    elif run.comparison and not run.comparison.inferred:  # A roster that was given is the first question.
        sections = {"today": None} | sections
    return page.render(
        {
            "title": run.problem.settings.title,
            "period": run_text.period(run),
            "history": f"{plural(calls.counts.sum(), 'call')} from {formats.period(calls.start, calls.end)}",
            "tz": calls.tz,
            "total": Headline.of(run.forecast, run.plan, run.performance),
            "several_weeks": run.plan.timestamps[-1] - run.plan.timestamps[0] >= 7 * DAY,
            "cautions": run_text.cautions(run),
            "checks": run.checks,
            "sections": {name: content for name, content in sections.items() if content},
            "version": __version__,
        }
    )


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
    tested = next((check.rows for check in run.checks if isinstance(check.rows, pd.DataFrame)), None)
    return {
        "as_read": page.half(reading_chart.day_as_read, run.problem.calls),
        "tested": None if tested is None else page.wide(forecast_charts.outcomes, tested, "hour", 0),
        "busy": jobs_content.busy_chart(run),
        "reached": standards_content.reached_chart(run),
        "weeks": standards_content.weeks_chart(run),
        "of_responses": response_check.QUESTION,
    }


def _basis(run: Result) -> dict[str, Any]:
    return {
        "assumed": run_text.assumptions(run),
        "read": [*run.problem.calls.summary().splitlines(), *run.basis.account],
        "fit": run.model.describe(notes=False).splitlines(),
    }


def _demand(run: Result) -> dict[str, Any]:
    forecast = run.forecast
    hourly, daily = (forecast.to_frame(by, total=True) for by in ("hour", "day"))
    context, first = (forecast.history, forecast.holidays), forecast.timestamps[0].normalize()
    holidays = [
        f"{name} ({day:%a} {day.day} {day:%b})"
        for day, name in sorted(forecast.holidays.items())
        if day >= first
    ]
    return {
        "daily": page.wide(forecast_charts.forecast, daily, *context, "day")
        if len(forecast_charts.whole_periods(daily, "day")) > 2
        else None,
        "hourly": page.wide(forecast_charts.forecast, hourly.iloc[:_HOURS_SHOWN], *context, "hour"),
        "cut": len(hourly) > _HOURS_SHOWN,
        "holidays": listed(holidays, 15, "; "),
    }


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


def _drivers(run: Result) -> list[dict[str, Any]]:
    parts, calls = run.components, run.model.history
    learnt = recorded_days(calls) >= model_text.FULL_YEAR
    events = component_charts.event_changes(parts)
    topics = [
        ("Daily shape", _shape(parts["week"]), component_charts.week),
        ("Season", _season(parts["season"], learnt), component_charts.season),
        ("Trend", _trend(parts["trend"]), component_charts.trend),
        ("Holidays and events", _events(events), component_charts.events if len(events) else None),
    ]
    if "covariates" in parts:
        effects = model_text.covariate_effects(component_charts.covariate_changes(parts))
        topics.append(("Covariates", effects, component_charts.covariates))
    return [
        {"title": title, "text": text, "picture": draw and page.half(draw, parts)}
        for title, text, draw in topics
    ]


def _shape(week: pd.DataFrame) -> str:
    rates = week.set_index(["weekday", "hour"])["mean"]
    high, low = (
        f"on {calendar.day_name[WEEKDAYS.index(day) - 1]} at {hour:02}:00, with {rates[day, hour]:,.1f}"
        for day, hour in (rates.idxmax(), rates.idxmin())
    )
    return f"The week peaks {high} calls an hour, and is quietest {low}."


def _season(season: pd.DataFrame, learnt: bool) -> str:
    if not learnt:
        return "With less than a year of history the season cannot be learnt, so this curve is only a guess."
    change = season.set_index("week")["mean"] - 1
    if change.max() - change.min() < _SLIGHT:
        return f"The season matters little: no week is more than {change.abs().max():.1%} from the average."
    high, low = (
        calendar.month_name[1 + int((week - 0.5) / len(change) * 12)]
        for week in (change.idxmax(), change.idxmin())
    )
    return (
        f"Demand is highest in {high}, {change.max():.0%} above average, and lowest in {low}, "
        f"{-change.min():.0%} below."
    )


def _trend(trend: pd.DataFrame) -> str:
    level = trend["mean"].rolling(min(28, len(trend) // 3)).mean().dropna()
    then, when = (level.iloc[-366], "a year earlier") if len(level) > 365 else (level.iloc[0], "at the start")
    change = level.iloc[-1] / then - 1
    against = f"{_more(change)} than" if abs(change) >= 0.02 else "about as many as"
    now = formats.number(level.iloc[-1])
    return f"Season and holidays aside, the history ends at {now} calls a day, {against} {when}."


def _events(changes: pd.DataFrame) -> str:
    if changes.empty:
        return "The history holds no holiday or event to learn from."
    name, sharpest = changes.index[0], changes["peak"].idxmax()
    change, (_, peak, hour) = changes["day"].iloc[0], changes.loc[sharpest]
    text = (
        f"{name} matters most, with {_more(change)} calls than an ordinary day."
        if abs(change) >= _SLIGHT
        else f"None changes a day's calls by as much as {_SLIGHT:.0%}."
    )
    surge = f" At {hour:02.0f}:00 on {sharpest}, calls run at {peak:.1f} times the usual rate."
    return text + surge * bool(peak >= 1.5)


def _more(change: float) -> str:
    return f"{abs(change):,.0%} {'more' if change > 0 else 'fewer'}"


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
    "calls": _demand,
    "units": _staffing,
    "zones": _zones,
    "jobs": jobs_content.jobs_section,
    "drivers": _drivers,
    "trust": _trust,
    "basis": _basis,
}
