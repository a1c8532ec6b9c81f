"""A roster's rows, added up. Shifts may overlap or leave gaps, but a table of hours gives each hour once."""

import functools
import zoneinfo
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOUR
from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.schedules import counting, spans
from bayes_ems.schedules.clock import WEEK_MINUTES
from bayes_ems.schedules.roles import refuse, text_of, titled
from bayes_ems.schedules.schedule import (
    QUARTER_MINUTES,
    QUARTERS,
    Schedule,
    ShiftList,
    StandingWeek,
    from_quarters,
    on_shift,
    with_zones,
)
from bayes_ems.schedules.shift_times import shift_times
from bayes_ems.tables import totals
from bayes_ems.tables.whole_table import called, number_column, place, title, written_name
from bayes_ems.wording import listed, quoted, stamp

_Fleet = TypeVar("_Fleet")
_TIMES = ["start", "end", "break_start", "break_end"]
_TIMING = {"start", "end", "end_day", "length", "day", "rotation", "break_start", "break_length"}
_LONGEST = pd.Timedelta(days=20 * 366)


def roster_in(table: pd.DataFrame, tz: str | None) -> Schedule | StandingWeek:
    """The roster in a table from `layout.rows_of`."""
    table = _with_zones_checked(table) if "zone" in table else table
    fleets = table["zone"].nunique() if "zone" in table else 1
    if {"date", "day", "hour"} <= set(table) and len(table) == fleets * calendar.WEEK_HOURS:
        table = table.drop(columns="date") if spans.is_by_hour(table) else table  # It is a standing week.
    dated, by_hour = spans.has_dates(table), spans.is_by_hour(table)
    _check_unused(table, dated, by_hour)
    table = spans.by_day(table if by_hour else spans.at_work(table), tz)
    if by_hour:
        start = spans.hour_starts(table, tz)
        rows = pd.DataFrame({"start": start, "units": counting.counts(table, start, dated)})
    else:
        rows = counting.with_units(table, shift_times(table, tz), dated)
    if not dated:
        spread = _week_of_hours if by_hour else _week_of_shifts
        zones = _each_zone(table, rows, spread)
        return StandingWeek.of_zones(zones) if zones else spread(rows, called(table))
    rows = rows.assign(**{key: _as_times(rows[key]) for key in _TIMES if key in rows})
    return _dated_hours(table, rows, tz) if by_hour else _dated_shifts(table, rows, tz)


def _with_zones_checked(table: pd.DataFrame) -> pd.DataFrame:
    zones = text_of(table["zone"])
    refuse(table, "zone", zones == "", "where a zone should be: the zone is empty. Name one on every row")
    summed = [zone for zone in zones.unique() if totals.is_total(zone)]
    if not 0 < len(summed) < zones.nunique():
        return table
    warn(
        "totals_skipped",
        f"{called(table)}: the rows of the zone {quoted(summed[0])} are passed over as totals.",
    )
    return table[~zones.isin(summed).to_numpy()]


def _check_unused(table: pd.DataFrame, dated: bool, by_hour: bool) -> None:
    """Warn of columns that may say when units work, and are not read."""
    if "rotation" in table and not (dated or by_hour):
        varies = text_of(table["rotation"]) != text_of(table["rotation"]).iloc[0]
        refuse(table, "rotation", varies, "for shifts that are not alike in all weeks. Give each its `date`")
    stamped = "timestamp" in table or (dated and "date" not in table)
    read = set() if stamped else {"day"}
    if "timestamp" in table:
        read |= {"length"} if written_name(table, "length").lower() == "hours" else set()
    elif not by_hour:
        read |= {"start", "end"} | ({"end_day", "length"} if not stamped and "start" in table else set())
        read |= {"length"} if "start" in table and "end" not in table else set()
        read |= {"break_start", "break_length"} if "break_start" in table else set()
    unused = [
        key for key in table if (titled(key[1:]) if key[0] == "_" else key) in _TIMING and key not in read
    ]
    meaning = "each row is one hour" if by_hour else "each shift runs from its start to its end"
    if not dated and "day" not in table:
        meaning = "no column names the days, so every day is alike"
        unused += [key for key in table if key[0] == "_" and key not in unused and any(table[key] != "")]
    if unused:
        names = listed([title(table, key) for key in unused])
        warn("columns_unused", f"{called(table)}: {meaning}. Not used: {names}.")


def _each_zone(
    table: pd.DataFrame, rows: pd.DataFrame, spread: Callable[[pd.DataFrame, str], _Fleet]
) -> dict[str, _Fleet]:
    """The index of `rows` has their positions in the table."""
    if "zone" not in table:
        return {}
    by_zone = rows.groupby(text_of(table["zone"]).to_numpy()[rows.index], sort=False)
    return {str(zone): spread(part, f"{called(table)}, zone {zone}") for zone, part in by_zone}


def _week_of_shifts(rows: pd.DataFrame, name: str) -> StandingWeek:
    late = rows["start"] // WEEK_MINUTES * WEEK_MINUTES
    shifts = rows.assign(**{key: rows[key] - late for key in _TIMES if key in rows})
    return StandingWeek.of_shifts(shifts.astype({"start": np.int64, "end": np.int64}).reset_index(drop=True))


def _week_of_hours(rows: pd.DataFrame, name: str) -> StandingWeek:
    starts = rows["start"].to_numpy(np.int64)
    step = np.gcd.reduce(starts, initial=60)
    listings = np.bincount(starts // step, minlength=WEEK_MINUTES // step)
    if len(wrong := np.flatnonzero(listings != 1)):
        slot = wrong[listings[wrong].argmax()]
        fault = "more than one figure" if listings[slot] else "no figure"
        raise InputError(
            f"{name} has {fault} for {counting.weekly_time(float(slot * step))}. Give each hour of the week "
            "once, or give shifts with a `start` and an `end`."
        )
    units = rows["units"].to_numpy()[np.argsort(starts)]
    return StandingWeek(units.repeat(step // QUARTER_MINUTES).reshape(-1, QUARTERS))


def _as_times(minutes: pd.Series) -> pd.Series:
    return pd.to_datetime((60 * minutes).round(), unit="s").dt.as_unit("us")


def _slots(first: pd.Timestamp, end: pd.Timestamp, name: str) -> pd.DatetimeIndex:
    if end - first > _LONGEST:
        raise InputError(f"{name} runs from {first:%Y-%m-%d} to {end:%Y-%m-%d}. Look for a mistyped date.")
    return calendar.slots(first.floor("h"), (end.ceil("h") - first.floor("h")) // HOUR)


def _dated_shifts(table: pd.DataFrame, rows: pd.DataFrame, tz: str | None) -> Schedule:
    slots = _slots(rows["start"].min(), rows["end"].max(), called(table))
    hours = calendar.clock_hours(slots, tz)

    def spread(shifts: pd.DataFrame, name: str) -> ShiftList:
        hourly = _on_the_clock(slots, hours, on_shift(shifts, slots), name)
        return ShiftList(
            hourly.timestamps, hourly.hours, hourly.units, quarters=hourly.quarters, shifts=shifts
        )

    return replace(spread(rows, called(table)), zones=_each_zone(table, rows, spread))


def _dated_hours(table: pd.DataFrame, rows: pd.DataFrame, tz: str | None) -> Schedule:
    role = "timestamp" if "timestamp" in table else "hour"
    between = rows["start"] != rows["start"].dt.floor("h")
    refuse(table, role, between, "for a time that is not on the hour. Use whole hours, or `start` and `end`")
    if written_name(table, "length").lower() == "hours":
        rows = rows.assign(hours=_own_hours(table, rows["start"]))
    slots = _slots(rows["start"].min(), rows["start"].max() + HOUR, called(table))
    advice = "" if tz else ", or give the time zone (`tz=`) if the clocks change then"

    def spread(part: pd.DataFrame, name: str) -> Schedule:
        at = slots.get_indexer(part["start"])
        hours = calendar.clock_hours(slots, tz)
        listings = np.bincount(at, minlength=len(slots))
        units = np.zeros(len(slots), np.int64)
        units[at] = part["units"]
        twice = (listings > np.maximum(np.ceil(hours), 1))[at] | (units[at] != part["units"])
        fault = f"for an hour that is on more than one row. Keep one row for each hour{advice}"
        refuse(table.iloc[part.index], role, twice, fault)
        if "hours" in part:
            hours[listings > 0] = np.bincount(at, part["hours"], len(slots))[listings > 0]
        for gap in np.flatnonzero((listings == 0) & (hours > 0)):
            if tz or "hours" not in part or 0 not in _lengths_somewhere(slots[gap]):
                raise InputError(
                    f"{name} has no row for {stamp(slots[gap])}. Add a row for every hour{advice}."
                )
            hours[gap] = 0
        return _on_the_clock(slots, hours, units[:, None], name)

    if not (zones := _each_zone(table, rows, spread)):
        return spread(rows, called(table))
    one = next(iter(zones.values()))
    if not all(np.array_equal(zone.hours, one.hours) for zone in zones.values()):
        raise InputError(f"{called(table)}: the zones differ in their `hours`. Give them all the same.")
    return with_zones(one, zones)


def _own_hours(table: pd.DataFrame, starts: pd.Series) -> np.ndarray:
    """Only a clock change makes an hour longer or shorter. Any other length would stretch the shifts."""
    hours = number_column(table.rename(columns={"length": "hours"}), "hours", minimum=0)
    refuse(table, "length", hours > 2, "for one hour: `hours` is above 2. Give one row for each clock hour")
    if "calls" in table:  # Beside counts, `hours` is the part that was recorded.
        hours = np.ceil(hours)
    for row in np.flatnonzero(hours != 1).tolist():
        if hours[row] not in _lengths_somewhere(starts[row]):
            raise InputError(
                f"{place(table, row)}: `hours` is {hours[row]:g}, but the clocks do not change at "
                f"{stamp(starts[row])}. Give a row for each whole hour, with `hours` 1 or no such column."
            )
    return hours


def _on_the_clock(slots: pd.DatetimeIndex, hours: np.ndarray, quarters: np.ndarray, name: str) -> Schedule:
    if not hours.any():
        raise InputError(f"{name} covers no time on the clock. Check its times and `hours`.")
    return from_quarters(slots[hours > 0], hours[hours > 0], quarters[hours > 0])


@functools.lru_cache(maxsize=256)
def _lengths_somewhere(time: pd.Timestamp) -> set[float]:
    """The lengths that this hour has on any place's clocks. A plan does not name its time zone."""
    halves = [time.to_pydatetime(), (time + HOUR / 2).to_pydatetime()]

    def length(place: zoneinfo.ZoneInfo) -> float:
        # A time that is repeated is later the second time, and one that is skipped is earlier.
        moves = [
            half.replace(tzinfo=place, fold=1).timestamp() - half.replace(tzinfo=place).timestamp()
            for half in halves
        ]
        return float(1 + np.sign(moves).mean())

    return set(map(length, map(zoneinfo.ZoneInfo, zoneinfo.available_timezones())))
