"""NumPyro's NUTS, with an integrator for a posterior that is nearly a standard normal.

Leapfrog steps must be short even for an exact Gaussian, if it has hundreds of dimensions. Here the standard
normal's part of the motion is solved exactly, as a rotation, and only the rest of the force is approximated
(Shahbaba et al., 2014). Three steps then make a draw, and warm-up is spent on making that rest small.

Chains advance in compiled chunks, on threads. No callback is compiled in, so the program can be cached,
and progress and interrupts are handled between chunks.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.hmc_util import IntegratorState, build_tree, euclidean_kinetic_energy

from bayes_ems.inference.coordinates import Coordinates, Whitening, gaussian_fit
from bayes_ems.inference.device import precisely_on
from bayes_ems.inference.mode import Mode
from bayes_ems.inference.objective import Given, Stage
from bayes_ems.model.arrays import Array
from bayes_ems.progress import Advance
from bayes_ems.runtime import cores

CHUNK = 25
WARMUP_ROUNDS = (25, 50, 50)
WARMUP = sum(WARMUP_ROUNDS)
LEAST_DEPTH, FIRST_DEPTH, MOST_DEPTH = 2, 3, 7
# A quarter turn takes a standard normal to an independent draw. A half turn would only mirror it.
TURN = math.pi / 2


class Point(NamedTuple):
    """Whitened."""

    z: Array
    potential: Array
    gradient: Array


class Chunk(NamedTuple):
    """chain x draw. The statistics have ArviZ's names."""

    position: Array
    lp: Array
    energy: Array
    diverging: Array
    n_steps: Array
    acceptance_rate: Array
    step_size: Array


# The chains keep the cores busy, so sharing one array's work between threads would only add waiting.
@jax.jit(static_argnums=0, compiler_options={"xla_disable_hlo_passes": "cpu-parallel-task-assigner"})
def _advance(
    stage: Stage,
    given: Given,
    coordinates: Coordinates,
    whitening: Whitening,
    depth: Array,
    start: Point,
    key: Array,
) -> tuple[Point, Chunk]:
    step_size = TURN / 2 ** (depth - 1)  # On average, a draw lies this many steps from the last.
    value_and_grad = jax.value_and_grad(lambda z: coordinates.potential(stage, given, whitening.position(z)))

    def integrate(step: Array, _: Array, state: tuple[Array, ...]) -> IntegratorState:
        z, momentum, _, gradient = state
        momentum -= step / 2 * (gradient - z)
        cos, sin = jnp.cos(step), jnp.sin(step)
        z, momentum = cos * z + sin * momentum, cos * momentum - sin * z
        potential, gradient = value_and_grad(z)
        return IntegratorState(z, momentum - step / 2 * (gradient - z), potential, gradient)

    def draw(point: Point, key: Array) -> tuple[Point, tuple[Point, Chunk]]:
        for_momentum, for_tree = jax.random.split(key)
        momentum = jax.random.normal(for_momentum, point.z.shape)
        tree = build_tree(
            integrate,
            euclidean_kinetic_energy,
            IntegratorState(point.z, momentum, point.potential, point.gradient),
            jnp.ones_like(momentum),
            step_size,
            for_tree,
            max_tree_depth=(depth, MOST_DEPTH),
        )
        point = Point(tree.z_proposal, tree.z_proposal_pe, tree.z_proposal_grad)
        drawn = Chunk(
            whitening.position(point.z),
            -point.potential,
            tree.z_proposal_energy,
            tree.diverging,
            tree.num_proposals,
            tree.sum_accept_probs / tree.num_proposals,
            step_size,
        )
        return point, (point, drawn)

    return jax.lax.scan(draw, start, jax.random.split(key, CHUNK))[1]


class Sampler:
    """Chains that start from scattered points around a mode."""

    def __init__(self, mode: Mode, coordinates: Coordinates, chains: int, rng: np.random.Generator) -> None:
        self._stage, self._device = mode.objective.stage, mode.objective.device
        self._coordinates, self._rng, self._depth = coordinates, rng, FIRST_DEPTH
        # Hourly arrays are in single precision, which nearly halves the cost of a step.
        single = jax.tree.map(lambda values: np.asarray(values, np.float32), mode.given.data)
        given = mode.given._replace(data=single._replace(tally=mode.given.data.tally))
        self._problem = jax.device_put((given, coordinates))
        self._whitening = coordinates.whitening(mode)
        self._points = []
        for z in rng.standard_normal((chains, len(self._whitening.centre))):
            potential, gradient = coordinates.start(mode, self._whitening.position(z))
            self._points.append(Point(z, np.float64(potential), np.asarray(gradient) @ self._whitening.root))

    def sites(self, chunk: Chunk) -> dict[str, Array]:
        """On their free scales."""
        return self._coordinates.sites(self._stage, chunk.position)

    def warm_up(self, accept: float, advance: Advance) -> None:
        """Fit the whitening to the draws, and find the longest steps at which all chains reach `accept`."""
        earlier: list[Point] = []
        for draws in WARMUP_ROUNDS:
            points, chunks = zip(*(self._next_chunk(advance) for _ in range(draws // CHUNK)), strict=True)
            earlier = [self._rewhitened(joined([*earlier, *points]))]
            rejected = 1 - joined(chunks).acceptance_rate.mean(axis=1).min()
            # One more level of the tree halves the step, and so quarters its error.
            levels = math.ceil(math.log(max(rejected, 1e-9) / (1 - accept), 4))
            self._depth = min(max(self._depth + levels, LEAST_DEPTH), MOST_DEPTH)

    def run(self, draws: int, advance: Advance, *, stop_at_divergence: bool = False) -> Chunk:
        chunks = []
        for _ in range(-(-draws // CHUNK)):
            chunks.append(self._next_chunk(advance)[1])
            if stop_at_divergence and chunks[-1].diverging.any():
                break
        return Chunk(*(field[:, :draws] for field in joined(chunks)))

    def _next_chunk(self, advance: Advance) -> tuple[Point, Chunk]:
        def one(start: Point, key: np.ndarray) -> tuple[Point, Chunk]:
            with precisely_on(self._device):
                settings = self._whitening, np.int64(self._depth)
                return jax.device_get(_advance(self._stage, *self._problem, *settings, start, key))

        keys = self._rng.integers(2**32, size=(len(self._points), 2), dtype=np.uint32)
        with ThreadPoolExecutor(2 * cores()) as pool:
            chains = list(pool.map(one, self._points, keys))
        points, chunk = jax.tree.map(lambda *fields: np.stack(fields), *chains)
        self._points = _last_of_each(points)
        advance(CHUNK)
        return points, chunk

    def _rewhitened(self, seen: Point) -> Point:
        """Fit the whitening to the draws `seen`, and return them in it. The chains go on from the last."""
        mean, root = gaussian_fit(np.concatenate(seen.z), np.concatenate(seen.gradient))
        self._whitening = Whitening.of(self._whitening.position(mean), self._whitening.root @ root)
        seen = Point((seen.z - mean) @ np.linalg.inv(root).T, seen.potential, seen.gradient @ root)
        self._points = _last_of_each(seen)
        return seen


def _last_of_each(points: Point) -> list[Point]:
    return [Point(*last) for last in zip(*(field[:, -1] for field in points), strict=True)]


def joined(parts: Any) -> Any:
    """Chunks or points, chain x draw, one after another."""
    return jax.tree.map(lambda *fields: np.concatenate(fields, axis=1), *parts)
