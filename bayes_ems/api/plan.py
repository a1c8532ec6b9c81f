"""`staff` and its `Plan`: the units to have on duty in each hour."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_ems import progress
from bayes_ems.api.forecast import Forecast
from bayes_ems.errors import InputError, warn
from bayes_ems.report import plan_text as plan_words
from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.service.service import Service
from bayes_ems.staffing import paper_rule, predictive
from bayes_ems.staffing.backlog import Staffing, service_levels
from bayes_ems.staffing.demand import Demand, forecast_demand
from bayes_ems.staffing.schedule import Schedule
from bayes_ems.staffing.settings import Settings
from bayes_ems.wording import as_html
from bayes_ems.zones import stack_zones

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVE_TARGETS = (0.5, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.99)
_CURVE_WEEKS = 9
_LONGEST_WAIT_MINUTES = 24 * 60


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Schedule):
    """The units to have on duty in each wall-clock hour, and the service that they should give.

    Attributes:
        timestamps: The start of each hour. An hour that the clocks skip is absent.
        hours: Each hour's elapsed length: 2 for the hour that the clocks repeat.
        units: The units on duty.
        rostered: The units to roster so that so many remain after shrinkage.
        expected_calls: The forecast's mean.
        service_level: The expected calls served in time over the expected calls.
        fleet_short: Whether the hour misses the target with the whole fleet on duty.
        service: The job lengths and the wait allowed that were assumed.
        settings: The other arguments of `staff`, as attributes.
        notes: Cautions in plain words, the forecast's among them.
        zones: Each zone's plan, for units that stay in their zone. The object itself is their sum.
    """

    rostered: np.ndarray
    expected_calls: np.ndarray
    service_level: np.ndarray
    fleet_short: np.ndarray
    service: Service
    settings: Settings
    notes: tuple[str, ...]
    zones: Mapping[str, "Plan"] = field(default_factory=dict)
    _forecast: Forecast
    _seed: int

    def to_frame(self) -> pd.DataFrame:
        """One row for each hour. `rostered` comes with shrinkage, and `fleet_short` with a fleet size."""
        if self.zones:
            return stack_zones({name: zone.to_frame() for name, zone in self.zones.items()})
        columns = ["hours", "units", "expected_calls", "service_level"]
        columns += ["rostered"] * bool(self.settings.shrinkage) + ["fleet_short"] * bool(
            self.settings.max_units
        )
        return pd.DataFrame({"timestamp": self.timestamps} | {name: getattr(self, name) for name in columns})

    def describe(self) -> str:
        """The plan, its assumptions and its cautions in plain words."""
        return plan_words.describe(self)

    def plot(self, *, curve: bool = False) -> "Figure":
        """The units on duty above the calls expected or, with `curve`, service against unit-hours."""
        from bayes_ems.report import staffing_charts as cover
        from bayes_ems.report import style

        if curve:
            return style.drawn(cover.curve, self._curve, self.units @ self.hours, plan_words.overall(self))
        fleet = None if self.zones else self.settings.max_units
        return style.drawn(cover.plan, self.timestamps, self.units, self.expected_calls / self.hours, fleet)

    def curve(self) -> pd.DataFrame:
        """The `unit_hours` and overall `service_level` of the predictive rule at a range of `target`s.

        `unit_hours_per_point` is the cost of each point of service gained since the row before. The limits
        on units are the plan's, and targets that add no units are left out. A plan of more than nine weeks
        is priced from evenly spaced weeks.
        """
        return self._curve.copy()

    @cached_property
    def _curve(self) -> pd.DataFrame:
        settings, targets = self.settings, sorted({*_CURVE_TARGETS, self.settings.target})
        week = np.arange(len(self.hours)) // 168
        used = week % (week[-1] // _CURVE_WEEKS + 1) == 0
        hours = self.hours[used]
        parts = [
            replace(part, hours=hours, rates=part.rates[:, used], counts=part.counts[:, used])
            for part in _parts(self._forecast)
        ]
        unit_hours, late = np.zeros((2, len(targets)))
        with progress.task("Pricing other targets", len(parts) * len(targets)) as advance:
            for part, demand in zip(parts, _demands(parts, self.service, settings, self._seed), strict=True):
                calls = _expected_calls(part)
                for index, target in enumerate(targets):
                    units, level = predictive.for_target(demand, target, settings.min_units, settings.most)
                    unit_hours[index] += units @ hours
                    late[index] += (1 - level) @ calls
                    advance(1)
        unit_hours = np.round(unit_hours * max(self.units @ self.hours, 1) / max(self.units[used] @ hours, 1))
        overall = 1 - late / max(self.expected_calls[used].sum(), 1e-12)
        curve = pd.DataFrame({"target": targets, "unit_hours": unit_hours, "service_level": overall})
        curve = curve.drop_duplicates("unit_hours", keep="last", ignore_index=True)
        return curve.assign(unit_hours_per_point=curve.unit_hours.diff() / curve.service_level.diff() / 100)

    def __repr__(self) -> str:
        return f"<Plan: {plan_words.headline(self)}>"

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
    """
    settings = Settings(
        target=target,
        rule=rule,
        penalty=penalty,
        penalty_on=penalty_on,
        budget=budget,
        min_units=min_units,
        max_units=max_units,
        shrinkage=shrinkage,
    )
    service = check_service(service)
    if not isinstance(forecast, Forecast):
        raise InputError(
            f"`staff` needs a Forecast, not {type(forecast).__name__}. Use `model.forecast(...)`."
        )
    parts = _parts(forecast)
    with progress.task("Choosing units", len(parts)) as advance:
        plans = []
        for part, staffing in zip(parts, _choose(parts, service, settings, seed), strict=True):
            plans.append(_plan(part, staffing, service, settings, seed))
            advance(1)
    plan = _whole_service(forecast, plans) if forecast.zones else plans[0]
    if plan.fleet_short.any():
        warn(plan_words.fleet_warning(plan))
    return plan


def check_service(service: Service | None) -> Service:
    """The service to plan for. With `Settings`, it checks the arguments of `staff` before any slow work."""
    if service is None:
        return Service()
    if not isinstance(service, Service):
        raise InputError(f"`service` is {service!r}. Give a Service, such as Service(minutes=55).")
    if service.within > _LONGEST_WAIT_MINUTES:
        raise InputError(
            f"The wait allowed (within, --within) is {service.within:g} minutes. "
            f"Give at most {_LONGEST_WAIT_MINUTES}, which is a day."
        )
    return service


def _parts(forecast: Forecast) -> list[Forecast]:
    return list(forecast.zones.values()) or [forecast]


def _demands(parts: list[Forecast], service: Service, settings: Settings, seed: int) -> Iterator[Demand]:
    # Errors average out over a long plan, so it takes fewer scenarios. A rare event needs more.
    for_length = min(max(1_000_000 // (len(parts) * len(parts[0].hours)), 256), 768)
    scenarios = max(for_length, round(2 / (1 - settings.target)))
    for part in parts:
        yield forecast_demand(part.rates, part.counts, part.hours, part.lead_in, service, scenarios, seed)


def _choose(parts: list[Forecast], service: Service, settings: Settings, seed: int) -> Iterator[Staffing]:
    fewest, most, hours = settings.min_units, settings.most, parts[0].hours.astype(float)
    demands = _demands(parts, service, settings, seed)
    if settings.budget is not None:
        settings.check_budget(hours.sum() * len(parts))
        held = list(demands)
        spread = predictive.for_budget(held, hours, settings.budget, fewest, most)
        for demand, units in zip(held, spread, strict=True):
            yield Staffing(units, service_levels(demand, units))
        return
    for part, demand in zip(parts, demands, strict=True):
        if settings.penalty is None:
            yield predictive.for_target(demand, settings.target, fewest, most)
            continue
        cost = (settings.target, settings.penalty, settings.penalty_on)
        if settings.rule == "predictive":
            yield predictive.for_penalty(demand, *cost, fewest, most)
            continue
        if settings.rule == "paper":
            units, _ = paper_rule.point_units(_expected_calls(part) / hours, 60 / service.minutes, *cost)
        else:
            units, _ = paper_rule.posterior_units(part.rates, 60 / service.minutes, *cost)
        units = units.clip(fewest, most)
        yield Staffing(units, service_levels(demand, units))


def _expected_calls(forecast: Forecast) -> np.ndarray:
    return forecast.rates.mean(axis=0, dtype=float) * forecast.hours


def _plan(forecast: Forecast, staffing: Staffing, service: Service, settings: Settings, seed: int) -> Plan:
    units, level = staffing
    # In floating point, 21 / (1 - 0.3) is a little above 30.
    kept = 1 - Fraction(settings.shrinkage).limit_denominator(10**6)
    return Plan(
        timestamps=forecast.timestamps,
        hours=forecast.hours,
        units=units,
        rostered=-(-units * kept.denominator // kept.numerator),
        expected_calls=_expected_calls(forecast),
        service_level=level,
        fleet_short=(units == settings.max_units) & (level < settings.target),
        service=service,
        settings=settings,
        notes=tuple(forecast.notes),
        _forecast=forecast,
        _seed=seed,
    )


def _whole_service(forecast: Forecast, plans: list[Plan]) -> Plan:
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
        _forecast=forecast,
    )
