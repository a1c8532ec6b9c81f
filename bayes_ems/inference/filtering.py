"""The model's states through recorded calls, one posterior draw at a time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bayes_ems.design.design import Design
from bayes_ems.inference.device import chosen_device, precisely_on
from bayes_ems.model.arrays import Array, Params
from bayes_ems.model.data import Bases, Data
from bayes_ems.model.factors import log_mu
from bayes_ems.model.filters import Filtered, Hours, filter_days
from bayes_ems.model.level import Shifts
from bayes_ems.model.spec import ModelSpec, compiled_part


class GivenLevels(NamedTuple):
    """By day: a `factor` on mu, and the `level` that the swell works about if mu gives `under_mu` calls."""

    factor: Array
    level: Array
    under_mu: Array


def filtered(
    design: Design, params: Params, data: Data, levels: GivenLevels | None = None
) -> Iterator[Filtered]:
    """Under each draw of `params`. Any `levels` take the place of the level's own filter."""
    device, spec = chosen_device(), compiled_part(design.spec)
    with precisely_on(device):
        given = jax.device_put((design.bases, data, levels))
    for draw in range(len(params["loadings"])):
        with precisely_on(device):
            result = _filtered(spec, {name: values[draw] for name, values in params.items()}, *given)
        yield jax.tree.map(np.asarray, result)


def shift_evidence(design: Design, p: Params, data: Data) -> Shifts:
    """The evidence of shifts at the end of each day, under one set of parameters."""
    one_draw = {name: np.asarray(value)[None] for name, value in p.items()}
    (found,) = filtered(design, one_draw, data._replace(evidence=None))
    return Shifts(*(np.append(values[1:], 0) for values in found.states.level.evidence))


@partial(jax.jit, static_argnums=0)
def _filtered(spec: ModelSpec, p: Params, bases: Bases, data: Data, levels: GivenLevels | None) -> Filtered:
    mu = jnp.exp(log_mu(p, bases, data))
    hours = Hours(data.counts, data.exposure, data.gap, mu)
    if levels is None:
        return filter_days(spec, p, bases, hours)
    to_this_draw = (levels.under_mu + 1e-9) / ((data.exposure * mu).sum(axis=1) + 1e-9)
    hours = hours._replace(mu=mu * levels.factor[:, None])
    return filter_days(spec, p, bases, hours, level=levels.level * to_this_draw)._replace(mu=mu)
