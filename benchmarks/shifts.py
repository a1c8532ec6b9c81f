"""Shifts chosen for standards, against the hourly plan, against covering it, and against every roster."""

import itertools
import math
import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems import progress
from bayes_ems.api.example_export import true_roster
from benchmarks.measuring import header, row

OPEN, CLOSE = 6, 22
STANDARDS = ("1: 80% in 10", "2: 90% in 17")
RULES: dict[str, dict[str, Any]] = {
    "8 or 12 hours, from 7 times": {"shifts": (8, 12), "starts": (6, 8, 10, 14, 18, 20, 22)},
    "12 hours, from 4 times": {"shifts": (12,), "starts": (7, 11, 15, 19)},
}
# Calls an hour, lengths and starts. Larger cases take too long to search exhaustively.
SMALL_CASES = [(1, (8,), (6, 10, 14)), (1, (4, 8), (6, 14)), (2, (8,), (6, 10, 14))]


def one_day(rate: float, seed: int = 0) -> ems.Forecast:
    """A synthetic service that is open by day only, so that few shifts touch its plan."""
    hour = np.arange(24)
    closed = (hour < OPEN) | (hour >= CLOSE)
    usual = rate * (1 - 0.6 * np.cos(2 * np.pi * (hour - 2) / 24)) * ~closed
    history = ems.Calls(pd.Timestamp("2023-01-01"), usual[None].round().astype(int), np.ones((1, 24)))
    level = np.random.default_rng(seed).lognormal(0, 0.05, (2000, 1))
    return replace(ems.Forecast.from_paths(history, usual * level, seed=seed), closed=closed)


def exhaustive(plan: ems.Plan, forecast: ems.Forecast) -> float:
    """The fewest paid hours of any allowed roster that is as likely to meet the standards as was asked.

    Every roster with no more hours than the plan's and two shifts is simulated, from the most hours down,
    unless it has no hour with more units than one that has failed.
    """
    settings, hour = plan.settings, np.arange(24)
    shifts = [
        (start, length) for start in settings.starts for length in settings.shifts if start + length <= CLOSE
    ]
    covers = np.array([(start <= hour) & (hour < start + length) for start, length in shifts])
    crews = np.array(list(itertools.product(range(int(plan.units.max()) + 3), repeat=len(shifts))))
    rosters = np.unique(crews @ covers, axis=0)
    rosters = rosters[(rosters[:, OPEN:CLOSE] > 0).all(axis=1)]
    rosters = rosters[np.argsort(-rosters.sum(axis=1), kind="stable")]
    replications = len(plan._verified.responses.tally.by_replication)
    wanted = settings.confidence + math.sqrt(settings.confidence * (1 - settings.confidence) / replications)
    best, failed = plan.roster.paid_hours + 2 * max(settings.shifts) + 1, np.zeros((0, 24))
    for units in rosters:
        if units.sum() < best and not (units <= failed).all(axis=1).any():
            result = ems.simulate(replace(plan, units=units), forecast, replications=replications, seed=1)
            if result._outcome.responses.chance(settings.standards) >= wanted:
                best = units.sum()
            else:
                failed = np.vstack([failed, units])
    return float(best)


def against_the_hourly_plan(service: ems.Service, forecast: ems.Forecast) -> pd.DataFrame:
    def timed(**rules: Any) -> tuple[ems.Plan, float]:
        start = time.perf_counter()
        return ems.staff(forecast, service, standards=STANDARDS, **rules), time.perf_counter() - start

    timed()  # Compiles the queue.
    (hourly, seconds), rows = timed(), {}
    for name, rules in RULES.items():
        plan, own_seconds = timed(**rules, weekly=True)
        covering = ems.shifts(hourly, lengths=rules["shifts"], starts=rules["starts"], weekly=True)
        rows[name] = {
            "hourly": hourly.units.sum(),
            "covering / hourly": covering.units.sum() / hourly.units.sum(),
            "chosen / hourly": plan.units.sum() / hourly.units.sum(),
            "chance": plan._verified.responses.chance(plan.settings.standards),
            "rows of the roster": len(plan.roster.pattern()),
            "time / hourly": own_seconds / seconds,
        }
    return pd.DataFrame(rows).T.round(3).reset_index(names="shifts")


def against_every_roster(service: ems.Service) -> pd.DataFrame:
    rows = []
    for rate, shifts, starts in SMALL_CASES:
        forecast = one_day(rate)
        plan = ems.staff(forecast, service, standards="90% in 20", shifts=shifts, starts=starts)
        found = {"search": plan.roster.paid_hours, "exhaustive": exhaustive(plan, forecast)}
        rows.append({"calls an hour": rate, "shifts": shifts, "starts": starts} | found)
    return pd.DataFrame(rows)


def show(table: pd.DataFrame) -> None:
    header(*table)
    for cells in table.itertuples(index=False):
        row(*cells)


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    with progress.showing(False):
        jobs = ems.read_jobs(ems.example_export(), tz="America/Toronto", on_duty=true_roster())
        forecast = ems.fit(jobs.calls).forecast("28d", start="2026-01-11")
        show(against_the_hourly_plan(jobs.service(), forecast))
        show(against_every_roster(jobs.service()))


if __name__ == "__main__":
    main()
