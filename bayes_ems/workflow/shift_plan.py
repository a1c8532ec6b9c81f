"""A run's shifts, and the service that they would really give."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.api.plan import Plan
from bayes_ems.api.roster import Roster, shifts
from bayes_ems.calls.grid import Calls
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.schedule import StandingWeek, left_on_duty, to_roster
from bayes_ems.staffing.shifts.allowed import AllowedShifts
from bayes_ems.staffing.shifts.covering import check_shifts
from bayes_ems.workflow.planner import Option, Planner


class ShiftPlan(NamedTuple):
    """`worked` has the units that the `roster` leaves on duty after any shrinkage, and within the fleet."""

    allowed: AllowedShifts
    roster: Roster
    worked: Option
    cautions: tuple[Finding, ...]


def check(rules: AllowedShifts, calls: Calls, times: pd.DatetimeIndex) -> None:
    """Refuse, before the fit, shifts that are too many or cannot reach every open hour."""
    one_when_open = StandingWeek.by_hour((~calls.closed.ravel()).astype(np.int64))
    check_shifts(one_when_open.over(times, calls.tz), rules.shifts, rules.starts, calls.tz)


def cover(plan: Plan, rules: AllowedShifts, planner: Planner) -> ShiftPlan:
    """Shifts that overlap beyond the fleet are kept with a caution, so that the run is not lost."""
    settings, cautions = plan.settings, []

    def within(most: int | None) -> Roster:
        return shifts(
            plan,
            max_units=most,
            tz=planner.forecast.history.tz,
            lengths=rules.shifts,
            starts=rules.starts,
            weekly=rules.weekly,
        )

    try:
        roster = within(
            settings.max_units and min(to_roster(settings.max_units, settings.shrinkage), MOST_UNITS)
        )
    except InputError as error:
        if settings.max_units is None:
            raise
        roster = within(None)
        text = f"Some crews on shift would have no vehicle, and are not simulated. {error}"
        cautions.append(Finding("shifts_beyond_fleet", text))
    worked = planner.evaluate(left_on_duty(roster, settings.shrinkage, settings.most))
    if settings.budget is not None and worked.unit_hours > settings.budget:
        excess = worked.unit_hours - settings.budget
        text = (
            f"The shifts put {excess:,.0f} more unit-hours on duty than the budget allows. Lower `budget=`, "
            "or allow more lengths and start times."
        )
        cautions.append(Finding("shifts_over_budget", text, unit_hours=excess))
    return ShiftPlan(rules, roster, worked, tuple(cautions))
