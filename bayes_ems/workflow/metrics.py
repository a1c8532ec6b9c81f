"""The figures by which a run judges a simulation, and their words: its standards, or else a free unit."""

import math

from bayes_ems.api.plan import Plan
from bayes_ems.api.simulation import Simulation, responses_of
from bayes_ems.report import formats
from bayes_ems.report.usual_week import by_hour_of_day
from bayes_ems.service.standards import Standard
from bayes_ems.simulation import response_text


def level(simulation: Simulation) -> float:
    """The one share that `heading` names."""
    if responses := responses_of(simulation):
        return responses.chance(responses.settings.standards)
    return simulation.summary()["estimate"]["service_level"]


def level_range(simulation: Simulation) -> list[float] | None:
    """Nine replications in ten fall inside it."""
    shares = simulation.by_replication()["service_level"].dropna()
    return None if responses_of(simulation) or shares.empty else shares.quantile([0.05, 0.95]).tolist()


def in_time(plan: Plan) -> str:
    minutes = plan.service.within
    return f"within {minutes:g} minute{'s' * (minutes != 1)}" if minutes else "at once"


def heading(plan: Plan) -> str:
    if plan.settings.standards:
        return f"Chance of meeting {response_text.every_standard(plan.settings)}"
    return f"Calls given a unit {in_time(plan)}"


def figures(plan: Plan, simulation: Simulation) -> dict[str, float]:
    """Under their headings. A table that compares simulations has a column for each."""
    if plan.settings.standards:
        expected = {
            response_text.heading(standard): value for standard, value in _expected(simulation).items()
        }
        return expected | {heading(plan): level(simulation)}
    weakest = by_hour_of_day(simulation.to_frame()).min()
    return {heading(plan): level(simulation), "In the weakest hour of the day": weakest}


def in_minutes(plan: Plan) -> list[str]:
    """The headings of the `figures` that are not shares."""
    return [response_text.heading(standard) for standard in plan.settings.standards if standard.share is None]


def shown(plan: Plan, name: str, value: float) -> str:
    """One of the `figures`, given its heading, as text."""
    if plan.settings.standards and name == heading(plan):
        return response_text.chance(value)
    return f"{value:.1f}" if name in in_minutes(plan) and not math.isnan(value) else formats.share(value)


def outcome(plan: Plan, simulation: Simulation, *, brief: bool = False) -> str:
    """What follows "gives". It is `brief` where the full form has just been read."""
    if plan.settings.standards:
        word = response_text.figure if brief else response_text.reached
        *others, last = (word(*result) for result in _expected(simulation).items())
        return f"{', '.join(others)} and {last}" if others else last
    if math.isnan(share := level(simulation)):
        return "no result, for want of calls"
    return f"{share:.1%}" if brief else f"{share:.1%} of calls a unit {in_time(plan)}"


def aim(plan: Plan) -> str:
    """The subject of a sentence on what the plan costs."""
    if plan.settings.budget is not None:
        return "The plan for the budget"
    if plan.settings.penalty is not None:
        return "The plan with the lowest cost"
    limit = ", as far as the fleet allows," * bool(plan.fleet_short.any())
    wanted = "the standards" if plan.settings.standards else f"{100 * plan.settings.target:g}% in every hour"
    return f"The plan for {wanted}{limit}"


def before_cutting(plan: Plan) -> list[str]:
    """What the figure leaves out, for a reader who is shown a saving."""
    if plan.settings.standards:
        return []
    return ["A free unit may still be far away, so check response times (--standard) before cutting any."]


def _expected(simulation: Simulation) -> dict[Standard, float]:
    responses = responses_of(simulation)
    assert responses is not None
    return {standard: responses.expected(standard) for standard in responses.settings.standards}
