"""The priors as NumPyro distributions.

They differ from NumPyro's own only in their `support`, whose bijection standardises the value. A stock
sampler or autoguide therefore starts within two prior deviations of the centre. From the usual start,
anywhere in (-2, 2) for every coefficient, mu would overflow.
"""

from typing import Any

import jax.numpy as jnp
from numpyro import distributions
from numpyro.distributions import constraints, transforms

from bayes_ems.model.arrays import Array
from bayes_ems.model.priors import Gaussian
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
    """`prior` is the `loc` and `scale` on the free scale of the range, and `usual` standardises the support.

    Autoguides look a support up once, so `usual` must not depend on another site, as `prior` may.
    """

    pytree_data_fields = ("loc", "scale", "_usual")

    def __init__(self, prior: Gaussian, usual: Gaussian, within: Range) -> None:
        self.loc, self.scale = map(jnp.asarray, prior)
        self._usual = transforms.AffineTransform(*map(jnp.asarray, usual))
        standard = distributions.Normal(jnp.zeros_like(self.loc), 1.0, validate_args=False)
        steps = [transforms.AffineTransform(self.loc, self.scale), *self._onto(within)]
        super().__init__(standard, steps, validate_args=False)

    @property
    def support(self) -> Any:
        return _Standardised(transforms.ComposeTransform([self._usual, *self.transforms[1:]]))

    def _onto(self, within: Range) -> list[Any]:
        return []


class LogNormal(Normal):
    def _onto(self, within: Range) -> list[Any]:
        return [transforms.biject_to(constraints.greater_than(within.low))]


class LogitNormal(Normal):
    def _onto(self, within: Range) -> list[Any]:
        return [transforms.biject_to(constraints.interval(*within))]
