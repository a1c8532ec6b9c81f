"""Dated rosters: a table of hours, or of shifts, as a `Schedule`."""

import functools
import zoneinfo
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOUR
from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.schedule import Schedule, ShiftList, on_shift, with_zones
from bayes_ems.tables import totals
from bayes_ems.tables.whole_table import number_column, time_column, title
from bayes_ems.wording import listed, quoted, stamp

_TIMING = {"start", "end", "hours", "minutes", "duration", "length", "days", "weeks", "repeat", "break"}
_LONGEST = pd.Timedelta(days=20 * 366)


def schedule_in(table: pd.DataFrame, name: str, tz: str | None, rostered: bool) -> Schedule:
    """The hours of a plan (`timestamp, units`) or of shifts (`start, end, units`)."""
    table = _without_total_zones(table, name)
    rows = _rows(table, "rostered" if rostered and "rostered" in table else "units", tz, name)
    first, last = rows["start"].min(), rows["end"].max()
    if last - first > _LONGEST:
        raise InputError(f"{name} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Look for a mistyped date.")
    slots = calendar.slots(first, (last - first) // HOUR)
    spread = _from_plan if "timestamp" in table else _from_shifts
    if "zone" not in table:
        return spread(rows, slots, tz, name)

    _refuse(
        table, table["zone"].astype(str).fillna("") == "", name, "the zone is empty. Name a zone on every row"
    )
    by_zone = rows.groupby(table["zone"].astype(str).to_numpy(), sort=False)
    zones = {str(zone): spread(part, slots, tz, f"{name}, zone {zone}") for zone, part in by_zone}
    return (
        _summed(zones, name) if "timestamp" in table else replace(spread(rows, slots, tz, name), zones=zones)
    )


def _without_total_zones(table: pd.DataFrame, name: str) -> pd.DataFrame:
    zones = table["zone"].astype(str).dropna().unique() if "zone" in table else []
    summed = [zone for zone in zones if totals.is_total(zone)]
    if not 0 < len(summed) < len(zones):
        return table
    warn("totals_skipped", f"{name}: the rows of the zone {quoted(summed[0])} are passed over as totals.")
    return table[~table["zone"].isin(summed)]


def _rows(table: pd.DataFrame, units_column: str, tz: str | None, name: str) -> pd.DataFrame:
    """Each row's `start`, `end` and `units`, and a plan's own `hours`."""
    if "calls" in table:
        table = _through_gaps(table, units_column)
    units = number_column(table, units_column, minimum=0, whole=True)
    _refuse(table, units > MOST_UNITS, name, f"more than {MOST_UNITS:,} units. Correct the number")
    if "timestamp" in table:
        rows, read = _plan_rows(table, tz, name), {"hours"}
    else:
        rows, read = _shift_rows(table, tz, name), {"start", "end"}
    if unused := [title(table, key) for key in table if key in _TIMING - read]:
        meaning = "each row is one hour" if "timestamp" in table else "each shift runs from `start` to `end`"
        warn("columns_unused", f"{name}: {meaning}. Not used: {listed(unused)}.")
    return rows.assign(units=units.astype(np.int64))


def _through_gaps(table: pd.DataFrame, units_column: str) -> pd.DataFrame:
    """Where `Jobs.to_frame` knows neither the calls nor the units, the last known units stay on."""
    empty = table[["calls", units_column]].astype(str).fillna("") == ""
    units = table[units_column].mask(empty.all(axis=1))
    return table.assign(**{units_column: units.ffill().bfill()}) if units.notna().any() else table


def _plan_rows(table: pd.DataFrame, tz: str | None, name: str) -> pd.DataFrame:
    start = _whole_hours(table, "timestamp", tz, name)
    rows = pd.DataFrame({"start": start, "end": start + HOUR}, table.index)
    if "hours" in table:
        rows["hours"] = number_column(table, "hours", minimum=0)
        _refuse(table, rows["hours"] > 2, name, "`hours` is above 2. Give one row for each clock hour")
        if "calls" in table:  # Beside counts, `hours` is the part that was recorded.
            rows["hours"] = np.ceil(rows["hours"])
        _check_hours(rows, name)
    return rows


def _check_hours(rows: pd.DataFrame, name: str) -> None:
    """Only a clock change makes an hour longer or shorter. Any other length would stretch the shifts."""
    for line, start, hours in rows.loc[rows["hours"] != 1, ["start", "hours"]].itertuples():
        if hours not in _lengths_somewhere(start):
            raise InputError(
                f"{name}, line {line}: `hours` is {hours:g}, but the clocks do not change at {stamp(start)}. "
                "Give a row for each whole hour, with `hours` 1 or without that column."
            )


def _shift_rows(table: pd.DataFrame, tz: str | None, name: str) -> pd.DataFrame:
    rows = pd.DataFrame({key: _whole_hours(table, key, tz, name) for key in ("start", "end")}, table.index)
    _refuse(table, rows["end"] <= rows["start"], name, "the shift does not end after its start. Mend it")
    return rows


def _summed(zones: dict[str, Schedule], name: str) -> Schedule:
    one = next(iter(zones.values()))
    if not all(np.array_equal(zone.hours, one.hours) for zone in zones.values()):
        raise InputError(f"{name}: the zones differ in their `hours`. Give every zone the same hours.")
    return with_zones(one, zones)


def _from_plan(rows: pd.DataFrame, slots: pd.DatetimeIndex, tz: str | None, name: str) -> Schedule:
    at = slots.get_indexer(rows["start"])
    hours = calendar.clock_hours(slots, tz)
    listed = np.bincount(at, minlength=len(slots))
    units = np.zeros(len(slots), np.int64)
    units[at] = rows["units"]
    advice = "" if tz else ", or give the time zone (`tz=`) if the clocks change then"
    _refuse(
        rows,
        (listed > np.maximum(np.ceil(hours), 1))[at] | (units[at] != rows["units"]),
        name,
        f"the hour is on more than one row. Keep one row for each hour{advice}",
    )
    if "hours" in rows:
        hours[listed > 0] = np.bincount(at, rows["hours"], len(slots))[listed > 0]
    for gap in np.flatnonzero((listed == 0) & (hours > 0)):
        if tz or "hours" not in rows or 0 not in _lengths_somewhere(slots[gap]):
            raise InputError(f"{name} has no row for {stamp(slots[gap])}. Add a row for every hour{advice}.")
        hours[gap] = 0
    return _on_the_clock(slots, hours, units, name)


def _from_shifts(rows: pd.DataFrame, slots: pd.DatetimeIndex, tz: str | None, name: str) -> Schedule:
    hourly = _on_the_clock(slots, calendar.clock_hours(slots, tz), on_shift(rows, slots).min(axis=1), name)
    return ShiftList(hourly.timestamps, hourly.hours, hourly.units, shifts=rows)


def _on_the_clock(slots: pd.DatetimeIndex, hours: np.ndarray, units: np.ndarray, name: str) -> Schedule:
    if not hours.any():
        raise InputError(f"{name} covers no time on the clock. Check its times and `hours`.")
    return Schedule(slots[hours > 0], hours[hours > 0], units[hours > 0])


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


def _whole_hours(table: pd.DataFrame, column: str, tz: str | None, name: str) -> pd.DatetimeIndex:
    times = time_column(table, column, tz=tz, beside=[] if column == "timestamp" else ["start", "end"])
    _refuse(table, times != times.floor("h"), name, f"`{column}` is not on the hour. Use whole hours")
    return times


def _refuse(table: pd.DataFrame, wrong: np.ndarray | pd.Series, name: str, cause: str) -> None:
    if wrong.any():
        raise InputError(f"{name}, line {table.index[np.argmax(wrong)]}: {cause}.")
