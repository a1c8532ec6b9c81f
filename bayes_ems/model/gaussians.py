"""The priors as NumPyro distributions.

They differ from NumPyro's own only in their `support`, whose bijection standardises the value. A stock
sampler or autoguide therefore starts within two prior deviations of the centre, and is non-centred in the
smoothing scales. From the usual start, anywhere in (-2, 2) for every coefficient, mu would overflow.
"""

import math
from typing import Any

import jax.numpy as jnp
from numpyro import distributions
from numpyro.distributions import constraints, transforms

from bayes_ems.model.arrays import Array
from bayes_ems.model.ranges import Range


class _Standardised(constraints.Constraint):
    """The values that `transform` makes from a standard normal."""

    def __init__(self, transform: Any) -> None:
        self.transform = transform

    def __call__(self, value: Array) -> Array:
        return self.transform.codomain(value)

    def feasible_like(self, prototype: Array) -> Array:
        return self.transform(jnp.zeros_like(prototype))

    def tree_flatten(self) -> Any:
        return (self.transform,), (("transform",), {})


@transforms.biject_to.register(_Standardised)
def _to_standardised(support: _Standardised) -> Any:
    return support.transform


class Normal(distributions.TransformedDistribution):
    def __init__(self, centre: Array, scale: Array, *onward: Any) -> None:
        standard = distributions.Normal(jnp.zeros_like(centre), 1.0, validate_args=False)
        super().__init__(standard, [transforms.AffineTransform(centre, scale), *onward], validate_args=False)

    @property
    def support(self) -> Any:
        return _Standardised(transforms.ComposeTransform(self.transforms))


class LogNormal(Normal):
    pass


class LogitNormal(Normal):
    pass


def gaussian(centre: Array, scale: Array, within: Range) -> Any:
    """The distribution of one site, which is Gaussian on the free scale of its range."""
    centre, scale = jnp.asarray(centre), jnp.asarray(scale)
    one: Normal
    if within.high < math.inf:
        one = LogitNormal(centre, scale, transforms.biject_to(constraints.interval(*within)))
    elif within.low > -math.inf:
        one = LogNormal(centre, scale, transforms.biject_to(constraints.greater_than(within.low)))
    else:
        one = Normal(centre, scale)
    return one.to_event(centre.ndim)
