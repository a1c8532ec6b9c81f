"""The calendar.

Conventions:

- Times are naive and on the local wall clock. A time zone is a name kept beside them.
- Every day has 24 slots. A slot's length on the clock is 1 hour, 0 where clocks skip it and 2 where they
  repeat it. Without a time zone every slot is 1 hour long.
- Periods include their start and exclude their end.
- Weekdays count from Sunday = 0, and weeks run from Sunday, as in the paper. Week 0 holds 1 January, and
  the 54th week that some years touch is merged into the 53rd.
"""

import re
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.findings import setting

HOURS_PER_DAY = 24
WEEK_HOURS = 7 * HOURS_PER_DAY
WEEKS_PER_YEAR = 53
WEEKDAYS = ("Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat")
_DAYS = ("sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday")
HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
_UNIT_HOURS = {"h": 1, "d": 24, "w": 168, "y": 8760}
_LONGEST_YEARS = 100

TimeLike = str | date | datetime | np.datetime64
DurationLike = str | timedelta


def slots(start: pd.Timestamp, count: int) -> pd.DatetimeIndex:
    """`count` wall-clock hours from `start`, any that the clocks skip included."""
    return pd.date_range(start, periods=count, freq="h", unit="us", name="timestamp")


def clock_hours(times: pd.DatetimeIndex, tz: str | None) -> np.ndarray:
    """The elapsed length, in hours, of the wall-clock hour that starts at each of `times`."""
    if tz is None:
        return np.ones(len(times))
    length = np.zeros(len(times))
    for half in (times, times + HOUR / 2):  # Lord Howe Island's clocks move by half an hour.
        exists = half.tz_localize(tz, ambiguous=np.ones(len(half), bool), nonexistent="NaT").notna()
        once = half.tz_localize(tz, ambiguous="NaT", nonexistent="NaT").notna()
        length += exists * np.where(once, 0.5, 1.0)
    return length


def weekday(days: pd.DatetimeIndex) -> np.ndarray:
    return (days.day_of_week.to_numpy() + 1) % 7


def weekday_number(name: object) -> int | None:
    """The weekday, from Sunday = 0, of an English name or its first two letters or more."""
    word = str(name).strip(" .").lower()
    return next((number for number, day in enumerate(_DAYS) if len(word) > 1 and day.startswith(word)), None)


def hour_of_week(times: pd.DatetimeIndex) -> np.ndarray:
    """Each time's hour of the week, counted from 0 at the start of Sunday."""
    return HOURS_PER_DAY * weekday(times) + times.hour.to_numpy()


def week_of_year(days: pd.DatetimeIndex) -> np.ndarray:
    elapsed = days.day_of_year.to_numpy() - 1
    return np.minimum((elapsed + (weekday(days) - elapsed) % 7) // 7, WEEKS_PER_YEAR - 1)


def parse_time(value: TimeLike, tz: str | None, name: str) -> pd.Timestamp:
    """A user's date or time on the wall clock. `name` is the argument that it came from."""
    try:
        if isinstance(value, str) and not re.match(r"\s*\d{4}-\d\d?-\d\d?", value):
            raise ValueError(value)
        time = pd.Timestamp(value)
    except (ValueError, TypeError):
        raise InputError(
            f"{setting(name)}: cannot read {value!r}. Write it as 2024-03-31 or '2024-03-31 08:00'."
        ) from None
    if time.tz is not None:
        time = (time.tz_convert(tz) if tz else time).tz_localize(None)
    return time


def parse_hours(value: DurationLike, name: str) -> int:
    """A user's length of time, such as '48h', '28d', '6w' or '1y' (365 days), in wall-clock hours."""
    found = re.fullmatch(
        r"([-+]?\d*\.?\d+) *(h|hours?|d|days?|w|weeks?|y|years?)?", str(value).strip().lower()
    )
    if isinstance(value, timedelta):
        hours = value / timedelta(hours=1)
    elif not found:
        raise InputError(
            f"{setting(name)}: cannot read {value!r}. Write it in hours, days, weeks or years: 48h, 28d, 6w "
            "or 1y."
        )
    elif not found[2] and float(found[1]) > 0:
        raise InputError(
            f"{setting(name)}: {value!r} has no unit. Write {found[1]}d for days, or {found[1]}h for hours."
        )
    else:
        hours = round(float(found[1]) * _UNIT_HOURS[(found[2] or "h")[0]], 6)
    if hours < 1:
        cause = "is too short, as the least is one hour"
    elif hours > _LONGEST_YEARS * _UNIT_HOURS["y"]:
        cause = f"is more than {_LONGEST_YEARS} years"
    elif hours % 1:
        cause = "ends in part of an hour"
    else:
        return int(hours)
    raise InputError(
        f"{setting(name)}: {value!r} {cause}. Give a whole number of hours, as in 48h, 28d, 6w or 1y."
    )


def runs(marked: np.ndarray) -> np.ndarray:
    """The first index of each run of true values and the index after it, runs x 2."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
