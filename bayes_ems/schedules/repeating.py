"""A dated roster over other dates than its own."""

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import DAY, HOUR, hour_of_week
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.schedules.schedule import Schedule, ShiftList, on_shift, period
from bayes_ems.wording import plural

_WEEK, _MOST_WEEKS = 7 * DAY, 4


def carried_over(
    roster: Schedule, times: pd.DatetimeIndex, tz: str | None, closed: np.ndarray
) -> tuple[Schedule, list[Finding]]:
    """The roster in each of `times`, and a note if its last whole weeks had to be repeated for that."""
    hours = calendar.clock_hours(times, tz)
    times, closed, hours = times[hours > 0], closed[hours > 0], hours[hours > 0]
    missing = ~times.isin(roster.timestamps)
    unknown = ~np.isin(hour_of_week(times), hour_of_week(roster.timestamps)) & ~closed
    starts = _duties(roster)["start"]
    first, end = starts.min(), starts.max() + HOUR
    # Shifts for whole weeks start up to a day short of them, as from Monday 06:00 to Sunday 18:00.
    slack = DAY - HOUR if isinstance(roster, ShiftList) else 0 * HOUR
    weeks = min((end - first + slack) // _WEEK, _MOST_WEEKS)
    if not weeks and unknown.any():
        raise InputError(
            f"The roster runs {period(roster)}, so it does not say who works on a "
            f"{times[unknown][0]:%A at %H:%M}. Give the plan's dates, or any whole week."
        )
    cycle = max(weeks, 1) * _WEEK

    def units(fleet: Schedule) -> np.ndarray:
        duties = _duties(fleet)
        if missing.any():
            copies = _repeated(duties[duties["start"] >= end - cycle], cycle, end, times)
            duties = pd.concat([duties, copies[(copies["start"] < first) | (copies["start"] >= end)]])
        return on_shift(duties, times).min(axis=1)

    zones = {name: Schedule(times, hours, units(zone)) for name, zone in roster.zones.items()}
    left_out = "all" if missing.all() else f"{missing.sum():,}"
    note = Finding(
        "roster_repeated",
        f"The roster runs {period(roster)}, which leaves out {left_out} "
        f"of the plan's {plural(len(times), 'hour')}. To fill them, it is taken to repeat its last "
        f"{plural(weeks, 'week') if weeks > 1 else 'week'}.",
        weeks=max(weeks, 1),
    )
    return Schedule(times, hours, units(roster), zones), [note] * bool(missing.any())


def _duties(roster: Schedule) -> pd.DataFrame:
    """Its shifts, or else one for each hour. An hour that the clocks skip is like the one before."""
    if isinstance(roster, ShiftList):
        return roster.shifts
    units = pd.Series(roster.units, roster.timestamps).asfreq("h", method="ffill")
    return pd.DataFrame({"start": units.index, "end": units.index + HOUR, "units": units.to_numpy()})


def _repeated(
    duties: pd.DataFrame, cycle: pd.Timedelta, end: pd.Timestamp, times: pd.DatetimeIndex
) -> pd.DataFrame:
    """Copies of the `cycle` of duties that starts before `end`, enough to reach all of `times`."""
    turns = range((times[0] - end) // cycle, (times[-1] - end) // cycle + 2)
    return pd.concat(
        duties.assign(start=duties["start"] + turn * cycle, end=duties["end"] + turn * cycle)
        for turn in turns
    )
