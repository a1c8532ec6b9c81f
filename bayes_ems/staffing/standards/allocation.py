"""`Ladder`: every unit that a plan might have, in the order of the good that it does.

A plan is then one number, the unit-hours climbed, and more of them never take a unit away.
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
from bayes_ems.staffing.standards.stationary import HourlyLoad, RoughQueue

_RUNGS, _AMPLE_SPREADS = 48, 4
_PATHS, _SCENARIOS = 400, 4  # Only the moments of the demand are used.
_BALANCINGS, _BALANCING_POWER = 16, 2.0


@dataclass(frozen=True, eq=False)
class Ladder:
    """Its rows are the hours of one fleet after those of another.

    Attributes:
        rungs: The rising numbers of units that each row may have. At the first it keeps up with its work,
            and beyond the last no more would help.
        strains: What each row adds to each standard's strain, by the rough queue.
        weights: How much each standard counts in the order.
    """

    hours: Float[np.ndarray, " rows"]
    rungs: Int[np.ndarray, "rows rungs"]
    strains: Float[np.ndarray, "standards rows rungs"]
    weights: Float[np.ndarray, " standards"]

    @classmethod
    def of(
        cls,
        fleets: Sequence[tuple[ForecastPaths, float]],
        service: Service,
        settings: ResponseSettings,
        limits: tuple[int, int],
    ) -> "Ladder":
        """For forecasts, each with its part of the whole service's calls, and the fewest and most units."""
        parts = [_fleet(*fleet, service, settings, limits) for fleet in fleets]
        rungs, strains = (np.concatenate(each, axis=-2) for each in zip(*parts, strict=True))
        calls = sum(expected_calls(forecast).sum() for forecast, _ in fleets)
        hours = np.concatenate([forecast.hours for forecast, _ in fleets], dtype=float)
        return cls(hours, rungs, strains / max(float(calls), 1e-9), np.ones(len(strains)))

    @property
    def height(self) -> int:
        return int((self.rungs[:, -1] - self.rungs[:, 0]) @ self.hours)

    def units(self, climbed: int) -> Int[np.ndarray, " rows"]:
        sizes = np.diff(self.rungs)
        taken = np.clip((climbed - self._below) // self.hours[:, None], 0, sizes)
        return np.asarray(self.rungs[:, 0] + taken.sum(axis=1).astype(np.int64))

    def rough_strains(self, climbed: int) -> Float[np.ndarray, " standards"]:
        reached = (self.rungs[:, 1:] <= self.units(climbed)[:, None]).sum(axis=1)
        return np.asarray(self.strains[:, np.arange(len(reached)), reached].sum(axis=1))

    def balanced(self, climbed: int, strains: Float[np.ndarray, " standards"]) -> "Ladder":
        """Reordered for the standards that are hardest to meet, given their simulated strains at a height."""
        calibrated = self.strains * (strains / np.maximum(self.rough_strains(climbed), 1e-9))[:, None, None]
        ladder = replace(self, strains=calibrated)
        for _ in range(_BALANCINGS if len(strains) > 1 and strains.max() > 0 else 0):
            now = ladder.rough_strains(climbed)
            weights = ladder.weights * (now / max(now.max(), 1e-9)).clip(0.7) ** _BALANCING_POWER
            ladder = replace(ladder, weights=weights / weights.max())
        return ladder

    @cached_property
    def _below(self) -> Float[np.ndarray, "rows steps"]:
        """The unit-hours climbed before each step from rung to rung."""
        costs = np.diff(self.rungs) * self.hours[:, None]
        gains = -np.diff(np.tensordot(self.weights, self.strains, 1)) / np.maximum(costs, 1)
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
    span, steps = (highest - lowest)[:, None], np.arange(_RUNGS + 1)
    above = np.minimum(np.maximum(steps, np.round(span * (steps / _RUNGS) ** 2)), span)
    rungs = (lowest[:, None] + above).astype(np.int64) * staffed_hours(forecast, plain)[:, None]

    calls = expected_calls(forecast)
    doubt = np.sqrt(np.maximum(spread**2 - load, 0))
    queue = RoughQueue(model, settings, mean_minutes(service), service.cv)
    strains = queue.strains(HourlyLoad(load, doubt, forecast.timestamps.hour.to_numpy()), rungs)
    return rungs, strains * calls[:, None]
