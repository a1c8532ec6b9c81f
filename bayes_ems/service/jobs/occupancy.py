"""The units that were busy in each hour, and those that seem to have been on duty."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.service.jobs.records import JobRecords, in_order_of_unit
from bayes_ems.service.jobs.rows import NO_LABEL

_TOUR_ENDS_SECONDS = 5 * 3600
_LONGEST_IDLE_MINUTES, _FEWEST_JOBS_IN_A_TOUR, _LEAST_SHARE_KNOWN = 75, 3, 0.95
_RECENT_DAYS = 91
_SOON, _HALF_A_DAY_ON = (2, 6), (10, 14)  # Hours between two jobs.
FROM_THE_ROSTER = "from the roster"


class OnDuty(NamedTuple):
    """The whole number of units in each of the calls' hours, NaN where unknown, and where it comes from."""

    units: np.ndarray
    source: str


def busy_units(jobs: JobRecords) -> np.ndarray:
    """The mean number of jobs under way in each of the calls' hours, and NaN where that is unknown."""
    return np.where(jobs.recorded, _under_way(jobs, *_spans(jobs)), np.nan)


def busy_at(jobs: JobRecords, times: np.ndarray) -> np.ndarray:
    """The jobs under way at some elapsed seconds, without any that start just then."""
    start, end = _spans(jobs)
    lasting = end > start
    start, end = np.sort(start[lasting]), np.sort(end[lasting])
    return np.searchsorted(start, times, side="left") - np.searchsorted(end, times, side="right")


def inferred_on_duty(jobs: JobRecords) -> OnDuty:
    """A unit's tour ends when it has no job for five hours, and starts an idle spell before its first.

    That holds only if units are seldom idle for long. Otherwise a quiet spell looks like the end of a tour.
    A shift ends in an idle spell, or in a job that runs into overtime. By renewal theory that is on average
    (E[idle^2] - E[job^2]) / 2 E[idle + job] after its last job. Idle spells are those of that time of day.
    A crew is on duty for as long as it works, so no tour ends before its last job does.
    """
    unknown = np.full(jobs.calls.counts.size, np.nan)
    if jobs.vehicle.mean() < _LEAST_SHARE_KNOWN:
        return OnDuty(unknown, "unknown, since the jobs do not all name one vehicle")
    start, end = _spans(jobs)
    order = in_order_of_unit(jobs.unit, start)
    start, end, unit = start[order], end[order], jobs.unit[order]
    idle = np.maximum(start[1:] - end[:-1], 0)
    same_tour = (unit[1:] == unit[:-1]) & (idle < _TOUR_ENDS_SECONDS)
    first, last = np.append(True, ~same_tour), np.append(~same_tour, True)
    usual = idle[same_tour].mean() if same_tour.any() else np.inf
    if usual > 60 * _LONGEST_IDLE_MINUTES or len(order) < _FEWEST_JOBS_IN_A_TOUR * first.sum():
        return OnDuty(
            unknown, "unknown, since units go without a job for too long to infer it from their ids"
        )

    def nearby(values: np.ndarray, times: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        own, other = (jobs.clock.hour(at) % HOURS_PER_DAY for at in (times[same_tour], wanted))
        sums, counts = (np.bincount(own, weights, HOURS_PER_DAY) for weights in (values[same_tour], None))
        return np.asarray((sums + values[same_tour].mean()) / (counts + 1))[other]

    job, before = end - start, nearby(idle, start[1:], start[first])
    mean, square = (nearby(values, end[:-1], end[last]) for values in (idle, idle**2))
    after = (square - np.square(job).mean()) / np.maximum(2 * (mean + job.mean()), 1)
    units = np.round(_under_way(jobs, start[first] - before, end[last] + np.maximum(after, 0)))
    return OnDuty(
        np.where(jobs.recorded, units, np.nan),
        f"inferred from unit ids, with {usual / 60:.0f} minutes idle between jobs",
    )


def named_on_duty(jobs: JobRecords) -> float | None:
    """A rough mean of the units on duty: those named in a usual day, or else the stations.

    Chao's estimator adds those that had no job that day. A name that is seen half a day later as often as a
    few hours later is on duty round the clock, and one that never is works half the day.
    """
    names = next(
        (one for one in (jobs.unit, jobs.station) if (one != NO_LABEL).mean() >= _LEAST_SHARE_KNOWN), None
    )
    if names is None:
        return None
    day = jobs.hour // HOURS_PER_DAY
    recent = (names != NO_LABEL) & (day > day[names != NO_LABEL].max() - _RECENT_DAYS)
    names, hours = names[recent].astype(np.int64), jobs.received[recent] / 3600
    counts = pd.DataFrame({"name": names, "day": day[recent]}).value_counts()
    seen, once, twice = (found.groupby("day").sum() for found in (counts > 0, counts == 1, counts == 2))
    usual = min((seen + once * (once - 1) / (2 * (twice + 1))).median(), len(np.unique(names)))
    by_name = hours + names * (np.ptp(hours) + HOURS_PER_DAY)
    soon, later = (_pairs(by_name, lags) / max(_pairs(hours, lags), 1) for lags in (_SOON, _HALF_A_DAY_ON))
    return float(usual * (1 + (later / soon if later < soon else 1)) / 2)


def _pairs(hours: np.ndarray, lags: tuple[int, int]) -> int:
    """How many pairs of times are so many hours apart."""
    hours = np.sort(hours)
    first, last = (np.searchsorted(hours, hours + lag).sum() for lag in lags)
    return int(last - first)


def _spans(jobs: JobRecords) -> tuple[np.ndarray, np.ndarray]:
    """A job that cannot be measured is given the mean length."""
    seconds = jobs.available - jobs.dispatched
    start = jobs.received + np.nan_to_num(jobs.dispatched)
    return start, start + np.nan_to_num(seconds, nan=np.nanmean(seconds, dtype=float))


def _under_way(jobs: JobRecords, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The mean number of spans that are open in each of the calls' hours."""
    edges = jobs.clock.edges[jobs.clock.lead :][: jobs.calls.counts.size + 1]
    lengths, seconds = np.diff(edges), np.zeros(len(edges) - 1)
    for times, sign in ((start, 1), (end, -1)):
        times = times.clip(edges[0], edges[-1])
        hour = (np.searchsorted(edges, times, side="right") - 1).clip(max=len(lengths) - 1)
        count = np.bincount(hour, minlength=len(lengths))
        rest_of_hour = np.bincount(hour, edges[1:][hour] - times, len(lengths))
        seconds += sign * (rest_of_hour + (np.cumsum(count) - count) * lengths)
    return np.maximum(seconds, 0) / np.maximum(lengths, 1)
