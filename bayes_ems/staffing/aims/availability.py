"""The staffing rules. To add one, write its `choose` and list it in `RULES`."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bayes_ems.errors import InputError
from bayes_ems.forecasting.forecast_paths import ForecastPaths, expected_calls
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.service.service import Service, units_per_call
from bayes_ems.service.week import mean_job_minutes
from bayes_ems.staffing import paper_rule, predictive
from bayes_ems.staffing.backlog import Staffing, service_levels
from bayes_ems.staffing.demand import Demand

_PAPER_PENALTY = 5.0
_PAPER_QUEUE = (
    "it takes each hour as a steady queue with exponential jobs and no wait allowed. "
    "The service levels do not."
)


class Aim(NamedTuple):
    """A target, the lowest cost if there is a penalty, or the best use of a budget; with limits on units."""

    target: float
    penalty: float | None
    penalty_on: str
    budget: float | None
    fewest: int
    most: int


class Workload(NamedTuple):
    """What one fleet faces: its forecast, and the jobs that would be under way with unlimited units."""

    forecast: ForecastPaths
    service: Service
    demand: Demand


class Rule(NamedTuple):
    """
    Attributes:
        choose: Yields each fleet's units. Workloads are large, so it holds one at a time where it can.
        usual_penalty: The penalty if none is given. None for a rule that can do without.
        caveat: What a reader of its plans should know.
    """

    choose: Callable[[Iterable[Workload], Aim], Iterator[Staffing]]
    usual_penalty: float | None = None
    caveat: str = ""


def _predictive(workloads: Iterable[Workload], aim: Aim) -> Iterator[Staffing]:
    if aim.budget is not None:
        held = list(workloads)
        demands, hours = [workload.demand for workload in held], held[0].forecast.hours.astype(float)
        spread = predictive.for_budget(demands, hours, aim.budget, aim.fewest, aim.most)
        for demand, units in zip(demands, spread, strict=True):
            yield Staffing(units, service_levels(demand, units))
    elif aim.penalty is not None:
        for workload in workloads:
            yield predictive.for_penalty(
                workload.demand, aim.target, aim.penalty, aim.penalty_on, aim.fewest, aim.most
            )
    else:
        for workload in workloads:
            yield predictive.for_target(workload.demand, aim.target, aim.fewest, aim.most)


def _steady_queue_rule(
    cheapest: Callable[..., tuple[np.ndarray, np.ndarray]],
    rates: Callable[[ForecastPaths], np.ndarray],
    taken: str,
) -> Rule:
    """The paper's rule, with its `cheapest` units for the `rates` of a forecast."""

    def choose(workloads: Iterable[Workload], aim: Aim) -> Iterator[Staffing]:
        for forecast, service, demand in workloads:
            job = mean_job_minutes(service, forecast.timestamps, expected_calls(forecast))
            service_rate = 60 / (job * units_per_call(service))
            if (load := forecast.rates.max() / service_rate) > MOST_UNITS:
                raise InputError(
                    f"The jobs would keep up to {load:,.0f} units busy, and the limit is {MOST_UNITS:,}. "
                    "Check that their lengths are in minutes."
                )
            units, _ = cheapest(rates(forecast), service_rate, aim.target, aim.penalty, aim.penalty_on)
            units = units.clip(aim.fewest, aim.most) * demand.staffed
            yield Staffing(units, service_levels(demand, units))

    return Rule(choose, _PAPER_PENALTY, f"The cost is the paper's, {taken}: {_PAPER_QUEUE}")


RULES = {
    "predictive": Rule(_predictive),
    "paper": _steady_queue_rule(
        paper_rule.point_units,
        lambda forecast: expected_calls(forecast) / forecast.hours,
        "at the forecast's mean",
    ),
    "paper-posterior": _steady_queue_rule(
        paper_rule.posterior_units, lambda forecast: forecast.rates, "averaged over the forecast's rates"
    ),
}
