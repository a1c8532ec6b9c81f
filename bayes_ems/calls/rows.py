"""Placing the rows taken in on the wall clock, and setting aside those with stray dates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_ems.calls.judging.provenance import Doubt
from bayes_ems.calls.parsing import ParsedTable
from bayes_ems.findings import as_finding
from bayes_ems.listener import warn
from bayes_ems.tables import date_order, wall_clock
from bayes_ems.tables.date_order import DAY_FIRST, MONTH_FIRST, DateColumn, Evidence
from bayes_ems.tables.time_text import DAY_SECONDS, NO_OFFSET, Stamps
from bayes_ems.wording import plural, quoted

_FIRST_DAY, _LAST_DAY = 365, 47_482  # 1971 and 2100; 1900 and 1970 are what databases write for no date.
_STRAY_GAP_DAYS = 30


@dataclass(frozen=True)
class Rows:
    """The usable rows of one table.

    Attributes:
        values: Each row's wall-clock `time` in seconds, and what `ParsedTable.pieces` holds of it.
        remarks: How the times were read.
        absolute: Whether the times carried offsets, so that the hour that clocks repeat has two sets of rows.
        moved: The hours by which the time zone moved the times forward, as a rule.
    """

    parsed: ParsedTable
    values: dict[str, np.ndarray]
    remarks: tuple[str, ...]
    absolute: bool
    moved: int = 0
    doubts: tuple[Doubt, ...] = ()
    date_order: str | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def time(self) -> np.ndarray:
        return self.values["time"]

    @property
    def zone(self) -> np.ndarray:
        return self.values.get("zone", np.zeros(len(self), np.int16))

    def guesses(self) -> dict[str, Any]:
        """The arguments of `read_calls` that would make the same choices."""
        roles = self.parsed.columns
        found: dict[str, Any] = {}
        if not roles.reshaped:
            counted = {"count": roles.count} if roles.count else {"count": "none", "id": roles.id or "none"}
            found = {
                "time": list(roles.time.names) if roles.time.names[1:] else roles.time.names[0],
                **counted,
            }
        if self.date_order in (DAY_FIRST, MONTH_FIRST):
            found["day_first"] = self.date_order == DAY_FIRST
        for remark in self.parsed.table.remarks():
            found |= as_finding(remark).figures
        return found

    def keep(self, kept: np.ndarray) -> None:
        """Drop the other rows, a column at a time, so that the table is never held twice."""
        if not kept.all():
            for name in self.values:
                self.values[name] = self.values[name][kept]


def place(
    parsed_tables: Sequence[ParsedTable], day_first: bool | None, tz: str | None, local_times: bool = False
) -> list[Rows]:
    dates = [_dates(parsed) for parsed in parsed_tables]
    placed = []
    for parsed, column, order in zip(parsed_tables, dates, date_order.decide(dates, day_first), strict=True):
        rows = _place(parsed, order, tz, local_times)
        if column.evidence.matters:
            rows = replace(rows, remarks=(f"dates {order}", *rows.remarks), date_order=order)
        placed.append(rows)
    return placed


def _dates(parsed: ParsedTable) -> DateColumn:
    time = parsed.columns.time
    evidence = Evidence.of((stamps.date for stamps in parsed.stamps), packed=time.six_digit_dates)
    return DateColumn(parsed.table.name, time.names[0], evidence)


def _hours_moved(pieces: Sequence[Stamps], order: str, tz: str) -> int:
    some = [stamps.take(np.arange(0, len(stamps.date), 100)) for stamps in pieces]
    joined = Stamps(*map(np.concatenate, zip(*some, strict=True)))
    moves = wall_clock.seconds(joined, order, tz) - wall_clock.seconds(joined, order, None)
    return round(np.median(moves) / 3600)


def _place(parsed: ParsedTable, order: str, tz: str | None, local_times: bool) -> Rows:
    remarks, doubts, moved = [], [], 0
    absolute = any((stamps.offset != NO_OFFSET).any() for stamps in parsed.stamps)
    if absolute and local_times:
        remarks.append("times taken as local, as asked")
        parsed.stamps, absolute = [stamps.as_local() for stamps in parsed.stamps], False
    elif absolute and tz:
        remarks.append(f"times converted to {tz}")
        moved = _hours_moved(parsed.stamps, order, tz)
    elif absolute and not wall_clock.offsets_are_local(parsed.stamps):
        tz = "UTC"
        remarks.append("times in UTC")
        doubts.append(
            Doubt(
                f"{parsed.table.name}: the times are in UTC or have mixed offsets, so hours are counted in "
                "UTC, and the daily pattern will move with each clock change.",
                "Give the service's time zone, as in `tz='Europe/London'`, and add `local_times=True` if the "
                "times are local whatever their label.",
            )
        )
    clocks = [stamps.second for stamps in parsed.stamps if len(stamps.second)] or [np.zeros(1)]
    earliest, latest = min(map(np.min, clocks)), max(map(np.max, clocks))
    if (earliest, latest) == (3600, DAY_SECONDS) and not any((clock % 3600).any() for clock in clocks):
        remarks.append("hours numbered 1 to 24, so that hour 1 starts at midnight")
        parsed.stamps = [stamps._replace(second=stamps.second - 3600) for stamps in parsed.stamps]
    elif earliest >= 3600 and latest // 3600 == 12 and parsed.rows["read"] > 200:
        doubts.append(
            Doubt(
                f"{parsed.table.name}: every time is between 01:00 and 12:59, as on a 12-hour clock that has "
                "lost its AM and PM.",
                "If so, export the times again on the 24-hour clock.",
            )
        )

    del clocks
    for piece in parsed.pieces:
        piece["time"] = wall_clock.seconds(parsed.stamps.pop(0), order, tz)
    names = list(parsed.pieces[0]) if parsed.pieces else []
    values = {name: np.concatenate([piece.pop(name) for piece in parsed.pieces]) for name in names}
    values = values or dict.fromkeys(("time", "line"), np.empty(0, np.int64))
    rows = Rows(parsed, values, tuple(remarks), absolute, moved, (*parsed.columns.doubts, *doubts))
    if (never := rows.time == wall_clock.NEVER).any():
        parsed.reject(
            rows.values["line"][never],
            f"{quoted(parsed.columns.time.names[0])} has a date that does not exist",
        )
        rows.keep(~never)
    parsed.check()
    if bad := parsed.rows["unreadable"]:
        warn(
            "rows_unreadable",
            f"{parsed.rejects()}: left out {plural(bad, 'row')} that could not be read; {parsed.example}.",
        )
    return rows


def usual_days(tables: Sequence[Rows]) -> tuple[int, int]:
    """The first day and the day after the last, in days since 1970, once stray dates are left out.

    A stray is a handful of rows, or a thin scatter of them, a long way before or after all the rest.
    """
    hourly = np.zeros((_LAST_DAY - _FIRST_DAY) * 24, np.int64)
    for rows in tables:
        for part in np.array_split(rows.time, len(rows) // 2**16 + 1):
            hour = part // 3600 - _FIRST_DAY * 24
            np.add.at(hourly, hour[(hour >= 0) & (hour < len(hourly))], 1)
    hours = np.flatnonzero(hourly)
    if not len(hours):
        return _FIRST_DAY, _LAST_DAY
    days = hours // 24
    steps = np.diff(np.unique(days))
    gap = max(_STRAY_GAP_DAYS, 15 * np.median(steps) if len(steps) > 10 else 0)
    starts = np.append(0, np.flatnonzero(np.diff(days) > gap) + 1)
    ends = np.append(starts[1:], len(hours))
    sizes = np.add.reduceat(hourly[hours], starts)
    density = sizes / (days[ends - 1] - days[starts] + 1)
    slight = (ends - starts < 12) | (density < 0.05 * density[np.argmax(sizes)])
    solid = np.flatnonzero(~(slight & (sizes <= 0.1 * sizes.max())))
    return int(days[starts[solid[0]]]) + _FIRST_DAY, int(days[ends[solid[-1]] - 1]) + _FIRST_DAY + 1
