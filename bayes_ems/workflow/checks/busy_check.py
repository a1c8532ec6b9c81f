"""Model against actual: the units that real calls would keep busy in the model, and those that they did."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from bayes_ems import progress
from bayes_ems.api.jobs import JobHistory, history_of
from bayes_ems.api.simulation import simulate
from bayes_ems.errors import InputError
from bayes_ems.findings import Check
from bayes_ems.listener import muted
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.service.service import Service
from bayes_ems.wording import plural
from bayes_ems.workflow.basis import Basis

PART_HOURS = 3
_QUESTION = "Does the model keep as many units busy as really were?"
_MOST_WEEKS, _FEWEST_JOBS, _FEWEST_DAYS, _REPLICATIONS = 4, 20, 5, 64
_CLOSE_OVERALL, _CLOSE_IN_A_PART = 0.05, 0.10
_CHANCE = 0.002  # Of a gap that large in one direction. It is small, since nine gaps are judged.


def busy_units(basis: Basis, seed: int) -> tuple[list[Check], pd.DataFrame | None]:
    """The check, if the run has jobs, and the hours behind it."""
    if basis.jobs is None:
        return [], None
    history = history_of(basis.jobs)
    records, days = history.reading.records, len(basis.jobs.calls.days)
    weeks = min(days // 14, _MOST_WEEKS)
    first_day = days - 7 * weeks
    hours = history.hourly[history.hourly["timestamp"] >= records.calls.days[min(first_day, days - 1)]]
    learnt_from = np.sum(records.minutes[records.hour < 24 * first_day] > 0)
    if learnt_from < _FEWEST_JOBS or hours["timestamp"][hours["busy"] > 0].dt.date.nunique() < _FEWEST_DAYS:
        reason = "The test needs jobs to learn from, and at least a week more to try them on."
        return [Check(_QUESTION, "neutral", "Not tested: there is too little history.", reason)], None
    try:
        with progress.task("Testing the jobs"):
            service = history.service_before(first_day) if basis.measured else basis.today
            table = _replayed(history, hours, service, seed)
    except InputError as error:
        return [Check(_QUESTION, "neutral", "Not tested: the replay could not be made.", str(error))], None
    method = (
        f"Jobs were measured again without the last {plural(weeks, 'week')}, and the real calls of that time"
        if basis.measured
        else f"With the job lengths that were given, the real calls of the last {plural(weeks, 'week')}"
    )
    remedy = (
        "Jobs may have changed lately: measure only recent ones, with `since=`."
        if basis.measured
        else "Leave out the job lengths that were given, to plan with the export's."
    )
    return [judge(table, service.error or 0.0, method, remedy)], table


def ample_units(hours: pd.DataFrame) -> pd.DataFrame:
    """A plan for some hours of the history under which no call waits."""
    return hours[["timestamp", "hours"]].assign(units=min(math.ceil(2 * hours["busy"].max()) + 8, MOST_UNITS))


def _replayed(history: JobHistory, hours: pd.DataFrame, service: Service, seed: int) -> pd.DataFrame:
    """The `actual` and `modelled` units busy in some `hours` of the history, with ample units on duty."""
    calls = replace(history.reading.records.calls, zones={})
    with muted():
        simulated = simulate(ample_units(hours), calls, service, replications=_REPLICATIONS, seed=seed)
    table = hours[["timestamp"]].assign(actual=hours["busy"])
    return table.assign(modelled=simulated.to_frame(detail=True)["busy"].to_numpy()).dropna()


def judge(table: pd.DataFrame, error: float, method: str, remedy: str) -> Check:
    """A gap counts only beyond the luck of the days tested, and the `error` of the mean job."""
    times = table["timestamp"].dt
    parts = {
        start: table[times.hour // PART_HOURS * PART_HOURS == start] for start in range(0, 24, PART_HOURS)
    }
    gaps = {start: _gap(part, error) for start, part in parts.items() if part["actual"].any()}
    gap, luck = _gap(table, error)
    widest = max(gaps, key=lambda start: abs(gaps[start][0]))
    evidence = (
        f"{method} were run through the simulator with ample units. It kept {table['modelled'].mean():,.2f} "
        f"units busy on average, and {table['actual'].mean():,.2f} really were. By part of the day, the "
        f"widest gap is from {widest:02}:00 to {widest + PART_HOURS:02}:00, where the model is "
        f"{_against(gaps[widest][0])}."
    )
    if abs(gap) > max(_CLOSE_OVERALL, luck):
        return Check(_QUESTION, "poor", f"No. The model is {_against(gap)}.", f"{evidence} {remedy}")
    if any(abs(part) > max(_CLOSE_IN_A_PART, part_luck) for part, part_luck in gaps.values()):
        return Check(_QUESTION, "poor", "Overall, but not in every part of the day.", f"{evidence} {remedy}")
    if abs(gap) > _CLOSE_OVERALL or abs(gaps[widest][0]) > _CLOSE_IN_A_PART:
        overall = "Overall, yes" if abs(gap) <= _CLOSE_OVERALL else "Roughly"
        verdict = f"{overall}. The gaps that remain could be chance, with so few jobs."
        return Check(_QUESTION, "neutral", verdict, evidence)
    within = math.ceil(100 * abs(gaps[widest][0]))
    return Check(_QUESTION, "good", f"Yes, to within {within}% in every part of the day.", evidence)


def _gap(table: pd.DataFrame, error: float) -> tuple[float, float]:
    """The model's excess as a share of the actual, and how large chance alone could make it."""
    days = table.groupby(table["timestamp"].dt.normalize())[["modelled", "actual"]].sum()
    excess = (days["modelled"] - days["actual"]) / days["actual"].mean()
    errors = special.stdtrit(max(len(days) - 1, 1), 1 - _CHANCE)
    return excess.mean(), errors * math.hypot(np.nan_to_num(excess.sem()), error)


def _against(gap: float) -> str:
    return f"{abs(gap):.0%} too {'high' if gap > 0 else 'low'}"
