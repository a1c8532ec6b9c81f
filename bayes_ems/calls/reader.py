"""`read_calls`: files and frames to `Calls`."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_ems import arguments, calendar, progress
from bayes_ems.calendar import TimeLike
from bayes_ems.calls import columns, limits, tally, wide_tables
from bayes_ems.calls.account import Account
from bayes_ems.calls.columns import ColumnRoles
from bayes_ems.calls.count_tables import CountTable, doubt_even_hours, omits_zeros
from bayes_ems.calls.daily import drop_empty_days, has_dates_only, move_to_noon, tally_days
from bayes_ems.calls.grid import Calls, by_day, slots_of
from bayes_ems.calls.judging.daily_pattern import DailyPattern
from bayes_ems.calls.judging.placeholders import find_placeholder
from bayes_ems.calls.parsing import ParsedTable, ZoneNames, parse
from bayes_ems.calls.recording import Period, Recording, parse_periods
from bayes_ems.calls.repeats import doubt_unit_rows, merge_repeats
from bayes_ems.calls.rows import Rows, place, usual_days
from bayes_ems.calls.tally import Grid, HourlyCounts
from bayes_ems.errors import InputError
from bayes_ems.findings import setting
from bayes_ems.tables import sources, wall_clock
from bayes_ems.tables.filters import Filter, Where
from bayes_ems.tables.sources import Source
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import named_zone
from bayes_ems.tables.time_text import DAY_SECONDS
from bayes_ems.wording import listed, plural

_CONTEXT_SECONDS = 56 * DAY_SECONDS  # Read around `since` and `until`, to know the usual rate there.
_SLOW_BYTES = 20 * 2**20


class _Named(NamedTuple):
    """The columns that the user named, and whether dates will do for times."""

    time: list[str]
    calls: str | None
    id: str | None
    zone: str | None
    daily: bool


def read_calls(
    source: Source,
    *,
    time: str | Sequence[str] | None = None,
    count: str | None = None,
    id: str | None = None,
    zone: str | None = None,
    where: Where | None = None,
    tz: str | None = None,
    day_first: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    since: TimeLike | None = None,
    until: TimeLike | None = None,
    exclude: Period | Iterable[Period] | None = None,
    absent: str | None = None,
    keep_outages: bool = False,
    local_times: bool = False,
    daily: bool = False,
) -> Calls:
    """Read a dispatch export, or a table of counts, as hourly counts.

    What is not given is worked out from the table, and `Calls.summary()` says what was chosen and what
    became of every row. Columns are named in any case, or by their position from 1.

    Args:
        source: A path, a DataFrame or a Series, or a list of them, which may overlap.
        time: The column with the time of the call, or a date column and a time column.
        count: The column with the number of calls, or "none" if each row is a call.
        id: The column that identifies a call, or "none" to count every row.
        zone: The column to split the calls by.
        where: The rows to keep, as `{"type": "Medical"}`, `"type=Medical"` or `"type!=Test"`, or a list.
        tz: The service's time zone, such as "Europe/London".
        day_first: Whether 01/02/2024 is in February.
        sheet: The name of a workbook's sheet, its position from 1, or "all".
        encoding: The encoding of a text file.
        since: The first date or hour to keep.
        until: The date or hour to stop before.
        exclude: Days, or `(start, end)` periods, to treat as unrecorded.
        absent: What an hour with no row means in a table of counts: "zero" or "unrecorded".
        keep_outages: Take improbably empty hours as real.
        local_times: Use the times as written, though they are labelled as UTC or with an offset.
        daily: Count by day. The table may then have daily totals, or calls with dates and no times.

    Raises:
        InputError: If the input cannot be read, or can be read in more than one way.
    """
    if absent is not None:
        arguments.choice("absent", absent, ("zero", "unrecorded"))
    tz = None if tz is None else wall_clock.zone_name(tz)
    _bounds(since, until, tz), parse_periods(exclude, tz)  # Refuse a bad date before the slow work.
    named = _Named(_time_names(time), count, id, zone, daily)
    account, zones = Account(), ZoneNames()

    parsed_tables = _parse_all(source, sheet, encoding, named, Filter(where), zones)
    names, first = _names(parsed_tables), parsed_tables[0]
    tz = tz or named_zone(first.table.sample[first.columns.time.names[0]])
    tables = place(parsed_tables, day_first, tz, local_times)
    for rows in tables:
        for doubt in rows.doubts:
            account.doubt(doubt)
    if len({bool(parsed.columns.zone) for parsed in parsed_tables}) > 1:
        zones = _without_zones(tables)

    dates_only = daily and any(map(has_dates_only, tables))
    if dates_only:
        for rows in tables:
            move_to_noon(rows)
    _drop_strays(tables, account)
    period = _bounds(since, until, tz)
    _keep_near(tables, period, names, account)
    merge_repeats(_of_calls(tables), account)
    account.rows["outside"] += sum(int((~_within(rows.time, *period)).sum()) for rows in tables)

    grid = _grid(tables, max(len(zones.names), 1), tz, names)
    shown = _within(grid.origin + 3600 * np.arange(grid.hours), *period)
    counted = (tally_days if dates_only else _tally)(tables, grid, absent, account)
    recording = Recording.of(counted, grid, zones.names, shown, account)
    recording.exclude(parse_periods(exclude, tz))
    if not dates_only:
        _leave_out_unrecorded(recording, tables, keep_outages)
    elif not keep_outages:
        drop_empty_days(recording)
    result = recording.to_calls(by_zone=zone is not None)
    if daily:
        result = by_day(
            replace(result, zones={name: one for name, one in result.zones.items() if one.exposure.any()})
        )
    if not result.counts.any():
        raise InputError(
            f"{names}: there are no calls to count; every {slots_of(result).unit} is zero, empty or left "
            "out. Check the export, and any `count=`, `since=`, `until=` and `exclude=`."
        )
    if not daily:
        _judge(result, tables, account, confirmed=bool(named.time))
    if id is None and not (dates_only or account.doubts):
        for rows in _of_calls(tables):
            account.doubt(doubt_unit_rows(rows))
    return replace(result.between(), provenance=account.provenance(tables), _account=account.lines(tables))


def _judge(calls: Calls, tables: list[Rows], account: Account, confirmed: bool) -> None:
    """Doubt an odd daily pattern, by its likeliest cause. A user who names the time vouches for it."""
    for rows in _of_calls(tables):
        account.doubt(find_placeholder(rows.time, rows.parsed.table.name))
    pattern, moved = DailyPattern(calls.counts, calls.exposure), max(tables, key=len).moved
    if moved and not (confirmed and pattern.nocturnal):
        account.doubt(pattern.moved_wrongly(moved))
    if not account.doubts and (oddity := pattern.oddity()):
        account.doubt(replace(oddity, grave=not confirmed))


def _time_names(time: str | Sequence[str] | None) -> list[str]:
    if time is None:
        return []
    return [str(name) for name in time] if isinstance(time, list | tuple) else [str(time)]


def _parse_all(
    source: Source,
    sheet: str | int | None,
    encoding: str | None,
    named: _Named,
    keep: Filter,
    zones: ZoneNames,
) -> list[ParsedTable]:
    source = sources.each_source(source)
    size = sources.size(source)
    shown = progress.task("Reading calls", size) if size > _SLOW_BYTES else nullcontext(lambda amount: None)
    with shown as advance:
        parsed_tables = [
            parse(*_with_roles(table, named), keep, zones)
            for table in sources.open_tables(source, sheet=sheet, encoding=encoding, advance=advance)
        ]
    keep.check(_names(parsed_tables), any(parsed.passed for parsed in parsed_tables))
    return parsed_tables


def _with_roles(table: Table, named: _Named) -> tuple[Table, ColumnRoles]:
    wide = None if named.calls or named.id or "," in ",".join(named.time) else wide_tables.lengthen(table)
    if wide:
        table, hour, count = wide
        named = named._replace(time=[*named.time, hour] if named.time else [], calls=count)
    roles = columns.choose(table, named.time, named.calls, named.id, named.zone, daily=named.daily)
    return table, replace(roles, reshaped=bool(wide))


def _names(parsed_tables: list[ParsedTable]) -> str:
    return listed([parsed.table.name for parsed in parsed_tables], 3)


def _without_zones(tables: list[Rows]) -> ZoneNames:
    """When only some tables have a `zone`, which was not asked for, it only tells their rows apart."""
    for rows in tables:
        if "zone" in rows.values:
            rows.values["id"] = rows.values["id"] + rows.values.pop("zone").astype(np.uint64)
    return ZoneNames()


def _of_calls(tables: list[Rows]) -> list[Rows]:
    """The tables with a row for each call or unit, rather than counts."""
    return [rows for rows in tables if len(rows) and not rows.parsed.columns.count]


def _leave_out_unrecorded(recording: Recording, tables: list[Rows], keep_outages: bool) -> None:
    """Outages, and the parts of the hours at which recording starts and stops."""
    calls = _of_calls(tables)
    if not keep_outages:
        recording.drop_outages()
        if not calls and not any(rows.parsed.columns.hours for rows in tables):
            recording.drop_short_ends()
    if calls:
        recording.shorten_part_hours(tally.silences(calls, recording.grid))


def _within(time: np.ndarray, start: int, end: int) -> np.ndarray:
    return (time >= start) & (time < end)


def _bounds(since: TimeLike | None, until: TimeLike | None, tz: str | None) -> tuple[int, int]:
    """The whole hours from `since` to `until`, in wall-clock seconds."""
    start, end = -(2**62), 2**62
    if since is not None:
        start = wall_clock.as_seconds(calendar.parse_time(since, tz, "since").ceil("h"))
    if until is not None:
        end = wall_clock.as_seconds(calendar.parse_time(until, tz, "until").floor("h"))
    if start >= end:
        raise InputError(
            f"No whole hour lies between {setting('since', str(since))} and {setting('until', str(until))}. "
            f"Make `until=` later."
        )
    return start, end


def _drop_strays(tables: list[Rows], account: Account) -> None:
    first, after = (day * DAY_SECONDS for day in usual_days(tables))
    for rows in tables:
        if (stray := ~_within(rows.time, first, after)).any():
            table, examples = rows.parsed.table, np.flatnonzero(stray)[:5]
            places = [
                f"{wall_clock.as_text(rows.time[row])} in {table.unit} {rows.values['line'][row]}"
                for row in examples
            ]
            if stray.mean() > 0.5 and len(tables) == 1:
                raise InputError(
                    f"{table.name}: most dates are outside the years 1971 to 2099, such as {places[0]}. "
                    "Name the column with the time of the call with `time=`."
                )
            account.caution(
                "stray_dates",
                f"Stray dates set aside: {plural(stray.sum(), 'row')} of {table.name}, far from the rest "
                f"({listed(places)}{' and more' * (int(stray.sum()) > 5)})",
            )
            rows.keep(~stray)


def _keep_near(tables: list[Rows], period: tuple[int, int], names: str, account: Account) -> None:
    filled = [rows for rows in tables if len(rows)]
    if not filled:
        raise InputError(f"{names}: there are no rows with a date and time, so no calls. Export it again.")
    if not any(_within(rows.time, *period).any() for rows in filled):
        first, last = min(rows.time.min() for rows in filled), max(rows.time.max() for rows in filled)
        raise InputError(
            f"{names}: there are no calls within `since=` and `until=`. They run from "
            f"{wall_clock.as_text(first)} to {wall_clock.as_text(last)}; choose dates in that range."
        )
    for rows in filled:
        near = _within(rows.time, period[0] - _CONTEXT_SECONDS, period[1] + _CONTEXT_SECONDS)
        account.rows["outside"] += int(np.count_nonzero(~near))
        rows.keep(near)


def _grid(tables: list[Rows], zones: int, tz: str | None, names: str) -> Grid:
    first = int(min(rows.time.min() for rows in tables if len(rows)))
    last = int(max(rows.time.max() for rows in tables if len(rows)))
    days = last // DAY_SECONDS - first // DAY_SECONDS + 1
    span = f"{names}: the calls run from {wall_clock.as_text(first)} to {wall_clock.as_text(last)}"
    if days > 366 * limits.SPAN_YEARS:
        raise InputError(
            f"{span}, past the limit of {limits.SPAN_YEARS} years. Choose a period with `since=` and "
            "`until=`."
        )
    if 24 * days * zones > limits.ZONE_HOURS:
        raise InputError(
            f"{span} in {zones} zones, past the limit of {limits.ZONE_HOURS:,} hours over all zones. "
            "Choose a period with `since=` and `until=`, or fewer zones."
        )
    return Grid(first - first % DAY_SECONDS, 24 * days, zones, tz)


def _tally(tables: list[Rows], grid: Grid, absent: str | None, account: Account) -> HourlyCounts:
    calls = _of_calls(tables)
    counted = [CountTable.of(rows, grid) for rows in tables if len(rows) and rows.parsed.columns.count]
    if absent and not counted:
        account.caution(
            "setting_unused",
            "`absent=` has no effect, since each row is a call and not a count. An hour with no row has zero "
            "calls; mark any that were not recorded with `exclude=`",
        )
    zeros = absent == "zero" if absent else bool(counted) and omits_zeros(counted, grid)
    if any(table.holes(grid) for table in counted):
        account.guesses["absent"] = "zero" if zeros else "unrecorded"
        reason = "as asked" if absent else "since the table omits its zeros" if zeros else "not as zero"
        other = "" if absent else f" ({setting('absent', 'unrecorded' if zeros else 'zero')} changes that)"
        account.remarks.append(
            f"Absent rows: taken as {'zero calls' if zeros else 'unrecorded'}, {reason}{other}"
        )
    account.rows["repeats"] += sum(table.repeats for table in counted)
    result = tally.tally_calls(calls, grid) if calls else counted.pop(0).tally(grid, zeros)
    if calls:
        account.doubt(doubt_even_hours(calls, result))
    shared = 0
    for table in counted:
        result, hours = tally.merge(result, table.tally(grid, zeros), grid)
        shared += hours
    if shared:
        account.remarks.append(f"Hours in more than one table: {shared:,}, each counted once")
    return result
