"""The model's states through recorded calls, one posterior draw at a time."""

from collections.abc import Iterator
from functools import partial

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


def filtered(design: Design, params: Params, data: Data, totals: Array = None) -> Iterator[Filtered]:
    """Under each draw of `params`. Any `totals`, the calls expected on each day, take the level's place."""
    device, spec = chosen_device(), compiled_part(design.spec)
    with precisely_on(device):
        given = jax.device_put((design.bases, data if totals is None else data.without_shifts(), totals))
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
def _filtered(spec: ModelSpec, p: Params, bases: Bases, data: Data, totals: Array) -> Filtered:
    mu = jnp.exp(log_mu(p, bases, data))
    hours = Hours(data.counts, data.exposure, data.gap, mu)
    if totals is not None:
        level = (totals + 1e-9) / ((data.exposure * mu).sum(axis=1) + 1e-9)
        p, hours = {**p, "level_drift": 0.0, "trend_drift": 0.0}, hours._replace(mu=mu * level[:, None])
    evidence = None if totals is None else data.evidence
    return filter_days(spec, p, bases, hours, evidence)._replace(mu=mu)
