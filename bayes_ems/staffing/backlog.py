"""The queue as the predictive rule sees it, an hour at a time, for several staffing levels at once.

A job that starts late ends late. So the calls in the system, X, are the jobs N that unlimited units would
have under way, plus the queue Q of earlier times weighted by the density f of job lengths:

    X(t) = N(t) + integral of f(v) Q(t - v) dv,    Q(t) = max(X(t) - units(t), 0).

This holds in expectation for any job lengths, and is applied here to each scenario of N.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from bayes_ems.runtime import one_blas_thread
from bayes_ems.staffing.demand import Demand

_AROUND = np.arange(-2, 3)


class Candidates(NamedTuple):
    """One hour under each of several staffing levels."""

    units: Int[np.ndarray, " levels"]
    late: Bool[np.ndarray, "steps levels scenarios"]
    queue: Float[np.ndarray, "steps levels scenarios"]
    on_duty: Float[np.ndarray, "steps levels"]


class Staffing(NamedTuple):
    units: Int[np.ndarray, " rows"]
    service_level: Float[np.ndarray, " rows"]


Score = Callable[[int, Candidates], np.ndarray]


class _Carry(NamedTuple):
    """The weights f(v) with which earlier queues add to an hour's calls, and how fast crews finish."""

    from_earlier_hours: Float[np.ndarray, "steps memory"]
    from_this_hour: list[np.ndarray]
    from_this_step: np.floating
    unfinished: Float[np.ndarray, "steps 1"]
    unfinished_in_step: float

    @classmethod
    def of(cls, demand: Demand, hour: int) -> "_Carry":
        """A queued job is taken to have the lengths of the hour in which it queues."""
        steps, kind = demand.jobs.shape[1], demand.kind[hour]
        lengths = demand.lengths[kind].astype(np.float32)
        memory = lengths.shape[1] - 1
        apart = np.arange(steps)[:, None] + np.arange(memory, 0, -1)
        mean_steps = max(float(lengths[-2] @ np.arange(memory + 1)), 1e-6)
        return cls(
            np.pad(lengths, [(0, 0), (0, steps)])[np.arange(memory) // steps, apart],
            [lengths[-1, step:0:-1].copy() for step in range(steps)],
            min(lengths[-1, 0], np.float32(0.99)),
            np.exp(-(np.arange(steps)[:, None] + 0.5) / mean_steps).astype(np.float32),
            math.exp(-0.5 / mean_steps),
        )


class Backlog:
    """The state that one hour hands to the next. It starts with no queue."""

    def __init__(self, demand: Demand) -> None:
        self.demand = demand
        hours, steps, scenarios = demand.jobs.shape
        self._carries: dict[bytes, _Carry] = {}
        self._came_earlier = np.clip(demand.wait * steps - np.arange(steps, dtype=np.float32), 0, 1)[:, None]
        self._queue = np.zeros((demand.lengths.shape[1] - 1, scenarios), np.float32)
        self._on_duty = 0.0
        self.hour = 0
        self.late = np.empty((hours, steps))

    def _carry(self) -> _Carry:
        if (kinds := self.demand.kind[self.hour].tobytes()) not in self._carries:
            self._carries[kinds] = _Carry.of(self.demand, self.hour)
        return self._carries[kinds]

    def candidates(self, units: np.ndarray) -> Candidates:
        jobs, carry = self.demand.jobs[self.hour], self._carry()
        steps, scenarios = jobs.shape
        level = units.astype(np.float32)
        # When staffing falls, crews finish their jobs. They take no call, but those jobs do not queue.
        on_duty = np.maximum(level, self._on_duty * carry.unfinished)
        calls = np.empty((steps, len(units), scenarios), np.float32)
        calls[:] = (jobs + carry.from_earlier_hours @ self._queue)[:, None]
        queue = np.empty_like(calls)
        flat_calls, flat_queue = calls.reshape(steps, -1), queue.reshape(steps, -1)
        gain = 1 / (1 - carry.from_this_step)
        for step, (weights, now) in enumerate(zip(carry.from_this_hour, queue, strict=True)):
            flat_calls[step] += weights @ flat_queue[:step]
            np.floor(calls[step], out=now)
            now -= on_duty[step, :, None]
            np.maximum(now, 0, out=now)
            now *= gain
        if not self.demand.wait:
            return Candidates(units, calls >= level[:, None], queue, on_duty)
        # A call is late if, when its time is up, the calls that came before it still fill every unit.
        calls += carry.from_this_step * queue
        calls -= (jobs + self.demand.overtaken[self.hour, :, None].astype(np.float32))[:, None]
        np.maximum(calls, 0, out=calls)
        calls += self.demand.ahead[self.hour, :, None]
        return Candidates(
            units, calls >= (level + self._came_earlier * (on_duty - level))[..., None], queue, on_duty
        )

    def advance(self, candidates: Candidates, level: int) -> None:
        self.late[self.hour] = candidates.late[:, level] @ self.demand.weights[self.hour]
        self._queue = np.concatenate([self._queue[len(candidates.queue) :], candidates.queue[:, level]])
        self._on_duty = float(candidates.on_duty[-1, level]) * self._carry().unfinished_in_step
        self.hour += 1

    def service_levels(self) -> np.ndarray:
        """The share of each row's calls that is served in time. A row without calls scores 1."""
        due, wait, row = self.demand.due, self.demand.wait, self.demand.row
        ends = np.arange(due.size + 1) / due.shape[1]
        starts = np.append(np.flatnonzero(np.diff(row, prepend=-1)), len(row) - math.ceil(wait))
        late, calls = (
            np.diff(np.interp(starts + wait, ends, np.append(0, np.cumsum(part, dtype=float))))
            for part in (due * self.late, due)
        )
        return np.clip(1 - self.demand.staffed * late / np.maximum(calls, 1e-9), 0, 1)


@one_blas_thread()
def service_levels(demand: Demand, units: Int[np.ndarray, " rows"]) -> Float[np.ndarray, " rows"]:
    """The share of each row's calls that these units serve in time."""
    backlog = Backlog(demand)
    for level in units[demand.row, None]:
        backlog.advance(backlog.candidates(level), 0)
    return backlog.service_levels()


@one_blas_thread()
def choose_units(demand: Demand, score: Score, fewest: Int[np.ndarray, " hours"], fleet: int) -> Staffing:
    """The units with the lowest score in each hour, given the choices before it."""
    backlog = Backlog(demand)
    units: list[int] = []
    margins = [1.0] * 24  # Deviations above the load, by hour of the day: where each search starts.
    for hour, row in enumerate(demand.row.tolist()):
        if row < len(units):
            backlog.advance(backlog.candidates(np.array(units[-1:])), 0)
            continue
        load, spread = float(demand.load[hour]), float(demand.spread[hour]) + 0.5
        most = fleet if demand.staffed[row] else 0
        least = min(int(fewest[hour]), most)
        centre = min(max(round(load + margins[hour % 24] * spread), least), most)
        stride = math.ceil(spread / 20)
        while True:
            levels = np.minimum(np.maximum(centre + stride * _AROUND, least), most)
            candidates = backlog.candidates(levels)
            best = int(score(hour, candidates).argmin())
            centre = int(levels[best])
            if best in (0, len(levels) - 1) and least < centre < most:
                stride *= 2
            elif stride > 1:
                stride = math.ceil(stride / 3)
            else:
                break
        backlog.advance(candidates, best)
        units.append(centre)
        margins[hour % 24] = (centre - load) / spread
    return Staffing(np.array(units, np.int64), backlog.service_levels())
