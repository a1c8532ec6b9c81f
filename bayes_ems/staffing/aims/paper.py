"""The paper's cost, at the forecast's mean or averaged over its rates."""

from collections.abc import Iterator

from bayes_ems.errors import InputError
from bayes_ems.forecasting.forecast_paths import ForecastPaths, expected_calls
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.service.service import units_per_call
from bayes_ems.service.week import mean_job_minutes
from bayes_ems.staffing import paper_rule
from bayes_ems.staffing.aims.cost import CostAim
from bayes_ems.staffing.backlog import Staffing, service_levels
from bayes_ems.staffing.demand import Demand
from bayes_ems.staffing.planned import PlannedHours


class PaperAim(CostAim):
    def units(self, fleets: list[ForecastPaths], demands: Iterator[Demand]) -> Iterator[Staffing]:
        settings = self.settings
        for forecast, demand in zip(fleets, demands, strict=True):
            calls = expected_calls(forecast)
            job = mean_job_minutes(self.service, forecast.timestamps, calls)
            service_rate = 60 / (job * units_per_call(self.service))
            if (load := forecast.rates.max() / service_rate) > MOST_UNITS:
                raise InputError(
                    f"The jobs would keep up to {load:,.0f} units busy, and the limit is {MOST_UNITS:,}. "
                    "Check that their lengths are in minutes."
                )
            cost = service_rate, settings.target, settings.penalty or 0.0, settings.penalty_on
            if settings.rule == "paper":
                units, _ = paper_rule.point_units(calls / forecast.hours, *cost)
            else:
                units, _ = paper_rule.posterior_units(forecast.rates, *cost)
            units = units.clip(settings.min_units, settings.most) * demand.staffed
            yield Staffing(units, service_levels(demand, units))

    def statement(self, plan: PlannedHours) -> str:
        taken = (
            "at the forecast's mean"
            if self.settings.rule == "paper"
            else "averaged over the forecast's rates"
        )
        return (
            f"{super().statement(plan)} The cost is the paper's, {taken}: it takes each hour as a steady "
            "queue with exponential jobs and no wait allowed. The service levels do not."
        )
