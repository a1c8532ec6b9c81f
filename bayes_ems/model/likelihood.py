"""Poisson and negative binomial counts.

`dispersion` is the standard deviation of a gamma multiplier with mean 1 on each hour's rate, so that the
variance of a count is mean + (dispersion x mean)^2.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np

from bayes_ems.model.arrays import Array, namespace

_SERIES_FROM = 8


def log_probability(counts: Array, mean: Array, dispersion: Array | None) -> Array:
    """Each count's log probability: the saturated model's, less half the deviance.

    No two large terms cancel, as they do in the usual form with log-gamma functions, so this is right in
    single precision and near the Poisson limit.
    """
    xp = namespace(mean)
    some = xp.where(counts > 0, counts, 1)
    perfect = xp.where(counts > 0, -xp.log(2 * math.pi * some) / 2 - _stirling_error(some), 0)
    if dispersion is not None:
        size = xp.asarray(dispersion) ** -2
        perfect += _stirling_error(counts + size) - _stirling_error(size) - xp.log1p(counts / size) / 2
    return perfect - _shortfall(counts, mean, dispersion)


def total_log_likelihood(counts: Array, tally: Array, mean: Array, dispersion: Array | None) -> Array:
    """The sum of `log_probability` over days x hours, several times faster.

    The perfect fit is a running sum over the `tally` of distinct counts, in its precision. The shortfall is
    small in every hour, so `counts` and `mean` may be in single precision.
    """
    k = jnp.arange(len(tally), dtype=tally.dtype)
    perfect = k * jnp.log(k.clip(1)) - jnp.cumsum(jnp.log(k.clip(1)))
    if dispersion is None:
        perfect -= k
    else:
        growth = jnp.log1p(k * dispersion**2)
        perfect += jnp.cumsum(growth) - (k + 1 + dispersion**-2) * growth
        dispersion = dispersion.astype(counts.dtype)
    shortfall = _shortfall if dispersion is None else _overdispersed_shortfall
    return tally @ perfect - shortfall(counts, mean, dispersion).sum(axis=1).astype(perfect.dtype).sum()


@jax.custom_jvp
def _overdispersed_shortfall(y: Array, mean: Array, dispersion: Array) -> Array:
    """With the derivatives in closed form, which take fewer divisions. The counts are constants."""
    return _shortfall(y, mean, dispersion)


@_overdispersed_shortfall.defjvp
def _with_tangents(given: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    (y, mean, dispersion), (_, d_mean, d_dispersion) = given, tangents
    size = dispersion**-2
    excess = (mean - y) / (mean + size)
    by_mean = excess * size / jnp.where(mean > 0, mean, 1)
    by_size = jnp.log1p((mean - y) / (y + size)) - excess
    d_size = -2 * size / dispersion * d_dispersion
    return _shortfall(y, mean, dispersion), by_mean * d_mean + by_size * d_size


def _shortfall(y: Array, mean: Array, dispersion: Array | None) -> Array:
    """Half the deviance."""
    xp = namespace(mean)
    shared = y * xp.log(xp.where(y > 0, mean, 1) / xp.where(y > 0, y, 1))
    if dispersion is None:
        return mean - y - shared
    weight = y + dispersion**-2
    return weight * xp.log1p((mean - y) / weight) - shared


def _stirling_error(x: Array) -> Array:
    """log Gamma(x) less Stirling's formula. Its series needs a large x, so a small one is first raised."""
    xp = namespace(x)
    small, low = x < _SERIES_FROM, xp.minimum(x, _SERIES_FROM)
    raised = low + _SERIES_FROM
    rising = math.prod(low + step for step in range(_SERIES_FROM))
    by_raising = (raised - 0.5) * xp.log(raised) - (low - 0.5) * xp.log(low) - _SERIES_FROM - xp.log(rising)
    r = 1 / xp.where(small, raised, x)
    series = r * (1 / 12 - r**2 * (1 / 360 - r**2 * (1 / 1260 - r**2 * (1 / 1680 - r**2 / 1188))))
    return series + xp.where(small, by_raising, 0)


def draw_rates(rng: np.random.Generator, rate: Array, dispersion: Array | None) -> Array:
    if dispersion is None:
        return rate
    return rate * dispersion**2 * rng.standard_gamma(dispersion**-2.0, rate.shape)
