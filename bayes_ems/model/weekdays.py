"""How the week's calls fall on its days: a slow drift, or a sudden change at an unknown week."""

import numpy as np

from bayes_ems.model.regimes import log_ratio

WEEKS_SINCE = (4, 6, 8, 12, 18, 26, 39, 52)  # the change points tried
CHANGE_SD, PRIOR_ODDS = 0.1, 1e-3
DRIFT_SD, DRIFT_WEEKS = 0.008, 52  # of each weekday's autoregression about the fitted shape
_BOUND = 2.5  # on one day's pull, in standard deviations


def weekday_shifts(calls: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """For each week from the first day, the log multiplier on each of its days, given the weeks before it.

    It is the drift's, unless a change is likelier than none. `expected` is 0 on an unrecorded day.
    """
    weeks = len(calls) // 7
    calls, expected = (values[: 7 * weeks].reshape(weeks, 7) for values in (calls, expected))
    mean = expected * (calls.sum(axis=1, keepdims=True) / (expected.sum(axis=1, keepdims=True) + 1e-9))
    seen = mean > 0
    mean = np.where(seen, mean, np.nan)
    contrasts = log_ratio(calls, mean)
    shifts, drift, variance = np.zeros((weeks + 1, 7)), np.zeros(7), np.full(7, DRIFT_SD**2)
    for week in range(WEEKS_SINCE[0], weeks + 1):
        year = slice(max(week - WEEKS_SINCE[-1], 0), week)
        changes = np.abs(np.diff(contrasts[year], axis=0))
        if np.isfinite(changes).any():
            sd = np.sqrt(max(1.1 * np.nanmedian(changes) ** 2, np.nanmean(1 / mean[year])))
            tried = [_since(contrasts[week - since : week], sd) for since in WEEKS_SINCE if since <= week]
            log_odds, shift = max(tried, key=lambda found: found[0])
            drift, variance = _drift_step(drift, variance, contrasts[week - 1], sd)
            shifts[week] = shift if log_odds > 0 else drift
    return shifts


def _drift_step(
    drift: np.ndarray, variance: np.ndarray, contrasts: np.ndarray, sd: float
) -> tuple[np.ndarray, np.ndarray]:
    """A Kalman filter for each weekday takes in one week, and predicts the next."""
    gain = np.isfinite(contrasts) * variance / (variance + sd**2)
    surprise = np.nan_to_num(contrasts - drift).clip(-_BOUND * sd, _BOUND * sd)
    kept = np.exp(-1 / DRIFT_WEEKS)
    return kept * (drift + gain * surprise), kept**2 * (1 - gain) * variance + (1 - kept**2) * DRIFT_SD**2


def _since(contrasts: np.ndarray, sd: float) -> tuple[float, np.ndarray]:
    """The log odds that these weeks have a shape of their own, and its posterior mean."""
    weeks = np.isfinite(contrasts).sum(axis=0)
    median = np.sort(contrasts, axis=0)[(weeks - 1).clip(0) // 2, np.arange(7)]
    total = np.nansum(contrasts.clip(median - _BOUND * sd, median + _BOUND * sd), axis=0)
    precision = weeks / sd**2 + CHANGE_SD**-2
    shift = total / sd**2 / precision
    log_bayes_factor = np.sum(precision * shift**2 - np.log(precision * CHANGE_SD**2)) / 2
    return float(log_bayes_factor + np.log(PRIOR_ODDS)), shift
