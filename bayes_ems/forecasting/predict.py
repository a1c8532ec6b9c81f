"""Predictive paths from any number of origins, after one pass through the history."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import jax
import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import HOUR, HOURS_PER_DAY
from bayes_ems.calls.grid import Calls
from bayes_ems.forecasting.paths import sample_paths
from bayes_ems.inference.filtering import filtered
from bayes_ems.inference.posterior import Posterior
from bayes_ems.model.cascade import Hours, states_at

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
        slots = ((self.origins - self.calls.first_day) // HOUR).to_numpy()
        self._day, self._hour = np.divmod(slots, HOURS_PER_DAY)
        ahead = calendar.slots(self.origins[0], int(slots[-1] - slots[0]) + self.length)
        self._data = design.data(self.calls, ahead)
        self._unknown = design.ahead(self.calls, self._data, np.zeros(self._data.counts.shape, bool))
        self._params = self.posterior.thinned(min(self.paths, MOST_DRAWS))

        needed = slice(self._day[0], (slots[-1] + self.length) // HOURS_PER_DAY + 1)
        by_draw = [
            (states_at(one.states, self._day, self._hour), one.mu[needed].astype(np.float32))
            for one in filtered(design, self._params, self._data)
        ]
        # origin x draw, and day x draw x hour
        self._start, self._mu = jax.tree.map(lambda *draws: np.stack(draws, axis=1), *by_draw)

    def hours(self, which: slice = slice(None)) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each hour's rates and counts, origin x path, for some of the origins."""
        chosen = np.arange(len(self.origins))[which]
        groups = [chosen[self._hour[chosen] == hour] for hour in np.unique(self._hour[chosen])]
        in_order = np.argsort(np.concatenate(groups))
        for found in islice(zip(*map(self._from_one_hour, groups), strict=False), self.length):
            rates, counts = (
                np.concatenate(parts)[in_order, : self.paths] for parts in zip(*found, strict=True)
            )
            yield rates, counts

    def _from_one_hour(self, group: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The paths from origins at the same hour of the day, whose midnights therefore come together."""
        design, data, first_hour = self.posterior.design, self._data, int(self._hour[group[0]])
        ahead = np.arange((first_hour + self.length - 1) // HOURS_PER_DAY + 1)
        day = ahead[:, None] + self._day[group]
        past = (ahead[:, None, None] == 0) & (np.arange(HOURS_PER_DAY) < first_hour)

        def by_day(recorded: np.ndarray, unknown: np.ndarray) -> np.ndarray:
            return np.where(past, recorded[day], unknown[day])[:, :, None]

        days = Hours(
            counts=by_day(data.counts, self._unknown.counts),
            exposure=by_day(data.exposure, self._unknown.exposure),
            gap=by_day(data.gap, self._unknown.gap),
            mu=self._mu[day - self._day[0]],
        )
        start = jax.tree.map(lambda field: field[group], self._start)
        repeats = -(-self.paths // self._mu.shape[1])
        rngs = [
            np.random.default_rng([self.seed, time.toordinal(), time.hour]) for time in self.origins[group]
        ]
        return sample_paths(design.spec, self._params, design.bases, start, days, first_hour, repeats, rngs)
