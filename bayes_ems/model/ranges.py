"""Where each site of the model lies, and the free scale on which its prior is Gaussian."""

import math
from typing import NamedTuple

from bayes_ems.model import recursions
from bayes_ems.model.arrays import Array, Params, logit, namespace, sigmoid
from bayes_ems.model.spec import ModelSpec


class Range(NamedTuple):
    """The free scale is the value itself, the log of its excess over `low`, or the logit of its place."""

    low: float = -math.inf
    high: float = math.inf

    def value(self, free: Array) -> Array:
        if self.high < math.inf:
            return self.low + (self.high - self.low) * sigmoid(free)
        return self.low + namespace(free).exp(free) if self.low > -math.inf else free

    def free(self, value: Array) -> Array:
        if self.high < math.inf:
            return logit((value - self.low) / (self.high - self.low))
        return namespace(value).log(value - self.low) if self.low > -math.inf else value


POSITIVE, SHARE = Range(0.0), Range(0.0, 1.0)

RANGES = {
    **dict.fromkeys(("loadings", "tilt", "events", "covariates", "changes", "growth"), Range()),
    "smoothness": POSITIVE,
    "level_drift": POSITIVE,
    "trend_drift": Range(0.0, 0.25),  # A surprise is at most 3, so this keeps the trend positive.
    "swell_hours": Range(1.0),
    "swell_gain": Range(0.0, 0.25),  # A reading weighs at most 4, so this keeps the swell positive.
    "profile_gain": SHARE,
    "dispersion": POSITIVE,
    **{
        name: POSITIVE if kind == recursions.MEAN else SHARE
        for recursion in recursions.RECURSIONS.values()
        for name, kind in recursion.kinds.items()
    },
}


def site_values(free: Params) -> dict[str, Array]:
    return {name: RANGES[name].value(values) for name, values in free.items()}


def parameters(spec: ModelSpec, free: Params) -> dict[str, Array]:
    """What a fit reports, from the sites on their free scales. Leading axes of draws are kept."""
    p, recursion = site_values(free), recursions.RECURSIONS[spec.recursion]
    ciir = recursion.constrain(*(p.pop(name) for name in recursion.kinds))
    return {**p, **ciir}


def with_ciir_sites(spec: ModelSpec, p: Params) -> dict[str, Array]:
    """The parameters, and the sites that the CIIR's were made from."""
    recursion = recursions.RECURSIONS[spec.recursion]
    return {**p, **dict(zip(recursion.kinds, recursion.sites(p), strict=True))}
