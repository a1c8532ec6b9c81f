"""optax's L-BFGS in whitened coordinates.

The line search stays outside the compiled update, so the model is compiled once and not once more inside
the optimiser.
"""

from collections.abc import Callable

import jax
import numpy as np
import optax

LARGEST_MOVE = 1.0  # Parameters are on log scales, where a longer step can overflow.

_lbfgs = optax.scale_by_lbfgs(memory_size=20, scale_init_precond=False)
_init, _update = jax.jit(_lbfgs.init), jax.jit(_lbfgs.update)


def minimise(
    objective: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: np.ndarray,
    whiten: np.ndarray,
    tolerance: float,
    most_steps: int,
) -> tuple[np.ndarray, float]:
    """The minimum, and the size of the gradient there: about the distance left, in standard errors."""

    def evaluate(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective(start + whiten @ z)
        return value, gradient @ whiten

    z = np.zeros(len(start))
    value, gradient = evaluate(z)
    state = _init(z)
    for _ in range(most_steps):
        if np.linalg.norm(gradient) < tolerance:
            break
        update, state = _update(gradient, state, z)
        direction = -np.asarray(update)
        if not direction @ gradient < 0:
            direction, state = -gradient, _init(z)
        longest = min(1, LARGEST_MOVE / np.abs(whiten @ direction).max())
        for length in longest * 0.4 ** np.arange(25):
            trial_value, trial_gradient = evaluate(z + length * direction)
            rounding = 1e-13 * abs(value)
            usable = np.isfinite(trial_value) and np.isfinite(trial_gradient).all()
            if usable and trial_value <= value + 1e-4 * length * (direction @ gradient) + rounding:
                break
        else:
            break
        z, value, gradient = z + length * direction, trial_value, trial_gradient
    return start + whiten @ z, float(np.linalg.norm(gradient))
