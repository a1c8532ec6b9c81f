"""The CIIR recursions of section 3.4 of the paper.

To add one, write its `step`, `constrain` and `sites`, and list it in `RECURSIONS`.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from bayes_ems.model.arrays import Array, Params, namespace

# The kinds of site, each with its prior in `priors.py`. The mean is positive, and the others are shares.
PERSISTENCE, SHARE, SHAPE, MEAN = "persistence", "share", "shape", "mean"


class Recursion(NamedTuple):
    """The paper's parameters are bound together by constraints, so they are made from sites that are not.

    Attributes:
        kinds: The kind of each site, by its name.
        constrain: The sites, in that order, to the paper's parameters.
        sites: The inverse of that.
        step: (parameters, eta, e, switch) to the next hour's eta, where e = y / mu.
        switch: (spec, e, the next hour of the day) to the indicator that `step` receives.
        jumps: Whether the indicator depends on mu, so that mu must be held fixed to fit the recursion.
    """

    kinds: Mapping[str, str]
    constrain: Callable[..., Params]
    sites: Callable[[Params], tuple[Array, ...]]
    step: Callable[[Params, Array, Array, Array], Array]
    switch: Callable[[Any, Array, Array], Array] = lambda spec, e, hour: None
    jumps: bool = False


def _intgarch_step(p: Params, eta: Array, e: Array, switch: Array) -> Array:
    """Equation (6), with omega = 1 - alpha - beta so that eta has mean 1."""
    return 1 - p["alpha"] - p["beta"] + p["alpha"] * e + p["beta"] * eta


def _intgarch(persistence: Array, share: Array) -> Params:
    return {"alpha": persistence * share, "beta": persistence * (1 - share)}


def _intgarch_sites(alpha: Array, beta: Array) -> tuple[Array, ...]:
    return alpha + beta, alpha / (alpha + beta)


def _exponential_step(p: Params, eta: Array, e: Array, switch: Array) -> Array:
    """Equation (7)."""
    return p["alpha"] * e + (p["beta"] + p["delta"] * namespace(eta).exp(-p["gamma"] * eta**2)) * eta


def _exponential(persistence: Array, share: Array, shape: Array, mean: Array) -> Params:
    """The data fix only the resting point and the slope there, so those are the sites."""
    alpha = persistence * share
    pull = (1 - alpha) * shape
    bend = (1 - persistence) / (2 * pull)
    delta = pull * namespace(bend).exp(bend)
    return {"alpha": alpha, "beta": 1 - alpha - pull, "delta": delta, "gamma": bend / mean**2}


def _exponential_sites(p: Params) -> tuple[Array, ...]:
    pull = 1 - p["alpha"] - p["beta"]
    bend = namespace(pull).log(p["delta"] / pull)
    persistence = 1 - 2 * pull * bend
    return persistence, p["alpha"] / persistence, pull / (1 - p["alpha"]), (bend / p["gamma"]) ** 0.5


def _threshold_step(p: Params, eta: Array, e: Array, outside: Array) -> Array:
    """Equation (8)."""
    return p["omega"] + (p["alpha"] + p["gamma"] * outside) * e + (p["beta"] + p["delta"] * outside) * eta


def _threshold(persistence: Array, share: Array, calm: Array, steady: Array, mean: Array) -> Params:
    """Outside the thresholds it is an IntGARCH. Inside, it is calmer and steadier by the shares so named."""
    outside = _intgarch(persistence, share)
    alpha = outside["alpha"] * (1 - calm)
    beta = outside["beta"] + (1 - alpha - outside["beta"]) * steady
    gamma, delta = outside["alpha"] - alpha, outside["beta"] - beta
    omega = (1 - alpha - beta - (gamma + delta) / 2) * mean
    return {"omega": omega, "alpha": alpha, "beta": beta, "gamma": gamma, "delta": delta}


def _threshold_sites(p: Params) -> tuple[Array, ...]:
    alpha_outside, beta_outside = p["alpha"] + p["gamma"], p["beta"] + p["delta"]
    calm, steady = p["gamma"] / alpha_outside, -p["delta"] / (1 - p["alpha"] - beta_outside)
    mean = p["omega"] / (1 - p["alpha"] - p["beta"] - (p["gamma"] + p["delta"]) / 2)
    return *_intgarch_sites(alpha_outside, beta_outside), calm, steady, mean


def _regime_step(p: Params, eta: Array, e: Array, day: Array) -> Array:
    """Equation (9)."""
    current = {name: day * p[f"{name}_day"] + (1 - day) * p[f"{name}_night"] for name in ("alpha", "beta")}
    return _intgarch_step(current, eta, e, None)


def _regime(*sites: Array) -> Params:
    regimes = {"day": _intgarch(*sites[:2]), "night": _intgarch(*sites[2:])}
    return {f"{name}_{part}": value for part, regime in regimes.items() for name, value in regime.items()}


def _regime_sites(p: Params) -> tuple[Array, ...]:
    return _intgarch_sites(p["alpha_day"], p["beta_day"]) + _intgarch_sites(p["alpha_night"], p["beta_night"])


def _outside_thresholds(spec: Any, e: Array, hour: Array) -> Array:
    low, high = spec.thresholds
    return ((e <= low) | (e >= high)).astype(e.dtype)


def _in_daytime(spec: Any, e: Array, hour: Array) -> Array:
    first, after = spec.regime_hours
    return namespace(e).asarray((hour >= first) & (hour < after), dtype=e.dtype)


_INTGARCH = {"persistence": PERSISTENCE, "share": SHARE}

RECURSIONS = {
    "intgarch": Recursion(
        _INTGARCH, _intgarch, lambda p: _intgarch_sites(p["alpha"], p["beta"]), _intgarch_step
    ),
    "exponential": Recursion(
        _INTGARCH | {"shape": SHAPE, "eta_mean": MEAN}, _exponential, _exponential_sites, _exponential_step
    ),
    "threshold": Recursion(
        _INTGARCH | {"calm": SHAPE, "steady": SHAPE, "eta_mean": MEAN},
        _threshold,
        _threshold_sites,
        _threshold_step,
        _outside_thresholds,
        jumps=True,
    ),
    "regime": Recursion(
        {f"{name}_{part}": kind for part in ("day", "night") for name, kind in _INTGARCH.items()},
        _regime,
        _regime_sites,
        _regime_step,
        _in_daytime,
    ),
    "none": Recursion({}, dict, lambda p: (), lambda p, eta, e, switch: eta),
}
