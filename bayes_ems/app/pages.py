"""Each page's HTML, from the workspace alone."""

import functools
from collections.abc import Mapping
from typing import Any

import jinja2

from bayes_ems.app import controls
from bayes_ems.app.controls import CONTROLS, STEPS
from bayes_ems.app.messages import Message
from bayes_ems.app.typed import REMOVE, standard_of
from bayes_ems.app.workspace import State, Typed, View, Workspace, digest
from bayes_ems.errors import InputError
from bayes_ems.listener import muted
from bayes_ems.report import formats
from bayes_ems.service.jobs.stages import STAGES
from bayes_ems.tables.filters import kept_by, rules_on
from bayes_ems.version import __version__
from bayes_ems.workflow.achieved import Achieved

MOST_UPLOAD_BYTES = 2 * 10**9
_MOST_UNFOLDED = 30
_FIGURES = {
    "more_calls": "{}% more calls",
    "hospital_minutes": "{} minutes at hospital",
    "longer_jobs": "Jobs {} minutes longer",
}
_OF_CALLS = ("time", "id", "count", "zone")
_NO_COLUMN = {
    "id": "None: each row is a call",
    "count": "None: rows are not counts",
    "time": None,
    "zone": None,
}

_environment = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_environment.filters["number"] = formats.number
_environment.globals.update(
    CONTROLS=CONTROLS,
    STEPS=STEPS,
    on=controls.on,
    folded=controls.folded,
    rows_of=controls.rows_of,
    version=__version__,
    MOST_UPLOAD_BYTES=MOST_UPLOAD_BYTES,
)


def open_steps(workspace: Workspace) -> list[str]:
    """The pages that have something to show or to ask."""
    reading, fault = workspace.view("reading"), workspace.state().fault
    is_open = {
        "calls": True,
        "reading": workspace.uploads("files"),
        "forecast": reading,
        "plan": reading and not reading["daily"],
        "what-if": reading and not reading["daily"] and workspace.view("plan"),
        "downloads": workspace.view("forecast") or workspace.view("plan"),
    }
    return [step for step in STEPS if is_open[step] or (fault and fault["page"] == step)]


def render(page: str, workspace: Workspace, **content: Any) -> str:
    state = workspace.state()
    views = {step: workspace.view(step) for step in ("calls", "reading", "forecast", "plan")}
    fault = state.fault if state.fault and state.fault["page"] == page else None
    typed = {} if page == "calls" and state.example else state.typed
    uploads = {
        name: {path.name: path.stat().st_size for path in workspace.uploads(name)} for name in CONTROLS
    }
    content |= {
        "page": page,
        "open_steps": open_steps(workspace),
        "state": state,
        "typed": typed,
        "fault": fault,
        "uploads": uploads,
        "in_use": {*typed, *filter(uploads.get, uploads), *(fault["controls"] if fault else ())},
        "views": views,
        "current": {step for step, view in views.items() if view and view["key"] == workspace.key(step)},
        "folder": workspace.folder,
        "options": {},
    }
    if page == "calls":
        content["options"] = {"holidays": _countries()}
    if page == "reading":
        content |= _reading(state, fault, views["calls"] or {}, views["reading"] or {})
    if page == "plan":
        content |= _plan(workspace, state.typed, views["reading"])
    if page == "what-if":
        content |= _what_if(workspace, state.scenarios, views["plan"])
    return _environment.get_template(f"{page}.html").render(content)


@functools.cache
def _countries() -> dict[str, str]:
    """Those whose public holidays are known, by their codes."""
    from babel import Locale
    from holidays.registry import COUNTRIES

    names = Locale("en").territories
    return {code: names.get(code, name) for name, code, *_ in COUNTRIES.values()}


def _reading(state: State, fault: Message | None, survey: View, reading: View) -> dict[str, Any]:
    """The controls that are in doubt come first, and the others follow in their usual places."""
    typed, messages = state.typed, [*state.notices, *reading.get("messages", ())]
    doubts = [one for one in messages if one["grave"]]
    columns = [name for name, control in CONTROLS.items() if control.kind == "column"]
    columns = [name for name in columns if name in _OF_CALLS or name in typed or not reading.get("daily")]
    mending = [one["controls"][0] for one in ([fault] if fault else doubts) if one["controls"]]
    advised = [
        rule
        for one in doubts
        for name, rules in one["remedies"].values()
        if name == "where"
        for rule in rules
    ]
    where, ticks = typed.get("where", []), []
    for column, rows in survey.get("categories", {}).items():
        own = rules_on(column, where)
        where = [rule for rule in where if rule not in own]
        if own or column != reading.get("guesses", {}).get("count"):
            is_open = bool(own or rules_on(column, advised)) and len(rows) <= _MOST_UNFOLDED
            ticks.append({"column": column, "rows": rows, "kept": kept_by(own, list(rows)), "open": is_open})
    return {
        "doubts": doubts,
        "cautions": [one for one in messages if not one["grave"]],
        "columns": columns,
        "doubted": [name for name in dict.fromkeys(mending) if name in (*columns, "where")],
        "ticks": ticks,
        "typed": typed | {"where": where},
        "options": {name: _columns_for(name, name in typed, survey, reading) for name in columns},
    }


def _columns_for(name: str, named: bool, survey: View, reading: View) -> dict[str, str]:
    """Each column that could play this part, with what it would give. The likeliest come first."""
    contents: Mapping[str, str] = survey.get("contents", {})
    likely = {"time": survey.get("times"), "id": survey.get("as_id")}.get(name) or {}
    likely = reading.get("effects", {}).get(name, {}) if name in STAGES else likely
    effects = {**likely, **{column: text for column, text in contents.items() if column not in likely}}
    options = {column: f"{column} ({text})" if text else column for column, text in effects.items()}
    if none := _NO_COLUMN.get(name, "None"):
        options["none"] = none
    guess = reading.get("guesses", {}).get(name, "none")
    guessed = "None was found" if guess == "none" else f"Guessed: {options.get(guess, guess)}"
    guessed = "Guess" if named or not reading else guessed
    return {"": "None: one area" if name == "zone" else guessed, **options}


def _plan(workspace: Workspace, typed: Typed, reading: View | None) -> dict[str, Any]:
    priorities = (reading or {}).get("priorities") or []
    rows = controls.rows_of("standards", typed.get("standards", []))
    rows = rows or [[priority, "", ""] for priority in priorities[:4] or [""]]
    clock = typed.get("clock", [""])[0]
    return {
        "standards": rows,
        "achieved": [achieved(workspace, row, clock) for row in rows],
        "options": {"standards": {"": "All calls"} | {name: f"Priority {name}" for name in priorities}},
    }


def achieved(workspace: Workspace, row: list[str], clock: str) -> str:
    """Today's figure for a row of the standards, as far as the row is typed."""
    by_clock = (workspace.view("achieved") or {}).get("by_clock")
    if not by_clock:
        return "not recorded"
    clock = clock if clock in by_clock else "received"
    try:
        with muted():
            return Achieved(by_clock).against(standard_of(*row), clock)
    except InputError:
        return Achieved(by_clock).usual(row[0] or None, clock)


def _what_if(workspace: Workspace, scenarios: list[Typed], plan: View | None) -> dict[str, Any]:
    bases, view = (plan or {}).get("columns", {}), workspace.view("what-if")
    tried = view["tried"] if view and plan and view["key"] == plan["key"] else {}
    columns = [
        {
            **tried.get(digest(one), {}),
            "name": one.get("scenario", [f"Scenario {at + 1}"])[0],
            "about": _about(one),
            "at": at,
        }
        for at, one in enumerate(scenarios)
    ]
    rosters = {
        base: words for base, words in CONTROLS["base"].options.items() if base != "today" or base in bases
    }
    return {
        "columns": [*bases.values(), *columns],
        "untried": any(digest(one) not in tried for one in scenarios),
        "options": {"base": rosters, "shift_changes": {"add": "Add", REMOVE: "Remove"}},
    }


def _about(scenario: Typed) -> list[str]:
    """What a scenario changes, in phrases."""
    first = {name: fields[0] for name, fields in scenario.items()}
    figures = [
        phrase.format(first[name].removesuffix("%")) for name, phrase in _FIGURES.items() if name in first
    ]
    shifts = [
        f"{'Remove' if change == REMOVE else 'Add'} {crews}: {days} {start} to {end} {zone}".strip()
        for change, days, start, end, crews, zone in controls.rows_of(
            "shift_changes", scenario.get("shift_changes", [])
        )
    ]
    return [CONTROLS["base"].options.get(first.get("base", ""), ""), *figures, *shifts]
