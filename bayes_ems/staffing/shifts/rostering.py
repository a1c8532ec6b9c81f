"""`Rostering`: the plainest shifts for a goal, with any weekly pattern chosen for ordinary weeks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.calendar import DAY, HOUR, HOURS_PER_DAY, hour_of_week
from bayes_ems.errors import InputError
from bayes_ems.forecasting.forecast_paths import ForecastPaths
from bayes_ems.schedules.chosen_shifts import ChosenShifts
from bayes_ems.schedules.schedule import QUARTERS, Schedule, on_shift, shrunk, to_roster
from bayes_ems.service.service import Service
from bayes_ems.staffing.closed_hours import staffed_hours
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.staffing.shifts.candidates import candidates
from bayes_ems.staffing.shifts.covering import refuse_bare, refuse_overlap
from bayes_ems.staffing.shifts.kinds import few_kinds
from bayes_ems.staffing.shifts.program import Goal, ShiftProgram, in_columns

_PLAIN_ENOUGH = 6  # Kinds of shift.
_AROUND_A_HOLIDAY = 6 * HOUR  # The model gives the evening before, and the night after, a shape too.


NO_SHIFTS = (
    "No roster of the allowed shifts gives the minimum cover within the limits. Raise `max_shifts=`, "
    "`max_units=` or `budget=`, or allow more `starts=`."
)


class Crews(NamedTuple):
    """The crews in each column of a program. `pattern` has their units without any extra shifts, rows x 4."""

    program: ShiftProgram
    crews: np.ndarray
    pattern: np.ndarray

    @property
    def paid_hours(self) -> float:
        return self.program.paid_hours(self.crews)


class Rostering:
    """The shifts of some fleets that are chosen together. `choose_kinds` comes first.

    Attributes:
        bounds: The minimum cover and the fleet's size, before shrinkage.
        ordinary: For each row, itself or, near a holiday under a weekly pattern, an ordinary row like it.
    """

    def __init__(self, fleets: Sequence[ForecastPaths], service: Service, settings: StaffingSettings) -> None:
        forecast, self._settings, self._fleets = fleets[0], settings, len(fleets)
        self._hours = Schedule(forecast.timestamps, forecast.hours, np.zeros(len(forecast.hours), int))
        self._tz, self._staffed = forecast.history.tz, [staffed_hours(fleet, service) for fleet in fleets]
        self.bounds = limits_of(np.concatenate(self._staffed), settings)
        self._special = _near_holidays(forecast) & settings.weekly
        rows = len(forecast.hours)
        each = (
            at * rows + _stand_ins(forecast.timestamps, self._special, own)
            for at, own in enumerate(self._staffed)
        )
        self.ordinary = np.concatenate(list(each))

    def choose_kinds(self, goal: Goal, among: np.ndarray | None = None) -> np.ndarray:
        """Settle the kinds of shift, or take those of `among`."""
        settings, times = self._settings, self._hours.timestamps
        kinds = self._few_kinds(goal) if among is None else among
        shifts = candidates(self._hours, settings, self._tz).query("kind in @kinds")
        day = (
            shifts["due"].dt.day_of_week
            if settings.weekly
            else shifts["due"].dt.day_of_year + 366 * shifts["due"].dt.year
        )
        self._pattern = self._with_extras = ShiftProgram(in_columns(shifts, day), times, self._fleets)
        if self._special.any():
            special_so_far = np.append(0, self._special.cumsum())
            first, after = (special_so_far[times.searchsorted(shifts[end])] for end in ("start", "end"))
            extras = shifts[2 * (after - first) >= shifts["usual"].clip(upper=24)]
            both, extra = (
                pd.concat([shifts, extras], ignore_index=True),
                np.arange(len(shifts) + len(extras)) >= len(shifts),
            )
            days = np.append(day, (extras["due"] - times[0].normalize()) // DAY)
            self._with_extras = ShiftProgram(in_columns(both, days, extra), times, self._fleets)
        return kinds

    def _few_kinds(self, goal: Goal) -> np.ndarray:
        """The kinds that suit a usual weekday, Saturday and Sunday, with their breaks left out."""
        settings, times = self._settings, self._hours.timestamps
        shifts = candidates(self._hours, replace(settings, break_minutes=0), self._tz)
        if (everything := shifts["kind"].unique()).size <= min(
            settings.max_shifts or _PLAIN_ENOUGH, _PLAIN_ENOUGH
        ):
            return np.asarray(everything)
        goal = goal.of_rows(self.ordinary)
        level = next(one for one in (goal.guess, goal.wanted, goal.least) if one is not None)
        hourly = np.maximum(level, goal.least).mean(axis=1).reshape(self._fleets, -1).sum(axis=0)
        days = (
            pd.Series(hourly)
            .groupby([times.hour, times.day_of_week.to_numpy().clip(4)])
            .mean()
            .unstack()
            .reindex(range(HOURS_PER_DAY))
        )
        days = days.T.fillna(days.mean(axis=1)).T.fillna(0).to_numpy().repeat(2, axis=0)
        program = ShiftProgram(in_columns(shifts, shifts["due"].dt.day_of_week.clip(4)), times, self._fleets)
        # If the goal is out of reach, the kinds are those that come nearest to its guess.
        for aim in (goal, self.bounds._replace(wanted=level)):
            if np.isfinite(program.least_cost(aim)):
                found = few_kinds(
                    shifts,
                    days,
                    settings.max_shifts,
                    partial(program.least_cost, aim),
                    float(hourly @ self._hours.hours),
                )
                if found is not None:
                    return found
        if settings.max_shifts:
            raise InputError(NO_SHIFTS)
        return np.asarray(everything)

    def choose(self, goal: Goal, price: float | None = None) -> Crews | None:
        """The pattern is for ordinary hours. Extra shifts are then added where they are worth `price`."""
        ordinary, both = goal.of_rows(self.ordinary), self._with_extras
        if (pattern := self._pattern.plainest(ordinary)) is None:
            return None
        alone = Crews(self._pattern, pattern, self._pattern.quarters(pattern))
        if both is self._pattern:
            return alone
        crews = both.plainest(goal._replace(guess=alone.pattern, price=price, budget=None), pattern)
        if crews is not None and goal.budget is not None:  # The pattern gives up the extra shifts' hours.
            left = goal.budget - (both.paid_hours(crews) - alone.paid_hours)
            if (pattern := self._pattern.plainest(ordinary._replace(budget=left))) is None:
                return alone
            crews[~both.columns["extra"].to_numpy()] = pattern
            if (both.present @ crews).max() > goal.most:
                return alone
        return alone if crews is None else Crews(both, crews, self._pattern.quarters(pattern))

    def covering(self, units: np.ndarray, among: np.ndarray | None) -> tuple[Crews, np.ndarray]:
        """The shifts that cover some hourly units as far as the fleet allows, and their kinds."""
        goal = self.bounds._replace(
            wanted=to_roster(units, self._settings.shrinkage)[:, None].repeat(QUARTERS, axis=1)
        )
        kinds = self.choose_kinds(goal, among)
        if (found := self.choose(goal)) is None:
            raise InputError(NO_SHIFTS)
        return found, kinds

    def on_duty(self, found: Crews) -> np.ndarray:
        """The units left after shrinkage and within the fleet, rows x 4."""
        each = np.split(found.program.quarters(found.crews), self._fleets)
        return np.vstack([shrunk(own, self._settings.shrinkage) for own in each]).clip(
            max=self._settings.most
        )

    def by_fleet(self, found: Crews) -> list[ChosenShifts]:
        each = np.split(found.crews, self._fleets)
        return [ChosenShifts.of(found.program.shifts, crews, self._settings.weekly) for crews in each]


def limits_of(staffed: np.ndarray, settings: StaffingSettings) -> Goal:
    least = to_roster(settings.min_units, settings.shrinkage) * staffed
    most = np.inf if settings.max_units is None else to_roster(settings.max_units, settings.shrinkage)
    return Goal(least[:, None].repeat(QUARTERS, axis=1), most)


def check_shifts(staffed: Schedule, settings: StaffingSettings, tz: str | None, fleets: int) -> None:
    """Refuse shifts that cannot give the minimum cover where `staffed` has a unit, within all the limits."""
    shifts, times = candidates(staffed, settings, tz), staffed.timestamps
    refuse_bare(staffed, on_shift(shifts.assign(units=1), times))
    program, bounds = (
        ShiftProgram(in_columns(shifts, shifts["due"].dt.day_of_week), times),
        limits_of(staffed.units, settings),
    )
    if not np.isfinite(paid_hours := program.least_cost(bounds)):
        raise refuse_overlap(program, bounds)
    days = (np.bincount(times.hour, staffed.units, HOURS_PER_DAY) > 0).astype(float).repeat(2)[:, None]
    if (
        settings.max_shifts
        and few_kinds(shifts, days, settings.max_shifts, partial(program.least_cost, bounds), paid_hours)
        is None
    ):
        raise InputError(NO_SHIFTS)
    cover = fleets * paid_hours * (1 - settings.shrinkage)
    if settings.budget is not None and settings.budget < cover:
        raise InputError(
            f"The budget (`budget=`) of {settings.budget:,.0f} unit-hours is for the whole plan, and minimum "
            f"cover in these shifts takes about {cover:,.0f}. Raise the budget, or lower `min_units=`."
        )


def _near_holidays(forecast: ForecastPaths) -> np.ndarray:
    days, times = list(forecast.holidays), forecast.timestamps
    return np.asarray(
        np.any(
            [(times + by).normalize().isin(days) for by in (-_AROUND_A_HOLIDAY, _AROUND_A_HOLIDAY)], axis=0
        )
    )


def _stand_ins(times: pd.DatetimeIndex, special: np.ndarray, staffed: np.ndarray) -> np.ndarray:
    """Each hour's own row or, for a special one, the nearest ordinary row at that hour of the week or day."""
    rows = np.arange(len(times))
    found = rows.copy()
    for slot in (times.hour.to_numpy(), hour_of_week(times)):
        for row in rows[special]:
            if len(alike := rows[~special & (slot == slot[row]) & (staffed == staffed[row])]):
                found[row] = alike[abs(alike - row).argmin()]
    return found
