"""`numpyro_model`: the call model for NumPyro's own tools."""

from bayes_ems.api.fitting import as_spec
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.reader import read_calls
from bayes_ems.design import preparing
from bayes_ems.design.changes import Changes, past_changes
from bayes_ems.design.inputs import TableLike, read_covariates, read_events
from bayes_ems.files import PathLike
from bayes_ems.inference.estimate import estimate
from bayes_ems.inference.program import Program, as_program
from bayes_ems.inference.settings import FitSettings
from bayes_ems.model.spec import ModelSpec


def numpyro_model(
    calls: Calls,
    spec: ModelSpec | PathLike | None = None,
    *,
    events: TableLike | None = None,
    covariates: TableLike | None = None,
    changes: Changes = None,
) -> Program:
    """The model that `fit` would sample, of the whole service, as a NumPyro function.

    The arguments are those of `fit`. It takes a few seconds, because the factors' anchor and the smoothing
    scales come from a search for the mode. `help()` on the result gives its own arguments.
    """
    calls, spec = calls if isinstance(calls, Calls) else read_calls(calls), as_spec(spec)
    tables = read_events(events, calls.tz), read_covariates(covariates, calls.tz)
    design, used = preparing.prepare(
        spec.replace(two_stage=False), calls, *tables, past_changes(changes, calls)
    )
    return as_program(estimate(design, calls, used, FitSettings(method="map")), calls, spec)
