"""The one way in which a run staffs and simulates, so that whatever it compares meets the same calls."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bayes_ems.api.forecast import Forecast
from bayes_ems.api.plan import Plan, staff_with
from bayes_ems.api.simulation import Simulation, simulate
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.schedule import Schedule
from bayes_ems.service.service import Service
from bayes_ems.service.standards import ResponseSettings
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.staffing.standards.trials import Effort, zone_fleets


class Option(NamedTuple):
    """Units on duty over the plan's hours, and how they did."""

    schedule: Schedule
    simulation: Simulation

    @property
    def unit_hours(self) -> float:
        return float(self.schedule.units @ self.schedule.hours)


class Planner(NamedTuple):
    forecast: Forecast
    service: Service
    settings: StaffingSettings
    seed: int

    def staff(self) -> Plan:
        return staff_with(self.forecast, self.service, self.settings, self.seed)

    def tried(self, schedule: Schedule) -> Option:
        shared = {name: getattr(self.settings, name) for name in vars(ResponseSettings())}
        if self.settings.standards:  # A chance takes as many replications as the plan was verified with.
            effort = Effort.of(zone_fleets(self.forecast), self.service, self.settings.confidence)
            shared["replications"] = effort.fine
        simulation = simulate(
            schedule, self.forecast, self.service, target=self.settings.target, seed=self.seed, **shared
        )
        return Option(schedule, simulation)


def left_on_duty(rostered: Schedule, shrinkage: float, fleet: int = MOST_UNITS) -> Schedule:
    """After shrinkage, and within the fleet. Part of a unit carries over, so no rounding builds up."""
    if zones := {name: left_on_duty(zone, shrinkage, fleet) for name, zone in rostered.zones.items()}:
        return with_zones(rostered, zones)
    kept = 1 - Fraction(shrinkage).limit_denominator(10**6)
    units = np.diff(rostered.units.cumsum() * kept.numerator // kept.denominator, prepend=0)
    return Schedule(rostered.timestamps, rostered.hours, units.clip(max=fleet))


def with_zones(schedule: Schedule, zones: dict[str, Schedule]) -> Schedule:
    units = np.sum([zone.units for zone in zones.values()], axis=0)
    return Schedule(schedule.timestamps, schedule.hours, units, zones)
