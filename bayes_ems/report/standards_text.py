"""A plan for standards, in a planner's words."""

import math

from bayes_ems.report import plan_text
from bayes_ems.schedules.schedule import name_hours, period
from bayes_ems.service.service import jobs_in_words
from bayes_ems.simulation import response_text
from bayes_ems.simulation.responses import Responses
from bayes_ems.staffing.planning import PlannedHours, verified
from bayes_ems.wording import listed, plural, quoted

_FEWEST_PATHS = 100


def headline(plan: PlannedHours) -> str:
    zones = f" in {len(plan.zones)} zones" if plan.zones else ""
    each = " in each" if plan.zones and plan.settings.budget is None else ""
    return (
        f"{plan.units @ plan.hours:,.0f} unit-hours{zones} {period(plan)}, {_chance(plan, bool(each))}{each}"
    )


def describe(plan: PlannedHours) -> str:
    responses = _responses(plan)
    runs = len(responses.tally.by_replication)
    lines = [
        f"Staff {headline(plan)}.",
        plan_text.size(plan),
        *response_text.findings(responses),
        f"{describe_aim(plan)} The figures above are from {runs:,} simulations that it was not chosen on.",
        response_text.rules(plan.settings),
        jobs_in_words(plan.service),
        *plan_text.rostering(plan),
        *plan_text.by_zone(plan, _chance),
    ]
    return "\n".join([*lines, *plan.notes])


def describe_aim(plan: PlannedHours) -> str:
    settings = plan.settings
    floors = f", and in every hour of the day {listed([quoted(floor) for floor in settings.floors], 16)}"
    floors *= bool(settings.floors)
    if settings.budget is None:
        return (
            f"{'Each zone' if plan.zones else 'The plan'} has the fewest unit-hours found to meet every "
            f"standard with a chance of {100 * settings.confidence:.4g}%{floors}."
        )
    unspent = settings.budget - plan.units @ plan.hours
    rest = f" The other {unspent:,.0f} would shorten no response." if unspent >= 2 else ""
    budget = f"The budget of {settings.budget:,.0f} unit-hours"
    return f"{budget} is spread to come nearest to the standards{floors}.{rest}"


def price(extra_unit_hours: float) -> str:
    if math.isnan(extra_unit_hours):
        return "out of reach"
    if abs(extra_unit_hours) < 0.5:
        return "no more unit-hours"
    roughly = float(f"{abs(extra_unit_hours):.2g}")
    return f"about {roughly:,.0f} {'more' if extra_unit_hours > 0 else 'fewer'} unit-hours"


def cautions(plan: PlannedHours, paths: int, without_the_default: float | None) -> list[str]:
    """`without_the_default` is the unit-hours needed with no effect of free units, where that is assumed."""
    result = verified(plan)
    assert result is not None
    found = [*_out_of_reach(plan), *_floors_missed(plan), *response_text.cautions(*result[:2])]
    if without_the_default is not None:
        needed = (
            "be out of reach"
            if math.isnan(without_the_default)
            else f"take about {without_the_default:,.0f} unit-hours, not {plan.units @ plan.hours:,.0f}"
        )
        found.append(f"If free units had no effect on travel, the standards would {needed}.")
    if paths < _FEWEST_PATHS:
        found.append(
            f"The forecast has only {plural(paths, 'path')}, too few to show the luck of the calls, so the "
            "chances are too sure. Forecast more paths."
        )
    return found + [response_text.NO_NEIGHBOURS] * bool(plan.zones)


def _out_of_reach(plan: PlannedHours) -> list[str]:
    fleets = {name: zone for name, zone in (plan.zones or {"": plan}).items() if _is_out_of_reach(zone)}
    found = []
    for capped in (True, False):
        names = [name for name, fleet in fleets.items() if fleet.fleet_short.any() == capped]
        if not names:
            continue
        where = f" in {listed(names)}" if plan.zones else ""
        asked = f"the standards{where} with a chance of {100 * plan.settings.confidence:.4g}%"
        found.append(
            f"A fleet of {plan.settings.max_units:,} cannot meet {asked}. The plan comes near the best that "
            f"it can do, with the whole fleet on duty at {name_hours(plan, plan.fleet_short)}. The "
            "`fleet_short` column marks those hours."
            if capped
            else f"No number of units meets {asked}: they are too near the best that travel allows, given "
            "the luck of the calls and what is uncertain. The plan comes near that best, which takes many "
            "units. Ask for less, or lower --confidence."
        )
    return found


def _floors_missed(plan: PlannedHours) -> list[str]:
    judged = plan.zones if plan.zones and plan.settings.budget is None else {"": plan}
    found = []
    for floor in plan.settings.floors:
        for name, fleet in judged.items():
            hour, weakest = _responses(fleet).weakest_hour(floor)
            if floor.constraint_ratio(1 - weakest, weakest) > 1:
                found.append(
                    f"The floor of {quoted(floor)} is missed{f' in {name}' * bool(name)}: at {hour:02}:00, "
                    f"expect {response_text.figure(floor, weakest)}."
                )
                break
    return found


def _chance(plan: PlannedHours, in_each_zone: bool = False) -> str:
    fleets = plan.zones.values() if in_each_zone else [plan]
    least = response_text.chance(min(_responses(fleet).chance(plan.settings.standards) for fleet in fleets))
    standards = response_text.every_standard(plan.settings)
    return f"with a chance of {least}{' or more' * in_each_zone} of meeting {standards}"


def _is_out_of_reach(plan: PlannedHours) -> bool:
    result = verified(plan)
    return bool(result and result.out_of_reach)


def _responses(plan: PlannedHours) -> Responses:
    result = verified(plan)
    assert result is not None
    return result.responses
