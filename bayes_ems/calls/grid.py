"""`Calls`: the days x hours matrix of counts, with the exposure beside each."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOURS_PER_DAY, TimeLike
from bayes_ems.calls import closures
from bayes_ems.calls.judging.daily_pattern import DailyPattern
from bayes_ems.calls.judging.provenance import Provenance
from bayes_ems.calls.slots import Slots
from bayes_ems.errors import InputError
from bayes_ems.wording import as_html, listed, periods, plural, span, stamp
from bayes_ems.zones import stack_zones

_WHOLE_HOUR = 0.9


@dataclass(frozen=True, eq=False, repr=False)
class Calls:
    """Hourly call counts on the local wall clock, or daily totals.

    Attributes:
        first_day: Midnight at the start of the first row.
        counts: Calls, days x 24, or days x 1 if `daily`. Zero wherever the exposure is zero.
        exposure: Hours recorded, days x 24: 1 as a rule, a fraction for a part hour, 0 for an hour that
            is unrecorded, excluded or skipped by the clocks, and 2 for the hour that they repeat.
            A recorded day of daily totals has 24.
        tz: The name of the time zone, if known.
        zones: Each zone's calls on the same days. The object itself is the whole service.
        provenance: The columns that `read_calls` chose and its doubts about them, if it made this object.
    """

    first_day: pd.Timestamp
    counts: np.ndarray
    exposure: np.ndarray
    tz: str | None = None
    zones: Mapping[str, "Calls"] = field(default_factory=dict)
    provenance: Provenance | None = field(default=None, kw_only=True)
    _account: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        exposure = np.asarray(self.exposure, float)
        object.__setattr__(self, "first_day", pd.Timestamp(self.first_day))
        object.__setattr__(self, "exposure", exposure)
        object.__setattr__(self, "counts", np.where(exposure > 0, self.counts, 0).astype(np.int64))

    @property
    def daily(self) -> bool:
        """Whether these are daily totals, with no hours."""
        return slots_of(self).daily

    @property
    def days(self) -> pd.DatetimeIndex:
        """The date of each row."""
        return pd.date_range(self.first_day, periods=len(self.counts), freq="D", unit="us")

    @property
    def timestamps(self) -> pd.DatetimeIndex:
        """The start of every slot, in the order of `counts.ravel()`."""
        return slots_of(self).times(self.first_day, self.counts.size)

    @property
    def start(self) -> pd.Timestamp:
        """The first recorded hour."""
        return self.first_day + int(np.argmax(self.exposure.ravel() > 0)) * slots_of(self).step

    @property
    def end(self) -> pd.Timestamp:
        """The hour after the last recorded one."""
        after = self.counts.size - int(np.argmax(self.exposure.ravel()[::-1] > 0))
        return self.first_day + after * slots_of(self).step

    @property
    def closed(self) -> np.ndarray:
        """The hours in which the service is closed: 7 x 24, from Sunday.

        They are those never recorded, or never with a call, where chance cannot explain it.
        """
        return closures.find_closed(self.first_day, self.counts, self.exposure)

    def between(self, since: TimeLike | None = None, until: TimeLike | None = None) -> "Calls":
        """The calls from `since` up to, but not including, `until`."""
        times = self.timestamps
        keep: np.ndarray = np.ones(len(times), bool)
        if since is not None:
            keep &= times >= calendar.parse_time(since, self.tz, "since")
        if until is not None:
            keep &= times < calendar.parse_time(until, self.tz, "until")
        keep = keep.reshape(self.counts.shape)
        rows = np.flatnonzero((keep * self.exposure).any(axis=1))
        if not len(rows):
            raise InputError(
                f"No recorded hours lie in that period. The calls run from {stamp(self.start)} "
                f"to {stamp(self.end)}; choose dates in that range."
            )
        days = slice(rows[0], rows[-1] + 1)

        def cut(calls: Calls) -> Calls:
            return Calls(self.days[rows[0]], calls.counts[days], (keep * calls.exposure)[days], self.tz)

        zones = {name: cut(zone) for name, zone in self.zones.items()}
        return replace(cut(self), zones=zones, provenance=self.provenance)

    def to_frame(self) -> pd.DataFrame:
        """A row for each hour or day from `start` to `end`: `timestamp`, `hours`, `calls` and any `zone`.

        `calls` is missing where the hour is unrecorded. `hours` is the hour's length on the clock, or the
        part of it that was recorded, so that `calls / hours` is always a rate.
        """
        times = self.timestamps
        clock = slots_of(self).clock_hours(times)
        shown = (times >= self.start) & (times < self.end) & (clock + self.exposure.ravel() > 0)

        def table(calls: Calls) -> pd.DataFrame:
            exposure = calls.exposure.ravel()
            columns = {
                "timestamp": times,
                "hours": np.where(exposure > 0, exposure, clock),
                "calls": pd.arrays.IntegerArray(calls.counts.ravel(), exposure == 0),
            }
            return pd.DataFrame(columns)[shown].reset_index(drop=True)

        return (
            stack_zones({name: table(zone) for name, zone in self.zones.items()})
            if self.zones
            else table(self)
        )

    def summary(self) -> str:
        """What was read, what was left out and why, in plain words."""
        times, closed = self.timestamps, self.closed
        is_open = ~closed[calendar.weekday(self.days)]
        unrecorded = (self.exposure.ravel() == 0) & (times >= self.start) & (times < self.end)
        unrecorded &= (slots_of(self).clock_hours(times) > 0) & is_open.ravel()
        slots = slots_of(self)
        in_hours = calendar.slots(self.first_day, HOURS_PER_DAY * len(self.counts))
        where = periods(in_hours, unrecorded.repeat(slots.hours))
        gaps = f"{plural(unrecorded.sum(), slots.unit)} unrecorded: {where}"
        rate = slots.hours * self.counts.sum() / (self.exposure[is_open].sum() or 1)
        pattern = "daily totals only" if self.daily else DailyPattern(self.counts, self.exposure).describe()
        lines = [
            *self._account,
            f"Calls counted: {self.counts.sum():,}, or {rate:,.2f} {'a day' if self.daily else 'an hour'}"
            + " when open" * bool(closed.any()),
            f"Through the day: {pattern}",
            f"Span: {self._span()}, {plural(len(self.counts), 'day')}, {self.tz or 'no time zone given'}",
            f"Gaps: {gaps if unrecorded.any() else 'none'}",
        ]
        if closed.any():
            lines.append(f"Taken as closed: {closures.describe_closed(closed)}")
        if self.zones:
            totals = [f"{name} ({zone.counts.sum():,})" for name, zone in self.zones.items()]
            lines.append(f"Zones: {listed(totals, 20)}")
        return "\n".join(lines)

    def _span(self) -> str:
        return span(self.start, self.end)

    def __repr__(self) -> str:
        details = [plural(self.counts.sum(), "call"), self._span(), self.tz]
        details.append(plural(len(self.zones), "zone") if self.zones else None)
        return f"<Calls: {', '.join(filter(None, details))}>"

    def _repr_html_(self) -> str:
        return as_html("Calls", self.summary())


def slots_of(calls: Calls) -> Slots:
    return Slots(calls.counts.shape[1], calls.tz)


def require_hours(calls: Calls, work: str) -> None:
    if calls.daily:
        raise InputError(
            f"{work} needs the calls of each hour, and these are daily totals. Export the time of each call, "
            "or counts by the hour, and read them without `daily=True`."
        )


def by_day(calls: Calls) -> Calls:
    """Daily totals. A day with a gap in its open hours has none."""
    if calls.daily:
        return calls
    clock = calendar.clock_hours(calls.timestamps, calls.tz).reshape(calls.counts.shape)
    accounted_for = (calls.exposure >= _WHOLE_HOUR * clock) | calls.closed[calendar.weekday(calls.days)]
    whole = accounted_for.all(axis=1, keepdims=True) & calls.exposure.any(axis=1, keepdims=True)
    zones = {name: by_day(zone) for name, zone in calls.zones.items()}
    totals = calls.counts.sum(axis=1, keepdims=True)
    return replace(calls, counts=totals, exposure=HOURS_PER_DAY * whole, zones=zones)
