"""The priority queue of a large fleet, in which a job costs the same however many units there are.

Jobs' ends are rounded to the nearest tick, so `ends` need only count those that end at each tick, in a ring.
Calls still arrive and start at any time.
"""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from bayes_ems.schedules.schedule import QUARTERS
from bayes_ems.simulation.priorities.queue import Dispatch, held_back, next_in_turn, of_priority
from bayes_ems.simulation.queue import Periods, Span, Work

FEWEST_UNITS = 513  # With fewer, the exact queue is as quick.
_TICKS_AN_HOUR = 1024  # 3.5 seconds each.
_TICK = 1 / _TICKS_AN_HOUR
_RING_HOURS, _STRETCH = 8, 1.5  # The ring's size is coarse, and allows for jobs that are drawn longer.


class _Progress(NamedTuple):
    """Each lane is at its own `tick` of the span, with so many `jobs` under way."""

    ends: Array
    lines: Any
    tick: Array
    jobs: Array
    work: Work


def empty_ring(longest_hours: float, lanes: int) -> Int[np.ndarray, "ticks lanes"]:
    hours = _RING_HOURS * math.ceil(_STRETCH * longest_hours / _RING_HOURS)
    return np.zeros((hours * _TICKS_AN_HOUR, lanes), np.int32)


def serve_span(
    span: Span, ends: Int[Array, "ticks lanes"], lines: Any, periods: Periods, discard: Any
) -> tuple[Int[Array, "ticks lanes"], Any, Work]:
    """As that of `queue`, but crews always finish their jobs, and a scenario has one run of hours."""
    now, offset, length, units = span
    (ticks, width), unlimited = ends.shape, periods.unlimited[now]
    reserve, lanes = held_back(lines, span), jnp.arange(width)
    first_tick = (QUARTERS * (periods.begin[now] + offset)).astype(jnp.int32) * (_TICKS_AN_HOUR // QUARTERS)

    def soonest(lines: Any, tick: Array, jobs: Array) -> tuple[Float[Array, " lanes"], Array]:
        ready = [jnp.where(unlimited | (units - jobs > kept), tick * _TICK, jnp.inf) for kept in (0, reserve)]
        return next_in_turn(lines.arrival - offset, *ready)

    def in_span(state: _Progress) -> Array:
        return (state.tick * _TICK < length) & (jnp.isfinite(length) | (state.lines.arrival < length).any(0))

    def step(state: _Progress) -> _Progress:
        """Start any job that is due in the tick, and move to the next tick if no other is."""
        (ends, lines, tick, jobs, work), active = state, in_span(state)
        start, priority = soonest(lines, tick, jobs)
        started = active & (start < (tick + 1) * _TICK)
        wait = start - (of_priority(lines.arrival, priority) - offset)
        free = jnp.where(unlimited, 0, units - jobs).astype(jnp.float32)
        lines, duration = lines.take(Dispatch(priority, started, wait, free, units == 0), now, periods)
        sent = started & (duration > 0)
        end = jnp.round(jnp.where(sent, start + duration, 0) * _TICKS_AN_HOUR).astype(jnp.int32)
        jobs += sent

        moves = active & (soonest(lines, tick, jobs)[0] >= (tick + 1) * _TICK)
        on_duty = jnp.minimum(jobs, units)
        work = Work(
            work.started + started,
            work.busy + moves * on_duty * _TICK - jnp.where(sent, start - tick * _TICK, 0),
            work.overtime + moves * (jobs - on_duty) * _TICK,
        )
        places = (first_tick + jnp.stack([tick + 1, end.clip(tick + 2, tick + ticks)])) % ticks
        ended = lax.optimization_barrier(moves * ends.at[places[0], lanes].get(mode="promise_in_bounds"))
        ends = ends.at[places, lanes].add(jnp.stack([-ended, sent]), mode="promise_in_bounds")
        return _Progress(ends, lines, tick + moves, jobs - ended, work)

    jobs, nothing = ends.sum(axis=0, dtype=jnp.int32), jnp.zeros(width, jnp.float32)
    state = _Progress(ends, lines.at_period(now, periods), 0 * jobs, jobs, Work(nothing, nothing, nothing))
    state = lax.while_loop(lambda state: in_span(state).any(), step, state)
    return state.ends, state.lines, state.work
