"""Today's roster, against the plan and against its own unit-hours moved."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import progress
from bayes_ems.api.jobs import history_of
from bayes_ems.calendar import HOUR, HOURS_PER_DAY, WEEK_HOURS, hour_of_week
from bayes_ems.calls.closures import closed_at
from bayes_ems.calls.grid import Calls
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.listener import muted, warn_of
from bayes_ems.report import formats
from bayes_ems.schedules.reader import RosterLike, read_roster
from bayes_ems.schedules.repeating import carried_over
from bayes_ems.schedules.schedule import (
    Schedule,
    StandingWeek,
    by_quarter,
    left_on_duty,
    unit_hours,
    with_zones,
)
from bayes_ems.staffing.aims.aim import Aim
from bayes_ems.wording import listed, percent
from bayes_ems.workflow.adjustments import Suggestion, suggestions
from bayes_ems.workflow.basis import Basis, knows_the_roster
from bayes_ems.workflow.planner import Option, Planner, by_the_hour
from bayes_ems.workflow.resources import Resources, Tariff

_RECENT_HOURS = 4 * WEEK_HOURS
_EDGE_HOURS = 2  # An export's first and last hours miss the units whose jobs fall outside it.
_ONE_FLEET = (
    "Today's roster has no zones, so it is simulated as one fleet that serves them all. The plan keeps each "
    "zone's units in that zone, which takes more."
)
_SHIFTS_IMPLIED = (
    "Only the units of today's roster are known, so the changes assume shifts that would give them."
)


class Current(NamedTuple):
    """Today's roster over the plan's hours.

    Attributes:
        rostered: Its units before `shrinkage` is taken off, which is 0 for one that is `inferred`.
        present: The same with the crews that are on a break.
        shifts: Its weekly shifts by zone, or under "" for the whole service, where they are known.
        notes: How it was arrived at.
    """

    rostered: Schedule
    present: Schedule
    shrinkage: float
    shifts: dict[str, pd.DataFrame | None]
    inferred: bool
    notes: tuple[str, ...]


class Comparison(NamedTuple):
    """`planned` is the run's plan. If that has zones and today's roster has none, there is `one_fleet`."""

    today: Option
    moved: Option
    planned: Option
    inferred: bool
    notes: tuple[str, ...]
    one_fleet: Option | None
    resources: Resources
    suggestions: list[Suggestion]


def given_roster(source: RosterLike, calls: Calls, times: pd.DatetimeIndex, shrinkage: float) -> Current:
    roster = read_roster(source, calls.tz, rostered=bool(shrinkage))
    notes: list[Finding] = []
    shifts: dict[str, pd.DataFrame | None] = {}
    if isinstance(roster, StandingWeek):
        schedule, present = roster.over(times, calls.tz), _with_those_on_a_break(roster).over(times, calls.tz)
        shifts = {name: week.shifts for name, week in {"": roster, **roster.zones}.items()}
    else:
        schedule, notes = carried_over(roster, times, calls.tz, closed_at(calls.closed, times))
        present = schedule
    if schedule.zones and not calls.zones:
        notes.append(
            Finding(
                "zones_added", "The roster's zones are added together, since the calls have none (`zone=`)."
            )
        )
    elif schedule.zones and set(schedule.zones) != set(calls.zones):
        raise InputError(
            f"The roster (`current=`) and the calls do not share these zones: "
            f"{listed(sorted(set(schedule.zones) ^ set(calls.zones)))}. Give rows for each of "
            f"{listed(list(calls.zones))}, with 0 units for none, or leave out the roster's zone column."
        )
    warn_of(*notes)  # Now, while the user can still stop the fit.
    if shrinkage:
        text = f"{percent(shrinkage)} of the roster's hours are taken off for breaks, leave and training."
        notes.append(Finding("shrinkage", text, "note"))
    if not unit_hours(schedule):
        raise InputError(
            "The roster (`current=`) has no unit on duty in the plan's hours. Check its `units`."
        )
    return Current(schedule, present, shrinkage, shifts, False, tuple(notes))


def _with_those_on_a_break(week: StandingWeek) -> StandingWeek:
    if week.zones:
        return StandingWeek.of_zones(
            {name: _with_those_on_a_break(zone) for name, zone in week.zones.items()}
        )
    return week if week.shifts is None else StandingWeek.of_shifts(week.shifts[["start", "end", "units"]])


def inferred_roster(basis: Basis, calls: Calls, times: pd.DatetimeIndex) -> Current | None:
    """The mean week of the export's last units on duty, if they are known and are one fleet."""
    if basis.jobs is None or (history := history_of(basis.jobs)).reading.mixture:
        return None
    units = history.hourly.set_index("timestamp")["units"].dropna().astype(float)
    recent = units.iloc[_EDGE_HOURS:-_EDGE_HOURS].iloc[-_RECENT_HOURS:]
    when, slots = pd.DatetimeIndex(recent.index), np.arange(WEEK_HOURS)
    week = recent.groupby(hour_of_week(when)).mean().reindex(slots).to_numpy()
    day = recent.groupby(when.hour).mean().reindex(slots % HOURS_PER_DAY).to_numpy()
    week = np.select([np.isfinite(week), calls.closed.ravel()], [week, 0], day)
    if np.isnan(week).any():
        return None
    schedule = StandingWeek.by_hour(week.round().astype(np.int64)).over(times, calls.tz)
    note = (
        f"Today's roster is the mean week of the units on duty from "
        f"{formats.period(when[0].normalize(), (when[-1] + HOUR).ceil('D'))}, which are "
        f"{history.on_duty.source}. "
    )
    if knows_the_roster(basis.jobs):
        note += "If another is worked now, give it with `current=`."
    else:
        note += "Inferred units are unsure at changes of shift. Give the real roster with `current=`."
    return Current(schedule, schedule, 0.0, {}, True, (note,)) if schedule.units.any() else None


def compare(current: Current, planner: Planner, planned: Option, tariff: Tariff) -> Comparison | None:
    """None if today's units are all in zones that could not be fitted."""
    rostered, present = (
        _in_zones(one, planner.forecast.zones) for one in (current.rostered, current.present)
    )
    if not unit_hours(rostered):
        return None
    notes, one_fleet, settings = current.notes, None, planner.aim.settings
    # The run's own plan has given any findings that matter.
    with muted(), progress.task("Comparing with today's roster", 1) as advance, progress.search(advance, 10):
        if planner.forecast.zones and not rostered.zones:
            notes += (_ONE_FLEET,)
            planner = planner.as_one_fleet()
            one_fleet = planner.evaluate(planner._replace(aim=by_the_hour(planner.aim)).staff())
        today, fair = planner.evaluate(left_on_duty(rostered, current.shrinkage)), one_fleet or planned
        moved = planner.evaluate(_moved(today, fair.schedule, planner))
        changes = (
            suggestions(rostered, current.shrinkage, current.shifts, today, fair, planner)
            if settings.shifts
            else []
        )
    if changes and any(current.shifts.get(name) is None for name in rostered.zones or [""]):
        notes += (_SHIFTS_IMPLIED,)
    paid_hours = unit_hours(present) / (1 - settings.shrinkage * current.inferred)
    peak = round(int(by_quarter(present).max()) * (1 - current.shrinkage))
    resources = tariff.of(paid_hours, peak, present.hours.sum())
    return Comparison(today, moved, planned, current.inferred, notes, one_fleet, resources, changes)


def _in_zones(schedule: Schedule, zones: Iterable[str]) -> Schedule:
    """The schedule of these zones or, if there are none, of one fleet."""
    kept = {name: schedule.zones[name] for name in zones if schedule.zones}
    return with_zones(schedule, kept) if kept else replace(schedule, zones={})


def on_a_budget(aim: Aim, unit_hours: float, min_units: int) -> Aim:
    return by_the_hour(aim, budget=unit_hours, min_units=min_units, rule="predictive", penalty=None)


def _moved(today: Option, plan: Schedule, planner: Planner) -> Schedule:
    """The best use of today's unit-hours, with as much of the minimum cover as they can pay for."""
    fleets = plan.zones.values() or [plan]
    staffed_hours = sum(fleet.hours @ (fleet.units > 0) for fleet in fleets)
    fewest = min(planner.aim.settings.min_units, int(today.unit_hours // max(staffed_hours, 1)))
    return planner._replace(aim=on_a_budget(planner.aim, today.unit_hours, fewest)).staff()
