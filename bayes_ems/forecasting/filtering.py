"""The model's states through recorded calls, one posterior draw at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np

from bayes_ems import runtime
from bayes_ems.design.design import Design
from bayes_ems.model.arrays import Array, Params
from bayes_ems.model.data import Data
from bayes_ems.model.intensity import Intensity, compiled_intensity
from bayes_ems.model.level import Level


class FilterState(NamedTuple):
    """All that the future depends on, at the start of an hour."""

    level: Level
    swell: Array
    eta: Array
    calls_today: Array
    expected_today: Array


def filtered(design: Design, params: Params, data: Data) -> Iterator[Intensity]:
    """The intensity under each draw of `params`."""
    runtime.prepare()
    with jax.enable_x64(True):
        given = jax.device_put((design.bases, data))
    for draw in range(len(params["loadings"])):
        with jax.enable_x64(True):
            result = compiled_intensity(
                design.spec, {name: values[draw] for name, values in params.items()}, *given
            )
        yield jax.tree.map(np.asarray, result)


def states_at(
    design: Design, params: Params, data: Data, origins: np.ndarray, length: int
) -> tuple[FilterState, np.ndarray, np.ndarray]:
    """What forecasts need from `origins`, which count hours from the start of `data`.

    Returns:
        The state (origin x draw) and the drift of the daily shape (origin x hour x draw), which depend only
        on the calls before each origin, and mu from the first origin to `length` past the last (hour x draw).
    """
    day, hour = np.divmod(origins, data.counts.shape[1])
    earlier = np.arange(data.counts.shape[1]) < hour[:, None]
    calls_today = (data.counts[day] * earlier).sum(axis=1)
    found = []
    for one in filtered(design, params, data):
        level = Level(*(field[day] for field in one.level))
        expected_today = (data.exposure[day] * one.mu[day] * earlier).sum(axis=1)
        state = FilterState(level, one.swell[day, hour], one.eta[day, hour], calls_today, expected_today)
        mu = one.mu.ravel()[origins[0] : origins[-1] + length]
        found.append((state, one.drift[day].astype(np.float32), mu.astype(np.float32)))
    return jax.tree.map(lambda *draws: np.stack(draws, axis=-1), *found)
