"""Poisson and negative binomial counts.

`dispersion` is the standard deviation of a gamma multiplier with mean 1 on each hour's rate, so that the
variance of a count is mean + (dispersion x mean)^2.
"""

import jax.numpy as jnp
import numpy as np

from bayes_ems.model.arrays import Array
from bayes_ems.model.data import Data


def total_log_likelihood(data: Data, rate: Array, dispersion: Array | None) -> Array:
    """The likelihood of a perfect fit, less each hour's shortfall from it.

    The first part is a sum over distinct counts, which is cheap, needs no log-gamma function and is exact
    near the Poisson limit. The second is small in every hour, so `rate` may be in single precision.
    """
    y, mean = data.counts, data.exposure * rate
    k = jnp.arange(len(data.tally), dtype=data.tally.dtype)
    perfect = k * jnp.log(k.clip(1)) - jnp.cumsum(jnp.log(k.clip(1)))
    hourly = y * jnp.log(jnp.where(y > 0, mean, 1) / y.clip(1))
    if dispersion is None:
        perfect, hourly = perfect - k, hourly - (mean - y)
    else:
        excess = dispersion**2
        growth = jnp.log1p(k * excess)
        perfect += jnp.cumsum(growth) - (k + 1 + 1 / excess) * growth
        excess = excess.astype(y.dtype)
        hourly -= (y + 1 / excess) * jnp.log1p((mean - y) / (y + 1 / excess))
    return data.tally @ perfect + hourly.sum(axis=1).astype(perfect.dtype).sum()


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
