"""A dated roster over other dates than its own."""

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import DAY, HOUR, hour_of_week
from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.schedules.schedule import (
    QUARTER,
    QUARTERS,
    Schedule,
    ShiftList,
    by_quarter,
    from_quarters,
    on_shift,
    period,
)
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
    in_shifts = isinstance(roster, ShiftList) and not _are_periods(roster.shifts)
    starts = _duties(roster, in_shifts)["start"]
    first, end = starts.min(), starts.max().floor("h") + HOUR
    # Shifts for whole weeks start up to a day short of them, as from Monday 06:00 to Sunday 18:00.
    slack = DAY - HOUR if in_shifts else 0 * HOUR
    weeks = min((end - first.floor("h") + slack) // _WEEK, _MOST_WEEKS)
    if not weeks and unknown.any():
        raise InputError(
            f"The roster runs {period(roster)}, so it does not say who works on a "
            f"{times[unknown][0]:%A at %H:%M}. Give the plan's dates, or any whole week."
        )
    cycle = max(weeks, 1) * _WEEK

    def quarters(fleet: Schedule) -> np.ndarray:
        duties = _duties(fleet, in_shifts)
        if missing.any():
            copies = _repeated(duties[duties["start"] >= end - cycle], cycle, end, times)
            duties = pd.concat([duties, copies[(copies["start"] < first) | (copies["start"] >= end)]])
        return on_shift(duties, times)

    zones = {name: from_quarters(times, hours, quarters(zone)) for name, zone in roster.zones.items()}
    left_out = "all" if missing.all() else f"{missing.sum():,}"
    note = Finding(
        "roster_repeated",
        f"The roster runs {period(roster)}, which leaves out {left_out} "
        f"of the plan's {plural(len(times), 'hour')}. To fill them, it is taken to repeat its last "
        f"{plural(weeks, 'week') if weeks > 1 else 'week'}.",
        weeks=max(weeks, 1),
    )
    return from_quarters(times, hours, quarters(roster), zones), [note] * bool(missing.any())


def _are_periods(shifts: pd.DataFrame) -> bool:
    """Whether rows give the units for days on end. Copies of those could overlap, as shifts' do not."""
    longest = (shifts["end"] - shifts["start"]).max()
    whole_days = (shifts["start"] == shifts["start"].dt.normalize()).all()
    return bool(longest > (2 * DAY if whole_days else _WEEK))


def _duties(roster: Schedule, in_shifts: bool) -> pd.DataFrame:
    """Its shifts, or else one for each quarter. An hour that the clocks skip is like the one before."""
    if in_shifts and isinstance(roster, ShiftList):
        return roster.shifts
    units = pd.DataFrame(by_quarter(roster), roster.timestamps).asfreq("h", method="ffill")
    starts = pd.date_range(units.index[0], periods=QUARTERS * len(units), freq=QUARTER)
    return pd.DataFrame({"start": starts, "end": starts + QUARTER, "units": units.to_numpy().ravel()})


def _repeated(
    duties: pd.DataFrame, cycle: pd.Timedelta, end: pd.Timestamp, times: pd.DatetimeIndex
) -> pd.DataFrame:
    """Copies of the `cycle` of duties that starts before `end`, enough to reach all of `times`."""
    turns = range((times[0] - end) // cycle, (times[-1] - end) // cycle + 2)
    moments = duties.select_dtypes("datetime")
    return pd.concat(duties.assign(**(moments + turn * cycle)) for turn in turns)
