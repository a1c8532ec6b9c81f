"""Reading by day. A day's calls are placed at its noon, so that the hourly steps apply to them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.calls import tally
from bayes_ems.calls.account import Account
from bayes_ems.calls.outages import NEARLY_EMPTY
from bayes_ems.calls.recording import Recording
from bayes_ems.calls.rows import Rows
from bayes_ems.calls.tally import Grid, HourlyCounts
from bayes_ems.errors import InputError
from bayes_ems.findings import setting
from bayes_ems.tables import wall_clock
from bayes_ems.tables.time_text import DAY_SECONDS
from bayes_ems.wording import listed, plural, quoted

_NOON = 12
_ENOUGH_DAYS = 14
_NEARBY_WEEKS = 9
_USUAL_SPREAD, _IMPROBABLE = 0.06, 4.0  # of a day's total beyond Poisson noise, and in standard deviations
_OFTEN_ONE = 0.1  # Where this share of the counts are 1, some should be 0.


def has_dates_only(rows: Rows) -> bool:
    """A table of totals may be stamped with any one time of each day."""
    times = np.unique(rows.time)
    once_a_day = len(np.unique(times // DAY_SECONDS)) == len(times)
    return rows.parsed.columns.dates_only or (bool(rows.parsed.columns.count) and once_a_day)


def move_to_noon(rows: Rows) -> None:
    rows.values["time"] = rows.time - rows.time % DAY_SECONDS + 3600 * _NOON


def tally_days(tables: Sequence[Rows], grid: Grid, absent: str | None, account: Account) -> HourlyCounts:
    filled = [rows for rows in tables if len(rows)]
    found = [_of_totals(rows, grid, absent, account) for rows in filled if rows.parsed.columns.count]
    if calls := [rows for rows in filled if not rows.parsed.columns.count]:
        found.append(_of_calls(calls, grid))
    result, *others = found
    for other in others:
        result, _ = tally.merge(result, other, grid)
    return result


def drop_empty_days(recording: Recording) -> None:
    """Leave out days with almost none of their weekday's usual calls, and a first or last day cut short."""
    found = []
    for zone, (counts, exposure) in enumerate(zip(recording.counts, recording.exposure, strict=True)):
        totals = pd.Series(counts[_NOON::HOURS_PER_DAY]).where(exposure[_NOON::HOURS_PER_DAY] > 0)
        weeks = totals.groupby(totals.index % 7).rolling(_NEARBY_WEEKS, min_periods=3, center=True)
        usual = weeks.median().droplevel(0).sort_index()
        low = totals < usual - _IMPROBABLE * np.sqrt(usual + (_USUAL_SPREAD * usual) ** 2)
        at_an_end = totals.index.isin([totals.first_valid_index(), totals.last_valid_index()])
        empty = low & (at_an_end | (totals <= NEARLY_EMPTY * usual))
        if described := recording.leave_out(empty.to_numpy().repeat(HOURS_PER_DAY), zone):
            found.append(f"in {quoted(recording.names[zone])} {described}" if recording.names else described)
    if found:
        recording.account.caution(
            "outage",
            f"Days left out, as too quiet to be whole: {listed(found, 10, '; ')}. `keep_outages=True` keeps "
            "them",
        )


def _of_calls(tables: Sequence[Rows], grid: Grid) -> HourlyCounts:
    counted = tally.tally_calls(tables, grid)
    counts = counted.counts[:, _NOON::HOURS_PER_DAY]
    if rows := tally.even_rows(counts, _ENOUGH_DAYS):
        raise InputError(
            f"{counted.name}: nearly every day has {plural(rows, 'row')}, so the rows look "
            "like totals and not calls. Name the column with the number of calls with `count=`."
        )
    return _at_noon(counted.name, counts, tally.spanned(counts.sum(axis=0) > 0), grid)


def _of_totals(rows: Rows, grid: Grid, absent: str | None, account: Account) -> HourlyCounts:
    name = rows.parsed.table.name
    frame = pd.DataFrame(rows.values | {"zone": rows.zone, "day": grid.slot(rows.time) // HOURS_PER_DAY})
    steps = np.diff(np.unique(frame["day"]))
    if len(steps) > 2 and steps.min() >= 7:
        raise InputError(
            f"{name}: the counts are {np.median(steps):.0f} days apart, and daily forecasts need one for "
            "each day. Export them by the day, or one row for each call."
        )
    frame = _without_grand_total(_without_copies(rows, frame, account), account)
    by_day = frame.groupby(["zone", "day"])["count"]
    parts = by_day.count()
    usual = parts.groupby("zone").transform("median")
    whole = parts == by_day.size()
    omits_zeros = frame["count"].min() > 0 and (frame["count"] == 1).mean() > _OFTEN_ONE
    zeros = absent == "zero" if absent else omits_zeros
    if not zeros and (parts == usual).mean() > 0.9:  # A day that lacks one of its usual rows is incomplete.
        whole &= parts >= usual
    counts = np.full((grid.zones, grid.hours // HOURS_PER_DAY), np.nan)
    listed_days = np.zeros(counts.shape, bool)
    cells = tuple(parts.index.get_level_values(level) for level in ("zone", "day"))
    counts[cells], listed_days[cells] = by_day.sum().where(whole), True
    if (tally.spanned(listed_days) & ~listed_days).any():
        account.guesses["absent"], other = ("zero", "unrecorded") if zeros else ("unrecorded", "zero")
        account.remarks.append(
            f"Absent days: taken as {account.guesses['absent']} ({setting('absent', other)} changes that)"
        )
    if zeros:
        counts[tally.spanned(listed_days.sum(axis=0) > 0) & ~listed_days] = 0
    return _at_noon(name, np.nan_to_num(counts), ~np.isnan(counts), grid)


def _without_copies(rows: Rows, frame: pd.DataFrame, account: Account) -> pd.DataFrame:
    keys = ["day", "zone", "id"]
    again, copies = frame.duplicated(keys), frame.duplicated([*keys, "count"])
    clashes = again & ~copies
    if clashes.mean() > 0.2 or (frame["count"] == 1).all():  # Parts of each day, without their labels.
        return frame
    if clashes.any():
        clash = frame[clashes]
        raise InputError(
            f"{rows.parsed.table.place(clash['line'].iloc[0])}: a second, different count in "
            f"{quoted(rows.parsed.columns.count)} for {wall_clock.as_text(clash['time'].iloc[0])[:10]}. Keep "
            "one, or add them up."
        )
    account.rows["repeats"] += int(copies.sum())
    return frame[~copies]


def _without_grand_total(frame: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Whatever its name, a part that is the sum of all the others, day after day, is their total."""
    days = frame.groupby("day")["count"]
    total, parts = days.transform("sum"), days.transform("size")
    is_half = (parts > 2) & (total > 0) & ((2 * frame["count"] - total).abs() <= 0.005 * total)
    by_part = is_half.groupby([frame["zone"], frame["id"]])
    grand = (by_part.transform("mean") > 0.9) & (by_part.transform("size") >= _ENOUGH_DAYS)
    if grand.any():
        account.rows["totals"] += int(grand.sum())
        account.caution(
            "totals_left_out",
            f"Left out, since each is the sum of its day's other rows: {plural(grand.sum(), 'row')}, the "
            f"first being row {frame['line'][grand].iloc[0]}. Choose with `where=` to keep only those",
        )
    return frame[~grand]


def _at_noon(name: str, counts: np.ndarray, recorded: np.ndarray, grid: Grid) -> HourlyCounts:
    hourly = np.zeros((grid.zones, grid.hours), np.int64)
    hourly[:, _NOON::HOURS_PER_DAY] = counts
    exposure = np.broadcast_to(recorded, counts.shape).repeat(HOURS_PER_DAY, axis=1) * grid.clock
    return HourlyCounts(name, hourly, exposure)
