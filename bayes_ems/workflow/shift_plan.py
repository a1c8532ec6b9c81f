"""A run's shifts, and the service that they would really give."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.api.plan import Plan
from bayes_ems.api.roster import Roster, shifts
from bayes_ems.calls.grid import Calls
from bayes_ems.errors import InputError
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.weekly import StandingWeek
from bayes_ems.staffing.shifts.covering import check_shifts, shift_lengths, start_hours
from bayes_ems.workflow.planner import Option, Planner, left_on_duty


class Allowed(NamedTuple):
    """The arguments that `run` hands on to `shifts`."""

    lengths: list[int]
    starts: list[int]
    weekly: bool


class ShiftPlan(NamedTuple):
    """`worked` has the units that the `roster` leaves on duty after any shrinkage, and within the fleet."""

    allowed: Allowed
    roster: Roster
    worked: Option
    cautions: tuple[str, ...]


def allowed(lengths: Iterable[int] | None, starts: Iterable[int] | None, weekly: bool) -> Allowed | None:
    if lengths is not None:
        return Allowed(shift_lengths("shifts", lengths), start_hours(starts), bool(weekly))
    if starts is not None or weekly:
        raise InputError(
            "--starts and --weekly shape the shifts. Give their lengths too, as in --shifts 8,12."
        )
    return None


def check(rules: Allowed, calls: Calls, times: pd.DatetimeIndex) -> None:
    """Refuse, before the fit, shifts that are too many or cannot reach every open hour."""
    one_when_open = StandingWeek((~calls.closed.ravel()).astype(np.int64))
    check_shifts(one_when_open.over(times, calls.tz), rules.lengths, rules.starts, calls.tz)


def cover(plan: Plan, rules: Allowed, planner: Planner) -> ShiftPlan:
    """Shifts that overlap beyond the fleet are kept with a caution, so that the run is not lost."""
    settings, cautions = plan.settings, []

    def within(most: int | None) -> Roster:
        return shifts(plan, max_units=most, tz=planner.forecast.history.tz, **rules._asdict())

    try:
        roster = within(settings.max_units and _to_roster(settings.max_units, settings.shrinkage))
    except InputError as error:
        if settings.max_units is None:
            raise
        roster = within(None)
        cautions.append(f"Some crews on shift would have no vehicle, and are not simulated. {error}")
    worked = planner.tried(left_on_duty(roster, settings.shrinkage, settings.most))
    if settings.budget is not None and worked.unit_hours > settings.budget:
        cautions.append(
            f"The shifts put {worked.unit_hours - settings.budget:,.0f} more unit-hours on duty than the "
            "budget allows. Lower --budget, or allow more lengths and start times."
        )
    return ShiftPlan(rules, roster, worked, tuple(cautions))


def _to_roster(on_duty: int, shrinkage: float) -> int:
    return min(math.ceil(round(on_duty / (1 - shrinkage), 6)), MOST_UNITS)
