"""When each shift and its break start and end, in the minutes of `spans`."""

import numpy as np
import pandas as pd

from bayes_ems.listener import warn
from bayes_ems.schedules import clock
from bayes_ems.schedules.clock import DAY_MINUTES, WEEK_MINUTES
from bayes_ems.schedules.roles import is_off, refuse, text_of
from bayes_ems.schedules.schedule import QUARTER_MINUTES
from bayes_ems.schedules.spans import dated_minutes, has_dates, is_of_dates, named_days
from bayes_ems.tables import column_names
from bayes_ems.tables.whole_table import called, place, title, written_name
from bayes_ems.wording import plural, quoted

_LONGEST_USUAL = 4 * DAY_MINUTES
_A_TIME = "where a time such as 07:00 should be. Correct it"


def shift_times(table: pd.DataFrame, tz: str | None) -> pd.DataFrame:
    """Each row's `start` and `end`, and any `break_start` and `break_end`, to the quarter hour."""
    if "start" in table:
        start = _moments(table, "start", table["midnight"].to_numpy(), tz)
        end = _ends(table, start, tz)
    else:
        start, end = clock.bands(text_of(table["hour"])).T
        refuse(table, "hour", np.isnan(start), "where a shift such as 07:00-19:00 should be. Correct it")
        start, end = (table["midnight"].to_numpy() + time for time in (start, clock.next_at(end, start)))
    _doubt_half_days(table, start, end)
    times = _to_quarters(table, pd.DataFrame({"start": start, "end": end} | _breaks(table, start, tz)))
    role = next(key for key in ("end", "length", "hour") if key in table)
    length = times["end"] - times["start"]
    refuse(table, role, length <= 0, "for a shift that does not end after its start. Mend it")
    if not has_dates(table):
        refuse(table, role, length > WEEK_MINUTES, "for a shift of over a week. Give its length in hours")
    if "break_start" in times:
        outside = (times["break_start"] < times["start"]) | (times["break_end"] > times["end"])
        outside |= times["break_end"] < times["break_start"]
        refuse(table, "break_start", outside, "for a break that is not within its shift. Mend it")
    return times


def _moments(table: pd.DataFrame, role: str, after: np.ndarray, tz: str | None) -> np.ndarray:
    """A column of dates and times, or of the times of day that follow `after`."""
    if has_dates(table) and is_of_dates(table, role):
        return dated_minutes(table, role, tz)
    return clock.next_at(_times(table, role), after, may_equal=role != "end")


def _times(table: pd.DataFrame, role: str) -> np.ndarray:
    times = clock.times(text_of(table[role]))
    refuse(table, role, np.isnan(times), _A_TIME)
    return times


def _lengths(table: pd.DataFrame, role: str) -> np.ndarray:
    in_minutes = role == "break_length" or "min" in written_name(table, role).lower()
    return clock.lengths(text_of(table[role]), 1 if in_minutes else 60)


def _ends(table: pd.DataFrame, start: np.ndarray, tz: str | None) -> np.ndarray:
    if "end" not in table:
        lengths = _lengths(table, "length")
        refuse(table, "length", np.isnan(lengths), "where a length such as 12 or 12:30 should be. Correct it")
        return start + lengths
    if has_dates(table) and is_of_dates(table, "end"):
        end = dated_minutes(table, "end", tz)
        return end + DAY_MINUTES * _includes_last_day(table, start, end)
    if "end_day" in table:
        return _on_end_day(table, start, tz)
    end = _moments(table, "end", start, tz)
    return _lengthened(table, start, end) if "length" in table else end


def _on_end_day(table: pd.DataFrame, start: np.ndarray, tz: str | None) -> np.ndarray:
    first = table["midnight"].to_numpy()
    if has_dates(table):
        last = dated_minutes(table, "end_day", tz)
    else:
        last = (
            first
            + (DAY_MINUTES * np.array([day[0] for day in named_days(table, "end_day")]) - first)
            % WEEK_MINUTES
        )
    end = last + _times(table, "end")
    refuse(
        table,
        "end_day",
        end - start > 3 * DAY_MINUTES,
        "for what could be one long shift or a shift on each day. Give each shift a row, with its `hours`",
    )
    return end


def _lengthened(table: pd.DataFrame, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """A length beside an end tells a shift of 48 hours from one of 24, unless it is the row's total."""
    given, plain = _lengths(table, "length"), end - start
    longer = (given > plain) & ((given - plain) % DAY_MINUTES == 0)
    if column_names.key(written_name(table, "length")) in ("hours", "hrs"):
        units = pd.to_numeric(text_of(table["units"]), errors="coerce").to_numpy() if "units" in table else 1
        days = table["days"].to_numpy()
        is_total = any(((given == plain * n) | np.isnan(given)).all() for n in (days, units, days * units))
        agrees = ~((given - plain) % DAY_MINUTES > 0) & ~(given > _LONGEST_USUAL)
        longer &= agrees.all() and not is_total and not table.attrs.get("grid")
    if (unused := ~longer & (abs(given - plain) > 1)).any():
        row = int(unused.argmax())
        warn(
            "columns_unused",
            f"{place(table, row)}: the shift is taken to last {plain[row] / 60:g} hours, from its start to "
            f"its end, though {title(table, 'length')} has {given[row] / 60:g}. For one of over 24 hours, "
            "give its length under `shift_hours`.",
        )
    return np.where(longer, start + given, end)


def _includes_last_day(table: pd.DataFrame, start: np.ndarray, end: np.ndarray) -> bool:
    """Periods from date to date do. A typed cell does not show whether it is a date or its midnight."""
    timed = text_of(table["end"]).str.contains(":").any()
    if (start % DAY_MINUTES).any() or (end % DAY_MINUTES).any() or (timed and table.attrs["separator"]):
        return False
    if (start == end).any():
        return True
    meet, follow = np.isin(end, start).any(), np.isin(end + DAY_MINUTES, start).any()
    if meet != follow and (timed if meet else not timed or np.ptp(end - start) > 0):
        return bool(follow)
    included = not meet and (not timed or ", sheet " in called(table))
    if timed or meet:
        warn(
            "last_day_guessed",
            f"{called(table)}: each period is taken to {'include' if included else 'stop before'} the day in "
            f"{title(table, 'end')}. If that is wrong, write each end as its last minute: 2024-03-31 23:59.",
        )
    return included


def _breaks(table: pd.DataFrame, start: np.ndarray, tz: str | None) -> dict[str, np.ndarray]:
    if "break_start" not in table or not (taken := ~is_off(text_of(table["break_start"]))).any():
        return {}
    rows, (first, last) = table[taken], np.full((2, len(table)), np.nan)
    first[taken] = _moments(rows, "break_start", start[taken], tz)
    if "break_end" in table:
        last[taken] = _moments(rows, "break_end", first[taken], tz)
    elif "break_length" in table:
        last[taken] = first[taken] + _lengths(rows, "break_length")
    refuse(table, "break_start", taken & np.isnan(last), "for a break of no length. Give its `break_minutes`")
    return {"break_start": first, "break_end": last}


def _doubt_half_days(table: pd.DataFrame, start: np.ndarray, end: np.ndarray) -> None:
    """9-5 may be eight hours or twenty."""
    columns = [
        text_of(table[key]) for key in (("start", "end") if "start" in table else ["hour"]) if key in table
    ]
    on_half_day = pd.concat(columns).str.fullmatch(r"(([1-9]|1[0-2])([:.]\d\d)?( ?- ?| to |$))+").all()
    if on_half_day and "length" not in table and (long := end - start > DAY_MINUTES / 2).any():
        row = int(long.argmax())
        warn(
            "clock_guessed",
            f"{place(table, row)}: the shift is read on the 24-hour clock, and so lasts "
            f"{(end - start)[row] / 60:g} hours. If that is wrong, write am and pm.",
        )


def _to_quarters(table: pd.DataFrame, times: pd.DataFrame) -> pd.DataFrame:
    """A time within a minute of a quarter, such as 23:59, means that quarter."""
    rounded = (times / QUARTER_MINUTES + 0.5) // 1 * QUARTER_MINUTES
    if (moved := ((times - rounded).abs() > 1).to_numpy()).any():
        row, column = np.argwhere(moved)[0]
        was, now = (clock.as_text(frame.to_numpy()[row, column]) for frame in (times, rounded))
        warn(
            "times_rounded",
            f"{place(table, row)}: {quoted(was)} is read as {now}. Times are rounded to the quarter hour, "
            f"in {plural(table.index[moved.any(axis=1)].nunique(), 'row')}.",
        )
    return rounded
