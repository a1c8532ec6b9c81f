"""`Schedule`: the units on duty in consecutive hours. A `StandingWeek` gives one for any dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import DAY, HOUR, WEEK_HOURS, clock_hours, hour_of_week
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.wording import span, stamp

QUARTERS, QUARTER_MINUTES = 4, 15
QUARTER = pd.Timedelta(minutes=QUARTER_MINUTES)
_RUNS_NAMED = 5


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Units on duty in consecutive wall-clock hours.

    Attributes:
        timestamps: The start of each hour. An hour that the clocks skip is absent.
        hours: Each hour's elapsed length: 2 for the hour that the clocks repeat.
        units: The fewest units on duty in each hour.
        zones: Each zone's schedule over the same hours. The object itself is their sum.
        quarters: The units on duty in each quarter of each hour, hours x 4, if they change within any.
    """

    timestamps: pd.DatetimeIndex
    hours: np.ndarray
    units: np.ndarray
    zones: Mapping[str, "Schedule"] = field(default_factory=dict)
    quarters: np.ndarray | None = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShiftList(Schedule):
    """A schedule with the `shifts` from which it was read, as `on_shift` takes them."""

    shifts: pd.DataFrame


@dataclass(frozen=True, eq=False)
class StandingWeek:
    """The units on duty in every week. With `zones`, it is their sum.

    Attributes:
        quarters: The units in each quarter of each hour from the start of Sunday, 168 x 4.
        shifts: If they are known, a row for each: its `start` and `end` in minutes from the start of Sunday,
            its `units`, and any `break_start` and `break_end`. An end may lie in the next week.
    """

    quarters: np.ndarray
    zones: Mapping[str, "StandingWeek"] = field(default_factory=dict)
    shifts: pd.DataFrame | None = None

    @classmethod
    def by_hour(cls, units: np.ndarray) -> "StandingWeek":
        return cls(np.repeat(units[:, None], QUARTERS, axis=1))

    @classmethod
    def of_shifts(cls, shifts: pd.DataFrame) -> "StandingWeek":
        two_weeks = _under_way(shifts, pd.Index(QUARTER_MINUTES * np.arange(2 * WEEK_HOURS * QUARTERS)))
        return cls(two_weeks.reshape(2, WEEK_HOURS, QUARTERS).sum(axis=0), shifts=shifts)

    @classmethod
    def of_zones(cls, zones: Mapping[str, "StandingWeek"]) -> "StandingWeek":
        return cls(np.sum([week.quarters for week in zones.values()], axis=0), zones)

    def over(self, times: pd.DatetimeIndex, tz: str | None) -> Schedule:
        hours = clock_hours(times, tz)
        zones = {name: zone.over(times, tz) for name, zone in self.zones.items()}
        times, hours = times[hours > 0], hours[hours > 0]
        return from_quarters(times, hours, self.quarters[hour_of_week(times)], zones)


def from_quarters(
    times: pd.DatetimeIndex,
    hours: np.ndarray,
    quarters: np.ndarray,
    zones: Mapping[str, Schedule] | None = None,
) -> Schedule:
    changing = np.ptp(quarters, axis=1).any()
    return Schedule(times, hours, quarters.min(axis=1), zones or {}, quarters=quarters if changing else None)


def by_quarter(schedule: Schedule) -> np.ndarray:
    """The units in each quarter of each hour, hours x 4."""
    if schedule.quarters is None:
        return np.repeat(schedule.units[:, None], QUARTERS, axis=1)
    return schedule.quarters


def unit_hours(schedule: Schedule) -> float:
    """The hours that units are on duty."""
    return float(by_quarter(schedule).mean(axis=1) @ schedule.hours)


def on_shift(shifts: pd.DataFrame, times: pd.DatetimeIndex) -> np.ndarray:
    """The units on duty in each quarter of the hours at `times`, hours x 4.

    Each shift has a `start`, an `end` and `units`, and may have a `break_start` and a `break_end`.
    """
    return _under_way(shifts, quarter_starts(times)).reshape(-1, QUARTERS)


def quarter_starts(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return times.repeat(QUARTERS) + QUARTER * np.tile(np.arange(QUARTERS), len(times))


def _under_way(shifts: pd.DataFrame, times: pd.Index) -> np.ndarray:
    changes = np.zeros(len(times) + 1, np.int64)
    for column, sign in {"start": 1, "end": -1, "break_start": -1, "break_end": 1}.items():
        if column in shifts and len(rows := shifts.dropna(subset=column)):
            np.add.at(changes, times.searchsorted(rows[column]), sign * rows["units"].to_numpy(np.int64))
    return changes.cumsum()[:-1]


def period(schedule: Schedule) -> str:
    return f"from {span(schedule.timestamps[0], schedule.timestamps[-1] + HOUR)}"


def name_hours(schedule: Schedule, marked: np.ndarray) -> str:
    """The first few stretches of marked hours, and how many more there are."""
    runs, names = calendar.runs(marked), []
    for first, after in runs[:_RUNS_NAMED]:
        start, end = schedule.timestamps[first], schedule.timestamps[after - 1] + HOUR
        names.append(f"{start:%a} {stamp(start)} to {end:{'' if end - start < DAY else '%Y-%m-%d '}%H:%M}")
    more = len(runs) - len(names)
    return ", ".join(names) + (f" and {more:,} more stretch{'es' * (more > 1)}" if more else "")


def left_on_duty(rostered: Schedule, shrinkage: float, fleet: int = MOST_UNITS) -> Schedule:
    """The units left after shrinkage and within the fleet. Parts of a unit carry over to later hours."""
    if zones := {name: left_on_duty(zone, shrinkage, fleet) for name, zone in rostered.zones.items()}:
        return with_zones(rostered, zones)
    return from_quarters(
        rostered.timestamps, rostered.hours, shrunk(by_quarter(rostered), shrinkage).clip(max=fleet)
    )


def shrunk(units: np.ndarray, shrinkage: float) -> np.ndarray:
    kept = _kept(shrinkage)
    return np.diff(units.cumsum(axis=0) * kept.numerator // kept.denominator, axis=0, prepend=0)


def with_zones(schedule: Schedule, zones: Mapping[str, Schedule]) -> Schedule:
    quarters = np.sum([by_quarter(zone) for zone in zones.values()], axis=0)
    return from_quarters(schedule.timestamps, schedule.hours, quarters, zones)


def to_roster(on_duty: Any, shrinkage: float) -> Any:
    """The units to roster so that `on_duty` remain after shrinkage."""
    kept = _kept(shrinkage)
    return -(-on_duty * kept.denominator // kept.numerator)


def _kept(shrinkage: float) -> Fraction:
    return 1 - Fraction(shrinkage).limit_denominator(10**6)  # In floats, 21 / (1 - 0.3) is above 30.
