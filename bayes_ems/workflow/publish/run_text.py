"""A run in a planner's words, for the terminal and the report alike."""

import textwrap
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.api.forecast import Forecast
from bayes_ems.api.plan import Plan
from bayes_ems.api.simulation import Simulation, responses_of
from bayes_ems.calendar import HOUR, HOURS_PER_DAY
from bayes_ems.forecasting.summaries import quantiles
from bayes_ems.report import formats, plan_text, standards_text
from bayes_ems.report.model_text import MAP_NOTE
from bayes_ems.schedules.schedule import name_hours
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.service import is_plain, jobs_in_words
from bayes_ems.simulation import response_text
from bayes_ems.staffing.planning import overall_level
from bayes_ems.wording import listed, plural
from bayes_ems.workflow import metrics
from bayes_ems.workflow.checks.reading_check import doubts_of
from bayes_ems.workflow.publish import change_text, run_tables
from bayes_ems.workflow.steps import Steps


class Headline(NamedTuple):
    """The whole period in a few numbers. `level` is that of the `yardstick`."""

    calls: float
    low: int
    high: int
    unit_hours: float
    peak_units: int
    level: float

    @classmethod
    def of(cls, forecast: Forecast, plan: Plan, simulation: Simulation) -> "Headline":
        low, high = quantiles(forecast.counts.sum(axis=1), run_tables.RANGE)
        level = metrics.level(simulation)
        calls = forecast.rates.mean(axis=0, dtype=float) @ forecast.hours
        return cls(calls, low, high, plan.units @ plan.hours, plan.units.max(), level)


def period(run: Steps) -> str:
    return formats.period(run.plan.timestamps[0], run.plan.timestamps[-1] + HOUR)


def hardest_days(run: Steps, most: int) -> pd.DataFrame:
    """The whole days with the most calls, each with how far it is `above` the median day."""
    days = run_tables.by_period(run, "day")
    days["name"] = [run.forecast.holidays.get(time.normalize(), "") for time in days["timestamp"]]
    days = days[days["hours"] >= HOURS_PER_DAY - 1]
    return days.assign(above=days["mean"] / days["mean"].median() - 1).nlargest(most, "mean")


def standards(run: Steps) -> list[str]:
    """The units, and the chance that they meet the standards."""
    if not run.plan.settings.standards:
        return []
    chance = response_text.chance(metrics.level(run.simulation))
    whole = " for the service as a whole" * bool(run.plan.zones)
    return [
        _units(run.plan),
        f"That gives {metrics.outcome(run.plan, run.simulation)}.",
        f"The chance of meeting {response_text.every_standard(run.plan.settings)}{whole} is {chance}.",
    ]


def prices(run: Steps) -> list[str]:
    table = run.plan.prices() if run.plan.settings.standards else pd.DataFrame()
    return [f"{row.change}: {standards_text.price(row.extra_unit_hours)}." for row in table.itertuples()]


def _units(plan: Plan) -> str:
    fewest, most = plan.units.min(), plan.units.max()
    on_duty = plural(most, "unit") if fewest == most else f"{fewest:,} to {most:,} units"
    zones = f" across {plural(len(plan.zones), 'zone')}" if plan.zones else ""
    return f"Staff {plan.units @ plan.hours:,.0f} unit-hours, with {on_duty} on duty{zones}."


def answer(run: Steps) -> list[str]:
    """Calls, units, service and the hardest day, a sentence for each, but for what `standards` has said."""
    plan, total = run.plan, Headline.of(run.forecast, run.plan, run.simulation)
    lines = [f"Expect about {formats.number(total.calls)} calls (90% range {total.low:,} to {total.high:,})."]
    if not plan.settings.standards:
        lines.append(_units(plan))
    if plan.settings.shrinkage:
        rostered = plan.rostered @ plan.hours
        lines.append(f"To allow for breaks, leave and training, roster {rostered:,.0f} unit-hours.")
    if not plan.settings.standards and not np.isnan(total.level):
        lines.append(
            f"Then {total.level:.1%} of calls should get a unit {metrics.in_time(plan)}, if a job takes "
            f"{_job_minutes(run)} minutes on average{', as measured' * run.basis.as_measured}."
        )
    if len(days := hardest_days(run, 2)) > 1:
        day = days.iloc[0]
        name = f" ({day['name']})" if day["name"] else ""
        lines.append(
            f"The hardest day should be {formats.day(day['timestamp'])}{name}, with about "
            f"{formats.number(day['mean'])} calls and up to {plural(day['peak_units'], 'unit')}."
        )
    return lines


def _job_minutes(run: Steps) -> str:
    return f"{round(plan_text.job_minutes(run.plan), 1 if is_plain(run.plan.service) else 0):g}"


def cautions(run: Steps) -> list[str]:
    """What a reader must know before acting on the answer."""
    plan, calls = run.plan, run.model.history
    misread = [f"{doubt.finding} {doubt.remedy}" for doubt in doubts_of(calls) if doubt.grave]
    notes = dict.fromkeys([*misread, *run.basis.cautions, *plan.notes, *run.simulation.notes])
    found = [note for note in notes if note != MAP_NOTE]
    if plan.fleet_short.any() and not plan.settings.standards:
        short = [name for name, zone in plan.zones.items() if zone.fleet_short.any()]
        where = f" in {listed(short)}" if short else ""
        found.append(
            f"A fleet of {plan.settings.max_units:,}{where} is too small for the target in "
            f"{plan.fleet_short.sum():,} of {plural(len(plan.units), 'hour')}: "
            f"{name_hours(plan, plan.fleet_short)}."
        )
    if plan.settings.penalty is not None and overall_level(plan) < plan.settings.target:
        found.append(
            f"The plan minimises cost, and falls short of the target of {100 * plan.settings.target:g}%. "
            "A higher --penalty buys more units."
        )
    return [*found, *(run.shifts.cautions if run.shifts else ())]


def assumptions(run: Steps) -> list[str]:
    plan, settings, region = run.plan, run.plan.settings, run.model.spec.holidays
    cover = (
        f"Minimum cover is {plural(settings.min_units, 'unit')}"
        if settings.min_units
        else "There is no minimum cover"
    )
    fleet = f"is {settings.max_units:,}" if settings.max_units else "has no limit"
    each = " in each zone" * bool(plan.zones)
    return [
        *_queue_assumed(plan),
        f"{cover}{each}, and {'its' if each else 'the'} fleet {fleet}.",
        f"{100 * settings.shrinkage:g}% of rostered time goes to breaks, leave and training."
        if settings.shrinkage
        else "Units are those on duty and able to respond. Breaks, leave and training come on top.",
        f"Public holidays are those of {region}." if region else "No calendar of public holidays was given.",
        "The future resembles the past. No range covers a disaster, or a change in how calls are taken.",
    ]


def _queue_assumed(plan: Plan) -> list[str]:
    if plan.settings.standards:
        return [
            jobs_in_words(plan.service),
            standards_text.describe_aim(plan),
            response_text.rules(plan.settings),
            response_text.travel_assumed(ResponseModel.of(plan.service)),
        ]
    own, sent = " of the zone" * bool(plan.zones), "" if plan.service.units_sent else ", one unit to a call"
    return [
        plan.service.describe(),
        plan_text.describe_aim(plan),
        f"Any free unit{own} can take a call{sent}, in order of arrival and whatever its priority. Travel "
        "distances are left out, so the wait for a unit is not a response time.",
    ]


def parts(run: Steps, plan_title: str) -> dict[str, list[str]]:
    """The sentences of a summary under their titles. Some parts have none."""
    checks = [f"{check.question} {check.verdict}" for check in run.checks]
    gaps = change_text.short_and_spare(run.comparison) if run.comparison else []
    responses = responses_of(run.simulation)
    return {
        "Take care": cautions(run),
        "The standards": [_units(run.plan), *response_text.findings(responses), *prices(run)]
        if responses
        else [],
        "Against today's roster": [*change_text.against_today(run), *gaps],
        plan_title: answer(run),
        "Shifts": change_text.of_shifts(run),
        "Checks": checks + [note for note in run.model.notes if note == MAP_NOTE],
    }


def summary(run: Steps) -> str:
    blocks = [
        "\n".join([title, *(textwrap.indent(line, "  ") for line in lines)])
        for title, lines in parts(run, f"The plan for {period(run)}").items()
        if lines
    ]
    others = ", ".join(["plan.xlsx", *run_tables.csv_files(run), *["service.toml"] * run.basis.measured])
    return "\n\n".join([*blocks, f"Open {run.folder / 'report.html'}. Beside it are {others} and model.nc."])
