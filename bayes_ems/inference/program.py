"""The call model bound to one history, as a function that any NumPyro tool can run."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pandas as pd

from bayes_ems.calendar import DurationLike
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.design.design import Design
from bayes_ems.errors import InputError
from bayes_ems.inference.filtering import shift_evidence
from bayes_ems.inference.posterior import Posterior
from bayes_ems.model.arrays import Array
from bayes_ems.model.call_model import call_model
from bayes_ems.model.counts import AdaptiveCounts, draw_days
from bayes_ems.model.data import Data
from bayes_ems.model.factors import log_mu
from bayes_ems.model.filters import Hours, filter_days, states_at
from bayes_ems.model.ranges import with_ciir_sites
from bayes_ems.model.spec import ModelSpec

Program = Callable[..., None]
Term = Callable[[pd.DatetimeIndex], Array]


class _History(NamedTuple):
    """`recorded` has every recorded hour. `fitted` is the same as a fit takes it."""

    design: Design
    calls: Calls
    recorded: Data
    fitted: Data


def as_program(posterior: Posterior, calls: Calls, spec: ModelSpec) -> Program:
    """The model of `calls` under `spec`, with what the fit `posterior` settled before it sampled."""
    design, own = posterior.design, posterior.priors()
    history, days = _history(posterior, calls), len(calls.counts)
    slots = slots_of(calls)
    sites = [*own.sites, *["smoothness"] * spec.sample_smoothness]

    def program(
        observed: bool = True,
        *,
        priors: Mapping[str, Any] | None = None,
        term: Term | None = None,
        horizon: DurationLike | None = None,
    ) -> None:
        """The call model. Hourly sites follow the history's `timestamps`.

        Args:
            observed: Whether `calls` is conditioned on the history. If not, it draws whole paths.
            priors: NumPyro distributions to use instead of the model's own, by the name of the site.
            term: A function from timestamps to one value each, which is added to log mu.
            horizon: Such as "14d". It adds `future_rates` and `future_calls`, drawn on from `calls`.
        """
        if unknown := [name for name in priors or {} if name not in sites]:
            raise InputError(f"priors names {unknown[0]!r}, but the sampled sites are: {', '.join(sites)}.")
        ahead = None if horizon is None else slots.times(calls.end, slots.within(horizon, "horizon"))
        data = history.fitted if observed else history.recorded
        y = data.counts.ravel().astype(int) if observed else None
        with jax.default_matmul_precision("highest"):
            added = _added(term, calls, ahead)
            usual, bases, data = _in_jax((own, design.bases, data))
            counts, y = call_model(spec, usual, bases, data, y, priors or {}, added[:days])
            if ahead is not None:
                _draw_ahead(history, counts, history.recorded.counts if observed else y, added, ahead)

    return program


def site_draws(posterior: Posterior) -> dict[str, np.ndarray]:
    """The posterior draws by the name of their site, with the chains joined."""
    return with_ciir_sites(posterior.design.spec, posterior.thinned(posterior.stats["lp"].size))


def _history(posterior: Posterior, calls: Calls) -> _History:
    design, days = posterior.design, len(calls.counts)
    kept = np.ones(calls.counts.size, bool)
    for start, end in posterior.set_aside:
        kept &= (calls.timestamps < start) | (calls.timestamps >= end)
    used = Calls(calls.first_day, calls.counts, calls.exposure * kept.reshape(days, -1), calls.tz)
    fitted = design.data(used)
    if design.spec.level:
        mean = {name: values.mean(axis=(0, 1), dtype=float) for name, values in posterior.params.items()}
        fitted = fitted._replace(evidence=shift_evidence(design, mean, fitted))
    return _History(design, calls, design.data(calls).days(0, days), fitted.days(0, days))


def _in_jax(arrays: Any) -> Any:
    """In the user's precision. JAX remembers an array in the precision of its first use, hence the copy."""
    return jax.tree.map(lambda values: jnp.asarray(np.array(values)), arrays)


def _added(term: Term | None, calls: Calls, ahead: pd.DatetimeIndex | None) -> Array:
    """The user's term on every day of the history and the horizon, day x hour."""
    last = calls.days[-1] if ahead is None else max(calls.days[-1], ahead[-1])
    slots = slots_of(calls)
    times = slots.times(calls.first_day, slots.per_day * ((last - calls.first_day).days + 1))
    values = jnp.zeros(len(times)) if term is None else jnp.asarray(term(times))
    if values.shape != times.shape:
        raise InputError(
            f"term gave an array of shape {values.shape} for {len(times):,} timestamps. Give one value for "
            "each."
        )
    return values.reshape(-1, slots.per_day)


def _draw_ahead(
    history: _History, counts: AdaptiveCounts, y: Array, added: Array, ahead: pd.DatetimeIndex
) -> None:
    """Filter through `y`, and draw on from there. The first day is begun again at its midnight."""
    design, calls, slots = history.design, history.calls, slots_of(history.calls)
    origin = (ahead[0] - calls.first_day) // slots.step
    data = design.data(calls, ahead).days(0, len(added))
    known = np.arange(data.counts.size).reshape(data.counts.shape) < origin
    data = _in_jax(design.ahead(calls, data, known))

    spec, p, bases = counts.spec, counts.p, counts.bases
    so_far = data.counts.at[: len(calls.counts)].set(jnp.reshape(y, calls.counts.shape)) * known
    hours = Hours(so_far, data.exposure, data.gap, jnp.exp(log_mu(p, bases, data) + added))
    day, hour = divmod(origin, slots.per_day)
    start = states_at(filter_days(spec, p, bases, hours).states, day, 0)
    rest = Hours(*(values[day:] for values in hours))
    rates, drawn = draw_days(spec, p, bases, start, rest, known[day:], numpyro.prng_key())

    on_the_clock = hour + np.flatnonzero(slots.clock_hours(ahead))
    numpyro.deterministic("future_rates", (rates * (rest.exposure > 0)).ravel()[on_the_clock])
    numpyro.deterministic("future_calls", drawn.ravel()[on_the_clock])
