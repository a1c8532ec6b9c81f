"""Random numbers that are a function of a call's identity."""

import jax.numpy as jnp
from jaxtyping import Array, Float, UInt32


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
