"""`Aim`: what a plan is for. It chooses units, prices changes and judges a result."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.findings import Check, Finding
from bayes_ems.forecasting.forecast_paths import ForecastPaths
from bayes_ems.schedules.chosen_shifts import ChosenShifts
from bayes_ems.schedules.schedule import name_hours, unit_hours
from bayes_ems.service.service import Service
from bayes_ems.simulation.experiment import Outcome
from bayes_ems.simulation.settings import SimulationSettings
from bayes_ems.staffing.planned import PlannedHours, Verified
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.wording import listed, plural


class Choice(NamedTuple):
    """One fleet's plan. Its `units` are by the hour or, with `shifts`, by the quarter hour."""

    units: np.ndarray
    service_level: np.ndarray
    fleet_short: np.ndarray
    verified: Verified | None = None
    shifts: ChosenShifts | None = None


class Metric(NamedTuple):
    """A figure by which simulations are compared."""

    heading: str
    value: float
    text: str
    form: Literal["share", "minutes", "count"] = "share"


class Performance(NamedTuple):
    """A simulation as an aim judges it.

    Attributes:
        overall: The one of the `metrics` that sums it up.
        phrase: The performance achieved, such as "92.5% of calls a unit at once".
        brief: The same without its subject, such as "92.5%".
        interval: The range of `overall` over nine replications in ten, if it has one.
        loss: What the aim would lower, such as the share of calls that are late.
    """

    overall: Metric
    metrics: list[Metric]
    phrase: str
    brief: str
    interval: list[float] | None
    loss: float
    zones: Mapping[str, "Performance"]


@dataclass(frozen=True)
class Aim(ABC):
    """To add an aim, write a subclass in a file of its own and list it in `registry.py`.

    Attributes:
        column: The name of `Performance.overall` in tables.
        before_cutting: What that figure leaves out, for a reader who is shown a saving.
    """

    settings: StaffingSettings
    service: Service
    column: ClassVar[str]
    before_cutting: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def check(self, calls_by_hour: np.ndarray, hours: int, fleets: int) -> None:
        """Refuse a plan that cannot be made, given the mean calls in each hour of the day."""

    @abstractmethod
    def choose(self, forecast: ForecastPaths, seed: int) -> Iterator[Choice]:
        """Yield the units of each zone, or of the whole service if it has none."""

    @abstractmethod
    def prices(self, plan: PlannedHours, forecast: ForecastPaths, seed: int) -> pd.DataFrame:
        """The unit-hours that other levels of service would take."""

    @abstractmethod
    def judge(self, outcome: Outcome) -> Performance:
        """The figures of any schedule's simulation that matter to this aim."""

    @abstractmethod
    def holds_up(self, plan: PlannedHours, outcome: Outcome) -> Check:
        """Whether the plan's simulation bears it out."""

    def loss_ratios(self, outcome: Outcome) -> np.ndarray:
        """The simulated value of each total of `shifts.curves.curves_for`, floors aside."""
        return np.array([self.judge(outcome).loss])

    def replications(self, forecast: ForecastPaths) -> int:
        """How many a simulation needs for `judge`."""
        return SimulationSettings.replications

    def findings(self, plan: PlannedHours, forecast: ForecastPaths, seed: int) -> list[Finding]:
        """What limits the plan."""
        if not (hours := int(plan.fleet_short.sum())):
            return []
        zones = [name for name, zone in plan.zones.items() if zone.fleet_short.any()]
        text = (
            f"A fleet of {self.settings.max_units:,} (`max_units=`){f' in {listed(zones)}' * bool(zones)} is "
            f"too small for {self.goal()} in {hours:,} of {plural(len(plan.units), 'hour')}: "
            f"{name_hours(plan, plan.fleet_short)}. The `fleet_short` column marks them."
        )
        return [Finding("fleet_short", text, fleet=self.settings.max_units, hours=hours, zones=zones)]

    def title(self, plan: PlannedHours) -> str:
        """The plan's name, as the subject of a sentence."""
        if self.settings.budget is not None:
            return "The plan for the budget"
        return f"The plan for {self.goal()}{', as far as the fleet allows,' * bool(plan.fleet_short.any())}"

    def spending(self, plan: PlannedHours, purpose: str, in_vain: str) -> str:
        """A sentence on the use of a budget, and another on any that is left."""
        budget = self.settings.budget or 0.0
        unspent = budget - unit_hours(plan)
        rest = f" The other {unspent:,.0f} would {in_vain}." * bool(unspent >= 2 and not self.settings.shifts)
        return f"The budget of {budget:,.0f} unit-hours is spread to {purpose}.{rest}"

    @abstractmethod
    def goal(self) -> str:
        """What is asked for, such as "the standards"."""

    @abstractmethod
    def promise(self, plan: PlannedHours) -> str:
        """What the plan should achieve, as a phrase that can follow its unit-hours."""

    @abstractmethod
    def details(self, plan: PlannedHours) -> list[str]:
        """Sentences on what the plan should achieve, and on how it was chosen."""

    @abstractmethod
    def assumptions(self, plan: PlannedHours) -> list[str]:
        """Sentences on the jobs, the aim and the queue."""
