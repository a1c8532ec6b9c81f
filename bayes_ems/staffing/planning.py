"""From a forecast to the units of each hour, and the price of other targets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
import pandas as pd

from bayes_ems import arguments, progress
from bayes_ems.calendar import WEEK_HOURS, hour_of_week
from bayes_ems.errors import InputError
from bayes_ems.forecasting.forecast_paths import ForecastPaths, expected_calls
from bayes_ems.schedules.schedule import Schedule
from bayes_ems.service.response import fitted_to
from bayes_ems.service.service import Service, as_service
from bayes_ems.staffing import predictive
from bayes_ems.staffing.aims import standards as standards_rule
from bayes_ems.staffing.aims.availability import RULES, Aim, Workload
from bayes_ems.staffing.aims.standards import Verified
from bayes_ems.staffing.backlog import Staffing
from bayes_ems.staffing.closed_hours import staffed_hours
from bayes_ems.staffing.demand import forecast_demand, steps_per_hour
from bayes_ems.staffing.settings import StaffingSettings

_CURVE_TARGETS = (0.5, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.99)
_CURVE_WEEKS = 9
_LONGEST_WAIT_MINUTES = 24 * 60
_MOST_SCENARIO_VALUES = 350_000_000  # At four bytes each.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlannedHours(Schedule):
    """The attributes of the public `Plan`, which documents them."""

    rostered: np.ndarray
    expected_calls: np.ndarray
    service_level: np.ndarray
    fleet_short: np.ndarray
    service: Service
    settings: StaffingSettings
    notes: tuple[str, ...]
    zones: Mapping[str, "PlannedHours"] = field(default_factory=dict)
    _verified: Verified | None = None


def verified(plan: PlannedHours) -> Verified | None:
    """How a plan for standards fared in simulation."""
    return plan._verified


def check_service(service: Service | None) -> Service:
    """The service to plan for."""
    service = as_service(service)
    wanted = f"at most {_LONGEST_WAIT_MINUTES} minutes, which is a day"
    arguments.number("within", service.within, wanted, most=_LONGEST_WAIT_MINUTES)
    return service


def check_size(hours: int, fleets: int, service: Service, settings: StaffingSettings) -> None:
    """Refuse a plan whose scenarios would not fit in memory. A budget holds those of every zone at once."""
    held = (fleets if settings.budget is not None else min(fleets, 2)) * (2 if service.within else 1)
    each_hour = held * steps_per_hour(service) * _scenario_count(hours, fleets, settings)
    if hours * each_hour > _MOST_SCENARIO_VALUES:
        raise InputError(
            f"A plan of {hours // 24:,} days is too large to work out with these settings. Shorten --horizon "
            f"to {_MOST_SCENARIO_VALUES // each_hour // 24}d, and plan the rest with --start."
        )


def plan_hours(
    forecast: ForecastPaths, service: Service, settings: StaffingSettings, seed: int
) -> PlannedHours:
    """The plan of a service with one fleet, or with one for each zone."""
    fleets = _fleets(forecast)
    settings.check_budget(sum(fleet.hours @ staffed_hours(fleet, service) for fleet in fleets))
    check_size(len(forecast.hours), len(fleets), service, settings)
    settings, plans = fitted_to(service, settings), []
    choose = standards_rule.choose if settings.standards else _by_rule
    with progress.task("Choosing units", len(fleets)) as advance:
        for fleet, chosen in zip(fleets, choose(forecast, service, settings, seed), strict=True):
            plans.append(_one_fleet(fleet, *chosen, service, settings))
            advance(1)
    return _whole_service(forecast, plans) if forecast.zones else plans[0]


def _by_rule(
    forecast: ForecastPaths, service: Service, settings: StaffingSettings, seed: int
) -> Iterator[tuple[Staffing, Verified | None]]:
    aim = Aim(
        settings.target,
        settings.penalty,
        settings.penalty_on,
        settings.budget,
        settings.min_units,
        settings.most,
    )
    for staffing in RULES[settings.rule].choose(_workloads(_fleets(forecast), service, settings, seed), aim):
        yield staffing, None


def overall_level(plan: PlannedHours) -> float:
    """The share of all the plan's calls that should be served in time."""
    return 1 - float(plan.expected_calls @ (1 - plan.service_level)) / max(plan.expected_calls.sum(), 1e-12)


def price_targets(plan: PlannedHours, forecast: ForecastPaths, seed: int) -> pd.DataFrame:
    """The table of `Plan.curve`."""
    settings, targets = plan.settings, sorted({*_CURVE_TARGETS, plan.settings.target})
    week = np.arange(len(plan.hours)) // WEEK_HOURS
    priced = week % (week[-1] // _CURVE_WEEKS + 1) == 0
    hours = plan.hours[priced]
    fleets = [
        replace(
            fleet,
            timestamps=plan.timestamps[priced],
            hours=hours,
            rates=fleet.rates[:, priced],
            counts=fleet.counts[:, priced],
            closed=None if fleet.closed is None else fleet.closed[priced],
        )
        for fleet in _fleets(forecast)
    ]
    unit_hours, late = np.zeros((2, len(targets)))
    with progress.task("Pricing other targets", len(fleets) * len(targets)) as advance:
        for fleet, _, demand in _workloads(fleets, plan.service, settings, seed):
            calls = expected_calls(fleet)
            for index, target in enumerate(targets):
                units, level = predictive.for_target(demand, target, settings.min_units, settings.most)
                unit_hours[index] += units @ hours
                late[index] += (1 - level) @ calls
                advance(1)
    unit_hours = np.round(unit_hours * max(plan.units @ plan.hours, 1) / max(plan.units[priced] @ hours, 1))
    overall = 1 - late / max(plan.expected_calls[priced].sum(), 1e-12)
    curve = pd.DataFrame({"target": targets, "unit_hours": unit_hours, "service_level": overall})
    curve = curve.drop_duplicates("unit_hours", keep="last", ignore_index=True)
    return curve.assign(unit_hours_per_point=curve.unit_hours.diff() / curve.service_level.diff() / 100)


def _fleets(forecast: ForecastPaths) -> list[ForecastPaths]:
    return list(forecast.zones.values()) or [forecast]


def _scenario_count(hours: int, fleets: int, settings: StaffingSettings) -> int:
    """Errors average out over a long plan, so it takes fewer scenarios. A rare event needs more."""
    for_length = min(max(1_000_000 // (fleets * hours), 256), 768)
    return max(for_length, round(2 / (1 - settings.target)))


def _workloads(
    fleets: list[ForecastPaths], service: Service, settings: StaffingSettings, seed: int
) -> Iterator[Workload]:
    scenarios = _scenario_count(len(fleets[0].hours), len(fleets), settings)
    for fleet in fleets:
        paths = fleet.rates, fleet.counts, fleet.hours, fleet.lead_in
        demand = forecast_demand(*paths, service, scenarios, seed, hour_of_week(fleet.timestamps))
        yield Workload(fleet, service, replace(demand, staffed=staffed_hours(fleet, service)))


def _one_fleet(
    forecast: ForecastPaths,
    staffing: Staffing,
    verdict: Verified | None,
    service: Service,
    settings: StaffingSettings,
) -> PlannedHours:
    units, level = staffing
    # In floating point, 21 / (1 - 0.3) is a little above 30.
    kept = 1 - Fraction(settings.shrinkage).limit_denominator(10**6)
    return PlannedHours(
        timestamps=forecast.timestamps,
        hours=forecast.hours,
        units=units,
        rostered=-(-units * kept.denominator // kept.numerator),
        expected_calls=expected_calls(forecast),
        service_level=level,
        fleet_short=(units == settings.max_units)
        & (verdict.out_of_reach if verdict else level < settings.target),
        service=service,
        settings=settings,
        notes=tuple(forecast.notes),
        _verified=verdict,
    )


def _whole_service(forecast: ForecastPaths, plans: list[PlannedHours]) -> PlannedHours:
    calls = np.sum([plan.expected_calls for plan in plans], axis=0)
    late = np.sum([plan.expected_calls * (1 - plan.service_level) for plan in plans], axis=0)
    return replace(
        plans[0],
        units=np.sum([plan.units for plan in plans], axis=0),
        rostered=np.sum([plan.rostered for plan in plans], axis=0),
        expected_calls=calls,
        service_level=1 - late / np.maximum(calls, 1e-12),
        fleet_short=np.any([plan.fleet_short for plan in plans], axis=0),
        notes=tuple(forecast.notes),
        zones=dict(zip(forecast.zones, plans, strict=True)),
        _verified=standards_rule.pooled(
            [plan._verified for plan in plans if plan._verified], plans[0].service
        ),
    )
