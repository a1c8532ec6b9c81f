"""A fit in plain words: what it found, and what limits it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayes_ems.calls.closures import describe_closed
from bayes_ems.design.covariate_range import range_cautions
from bayes_ems.inference.posterior import Posterior
from bayes_ems.wording import listed, plural, stamp

FULL_YEAR = 350
MAP_NOTE = (
    "The model was fitted by MAP, so intervals leave out parameter uncertainty and are a little narrow."
)


def findings(posterior: Posterior, zone_count: int, converged: bool) -> list[str]:
    """`converged` is whether the zones' fits did too."""
    spec, checked = posterior.design.spec, posterior.convergence
    zones = f" and {plural(zone_count, 'zone')}" if zone_count else ""
    lines = [f"Fitted by {posterior.method.upper()} to {posterior.recorded_days:,.0f} days of calls{zones}."]
    if checked and converged:
        lines.append(
            f"The fit converged (R-hat {checked.rhat:.3f}, {checked.ess:,.0f} effective draws or more)."
        )
    if posterior.set_aside:
        why = "New Year and days with gaps" if spec.drop_days else "extraordinary hours"
        periods = listed([f"{start} to {end}" for start, end in posterior.set_aside], 3)
        lines.append(f"Left out of the fit, as {why}: {periods}.")
    known = posterior.summary()
    if "growth" in known.index:
        mean, low, high = np.expm1(known.loc["growth", ["estimate", "q05", "q95"]])
        lines.append(f"Demand changes by {mean:+.1%} a year (90% range {low:+.1%} to {high:+.1%}).")
    if len(ciir := known.filter(regex="^(alpha|beta|gamma|delta|omega)", axis=0)):
        terms = ", ".join(f"{name} {row.estimate:.4f} (s.e. {row.se:.4f})" for name, row in ciir.iterrows())
        lines.append(f"Hour-to-hour memory ({spec.recursion}): {terms}.")
    return lines


def fit_cautions(posterior: Posterior, unsettled: list[str], failures: Mapping[str, str]) -> list[str]:
    """`unsettled` zones have not converged, and `failures` says why others could not be fitted."""
    found = []
    if not posterior.converged:
        checked = posterior.convergence
        detail = (
            f"R-hat {checked.rhat:.3f}, {checked.ess:,.0f} effective draws, "
            f"{plural(checked.divergences, 'divergence')}"
            if checked
            else "the search stopped short of the best fit"
        )
        found.append(
            f"The fit has not converged ({detail}), so its forecasts and intervals may be wrong. "
            "Fit again with more draws, another seed or fewer factors."
        )
    if unsettled:
        found.append(f"The fit has not converged for {listed(unsettled, 10)}, so results there may be wrong.")
    found += [f"The zone {name} could not be fitted and is left out: {why}" for name, why in failures.items()]
    if posterior.recorded_days < FULL_YEAR:
        found.append(
            f"The history covers {posterior.recorded_days:.0f} days, less than a year, so the yearly "
            "pattern cannot be learnt: it is shrunk toward flat, and intervals further ahead are wider."
        )
    if (closed := posterior.design.bases.closed).any():
        found.append(
            f"These hours never had a call, and are taken as closed: {describe_closed(closed)}. They get "
            "no calls and no units."
        )
    return found


def cautions_ahead(posterior: Posterior, times: pd.DatetimeIndex) -> list[str]:
    """What limits a forecast of these hours."""
    design, fitted_until = posterior.design, posterior.fitted_until
    unseen = design.covariates.loc[min(fitted_until, times[0]) : times[-1]]
    found = range_cautions(unseen, design.bases.covariate_range)
    if times[0] < fitted_until:
        found.append(
            f"The forecast starts before {stamp(fitted_until)}, so the model has seen some of the calls "
            "that it forecasts. For a fair trial, use backtest, or fit with --until at the start."
        )
    return found
