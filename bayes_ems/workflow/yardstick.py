"""The figure by which a run judges a simulation, and its words."""

import math

from bayes_ems.api.plan import Plan
from bayes_ems.api.simulation import Simulation
from bayes_ems.report.usual_week import by_hour_of_day


def level(simulation: Simulation) -> float:
    return simulation.summary()["estimate"]["service_level"]


def level_range(simulation: Simulation) -> list[float]:
    """Nine replications in ten fall inside it."""
    return simulation.by_replication()["service_level"].quantile([0.05, 0.95]).tolist()


def in_time(plan: Plan) -> str:
    minutes = plan.service.within
    return f"within {minutes:g} minute{'s' * (minutes != 1)}" if minutes else "at once"


def heading(plan: Plan) -> str:
    return f"Calls given a unit {in_time(plan)}"


def figures(plan: Plan, simulation: Simulation) -> dict[str, float]:
    """Shares under their headings. A table that compares simulations has a column for each."""
    weakest = by_hour_of_day(simulation.to_frame()).min()
    return {heading(plan): level(simulation), "In the weakest hour of the day": weakest}


def outcome(plan: Plan, simulation: Simulation, *, brief: bool = False) -> str:
    """What follows "gives". It is `brief` where the full form has just been read."""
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
    return f"The plan for {100 * plan.settings.target:g}% in every hour{limit}"


def before_cutting(plan: Plan) -> str:
    """What the figure leaves out, for a reader who is shown a saving."""
    return "A free unit may still be far away, so check response times before cutting any."
