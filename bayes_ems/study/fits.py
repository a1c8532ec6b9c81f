"""The fits of the paper's study: every model on one year, scored there and on the other year."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_ems import progress
from bayes_ems.api.fitting import fit_service
from bayes_ems.calls.grid import Calls
from bayes_ems.inference.filtering import filtered
from bayes_ems.inference.posterior import Fit
from bayes_ems.inference.settings import FitSettings
from bayes_ems.storage import arviz
from bayes_ems.study import accuracy
from bayes_ems.study.queueing import FORECASTS
from bayes_ems.study.results import YearFit
from bayes_ems.study.settings import INTGARCH, SERIES, SIMPLE, SMOOTH, StudySettings
from bayes_ems.study.years import simple_prediction

DRAWS = 200
LOO_COLUMNS = ["year", "factors", "elpd", "behind_best", "se", "doubtful_days", "chosen"]


class Direction(NamedTuple):
    """
    Attributes:
        forecasts: The test year's rates, each known an hour ahead, under the models that are staffed.
        unsettled: The fits that did not converge.
    """

    fit: YearFit
    forecasts: dict[str, np.ndarray]
    tables: dict[str, pd.DataFrame]
    unsettled: list[str]


def fit_and_test(train: Calls, test: Calls, settings: StudySettings) -> Direction:
    year, test_year = train.first_day.year, test.first_day.year
    years = {"fit_year": year, "test_year": test_year}
    forecasts = {SIMPLE: simple_prediction(test, train)}
    rows: dict[str, list[dict[str, object]]] = defaultdict(list)
    simple = {"model": SIMPLE, "factors": None, "method": None}
    rows["table1"].append(years | simple | accuracy.scores(test, forecasts[SIMPLE]))
    chosen, left_out, unsettled = {}, [], []
    candidates = list(settings.candidates())
    with progress.task(f"Fitting {len(candidates)} models to {year}", len(candidates)) as advance:
        for candidate in candidates:
            name, spec, method = candidate
            fit = fit_service(train, spec, FitSettings(method=method, seed=settings.seed)).whole
            ahead, within = (_draws(fit, calls)[2].mean(axis=0) for calls in (test, train))
            which = {"model": name, "factors": spec.factors, "method": method}
            rows["table1"].append(years | which | accuracy.scores(test, ahead))
            rows["in_sample"].append({"year": year} | which | accuracy.scores(train, within))
            if name in SERIES:
                estimates = fit.posterior.summary().rename_axis("parameter").reset_index()
                rows["recursions"] += [{"year": year} | which | row for row in estimates.to_dict("records")]
            if name == SMOOTH and method == "nuts":
                left_out.append(arviz.leave_one_day_out(fit.posterior, train))
            if name in FORECASTS and spec.factors == settings.factors:
                chosen[name], forecasts[name] = fit, ahead
            if not fit.posterior.converged:
                unsettled.append(f"{candidate} on {year}")
            advance(1)
    tables = {name: pd.DataFrame(found).astype({"factors": "Int64"}) for name, found in rows.items()}
    tables["in_sample"] = accuracy.with_gains(tables["in_sample"])
    compared = accuracy.compare_factors(*map(np.stack, zip(*left_out, strict=True))) if left_out else None
    tables["loo"] = pd.DataFrame(compared).assign(year=year).reindex(columns=LOO_COLUMNS)
    tables["residuals"] = pd.concat(
        accuracy.residuals(test, rates).assign(model=name) for name, rates in forecasts.items()
    )
    return Direction(_year_fit(chosen[SMOOTH], chosen[INTGARCH]), forecasts, tables, unsettled)


def _year_fit(alone: Fit, with_ciir: Fit) -> YearFit:
    calls, factors = alone.calls, arviz.factors(*alone)
    F, L = (factors[name].to_numpy().reshape(-1, *factors[name].shape[2:]) for name in "FL")
    some = slice(None, None, max(len(F) // DRAWS, 1))
    return YearFit(
        calls, F[some].copy(), L[some].copy(), _draws(alone, calls)[0], *_draws(with_ciir, calls)[1:]
    )


def _draws(fit: Fit, calls: Calls) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """mu, eta and lambda through `calls`, each draw x slot."""
    design, params = fit.posterior.design, fit.posterior.thinned(DRAWS)
    states = np.array([(one.mu, one.states.eta) for one in filtered(design, params, design.data(calls))])
    mu, eta = states[:, :, : len(calls.counts)].reshape(len(states), 2, -1).swapaxes(0, 1)
    return mu, eta, mu * eta
