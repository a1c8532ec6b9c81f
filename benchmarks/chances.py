"""Whether chances come true: real weeks against the range of their replays, and times cut to the minute.

No set has a roster, so each week's real hourly counts are replayed with ample units and the usual travel.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems import progress
from bayes_ems.api.jobs import history_of
from bayes_ems.api.simulation import responses_of
from bayes_ems.service.jobs.responses import actual_responses
from bayes_ems.service.jobs.smoothing import multiples
from bayes_ems.service.response import covered
from bayes_ems.service.standards import read_standards
from bayes_ems.workflow.checks.busy_check import ample_units
from benchmarks.jobs import AMBULANCES
from benchmarks.measuring import header, row
from benchmarks.responses import AMERICAN, READ
from benchmarks.series import data_folder

# The file, how it is read, and the limits that are judged. A standard's own share plays no part.
SETS = {
    "San Francisco": (
        "san_francisco_2018_part",
        READ | {"where": AMBULANCES},
        ["3: 90% in 8", "3: 90% in 10", "2: 90% in 15", "2: 90% in 20"],
    ),
    "911 centre": (
        "decc_2025",
        {"tz": "America/New_York", "where": {"Agency": "EMS"}},
        ["1: 90% in 7", "1: 90% in 9", "90% in 8", "90% in 10"],
    ),
    "Brussels": (
        "brussels_2022",
        {"tz": "Europe/Brussels"},
        [f"90% in {limit}" for limit in (10, 12, 15, 20)],
    ),
}
CHANCES, REPLICATIONS, FIRST_WEEKS = (0.8, 0.95), 256, 3


def replayed(jobs: ems.Jobs, service: ems.Service, days: range, standards: list[str]) -> pd.DataFrame:
    """For each standard, the `actual` share of some days, and the `modelled` share of each replication."""
    history = history_of(jobs)
    hours = history.hourly[history.hourly["timestamp"].dt.normalize().isin(jobs.calls.days[days])]
    calls = actual_responses(history.reading.records)
    calls = calls[(calls["hour"] // 24).isin(days)]
    # Only calls with an arrival have an actual response, so the model is given as many.
    reached = len(calls) / hours["calls"].sum()
    service = replace(service, free_units=None, units_sent=[1 - reached, reached])
    options = {"standards": standards, "replications": REPLICATIONS, "seed": days[0]}
    responses = responses_of(ems.simulate(ample_units(hours), jobs.calls, service, **options))
    return pd.DataFrame(
        {
            "actual": (calls["to_scene"][covered(one, tuple(calls["priority"]))] <= one.limit).mean(),
            "modelled": responses.by_replication(one).figure(one),
        }
        for one in responses.settings.standards
    )


def calibration() -> None:
    header(
        "Service",
        "Learnt from",
        "Weeks",
        "Days",
        "80% met",
        "95% met",
        "Gap, points",
        "Spread: actual / modelled",
    )
    for name, (file, options, standards) in SETS.items():
        jobs = ems.read_jobs(data_folder() / "jobs" / f"{file}.csv.gz", **options)
        weeks = [range(day, day + 7) for day in range(0, len(jobs.calls.days) - 6, 7)]
        cases = {
            "All weeks": [(week, jobs.service()) for week in weeks],
            "Earlier weeks": [
                (week, history_of(jobs).service_before(week[0])) for week in weeks[FIRST_WEEKS:]
            ],
        }
        for source, tests in cases.items():
            for kind, changes in {"Alike": {"days": None}, "Differ": {}}.items():
                table = pd.concat(
                    replayed(jobs, replace(own, **changes), week, standards) for week, own in tests
                )
                actual, modelled = table["actual"].to_numpy(), np.stack(table["modelled"])
                met = [(actual >= np.quantile(modelled, 1 - chance, axis=1)).mean() for chance in CHANCES]
                gaps = (modelled.mean(axis=1) - actual).reshape(len(tests), -1)
                spreads = (
                    f"{100 * gaps.std(axis=0, ddof=1).mean():.1f} / {100 * modelled.std(axis=1).mean():.1f}"
                )
                shares = (f"{share:.0%}" for share in met)
                row(name, source, str(len(tests)), kind, *shares, f"{100 * gaps.mean():+.1f}", spreads)


def whole_minutes() -> None:
    file, options, _ = SETS["San Francisco"]
    rows = pd.read_csv(data_folder() / "jobs" / f"{file}.csv.gz", dtype=str)
    times = {name: pd.to_datetime(rows[name], format=AMERICAN) for name in rows if name.endswith("DtTm")}
    standards = [f"3: 90% in {limit}" for limit in (6, 8, 10, 12)]
    header("San Francisco's times", *(f"{one.replace(': 90%', '')}: actual / modelled" for one in standards))
    for name, tick in {"With seconds": "s", "Cut to the minute": "min"}.items():
        jobs = ems.read_jobs(
            rows.assign(**{at: time.dt.floor(tick) for at, time in times.items()}), **options
        )
        table = replayed(jobs, jobs.service(), range(len(jobs.calls.days)), standards)
        row(name, *(f"{actual:.1%} / {modelled.mean():.1%}" for actual, modelled in table.to_numpy()))


def priority_mix() -> None:
    """The mix of each hour of the day against one mix, on every other week, each learnt from the rest."""
    header(
        "Service",
        "Most urgent, by hour",
        "Log score gained, a call",
        "Most that a share within a limit moves",
    )
    for name, (file, options, standards) in SETS.items():
        jobs = ems.read_jobs(data_folder() / "jobs" / f"{file}.csv.gz", **options)
        if not (priorities := jobs.service().priorities):
            continue
        calls = actual_responses(history_of(jobs).reading.records)
        hour, odd = calls["hour"].to_numpy() % 24, calls["hour"].to_numpy() // 168 % 2 == 1
        kinds = np.stack([calls["priority"] == priority.name for priority in priorities], axis=1)
        flat, hourly = np.zeros((2, *kinds.shape))
        for held in (odd, ~odd):
            learnt = kinds[~held].astype(float)
            flat[held] = (learnt.sum(axis=0) + 0.5) / len(learnt)
            by_hour = np.stack([multiples(own, hour[~held], 24, circular=True) for own in learnt.T], axis=1)
            hourly[held] = flat[held] * by_hour[hour[held]]
        flat, hourly = (mix / mix.sum(axis=1, keepdims=True) for mix in (flat, hourly))
        gains, moves = np.log(hourly / flat)[kinds], []
        for standard in read_standards(standards):
            own = covered(standard, tuple(priority.name for priority in priorities))
            cells = (calls["to_scene"] <= standard.limit).groupby([hour, calls["priority"]]).mean().unstack()
            reached = cells[[priority.name for priority in priorities]].fillna(0).to_numpy()[hour][:, own]
            moves.append(np.ptp([np.average(reached, weights=mix[:, own]) for mix in (flat, hourly)]))
        urgent, error = pd.Series(hourly[:, 0]).groupby(hour).mean(), gains.std() / np.sqrt(len(gains))
        row(
            name,
            f"{urgent.min():.0%} to {urgent.max():.0%}",
            f"{gains.mean():.4f} ± {error:.4f}",
            f"{100 * max(moves):.2f} points",
        )


def main() -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    with progress.showing(False):
        whole_minutes()
        calibration()
        priority_mix()


if __name__ == "__main__":
    main()
