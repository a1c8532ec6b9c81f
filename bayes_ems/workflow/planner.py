"""The one way in which a run staffs and simulates, so that whatever it compares meets the same calls."""

from dataclasses import replace
from typing import Any, NamedTuple

from bayes_ems.api.forecast import Forecast
from bayes_ems.api.plan import Plan, staff_with
from bayes_ems.api.simulation import Simulation, outcome_of, simulate_with
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.schedule import Schedule, unit_hours
from bayes_ems.staffing.aims.aim import Aim, Performance
from bayes_ems.staffing.aims.registry import aim_of
from bayes_ems.staffing.allowed_shifts import AllowedShifts


class Option(NamedTuple):
    """Units on duty over the plan's hours, their simulation, and its `performance` by the run's aim."""

    schedule: Schedule
    simulation: Simulation
    performance: Performance

    @property
    def unit_hours(self) -> float:
        return unit_hours(self.schedule)


class Planner(NamedTuple):
    forecast: Forecast
    aim: Aim
    seed: int

    def staff(self) -> Plan:
        return staff_with(self.forecast, self.aim, self.seed)

    def evaluate(self, schedule: Schedule, demand_factor: float = 1.0) -> Option:
        settings = self.aim.settings.for_simulation(self.aim.replications(self.forecast))
        settings = replace(settings, demand_factor=demand_factor)
        simulation = simulate_with(schedule, self.forecast, self.aim.service, settings, self.seed)
        return Option(schedule, simulation, self.aim.judge(outcome_of(simulation)))

    def as_one_fleet(self) -> "Planner":
        """The limits on units are for each zone, so the fleet has their sum."""
        settings, zones = self.aim.settings, len(self.forecast.zones)
        fewest = min(settings.min_units * zones, MOST_UNITS)
        most = settings.max_units and min(settings.max_units * zones, MOST_UNITS)
        return self._replace(
            forecast=replace(self.forecast, zones={}), aim=changed(self.aim, min_units=fewest, max_units=most)
        )


def changed(aim: Aim, **settings: Any) -> Aim:
    return aim_of(replace(aim.settings, **settings), aim.service)


def by_the_hour(aim: Aim, **settings: Any) -> Aim:
    return changed(aim, **vars(AllowedShifts()), **settings)
