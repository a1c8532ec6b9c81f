"""The rate lambda through a run of days.

Filters run in a cascade, each on what the slower ones leave: the level and the daily shape by day, then
the swell and the CIIR by hour. Each scan holds its recursion and nothing else, which keeps it fast.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from bayes_ems.model.adjoint_scan import states
from bayes_ems.model.arrays import Array, Params, namespace
from bayes_ems.model.data import Bases, Data
from bayes_ems.model.factors import log_mu
from bayes_ems.model.level import Level, initial_level, level_step, swell_step
from bayes_ems.model.profile import profile_drift, profile_multiplier
from bayes_ems.model.recursions import RECURSIONS
from bayes_ems.model.spec import ModelSpec

LEAST_ETA = 1e-3


class Intensity(NamedTuple):
    """Each value is the one known before its hour's calls, or for the level before its day's."""

    mu: Array  # day x hour
    level: Level  # day
    drift: Array  # of the daily shape: day x hour
    swell: Array  # the level with its swell: day x hour
    baseline: Array  # mu with all the slow states, so that lambda = baseline x eta: day x hour
    eta: Array  # day x hour


def reading(spec: ModelSpec, counts: Array, exposure: Array, rate: Array, usual: Array) -> Array:
    """An hour's e = y / (exposure x rate), or 1 if unrecorded. `usual` is the mean at that time of day."""
    xp = namespace(rate)
    seen = exposure > 0
    length = xp.where(seen, exposure, 1)
    e = counts / length / rate
    if spec.robust:
        e = xp.minimum(e, 2 + 6 / xp.sqrt(length * usual) + 3 / (length * usual))
    return xp.where(seen, e, 1)


def weight(spec: ModelSpec, exposure: Array, usual: Array, volume: Array) -> Array:
    """How much an hour's reading counts: 1 for an ordinary one, 0 if unrecorded, and never above 4."""
    if spec.volume_weighting:
        return 4 * exposure * usual / (3 * volume + exposure * usual)
    return namespace(exposure).minimum(exposure, 1)


def ciir_step(spec: ModelSpec, p: Params, eta: Array, e: Array, weight: Array, switch: Array) -> Array:
    following = RECURSIONS[spec.recursion].step(p, eta, eta + weight * (e - eta), switch)
    return namespace(eta).maximum(following, LEAST_ETA) if spec.volume_weighting else following


def ciir(spec: ModelSpec, p: Params, e: Array, weight: Array, gap: Array, first: float = 1.0) -> Array:
    """eta, days x hours, starting from `first`."""
    hours = e.shape[-1]
    next_hour = jnp.broadcast_to((jnp.arange(hours) + 1) % hours, e.shape)
    switch = RECURSIONS[spec.recursion].switch(spec, e.ravel(), next_hour.ravel())

    def step(p: Params, eta: Array, hour: tuple[Array, Array, Array, Array]) -> Array:
        e, weight, switch, gap = hour
        following = ciir_step(spec, p, eta, e, weight, switch)
        return following + gap * (1 - following) if spec.restart_at_gaps else following

    inputs = (e.ravel(), weight.ravel(), switch, gap.ravel())
    return states(step, p, jnp.asarray(first, e.dtype), inputs).reshape(e.shape)


def _levels(p: Params, bases: Bases, data: Data, mu: Array) -> Level:
    def step(constants: tuple[Params, Array], level: Level, day: tuple[Array, Array, Array]) -> Level:
        (p, day_sd), (calls, expected, evidence) = constants, day
        return level_step(p, level, calls, expected, day_sd, evidence)

    first = initial_level(p, mu.shape[1] * bases.volume, bases.day_sd)
    days = (data.counts.sum(axis=1), (data.exposure * mu).sum(axis=1), data.evidence)
    return states(step, (p, bases.day_sd), first, days)


def _swells(p: Params, e: Array, weights: Array, level: Array) -> Array:
    def step(p: Params, swell: Array, hour: tuple[Array, Array, Array]) -> Array:
        e, weight, level = hour
        return swell_step(p, swell, e, weight, level)

    hours = (e.ravel(), weights.ravel(), level.ravel())
    return states(step, p, jnp.ones((), e.dtype), hours).reshape(e.shape)


def intensity(spec: ModelSpec, p: Params, bases: Bases, data: Data) -> Intensity:
    mu = baseline = jnp.exp(log_mu(p, bases, data))
    days = len(mu)
    ones = swell = eta = jnp.ones_like(mu)
    level, drift = Level(ones[:, 0], jnp.zeros(days), jnp.zeros(days)), jnp.zeros_like(mu)
    weights = weight(spec, data.exposure, bases.mean_day, bases.volume)
    if spec.level:
        level = _levels(p, bases, data, mu)
    today = level.value[:, None] * ones
    e = reading(spec, data.counts, data.exposure, mu * today, bases.mean_day)
    if spec.profile_drift:
        drift = profile_drift(e, bases.mean_day, data.exposure)
        multiplier = profile_multiplier(p, drift)
        baseline, e = mu * multiplier, e / multiplier
    if spec.level:
        swell = _swells(p, e * today, weights, today)
        baseline *= swell
    if spec.recursion != "none":
        eta = ciir(
            spec, p, reading(spec, data.counts, data.exposure, baseline, bases.mean_day), weights, data.gap
        )
    return Intensity(mu, level, drift, swell, baseline, eta)


compiled_intensity = jax.jit(intensity, static_argnums=0)
