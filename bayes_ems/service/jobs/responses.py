"""From an export's jobs to its response times, and to the model of them in `service/response.py`."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.service.jobs import days
from bayes_ems.service.jobs.occupancy import busy_at, busy_units, named_on_duty
from bayes_ems.service.jobs.priorities import NO_PRIORITY
from bayes_ems.service.jobs.records import JobRecords
from bayes_ems.service.jobs.rows import NO_LABEL
from bayes_ems.service.jobs.smoothing import multiples, tidied
from bayes_ems.service.parts import USUAL_EFFECT, USUAL_EFFECT_ERROR, FreeUnits, ResponseTimes
from bayes_ems.service.settings import LONGEST_MINUTES, MOST_ERROR
from bayes_ems.service.shapes import PERCENTILES

_FEWEST_CALLS, _MOST_CALLS = 20, 500_000
_BORROWED_CALLS = 5  # All the calls together count as so many more of each priority's own.
_CALLS_FOR_AN_EFFECT = 100
_TAME = (0.01, 0.99)  # Standbys and forgotten buttons are pulled in to these quantiles before any fit.
_TURNS = 6
_AMPLE = 3  # A call that comes with so many units free seldom waits for one.
_FREE_FOR_ROOT_OF_BUSY = 3
_JUDGED_QUANTILE, _QUANTILE_REACH = 0.85, 0.07
_NEARLY_ALL = 0.95
_ROUNDING_VARIANCE = 1 / 6  # Of the minutes between two times that are each cut to the minute.


def actual_responses(jobs: JobRecords) -> pd.DataFrame:
    """The calls that a unit reached, or an even sample of very many.

    Each has its `priority`, `received` and `hour`, and the minutes from the call `to_dispatch` of its first
    unit and `to_scene` of the first to arrive. `job` is the mean minutes of its jobs.
    """
    some = jobs.call % (len(jobs) // _MOST_CALLS + 1) == 0
    stages = {"received": jobs.received, "to_dispatch": jobs.dispatched, "to_scene": jobs.on_scene}
    rows = pd.DataFrame({name: values[some].astype(float) for name, values in stages.items()})
    by_call = rows.assign(priority=jobs.priority[some], job=jobs.minutes[some].astype(float)).groupby(
        jobs.call[some]
    )
    calls = by_call.agg(dict.fromkeys(stages, "min") | {"priority": "first", "job": "mean"})
    calls = calls.dropna(subset=list(stages))
    minutes = calls[["to_dispatch", "to_scene"]].clip(0, 60 * LONGEST_MINUTES) / 60
    names = np.array([NO_PRIORITY, *jobs.names.get("priority", ())], object)
    return calls.assign(
        **minutes,
        priority=names[calls["priority"].to_numpy() - NO_LABEL],
        hour=jobs.clock.hour(calls["received"].to_numpy()),
    )


def learn(jobs: JobRecords, on_duty: np.ndarray, priorities: list[str]) -> dict[str, Any]:
    """The arguments of `Service` that make its response model, or none if too few arrivals are known.

    Args:
        on_duty: The units in each of the calls' hours, NaN where unknown.
    """
    calls = actual_responses(jobs)
    calls["travel"] = calls["to_scene"] - calls["to_dispatch"]
    if (calls["travel"] > 0).sum() < _FEWEST_CALLS:
        return {}
    calls["free"], calls["unhurried"] = _state_of_the_fleet(calls, jobs, on_duty)

    whole_minutes = _in_whole_minutes(calls["to_scene"])
    if whole_minutes:
        calls["travel"] = _unrounded(calls["travel"], calls["priority"])
        calls["to_dispatch"] = _unrounded(calls["to_dispatch"], [calls["priority"], calls["unhurried"]])

    # Free units and the hour go together, so each effect is fitted in turn to what the other leaves.
    travel, by_hour, guess = calls["travel"], np.ones(HOURS_PER_DAY), _guess_of_free_units(jobs)
    of_day, moving = calls["hour"] % HOURS_PER_DAY, (calls["travel"] > 0) & calls["free"].notna()
    for _ in range(_TURNS):
        free = _free_units(calls.assign(travel=travel / by_hour[of_day])[moving], guess)
        as_usual = travel / ((calls["free"] / free.usual) ** free.effect).fillna(1)
        by_hour = _by_hour(calls.assign(travel=as_usual))
    calls["travel"] = as_usual / by_hour[of_day]
    return {
        "responses": [_times(calls, priority) for priority in priorities] or [_times(calls, None)],
        "travel_by_hour": tidied(by_hour),
        "free_units": free,
        "days": days.learn(calls.assign(handling=calls["to_dispatch"].where(calls["unhurried"]))),
        "whole_minutes": whole_minutes,
    }


def _in_whole_minutes(minutes: pd.Series) -> bool:
    """One exact length for every call says nothing of the clock."""
    return bool(np.isclose(minutes, minutes.round(), rtol=0).mean() >= _NEARLY_ALL and minutes.nunique() > 2)


def _unrounded(minutes: pd.Series, groups: Any) -> pd.Series:
    """Whole minutes spread evenly, with each group's mean, and its variance less that of the rounding."""
    spread = (minutes + np.arange(len(minutes)) * np.sqrt(2) % 1 - 0.5).clip(lower=0)
    recorded, own = minutes.groupby(groups), spread.groupby(groups)
    variance = (recorded.transform("var") - _ROUNDING_VARIANCE).clip(lower=0)
    scale = np.sqrt(variance / own.transform("var")).fillna(0)
    return (recorded.transform("mean") + scale * (spread - own.transform("mean"))).clip(lower=0)


def _state_of_the_fleet(
    calls: pd.DataFrame, jobs: JobRecords, on_duty: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The units free at each call's dispatch, and whether it came with units to spare.

    Those that did are the easier half, or fewer in a strained service, and their time to dispatch is handling
    alone. Where the units on duty are unknown, there were at least as many as were ever busy in the hour.
    That misses calls that are held while units are free, so then only the quieter half of the calls count.
    """
    times = np.stack([calls["received"], (calls["received"] + 60 * calls["to_dispatch"]).round(2)])
    busy_at_call, busy_at_dispatch = busy_at(jobs, times)
    hour_of_call, hour_of_dispatch = jobs.clock.hour(times).clip(0, len(on_duty) - 1)
    peak = np.zeros(len(on_duty))
    np.maximum.at(peak, hour_of_dispatch, busy_at_dispatch + 1)
    spare = np.where(np.isnan(on_duty), peak, on_duty)[hour_of_call] - busy_at_call
    eligible = np.isfinite(on_duty[hour_of_call]) | (busy_at_call <= np.median(busy_at_call))
    middle, high = np.quantile(spare[eligible], [0.5, 0.75], method="lower")
    free = np.maximum(on_duty[hour_of_dispatch] - busy_at_dispatch, 1)
    return free, eligible & (spare >= max(middle, min(_AMPLE, high)))


def _guess_of_free_units(jobs: JobRecords) -> FreeUnits:
    """The units named, less those busy. A station or a shared id may be several, so they set a floor."""
    busy = float(np.nanmean(busy_units(jobs)))
    by_rule, named = _FREE_FOR_ROOT_OF_BUSY * float(np.sqrt(busy)), (named_on_duty(jobs) or 0) - busy
    return FreeUnits(round(named if named >= 1 and jobs.vehicle.all() else max(named, by_rule, 1), 1))


def _free_units(calls: pd.DataFrame, guess: FreeUnits) -> FreeUnits:
    """A regression of log travel on log free units within each priority, with a normal prior."""
    if len(calls) < _CALLS_FOR_AN_EFFECT:
        return guess
    logs = np.log(calls.assign(travel=_tamed(calls["travel"]))[["free", "travel"]])
    within = logs - logs.groupby(calls["priority"]).transform("mean")
    precision, weighted = USUAL_EFFECT_ERROR**-2, USUAL_EFFECT * USUAL_EFFECT_ERROR**-2
    if (spread := within["free"] @ within["free"]) > 1:
        slope = within["free"] @ within["travel"] / spread
        scores = within["free"] * (within["travel"] - slope * within["free"])
        evidence = spread**2 / max(_variance_of_sum(scores, calls["hour"]), 1e-9)
        precision, weighted = precision + evidence, weighted + evidence * slope
    fewest, most = calls["free"].quantile(_TAME, "nearest")
    return FreeUnits(
        usual=round(float(np.exp(logs["free"].mean())), 2),
        effect=round(float(np.clip(weighted / precision, -1, 0)), 3),
        error=round(float(precision**-0.5), 3),
        seen=(float(fewest), float(most)),
    )


def _by_hour(calls: pd.DataFrame) -> np.ndarray:
    travel, hour = _tamed(calls["travel"]), calls["hour"].to_numpy()
    relative = (travel / travel.groupby(calls["priority"]).transform("mean")).fillna(1)
    return multiples(relative.to_numpy(), hour % HOURS_PER_DAY, HOURS_PER_DAY, spell=hour, circular=True)


def _times(calls: pd.DataFrame, priority: str | None) -> ResponseTimes:
    own = np.ones(len(calls), bool) if priority is None else (calls["priority"] == priority).to_numpy()
    unhurried = calls["unhurried"].to_numpy()
    return ResponseTimes(
        priority,
        handling=_percentiles(calls["to_dispatch"][unhurried], own[unhurried]),
        travel=_percentiles(calls["travel"], own),
        error=round(_error(calls[own]), 4),
    )


def _percentiles(minutes: pd.Series, own: np.ndarray) -> tuple[float, ...]:
    weights = own + _BORROWED_CALLS / len(own) * (own.sum() < _CALLS_FOR_AN_EFFECT)
    found = np.percentile(minutes, PERCENTILES, weights=weights, method="inverted_cdf")
    return tuple(float(f"{min(length, LONGEST_MINUTES):.3g}") for length in found)


def _error(calls: pd.DataFrame) -> float:
    """The relative standard error of a high quantile of the response, since standards are set there.

    Travel's part is the error of the share beyond its quantile, times the minutes that a share spans there.
    """
    if len(calls) < _FEWEST_CALLS:
        return min(1 / np.sqrt(len(calls) + 1), MOST_ERROR)
    travel, unhurried = calls["travel"], calls[calls["unhurried"]]
    low, judged, high = travel.quantile(_JUDGED_QUANTILE + _QUANTILE_REACH * np.array([-1, 0, 1]))
    beyond = (travel > judged) - (travel > judged).mean()
    of_travel = _standard_error(beyond, calls["hour"]) * (high - low) / (2 * _QUANTILE_REACH)
    handling = _tamed(unhurried["to_dispatch"]) if len(unhurried) else pd.Series([0.0])
    of_handling = _standard_error(handling - handling.mean(), unhurried["hour"])
    return min(float(np.hypot(of_travel, of_handling) / max(judged + handling.mean(), 1e-3)), MOST_ERROR)


def _standard_error(deviations: pd.Series, hour: pd.Series) -> float:
    return float(np.sqrt(_variance_of_sum(deviations, hour)) / len(deviations))


def _variance_of_sum(scores: pd.Series, hour: pd.Series) -> float:
    """The larger of that of independent calls and that of independent days, as for the length of a job."""
    daily = scores.groupby(hour // HOURS_PER_DAY).sum()
    return max(scores @ scores, daily @ daily * len(daily) / max(len(daily) - 1, 1))


def _tamed(travel: pd.Series) -> pd.Series:
    return travel.clip(*travel.quantile(_TAME))
