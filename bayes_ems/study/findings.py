"""The paper's findings, each checked against one year's results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayes_ems.evaluation.residuals import RESIDUALS
from bayes_ems.study import accuracy
from bayes_ems.study.queueing import FORECASTS
from bayes_ems.study.results import Results, YearFit
from bayes_ems.study.settings import (
    CONSTRAINED,
    FREE,
    INTGARCH,
    NAMES,
    PAPER_FACTORS,
    SERIES,
    SIMPLE,
    SMOOTH,
)

Verdict = tuple[str, bool, str]

LAGS, SIGNIFICANT = 24, 0.01
SIMILAR = 0.001  # In RMSPE. The paper's three recursions that it calls similar lie within 0.0002.
CLEAR = 2  # A t-ratio beyond simulation noise.


def findings(results: Results) -> pd.DataFrame:
    """A row for each `finding` and `year`: the test year, or for a finding in sample the year fitted."""
    settings, rows = results.settings, []
    for year, fit in results.fits.items():
        table1, staffing, ratios = (
            results.rows(name, test_year=year) for name in ("table1", "staffing", "t_ratios")
        )
        smooth = results.rows("in_sample", year=year, model=SMOOTH)
        verdicts = [
            *_refinements(table1, settings.factors),
            *(_factors(table1, smooth) if settings.max_factors > PAPER_FACTORS else ()),
            *_recursions(table1, fit, settings.factors),
            *_staffing(staffing, ratios),
        ]
        rows += [(place, text, year, bool(holds), why) for place, (text, holds, why) in enumerate(verdicts)]
    table = pd.DataFrame(rows, columns=["place", "finding", "year", "holds", "evidence"])
    return table.sort_values("place", kind="stable", ignore_index=True).drop(columns="place")


def _refinements(table1: pd.DataFrame, factors: int) -> Iterator[Verdict]:
    # Scores leave out the hours forecast to have no calls, which would otherwise flatter such a forecast.
    table1 = table1.assign(**{name: table1[name].mask(table1["undefined"] > 0, np.inf) for name in RESIDUALS})
    best = table1.groupby("model")["rmspe"].min()
    shown = best.map(lambda rmspe: f"{rmspe:.4f}" if np.isfinite(rmspe) else "undefined")
    for text, better, worse in (
        ("Without constraints, the factor model is worse than simple prediction", SIMPLE, FREE),
        ("With constraints, it is better than simple prediction", CONSTRAINED, SIMPLE),
        ("Splines improve it further", SMOOTH, CONSTRAINED),
    ):
        first, second = sorted((better, worse), key=[SMOOTH, CONSTRAINED, FREE, SIMPLE].index)
        yield text, best[better] < best[worse], f"best RMSPE {shown[first]} against {shown[second]}"
    main = table1[(table1["factors"].fillna(factors) == factors) & ~table1["model"].isin(SERIES[1:])]
    orders = len({tuple(main.sort_values(name)["model"]) for name in RESIDUALS})
    yield (
        "The three residuals rank simple prediction, the three variants and IntGARCH alike",
        orders == 1,
        "one order" if orders == 1 else f"{orders} different orders",
    )


def _factors(table1: pd.DataFrame, in_sample: pd.DataFrame) -> Iterator[Verdict]:
    rmspe = table1[table1["model"] == SMOOTH].set_index("factors")["rmspe"]
    fall = -rmspe.diff()
    yield "The second factor helps most", fall.idxmax() == 2, f"it lowers RMSPE by {fall[2]:.4f}"
    elbow = accuracy.scree_choice(in_sample)
    yield f"The scree plot chooses K = {PAPER_FACTORS}", elbow == PAPER_FACTORS, f"K = {elbow}"
    yield (
        f"With splines, K = {PAPER_FACTORS} forecasts best",
        rmspe.idxmin() == PAPER_FACTORS,
        f"K = {rmspe.idxmin()}"
        + f", by {rmspe[PAPER_FACTORS] - rmspe.min():.4f} in RMSPE" * int(rmspe.idxmin() != PAPER_FACTORS),
    )


def _recursions(table1: pd.DataFrame, fit: YearFit, factors: int) -> Iterator[Verdict]:
    rmspe = table1[table1["factors"].fillna(0) == factors].set_index("model")["rmspe"]
    yield (
        "IntGARCH improves on the factor model",
        rmspe[INTGARCH] < rmspe[SMOOTH],
        f"RMSPE {rmspe[INTGARCH]:.4f} against {rmspe[SMOOTH]:.4f}",
    )
    left = accuracy.autocorrelation(fit.calls, fit.rate.mean(axis=0), LAGS)
    p = accuracy.box_pierce(left, int((fit.calls.exposure > 0).sum()), fitted=2)
    yield (
        "IntGARCH leaves no serial correlation",
        p > SIGNIFICANT,
        f"Box-Pierce p {'< 0.001' if p < 0.001 else f'= {p:.3f}'} over {LAGS} lags",
    )
    apart = (rmspe[["exponential", "threshold"]] - rmspe[INTGARCH]).abs().max()
    yield (
        "The exponential and threshold recursions forecast like IntGARCH",
        apart < SIMILAR,
        f"RMSPE within {apart:.4f}",
    )
    series = rmspe[list(SERIES)]
    rival = series.drop("regime").idxmin()
    yield (
        "Regime switching is the best recursion",
        series["regime"] < series[rival],
        f"RMSPE {series['regime']:.4f} against {series[rival]:.4f} for {NAMES[rival]}",
    )


def _staffing(staffing: pd.DataFrame, ratios: pd.DataFrame) -> Iterator[Verdict]:
    for text, plan, against in (
        ("Staffing costs less with the factor model than with simple prediction", SMOOTH, SIMPLE),
        ("It costs less again with IntGARCH", INTGARCH, SMOOTH),
    ):
        t = ratios.loc[(ratios["plan"] == plan) & (ratios["against"] == against), "t_ratio"]
        yield (
            text,
            (t > CLEAR).all(),
            f"in {(t > CLEAR).sum()} of {len(t)} settings, t from {t.min():.0f} to {t.max():.0f}",
        )
    curves = staffing[staffing["plan"].isin(FORECASTS)].groupby(["theta", "nu", "plan"])
    rising = curves[["cost", "served_percent"]].agg(lambda values: values.is_monotonic_increasing).all(axis=1)
    yield (
        "Cost and the share served at once rise with q",
        rising.all(),
        f"on {rising.sum()} of {len(rising)} curves",
    )
