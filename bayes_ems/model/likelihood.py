"""Poisson and negative binomial counts.

`dispersion` is the standard deviation of a gamma multiplier with mean 1 on each hour's rate, so that the
variance of a count is mean + (dispersion x mean)^2.
"""

import jax.numpy as jnp
import numpy as np

from bayes_ems.model.arrays import Array
from bayes_ems.model.data import Data


def total_log_likelihood(data: Data, rate: Array, dispersion: Array | None) -> Array:
    """The log-gamma terms are a sum over distinct counts, which is cheap and exact near the Poisson limit."""
    mean = data.exposure * rate
    shared = jnp.sum(data.counts * jnp.log(jnp.where(data.exposure > 0, mean, 1))) - data.log_factorials
    if dispersion is None:
        return shared - mean.sum()
    excess = dispersion**2
    rising = data.exceedances @ jnp.log1p(jnp.arange(len(data.exceedances)) * excess)
    return shared + rising - jnp.sum((data.counts + 1 / excess) * jnp.log1p(excess * mean))


def log_probability(counts: Array, mean: Array, dispersion: Array | None) -> Array:
    from scipy.special import gammaln, xlogy

    shared = xlogy(counts, mean) - gammaln(counts + 1)
    if dispersion is None:
        return shared - mean
    size = np.asarray(dispersion, float) ** -2
    rising = gammaln(counts + size) - gammaln(size) - counts * np.log(size)
    return shared + rising - (counts + size) * np.log1p(mean / size)


def draw_rates(rng: np.random.Generator, rate: Array, dispersion: Array | None) -> Array:
    if dispersion is None:
        return rate
    return rate * dispersion**2 * rng.standard_gamma(dispersion**-2.0, rate.shape)
