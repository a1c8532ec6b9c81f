"""What the daily totals before each origin say of the level ahead, and of the days of the week."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bayes_ems.inference.filtering import GivenLevels
from bayes_ems.inference.posterior import Fit
from bayes_ems.model import regimes
from bayes_ems.model.data import Data
from bayes_ems.model.factors import log_mu
from bayes_ems.model.weekdays import weekday_shifts

_MEMORY_DAYS = 2 * 364
_RECENT_DAYS, _INDEX_DAYS = 28, 364
_JUMP = 0.15  # The least move of the level in one day.
_IN_COMMON = 0.7  # The share of the variance of a zone's drift that is the whole service's.

Noise = Iterator[tuple[np.ndarray, np.ndarray]]


class Levels:
    """One filter serves all the posterior draws: it runs under their mean.

    Args:
        days: Those of the origins, counted like the rows of `data`.
        steps: The days on which demand is known to have changed for good.

    Attributes:
        past: Each day of `data` as known on its eve. The swell goes with the level's jumps at once, but not
            with its small moves, which come of surprises that the swell has learnt from too.
        jumped: The product of those jumps up to each origin's day.
        dispersion_index: At each origin, the variance of a day's calls over their mean, in the year before.
    """

    def __init__(self, fit: Fit, data: Data, days: np.ndarray, steps: Sequence[pd.Timestamp]) -> None:
        posterior, first_day = fit.posterior, fit.calls.first_day
        mu = np.exp(log_mu(posterior.mean_coefficients(), posterior.design.bases, data))
        calls, self._under_mu = data.counts.sum(axis=1), (data.exposure * mu).sum(axis=1)
        expected = self._under_mu.copy()
        fitted = max(min((posterior.fitted_until - first_day).days, int(days.min())), 0)
        self._first = max(fitted - _MEMORY_DAYS, 0)
        read, self._days = slice(self._first, days.max() + 1), days

        self._shifts = weekday_shifts(calls[read], expected[read])
        weekday = np.ones(len(calls))
        weekday[read] = np.exp(self._shifts.ravel()[: len(calls[read])])
        expected *= weekday

        self.dispersion_index = np.array([_dispersion_index(calls[:day], expected[:day]) for day in days])
        level_drift, trend_drift = (posterior.params[name].mean() for name in ("level_drift", "trend_drift"))
        day_sd = regimes.day_to_day_sd(calls[self._first : fitted], expected[self._first : fitted])
        self._model = regimes.dynamics(float(level_drift), float(trend_drift), day_sd)
        stepped = np.isin(np.arange(len(calls)), [(step - first_day).days for step in steps])
        found = regimes.beliefs(self._model, calls[read], expected[read], stepped[read])
        self._beliefs = [found[day - self._first] for day in days]
        level = np.ones(len(calls))
        level[read] = [regimes.expected_level(self._model, eve) for eve in found]
        moves = np.diff(np.log(level), prepend=0)
        jumped = np.exp(np.cumsum(moves * (np.abs(moves) > _JUMP)))
        self.past, self.jumped = GivenLevels(weekday * jumped, level / jumped, self._under_mu), jumped[days]

    def weekday_factor(self, group: np.ndarray, ahead: int) -> np.ndarray:
        """On mu, on the day `ahead` of each origin of `group`."""
        week, day = np.divmod(self._days[group] - self._first, 7)
        return np.exp(self._shifts[week, (day + ahead) % 7])

    def rescaling(self, expected: np.ndarray) -> np.ndarray:
        """At each origin, what turns the level into that of a draw whose mu `expected` these calls by day."""
        recorded = np.flatnonzero(self._under_mu)
        after = np.searchsorted(recorded, self._days)
        mean, own = (np.append(0, values[recorded].cumsum()) for values in (self._under_mu, expected))
        first = (after - _RECENT_DAYS).clip(0)
        return (mean[after] - mean[first] + 1e-9) / (own[after] - own[first] + 1e-9)

    def paths(self, origin: int, noise: Noise) -> Iterator[np.ndarray]:
        return regimes.level_paths(self._model, self._beliefs[origin], noise)


def _dispersion_index(calls: np.ndarray, expected: np.ndarray) -> float:
    """From the changes between one day and the next, which the level hardly enters. Poisson calls give 1."""
    calls, expected = (values[expected > 0][-_INDEX_DAYS:] for values in (calls, expected))
    if len(calls) < _INDEX_DAYS or not calls.any():
        return 1.0
    mean = expected * calls.sum() / expected.sum()
    return float(np.mean(np.diff(calls / mean) ** 2 / (1 / mean[1:] + 1 / mean[:-1])))


def level_noise(paths: int, common: np.random.Generator, own: np.random.Generator | None) -> Noise:
    """With the whole service's `common` numbers, a zone's surges and steps come when the others' do."""
    shape = paths, len(regimes.STATES)
    while True:
        uniform, normal = common.random(paths), common.standard_normal(shape)
        if own:
            normal = _IN_COMMON**0.5 * normal + (1 - _IN_COMMON) ** 0.5 * own.standard_normal(shape)
        yield uniform, normal
