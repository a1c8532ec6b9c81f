"""Simulating one plan after another on the same calls."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from bayes_ems import progress
from bayes_ems.errors import InputError
from bayes_ems.forecasting.forecast_paths import ForecastPaths, expected_calls
from bayes_ems.runtime import zone_seed
from bayes_ems.schedules.schedule import Schedule
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.service import Service, mean_minutes, units_per_call
from bayes_ems.simulation.alignment import LEAD_IN, build_scenario, paths_used, zone_parts
from bayes_ems.simulation.responses import Responses, limits_of
from bayes_ems.simulation.scenario import Priorities
from bayes_ems.simulation.settings import STEPS_AN_HOUR, SimulationSettings
from bayes_ems.simulation.tally import RunningSums
from bayes_ems.staffing.settings import StaffingSettings

_STEPS_OF_A_TRIAL = 14_000_000
_MOST_STEPS, _UNITS_TO_A_STEP = 50_000_000, 100  # Of one replication.
_FULL_GROUP, _MOST_REPLICATIONS = 128, 1000
_MISSES_TO_SEE = 4  # So a high confidence takes more replications.


class ZoneFleet(NamedTuple):
    """A forecast for one fleet, with its `part` of the whole service's calls."""

    zone: str | None
    forecast: ForecastPaths
    part: float


def zone_fleets(forecast: ForecastPaths) -> list[ZoneFleet]:
    parts = zone_parts(forecast)
    zones = [ZoneFleet(name, zone, parts[name]) for name, zone in forecast.zones.items()]
    return zones or [ZoneFleet(None, forecast, 1.0)]


def check_effort(calls_an_hour: float, hours: int, fleets: int, service: Service) -> None:
    """Refuse a search that would run for hours. A job takes longer to simulate in a larger fleet."""
    jobs = calls_an_hour * units_per_call(service)
    busy = jobs * mean_minutes(service) / 60 / fleets
    each_hour = jobs * (1 + busy / _UNITS_TO_A_STEP) + STEPS_AN_HOUR * fleets
    if hours * each_hour > _MOST_STEPS:
        raise InputError(
            f"Staffing {calls_an_hour:,.0f} calls an hour to standards for {hours // 24:,} days would take "
            f"hours of simulation. Shorten --horizon to {max(int(_MOST_STEPS / each_hour), 1):,}h, or split "
            "the service with --zone."
        )


class Effort(NamedTuple):
    """The replications of a trial that finds roughly where the answer lies, and of one that settles it."""

    rough: int
    fine: int

    @classmethod
    def of(cls, fleets: Sequence[ZoneFleet], service: Service, confidence: float) -> "Effort":
        steps = sum(
            expected_calls(fleet.forecast).sum() * units_per_call(service)
            + STEPS_AN_HOUR * len(fleet.forecast.hours)
            for fleet in fleets
        )
        wanted = max(_STEPS_OF_A_TRIAL / steps, _MISSES_TO_SEE / (1 - confidence))
        fine = min(round(wanted / _FULL_GROUP) * _FULL_GROUP, _MOST_REPLICATIONS) or _FULL_GROUP // 2
        return cls(_FULL_GROUP if fine > 2 * _FULL_GROUP else _FULL_GROUP // 4, fine)


class Trial:
    """So many replications of some fleets, on random numbers that no other `seed` uses."""

    def __init__(
        self,
        fleets: Sequence[ZoneFleet],
        service: Service,
        settings: StaffingSettings,
        replications: int,
        seed: int,
    ) -> None:
        self.replications, self._service, self._settings = replications, service, settings
        self._limits = limits_of([*settings.standards, *settings.floors])
        self._parts = [fleet.part for fleet in fleets]
        self._seeds = [seed if zone is None else zone_seed(seed, zone) for zone, _, _ in fleets]
        self._scenarios = []
        for _, forecast, part in fleets:
            unstaffed = Schedule(forecast.timestamps, forecast.hours, np.zeros(len(forecast.hours), int))
            scenario = build_scenario(unstaffed, forecast, SimulationSettings(replications=replications))
            priorities = Priorities(settings.reserve, settings.clock, self._limits, part, seed)
            self._scenarios.append(replace(scenario, priorities=priorities))
        self._known: dict[bytes, Responses] = {}

    def responses(self, units: Int[np.ndarray, " rows"]) -> Responses:
        """Of all the fleets together."""
        if units.tobytes() not in self._known:
            self._known[units.tobytes()] = self._responses(self._sums(units)[0], sum(self._parts))
        return self._known[units.tobytes()]

    def by_fleet(self, units: Int[np.ndarray, " rows"]) -> list[tuple[RunningSums, Responses]]:
        by_fleet = zip(self._sums(units)[1], self._parts, strict=True)
        return [(sums, self._responses(sums, part)) for sums, part in by_fleet]

    def _sums(self, units: np.ndarray) -> tuple[RunningSums, list[RunningSums]]:
        from bayes_ems.simulation.engine import run_fleets

        staffed = [
            replace(scenario, units=np.pad(own, (LEAD_IN, 0)))
            for scenario, own in zip(self._scenarios, np.split(units, len(self._scenarios)), strict=True)
        ]
        with progress.showing(False):
            return run_fleets(staffed, self._seeds, self._service, self.replications, self._settings.target)

    def _responses(self, sums: RunningSums, part: float) -> Responses:
        assert sums.responses is not None
        return Responses(sums.responses, ResponseModel.of(self._service, part), self._settings, self._limits)


def set_aside(fleet: ZoneFleet, replications: int) -> ZoneFleet:
    """Without the forecast's paths that a trial of so many replications takes, or half if there are few."""
    forecast, paths = fleet.forecast, len(fleet.forecast.counts)
    others = np.delete(np.arange(paths), paths_used(paths, min(replications, paths // 2)))
    others = others[paths_used(len(others), replications)]
    kept = {name: getattr(forecast, name)[others] for name in ("rates", "counts", "lead_in")}
    return fleet._replace(forecast=replace(forecast, **kept))
