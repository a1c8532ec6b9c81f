"""What limits a plan for standards."""

from bayes_ems.findings import Finding
from bayes_ems.simulation import response_text
from bayes_ems.staffing.planned import PlannedHours, verified
from bayes_ems.wording import listed, percent, plural, quoted

_FEWEST_PATHS = 100


def of(plan: PlannedHours, paths: int) -> list[Finding]:
    responses, mean_wait, _ = verified(plan)
    found = [*_out_of_reach(plan), *_floors_missed(plan), *response_text.cautions(responses, mean_wait)]
    if paths < _FEWEST_PATHS:
        text = (
            f"The forecast has only {plural(paths, 'path')}, too few to show the luck of the calls, so the "
            "chances are too sure. Forecast more paths."
        )
        found.append(Finding("fewer_paths", text, paths=paths))
    return found + [response_text.NO_NEIGHBOURS] * bool(plan.zones)


def _out_of_reach(plan: PlannedHours) -> list[Finding]:
    """Standards that fail though the fleet is not the limit."""
    fleets = (plan.zones or {"": plan}).items()
    names = [name for name, fleet in fleets if verified(fleet).out_of_reach and not fleet.fleet_short.any()]
    text = (
        f"No number of units meets the standards{f' in {listed(names)}' * bool(plan.zones)} with a chance of "
        f"{percent(plan.settings.confidence)}: they are too near the best that travel allows, given the luck "
        "of the calls and what is uncertain. The plan comes near that best, which takes many units. Ask for "
        "less, or lower `confidence=`."
    )
    return [Finding("out_of_reach", text, zones=names)] * bool(names)


def _floors_missed(plan: PlannedHours) -> list[Finding]:
    judged = plan.zones if plan.zones and plan.settings.budget is None else {"": plan}
    found = []
    for floor in plan.settings.floors:
        for name, fleet in judged.items():
            hour, weakest = verified(fleet).responses.weakest_hour(floor)
            if floor.constraint_ratio(1 - weakest, weakest) > 1:
                text = (
                    f"The floor of {quoted(floor)} is missed{f' in {name}' * bool(name)}: at {hour:02}:00, "
                    f"expect {response_text.figure(floor, weakest)}."
                )
                found.append(Finding("floor_missed", text, floor=floor, hour=hour, figure=weakest))
                break
    return found
