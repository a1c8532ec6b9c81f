"""The model of Matteson et al. (2011), with our additions, in NumPyro. Equation numbers are the paper's."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpyro

from bayes_ems.model.arrays import Array
from bayes_ems.model.counts import AdaptiveCounts
from bayes_ems.model.data import Bases, Data
from bayes_ems.model.factors import event_effects, factor_matrix
from bayes_ems.model.gaussians import gaussian
from bayes_ems.model.priors import Priors
from bayes_ems.model.ranges import RANGES
from bayes_ems.model.recursions import RECURSIONS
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

    def sample(site: str, prior: tuple[Array, Array]) -> Array:
        distribution = own_priors[site] if site in own_priors else gaussian(*prior, RANGES[site])
        p[site] = numpyro.sample(site, distribution) + zero
        return p[site]

    # Section 3.3. A spline's penalty is a Gaussian prior on its coefficients, whose scale is tau.
    tau = sample("smoothness", priors.smoothness()) if spec.sample_smoothness else priors.tau
    prior = {site: own.given(tau) for site, own in priors.sites.items()}

    # Equations (2) to (5). Each day mixes K smooth shapes F, with loadings L = H B that follow its weekday
    # and a cyclic spline in its week of the year. F is an anchor and a tilt from it, which identifies it.
    B = sample("loadings", prior["loadings"])
    F = factor_matrix(bases, sample("tilt", prior["tilt"]))
    log_M = bases.offset + data.H @ B @ F.T

    # Not in the paper: the shapes of holidays and events, the effects of covariates, and steady growth.
    if "events" in prior:
        log_M += event_effects(bases, data, sample("events", prior["events"]))
    if "covariates" in prior:
        log_M += jnp.tensordot(sample("covariates", prior["covariates"]), data.covariates, axes=1)
    if spec.growth:
        log_M += sample("growth", prior["growth"]) * data.years[:, None]
    mu = jnp.exp(log_M + own_term)
    numpyro.deterministic("mu", mu.ravel())

    # Not in the paper: how fast the slow states follow the calls, and extra noise.
    if spec.level:
        sample("level_drift", prior["level_drift"])
        sample("swell_hours", prior["swell_hours"])
        sample("swell_gain", prior["swell_gain"])
        if spec.trend:
            sample("trend_drift", prior["trend_drift"])
    if spec.profile_drift:
        sample("profile_gain", prior["profile_gain"])
    if spec.overdispersion:
        sample("dispersion", prior["dispersion"])

    # Equations (6) to (9), the CIIR. In (6), eta' = 1 - alpha - beta + alpha y / mu + beta eta, and the sites
    # are its persistence, alpha + beta, and alpha's share of that.
    ciir = RECURSIONS[spec.recursion]
    for name, value in ciir.constrain(*(sample(site, prior[site]) for site in ciir.kinds)).items():
        p[name] = numpyro.deterministic(name, value) + zero

    # Equations (1) and (10). Given the hours before it, y is Poisson with rate lambda = mu eta. The
    # distribution runs the CIIR through the hours in `jax.lax.scan`.
    counts = AdaptiveCounts(spec, p, bases, data, mu)
    y = numpyro.sample("calls", counts, obs=y)
    mu_adjusted, eta = counts.filter(y)
    numpyro.deterministic("eta", eta)
    numpyro.deterministic("lambda", mu_adjusted * eta)
    return counts, y
