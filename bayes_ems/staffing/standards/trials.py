"""The simulations of a search: how many replications they take, and of which paths."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_ems.errors import InputError
from bayes_ems.forecasting.forecast_paths import expected_calls
from bayes_ems.service.service import Service, mean_minutes, units_per_call
from bayes_ems.simulation.alignment import paths_used
from bayes_ems.simulation.experiment import Fleet
from bayes_ems.simulation.settings import STEPS_AN_HOUR

_STEPS_OF_A_TRIAL = 14_000_000
_MOST_STEPS, _UNITS_TO_A_STEP = 50_000_000, 100  # Of one replication.
_SLOWEST_FLEET = 512
_FULL_GROUP, _MOST_REPLICATIONS = 128, 1000
_MISSES_TO_SEE = 4  # So a high confidence takes more replications.


def check_effort(calls_an_hour: float, hours: int, fleets: int, service: Service) -> None:
    """Refuse a search that would run for hours. Up to a point, a job costs more among more units."""
    jobs = calls_an_hour * units_per_call(service)
    busy = min(jobs * mean_minutes(service) / 60 / fleets, _SLOWEST_FLEET)
    each_hour = jobs * (1 + busy / _UNITS_TO_A_STEP) + STEPS_AN_HOUR * fleets
    if hours * each_hour > _MOST_STEPS:
        raise InputError(
            f"Staffing {calls_an_hour:,.0f} calls an hour to standards for {hours // 24:,} days would take "
            f"hours of simulation. Shorten `horizon=` to {max(int(_MOST_STEPS / each_hour), 1):,}h, or split "
            "the service with `zone=`."
        )


class Replications(NamedTuple):
    """The replications of a trial that finds roughly where the answer lies, and of one that settles it."""

    rough: int
    fine: int

    @classmethod
    def of(cls, fleets: Sequence[Fleet], service: Service, confidence: float) -> "Replications":
        steps = sum(
            expected_calls(fleet.demand).sum() * units_per_call(service)
            + STEPS_AN_HOUR * len(fleet.demand.hours)
            for fleet in fleets
        )
        wanted = max(_STEPS_OF_A_TRIAL / steps, _MISSES_TO_SEE / (1 - confidence))
        fine = min(round(wanted / _FULL_GROUP) * _FULL_GROUP, _MOST_REPLICATIONS) or _FULL_GROUP // 2
        return cls(_FULL_GROUP if fine > 2 * _FULL_GROUP else _FULL_GROUP // 4, fine)


def for_search(fleet: Fleet, replications: int) -> Fleet:
    """The fleet without the paths held out to verify its plan: one for each replication, or at most half."""
    forecast, paths = fleet.demand, len(fleet.demand.counts)
    others = np.delete(np.arange(paths), paths_used(paths, min(replications, paths // 2)))
    others = others[paths_used(len(others), replications)]
    kept = {name: getattr(forecast, name)[others] for name in ("rates", "counts", "lead_in")}
    return fleet._replace(demand=replace(forecast, **kept))
