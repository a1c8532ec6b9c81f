"""The NumPyro model that MAP and NUTS share."""

from collections.abc import Mapping

import jax
import numpyro
from numpyro.distributions import Normal

from bayes_ems.model.arrays import Array
from bayes_ems.model.data import Bases, Data
from bayes_ems.model.intensity import intensity
from bayes_ems.model.likelihood import total_log_likelihood
from bayes_ems.model.priors import constrain
from bayes_ems.model.spec import ModelSpec

Gaussians = Mapping[str, tuple[Array, Array]]


def call_model(spec: ModelSpec, priors: Gaussians, bases: Bases, data: Data) -> None:
    """Every site is Gaussian, with the mean and scale in `priors`; `constrain` gives the parameters."""
    sites = {
        name: numpyro.sample(name, Normal(*prior, validate_args=False).to_event())
        for name, prior in priors.items()
    }
    p = constrain(spec, sites)
    hourly_p, hourly_bases = jax.tree.map(lambda value: value.astype(data.counts.dtype), (p, bases))
    rates = intensity(spec, hourly_p, hourly_bases, data)
    numpyro.factor("calls", total_log_likelihood(data, rates.baseline * rates.eta, p.get("dispersion")))
