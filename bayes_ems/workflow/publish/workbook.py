"""Gathering what plan.xlsx holds. To add a sheet, write its function and list it in `_SHEETS`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from bayes_ems import listener
from bayes_ems.api.plan import Plan
from bayes_ems.api.roster import shifts_of
from bayes_ems.api.simulation import responses_of
from bayes_ems.calendar import HOUR, HOURS_PER_DAY
from bayes_ems.report.usual_week import DAYS
from bayes_ems.tables.sheets import CHART_ROWS, Chart, Sheet, Shown
from bayes_ems.version import __version__
from bayes_ems.workflow.fit import Fitted
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.publish import forecast_alone, run_tables, run_text
from bayes_ems.workflow.publish.run_text import Headline

_WHOLE, _TENTHS, _SHARE, _SIGNED = "#,##0", "#,##0.0", "0.0%", "+#,##0;[Red]-#,##0;0"
_DAY, _HOUR = "ddd yyyy-mm-dd", "ddd yyyy-mm-dd hh:mm"
_FORMATS = {
    **dict.fromkeys(("timestamp", "start", "end", "break_start", "break_end"), _HOUR),
    **dict.fromkeys(("mean", "expected_calls", "mean_minutes", "p90_minutes", "limit_minutes"), _TENTHS),
    **dict.fromkeys(("against_today", "today_spare"), _SIGNED),
    "month": "mmmm yyyy",
    "hours": "General",
    **dict.fromkeys(("service_level", "share_in_limit", "chance_met"), _SHARE),
}
_QUANTILES = (
    "mean is the calls expected. Calls should stay at or below q95 in 95 cases of 100, and likewise for "
    "q05 to q75."
)
_MADE_BY = f"bayes-ems {__version__}. Times are on the local clock."
_FORMS = {"share": _SHARE, "minutes": _TENTHS, "count": _WHOLE}
_MOST_ZONE_ROWS = 50_000  # Beyond this, the hourly sheets take longer to write than anyone would read them.


def sheets(run: Result) -> dict[str, Sheet]:
    found = {name: make(run) for name, make in _SHEETS.items()}
    return {"summary": _summary(run)} | {name: sheet for name, sheet in found.items() if sheet}


def forecast_sheets(run: Fitted) -> dict[str, Sheet]:
    """Those of a forecast with no plan."""
    title, days = run.problem.settings.title, run.forecast.to_frame("day", total=True)
    texts = {"Service": [title] if title else [], **forecast_alone.parts(run)}
    texts |= {"Assumed": forecast_alone.assumptions(run), "Columns": [_QUANTILES], "Made by": [_MADE_BY]}
    rows = _titled(texts, listener.current().word)
    lines = {"mean": "Calls expected", "q95": "Top of the 90% range"}
    chart = Chart("Calls a day", "forecast by day", lines, len(rows) + 2)
    tables = {
        f"forecast by {name}": table for name, table in {"day": days, **forecast_alone.totals(run)}.items()
    }
    summary = Sheet(pd.DataFrame(rows, columns=["item", "value"]), chart=chart)
    return {"summary": summary} | {name: _sheet(table, timestamp=_DAY) for name, table in tables.items()}


def _sheet(table: pd.DataFrame, **formats: str) -> Sheet:
    whole = dict.fromkeys(table.select_dtypes("number"), _WHOLE)
    return Sheet(table, whole | _FORMATS | formats)


def _by_zone(run: Result) -> bool:
    return 0 < len(run.plan.zones) * len(run.plan.units) <= _MOST_ZONE_ROWS


def _summary(run: Result) -> Sheet:
    plan, total = run.plan, Headline.of(run.forecast, run.plan, run.performance)
    title, word = run.problem.settings.title, listener.current().word
    rows: list[tuple[str | None, Any]] = [("Service", title)] if title else []
    texts = run_text.parts(run, "The plan")
    lead = next(name for name, lines in texts.items() if lines and name != forecast_alone.TAKE_CARE)
    rows += _titled({name: texts.pop(name) for name in (lead, forecast_alone.TAKE_CARE)}, word)
    rows += [
        ("From", Shown(plan.timestamps[0], _HOUR)),
        ("Until", Shown(plan.timestamps[-1] + HOUR, _HOUR)),
        ("Calls expected", Shown(total.calls, _WHOLE)),
        ("90% range, from", Shown(total.low, _WHOLE)),
        ("90% range, to", Shown(total.high, _WHOLE)),
        ("Unit-hours", Shown(total.unit_hours, _WHOLE)),
        ("Peak units", Shown(total.peak_units, _WHOLE)),
        *(
            (one.heading, Shown(one.value, _FORMS[one.form]))
            for one in run_tables.side_by_side(run)[run_tables.THIS_PLAN]
        ),
    ]
    if plan.roster:
        rows.append(("Paid hours of the shifts", Shown(plan.roster.paid_hours, _WHOLE)))
    lines = {"units": run_tables.THIS_PLAN} | ({"today_units": "Today's roster"} if run.comparison else {})
    chart = Chart("Units on duty in the usual week", "week", lines, len(rows) + 1)
    rows += [(None, None)] * CHART_ROWS
    too_many = "The zones have too many hours for a workbook. Each zone's are in the CSV files."
    texts |= {
        "Today's units": list(run.comparison.notes) if run.comparison else [],
        "Assumed": run_text.assumptions(run),
        "Zones": [too_many] if plan.zones and not _by_zone(run) else [],
        "Columns": _key(run),
        "Made by": [_MADE_BY],
    }
    return Sheet(
        pd.DataFrame(rows + _titled(texts, word), columns=["item", "value"], dtype=object), chart=chart
    )


def _titled(texts: dict[str, list[str]], word: Callable[[str], str]) -> list[tuple[str | None, Any]]:
    return [
        (name if place == 0 else None, word(line))
        for name, lines in texts.items()
        for place, line in enumerate(lines)
    ]


def _key(run: Result) -> list[str]:
    lines = [
        _QUANTILES,
        "In the week, calls are for one hour, and units are those of the middle one of the plan's weeks.",
    ]
    if run.comparison:
        lines.append("today_spare is today's units less the plan's, so a shortage is negative.")
    if run.plan.roster:
        lines.append(
            "Paid hours are within the plan's dates. Those of the shifts count the first and last whole."
        )
    return lines


def _today(run: Result) -> Sheet | None:
    return _sheet(run_tables.compared(run), **_figure_formats(run)) if run.comparison else None


def _figure_formats(run: Result) -> dict[str, str]:
    return {one.heading: _FORMS[one.form] for one in run.performance.metrics}


def _responses(run: Result) -> Sheet | None:
    return _sheet(run.simulation.responses()) if responses_of(run.simulation) else None


def _week(run: Result) -> Sheet:
    table = run_tables.week(run)
    table.insert(0, "weekday", [DAYS[day] for day in table.index // HOURS_PER_DAY])
    table.insert(1, "hour", table.index % HOURS_PER_DAY)
    return _sheet(table)


def _months(run: Result) -> Sheet | None:
    table = run_tables.months(run)
    return None if table is None else _sheet(table, mean=_WHOLE)


def _zones(run: Result) -> Sheet | None:
    today = run.comparison.today if run.comparison else None

    def row(name: str, plan: Plan) -> dict[str, Any]:
        total = Headline.of(run.forecast.zones[name], plan, run.performance.zones[name])
        found = {"zone": name, "mean": total.calls, "q05": total.low, "q95": total.high}
        found |= {
            "unit_hours": total.unit_hours,
            "peak_units": total.peak_units,
            run.problem.aim.column: total.level.value,
        }
        if today and name in today.simulation.zones:
            found["today_hours"] = today.simulation.zones[name].summary()["estimate"]["unit_hours"]
            found["today_level"] = today.performance.zones[name].overall.value
        return found

    rows = [row(name, plan) for name, plan in run.plan.zones.items()]
    return _sheet(pd.DataFrame(rows), today_level=_SHARE) if rows else None


def _plan(run: Result) -> Sheet:
    return _sheet((run.plan if _by_zone(run) else replace(run.plan, zones={})).to_frame())


def _shifts(run: Result) -> Sheet | None:
    if (roster := run.plan.roster) is None or (roster.zones and not _by_zone(run)):
        return None
    table, worked = roster.to_frame(), shifts_of(roster)
    table.insert(3, "paid_hours", (worked["length"] * worked["units"]).to_numpy())
    return _sheet(table)


def _roster(run: Result) -> Sheet | None:
    roster = run.plan.roster
    return Sheet(roster.pattern()) if roster and run.plan.settings.weekly else None


def _extra_shifts(run: Result) -> Sheet | None:
    roster = run.plan.roster
    return _sheet(table) if roster and len(table := roster.to_frame(extra=True)) else None


def _changes(run: Result) -> Sheet | None:
    rows = [
        {"change": one.change, "paid_hours": one.paid_hours}
        | {metric.heading: metric.value for metric in one.option.performance.metrics}
        for one in (run.comparison.suggestions if run.comparison else ())
    ]
    return _sheet(pd.DataFrame(rows), paid_hours=_SIGNED, **_figure_formats(run)) if rows else None


def _days(run: Result) -> Sheet:
    return _sheet(run.forecast.to_frame("day", total=True), timestamp=_DAY)


def _hours(run: Result) -> Sheet:
    return _sheet(run.forecast.to_frame(total=not _by_zone(run)))


_SHEETS: dict[str, Callable[[Result], Sheet | None]] = {
    "roster": _roster,
    "extra shifts": _extra_shifts,
    "changes": _changes,
    "today": _today,
    "responses": _responses,
    "week": _week,
    "months": _months,
    "zones": _zones,
    "plan": _plan,
    "shifts": _shifts,
    "forecast by day": _days,
    "forecast by hour": _hours,
}
