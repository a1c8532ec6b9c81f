"""`ChosenShifts`: one fleet's shifts, as dated rows and as any weekly pattern."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.schedules.schedule import StandingWeek

_MINUTE = pd.Timedelta(minutes=1)


class ChosenShifts(NamedTuple):
    """
    Attributes:
        worked: The candidates that have any `units`. Those that are `extra` come on top of a weekly pattern.
        gap: At most this share of the cost could still be saved, if that is known.
        needed: The hourly units that they cover, unless they were chosen directly.
    """

    worked: pd.DataFrame
    weekly: bool
    gap: float = np.nan
    needed: np.ndarray | None = None

    @classmethod
    def of(cls, shifts: pd.DataFrame, crews: np.ndarray, weekly: bool, gap: float = np.nan) -> "ChosenShifts":
        worked = shifts.assign(units=crews[shifts["column"]]).query("units > 0")
        return cls(
            worked.sort_values(["due", "usual", "pause"], kind="stable", ignore_index=True), weekly, gap
        )

    def week(self) -> StandingWeek:
        rows = self.worked.query("not extra").drop_duplicates("column")
        due = pd.DatetimeIndex(rows["due"])
        start = 60 * calendar.hour_of_week(due) + due.minute.to_numpy()
        times = {"start": start, "end": start + (60 * rows["usual"]).astype(int), "units": rows["units"]}
        for name in ("break_start", "break_end") if "break_start" in rows else ():
            times[name] = start + (rows[name] - rows["due"]) // _MINUTE
        return StandingWeek.of_shifts(pd.DataFrame(times).reset_index(drop=True))
