"""`fit`: from calls to a `Model`."""

from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import NamedTuple

from bayes_ems.api import tasks as jobs
from bayes_ems.api.model import Model
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.reader import read_calls
from bayes_ems.design import design
from bayes_ems.design.inputs import TableLike, read_covariates, read_events
from bayes_ems.errors import InputError, warn
from bayes_ems.files import PathLike
from bayes_ems.inference.estimate import estimate
from bayes_ems.inference.posterior import Posterior
from bayes_ems.model.arrays import Params
from bayes_ems.model.spec import ModelSpec
from bayes_ems.runtime import DEFAULT_SEED, zone_seed
from bayes_ems.storage.checkpoints import Checkpoints
from bayes_ems.wording import plural

LEAST_DAYS = 21
METHODS = ("nuts", "map")


class _Settings(NamedTuple):
    method: str
    chains: int
    draws: int | None
    seed: int


def fit(
    calls: Calls,
    spec: ModelSpec | PathLike | None = None,
    *,
    method: str = "nuts",
    events: TableLike | None = None,
    covariates: TableLike | None = None,
    chains: int = 4,
    draws: int | None = None,
    scheduler: str | None = None,
    resume: PathLike | None = None,
    seed: int = DEFAULT_SEED,
) -> Model:
    """Fit the call model: to the whole service, and then to each zone with priors centred on that fit.

    Args:
        calls: From `read_calls`.
        spec: A `ModelSpec`, "default", "paper" or a TOML file.
        method: "nuts" samples the posterior. "map" finds its mode, which is quicker, but leaves the
            uncertainty of the parameters out of the intervals.
        events: Your own special days, past and future: a file or frame with `date` and `name`.
        covariates: A file or frame with `timestamp` and numeric columns, by hour or by day.
        chains: Of NUTS.
        draws: For each chain. By default 1,000, and more until the chains have converged.
        scheduler: The address of a Dask scheduler on which to fit the zones.
        resume: A folder that keeps each zone as it is finished. Calling again with it skips those zones.
    """
    calls = calls if isinstance(calls, Calls) else read_calls(calls)
    spec = as_spec(spec)
    _check_settings(method, chains, draws)
    _check_history(calls)
    jobs.check_scheduler(scheduler)
    whole, used = design.prepare(
        spec, calls, read_events(events, calls.tz), read_covariates(covariates, calls.tz)
    )
    settings = _Settings(method, int(chains), draws and int(draws), seed)
    saved = Checkpoints(resume if calls.zones else None, whole, calls, settings)
    posterior = saved.get(None, calls)
    if posterior is None:
        posterior = estimate(whole, calls, used, **settings._asdict())
        saved.put(None, calls, posterior)
    model = Model(posterior, calls, *_fit_zones(posterior, calls, settings, saved, scheduler))
    for caution in model._cautions():
        warn(caution)
    return model


def as_spec(spec: ModelSpec | PathLike | None) -> ModelSpec:
    return spec if isinstance(spec, ModelSpec) else ModelSpec.read(spec or "default")


def _fit_zones(
    whole: Posterior, calls: Calls, settings: _Settings, saved: Checkpoints, scheduler: str | None
) -> tuple[dict[str, Model], dict[str, str]]:
    """The zones' models, and the reason for each zone that has none."""
    parent = whole.mean_coefficients()
    done = {name: found for name, zone in calls.zones.items() if (found := saved.get(name, zone))}
    todo = {
        name: partial(
            _fit_zone, whole.design, parent, zone, settings._replace(seed=zone_seed(settings.seed, name))
        )
        for name, zone in calls.zones.items()
        if name not in done
    }
    failures = {}
    label = f"Fitting {plural(len(todo), 'zone')}" + f" ({len(done)} already done)" * bool(done)
    for name, result in jobs.completed(todo, label, scheduler) if todo else ():
        if isinstance(result, Exception):
            failures[name] = (
                str(result) if isinstance(result, InputError) else f"{type(result).__name__}: {result}"
            )
        else:
            done[name] = result
            saved.put(name, calls.zones[name], result)
    models = {
        name: Model(replace(done[name], parent=parent), zone)
        for name, zone in calls.zones.items()
        if name in done
    }
    return models, dict(sorted(failures.items()))


def _fit_zone(whole: design.Design, parent: Params, calls: Calls, settings: _Settings) -> Posterior:
    _check_history(calls)
    own, used = design.prepare_zone(whole, calls)
    return estimate(own, calls, used, **settings._asdict(), parent=parent)


def _check_settings(method: str, chains: int, draws: int | None) -> None:
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose nuts or map.")
    for name, value, least in (("chains", chains, 1), ("draws", 10 if draws is None else draws, 10)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} is {value!r}, but must be a whole number of at least {least}.")


def _check_history(calls: Calls) -> None:
    days = calls.exposure.sum() / calls.exposure.shape[1]
    if round(days) < LEAST_DAYS:
        raise InputError(
            f"Too little history: {days:.1f} days are recorded, and the weekly pattern needs at least "
            f"{LEAST_DAYS}. Give a longer export: four weeks will do, and a year or more is best."
        )
    if not calls.counts.any():
        raise InputError("The history has no calls at all. Check the count column and any --where filter.")
