"""Deciding which hours were recorded, and assembling `Calls`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import DAY, HOUR, HOURS_PER_DAY, TimeLike
from bayes_ems.calls import closures, outages
from bayes_ems.calls.account import Account
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.parsing import NO_ZONE
from bayes_ems.calls.tally import Grid, HourlyCounts, spanned
from bayes_ems.errors import InputError
from bayes_ems.wording import listed, periods, plural, quoted, stamp

Period = TimeLike | tuple[TimeLike, TimeLike]

# The whole service counts as recorded while zones with no more than this share of its calls are not.
_SLIGHT_SHARE = 0.02
# A zone that is missing for this long at either end had not opened, or has closed.
_OPENING_HOURS = 7 * HOURS_PER_DAY


def parse_periods(
    given: Period | Iterable[Period] | None, tz: str | None
) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The periods of `exclude`, widened to whole hours."""
    pair = isinstance(given, tuple) and len(given) == 2 and all(isinstance(end, TimeLike) for end in given)
    chosen: Any = [] if given is None else [given] if pair or not isinstance(given, Iterable) else given
    parsed = []
    for period in [given] if isinstance(given, str) else chosen:
        ends = re.split(r"\s*(?:\.\.|/(?=\d{4})|,| to )\s*", period) if isinstance(period, str) else period
        ends = list(ends) if isinstance(ends, list | tuple) else [ends]
        start, end = (calendar.parse_time(ends[place], tz, "exclude") for place in (0, -1))
        if len(ends) == 1:
            timed = isinstance(period, datetime) or (not isinstance(period, date) and ":" in str(period))
            end = start.floor("h") + (HOUR if timed else DAY)
        if end <= start or len(ends) > 2:
            raise InputError(
                f"`exclude=`: {quoted(period)} is not a period. Write one day, or START..END with END after "
                "START, as in 2024-03-01..2024-03-08. END itself is not left out."
            )
        parsed.append((start.floor("h"), end.ceil("h")))
    return parsed


@dataclass
class Recording:
    """Counts and exposures, zones x hours, from which unrecorded hours are taken out step by step.

    Attributes:
        shown: The hours within `since` and `until`. Those around them only inform the usual rate.
        closed: The hours in which each zone is closed, which are neither outages nor gaps.
    """

    grid: Grid
    names: list[str]
    counts: np.ndarray
    exposure: np.ndarray
    shown: np.ndarray
    closed: np.ndarray
    account: Account

    @classmethod
    def of(
        cls, tally: HourlyCounts, grid: Grid, names: list[str], shown: np.ndarray, account: Account
    ) -> "Recording":
        counts, exposure = tally.counts * (tally.exposure > 0), tally.exposure.copy()
        closed = [closures.closed_slots(grid.times[0], *zone) for zone in zip(counts, exposure, strict=True)]
        return cls(grid, names, counts, exposure, shown, np.array(closed), account)

    def whole(self) -> tuple[np.ndarray, np.ndarray]:
        """The whole service. A gap in a zone is a gap in the whole, but not so the time before it opened."""
        recorded = self.exposure > 0
        operating, anywhere = spanned(recorded), recorded.sum(axis=0) > 0
        for row in operating:
            for start, end in calendar.runs(~row):
                row[start:end] = anywhere[start:end].sum() < _OPENING_HOURS
        shares = self.counts.sum(axis=1) / max(self.counts.sum(), 1)
        complete = np.einsum("z,zh->h", shares, operating & ~recorded & ~self.closed) <= _SLIGHT_SHARE
        return self.counts.sum(axis=0) * complete, self.exposure.max(axis=0) * complete

    def leave_out(self, hours: np.ndarray, zone: int | slice = slice(None)) -> str:
        """Mark hours as unrecorded, and describe those that are shown."""
        seen = hours & self.shown
        calls = self.counts[zone, seen].sum()
        self.counts[zone, hours] = self.exposure[zone, hours] = 0
        return periods(self.grid.times, seen, 20) + (f", with {plural(calls, 'call')}" if calls else "")

    def exclude(self, chosen: list[tuple[pd.Timestamp, pd.Timestamp]]) -> None:
        hours = np.zeros(self.grid.hours, bool)
        for start, end in chosen:
            inside = (self.grid.times >= start) & (self.grid.times < end)
            if not self.exposure[:, inside].any():
                self.account.caution(
                    "setting_unused", f"`exclude=`: no recorded hour lies in the period from {stamp(start)}"
                )
            hours |= inside
        if described := self.leave_out(hours):
            self.account.remarks.append(f"Excluded as asked: {described}")

    def drop_outages(self) -> None:
        counts, exposure = self.whole()
        closed = closures.closed_slots(self.grid.times[0], counts, exposure)
        found = [self.leave_out(outages.find_outages(counts, exposure * ~closed))]
        for zone, name in enumerate(self.names if len(self.names) > 1 else []):
            open_hours = self.exposure[zone] * ~self.closed[zone]
            hours = outages.find_outages(self.counts[zone], open_hours, len(self.names))
            # A zone that is silent most of the time, such as a festival ground, is working as it should.
            if name != NO_ZONE and 2 * hours.sum() < np.count_nonzero(open_hours):
                described = self.leave_out(hours, zone)
                found.append(described and f"in {quoted(name)} {described}")
        if any(found):
            self.account.caution(
                "outage",
                f"Outages left out, as too quiet to be real: {listed(list(filter(None, found)), 10, '; ')}. "
                "`keep_outages=True` keeps them",
            )

    def drop_short_ends(self) -> None:
        if described := self.leave_out(outages.cut_short(*self.whole())):
            self.account.remarks.append(
                f"Left out as only part of an hour: {described}. `keep_outages=True` keeps it"
            )

    def shorten_part_hours(self, silences: tuple[np.ndarray, np.ndarray]) -> None:
        share = outages.recorded_parts(*self.whole(), self.grid.clock, silences)
        self.exposure *= share
        parts = [
            f"{stamp(self.grid.times[slot])} ({60 * share[slot]:.0f} minutes)"
            for slot in np.flatnonzero((share < 1) & self.shown)
        ]
        if parts:
            self.account.remarks.append(f"Hours recorded only in part: {listed(parts)}")

    def to_calls(self, by_zone: bool) -> Calls:
        def calls(counts: np.ndarray, exposure: np.ndarray, zones: dict[str, Calls]) -> Calls:
            shape = (-1, HOURS_PER_DAY)
            exposure = (exposure * self.shown).reshape(shape)
            return Calls(self.grid.times[0], counts.reshape(shape), exposure, self.grid.tz, zones)

        order = sorted(range(len(self.names)), key=lambda zone: _natural(self.names[zone])) if by_zone else []
        zones = {self.names[zone]: calls(self.counts[zone], self.exposure[zone], {}) for zone in order}
        return calls(*self.whole(), zones)


def _natural(name: str) -> list[tuple[int, str]]:
    """Sorts Station 2 before Station 10."""
    return [
        (len(part), part) if part.isdecimal() else (0, part) for part in re.split(r"(\d+)", name.casefold())
    ]
