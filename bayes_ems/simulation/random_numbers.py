"""The random numbers of both queues. They are a function of a call's or a replication's identity."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, UInt32

from bayes_ems.service.shapes import normal_scores

_PRIMES = [n for n in range(2, 300) if all(n % divisor for divisor in range(2, n))]


def threefry(keys: UInt32[Array, "2 lanes"], x: Array, y: Array) -> tuple[Array, Array]:
    """JAX's own generator, Threefry-2x32, written out: on the CPU, JAX's is a loop that cannot be fused."""
    schedule = keys[0], keys[1], keys[0] ^ keys[1] ^ 0x1BD11BDA
    x, y = x.astype(jnp.uint32) + keys[0], y.astype(jnp.uint32) + keys[1]
    for group in range(1, 6):
        for turn in (13, 15, 26, 6) if group % 2 else (17, 29, 16, 24):
            x += y
            y = (y << turn | y >> (32 - turn)) ^ x
        x, y = x + schedule[group % 3], y + schedule[(group + 1) % 3] + group
    return x, y


def uniform(bits: UInt32[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Strictly between 0 and 1."""
    return ((bits >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-23


def parameter_scores(count: int, members: np.ndarray, seed: int) -> Float[np.ndarray, "count members"]:
    """Normal scores for uncertain parameters, in some replications. The first is for the job lengths.

    They are a randomly shifted Kronecker sequence, so any run of replications is spread evenly over each.
    """
    shifts = np.random.default_rng(seed).random(count)
    return normal_scores((shifts[:, None] + np.outer(np.sqrt(_PRIMES[:count]), members)) % 1)


def multiple(error: Any, scores: np.ndarray) -> Any:
    """Lognormal, with a mean of 1 and about this standard error."""
    return np.exp(error * (scores - error / 2)).astype(np.float32)
