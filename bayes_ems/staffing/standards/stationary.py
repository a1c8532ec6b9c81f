"""The stationary approximation, which takes each hour as a steady queue with an uncertain load.

It only ranks the hours by what one more unit would do there. Every figure that a user sees is simulated,
except the best that travel allows, which involves no queue.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from bayes_ems.service.response import ResponseModel, covered
from bayes_ems.service.shapes import POINTS, normal_scores
from bayes_ems.service.standards import ResponseSettings, Standard
from bayes_ems.staffing.erlang import erlang_c

_LOAD_SCORES = normal_scores((np.arange(5) + 0.5) / 5) / 0.876  # Equally likely, with a variance of 1.
_LOG_MULTIPLES = np.linspace(-2, 2, 41)  # Of travel.
_LOG_WAITS = np.linspace(np.log(0.01), np.log(2000), 41)  # Mean minutes.
# Evenly spread draws of handling, travel and waiting, by steps that are roots of primes.
_DRAWS = (0.5 + np.outer(np.sqrt([2, 3, 5]), np.arange(8192))) % 1


class HourlyLoad(NamedTuple):
    """The offered `load` in each hour of a plan, with its standard error and its hour of the day."""

    load: np.ndarray
    standard_error: np.ndarray
    hour: np.ndarray


def response_draws(
    model: ResponseModel, clock: str, travel_multiple: Float[np.ndarray, "*cases"]
) -> Float[np.ndarray, "priorities *cases draws"]:
    """Equally likely minutes for calls that do not wait."""
    handling, travel = (
        table[:, (levels * POINTS).astype(int)].reshape(len(table), *[1] * travel_multiple.ndim, -1)
        for table, levels in zip((model.handling, model.travel), _DRAWS, strict=False)
    )
    minutes = handling * (clock == "received") + travel * travel_multiple[..., None]
    return np.asarray(minutes.round() if model.whole_minutes else minutes)


class StationaryQueue:
    """Each standard's constraint ratio, from the chance of waiting and the units that calls find free."""

    def __init__(
        self, model: ResponseModel, settings: ResponseSettings, job_minutes: float, cv: float
    ) -> None:
        self._model, self._reserve = model, settings.reserve
        self._minutes_to_a_unit = job_minutes * (1 + cv**2) / 2
        at_once = response_draws(model, settings.clock, np.exp(_LOG_MULTIPLES))
        waits = -np.outer(np.exp(_LOG_WAITS), np.log(_DRAWS[2])) * (settings.clock == "received")
        last_unit = model.travel_multiple(np.array([1.0 + settings.reserve]))
        delayed = response_draws(model, settings.clock, last_unit) + waits
        self._at_once, self._delayed = (
            self._tables(settings.standards, draws) for draws in (at_once, delayed)
        )

    def _tables(self, standards: Sequence[Standard], minutes: np.ndarray) -> np.ndarray:
        """standards x priorities x cases, weighted so that the priorities add up to the standard's ratio."""
        weights = (
            np.stack([covered(standard, self._model.names) for standard in standards]) * self._model.shares
        )
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
        ratios = [
            one.constraint_ratio((minutes > one.limit).mean(axis=-1), minutes.mean(axis=-1))
            for one in standards
        ]
        return np.asarray(weights[..., None] * np.stack(ratios))

    def constraint_ratios(
        self, hours: HourlyLoad, units: Int[np.ndarray, "hours levels"]
    ) -> Float[np.ndarray, "standards hours levels"]:
        """The mean constraint ratio of each hour's calls, at each staffing level."""
        sigma = np.sqrt(np.log1p((hours.standard_error / np.maximum(hours.load, 1e-9)) ** 2))
        total = np.zeros((len(self._at_once), *units.shape))
        for score in _LOAD_SCORES:
            load = np.maximum(hours.load * np.exp(sigma * (score + sigma / 2)), 1e-9)  # As calls find it.
            total += self._given_load(load[:, None], np.maximum(units, 1), hours.hour)
        return total / len(_LOAD_SCORES)

    def _given_load(self, load: np.ndarray, units: np.ndarray, hour: np.ndarray) -> np.ndarray:
        model, open_to_all = self._model, np.maximum(units - self._reserve, 1)
        held = erlang_c(open_to_all, load)
        clock = np.log(model.by_hour[hour])[:, None]
        multiples = [clock + np.log(model.travel_multiple(free)) for free in _free_units(units, load)]
        total, ahead = np.zeros((len(self._at_once), *units.shape)), _slack(units, 0.0)
        for priority, share_so_far in enumerate(model.shares.cumsum()):
            with_them = _slack(units if priority == 0 else open_to_all, share_so_far * load)
            log_wait = np.log(self._minutes_to_a_unit / (units * ahead * with_them))  # Cobham's formula.
            waits = held if priority else held * np.minimum(share_so_far * load / units, 1) ** self._reserve
            for standard in np.flatnonzero(self._delayed[:, priority].any(axis=1)):
                prompt = sum(
                    np.interp(x, _LOG_MULTIPLES, self._at_once[standard, priority]) for x in multiples
                )
                delayed = np.interp(log_wait, _LOG_WAITS, self._delayed[standard, priority])
                total[standard] += (1 - waits) * prompt / len(multiples) + waits * delayed
            ahead = with_them
        return total


def _slack(units: np.ndarray, load: np.ndarray | float) -> np.ndarray:
    """The share of the units that the load leaves. It stays above 0, since no overload lasts for ever."""
    left = 1 - load / units
    return np.asarray((left + np.sqrt(left**2 + 0.25 / units)) / 2)


def _free_units(units: np.ndarray, load: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One standard deviation either side of the mean number free, given that there is one.

    The number busy is then Poisson, cut off at `units` - 1.
    """
    from scipy import special

    most = units - 1
    at_most = np.exp(special.xlogy(most, load) - load - special.gammaln(units))
    full = np.minimum(at_most / np.maximum(special.pdtr(most, load), 1e-300), 1)
    busy = np.minimum(load * (1 - full), most)
    spread = np.sqrt(np.maximum(busy - load * full * (most - busy), 0))
    return units - busy - spread, units - busy + spread
