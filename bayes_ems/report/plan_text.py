"""A plan in a planner's words."""

import math

from bayes_ems.schedules.schedule import period, unit_hours
from bayes_ems.staffing.aims.aim import Aim
from bayes_ems.staffing.planned import PlannedHours
from bayes_ems.wording import percent, stamp

_ZONES_LISTED = 12


def headline(plan: PlannedHours, aim: Aim) -> str:
    zones = f" in {len(plan.zones)} zones" if plan.zones else ""
    return f"{unit_hours(plan):,.0f} unit-hours{zones} {period(plan)}, {aim.promise(plan)}"


def describe(plan: PlannedHours, aim: Aim, shifts: str) -> str:
    lines = [f"Staff {headline(plan, aim)}.", size(plan), *aim.details(plan), *rostering(plan)]
    return "\n".join([*lines, *shifts.splitlines(), *by_zone(plan, aim), *plan.notes])


def size(plan: PlannedHours) -> str:
    peak = int(plan.units.argmax())
    return (
        f"That is {unit_hours(plan) / plan.hours.sum():,.1f} units on average, "
        f"from {plan.units.min():,} to {plan.units[peak]:,} "
        f"(first on {plan.timestamps[peak]:%a} {stamp(plan.timestamps[peak])}), "
        f"for about {plan.expected_calls.sum():,.0f} calls."
    )


def rostering(plan: PlannedHours) -> list[str]:
    if not plan.settings.shrinkage:
        return []
    return [
        f"With {percent(plan.settings.shrinkage)} shrinkage, roster {plan.rostered @ plan.hours:,.0f} "
        f"unit-hours and up to {plan.rostered.max():,} units (the `rostered` column)."
    ]


def by_zone(plan: PlannedHours, aim: Aim) -> list[str]:
    if not plan.zones:
        return []
    largest = sorted(plan.zones.items(), key=lambda item: -item[1].units.sum())[:_ZONES_LISTED]
    return [
        "Units stay in their zone, and the limits on units apply to each zone.",
        *(f"  {name}: {unit_hours(zone):,.0f} unit-hours, {aim.promise(zone)}" for name, zone in largest),
        *[f"  and {len(plan.zones) - len(largest)} more in the table"] * (len(largest) < len(plan.zones)),
    ]


def price(extra_unit_hours: float) -> str:
    if math.isnan(extra_unit_hours):
        return "out of reach"
    if abs(extra_unit_hours) < 0.5:
        return "no more unit-hours"
    roughly = float(f"{abs(extra_unit_hours):.2g}")
    return f"about {roughly:,.0f} {'more' if extra_unit_hours > 0 else 'fewer'} unit-hours"
