"""The cheapest shifts that cover a given plan."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayes_ems import progress
from bayes_ems.errors import InputError
from bayes_ems.schedules.chosen_shifts import ChosenShifts
from bayes_ems.schedules.schedule import QUARTER_MINUTES, Schedule, by_quarter, name_hours, on_shift
from bayes_ems.staffing.allowed_shifts import LONGEST_SHIFT, AllowedShifts
from bayes_ems.staffing.shifts.candidates import candidates
from bayes_ems.staffing.shifts.program import Goal, ShiftProgram, in_columns

_SECONDS, _LEAST_SECONDS = 8.0, 2.0  # For the solver: shared among the zones, and the least for one.


def cover(
    fleets: Mapping[str, Schedule], allowed: AllowedShifts, most: int | None, tz: str | None
) -> dict[str, ChosenShifts]:
    """The shifts of each fleet, by its zone's name or by "" if there is one. All have the same hours."""
    # Shifts that last their length can leave a hole when the clocks change, and break a weekly pattern.
    forms = [True] if allowed.weekly else [False, True]
    choices = [candidates(next(iter(fleets.values())), allowed, tz, by_the_clock) for by_the_clock in forms]
    chosen, seconds = {}, max(_SECONDS / len(fleets), _LEAST_SECONDS)
    with progress.task("Choosing shifts", len(fleets)) as advance:
        for name, fleet in fleets.items():
            try:
                chosen[name] = _cover(fleet, choices, most, allowed.weekly, seconds)
            except InputError as error:
                raise InputError(f"Zone {name}: {error}" if name else str(error)) from None
            advance(1)
    return chosen


def _cover(
    plan: Schedule, choices: list[pd.DataFrame], most: int | None, weekly: bool, seconds: float
) -> ChosenShifts:
    need = by_quarter(plan)
    if most is not None and need.max() > most:
        raise InputError(
            f"The plan needs more than the fleet of {most:,} at {name_hours(plan, need.max(axis=1) > most)}. "
            f"Raise `max_units=` to {need.max():,}, or make the plan with the same `max_units=`."
        )
    goal, slight = Goal(need, most or np.inf), 1 / (4 * LONGEST_SHIFT * need.max() + 1)
    for shifts in choices:
        reached = on_shift(shifts.assign(units=1), plan.timestamps)
        if ((need > 0) & (reached == 0)).any():
            continue
        if shifts.empty:
            return ChosenShifts(in_columns(shifts, 0).assign(units=0), weekly, 0.0)
        program = ShiftProgram(
            in_columns(shifts, shifts["due"].dt.day_of_week if weekly else shifts["due"]), plan.timestamps
        )
        # Of equally cheap covers, a pattern takes the lowest peak, and others the most hours inside the plan.
        hours, inside = program.columns["length"], program.columns["inside"]
        costs = np.asarray(hours + slight * (hours - inside) * (not weekly))
        if found := program.cheapest(goal, costs, 10 * slight * weekly, seconds):
            return ChosenShifts.of(program.shifts, found[0], weekly, found[1])
    refuse_bare(plan, reached)
    raise refuse_overlap(program, goal)


def refuse_bare(plan: Schedule, reached: np.ndarray) -> None:
    """`reached` has the number of allowed shifts in each quarter hour."""
    if (bare := (by_quarter(plan) > 0) & (reached == 0)).any():
        rows = bare.any(axis=1)
        times = sorted(
            {
                f"{hour:02}:{QUARTER_MINUTES * at:02}"
                for hour, at in zip(plan.timestamps.hour[rows], bare[rows].argmax(axis=1), strict=True)
            }
        )
        raise InputError(
            f"No allowed shift covers {', '.join(times)}, when the plan needs units. Add a start time "
            "(`starts=`) or a longer shift."
        )


def refuse_overlap(program: ShiftProgram, goal: Goal) -> InputError:
    """The error for a goal that no shifts were found for."""
    found = program.cheapest(goal._replace(most=np.inf), np.zeros(len(program.columns)), 1.0, _SECONDS)
    if found is None or (fleet := (program.present @ found[0]).max()) <= goal.most:
        return InputError(
            "No shifts were found in the time allowed. Cover a shorter plan, or allow fewer lengths."
        )
    return InputError(
        f"The allowed shifts have to overlap, so they need a fleet of {fleet:,}, not {goal.most:,}. Raise "
        "`max_units=`, or allow more start times (`starts=`) or lengths."
    )
