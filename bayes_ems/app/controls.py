"""The app's controls: each one's page, label and form. Most stand for the setting of the same name."""

from collections.abc import Mapping
from functools import partial
from typing import Literal, NamedTuple

STEPS = {
    "calls": "Calls",
    "reading": "Reading",
    "forecast": "Forecast",
    "plan": "Plan",
    "what-if": "What if",
    "downloads": "Take away",
}


class Cell(NamedTuple):
    """A column of an editable table. One that is a "choice" never makes a row count as filled in."""

    heading: str
    example: str = ""
    kind: Literal["text", "date", "choice"] = "text"


class Control(NamedTuple):
    """
    Attributes:
        example: Shown while it is empty: its default, or a value that starts with "e.g.".
        options: The values of a "choice", with their words.
        cells: The columns of "rows".
        upload: Whether it takes a file, which then stands in place of anything typed.
        more: Whether it is folded away among the less usual settings.
    """

    step: str
    label: str
    hint: str = ""
    example: str = ""
    kind: Literal["text", "lines", "tick", "choice", "column", "rows", "file"] = "text"
    options: Mapping[str, str] = {}
    cells: tuple[Cell, ...] = ()
    upload: bool = False
    more: bool = False


_calls, _reading, _forecast, _plan, _what_if = (partial(Control, step) for step in list(STEPS)[:5])
_column = partial(_reading, kind="column")
_more_calls, _more_reading, _more_forecast, _more_plan = (
    partial(control, more=True) for control in (_calls, _reading, _forecast, _plan)
)
_SHIFT = (
    Cell("Days", "Mon-Fri"),
    Cell("Start", "07:00"),
    Cell("End", "19:00"),
    Cell("Crews", "2"),
    Cell("Zone"),
)

CONTROLS = {
    "files": _calls("Dispatch export", kind="file", upload=True),
    "tz": _calls("Time zone", "", "e.g. Europe/London"),
    "holidays": _calls("Public holidays", "Your country, and any region.", "e.g. GB-ENG or US-WA"),
    "title": _calls("Name of the service", "For the top of the report."),
    "settings": _more_calls(
        "Earlier settings",
        "A settings.toml, whose choices replace those made here.",
        kind="file",
        upload=True,
    ),
    "sheet": _more_calls("Sheet", "Of a workbook: its name, or all."),
    "encoding": _more_calls("Text encoding", "", "e.g. cp1252"),
    "time": _column("Time of the call"),
    "id": _column("Call number"),
    "count": _column("Count of calls"),
    "dispatched": _column("Unit sent"),
    "on_scene": _column("On scene"),
    "at_hospital": _column("At hospital"),
    "available": _column("Unit free"),
    "unit": _column("Unit name"),
    "priority": _column("Priority"),
    "zone": _column("Zones", "To forecast and staff each area on its own."),
    "where": _reading("Calls to count", "Other filters, one to a line.", "e.g. Age>=65", "lines"),
    "on_duty": _reading(
        "Units on duty then",
        "How many were on duty during these calls? Give a number, or the roster that was worked.",
        "e.g. 12",
        upload=True,
    ),
    "service_minutes": _reading(
        "Minutes a job takes", "From sending a unit until it is free. This replaces any that were measured."
    ),
    "priority_order": _more_reading(
        "Order of priorities", "The most urgent first. A + joins two.", "e.g. 1+2,3"
    ),
    "daily": _more_reading("Daily totals", "The file has dates and no times. It gives no plan.", kind="tick"),
    "day_first": _more_reading(
        "Order of dates", kind="choice", options={"": "Guess", "true": "day first", "false": "month first"}
    ),
    "since": _more_reading("Use calls from", "", "e.g. 2024-01-01"),
    "until": _more_reading("Use calls before", "", "e.g. 2025-01-01"),
    "exclude": _more_reading(
        "Leave out", "Days or periods, one to a line.", "e.g. 2024-03-01..2024-03-08", "lines"
    ),
    "absent": _more_reading(
        "An hour with no row",
        kind="choice",
        options={"": "Guess", "zero": "zero calls", "unrecorded": "unrecorded"},
    ),
    "keep_outages": _more_reading("Keep empty hours", "They are real, and not outages.", kind="tick"),
    "local_times": _more_reading("Times as written", "They are local, though labelled as UTC.", kind="tick"),
    "service_cv": _more_reading("Spread of job lengths", "Their standard deviation over their mean.", "1"),
    "service_columns": _more_reading("A job's start and end", "Two columns, with a comma between."),
    "service_times": _more_reading(
        "Job lengths", "A table with a column of minutes.", kind="file", upload=True
    ),
    "service": _more_reading(
        "Service file", "A service.toml from an earlier plan.", kind="file", upload=True
    ),
    "horizon": _forecast("How far ahead", "Such as 48 hours, 6 weeks or 1 year.", "28 days"),
    "changes": _forecast(
        "Known changes",
        "Such as a new contract. Leave a past one without a size, and it is learnt. Two sizes give a range.",
        kind="rows",
        cells=(Cell("From", kind="date"), Cell("Change in calls, %", "+5"), Cell("Or as much as, %", "+10")),
    ),
    "events": _forecast(
        "Events",
        "Your own special days. Give past ones under the same name, to learn their effect from.",
        kind="rows",
        cells=(Cell("Name", "Marathon"), Cell("First day", kind="date"), Cell("Last day", kind="date")),
        upload=True,
    ),
    "start": _more_forecast("First hour", "By default, the one after the calls.", "e.g. 2025-06-01 00:00"),
    "covariates": _more_forecast("Weather", "A table of times and numbers.", kind="file", upload=True),
    "method": _more_forecast(
        "Method", kind="choice", options={"": "full ranges", "map": "quick, with slightly narrow ranges"}
    ),
    "spec": _more_forecast("Model", kind="choice", options={"": "the default", "paper": "the paper's"}),
    "draws": _more_forecast("Draws in each chain", "By default, as many as it takes."),
    "seed": _more_forecast("Seed of the random numbers", "", "0"),
    "standards": _plan(
        "Standards",
        "With no share, the minutes are for the mean response.",
        kind="rows",
        cells=(Cell("Calls", kind="choice"), Cell("Share reached, %"), Cell("Within minutes")),
    ),
    "target": _plan("Calls that get a unit at once", "The aim, if there are no standards.", "90%"),
    "shifts": _plan("Shift lengths", "In hours. Without any, the plan is by the hour.", "e.g. 8, 12"),
    "starts": _plan("Start times", "Without any, a shift may start at any hour.", "e.g. 7, 14:30, 19"),
    "weekly": _plan("The same shifts every week", kind="tick"),
    "current": _plan("Today's roster", "To compare the plan with.", kind="rows", cells=_SHIFT, upload=True),
    "confidence": _more_plan("Chance of meeting the standards", "", "80%"),
    "clock": _more_plan(
        "A response runs from", kind="choice", options={"": "the call", "dispatched": "dispatch"}
    ),
    "floors": _more_plan(
        "Floors", "What every hour of the day must meet, one to a line.", "e.g. 80%", "lines"
    ),
    "reserve": _more_plan("Units in reserve", "Kept for the most urgent calls.", "0"),
    "within": _more_plan("Wait allowed", "Minutes for which a unit still counts as sent at once.", "0"),
    "max_shifts": _more_plan("Most kinds of shift"),
    "break_minutes": _more_plan("Break in each shift", "In minutes.", "0"),
    "min_units": _more_plan("Minimum cover", "Units in each zone.", "1"),
    "max_units": _more_plan("Size of the fleet", "Units in each zone."),
    "shrinkage": _more_plan("Time lost", "The share of rostered time that goes to leave and training.", "0%"),
    "budget": _more_plan("Budget", "Unit-hours for the whole plan, to spend as well as possible."),
    "handover_minutes": _more_plan("Handover to plan for", "Mean minutes at hospital, in place of today's."),
    "unit_hour_cost": _more_plan("Cost of a unit-hour"),
    "crew": _more_plan("People on a unit", "To count staff."),
    "contract_hours": _more_plan("Contracted hours a week", "", "42"),
    "rule": _more_plan(
        "Staffing rule",
        kind="choice",
        options={"": "predictive", "paper": "the paper's", "paper-posterior": "the paper's, over the ranges"},
    ),
    "penalty": _more_plan("Penalty", "Unit-hours charged for a late call, to minimise cost."),
    "penalty_on": _more_plan(
        "Penalty is on", kind="choice", options={"": "the shortfall", "all": "all late calls"}
    ),
    "scenario": _what_if("Name", "", "e.g. Winter pressure"),
    "base": _what_if(
        "Roster",
        kind="choice",
        options={
            "": "This plan",
            "today": "Today's roster",
            "new": "A new plan",
            "none": "Only the shifts below",
        },
    ),
    "more_calls": _what_if("More calls, %", "", "e.g. 10"),
    "hospital_minutes": _what_if("Minutes at hospital"),
    "longer_jobs": _what_if("Minutes added to each job", "", "e.g. 10"),
    "shift_changes": _what_if(
        "Shifts",
        "To move a shift, remove it and add it at its new time.",
        kind="rows",
        cells=(Cell("Change", kind="choice"), *_SHIFT),
    ),
}


def up_to(step: str) -> list[str]:
    """The names of the controls of this step and of those before it."""
    steps = list(STEPS)[: list(STEPS).index(step) + 1]
    return [name for name, control in CONTROLS.items() if control.step in steps]


def on(step: str) -> list[str]:
    return [name for name, control in CONTROLS.items() if control.step == step]


def folded(step: str) -> list[str]:
    return [name for name in on(step) if CONTROLS[name].more]


def rows_of(name: str, typed: list[str]) -> list[list[str]]:
    """A table's rows that are filled in. It is typed as one cell after another."""
    cells = CONTROLS[name].cells
    padded = [*typed, *[""] * (-len(typed) % len(cells))]
    rows = [padded[first : first + len(cells)] for first in range(0, len(padded), len(cells))]
    return [
        row
        for row in rows
        if any(text for text, cell in zip(row, cells, strict=True) if cell.kind != "choice")
    ]


def tidied(name: str, fields: list[str]) -> list[str]:
    """What a form sent for a control, without whatever was left empty."""
    texts = [field.strip() for field in fields]
    if CONTROLS[name].kind == "rows":
        return [cell for row in rows_of(name, texts) for cell in row]
    if CONTROLS[name].kind == "lines":
        return [line.strip() for text in texts for line in text.splitlines() if line.strip()]
    return [",".join(filter(None, texts))] * any(texts)
