"""The CIIR recursions of section 3.4 of the paper.

To add one, write its `step` and `constrain`, and list it in `RECURSIONS`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from bayes_ems.model.arrays import Array, Params, namespace, sigmoid

# Names of the priors that `priors.py` gives to a recursion's unconstrained values.
PERSISTENCE, SHARE, SHAPE, MEAN = "persistence", "share", "shape", "mean"


class Recursion(NamedTuple):
    """
    Attributes:
        priors: One name for each unconstrained value.
        constrain: Those values to the paper's parameters, within the paper's constraints.
        step: (parameters, eta, e, switch) to the next hour's eta, where e = y / mu.
        switch: (spec, e, the next hour of the day) to the indicator that `step` receives.
        jumps: Whether the indicator depends on mu, so that mu must be held fixed to fit the recursion.
    """

    priors: tuple[str, ...]
    constrain: Callable[..., Params]
    step: Callable[[Params, Array, Array, Array], Array]
    switch: Callable[[Any, Array, Array], Array] = lambda spec, e, hour: None
    jumps: bool = False


def _intgarch(persistence: Array, share: Array) -> Params:
    total = sigmoid(persistence)
    return {"alpha": total * sigmoid(share), "beta": total * sigmoid(-share)}


def _intgarch_step(p: Params, eta: Array, e: Array, switch: Array) -> Array:
    return 1 - p["alpha"] - p["beta"] + p["alpha"] * e + p["beta"] * eta


def _exponential(persistence: Array, share: Array, shape: Array, log_mean: Array) -> Params:
    """The data fix only the resting point and the slope there, so those are the free values."""
    exp = namespace(shape).exp
    alpha = _intgarch(persistence, share)["alpha"]
    pull = (1 - alpha) * sigmoid(shape)
    bend = sigmoid(-persistence) / (2 * pull)
    return {
        "alpha": alpha,
        "beta": 1 - alpha - pull,
        "delta": pull * exp(bend),
        "gamma": bend * exp(-2 * log_mean),
    }


def _exponential_step(p: Params, eta: Array, e: Array, switch: Array) -> Array:
    return p["alpha"] * e + (p["beta"] + p["delta"] * namespace(eta).exp(-p["gamma"] * eta**2)) * eta


def _threshold(persistence: Array, share: Array, calm: Array, steady: Array, log_mean: Array) -> Params:
    outside = _intgarch(persistence, share)
    alpha = outside["alpha"] * sigmoid(-calm)
    beta = outside["beta"] + (1 - alpha - outside["beta"]) * sigmoid(steady)
    gamma, delta = outside["alpha"] - alpha, outside["beta"] - beta
    omega = (1 - alpha - beta - (gamma + delta) / 2) * namespace(log_mean).exp(log_mean)
    return {"omega": omega, "alpha": alpha, "beta": beta, "gamma": gamma, "delta": delta}


def _threshold_step(p: Params, eta: Array, e: Array, outside: Array) -> Array:
    return p["omega"] + (p["alpha"] + p["gamma"] * outside) * e + (p["beta"] + p["delta"] * outside) * eta


def _regime(*values: Array) -> Params:
    regimes = {"day": _intgarch(*values[:2]), "night": _intgarch(*values[2:])}
    return {f"{name}_{part}": value for part, regime in regimes.items() for name, value in regime.items()}


def _regime_step(p: Params, eta: Array, e: Array, day: Array) -> Array:
    current = {name: day * p[f"{name}_day"] + (1 - day) * p[f"{name}_night"] for name in ("alpha", "beta")}
    return _intgarch_step(current, eta, e, None)


RECURSIONS = {
    "intgarch": Recursion((PERSISTENCE, SHARE), _intgarch, _intgarch_step),
    "exponential": Recursion((PERSISTENCE, SHARE, SHAPE, MEAN), _exponential, _exponential_step),
    "threshold": Recursion(
        (PERSISTENCE, SHARE, SHAPE, SHAPE, MEAN),
        _threshold,
        _threshold_step,
        lambda spec, e, hour: ((e <= spec.thresholds[0]) | (e >= spec.thresholds[1])).astype(e.dtype),
        jumps=True,
    ),
    "regime": Recursion(
        (PERSISTENCE, SHARE, PERSISTENCE, SHARE),
        _regime,
        _regime_step,
        lambda spec, e, hour: ((hour >= spec.regime_hours[0]) & (hour < spec.regime_hours[1])).astype(
            e.dtype
        ),
    ),
    "none": Recursion((), dict, lambda p, eta, e, switch: eta),
}
