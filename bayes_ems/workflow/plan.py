"""The third step of a run: from a forecast and an aim to a `Result`, with all that will be published."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from bayes_ems.api.plan import Plan, prices_of
from bayes_ems.api.roster import paid_within, vehicles
from bayes_ems.api.simulation import Simulation, outcome_of
from bayes_ems.listener import muted
from bayes_ems.staffing.aims.aim import Performance
from bayes_ems.staffing.standards.fleet_guess import asked_first
from bayes_ems.workflow import today
from bayes_ems.workflow.basis import Basis
from bayes_ems.workflow.checks import busy_check, response_check
from bayes_ems.workflow.fit import Fitted
from bayes_ems.workflow.planner import Option, Planner, by_the_hour
from bayes_ems.workflow.prepare import Problem
from bayes_ems.workflow.resources import Resources, Tariff


@dataclass(frozen=True, eq=False, repr=False)
class Result(Fitted):
    """
    Attributes:
        basis: Where the job lengths come from, and how they did in their tests.
        hourly: For a plan in shifts, the plan for the same aim with no regard to shifts.
        prices: The table of `Plan.prices` for standards, and otherwise of `Plan.curve`.
    """

    problem: Problem
    plan: Plan
    simulation: Simulation
    basis: Basis
    comparison: today.Comparison | None
    hourly: Option | None
    resources: Resources
    performance: Performance
    prices: pd.DataFrame


def plan(problem: Problem, fitted: Fitted, early: Callable[[Plan, Option], None] | None = None) -> Result:
    """`early` is given the plan and its simulation as soon as they are known, long before all the rest."""
    aim, seed, tariff = problem.aim, problem.settings.seed, problem.settings.tariff
    planner = Planner(fitted.forecast, aim, seed)
    chosen = planner.staff()
    planned = planner.evaluate(chosen)
    if early:
        early(chosen, planned)
    with muted():  # The plan in shifts has given any findings that matter.
        hourly = planner.evaluate(planner._replace(aim=by_the_hour(aim)).staff()) if chosen.roster else None
    comparison = today.compare(problem.current, planner, planned, tariff) if problem.current else None
    of_jobs, busy = busy_check.busy_units(problem.basis, seed)
    of_responses, reached = response_check.response_times(problem.basis, aim.settings, seed)
    checks = (
        *fitted.checks,
        *of_jobs,
        *of_responses,
        aim.holds_up(chosen, outcome_of(planned.simulation)),
    )
    notes = [*fitted.findings, *chosen.notes, *planned.simulation.notes]
    return Result(
        model=fitted.model,
        forecast=fitted.forecast,
        plan=chosen,
        simulation=planned.simulation,
        checks=checks,
        findings=tuple(asked_first(dict.fromkeys(notes))),
        basis=problem.basis._replace(busy=busy, reached=reached),
        comparison=comparison,
        hourly=hourly,
        resources=resources_of(chosen, tariff),
        performance=planned.performance,
        prices=prices_of(chosen),
        components=fitted.components,
        problem=problem,
    )


def resources_of(chosen: Plan, tariff: Tariff) -> Resources:
    if chosen.roster:
        peak = round(vehicles(chosen.roster) * (1 - chosen.settings.shrinkage))
        return tariff.of(paid_within(chosen.roster), peak, chosen.hours.sum())
    return tariff.of(float(chosen.rostered @ chosen.hours), int(chosen.units.max()), chosen.hours.sum())
