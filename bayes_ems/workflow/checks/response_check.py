"""Model against actual: the response times of real calls in the model, and in the export."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import progress
from bayes_ems.api.jobs import JobHistory, history_of
from bayes_ems.api.simulation import responses_of, simulate
from bayes_ems.calendar import HOURS_PER_DAY, WEEKDAYS
from bayes_ems.errors import InputError
from bayes_ems.findings import Check
from bayes_ems.listener import muted
from bayes_ems.service.jobs.responses import actual_responses
from bayes_ems.service.response import covered
from bayes_ems.service.service import Service
from bayes_ems.service.standards import ResponseSettings, Standard
from bayes_ems.simulation import response_text
from bayes_ems.simulation.responses import Responses
from bayes_ems.wording import plural
from bayes_ems.workflow.basis import Basis
from bayes_ems.workflow.checks.busy_check import ample_units

QUESTION = "Does the model give the response times that really happened?"
_MOST_DAYS, _FEWEST_CALLS, _REPLICATIONS = 28, 50, 128
_CLOSE, _ERRORS_OF_LUCK = 0.03, 3
_MOSTLY_KNOWN = 0.9
_CURVES, _POINTS = 4, 121
_WEEKS, _CALLS_IN_WEEKS, _WEEKLY_REPLICATIONS = range(4, 27), 30_000, 64
_FEWEST_IN_A_WEEK, _TO_80_PERCENT = 10, 1.2816  # Standard deviations either side of the mean.


class Weeks(NamedTuple):
    """A standard's `actual` figure in each past `week`, and the model's 80% range, `low` to `high`."""

    standard: Standard
    table: pd.DataFrame


def response_times(
    basis: Basis, settings: ResponseSettings, seed: int
) -> tuple[list[Check], pd.DataFrame | None]:
    """The check, if the run has standards, and the `actual` and `modelled` shares reached by the minute."""
    if not settings.standards:
        return [], None
    if basis.jobs is None:
        return _untested("no job times were read.", "The response times rest on the service file alone.")
    history = history_of(basis.jobs)
    days = len(basis.jobs.calls.days)
    first_day = days - min(days // 2, _MOST_DAYS)
    calls = actual_responses(history.reading.records)
    calls["minutes"] = calls["to_scene"] - calls["to_dispatch"] * (settings.clock == "dispatched")
    later = calls[calls["hour"] >= HOURS_PER_DAY * first_day]
    if min(len(later), len(calls) - len(later)) < _FEWEST_CALLS:
        return _untested(
            "too few arrivals are recorded.", "The test needs some to learn from, and more to try."
        )
    hours = history.hourly[history.hourly["timestamp"] >= basis.jobs.calls.days[first_day]]
    staffed = hours["units"].notna().mean() >= _MOSTLY_KNOWN
    try:
        with progress.task("Testing the response times"):
            service = history.service_before(first_day) if basis.measured else basis.today
            # The plan's reserve may be today's practice or an idea, so the history is tried both ways.
            ways = [replace(settings, reserve=reserve) for reserve in {0, settings.reserve * staffed}]
            replays = [_replayed(history, hours, service, way, staffed, seed) for way in ways]
    except InputError as error:
        return _untested("the replay could not be made.", str(error))
    actual = {
        standard: own.to_numpy()
        for standard in settings.standards
        if len(own := later["minutes"][covered(standard, tuple(later["priority"]))])
    }
    if not actual:
        return _untested(
            "the export has none of these priorities.", "Check `priority=` and the service file."
        )
    modelled = min(replays, key=lambda replay: abs(_gaps(replay, actual)).max())
    period = plural(days - first_day, "day")
    method = (
        f"Response times were learnt again without the last {period}, and the real calls of those days"
        if basis.measured
        else f"With the service that was given, the real calls of the last {period}"
    )
    reserve = f", with{'out' * (not modelled.settings.reserve)} the reserve, which fits better" * (
        len(ways) > 1
    )
    against = (
        f"the units on duty ({history.on_duty.source}){reserve}."
        if staffed
        else "ample units and the usual travel, since the units on duty are unknown. So neither the wait for "
        "a unit nor the effect of free units is tested."
    )
    check = judge(modelled, actual, f"{method} were replayed against {against}")
    weeks = _weeks(
        history, calls, basis.today, replace(modelled.settings, standards=tuple(actual)), staffed, seed
    )
    return [replace(check, rows=weeks)], _curves(modelled, actual)


def _weeks(
    history: JobHistory,
    calls: pd.DataFrame,
    service: Service,
    settings: ResponseSettings,
    staffed: bool,
    seed: int,
) -> Weeks | None:
    """The last weeks for the first standard, each replayed by itself. A larger service has fewer."""
    standard, days, week = settings.standards[0], history.reading.records.calls.days, len(WEEKDAYS)
    affordable = int(_CALLS_IN_WEEKS * len(days) / week / history.hourly["calls"].sum())
    starts = range(len(days) - week, -1, -week)[: min(affordable, _WEEKS[-1])]
    own, rows = calls[covered(standard, tuple(calls["priority"]))], []
    with progress.task("Replaying the weeks", len(starts)) as advance:
        for first in reversed(starts if len(starts) in _WEEKS else ()):
            minutes = own["minutes"][(own["hour"] // HOURS_PER_DAY).between(first, first + week - 1)]
            hours = history.hourly[history.hourly["timestamp"].dt.normalize().isin(days[first:][:week])]
            if len(minutes) >= _FEWEST_IN_A_WEEK and (not staffed or hours["units"].notna().any()):
                replay = _replayed(history, hours, service, settings, staffed, seed, _WEEKLY_REPLICATIONS)
                figures = replay.by_replication(standard).figure(standard)
                low, high = np.nanmean(figures) + _TO_80_PERCENT * np.nanstd(figures) * np.array([-1, 1])
                actual = (minutes if standard.share is None else minutes <= standard.limit).mean()
                rows.append({"week": days[first], "actual": actual, "low": low, "high": high})
            advance(1)
    return Weeks(standard, pd.DataFrame(rows)) if len(rows) in _WEEKS else None


def _untested(why: str, evidence: str) -> tuple[list[Check], None]:
    return [Check(QUESTION, "neutral", f"Not tested: {why}", evidence)], None


def _replayed(
    history: JobHistory,
    hours: pd.DataFrame,
    service: Service,
    settings: ResponseSettings,
    staffed: bool,
    seed: int,
    replications: int = _REPLICATIONS,
) -> Responses:
    plan = hours[["timestamp", "hours", "units"]].ffill().bfill() if staffed else ample_units(hours)
    with muted():
        result = simulate(
            plan,
            replace(history.reading.records.calls, zones={}),
            service if staffed else replace(service, free_units=None),
            replications=replications,
            seed=seed,
            standards=settings.standards,
            clock=settings.clock,
            reserve=settings.reserve,
        )
    responses = responses_of(result)
    assert responses is not None
    return responses


def judge(modelled: Responses, actual: dict[Standard, np.ndarray], method: str) -> Check:
    """By the share within each standard's limit. A gap counts only beyond the luck of calls and days."""
    gaps, beyond_luck, lines = _gaps(modelled, actual), False, []
    for gap, (standard, minutes) in zip(gaps, actual.items(), strict=True):
        real = np.mean(minutes <= standard.limit)
        ours = real + gap
        luck = _ERRORS_OF_LUCK * math.sqrt(2 * abs(ours * (1 - ours)) / len(minutes))  # Of both halves.
        replayed = modelled.by_replication(standard)
        with_days = _ERRORS_OF_LUCK * np.std(replayed.late / np.maximum(replayed.calls, 1))
        beyond_luck |= abs(gap) > max(_CLOSE, luck, with_days)
        lines.append(
            f"For {response_text.whose(standard)}, it reached {ours:.1%} in {standard.minutes} minutes, "
            f"and {real:.1%} really were."
        )
    evidence, widest = " ".join([method, *lines]), 100 * max(gaps, key=abs)
    if abs(widest) <= 100 * _CLOSE:
        return Check(
            QUESTION, "good", f"Yes, to within {plural(max(math.ceil(abs(widest)), 1), 'point')}.", evidence
        )
    off = f"{abs(widest):.0f} points too {'hopeful' if widest > 0 else 'gloomy'}"
    if not beyond_luck:
        return Check(QUESTION, "neutral", f"Roughly. It is {off}, which could be chance.", evidence)
    remedy = (
        "Other weeks may differ from the model as much, so leave a margin, and learn from a longer export."
    )
    return Check(QUESTION, "poor", f"No. On the days held back it is {off}.", f"{evidence} {remedy}")


def _gaps(modelled: Responses, actual: dict[Standard, np.ndarray]) -> np.ndarray:
    """By how much the modelled share within each limit is above the actual one."""
    totals = [modelled.overall(standard) for standard in actual]
    really_late = [np.mean(minutes > standard.limit) for standard, minutes in actual.items()]
    return np.subtract(really_late, [late / max(calls, 1) for calls, late, _ in totals])


def _curves(modelled: Responses, actual: dict[Standard, np.ndarray]) -> pd.DataFrame:
    one_each = list({standard.priority: standard for standard in actual}.values())[:_CURVES]
    longest = max(max(np.quantile(actual[standard], 0.95), 1.2 * standard.limit) for standard in one_each)
    minutes = np.linspace(0, longest, _POINTS)
    columns = (
        {
            "calls": "All calls" if standard.priority is None else f"Priority {standard.priority}",
            "minutes": minutes,
            "actual": np.searchsorted(np.sort(actual[standard]), minutes, side="right")
            / len(actual[standard]),
            "modelled": modelled.share_within(covered(standard, modelled.names), minutes),
        }
        for standard in one_each
    )
    return pd.concat(map(pd.DataFrame, columns))
