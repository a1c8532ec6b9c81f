"""The coordinates in which NUTS moves, chosen so that the posterior is nearly a standard normal."""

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

TRUSTED_DRAWS = 60  # The weight of the present whitening, against the draws that it is fitted to.


class Whitening(NamedTuple):
    """A position is `centre` + `root` z. Single precision halves the cost of the product."""

    centre: Array
    root: Array

    @classmethod
    def of(cls, centre: np.ndarray, root: np.ndarray) -> "Whitening":
        return cls(centre, root.astype(np.float32))

    def position(self, z: Array) -> Array:
        return self.centre + self.root @ z.astype(self.root.dtype)


def gaussian_fit(z: np.ndarray, gradients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and a root of the covariance C of the Gaussian whose gradients best match those at draws `z`.

    A Gaussian's gradient is (z - mean) / C, so C cov(gradients) C = cov(z). That is exact for any sample,
    so it needs far fewer draws than cov(z) alone. Where the draws say nothing, C stays the identity.
    """

    def scatter(rows: np.ndarray) -> np.ndarray:
        centred = rows - rows.mean(axis=0)
        return centred.T @ centred + TRUSTED_DRAWS * np.eye(rows.shape[1])

    lower = np.linalg.cholesky(scatter(gradients))
    values, vectors = np.linalg.eigh(lower.T @ scatter(z) @ lower)
    root = np.linalg.solve(lower.T, vectors * values**0.25)
    return z.mean(axis=0) - root @ (gradients.mean(axis=0) @ root), root


class FixedSmoothness(NamedTuple):
    """A position is x, the sites on their free scales."""

    def whitening(self, mode: Mode) -> Whitening:
        return Whitening.of(mode.x, mode.whiten)

    def potential(self, stage: Stage, given: Given, x: Array) -> Array:
        return potential(stage, given, x)

    def start(self, mode: Mode, x: np.ndarray) -> tuple[Array, Array]:
        """The potential and its gradient, from the program that found the mode."""
        return mode.objective(x)

    def sites(self, stage: Stage, x: np.ndarray) -> dict[str, Array]:
        return stage.unflatten(x)


class WithSmoothness(NamedTuple):
    """A position is about white already: the log smoothing scales come last, and the rest follows them.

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

    def whitening(self, mode: Mode) -> Whitening:
        return Whitening.of(np.zeros(self.size), np.eye(self.size))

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


Coordinates = FixedSmoothness | WithSmoothness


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
