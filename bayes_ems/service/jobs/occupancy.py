"""The units that were busy in each hour, and those that seem to have been on duty."""

from typing import NamedTuple

import numpy as np

from bayes_ems.service.jobs.records import JobRecords, in_order_of_unit

_TOUR_ENDS_SECONDS = 5 * 3600
_LONGEST_IDLE_MINUTES, _FEWEST_JOBS_IN_A_TOUR, _LEAST_SHARE_KNOWN = 75, 3, 0.95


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
    """A unit's tour ends when it has no job for five hours, and runs on at both ends by the mean idle time.

    That holds only if units are seldom idle for long. Otherwise a quiet spell looks like the end of a tour.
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
    units = np.round(_under_way(jobs, start[first] - usual, end[last] + usual))
    return OnDuty(
        np.where(jobs.recorded, units, np.nan),
        f"inferred from unit ids, with {usual / 60:.0f} minutes idle before and after each run of jobs",
    )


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
