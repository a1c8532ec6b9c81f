"""A plan as data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayes_ems.errors import InputError
from bayes_ems.schedules.chosen_shifts import ChosenShifts
from bayes_ems.schedules.schedule import Schedule
from bayes_ems.service.service import Service
from bayes_ems.service.week import mean_job_minutes
from bayes_ems.simulation.responses import Responses
from bayes_ems.staffing.settings import StaffingSettings


class Verified(NamedTuple):
    """A plan's response times on fresh random numbers.

    Attributes:
        out_of_reach: Whether no plan within the limits meets the standards as often as was asked.
    """

    responses: Responses
    mean_wait: float
    out_of_reach: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlannedHours(Schedule):
    """The attributes of the public `Plan`, which documents them."""

    rostered: np.ndarray
    expected_calls: np.ndarray
    service_level: np.ndarray
    fleet_short: np.ndarray
    service: Service
    settings: StaffingSettings
    notes: tuple[str, ...]
    zones: Mapping[str, "PlannedHours"] = field(default_factory=dict)
    _verified: Verified | None = None
    _shifts: ChosenShifts | None = None


def overall_level(plan: PlannedHours) -> float:
    """The share of all the plan's calls that should be served in time."""
    return 1 - float(plan.expected_calls @ (1 - plan.service_level)) / max(plan.expected_calls.sum(), 1e-12)


def job_minutes(plan: PlannedHours) -> float:
    return mean_job_minutes(plan.service, plan.timestamps, plan.expected_calls)


def verified(plan: PlannedHours) -> Verified:
    if plan._verified is None:
        raise InputError(
            "This plan has no standards. Give `staff` some, or see its response times with "
            "`simulate(plan, forecast).responses()`."
        )
    return plan._verified
