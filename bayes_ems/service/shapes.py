"""Distributions as equally likely lengths in rising order, which are easy to widen, mix and draw from."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

PERCENTILES = (0.1, 1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99, 99.9)
POINTS = 1024
LEVELS = (np.arange(POINTS) + 0.5) / POINTS
_MOST_POWER, _HALVINGS = 32.0, 32


def normal_scores(levels: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    return np.asarray(ndtri(levels))


def through_percentiles(lengths: Sequence[float]) -> Float[np.ndarray, " points"]:
    """The distribution with these `PERCENTILES`. Between them it runs as a lognormal does."""
    logs = np.log(np.maximum(lengths, 1e-4 * lengths[-1] or 1e-9))
    return np.exp(np.interp(normal_scores(LEVELS), normal_scores(np.divide(PERCENTILES, 100)), logs))


def with_spread(
    ascending: Float[np.ndarray, "rows points"], cvs: Float[np.ndarray, " rows"]
) -> Float[np.ndarray, "rows points"]:
    """A power of each distribution, with a mean of 1 and the given coefficient of variation."""
    low, high = np.zeros(len(cvs)), np.full(len(cvs), _MOST_POWER)
    for _ in range(_HALVINGS):
        power = (low + high) / 2
        lengths = (ascending / ascending[:, -1:]) ** power[:, None]
        lengths /= lengths.mean(axis=1, keepdims=True)
        narrow = lengths.std(axis=1) < cvs
        low, high = np.where(narrow, power, low), np.where(narrow, high, power)
    return lengths


def narrowed(lengths: Float[np.ndarray, "*rows points"], spread: float) -> Float[np.ndarray, "*rows points"]:
    """Drawn in, so that a lognormal multiple with this `spread` gives each row's mean and variance back."""
    if not spread:
        return lengths
    mean, variance = lengths.mean(axis=-1, keepdims=True), lengths.var(axis=-1, keepdims=True)
    left = np.maximum((variance + mean**2) * np.exp(-(spread**2)) - mean**2, 0)
    return np.asarray(mean + (lengths - mean) * np.sqrt(left / np.maximum(variance, 1e-12)))


def mixture(
    ascending: Float[np.ndarray, " n"],
    multiples: Float[np.ndarray, " parts"],
    shares: Float[np.ndarray, " parts"],
) -> Float[np.ndarray, " points"]:
    """A mixture of multiples of one distribution. Each point is its slice's mean, so the mean is kept."""
    lengths = np.outer(multiples, ascending).ravel()
    chances = np.repeat(shares / shares.sum() / len(ascending), len(ascending))
    order = np.argsort(lengths)
    below, work = (np.append(0, np.cumsum(part[order])) for part in (chances, chances * lengths))
    return np.sort(np.diff(np.interp(np.arange(POINTS + 1) / POINTS, below, work)) * POINTS)
