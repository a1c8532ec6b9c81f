"""Standing weeks: a table of weekdays and hours, or a grid of them, as a `StandingWeek`."""

from collections.abc import Iterator
from itertools import filterfalse
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.calendar import HOURS_PER_DAY, WEEK_HOURS, WEEKDAYS, weekday_number
from bayes_ems.errors import InputError
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.schedule import StandingWeek
from bayes_ems.tables import cells, column_names, totals
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import clock_reading
from bayes_ems.tables.time_text import NO_TIME
from bayes_ems.wording import quoted

_MOST_WEEK_ROWS = 100_000  # Enough for 500 zones.


def week_in(table: Table, name: str) -> StandingWeek | None:
    """None if the table is not a week. A grid's header may be numbers, and so pass for a row."""
    header = [title if table.headed else "" for title in table.sample]
    return _zoned_week(name, _as_text([header, *_rows(table)]))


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
    return StandingWeek.of_zones(zones) if zones else None


def _one_week(name: str, text: np.ndarray) -> StandingWeek | None:
    header = [column_names.key(cell) for cell in text[0]]
    day = next((key for key in ("weekday", "day") if key in header), None)
    if day and {"hour", "units"} <= set(header):
        body = text[1:][[not column_names.is_total(" ".join(row)) for row in text[1:]]]
        days, hours, units = (body[:, header.index(column)] for column in (day, "hour", "units"))
        return StandingWeek.by_hour(_week(name, days, _hours(name, hours), units))
    for grid in (text, text.T):
        named = np.vectorize(lambda cell: weekday_number(cell) is not None)(grid)
        if len(columns := np.flatnonzero(named.sum(axis=0) >= len(WEEKDAYS) - 1)):
            return StandingWeek.by_hour(
                _from_grid(name, grid[:, columns[0] :], np.flatnonzero(named[:, columns[0]]))
            )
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
