"""Scenarios: other calls, jobs or shifts, tried on the run's own simulated calls with no refit."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import arguments
from bayes_ems.api.forecast import Forecast
from bayes_ems.api.plan import Plan
from bayes_ems.errors import InputError
from bayes_ems.findings import setting
from bayes_ems.schedules.reader import read_roster
from bayes_ems.schedules.schedule import (
    Schedule,
    StandingWeek,
    by_quarter,
    from_quarters,
    name_hours,
    shrunk,
    with_zones,
)
from bayes_ems.service.service import Service, lengthened, mean_minutes
from bayes_ems.staffing.aims.registry import aim_of
from bayes_ems.wording import listed, quoted
from bayes_ems.workflow.plan import resources_of
from bayes_ems.workflow.planner import Option, Planner
from bayes_ems.workflow.resources import Resources, Tariff

_LOWEST_PERCENT, _HIGHEST_PERCENT, _MOST_MINUTES = -90, 400, 720


class Staffed(NamedTuple):
    """The units on duty, after shrinkage, and what they take."""

    schedule: Schedule
    resources: Resources


class Trial(NamedTuple):
    """`plan` is there if the scenario was planned afresh."""

    option: Option
    resources: Resources
    plan: Plan | None


@dataclass(frozen=True)
class Scenario:
    """
    Attributes:
        more_calls: In percent, and below zero for fewer.
        hospital_minutes: The mean time at hospital, in place of the run's.
        longer_jobs: Minutes added to the mean job.
        shift_changes: `days, start, end, units` and any `zone`, with `units` below zero for crews removed.
    """

    more_calls: float = 0
    hospital_minutes: float | None = None
    longer_jobs: float = 0
    shift_changes: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        wanted = f"a percentage from {_LOWEST_PERCENT} to {_HIGHEST_PERCENT}, such as 10"
        arguments.number("more_calls", self.more_calls, wanted, least=_LOWEST_PERCENT, most=_HIGHEST_PERCENT)
        if self.hospital_minutes is not None:
            wanted = f"minutes from 0 to {_MOST_MINUTES}, such as 45"
            arguments.number("hospital_minutes", self.hospital_minutes, wanted, most=_MOST_MINUTES)

    def service_from(self, service: Service) -> Service:
        if self.hospital_minutes is not None:
            service = service.with_handover(self.hospital_minutes)
        least = -math.floor(mean_minutes(service) / 2)
        wanted = f"minutes from {least} to {_MOST_MINUTES}, such as 10"
        minutes = arguments.number("longer_jobs", self.longer_jobs, wanted, least=least, most=_MOST_MINUTES)
        return lengthened(service, minutes)


def try_out(scenario: Scenario, base: Staffed | None, planner: Planner, tariff: Tariff) -> Trial:
    """With no `base`, the scenario gets a plan of its own for the run's aim."""
    factor, chosen = 1 + scenario.more_calls / 100, None
    planner = planner._replace(aim=aim_of(planner.aim.settings, scenario.service_from(planner.aim.service)))
    if base is None:
        rng = np.random.default_rng(planner.seed)
        chosen = planner._replace(forecast=_scaled(planner.forecast, factor, rng)).staff()
        base = Staffed(chosen, resources_of(chosen, tariff))
    if scenario.shift_changes is not None:
        base = _reworked(base, scenario.shift_changes, planner, tariff)
    if planner.forecast.zones and not base.schedule.zones:
        planner = planner.as_one_fleet()
    return Trial(planner.evaluate(base.schedule, factor), base.resources, chosen)


def _scaled(forecast: Forecast, factor: float, rng: np.random.Generator) -> Forecast:
    """The same paths, thinned or added to as the simulator does it."""
    if factor == 1:
        return forecast
    zones = {name: _scaled(zone, factor, rng) for name, zone in forecast.zones.items()}
    kept, added = min(factor, 1), max(factor - 1, 0)
    counts = rng.binomial(forecast.counts, kept) + rng.poisson(added * forecast.rates * forecast.hours)
    lead_in = rng.binomial(forecast.lead_in, kept) + rng.poisson(added * forecast.lead_in)
    return replace(
        forecast,
        rates=forecast.rates * factor,
        counts=counts.astype(forecast.counts.dtype),
        lead_in=lead_in.astype(forecast.lead_in.dtype),
        zones=zones,
    )


def _reworked(base: Staffed, changes: pd.DataFrame, planner: Planner, tariff: Tariff) -> Staffed:
    before, shrinkage, tz = base.schedule, planner.aim.settings.shrinkage, planner.forecast.history.tz
    fleets = before.zones or {"": before}
    zone = changes.get("zone", pd.Series("", changes.index))
    if strays := [name for name in zone if name not in fleets]:
        remedy = f"Give each one of {listed(list(fleets))}" if before.zones else "This roster has no zones"
        raise InputError(f"`shift_changes=`: a shift has the zone {quoted(strays[0])}. {remedy}.")
    paid_hours, after = base.resources.paid_hours, {}
    for name, fleet in fleets.items():
        own = changes[zone == name].drop(columns="zone", errors="ignore")
        added, removed = (_on_shift(own.assign(units=sign * own["units"]), before, tz) for sign in (1, -1))
        paid_hours += float((added - removed).mean(axis=1) @ before.hours)
        units = by_quarter(fleet) + shrunk(added - removed, shrinkage)
        # Shrinkage takes whole units off in turn, so it may leave one fewer than is removed.
        if (short := units.min(axis=1) < -math.ceil(shrinkage)).any():
            raise InputError(
                f"`shift_changes=` removes more crews than are on duty{f' in {name}' * bool(name)}: "
                f"{name_hours(before, short)}. Remove fewer, or check the days and times."
            )
        after[name] = from_quarters(before.timestamps, before.hours, units.clip(0))
    schedule = with_zones(before, after) if before.zones else after[""]
    vehicles = base.resources.vehicles + int(by_quarter(schedule).max() - by_quarter(before).max())
    return Staffed(schedule, tariff.of(paid_hours, vehicles, before.hours.sum()))


def _on_shift(shifts: pd.DataFrame, hours: Schedule, tz: str | None) -> np.ndarray:
    """The units that the rows with any put in each quarter hour."""
    if (shifts := shifts[shifts["units"] > 0]).empty:
        return np.zeros_like(by_quarter(hours))
    try:
        week = read_roster(shifts.reset_index(drop=True), tz)
    except InputError as error:
        raise InputError(f"{setting('shift_changes')}: {error}") from None
    if not isinstance(week, StandingWeek):
        raise InputError("`shift_changes=` takes days of the week, such as Mon-Fri, and not dates.")
    return by_quarter(week.over(hours.timestamps, tz))
