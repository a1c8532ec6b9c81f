"""The fewest units that serve a target share of each hour's calls in time."""

from collections.abc import Iterator

from bayes_ems.forecasting.forecast_paths import ForecastPaths
from bayes_ems.staffing import predictive
from bayes_ems.staffing.aims.availability import AvailabilityAim
from bayes_ems.staffing.backlog import Staffing
from bayes_ems.staffing.demand import Demand
from bayes_ems.staffing.planned import PlannedHours
from bayes_ems.wording import percent


class TargetAim(AvailabilityAim):
    def units(self, fleets: list[ForecastPaths], demands: Iterator[Demand]) -> Iterator[Staffing]:
        settings = self.settings
        for demand in demands:
            yield predictive.for_target(demand, settings.target, settings.min_units, settings.most)

    def statement(self, plan: PlannedHours) -> str:
        return (
            f"Each hour has the fewest units that serve {percent(self.settings.target)} of its calls in time."
        )
