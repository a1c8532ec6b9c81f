"""What each page shows of a step's result, as plain data. The server never holds the results themselves."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayes_ems.api.forecast import Forecast
from bayes_ems.api.jobs import history_of
from bayes_ems.api.plan import Plan
from bayes_ems.app.workspace import View
from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.calls.grid import by_day
from bayes_ems.calls.judging.daily_pattern import DailyPattern
from bayes_ems.report import forecast_charts, formats
from bayes_ems.report.usual_week import usual_units
from bayes_ems.schedules.schedule import Schedule, by_quarter
from bayes_ems.service.jobs.candidates import Candidate
from bayes_ems.service.jobs.measuring import stage_minutes
from bayes_ems.service.response import priority_names
from bayes_ems.workflow.achieved import Achieved
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.planner import Option
from bayes_ems.workflow.prepare import Problem, Question
from bayes_ems.workflow.publish import run_tables
from bayes_ems.workflow.resources import Resources

_PERIODS = ("hour", "day", "week", "month")


def reading(problem: Question) -> View:
    calls, basis = problem.calls, problem.basis if isinstance(problem, Problem) else None
    days = by_day(calls)
    view: View = {
        "calls": int(calls.counts.sum()),
        "period": formats.period(calls.start.normalize(), calls.end.ceil("D")),
        "tz": calls.tz,
        "zones": list(calls.zones),
        "daily": calls.daily,
        "account": [*calls.summary().splitlines(), *(basis.account if basis else ())],
        "guesses": {name: _written(guess.value) for name, guess in problem.guesses.items()},
        "by_day": {
            "times": _times(days.days),
            "calls": _values(np.where(days.exposure, days.counts, np.nan)),
        },
        "by_hour": None if calls.daily else _values(DailyPattern(calls.counts, calls.exposure).rates),
        "stages": {},
        "effects": {},
        "priorities": None,
    }
    if basis is None:
        return view
    service = basis.today
    view |= {
        "job_minutes": service.minutes,
        "measured": basis.measured,
        "hospital_minutes": service.hospital_minutes,
    }
    if service.responses is not None:
        view["priorities"] = list(priority_names(service)) if service.priorities else []
    if basis.jobs is not None:
        jobs = history_of(basis.jobs)
        units = jobs.on_duty.units
        view |= {
            "stages": stage_minutes(jobs.reading.records),
            "effects": _effects(next(iter(jobs.reading.candidates.values()))),
            "on_duty": float(np.nanmean(units)) if np.isfinite(units).any() else None,
            "on_duty_source": jobs.on_duty.source,
        }
    return view


def achieved(problem: Question) -> View:
    jobs = problem.basis.jobs if isinstance(problem, Problem) else None
    return {"by_clock": None} if jobs is None else Achieved.of(history_of(jobs).reading.records)._asdict()


def _effects(candidates: Iterable[Candidate]) -> dict[str, dict[str, str]]:
    """What each column that could hold a stage gives, on the first rows."""
    effects: dict[str, dict[str, str]] = {}
    for one in candidates:
        figures = {"jobs of": one.means.job, "travel of": one.means.travel}
        known = [f"{words} {minutes:.1f} min" for words, minutes in figures.items() if np.isfinite(minutes)]
        effects.setdefault(one.stage, {})[one.column] = ", ".join(known)
    return effects


def series(forecast: Forecast) -> View:
    """The chart of the whole service or of a zone, by each kind of period."""
    periods = {}
    for by in _PERIODS[forecast.daily :]:
        table = forecast.to_frame(by, total=True)
        shown, past, _ = forecast_charts.after_history(table, forecast.history, by)
        times, whole = pd.DatetimeIndex(shown.index), not forecast_charts.whole_periods(table, by).empty
        if whole:
            names = [forecast.holidays.get(time.normalize(), "") * (by in ("hour", "day")) for time in times]
        else:  # Beside whole periods of the past, these would look like a collapse.
            names, past = (
                [f"{formats.number(hours / HOURS_PER_DAY)} days only" for hours in shown["hours"]],
                past[:0],
            )
        periods[by] = {
            "times": _times(times),
            "names": names,
            "whole": whole,
            **{name: _values(shown[name]) for name in ("mean", "q05", "q25", "q75", "q95")},
            "past": {"times": _times(pd.DatetimeIndex(past.index)), "calls": _values(past)},
        }
    return {"periods": periods}


def column(name: str, option: Option, resources: Resources, plan: Plan | None = None) -> View:
    """A roster among those that stand side by side. A `plan` brings its shifts."""
    week = usual_units(option.schedule)
    pattern = plan.roster.pattern() if plan and plan.roster and plan.settings.weekly else None
    return {
        "name": name,
        "figures": {one.heading: one.text for one in run_tables.figures(option.performance, resources)},
        "week": {"hours": week.index.tolist(), "units": week.tolist()},
        "shifts": None if pattern is None else pattern.astype(str).to_dict("split", index=False),
    }


def rosters(result: Result) -> tuple[dict[str, View], dict[str, View]]:
    """The plan and any roster of today, by their values of `base`: to show, and to start from."""
    planned = Option(result.plan, result.simulation, result.performance)
    columns = {"": column(run_tables.THIS_PLAN, planned, result.resources, result.plan)}
    bases = {"": _base(result.plan, result.resources)}
    if compared := result.comparison:
        columns["today"] = column(run_tables.today_name(compared), compared.today, compared.resources)
        bases["today"] = _base(compared.today.schedule, compared.resources)
    return columns, bases


def _base(schedule: Schedule, resources: Resources) -> View:
    fleets = schedule.zones or {"": schedule}
    return {
        "quarters": {name: by_quarter(own).tolist() for name, own in fleets.items()},
        "paid_hours": float(resources.paid_hours),
        "vehicles": int(resources.vehicles),
    }


def _written(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _times(times: pd.DatetimeIndex) -> list[str]:
    return times.strftime("%Y-%m-%d %H:%M").tolist()


def _values(values: Any) -> list[float | None]:
    return [None if np.isnan(one) else round(one, 2) for one in np.ravel(values).astype(float).tolist()]
