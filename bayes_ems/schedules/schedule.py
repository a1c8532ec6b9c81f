"""`Schedule`: the units on duty in consecutive hours. A `StandingWeek` gives one for any dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import DAY, HOUR, clock_hours, hour_of_week
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.wording import span, stamp

_RUNS_NAMED = 5


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Units on duty in consecutive wall-clock hours.

    Attributes:
        timestamps: The start of each hour. An hour that the clocks skip is absent.
        hours: Each hour's elapsed length: 2 for the hour that the clocks repeat.
        units: The units on duty in each hour.
        zones: Each zone's schedule over the same hours. The object itself is their sum.
    """

    timestamps: pd.DatetimeIndex
    hours: np.ndarray
    units: np.ndarray
    zones: Mapping[str, "Schedule"] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShiftList(Schedule):
    """A schedule with the `start`, `end` and `units` of the `shifts` from which it was read."""

    shifts: pd.DataFrame


@dataclass(frozen=True, eq=False)
class StandingWeek:
    """The units in each hour of every week, from Sunday. With `zones`, it is their sum."""

    units: np.ndarray
    zones: Mapping[str, "StandingWeek"] = field(default_factory=dict)

    def over(self, times: pd.DatetimeIndex, tz: str | None) -> Schedule:
        hours = clock_hours(times, tz)
        zones = {name: zone.over(times, tz) for name, zone in self.zones.items()}
        return Schedule(times[hours > 0], hours[hours > 0], self.units[hour_of_week(times[hours > 0])], zones)


def on_shift(shifts: pd.DataFrame, times: pd.DatetimeIndex) -> np.ndarray:
    """The units in each of `times`, from rows of `start`, `end` and `units`."""
    changes = np.zeros(len(times) + 1, np.int64)
    np.add.at(changes, times.searchsorted(shifts["start"]), shifts["units"])
    np.subtract.at(changes, times.searchsorted(shifts["end"]), shifts["units"])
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
    kept = _kept(shrinkage)
    units = np.diff(rostered.units.cumsum() * kept.numerator // kept.denominator, prepend=0)
    return Schedule(rostered.timestamps, rostered.hours, units.clip(max=fleet))


def with_zones(schedule: Schedule, zones: dict[str, Schedule]) -> Schedule:
    units = np.sum([zone.units for zone in zones.values()], axis=0)
    return Schedule(schedule.timestamps, schedule.hours, units, zones)


def to_roster(on_duty: Any, shrinkage: float) -> Any:
    """The units to roster so that `on_duty` remain after shrinkage."""
    kept = _kept(shrinkage)
    return -(-on_duty * kept.denominator // kept.numerator)


def _kept(shrinkage: float) -> Fraction:
    return 1 - Fraction(shrinkage).limit_denominator(10**6)  # In floats, 21 / (1 - 0.3) is above 30.
