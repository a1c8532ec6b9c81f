"""The second step of a run: from a `Problem` to a model, its forecast, and the checks on them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_ems.api import fitting
from bayes_ems.api.forecast import Forecast
from bayes_ems.api.model import Model
from bayes_ems.calls.grid import slots_of
from bayes_ems.findings import Check, Finding, as_finding
from bayes_ems.storage import checkpoints
from bayes_ems.workflow import outputs
from bayes_ems.workflow.checks import forecast_check, reading_check
from bayes_ems.workflow.prepare import Problem, Question

# Many zones or years get fewer paths, to hold the forecast to about half a gigabyte.
_PATHS, _FEWEST_PATHS, _PATH_VALUES = 2000, 200, 60_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """A result in itself, for daily totals. `findings` are what a reader must know before acting on it."""

    problem: Question
    model: Model
    forecast: Forecast
    components: dict[str, pd.DataFrame]
    checks: tuple[Check, ...]
    findings: tuple[Finding, ...]


def fit(problem: Question, earlier: Model | None = None) -> Fitted:
    """Zones are kept as they are finished, for an interrupted run to resume from. `publish` clears them.

    An `earlier` fit to these same calls and settings takes the place of a new one, and is checked as one.
    """
    settings, options, seed = problem.settings, problem.fitting, problem.settings.seed
    unfinished = checkpoints.folder_for(settings.out / outputs.MODEL)
    model = problem.model or earlier or fitting.fit(problem.calls, **options, resume=unfinished, seed=seed)
    paths = np.clip(_PATH_VALUES // (len(problem.times) * (len(model.zones) + 1)), _FEWEST_PATHS, _PATHS)
    forecast = model.forecast(
        settings.horizon, start=settings.start, paths=paths, seed=seed, changes=problem.coming
    )
    if problem.model:
        tested = forecast_check.untested("the model was given", "The test needs a fit of its own.")
    else:
        tables = options["events"], options["covariates"]
        tested = forecast_check.recent_weeks(
            model, len(problem.times) * slots_of(model.history).hours, *tables, seed
        )
    checks = *tested, forecast_check.convergence(model)
    return _with_the_reading(problem, model, forecast, model.components(), checks)


def for_problem(fitted: Fitted, problem: Question) -> Fitted:
    """The same fit, for a problem that differs only in its jobs, its aim or its folder."""
    _, *checks = fitted.checks
    return _with_the_reading(problem, fitted.model, fitted.forecast, fitted.components, checks)


def _with_the_reading(
    problem: Question,
    model: Model,
    forecast: Forecast,
    components: dict[str, pd.DataFrame],
    checks: Iterable[Check],
) -> Fitted:
    reading = reading_check.read_rightly(
        problem.calls, problem.basis if isinstance(problem, Problem) else None
    )
    findings = tuple(map(as_finding, dict.fromkeys([*problem.findings, *forecast.notes])))
    return Fitted(problem, model, forecast, components, (reading, *checks), findings)
