"""A fit in plain words: what it found, and what limits it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayes_ems.calls.closures import describe_closed
from bayes_ems.design.climate import Climate, given_until
from bayes_ems.design.covariate_range import range_cautions
from bayes_ems.design.preparing import LEAST_DAYS
from bayes_ems.findings import Finding
from bayes_ems.inference.posterior import Posterior, change_name
from bayes_ems.wording import listed, plural, stamp

FULL_YEAR = 350
_SLIGHT = 0.01
MAP_NOTE = Finding(
    "fitted_by_map",
    "The model was fitted by MAP, so intervals leave out parameter uncertainty and are a little narrow.",
    "note",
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
        memory = "Day-to-day" if posterior.design.bases.slot_hours > 1 else "Hour-to-hour"
        terms = ", ".join(f"{name} {row.estimate:.4f} (s.e. {row.se:.4f})" for name, row in ciir.iterrows())
        lines.append(f"{memory} memory ({spec.recursion}): {terms}.")
    return lines


def fit_cautions(posterior: Posterior, unsettled: list[str], failures: Mapping[str, str]) -> list[Finding]:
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
            Finding(
                "not_converged",
                f"The fit has not converged ({detail}), so its forecasts and intervals may be wrong. "
                "Fit again with more draws, another seed or fewer factors.",
                "grave",
            )
        )
    if unsettled:
        found.append(
            Finding(
                "not_converged",
                f"The fit has not converged for {listed(unsettled, 10)}, so results there may be wrong.",
                "grave",
                zones=unsettled,
            )
        )
    found += [
        Finding("zone_not_fitted", f"The zone {name} could not be fitted and is left out: {why}", zone=name)
        for name, why in failures.items()
    ]
    if posterior.recorded_days < FULL_YEAR:
        found.append(
            Finding(
                "short_history",
                f"The history covers {posterior.recorded_days:.0f} days, less than a year, so the yearly "
                "pattern cannot be learnt: it is shrunk toward flat, and intervals further ahead are wider.",
                days=posterior.recorded_days,
            )
        )
    if (closed := posterior.design.bases.closed).any():
        found.append(
            Finding(
                "closed_hours",
                f"These hours never had a call, and are taken as closed: {describe_closed(closed)}. They get "
                "no calls and no units.",
            )
        )
    return found


def learnt_changes(posterior: Posterior) -> list[Finding]:
    found = []
    for date in posterior.design.changes:
        size, low, high = np.expm1(posterior.summary().loc[change_name(date), ["estimate", "q05", "q95"]])
        text = (
            f"On {date:%Y-%m-%d}, calls changed by an estimated {size:+.1%} (90% range {low:+.1%} to "
            f"{high:+.1%})."
        )
        found.append(Finding("past_change", text, "note", date=date, size=size, low=low, high=high))
    return found


def new_zones(zones: Mapping[str, Posterior]) -> list[Finding]:
    new = [name for name, zone in zones.items() if round(zone.recorded_days) < LEAST_DAYS]
    text = (
        f"These zones have under {LEAST_DAYS} days of calls, so their weekly pattern and season are mostly "
        f"the whole service's, and their level is uncertain: {listed(new, 10)}."
    )
    return [Finding("new_zones", text, zones=new)] * bool(new)


def cautions_ahead(posterior: Posterior, times: pd.DatetimeIndex) -> list[Finding]:
    """Cautions about a forecast of these hours."""
    design, fitted_until = posterior.design, posterior.fitted_until
    unseen = design.covariates.loc[min(fitted_until, times[0]) : times[-1]]
    found = range_cautions(unseen, design.bases.covariate_range)
    if Climate(design.covariates, design.bases).days_to_draw(times[0], len(times) * design.bases.slot_hours):
        ends = given_until(design.covariates)
        early = [
            f"{listed(list(names))} from {stamp(end).removesuffix(' 00:00')}"
            for end, names in ends.index.groupby(ends).items()
            if end <= times[-1]
        ]
        found.append(
            Finding(
                "covariates_drawn",
                "Past their last values, each path draws its covariates from the same season of earlier "
                f"years, which widens the ranges: {listed(early, 5, '; ')}.",
            )
        )
    if times[0] < fitted_until:
        found.append(
            Finding(
                "forecast_in_sample",
                f"The forecast starts before {stamp(fitted_until)}, so the model has seen some of the calls "
                "that it forecasts. For a fair trial, use backtest, or fit with `until=` at the start.",
                fitted_until=fitted_until,
            )
        )
    return found


def zone_cautions(absent: list[str], elsewhere: float) -> list[Finding]:
    """`absent` zones have no recent record, and the share of calls `elsewhere` is in no fitted zone."""
    found = []
    if absent:
        found.append(
            Finding(
                "zones_closed",
                "Zones with no record in the last week of the history are taken as closed, and get no calls "
                f"and no units: {listed(absent, 10)}. If one is open, give `history=` with its recent calls.",
                zones=absent,
            )
        )
    if elsewhere:
        found.append(
            Finding(
                "calls_in_no_zone",
                f"{100 * elsewhere:.2g}% of recent calls are in zones that have no model. The total includes "
                "them, so the other zones add up to less than it.",
                share=elsewhere,
            )
        )
    return found


def fewer_paths(afforded: int, asked: int) -> list[Finding]:
    return [
        Finding(
            "fewer_paths",
            f"So large a forecast has {afforded:,} paths, not {asked:,}, to fit in memory.",
            paths=afforded,
        )
    ] * (afforded < asked)


def known_covariates(days: int | None) -> str:
    """A sentence on how much of the covariates a backtest's forecasts knew."""
    if days is None:
        return (
            "Each forecast knew the covariates' true values, which flatters it if they are weather. "
            "`covariate_days=` limits that."
        )
    return (
        f"Each forecast knew the covariates for {plural(days, 'day')} ahead, and drew the rest from the same "
        "season of earlier years."
    )


def covariate_effects(changes: pd.DataFrame) -> str:
    """`changes` are those of `component_charts.covariate_changes`."""
    effects = [
        f"{abs(row.change):.0%} {'more' if row.change > 0 else 'fewer'} when {name} is {row.high:.4g} than "
        f"when it is {row.low:.4g}"
        for name, row in changes[changes["change"].abs() >= _SLIGHT].iterrows()
    ]
    if not effects:
        return f"No covariate changes a day's calls by as much as {_SLIGHT:.0%}."
    return (
        f"With the others held still, a day's calls are {listed(effects, 4, '; ')}. The season shown here is "
        "what the covariates leave unexplained."
    )
