"""The checks on a fit: whether it converged, and how it would have forecast the last weeks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_ems import progress
from bayes_ems.api.backtest import held_back
from bayes_ems.api.model import Model
from bayes_ems.design.design import recorded_days
from bayes_ems.design.inputs import TableLike
from bayes_ems.errors import InputError
from bayes_ems.evaluation.backtest import OURS, SIMPLE
from bayes_ems.findings import Check
from bayes_ems.inference.diagnostics import LEAST_ESS, MOST_RHAT
from bayes_ems.inference.posterior import Fit
from bayes_ems.listener import muted
from bayes_ems.wording import listed, plural

_WEEKS_TO_FIT, _FEWEST_WEEKS, _MOST_WEEKS = 4, 2, 4
_FEWEST = {"hour": 168, "day": 10}
_SAME_MISS = 0.02
_FAIR_COVERAGE = {"hour": (0.85, 0.95), "day": (0.75, 1.0)}  # A few weeks of days say little.


def recent_weeks(
    model: Model, horizon: int, events: TableLike | None, covariates: TableLike | None, seed: int
) -> list[Check]:
    """Fit the whole service by MAP without its last weeks, and forecast them `horizon` hours at a time.

    The refit reuses one thing from `model`, which has seen those weeks: its smoothing scales, as the start of
    a single round of estimating them from the earlier calls. They say how smooth each curve is, and not where
    it lies. The screen for extraordinary hours, the factors and every parameter are learnt afresh. Where
    a short history leaves it open whether a step was the season's, that start can flatter the refit a little.
    """
    calls = replace(model.history, zones={})
    weeks = min(round(recorded_days(calls)) // 7 - _WEEKS_TO_FIT, _MOST_WEEKS)
    if weeks < _FEWEST_WEEKS:
        return untested(
            "the history is too short",
            f"The test needs {_WEEKS_TO_FIT} weeks to learn from, and {_FEWEST_WEEKS} more to forecast.",
        )
    # The step divides the weeks, so that every hour is forecast once.
    step = max(
        days for days in (1, 2, 7, 14, 21, 28) if 7 * weeks % days == 0 and 24 * days <= max(horizon, 24)
    )
    with muted(), progress.task(f"Testing on the last {weeks} weeks"):
        try:
            tested = held_back(Fit(model._posterior, calls), 7 * weeks, step, events, covariates, seed)
        except InputError as error:
            return untested(f"the calls before the last {weeks} weeks could not be fitted alone", str(error))
    accuracy, *others = judge(tested.to_frame(scores=True), weeks, step, tested.by)
    foreknown = " It knew the covariates' true values, which flatters it." * (covariates is not None)
    return [replace(accuracy, evidence=accuracy.evidence + foreknown), *others]


def judge(rows: pd.DataFrame, weeks: int, step: int, unit: str = "hour") -> list[Check]:
    """Verdicts on a backtest of the last `weeks`, forecast `step` days at a time."""
    scored = rows[rows["calls"].notna()].astype({"calls": float})
    hours = scored.pivot(index=["timestamp", "calls"], columns="model", values="mean")
    hours = hours.reindex(columns=[OURS, SIMPLE]).dropna().reset_index("calls")
    if len(hours) < _FEWEST[unit] or not hours["calls"].any():
        return untested(
            "there is too little to test on", f"The last {weeks} weeks are mostly gaps, closed or empty."
        )
    ours, usual = (np.sqrt(np.mean((hours[name] - hours["calls"]) ** 2)) for name in (OURS, SIMPLE))
    period = {"hour": "an hour", "day": "a day"}[unit]
    digits = 2 if ours < 10 else 1
    reach = "in one go" if step == 7 * weeks else f"{plural(step, 'day')} at a time"
    evidence = (
        f"The model was fitted again, by the quick method, without the last {weeks} weeks, and forecast them "
        f"{reach}. It expected {hours[OURS].sum():,.0f} calls, and {hours['calls'].sum():,.0f} came. Its "
        f"typical miss in {period} (root mean square) was {ours:.{digits}f} calls, against "
        f"{usual:.{digits}f} for the moving average, which takes the same {unit} of the last two weeks and "
        "of two weeks a year earlier, where recorded."
    )
    question, change = "Would it have beaten the usual moving average?", ours / max(usual, 1e-9) - 1
    if change < -_SAME_MISS:
        accuracy = Check(question, "good", f"Yes. Its misses were {-change:.0%} smaller.", evidence, rows)
    elif change <= _SAME_MISS:
        accuracy = Check(question, "neutral", "The two did about equally well.", evidence, rows)
    else:
        verdict = "No. The moving average came closer. Look for a recent change in the calls."
        accuracy = Check(question, "poor", verdict, evidence, rows)
    return [accuracy, _ranges(scored.loc[scored["model"] == OURS, "pit"], unit)]


def convergence(model: Model) -> Check:
    question, found = "Did the fit converge?", model.diagnostics
    evidence = (
        f"Independent searches should agree: R-hat is {found['rhat']:.3f} (at most {MOST_RHAT} is good), "
        f"with {found['ess']:,.0f} effective draws (at least {LEAST_ESS}) and "
        f"{plural(found['divergences'], 'divergence')} (none is good)."
        if found
        else "The quick method (MAP) looks for the single best fit. Its ranges leave out the uncertainty "
        "of the fit itself, so they are a little narrow."
    )
    if model.converged:
        return Check(question, "good", "Yes.", evidence)
    unsettled = [name for name, zone in model.zones.items() if not zone.converged]
    where = f" for {listed(unsettled)}" if unsettled and replace(model, zones={}).converged else ""
    return Check(question, "poor", f"No. It has not converged{where}, so the figures may be wrong.", evidence)


def _ranges(pit: pd.Series, unit: str) -> Check:
    question, held = "Did its ranges hold?", ((pit - 0.5).abs() <= 0.45).mean()
    evidence = (
        f"In those weeks the 90% range held the calls of {held:.0%} of {unit}s, counting a share of the "
        f"{unit}s that fell on its edge. Calls ran above it in {(pit > 0.95).mean():.0%} of {unit}s."
    )
    if held < _FAIR_COVERAGE[unit][0]:
        return Check(question, "poor", "No. Calls fell outside them too often. Keep a margin.", evidence)
    if held > _FAIR_COVERAGE[unit][1]:
        return Check(question, "neutral", "Yes, with room to spare. They may be wider than needed.", evidence)
    return Check(question, "good", "Yes, about as often as they should.", evidence)


def untested(reason: str, detail: str) -> list[Check]:
    return [Check("Would it have forecast the last weeks well?", "neutral", f"Not tested: {reason}.", detail)]
