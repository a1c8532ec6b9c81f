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
from bayes_ems.simulation.dispatch import Dispatcher, Roles, Timetable
from bayes_ems.simulation.queue import BATCH, CallBatch, Periods, latest, total
from bayes_ems.simulation.random_numbers import threefry, uniform

_BELOW_ONE = 1 - 2.0**-24


class Arrivals(NamedTuple):
    """A `Stream` that adds up the waits of each period's calls.

    Attributes:
        dispatcher: It goes with a `Timetable`. Without them, each call is one job.
        within: The longest wait that is in time, in hours.
        taken: How many calls of the lane's current period have started.
        log_left: The log of the share of that period that lies after the last of them.
        waits: By period of arrival: calls served at once, calls served in time, and hours of waiting.
    """

    counts: Int[Array, "periods lanes"]
    labels: Int[Array, " periods"]
    keys: UInt32[Array, "2 lanes"]
    lengths: Lengths | Timetable
    dispatcher: Dispatcher | None
    within: Float[Array, ""]
    period: Int[Array, " lanes"]
    taken: Int[Array, " lanes"]
    log_left: Float[Array, " lanes"]
    waits: Float[Array, "periods lanes 3"]

    def peek(self, periods: Periods) -> CallBatch:
        rows = jnp.arange(BATCH, dtype=jnp.int32)[:, None]
        to_come = self.counts[self.period, jnp.arange(len(self.period))] - self.taken
        for_time, duration, roles = self._draw(rows)
        steps = jnp.where(roles.first, jnp.log(for_time) / jnp.maximum(to_come - roles.calls + 1, 1), 0)
        # The barriers stop the compiler from drawing again for each use of a draw.
        steps, duration = lax.optimization_barrier((steps, duration))
        log_left = sum((jnp.where(rows >= row, steps[row], 0) for row in range(BATCH)), self.log_left)
        offset = periods.length[self.period] * jnp.minimum(1 - jnp.exp(log_left), _BELOW_ONE)
        offset = jnp.where(roles.calls <= to_come, offset, jnp.inf)
        offset, log_left = lax.optimization_barrier((offset, log_left))
        return CallBatch(self.period, offset, duration, (to_come, log_left, roles))

    def _draw(self, rows: Int[Array, "batch 1"]) -> tuple[Array, Array, Roles]:
        """For each of the next jobs: a uniform number for its time, its length, and its role."""
        label = self.labels[self.period]
        if not isinstance(self.lengths, Timetable):
            for_time, for_length = map(uniform, threefry(self.keys, label, self.taken + rows))
            return for_time, self.lengths.quantile(for_length), Roles(True, rows + 1, 0)
        assert self.dispatcher is not None
        jobs = self.dispatcher.jobs + rows
        for_time, for_length = map(uniform, threefry(self.keys, label, jobs))
        units = self.lengths.units_sent(uniform(threefry(self.keys, label, ~jobs)[0]))
        units = lax.optimization_barrier(units)
        roles = lax.optimization_barrier(self.dispatcher.roles(units))
        duration = self.dispatcher.stretch * self.lengths.length(self.period, for_length)
        return for_time, jnp.where(roles.first & (units == 0), 0, duration), roles

    def take(
        self,
        batch: CallBatch,
        started: Bool[Array, "batch lanes"],
        wait: Float[Array, "batch lanes"],
        abandoned: Bool[Array, ""],
    ) -> "Arrivals":
        to_come, log_lefts, roles = batch.memo
        served = started & roles.first
        in_time = served & (wait <= self.within) & ~abandoned
        sums = jnp.stack([total(1.0, served & (wait == 0)), total(1.0, in_time), total(wait, served)], axis=1)
        number = total(jnp.int32(1), served)
        finished = (number == to_come) & (self.period < len(self.counts) - 1)
        dispatcher = self.dispatcher
        if dispatcher is not None:
            dispatcher = dispatcher.after(roles, started)
            finished &= dispatcher.owed == 0
            dispatcher = dispatcher._replace(jobs=jnp.where(finished, 0, dispatcher.jobs))
        return self._replace(
            dispatcher=dispatcher,
            period=self.period + finished,
            taken=jnp.where(finished, 0, self.taken + number),
            log_left=jnp.where(finished, 0, latest(log_lefts, started, self.log_left)),
            waits=self.waits.at[self.period, jnp.arange(len(number))].add(sums, unique_indices=True),
        )
