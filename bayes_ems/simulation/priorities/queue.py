"""A queue that serves the most urgent call first, never interrupts a job, and can hold units in reserve.

It needs no list of events. As in the single queue, `ends` holds the latest jobs' ends in ascending order, in
hours from the start of the current span. Each priority offers its next call, which could start when it
has arrived and enough units are free. The earliest goes first, and a tie goes to the more urgent.
"""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from bayes_ems.simulation.queue import Periods, Span, Work, carried_in, replace_least


class Dispatch(NamedTuple):
    """The next job of each lane.

    Attributes:
        started: Whether it starts in this period. If not, the other fields mean nothing.
        free: The units that were free, the one sent included. 0 where calls start however many are busy.
        abandoned: Whether it starts only because there will never be a unit for it.
    """

    priority: Int[Array, " lanes"]
    started: Bool[Array, " lanes"]
    wait: Float[Array, " lanes"]
    free: Float[Array, " lanes"]
    abandoned: Bool[Array, ""]


class Lines(Protocol):
    """The jobs that have not started yet, in a line for each priority, as a pytree."""

    @property
    def arrival(self) -> Float[Array, "priorities lanes"]:
        """Of the first in each line. Infinite if it comes after the current period."""

    @property
    def reserve(self) -> Int[Array, ""]:
        """The free units that only the first line may take."""

    def at_period(self, now: Array, periods: Periods) -> "Lines": ...

    def take(self, dispatch: Dispatch, now: Array, periods: Periods) -> tuple["Lines", Array]:
        """Record the jobs that started, and move past them. Also returns their lengths."""


def serve_span(
    span: Span,
    ends: Float[Array, "room lanes"],
    lines: Any,
    periods: Periods,
    discard: Bool[Array, ""],
) -> tuple[Float[Array, "room lanes"], Any, Work]:
    """Start every job that can start in the span. With `discard`, jobs leave with their crews."""
    now, offset, length, units = span
    room, unlimited = len(ends), periods.unlimited[now]
    reserve = held_back(lines, span)

    def ready(ends: Array, kept: Any) -> Array:
        """When more than `kept` units are free."""
        time = lax.dynamic_index_in_dim(ends, room - units + kept, keepdims=False)
        return jnp.where(unlimited, 0, jnp.where(kept < units, time, jnp.inf))

    def soonest(ends: Array, lines: Any) -> tuple[Array, Array]:
        return next_in_turn(lines.arrival - offset, ready(ends, 0), ready(ends, reserve))

    def start_job(state: _Progress) -> _Progress:
        ends, lines, start, priority, count, busy = state
        started = start < length
        free = jnp.where(unlimited, 0, units - _still_busy(ends, start))
        wait = start - (of_priority(lines.arrival, priority) - offset)
        lines, duration = lines.take(Dispatch(priority, started, wait, free, units == 0), now, periods)
        end = lax.optimization_barrier(jnp.where(started, start + duration, 0))
        ends = replace_least(ends, end)
        busy += jnp.where(started, jnp.minimum(end, length) - start, 0)
        return _Progress(ends, lines, *soonest(ends, lines), count + started, busy)

    ends, _, busy, overtime = carried_in(ends, units, length, discard)
    lines = lines.at_period(now, periods)
    state = _Progress(ends, lines, *soonest(ends, lines), jnp.zeros_like(busy), busy)
    state = lax.while_loop(lambda state: (state.start < length).any(), start_job, state)
    return jnp.maximum(state.ends - length, 0), state.lines, Work(state.started, state.busy, overtime)


def held_back(lines: Any, span: Span) -> Array:
    """The reserve. The period that serves out the queue must not hold a call for ever."""
    return jnp.where(jnp.isinf(span.length), jnp.clip(span.units - 1, 0, lines.reserve), lines.reserve)


def next_in_turn(
    arrival: Float[Array, "priorities lanes"], any_free: Array, beyond_reserve: Array
) -> tuple[Array, Array]:
    """Each lane's next start and its priority, given when one unit is free, and more than the reserve."""
    start, priority = jnp.maximum(arrival[0], any_free), jnp.zeros(arrival.shape[1], jnp.int32)
    for less_urgent in range(1, len(arrival)):
        other = jnp.maximum(arrival[less_urgent], beyond_reserve)
        start, priority = jnp.minimum(start, other), jnp.where(other < start, less_urgent, priority)
    return start, priority


class _Progress(NamedTuple):
    ends: Array
    lines: Any
    start: Array
    priority: Array
    started: Array
    busy: Array


def of_priority(by_priority: Array, priority: Int[Array, " lanes"]) -> Array:
    """Each lane's own row. Written out, the choice fuses with its neighbours; a gather does not."""
    chosen = by_priority[0]
    for row in range(1, len(by_priority)):
        chosen = jnp.where(priority == row, by_priority[row], chosen)
    return chosen


def _still_busy(ends: Float[Array, "room lanes"], time: Float[Array, " lanes"]) -> Float[Array, " lanes"]:
    return (ends > time).sum(axis=0, dtype=jnp.float32)
