"""Where, and in what precision, fits and filters run.

JAX puts work on a GPU as soon as there is one. Our long scans gain nothing there, and its TF32 matrix
products are too coarse for NUTS. So this work stays on the CPU, unless the user has named JAX's default
device, and takes full precision on any device.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax

from bayes_ems import runtime


def chosen_device() -> Any:
    runtime.prepare()
    if (asked := jax.config.jax_default_device) is not None:  # type: ignore[attr-defined]
        return asked
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:  # JAX_PLATFORMS leaves the CPU out.
        return jax.local_devices()[0]


@contextmanager
def precisely_on(device: Any) -> Iterator[None]:
    """JAX keeps these settings for each thread, so a worker enters this too, with its caller's device."""
    with jax.default_device(device), jax.enable_x64(True), jax.default_matmul_precision("highest"):
        yield
