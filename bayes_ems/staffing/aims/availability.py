"""What the aims share that judge a plan by whether a unit is free in time."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_ems import progress
from bayes_ems.calendar import WEEK_HOURS, hour_of_week
from bayes_ems.errors import InputError
from bayes_ems.findings import Check
from bayes_ems.forecasting.forecast_paths import ForecastPaths, expected_calls
from bayes_ems.forecasting.horizon import MOST_YEARS
from bayes_ems.schedules.schedule import to_roster, unit_hours
from bayes_ems.service.service import units_per_call, wait_in_words
from bayes_ems.simulation.experiment import Fleet, Outcome, by_hour_of_day, fleets_of
from bayes_ems.simulation.tally import moments, ratio
from bayes_ems.staffing import predictive
from bayes_ems.staffing.aims.aim import Aim, Choice, Metric, Performance
from bayes_ems.staffing.backlog import Staffing, service_levels
from bayes_ems.staffing.closed_hours import staffed_hours
from bayes_ems.staffing.demand import Demand, forecast_demand, steps_per_hour
from bayes_ems.staffing.planned import PlannedHours, job_minutes, overall_level
from bayes_ems.staffing.shifts.rostering import Rostering
from bayes_ems.wording import percent, share

_CURVE_TARGETS = (0.5, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.99)
_CURVE_WEEKS = 9
_SAME_SERVICE = 0.02
_MOST_SCENARIO_VALUES = 350_000_000  # At four bytes each.


class AvailabilityAim(Aim):
    column = "service_level"
    before_cutting = (
        "A free unit may still be far away, so check response times (`standards=`) before cutting any.",
    )

    @abstractmethod
    def units(self, fleets: list[ForecastPaths], demands: Iterator[Demand]) -> Iterator[Staffing]:
        """Yield each fleet's units. Demands are large, so hold one at a time where possible."""

    @abstractmethod
    def statement(self, plan: PlannedHours) -> str:
        """A sentence on how the units were chosen."""

    def check(self, calls_by_hour: np.ndarray, hours: int, fleets: int) -> None:
        """The scenarios must fit in memory. A budget holds those of every zone at once."""
        held = (fleets if self.settings.budget is not None else min(fleets, 2)) * (
            2 if self.service.within else 1
        )
        each_hour = held * steps_per_hour(self.service) * self._scenarios(hours, fleets)
        if hours * each_hour > _MOST_SCENARIO_VALUES:
            raise InputError(
                f"A plan of {hours // 24:,} days is too large to work out with these settings. Shorten "
                f"`horizon=` to {min(_MOST_SCENARIO_VALUES // each_hour // 24, 365 * MOST_YEARS)}d, and plan "
                "the rest with `start=`."
            )

    def choose(self, forecast: ForecastPaths, seed: int) -> Iterator[Choice]:
        fleets, settings = fleets_of(forecast), self.settings
        forecasts = [fleet.demand for fleet in fleets]
        demands = self._demands(forecasts, seed)
        by_the_hour = (
            Choice(units, level, (units == settings.max_units) & (level < settings.target))
            for units, level in self.units(forecasts, demands)
        )
        with progress.task("Choosing units", len(fleets)) as advance:
            for choice in self.in_shifts(fleets, demands) if settings.shifts else by_the_hour:
                yield choice
                advance(1)

    def in_shifts(self, fleets: list[Fleet], demands: Iterator[Demand]) -> Iterator[Choice]:
        """Yield each fleet's shifts. An aim that binds in each hour is covered."""
        kinds = None
        for (_, forecast, _), demand in zip(fleets, demands, strict=True):
            ((needed, level),) = self.units([forecast], iter([demand]))
            rostering = Rostering([forecast], self.service, self.settings)
            found, kinds = rostering.covering(needed, kinds if self.settings.max_shifts else None)
            quarters, (shifts,) = rostering.on_duty(found), rostering.by_fleet(found)
            units = quarters.min(axis=1)
            short = (units < needed) | ((needed == self.settings.max_units) & (level < self.settings.target))
            yield Choice(
                quarters,
                service_levels(demand, units),
                short,
                None,
                shifts._replace(needed=to_roster(needed, self.settings.shrinkage)),
            )

    def prices(self, plan: PlannedHours, forecast: ForecastPaths, seed: int) -> pd.DataFrame:
        """The table of `Plan.curve`."""
        settings, targets = plan.settings, sorted({*_CURVE_TARGETS, plan.settings.target})
        week = np.arange(len(plan.hours)) // WEEK_HOURS
        priced = week % (week[-1] // _CURVE_WEEKS + 1) == 0
        hours = plan.hours[priced]
        fleets = [
            replace(
                fleet,
                timestamps=plan.timestamps[priced],
                hours=hours,
                rates=fleet.rates[:, priced],
                counts=fleet.counts[:, priced],
                closed=None if fleet.closed is None else fleet.closed[priced],
            )
            for _, fleet, _ in fleets_of(forecast)
        ]
        spent, late = np.zeros((2, len(targets)))
        with progress.task("Pricing other targets", len(fleets) * len(targets)) as advance:
            for fleet, demand in zip(fleets, self._demands(fleets, seed), strict=True):
                calls = expected_calls(fleet)
                for index, target in enumerate(targets):
                    units, level = predictive.for_target(demand, target, settings.min_units, settings.most)
                    spent[index] += units @ hours
                    late[index] += (1 - level) @ calls
                    advance(1)
        spent = np.round(spent * max(plan.units @ plan.hours, 1) / max(plan.units[priced] @ hours, 1))
        overall = 1 - late / max(plan.expected_calls[priced].sum(), 1e-12)
        curve = pd.DataFrame({"target": targets, "unit_hours": spent, "service_level": overall})
        curve = curve.drop_duplicates("unit_hours", keep="last", ignore_index=True)
        return curve.assign(unit_hours_per_point=curve.unit_hours.diff() / curve.service_level.diff() / 100)

    def judge(self, outcome: Outcome) -> Performance:
        totals, wait = outcome.totals, wait_in_words(self.service)
        shares = (pd.Series(totals.in_time) / totals.calls).dropna()
        level, weakest = ratio(moments(totals.in_time, totals.calls))[0], by_hour_of_day(outcome.hourly).min()
        overall = Metric(f"Calls given a unit {wait}", level, share(level))
        no_result = "no result, for want of calls" * shares.empty
        return Performance(
            overall,
            [overall, Metric("In the weakest hour of the day", weakest, share(weakest))],
            no_result or f"{level:.1%} of calls a unit {wait}",
            no_result or f"{level:.1%}",
            None if no_result else shares.quantile([0.05, 0.95]).tolist(),
            1 - level,
            {name: self.judge(zone) for name, zone in outcome.zones.items()},
        )

    def holds_up(self, plan: PlannedHours, outcome: Outcome) -> Check:
        question, totals = "Does the plan hold up in simulation?", outcome.totals
        (level, error), promised = ratio(moments(totals.in_time, totals.calls)), overall_level(plan)
        if np.isnan(level):
            return Check(question, "neutral", "Not tested.", "No calls came in so short a simulation.")
        evidence = (
            f"The staffing arithmetic expects {promised:.1%} of calls to be served in time, and {level:.1%} "
            f"were. {outcome.in_words()}"
        )
        if level < promised - _SAME_SERVICE - 2 * np.nan_to_num(error):
            verdict = "No. It does worse than calculated. Rely on the simulation."
            return Check(question, "poor", verdict, evidence)
        if plan.fleet_short.any():
            verdict = "As far as the fleet allows. Some hours miss the target."
            return Check(question, "neutral", verdict, evidence)
        return Check(question, "good", "Yes. It gives about the service calculated, or better.", evidence)

    def goal(self) -> str:
        return f"the target of {percent(self.settings.target)}"

    def promise(self, plan: PlannedHours) -> str:
        return f"for {overall_level(plan):.1%} of calls served in time"

    def details(self, plan: PlannedHours) -> list[str]:
        lines, calls = [], plan.expected_calls
        if len(plan.units) >= 48:
            hourly = {
                "timestamp": plan.timestamps,
                "calls": calls,
                "served_in_time": calls * plan.service_level,
            }
            if len(level := by_hour_of_day(pd.DataFrame(hourly))):
                lines = [
                    f"The weakest hour of the day starts at {level.idxmin():02}:00, with {level.min():.1%}."
                ]
        lines += [self._statement(plan), self.service.describe()]
        work = calls.sum() * units_per_call(self.service) * job_minutes(plan) / 60
        overload = f"The jobs alone take {work:,.0f} unit-hours, so the queue keeps growing under this plan."
        return lines + [overload] * bool(work > unit_hours(plan))

    def assumptions(self, plan: PlannedHours) -> list[str]:
        own, sent = (
            " of the zone" * bool(plan.zones),
            "" if self.service.units_sent else ", one unit to a call",
        )
        return [
            self.service.describe(),
            self._statement(plan),
            f"Any free unit{own} can take a call{sent}, in order of arrival and whatever its priority. "
            "Travel distances are left out, so the wait for a unit is not a response time.",
        ]

    def _statement(self, plan: PlannedHours) -> str:
        covered = self.settings.shifts and self.settings.budget is None
        return self.statement(plan) + " The shifts then cover those units." * bool(covered)

    def _scenarios(self, hours: int, fleets: int) -> int:
        """Errors average out over a long plan, so it takes fewer scenarios. A rare event needs more."""
        for_length = min(max(1_000_000 // (fleets * hours), 256), 768)
        return max(for_length, round(2 / (1 - self.settings.target)))

    def _demands(self, fleets: list[ForecastPaths], seed: int) -> Iterator[Demand]:
        scenarios = self._scenarios(len(fleets[0].hours), len(fleets))
        for fleet in fleets:
            paths = fleet.rates, fleet.counts, fleet.hours, fleet.lead_in
            demand = forecast_demand(*paths, self.service, scenarios, seed, hour_of_week(fleet.timestamps))
            yield replace(demand, staffed=staffed_hours(fleet, self.service))
