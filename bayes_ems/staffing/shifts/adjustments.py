"""Changes of one crew to a standing roster, ranked by the stationary approximation."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOURS_PER_DAY, WEEK_HOURS, hour_of_week
from bayes_ems.schedules.schedule import QUARTER_MINUTES, QUARTERS
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.staffing.shifts.curves import Curves

_DAY, _WEEK = 60 * HOURS_PER_DAY, WEEK_HOURS * QUARTERS  # In minutes, and in quarter hours.
_DAYS = {
    "every day": range(7),
    "on weekdays": range(1, 6),
    "at weekends": (6, 0),
    "on Fridays and Saturdays": (5, 6),
}
_HARDEST_FIRST = 3  # A standard counts by this power of its ratio.
_RULED_OUT = 1e6


class Adjustment(NamedTuple):
    """One crew of a `fleet` on some `days`: moved from the start `old` to `new`, or added, or dropped.

    Starts are minutes from midnight.
    """

    fleet: int
    days: str
    minutes: int
    old: int | None
    new: int | None

    def describe(self) -> str:
        old, new = (f"{(start or 0) // 60:02}:{(start or 0) % 60:02}" for start in (self.old, self.new))
        length = f"{self.minutes / 60:g}-hour"
        if self.old is None:
            return f"Add one {length} shift at {new} {self.days}"
        if self.new is None:
            return f"Drop one {length} shift at {old} {self.days}"
        return f"Start one {length} {old} shift at {new} {self.days}"

    def difference(self, breaks: Sequence[int] = ()) -> np.ndarray:
        """The change in units in each quarter hour of the week. `breaks` are minutes into the shift."""
        change = np.zeros(_WEEK, np.int64)
        on_duty = np.arange(0, self.minutes, QUARTER_MINUTES)
        if len(breaks):
            on_duty = on_duty[(on_duty < breaks[0]) | (on_duty >= breaks[1])]
        for start, sign in ((self.old, -1), (self.new, 1)):
            if start is not None:
                minutes = np.add.outer(_DAY * np.array(_DAYS[self.days]) + start, on_duty)
                np.add.at(change, minutes // QUARTER_MINUTES % _WEEK, sign)
        return change


class Adjuster:
    """Ranks adjustments. Each one that is `taken` changes what the next is ranked against.

    Args:
        curves: Scaled to the simulated ratios of `quarters`, which are today's units on shift, rows x 4.
        shifts: Each fleet's, as in `StandingWeek`, or None where only its units are known.
    """

    def __init__(
        self,
        curves: Curves,
        quarters: np.ndarray,
        times: pd.DatetimeIndex,
        shifts: Sequence[pd.DataFrame | None],
        settings: StaffingSettings,
    ) -> None:
        self._curves, self._quarters, self._settings = curves, quarters.copy(), settings
        self._slot = QUARTERS * hour_of_week(times)[:, None] + np.arange(QUARTERS)
        self._rows = np.split(np.arange(len(quarters)), len(shifts))
        self._shifts = [
            self._implied(rows) if own is None else own for rows, own in zip(self._rows, shifts, strict=True)
        ]
        self._moved: list[Adjustment] = []

    def ranked(self, crews: int) -> Iterator[Adjustment]:
        """The adjustments that add so many crews, -1, 0 or 1, the best first. A move must gain."""
        losses = [self._losses(rows) for rows in self._rows]
        scored = []
        for adjustment in self._possible(crews):
            change, (more, fewer) = adjustment.difference(), losses[adjustment.fleet]
            loss = more @ change.clip(0) + fewer @ (-change).clip(0)
            if change[self._slot].any() and loss < (_RULED_OUT / 2 if crews < 0 else 0):
                scored.append((loss / (abs(change).sum() if crews else 1), adjustment))
        return (adjustment for _, adjustment in sorted(scored, key=lambda pair: pair[0]))

    def difference(self, adjustment: Adjustment) -> np.ndarray:
        """The change in the adjusted fleet's units, hours x 4. A crew keeps its break."""
        shifts = self._shifts[adjustment.fleet]
        alike = (
            shifts[shifts["start"] % _DAY == adjustment.old]
            .filter(["start", "break_start", "break_end"])
            .dropna()
        )
        usual = self._settings.break_minutes * (adjustment.old is None)
        breaks = [adjustment.minutes // 2, adjustment.minutes // 2 + usual]
        if "break_start" in alike and len(alike):
            breaks = [int(minute - alike.iloc[0, 0]) for minute in alike.iloc[0, 1:]]
        return np.asarray(adjustment.difference(breaks)[self._slot])

    def paid_hours(self, adjustment: Adjustment) -> float:
        """The hours that it adds over the plan."""
        is_move = adjustment.old is not None and adjustment.new is not None
        return 0.0 if is_move else float(adjustment.difference()[self._slot].sum() / QUARTERS)

    def taken(self, adjustment: Adjustment) -> None:
        rows = self._rows[adjustment.fleet]
        self._quarters[rows] = (self._quarters[rows] + self.difference(adjustment)).clip(0)
        self._moved.append(adjustment)

    def _possible(self, crews: int) -> Iterator[Adjustment]:
        """No shift is the subject of two adjustments, so that all can be made together."""
        starts = [round(60 * start) for start in self._settings.starts]
        for (fleet, shifts), (days, numbers) in product(enumerate(self._shifts), _DAYS.items()):
            if crews > 0:
                forms = product(self._settings.shifts, starts)
                found = [Adjustment(fleet, days, round(60 * length), None, start) for length, start in forms]
                yield from (
                    one
                    for one in found
                    if not any(one._replace(days=other.days) == other for other in self._moved)
                )
                continue
            worked = shifts[shifts["units"] > 0]
            by_kind = (worked["start"] // _DAY).groupby(
                [worked["start"] % _DAY, worked["end"] - worked["start"]]
            )
            for (old, minutes), on in by_kind:
                changed = any(
                    (one.fleet, one.old, one.minutes) == (fleet, old, minutes) for one in self._moved
                )
                if set(numbers) <= set(on) and not changed:
                    for new in [None] if crews else starts:
                        yield Adjustment(fleet, days, int(minutes), int(old), new)

    def _losses(self, rows: np.ndarray) -> list[np.ndarray]:
        """What one more unit, and one fewer, would add to the loss in each quarter hour of the week."""
        settings, units, kept = self._settings, self._quarters[rows], 1 - self._settings.shrinkage
        totals = self._curves.totals(self._quarters)
        weights = (totals / totals.max()).clip(0)[:, None] ** _HARDEST_FIRST * self._curves.weights[:, rows]
        fewer, same, more = (
            np.einsum(
                "cr,crq->rq", weights, self._curves.at(rows, (units + step).clip(0))[self._curves.source]
            )
            for step in (-1, 0, 1)
        )
        too_many, too_few = kept * (units + 1) > settings.most, kept * (units - 1) < settings.min_units
        by_quarter = np.where(too_many, _RULED_OUT, more - same), np.where(too_few, _RULED_OUT, fewer - same)
        return [np.bincount(self._slot.ravel(), losses.ravel(), _WEEK) for losses in by_quarter]

    def _implied(self, rows: np.ndarray) -> pd.DataFrame:
        """The shifts that the units suggest: from a rise to a fall an allowed length later, or else any."""
        week = (
            pd.Series(self._quarters[rows].ravel()).groupby(self._slot.ravel()).median().reindex(range(_WEEK))
        )
        step, minute = (week - np.roll(week, 1)).to_numpy(), QUARTER_MINUTES * np.arange(_WEEK)
        lengths = [round(QUARTERS * hours) for hours in self._settings.shifts]
        seen = [(step > 0) & (np.roll(step, -length) < 0) for length in lengths]
        if not np.any(seen):
            seen = [np.isin(minute % _DAY / 60, self._settings.starts)] * len(lengths)
        return pd.concat(
            pd.DataFrame(
                {"start": minute[starts], "end": minute[starts] + QUARTER_MINUTES * length, "units": 1}
            )
            for length, starts in zip(lengths, seen, strict=True)
        ).reset_index(drop=True)
