"""The third step of a run: from a forecast and an aim to a `Result`, with all that will be published."""

from dataclasses import dataclass

import pandas as pd

from bayes_ems.api.forecast import Forecast
from bayes_ems.api.model import Model
from bayes_ems.api.plan import Plan, prices_of
from bayes_ems.api.simulation import Simulation, outcome_of
from bayes_ems.findings import Check, Finding, as_finding
from bayes_ems.staffing.aims.aim import Performance
from bayes_ems.workflow import shift_plan, today
from bayes_ems.workflow.basis import Basis
from bayes_ems.workflow.checks import busy_check, reading_check, response_check
from bayes_ems.workflow.fit import Fitted
from bayes_ems.workflow.planner import Planner
from bayes_ems.workflow.prepare import Problem


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """
    Attributes:
        findings: What a reader must know before acting on the plan.
        basis: Where the job lengths come from, and how they did in their tests.
        prices: The table of `Plan.prices` for standards, and otherwise of `Plan.curve`.
    """

    model: Model
    forecast: Forecast
    plan: Plan
    simulation: Simulation
    checks: tuple[Check, ...]
    findings: tuple[Finding, ...]
    basis: Basis
    comparison: today.Comparison | None
    shifts: shift_plan.ShiftPlan | None
    performance: Performance
    prices: pd.DataFrame
    components: dict[str, pd.DataFrame]
    problem: Problem


def plan(problem: Problem, fitted: Fitted) -> Result:
    aim, seed, allowed = problem.aim, problem.settings.seed, problem.settings.allowed
    planner = Planner(fitted.forecast, aim, seed)
    chosen = planner.staff()
    planned = planner.evaluate(chosen)
    shifts = shift_plan.cover(chosen, allowed, planner) if allowed.shifts else None
    comparison = today.compare(problem.current, planner, planned) if problem.current else None
    of_jobs, busy = busy_check.busy_units(problem.basis, seed)
    of_responses, reached = response_check.response_times(problem.basis, aim.settings, seed)
    checks = (
        reading_check.read_rightly(problem.calls),
        *fitted.checks,
        *of_jobs,
        *of_responses,
        aim.holds_up(chosen, outcome_of(planned.simulation)),
    )
    notes = [
        *problem.findings,
        *chosen.notes,
        *planned.simulation.notes,
        *(shifts.cautions if shifts else ()),
    ]
    return Result(
        model=fitted.model,
        forecast=fitted.forecast,
        plan=chosen,
        simulation=planned.simulation,
        checks=checks,
        findings=tuple(map(as_finding, dict.fromkeys(notes))),
        basis=problem.basis._replace(busy=busy, reached=reached),
        comparison=comparison,
        shifts=shifts,
        performance=planned.performance,
        prices=prices_of(chosen),
        components=fitted.components,
        problem=problem,
    )
