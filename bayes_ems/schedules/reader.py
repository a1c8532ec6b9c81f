"""The one reader of rosters: `layout` gives a table's rows, and `adding` makes a roster of them."""

import os
import re
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_ems import listener
from bayes_ems.calendar import WEEK_HOURS, hour_of_week
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.schedules import adding, layout
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.schedule import (
    QUARTER,
    QUARTERS,
    Schedule,
    ShiftList,
    StandingWeek,
    by_quarter,
    unit_hours,
)
from bayes_ems.tables.sources import open_side_tables
from bayes_ems.tables.table import Table
from bayes_ems.tables.wall_clock import zone_name
from bayes_ems.tables.whole_table import TableLike, as_side_file, called
from bayes_ems.wording import plural, quoted, span

RosterLike: TypeAlias = Schedule | StandingWeek | pd.DataFrame | PathLike | int

_FORMS = (
    "Give a table with the columns `days, start, end, units`, or `vehicle, days, start, end`, or "
    "`timestamp, units`, or a grid of 7 days by 24 hours with the days named, as Mon, Tue and so on."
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
    roster: Schedule | StandingWeek
    if (units := _number(source)) is not None:
        name, roster = "The roster", StandingWeek.by_hour(np.full(WEEK_HOURS, units))
    elif isinstance(source, pd.DataFrame | str | os.PathLike):
        tz, table = None if tz is None else zone_name(tz), _rows(source)
        if rostered and "rostered" in table:
            table = table.drop(columns="units", errors="ignore").rename(columns={"rostered": "units"})
        name = "The roster" if isinstance(source, pd.DataFrame) else called(table)
        roster = adding.roster_in(table, tz)
    else:
        raise InputError(
            f"Expected a plan, a roster, a data frame, a file name or a number, not {type(source).__name__}. "
            "Make a plan with `staff`."
        )
    listener.current().on_account(f"{name}: {describe(roster)}")
    return roster


def describe(roster: Schedule | StandingWeek) -> str:
    """A sentence with the unit-hours a week, and the fewest and most units on duty."""
    if isinstance(roster, StandingWeek):
        units = roster.quarters.ravel()
        amount = f"{_figure(units.sum() / QUARTERS)} unit-hours a week"
    else:
        units, start, spare = by_quarter(roster).ravel(), roster.timestamps[0], (0, 0)
        end = roster.timestamps[-1] + QUARTERS * QUARTER
        if isinstance(roster, ShiftList):  # Its first and last hours may reach beyond its shifts.
            first, last = roster.shifts["start"].min(), roster.shifts["end"].max()
            spare = (max(first - start, 0 * QUARTER) // QUARTER, max(end - last, 0 * QUARTER) // QUARTER)
            units, start, end = units[spare[0] : len(units) - spare[1]], first, last
        total, weeks = unit_hours(roster), (roster.hours.sum() - sum(spare) / QUARTERS) / WEEK_HOURS
        amount = f"{_figure(total)} unit-hours from {span(start, end)}, or {total / weeks:,.0f} a week"
    fewest, most = int(units.min()), plural(int(units.max()), "unit")
    on_duty = f"{fewest:,} to {most} on duty" if np.ptp(units) else f"{most} on duty at all times"
    return f"{amount}, with {on_duty}{f' over {len(roster.zones):,} zones' * (len(roster.zones) > 1)}."


def read_schedule(source: RosterLike, tz: str | None = None, *, rostered: bool = False) -> Schedule:
    """`read_roster`, where the dates are needed."""
    roster = read_roster(source, tz, rostered=rostered)
    if isinstance(roster, StandingWeek):
        raise InputError("This is a standing week, with no dates. Give a plan, with `timestamp, units`.")
    return roster


def units_on_duty(source: RosterLike, times: pd.DatetimeIndex, tz: str | None) -> np.ndarray:
    """The mean units in each of `times` over all zones, rounded, and NaN outside a roster's dates."""
    roster = read_roster(source, tz)
    if isinstance(roster, StandingWeek):
        return roster.quarters[hour_of_week(times)].mean(axis=1).round()
    return pd.Series(by_quarter(roster).mean(axis=1).round(), roster.timestamps).reindex(times).to_numpy()


def _figure(hours: float) -> str:
    return f"{hours:,.2f}".rstrip("0").rstrip(".")


def _plain(plan: Schedule, rostered: bool) -> Schedule:
    if type(plan) is ShiftList:
        return plan
    zones = {name: _plain(zone, rostered) for name, zone in plan.zones.items()}
    units = getattr(plan, "rostered" if rostered else "units", plan.units)
    quarters = plan.quarters if np.array_equal(units, plan.units) else None
    return Schedule(plan.timestamps, plan.hours, units, zones, quarters=quarters)


def _number(source: object) -> int | None:
    """The units that a plain number gives, unless it is the name of a file."""
    if not isinstance(source, Real | str | os.PathLike):
        return None
    text = str(source).strip()
    if not re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", text) or Path(text[:200]).is_file():
        return None
    if not (0 <= float(text) <= MOST_UNITS and float(text).is_integer()):
        raise InputError(
            f"A roster cannot be {quoted(text)} units. Give a whole number, up to {MOST_UNITS:,}."
        )
    return int(float(text))


def _rows(source: TableLike) -> pd.DataFrame:
    """The rows of the one table that is a roster, or of the sheet that is named so."""
    name, side = "The roster" if isinstance(source, pd.DataFrame) else str(source), as_side_file(source)
    if isinstance(source, pd.DataFrame) and not isinstance(source.index, pd.RangeIndex | pd.DatetimeIndex):
        source = source.reset_index(allow_duplicates=True)
    found, unread = [], []
    for table in _named_sheet_first(open_side_tables(source, side.encoding)):
        if (rows := layout.rows_of(table, side)) is None:
            unread.append(table)
        elif _is_named(table):
            return rows
        else:
            found.append(rows)
    if len(found) > 1:
        raise InputError(
            f"{name} holds several tables. Save the one that is wanted in a file of its own, or name its "
            "sheet `roster`."
        )
    if not found:
        raise InputError(f"{name} is not a roster that can be read. {unread[0].describe()} {_FORMS}")
    for table in unread:
        listener.warn("sheet_skipped", f"{table.name} is not read, since it is not a roster.")
    return found[0]


def _is_named(table: Table) -> bool:
    return table.name.lower().endswith(", sheet 'roster'")


def _named_sheet_first(tables: Iterator[Table]) -> Iterator[Table]:
    """Sheets are held whole and so can wait, as text cannot."""
    waiting = []
    for table in tables:
        if ", sheet " in table.name and not _is_named(table):
            waiting.append(table)
        else:
            yield table
    yield from waiting
