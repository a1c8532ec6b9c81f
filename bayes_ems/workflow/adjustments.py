"""The changes to today's roster that would help most, each with its simulated effect."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.api.simulation import outcome_of
from bayes_ems.schedules.schedule import Schedule, by_quarter, from_quarters, left_on_duty, with_zones
from bayes_ems.simulation.experiment import fleets_of
from bayes_ems.staffing.shifts.adjustments import Adjuster, Adjustment
from bayes_ems.staffing.shifts.curves import curves_for
from bayes_ems.workflow.planner import Option, Planner

_WANTED, _TRIES = 3, 2


class Suggestion(NamedTuple):
    """A change in words, the paid hours that it adds, and today's roster with that change alone."""

    change: str
    paid_hours: float
    option: Option


def suggestions(
    rostered: Schedule,
    shrinkage: float,
    shifts: dict[str, pd.DataFrame | None],
    today: Option,
    planned: Option,
    planner: Planner,
) -> list[Suggestion]:
    """Moves come first, since they cost nothing. A crew is added if today does worse, and dropped if better.

    Args:
        rostered: Today's units before `shrinkage`.
        shifts: Today's by zone, or under "" for one fleet.
    """
    aim, fleets = planner.aim, rostered.zones or {"": rostered}
    settings = replace(aim.settings, floors=(), shrinkage=shrinkage)
    quarters = np.vstack([by_quarter(fleet) for fleet in fleets.values()])
    curves, _ = curves_for(fleets_of(planner.forecast), aim.service, settings)
    ratios = np.nan_to_num(aim.loss_ratios(outcome_of(today.simulation))).clip(1e-6)
    curves = curves.scaled(ratios / curves.totals(quarters).clip(1e-12))
    adjuster = Adjuster(
        curves, quarters, rostered.timestamps, [shifts.get(name) for name in fleets], settings
    )

    def simulated(adjustment: Adjustment) -> Suggestion:
        name = list(fleets)[adjustment.fleet]
        units = (by_quarter(fleets[name]) + adjuster.difference(adjustment)).clip(0)
        own = from_quarters(rostered.timestamps, rostered.hours, units)
        changed = with_zones(rostered, {**fleets, name: own}) if rostered.zones else own
        text = adjustment.describe() + f" in {name}" * bool(name)
        return Suggestion(
            text, adjuster.paid_hours(adjustment), planner.evaluate(left_on_duty(changed, shrinkage))
        )

    def best(crews: int) -> Suggestion | None:
        for adjustment in islice(adjuster.ranked(crews), _TRIES):
            found = simulated(adjustment)
            enough = planned.performance.loss if crews < 0 else today.performance.loss
            if found.option.performance.loss < enough:
                adjuster.taken(adjustment)
                return found
        return None

    resizing = 1 if today.performance.loss > planned.performance.loss else -1
    must_resize = (planned.unit_hours - today.unit_hours) * resizing > 0
    found = []
    for place in range(_WANTED):
        order = (resizing, 0) if must_resize and place == _WANTED - 1 else (0, resizing)
        found.append(next(filter(None, map(best, order)), None))
        if found[-1] is None:
            break
    return sorted(filter(None, found), key=lambda one: (abs(one.paid_hours), one.option.performance.loss))
