"""The shifts with the fewest paid hours that meet the standards, or the best that a budget buys.

The integer program sees only the stationary approximation. Each roster that it proposes is simulated, and the
approximation is scaled to agree with that before the next is proposed.
"""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Int

from bayes_ems.errors import InputError
from bayes_ems.schedules.chosen_shifts import ChosenShifts
from bayes_ems.schedules.schedule import QUARTERS
from bayes_ems.service.service import Service
from bayes_ems.simulation.experiment import Experiment, Fleet
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.staffing.shifts.curves import curves_for
from bayes_ems.staffing.shifts.program import Goal
from bayes_ems.staffing.shifts.rostering import NO_SHIFTS, Crews, Rostering
from bayes_ems.staffing.standards.search import FLOOR_RATIO, NEAR_THE_BEST, at_confidence, first_guess

_ROUGH_ROUNDS, _ROUNDS, _MOST_ROUNDS = 2, 4, 12  # Of simulation: once a roster has passed, and in all.
_CLOSE, _LEAST_RATIO = 0.008, 0.5  # Constraint ratios: near enough to 1, and the lowest that is believed.
_LEAST_SAVING = 0.001
_WITH_A_FULL_FLEET, _AT_ANY_PRICE = 1.002, 100


class ShiftSearch:
    """As `standards.search.Search`, for shifts.

    Attributes:
        kinds: The kinds of shift in use. If some are given, no others are tried.
    """

    def __init__(
        self,
        fleets: Sequence[Fleet],
        service: Service,
        settings: StaffingSettings,
        kinds: np.ndarray | None = None,
    ) -> None:
        self._settings, self.kinds, self.out_of_reach = settings, kinds, False
        self._rostering = Rostering([fleet.demand for fleet in fleets], service, settings)
        self._curves, allocation = curves_for(fleets, service, settings)
        self._hours = allocation.hours
        self._hourly = allocation.units(first_guess(allocation, settings))[:, None].repeat(QUARTERS, axis=1)
        self._found: Crews | None = None

    @property
    def units(self) -> Int[np.ndarray, "rows 4"]:
        """The units on duty. Before any roster is proposed, they are by the hour."""
        return self._hourly if self._found is None else self._rostering.on_duty(self._found)

    @property
    def shifts(self) -> list[ChosenShifts]:
        assert self._found is not None
        return self._rostering.by_fleet(self._found)

    def explore(self, experiment: Experiment | None) -> None:
        """Settle roughly. A budget for a free unit has only one ratio, and so needs no `experiment`."""
        budget, confidence = self._settings.budget, self._settings.confidence
        for _ in range(1 if budget is None else _ROUGH_ROUNDS):
            ratios = np.ones(1) if experiment is None else self._ratios(experiment, confidence)
            goal = self._goal(ratios if budget is None else ratios / max(ratios.max(), 1e-9))
            if self._found is None:
                self.kinds = self._rostering.choose_kinds(goal, self.kinds)
            self._found = self._propose(goal) or self._best_possible(goal)
        if budget is None and experiment is not None:
            goal = self._goal(self._ratios(experiment, confidence))
            self._found = self._propose(goal) or self._found

    def settle(self, experiment: Experiment, confidence: float) -> None:
        if self._settings.budget is not None:
            return
        passed, allowed, margin, at_best = None, np.ones(1), _CLOSE / 4, False
        self.out_of_reach = False
        for done in range(1, _MOST_ROUNDS + 1):
            ratios = self._ratios(experiment, confidence) / allowed
            if ratios.max() <= 1:
                passed = self._found
            if passed and (done >= _ROUNDS or 1 - _CLOSE < ratios.max() <= 1):
                break
            margin = _CLOSE / 2 if passed else 2 * margin
            proposal = self._propose(goal := self._goal(ratios * (1 + margin)))
            if proposal is None and not passed and at_best:
                self.out_of_reach = True
                near = NEAR_THE_BEST if self._settings.max_units is None else _WITH_A_FULL_FLEET
                passed, allowed = self._found, np.maximum(near * ratios, 1)
                proposal = self._propose(self._goal(ratios / allowed))
            if passed and not (proposal and proposal.paid_hours < (1 - _LEAST_SAVING) * passed.paid_hours):
                break
            self._found, at_best = proposal or self._best_possible(goal), proposal is None
        self._found = passed or self._found

    def _ratios(self, experiment: Experiment, confidence: float) -> np.ndarray:
        """The simulated ratio of each constraint. Those of the standards allow for meeting all at once."""
        responses, settings = experiment.responses(self.units), self._settings
        by_replication = responses.constraint_ratios(settings.standards).clip(0)
        each, together = (
            at_confidence(by_replication, confidence),
            at_confidence(by_replication.max(axis=0), confidence),
        )
        floors = [responses.by_hour(floor).constraint_ratio(floor) / FLOOR_RATIO for floor in settings.floors]
        return np.concatenate(
            [np.where(each == each.max(), together, each * together / max(each.max(), 1e-9)), *floors]
        )

    def _goal(self, ratios: np.ndarray) -> Goal:
        """The goal whose curves give these ratios for the present units."""
        settings, kept = self._settings, 1 - self._settings.shrinkage
        ordinary = self._rostering.ordinary
        guess = self._hourly[ordinary] / kept if self._found is None else self._found.pattern
        scale = ratios.clip(_LEAST_RATIO) / self._curves.of_rows(ordinary).totals(guess).clip(1e-12)
        goal = self._rostering.bounds._replace(curves=self._curves.scaled(scale), guess=guess)
        if settings.budget is None:
            return goal
        return goal._replace(budget=settings.budget / kept, price=self._price(goal))

    def _price(self, goal: Goal) -> float:
        assert goal.curves is not None and goal.guess is not None
        return goal.curves.of_rows(self._rostering.ordinary).price(goal.guess, self._hours)

    def _propose(self, goal: Goal) -> Crews | None:
        return self._rostering.choose(goal, self._price(goal))

    def _best_possible(self, goal: Goal) -> Crews:
        found = self._propose(goal._replace(price=_AT_ANY_PRICE * self._price(goal)))
        if found is None:
            raise InputError(NO_SHIFTS)
        return found
