"""The model of Matteson et al. (2011), with our additions, in NumPyro. Equation numbers are the paper's."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpyro

from bayes_ems.model.arrays import Array
from bayes_ems.model.counts import AdaptiveCounts
from bayes_ems.model.data import Bases, Data
from bayes_ems.model.factors import log_mu
from bayes_ems.model.gaussians import LogitNormal, LogNormal, Normal
from bayes_ems.model.priors import Priors
from bayes_ems.model.ranges import RANGES
from bayes_ems.model.recursions import MEAN, RECURSIONS
from bayes_ems.model.spec import ModelSpec


def call_model(
    spec: ModelSpec,
    priors: Priors,
    bases: Bases,
    data: Data,
    y: Array | None,
    own_priors: Mapping[str, Any],
    own_term: Array = 0.0,
) -> tuple[AdaptiveCounts, Array]:
    """The distribution of the hourly counts, and the counts: `y`, or a draw if that is None.

    Args:
        own_priors: Distributions to use in place of `priors`, by site.
        own_term: Added to log mu: day x hour.
    """
    p: dict[str, Array] = {}
    zero = jnp.zeros((), data.counts.dtype)  # Adding it makes an array of any value that a handler gives.

    def sample(site: str, family: type[Normal]) -> Array:
        prior = family(priors.of(site, p.get("smoothness")), priors.of(site), RANGES[site])
        p[site] = numpyro.sample(site, own_priors.get(site, prior.to_event(prior.loc.ndim))) + zero
        return p[site]

    # Section 3.3. A spline's penalty is a Gaussian prior on its coefficients, with a smoothing scale.
    if spec.sample_smoothness:
        sample("smoothness", LogNormal)

    # Equations (2) to (5), log M = H B F'. Each day mixes K smooth shapes F, with loadings H B that follow
    # its weekday and a cyclic spline in its week of the year. An anchor and a tilt from it identify F.
    sample("loadings", Normal)
    sample("tilt", Normal)

    # Not in the paper: holidays and events, covariates, steps on the dates of known changes, and growth.
    for site in ("events", "covariates", "changes", "growth"):
        if site in priors.sites:
            sample(site, Normal)
    mu = jnp.exp(log_mu(p, bases, data) + own_term)
    numpyro.deterministic("mu", mu.ravel())

    # Not in the paper: how fast the slow states follow the calls, and extra noise.
    if spec.level:
        sample("level_drift", LogNormal)
        sample("swell_hours", LogNormal)
        sample("swell_gain", LogitNormal)
        if spec.trend:
            sample("trend_drift", LogitNormal)
    if spec.profile_drift:
        sample("profile_gain", LogitNormal)
    if spec.overdispersion:
        sample("dispersion", LogNormal)

    # Equations (6) to (9), the CIIR. In (6), eta' = 1 - alpha - beta + alpha y / mu + beta eta, and the sites
    # are its persistence, alpha + beta, and alpha's share of that. A plain number may be substituted for
    # alpha or beta. Their draws are passed over, or `log_likelihood` would obey them and `Predictive` not.
    ciir = RECURSIONS[spec.recursion]
    sites = [sample(site, LogNormal if kind == MEAN else LogitNormal) for site, kind in ciir.kinds.items()]
    for name, value in ciir.constrain(*sites).items():
        given = numpyro.deterministic(name, value)
        p[name] = given + zero if isinstance(given, int | float) else value

    # Equations (1) and (10). Given the hours before it, y has mean lambda = mu eta. It is negative binomial
    # with `overdispersion`, and Poisson as in the paper without. `filters.py` scans the CIIR over the hours.
    counts = AdaptiveCounts(spec, p, bases, data, mu)
    y = numpyro.sample("calls", counts, obs=y)
    mu_adjusted, eta = counts.filter(y)
    numpyro.deterministic("eta", eta)
    numpyro.deterministic("lambda", mu_adjusted * eta)
    return counts, y
