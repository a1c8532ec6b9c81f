"""Response-time standards: the fewest unit-hours that meet them, or the best that a budget buys."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_ems import progress
from bayes_ems.errors import InputError
from bayes_ems.findings import Check, Finding
from bayes_ems.forecasting.forecast_paths import ForecastPaths, calls_by_hour, expected_calls
from bayes_ems.runtime import zone_seed
from bayes_ems.schedules.schedule import Schedule, by_quarter, unit_hours
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.service import Service, jobs_in_words
from bayes_ems.service.standards import HIGHEST_SHARE, Standard
from bayes_ems.simulation import response_text
from bayes_ems.simulation.experiment import Experiment, Fleet, Outcome, fleets_of
from bayes_ems.simulation.responses import Responses
from bayes_ems.staffing.aims.aim import Aim, Choice, Metric, Performance
from bayes_ems.staffing.planned import PlannedHours, Verified, verified
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.staffing.shifts.search import ShiftSearch
from bayes_ems.staffing.standards import cautions, fleet_guess
from bayes_ems.staffing.standards.reach import check_reachable
from bayes_ems.staffing.standards.search import Search
from bayes_ems.staffing.standards.trials import Replications, check_effort, for_search
from bayes_ems.wording import joined, listed, percent, quoted

HANDOVER_MINUTES = 10
_NEGLIGIBLE = 0.002  # Of the unit-hours: what two rough searches for the same plan may differ by.
_USUAL_TRIALS = 10


class StandardsAim(Aim):
    column = "chance_met"

    def check(self, calls_by_hour: np.ndarray, hours: int, fleets: int) -> None:
        check_reachable(self.service, self.settings, calls_by_hour)
        check_effort(float(calls_by_hour.sum()) / min(hours, len(calls_by_hour)), hours, fleets, self.service)

    def replications(self, forecast: ForecastPaths) -> int:
        return Replications.of(fleets_of(forecast), self.service, self.settings.confidence).fine

    def choose(self, forecast: ForecastPaths, seed: int) -> Iterator[Choice]:
        """A zone meets the standards by itself, but all zones share a budget."""
        fleets = fleets_of(forecast)
        replications = Replications.of(fleets, self.service, self.settings.confidence)
        groups = [fleets] if self.settings.budget is not None else [[fleet] for fleet in fleets]
        settings, kinds = self.settings, None
        with progress.task(
            "Choosing shifts" if settings.shifts else "Choosing units", len(groups)
        ) as advance:
            for together in groups:
                search: Search | ShiftSearch = (
                    Search(together, self.service, settings)
                    if not settings.shifts
                    else ShiftSearch(together, self.service, settings, kinds)
                )
                with progress.search(advance, _USUAL_TRIALS):
                    outcome = self._verified(search, together, replications, seed)
                choices = [
                    self._choice(own, search.out_of_reach) for own in outcome.zones.values() or [outcome]
                ]
                if isinstance(search, ShiftSearch):
                    kinds = search.kinds if settings.max_shifts else None
                    choices = [
                        one._replace(shifts=shifts)
                        for one, shifts in zip(choices, search.shifts, strict=True)
                    ]
                yield from choices

    def _verified(
        self, search: Search | ShiftSearch, fleets: list[Fleet], replications: Replications, seed: int
    ) -> Outcome:
        """The outcome of the plan found, on paths and random numbers that it was not chosen on."""
        settings, (rough, fine) = self.settings, replications
        error = math.sqrt(settings.confidence * (1 - settings.confidence) / fine)
        wanted, chosen_on = min(settings.confidence + error, 1), [for_search(fleet, fine) for fleet in fleets]
        search.explore(self._experiment(chosen_on, rough, zone_seed(seed, "rough")))
        search.settle(self._experiment(chosen_on, fine, zone_seed(seed, "fine")), wanted)
        fresh = self._experiment(fleets, fine, seed)
        outcome = fresh.run(search.units)
        if (
            _responses(outcome).against_confidence() < 0
            and settings.budget is None
            and not search.out_of_reach
        ):
            search.settle(fresh, wanted)
            outcome = self._experiment(fleets, fine, zone_seed(seed, "again")).run(search.units)
        return outcome

    def _experiment(self, fleets: Sequence[Fleet], replications: int, seed: int) -> Experiment:
        forecast, settings = fleets[0].demand, self.settings.for_simulation(replications)
        hours = Schedule(forecast.timestamps, forecast.hours, np.zeros(len(forecast.hours), int))
        return Experiment(hours, fleets, self.service, settings, seed, floors=self.settings.floors)

    def _choice(self, outcome: Outcome, out_of_reach: bool) -> Choice:
        responses, units = _responses(outcome), by_quarter(outcome.schedule)
        missed = out_of_reach and responses.chance(self.settings.standards) < self.settings.confidence
        verified = Verified(responses, outcome.totals.mean_wait_minutes(), missed)
        level = outcome.hourly["service_level"].fillna(1).to_numpy(copy=True)
        return Choice(units, level, missed & (units.max(axis=1) == self.settings.max_units), verified)

    def prices(self, plan: PlannedHours, forecast: ForecastPaths, seed: int) -> pd.DataFrame:
        """The table of `Plan.prices`. Each change is searched for on the same random numbers as no change."""
        as_it_is, planned = replace(self.settings, budget=None), unit_hours(plan)
        changes, needs = list(_changes(self.service, as_it_is)), []
        with progress.task("Pricing other standards", len(changes) + 1) as advance:
            for _, service, settings in [("", self.service, as_it_is), *changes]:
                with progress.search(advance, _USUAL_TRIALS * len(fleets_of(forecast))):
                    needs.append(StandardsAim(settings, service).rough_need(forecast, seed))
        names, base = [name for name, _, _ in changes], needs[0]
        extra = np.subtract(needs[1:], base)
        extra[extra < _NEGLIGIBLE * base] = 0
        if self.settings.budget is not None:
            names, extra = ["Meeting the standards", *names], base - planned + np.append(0, extra)
        return pd.DataFrame({"change": names, "unit_hours": planned + extra, "extra_unit_hours": extra})

    def rough_need(self, forecast: ForecastPaths, seed: int) -> float:
        """About the unit-hours that the standards take, or NaN if they are out of reach."""
        try:
            check_reachable(self.service, self.settings, calls_by_hour(forecast))
        except InputError:
            return math.nan
        fleets = fleets_of(forecast)
        replications, total = Replications.of(fleets, self.service, self.settings.confidence).rough, 0.0
        for fleet in fleets:
            search = Search([fleet], self.service, self.settings)
            experiment = self._experiment([fleet], replications, zone_seed(seed, "rough"))
            search.explore(experiment)
            search.settle(experiment, self.settings.confidence)
            if search.out_of_reach:
                return math.nan
            total += search.unit_hours
        return total

    def judge(self, outcome: Outcome) -> Performance:
        responses, standards = _responses(outcome), self.settings.standards
        chance, expected = responses.chance(standards), {one: responses.expected(one) for one in standards}
        heading = f"Chance of meeting {response_text.every_standard(self.settings)}"
        overall = Metric(heading, chance, response_text.chance(chance))
        metrics = [
            Metric(
                response_text.heading(one),
                value,
                response_text.figure(one, value),
                "share" if one.share else "minutes",
            )
            for one, value in expected.items()
        ]
        return Performance(
            overall,
            [*metrics, overall],
            joined([response_text.reached(*result) for result in expected.items()]),
            joined([metric.text for metric in metrics]),
            None,
            float(responses.constraint_ratios(standards).max(axis=0).mean()),
            {name: self.judge(zone) for name, zone in outcome.zones.items()},
        )

    def loss_ratios(self, outcome: Outcome) -> np.ndarray:
        return np.asarray(_responses(outcome).constraint_ratios(self.settings.standards).mean(axis=1))

    def holds_up(self, plan: PlannedHours, outcome: Outcome) -> Check:
        question, settings = "Does the plan meet its standards in simulation?", self.settings
        fleets = outcome.zones.values() if self._by_zone(plan) else [outcome]
        weakest = min(map(_responses, fleets), key=lambda fleet: fleet.chance(settings.standards))
        found = (
            f"{response_text.chance(weakest.chance(settings.standards))} of the time"
            f"{' in the weakest zone' * (len(fleets) > 1)}, against the {percent(settings.confidence)} "
            "wanted."
        )
        if weakest.against_confidence() < 0:
            return Check(question, "poor", f"No: {found}", outcome.in_words())
        return Check(question, "good", f"Yes, {found}", outcome.in_words())

    def findings(self, plan: PlannedHours, forecast: ForecastPaths, seed: int) -> list[Finding]:
        found = [*super().findings(plan, forecast, seed), *cautions.of(plan, len(forecast.counts))]
        if fleet_guess.is_guessed(self.service) and self.settings.budget is None:
            with progress.task("Pricing what is assumed", len(fleet_guess.RIVALS)) as advance:

                def need(service: Service) -> float:
                    with progress.search(advance, _USUAL_TRIALS):
                        return replace(self, service=service).rough_need(forecast, seed)

                calls_an_hour = float(expected_calls(forecast).sum() / forecast.hours.sum())
                found.append(fleet_guess.price(self.service, calls_an_hour, unit_hours(plan), need))
        return fleet_guess.asked_first(found)

    def goal(self) -> str:
        return "the standards"

    def promise(self, plan: PlannedHours) -> str:
        fleets = plan.zones.values() if self._by_zone(plan) else [plan]
        least = min(verified(fleet).responses.chance(self.settings.standards) for fleet in fleets)
        more, each = (" or more", " in each") if self._by_zone(plan) else ("", "")
        standards = response_text.every_standard(self.settings)
        return f"with a chance of {response_text.chance(least)}{more} of meeting {standards}{each}"

    def details(self, plan: PlannedHours) -> list[str]:
        responses = verified(plan).responses
        runs = len(responses.tally.by_replication)
        return [
            *response_text.findings(responses),
            f"{self._statement(plan)} The figures above are from {runs:,} simulations that it was not chosen "
            "on.",
            response_text.rules(self.settings),
            jobs_in_words(self.service),
        ]

    def assumptions(self, plan: PlannedHours) -> list[str]:
        return [
            jobs_in_words(self.service),
            self._statement(plan),
            response_text.rules(self.settings),
            response_text.travel_assumed(ResponseModel.of(self.service)),
        ]

    def _statement(self, plan: PlannedHours) -> str:
        floors = listed([quoted(floor) for floor in self.settings.floors], 16)
        floors = floors and f", and in every hour of the day {floors}"
        if self.settings.budget is not None:
            return self.spending(plan, f"come nearest to the standards{floors}", "shorten no response")
        if verified(plan).out_of_reach:
            return "Where the standards are out of reach, the plan comes near the best that can be done."
        return (
            f"{'Each zone' if plan.zones else 'The plan'} has the fewest unit-hours found to meet every "
            f"standard with a chance of {percent(self.settings.confidence)}{floors}."
        )

    def _by_zone(self, plan: PlannedHours) -> bool:
        return bool(plan.zones) and self.settings.budget is None


def _responses(outcome: Outcome) -> Responses:
    assert outcome.responses is not None
    return outcome.responses


def _changes(service: Service, settings: StaffingSettings) -> Iterator[tuple[str, Service, StaffingSettings]]:
    for standard in settings.standards:
        for name, harder in _harder(standard):
            standards = tuple(harder if other == standard else other for other in settings.standards)
            yield f"{name} ({harder})", service, replace(settings, standards=standards)
    if service.hospital_minutes is not None:
        minutes = service.hospital_minutes + HANDOVER_MINUTES
        yield f"Ten more minutes at hospital ({minutes:.0f})", service.with_handover(minutes), settings


def _harder(standard: Standard) -> Iterator[tuple[str, Standard]]:
    if standard.share is not None and standard.share + 0.01 <= HIGHEST_SHARE:
        yield "One more point", standard._replace(share=round(standard.share + 0.01, 6))
    if standard.limit > 1:
        yield "One less minute", standard._replace(limit=standard.limit - 1)
