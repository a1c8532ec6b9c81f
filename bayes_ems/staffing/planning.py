"""From a forecast and an aim to the units of each hour."""

from dataclasses import replace

import numpy as np

from bayes_ems.forecasting.forecast_paths import ForecastPaths, calls_by_hour, expected_calls
from bayes_ems.schedules.schedule import Schedule, from_quarters, on_shift, to_roster, with_zones
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.service import Service
from bayes_ems.simulation.experiment import fleets_of
from bayes_ems.simulation.responses import ResponseTally
from bayes_ems.staffing.aims.aim import Aim, Choice
from bayes_ems.staffing.closed_hours import staffed_hours
from bayes_ems.staffing.planned import PlannedHours, Verified
from bayes_ems.staffing.shifts.rostering import check_shifts


def plan_hours(forecast: ForecastPaths, aim: Aim, seed: int) -> PlannedHours:
    """The plan of a service with one fleet, or with one for each zone."""
    fleets = [fleet.demand for fleet in fleets_of(forecast)]
    aim.settings.check_budget(sum(fleet.hours @ staffed_hours(fleet, aim.service) for fleet in fleets))
    aim.check(calls_by_hour(forecast), len(forecast.hours), len(fleets))
    if aim.settings.shifts:
        staffed = np.any([staffed_hours(fleet, aim.service) for fleet in fleets], axis=0).astype(int)
        check_shifts(
            Schedule(forecast.timestamps, forecast.hours, staffed),
            aim.settings,
            forecast.history.tz,
            len(fleets),
        )
    choices = list(aim.choose(forecast, seed))
    plans = [_one_fleet(fleet, choice, aim) for fleet, choice in zip(fleets, choices, strict=True)]
    return _whole_service(forecast, plans) if forecast.zones else plans[0]


def _one_fleet(forecast: ForecastPaths, choice: Choice, aim: Aim) -> PlannedHours:
    on_duty = from_quarters(
        forecast.timestamps, forecast.hours, choice.units.reshape(len(forecast.hours), -1)
    )
    rostered = (
        on_shift(choice.shifts.worked, forecast.timestamps).min(axis=1)
        if choice.shifts
        else to_roster(on_duty.units, aim.settings.shrinkage)
    )
    return PlannedHours(
        **vars(on_duty),
        rostered=rostered,
        expected_calls=expected_calls(forecast),
        service_level=choice.service_level,
        fleet_short=choice.fleet_short,
        service=aim.service,
        settings=aim.settings,
        notes=tuple(forecast.notes),
        _verified=choice.verified,
        _shifts=choice.shifts,
    )


def _whole_service(forecast: ForecastPaths, plans: list[PlannedHours]) -> PlannedHours:
    calls = np.sum([plan.expected_calls for plan in plans], axis=0)
    late = np.sum([plan.expected_calls * (1 - plan.service_level) for plan in plans], axis=0)
    return replace(
        plans[0],
        **vars(with_zones(plans[0], dict(zip(forecast.zones, plans, strict=True)))),
        rostered=np.sum([plan.rostered for plan in plans], axis=0),
        expected_calls=calls,
        service_level=1 - late / np.maximum(calls, 1e-12),
        fleet_short=np.any([plan.fleet_short for plan in plans], axis=0),
        notes=tuple(forecast.notes),
        _verified=_pooled([plan._verified for plan in plans if plan._verified], plans[0].service),
    )


def _pooled(zones: list[Verified], service: Service) -> Verified | None:
    """The whole service's responses, from those of its zones."""
    if not zones:
        return None
    tallies = [zone.responses.tally for zone in zones]
    tally = ResponseTally(*map(sum, zip(*tallies, strict=True)))  # type: ignore[arg-type]
    wait = np.average([zone.mean_wait for zone in zones], weights=[one.spread.sum() + 1 for one in tallies])
    responses = zones[0].responses._replace(tally=tally, model=ResponseModel.of(service))
    return Verified(responses, float(wait), any(zone.out_of_reach for zone in zones))
