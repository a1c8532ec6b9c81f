"""What a fit produces."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems.calls.grid import Calls
from bayes_ems.design.design import Design
from bayes_ems.inference.diagnostics import Convergence
from bayes_ems.model.arrays import Array, Params
from bayes_ems.model.priors import COEFFICIENTS, Priors
from bayes_ems.model.spec import is_staged


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of the parameters. Under MAP there is one draw, the mode.

    Attributes:
        params: chain x draw x the parameter's own axes.
        stats: The sampler's statistics, chain x draw.
        errors: Of each scalar parameter: the posterior standard deviation, or MAP's standard error.
        tau: The estimated smoothing scales.
        convergence: None under MAP.
        fitted_until: The end of the calls that the parameters have seen.
        set_aside: The recorded hours that the fit did not use, as periods (start, end).
        parent: For a zone, the whole service's coefficients, on which its priors are centred.
    """

    design: Design
    params: Mapping[str, np.ndarray]
    stats: Mapping[str, np.ndarray]
    errors: Mapping[str, float]
    tau: Mapping[str, float]
    convergence: Convergence | None
    recorded_days: float
    fitted_until: pd.Timestamp
    set_aside: tuple[tuple[str, str], ...]
    parent: Mapping[str, np.ndarray] | None = None

    @property
    def method(self) -> str:
        return "map" if self.convergence is None else "nuts"

    @property
    def converged(self) -> bool:
        return self.convergence.ok if self.convergence else bool(self.stats["distance"].max() < 0.05)

    def thinned(self, most: int) -> dict[str, np.ndarray]:
        """Up to `most` evenly spaced draws, on one leading axis."""
        total = self.stats["lp"].size
        chosen = np.unravel_index(
            np.linspace(0, total - 1, min(most, total)).astype(int), self.stats["lp"].shape
        )
        return {name: values[chosen].astype(float) for name, values in self.params.items()}

    def priors(self) -> Priors:
        """The fit's priors, given its estimates of the smoothing scales."""
        joint = not is_staged(self.design.spec, self.method)
        priors, groups = self.design.priors(joint=joint, parent=self.parent)
        return priors._replace(tau=np.array([self.tau[name] for name in groups]))

    def tau_for(self, design: Design) -> dict[str, float]:
        """The smoothing scales under their names in another design, which may number its events otherwise."""
        own = {name: self.tau.get(f"event {at}") for at, name in enumerate(self.design.event_names)}
        events = {f"event {at}": tau for at, name in enumerate(design.event_names) if (tau := own.get(name))}
        return {name: tau for name, tau in self.tau.items() if not name.startswith("event ")} | events

    def summary(self) -> pd.DataFrame:
        """Each scalar parameter's `estimate`, standard error or deviation `se`, and 90% interval."""
        rows, draws_of = {}, scalars(self.design, self.params)
        for name, error in self.errors.items():
            draws = draws_of[name].ravel().astype(float)
            if len(draws) > 1:
                interval = np.quantile(draws, (0.05, 0.95), method="inverted_cdf")
            else:
                interval = draws.mean() + 1.645 * error * np.array([-1, 1])
            rows[name] = (draws.mean(), error, *interval)
        return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "se", "q05", "q95"])

    def mean_coefficients(self) -> dict[str, np.ndarray]:
        return {
            name: self.params[name].mean(axis=(0, 1), dtype=float)
            for name in COEFFICIENTS
            if name in self.params
        }


def scalars(design: Design, params: Params) -> dict[str, Array]:
    """The parameters that are one number in each draw, and the log size of each known change."""
    of_draws = params["loadings"].ndim - 2
    found = {name: values for name, values in params.items() if np.ndim(values) == of_draws}
    return found | {change_name(date): params["changes"][..., at] for at, date in enumerate(design.changes)}


def change_name(date: pd.Timestamp) -> str:
    return f"change {date:%Y-%m-%d}"


class Fit(NamedTuple):
    """A posterior, and the calls that its forecasts follow on from."""

    posterior: Posterior
    calls: Calls


class Fits(NamedTuple):
    """All that a `Model` or its file holds.

    Attributes:
        failures: The reason for each zone that has no fit.
        doubts: Cautions about calls that were taken in after the fit.
    """

    whole: Fit
    zones: Mapping[str, Fit]
    failures: Mapping[str, str]
    doubts: tuple[str, ...] = ()
