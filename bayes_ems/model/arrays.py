"""The recursions run under JAX for fitting and under NumPy for sample paths, from one definition."""

from collections.abc import Mapping
from typing import Any

Array = Any
Params = Mapping[str, Array]


def namespace(array: Array) -> Any:
    return array.__array_namespace__()


def logit(share: Array) -> Array:
    return namespace(share).log(share / (1 - share))


def sigmoid(x: Array) -> Array:
    return 1 / (1 + namespace(x).exp(-x))
