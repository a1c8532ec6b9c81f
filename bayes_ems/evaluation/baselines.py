"""What services do without a model: look at the same hour of earlier weeks."""

import numpy as np
from jaxtyping import Float, Int

from bayes_ems.calendar import WEEK_HOURS

Distributions = tuple[Float[np.ndarray, "row value"], Float[np.ndarray, "row value"]]


def earlier_weeks(
    rates: Float[np.ndarray, " hour"],
    origin: int,
    targets: Int[np.ndarray, " target"],
    week: int = WEEK_HOURS,
) -> tuple[Float[np.ndarray, "target 52"], Float[np.ndarray, "target 4"]]:
    """Rates known at `origin` for each target's weekday and hour. NaN marks an unrecorded one.

    A `week` has that many slots.

    Returns:
        Those of the last 52 weeks, and those of the paper's simple prediction: the last two weeks, and
        the same and the previous week a year before.
    """
    latest = (targets - origin)[:, None] // week + 1
    weeks = np.hstack([latest + np.arange(52), latest + np.arange(2), np.maximum(latest, 52) + np.arange(2)])
    index = targets[:, None] - week * weeks
    found = np.where((index >= 0) & (index < len(rates)), rates.take(index, mode="clip"), np.nan)
    return found[:, :52], found[:, 52:]


def gaps_filled(samples: Float[np.ndarray, "row sample"]) -> Float[np.ndarray, "row sample"]:
    """With the mean of its row for each NaN, except in samples that are mostly NaN."""
    values, shares = empirical(samples)
    mean = np.where(shares.any(axis=1), (values * shares).sum(axis=1), np.nan)
    missing = np.isnan(samples)
    return np.where(missing & (missing.mean(axis=0) < 0.5), mean[:, None], samples)


def empirical(samples: Float[np.ndarray, "row sample"]) -> Distributions:
    """Equal shares at the recorded samples."""
    values = np.sort(samples)
    seen = np.isfinite(values)
    return np.where(seen, values, 0), seen / np.maximum(seen.sum(axis=1, keepdims=True), 1)


def poisson_around_mean(samples: Float[np.ndarray, "row sample"]) -> Distributions:
    """Simple prediction gives only a mean. The paper staffs as if counts were Poisson around it."""
    from scipy.special import gammaln, xlogy

    values, shares = empirical(samples)
    mean = (values * shares).sum(axis=1, keepdims=True)
    reach = int(6 * np.sqrt(mean.max()) + 8)
    values = np.maximum(np.floor(mean) - reach, 0) + np.arange(2 * reach + 1)
    return values, np.exp(xlogy(values, mean) - mean - gammaln(values + 1)) * shares.any(
        axis=1, keepdims=True
    )
