"""The calls of each priority, drawn one at a time as their turn comes, with their jobs and their responses.

As in the single queue, a job's random numbers depend only on its lane's key, its period's label and its
place there, so that every plan meets the same calls.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int, UInt32

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.service.shapes import POINTS
from bayes_ems.simulation.priorities.queue import Dispatch, of_priority
from bayes_ems.simulation.priorities.records import Outcome, Records
from bayes_ems.simulation.queue import Periods
from bayes_ems.simulation.random_numbers import threefry

# A job's 64 random bits: the time and the units of its call, and a point of each of three distributions.
TIME_BITS, UNIT_BITS, POINT_BITS = 20, 12, POINTS.bit_length() - 1
_LENGTH, _TRAVEL, _HANDLING, _ROLE = (POINT_BITS * place for place in range(4))
_FIRST, _FURTHER, _NO_UNIT = range(3)  # What a job is to its call.
_BELOW_ONE = 1 - 2.0**-24


class Tables(NamedTuple):
    """What all lanes share. Job lengths are in hours, and handling and travel in minutes.

    Attributes:
        week_hours: The hour of the week that each period is.
        days: The day that it falls in, counted from the first.
        judged: Whether its calls count towards the results.
        lengths: Equally likely job lengths, before the multiples in `ParameterDraws`.
        units: Equally likely numbers of units for a call.
        whole_clock: Whether a response runs from the call. Otherwise it is the travel alone.
        whole_minutes: Whether a response is the difference of two times without their seconds.
    """

    labels: Int[Array, " periods"]
    week_hours: Int[Array, " periods"]
    days: Int[Array, " periods"]
    judged: Array
    lengths: Float[Array, "168 points"]
    units: Int[Array, " outcomes"]
    handling: Float[Array, "priorities points"]
    travel: Float[Array, "priorities points"]
    travel_by_hour: Float[Array, " 24"]
    usual_free: Float[Array, ""]
    most_free: Float[Array, ""]
    free_seen: Float[Array, " 2"]
    reserve: Int[Array, ""]
    whole_clock: Array
    whole_minutes: Array
    within: Float[Array, ""]
    limits: Float[Array, " limits"]


class ParameterDraws(NamedTuple):
    """Each lane's draw of the job lengths' and response times' multiples, and of the free units' effect.

    The multiples have a row for each priority on each day. `times` are those of travel and of handling.
    """

    lengths: Float[Array, "rows lanes"]
    times: tuple[Float[Array, "rows lanes"], Float[Array, "rows lanes"]]
    effect: Float[Array, " lanes"]


class Head(NamedTuple):
    """The first job in a line. Each field has a value for every priority and lane.

    Attributes:
        period: In which its call arrives: -1 before the first is drawn, and the spare one after the last.
        left: The calls that follow it in that period.
        owed: The jobs of its own call that follow it.
        log_left: The log of the share of that period that lies after it.
        marks: Its points of the distributions, and its role.
    """

    period: Array
    left: Array
    owed: Array
    log_left: Array
    marks: Array
    arrival: Array


class DrawnLines(NamedTuple):
    """`Lines` with so many calls in each period, at uniform times.

    Attributes:
        upcoming: For each period, the first from it on that has calls of each priority; and their numbers.
    """

    tables: Tables
    keys: UInt32[Array, "2 lanes"]
    counts: Int[Array, "periods lanes"]
    upcoming: tuple[Int[Array, "periods+1 priorities lanes"], Int[Array, "periods+1 priorities lanes"]]
    parameters: ParameterDraws
    head: Head
    records: Records

    @property
    def arrival(self) -> Array:
        return self.head.arrival

    @property
    def reserve(self) -> Array:
        return self.tables.reserve

    def at_period(self, now: Array, periods: Periods) -> "DrawnLines":
        priorities = jnp.arange(len(self.arrival), dtype=jnp.int32)[:, None]
        head = lax.cond(now == 0, lambda: self._after(self.head, priorities), lambda: self.head)
        return self._replace(head=_timed(head, now, periods))

    def take(self, dispatch: Dispatch, now: Array, periods: Periods) -> tuple["DrawnLines", Array]:
        priority, tables = dispatch.priority, self.tables
        job = Head(*(of_priority(field, priority) for field in self.head))
        duration, outcome = self._job(job, dispatch)
        following = _timed(self._after(job, priority), now, periods)
        moves = dispatch.started & (priority == jnp.arange(len(self.arrival))[:, None])
        head = Head(*(jnp.where(moves, new, old) for new, old in zip(following, self.head, strict=True)))
        records = self.records.with_call(outcome, tables.within, tables.limits, tables.free_seen)
        return self._replace(head=head, records=records), duration

    def _job(self, job: Head, dispatch: Dispatch) -> tuple[Array, Outcome]:
        tables, parameters, priority = self.tables, self.parameters, dispatch.priority
        length_at, travel_at, handling_at = (
            job.marks >> at & POINTS - 1 for at in (_LENGTH, _TRAVEL, _HANDLING)
        )
        role, week_hour = job.marks >> _ROLE, _at(tables.week_hours, job.period)
        hour, day = week_hour % HOURS_PER_DAY, _at(tables.days, job.period)
        place = day * len(self.arrival) + priority, jnp.arange(len(day))
        of_length, of_travel, of_handling = (
            _at(one, *place) for one in (parameters.lengths, *parameters.times)
        )

        usual = _at(tables.travel, priority, travel_at) * _at(tables.travel_by_hour, hour) * of_travel
        against_usual = jnp.where(
            dispatch.free > 0, jnp.minimum(dispatch.free, tables.most_free) / tables.usual_free, 1
        )
        travel = usual * jnp.exp(parameters.effect * jnp.log(against_usual))
        length = _at(tables.lengths, week_hour, length_at) * of_length
        duration = jnp.where(role == _NO_UNIT, 0, jnp.maximum(length + (travel - usual) / 60, 0))
        before = _at(tables.handling, priority, handling_at) * of_handling + 60 * dispatch.wait
        minutes = travel + jnp.where(tables.whole_clock, before, 0)
        started = 60 * job.arrival  # Its seconds are uniform, so they serve for either clock.
        recorded = jnp.floor(minutes + (started - jnp.floor(started)))
        minutes = lax.optimization_barrier(jnp.where(tables.whole_minutes, recorded, minutes))
        return duration, Outcome(
            is_call=dispatch.started & (role != _FURTHER),
            is_judged=dispatch.started & (role == _FIRST) & _at(tables.judged, job.period),
            period=job.period,
            hour=hour,
            dispatch=dispatch,
            minutes=minutes,
            extra=travel - usual,
        )

    def _after(self, job: Head, priority: Array) -> Head:
        """The next job in the same line, as yet with no `arrival`."""
        lanes = jnp.arange(self.keys.shape[1])
        same_call, same_period = job.owed > 0, (job.owed > 0) | (job.left > 0)
        next_period = _at(self.upcoming[0], job.period + 1, priority, lanes)
        next_calls = _at(self.upcoming[1], next_period, priority, lanes)
        period = jnp.where(same_period, job.period, next_period)
        to_come = jnp.where(same_period, job.left + same_call, next_calls)
        period, to_come = lax.optimization_barrier((period, to_come))
        place = to_come << 13 | job.owed << 6 | priority
        word, marks = lax.optimization_barrier(threefry(self.keys, _at(self.tables.labels, period), place))

        units = _at(self.tables.units, (word & 2**UNIT_BITS - 1).astype(jnp.int32))
        for_time = ((word >> UNIT_BITS).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-TIME_BITS
        step = jnp.where(same_call, 0, jnp.log(for_time) / jnp.maximum(to_come, 1))
        role = jnp.where(same_call, _FURTHER, jnp.where(units == 0, _NO_UNIT, _FIRST)).astype(jnp.uint32)
        return Head(
            period,
            left=to_come - 1,
            owed=jnp.maximum(jnp.where(same_call, job.owed, units) - 1, 0),
            log_left=lax.optimization_barrier(jnp.where(same_period, job.log_left, 0) + step),
            marks=marks >> 2 | role << _ROLE,
            arrival=job.arrival,
        )


def _timed(head: Head, now: Array, periods: Periods) -> Head:
    offset = _at(periods.length, head.period) * jnp.minimum(1 - jnp.exp(head.log_left), _BELOW_ONE)
    arrival = _at(periods.begin, head.period) - periods.begin[now] + offset
    return head._replace(arrival=jnp.where(head.period <= now, arrival, jnp.inf))


def _at(table: Array, *places: Array) -> Array:
    """One flat index, with no check of its bounds, makes the cheapest gather."""
    flat = places[0]
    for size, place in zip(table.shape[1:], places[1:], strict=True):
        flat = flat * size + place.astype(jnp.int32)
    return table.ravel().at[flat].get(mode="promise_in_bounds", wrap_negative_indices=False)
