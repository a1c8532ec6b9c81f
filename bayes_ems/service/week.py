"""A service hour by hour through the week, as staffing and the simulator take it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bayes_ems.calendar import hour_of_week
from bayes_ems.service.distributions import Lengths, Observed
from bayes_ems.service.service import (
    Service,
    is_plain,
    job_lengths,
    weekly_lengths,
    weekly_minutes,
    work_within,
)


class JobKinds(NamedTuple):
    """The distributions of job lengths that a service has: one, or one for each hour of the week."""

    lengths: list[Lengths]
    mean_hours: Float[np.ndarray, " kinds"]

    @classmethod
    def of(cls, service: Service) -> "JobKinds":
        if is_plain(service):
            return cls([job_lengths(service)], np.array([service.minutes / 60]))
        return cls([Observed(row, len(row)) for row in weekly_lengths(service)], weekly_minutes(service) / 60)

    def at(self, week_hours: Int[np.ndarray, " hours"]) -> Int[np.ndarray, " hours"]:
        return week_hours % len(self.lengths)

    def work_within(self, hours: np.ndarray) -> np.ndarray:
        """E[min(S, x)] for each kind, along a new first axis."""
        return np.stack([work_within(lengths, hours) for lengths in self.lengths])

    def survival(self, hours: np.ndarray) -> np.ndarray:
        return np.stack([lengths.tail(hours)[0] for lengths in self.lengths])


def mean_job_minutes(service: Service, times: pd.DatetimeIndex, calls: np.ndarray) -> float:
    """The mean length of the jobs of so many calls in each of these hours."""
    if is_plain(service):
        return service.minutes
    return float(np.average(weekly_minutes(service)[hour_of_week(times)], weights=calls + 1e-12))
