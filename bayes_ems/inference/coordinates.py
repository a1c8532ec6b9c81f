"""The coordinates z in which NUTS moves, chosen so that the posterior is nearly a standard normal."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jax.scipy.stats import norm

from bayes_ems.inference.mode import Mode
from bayes_ems.inference.objective import Given, Stage, potential
from bayes_ems.model.arrays import Array
from bayes_ems.model.priors import SMOOTHNESS_SCALE, SitePrior


class Whitened(NamedTuple):
    """x = the mode + W z, under fixed smoothing scales. Single precision halves the cost of the product."""

    mode: Array
    whiten: Array

    @classmethod
    def at(cls, mode: Mode) -> "Whitened":
        return cls(mode.x, mode.whiten.astype(np.float32))

    @property
    def size(self) -> int:
        return len(self.mode)

    @property
    def most_depth(self) -> int:
        """Seven steps cross a standard normal. Longer paths end near the mirror image of their start, which
        costs twice as much and explores the tails worse."""
        return 3

    def potential(self, stage: Stage, given: Given, z: Array) -> Array:
        return potential(stage, given, self.mode + self.whiten @ z.astype(self.whiten.dtype))

    def start(self, mode: Mode, z: np.ndarray) -> tuple[Array, Array]:
        """The potential and its gradient, from the program that found the mode."""
        value, gradient = mode.objective(self.mode + z @ self.whiten.T)
        return np.float64(value), gradient @ self.whiten

    def sites(self, stage: Stage, z: np.ndarray) -> dict[str, Array]:
        return stage.unflatten(self.mode + z @ self.whiten.T)


class WithSmoothness(NamedTuple):
    """The log smoothing scales come last in z, and the whitening of x follows them.

    At the mode, each coefficient given those before it is about Gaussian, with a precision that is part data
    and part prior. Other scales change the prior's part, and so the coefficient's mean and spread. One that
    the data fix stays put, and one that they say nothing of shrinks with its scale, so there is no funnel.

    Attributes:
        order: The coefficients with a smoothing scale, then the others. The next four are in that order.
        ties: Strictly lower triangular: how the earlier coefficients pull on each, as a row of a precision.
        from_data: The data's part of each precision.
        tau, tau_spread: The estimates, and about how uncertain their logs are.
    """

    order: Array
    mode: Array
    prior: SitePrior
    ties: Array
    from_data: Array
    tau: Array
    tau_spread: Array

    @classmethod
    def at(cls, mode: Mode) -> "WithSmoothness":
        tau, prior = mode.given.priors.tau, mode.objective.stage.flat_prior(mode.given.priors)
        order = np.argsort(prior.group < 0, kind="stable")
        prior, whiten = SitePrior(*(field[order] for field in prior)), mode.whiten[order]
        root = np.linalg.inv(np.linalg.cholesky(whiten @ whiten.T))
        from_prior = prior.given(tau)[1] ** -2
        from_data = np.maximum(np.diag(root) ** 2 - from_prior, 0)
        ties = np.tril(np.diag(root)[:, None] * root, -1).astype(np.float32)

        smoothed = 1 - prior.scale**-2 / from_prior
        determined = smoothed * from_data / (from_data + from_prior)
        information = 2 * np.bincount(prior.group + 1, determined**2, len(tau) + 1)[1:]
        return cls(
            order, mode.x[order], prior, ties, from_data, tau, (information + SMOOTHNESS_SCALE**-2) ** -0.5
        )

    @property
    def size(self) -> int:
        return len(self.mode) + len(self.tau)

    @property
    def most_depth(self) -> int:
        return 5

    def potential(self, stage: Stage, given: Given, z: Array) -> Array:
        x, log_tau, log_stretch = self.place(z)
        under_tau = given._replace(priors=given.priors._replace(tau=jnp.exp(log_tau)))
        hyperprior = norm.logpdf(log_tau, *given.priors.smoothness()).sum()
        return potential(stage, under_tau, x) - hyperprior - log_stretch

    def start(self, mode: Mode, z: np.ndarray) -> tuple[Array, Array]:
        return _value_and_grad(self, mode.objective.stage, mode.given, z)

    def sites(self, stage: Stage, z: np.ndarray) -> dict[str, Array]:
        places = jax.device_get(_places(self, z.reshape(-1, self.size)))
        x, log_tau = (values.reshape(*z.shape[:-1], -1) for values in places)
        return stage.unflatten(x) | {"smoothness": log_tau}

    def place(self, z: Array) -> tuple[Array, Array, Array]:
        """x, the log smoothing scales, and the log determinant of the change from z."""
        noise, z_tau = jnp.split(z, [len(self.mode)])
        log_tau = jnp.log(self.tau) + self.tau_spread * z_tau
        (centre, scale), (was_centre, was_scale) = (
            self.prior.given(jnp.exp(log_tau)),
            self.prior.given(self.tau),
        )
        precision = self.from_data + scale**-2
        pull = (centre - self.mode) / scale**2 - (was_centre - self.mode) / was_scale**2
        shift = _solve(self.ties, precision, pull + jnp.sqrt(precision) * noise)
        return (self.mode + shift)[jnp.argsort(self.order)], log_tau, -jnp.log(precision).sum() / 2


Coordinates = Whitened | WithSmoothness


_value_and_grad = jax.jit(jax.value_and_grad(WithSmoothness.potential, argnums=3), static_argnums=1)


@jax.jit
def _places(coordinates: WithSmoothness, z: Array) -> Any:
    return jax.lax.map(lambda one: coordinates.place(one)[:2], z)


def _solve(below: Array, diagonal: Array, right: Array) -> Array:
    """Solve a triangular system, with derivatives for the diagonal that never form a matrix."""
    diagonal, right = diagonal.astype(below.dtype), right.astype(below.dtype)
    matrix = jax.lax.stop_gradient(jnp.fill_diagonal(below, diagonal, inplace=False))
    return jax.lax.custom_linear_solve(
        lambda x: below @ x + diagonal * x,
        right,
        solve=lambda _, b: solve_triangular(matrix.T, b, trans=1),
        transpose_solve=lambda _, b: solve_triangular(matrix.T, b),
    )
