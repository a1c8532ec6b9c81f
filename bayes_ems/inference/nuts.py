"""NumPyro's NUTS in coordinates whitened at the mode, where the posterior is nearly a standard normal.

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

from bayes_ems.inference.mode import Mode
from bayes_ems.inference.objective import Given, Stage, potential
from bayes_ems.model.arrays import Array
from bayes_ems.progress import Advance
from bayes_ems.runtime import cores

CHUNK = 25
WARMUP = 100
# Seven steps cross a standard normal. Longer paths end near the mirror image of their start, which costs
# twice as much and explores the tails worse.
MOST_DEPTH = 3


class Chunk(NamedTuple):
    """chain x draw, under ArviZ's names."""

    z: Array
    lp: Array
    energy: Array
    diverging: Array
    n_steps: Array
    acceptance_rate: Array
    step_size: Array


def _whitened(stage: Stage, given: Given, centre: Array, whiten: Array, z: Array) -> Array:
    return potential(stage, given, centre + whiten @ z.astype(whiten.dtype))


def _kernel(
    stage: Stage, accept: Array, start: ParamInfo, key: Array, arguments: tuple[Any, ...]
) -> tuple[HMCState, Any]:
    init, step = hmc(potential_fn_gen=lambda *given: functools.partial(_whitened, stage, *given), algo="NUTS")
    state = init(
        start,
        WARMUP,
        step_size=len(start.z) ** -0.25,
        adapt_mass_matrix=False,
        target_accept_prob=accept,
        trajectory_length=None,
        max_tree_depth=MOST_DEPTH,
        model_args=arguments,
        rng_key=key,
    )
    return state, step


@jax.jit(static_argnums=0)
def _start(stage: Stage, start: ParamInfo, key: Array) -> HMCState:
    return _kernel(stage, 0.8, start, key, (None, None, None))[0]


@jax.jit(static_argnums=0)
def _advance(stage: Stage, accept: Array, state: HMCState, *arguments: Any) -> tuple[HMCState, Chunk]:
    _, step = _kernel(
        stage, accept, ParamInfo(state.z, state.potential_energy, state.z_grad), state.rng_key, arguments
    )

    def draw(state: HMCState, _: None) -> tuple[HMCState, Chunk]:
        new = step(state, arguments)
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

    def __init__(self, mode: Mode, chains: int, accept: float, rng: np.random.Generator) -> None:
        self._mode, self._accept = mode, np.float64(accept)
        # Hourly arrays and the whitening are in single precision, which nearly halves the cost of a step.
        self._whiten = mode.whiten.astype(np.float32)
        given = mode.objective.given
        single = jax.tree.map(lambda values: np.asarray(values, np.float32), given.data)
        given = given._replace(data=single._replace(tally=given.data.tally))
        self._arguments = jax.device_put((given, mode.x, self._whiten))
        self._states = []
        for z in rng.standard_normal((chains, len(mode.x))):
            value, gradient = mode.objective(self.position(z))
            start = ParamInfo(z, np.float64(value), gradient @ self._whiten)
            state = _start(mode.objective.stage, start, rng.integers(2**32, size=2, dtype=np.uint32))
            # Weakly typed fields would make the second chunk a second compilation.
            self._states.append(jax.tree.map(np.asarray, state))

    def position(self, z: np.ndarray) -> np.ndarray:
        return self._mode.x + z @ self._whiten.T

    def run(self, draws: int, advance: Advance, *, stop_at_divergence: bool = False) -> Chunk:
        def one(state: HMCState) -> tuple[HMCState, Chunk]:
            with jax.enable_x64(True):
                return jax.device_get(
                    _advance(self._mode.objective.stage, self._accept, state, *self._arguments)
                )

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
