"""`fit`: from calls to a `Model`."""

from dataclasses import replace
from functools import partial

import pandas as pd

from bayes_ems.api import tasks
from bayes_ems.api.model import Model, as_model
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.reader import read_calls
from bayes_ems.design import design, preparing
from bayes_ems.design.changes import Changes, past_changes
from bayes_ems.design.inputs import TableLike, read_covariates, read_events
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.inference.estimate import estimate
from bayes_ems.inference.posterior import Fit, Fits, Posterior
from bayes_ems.inference.settings import FitSettings
from bayes_ems.listener import warn_of
from bayes_ems.model.arrays import Params
from bayes_ems.model.spec import ModelSpec
from bayes_ems.runtime import DEFAULT_SEED, zone_seed
from bayes_ems.storage.checkpoints import Checkpoints
from bayes_ems.wording import plural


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
    changes: Changes = None,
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
        draws: For each chain. By default 600, and more until the chains have converged.
        scheduler: The address of a Dask scheduler on which to fit the zones.
        resume: A folder that keeps each zone as it is finished. Calling again with it skips those zones.
        changes: Past dates on which demand changed for good, by amounts to be learnt.
    """
    settings = FitSettings(method=method, chains=chains, draws=draws, seed=seed)
    calls = calls if isinstance(calls, Calls) else read_calls(calls)
    dates = past_changes(changes, calls)
    model = as_model(
        fit_service(calls, as_spec(spec), settings, events, covariates, scheduler, resume, dates)
    )
    warn_of(*model.notes)
    return model


def as_spec(spec: ModelSpec | PathLike | None) -> ModelSpec:
    return spec if isinstance(spec, ModelSpec) else ModelSpec.read(spec or "default")


def fit_service(
    calls: Calls,
    spec: ModelSpec,
    settings: FitSettings,
    events: TableLike | None = None,
    covariates: TableLike | None = None,
    scheduler: str | None = None,
    resume: PathLike | None = None,
    changes: tuple[pd.Timestamp, ...] = (),
    longer: Fit | None = None,
) -> Fits:
    """What `fit` does, for the parts of the package that need the posteriors themselves. See `estimate`."""
    tasks.check_scheduler(scheduler)
    whole, used = preparing.prepare(
        spec, calls, read_events(events, calls.tz), read_covariates(covariates, calls.tz), changes
    )
    saved = Checkpoints(resume if calls.zones else None, whole, calls, settings)
    posterior = saved.get(None, calls)
    if posterior is None:
        posterior = estimate(whole, calls, used, settings, longer=longer)
        saved.put(None, calls, posterior)
    return Fits(Fit(posterior, calls), *_fit_zones(posterior, calls, settings, saved, scheduler))


def _fit_zones(
    whole: Posterior, calls: Calls, settings: FitSettings, saved: Checkpoints, scheduler: str | None
) -> tuple[dict[str, Fit], dict[str, str]]:
    """The zones' fits, and the reason for each zone that has none."""
    parent = whole.mean_coefficients()
    done = {name: found for name, zone in calls.zones.items() if (found := saved.get(name, zone))}
    todo = {
        name: partial(
            _fit_zone, whole.design, parent, zone, replace(settings, seed=zone_seed(settings.seed, name))
        )
        for name, zone in calls.zones.items()
        if name not in done
    }
    failures = {}
    label = f"Fitting {plural(len(todo), 'zone')}" + f" ({len(done)} already done)" * bool(done)
    for name, result in tasks.completed(todo, label, scheduler) if todo else ():
        if isinstance(result, Exception):
            failures[name] = (
                str(result) if isinstance(result, InputError) else f"{type(result).__name__}: {result}"
            )
        else:
            done[name] = result
            saved.put(name, calls.zones[name], result)
    fits = {
        name: Fit(replace(done[name], parent=parent), zone)
        for name, zone in calls.zones.items()
        if name in done
    }
    return fits, dict(sorted(failures.items()))


def _fit_zone(whole: design.Design, parent: Params, calls: Calls, settings: FitSettings) -> Posterior:
    own, used = preparing.prepare_zone(whole, calls)
    return estimate(own, calls, used, settings, parent)
