"""The fewest unit-hours of a marginal allocation that meet the standards, found by simulation."""

import bisect
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from bayes_ems.service.service import Service
from bayes_ems.simulation.experiment import Experiment, Fleet
from bayes_ems.simulation.responses import Responses
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.staffing.standards.allocation import MarginalAllocation

# Where the standards cannot be met, a plan's constraint ratio may be this multiple of the least possible.
NEAR_THE_BEST = 1.05
FLOOR_RATIO = 0.98  # A little in hand, for the Monte Carlo error of a single hour of the day.
_FLOOR_ROUNDS = 3
# A fleet that is too small stands no unit down in an hour in which more than so many calls wait.
_FEW_WAIT, _MANY_WAIT, _FLEET_ROUNDS = 0.02, 0.2, 5


class Precision(NamedTuple):
    """The first step from a guess and the width at which to stop, as shares of the plan's unit-hours."""

    step: float
    width: float


ROUGH, FINE = Precision(0.04, 0.02), Precision(0.01, 0.01)


class Search:
    """The plan of some fleets that are judged together. Each call of `settle` moves it.

    Attributes:
        added: The unit-hours added to the allocation's lowest levels.
        out_of_reach: Whether the standards fail at the highest levels, so that the plan only nears the best.
    """

    def __init__(self, fleets: Sequence[Fleet], service: Service, settings: StaffingSettings) -> None:
        forecasts = [(fleet.demand, fleet.part) for fleet in fleets]
        self._allocation = allocation = MarginalAllocation.of(
            forecasts, service, settings, (settings.min_units, settings.most)
        )
        self._settings, self._raised = settings, np.zeros(len(allocation.hours), np.int64)
        self._hour = np.concatenate([fleet.demand.timestamps.hour for fleet in fleets])
        self.out_of_reach = False
        self.added = first_guess(allocation, settings)

    @property
    def units(self) -> Int[np.ndarray, " rows"]:
        units, budget = self._units_at(self.added), self._settings.budget
        return (
            units
            if budget is None
            else _within(budget, units, self._allocation.hours, self._settings.min_units)
        )

    @property
    def unit_hours(self) -> float:
        return float(self.units @ self._allocation.hours)

    def explore(self, experiment: Experiment) -> None:
        """Settle roughly, and then put the units in the order that the hardest standards call for."""
        self._bisect(experiment, self._settings.confidence, ROUGH)
        ratios = experiment.responses(self.units).constraint_ratios(self._settings.standards)
        self._allocation = self._allocation.balanced(
            self.added, at_confidence(ratios, self._settings.confidence).clip(0)
        )

    def settle(self, experiment: Experiment, confidence: float) -> None:
        """Units that are added for the floors help the standards too, so the two are found in turn."""
        for _ in range(_FLOOR_ROUNDS):
            self._bisect(experiment, confidence, FINE)
            if not self._raise_weak_hours(experiment):
                break
        if self._settings.budget is not None:
            self._bisect(experiment, confidence, FINE)
        elif self.out_of_reach and self._allocation.levels.max() == self._settings.max_units:
            self._keep_units_on(experiment)

    def _keep_units_on(self, experiment: Experiment) -> None:
        """The order of the units knows nothing of the backlog that a full fleet leaves to quieter hours."""
        for _ in range(_FLEET_ROUNDS):
            units = self.units
            hourly = experiment.run(units).hourly
            waiting = (1 - hourly["served_at_once"] / hourly["calls"]).fillna(0).to_numpy()
            spare = (self._settings.most - units) * (waiting > _FEW_WAIT) * (units > 0)
            if not spare.any():
                return
            self._raised = units + np.ceil(spare * (waiting / _MANY_WAIT).clip(max=1)).astype(np.int64)

    def _units_at(self, added: int) -> np.ndarray:
        return np.maximum(self._allocation.units(added), self._raised)

    def _bisect(self, experiment: Experiment, confidence: float, precision: Precision) -> None:
        allocation, standards, budget = self._allocation, self._settings.standards, self._settings.budget
        if budget is not None:
            over = _first(
                allocation.most_added + 1, lambda added: self._units_at(added) @ allocation.hours > budget
            )
            self.added = max(over - 1, 0)
            return

        def ratio(added: int, allowed: np.ndarray) -> float:
            ratios = experiment.responses(self._units_at(added)).constraint_ratios(standards)
            return float(at_confidence((ratios / allowed[:, None]).max(axis=0), confidence))

        def least(allowed: np.ndarray) -> int | None:
            step, width = (max(round(share * self.unit_hours), 1) for share in precision)
            return least_enough(
                lambda added: ratio(added, allowed), self.added, allocation.most_added, step, width
            )

        found = least(np.ones(len(standards)))
        self.out_of_reach = found is None
        if found is None:
            at_the_top = experiment.responses(self._units_at(allocation.most_added)).constraint_ratios(
                standards
            )
            allowed = np.maximum(NEAR_THE_BEST * at_confidence(at_the_top, confidence), 1)
            found = least(allowed * max(NEAR_THE_BEST * ratio(allocation.most_added, allowed), 1))
        self.added = allocation.most_added if found is None else found

    def _raise_weak_hours(self, experiment: Experiment) -> bool:
        """Add units to the hours of the day that are under a floor, until none is. Says whether any was."""
        raised, most = False, self._allocation.levels[:, -1]
        while self._settings.floors:
            units = self._units_at(self.added)
            excess = _floor_ratios(experiment.responses(units), self._settings)[self._hour] - FLOOR_RATIO
            more = np.ceil(np.sqrt(units) * excess.clip(0, 1) / 2).astype(np.int64)
            if (np.minimum(units + more, most) <= units).all():
                break
            self._raised = np.where(more > 0, np.minimum(units + more, most), self._raised)
            raised = True
        return raised


def first_guess(allocation: MarginalAllocation, settings: StaffingSettings) -> int:
    """The unit-hours to add for the standards by the stationary approximation, or that a budget allows."""
    if (budget := settings.budget) is not None and settings.shifts:
        return _first(
            allocation.most_added, lambda added: allocation.units(added) @ allocation.hours >= budget
        )
    standards = len(settings.standards)
    return _first(
        allocation.most_added, lambda added: allocation.approximate_ratios(added)[:standards].max() <= 1
    )


def least_enough(ratio: Callable[[int], float], guess: int, top: int, step: int, width: int) -> int | None:
    """The least of 0 to `top` at which a falling `ratio` is at most 1, or None if there is none.

    Steps from the guess double until they pass it. It is then read off the line between the two sides, once
    they are within `width`.
    """
    low = high = guess
    while ratio(high) > 1:
        if high == top:
            return None
        low, high, step = high, min(high + step, top), 2 * step
    while ratio(low) <= 1:
        if low == 0:
            return 0
        low, high, step = max(low - step, 0), low, 2 * step
    while True:
        above, below = (math.log(max(ratio(side), 1e-3)) for side in (low, high))
        along = above / (above - below)
        if high - low <= width:
            return math.ceil(low + along * (high - low))
        middle = min(max(round(low + np.clip(along, 0.2, 0.8) * (high - low)), low + 1), high - 1)
        low, high = (low, middle) if ratio(middle) <= 1 else (middle, high)


def _first(top: int, holds: Callable[[int], bool]) -> int:
    """The least whole number at which something holds, or `top`."""
    return bisect.bisect_left(range(top), True, key=holds)


def at_confidence(ratios: np.ndarray, confidence: float) -> np.ndarray:
    return np.asarray(np.quantile(ratios, confidence, axis=-1, method="inverted_cdf"))


def _floor_ratios(responses: Responses, settings: StaffingSettings) -> np.ndarray:
    return np.asarray(
        np.max([responses.by_hour(floor).constraint_ratio(floor) for floor in settings.floors], axis=0)
    )


def _within(budget: float, units: np.ndarray, hours: np.ndarray, fewest: int) -> np.ndarray:
    """A budget too small for the lowest levels is shared out in proportion, above minimum cover."""
    if units @ hours <= budget:
        return units
    cover = np.minimum(units, fewest)
    wanted = ((units - cover) * hours).cumsum()
    given = np.floor(wanted * (budget - cover @ hours) / wanted[-1])
    return np.asarray(cover + (np.diff(given, prepend=0) // hours).astype(np.int64))
