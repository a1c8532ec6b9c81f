"""The most calls served in time for so many unit-hours, over all hours and zones."""

from collections.abc import Iterator

from bayes_ems.forecasting.forecast_paths import ForecastPaths
from bayes_ems.staffing import predictive
from bayes_ems.staffing.aims.availability import AvailabilityAim
from bayes_ems.staffing.backlog import Staffing, service_levels
from bayes_ems.staffing.demand import Demand
from bayes_ems.staffing.planned import PlannedHours


class BudgetAim(AvailabilityAim):
    def units(self, fleets: list[ForecastPaths], demands: Iterator[Demand]) -> Iterator[Staffing]:
        settings = self.settings
        held, hours = list(demands), fleets[0].hours.astype(float)
        spread = predictive.for_budget(held, hours, settings.budget or 0.0, settings.min_units, settings.most)
        for demand, units in zip(held, spread, strict=True):
            yield Staffing(units, service_levels(demand, units))

    def statement(self, plan: PlannedHours) -> str:
        return self.spending(plan, "serve the most calls in time", "serve no more")
