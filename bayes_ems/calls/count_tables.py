"""Tables that hold counts already, by the hour or finer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.calls.judging.daily_pattern import FEWEST_DAYS
from bayes_ems.calls.judging.provenance import Doubt
from bayes_ems.calls.rows import Rows
from bayes_ems.calls.tally import Grid, HourlyCounts, even_rows, skip_forward, spanned
from bayes_ems.errors import InputError
from bayes_ems.tables import limits, wall_clock
from bayes_ems.wording import plural, quoted


@dataclass(frozen=True)
class CountTable:
    """A table of counts with one row for each zone and period.

    Attributes:
        periods: `zone`, `time`, `count`, the `hours` recorded, and the number of `parts` that were added.
        step: The length of a period in seconds.
        repeats: How many rows were dropped as copies.
        sizes: How many rows hold no number, 0, 1 and 2.
    """

    name: str
    periods: pd.DataFrame
    step: int
    repeats: int
    sizes: np.ndarray

    @classmethod
    def of(cls, rows: Rows, grid: Grid) -> "CountTable":
        if len(rows) > (most := limits.held_rows()):
            raise limits.too_many_counts(rows.parsed.table.name, most)
        frame = pd.DataFrame(rows.values | {"zone": rows.zone}, copy=False)
        step = _step(rows)
        clock = grid.clock[grid.slot(rows.time)]
        frame["turn"], copies = _repeats(rows, frame, clock, step)
        if "hours" not in frame:
            frame["hours"] = np.nan
        frame["blank"] = frame["count"].isna()
        frame = frame[~copies]
        totals = {"count": "sum", "blank": "any", "hours": "max", "turn": "max", "line": "size"}
        periods = frame.groupby(["zone", "time"], as_index=False).agg(totals)
        # With no offsets, a single row for the hour that the clocks repeat holds both of them.
        length = 1 if rows.absolute else grid.clock[grid.slot(periods["time"].to_numpy())]
        implied = np.maximum(periods["turn"] + 1, length) * step / 3600
        periods["hours"] = periods["hours"].fillna(implied).where(~periods["blank"], 0)
        periods["parts"] = periods["line"] // (periods["turn"] + 1)
        count = frame["count"]
        sizes = np.array([count.isna().sum(), *((count == size).sum() for size in range(3))])
        return cls(rows.parsed.table.name, periods, step, int(copies.sum()), sizes)

    def tally(self, grid: Grid, zeros_omitted: bool) -> HourlyCounts:
        periods = self.periods
        zone, slot = periods["zone"].to_numpy(), grid.slot(periods["time"].to_numpy())
        hours, parts = periods["hours"].to_numpy(), periods["parts"].to_numpy()
        if zeros_omitted:
            span = spanned(grid.total(zone, slot).sum(axis=0) > 0)
            short = grid.total(zone, slot, np.maximum(self.step / 3600 - hours, 0))
            exposure = np.maximum(grid.clock * span - short, grid.total(zone, slot, hours))
        else:
            # Where nearly every period has a row for each kind of call, one with fewer is incomplete.
            usual = np.bincount(parts).argmax()
            hours = np.where((parts < usual) & (np.mean(parts == usual) > 0.9), 0, hours)
            exposure = grid.total(zone, slot, hours)
        counts = grid.total(zone, slot, periods["count"].to_numpy() * (hours > 0)).astype(np.int64)
        return HourlyCounts(
            self.name, skip_forward(counts, grid, self.name), np.round(exposure, 6) * (grid.clock > 0)
        )

    def holes(self, grid: Grid) -> int:
        """The number of places where rows are absent, other than the hour that the clocks skip."""
        time, zone = self.periods["time"].to_numpy(), self.periods["zone"].to_numpy()
        steps = np.diff(time)
        skipped = grid.clock[grid.slot(np.minimum(time[:-1] + self.step, time.max()))] == 0
        return int(((steps > self.step + 3600 * skipped) & (np.diff(zone) == 0)).sum())


def omits_zeros(tables: Sequence[CountTable], grid: Grid) -> bool:
    """Whether the tables have no zeros, though their ones and twos say that there should be some."""
    blanks, zeros, ones, twos = np.sum([table.sizes for table in tables], axis=0)
    if min(table.step for table in tables) < 60:
        return True
    expected = ones**2 / (2 * (twos + 1))  # Chao's lower bound on the zeros of any Poisson mixture.
    holes = sum(table.holes(grid) for table in tables)
    return bool(blanks + zeros == 0 and expected >= 2 and holes >= max(2, min(expected, ones) / 4))


def _step(rows: Rows) -> int:
    times = np.unique(rows.time)
    steps = np.diff(times)
    step = int(np.gcd.reduce(steps)) if len(steps) else 3600
    # A day that starts at one instant of UTC is 23 or 25 hours long when the clocks change.
    daily = len(times) > 3 and steps.min() >= 23 * 3600 and np.median(steps) == 24 * 3600
    if daily or (step > 3600 and step % 3600 == 0 and len(times) > 12):
        spacing = "daily" if daily else f"{step // 3600} hours apart"
        by_day = " Or add `daily=True` to forecast by day." if daily else ""
        raise InputError(
            f"{rows.parsed.table.name}: the counts are {spacing}, and hourly forecasts need "
            f"them by the hour or finer. Export them by the hour, or one row for each call.{by_day}"
        )
    step = int(np.gcd(step, 3600))
    lengths, times_seen = np.unique(steps, return_counts=True)
    usual = int(lengths[times_seen.argmax()]) if len(steps) else step
    if usual > step and 3600 % usual == 0 and times_seen.max() > max(12, 0.9 * len(steps)):
        phases = rows.time % usual
        row = np.argmax(phases != np.bincount(phases).argmax())
        raise InputError(
            f"{rows.parsed.table.place(rows.values['line'][row])}: the counts are {usual // 60} minutes "
            f"apart, but {wall_clock.as_text(rows.time[row])} falls between them. Correct or delete that row."
        )
    return step


def _repeats(rows: Rows, frame: pd.DataFrame, clock: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are for the second turn of the hour that clocks repeat, and which are mere copies."""
    keys = ["time", "zone", "id"]
    again = frame.duplicated(keys).to_numpy()
    none = np.zeros(len(frame), bool)
    if not again.any() or step < 60 or (frame["count"] == 1).all():
        return none.astype(int), none
    copies = frame.duplicated([*keys, "count"]).to_numpy()
    if (again & ~copies).mean() > 0.2:  # Parts of each hour, whose labels were not exported.
        return none.astype(int), none
    turn = again & (clock > 1)
    if (clock == 1).all():  # With no time zone, the one hour of a Sunday night that comes twice.
        times = wall_clock.as_times(rows.time)
        lone = ~np.isin(rows.time + 3600, rows.time[again]) & ~np.isin(rows.time - 3600, rows.time[again])
        turn = again & lone & (times.day_of_week == 6) & (times.hour <= 3) & times.month.isin([4, 10, 11])
    if (
        turn.any() and (copies & ~turn).any()
    ):  # In a stretch that is there twice, a copy is not a second turn.
        beside = np.isin(rows.time - 3600, rows.time[copies & ~turn])
        turn &= ~(copies & beside)
    if (clash := again & ~copies & ~turn).any():
        row = frame[clash].index[0]
        first = frame["line"][(frame[keys] == frame.loc[[row], keys].to_dict("records")[0]).all(axis=1)].iloc[
            0
        ]
        table = rows.parsed.table
        raise InputError(
            f"{table.name}, {table.unit}s {first} and {frame['line'][row]}: two different counts in "
            f"{quoted(rows.parsed.columns.count)} for {wall_clock.as_text(rows.time[row])}. Keep one, or add "
            "them up."
        )
    return turn.astype(int), copies & ~turn


def doubt_even_hours(calls: Sequence[Rows], tallied: HourlyCounts) -> Doubt | None:
    """A table of counts whose counts were lost, or not found, would pass for one call an hour."""
    each_hour = even_rows(tallied.counts, FEWEST_DAYS * HOURS_PER_DAY)
    if not each_hour or any((rows.time % 3600).any() for rows in calls):
        return None
    return Doubt(
        f"In {tallied.name}, nearly every hour has {plural(each_hour, 'row')}, so the rows look like totals. "
        "Each was counted as one call.",
        "Name the column with the number of calls with `count=`, or export the table again with it.",
    )
