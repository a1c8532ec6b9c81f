"""Means of groups as multiples of the whole, shrunk towards 1 as far as their noise calls for.

The multiples have a Gaussian process prior. Its size and smoothness are averaged over a grid by their
marginal likelihood, and half the prior says that the groups do not differ at all.
"""

import numpy as np
from jaxtyping import Float, Int

from bayes_ems.service.settings import LEAST_FACTOR, MOST_FACTOR

_SIZES = np.geomspace(0.02, 1.0, 10)
_REACHES = (0.75, 1.5, 3.0, 6.0)  # In groups, such as hours.
_LEAST, _FLAT = 0.1, 0.01


def multiples(
    values: Float[np.ndarray, " n"],
    group: Int[np.ndarray, " n"],
    groups: int,
    *,
    spell: Int[np.ndarray, " n"] | None = None,
    circular: bool = False,
) -> Float[np.ndarray, " groups"]:
    """Multiplicative effects, scaled to average 1 over the values.

    Args:
        spell: Numbers the stretches of time within which values may share their luck.
        circular: Whether neighbouring groups are alike, and the last joins the first.
    """
    count, sums = np.bincount(group, minlength=groups), np.bincount(group, values, groups)
    overall, seen = sums.sum() / len(values), count > 0
    if overall <= 0 or len(values) <= seen.sum():
        return np.ones(groups)
    observed = sums[seen] / count[seen] / overall
    squares = np.bincount(group, np.square(values), groups)[seen] / overall**2 - count[seen] * observed**2
    if spell is not None:
        squares *= _shared_luck(values - (sums / np.maximum(count, 1))[group], spell, int(seen.sum()))
    fitted = np.ones(groups)
    for _ in range(2):  # Larger values scatter more, so the noise follows a first estimate.
        scatter = (squares / fitted[seen] ** 2).sum() / (len(values) - seen.sum())
        noise = np.maximum(scatter, 1e-6) * fitted[seen] ** 2 / count[seen]
        fitted = np.maximum(1 + _posterior_mean(observed - 1, noise, seen, circular), _LEAST)
    return fitted / np.average(fitted, weights=count)


def tidied(factors: np.ndarray) -> list[float] | None:
    """Multiples for the file, or None if they are all as good as 1."""
    if np.abs(factors - 1).max() < _FLAT or not factors.any():
        return None
    return factors.clip(LEAST_FACTOR, MOST_FACTOR).round(3).tolist()


def _shared_luck(residuals: np.ndarray, spell: np.ndarray, groups: int) -> float:
    """How many times noisier the groups' means are than if the values were independent."""
    spells, alone = np.count_nonzero(np.bincount(spell)), residuals @ residuals
    if spells <= groups or not alone:
        return 1.0
    return max(np.square(np.bincount(spell, residuals)).sum() / alone * spells / (spells - groups), 1.0)


def _posterior_mean(observed: np.ndarray, noise: np.ndarray, seen: np.ndarray, circular: bool) -> np.ndarray:
    priors = [size**2 * shape for size in _SIZES for shape in _correlations(len(seen), circular)]
    means, scores = [], []
    for prior in [*priors, 0 * priors[0]]:
        covariance = prior[np.ix_(seen, seen)] + np.diag(noise)
        weights = np.linalg.solve(covariance, observed)
        means.append(prior[:, seen] @ weights)
        scores.append(-(observed @ weights + np.linalg.slogdet(covariance)[1]) / 2)
    scores[-1] += np.log(len(priors))
    return np.average(means, axis=0, weights=np.exp(np.array(scores) - max(scores)))


def _correlations(groups: int, circular: bool) -> list[np.ndarray]:
    if not circular:
        return [np.eye(groups)]
    apart = np.subtract.outer(np.arange(groups), np.arange(groups))
    chord = groups / np.pi * np.abs(np.sin(np.pi * apart / groups))
    return [(1 + chord / reach) * np.exp(-chord / reach) for reach in _REACHES]
