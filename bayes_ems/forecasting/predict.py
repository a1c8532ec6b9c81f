"""Predictive paths from any number of origins, for a service and its zones together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
import pandas as pd

from bayes_ems.calendar import DAY, HOURS_PER_DAY
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.design.changes import ComingChange
from bayes_ems.design.climate import Climate
from bayes_ems.forecasting.levels import Noise, level_noise
from bayes_ems.forecasting.paths import Generators, draw_hour, share_out
from bayes_ems.forecasting.state import ForecastState
from bayes_ems.forecasting.zone_shares import zone_shares
from bayes_ems.inference.posterior import Fit, Posterior

MOST_DRAWS = 400  # Further paths reuse these draws with fresh noise.
_WEEK = pd.Timedelta(weeks=1)

Drawn = Iterator[tuple[np.ndarray, np.ndarray]]


@dataclass
class Predictor:
    """Paths of `length` slots from each of `origins`, each using only the calls before it.

    Attributes:
        zones: With their calls on the days of `calls`.
        covariate_days: For how long after its origin a path knows the covariates. None is as far as they go.
        switching: Whether levels are drawn from `model.regimes`, where the spec has a trend.
        steps: The dates of known changes since the fit, whose sizes the level learns.
    """

    posterior: Posterior
    calls: Calls
    origins: pd.DatetimeIndex
    length: int
    paths: int
    seed: int
    zones: Sequence[Fit] = ()
    covariate_days: int | None = None
    switching: bool = True
    steps: Sequence[pd.Timestamp] = ()
    coming: Sequence[ComingChange] = ()

    def __post_init__(self) -> None:
        design, slots = self.posterior.design, slots_of(self.calls)
        self._per_day = slots.per_day
        shares = zone_shares(self.calls, [zone.calls for zone in self.zones])
        zones_running, self._elsewhere = shares.at(self.origins)
        self._hour = ((self.origins - self.calls.first_day) // slots.step).to_numpy() % slots.per_day
        self._climate = Climate(design.covariates, design.bases, self.covariate_days)
        self._drawing = any(
            self._climate.days_to_draw(origin, self.length * slots.hours) for origin in self.origins
        )
        fits = [Fit(self.posterior, shares.calls), *self.zones]
        running = [np.ones(len(self.origins), bool), *zones_running]
        draws = min(self.paths, MOST_DRAWS, *(fit.posterior.stats["lp"].size for fit in fits))
        self._shape = -(-self.paths // draws), draws
        # A zone that opens adds its calls to the total, or takes them from the others.
        openings = [zone.calls.start for zone in self.zones if zone.calls.start > self.calls.start + _WEEK]
        steps = [*design.changes, *self.steps, *openings] if self.switching else None
        self._states = [
            ForecastState(fit, self.origins, self.length, draws, own, self._drawing, steps)
            for fit, own in zip(fits, running, strict=True)
        ]

    def hours(self) -> Drawn:
        """Yield each hour's rates and counts for the whole service, origin x path."""
        return ((rates[0], counts[0]) for rates, counts in self.hours_by_zone())

    def hours_by_zone(self, which: slice = slice(None)) -> Drawn:
        """For some of the origins: the whole service and then each zone x origin x path."""
        chosen, hours = np.arange(len(self.origins))[which], self._hour[which]
        groups = [chosen[hours == hour] for hour in np.unique(hours)]
        in_order = np.argsort(np.concatenate(groups))
        for found in islice(zip(*map(self._from_one_hour, groups), strict=False), self.length):
            rates, counts = (
                np.concatenate(parts, axis=1)[:, in_order, : self.paths] for parts in zip(*found, strict=True)
            )
            yield rates, counts

    def _from_one_hour(self, group: np.ndarray) -> Drawn:
        """The paths from origins at the same hour of the day, whose midnights therefore come together."""
        origins, elsewhere = self.origins[group], self._elsewhere[group]
        # With separate streams, the whole service's paths are the same with zones as without.
        for_calls, for_zones, for_covariates = (self._generators(origins, *key) for key in ((), (1,), (2,)))
        covariates = self._covariates(origins, for_covariates)
        whole, *zones = series = [
            state.filters(group, self._shape[0], self._level_noise(origins, index))
            for index, state in enumerate(self._states)
        ]
        changes = self._changes(origins)
        for ahead in count():
            today = next(covariates) if self._drawing else None
            changed = next(changes)
            for filters, state in zip(series, self._states, strict=True):
                day = state.day(group, ahead, today)
                filters.begin_day(day._replace(mu=day.mu * changed) if self.coming else day)
            for hour in range(0 if ahead else self._hour[group[0]], self._per_day):
                drawn = draw_hour(whole, hour, for_calls)
                rates, counts = (
                    share_out(whole, zones, elsewhere, hour, drawn, for_zones)
                    if zones
                    else (values[None] for values in drawn)
                )
                yield rates.reshape(len(series), len(group), -1), counts.reshape(len(series), len(group), -1)
                for filters, own in zip(series, counts, strict=True):
                    filters.take_in(hour, own)
            for filters in series:
                filters.end_day()

    def _covariates(self, origins: pd.DatetimeIndex, rngs: Generators) -> Iterator[np.ndarray]:
        """Yield each day's covariates, origin x repeat x draw x covariate x hour."""
        paths = int(np.prod(self._shape))
        days = [
            self._climate.days_from(origin, paths, rng) for origin, rng in zip(origins, rngs, strict=True)
        ]
        for day in zip(*days, strict=False):
            yield np.stack(day).reshape(len(origins), *self._shape, -1, HOURS_PER_DAY)[..., : self._per_day]

    def _changes(self, origins: pd.DatetimeIndex) -> Iterator[np.ndarray]:
        """Yield each day's factor on mu from the `coming` changes, origin x repeat x draw x 1."""
        rngs = self._generators(origins, 5)
        sizes = [np.stack([change.factors(rng, self._shape) for rng in rngs]) for change in self.coming]
        for ahead in count():
            factor = np.ones((len(origins), *self._shape))
            for change, size in zip(self.coming, sizes, strict=True):
                begun = origins + ahead * DAY >= change.date
                factor[begun] *= size[begun]
            yield factor[..., None]

    def _level_noise(self, origins: pd.DatetimeIndex, series: int) -> list[Noise]:
        streams = zip(self._generators(origins, 3), self._generators(origins, 4, series), strict=True)
        return [
            level_noise(int(np.prod(self._shape)), common, own if series else None) for common, own in streams
        ]

    def _generators(self, origins: pd.DatetimeIndex, *key: int) -> Generators:
        return [np.random.default_rng([self.seed, time.toordinal(), time.hour, *key]) for time in origins]
