"""How a day is cut up: into its 24 wall-clock hours, or not at all for daily totals."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOUR, HOURS_PER_DAY, DurationLike
from bayes_ems.errors import InputError
from bayes_ems.findings import setting
from bayes_ems.wording import stamp


class Slots(NamedTuple):
    """The columns of a days x slots array. Exposure is in hours and rates are per hour, whatever the slot."""

    per_day: int
    tz: str | None = None

    @property
    def daily(self) -> bool:
        return self.per_day == 1

    @property
    def unit(self) -> str:
        return "day" if self.daily else "hour"

    @property
    def hours(self) -> int:
        return HOURS_PER_DAY // self.per_day

    @property
    def step(self) -> pd.Timedelta:
        return self.hours * HOUR

    def times(self, start: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        return pd.date_range(start, periods=count, freq=f"{self.hours}h", unit="us", name="timestamp")

    def clock_hours(self, times: pd.DatetimeIndex) -> np.ndarray:
        """Each slot's elapsed length. Every whole day counts as 24 hours."""
        return np.full(len(times), float(self.hours)) if self.daily else calendar.clock_hours(times, self.tz)

    def within(self, length: DurationLike, name: str) -> int:
        """The slots in a user's length of time."""
        count, rest = divmod(calendar.parse_hours(length, name), self.hours)
        if rest:
            raise InputError(
                f"{setting(name)}: {length!r} ends in part of a day, and the calls are daily totals. Give "
                f"whole days, such as {count + 1}d."
            )
        return count

    def require_start(self, time: pd.Timestamp, name: str) -> None:
        if time != (start := time.floor(self.step)):
            where = "at midnight, as daily totals need" if self.daily else "on the hour"
            raise InputError(f"{name}: {time} is not {where}. Use {stamp(start)}, say.")
