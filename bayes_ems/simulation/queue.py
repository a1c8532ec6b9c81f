"""A first come, first served queue whose staffing changes from period to period.

Replications run side by side in lanes, on the last axis, and pass through the periods together.

The state is `ends`: when the latest jobs end, in ascending order, with room for the most units that are
ever on duty. With s units a call can start once the s-th entry from the top has passed, and the entries
below that one are the crews on overtime. Times are hours from the start of the current span, so float32
is as exact in December as in January. Waiting calls take no room: a stream yields them when their turn comes.
"""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

BATCH = 8  # Calls drawn at a time. More waste draws at the end of a period, fewer pay more loop overhead.
_SHORT = 64  # Up to this length, `ends` fits the processor's fastest cache and is updated call by call.


class Periods(NamedTuple):
    """Stretches of time, each with its own calls. One of infinite length serves out the queue and empties it.

    Attributes:
        begin: Elapsed hours at the start of each: whole or half, and so exact.
        unlimited: Whether calls start however many crews are busy.
        quarters: The units in each quarter of each period, in place of `units`, if they change within any.
    """

    begin: Float[Array, " periods"]
    length: Float[Array, " periods"]
    units: Int[Array, " periods"]
    unlimited: Bool[Array, " periods"]
    quarters: Int[Array, "periods 4"] | None = None


class Span(NamedTuple):
    """All or part of a period, with constant staffing. `offset` is the hours of the period before it."""

    period: Int[Array, ""]
    offset: Float[Array, ""] | float
    length: Float[Array, ""]
    units: Int[Array, ""]


class CallBatch(NamedTuple):
    """The next calls of each lane, in order of arrival and all from one period.

    Attributes:
        offset: Hours from the start of that period to the arrival. Infinite past the period's last call.
        memo: Whatever the stream needs to move on.
    """

    period: Int[Array, " lanes"]
    offset: Float[Array, "batch lanes"]
    duration: Float[Array, "batch lanes"]
    memo: Any


class Stream(Protocol):
    """The calls that have not started yet, as a pytree."""

    @property
    def period(self) -> Int[Array, " lanes"]:
        """The earliest period that may still have calls."""

    def peek(self, periods: Periods) -> CallBatch: ...

    def take(self, batch: CallBatch, started: Array, wait: Array, abandoned: Array) -> "Stream":
        """Record the waits of the calls that started, which lead the batch, and move past them."""


class Work(NamedTuple):
    """What happened in one period: calls started, and hours spent on jobs on duty and on overtime."""

    started: Float[Array, " lanes"]
    busy: Float[Array, " lanes"]
    overtime: Float[Array, " lanes"]


class _Progress(NamedTuple):
    stream: Stream
    started: Array
    busy: Array
    active: Array


def room_for(units: int) -> int:
    """The length of `ends`. Sizes are coarse, so that similar plans share a compiled program."""
    return (
        _SHORT * 3 // 4 if _SHORT // 2 < units <= _SHORT * 3 // 4 else max(16, 1 << (units - 1).bit_length())
    )


def serve_span(
    span: Span,
    ends: Float[Array, "room lanes"],
    stream: Any,
    periods: Periods,
    discard: Bool[Array, ""],
) -> tuple[Float[Array, "room lanes"], Any, Work]:
    """Start every call that can start in the span. With `discard`, jobs leave with their crews."""
    now, offset, length, units = span
    begin, unlimited = periods.begin[now] + offset, periods.unlimited[now]

    def start_call(soonest: Array, call: tuple[Array, Array]) -> tuple[Array, Array]:
        arrival, duration = call
        start = jnp.maximum(arrival, jnp.where(unlimited, 0, soonest[0]))
        return replace_least(soonest, jnp.where(start < length, start + duration, 0)), start

    def serve_batch(soonest: Array, progress: _Progress) -> tuple[Array, _Progress]:
        batch = progress.stream.peek(periods)
        arrival = jnp.where(progress.active, periods.begin[batch.period] - begin + batch.offset, jnp.inf)
        soonest, start = lax.scan(start_call, soonest, (arrival, batch.duration))
        started = start < length
        stream = progress.stream.take(batch, started, start - arrival, units == 0)
        flowing = started[-1] | (stream.period > batch.period)
        return soonest, _Progress(
            stream,
            progress.started + total(1.0, started),
            progress.busy + total(jnp.minimum(batch.duration, length - start), started),
            progress.active & flowing & (stream.period <= now),
        )

    def serve(soonest: Array, progress: _Progress, limit: int) -> tuple[Array, _Progress]:
        # The next n calls can only take the n units that come free first. Serving from those, and merging
        # them back, makes the cost of a call grow with a power of the logarithm of the fleet.
        size = BATCH if len(soonest) <= _SHORT else max(_SHORT // 2, len(soonest) // 8)

        def step(carry: tuple[Array, Array, _Progress]) -> tuple[Array, Array, _Progress]:
            served, soonest, progress = carry
            if size == BATCH:
                return served + size, *serve_batch(soonest, progress)
            few, progress = serve(soonest[:size], progress, size)
            return served + size, _merge(few, soonest, units), progress

        def unfinished(carry: tuple[Array, Array, _Progress]) -> Array:
            served, _, progress = carry
            return (served < limit) & progress.active.any()

        _, soonest, progress = lax.while_loop(unfinished, step, (jnp.int32(0), soonest, progress))
        return soonest, progress

    ends, off_duty, busy, overtime = carried_in(ends, units, length, discard)
    on_duty = _rolled(jnp.where(off_duty, jnp.inf, ends), units)
    progress = _Progress(stream, jnp.zeros_like(busy), busy, stream.period <= now)
    on_duty, progress = serve(on_duty, progress, jnp.iinfo(jnp.int32).max)
    ends = jnp.where(off_duty, ends, _rolled(on_duty, -units))
    return jnp.maximum(ends - length, 0), progress.stream, Work(progress.started, progress.busy, overtime)


def carried_in(
    ends: Float[Array, "room lanes"], units: Array, length: Array, discard: Array
) -> tuple[Array, Array, Array, Array]:
    """At a period's start: the jobs, which rows of them are off duty, and their hours on duty and off."""
    off_duty = (jnp.arange(len(ends)) < len(ends) - units)[:, None]
    ends = jnp.where(off_duty & discard, 0, ends)
    carried = jnp.minimum(ends, length)
    busy, overtime = (jnp.where(rows, carried, 0).sum(axis=0) for rows in (~off_duty, off_duty))
    return ends, off_duty, busy, overtime


def total(values: Any, chosen: Bool[Array, "batch lanes"]) -> Array:
    """Sum the chosen values of a batch. Written out, the sum fuses with its neighbours; `sum` does not."""
    first, *rest = jnp.where(chosen, values, 0)
    return sum(rest, first)


def latest(values: Array, chosen: Bool[Array, "batch lanes"], otherwise: Array) -> Array:
    """The last of the chosen values of a batch."""
    for row in range(BATCH):
        otherwise = jnp.where(chosen[row], values[row], otherwise)
    return otherwise


def _rolled(rows: Float[Array, "n lanes"], shift: Int[Array, ""]) -> Float[Array, "n lanes"]:
    """`jnp.roll`, by whole rows, which is three times as fast."""
    return rows.at[(jnp.arange(len(rows)) - shift) % len(rows)].get(mode="promise_in_bounds")


def replace_least(ascending: Float[Array, "n lanes"], new: Float[Array, " lanes"]) -> Float[Array, "n lanes"]:
    """Insert `new` and drop the least entry, which may be `new` itself."""
    above = jnp.pad(ascending[1:], ((0, 1), (0, 0)), constant_values=jnp.inf)
    return jnp.maximum(ascending, jnp.minimum(above, new))


def _merge(
    few: Float[Array, "few lanes"], ascending: Float[Array, "many lanes"], used: Int[Array, ""]
) -> Float[Array, "many lanes"]:
    """Merge `few` into `ascending`, in place of as many least entries. Past `used`, all are infinite.

    Cut into blocks of that size, `ascending` has ascending columns. Once each column has taken in one of
    `few`, the greatest first, every block holds the right entries in bitonic order, and is sorted alone.
    """
    blocks, descending = ascending.reshape(-1, *few.shape), few[::-1]
    last = len(blocks) - 1

    def merge_block(index: Array, blocks: Array) -> Array:
        below = jnp.where(index == 0, 0, blocks[index])
        above = jnp.where(index == last, jnp.inf, blocks[jnp.minimum(index + 1, last)])
        return blocks.at[index].set(_sort_bitonic(jnp.maximum(below, jnp.minimum(above, descending))))

    after = jnp.minimum(-(-used // len(few)), len(blocks))
    return lax.fori_loop(jnp.int32(0), after, merge_block, blocks).reshape(ascending.shape)


def _sort_bitonic(bitonic: Float[Array, "n lanes"]) -> Float[Array, "n lanes"]:
    """Of a length that is a power of two, and values that rise and then fall, or the reverse."""

    def shuffle(_: Array, values: Array) -> Array:
        low, high = jnp.split(values, 2)
        pairs = jnp.stack([jnp.minimum(low, high), jnp.maximum(low, high)], axis=1)
        return lax.optimization_barrier(pairs.reshape(values.shape))

    # Two passes to an iteration write to each other's buffers, which saves a copy.
    return lax.fori_loop(0, len(bitonic).bit_length() - 1, shuffle, bitonic, unroll=2)
