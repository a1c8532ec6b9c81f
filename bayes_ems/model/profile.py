"""The slow drift of the daily shape: a running mean of what each hour of the day gets beyond its share."""

import numpy as np
from jaxtyping import Float

from bayes_ems.model.arrays import Array, Params, namespace

MEMORY_DAYS = 35
BANDWIDTH_HOURS = 1.0


def profile_excess(
    e: Float[Array, "... hour"], usual: Float[Array, " hour"], exposure: Float[Array, "... hour"]
) -> Float[Array, "... hour"]:
    """Each hour's reading `e` less its day's, smoothed over neighbours. `usual` is the calls at each hour."""
    xp, hours = namespace(e), len(usual)
    apart = np.abs((np.arange(hours)[:, None] - np.arange(hours) + hours / 2) % hours - hours / 2)
    kernel = usual[:, None] * xp.asarray(np.exp(-0.5 * (apart / BANDWIDTH_HOURS) ** 2), e.dtype)
    whole_day = (exposure * e) @ usual / (exposure @ usual + 1e-9)
    return (exposure * (e - whole_day[..., None])) @ (kernel / kernel.sum(axis=0))


def drift_step(_: tuple[()], drift: Array, excess: Array) -> Array:
    return drift + (excess - drift) / MEMORY_DAYS


def restrained(p: Params, before: Array, after: Array) -> Array:
    """A drift that is fed on drawn counts, kept from rising where it would feed itself without limit.

    That is where the multiplier's slope passes 1, which only a gain near 1 brings within reach.
    """
    xp, gain = namespace(after), p["profile_gain"][..., None]
    return xp.minimum(after, xp.maximum(before, -xp.log(gain) / gain))


def profile_multiplier(p: Params, drift: Array) -> Array:
    """The factor on mu."""
    return namespace(drift).exp(p["profile_gain"] * drift) if "profile_gain" in p else 1.0
