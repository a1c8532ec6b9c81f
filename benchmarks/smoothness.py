"""What sampling the smoothing scales does to the bands and the scores, on a year of two series.

Each fit is to the year before the series' test year, and is scored as in the accuracy benchmark.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems.evaluation.backtest import OURS, summarise
from benchmarks.accuracy import rolled
from benchmarks.measuring import header, row
from benchmarks.series import SERIES


def width(draws: np.ndarray) -> np.ndarray:
    """Of the 90% band, where the first two axes are chains and draws."""
    return np.ptp(np.quantile(draws, [0.05, 0.95], axis=(0, 1)), axis=0)


def main(chosen: list[int]) -> None:
    warnings.simplefilter("ignore", ems.EmsWarning)
    header(
        *("Series", "Scales", "R-hat / ESS / divergences", "Band of log mu"),
        *("Band of the weakest factor", "Band of its loadings", "Pinball", "90% coverage"),
    )
    for series in (SERIES[index] for index in chosen or (0, 2)):
        calls = series.calls()
        year = calls.between(pd.Timestamp(series.test_from) - pd.DateOffset(years=1), series.test_from)
        for label, sampled in (("fixed", False), ("sampled", True)):
            model = ems.fit(year, ems.ModelSpec(holidays=series.holidays, sample_smoothness=sampled))
            log_mu = model.to_arviz(log_mu=True, thin=10).posterior["log_mu"].to_numpy()
            weakest = model.factors().isel(factor=-1)
            scores = summarise(rolled(model, calls, 48, "12h", "hour", 2000), ["model"]).loc[OURS]
            row(
                *(series.name, label),
                "{rhat:.3f} / {ess:,.0f} / {divergences}".format(**model.diagnostics),
                *(f"{width(draws).mean():.3f}" for draws in (log_mu, weakest.F, weakest.L)),
                *(f"{scores.pinball:.4f}", f"{scores.coverage_90:.1%}"),
            )


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]])
