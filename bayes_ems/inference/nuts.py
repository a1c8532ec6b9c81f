"""NumPyro's NUTS in coordinates in which the posterior is nearly a standard normal.

Chains advance in compiled chunks, on threads. No callback is compiled in, so the program can be cached,
and progress and interrupts are handled between chunks.
"""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np
from numpyro.infer.hmc import HMCState, hmc
from numpyro.infer.util import ParamInfo

from bayes_ems.inference.coordinates import Coordinates
from bayes_ems.inference.device import precisely_on
from bayes_ems.inference.mode import Mode
from bayes_ems.inference.objective import Given, Stage
from bayes_ems.model.arrays import Array
from bayes_ems.progress import Advance
from bayes_ems.runtime import cores

CHUNK = 25
WARMUP = 100


class Chunk(NamedTuple):
    """chain x draw, under ArviZ's names."""

    z: Array
    lp: Array
    energy: Array
    diverging: Array
    n_steps: Array
    acceptance_rate: Array
    step_size: Array


def _kernel(
    stage: Stage, given: Given, coordinates: Coordinates, accept: Array, start: ParamInfo, key: Array
) -> tuple[HMCState, Any]:
    init, step = hmc(functools.partial(coordinates.potential, stage, given), algo="NUTS")
    state = init(
        start,
        WARMUP,
        step_size=coordinates.size**-0.25,
        adapt_mass_matrix=False,
        target_accept_prob=accept,
        trajectory_length=None,
        max_tree_depth=coordinates.most_depth,
        rng_key=key,
    )
    return state, step


@jax.jit(static_argnums=0)
def _start(stage: Stage, given: Given, coordinates: Coordinates, start: ParamInfo, key: Array) -> HMCState:
    return _kernel(stage, given, coordinates, 0.8, start, key)[0]


@jax.jit(static_argnums=0)
def _advance(
    stage: Stage, given: Given, coordinates: Coordinates, accept: Array, state: HMCState
) -> tuple[HMCState, Chunk]:
    start = ParamInfo(state.z, state.potential_energy, state.z_grad)
    _, step = _kernel(stage, given, coordinates, accept, start, state.rng_key)

    def draw(state: HMCState, _: None) -> tuple[HMCState, Chunk]:
        new = step(state)
        return new, Chunk(
            new.z,
            -new.potential_energy,
            new.energy,
            new.diverging,
            new.num_steps,
            new.accept_prob,
            state.adapt_state.step_size,
        )

    return jax.lax.scan(draw, state, length=CHUNK)


class Sampler:
    """Chains that start from scattered points around a mode."""

    def __init__(
        self, mode: Mode, coordinates: Coordinates, chains: int, accept: float, rng: np.random.Generator
    ) -> None:
        self._stage, self._device = mode.objective.stage, mode.objective.device
        self._coordinates, self._accept = coordinates, np.float64(accept)
        # Hourly arrays are in single precision, which nearly halves the cost of a step.
        single = jax.tree.map(lambda values: np.asarray(values, np.float32), mode.given.data)
        given = mode.given._replace(data=single._replace(tally=mode.given.data.tally))
        self._problem = jax.device_put((given, coordinates))
        self._states = []
        for z in rng.standard_normal((chains, coordinates.size)):
            start = ParamInfo(z, *coordinates.start(mode, z))
            state = _start(self._stage, *self._problem, start, rng.integers(2**32, size=2, dtype=np.uint32))
            # Weakly typed fields would make the second chunk a second compilation.
            self._states.append(jax.tree.map(np.asarray, state))

    def sites(self, chunk: Chunk) -> dict[str, Array]:
        """On their free scales."""
        return self._coordinates.sites(self._stage, chunk.z)

    def run(self, draws: int, advance: Advance, *, stop_at_divergence: bool = False) -> Chunk:
        def one(state: HMCState) -> tuple[HMCState, Chunk]:
            with precisely_on(self._device):
                return jax.device_get(_advance(self._stage, *self._problem, self._accept, state))

        chunks = []
        with ThreadPoolExecutor(2 * cores()) as pool:
            for _ in range(-(-draws // CHUNK)):
                results = list(pool.map(one, self._states))
                self._states = [state for state, _ in results]
                chunks.append(Chunk(*map(np.stack, zip(*(chunk for _, chunk in results), strict=True))))
                advance(CHUNK)
                if stop_at_divergence and chunks[-1].diverging.any():
                    break
        return Chunk(*(field[:, :draws] for field in joined(chunks)))


def joined(chunks: list[Chunk]) -> Chunk:
    return Chunk(*(np.concatenate(field, axis=1) for field in zip(*chunks, strict=True)))
