"""Random numbers that are a function of a call's identity, and the job lengths made from them."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, UInt32

from bayes_ems.service.service import Service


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


# Each quantile function rises with u, so that a call is a long one under every `Service`.


class Exponential(NamedTuple):
    mean: Any

    def quantile(self, u: Array) -> Array:
        return -self.mean * jnp.log(1 - u)


class Lognormal(NamedTuple):
    mean: Any
    sigma: Any

    def quantile(self, u: Array) -> Array:
        return self.mean * jnp.exp(self.sigma * (math.sqrt(2) * lax.erf_inv(2 * u - 1) - self.sigma / 2))


class Observed(NamedTuple):
    ascending: Any
    size: Any

    def quantile(self, u: Array) -> Array:
        return self.ascending[jnp.minimum((u * self.size).astype(jnp.int32), self.size - 1)]


Lengths = Exponential | Lognormal | Observed


def job_lengths(service: Service) -> Lengths:
    """The distribution of a job's length in hours, as a pytree."""
    if service.times is not None:
        size = len(service.times)
        padded = np.zeros(max(1024, 1 << (size - 1).bit_length()), np.float32)
        padded[:size] = np.divide(service.times, 60)
        return Observed(padded, np.int32(size))
    mean = np.float32(service.minutes / 60)
    if service.cv == 1:
        return Exponential(mean)
    return Lognormal(mean, np.float32(math.sqrt(math.log1p(service.cv**2))))
