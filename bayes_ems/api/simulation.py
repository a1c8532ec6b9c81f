"""`simulate` and `Simulation`: how a plan would serve forecast or recorded calls."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_ems import arguments
from bayes_ems.api.forecast import Forecast
from bayes_ems.api.plan import Plan
from bayes_ems.calls.grid import Calls, require_hours
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.findings import Finding
from bayes_ems.listener import warn_of
from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.schedules.reader import RosterLike
from bayes_ems.schedules.schedule import Schedule, by_quarter
from bayes_ems.service.response import check_known, fitted_to, priority_names
from bayes_ems.service.service import Service, as_service, units_per_call
from bayes_ems.service.standards import ResponseSettings, Standard
from bayes_ems.simulation import response_text
from bayes_ems.simulation.alignment import (
    check_zones,
    coverage_notes,
    schedule_for,
)
from bayes_ems.simulation.experiment import Experiment, Fleet, Outcome, by_hour_of_day, fleets_of
from bayes_ems.simulation.responses import Responses
from bayes_ems.simulation.settings import SimulationSettings
from bayes_ems.simulation.tally import moments, ratio
from bayes_ems.wording import as_html, plural, stamp, with_notes
from bayes_ems.zones import stack_zones

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ["timestamp", "units", "calls", "served_in_time", "mean_wait_minutes", "utilisation"]


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """How a plan served the calls, over many replications.

    Attributes:
        service: The job lengths, and the wait that counts as in time.
        replications: How many times the whole plan was simulated.
        notes: Cautions in plain words, to be shown wherever these results are.
        zones: Each zone's simulation. The object itself is the whole service.
    """

    service: Service
    replications: int
    notes: tuple[str, ...]
    zones: Mapping[str, "Simulation"]
    _outcome: Outcome = field(kw_only=True)
    _settings: SimulationSettings = field(kw_only=True)
    _assumed: str = field(kw_only=True)
    _with_priorities: Callable[[], "Simulation"] | None = field(kw_only=True)

    def to_frame(self, *, detail: bool = False) -> pd.DataFrame:
        """Means for each hour of the plan, empty where there were no data. Calls count when they arrive.

        `detail` adds `service_level`, `served_at_once`, `overtime_hours`, `busy` (the mean number of units on
        jobs) and standard errors (`*_se`).
        """
        if self.zones:
            return stack_zones({name: zone.to_frame(detail=detail) for name, zone in self.zones.items()})
        return self._outcome.hourly.copy() if detail else self._outcome.hourly[_COLUMNS]

    def summary(self) -> pd.DataFrame:
        """The totals over the plan: each one's `estimate` and its Monte Carlo `standard_error`."""
        rows = {name: ratio(moments(*parts)) for name, parts in self._measures().items()}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "standard_error"])
        return table.round(5 if table["estimate"].max() < 1e6 else 3)  # Or pandas prints exponents.

    def by_replication(self) -> pd.DataFrame:
        """The totals of each replication. With the same seed and demand, two plans' rows are paired."""
        columns = {name: pd.Series(top) / bottom for name, (top, bottom) in self._measures().items()}
        return pd.DataFrame(columns).rename_axis("replication")

    def responses(self, *, total: bool = False) -> pd.DataFrame:
        """Response times: a row for each standard, and for each priority that has none.

        `calls` is the mean number that are sent a unit, and `chance_met` the share of replications that meet
        the standard. With zones, `total` gives the whole service in place of the zones. Without standards or
        a reserve, the same calls are simulated again for this, with priorities and travel.
        """
        check_known(self.service)
        if self._outcome.responses is None:
            return self._prioritised.responses(total=total)
        if self.zones and not total:
            return stack_zones({name: zone.responses() for name, zone in self.zones.items()})
        return self._outcome.responses.table()

    @cached_property
    def _prioritised(self) -> "Simulation":
        assert self._with_priorities is not None
        again = self._with_priorities()
        warn_of(*(note for note in again.notes if note not in self.notes))
        return again

    def plot(self) -> "Figure":
        """The share of calls served in time in each hour of the day."""
        from bayes_ems.report import staffing_charts, style

        return style.drawn(staffing_charts.service, self._outcome.hourly, None)

    def describe(self, *, notes: bool = True) -> str:
        """The result and the assumptions in plain words, and then any `notes`."""
        total, times = self.summary()["estimate"], self._outcome.hourly["timestamp"]
        judged = times[self._outcome.hourly["calls"].notna()]
        lines = [
            f"Simulated {plural(len(judged), 'hour')} from {stamp(judged.iloc[0])}, "
            f"{plural(self.replications, 'time')}, with {total['calls']:,.0f} calls on average."
        ]
        if total["calls"]:
            level = by_hour_of_day(self._outcome.hourly)
            at_once = f" ({total['share_at_once']:.1%} at once)" if self.service.within else ""
            lines += [
                f"Served in time: {self._level()}{at_once}. The worst hour of the day is "
                f"{level.idxmin():02}:00, with {level.min():.1%}.",
                f"Mean wait for a unit: {total['mean_wait_minutes']:,.1f} minutes.",
            ]
        if self._outcome.responses:
            lines += [
                *response_text.findings(self._outcome.responses),
                *response_text.verdict(self._outcome.responses),
            ]
        busy = f", {total['utilisation']:.0%} of them on jobs" if total["unit_hours"] else ""
        lines += [
            f"Unit-hours: {total['unit_hours']:,.0f}{busy}. "
            f"Hours of overtime: {total['overtime_hours']:,.0f}.",
            f"Cost: {total['cost']:,.0f} ({self._settings.pricing()}).",
            *(f"  {name}: {zone._level()} served in time" for name, zone in self.zones.items()),
            self.service.describe(),
            self._assumed,
            *[response_text.rules(self._settings)] * bool(self._outcome.responses),
        ]
        return with_notes(lines, self.notes if notes else ())

    def __repr__(self) -> str:
        zones = f", {plural(len(self.zones), 'zone')}" if self.zones else ""
        size = (
            f"{plural(len(self._outcome.hourly), 'hour')}, {plural(self.replications, 'replication')}{zones}"
        )
        return f"<Simulation: {self._level()} served in time, {size}>"

    def _repr_html_(self) -> str:
        return as_html("Simulation", self.describe())

    def _level(self) -> str:
        level, error = ratio(moments(self._outcome.totals.in_time, self._outcome.totals.calls))
        if np.isnan(level):
            return "no calls"
        return f"{level:.1%}" + (f" +/- {1.96 * error:.1%}" if error >= 0.0003 else "")

    def _measures(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Each total as a numerator and a denominator."""
        totals, ones = self._outcome.totals, np.ones(self.replications)
        return {
            "calls": (totals.calls, ones),
            "service_level": (totals.in_time, totals.calls),
            "share_at_once": (totals.at_once, totals.calls),
            "mean_wait_minutes": (60 * totals.wait, totals.calls),
            "utilisation": (totals.busy, totals.unit_hours),
            "unit_hours": (totals.unit_hours, ones),
            "overtime_hours": (totals.overtime, ones),
            "left_waiting": (totals.left_waiting, ones),
            "cost": (totals.cost(self._settings.penalty, self._settings.penalty_on), ones),
        }


def simulate(
    plan: Schedule | pd.DataFrame | PathLike,
    demand: Forecast | Calls,
    service: Service | None = None,
    *,
    replications: int = 100,
    demand_factor: float = 1.0,
    initial: str = "warm",
    discard: bool = False,
    target: float = 0.9,
    penalty: float = 5.0,
    penalty_on: str = "shortfall",
    seed: int = DEFAULT_SEED,
    standards: str | Sequence[str | Standard] | None = None,
    clock: str | None = None,
    reserve: int | None = None,
    confidence: float | None = None,
) -> Simulation:
    """Run calls through a queue staffed by a plan: in order of arrival or, with standards, of priority.

    With the same demand, seed and kind of queue, every plan meets the same calls, so differences are due to
    the plans.

    Args:
        plan: A `Plan`, a `Roster`, or a table or file of either. A standing week, as `weekday, hour, units`
            or a grid of 7 days by 24 hours, is worked through all the hours of the demand.
        demand: A `Forecast`, with one path to a replication, or `Calls`, whose hourly counts are replayed.
        service: Job lengths and the wait allowed. By default the plan's own, or else `Service()`.
        replications: How many times to simulate the whole plan.
        demand_factor: 1.1 adds 10% more calls at random, and 0.9 removes 10%.
        initial: "warm" starts with the jobs left from the 24 hours before, "empty" with none, and "paper"
            with the paper's random queue, which it draws again after each gap in the calls.
        discard: Drop a job when its unit goes off duty, as the paper does, rather than finish it on overtime.
        target: For the cost: an hour is penalised if it serves less than this share in time.
        penalty: For the cost: the unit-hours charged for each call penalised.
        penalty_on: For the cost: the calls short of the target ("shortfall") or "all" late calls of the hour.
        standards: As for `staff`, and by default a `Plan`'s own. So are `clock`, `reserve` and `confidence`.
    """
    given, own = locals(), plan.settings if isinstance(plan, Plan) else ResponseSettings()
    unsaid = {name: getattr(own, name) for name in vars(ResponseSettings()) if given[name] is None}
    return simulate_with(plan, demand, service, arguments.gather(SimulationSettings, given | unsaid), seed)


def simulate_with(
    plan: RosterLike,
    demand: Forecast | Calls,
    service: Service | None,
    settings: SimulationSettings,
    seed: int,
) -> Simulation:
    """`simulate`, given its settings as one object."""
    if service is None and isinstance(plan, Plan):
        service = plan.service
    service, seed = as_service(service), arguments.seed(seed)
    if not isinstance(demand, Forecast | Calls):
        raise InputError(
            f"The demand is a {type(demand).__name__}. Give a forecast, from `model.forecast()`, or "
            "recorded calls, from `read_calls`."
        )
    require_hours(demand if isinstance(demand, Calls) else demand.history, "A simulation")
    settings = fitted_to(service, settings)
    prioritised = bool(settings.standards or settings.reserve)
    return _simulated(schedule_for(plan, demand), demand, service, settings, seed, prioritised)


def _simulated(
    schedule: Schedule,
    demand: Forecast | Calls,
    service: Service,
    settings: SimulationSettings,
    seed: int,
    prioritised: bool,
) -> Simulation:
    check_zones(schedule, demand)
    by_zone = {fleet.zone: fleet for fleet in fleets_of(demand)}
    fleets = [by_zone[name] for name in schedule.zones] or [Fleet(None, demand, 1.0)]
    calls = _calls_an_hour(demand) * schedule.hours.sum() * units_per_call(service)
    settings.check_size(
        len(schedule.units), len(fleets), calls, len(priority_names(service)) if prioritised else 1
    )
    experiment = Experiment(schedule, fleets, service, settings, seed, prioritised)
    notes = coverage_notes(schedule, demand, experiment.covered, settings)
    warn_of(*notes)
    again = partial(_simulated, schedule, demand, service, settings, seed, True)

    def result(zone: str | None, outcome: Outcome) -> Simulation:
        own_demand = demand if zone is None else demand.zones[zone]
        cautions = [*getattr(own_demand, "notes", ()), *notes, *_backlog_notes(outcome)]
        if outcome.responses:
            cautions += response_text.cautions(outcome.responses, outcome.totals.mean_wait_minutes())
            cautions += response_text.held_all_hour(outcome.schedule.units, settings.reserve)
            cautions += [response_text.NO_NEIGHBOURS] * bool(outcome.zones)
        return Simulation(
            service,
            settings.replications,
            tuple(cautions),
            {name: result(name, own) for name, own in outcome.zones.items()},
            _outcome=outcome,
            _settings=settings,
            _assumed=settings.describe(replay=isinstance(demand, Calls)),
            _with_priorities=None if prioritised else partial(_of_zone, again, zone),
        )

    return result(
        None, experiment.run(np.stack([by_quarter(own) for own in schedule.zones.values() or [schedule]]))
    )


def _of_zone(simulated: Callable[[], Simulation], zone: str | None) -> Simulation:
    return simulated() if zone is None else simulated().zones[zone]


def outcome_of(simulation: Simulation) -> Outcome:
    return simulation._outcome


def responses_of(simulation: Simulation) -> Responses | None:
    return simulation._outcome.responses


def _calls_an_hour(demand: Forecast | Calls) -> float:
    if isinstance(demand, Calls):
        return demand.counts.sum() / (demand.exposure.sum() or 1)
    return float(demand.rates[0].mean())


def _backlog_notes(outcome: Outcome) -> list[Finding]:
    left, last_units = outcome.totals.left_waiting.mean(), by_quarter(outcome.schedule)[-1, -1]
    if last_units == 0 and left > 0:
        fate = "With no unit on duty then, they count as not served, and their waits only up to the end."
    elif left > last_units:
        fate = "The plan cannot keep up. Their waits assume that the last hour's units stay on."
    else:
        return []
    text = f"On average {left:,.{int(left < 100)}f} calls are still waiting when the plan ends. {fate}"
    return [Finding("backlog", text, calls=left)]
