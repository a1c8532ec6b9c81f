"""Whether 01/02/24 is in January or in February, decided from all the dates of a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.tables.time_text import EPOCH_DAY, day_numbers, full_years
from bayes_ems.wording import quoted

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
    """The distinct dates of a table that could be in either order, and the number of rows with each.

    Dates that are `packed` into six digits are year first unless they show otherwise.
    """

    dates: np.ndarray
    rows: np.ndarray
    packed: bool = False

    @classmethod
    def of(cls, pieces: Iterable[np.ndarray], packed: bool = False) -> "Evidence":
        tallies = [
            pd.Series(dates[dates < 0]).value_counts(sort=False) for dates in pieces if (dates < 0).any()
        ]
        total = pd.concat(tallies or [pd.Series([], dtype=int)]).groupby(level=0).sum()
        return cls(total.index.to_numpy(np.int32), total.to_numpy(), packed)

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
        if self.readable(YEAR_FIRST) < self.readable(best):
            return best
        # Read in another order, yy/mm/dd moves on a year with each day. Years of dates need less of a margin.
        margin = 0.99 if self.packed else 1.5 if len(self.dates) > 300 else 10
        closer = self.spacing(best) > margin * self.spacing(YEAR_FIRST)
        return YEAR_FIRST if closer else best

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

    @property
    def unbroken(self) -> bool:
        """Whether the likeliest order makes the dates a run of consecutive days."""
        return len(self.dates) > 1 and not self.mixed and self.spacing(self.likeliest) == 1


class DateColumn(NamedTuple):
    """A table's dates, with the table's name and the column's for messages."""

    table: str
    name: str
    evidence: Evidence


def decide(
    columns: Sequence[DateColumn], day_first: bool | None = None, *, settable: bool = True
) -> list[str]:
    """The order of the dates in each of some tables that are read together. It is never guessed.

    The user's word holds, unless the dates contradict it. Otherwise the dates must prove the order, or those
    of the other tables must. Where the order is not `settable` by the user, a run of consecutive days is
    proof too.
    """
    proven = {column.evidence.proven for column in columns if len(column.evidence.dates)} - {None}
    shared = proven.pop() if len(proven) == 1 else None
    return [_decide(column, day_first, shared, settable) for column in columns]


def _decide(column: DateColumn, day_first: bool | None, shared: str | None, settable: bool) -> str:
    table, name, found = column.table, quoted(column.name), column.evidence
    if day_first is not None:
        order, other = (DAY_FIRST, MONTH_FIRST) if day_first else (MONTH_FIRST, DAY_FIRST)
        if found.proven == other:
            raise InputError(
                f"{table}: {name} has dates such as {found.example(other)}, which cannot be {order}. "
                f"Leave out `day_first={day_first}`."
            )
        if not (found.mixed and found.proven is None):
            return order
    if not len(found.dates):
        return MONTH_FIRST
    if found.mixed and found.proven != YEAR_FIRST:
        raise InputError(
            f"{table}: {name} mixes dates that are day first, such as {found.example(DAY_FIRST)}, with "
            f"dates that are month first, such as {found.example(MONTH_FIRST)}. Export it again with one "
            "form, best 2024-03-31."
        )
    if proven := found.proven or shared:
        return proven
    if not found.matters or (not settable and found.unbroken):
        return found.likeliest
    if not settable:
        raise InputError(
            f"{table}: the dates in {name} could be {DAY_FIRST} or {MONTH_FIRST}. Write them as 2024-03-31."
        )
    raise InputError(
        f"{table}: the dates in {name} can be read either way. Add `day_first=False` if they are "
        f"{found.span(MONTH_FIRST)}, or `day_first=True` if they are {found.span(DAY_FIRST)}."
    )
