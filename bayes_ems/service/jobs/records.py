"""`JobRecords`: each job of an export once, with what is wrong with it mended or marked."""

import re
from collections import Counter
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.status_logs import SAME_CALL_SECONDS
from bayes_ems.service.jobs.placing import Clock
from bayes_ems.service.jobs.rows import NO_LABEL, JobRows
from bayes_ems.service.jobs.stages import LONGEST_HOURS, RECEIVED

_APART_SECONDS, _MOST_RETURNS = 600, 20  # An id such as PENDING comes back again and again.
_FURTHEST_DISPATCH = 7 * 86_400
_TIMES_A_LONG_JOB = 6
_LOGGED_LATE_SECONDS = 3600
_NO_UNIT = r"0+|no ?unit.*|(no|not ?|un)(assigned|known|sent)|pending|cancel.*|dup.*|test"
_MOST_OVERLAPS, _FEW_OVERLAPS = 0.2, 5
_CALLS_THAT_NEED_A_JOB = 4


@dataclass(frozen=True, eq=False)
class JobRecords:
    """A job to a row. A stage is in seconds after the call was received, and NaN where it is unknown.

    Attributes:
        calls: All the calls of the same rows, those that were sent no unit included.
        received: The call's time, in seconds on the `clock`.
        call: Numbers the calls, so that the jobs of one have the same.
        available: NaN for a job whose length cannot be measured.
        unit: A number among `names["unit"]`, or -1. So are `station`, `kind`, `priority` and `zone`.
        vehicle: Whether the unit is one vehicle, rather than a name that several share.
    """

    calls: Calls
    clock: Clock
    names: dict[str, list[str]]
    received: np.ndarray
    call: np.ndarray
    dispatched: np.ndarray
    on_scene: np.ndarray
    at_hospital: np.ndarray
    available: np.ndarray
    unit: np.ndarray
    station: np.ndarray
    kind: np.ndarray
    priority: np.ndarray
    zone: np.ndarray
    vehicle: np.ndarray

    def __len__(self) -> int:
        return len(self.received)

    @property
    def minutes(self) -> np.ndarray:
        return (self.available - self.dispatched) / 60

    @property
    def hour(self) -> np.ndarray:
        """The place of each job's call in `calls.timestamps`."""
        return self.clock.hour(self.received)

    @property
    def transported(self) -> np.ndarray:
        return np.isfinite(self.at_hospital)

    @cached_property
    def recorded(self) -> np.ndarray:
        """The calls' hours whose jobs are known. A day of calls with no job at all has lost its stages."""
        jobs = np.bincount(self.hour // HOURS_PER_DAY, minlength=len(self.calls.counts))
        lost = (jobs == 0) & (self.calls.counts.sum(axis=1) >= _CALLS_THAT_NEED_A_JOB)
        return ((self.calls.exposure > 0) & ~lost[:, None]).ravel()

    def before(self, day: int) -> "JobRecords":
        """The calls and jobs of the days before this one, counted from the first."""
        kept = self.hour < HOURS_PER_DAY * day
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        cut: dict[str, Any] = {name: part[kept] for name, part in values.items() if type(part) is np.ndarray}
        return replace(self, calls=self.calls.between(until=self.calls.days[day]), **cut)


def tidy(rows: JobRows, calls: Calls) -> JobRecords:
    """The records of some rows, which are used up. Their `tally` learns what became of each."""
    values, tally = rows.values, rows.tally
    values["dispatched"][np.abs(values["dispatched"]) > _FURTHEST_DISPATCH] = np.nan
    repeats = _repeats(values)
    tally["repeated"] = int(repeats.sum())
    rows.keep(~repeats)
    values["call"] = _call_numbers(values.pop("id"), values[RECEIVED])
    del values["table"]

    unseen = np.isnan(values["on_scene"]) & np.isnan(values["at_hospital"])
    unsent = np.isnan(values["dispatched"]) & (np.isnan(values["available"]) | (values["unit"] == NO_LABEL))
    stood_down = np.isnan(values["available"]) & ~unsent & (not unseen.all())
    untimed = _untimed(rows, unseen & np.isnan(values["available"]))
    tally["stood down"] = int((unseen & stood_down & ~untimed).sum())
    tally["no unit"] = int((unseen & unsent & ~untimed).sum())
    tally["untimed"] = int(untimed.sum())
    values["untimed"] = untimed
    rows.keep(untimed | ~(unseen & (unsent | stood_down)))

    _mark_unmeasured(values, tally, timed=~values.pop("untimed"))
    _blank_strays(values)
    values["vehicle"] = _cut_overlaps(values, tally)
    early_or_late = (values["on_scene"] < values["dispatched"]) | (values["on_scene"] > values["available"])
    unseen = np.isnan(values["on_scene"]) & np.isfinite(values["available"])
    if np.isfinite(values["on_scene"]).any():
        tally["cancelled"] = int((unseen & np.isnan(values["at_hospital"])).sum())
        tally["no arrival"] = int((unseen | early_or_late).sum()) - tally["cancelled"]
    values["on_scene"][early_or_late] = np.nan
    return JobRecords(calls, rows.clock, {role: found.names for role, found in rows.labels.items()}, **values)


def in_order_of_unit(unit: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The jobs that have a unit and a start, by unit and then by time."""
    key = np.nan_to_num(start).astype(np.int64)
    key += unit.astype(np.int64) << 34
    known = (unit != NO_LABEL) & np.isfinite(start)
    key[~known] = np.iinfo(np.int64).max
    return np.argsort(key, kind="stable")[: known.sum()].astype(np.int32)


def _repeats(values: dict[str, np.ndarray]) -> np.ndarray:
    """Rows that tell of the same job as an earlier one. Without a unit, two rows of one table never do."""
    key = values["id"].copy()
    for name in (RECEIVED, "dispatched", "available", "unit"):
        key *= np.uint64(0x9E3779B97F4A7C15)
        key += np.nan_to_num(values[name], nan=-1).astype(np.int64).view(np.uint64)
    order = np.argsort(key, kind="stable")
    key.sort()
    again = np.append(False, key[1:] == key[:-1])
    del key
    first = np.maximum.accumulate(np.where(again, 0, np.arange(len(again), dtype=np.int32)))
    later, first = order[again], order[first[again]]
    repeats = np.zeros(len(again), bool)
    repeats[later] = (values["unit"][later] != NO_LABEL) | (values["table"][later] != values["table"][first])
    return repeats


def _call_numbers(ids: np.ndarray, received: np.ndarray) -> np.ndarray:
    order = np.lexsort((received, ids))
    ids, gaps = ids[order], np.diff(received[order], prepend=-np.inf)
    new = np.append(True, ids[1:] != ids[:-1]) | (ids == 0) | (gaps > SAME_CALL_SECONDS)
    values, returns = np.unique(ids[~new & (gaps > _APART_SECONDS)], return_counts=True)
    new |= np.isin(ids, values[returns >= _MOST_RETURNS])
    numbers = np.empty(len(ids), np.int32)
    numbers[order] = np.cumsum(new, dtype=np.int32) - 1
    return numbers


def _untimed(rows: JobRows, blank: np.ndarray) -> np.ndarray:
    """The jobs of named units that logged no times, given the rows with no arrival and no end.

    A unit that was dispatched and logged no more was stood down, unless that is all that it ever logs.
    """
    values, names = rows.values, rows.labels["unit"].names
    unit = values["unit"] - NO_LABEL
    real = np.array([False, *(not re.fullmatch(_NO_UNIT, name, re.IGNORECASE) for name in names)])
    blanks, every = np.bincount(unit[blank], minlength=len(real)), np.bincount(unit, minlength=len(real))
    silent = blanks > np.maximum(every / 2, _CALLS_THAT_NEED_A_JOB)
    day = rows.clock.hour(values[RECEIVED]) // HOURS_PER_DAY
    day_has_times = np.bincount(day[~blank], minlength=day.max(initial=0) + 1) > 0
    return blank & real[unit] & (np.isnan(values["dispatched"]) | silent[unit]) & day_has_times[day]


def _blank_strays(values: dict[str, np.ndarray]) -> None:
    """A time at hospital that lies well outside its job stands in for none."""
    start = np.nan_to_num(values["dispatched"])
    end = np.where(np.isnan(values["available"]), start + 3600 * LONGEST_HOURS[0], values["available"])
    at_hospital = values["at_hospital"]
    at_hospital[(at_hospital < start) | (at_hospital > end + _LOGGED_LATE_SECONDS)] = np.nan


def _mark_unmeasured(values: dict[str, np.ndarray], tally: Counter[str], timed: np.ndarray) -> None:
    """A job far longer than the service's long ones was closed by a clerk, or by a computer."""
    hours = (values["available"] - values["dispatched"]) / 3600
    long_job = np.quantile(hours[hours >= 0], 0.95) if (hours >= 0).any() else 0
    tally["longest hours"] = int(np.clip(_TIMES_A_LONG_JOB * long_job, *LONGEST_HOURS))
    faults = {
        "no dispatch": np.isnan(values["dispatched"]),
        "never closed": np.isnan(values["available"]) & np.isfinite(values["dispatched"]),
        "closed late": hours > tally["longest hours"],
        "backwards": hours < 0,
    }
    for fate, faulty in faults.items():
        tally[fate] = int((faulty & timed).sum())
        values["available"][faulty] = np.nan


def _cut_overlaps(values: dict[str, np.ndarray], tally: Counter[str]) -> np.ndarray:
    """End each job by its vehicle's next dispatch. Returns whether each job's unit is one vehicle."""
    unit, start = values["unit"], values[RECEIVED] + values["dispatched"]
    order = in_order_of_unit(unit, start)
    room = np.diff(start[order]).astype(np.float32)
    del start
    jobs = order[:-1]
    latest = values["dispatched"][jobs] + room
    overlaps = (unit[jobs] == unit[order[1:]]) & (values["available"][jobs] > latest)
    jobs, latest = jobs[overlaps], latest[overlaps]

    size = int(unit.max(initial=0)) + 1
    overlapping, every = np.bincount(unit[jobs], minlength=size), np.bincount(unit[order], minlength=size)
    shared = (overlapping > _MOST_OVERLAPS * every) & (overlapping >= _FEW_OVERLAPS)
    cut = ~shared[unit[jobs]]
    values["available"][jobs[cut]] = latest[cut]
    tally["overlapping"], tally["shared units"] = int(cut.sum()), int(shared.sum())
    return (unit != NO_LABEL) & ~shared[unit]
