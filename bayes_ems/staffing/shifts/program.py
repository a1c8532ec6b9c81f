"""`ShiftProgram`: how many crews to put on each shift, as an integer program.

A column is a set of shifts that have the same crews, such as every Monday's 07:00 to 19:00. An interval is a
set of quarter hours that the same columns are on duty in.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bayes_ems.schedules.schedule import QUARTERS, quarter_starts
from bayes_ems.staffing.shifts.curves import Curves
from bayes_ems.staffing.shifts.integer_program import IntegerProgram

# A crew more or fewer than on a shift's usual day costs this share of its hours, for being less plain.
_ODD_WEEKDAY, _ODD_WEEKEND = 0.06, 0.02
_A_VEHICLE, _SHORT_AN_HOUR = 0.2, 1000.0  # In paid hours.
_OUTSIDE, _EXTRA = 0.2, 1.3  # Multiples of the cost of hours outside the plan, and of extra shifts.
_AROUND = np.array([-12, -7, -4, -2, -1, 0, 1, 2, 4, 7, 12])  # Where curves are sampled, about the guess.


class Goal(NamedTuple):
    """What the crews must do. Arrays have a row for each hour of one fleet after those of another.

    Attributes:
        least: The units that each quarter hour must have on duty. `most` counts those on a break too.
        wanted: Units that it should have too, if the fleet allows.
        curves: Their totals must be at most 1, unless there is a `price`.
        guess: Units near those expected, around which the curves are followed most closely.
        price: The paid hours that it is worth to lower the highest total by 1.
        budget: The most paid hours within the plan. With one, they cost next to nothing.
    """

    least: np.ndarray
    most: float = np.inf
    wanted: np.ndarray | None = None
    curves: Curves | None = None
    guess: np.ndarray | None = None
    price: float | None = None
    budget: float | None = None

    def of_rows(self, rows: np.ndarray) -> "Goal":
        wanted = None if self.wanted is None else self.wanted[rows]
        return self._replace(wanted=wanted, curves=self.curves and self.curves.of_rows(rows))


class ShiftProgram:
    """`shifts` are candidates, from `in_columns`. Each of the `fleets` has its own copy of them."""

    def __init__(self, shifts: pd.DataFrame, times: pd.DatetimeIndex, fleets: int = 1) -> None:
        self.shifts, by_column = shifts, shifts.groupby("column")
        columns = (
            by_column[["kind", "pause", "due", "extra"]].first().join(by_column[["length", "inside"]].sum())
        )
        self.columns = pd.concat([columns.assign(times=by_column.size(), fleet=at) for at in range(fleets)])
        quarters = quarter_starts(times)
        spans = [["start", "end"], *[["break_start", "break_end"]] * ("break_start" in shifts)]
        ends = np.array([[quarters.searchsorted(shifts[name]) for name in span] for span in spans])
        edges = np.unique([0, len(quarters), *ends.ravel()])
        present, *resting = (
            _coverage(np.asarray(edges.searchsorted(span)), shifts["column"], len(edges) - 1) for span in ends
        )
        on_duty = present - resting[0] if resting else present
        # Stretches with the same columns have the same sum of random numbers over them.
        marks = np.random.default_rng(0).integers(2**40, size=(2, len(columns)))
        _, first, interval = np.unique(
            present @ marks[0] + on_duty @ marks[1], return_index=True, return_inverse=True
        )
        self.present, self.on_duty = (
            sparse.block_diag([one[first]] * fleets, "csr") for one in (present, on_duty)
        )
        interval = interval.repeat(np.diff(edges)) + len(first) * np.arange(fleets)[:, None]
        self._interval = interval.reshape(-1, QUARTERS)

    def quarters(self, crews: np.ndarray) -> np.ndarray:
        """The units on duty in each quarter of each row."""
        return np.asarray((self.on_duty @ crews)[self._interval])

    def paid_hours(self, crews: np.ndarray) -> float:
        return float(self.columns["inside"] @ crews)

    def cheapest(
        self, goal: Goal, costs: np.ndarray, a_vehicle: float, seconds: float
    ) -> tuple[np.ndarray, float] | None:
        """The cheapest crews and the optimality gap, with a cost for each vehicle at the peak."""
        program = IntegerProgram()
        self._constrain(program, program.variables(costs, whole=True), goal, a_vehicle)
        found = program.exactly(seconds)
        return found and (found.values[0].astype(np.int64), found.gap)

    def plainest(self, goal: Goal, pattern: np.ndarray | None = None) -> np.ndarray | None:
        """The best crews when plainness counts too. Given a `pattern`, only the extra ones are chosen."""
        program, extra = IntegerProgram(), self.columns["extra"].to_numpy()
        lower, upper = np.zeros(len(extra)), np.where(extra | (pattern is None), np.inf, 0)
        if pattern is not None:
            lower[~extra] = upper[~extra] = pattern
        crews = program.variables(self._costs(goal), lower, upper, whole=True)
        self._constrain(program, crews, goal, _A_VEHICLE)
        if pattern is None:
            self._prefer_days_alike(program, crews)
        found = program.nearly()
        return found and found.values[crews].astype(np.int64)

    def least_cost(self, goal: Goal, kinds: np.ndarray | None = None) -> float:
        """The cost with only these kinds of shift, in fractions of crews. Infinite if they will not do."""
        program, unused = IntegerProgram(), kinds is not None and ~self.columns["kind"].isin(kinds)
        crews = program.variables(self._costs(goal), upper=np.where(unused, 0, np.inf))
        self._constrain(program, crews, goal, 0.0)
        found = program.relaxed()
        return found.cost if found else np.inf

    def _costs(self, goal: Goal) -> np.ndarray:
        """A shift that recurs makes up at one end of the plan what it has outside the other."""
        columns = self.columns
        hours = columns["inside"] + _OUTSIDE * (columns["length"] - columns["inside"]) * (
            columns["times"] == 1
        )
        return np.asarray(
            hours * np.where(columns["extra"], _EXTRA, 1) * (1 if goal.budget is None else 0.01)
        )

    def _constrain(self, program: IntegerProgram, crews: int, goal: Goal, a_vehicle: float) -> None:
        intervals = self.on_duty.shape[0]
        program.require({crews: self.on_duty}, lower=self._highest(goal.least))
        peak = program.variables(a_vehicle, upper=goal.most)
        program.require({crews: self.present, peak: -np.ones((intervals, 1))}, upper=0)
        if goal.wanted is not None:
            short = program.variables(_SHORT_AN_HOUR * np.bincount(self._interval.ravel()) / QUARTERS)
            program.require(
                {crews: self.on_duty, short: sparse.eye_array(intervals)}, lower=self._highest(goal.wanted)
            )
        if goal.budget is not None:
            program.require({crews: self.columns[["inside"]].to_numpy().T}, upper=goal.budget)
        if goal.curves is not None and goal.guess is not None:
            self._follow(program, crews, goal.curves, goal.guess, goal.price)

    def _follow(
        self, program: IntegerProgram, crews: int, curves: Curves, guess: np.ndarray, price: float | None
    ) -> None:
        """Each interval's curves, as straight pieces. A variable says how much of each piece is lacking."""
        rows, intervals = len(self._interval), self.on_duty.shape[0]
        shares = (
            np.full(self._interval.size, 1 / QUARTERS),
            (self._interval.ravel(), np.arange(rows).repeat(QUARTERS)),
        )
        pairs = sparse.csr_array(shares).tocoo()
        centre = np.round(pairs @ guess.mean(axis=1) / pairs.sum(axis=1))[:, None]
        top = np.ceil(self._highest(np.broadcast_to(curves.levels[:, -1:], guess.shape)))[:, None]
        near = (centre + _AROUND * np.round(np.sqrt(centre) / 6).clip(1)).clip(0, top)
        points = np.hstack([0 * top, near, top])
        values, widths = curves.at(pairs.col, points[pairs.row]), np.diff(points)
        scale = float(guess.sum() / QUARTERS) + 1  # Totals are put in hours, for the solver's tolerances.
        slopes, at_the_top = [], []
        for source, weights in zip(curves.source, curves.weights, strict=True):
            total = (
                scale
                * _choice(pairs.row, intervals).T
                @ ((pairs.data * weights[pairs.col])[:, None] * values[source])
            )
            slopes.append(sparse.csr_array((-np.diff(total) / widths.clip(1)).reshape(1, -1)))
            at_the_top.append(total[:, -1].sum())
        lacking = program.variables(0 * widths, upper=widths.ravel())
        excess = program.variables(0.0, 0, 0) if price is None else program.variables(price / scale, -np.inf)
        pieces = _choice(np.arange(intervals).repeat(widths.shape[1])).T
        program.require({crews: self.on_duty, lacking: pieces}, lower=top.ravel())
        terms = {lacking: sparse.vstack(slopes), excess: -np.ones((len(slopes), 1))}
        program.require(terms, upper=scale - np.array(at_the_top))

    def _prefer_days_alike(self, program: IntegerProgram, crews: int) -> None:
        columns = self.columns
        same = _choice(columns.groupby(["fleet", "kind", "pause"]).ngroup().to_numpy())
        price = columns["length"] * np.where(columns["due"].dt.day_of_week < 5, _ODD_WEEKDAY, _ODD_WEEKEND)
        usual, more, fewer = (
            program.variables(np.zeros(same.shape[1])),
            *map(program.variables, (price, price)),
        )
        one = sparse.eye_array(len(columns))
        program.require({crews: one, usual: -same, more: -one, fewer: one}, 0, 0)

    def _highest(self, by_quarter: np.ndarray) -> np.ndarray:
        highest = np.zeros(self.on_duty.shape[0])
        np.maximum.at(highest, self._interval, by_quarter)
        return highest


def _coverage(spans: np.ndarray, column: Any, stretches: int) -> sparse.csr_array:
    """Stretches x columns: how many of a column's shifts, whose `spans` are 2 x shifts, hold the stretch."""
    first, after = spans
    lengths = after - first
    rows = np.repeat(first - (lengths.cumsum() - lengths), lengths) + np.arange(lengths.sum())
    entries = np.ones(len(rows), np.int64), (rows, np.repeat(column, lengths))
    return sparse.csr_array(entries, shape=(stretches, column.max() + 1))


def _choice(chosen: np.ndarray, options: int | None = None) -> sparse.csr_array:
    """A row for each of `chosen`, with a 1 in that column."""
    entries = np.ones(len(chosen)), (np.arange(len(chosen)), chosen)
    return sparse.csr_array(entries, shape=(len(chosen), options or chosen.max() + 1))


def in_columns(shifts: pd.DataFrame, day: Any, extra: Any = False) -> pd.DataFrame:
    """Candidates with a `column` for each kind, break and `day`. Any extra ones have the last columns."""
    shifts = shifts.assign(extra=extra, day=day)
    return shifts.assign(column=shifts.groupby(["extra", "kind", "pause", "day"]).ngroup())
