"""`Curves`: each constraint ratio against the units in each hour, by the stationary approximation."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float, Int, Real

from bayes_ems import arguments
from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.service.service import Service
from bayes_ems.service.standards import Standard
from bayes_ems.simulation.experiment import Fleet
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.staffing.standards.allocation import MarginalAllocation

_OVERLOAD = 2  # Below the load, each unit lost counts so many times the last one above it.
_AT_ONCE = 1e-6  # Minutes.
_FAR = 1e7  # More units than any hour has.


@dataclass(frozen=True, eq=False)
class Curves:
    """Its rows are the hours of one fleet after those of another.

    Attributes:
        levels: Rising numbers of units on shift, before shrinkage.
        values: What a row adds to the ratio of each standard and floor at those levels. They are convex.
        source: Which of those each constraint sums. A floor is a constraint for each hour of the day.
        weights: Each row's weight in that sum.
    """

    levels: Float[np.ndarray, "rows levels"]
    values: Float[np.ndarray, "sources rows levels"]
    source: Int[np.ndarray, " constraints"]
    weights: Float[np.ndarray, "constraints rows"]

    @classmethod
    def of(cls, allocation: MarginalAllocation, hour: np.ndarray, floors: int, shrinkage: float) -> "Curves":
        """The allocation's last standards are so many `floors`. `hour` is each row's hour of the day."""
        rows, standards = len(hour), len(allocation.ratios) - floors
        levels = np.column_stack([np.zeros(rows), allocation.levels])
        gains = -np.diff(allocation.ratios) / np.diff(allocation.levels).clip(1)
        gains = np.maximum.accumulate(gains[..., ::-1].clip(0), axis=-1)[..., ::-1]
        below = np.maximum(_OVERLOAD * gains[..., :1], allocation.ratios[..., :1] / levels[:, 1:2].clip(1))
        falls = np.concatenate([below, gains], axis=-1) * np.diff(levels)
        above_the_last = np.pad(falls[..., ::-1].cumsum(axis=-1)[..., ::-1], [(0, 0), (0, 0), (0, 1)])
        source = np.append(
            np.arange(standards), np.arange(standards, standards + floors).repeat(HOURS_PER_DAY)
        )
        by_hour = HOURS_PER_DAY * (hour == np.arange(HOURS_PER_DAY)[:, None])
        weights = np.vstack([np.ones((standards, rows)), *[by_hour] * floors])
        return cls(levels / (1 - shrinkage), allocation.ratios[..., -1:] + above_the_last, source, weights)

    def at(
        self, rows: np.ndarray, units: Real[np.ndarray, "n points"]
    ) -> Float[np.ndarray, "sources n points"]:
        """The `values` of some rows, interpolated at some units for each."""
        offsets = _FAR * np.arange(len(self.levels))[:, None]  # So that one interpolation serves every row.
        wanted = np.minimum(units, self.levels[rows, -1:]) + offsets[rows]
        return np.stack(
            [np.interp(wanted, (self.levels + offsets).ravel(), one.ravel()) for one in self.values]
        )

    def by_row(self, quarters: Real[np.ndarray, "rows 4"]) -> Float[np.ndarray, "constraints rows"]:
        return np.asarray(
            self.weights * self.at(np.arange(len(quarters)), quarters).mean(axis=-1)[self.source]
        )

    def totals(self, quarters: Real[np.ndarray, "rows 4"]) -> Float[np.ndarray, " constraints"]:
        return np.asarray(self.by_row(quarters).sum(axis=1))

    def price(self, quarters: Real[np.ndarray, "rows 4"], hours: np.ndarray) -> float:
        """The unit-hours that it takes, at the margin, to lower the highest total by 1."""
        highest = self.totals(quarters).argmax()
        fall = self.totals((quarters - 0.5).clip(0))[highest] - self.totals(quarters + 0.5)[highest]
        return float(hours.sum() / max(fall, 1e-4))

    def scaled(self, multiples: Float[np.ndarray, " constraints"]) -> "Curves":
        return replace(self, weights=self.weights * multiples[:, None])

    def of_rows(self, rows: np.ndarray) -> "Curves":
        return replace(
            self, levels=self.levels[rows], values=self.values[:, rows], weights=self.weights[:, rows]
        )


def curves_for(
    fleets: Sequence[Fleet], service: Service, settings: StaffingSettings
) -> tuple[Curves, MarginalAllocation]:
    """The curves of the standards and floors or, with none, of the calls that get no unit in time."""
    standards = (*settings.standards, *settings.floors)
    if not standards:
        standards = (Standard(None, max(service.within, _AT_ONCE), 0.9),)
        service = replace(service, responses=None, travel_by_hour=None, free_units=None)
    judged = copy.copy(settings)
    arguments.settle(
        judged, standards=standards
    )  # A floor may repeat a standard, which `replace` would drop.
    forecasts = [(fleet.demand, fleet.part) for fleet in fleets]
    allocation = MarginalAllocation.of(forecasts, service, judged, (settings.min_units, settings.most))
    hour = np.concatenate([fleet.demand.timestamps.hour for fleet in fleets])
    return Curves.of(allocation, hour, len(settings.floors), settings.shrinkage), allocation
