"""Modelled against actual response times: real hourly counts, replayed against the units on duty."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems import progress
from benchmarks.measuring import header, row
from benchmarks.series import data_folder

SAN_FRANCISCO = {"January 2017": "san_francisco_2017", "April 2020": "san_francisco_2020"}
READ = {"tz": "America/Los_Angeles", "day_first": False}
LIMITS = {"3": 10, "2": 20}
AMERICAN = "%m/%d/%Y %I:%M:%S %p"
REPLICATIONS = 128


class Period:
    """A San Francisco export's ambulances. Its actual shares are worked out here, with pandas alone."""

    def __init__(self, name: str) -> None:
        rows = pd.read_csv(data_folder() / "jobs" / f"{name}.csv.gz", dtype=str)
        self.rows = rows = rows[rows["Unit Type"].isin(["MEDIC", "PRIVATE"])]
        received, arrived = (
            pd.to_datetime(rows[f"{at} DtTm"], format=AMERICAN) for at in ("Received", "On Scene")
        )
        self.first = received.min().normalize()
        self.day = (received - self.first).dt.days
        minutes = (arrived - received).dt.total_seconds() / 60
        calls = pd.DataFrame({"day": self.day, "priority": rows["Final Priority"], "minutes": minutes})
        self.calls = calls.groupby(rows["Call Number"]).min().dropna()
        self.jobs = ems.read_jobs(rows, **READ)
        self.on_duty = self.jobs.to_frame()[["timestamp", "hours", "units"]].ffill()
        self.days = np.arange(self.day.max() + 1)

    def learnt(self, days: np.ndarray) -> ems.Service:
        return ems.read_jobs(self.rows[self.day.isin(days)], on_duty=self.on_duty, **READ).service()

    def actual(self, days: np.ndarray) -> np.ndarray:
        calls = self.calls[self.calls["day"].isin(days)]
        return np.array(
            [(calls["minutes"][calls["priority"] == p] <= limit).mean() for p, limit in LIMITS.items()]
        )

    def modelled(self, service: ems.Service, days: np.ndarray) -> np.ndarray:
        """Each run of days is replayed by itself, after the real calls of the day before."""
        standards = [f"{priority}: 90% in {limit}" for priority, limit in LIMITS.items()]
        day = (self.on_duty["timestamp"] - self.first).dt.days
        tables = pd.concat(
            ems.simulate(
                self.on_duty[day.isin(run)],
                self.jobs.calls,
                service,
                standards=standards,
                replications=REPLICATIONS,
            ).responses()
            for run in np.split(days, np.flatnonzero(np.diff(days) > 1) + 1)
        )
        totals = tables.assign(reached=tables["calls"] * tables["share_in_limit"]).groupby("priority").sum()
        return (totals["reached"] / totals["calls"])[list(LIMITS)].to_numpy()

    def crossed(self, parts: list[np.ndarray]) -> np.ndarray:
        """The modelled shares of all the days, each part of them learnt from the rest."""
        shares = [self.modelled(self.learnt(np.setdiff1d(self.days, part)), part) for part in parts]
        return np.average(shares, axis=0, weights=[self.calls["day"].isin(part).sum() for part in parts])


def san_francisco() -> None:
    periods = {name: Period(file) for name, file in SAN_FRANCISCO.items()}
    header("Replayed", "Learnt from", "Actual: 3 in 10 / 2 in 20", "Modelled", "Gap, points")
    for (name, period), other in zip(periods.items(), reversed(periods.values()), strict=True):
        days, own, theirs = period.days, period.jobs.service(), other.jobs.service()
        early, late = np.array_split(days, 2)
        travel = {key: getattr(theirs, key) for key in ("responses", "travel_by_hour", "free_units")}
        cases = {
            "Each day from all the others": (days, period.crossed([days[[day]] for day in days])),
            "Odd days from even, and even from odd": (days, period.crossed([days[::2], days[1::2]])),
            "The later days from the earlier": (late, period.modelled(period.learnt(early), late)),
            "The other period": (days, period.modelled(theirs, days)),
            "The other period, but for the jobs": (days, period.modelled(replace(own, **travel), days)),
        }
        for source, (replayed, modelled) in cases.items():
            actual = period.actual(replayed)
            gaps = " / ".join(f"{100 * gap:+.1f}" for gap in modelled - actual)
            row(name, source, _shares(actual), _shares(modelled), gaps)


def new_york() -> None:
    """The export names no unit, so the fleet is inferred, from the units busy and one figure of the waits.

    A fleet is the units busy in each hour plus a margin. For each reserve, the margin is the one at which
    as many of the less urgent calls wait as really did. What the urgent calls then wait is the test.
    """
    rows = pd.read_csv(data_folder() / "jobs" / "nyc_2013.csv.gz", dtype=str)
    urgent = rows["FINAL_SEVERITY_LEVEL_CODE"].astype(int) <= 3
    rows["FINAL_SEVERITY_LEVEL_CODE"] = np.where(urgent, "1-3", "4-8")
    rows = rows.drop(columns="INITIAL_SEVERITY_LEVEL_CODE")
    jobs = ems.read_jobs(rows, tz="America/New_York", day_first=False, priority_order=["1-3", "4-8"])
    held = (rows["HELD_INDICATOR"] == "Y").groupby(rows["FINAL_SEVERITY_LEVEL_CODE"]).mean().to_numpy()
    received, sent = (
        pd.to_datetime(rows[f"{at}_DATETIME"], format=AMERICAN) for at in ("INCIDENT", "FIRST_ASSIGNMENT")
    )
    minutes = ((sent - received).dt.total_seconds() / 60).dropna().groupby(rows["FINAL_SEVERITY_LEVEL_CODE"])
    header("Severities 1-3 / 4-8", "Units beyond those busy", "Held", "Mean minutes to dispatch")
    row("Actual", "", _shares(held), _minutes(minutes.mean()))

    measured, hours = jobs.service(), jobs.to_frame()
    no_travel = {"travel_by_hour": None, "free_units": None, "days": None}
    waits = replace(measured, responses=[{}], error=None, **no_travel)
    to_dispatch = replace(
        waits, responses=[times._replace(travel=0, error=0) for times in measured.responses]
    )
    at_once = [f"{priority}: 50% in 0.001" for priority in ("1-3", "4-8")]

    def replayed(service: ems.Service, reserve: int, margin: int) -> pd.DataFrame:
        plan = hours[["timestamp", "hours"]].assign(units=hours["busy"].round().astype(int) + margin)
        return ems.simulate(
            plan, jobs.calls, service, standards=at_once, reserve=reserve, replications=32
        ).responses()

    for reserve in (0, 1, 3, 5):
        tried = {
            margin: 1 - replayed(waits, reserve, margin)["share_in_limit"] for margin in range(10, 34, 2)
        }
        margin = min(tried, key=lambda margin: abs(tried[margin][1] - held[1]))
        means = replayed(to_dispatch, reserve, margin)["mean_minutes"]
        row(f"`--reserve {reserve}`", str(margin), _shares(tried[margin]), _minutes(means))


def _shares(shares: np.ndarray) -> str:
    return " / ".join(f"{share:.1%}" for share in shares)


def _minutes(means: pd.Series) -> str:
    return " / ".join(f"{mean:.1f}" for mean in means)


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    with progress.showing(False):
        san_francisco()
        new_york()


if __name__ == "__main__":
    main()
