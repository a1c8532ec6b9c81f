"""Marginal allocation: every unit that a plan might have, ordered by its gain for each unit-hour.

A plan is then one number, the unit-hours added, and more of them never take a unit away.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from bayes_ems.calendar import hour_of_week
from bayes_ems.forecasting.forecast_paths import ForecastPaths, expected_calls
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.service import Service, mean_minutes
from bayes_ems.service.standards import ResponseSettings
from bayes_ems.staffing.closed_hours import staffed_hours
from bayes_ems.staffing.demand import forecast_demand
from bayes_ems.staffing.standards.stationary import HourlyLoad, StationaryQueue

_LEVELS, _AMPLE_SPREADS = 48, 4
_PATHS, _SCENARIOS = 400, 4  # Only the moments of the demand are used.
_BALANCINGS, _BALANCING_POWER = 16, 2.0


@dataclass(frozen=True, eq=False)
class MarginalAllocation:
    """Its rows are the hours of one fleet after those of another.

    Attributes:
        levels: The rising staffing levels that each row may have. At the first it keeps up with its work,
            and beyond the last no more would help.
        ratios: What each row adds to each standard's constraint ratio, by the stationary approximation.
        weights: How much each standard counts in the order.
    """

    hours: Float[np.ndarray, " rows"]
    levels: Int[np.ndarray, "rows levels"]
    ratios: Float[np.ndarray, "standards rows levels"]
    weights: Float[np.ndarray, " standards"]

    @classmethod
    def of(
        cls,
        fleets: Sequence[tuple[ForecastPaths, float]],
        service: Service,
        settings: ResponseSettings,
        limits: tuple[int, int],
    ) -> "MarginalAllocation":
        """For forecasts, each with its part of the whole service's calls, and the fewest and most units."""
        parts = [_fleet(*fleet, service, settings, limits) for fleet in fleets]
        levels, ratios = (np.concatenate(each, axis=-2) for each in zip(*parts, strict=True))
        calls = sum(expected_calls(forecast).sum() for forecast, _ in fleets)
        hours = np.concatenate([forecast.hours for forecast, _ in fleets], dtype=float)
        return cls(hours, levels, ratios / max(float(calls), 1e-9), np.ones(len(ratios)))

    @property
    def most_added(self) -> int:
        return int((self.levels[:, -1] - self.levels[:, 0]) @ self.hours)

    def units(self, added: int) -> Int[np.ndarray, " rows"]:
        sizes = np.diff(self.levels)
        taken = np.clip((added - self._below) // self.hours[:, None], 0, sizes)
        return np.asarray(self.levels[:, 0] + taken.sum(axis=1).astype(np.int64))

    def approximate_ratios(self, added: int) -> Float[np.ndarray, " standards"]:
        reached = (self.levels[:, 1:] <= self.units(added)[:, None]).sum(axis=1)
        return np.asarray(self.ratios[:, np.arange(len(reached)), reached].sum(axis=1))

    def balanced(self, added: int, ratios: Float[np.ndarray, " standards"]) -> "MarginalAllocation":
        """Reordered for the standards that are hardest to meet, given their simulated ratios at `added`."""
        calibrated = self.ratios * (ratios / np.maximum(self.approximate_ratios(added), 1e-9))[:, None, None]
        allocation = replace(self, ratios=calibrated)
        for _ in range(_BALANCINGS if len(ratios) > 1 and ratios.max() > 0 else 0):
            now = allocation.approximate_ratios(added)
            weights = allocation.weights * (now / max(now.max(), 1e-9)).clip(0.7) ** _BALANCING_POWER
            allocation = replace(allocation, weights=weights / weights.max())
        return allocation

    @cached_property
    def _below(self) -> Float[np.ndarray, "rows steps"]:
        """The unit-hours added before each step from one level to the next."""
        costs = np.diff(self.levels) * self.hours[:, None]
        gains = -np.diff(np.tensordot(self.weights, self.ratios, 1)) / np.maximum(costs, 1)
        gains = np.maximum.accumulate(gains[:, ::-1], axis=1)[:, ::-1]  # A step must follow those under it.
        order = np.argsort(-gains, axis=None, kind="stable")
        below = np.empty(costs.size)
        below[order] = costs.ravel()[order].cumsum() - costs.ravel()[order]
        return below.reshape(costs.shape)


def _fleet(
    forecast: ForecastPaths,
    part: float,
    service: Service,
    settings: ResponseSettings,
    limits: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray]:
    model, plain = ResponseModel.of(service, part), replace(service, within=0)
    paths = forecast.rates[:_PATHS], forecast.counts[:_PATHS], forecast.hours, forecast.lead_in[:_PATHS]
    demand = forecast_demand(*paths, plain, _SCENARIOS, 0, hour_of_week(forecast.timestamps))
    first_of_row = np.searchsorted(demand.row, np.arange(len(forecast.hours)))
    load, spread = demand.load[first_of_row], demand.spread[first_of_row]

    # The clock from dispatch is blind to the queue, so the plan itself must hold that in check.
    keeping_up = np.round(load + spread * (settings.clock == "dispatched")).clip(min=1)
    lowest = (keeping_up + settings.reserve).clip(*limits)
    highest = np.ceil(load + _AMPLE_SPREADS * spread + settings.reserve + model.most_free).clip(
        lowest, limits[1]
    )
    span, steps = (highest - lowest)[:, None], np.arange(_LEVELS + 1)
    above = np.minimum(np.maximum(steps, np.round(span * (steps / _LEVELS) ** 2)), span)
    levels = (lowest[:, None] + above).astype(np.int64) * staffed_hours(forecast, plain)[:, None]

    calls = expected_calls(forecast)
    standard_error = np.sqrt(np.maximum(spread**2 - load, 0))
    queue = StationaryQueue(model, settings, mean_minutes(service), service.cv)
    ratios = queue.constraint_ratios(
        HourlyLoad(load, standard_error, forecast.timestamps.hour.to_numpy()), levels
    )
    return levels, ratios * calls[:, None]
