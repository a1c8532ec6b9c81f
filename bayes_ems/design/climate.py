"""Covariates past the last value given: runs of days copied from the same season of earlier years.

A run has all the covariates of its days, so they keep their persistence and their relation to each other. It
starts from where the path has got to: the difference between the two fades as a hot or cold spell does.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import DAY, HOUR, HOURS_PER_DAY
from bayes_ems.calls.closures import closed_at
from bayes_ems.design.covariate_range import is_doubtful
from bayes_ems.model.data import Bases

_RUN_DAYS = 14  # On average.
_SEASON_DAYS = 15  # On either side of the date.
_YEARS = 10
_LEAST_DAYS = 7
_YEAR = 365.25
NO_SEASON = (
    "Values can be drawn only from the same season of an earlier year, which the covariates lack. Give "
    "`covariates=` with a year or more of past values"
)


def given_until(covariates: pd.DataFrame) -> pd.Series:
    """The hour after each covariate's last value."""
    last = {name: column.last_valid_index() for name, column in covariates.items()}
    return pd.Series(last, dtype="datetime64[us]") + HOUR


class Climate:
    """The covariates as an origin has them. `known_days` hides those further ahead of it."""

    def __init__(self, covariates: pd.DataFrame, bases: Bases, known_days: int | None = None) -> None:
        self._names, self._closed, self._known_days = list(covariates), bases.closed, known_days
        if not self._names:
            return
        self._until = given_until(covariates)
        self._first_day = covariates.index.min().normalize()
        length = (self._until.max().ceil("D") - self._first_day) // HOUR
        values = covariates.reindex(calendar.slots(self._first_day, length)).to_numpy(float)
        self._given = _by_day((values - bases.covariate_centre) / bases.covariate_scale)
        self._ends = ((bases.covariate_range - bases.covariate_centre) / bases.covariate_scale)[..., None]
        self._means = _day_means(self._given)
        # Years that the fit did not see were not checked, and may hold codes for missing values.
        doubtful = _by_day(is_doubtful(values, bases.covariate_range)).any(axis=(1, 2))
        self._usable = np.isfinite(self._means).all(axis=1) & ~doubtful

    def days_to_draw(self, origin: pd.Timestamp, hours: int) -> list[int]:
        """Those with an open hour whose covariates are not all known, counted from the first day given."""
        if not self._names:
            return []
        times = calendar.slots(origin, hours)
        unknown = (times >= self._known_until(origin).min()) & ~closed_at(self._closed, times)
        return (times[unknown] - self._first_day).days.unique().tolist()

    def can_draw(self, origin: pd.Timestamp, hours: int) -> bool:
        return all(len(self._season(origin, day)) >= _LEAST_DAYS for day in self.days_to_draw(origin, hours))

    def days_from(self, origin: pd.Timestamp, paths: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield the standardised values of each day from the origin's own on: path x covariate x hour."""
        today = self._day(origin)
        known_hours = ((self._known_until(origin) - self._first_day) // HOUR).to_numpy()[:, None]
        first_weekday = calendar.weekday(pd.DatetimeIndex([self._first_day]))[0]
        usable = np.append(self._usable[:today], False)
        fading = _persistence(np.where(usable[:-1, None], self._means[:today], np.nan))
        source, yesterday = np.full(paths, len(usable) - 1), self._means_on(np.array([today - 1]))
        for day in count(today):
            known = HOURS_PER_DAY * day + np.arange(HOURS_PER_DAY) < known_hours
            known |= self._closed[(first_weekday + day) % len(self._closed)]
            values = np.broadcast_to(self._filled(min(day, len(self._given) - 1)), (paths, *known.shape))
            if not known.all():
                source = np.minimum(source + 1, len(usable) - 1)
                ended = ~usable[source] | (rng.random(paths) < 1 / _RUN_DAYS)
                source = np.where(ended, rng.choice(self._season(origin, day), paths), source)
                apart = fading * np.nan_to_num(yesterday - self._means_on(source - 1))
                values = np.where(known, values, (self._filled(source) + apart[..., None]).clip(*self._ends))
            yesterday = values.mean(axis=2)
            yield values

    def _known_until(self, origin: pd.Timestamp) -> pd.Series:
        if self._known_days is None:
            return self._until
        return self._until.clip(upper=origin + self._known_days * DAY)

    def _day(self, time: pd.Timestamp) -> int:
        return (time - self._first_day).days

    def _filled(self, days: int | np.ndarray) -> np.ndarray:
        """Hours in which the service is closed need no value, so they may lack one."""
        given = self._given[days]
        return np.where(np.isnan(given), np.nan_to_num(self._means[days])[..., None], given)

    def _means_on(self, days: np.ndarray) -> np.ndarray:
        inside = (days >= 0) & (days < len(self._means))
        return np.where(inside[:, None], self._means.take(days, axis=0, mode="clip"), np.nan)

    def _season(self, origin: pd.Timestamp, day: int) -> np.ndarray:
        """The days before the origin that can stand for `day`."""
        years_back = np.rint(_YEAR * np.arange(1, _YEARS + 1)).astype(int)
        days = (day - years_back[:, None] + np.arange(-_SEASON_DAYS, _SEASON_DAYS + 1)).ravel()
        days = days[(days >= 0) & (days < min(self._day(origin), len(self._usable)))]
        return days[self._usable[days]]


def _by_day(values: np.ndarray) -> np.ndarray:
    """hour x covariate to day x covariate x hour."""
    return values.reshape(-1, HOURS_PER_DAY, values.shape[1]).swapaxes(1, 2)


def _day_means(values: np.ndarray) -> np.ndarray:
    seen = np.isfinite(values).sum(axis=2)
    return np.nansum(values, axis=2) / np.where(seen, seen, np.nan)


def _persistence(means: np.ndarray) -> np.ndarray:
    """How much of a day's departure from its season is left the next day. `means` are day x covariate."""
    seen = np.isfinite(means).all(axis=1)
    angles = 2 * np.pi / _YEAR * np.flatnonzero(seen)[:, None] * np.arange(3)
    waves = np.hstack([np.cos(angles), np.sin(angles[:, 1:])])
    departures = np.zeros(means.shape)
    departures[seen] = means[seen] - waves @ np.linalg.lstsq(waves, means[seen])[0]
    together, alone = (departures[1:] * departures[:-1]).sum(axis=0), (departures**2).sum(axis=0)
    return (together / (alone + 1e-9)).clip(0, 1)
