"""Proper scores of forecasts given as samples. Lower is better."""

import numpy as np
from jaxtyping import Float, Num

from bayes_ems.model.likelihood import log_probability

LEVELS = np.arange(1, 20) / 20


def pinball(
    calls: Num[np.ndarray, " row"], quantiles: Num[np.ndarray, "row 19"]
) -> Float[np.ndarray, " row"]:
    error = calls[:, None] - quantiles
    return np.maximum(LEVELS * error, (LEVELS - 1) * error).mean(axis=1)


def frequencies(
    samples: Num[np.ndarray, "row sample"],
) -> tuple[Num[np.ndarray, "row value"], Float[np.ndarray, "row value"]]:
    """Whole-number samples as each row's consecutive values and the share of samples at each."""
    least = samples.min(axis=1, keepdims=True)
    width = int((samples.max(axis=1, keepdims=True) - least).max()) + 1
    cells = samples - least + width * np.arange(len(samples))[:, None]
    shares = np.bincount(cells.ravel(), minlength=width * len(samples)).reshape(-1, width) / samples.shape[1]
    return least + np.arange(width), shares


def score(
    calls: Num[np.ndarray, " row"],
    values: Num[np.ndarray, "row value"],
    shares: Float[np.ndarray, "row value"],
) -> dict[str, np.ndarray]:
    """The mean, quantiles and scores of distributions with `shares` of their mass at rising `values`.

    The log score is that of a negative binomial with the same mean and variance, since a finite sample
    gives probability zero to most counts. `below` and `at` are the masses that a randomised PIT needs.
    """
    cumulative = shares.cumsum(axis=1)
    ranks = (cumulative[:, None, :] < LEVELS[:, None] - 1e-9).sum(axis=2)
    quantiles = np.take_along_axis(values, ranks.clip(max=values.shape[1] - 1), axis=1)
    mean = (shares * values).sum(axis=1)
    variance = (shares * (values - mean[:, None]) ** 2).sum(axis=1)
    safe = np.maximum(mean, 1e-3)
    dispersion = np.sqrt(np.maximum((variance - safe) / safe**2, 1e-8))
    error = values - calls[:, None]
    return {
        "mean": mean,
        "quantiles": quantiles,
        "pinball": pinball(calls, quantiles),
        "crps": (shares * (np.abs(error) - values * (2 * cumulative - shares - 1))).sum(axis=1),
        "log_score": -log_probability(calls, safe, dispersion),
        "below": (shares * (error < 0)).sum(axis=1),
        "at": (shares * (error == 0)).sum(axis=1),
    }
