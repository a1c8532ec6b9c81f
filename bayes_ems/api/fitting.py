"""`fit`: from calls to a `Model`."""

from numbers import Integral

from bayes_ems.api.model import Model
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.reader import read_calls
from bayes_ems.errors import InputError, warn
from bayes_ems.files import PathLike
from bayes_ems.inference.estimate import estimate
from bayes_ems.model import design
from bayes_ems.model.inputs import TableLike, read_covariates, read_events
from bayes_ems.model.spec import ModelSpec
from bayes_ems.runtime import DEFAULT_SEED

LEAST_DAYS = 21
METHODS = ("nuts", "map")


def fit(
    calls: Calls,
    spec: ModelSpec | PathLike | None = None,
    *,
    method: str = "nuts",
    events: TableLike | None = None,
    covariates: TableLike | None = None,
    chains: int = 4,
    draws: int | None = None,
    seed: int = DEFAULT_SEED,
) -> Model:
    """Fit the call model.

    Args:
        calls: From `read_calls`.
        spec: A `ModelSpec`, "default", "paper" or a TOML file.
        method: "nuts" samples the posterior. "map" finds its mode, which is quicker, but leaves the
            uncertainty of the parameters out of the intervals.
        events: Your own special days, past and future: a file or frame with `date` and `name`.
        covariates: A file or frame with `timestamp` and numeric columns, by hour or by day.
        chains: Of NUTS.
        draws: For each chain. By default 1,000, and more until the chains have converged.
    """
    calls = calls if isinstance(calls, Calls) else read_calls(calls)
    spec = as_spec(spec)
    _check(calls, method, chains, draws)
    whole, used = design.prepare(
        spec, calls, read_events(events, calls.tz), read_covariates(covariates, calls.tz)
    )
    model = Model(estimate(whole, calls, used, method=method, chains=chains, draws=draws, seed=seed), calls)
    for caution in model._cautions():
        warn(caution)
    return model


def as_spec(spec: ModelSpec | PathLike | None) -> ModelSpec:
    return spec if isinstance(spec, ModelSpec) else ModelSpec.read(spec or "default")


def _check(calls: Calls, method: str, chains: int, draws: int | None) -> None:
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose nuts or map.")
    for name, value, least in (("chains", chains, 1), ("draws", 10 if draws is None else draws, 10)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} is {value!r}, but must be a whole number of at least {least}.")
    days = calls.exposure.sum() / calls.exposure.shape[1]
    if round(days) < LEAST_DAYS:
        raise InputError(
            f"Too little history: {days:.1f} days are recorded, and the weekly pattern needs at least "
            f"{LEAST_DAYS}. Give a longer export: four weeks will do, and a year or more is best."
        )
    if not calls.counts.any():
        raise InputError("The history has no calls at all. Check the count column and any --where filter.")
