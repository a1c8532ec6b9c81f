"""A plan in a planner's words."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayes_ems.schedules.schedule import name_hours, period
from bayes_ems.service.service import units_per_call
from bayes_ems.service.week import mean_job_minutes
from bayes_ems.staffing.aims.availability import RULES
from bayes_ems.staffing.planning import PlannedHours, overall_level
from bayes_ems.wording import stamp

_ZONES_LISTED = 12


def headline(plan: PlannedHours) -> str:
    zones = f" in {len(plan.zones)} zones" if plan.zones else ""
    return (
        f"{plan.units @ plan.hours:,.0f} unit-hours{zones} {period(plan)}, "
        f"for {overall_level(plan):.1%} of calls served in time"
    )


def describe(plan: PlannedHours) -> str:
    settings = plan.settings
    lines = [f"Staff {headline(plan)}.", size(plan), describe_aim(plan), plan.service.describe()]
    if len(plan.units) >= 48:
        by_hour = pd.DataFrame(
            {"calls": plan.expected_calls, "served": plan.expected_calls * plan.service_level}
        )
        by_hour = by_hour.groupby(plan.timestamps.hour).sum()
        level = (by_hour.served / by_hour.calls).fillna(1)
        lines.insert(
            2, f"The weakest hour of the day starts at {level.idxmin():02}:00, with {level.min():.1%}."
        )
    lines += [*rostering(plan), *by_zone(plan, lambda zone: f"{overall_level(zone):.1%} in time")]
    if plan.fleet_short.any():
        lines.append(
            f"The fleet of {settings.max_units:,} is too small at {name_hours(plan, plan.fleet_short)}. "
            f"In the worst hour, {plan.service_level.min():.0%} of calls are served in time."
        )
    work = plan.expected_calls.sum() * units_per_call(plan.service) * job_minutes(plan) / 60
    if work > plan.units @ plan.hours:
        lines.append(
            f"The jobs alone take {work:,.0f} unit-hours, so the queue keeps growing under this plan."
        )
    return "\n".join([*lines, *plan.notes])


def size(plan: PlannedHours) -> str:
    peak = int(plan.units.argmax())
    return (
        f"That is {np.average(plan.units, weights=plan.hours):,.1f} units on average, "
        f"from {plan.units.min():,} to {plan.units[peak]:,} "
        f"(first on {plan.timestamps[peak]:%a} {stamp(plan.timestamps[peak])}), "
        f"for about {plan.expected_calls.sum():,.0f} calls."
    )


def rostering(plan: PlannedHours) -> list[str]:
    if not plan.settings.shrinkage:
        return []
    return [
        f"With {_percent(plan.settings.shrinkage)} shrinkage, roster {plan.rostered @ plan.hours:,.0f} "
        f"unit-hours and up to {plan.rostered.max():,} units (the `rostered` column)."
    ]


def by_zone(plan: PlannedHours, result: Callable[[PlannedHours], str]) -> list[str]:
    if not plan.zones:
        return []
    largest = sorted(plan.zones.items(), key=lambda item: -item[1].units.sum())[:_ZONES_LISTED]
    return [
        "Units stay in their zone, and the limits on units apply to each zone.",
        *(f"  {name}: {zone.units @ zone.hours:,.0f} unit-hours, {result(zone)}" for name, zone in largest),
        *[f"  and {len(plan.zones) - len(largest)} more in the table"] * (len(largest) < len(plan.zones)),
    ]


def job_minutes(plan: PlannedHours) -> float:
    return mean_job_minutes(plan.service, plan.timestamps, plan.expected_calls)


def fleet_warning(plan: PlannedHours) -> str:
    short = [name for name, zone in plan.zones.items() if zone.fleet_short.any()]
    where = f" in {', '.join(short)}" if short else ""
    return (
        f"A fleet of {plan.settings.max_units:,} cannot meet the target of {_percent(plan.settings.target)}"
        f"{where} in {plan.fleet_short.sum():,} of {len(plan.units):,} hours, the first at "
        f"{stamp(plan.timestamps[plan.fleet_short][0])}. The `fleet_short` column marks them."
    )


def describe_aim(plan: PlannedHours) -> str:
    settings, target = plan.settings, _percent(plan.settings.target)
    if settings.budget is not None:
        aim = f"The budget of {settings.budget:,.0f} unit-hours is spread to serve the most calls in time."
        unspent = settings.budget - plan.units @ plan.hours
        return f"{aim} The other {unspent:,.0f} would serve no more." if unspent >= 2 else aim
    if settings.penalty is None:
        return f"Each hour has the fewest units that serve {target} of its calls in time."
    charged = "call short of" if settings.penalty_on == "shortfall" else "late call in an hour that misses"
    price = f"{settings.penalty:g} unit-hours for each {charged} {target}"
    aim = f"Each hour has the lowest expected cost, at {price}."
    return f"{aim} {RULES[settings.rule].caveat}".rstrip()


def _percent(share: float) -> str:
    return f"{share * 100:.4g}%"
