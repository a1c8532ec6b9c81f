"""The work behind the page of what-ifs."""

from collections.abc import Callable

import numpy as np

from bayes_ems.app import views
from bayes_ems.app.controls import on
from bayes_ems.app.messages import worded
from bayes_ems.app.typed import scenario_of
from bayes_ems.app.workspace import Typed, View, Workspace, digest
from bayes_ems.errors import InputError
from bayes_ems.schedules.schedule import QUARTERS, from_quarters, with_zones
from bayes_ems.workflow.planner import Planner
from bayes_ems.workflow.prepare import Problem
from bayes_ems.workflow.resources import Tariff
from bayes_ems.workflow.what_if import Scenario, Staffed, try_out

MOST_SCENARIOS = 6


def try_all(workspace: Workspace, planning: Callable[[], tuple[Problem, Planner]]) -> None:
    """The one that is typed joins those that were kept. Any that is out of date is tried again."""
    key, state, earlier = workspace.key("plan"), workspace.state(), workspace.view("what-if") or {}
    tried = earlier["tried"] if earlier.get("key") == key else {}
    bases = (workspace.view("rosters") or {})["bases"]

    def column(typed: Typed) -> View:
        scenario, (problem, planner) = scenario_of(typed), planning()
        tariff, base = problem.settings.tariff, typed.get("base", [""])[0]
        staffed = None if base == "new" else _staffed(_base(base, bases, scenario), planner, tariff)
        return views.column("", *try_out(scenario, staffed, planner, tariff))

    if new := {name: state.typed[name] for name in on("what-if") if name in state.typed}:
        if len(state.scenarios) >= MOST_SCENARIOS:
            raise InputError(f"There is room for {MOST_SCENARIOS} scenarios. Remove one, and try again.")
        tried[digest(new)] = column(new)
    elif all(digest(kept) in tried for kept in state.scenarios):
        raise InputError("Nothing is changed yet. Give `more_calls=`, for instance, or add a shift.")
    for kept in state.scenarios:
        try:
            tried[digest(kept)] = tried.get(digest(kept)) or column(kept)
        except InputError as error:  # It may not suit the new plan, and must not hold up the others.
            tried[digest(kept)] = {"fault": worded(str(error), workspace)}
    workspace.show("what-if", {"tried": tried}, key)
    with workspace.changing() as state:
        state.scenarios += [new] * (bool(new) and new not in state.scenarios)
        state.typed = {name: texts for name, texts in state.typed.items() if name not in new}


def _base(base: str, bases: dict[str, View], scenario: Scenario) -> View:
    """One of the rosters from `views.rosters`, or an empty one."""
    if base in bases:
        return bases[base]
    if base != "none":
        raise InputError("`base=`: today's is not known. Give `current=` with the plan.")
    if scenario.shift_changes is None:
        raise InputError("`shift_changes=`: there are none, so no unit is on duty. Add some.")
    fleets = bases[""]["quarters"]
    nobody = [[0] * QUARTERS] * len(next(iter(fleets.values())))
    zones = fleets if (scenario.shift_changes["zone"] != "").any() else [""]
    return {"quarters": dict.fromkeys(zones, nobody), "paid_hours": 0, "vehicles": 0}


def _staffed(roster: View, planner: Planner, tariff: Tariff) -> Staffed:
    times, hours = planner.forecast.timestamps, planner.forecast.hours
    fleets = {name: from_quarters(times, hours, np.array(own)) for name, own in roster["quarters"].items()}
    schedule = fleets[""] if "" in fleets else with_zones(next(iter(fleets.values())), fleets)
    return Staffed(schedule, tariff.of(roster["paid_hours"], roster["vehicles"], hours.sum()))
