"""Whether 01/02/24 is in January or in February, decided from all the dates of a table."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_ems.tables.time_text import EPOCH_DAY, day_numbers, full_years

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"


def settle(dates: np.ndarray, order: str) -> np.ndarray:
    """The day numbers of `Stamps.date` when read in this order, with 0 where there is no such day."""
    if not (dates < 0).any():
        return dates
    codes, distinct = pd.factorize(dates)
    last, first, middle = -distinct // 10_000, -distinct // 100 % 100, -distinct % 100
    year, month, day = {
        DAY_FIRST: (last, middle, first),
        MONTH_FIRST: (last, first, middle),
        YEAR_FIRST: (first, middle, last),
    }[order]
    return np.where(distinct < 0, day_numbers(full_years(year), month, day), distinct)[codes]


@dataclass(frozen=True)
class Evidence:
    """The distinct dates of a table that could be in either order, and the number of rows with each."""

    dates: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, pieces: Iterable[np.ndarray]) -> "Evidence":
        tallies = [
            pd.Series(dates[dates < 0]).value_counts(sort=False) for dates in pieces if (dates < 0).any()
        ]
        total = pd.concat(tallies or [pd.Series([], dtype=int)]).groupby(level=0).sum()
        return cls(total.index.to_numpy(np.int32), total.to_numpy())

    def readable(self, order: str) -> int:
        return int(self.rows[settle(self.dates, order) > 0].sum())

    def only(self, order: str) -> np.ndarray:
        """Which dates can be read in this order and not in the other."""
        other = MONTH_FIRST if order == DAY_FIRST else DAY_FIRST
        return (settle(self.dates, order) > 0) & (settle(self.dates, other) == 0)

    def days(self, order: str) -> np.ndarray:
        days = np.sort(settle(self.dates, order))
        return days[days > 0]

    def spacing(self, order: str) -> float:
        """The usual number of days from one date to the next."""
        return (
            float(np.mean(np.minimum(np.diff(self.days(order)), 366))) if len(self.days(order)) > 1 else 1.0
        )

    def span(self, order: str) -> str:
        first, last = (np.datetime64(int(day) - EPOCH_DAY, "D") for day in self.days(order)[[0, -1]])
        return f"{first}" if first == last else f"{first} to {last}"

    def example(self, order: str) -> str:
        digits = -int(self.dates[self.only(order)][0])
        return f"{digits // 100 % 100:02}/{digits % 100:02}/{digits // 10_000:02}"

    @property
    def matters(self) -> bool:
        return bool((settle(self.dates, DAY_FIRST) != settle(self.dates, MONTH_FIRST)).any())

    @property
    def mixed(self) -> bool:
        """Whether more than a slip or two can only be read each way."""
        fewer, more = sorted(self.rows[self.only(order)].sum() for order in (DAY_FIRST, MONTH_FIRST))
        return bool(fewer > 0.02 * more)

    @property
    def likeliest(self) -> str:
        """The order that reads the most rows, or failing that puts the dates closest together."""
        best = max((MONTH_FIRST, DAY_FIRST), key=lambda order: (self.readable(order), -self.spacing(order)))
        # Read in another order, yy/mm/dd moves on a year with each day.
        if self.readable(YEAR_FIRST) >= self.readable(best) and self.spacing(best) > 10 * self.spacing(
            YEAR_FIRST
        ):
            return YEAR_FIRST
        return best

    @property
    def proven(self) -> str | None:
        """The order, if the dates leave no doubt."""
        order = self.likeliest
        if order == YEAR_FIRST:
            return order
        other = MONTH_FIRST if order == DAY_FIRST else DAY_FIRST
        # One mistyped 13 must not scatter a run of consecutive days over the year.
        sensible = self.spacing(order) < 5 * self.spacing(other)
        return order if self.only(order).any() and sensible and not self.mixed else None
