"""Predictive paths from any number of origins, after one pass through the history."""

from collections.abc import Iterator
from dataclasses import dataclass

import jax
import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOUR, HOURS_PER_DAY
from bayes_ems.calls.grid import Calls
from bayes_ems.forecasting.filtering import states_at
from bayes_ems.forecasting.paths import sample_paths
from bayes_ems.inference.posterior import Posterior
from bayes_ems.model.profile import profile_multiplier

MOST_DRAWS = 400  # Further paths reuse these draws with fresh noise.


@dataclass
class Predictor:
    """Paths of `length` wall-clock hours from each of `origins`, each using only the calls before it."""

    posterior: Posterior
    calls: Calls
    origins: pd.DatetimeIndex
    length: int
    paths: int
    seed: int

    def __post_init__(self) -> None:
        design = self.posterior.design
        self._at = ((self.origins - self.calls.first_day) // HOUR).to_numpy()
        ahead = calendar.slots(self.origins[0], int(self._at[-1] - self._at[0]) + self.length)
        self._clock = calendar.clock_hours(ahead, self.calls.tz)
        self._params = self.posterior.thinned(min(self.paths, MOST_DRAWS))
        self._state, self._drift, self._mu = states_at(
            design, self._params, design.data(self.calls, ahead), self._at, self.length
        )

    def hours(self, which: slice = slice(None)) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each hour's rates and counts, origin x path, for some of the origins."""
        design, at = self.posterior.design, self._at[which]
        index = np.arange(self.length)[:, None] + at - self._at[0]
        mu = self._mu[index]
        if design.spec.profile_drift:
            days_ahead, hour = np.divmod(np.arange(self.length)[:, None] + at % HOURS_PER_DAY, HOURS_PER_DAY)
            mu *= profile_multiplier(
                self._params, self._drift[which][np.arange(len(at)), hour], days_ahead[..., None]
            )
        for rates, counts in sample_paths(
            design.spec,
            self._params,
            design.bases,
            jax.tree.map(lambda field: field[which], self._state),
            mu,
            self._clock[index],
            at % HOURS_PER_DAY,
            -(-self.paths // self._mu.shape[1]),
            [np.random.default_rng([self.seed, time.toordinal(), time.hour]) for time in self.origins[which]],
        ):
            yield rates[:, : self.paths], counts[:, : self.paths]
