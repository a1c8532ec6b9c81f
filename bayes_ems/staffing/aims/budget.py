"""The most calls served in time for so many unit-hours, over all hours and zones."""

from collections.abc import Iterator

import numpy as np

from bayes_ems.forecasting.forecast_paths import ForecastPaths
from bayes_ems.simulation.experiment import Fleet
from bayes_ems.staffing import predictive
from bayes_ems.staffing.aims.aim import Choice
from bayes_ems.staffing.aims.availability import AvailabilityAim
from bayes_ems.staffing.backlog import Staffing, service_levels
from bayes_ems.staffing.demand import Demand
from bayes_ems.staffing.planned import PlannedHours
from bayes_ems.staffing.shifts.search import ShiftSearch


class BudgetAim(AvailabilityAim):
    def units(self, fleets: list[ForecastPaths], demands: Iterator[Demand]) -> Iterator[Staffing]:
        settings = self.settings
        held, hours = list(demands), fleets[0].hours.astype(float)
        spread = predictive.for_budget(held, hours, settings.budget or 0.0, settings.min_units, settings.most)
        for demand, units in zip(held, spread, strict=True):
            yield Staffing(units, service_levels(demand, units))

    def in_shifts(self, fleets: list[Fleet], demands: Iterator[Demand]) -> Iterator[Choice]:
        search = ShiftSearch(fleets, self.service, self.settings)
        search.explore(None)
        for demand, quarters, shifts in zip(
            demands, np.split(search.units, len(fleets)), search.shifts, strict=True
        ):
            level = service_levels(demand, quarters.min(axis=1))
            short = (quarters.max(axis=1) == self.settings.max_units) & (level < self.settings.target)
            yield Choice(quarters, level, short, None, shifts)

    def statement(self, plan: PlannedHours) -> str:
        return self.spending(plan, "serve the most calls in time", "serve no more")
