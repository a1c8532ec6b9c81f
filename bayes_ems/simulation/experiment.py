"""`Experiment`: the one way to evaluate a schedule, with either queue.

It fixes the demand and the random numbers, so every schedule that it is given meets the same calls. The two
queues meet the same counts in each hour and the same error in the job lengths, but place the calls within
the hour differently.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.calls.grid import Calls
from bayes_ems.forecasting.forecast_paths import ForecastPaths, expected_calls
from bayes_ems.runtime import zone_seed
from bayes_ems.schedules.schedule import Schedule, from_quarters
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.service import Service
from bayes_ems.service.standards import Standard
from bayes_ems.simulation.alignment import LEAD_IN, build_scenario
from bayes_ems.simulation.responses import Responses
from bayes_ems.simulation.scenario import Priorities
from bayes_ems.simulation.settings import SimulationSettings
from bayes_ems.simulation.tally import RunningSums, Totals, ratio


class Fleet(NamedTuple):
    """The forecast or recorded calls that one pool of units serves, and their `part` of all the calls."""

    zone: str | None
    demand: Any
    part: float


def fleets_of(demand: ForecastPaths | Calls) -> list[Fleet]:
    """One for each zone, or else one for the whole service."""
    calls = {
        name: float((zone.counts if isinstance(zone, Calls) else expected_calls(zone)).sum())
        for name, zone in demand.zones.items()
    }
    zones = [Fleet(name, demand.zones[name], own / (sum(calls.values()) or 1)) for name, own in calls.items()]
    return zones or [Fleet(None, demand, 1.0)]


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a schedule served the calls. Only the hours that are `covered` by the demand count."""

    schedule: Schedule
    covered: np.ndarray
    sums: RunningSums
    responses: Responses | None
    zones: Mapping[str, "Outcome"] = field(default_factory=dict)

    @cached_property
    def totals(self) -> Totals:
        return self.sums.totals()

    @cached_property
    def hourly(self) -> pd.DataFrame:
        """The table of `Simulation.to_frame`, in detail."""
        hourly = {
            name: np.where(self.covered, ratio(moments[:, LEAD_IN:]), np.nan)
            for name, moments in self.sums.hourly.items()
        }
        hourly["mean_wait_minutes"][:, self.covered & (hourly["calls"][0] == 0)] = 0
        busy, busy_se = hourly.pop("busy") / self.schedule.hours
        means = {name: values[0] for name, values in hourly.items()}
        errors = {f"{name}_se": values[1] for name, values in hourly.items()}
        plan = {"timestamp": self.schedule.timestamps, "units": self.schedule.units}
        return pd.DataFrame({**plan, **means, **errors, "busy": busy, "busy_se": busy_se})

    def in_words(self) -> str:
        """How a forecast was simulated, and how busy the units were."""
        totals = self.totals
        return (
            "Calls drawn from the forecast were run one by one through the planned units, "
            f"{len(totals.calls):,} times over. The mean wait for a unit was "
            f"{totals.mean_wait_minutes():,.1f} minutes, and units spent "
            f"{totals.busy.sum() / max(totals.unit_hours.sum(), 1):.0%} of their time on jobs."
        )


class Experiment:
    """Replications of some fleets over the hours of a schedule, whose own units are not used.

    Args:
        prioritised: Whether to use the priority queue, which gives response times.
        floors: Further standards at whose limits the responses are counted.
    """

    def __init__(
        self,
        hours: Schedule,
        fleets: Sequence[Fleet],
        service: Service,
        settings: SimulationSettings,
        seed: int,
        prioritised: bool = True,
        floors: Iterable[Standard] = (),
    ) -> None:
        self._hours, self._fleets, self._service, self._settings = hours, fleets, service, settings
        self._limits = tuple(sorted({standard.limit for standard in (*settings.standards, *floors)}))
        self._seeds = [seed if fleet.zone is None else zone_seed(seed, fleet.zone) for fleet in fleets]
        rules = Priorities(settings.reserve, settings.clock, self._limits)
        self._scenarios = [
            replace(
                build_scenario(hours, fleet.demand, settings),
                priorities=rules._replace(part=fleet.part) if prioritised else None,
                service_seed=seed,
            )
            for fleet in fleets
        ]
        self._covered = [scenario.counted[LEAD_IN:] for scenario in self._scenarios]
        self.covered = np.any(self._covered, axis=0)
        self._known: dict[bytes, Responses] = {}

    def responses(self, units: np.ndarray) -> Responses:
        """The responses of `run`, remembered, since a search comes back to the same units."""
        if units.tobytes() not in self._known:
            responses = self.run(units).responses
            assert responses is not None
            self._known[units.tobytes()] = responses
        return self._known[units.tobytes()]

    def run(self, units: np.ndarray) -> Outcome:
        """The outcome with these units in each hour, or each quarter of it, for one fleet after another."""
        from bayes_ems.simulation.engine import run_fleets

        each, settings = units.reshape(len(self._fleets), len(self._hours.hours), -1), self._settings
        padded = np.pad(each, [(0, 0), (LEAD_IN, 0), (0, 0)])
        staffed = [
            replace(scenario, units=own if np.ptp(each, axis=-1).any() else own[:, 0])
            for scenario, own in zip(self._scenarios, padded, strict=True)
        ]
        whole, sums = run_fleets(staffed, self._seeds, self._service, settings.replications, settings.target)
        zones = {
            fleet.zone: self._outcome(fleet.part, own, covered, summed)
            for fleet, own, covered, summed in zip(self._fleets, each, self._covered, sums, strict=True)
            if fleet.zone is not None
        }
        part = sum(fleet.part for fleet in self._fleets)
        return replace(self._outcome(part, each.sum(axis=0), self.covered, whole), zones=zones)

    def _outcome(self, part: float, units: np.ndarray, covered: np.ndarray, sums: RunningSums) -> Outcome:
        responses = sums.responses and Responses(
            sums.responses, ResponseModel.of(self._service, part), self._settings, self._limits
        )
        return Outcome(
            from_quarters(self._hours.timestamps, self._hours.hours, units), covered, sums, responses
        )


def by_hour_of_day(hourly: pd.DataFrame) -> pd.Series:
    """A simulation's share of calls served in time in each hour of the day that had any."""
    totals = hourly.groupby(hourly["timestamp"].dt.hour)[["served_in_time", "calls"]].sum()
    return (totals["served_in_time"] / totals["calls"]).dropna()
