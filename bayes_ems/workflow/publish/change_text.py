"""What to change, in a planner's words: the comparison with today, and the shifts."""

import pandas as pd

from bayes_ems.api.roster import shifts_of
from bayes_ems.api.simulation import responses_of
from bayes_ems.report import formats
from bayes_ems.report.usual_week import heaviest_stretch
from bayes_ems.schedules.schedule import unit_hours
from bayes_ems.wording import joined, listed, plural
from bayes_ems.workflow.basis import knows_the_roster
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.publish import run_tables
from bayes_ems.workflow.resources import Resources
from bayes_ems.workflow.today import Comparison

_UNSPENT = 0.01
_EXTRA = "extra shift"


def against_today(run: Result) -> list[str]:
    """Every figure about the plan is of the one in plan.csv."""
    if (compared := run.comparison) is None:
        return []
    source = "worked lately" if knows_the_roster(run.problem.basis.jobs) else "inferred from the export"
    inferred = f", as {source}," * compared.inferred
    today, planned, hours = compared.today.unit_hours, compared.planned.unit_hours, "unit-hours"
    subject, gives = run.problem.aim.title(run.plan), f" and gives {run.performance.brief}"
    if run.plan.roster:  # `of_shifts` has said what it gives.
        today, planned, hours = compared.resources.paid_hours, run.resources.paid_hours, "paid hours"
        subject, gives = "Against today's, this roster", ""
    lines = [
        f"Today's roster{inferred} has {today:,.0f} {hours} and gives {compared.today.performance.phrase}.",
        f"{subject} {_cost(planned, today, hours)}{gives}.",
    ]
    return lines + list(run.problem.aim.before_cutting) * (planned < today)


def moved(compared: Comparison) -> str:
    unspent = compared.today.unit_hours - compared.moved.unit_hours
    left_over = f", with {unspent:,.0f} left over" * (unspent > _UNSPENT * compared.today.unit_hours)
    gives = compared.moved.performance.brief
    return f"Today's hours, moved with no regard to shifts, would give {gives}{left_over}."


def suggested(compared: Comparison | None) -> list[str]:
    return [
        f"{one.change}: {one.option.performance.brief}"
        + f", for {abs(one.paid_hours):,.0f} {'more' if one.paid_hours > 0 else 'fewer'} hours"
        * bool(one.paid_hours)
        + "."
        for one in (compared.suggestions if compared else ())
    ]


def short_and_spare(compared: Comparison) -> list[str]:
    spare, zones = run_tables.spare_units(compared), compared.today.schedule.zones
    lines = [
        f"Against the plan{', over all zones' * bool(zones)}, today's roster is short in {_hours(-spare)}.",
        f"It has units to spare in {_hours(spare)}.",
    ]
    lacking = {
        name: unit_hours(compared.planned.schedule.zones[name]) - unit_hours(zone)
        for name, zone in zones.items()
    }
    if short := sorted((name for name in lacking if lacking[name] > 0), key=lambda name: -lacking[name]):
        named = [f"{name} ({lacking[name]:,.0f})" for name in short]
        lines.append(f"Zones short of unit-hours: {listed(named)}.")
    return lines


def of_shifts(run: Result) -> list[str]:
    """The roster, what it takes and what it gives."""
    if (roster := run.plan.roster) is None:
        return []
    shifts = shifts_of(roster)
    lengths = " or ".join(f"{length:g}" for length in sorted(set(shifts["usual"])))
    extra = int(shifts["units"] @ shifts["extra"])
    overall = run.performance.overall
    return [
        f"Work {plural(shifts['kind'].nunique(), 'kind')} of shift{f', of {lengths} hours' * bool(lengths)}"
        f"{', the same every week' * run.plan.settings.weekly}"
        f"{f', and {plural(extra, _EXTRA)} for holidays and events' * bool(extra)}.",
        takes(run.resources),
        f"It gives {run.performance.phrase}.",
        *[f"The {overall.heading.lower()} is {overall.text}."] * bool(responses_of(run.simulation)),
    ]


def takes(resources: Resources) -> str:
    paid_hours, vehicles, staff, cost = resources
    parts = [f"{paid_hours:,.0f} paid hours", f"{plural(vehicles, 'vehicle')} at the peak"]
    parts += [f"{formats.number(staff)} staff"] if staff else []
    return f"That takes {joined(parts)}{f', and costs {formats.number(cost)}' if cost else ''}."


def by_the_hour(run: Result) -> list[str]:
    if run.hourly is None:
        return []
    ideal, gives = run.hourly.unit_hours, run.hourly.performance.brief
    return [f"If units could come and go by the hour, {ideal:,.0f} unit-hours would give {gives}."]


def _cost(planned: float, today: float, hours: str) -> str:
    if abs(more := planned - today) < 0.5:
        return f"takes the same {hours}"
    change = f"{abs(more):,.0f} more" if more > 0 else f"{-more:,.0f}"
    return f"{'costs' if more > 0 else 'saves'} {change} {hours} ({abs(more) / today:,.1%})"


def _hours(excess: pd.Series) -> str:
    """The hours of the usual week in which `excess` is above zero."""
    if not (count := int((excess > 0).sum())):
        return "no hour"
    most = f"by up to {plural(excess.max(), 'unit')}"
    if count == len(excess):
        return f"every hour, {most}"
    return (
        f"{count} of {plural(len(excess), 'hour')}, {most}, and most of all from {heaviest_stretch(excess)}"
    )
