"""The slow drift of the daily shape: a running mean of what each hour of the day gets beyond its share."""

import numpy as np
from jaxtyping import Float

from bayes_ems.model.adjoint_scan import states
from bayes_ems.model.arrays import Array, Params, namespace

MEMORY_DAYS = 35
BANDWIDTH_HOURS = 1.0


def profile_drift(
    e: Float[Array, "day hour"], usual: Float[Array, " hour"], exposure: Float[Array, "day hour"]
) -> Float[Array, "day hour"]:
    """The running mean before each day, from readings `e` and the `usual` calls at each hour."""
    xp, hours = namespace(e), len(usual)
    apart = np.abs((np.arange(hours)[:, None] - np.arange(hours) + hours / 2) % hours - hours / 2)
    kernel = usual[:, None] * xp.asarray(np.exp(-0.5 * (apart / BANDWIDTH_HOURS) ** 2), e.dtype)
    whole_day = (exposure * e) @ usual / (exposure @ usual + 1e-9)
    excess = (exposure * (e - whole_day[:, None])) @ (kernel / kernel.sum(axis=0))
    return states(
        lambda _, mean, day: mean + (day - mean) / MEMORY_DAYS, (), xp.zeros(hours, e.dtype), excess
    )


def profile_multiplier(p: Params, drift: Array, days_ahead: Array = 0) -> Array:
    """The factor on mu. Ahead of the data the drift follows its expectation, and fades."""
    return namespace(drift).exp(
        p["profile_gain"] * (1 - (1 - p["profile_gain"]) / MEMORY_DAYS) ** days_ahead * drift
    )
