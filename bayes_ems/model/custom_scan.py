"""`jax.lax.scan` for elementwise recursions, with derivatives that keep every loop tiny.

XLA compiles a loop whole only if its body is small, and otherwise dispatches every operation of every
step. The usual derivative of a scan puts all its work inside the loops. Here one loop finds the states,
another carries a linear recursion for their tangents, and the rest is vectorised over time. JAX transposes
the linear loop for gradients.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

Step = Callable[[Any, Any, Any], Any]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def states(step: Step, constants: Any, first: Any, inputs: Any) -> Any:
    """The state before each input, where `step(constants, state, input)` is the next, elementwise."""
    return _scan(lambda state, now: (step(constants, state, now), state), first, inputs)


@states.defjvp
def _with_tangents(step: Step, given: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    (constants, first, inputs), (d_constants, d_first, d_inputs) = given, tangents
    before = states(step, constants, first, inputs)
    fields, structure = jax.tree.flatten(before)

    def slopes(field: int) -> list[Any]:
        """One column of the step's Jacobian: the next state with respect to one field of this."""
        unit = [jnp.full_like(values, index == field) for index, values in enumerate(fields)]
        along = (jax.tree.unflatten(structure, unit),)
        return jax.tree.leaves(jax.jvp(lambda state: step(constants, state, inputs), (before,), along)[1])

    def carry(d_state: list[Any], now: Any) -> tuple[list[Any], list[Any]]:
        d_next, by_field = now
        for d_field, field_slopes in zip(d_state, by_field, strict=True):
            d_next = [d + slope * d_field for d, slope in zip(d_next, field_slopes, strict=True)]
        return d_next, d_state

    _, direct = jax.jvp(lambda c, i: step(c, before, i), (constants, inputs), (d_constants, d_inputs))
    each_step = jax.tree.leaves(direct), [slopes(field) for field in range(len(fields))]
    d_before = _scan(carry, jax.tree.leaves(d_first), each_step)
    return before, jax.tree.unflatten(structure, d_before)


def _scan(body: Callable[[Any, Any], Any], first: Any, inputs: Any) -> Any:
    """A state of one number stays in a register for a few steps. More of a larger one would not be tiny."""
    numbers = sum(jnp.size(field) for field in jax.tree.leaves(first))
    return jax.lax.scan(body, first, inputs, unroll=4 if numbers == 1 else 1)[1]
