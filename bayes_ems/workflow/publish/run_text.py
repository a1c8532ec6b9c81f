"""A run in a planner's words, for the terminal and the report alike."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.api.forecast import Forecast
from bayes_ems.api.plan import Plan
from bayes_ems.api.simulation import responses_of
from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.forecasting.summaries import quantiles
from bayes_ems.report import formats, plan_text
from bayes_ems.schedules.schedule import unit_hours
from bayes_ems.service.service import is_plain, wait_in_words
from bayes_ems.simulation import response_text
from bayes_ems.staffing.aims.aim import Metric, Performance
from bayes_ems.staffing.planned import job_minutes
from bayes_ems.wording import plural
from bayes_ems.workflow import outputs
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.publish import change_text, forecast_alone, run_tables
from bayes_ems.workflow.publish.forecast_alone import RANGE, TAKE_CARE, cautions, period

_ROSTER = "The roster"
_TODAY, _CHANGES = "Against today's roster", "Or change today's roster"


class Headline(NamedTuple):
    """The whole period in a few numbers. `level` is the aim's overall figure."""

    calls: float
    low: int
    high: int
    unit_hours: float
    peak_units: int
    level: Metric

    @classmethod
    def of(cls, forecast: Forecast, plan: Plan, performance: Performance) -> "Headline":
        low, high = quantiles(forecast.counts.sum(axis=1), RANGE)
        calls = forecast.rates.mean(axis=0, dtype=float) @ forecast.hours
        return cls(calls, low, high, unit_hours(plan), plan.units.max(), performance.overall)


def hardest_days(run: Result, most: int) -> pd.DataFrame:
    """The whole days with the most calls, each with how far it is `above` the median day."""
    days = run_tables.by_period(run, "day")
    days["name"] = [run.forecast.holidays.get(time.normalize(), "") for time in days["timestamp"]]
    days = days[days["hours"] >= HOURS_PER_DAY - 1]
    return days.assign(above=days["mean"] / days["mean"].median() - 1).nlargest(most, "mean")


def standards(run: Result) -> list[str]:
    """The units, and the chance that they meet the standards."""
    overall, whole = run.performance.overall, " for the service as a whole" * bool(run.plan.zones)
    return [
        _units(run.plan),
        f"That gives {run.performance.phrase}.",
        f"The {overall.heading.lower()}{whole} is {overall.text}.",
    ]


def prices(run: Result) -> dict[str, str]:
    return {row.change: plan_text.price(row.extra_unit_hours) for row in run.prices.itertuples()}


def _units(plan: Plan) -> str:
    fewest, most = plan.units.min(), plan.units.max()
    on_duty = plural(most, "unit") if fewest == most else f"{fewest:,} to {most:,} units"
    zones = f" across {plural(len(plan.zones), 'zone')}" if plan.zones else ""
    return f"Staff {unit_hours(plan):,.0f} unit-hours, with {on_duty} on duty{zones}."


def answer(run: Result) -> list[str]:
    """Calls, units, service and the hardest day, a sentence for each, but for what `standards` has said."""
    plan, level, lines = run.plan, run.performance.overall, forecast_alone.answer(run)
    if responses_of(run.simulation) is None:
        lines.append(_units(plan))
        lines += [
            f"Then {level.text} of calls should get a unit {wait_in_words(plan.service)}, if a job "
            f"takes {_job_minutes(run)} minutes on average{', as measured' * run.basis.as_measured}."
        ] * (not np.isnan(level.value))
    if plan.settings.shrinkage and not plan.roster:
        rostered = plan.rostered @ plan.hours
        lines.append(f"To allow for breaks, leave and training, roster {rostered:,.0f} unit-hours.")
    if not plan.roster and (run.resources.staff or run.resources.cost):
        lines.append(change_text.takes(run.resources))
    if len(days := hardest_days(run, 2)) > 1:
        day = days.iloc[0]
        name = f" ({day['name']})" if day["name"] else ""
        lines.append(
            f"The hardest day should be {formats.day(day['timestamp'])}{name}, with about "
            f"{formats.number(day['mean'])} calls and up to {plural(day['peak_units'], 'unit')}."
        )
    return lines


def _job_minutes(run: Result) -> str:
    return f"{round(job_minutes(run.plan), 1 if is_plain(run.plan.service) else 0):g}"


def assumptions(run: Result) -> list[str]:
    plan, settings = run.plan, run.plan.settings
    tariff, absences = run.problem.settings.tariff, "Leave" if settings.break_minutes else "Breaks, leave"
    cover = (
        f"Minimum cover is {plural(settings.min_units, 'unit')}"
        if settings.min_units
        else "There is no minimum cover"
    )
    fleet = f"is {settings.max_units:,}" if settings.max_units else "has no limit"
    each = " in each zone" * bool(plan.zones)
    return [
        *run.problem.aim.assumptions(plan),
        f"{cover}{each}, and {'its' if each else 'the'} fleet {fleet}.",
        f"{100 * settings.shrinkage:g}% of rostered time goes to breaks, leave and training."
        if settings.shrinkage
        else f"Units are those on duty and able to respond. {absences} and training come on top.",
        *[f"Each shift has a break of {settings.break_minutes} minutes, in which it takes no call."]
        * bool(settings.break_minutes),
        *(
            [f"Staff are {tariff.crew:g} to a unit, on {tariff.contract_hours:g} hours a week."]
            if tariff.crew
            else []
        ),
        *forecast_alone.assumptions(run),
    ]


def parts(run: Result, plan_title: str) -> dict[str, list[str]]:
    """The sentences of a summary under their titles, the answer first. Some parts have none."""
    compared, responses = run.comparison, responses_of(run.simulation)
    details = [change_text.moved(compared), *change_text.short_and_spare(compared)] if compared else []
    priced = [f"{change}: {price}." for change, price in prices(run).items()] if responses else []
    return {
        _ROSTER: change_text.of_shifts(run),
        TAKE_CARE: cautions(run),
        "The standards": [_units(run.plan), *response_text.findings(responses), *priced] if responses else [],
        _TODAY: [*change_text.against_today(run), *details],
        _CHANGES: change_text.suggested(compared),
        plan_title: [*answer(run), *change_text.by_the_hour(run)],
        "Checks": forecast_alone.checks(run),
    }


def _in_brief(run: Result) -> dict[str, list[str]]:
    """A roster's summary, for one screen. The report has the rest."""
    doubts = [f"{check.question} {check.verdict}" for check in run.checks if check.grade != "good"]
    passed = f"{len(run.checks) - len(doubts)} of {len(run.checks)} checks passed"
    return {
        TAKE_CARE: cautions(run),
        f"{_ROSTER} for {period(run)}": [answer(run)[0], *change_text.of_shifts(run)],
        _TODAY: change_text.against_today(run),
        _CHANGES: change_text.suggested(run.comparison),
        "Checks": [f"{passed}.", *doubts],
    }


def summary(run: Result) -> str:
    titled = _in_brief(run) if run.plan.roster else parts(run, f"The plan for {period(run)}")
    service = [outputs.SERVICE] * bool(run_tables.service_to_save(run))
    return forecast_alone.as_summary(run, titled, [*run_tables.csv_files(run), *service])
