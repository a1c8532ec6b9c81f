"""The response times that the service really achieved, to set beside a standard."""

from typing import NamedTuple

import numpy as np

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.service.jobs.records import JobRecords
from bayes_ems.service.jobs.responses import actual_responses
from bayes_ems.service.response import covered
from bayes_ems.service.standards import Standard
from bayes_ems.simulation import response_text

_RECENT_HOURS = 365 * HOURS_PER_DAY
_USUAL_SHARE = 0.9


class Achieved(NamedTuple):
    """The export's last year, by clock and priority: the distinct seconds taken, and the calls with each."""

    by_clock: dict[str, dict[str, tuple[list[float], list[int]]]]

    @classmethod
    def of(cls, jobs: JobRecords) -> "Achieved":
        calls = actual_responses(jobs)
        calls = calls[calls["hour"] > calls["hour"].max() - _RECENT_HOURS]
        clocks = {"received": calls["to_scene"], "dispatched": calls["to_scene"] - calls["to_dispatch"]}
        by_clock: dict[str, dict[str, tuple[list[float], list[int]]]] = {clock: {} for clock in clocks}
        for clock, minutes in clocks.items():
            for priority, own in minutes.groupby(calls["priority"]):
                seconds, counts = np.unique((60 * own).round(1), return_counts=True)
                by_clock[clock][str(priority)] = seconds.tolist(), counts.tolist()
        return cls(by_clock)

    def against(self, standard: Standard, clock: str) -> str:
        """The share or the mean that the standard is about."""
        minutes, calls = self._responses(standard, clock)
        values = minutes if standard.share is None else minutes <= standard.limit + 1e-9
        return response_text.figure(standard, np.average(values, weights=calls) if len(calls) else np.nan)

    def usual(self, priority: str | None, clock: str) -> str:
        """A standard that was just met, for a user who has yet to choose one."""
        minutes, calls = self._responses(Standard(priority, 0, None), clock)
        if not len(calls):
            return "no calls"
        limit = np.quantile(minutes, _USUAL_SHARE, weights=calls, method="inverted_cdf")
        return f"{_USUAL_SHARE:.0%} in {limit:.1f} minutes"

    def _responses(self, standard: Standard, clock: str) -> tuple[np.ndarray, np.ndarray]:
        priorities = self.by_clock[clock]
        counted = covered(standard, tuple(priorities))
        own = [found for found, counts in zip(priorities.values(), counted, strict=True) if counts]
        seconds, calls = np.hstack([np.empty((2, 0)), *own])
        return seconds / 60, calls
