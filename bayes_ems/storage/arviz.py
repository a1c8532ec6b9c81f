"""Draws with named dimensions. This is the only module that imports ArviZ, and it does so late."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayes_ems.calls.grid import Calls
from bayes_ems.forecasting.predict import Predictor
from bayes_ems.inference.filtering import filtered
from bayes_ems.inference.posterior import Posterior
from bayes_ems.listener import library_warnings
from bayes_ems.model.factors import factor_matrix, orthonormal
from bayes_ems.model.likelihood import draw_rates, log_probability
from bayes_ems.model.ranges import parameters
from bayes_ems.storage.labelled_draws import SAMPLE, labelled

PRIOR_DRAWS = 200
LOO_DRAWS = 2000


def groups(posterior: Posterior) -> dict[str, xr.Dataset]:
    """`posterior` and `sample_stats`."""
    return {name: xr.Dataset(variables) for name, variables in labelled(posterior).items()}


def factors(posterior: Posterior, calls: Calls) -> xr.Dataset:
    H = posterior.design.data(calls).H[: len(calls.counts)]
    B, F = orthonormal(
        H,
        posterior.params["loadings"].astype(float),
        factor_matrix(posterior.design.bases, posterior.params["tilt"]),
    )
    return xr.Dataset(
        {"F": ((*SAMPLE, "hour", "factor"), F), "L": ((*SAMPLE, "date", "factor"), H @ B)},
        {"hour": np.arange(F.shape[-2]), "date": calls.days, "factor": np.arange(1, F.shape[-1] + 1)},
    )


def to_arviz(
    posterior: Posterior, calls: Calls, pointwise: Sequence[str], prior: bool, thin: int, seed: int
) -> Any:
    posterior = _every(posterior, thin)
    found = groups(posterior)
    seen = calls.exposure.ravel() > 0
    hours = {"timestamp": calls.timestamps[seen]}
    found["observed_data"] = xr.Dataset({"calls": ("timestamp", calls.counts.ravel()[seen])}, hours)
    found["constant_data"] = xr.Dataset({"exposure": ("timestamp", calls.exposure.ravel()[seen])}, hours)

    def by_hour(values: np.ndarray) -> xr.DataArray:
        return xr.DataArray(values, dict(zip(SAMPLE, map(np.arange, values.shape), strict=False)) | hours)

    rng = np.random.default_rng(seed)
    for name, values in _pointwise(posterior, calls, pointwise, rng).items():
        if name == "log_mu":
            found["posterior"][name] = found["posterior"]["log_mu_calendar"] = by_hour(values)
        elif name == "log_mu_adjusted":
            found["posterior"][name] = by_hour(values)
        else:
            found[name] = xr.Dataset({"calls": by_hour(values)})
    if prior:
        drawn = _prior(posterior, rng)
        found["prior"] = groups(drawn)["posterior"]
        paths = Predictor(
            drawn,
            calls,
            hours["timestamp"][:1],
            int(np.ptp(np.flatnonzero(seen))) + 1,
            PRIOR_DRAWS,
            seed,
            switching=False,
        )
        counts = np.concatenate([counts for _, counts in paths.hours()])[np.trim_zeros(seen)]
        found["prior_predictive"] = xr.Dataset({"calls": by_hour(counts.T[None])})
    return _container(found)


def leave_one_day_out(posterior: Posterior, calls: Calls) -> tuple[np.ndarray, np.ndarray]:
    """Each recorded day's log density had the fit not seen it, by PSIS, and whether that is unreliable.

    It is valid only without a recursion or a level, through which a day would feed later rates. Whole days
    are left out because neighbouring hours are correlated.
    """
    posterior = _every(posterior, max(posterior.stats["lp"].size // LOO_DRAWS, 1))
    hourly = _pointwise(posterior, calls, ["log_likelihood"], np.random.default_rng(0))["log_likelihood"]
    day = np.nonzero(calls.exposure)[0]
    daily = np.add.reduceat(hourly, np.unique(day, return_index=True)[1], axis=-1, dtype=float)
    found = groups(posterior) | {"log_likelihood": xr.Dataset({"calls": ((*SAMPLE, "day"), daily)})}
    with library_warnings():  # The Pareto shapes that it warns of are returned day by day instead.
        result = _arviz().loo(_container(found), pointwise=True, reff=1.0)
    elpd = result.elpd_i if hasattr(result, "elpd_i") else result.loo_i
    return elpd.to_numpy(), result.pareto_k.to_numpy() > result.good_k


def _arviz() -> Any:
    with library_warnings():  # ArviZ 0.23 announces its successor on import.
        import arviz
    return arviz


def _container(found: dict[str, xr.Dataset]) -> Any:
    arviz = _arviz()
    return (
        arviz.InferenceData(**found) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(found)
    )


def _every(posterior: Posterior, nth: int) -> Posterior:
    params, stats = (
        {name: v[:, ::nth] for name, v in group.items()} for group in (posterior.params, posterior.stats)
    )
    return replace(posterior, params=params, stats=stats)


def _pointwise(
    posterior: Posterior, calls: Calls, names: Sequence[str], rng: np.random.Generator
) -> dict[str, np.ndarray]:
    if not names:
        return {}
    shape, data = posterior.stats["lp"].shape, posterior.design.data(calls)
    params, seen = posterior.thinned(shape[0] * shape[1]), data.exposure > 0
    counts, exposure = data.counts[seen], data.exposure[seen]
    kinds = dict.fromkeys(names, np.float32) | {"posterior_predictive": np.int32}
    found = {name: np.empty((shape[0] * shape[1], len(counts)), kinds[name]) for name in names}
    for draw, one in enumerate(filtered(posterior.design, params, data)):
        mean = exposure * one.rate[seen]
        dispersion = params["dispersion"][draw] if "dispersion" in params else None
        if "log_mu" in found:
            found["log_mu"][draw] = np.log(one.mu[seen])
        if "log_mu_adjusted" in found:
            found["log_mu_adjusted"][draw] = np.log(one.mu_adjusted[seen])
        if "log_likelihood" in found:
            found["log_likelihood"][draw] = log_probability(counts, mean, dispersion)
        if "posterior_predictive" in found:
            found["posterior_predictive"][draw] = rng.poisson(draw_rates(rng, mean, dispersion))
    return {name: values.reshape(*shape, -1) for name, values in found.items()}


def _prior(posterior: Posterior, rng: np.random.Generator) -> Posterior:
    spec, priors = posterior.design.spec, posterior.priors()
    sites, tau = {}, np.broadcast_to(priors.tau, (PRIOR_DRAWS, len(priors.tau)))
    if "smoothness" in posterior.params:
        sites["smoothness"] = rng.normal(*priors.smoothness(), tau.shape)
        tau = np.exp(sites["smoothness"])
    sites |= {
        name: np.stack([rng.normal(*site.given(one)) for one in tau]) for name, site in priors.sites.items()
    }
    one_chain = {name: values[None] for name, values in sites.items()}
    return replace(posterior, params=parameters(spec, one_chain), stats={"lp": np.zeros((1, PRIOR_DRAWS))})
