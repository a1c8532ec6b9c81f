"""How much travel, handling and job lengths vary from day to day and in spells, beyond the luck of the calls.

Each one's daily mean is white noise plus a first-order autoregression, seen through sampling noise. The two
standard deviations have exponential priors whose root mean squares are the defaults of `Days`, so a short
history gives the defaults. A Kalman filter gives the likelihood on a grid.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from jaxtyping import Float

from bayes_ems.calendar import HOURS_PER_DAY, WEEKDAYS
from bayes_ems.service.parts import VARYING, Days
from bayes_ems.service.settings import MOST_ERROR

_MOST_DAYS, _DAYS_FOR_WEEKDAYS = 730, 28
_FEWEST_DAYS, _FEWEST_CALLS = 3, 30
_SIZES = np.geomspace(0.04, 12, 18)  # Multiples of a default standard deviation.
_SPELLS = 2.0 ** np.arange(1, 7)  # In days.
_ERROR_OF_LOG_SPELL, _ERROR_OF_TOGETHER = 1.0, 0.3  # Of their normal priors.
_OFFSET = 0.25  # Of the mean: added before the log, so that times near zero do not decide.
_LEAST_NOISE = 1e-4


def learn(calls: pd.DataFrame) -> Days:
    """From calls with an `hour`, a `priority`, and the minutes of each of `VARYING`, NaN where unknown."""
    day = calls["hour"] // HOURS_PER_DAY
    calls = calls[day > day.max() - _MOST_DAYS]
    day = day[calls.index] - day[calls.index].min()
    scores = pd.DataFrame({name: _scores(calls[name], calls["priority"], day) for name in VARYING})
    usual = Days()

    posteriors = [_log_posterior(scores[name], day, getattr(usual, name)) for name in VARYING]
    weights = [np.exp(logs - logs.max()) for logs in posteriors]
    of_spells = np.exp(-(np.log(_SPELLS / usual.spell_days) ** 2) / 2 / _ERROR_OF_LOG_SPELL**2)
    of_spells *= np.prod([own.sum(axis=(1, 2)) for own in weights], axis=0)
    spell = round(np.average(np.arange(len(_SPELLS)), weights=of_spells + np.finfo(float).tiny))

    def sizes(logs: np.ndarray, defaults: tuple[float, float]) -> tuple[float, float]:
        weight = np.exp(logs - logs.max())
        squares = [np.average(_SIZES**2, weights=weight.sum(axis=other)) for other in (1, 0)]
        daily, lasting = (np.sqrt(squares) * defaults).clip(max=MOST_ERROR).round(3).tolist()
        return daily, lasting

    travel, handling, job = (
        sizes(logs[spell], getattr(usual, name)) for name, logs in zip(VARYING, posteriors, strict=True)
    )
    days = Days(travel, handling, job, spell_days=float(_SPELLS[spell]), seen=int(day.max()) + 1)
    return days._replace(together=_together(scores, day, days.spreads))


def _scores(minutes: pd.Series, priority: pd.Series, day: pd.Series) -> pd.Series:
    """Each call's estimate of its day's log multiple. What comes back every week is not variation."""
    relative = minutes / minutes.groupby(priority).transform("mean")
    logs = np.log(relative + _OFFSET)
    scores = (logs - logs.groupby(priority).transform("mean")) / (relative / (relative + _OFFSET)).mean()
    if day.nunique() >= _DAYS_FOR_WEEKDAYS:
        scores -= scores.groupby(day % len(WEEKDAYS)).transform("mean")
    return scores


def _log_posterior(
    scores: pd.Series, day: pd.Series, defaults: tuple[float, float]
) -> Float[np.ndarray, "spells daily lasting"]:
    """The overall mean is integrated out, by filtering a constant beside the daily means."""
    of_size = np.log(_SIZES) - np.sqrt(2) * _SIZES
    logs = np.zeros((len(_SPELLS), 1, 1)) + np.add.outer(of_size, of_size)
    by_day = scores.groupby(day).agg(["mean", "count"]).dropna()
    if len(by_day) < _FEWEST_DAYS or scores.count() < len(by_day) + _FEWEST_CALLS:
        return logs
    within = np.square(scores - scores.groupby(day).transform("mean")).sum() / (scores.count() - len(by_day))
    daily, lasting = (defaults[0] * _SIZES[:, None]) ** 2, (defaults[1] * _SIZES) ** 2
    state, variance, products = np.zeros((2, *logs.shape)), lasting, np.zeros((3, *logs.shape))
    for gap, (mean, count) in zip(np.diff(by_day.index, prepend=0), by_day.to_numpy(), strict=True):
        kept = np.exp(-gap / _SPELLS)[:, None, None]
        state, variance = kept * state, lasting + kept**2 * (variance - lasting)
        total = variance + daily + max(within, _LEAST_NOISE) / count
        surprise = np.reshape([mean, 1], (2, 1, 1, 1)) - state
        logs -= np.log(total) / 2
        products += surprise[[0, 0, 1]] * surprise[[0, 1, 1]] / total
        state, variance = state + variance / total * surprise, variance * (1 - variance / total)
    of_means, crossed, of_constant = products
    return np.asarray(logs - (of_means - crossed**2 / of_constant + np.log(of_constant)) / 2)


def _together(scores: pd.DataFrame, day: pd.Series, spreads: np.ndarray) -> float:
    """One correlation, from pairs of different calls of a day, since a call's own stages share its luck."""
    by_day, precision = scores.groupby(day), _ERROR_OF_TOGETHER**-2
    weighted, sums, counts = Days().together * precision, by_day.sum(), by_day.count()
    for (one, its), (other, theirs) in combinations(zip(VARYING, spreads, strict=True), 2):
        own = (scores[one] * scores[other]).groupby(day)
        products, pairs = sums[one] * sums[other] - own.sum(), counts[one] * counts[other] - own.count()
        if (pairs > 0).sum() >= _DAYS_FOR_WEEKDAYS:
            covariance = products.sum() / pairs.sum()
            error = np.linalg.norm(products - covariance * pairs) / pairs.sum()
            evidence = (its * theirs / max(error, 1e-9)) ** 2
            precision, weighted = precision + evidence, weighted + evidence * covariance / (its * theirs)
    return round(float(np.clip(weighted / precision, 0, 1)), 2)
