"""From an export's jobs to a `Service`, and to the figures that describe them."""

from typing import Any

import numpy as np

from bayes_ems.calendar import HOURS_PER_DAY, WEEKDAYS, hour_of_week
from bayes_ems.service import settings
from bayes_ems.service.jobs import responses
from bayes_ems.service.jobs.priorities import NO_PRIORITY
from bayes_ems.service.jobs.records import JobRecords
from bayes_ems.service.jobs.rows import NO_LABEL
from bayes_ems.service.jobs.smoothing import multiples, tidied
from bayes_ems.service.parts import Priority
from bayes_ems.service.service import Service
from bayes_ems.service.shapes import PERCENTILES

_JOBS_FOR_A_SHAPE, _MOST_FOR_A_SHAPE = 200, 500_000
_PARTS, _BORROWED_JOBS = 8, 50
_BANDS, _CHANCE = (10, 30, 50, 70, 90, 97), 0.001
_DAYS_FOR_WEEKDAYS = 14  # In a shorter time, one bad day would pass for every week's.
_ERROR_OF_ONE_JOB = 0.5  # The spread assumed where there are too few jobs to show it.


def measure(jobs: JobRecords, priority_order: list[int], on_duty: np.ndarray) -> Service:
    """Values are rounded here, so that the saved file is short and gives the same plans."""
    measured = np.isfinite(jobs.available)
    minutes, hour = jobs.minutes[measured], jobs.hour[measured]
    mean = float(minutes.mean(dtype=float))
    weekday, of_day = np.divmod(hour_of_week(jobs.calls.timestamps).astype(np.int16)[hour], HOURS_PER_DAY)
    clock, relative = _by_the_clock(minutes / np.float32(mean), hour, weekday, of_day)
    priorities, within_priority = _by_priority(relative, jobs, measured, priority_order)
    cv = min(float(minutes.std(dtype=float)) / mean, settings.MOST_CV)
    some = slice(None, None, len(minutes) // _MOST_FOR_A_SHAPE + 1)
    parts = _parts_of_the_day(relative[some], of_day[some])
    return Service(
        float(f"{mean:.4g}"),
        round(cv, 3),
        shape=_shape(within_priority[some] * mean, parts),
        cv_by_hour=tidied(np.array([_cv(relative[some], weights) for weights in parts]) / max(cv, 1e-6)),
        error=round(_error(minutes, hour // HOURS_PER_DAY), 4),
        units_sent=_units_sent(jobs),
        priorities=priorities,
        **clock,
        **_hospital(jobs, measured),
        **responses.learn(jobs, on_duty, [priority.name for priority in priorities or ()]),
    )


def stage_minutes(jobs: JobRecords) -> dict[str, float]:
    """The mean of each known stage, over the jobs that have both its ends."""
    end_without = np.where(jobs.transported, np.nan, jobs.available)
    spans = {
        "From the call to dispatch": (np.zeros(1, np.float32), jobs.dispatched),
        "Travel to the scene": (jobs.dispatched, jobs.on_scene),
        "On scene and on the way to hospital": (jobs.on_scene, jobs.at_hospital),
        "At hospital": (jobs.at_hospital, jobs.available),
        "On scene, with no transport" if jobs.transported.any() else "From the scene until free": (
            jobs.on_scene,
            end_without,
        ),
    }
    means = {name: _mean_minutes(start, end) for name, (start, end) in spans.items()}
    return {name: minutes for name, minutes in means.items() if minutes > 0}


def _mean_minutes(start: np.ndarray, end: np.ndarray) -> float:
    seconds = end - start
    sound = seconds[seconds >= 0]
    return float(sound.mean(dtype=float)) / 60 if len(sound) else 0.0


def _by_the_clock(
    relative: np.ndarray, hour: np.ndarray, weekday: np.ndarray, of_day: np.ndarray
) -> tuple[dict[str, Any], np.ndarray]:
    """The multiples of the mean by hour and by weekday, and the lengths without them."""
    by_hour = multiples(relative, of_day, HOURS_PER_DAY, spell=hour, circular=True)
    relative = relative / by_hour.astype(np.float32)[of_day]
    by_weekday = np.ones(len(WEEKDAYS))
    if np.ptp(hour) >= (_DAYS_FOR_WEEKDAYS - 1) * HOURS_PER_DAY:
        by_weekday = multiples(relative, weekday, len(WEEKDAYS), spell=hour // HOURS_PER_DAY)
        by_weekday /= np.average(by_weekday, weights=np.bincount(weekday, by_hour[of_day], len(WEEKDAYS)))
        relative /= by_weekday.astype(np.float32)[weekday]
    days = tidied(by_weekday)
    named = dict(zip(WEEKDAYS, days, strict=True)) if days else None
    return {"by_hour": tidied(by_hour), "by_weekday": named}, relative


def _parts_of_the_day(relative: np.ndarray, of_day: np.ndarray) -> list[np.ndarray]:
    """The weights of the jobs in each part's distribution: its own, and the whole day's as a few more.

    The day is one part unless its distributions clearly differ in form, as long transfers make them.
    """
    from scipy import stats

    part = of_day * _PARTS // HOURS_PER_DAY
    band = np.searchsorted(np.percentile(relative, _BANDS), relative)
    table = stats.contingency.crosstab(part, band).count
    if len(relative) < _PARTS * _JOBS_FOR_A_SHAPE or stats.chi2_contingency(table).pvalue > _CHANCE:
        return [np.ones(len(relative))]
    return [(part == number) + _BORROWED_JOBS / len(relative) for number in range(_PARTS)]


def _shape(minutes: np.ndarray, parts: list[np.ndarray]) -> list[list[float]] | None:
    rows = [np.percentile(minutes, PERCENTILES, weights=weights, method="inverted_cdf") for weights in parts]
    rounded = [[float(f"{length:.3g}") for length in row] for row in rows]
    varied = all(row[0] < row[-1] <= settings.LONGEST_MINUTES for row in rounded)
    return rounded if varied and len(minutes) >= _JOBS_FOR_A_SHAPE else None


def _cv(lengths: np.ndarray, weights: np.ndarray) -> float:
    mean = np.average(lengths, weights=weights)
    return float(np.sqrt(np.average((lengths / mean - 1) ** 2, weights=weights)))


def _by_priority(
    relative: np.ndarray, jobs: JobRecords, measured: np.ndarray, order: list[int]
) -> tuple[list[Priority] | None, np.ndarray]:
    if not order:
        return None, relative
    names, code = [NO_PRIORITY, *jobs.names["priority"]], jobs.priority - NO_LABEL
    calls = np.bincount(code, 1 / np.bincount(jobs.call)[jobs.call], len(names))
    present = [number - NO_LABEL for number in [*order, NO_LABEL] if calls[number - NO_LABEL]]
    place = np.zeros(len(names), np.int16)
    place[present] = np.arange(len(present))
    group, shares = place[code[measured]], calls[present] / calls.sum()
    lengths = multiples(relative, group, len(present))
    lengths = (lengths / (lengths @ shares)).clip(settings.LEAST_FACTOR, settings.MOST_FACTOR)
    priorities = [
        Priority(names[number], round(float(share), 4), round(float(length), 3))
        for number, share, length in zip(present, shares, lengths, strict=True)
    ]
    return priorities, relative / lengths.astype(np.float32)[group]


def _units_sent(jobs: JobRecords) -> list[float] | None:
    """Calls are counted as the forecast counts them, so those without a job were sent no unit."""
    calls = np.bincount(np.bincount(jobs.call).clip(max=settings.MOST_UNITS_SENT))
    calls[0] = max(jobs.calls.counts.ravel()[jobs.recorded].sum() - calls[1:].sum(), 0)
    shares = np.trim_zeros((calls / calls.sum()).round(5), "b").tolist()
    return None if shares == [0, 1] else shares


def _hospital(jobs: JobRecords, measured: np.ndarray) -> dict[str, float]:
    transported = jobs.transported[measured].mean()
    if not transported:
        return {}
    minutes = _mean_minutes(jobs.at_hospital, jobs.available)
    if transported * minutes >= 0.99 * np.nanmean(jobs.minutes):  # The column is not one of arrivals.
        return {}
    return {"transported": round(float(transported), 3), "hospital_minutes": round(minutes, 1)}


def _error(minutes: np.ndarray, day: np.ndarray) -> float:
    """The standard error of the mean over the mean. A slow day at the hospital slows all of its jobs."""
    mean, days = minutes.mean(dtype=float), np.count_nonzero(np.bincount(day))
    alone = (minutes.var(dtype=float) / mean**2 + _ERROR_OF_ONE_JOB**2 / len(minutes)) / len(minutes)
    daily = (
        np.square(np.bincount(day, minutes / mean - 1)).sum() / len(minutes) ** 2 * days / max(days - 1, 1)
    )
    return min(float(np.sqrt(max(alone, daily))), settings.MOST_ERROR)
