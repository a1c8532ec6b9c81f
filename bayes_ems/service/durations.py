"""How long jobs take, from two time columns of an export."""

from typing import Any

import numpy as np

from bayes_ems import calendar
from bayes_ems.calendar import TimeLike
from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.tables import date_order, sources, wall_clock
from bayes_ems.tables.date_order import DAY_FIRST, MONTH_FIRST, DateColumn, Evidence
from bayes_ems.tables.filters import Filter, Where
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import TimeColumns
from bayes_ems.tables.time_text import DAY_SECONDS, NO_OFFSET, NO_TIME, Stamps
from bayes_ems.wording import listed, plural, quoted

LONGEST_MINUTES = 12 * 60


def read_durations(
    source: sources.Source,
    start_column: str,
    end_column: str,
    *,
    where: Where | None = None,
    tz: str | None = None,
    day_first: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    since: TimeLike | None = None,
    until: TimeLike | None = None,
    local_times: bool = False,
    **for_counts_only: Any,
) -> np.ndarray:
    """The minutes from start to end in each row, so one for each unit where a row is a unit.

    It takes the options of `read_calls`. A time of day with no date that is earlier than its start has
    passed midnight. Rows that lack a time, or give no time or over 12 hours, are left out with a warning.
    `since` and `until` apply where the start has a date.
    """
    tz = None if tz is None else wall_clock.zone_name(tz)
    keep = Filter(where)
    tables = [
        (table, *_stamps(table, start_column, end_column, keep, local_times))
        for table in sources.open_tables(source, sheet=sheet, encoding=encoding)
    ]
    dates = [
        DateColumn(table.name, start_column, _evidence(start, end, tz, bounded=bool(since or until)))
        for table, start, end, _ in tables
    ]
    names, parts, absurd = [], [], []
    for (table, start, end, lines), order in zip(tables, date_order.decide(dates, day_first), strict=True):
        began = wall_clock.seconds(start, order, tz)
        inside = np.ones(len(lines), bool)
        for bound, name, test in ((since, "since", np.greater_equal), (until, "until", np.less)):
            if bound is not None:
                limit = wall_clock.as_seconds(calendar.parse_time(bound, tz, name))
                inside &= test(began, limit) | (began == wall_clock.NEVER)
        minutes = _minutes(start, end, order, tz)[inside]
        odd = lines[inside][(minutes <= 0) | (minutes > LONGEST_MINUTES)]
        absurd += [table.place(line) for line in odd[:3]]
        names.append(table.name)
        parts.append(minutes)
    minutes, name = np.concatenate(parts), listed(names, 3)
    keep.check(name, len(minutes) > 0)

    good = (minutes > 0) & (minutes <= LONGEST_MINUTES)
    blank = int(np.isnan(minutes).sum())
    wrong = len(minutes) - blank - int(good.sum())
    what = f"{name}, from {quoted(start_column)} to {quoted(end_column)}"
    faults = [f"a time is missing or unreadable in {plural(blank, 'row')}"] * (blank > 0)
    if wrong:
        faults.append(
            f"the length is zero, negative or over {LONGEST_MINUTES // 60} hours in {plural(wrong, 'row')} "
            f"(first {absurd[0]})"
        )
    if good.sum() <= wrong:
        raise InputError(
            f"{what}: {' and '.join(faults) or 'there are no rows'}. Name the column where a job starts, "
            "then the one where it ends."
        )
    if faults:
        warn(
            "rows_unreadable",
            f"{what}: {' and '.join(faults)}. Job lengths come from the other {good.sum():,}.",
        )
    return minutes[good]


def _stamps(
    table: Table, start: str, end: str, keep: Filter, local_times: bool
) -> tuple[Stamps, Stamps, np.ndarray]:
    readers = []
    for given in (start, end):
        parts = [given] if table.find(given) else given.split(",")
        readers.append(TimeColumns.of([table.column(part, "job lengths") for part in parts], table.sample))
    wanted = dict.fromkeys([*readers[0].names, *readers[1].names, *keep.columns(table)])
    pieces = []
    for batch in table.batches(list(wanted)):
        passed = keep.passes(table, batch)
        stamps = [part for reader in readers for part in reader.read(batch.columns).take(passed)]
        pieces.append([*stamps, batch.lines[passed]])
    if not pieces:
        raise InputError(f"{table.name} has no rows below its header. Export it again.")
    joined = [np.concatenate(parts) for parts in zip(*pieces, strict=True)]
    began, ended = Stamps(*joined[:3]), Stamps(*joined[3:6])
    return (began.as_local(), ended.as_local(), joined[6]) if local_times else (began, ended, joined[6])


def _evidence(start: Stamps, end: Stamps, tz: str | None, bounded: bool) -> Evidence:
    """The dates whose order has to be settled: none, if every job is as long in either order."""
    evidence = Evidence.of([start.date, end.date])
    if bounded or evidence.proven or not evidence.matters:
        return evidence
    one_way, other_way = (_minutes(start, end, order, tz) for order in (DAY_FIRST, MONTH_FIRST))
    return Evidence.of([]) if np.array_equal(one_way, other_way, equal_nan=True) else evidence


def _minutes(start: Stamps, end: Stamps, order: str, tz: str | None) -> np.ndarray:
    began, ended = _instants(start, order, tz), _instants(end, order, tz)
    by_clock = (end.second - start.second) % DAY_SECONDS
    undated = (
        (start.date == 0)
        | (end.date == 0)
        | ((start.date == end.date) & (end.second < start.second - DAY_SECONDS / 2))
    )
    seconds = np.where(undated, by_clock, ended - began)
    return np.where((start.second == NO_TIME) | (end.second == NO_TIME), np.nan, seconds / 60)


def _instants(stamps: Stamps, order: str, tz: str | None) -> np.ndarray:
    """Elapsed seconds since 1970, or NaN where there is no date or the clocks make it two times or none."""
    wall = wall_clock.seconds(stamps, order, None)
    known = (wall > -(2**33)) & (wall < 2**33)
    times = wall_clock.as_times(np.where(known, wall, 0)).tz_localize(tz, ambiguous="NaT", nonexistent="NaT")
    local = np.where(times.isna(), np.nan, times.asi8)
    written = wall - 60.0 * stamps.offset
    return np.where(known, np.where(stamps.offset == NO_OFFSET, local, written), np.nan)
