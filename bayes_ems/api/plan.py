"""`staff` and its `Plan`: the units to have on duty in each hour."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_ems import arguments
from bayes_ems.api.forecast import Forecast
from bayes_ems.api.roster import Roster, of_zones, roster_of
from bayes_ems.calls.grid import require_hours
from bayes_ems.errors import InputError
from bayes_ems.listener import warn_of
from bayes_ems.report import plan_text
from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.schedules.schedule import by_quarter, unit_hours
from bayes_ems.service.service import Service
from bayes_ems.staffing.aims.aim import Aim
from bayes_ems.staffing.aims.registry import aim_of
from bayes_ems.staffing.aims.target import TargetAim
from bayes_ems.staffing.planned import PlannedHours, overall_level, verified
from bayes_ems.staffing.planning import plan_hours
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.wording import as_html
from bayes_ems.zones import stack_zones

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(PlannedHours):
    """The units to have on duty in each wall-clock hour, and the service that they should give.

    Attributes:
        timestamps: The start of each hour. An hour that the clocks skip is absent.
        hours: Each hour's elapsed length: 2 for the hour that the clocks repeat.
        units: The units on duty: with shifts, the fewest in each hour.
        quarters: The units in each quarter of each hour, if the shifts change them within any.
        rostered: The units to roster so that so many remain after shrinkage.
        expected_calls: The forecast's mean.
        service_level: The expected calls served in time over the expected calls.
        fleet_short: Whether the hour misses the target with the whole fleet on duty.
        service: The job lengths and the wait allowed that were assumed.
        settings: The other arguments of `staff`, as attributes.
        notes: Cautions in plain words, the forecast's among them.
        zones: Each zone's plan, for units that stay in their zone. The object itself is their sum.
    """

    zones: Mapping[str, "Plan"] = field(default_factory=dict)
    _forecast: Forecast
    _aim: Aim
    _seed: int

    @cached_property
    def roster(self) -> Roster | None:
        """The shifts, if the plan is in shifts."""
        if self.zones and self._shifts:
            return of_zones({name: zone.roster for name, zone in self.zones.items() if zone.roster})
        return self._shifts and roster_of(self, self._shifts)

    def to_frame(self) -> pd.DataFrame:
        """One row for each hour. `rostered` comes with shrinkage, and `fleet_short` with a fleet size.

        `unit_hours` are those on duty, if shifts or breaks can change the units within an hour.
        """
        if self.zones:
            return stack_zones({name: zone.to_frame() for name, zone in self.zones.items()})
        columns = ["hours", "units", "expected_calls", "service_level"]
        columns += ["rostered"] * bool(self.settings.shrinkage) + ["fleet_short"] * bool(
            self.settings.max_units
        )
        table = pd.DataFrame({"timestamp": self.timestamps} | {name: getattr(self, name) for name in columns})
        return (
            table.assign(unit_hours=by_quarter(self).mean(axis=1) * self.hours)
            if self.settings.within_hours
            else table
        )

    def describe(self) -> str:
        """The plan, its assumptions and its cautions in plain words."""
        return plan_text.describe(self, self._aim, self.roster.describe() if self.roster else "")

    def plot(self, *, curve: bool = False) -> "Figure":
        """The units on duty above the calls expected or, with `curve`, service against unit-hours."""
        from bayes_ems.report import staffing_charts, style

        if curve:
            return style.drawn(staffing_charts.curve, self._curve, unit_hours(self), overall_level(self))
        fleet = None if self.zones else self.settings.max_units
        return style.drawn(
            staffing_charts.plan, self.timestamps, self.units, self.expected_calls / self.hours, fleet
        )

    def curve(self) -> pd.DataFrame:
        """The `unit_hours` and overall `service_level` of the predictive rule at a range of `target`s.

        `unit_hours_per_point` is the cost of each point of service gained since the row before. The limits
        on units are the plan's, and targets that add no units are left out. A plan of more than nine weeks
        is priced from evenly spaced weeks.
        """
        return self._curve.copy()

    @cached_property
    def _curve(self) -> pd.DataFrame:
        return TargetAim(self.settings, self.service).prices(self, self._forecast, self._seed)

    def responses(self, *, total: bool = False) -> pd.DataFrame:
        """The table of `Simulation.responses`, from the simulation that verified a plan for standards."""
        if self.zones and not total:
            return stack_zones({name: zone.responses() for name, zone in self.zones.items()})
        return verified(self).responses.table()

    def prices(self) -> pd.DataFrame:
        """What a `change` would take: one more point or one less minute of a standard, or a slower handover.

        It has the `unit_hours` and the `extra_unit_hours` beyond this plan's, empty where out of reach.
        """
        verified(self)
        return self._prices.copy()

    @cached_property
    def _prices(self) -> pd.DataFrame:
        return self._aim.prices(self, self._forecast, self._seed)

    def __repr__(self) -> str:
        return f"<Plan: {plan_text.headline(self, self._aim)}>"

    def _repr_html_(self) -> str:
        return as_html("Plan", self.describe())


def staff(
    forecast: Forecast,
    service: Service | None = None,
    *,
    target: float = 0.9,
    rule: str = "predictive",
    penalty: float | None = None,
    penalty_on: str = "shortfall",
    budget: float | None = None,
    min_units: int = 1,
    max_units: int | None = None,
    shrinkage: float = 0.0,
    seed: int = DEFAULT_SEED,
    standards: str | Sequence[str] | None = (),
    clock: str = "received",
    reserve: int = 0,
    confidence: float = 0.8,
    floors: str | Sequence[str] | None = (),
    shifts: Iterable[float] | str | None = None,
    starts: Iterable[float] | str | None = None,
    weekly: bool = False,
    max_shifts: int | None = None,
    break_minutes: int = 0,
) -> Plan:
    """Choose the units to have on duty in each hour of a forecast.

    Args:
        service: Job lengths and the wait allowed. By default, exponential jobs of an hour and no wait.
        target: The share of each hour's calls to serve in time, with the fewest units. With a penalty, it is
            the share below which the penalty applies.
        rule: "predictive" carries work over between hours and allows for uncertain demand. "paper" is the
            rule of Matteson et al. at the forecast's mean, and "paper-posterior" averages its cost over the
            forecast's rates. Both use a penalty of 5 unless one is given.
        penalty: Minimise the expected cost instead, with so many unit-hours for each call charged.
        penalty_on: In an hour that misses the target, charge for the "shortfall" or for "all" late calls.
        budget: Spread so many unit-hours on duty instead, over all hours and zones, to serve the most calls.
        min_units: The minimum cover, in each zone.
        max_units: The fleet size, in each zone.
        shrinkage: The share of rostered time that is lost to breaks, leave and training.
        standards: Such as "3: 90% in 10", "2: mean 18" or "90% in 12", in minutes. They take the place of the
            target: the plan has the fewest unit-hours that meet them all over its whole length, or the best
            responses that its budget buys. The service must know its response times.
        clock: Whether a response runs from when the call is "received" or a unit is "dispatched".
        reserve: Hold all but the most urgent calls while so many units, or fewer, are free.
        confidence: The chance wanted of meeting every standard.
        floors: Standards that each hour of the day must meet on average. "80%" is for every standard's limit.
        shifts: Plan in shifts of these lengths, such as (8, 12), which `Plan.roster` then has. They are
            chosen for standards or a budget directly, and cover the hourly units of any other aim.
        starts: The times at which a shift may start, such as (6.5, 18.5). By default, any whole hour.
        weekly: One pattern for ordinary weeks, with extra shifts for holidays and events.
        max_shifts: The most distinct pairs of start and length.
        break_minutes: A break in each shift, in which its unit takes no call.
    """
    return staff_with(forecast, aim_of(arguments.gather(StaffingSettings, locals()), service), seed)


def staff_with(forecast: Forecast, aim: Aim, seed: int) -> Plan:
    """`staff`, given its aim as one object."""
    seed = arguments.seed(seed)
    if not isinstance(forecast, Forecast):
        raise InputError(
            f"`staff` needs a Forecast, not {type(forecast).__name__}. Use `model.forecast(...)`."
        )
    require_hours(forecast.history, "Staffing")
    plan = _as_plan(plan_hours(forecast, aim, seed), forecast, aim, seed)
    findings = aim.findings(plan, forecast, seed)
    warn_of(*findings)
    return replace(plan, notes=(*plan.notes, *findings))


def prices_of(plan: Plan) -> pd.DataFrame:
    """The table of `prices` or of `curve`, whichever suits the plan's aim."""
    return plan._prices


def _as_plan(hours: PlannedHours, forecast: Forecast, aim: Aim, seed: int) -> Plan:
    zones = {name: _as_plan(zone, forecast.zones[name], aim, seed) for name, zone in hours.zones.items()}
    attributes: dict[str, Any] = {**vars(hours), "zones": zones}
    return Plan(**attributes, _forecast=forecast, _aim=aim, _seed=seed)
