"""The one reader of rosters. It opens a source once, and gives each table to the form that it has."""

import os
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_ems.calendar import hour_of_week
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.listener import warn
from bayes_ems.schedules import dated, weekly
from bayes_ems.schedules.schedule import Schedule, StandingWeek
from bayes_ems.tables import column_names
from bayes_ems.tables.sources import open_side_tables
from bayes_ems.tables.wall_clock import zone_name
from bayes_ems.tables.whole_table import as_side_file, frame_of

RosterLike: TypeAlias = Schedule | StandingWeek | pd.DataFrame | PathLike

_FORMS = (
    "Give a table with the columns `timestamp, units`, or `start, end, units`, or `weekday, hour, units`, or "
    "a grid of 7 days by 24 hours with the days named, as Mon, Tue and so on."
)


def read_roster(
    source: RosterLike, tz: str | None = None, *, rostered: bool = False
) -> Schedule | StandingWeek:
    """A plan's own `hours` are honoured, and `tz` places the clock changes in a table that has none.

    With `rostered`, a plan that allows for shrinkage gives the units to roster instead of those on duty.
    """
    if isinstance(source, StandingWeek):
        return source
    if isinstance(source, Schedule):
        return _plain(source, rostered)
    if isinstance(source, pd.DataFrame):
        name, labelled = "The roster", not isinstance(source.index, pd.RangeIndex | pd.DatetimeIndex)
        source = source.reset_index(allow_duplicates=True) if labelled else source
    elif isinstance(source, str | os.PathLike):
        name = str(source)
    else:
        raise InputError(
            f"Expected a plan, a roster, a data frame or a file name, not {type(source).__name__}. "
            "Make a plan with `staff`."
        )
    side, tz = as_side_file(source), None if tz is None else zone_name(tz)
    found: list[Schedule | StandingWeek] = []
    unread = []
    for table in open_side_tables(source, side.encoding):
        keys = set(map(column_names.key, table.sample))
        if {"timestamp", "units"} <= keys or {"start", "end", "units"} <= keys:
            found.append(dated.schedule_in(frame_of(table, side), name, tz, rostered))
        elif week := weekly.week_in(table, name):
            found.append(week)
        else:
            unread.append(table)
    if len(found) > 1:
        raise InputError(f"{name} holds several tables. Save the one that is wanted in a file of its own.")
    if not found:
        raise InputError(f"{name} is not a roster that can be read. {unread[0].describe()} {_FORMS}")
    for table in unread:
        warn("sheet_skipped", f"{table.name} is not read, since it is not a roster.")
    return found[0]


def read_schedule(source: RosterLike, tz: str | None = None, *, rostered: bool = False) -> Schedule:
    """`read_roster`, where the dates are needed."""
    roster = read_roster(source, tz, rostered=rostered)
    if isinstance(roster, StandingWeek):
        raise InputError("This is a standing week, with no dates. Give a plan, with `timestamp, units`.")
    return roster


def units_on_duty(source: RosterLike, times: pd.DatetimeIndex, tz: str | None) -> np.ndarray:
    """The units in each of `times`, over all zones, and NaN outside the dates of a roster that has any."""
    roster = read_roster(source, tz)
    if isinstance(roster, StandingWeek):
        return roster.quarters[hour_of_week(times)].mean(axis=1)
    return pd.Series(roster.units, roster.timestamps, float).reindex(times).to_numpy()


def _plain(plan: Schedule, rostered: bool) -> Schedule:
    zones = {name: _plain(zone, rostered) for name, zone in plan.zones.items()}
    units = getattr(plan, "rostered" if rostered else "units", plan.units)
    return Schedule(plan.timestamps, plan.hours, units, zones)
