"""What each lane adds up as its calls are dispatched. Its size does not depend on the number of calls."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.simulation.priorities.queue import Dispatch
from bayes_ems.simulation.responses import BIN_RATIO, BINS, FIRST_EDGE


class Outcome(NamedTuple):
    """What became of each lane's latest job.

    Attributes:
        is_call: Whether it started, and is the first of its call.
        is_judged: Whether it is also a response that counts.
        minutes: The response time.
        extra: How much of it is due to fewer free units than usual.
    """

    is_call: Bool[Array, " lanes"]
    is_judged: Bool[Array, " lanes"]
    period: Int[Array, " lanes"]
    hour: Int[Array, " lanes"]
    dispatch: Dispatch
    minutes: Float[Array, " lanes"]
    extra: Float[Array, " lanes"]


class Records(NamedTuple):
    """Each lane's part of a `ResponseTally`, and its waits.

    Attributes:
        waits: By period of arrival: calls served at once, calls served in time, and hours of waiting.
    """

    waits: Float[Array, "periods lanes 3"]
    bands: Float[Array, "lanes 24 priorities bands 2"]
    spread: Float[Array, "lanes priorities bins"]
    by_free_units: Float[Array, "3 lanes"]

    @classmethod
    def empty(cls, periods: int, lanes: int, priorities: int, limits: int) -> "Records":
        shapes = (
            (periods, lanes, 3),
            (lanes, HOURS_PER_DAY, priorities, limits + 1, 2),
            (lanes, priorities, BINS),
            (3, lanes),
        )
        arrays: list[Any] = [np.zeros(shape, np.float32) for shape in shapes]
        return cls(*arrays)

    def with_call(
        self, outcome: Outcome, within: Array, limits: Float[Array, " limits"], free_seen: Float[Array, " 2"]
    ) -> "Records":
        is_call, is_judged, period, hour, (priority, _, wait, free, abandoned), minutes, extra = outcome
        lanes, minutes = jnp.arange(len(period)), jnp.where(is_judged, minutes, 0)
        waited = jnp.stack([wait == 0, (wait <= within) & ~abandoned, wait], axis=1)
        band = sum(((minutes > limit) | abandoned).astype(jnp.int32) for limit in limits)
        responded = jnp.stack([jnp.ones_like(minutes), minutes], axis=1)
        by_free_units = jnp.stack([free < free_seen[0], free > jnp.ceil(free_seen[1]), extra])
        return Records(
            _added(self.waits, (period, lanes), jnp.where(is_call[:, None], waited, 0)),
            _added(self.bands, (lanes, hour, priority, band), jnp.where(is_judged[:, None], responded, 0)),
            _added(self.spread, (lanes, priority, _bin(minutes)), is_judged),
            self.by_free_units + jnp.where(is_judged, by_free_units, 0),
        )


def _bin(minutes: Array) -> Array:
    steps = jnp.log(jnp.maximum(minutes / FIRST_EDGE, 1)) / np.log(BIN_RATIO)
    return jnp.minimum(jnp.ceil(steps), BINS - 1).astype(jnp.int32)


def _added(table: Array, places: tuple[Any, ...], values: Array) -> Array:
    return table.at[places].add(
        values.astype(table.dtype), unique_indices=True, mode="promise_in_bounds", wrap_negative_indices=False
    )
