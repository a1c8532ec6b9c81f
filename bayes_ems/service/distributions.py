"""The distributions of a job's length, in hours. Each serves both staffing and the simulator.

`tail` gives staffing P(S > x) and E[S; S <= x], under NumPy. `quantile` gives the simulator a length from a
uniform number, under JAX, after `for_device`. It rises with that number, so that a call is a long one under
every distribution.
"""

import math
from typing import Any, NamedTuple

import numpy as np

Array = Any
Tail = tuple[np.ndarray, np.ndarray]

_LEAST_ROOM = 1024


class Exponential(NamedTuple):
    mean: Array

    def tail(self, hours: np.ndarray) -> Tail:
        x = np.maximum(hours, 0)
        longer = np.exp(-x / self.mean)
        return np.asarray(longer), np.asarray(-self.mean * np.expm1(-x / self.mean) - x * longer)

    def quantile(self, u: Array) -> Array:
        from jax import lax

        return -self.mean * lax.log(1 - u)

    def for_device(self) -> "Exponential":
        return Exponential(np.float32(self.mean))


class Lognormal(NamedTuple):
    mean: Array
    sigma: Array

    def tail(self, hours: np.ndarray) -> Tail:
        from scipy.special import ndtr

        with np.errstate(divide="ignore"):
            z = np.log(np.maximum(hours, 0) / self.mean) / self.sigma + self.sigma / 2
        return np.asarray(ndtr(-z)), np.asarray(self.mean * ndtr(z - self.sigma))

    def quantile(self, u: Array) -> Array:
        from jax import lax

        normal = math.sqrt(2) * lax.erf_inv(2 * u - 1)
        return self.mean * lax.exp(self.sigma * (normal - self.sigma / 2))

    def for_device(self) -> "Lognormal":
        return Lognormal(np.float32(self.mean), np.float32(self.sigma))


class Observed(NamedTuple):
    """The first `size` of `ascending` are equally likely. A fixed length is a sample of one."""

    ascending: Array
    size: Array

    def tail(self, hours: np.ndarray) -> Tail:
        shorter = np.searchsorted(self.ascending[: self.size], hours, side="right")
        work = np.concatenate([[0], np.cumsum(self.ascending)])[shorter] / self.size
        return np.asarray(1 - shorter / self.size), np.asarray(work)

    def quantile(self, u: Array) -> Array:
        return self.ascending[(u * self.size).astype(np.int32).clip(max=self.size - 1)]

    def for_device(self) -> "Observed":
        """Padded to a coarse length, so that most samples share a compiled program."""
        room = max(_LEAST_ROOM, 1 << (self.size - 1).bit_length())
        return Observed(np.pad(self.ascending, (0, room - self.size)).astype(np.float32), np.int32(self.size))


Lengths = Exponential | Lognormal | Observed
