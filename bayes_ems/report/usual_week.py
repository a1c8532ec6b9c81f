"""Hours gathered into the usual day, and into the usual week from Monday."""

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOURS_PER_DAY, WEEK_HOURS, WEEKDAYS, runs
from bayes_ems.schedules.schedule import Schedule

DAYS = (*WEEKDAYS[1:], WEEKDAYS[0])


def place_in_week(times: pd.DatetimeIndex) -> np.ndarray:
    return (HOURS_PER_DAY * times.day_of_week + times.hour).to_numpy()


def usual_units(schedule: Schedule) -> pd.Series:
    """The middle one of the weeks' figures, or the higher of two, by `place_in_week`."""
    return pd.Series(schedule.units).groupby(place_in_week(schedule.timestamps)).quantile(0.5, "higher")


def heaviest_stretch(units: pd.Series) -> str:
    """The heaviest run of hours near the peak of `units`, such as "Fri 22:00 to Sat 03:00"."""
    week = units.reindex(range(WEEK_HOURS), fill_value=0).to_numpy()
    begin = int(week.argmin())  # So that no run is cut at the end of the week.
    week = np.roll(week, -begin)
    first, after = max(
        runs(week > (week.min().clip(0) + week.max()) / 2).tolist(), key=lambda run: week[slice(*run)].sum()
    )
    (day, hour), (last_day, end) = (divmod((begin + at) % WEEK_HOURS, HOURS_PER_DAY) for at in (first, after))
    same_day = after - first < HOURS_PER_DAY and last_day == day
    return f"{DAYS[day]} {hour:02}:00 to {'' if same_day else f'{DAYS[last_day]} '}{end:02}:00"
