"""What a run produces, as the summary and the report take it."""

from dataclasses import dataclass
from pathlib import Path

from bayes_ems.api.forecast import Forecast
from bayes_ems.api.model import Model
from bayes_ems.api.plan import Plan
from bayes_ems.api.simulation import Simulation
from bayes_ems.workflow.checks.forecast_check import Check
from bayes_ems.workflow.service_choice import Basis
from bayes_ems.workflow.shift_plan import ShiftPlan
from bayes_ems.workflow.today import Comparison


@dataclass(frozen=True, eq=False, repr=False)
class Steps:
    """The result of each step, the `checks` on them, their `folder`, and the `basis` of the job lengths."""

    model: Model
    forecast: Forecast
    plan: Plan
    simulation: Simulation
    checks: tuple[Check, ...]
    folder: Path
    basis: Basis
    comparison: Comparison | None = None
    shifts: ShiftPlan | None = None
