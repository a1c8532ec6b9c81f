"""The filters that turn mu into the rate lambda, each working on what the slower ones leave.

    lambda = mu x the drift of the daily shape x the level with its swell x eta

The filters are wired once, in `_daily` and `_hourly`, and run in two ways. When the counts are known,
`filter_days` scans one filter at a time over all of them, which keeps each loop small and so fast. When they
are being drawn, `next_hour` and `next_day` move every filter on by one step, under JAX or NumPy.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.model.arrays import Array, Params, namespace
from bayes_ems.model.custom_scan import Step, states
from bayes_ems.model.data import Bases
from bayes_ems.model.level import Level, Shifts, initial_level, level_step, swell_step
from bayes_ems.model.profile import drift_step, profile_excess, profile_multiplier, restrained
from bayes_ems.model.recursions import RECURSIONS
from bayes_ems.model.spec import ModelSpec

LEAST_ETA = 1e-3

# (a filter's name, its step, its constants, its inputs) to its state before those inputs
Run = Callable[[str, Step, Any, Any], Any]


class Hours(NamedTuple):
    """What the filters see: of one hour, or of days with their hours on the last axis."""

    counts: Array
    exposure: Array
    gap: Array
    mu: Array


class States(NamedTuple):
    """All that the future depends on. The first two change at midnight, and the others every hour."""

    level: Level
    drift: Array  # of the daily shape, with the hours on the last axis
    swell: Array  # the level with its swell
    eta: Array


def first_states(spec: ModelSpec, p: Params, bases: Bases) -> States:
    one = jnp.ones_like(bases.day_sd)
    level = initial_level(p, HOURS_PER_DAY * bases.volume, bases.day_sd)
    return States(level, jnp.zeros_like(bases.mean_day), one, one)


class Filtered(NamedTuple):
    """Each value is the one known before its hour's calls: day x hour, or by day for the level."""

    mu: Array
    mu_adjusted: Array  # mu with the slow states
    states: States

    @property
    def rate(self) -> Array:
        return self.mu_adjusted * self.states.eta


def filter_days(
    spec: ModelSpec,
    p: Params,
    bases: Bases,
    days: Hours,
    evidence: Shifts | None = None,
    first: States | None = None,
) -> Filtered:
    """Run the filters through days whose counts are known.

    Args:
        evidence: Of shifts on each day, if that is held fixed. See `level_step`.
    """
    start, shape = (first or first_states(spec, p, bases))._asdict(), days.mu.shape
    if evidence:
        start["level"] = start["level"]._replace(evidence=None)
    found: dict[str, Any] = {  # What a filter that is switched off leaves.
        "level": jax.tree.map(lambda field: jnp.broadcast_to(field, shape[:1]), start["level"]),
        **{name: jnp.broadcast_to(start[name], shape) for name in ("drift", "swell", "eta")},
    }

    def by_day(name: str, step: Step, constants: Any, inputs: Any) -> Any:
        found[name] = states(step, constants, start[name], inputs)
        return found[name]

    def by_hour(name: str, step: Step, constants: Any, inputs: Any) -> Array:
        in_a_row = jax.tree.map(lambda values: jnp.broadcast_to(values, shape).ravel(), inputs)
        found[name] = states(step, constants, start[name], in_a_row).reshape(shape)
        return found[name]

    e = _daily(spec, p, bases, days, evidence, by_day)
    level, hours = found["level"].value[:, None], jnp.arange(shape[1])
    mu_adjusted = _hourly(spec, p, bases, days, hours, e, level, found["drift"], by_hour)
    return Filtered(days.mu, mu_adjusted, States(**found))


def states_at(found: States, day: Array, hour: Array) -> States:
    """The states of `filter_days` at the start of some hours."""
    level = jax.tree.map(lambda field: field[day], found.level)
    return States(level, found.drift[day], found.swell[day, hour], found.eta[day, hour])


def rate_now(p: Params, now: States, mu: Array, hour: Array) -> Array:
    """lambda in this `hour` of the day."""
    return mu * profile_multiplier(p, now.drift[..., hour]) * now.swell * now.eta


def next_hour(spec: ModelSpec, p: Params, bases: Bases, now: States, seen: Hours, hour: Array) -> States:
    """Take in the calls of this `hour` of the day."""
    after: dict[str, Any] = {}
    level, drift = now.level.value, now.drift[..., hour]
    e = _reading(spec, seen, seen.mu * level, bases.mean_day[hour])
    _hourly(spec, p, bases, seen, hour, e, level, drift, partial(_one_step, now, after))
    return now._replace(**after)


def next_day(spec: ModelSpec, p: Params, bases: Bases, now: States, day: Hours) -> States:
    """Take in a whole day, once `next_hour` has taken in its last hour."""
    after: dict[str, Any] = {}
    _daily(spec, p, bases, day, None, partial(_one_step, now, after))
    if spec.profile_drift:
        after["drift"] = restrained(p, now.drift, after["drift"])
    return now._replace(**after)


def _one_step(now: States, after: dict[str, Any], name: str, step: Step, constants: Any, inputs: Any) -> Any:
    after[name] = step(constants, getattr(now, name), inputs)
    return getattr(now, name)


def _daily(spec: ModelSpec, p: Params, bases: Bases, days: Hours, evidence: Shifts | None, run: Run) -> Array:
    """The level follows the daily totals, and the daily shape what it leaves, which is returned."""
    rate = days.mu
    if spec.level:
        totals = days.counts.sum(axis=-1), (days.exposure * days.mu).sum(axis=-1), evidence
        rate = rate * run("level", _level_step, (p, bases.day_sd), totals).value[..., None]
    e = _reading(spec, days, rate, bases.mean_day)
    if spec.profile_drift:
        run("drift", drift_step, (), profile_excess(e, bases.mean_day, days.exposure))
    return e


def _hourly(
    spec: ModelSpec,
    p: Params,
    bases: Bases,
    seen: Hours,
    hour: Array,
    e: Array,
    level: Array,
    drift: Array,
    run: Run,
) -> Array:
    """The swell follows what the daily shape leaves of `e`, and the CIIR the rest. Returns mu adjusted."""
    usual, reshaped = bases.mean_day[hour], profile_multiplier(p, drift)
    weight, mu_adjusted = _weight(spec, seen.exposure, usual, bases.volume), seen.mu * reshaped
    if spec.level:
        swell = p["swell_gain"], p["swell_hours"] / bases.slot_hours
        mu_adjusted = mu_adjusted * run("swell", _swell_step, swell, (e / reshaped * level, weight, level))
    if spec.recursion != "none":
        e = _reading(spec, seen, mu_adjusted, usual)
        switch = RECURSIONS[spec.recursion].switch(spec, e, (hour + 1) % len(bases.mean_day))
        run("eta", partial(_ciir_step, spec), p, (e, weight, switch, seen.gap))
    return mu_adjusted


def _level_step(constants: tuple[Params, Array], level: Level, day: tuple[Array, Array, Any]) -> Level:
    (p, day_sd), (calls, expected, evidence) = constants, day
    return level_step(p, level, calls, expected, day_sd, evidence)


def _swell_step(constants: tuple[Array, Array], swell: Array, hour: tuple[Array, Array, Array]) -> Array:
    (gain, memory), (e, weight, level) = constants, hour
    return swell_step(gain, memory, swell, e, weight, level)


def _ciir_step(spec: ModelSpec, p: Params, eta: Array, hour: tuple[Array, Array, Array, Array]) -> Array:
    """The paper's recursion. An hour of no weight feeds it its own expectation, eta, in place of e."""
    e, weight, switch, gap = hour
    following = RECURSIONS[spec.recursion].step(p, eta, eta + weight * (e - eta), switch)
    if spec.volume_weighting:
        following = namespace(following).maximum(following, LEAST_ETA)
    return following + gap * (1 - following) if spec.restart_at_gaps else following


def _reading(spec: ModelSpec, seen: Hours, rate: Array, usual: Array) -> Array:
    """An hour's e = y / (exposure x rate), or 1 if unrecorded. `usual` is the mean at that time of day."""
    xp = namespace(rate)
    recorded = seen.exposure > 0
    length = xp.where(recorded, seen.exposure, 1)
    e = seen.counts / length / rate
    if spec.robust:
        e = xp.minimum(e, 2 + 6 / xp.sqrt(length * usual) + 3 / (length * usual))
    return xp.where(recorded, e, 1)


def _weight(spec: ModelSpec, exposure: Array, usual: Array, volume: Array) -> Array:
    """How much an hour's reading counts: 1 for an ordinary one, 0 if unrecorded, and never above 4."""
    if spec.volume_weighting:
        return 4 * exposure * usual / (3 * volume + exposure * usual)
    return namespace(exposure).minimum(exposure, 1)
