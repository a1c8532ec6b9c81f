"""The distribution of a run of hourly counts, in which each hour's rate depends on the counts before it."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from numpyro.distributions import Distribution, constraints

from bayes_ems.model.arrays import Array, Params
from bayes_ems.model.data import Bases, Data
from bayes_ems.model.filters import (
    Hours,
    States,
    filter_days,
    first_states,
    next_day,
    next_hour,
    rate_now,
)
from bayes_ems.model.likelihood import log_probability
from bayes_ems.model.spec import ModelSpec

_HIGHEST_MEAN = 1e9  # A wild draw from the prior must still fit a 32-bit count.


class AdaptiveCounts(Distribution):
    """Counts that are Poisson, or negative binomial, about exposure x lambda, given the earlier counts.

    A value is the hours of all the days in a row. `log_prob` has a term for each hour given those before it,
    so the terms add up to the joint density, and an unrecorded hour's is 0.
    """

    support = constraints.nonnegative_integer
    pytree_data_fields = ("p", "bases", "data", "mu")
    pytree_aux_fields = ("spec",)

    def __init__(self, spec: ModelSpec, p: Params, bases: Bases, data: Data, mu: Array) -> None:
        self.spec, self.p, self.bases, self.data, self.mu = spec, p, bases, data, mu
        super().__init__(batch_shape=(mu.size,), validate_args=False)

    def filter(self, value: Array) -> tuple[Array, Array]:
        """mu with the slow states, and eta, as they stand before each hour of `value`."""
        with jax.default_matmul_precision("highest"):
            found = filter_days(self.spec, self.p, self.bases, self._hours(value), self.data.evidence)
        return found.mu_adjusted.ravel(), found.states.eta.ravel()

    def log_prob(self, value: Array) -> Array:
        def of_one_run(value: Array) -> Array:
            counts = self._hours(value).counts.ravel()
            return log_probability(counts, self._means(value), self.p.get("dispersion"))

        return jnp.vectorize(of_one_run, signature="(hour)->(hour)")(value)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        first = first_states(self.spec, self.p, self.bases)
        days, given = self._hours(jnp.zeros_like(self.mu)), jnp.zeros(self.mu.shape, bool)

        def one_run(key: Array) -> Array:
            return draw_days(self.spec, self.p, self.bases, first, days, given, key)[1].ravel()

        if not sample_shape:
            return one_run(key)
        keys = jax.random.split(key, math.prod(sample_shape))
        return jax.vmap(one_run)(keys).reshape(*sample_shape, -1)

    def _means(self, value: Array) -> Array:
        mu_adjusted, eta = self.filter(value)
        return self.data.exposure.ravel() * mu_adjusted * eta

    def _hours(self, value: Array) -> Hours:
        exposure = self.data.exposure
        counts = jnp.where(exposure > 0, jnp.reshape(value, exposure.shape), 0).astype(exposure.dtype)
        return Hours(counts, exposure, self.data.gap, self.mu)


@partial(jax.jit, static_argnums=0)
def draw_days(
    spec: ModelSpec, p: Params, bases: Bases, first: States, days: Hours, given: Array, key: Array
) -> tuple[Array, Array]:
    """Rates and counts, day x hour, with the filters fed on the counts as they are drawn.

    The hours that are `given` keep the counts of `days`. Rates include the gamma multiplier.
    """
    for_noise, for_counts = jax.random.split(key)
    noise = jnp.ones_like(days.mu)
    if "dispersion" in p:
        size = p["dispersion"] ** -2
        noise = jax.random.gamma(for_noise, size, noise.shape, noise.dtype) / size

    def draw_hour(now: States, inputs: tuple[Any, ...]) -> tuple[States, tuple[Array, Array]]:
        hour, seen, given, noise, key = inputs
        rate = rate_now(p, now, seen.mu, hour) * noise
        drawn = jax.random.poisson(key, jnp.minimum(rate * seen.exposure, _HIGHEST_MEAN))
        y = jnp.where(given, seen.counts, drawn)
        return next_hour(spec, p, bases, now, seen._replace(counts=y), hour), (rate, y)

    def draw_day(now: States, inputs: tuple[Any, ...]) -> tuple[States, tuple[Array, Array]]:
        day, given, noise, key = inputs
        hours = jnp.arange(len(given))
        now, (rates, y) = jax.lax.scan(
            draw_hour, now, (hours, day, given, noise, jax.random.split(key, len(hours)))
        )
        return next_day(spec, p, bases, now, day._replace(counts=y)), (rates, y)

    with jax.default_matmul_precision("highest"):
        _, (rates, y) = jax.lax.scan(
            draw_day, first, (days, given, noise, jax.random.split(for_counts, len(given)))
        )
    return rates, y.astype(int)
