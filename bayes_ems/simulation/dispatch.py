"""The jobs of a service that knows the clock, or that sends a call any number of units.

A call's further units join the queue right behind its first, as jobs of their own. A call that is sent no
unit waits its turn like any other and then takes no time.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from bayes_ems.service.service import Service, units_sent, weekly_lengths
from bayes_ems.simulation.queue import latest, total
from bayes_ems.simulation.random_numbers import multiple, parameter_scores

_UNIT_POINTS = 2**14


class Timetable(NamedTuple):
    """Equally likely job lengths for each hour of the week, and equally likely numbers of units."""

    lengths: Float[Array, "168 points"]
    units: Int[Array, " outcomes"]
    week_hours: Int[Array, " periods"]

    def length(self, period: Int[Array, " lanes"], u: Float[Array, "batch lanes"]) -> Array:
        return self.lengths[self.week_hours[period], (u * self.lengths.shape[1]).astype(jnp.int32)]

    def units_sent(self, u: Float[Array, "batch lanes"]) -> Array:
        return self.units[(u * len(self.units)).astype(jnp.int32)]


class Roles(NamedTuple):
    """Each job's place among the jobs of its call, for one batch.

    Attributes:
        first: Whether it is the call's first.
        calls: How many calls of the batch have come, its own included.
        owed: How many more jobs of its call follow it.
    """

    first: Any
    calls: Any
    owed: Any


class Dispatcher(NamedTuple):
    """Each lane's place among the jobs of its period.

    Attributes:
        stretch: The lane's multiple of all job lengths, which stands for the error in their mean.
        jobs: How many jobs of the period have started.
        owed: How many more jobs the last call to start has.
    """

    stretch: Float[Array, " lanes"]
    jobs: Int[Array, " lanes"]
    owed: Int[Array, " lanes"]

    def roles(self, units: Int[Array, "batch lanes"]) -> Roles:
        """`units` are those that each job's call takes, should the job turn out to be a first."""
        rows, calls, owed = [], jnp.zeros_like(self.owed), self.owed
        for sent in units:
            first = owed == 0
            calls, owed = calls + first, jnp.maximum(jnp.where(first, sent, owed) - 1, 0)
            rows.append((first, calls, owed))
        return Roles(*map(jnp.stack, zip(*rows, strict=True)))

    def after(self, roles: Roles, started: Bool[Array, "batch lanes"]) -> "Dispatcher":
        jobs = self.jobs + total(jnp.int32(1), started)
        return self._replace(jobs=jobs, owed=latest(roles.owed, started, self.owed))


def set_up(
    service: Service, week_hours: np.ndarray, members: np.ndarray, seed: int
) -> tuple[Timetable, Dispatcher]:
    levels = (np.arange(_UNIT_POINTS) + 0.5) / _UNIT_POINTS
    units = np.searchsorted(np.cumsum(units_sent(service)), levels)
    stretch = multiple(service.error or 0.0, parameter_scores(1, members, seed)[0])
    tables: Any = weekly_lengths(service).astype(np.float32), units.astype(np.int32), week_hours
    lanes: Any = stretch, *np.zeros((2, len(members)), np.int32)
    return Timetable(*tables), Dispatcher(*lanes)
