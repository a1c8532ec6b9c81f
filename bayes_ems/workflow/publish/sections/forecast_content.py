"""The parts of report.html that need only a forecast, and the page around any sections."""

import calendar
from typing import Any

import pandas as pd

from bayes_ems.calendar import HOURS_PER_DAY, WEEKDAYS
from bayes_ems.design.design import recorded_days
from bayes_ems.report import component_charts, forecast_charts, formats, model_text, page, reading_chart
from bayes_ems.version import __version__
from bayes_ems.wording import listed, plural
from bayes_ems.workflow.fit import Fitted
from bayes_ems.workflow.publish import forecast_alone

_HOURS_SHOWN, _SLIGHT = 7 * HOURS_PER_DAY, 0.05


def as_page(run: Fitted, heading: str, sections: dict[str, Any], **shared: Any) -> str:
    calls = run.model.history
    return page.render(
        {
            "heading": heading,
            "title": run.problem.settings.title,
            "period": forecast_alone.period(run),
            "history": f"{plural(calls.counts.sum(), 'call')} from {formats.period(calls.start, calls.end)}",
            "tz": calls.tz,
            "cautions": forecast_alone.cautions(run),
            "checks": run.checks,
            "sections": {name: content for name, content in sections.items() if content},
            "version": __version__,
            **shared,
        }
    )


def html(run: Fitted) -> str:
    """The report of a forecast with no plan."""
    tables = {title: table.to_dict("records") for title, table in forecast_alone.totals(run).items()}
    sections = {
        "forecast": {"answer": forecast_alone.answer(run)},
        "totals": tables,
        "calls": calls_section(run),
        "drivers": drivers_section(run),
        "trust": trust_section(run) | dict.fromkeys(("busy", "reached", "of_responses")),
        "basis": basis_section(run, forecast_alone.assumptions(run)),
    }
    return as_page(run, "Call forecast", sections)


def trust_section(run: Fitted) -> dict[str, Any]:
    tested = next((check.rows for check in run.checks if isinstance(check.rows, pd.DataFrame)), None)
    by = "day" if run.forecast.daily else "hour"
    return {
        "as_read": page.half(reading_chart.day_as_read, run.problem.calls),
        "tested": None if tested is None else page.wide(forecast_charts.outcomes, tested, by, 0),
    }


def basis_section(run: Fitted, assumed: list[str], of_jobs: tuple[str, ...] = ()) -> dict[str, Any]:
    return {
        "assumed": assumed,
        "read": [*run.problem.calls.summary().splitlines(), *of_jobs],
        "fit": run.model.describe(notes=False).splitlines(),
    }


def calls_section(run: Fitted) -> dict[str, Any]:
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
        if len(forecast_charts.whole_periods(daily, "day")) > 2 or forecast.daily
        else None,
        "hourly": None
        if forecast.daily
        else page.wide(forecast_charts.forecast, hourly.iloc[:_HOURS_SHOWN], *context, "hour"),
        "cut": len(hourly) > _HOURS_SHOWN,
        "holidays": listed(holidays, 15, "; "),
    }


def drivers_section(run: Fitted) -> list[dict[str, Any]]:
    parts, calls = run.components, run.model.history
    learnt = recorded_days(calls) >= model_text.FULL_YEAR
    events = component_charts.event_changes(parts)
    topics = [
        ("Days of the week" if calls.daily else "Daily shape", _shape(parts["week"]), component_charts.week),
        ("Season", _season(parts["season"], learnt), component_charts.season),
        ("Trend", _trend(parts["trend"]), component_charts.trend),
        (
            "Holidays and events",
            _events(events, calls.daily),
            component_charts.events if len(events) else None,
        ),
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
    if not week["hour"].any():
        most, fewest = (
            f"{_weekday(day)}, with {formats.number(HOURS_PER_DAY * rates[day, 0])}"
            for day, _ in (rates.idxmax(), rates.idxmin())
        )
        return f"The busiest is {most} calls, and the quietest {fewest}."
    high, low = (
        f"on {_weekday(day)} at {hour:02}:00, with {rates[day, hour]:,.1f}"
        for day, hour in (rates.idxmax(), rates.idxmin())
    )
    return f"The week peaks {high} calls an hour, and is quietest {low}."


def _weekday(day: str) -> str:
    return calendar.day_name[WEEKDAYS.index(day) - 1]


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


def _events(changes: pd.DataFrame, daily: bool) -> str:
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
    return text + surge * bool(peak >= 1.5 and not daily)


def _more(change: float) -> str:
    return f"{abs(change):,.0%} {'more' if change > 0 else 'fewer'}"
