"""The filtered states, and the future mu, at each origin."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pandas as pd

from bayes_ems import runtime
from bayes_ems.calls.grid import slots_of
from bayes_ems.design.design import Design
from bayes_ems.forecasting.levels import Levels, Noise
from bayes_ems.forecasting.paths import Filters
from bayes_ems.inference.device import chosen_device, precisely_on
from bayes_ems.inference.filtering import filtered
from bayes_ems.inference.posterior import Fit
from bayes_ems.model.arrays import Params
from bayes_ems.model.data import Data
from bayes_ems.model.factors import factor_matrix
from bayes_ems.model.filters import Hours, States, states_at

_MOST_THREADS = 4


class ForecastState:
    """The states at each origin under each of `draws`, and the days within `length` slots of one.

    Args:
        running: Whether the series has any calls ahead of each origin.
        drawing: Whether the paths bring their own covariates, whose effect is then left out of mu.
        steps: As for `Levels`. With None, or without `trend`, the level follows each path's own counts.
    """

    def __init__(
        self,
        fit: Fit,
        origins: pd.DatetimeIndex,
        length: int,
        draws: int,
        running: np.ndarray,
        drawing: bool,
        steps: Sequence[pd.Timestamp] | None,
    ) -> None:
        calls, self._design = fit.calls, fit.posterior.design
        self._p, self._running = fit.posterior.thinned(draws), running
        slots, self._daily = slots_of(calls), calls.daily
        first = ((origins - calls.first_day) // slots.step).to_numpy()
        self._day, self._hour = np.divmod(first, slots.per_day)
        data = self._design.data(calls, slots.times(origins[0], int(first[-1] - first[0]) + length))
        unknown = self._design.ahead(calls, data, np.zeros(data.counts.shape, bool))
        last = (first + length - 1) // slots.per_day
        self._days = np.unique(np.concatenate(list(map(np.arange, self._day, last + 1))))
        self._recorded, self._unknown = (
            [values[self._days] for values in (each.counts, each.exposure, each.gap)]
            for each in (data, unknown)
        )
        switching = steps is not None and "trend_drift" in self._p
        self._levels = Levels(fit, data, self._day, steps or ()) if switching else None
        self._start, self._mu, self._rescaling = self._filtered(data, drawing)

    def filters(self, group: np.ndarray, repeats: int, noise: Sequence[Noise]) -> Filters:
        """The filters, started from their states at the origins of `group`, each with its level's `noise`."""
        start = jax.tree.map(lambda field: field[group], self._start)
        if not self._levels:
            return Filters(self._design, self._p, start, repeats, None)
        start = start._replace(swell=start.swell * self._levels.jumped[group, None])
        levels = self._level_paths(self._levels, group, repeats, noise)
        index = self._levels.dispersion_index[group] if self._daily else None
        return Filters(self._design, self._p, start, repeats, levels, index)

    def _level_paths(
        self, levels: Levels, group: np.ndarray, repeats: int, noise: Sequence[Noise]
    ) -> Iterator[np.ndarray]:
        for day in zip(*map(levels.paths, group.tolist(), noise), strict=False):
            yield np.reshape(day, (len(group), repeats, -1)) * self._rescaling[group, None]

    def day(self, group: np.ndarray, ahead: int, covariates: np.ndarray | None) -> Hours:
        """The day `ahead` of each origin's own, as origin x repeat x draw x hour, or 1 long where all agree.

        Args:
            covariates: Standardised, origin x repeat x draw x covariate x hour.
        """
        rows = np.searchsorted(self._days, self._day[group] + ahead)
        past = (ahead == 0) & (np.arange(self._mu.shape[-1]) < self._hour[group, None])
        counts, exposure, gap = (
            np.where(past, recorded[rows], unknown[rows] * self._running[group, None])[:, None, None]
            for recorded, unknown in zip(self._recorded, self._unknown, strict=True)
        )
        mu = self._mu[rows, None]
        if self._levels:
            mu = mu * self._levels.weekday_factor(group, ahead)[:, None, None, None]
        if covariates is not None:
            mu = mu * np.exp(covariate_effects(self._design, self._p, covariates))
        return Hours(counts, exposure, gap, mu)

    def _filtered(self, data: Data, drawing: bool) -> tuple[States, np.ndarray, np.ndarray]:
        """The states, origin x draw; mu, day x draw x hour; and the level's rescaling, origin x draw."""
        device, draws = chosen_device(), len(self._p["loadings"])
        given = _covariates_in(self._design, data, self._days) if drawing else None
        levels = self._levels.past if self._levels else None

        def under(some: np.ndarray) -> list[tuple[States, np.ndarray, np.ndarray]]:
            found = []
            with precisely_on(device):
                for draw, one in zip(
                    some, filtered(self._design, self._draws(some), data, levels), strict=True
                ):
                    mu = one.mu[self._days]
                    if given is not None:
                        mu = mu / np.exp(covariate_effects(self._design, self._draws(int(draw)), given))
                    expected = (one.mu * data.exposure).sum(axis=1)
                    rescaling = self._levels.rescaling(expected) if self._levels else np.ones(len(self._day))
                    found.append(
                        (states_at(one.states, self._day, self._hour), mu.astype(np.float32), rescaling)
                    )
            return found

        threads = min(runtime.cores(), _MOST_THREADS, draws)
        with ThreadPoolExecutor(threads) as pool:
            by_draw = [
                one for part in pool.map(under, np.array_split(np.arange(draws), threads)) for one in part
            ]
        return jax.tree.map(lambda *values: np.stack(values, axis=1), *by_draw)

    def _draws(self, which: int | np.ndarray) -> Params:
        return {name: values[which] for name, values in self._p.items()}


def covariate_effects(design: Design, p: Params, standard: np.ndarray) -> np.ndarray:
    """On log mu in each hour of a day, of `standard` values: ... x any draws of `p` x covariate x hour."""
    count = len(design.spec.loading_columns)
    hourly, daily = np.split(standard, [standard.shape[-2] - count], axis=-2)
    effects = np.einsum("...c,...ch->...h", p["covariates"], hourly) if hourly.size else 0
    if count:
        shapes = p["loadings"][..., -count:, :] @ factor_matrix(design.bases, p["tilt"]).mT
        effects = effects + np.einsum("...c,...ch->...h", daily.mean(axis=-1), shapes)
    return np.asarray(effects)


def _covariates_in(design: Design, data: Data, days: np.ndarray) -> np.ndarray:
    """The covariates that enter mu on `days`: day x covariate x hour."""
    daily = data.H[days, design.bases.calendar.shape[1] :, None].repeat(data.counts.shape[1], axis=2)
    return np.concatenate([data.covariates[:, days].swapaxes(0, 1), daily], axis=1)
