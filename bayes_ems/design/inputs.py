"""Users' events and covariates, from files or frames."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import DAY, HOUR
from bayes_ems.design.events import event_table
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.tables.whole_table import number_column, read_table, time_column

TableLike: TypeAlias = PathLike | pd.DataFrame
BRIDGED_HOURS = 6
MOST_COVARIATES = 100


def read_events(source: TableLike | None, tz: str | None) -> pd.DataFrame:
    """The rows `date, name`."""
    if source is None:
        return event_table([])
    table = read_table(source, required=("date", "name"))
    names = table["name"].fillna("").astype(str).str.strip()
    days = time_column(table, "date", tz=tz).normalize()
    if (blank := (names == "").to_numpy()).any():
        raise InputError(
            f"{_named(source, 'events')}: the event on {days[blank][0]:%Y-%m-%d} has no name. Give it one."
        )
    return event_table(list(zip(days, names, strict=True)))


def read_covariates(source: TableLike | None, tz: str | None) -> pd.DataFrame:
    """Values by wall-clock hour.

    Finer readings are averaged, gaps of a few hours are bridged, and a table with only dates gives each
    day's value to all its hours.
    """
    if source is None:
        return pd.DataFrame(index=calendar.slots(pd.Timestamp(0), 0))
    if (
        isinstance(source, pd.DataFrame)
        and isinstance(source.index, pd.DatetimeIndex)
        and "timestamp" not in source
    ):
        source = source.rename_axis("timestamp").reset_index()
    table = read_table(source, required=("timestamp",))
    names = [name for name in table if name != "timestamp"]
    if not (0 < len(names) <= MOST_COVARIATES and len(table)):
        raise InputError(
            f"{_named(source, 'covariates')} has {len(table):,} rows and {len(names)} columns beside "
            f"timestamp. Give a row for each hour or day, with 1 to {MOST_COVARIATES} numeric columns."
        )
    times = time_column(table, "timestamp", tz=tz)
    values = pd.DataFrame({name: number_column(table, name, blanks=True) for name in names}, times)
    values = values.groupby(times.floor("h")).mean()
    daily = bool((times == times.normalize()).all())
    hours = calendar.slots(
        values.index[0], (values.index[-1] + (DAY if daily else HOUR) - values.index[0]) // HOUR
    )
    if daily:
        return values.reindex(hours.normalize()).set_axis(hours)
    return values.reindex(hours).apply(_bridged)


def _bridged(column: pd.Series) -> pd.Series:
    filled = column.interpolate(limit_area="inside").to_numpy(copy=True)
    for start, end in calendar.runs(column.isna().to_numpy()):
        if end - start > BRIDGED_HOURS:
            filled[start:end] = np.nan
    return pd.Series(filled, column.index)


def _named(source: TableLike, what: str) -> str:
    return f"The {what} table" if isinstance(source, pd.DataFrame) else str(source)
