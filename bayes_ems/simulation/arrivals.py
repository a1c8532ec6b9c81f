"""The stream of calls: so many in each period, at uniform times, drawn in order and only when needed.

Of k uniform arrivals in what is left of a period, the first leaves a share U^(1/k) of it, so nothing is
sorted. A call's random numbers depend only on its lane's key, its period's label and its place in that
period. Every plan therefore meets the same calls, however the work is split among batches and devices.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from bayes_ems.service.distributions import Lengths
from bayes_ems.simulation.queue import BATCH, CallBatch, Periods, total
from bayes_ems.simulation.random_numbers import threefry, uniform

_BELOW_ONE = 1 - 2.0**-24


class Arrivals(NamedTuple):
    """A `Stream` that adds up the waits of each period's calls.

    Attributes:
        within: The longest wait that is in time, in hours.
        taken: How many calls of the lane's current period have started.
        log_left: The log of the share of that period that lies after the last of them.
        waits: By period of arrival: calls served at once, calls served in time, and hours of waiting.
    """

    counts: Int[Array, "periods lanes"]
    labels: Int[Array, " periods"]
    keys: UInt32[Array, "2 lanes"]
    lengths: Lengths
    within: Float[Array, ""]
    period: Int[Array, " lanes"]
    taken: Int[Array, " lanes"]
    log_left: Float[Array, " lanes"]
    waits: Float[Array, "periods lanes 3"]

    def peek(self, periods: Periods) -> CallBatch:
        rows = jnp.arange(BATCH, dtype=jnp.int32)[:, None]
        to_come = self.counts[self.period, jnp.arange(len(self.period))] - self.taken
        for_time, for_length = threefry(self.keys, self.labels[self.period], self.taken + rows)
        steps = jnp.log(uniform(for_time)) / jnp.maximum(to_come - rows, 1)
        # The barriers stop the compiler from drawing again for each use of a draw.
        steps, duration = lax.optimization_barrier((steps, self.lengths.quantile(uniform(for_length))))
        log_left = sum((jnp.where(rows >= row, steps[row], 0) for row in range(BATCH)), self.log_left)
        offset = periods.length[self.period] * jnp.minimum(1 - jnp.exp(log_left), _BELOW_ONE)
        offset, log_left = lax.optimization_barrier((jnp.where(rows < to_come, offset, jnp.inf), log_left))
        return CallBatch(self.period, offset, duration, (to_come, log_left))

    def take(
        self,
        batch: CallBatch,
        started: Bool[Array, "batch lanes"],
        wait: Float[Array, "batch lanes"],
        abandoned: Bool[Array, ""],
    ) -> "Arrivals":
        to_come, log_lefts = batch.memo
        in_time = started & (wait <= self.within) & ~abandoned
        sums = jnp.stack(
            [total(1.0, started & (wait == 0)), total(1.0, in_time), total(wait, started)], axis=1
        )
        log_left = self.log_left
        for row in range(BATCH):
            log_left = jnp.where(started[row], log_lefts[row], log_left)
        number = total(jnp.int32(1), started)
        finished = (number == to_come) & (self.period < len(self.counts) - 1)
        return self._replace(
            period=self.period + finished,
            taken=jnp.where(finished, 0, self.taken + number),
            log_left=jnp.where(finished, 0, log_left),
            waits=self.waits.at[self.period, jnp.arange(len(number))].add(sums, unique_indices=True),
        )
