"""From rows to counts and exposures by zone and hour."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calls.rows import Rows
from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.wording import plural, stamp


@dataclass(frozen=True)
class Grid:
    """Whole days of hourly slots from `origin`, in wall-clock seconds, for each zone."""

    origin: int
    hours: int
    zones: int
    tz: str | None

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return calendar.slots(pd.Timestamp(self.origin, unit="s"), self.hours)

    @cached_property
    def clock(self) -> np.ndarray:
        return calendar.clock_hours(self.times, self.tz)

    def slot(self, time: np.ndarray) -> np.ndarray:
        return (time - self.origin) // 3600

    def total(self, zone: np.ndarray, slot: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        cell = slot if self.zones == 1 else zone.astype(np.int64) * self.hours + slot
        return np.bincount(cell, weights, self.zones * self.hours).reshape(self.zones, self.hours)


@dataclass(frozen=True)
class HourlyCounts:
    """Counts and exposures, zones x hours, with the name of the table that they came from.

    Once tables are merged, each count's `source` is its table's place among the `merged` names.
    """

    name: str
    counts: np.ndarray
    exposure: np.ndarray
    merged: tuple[str, ...] = ()
    source: np.ndarray | None = None


def tally_calls(tables: Sequence[Rows], grid: Grid) -> HourlyCounts:
    """Every hour from the first call to the last is taken as recorded; outages are found later."""
    counts = np.zeros((grid.zones, grid.hours), np.int64)
    for rows in tables:
        counts += grid.total(rows.zone, grid.slot(rows.time))
    name = tables[0].parsed.table.name
    counts = skip_forward(counts, grid, name)
    return HourlyCounts(
        name, counts, np.broadcast_to(grid.clock * spanned(counts.sum(axis=0) > 0), counts.shape)
    )


def even_rows(counts: np.ndarray, least_periods: int) -> int:
    """The rows that nearly every period has, as in a table of totals, or 0 if they vary as calls do.

    `counts` is zones x periods.
    """
    totals = counts.sum(axis=0)
    filled = totals[totals > 0]
    if len(filled) < least_periods or len(filled) <= len(totals) / 2:
        return 0
    usual = int(np.median(filled))
    return usual if np.mean(filled == usual) > 0.9 else 0


def silences(tables: Sequence[Rows], grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The part of each hour before its first call and after its last, or NaN if it has none."""
    first, last = np.full(grid.hours, 3600), np.full(grid.hours, -1)
    for rows in tables:
        slot = grid.slot(rows.time)
        second = rows.time - grid.origin - 3600 * slot
        np.minimum.at(first, slot, second)
        np.maximum.at(last, slot, second)
    return np.where(last < 0, np.nan, first / 3600), np.where(last < 0, np.nan, 1 - last / 3600)


def spanned(marked: np.ndarray) -> np.ndarray:
    """True from the first marked hour to the last."""
    return np.maximum.accumulate(marked, -1) & np.maximum.accumulate(marked[..., ::-1], -1)[..., ::-1]


def skip_forward(counts: np.ndarray, grid: Grid, name: str) -> np.ndarray:
    """Move calls from an hour that the clocks skip to the next, where a clock not yet changed puts them."""
    skipped = np.flatnonzero((grid.clock[:-1] == 0) & counts[:, :-1].any(axis=0))
    if len(skipped):
        warn(
            "calls_in_skipped_hour",
            f"{name} has {plural(counts[:, skipped].sum(), 'call')} in an hour that the clocks of {grid.tz} "
            f"skip, first on {grid.times[skipped[0]]:%Y-%m-%d at %H:%M}. They are counted in the next hour. "
            "Check `tz=`, and that the times are local.",
        )
    for slot in skipped:
        counts[:, slot + 1] += counts[:, slot]
        counts[:, slot] = 0
    return counts


def merge(earlier: HourlyCounts, later: HourlyCounts, grid: Grid) -> tuple[HourlyCounts, int]:
    """Join two tallies, taking the fuller of any hour that both have. Also gives the number of such hours."""
    both = (earlier.exposure > 0) & (later.exposure > 0)
    # A table that omits its zeros seems to cover every zone, even those that are another table's.
    both &= earlier.counts.any(axis=1, keepdims=True) & later.counts.any(axis=1, keepdims=True)
    differ = both & (earlier.counts != later.counts)
    hours = differ.sum(axis=0) > 0
    names = earlier.merged or (earlier.name,)
    source = np.zeros(both.shape, np.int16) if earlier.source is None else earlier.source
    rival = names[np.bincount(source[differ], minlength=1).argmax()]
    if hours.sum() > 2 and differ.sum() > 0.5 * (both & (earlier.counts + later.counts > 0)).sum():
        raise InputError(
            f"{rival} and {later.name} give different counts for the same hours, from "
            f"{stamp(grid.times[hours][0])}. If they are different areas, give each a column that "
            "names it, and add `zone=`; otherwise leave one out."
        )
    if hours.sum() > 2:
        warn(
            "tables_differ",
            f"{rival} and {later.name} differ in {plural(hours.sum(), 'hour')} that both have, from "
            f"{stamp(grid.times[hours][0])}. The larger count is used.",
        )
    fuller = (later.counts > earlier.counts) | (
        (later.counts == earlier.counts) & (later.exposure > earlier.exposure)
    )
    counts, exposure = (
        np.where(fuller, later.counts, earlier.counts),
        np.where(fuller, later.exposure, earlier.exposure),
    )
    source = np.where(fuller, np.int16(len(names)), source)
    return HourlyCounts(earlier.name, counts, exposure, (*names, later.name), source), int(
        both.any(axis=0).sum()
    )
