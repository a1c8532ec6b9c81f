"""The units that meet standards, verified on fresh random numbers, and the price of harder standards."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import progress
from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.errors import InputError
from bayes_ems.forecasting.forecast_paths import ForecastPaths, expected_calls
from bayes_ems.runtime import zone_seed
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.service import Service
from bayes_ems.service.standards import HIGHEST_SHARE, Standard
from bayes_ems.simulation.alignment import LEAD_IN
from bayes_ems.simulation.responses import Responses, ResponseTally
from bayes_ems.simulation.tally import ratio
from bayes_ems.staffing.backlog import Staffing
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.staffing.standards.reach import check_reachable
from bayes_ems.staffing.standards.search import Search
from bayes_ems.staffing.standards.trials import Effort, Trial, check_effort, set_aside, zone_fleets

HANDOVER_MINUTES = 10
_NEGLIGIBLE = 0.002  # Of the unit-hours: what two rough searches for the same plan may differ by.


class Verified(NamedTuple):
    """How a plan fared on fresh random numbers.

    Attributes:
        out_of_reach: Whether no plan within the limits meets the standards as often as was asked.
    """

    responses: Responses
    mean_wait: float
    out_of_reach: bool


def choose(
    forecast: ForecastPaths, service: Service, settings: StaffingSettings, seed: int
) -> Iterator[tuple[Staffing, Verified]]:
    """Each fleet's plan. A zone meets the standards by itself, but all zones share a budget."""
    check_reachable(service, settings, _calls_by_hour(forecast))
    fleets = zone_fleets(forecast)
    check_effort(float(expected_calls(forecast).mean()), len(forecast.hours), len(fleets), service)
    effort = Effort.of(fleets, service, settings.confidence)
    error = math.sqrt(settings.confidence * (1 - settings.confidence) / effort.fine)
    aim = min(settings.confidence + error, 1)
    for together in [fleets] if settings.budget is not None else [[fleet] for fleet in fleets]:
        chosen_on = [set_aside(fleet, effort.fine) for fleet in together]
        search = Search(together, service, settings)
        search.explore(Trial(chosen_on, service, settings, effort.rough, zone_seed(seed, "rough")))
        search.settle(Trial(chosen_on, service, settings, effort.fine, zone_seed(seed, "fine")), aim)

        fresh = Trial(together, service, settings, effort.fine, seed)
        results = fresh.by_fleet(search.units)
        short = results[0][1].against_confidence() < 0
        if short and settings.budget is None and not search.out_of_reach:
            search.settle(fresh, aim)
            fresher = Trial(together, service, settings, effort.fine, zone_seed(seed, "again"))
            results = fresher.by_fleet(search.units)
        for units, (sums, responses) in zip(np.split(search.units, len(together)), results, strict=True):
            level = np.nan_to_num(ratio(sums.hourly["service_level"])[0, LEAD_IN:], nan=1)
            wait = sums.totals().mean_wait_minutes()
            missed = search.out_of_reach and responses.chance(settings.standards) < settings.confidence
            yield Staffing(units, level), Verified(responses, wait, missed)


def pooled(zones: list[Verified], service: Service) -> Verified | None:
    """Of the whole service."""
    if not zones:
        return None
    tallies = [zone.responses.tally for zone in zones]
    tally = ResponseTally(*map(sum, zip(*tallies, strict=True)))  # type: ignore[arg-type]
    wait = np.average([zone.mean_wait for zone in zones], weights=[one.spread.sum() + 1 for one in tallies])
    responses = zones[0].responses._replace(tally=tally, model=ResponseModel.of(service))
    return Verified(responses, float(wait), any(zone.out_of_reach for zone in zones))


def prices(
    forecast: ForecastPaths, service: Service, settings: StaffingSettings, unit_hours: float, seed: int
) -> pd.DataFrame:
    """The table of `Plan.prices`. Each change is searched for on the same random numbers as no change."""
    as_it_is = replace(settings, budget=None)
    changes = list(_changes(service, as_it_is))
    with progress.task("Pricing other standards", len(changes) + 1) as advance:
        needs = []
        for _, changed_service, changed_settings in [("", service, as_it_is), *changes]:
            needs.append(rough_need(forecast, changed_service, changed_settings, seed))
            advance(1)
    names, base = [name for name, _, _ in changes], needs[0]
    extra = np.subtract(needs[1:], base)
    extra[extra < _NEGLIGIBLE * base] = 0
    if settings.budget is not None:
        names, extra = ["Meeting the standards", *names], base - unit_hours + np.append(0, extra)
    return pd.DataFrame({"change": names, "unit_hours": unit_hours + extra, "extra_unit_hours": extra})


def rough_need(forecast: ForecastPaths, service: Service, settings: StaffingSettings, seed: int) -> float:
    """About the unit-hours that the standards take, or NaN if they are out of reach."""
    try:
        check_reachable(service, settings, _calls_by_hour(forecast))
    except InputError:
        return math.nan
    fleets = zone_fleets(forecast)
    replications, total = Effort.of(fleets, service, settings.confidence).rough, 0.0
    for fleet in fleets:
        search = Search([fleet], service, settings)
        trial = Trial([fleet], service, settings, replications, zone_seed(seed, "rough"))
        search.explore(trial)
        search.settle(trial, settings.confidence)
        if search.out_of_reach:
            return math.nan
        total += search.unit_hours
    return total


def _changes(service: Service, settings: StaffingSettings) -> Iterator[tuple[str, Service, StaffingSettings]]:
    for standard in settings.standards:
        for name, harder in _harder(standard):
            standards = tuple(harder if other == standard else other for other in settings.standards)
            yield f"{name} ({harder})", service, replace(settings, standards=standards)
    if service.hospital_minutes is not None:
        minutes = service.hospital_minutes + HANDOVER_MINUTES
        yield f"Ten more minutes at hospital ({minutes:.0f})", service.with_handover(minutes), settings


def _harder(standard: Standard) -> Iterator[tuple[str, Standard]]:
    if standard.share is not None and standard.share + 0.01 <= HIGHEST_SHARE:
        yield "One more point", standard._replace(share=round(standard.share + 0.01, 6))
    if standard.limit > 1:
        yield "One less minute", standard._replace(limit=standard.limit - 1)


def _calls_by_hour(forecast: ForecastPaths) -> np.ndarray:
    return np.bincount(forecast.timestamps.hour, expected_calls(forecast), HOURS_PER_DAY)
