"""The units on duty in given hours, from a roster in any form: dated, or a standing week."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import filterfalse
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.calendar import HOURS_PER_DAY, WEEK_HOURS, WEEKDAYS, clock_hours, hour_of_week
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.schedule import Schedule, read_schedule
from bayes_ems.service.settings import weekday_number
from bayes_ems.tables import cells, column_names, totals
from bayes_ems.tables.sources import open_side_tables
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import clock_reading
from bayes_ems.tables.time_text import NO_TIME
from bayes_ems.tables.whole_table import SideFile
from bayes_ems.wording import quoted


@dataclass(frozen=True, eq=False)
class StandingWeek:
    """The units in each hour of every week, from Sunday. With `zones`, it is their sum."""

    units: np.ndarray
    zones: Mapping[str, "StandingWeek"] = field(default_factory=dict)

    def over(self, times: pd.DatetimeIndex, tz: str | None) -> Schedule:
        hours = clock_hours(times, tz)
        zones = {name: zone.over(times, tz) for name, zone in self.zones.items()}
        return Schedule(times[hours > 0], hours[hours > 0], self.units[hour_of_week(times[hours > 0])], zones)


RosterLike: TypeAlias = Schedule | pd.DataFrame | PathLike

_MOST_WEEK_ROWS = 100_000  # Enough for 500 zones.
_FORMS = (
    "Give a table with the columns `timestamp, units`, or `start, end, units`, or `weekday, hour, units`, or "
    "a grid of 7 days by 24 hours with the days named, as Mon, Tue and so on."
)


def read_roster(
    roster: RosterLike | StandingWeek, tz: str | None, *, rostered: bool = False
) -> Schedule | StandingWeek:
    """`read_schedule`, for a table that may also be a standing week."""
    if isinstance(roster, StandingWeek):
        return roster
    return _standing_week(roster) or read_schedule(roster, tz, rostered=rostered)


def units_on_duty(roster: RosterLike, times: pd.DatetimeIndex, tz: str | None) -> np.ndarray:
    """The units in each of `times`, over all zones, and NaN outside the dates of a roster that has any."""
    found = read_roster(roster, tz)
    if isinstance(found, StandingWeek):
        return found.units[hour_of_week(times)].astype(float)
    return pd.Series(found.units, found.timestamps, float).reindex(times).to_numpy()


def _standing_week(roster: RosterLike) -> StandingWeek | None:
    """None for a dated roster, and for a pipe, which can be read only once."""
    if not isinstance(roster, pd.DataFrame | str | os.PathLike):
        return None
    if not isinstance(roster, pd.DataFrame) and (Path(roster).is_fifo() or Path(roster).is_char_device()):
        return None
    name = "The roster" if isinstance(roster, pd.DataFrame) else str(roster)
    sheets = []
    for header, rows in _sheets(roster):
        keys = {column_names.key(str(cell)) for cell in header}
        if "timestamp" in keys or {"start", "end"} <= keys:
            return None
        sheets.append(_as_text([header, *rows]))
    weeks = [week for text in sheets if (week := _zoned_week(name, text))]
    if len(weeks) > 1:
        raise InputError(f"{name} holds several weeks. Save the one that is wanted in a file of its own.")
    if not weeks:
        raise InputError(f"{name} is not a roster that can be read. {_FORMS}")
    return weeks[0]


def _sheets(roster: pd.DataFrame | PathLike) -> Iterator[tuple[Iterable[Any], Iterable[Any]]]:
    """Each table's header and rows. A grid's header may be numbers, and so pass for a row."""
    if isinstance(roster, pd.DataFrame):
        frame = (
            roster if isinstance(roster.index, pd.RangeIndex) else roster.reset_index(allow_duplicates=True)
        )
        yield frame.columns, frame.head(_MOST_WEEK_ROWS).itertuples(index=False)
        return
    for table in open_side_tables(roster, roster.encoding if isinstance(roster, SideFile) else None):
        yield [name if table.headed else "" for name in table.sample], _rows(table)


def _rows(table: Table) -> Iterator[tuple[str, ...]]:
    left = _MOST_WEEK_ROWS
    for batch in table.batches(list(table.sample)):
        columns = [cells.as_text(column[:left]).to_pylist() for column in batch.columns.values()]
        yield from zip(*columns, strict=True)
        if (left := left - len(columns[0])) <= 0:
            return


def _as_text(rows: list[Any]) -> np.ndarray:
    text = np.array(
        [["" if pd.isna(cell) else cells.clean(str(cell)) for cell in row] for row in rows], object
    )
    return text[(text != "").any(axis=1)]


def _zoned_week(name: str, text: np.ndarray) -> StandingWeek | None:
    if len(text) < 2:
        return None
    header = [column_names.key(cell) for cell in text[0]]
    if "zone" not in header:
        return _one_week(name, text)
    column = header.index("zone")
    text = text[[bool(row[column]) or not column_names.is_total(" ".join(row)) for row in text]]
    names, rest = text[1:, column], np.delete(text, column, axis=1)
    zones = {}
    for zone in filterfalse(totals.is_total, dict.fromkeys(names)):
        if not zone:
            raise InputError(f"{name} has a row whose zone is empty. Name a zone on every row.")
        if not (week := _one_week(f"{name}, zone {zone},", rest[np.append(True, names == zone)])):
            return None
        zones[zone] = week
    return StandingWeek(np.sum([week.units for week in zones.values()], axis=0), zones) if zones else None


def _one_week(name: str, text: np.ndarray) -> StandingWeek | None:
    header = [column_names.key(cell) for cell in text[0]]
    day = next((key for key in ("weekday", "day") if key in header), None)
    if day and {"hour", "units"} <= set(header):
        body = text[1:][[not column_names.is_total(" ".join(row)) for row in text[1:]]]
        days, hours, units = (body[:, header.index(column)] for column in (day, "hour", "units"))
        return StandingWeek(_week(name, days, _hours(name, hours), units))
    for grid in (text, text.T):
        named = np.vectorize(lambda cell: weekday_number(cell) is not None)(grid)
        if len(columns := np.flatnonzero(named.sum(axis=0) >= len(WEEKDAYS) - 1)):
            return StandingWeek(_from_grid(name, grid[:, columns[0] :], np.flatnonzero(named[:, columns[0]])))
    return None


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
