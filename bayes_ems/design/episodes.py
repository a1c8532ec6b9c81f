"""Episodes: weeks in which demand jumped, held and jumped back. One that no other year has is no season."""

from itertools import pairwise

import numpy as np
import pandas as pd

from bayes_ems.design.screening import robust_sd
from bayes_ems.model.regimes import log_ratio

LEAST_DAYS, MOST_DAYS = 7, 91
_LEAST_JUMP, _JUMP_SDS = np.log(1.12), 4.0
_WINDOWS = 7, 14  # days on each side of a jump. A quiet service needs the longer.
_MOST_RAMP = 1.5  # The change over four windows against that over one. A season builds up gradually.
_ECHO = 1 / 3  # Another year with this share of the effect, at the same dates, makes it a season.
_BESIDE_DAYS = 28
_OTHER_YEARS = [round(365.25 * years) for years in range(-10, 11) if years]  # days away


def episodes(
    calls: np.ndarray, expected: np.ndarray, covariates: np.ndarray, special: np.ndarray
) -> np.ndarray:
    """Whether each day is in an episode that is seen only once.

    Args:
        expected: The day's calls by its weekday alone, or 0 if it is unrecorded.
        covariates: Their daily means, day x covariate. What they explain is no episode.
        special: The days of holidays and events, which have their own explanation.
    """
    found = np.zeros(len(calls), bool)
    seen = (expected > 0) & ~special & np.isfinite(covariates).all(axis=1)
    days = np.flatnonzero(seen)
    if len(days) < 2 * _BESIDE_DAYS:
        return found
    ratios = log_ratio(calls[seen], expected[seen])
    regressors = np.column_stack([np.ones(len(days)), covariates[seen]])
    ratios = pd.Series(ratios - regressors @ np.linalg.lstsq(regressors, ratios)[0], days)
    variance = float(np.mean(1 / expected[seen]))
    pairs = [pair for window in _WINDOWS for pair in pairwise(_jumps(ratios, window, variance))]
    for (first, rise), (after, fall) in pairs:
        if LEAST_DAYS <= after - first <= MOST_DAYS and 0.5 < -fall / rise < 2:
            echoes = [_excess(ratios, first + lag, after + lag) / rise > _ECHO for lag in _OTHER_YEARS]
            found[first:after] |= _excess(ratios, first, after) / rise > 0.5 and not any(echoes)
    return found


def _jumps(ratios: pd.Series, window: int, poisson_variance: float) -> list[tuple[int, float]]:
    """The days on which the level moved at once and by more than chance, and how far."""

    def change(days: int, statistic: str) -> np.ndarray:
        before = ratios.rolling(days, min_periods=LEAST_DAYS).agg(statistic).shift(1)
        after = ratios[::-1].rolling(days, min_periods=LEAST_DAYS).agg(statistic)[::-1]
        return np.nan_to_num((after - before).to_numpy())

    # Means find the day, and medians tell a jump from a storm.
    mean, median, wider = change(window, "mean"), change(window, "median"), change(4 * window, "median")
    sd = max(robust_sd(mean), (2 * poisson_variance / window) ** 0.5)
    largest = pd.Series(np.abs(mean)).rolling(2 * window - 1, min_periods=1, center=True).max().to_numpy()
    sharp = (np.abs(median) > np.abs(mean) / 2) & (np.abs(wider) < _MOST_RAMP * np.abs(mean))
    jumped = (np.abs(mean) == largest) & (largest > max(_LEAST_JUMP, _JUMP_SDS * sd)) & sharp
    return list(zip(ratios.index[jumped].tolist(), mean[jumped].tolist(), strict=True))


def _excess(ratios: pd.Series, first: int, after: int) -> float:
    """Of these days over those beside them, or NaN if they are unrecorded."""
    inside = ratios.loc[first : after - 1]
    beside = ratios.loc[first - _BESIDE_DAYS : after + _BESIDE_DAYS].drop(inside.index)
    return float(inside.mean() - beside.median()) if len(inside) and len(beside) else np.nan
