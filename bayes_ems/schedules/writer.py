"""A standing week's shifts as the table that services keep, which `read_roster` takes back exactly."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayes_ems.calendar import WEEKDAYS, runs
from bayes_ems.schedules import clock
from bayes_ems.schedules.clock import DAY_MINUTES
from bayes_ems.schedules.schedule import StandingWeek
from bayes_ems.wording import plural
from bayes_ems.zones import stack_zones

_FROM_MONDAY = (*WEEKDAYS[1:], WEEKDAYS[0])
_SHAPE = ["start", "length", "break_after", "break_minutes"]


def roster_table(week: StandingWeek) -> pd.DataFrame:
    """`days, start, end, units`, by first day and then by start.

    `shift_hours` follows if any shift lasts over 24 hours, `break_start` and `break_minutes` if any has a
    break, and `zone` if there are zones. A zone with no shifts has a row of 0 units.
    """
    if week.zones:
        rows = stack_zones({name: _grouped(zone) for name, zone in week.zones.items()})
    else:
        rows = _grouped(week)
    table = pd.DataFrame(
        {
            "days": rows["days"].map(days_text),
            "start": rows["start"].map(clock.as_text),
            "end": (rows["start"] + rows["length"]).map(clock.as_text),
            "units": rows["units"],
        }
    )
    if (rows["length"] > DAY_MINUTES).any():
        table["shift_hours"] = rows["length"] / 60 if (rows["length"] % 60).any() else rows["length"] // 60
    if rows["break_minutes"].any():
        table["break_start"] = [_break_text(*shape) for shape in rows[_SHAPE].to_numpy().tolist()]
        table["break_minutes"] = rows["break_minutes"]
    return table.assign(zone=rows["zone"]) if week.zones else table


def days_text(days: Iterable[int]) -> str:
    """Weekdays, from Sunday = 0, as Mon-Fri, Sat-Sun or "Mon, Wed"."""
    worked = np.isin(range(7), [(day - 1) % 7 for day in days])
    return ", ".join(
        _FROM_MONDAY[first] + f"-{_FROM_MONDAY[after - 1]}" * int(after - first > 1)
        for first, after in runs(worked)
    )


def _grouped(week: StandingWeek) -> pd.DataFrame:
    """A row for each shape of shift and number of units, with its `days`."""
    if week.shifts is None:
        raise ValueError("Only a week that has its shifts can be written.")
    shifts = week.shifts[week.shifts["units"] > 0]
    if shifts.empty:
        shifts = pd.DataFrame({"start": DAY_MINUTES * np.arange(7), "units": 0}).eval(
            f"end = start + {DAY_MINUTES}"
        )
    shifts = shifts.reindex(columns=["start", "end", "units", "break_start", "break_end"]).astype(float)
    rest = shifts["break_end"] - shifts["break_start"]
    shapes = pd.DataFrame(
        {
            "day": shifts["start"] // DAY_MINUTES % 7,
            "start": shifts["start"] % DAY_MINUTES,
            "length": shifts["end"] - shifts["start"],
            "break_after": (shifts["break_start"] - shifts["start"]).where(rest > 0),
            "break_minutes": rest,
            "units": shifts["units"],
        }
    )
    daily = shapes.fillna(0).astype(np.int64).groupby([*_SHAPE, "day"], as_index=False)["units"].sum()
    rows = daily.groupby([*_SHAPE, "units"])["day"].agg(list).reset_index(name="days")
    first_day = rows["days"].map(lambda days: min((day - 1) % 7 for day in days))
    return rows.assign(first_day=first_day).sort_values(["first_day", *_SHAPE], ignore_index=True)


def _break_text(start: int, length: int, break_after: int, break_minutes: int) -> str:
    """In a shift of over 24 hours, a break on a later day says so, as in 13:00 +1 day."""
    if not break_minutes:
        return ""
    later = (start + break_after) // DAY_MINUTES if length > DAY_MINUTES else 0
    return clock.as_text(start + break_after) + (f" +{plural(later, 'day')}" if later else "")
