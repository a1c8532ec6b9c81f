"""The NumPyro model's negative log density as a function of one flat vector."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm
from numpyro import handlers
from scipy.linalg.lapack import dtrtri

from bayes_ems.inference.device import chosen_device, precisely_on
from bayes_ems.model.arrays import Array, Params, namespace
from bayes_ems.model.call_model import call_model
from bayes_ems.model.data import Bases, Data
from bayes_ems.model.likelihood import total_log_likelihood
from bayes_ems.model.priors import Priors, SitePrior
from bayes_ems.model.ranges import site_values
from bayes_ems.model.spec import ModelSpec
from bayes_ems.runtime import cores

BATCH = 16  # Points to a call of the compiled program. A call costs a good part of a gradient.


class Stage(NamedTuple):
    """What is compiled: a model, and the names and shapes of the sites that are free in it."""

    spec: ModelSpec
    shapes: tuple[tuple[str, tuple[int, ...]], ...]

    def flatten(self, sites: Mapping[str, Array]) -> Array:
        parts = [sites[name].ravel() for name, _ in self.shapes]
        return namespace(parts[0]).concat(parts)

    def flat_prior(self, priors: Priors) -> SitePrior:
        """The priors of the free sites as one, laid out like `flatten`."""
        by_field = zip(*priors.sites.values(), strict=True)
        return SitePrior(*(self.flatten(dict(zip(priors.sites, field, strict=True))) for field in by_field))

    def unflatten(self, x: Array) -> dict[str, Array]:
        sites, at = {}, 0
        for name, shape in self.shapes:
            sites[name] = x[..., at : at + math.prod(shape)].reshape(x.shape[:-1] + shape)
            at += math.prod(shape)
        return sites


class Given(NamedTuple):
    """The objective's array arguments, which can change without a new compilation."""

    fixed: Params  # sites on their free scales
    priors: Priors
    bases: Bases
    data: Data


def potential(stage: Stage, given: Given, x: Array) -> Array:
    """Of the sites on their free scales, where the priors are Gaussian, under the given smoothing scales."""
    free, priors, data = stage.unflatten(x), given.priors, given.data
    log_prior = norm.logpdf(x, *stage.flat_prior(priors).given(priors.tau)).sum()

    # Hourly arrays take the precision of the counts. The dispersion keeps its own for the sum over the tally.
    sites = site_values({**given.fixed, **free})
    hourly, bases = jax.tree.map(lambda value: value.astype(data.counts.dtype), (sites, given.bases))
    model = handlers.substitute(call_model, hourly)
    found = handlers.trace(model).get_trace(stage.spec, priors, bases, data, data.counts.ravel(), {})
    means = data.exposure * found["lambda"]["value"].reshape(data.exposure.shape)
    return -log_prior - total_log_likelihood(data.counts, data.tally, means, sites.get("dispersion"))


@jax.jit(static_argnums=0)
def _values_and_gradients(stage: Stage, given: Given, points: Array, count: Array) -> Array:
    """The first `count` rows of `points` become gradients, each with its value in one more column."""

    def fill(row: Array, found: Array) -> Array:
        value, gradient = jax.value_and_grad(potential, argnums=2)(stage, given, points[row])
        return found.at[row].set(jnp.append(gradient, value))

    return jax.lax.fori_loop(0, count, fill, jnp.zeros((len(points), points.shape[1] + 1)))


class Objective:
    """The potential, its gradient and its Hessian, all from one compiled program."""

    def __init__(self, stage: Stage, given: Given) -> None:
        self.stage, self.device = stage, chosen_device()
        self.prior_precision = stage.flat_prior(given.priors).given(given.priors.tau)[1] ** -2
        with precisely_on(self.device):
            self._given = jax.device_put(given)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        (found,) = self._evaluate(x[None])
        return float(found[-1]), found[:-1]

    def hessian(self, x: np.ndarray, step: float = 1e-6) -> np.ndarray:
        """By differences of the gradient: as fast as differentiating it, with nothing more to compile."""
        gradient, points = self(x)[1], x + step * np.eye(len(x))
        with ThreadPoolExecutor(cores()) as pool:
            batches = pool.map(self._evaluate, np.split(points, range(BATCH, len(x), BATCH)))
            matrix = (np.concatenate(list(batches))[:, :-1] - gradient) / step
        return (matrix + matrix.T) / 2

    def _evaluate(self, points: np.ndarray) -> np.ndarray:
        batch = np.resize(points, (BATCH, points.shape[1]))
        with precisely_on(self.device):
            found = _values_and_gradients(self.stage, self._given, batch, len(points))
        return np.asarray(found)[: len(points)]


def positive_definite(hessian: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The Hessian, with its curvature in every direction made at least half that of the diagonal `least`."""
    try:
        np.linalg.cholesky(hessian - np.diag(least / 2))
    except np.linalg.LinAlgError:
        scale = np.sqrt(np.outer(least, least))
        values, vectors = np.linalg.eigh(hessian / scale)
        return scale * ((vectors * np.maximum(np.abs(values), 0.5)) @ vectors.T)
    return hessian


def whitening(hessian: np.ndarray) -> np.ndarray:
    """W such that W W' is the inverse of a positive definite Hessian."""
    return dtrtri(np.linalg.cholesky(hessian), lower=1)[0].T
