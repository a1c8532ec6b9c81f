"""The second step of a run: from a `Problem` to a model, its forecast, and the checks on them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.api import fitting
from bayes_ems.api.forecast import Forecast
from bayes_ems.api.model import Model
from bayes_ems.findings import Check
from bayes_ems.storage import checkpoints
from bayes_ems.workflow import outputs
from bayes_ems.workflow.checks import forecast_check
from bayes_ems.workflow.prepare import Problem

# Many zones or years get fewer paths, to hold the forecast to about half a gigabyte.
_PATHS, _FEWEST_PATHS, _PATH_VALUES = 2000, 200, 60_000_000


class Fitted(NamedTuple):
    model: Model
    forecast: Forecast
    components: dict[str, pd.DataFrame]
    checks: tuple[Check, ...]


def fit(problem: Problem) -> Fitted:
    """Zones are kept as they are finished, for an interrupted run to resume from. `publish` clears them."""
    settings, options, seed = problem.settings, problem.fitting, problem.settings.seed
    unfinished = checkpoints.folder_for(settings.out / outputs.MODEL)
    model = problem.model or fitting.fit(problem.calls, **options, resume=unfinished, seed=seed)
    paths = np.clip(_PATH_VALUES // (len(problem.times) * (len(model.zones) + 1)), _FEWEST_PATHS, _PATHS)
    forecast = model.forecast(settings.horizon, start=settings.start, paths=paths, seed=seed)
    if problem.model:
        tested = forecast_check.untested("the model was given", "The test needs a fit of its own.")
    else:
        tables = options["events"], options["covariates"]
        tested = forecast_check.recent_weeks(model, len(problem.times), *tables, seed)
    return Fitted(model, forecast, model.components(), (*tested, forecast_check.convergence(model)))
