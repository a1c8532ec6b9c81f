"""The units on duty in given hours, from a roster in any form: dated, or a standing week."""

import os
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.calendar import HOURS_PER_DAY, WEEK_HOURS, WEEKDAYS, hour_of_week
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.service.settings import weekday_number
from bayes_ems.staffing.limits import MOST_UNITS
from bayes_ems.staffing.schedule import Schedule, read_schedule
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.sources import open_tables
from bayes_ems.tables.time_columns import clock_reading
from bayes_ems.tables.time_text import NO_TIME
from bayes_ems.wording import quoted

RosterLike: TypeAlias = Schedule | pd.DataFrame | PathLike

_MOST_WEEK_ROWS = 1000
_FORMS = (
    "Give a table with the columns `timestamp, units`, or `start, end, units`, or `weekday, hour, units`, or "
    "a grid of 7 days by 24 hours with the days named, as Mon, Tue and so on."
)


def units_on_duty(roster: RosterLike, times: pd.DatetimeIndex, tz: str | None) -> np.ndarray:
    """The units in each of `times`, over all zones, and NaN outside the dates of a roster that has any."""
    if (week := _standing_week(roster)) is not None:
        return week[hour_of_week(times)].astype(float)
    schedule = read_schedule(roster, tz)
    return pd.Series(schedule.units, schedule.timestamps, float).reindex(times).to_numpy()


def _standing_week(roster: RosterLike) -> np.ndarray | None:
    """The units in each hour of the week, from Sunday, or None for a dated roster."""
    if not isinstance(roster, pd.DataFrame | str | os.PathLike):
        return None
    name = "The roster" if isinstance(roster, pd.DataFrame) else str(roster)
    text = _cells(roster)
    header = [column_names.key(cell) for cell in text[0]]
    if "timestamp" in header or {"start", "end"} <= set(header):
        return None
    day = next((key for key in ("weekday", "day") if key in header), None)
    if day and len(text) > 1 and {"hour", "units"} <= set(header):
        body = text[1:][[not column_names.is_total(" ".join(row)) for row in text[1:]]]
        days, hours, units = (body[:, header.index(column)] for column in (day, "hour", "units"))
        return _week(name, days, _hours(name, hours), units)
    for grid in (text, text.T):
        named = np.vectorize(lambda cell: weekday_number(cell) is not None)(grid)
        if len(columns := np.flatnonzero(named.sum(axis=0) >= len(WEEKDAYS) - 1)):
            return _from_grid(name, grid[:, columns[0] :], np.flatnonzero(named[:, columns[0]]))
    raise InputError(f"{name} is not a roster that can be read. {_FORMS}")


def _cells(roster: pd.DataFrame | PathLike) -> np.ndarray:
    """The first rows as text, below any header. A grid's header may be numbers, and so pass for a row."""
    rows: list[Any] = []
    if isinstance(roster, pd.DataFrame):
        frame = roster if isinstance(roster.index, pd.RangeIndex) else roster.reset_index()
        rows = [frame.columns, *frame.head(_MOST_WEEK_ROWS).astype(object).fillna("").to_numpy()]
    else:
        for table in open_tables(roster):
            rows = [list(table.sample)] * table.headed
            for batch in table.batches(list(table.sample)):
                columns = [cells.as_text(column[:_MOST_WEEK_ROWS]) for column in batch.columns.values()]
                rows += zip(*(column.to_pylist() for column in columns), strict=True)
                if len(rows) >= _MOST_WEEK_ROWS:
                    break
    text = np.array([[cells.clean(str(cell)) for cell in row] for row in rows] or [[""]])
    return text[(text != "").any(axis=1)] if (text != "").any() else text


def _from_grid(name: str, grid: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The first column names the days in `rows`. A row above them gives the hours, and any totals."""
    header = grid[rows[0] - 1] if rows[0] else np.array(["", *map(str, range(grid.shape[1] - 1))])
    columns = [
        column
        for column in range(1, grid.shape[1])
        if (grid[rows, column] != "").any() and not column_names.is_total(header[column])
    ]
    if len(columns) != HOURS_PER_DAY:
        raise InputError(f"{name} has {len(columns)} hours for each day. Give all 24.")
    hours = np.tile(_hours(name, header[columns]), len(rows))
    return _week(name, np.repeat(grid[rows, 0], HOURS_PER_DAY), hours, grid[rows][:, columns].ravel())


def _hours(name: str, labels: np.ndarray) -> np.ndarray:
    """From 7, h07, 07:00, 7am or 07-08. Numbers from 1 to 24 name the hour that ends then."""
    bare = pd.Series(labels).str.replace(r"(?i)^(?:h|hour)?[ _]?(\d\d?)(?: ?- ?\d\d?)?$", r"\1", regex=True)
    column = pa.array(bare.tolist(), pa.string())
    seconds = clock_reading(column)(column).second
    if (odd := (seconds == NO_TIME) | (seconds % 3600 > 0)).any():
        raise InputError(f"{name} has {quoted(labels[odd][0])} where an hour such as 7 or 07:00 should be.")
    hours = seconds // 3600
    return hours - 1 if (hours.min(), hours.max()) == (1, HOURS_PER_DAY) else hours % HOURS_PER_DAY


def _week(name: str, days: np.ndarray, hours: np.ndarray, units: np.ndarray) -> np.ndarray:
    if unnamed := [day for day in days if weekday_number(day) is None]:
        raise InputError(
            f"{name} has {quoted(unnamed[0])} where a weekday should be. Name the days, as Mon, Tue and so "
            "on: numbers start the week on different days in different programs."
        )
    slots = HOURS_PER_DAY * np.array([weekday_number(day) for day in days]) + hours

    def when(slot: np.integer) -> str:
        return f"{WEEKDAYS[slot // HOURS_PER_DAY]} {slot % HOURS_PER_DAY:02}:00"

    listings = np.bincount(slots, minlength=WEEK_HOURS)
    if len(wrong := np.flatnonzero(listings != 1)):
        fault = "more than one figure" if listings[wrong[0]] else "no figure"
        raise InputError(f"{name} has {fault} for {when(wrong[0])}. Give each hour of the week once.")
    numbers, _ = cells.numbers(pa.array(units.tolist(), pa.string()), whole=True)
    if len(bad := np.flatnonzero(~((numbers >= 0) & (numbers <= MOST_UNITS) & (numbers % 1 == 0)))):
        raise InputError(
            f"{name} has {quoted(units[bad[0]])} for {when(slots[bad[0]])}. Give a whole number of units, "
            "with 0 for none."
        )
    return numbers[np.argsort(slots)].astype(np.int64)
