"""`jax.lax.scan` for elementwise recursions, with a gradient that keeps both loops tiny.

XLA compiles a loop whole only if its body is small, and otherwise dispatches every operation of every
step. The usual gradient of a scan puts all its work inside the loops. Here the forward loop keeps only the
states, the backward loop is only the linear adjoint recursion, and the rest is vectorised over time.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

Step = Callable[[Any, Any, Any], Any]


@functools.partial(jax.custom_vjp, nondiff_argnums=(0,))
def states(step: Step, constants: Any, first: Any, inputs: Any) -> Any:
    """The state before each input, where `step(constants, state, input)` is the next, elementwise."""
    return _forward(step, constants, first, inputs)[0]


def _forward(step: Step, constants: Any, first: Any, inputs: Any) -> tuple[Any, Any]:
    before = jax.lax.scan(lambda state, now: (step(constants, state, now), state), first, inputs)[1]
    return before, (constants, before, inputs)


def _backward(step: Step, saved: Any, cotangents: Any) -> tuple[Any, Any, Any]:
    constants, before, inputs = saved
    leaves, structure = jax.tree.flatten(before)
    _, pull_back = jax.vjp(step, constants, before, inputs)
    units = [[jnp.full_like(leaf, i == j) for j, leaf in enumerate(leaves)] for i in range(len(leaves))]
    jacobian = [jax.tree.leaves(pull_back(jax.tree.unflatten(structure, unit))[1]) for unit in units]

    def earlier(adjoint: list[Any], now: Any) -> tuple[list[Any], list[Any]]:
        direct, rows = now
        carried = (sum(a * row[j] for a, row in zip(adjoint, rows, strict=True)) for j in range(len(adjoint)))
        return [d + c for d, c in zip(direct, carried, strict=True)], adjoint

    last = [jnp.zeros_like(leaf[0]) for leaf in leaves]
    to_first, adjoints = jax.lax.scan(earlier, last, (jax.tree.leaves(cotangents), jacobian), reverse=True)
    to_constants, _, to_inputs = pull_back(jax.tree.unflatten(structure, adjoints))
    return to_constants, jax.tree.unflatten(structure, to_first), to_inputs


states.defvjp(_forward, _backward)
