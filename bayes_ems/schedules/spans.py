"""The days and hours of a roster's rows, in minutes: from the start of Sunday, or of 1970 if dated."""

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.schedules import clock, weekdays
from bayes_ems.schedules.clock import DAY_MINUTES
from bayes_ems.schedules.roles import each_shift, first_bands, holds_dates, is_off, refuse, text_of
from bayes_ems.schedules.schedule import QUARTER_MINUTES
from bayes_ems.tables.table import HEAD_ROWS
from bayes_ems.tables.whole_table import called, time_column

_A_DAY = (
    "where a weekday should be. Name the days, as Mon, Mon-Fri and so on: numbers start the week on "
    "different days in different programs"
)


def has_dates(table: pd.DataFrame) -> bool:
    return "timestamp" in table or "date" in table or ("start" in table and is_of_dates(table, "start"))


def is_by_hour(table: pd.DataFrame) -> bool:
    """Whether the rows give the units in each hour or part of one, as opposed to shifts that add up."""
    if "timestamp" in table or "start" in table:
        return "timestamp" in table
    start, end = first_bands(text_of(table["hour"])).T
    return "units" in table and not (clock.next_at(end, start) - start > 60).any()


def by_day(table: pd.DataFrame, tz: str | None) -> pd.DataFrame:
    """A row for each day of each row, with that day's `midnight` and the number of `days` in its row."""
    if "timestamp" in table or ("start" in table and is_of_dates(table, "start")):
        return table.assign(midnight=0, days=1)
    role = "date" if "date" in table else "day"
    if role not in table:
        days = [weekdays.EVERY_DAY] * len(table)
    else:
        labels = text_of(table[role])
        if is_by_hour(table) or next(key for key in table if key != "zone") == role:
            table = table.assign(**{role: labels.mask(labels == "").ffill().fillna("")})  # Merged cells
        if role == "date":
            return table.assign(midnight=dated_minutes(table, role, tz) // DAY_MINUTES * DAY_MINUTES, days=1)
        days = named_days(table, role)
    counts = np.array([len(own) for own in days])
    rows = np.repeat(np.arange(len(table)), counts)
    return table.iloc[rows].assign(midnight=DAY_MINUTES * np.concatenate(days), days=counts[rows])


def at_work(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each shift, without those that say OFF."""
    role = "start" if "start" in table else "hour"
    labels = text_of(table[role])
    worked = ~is_off(labels) | (labels == "").to_numpy()
    if role == "start" and "end" in table and "units" not in table:
        worked &= ~(is_off(labels) & is_off(text_of(table["end"])))
    if not worked.any():
        raise InputError(f"{called(table)} has no shift that is worked. Give each shift's times.")
    if role == "start":
        return table[worked]
    shifts = each_shift(labels[worked])
    rows = np.repeat(np.flatnonzero(worked), shifts.map(len))
    return table.iloc[rows].assign(hour=shifts.explode().to_numpy())


def hour_starts(table: pd.DataFrame, tz: str | None) -> np.ndarray:
    """Hours that are numbered 1 to 24 end then, unless the day runs on through 24 to 1."""
    if "timestamp" in table:
        return dated_minutes(table, "timestamp", tz)
    labels = text_of(table["hour"])
    banded = clock.bands(labels)[:, 0]
    starts = np.where(np.isnan(banded), clock.times(labels), banded)
    unread = ~(starts % QUARTER_MINUTES == 0) | (starts > DAY_MINUTES)
    refuse(table, "hour", unread, "where an hour such as 7 or 07:00 should be. Correct it")
    order = pd.unique(starts)
    wraps = (
        "date" not in table and len(order) >= 24 and (np.diff(order) < 0).sum() == 1 and order[-1] < order[0]
    )
    if np.isnan(banded).all() and not wraps and 0 < starts.min() <= 60 and starts.max() == DAY_MINUTES:
        warn(
            "hours_from_one",
            f"{called(table)}: the hours run from 1 to 24, so each is taken to end at that time. If they "
            "start then, write midnight as 0.",
        )
        starts = starts - starts.min()
    elif wraps and order[0] % DAY_MINUTES:
        warn(
            "day_from_midnight",
            f"{called(table)}: the hours start at {clock.as_text(order[0])}, and those after midnight are "
            "taken as the early hours of the same weekday. If they belong to the next, start at midnight.",
        )
    return table["midnight"].to_numpy() + (starts if "date" in table else starts % DAY_MINUTES)


def is_of_dates(table: pd.DataFrame, role: str) -> bool:
    return holds_dates(text_of(table[role].dropna().iloc[:HEAD_ROWS]))


def dated_minutes(table: pd.DataFrame, role: str, tz: str | None) -> np.ndarray:
    others = [] if role == "timestamp" else ["start", "end", "date", "end_day"]
    beside = [key for key in others if key in table and is_of_dates(table, key)]
    return time_column(table, role, tz=tz, beside=beside).as_unit("s").asi8 / 60


def named_days(table: pd.DataFrame, role: str) -> list[weekdays.Days]:
    labels = text_of(table[role])
    found = weekdays.in_any_language(labels, called(table))
    refuse(table, role, ~labels.isin(list(found)), _A_DAY)
    return [found[label] for label in labels]
