"""The lowest expected cost, in unit-hours and a penalty for late calls."""

from collections.abc import Iterator

from bayes_ems.findings import Finding
from bayes_ems.forecasting.forecast_paths import ForecastPaths
from bayes_ems.staffing import predictive
from bayes_ems.staffing.aims.availability import AvailabilityAim
from bayes_ems.staffing.backlog import Staffing
from bayes_ems.staffing.demand import Demand
from bayes_ems.staffing.planned import PlannedHours, overall_level
from bayes_ems.wording import percent


class CostAim(AvailabilityAim):
    def units(self, fleets: list[ForecastPaths], demands: Iterator[Demand]) -> Iterator[Staffing]:
        settings = self.settings
        cost = settings.target, settings.penalty or 0.0, settings.penalty_on
        for demand in demands:
            yield predictive.for_penalty(demand, *cost, settings.min_units, settings.most)

    def findings(self, plan: PlannedHours, forecast: ForecastPaths, seed: int) -> list[Finding]:
        text = (
            f"The plan minimises cost, and falls short of {self.goal()}. A higher `penalty=` buys more units."
        )
        below = Finding("below_target", text, "note", level=overall_level(plan))
        return super().findings(plan, forecast, seed) + [below] * bool(
            overall_level(plan) < self.settings.target
        )

    def title(self, plan: PlannedHours) -> str:
        return "The plan with the lowest cost"

    def statement(self, plan: PlannedHours) -> str:
        settings = self.settings
        charged = (
            "call short of" if settings.penalty_on == "shortfall" else "late call in an hour that misses"
        )
        return (
            f"Each hour has the lowest expected cost, at {settings.penalty:g} unit-hours for each {charged} "
            f"{percent(settings.target)}."
        )
