"""What to change, in a planner's words: the comparison with today, and the shifts."""

import pandas as pd

from bayes_ems.report.usual_week import heaviest_stretch
from bayes_ems.wording import listed, plural
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.publish import run_tables
from bayes_ems.workflow.today import Comparison

_UNSPENT = 0.01


def against_today(run: Result) -> list[str]:
    if (compared := run.comparison) is None:
        return []
    plan, today, moved, planned = run.plan, compared.today, compared.moved, compared.planned
    inferred = ", as inferred from the export," * compared.inferred
    unspent = today.unit_hours - moved.unit_hours
    left_over = f", with {unspent:,.0f} left over" * (unspent > _UNSPENT * today.unit_hours)
    lines = [
        f"Today's roster{inferred} has {today.unit_hours:,.0f} unit-hours on duty and gives "
        f"{today.performance.phrase}.",
        f"The same hours, moved, would give {moved.performance.brief}{left_over}.",
        f"{run.problem.aim.title(plan)} {_cost(planned.unit_hours, today.unit_hours)} and gives "
        f"{planned.performance.brief}.",
    ]
    if run.shifts and planned.schedule is plan:  # Today's roster is in shifts too, so this is the fair price.
        worked = run.shifts.worked
        lines.append(
            f"In shifts, it {_cost(worked.unit_hours, today.unit_hours)} and gives "
            f"{worked.performance.brief}."
        )
    return lines + list(run.problem.aim.before_cutting) * (planned.unit_hours < today.unit_hours)


def short_and_spare(compared: Comparison) -> list[str]:
    spare, zones = run_tables.spare_units(compared), compared.today.schedule.zones
    lines = [
        f"Against the plan{', over all zones' * bool(zones)}, today's roster is short in {_hours(-spare)}.",
        f"It has units to spare in {_hours(spare)}.",
    ]
    hours = compared.today.schedule.hours
    lacking = {
        name: (compared.planned.schedule.zones[name].units - zone.units) @ hours
        for name, zone in zones.items()
    }
    if short := sorted((name for name in lacking if lacking[name] > 0), key=lambda name: -lacking[name]):
        named = [f"{name} ({lacking[name]:,.0f})" for name in short]
        lines.append(f"Zones short of unit-hours: {listed(named)}.")
    return lines


def of_shifts(run: Result) -> list[str]:
    if (found := run.shifts) is None:
        return []
    roster = found.roster
    lengths = " or ".join(map(str, found.allowed.shifts))
    outside = roster.paid_hours - roster.units @ roster.hours
    shrunk = "After breaks, leave and training they" if run.plan.settings.shrinkage else "In simulation they"
    return [
        f"Shifts of {lengths} hours{', the same in every week,' * found.allowed.weekly} take "
        f"{roster.paid_hours:,.0f} paid hours, {roster.surplus:,.0f} more than the plan needs"
        + (f", of which {outside:,.0f} fall before or after it." if outside else "."),
        f"{shrunk} give {found.worked.performance.phrase}.",
    ]


def _cost(planned: float, today: float) -> str:
    if abs(more := planned - today) < 0.5:
        return "takes the same unit-hours"
    change = f"{abs(more):,.0f} more" if more > 0 else f"{-more:,.0f}"
    return f"{'costs' if more > 0 else 'saves'} {change} unit-hours ({abs(more) / today:,.1%})"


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
